//! Finds out how a solver can be given a script.

use std::time::{Duration, Instant};

use kquery::script::preamble;

use crate::solver::identity::{Channel, Identity};
use crate::solver::replies::{MARK, take_marked};

/// How long a solver may take to echo a line, or to exit.
pub const PROMPTLY: Duration = Duration::from_secs(2);

pub fn channel(identity: &Identity) -> Channel {
    if identity.spec.knows_anew() {
        return Channel::Pipe { forgets: true };
    }
    let launcher = identity.script_launcher();
    let reply = |text: String| {
        let mut process = launcher.start(|| text.clone()).ok()?;
        process.grace = PROMPTLY * 10;
        let deadline = Instant::now() + PROMPTLY + identity.capabilities.start_up;
        process.exchange(text.as_bytes(), deadline, take_marked).ok()
    };
    let script =
        preamble("QF_BV") + "(declare-fun x () Bool)\n(assert x)\n(check-sat)\n(get-model)\n";
    match reply(format!("(set-logic QF_BV)\n{MARK}")) {
        None => Channel::Unmarked,
        Some(_) if launcher.reads_file() => Channel::File,
        Some(_) => {
            let twice = identity
                .capabilities
                .is_reusable
                .then(|| reply(format!("{script}(reset)\n{script}{MARK}")));
            Channel::Pipe {
                forgets: twice.flatten().is_some_and(|reply| !reply.contains("(error")),
            }
        }
    }
}
