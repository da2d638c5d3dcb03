//! Ctrl-C and SIGTERM: the first asks long work to wind up, and a later one ends the program.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// Signals this close together are one request: `timeout` sends its own to the process, and then to its group.
const ECHO: Duration = Duration::from_secs(1);

static REQUESTED: AtomicBool = AtomicBool::new(false);

pub fn listen() -> std::io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    std::thread::spawn(move || {
        let mut first = None;
        for signal in signals.forever() {
            REQUESTED.store(true, Ordering::Relaxed);
            if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                let _ = emulate_default_handler(signal);
            }
        }
    });
    Ok(())
}

pub fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

/// Whether to stop, for work that has until `deadline`.
pub fn or_past(deadline: Instant) -> impl Fn() -> bool {
    move || Instant::now() >= deadline || is_requested()
}
