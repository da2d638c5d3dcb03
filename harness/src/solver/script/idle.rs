//! Processes that wait for their next script. Starting one costs as much as ten small scripts.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::solver::identity::Identity;
use crate::solver::listing::catalogue;
use crate::solver::options::set_option;
use crate::solver::process::Process;
use crate::solver::replies::{ANEW, MARK, take_marked, without_marks};

/// A process is replaced after this many scripts, which bounds its leaks.
const MOST_SCRIPTS: usize = 300;
/// Z3 gets slower with every option that it has had.
const MOST_SCRIPTS_OF_Z3: usize = 100;
const PROMPTLY: Duration = Duration::from_millis(500);

/// With the scripts that it has had, each up to what made it forget.
pub type Used = (Process, Vec<Arc<str>>);

thread_local! {
    /// By SPEC. A process ends with the thread that started it.
    static IDLE: RefCell<HashMap<String, Used>> = RefCell::default();
}

pub fn take(solver: &Identity) -> Option<Used> {
    solver.flags.is_empty().then_some(())?;
    IDLE.with_borrow_mut(|idle| idle.remove(&solver.spec.to_string()))
}

/// Keeps a process that was given `input` last, if it can be made to forget that.
pub fn keep(solver: &Identity, (mut process, mut history): Used, input: &str) {
    let most = if solver.has_modules() { MOST_SCRIPTS_OF_Z3 } else { MOST_SCRIPTS };
    // Flags come in too many sets to keep a process for each.
    let has_room = history.len() + 1 < most && solver.flags.is_empty();
    let Some(commands) = forgetting(solver, input).filter(|_| has_room) else { return };
    history.push((without_marks(input) + &commands.replace(ANEW, "(reset)\n")).into());
    let reply =
        process.exchange((commands + MARK).as_bytes(), Instant::now() + PROMPTLY, take_marked);
    if reply.is_ok_and(|reply| reply.is_empty()) {
        IDLE.with_borrow_mut(|idle| idle.insert(solver.spec.to_string(), (process, history)));
    }
}

fn forgetting(solver: &Identity, input: &str) -> Option<String> {
    if !solver.has_modules() {
        return Some(if solver.spec.knows_anew() { ANEW } else { "(reset)\n" }.into());
    }
    let options = input.lines().filter_map(|line| line.strip_prefix("(set-option :"));
    let undoing = options.map(|setting| {
        let (option, _) = setting.split_once(' ')?;
        let default = match option {
            "produce-models" => "true",
            "produce-unsat-cores" | "produce-unsat-assumptions" => "false",
            _ => catalogue(solver).default_of(option)?,
        };
        Some(set_option(&format!("{option}={default}")))
    });
    Some(format!("(reset)\n{}", undoing.collect::<Option<String>>()?))
}
