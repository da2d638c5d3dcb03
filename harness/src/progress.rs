//! Progress on standard error: a bar on a terminal, and a line now and then anywhere else.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const STEPS: u64 = 1000;
const LINE_INTERVAL: Duration = Duration::from_secs(10);

pub struct Progress {
    bar: ProgressBar,
    last_line: Mutex<Instant>,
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
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Self { bar, last_line: Mutex::new(Instant::now()) }
    }

    pub fn update(&self, fraction: f64, status: String) {
        if !self.bar.is_hidden() {
            self.bar.set_position((fraction * STEPS as f64) as u64);
            self.bar.set_message(status);
        } else if let Ok(mut last_line) = self.last_line.lock()
            && last_line.elapsed() >= LINE_INTERVAL
        {
            *last_line = Instant::now();
            self.say(&format!("{:>4} s  {status}", self.bar.elapsed().as_secs()));
        }
    }

    pub fn say(&self, message: &str) {
        self.bar.suspend(|| say(message));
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

/// A line on standard error. Unlike `eprintln!`, it does not panic when nobody is listening.
pub fn say(message: &str) {
    use std::io::Write;
    let _ = writeln!(std::io::stderr(), "{message}");
}
