//! Ending work early. After Ctrl-C, SIGTERM or a deadline, no solver is waited for, and what is left is wound up.

use std::cell::Cell;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// Signals this close together are one request: `timeout` sends its own to the process, and then to its group.
const ECHO: Duration = Duration::from_secs(1);
/// How long work may take to wind up. One step on a huge input can take longer, and is not waited for.
const WINDING_UP: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(50);

static REQUESTED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static DEADLINE: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// From now on the first signal is a request, and a later one ends the program.
pub fn listen() {
    static LISTENING: Once = Once::new();
    LISTENING.call_once(|| {
        let mut signals = Signals::new([SIGINT, SIGTERM]).expect("these signals can be caught");
        std::thread::spawn(move || {
            let mut first = None;
            for signal in signals.forever() {
                REQUESTED.store(true, Ordering::Relaxed);
                if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                    let _ = emulate_default_handler(signal);
                }
            }
        });
    });
}

/// Has the same effect as a signal, once so much time has passed.
pub fn after(time: Duration) {
    std::thread::spawn(move || {
        std::thread::sleep(time);
        REQUESTED.store(true, Ordering::Relaxed);
    });
}

pub fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed) || DEADLINE.get().is_some_and(|end| Instant::now() >= end)
}

/// Whether to stop, for work that has until `deadline`.
pub fn or_past(deadline: Instant) -> impl Fn() -> bool {
    move || Instant::now() >= deadline || is_requested()
}

pub enum Ending {
    Whole,
    /// A solver may have seemed silent only because it was not waited for.
    CutShort,
}

/// Runs `work`, for which a request also comes at `deadline`, on this thread alone.
pub fn until<T>(deadline: Option<Instant>, work: impl FnOnce() -> T) -> (T, Ending) {
    DEADLINE.set(deadline);
    let outcome = (work(), if is_requested() { Ending::CutShort } else { Ending::Whole });
    DEADLINE.set(None);
    outcome
}

/// Listens, and runs `work`. If that is slow to wind up, the program ends with the status that `last_words` gives.
pub fn promptly<T>(work: impl FnOnce() -> T, last_words: impl FnOnce() -> u8 + Send) -> T {
    listen();
    let (working, idle) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let is_busy_after = |time| idle.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            while !is_requested() && is_busy_after(TICK) {}
            if is_busy_after(WINDING_UP) {
                std::process::exit(last_words().into());
            }
        });
        let _working = working;
        work()
    })
}
