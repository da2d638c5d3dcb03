//! Processes that wait for their next script. Starting one costs as much as ten small scripts.

use std::cell::RefCell;
use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::solver::identity::Identity;
use crate::solver::options::set_option;
use crate::solver::process::Process;
use crate::solver::replies::{ANEW, MARK, take_marked};

/// A process is replaced after this many scripts, which bounds its leaks.
const MOST_SCRIPTS: usize = 300;
/// Z3 gets slower with every option that it has had.
const MOST_SCRIPTS_OF_Z3: usize = 100;
const PROMPTLY: Duration = Duration::from_millis(500);

thread_local! {
    /// By SPEC, each with how many scripts it has had. A process ends with the thread that started it.
    static IDLE: RefCell<HashMap<String, (Process, usize)>> = RefCell::default();
}

pub fn take(solver: &Identity) -> Option<(Process, usize)> {
    IDLE.with_borrow_mut(|idle| idle.remove(&solver.spec.to_string()))
}

/// Keeps `process`, which has had `count` scripts and was given `input` last, if it can be made to forget that.
pub fn keep(solver: &Identity, mut process: Process, count: usize, input: &str) {
    let most = if has_modules(solver) { MOST_SCRIPTS_OF_Z3 } else { MOST_SCRIPTS };
    let Some(commands) = forgetting(solver, input).filter(|_| count < most) else { return };
    let reply =
        process.exchange((commands + MARK).as_bytes(), Instant::now() + PROMPTLY, take_marked);
    if reply.is_ok_and(|reply| reply.is_empty()) {
        IDLE.with_borrow_mut(|idle| idle.insert(solver.spec.to_string(), (process, count)));
    }
}

fn has_modules(solver: &Identity) -> bool {
    solver.lore().is_some_and(|lore| lore.has_modules)
}

fn forgetting(solver: &Identity, input: &str) -> Option<String> {
    if !has_modules(solver) {
        return Some(if solver.spec.knows_anew() { ANEW } else { "(reset)\n" }.into());
    }
    let options = input.lines().filter_map(|line| line.strip_prefix("(set-option :"));
    let undoing = options.map(|setting| {
        let (option, _) = setting.split_once(' ')?;
        let default = match option {
            "produce-models" => "true",
            "produce-unsat-cores" | "produce-unsat-assumptions" => "false",
            _ => solver.catalogue().default_of(option)?,
        };
        Some(set_option(&format!("{option}={default}")))
    });
    Some(format!("(reset)\n{}", undoing.collect::<Option<String>>()?))
}
