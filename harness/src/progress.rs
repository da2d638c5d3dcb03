//! Progress on standard error: a bar on a terminal, and a line now and then anywhere else.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::interrupt;

const STEPS: u64 = 1000;
const TICK: Duration = Duration::from_millis(200);
const LINE_INTERVAL: Duration = Duration::from_secs(10);
/// A shorter wait is not worth a word.
const NOTABLE_WAIT: Duration = Duration::from_secs(2);

/// The oldest comes first.
static WAITS: Mutex<Vec<Weak<Wait>>> = Mutex::new(Vec::new());

pub struct Progress {
    bar: ProgressBar,
    status: Arc<Mutex<String>>,
}

/// Progress names it for as long as it is held.
pub struct Wait {
    name: String,
    since: Instant,
}

impl Wait {
    pub fn on(name: &str, since: Instant) -> Arc<Self> {
        let (wait, mut waits) = (Arc::new(Self { name: name.into(), since }), locked(&WAITS));
        waits.retain(|other| other.strong_count() > 0);
        waits.push(Arc::downgrade(&wait));
        wait
    }

    fn longest() -> Option<String> {
        let wait = locked(&WAITS).iter().find_map(Weak::upgrade)?;
        let time = Some(wait.since.elapsed()).filter(|&time| time >= NOTABLE_WAIT)?;
        Some(format!("; waiting for {}, {} s so far", wait.name, time.as_secs()))
    }
}

impl Progress {
    /// Without `has_end`, there is no telling how far the work has come.
    pub fn new(has_end: bool) -> Self {
        let template = if has_end {
            "{bar:30} {elapsed:>3}  {wide_msg}"
        } else {
            "{spinner} {elapsed:>3}  {wide_msg}"
        };
        let bar = ProgressBar::new(STEPS)
            .with_style(ProgressStyle::with_template(template).expect("a valid template"));
        let status = Arc::new(Mutex::new(String::from("starting")));
        let (shown, latest) = (bar.clone(), status.clone());
        std::thread::spawn(move || keep_showing(&shown, &latest));
        Self { bar, status }
    }

    pub fn update(&self, fraction: f64, status: String) {
        self.bar.set_position((fraction * STEPS as f64) as u64);
        *locked(&self.status) = status;
    }

    pub fn say(&self, message: &str) {
        self.aside(|| say(message));
    }

    /// After an interruption, all that is left to warn of is a solver that was not waited for.
    pub fn warn(&self, warning: &str) {
        if !interrupt::is_requested() {
            self.say(warning);
        }
    }

    /// Runs what prints, with the bar out of its way.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.finish();
    }
}

fn keep_showing(bar: &ProgressBar, status: &Mutex<String>) {
    loop {
        std::thread::sleep(if bar.is_hidden() { LINE_INTERVAL } else { TICK });
        let line = locked(status).clone() + &Wait::longest().unwrap_or_default();
        if bar.is_finished() {
            return;
        } else if bar.is_hidden() {
            say(&format!("{:>4} s  {line}", bar.elapsed().as_secs()));
        } else {
            bar.set_message(line);
            bar.tick();
        }
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A line on standard error. Unlike `eprintln!`, it does not panic when nobody is listening.
pub fn say(message: &str) {
    use std::io::Write;
    let _ = writeln!(std::io::stderr(), "{message}");
}
