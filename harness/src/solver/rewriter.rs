//! Asks a solver to simplify terms, with no solving.

use std::time::{Duration, Instant};

use kquery::script::{Role, Script};
use serde::{Deserialize, Serialize};

use super::answer::Answer;
use super::complaint::Complaint;
use super::identity::Identity;
use super::mode::Mode;
use super::options::set_option;
use super::process::Process;
use super::script::{Pace, Transcript, test_script};
use super::spec::Spec;
use super::worker;

/// A worker is replaced after this many requests, which bounds its leaks.
const MOST_REQUESTS: usize = 2000;
/// Declarations, and a term to assert, which zeros satisfy. Preprocessing may keep its normal forms only
/// if they make the circuit smaller, and this one always shrinks.
pub(super) const SHRINKING: [&str; 2] = [
    "(declare-const s!a (_ BitVec 3))\n(declare-const s!b (_ BitVec 3))\n(declare-const s!c (_ BitVec 3))\n",
    "(bvule (bvadd (bvmul s!a s!b) (bvmul s!a s!c)) s!b)",
];

/// Terms in SMT-LIB.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Terms {
    pub mode: Mode,
    pub declarations: String,
    pub terms: Vec<String>,
    /// Whether they are to go through its preprocessing too, if it can show what that makes of a term.
    pub are_preprocessed: bool,
}

impl Terms {
    /// A script for `solver` that has these options and declarations, and then `commands`.
    fn script(&self, solver: &Identity, commands: &str) -> Script {
        let options = String::from_iter(self.mode.options.iter().map(|option| set_option(option)));
        let body = format!("{options}(set-logic ALL)\n{}{commands}", self.declarations);
        Script::read(solver.requirements(&Script::read(&body)) + &body)
    }

    /// A script that checks `claim`, and has it preprocessed as these terms were.
    pub fn checking(&self, solver: &Identity, claim: &str) -> Script {
        let [declarations, term] = SHRINKING;
        let beside = self.are_preprocessed.then(|| format!("{declarations}(assert {term})\n"));
        self.script(solver, &format!("{claim}{}(check-sat)\n", beside.unwrap_or_default()))
    }
}

/// What came of one term.
#[derive(Clone)]
pub enum Rewritten {
    Into(String),
    /// It was refused, or an earlier term has ended the request.
    Skipped,
    TimedOut,
    /// The solver crashed, or reported a fault of its own.
    Faulted,
}

/// A linked solver's worker, and how many requests it has had.
#[derive(Default)]
pub struct Rewriter(Option<(Process, usize)>);

impl Rewriter {
    /// One for each term. `limit` is for all of them, and a fifth of it for one alone.
    pub fn simplify(
        &mut self,
        solver: &Identity,
        request: &Terms,
        limit: Duration,
    ) -> Vec<Rewritten> {
        if !matches!(solver.spec, Spec::Linked(_)) {
            return by_command(solver, request, limit / 5);
        }
        let of_all = match self.by_worker(solver, request, limit) {
            Ok(results) => return results,
            Err(mishap) => mishap,
        };
        // Whatever went wrong, only a term on its own tells which it was about.
        let (mut results, mut alone) = (Vec::new(), request.clone());
        for term in &request.terms {
            alone.terms = vec![term.clone()];
            results.extend(
                self.by_worker(solver, &alone, limit / 5).unwrap_or_else(|mishap| vec![mishap]),
            );
            if self.0.is_none() {
                results.resize(request.terms.len(), Rewritten::Skipped);
                return results;
            }
        }
        // A crash that takes several terms is put down to the last, which has all the others before it.
        if let (Rewritten::Faulted, Some(last)) = (&of_all, results.last_mut()) {
            *last = of_all;
        }
        results
    }

    fn by_worker(
        &mut self,
        solver: &Identity,
        request: &Terms,
        mut limit: Duration,
    ) -> Result<Vec<Rewritten>, Rewritten> {
        let (mut process, count) = match self.0.take().filter(|(_, count)| *count < MOST_REQUESTS) {
            Some(running) => running,
            None => {
                limit += solver.capabilities.start_up;
                let started = solver.spec.launcher(&Mode::default()).start(String::new);
                (started.map_err(|_| Rewritten::Skipped)?, 0)
            }
        };
        (process.most_megabytes, process.grace) = (solver.megabytes, limit * 10);
        let reply = worker::simplify(&mut process, request, Instant::now() + limit)
            .map_err(|silence| mishap(&silence.into()))?;
        if Complaint::find(&process.take_stderr()).is_some() {
            return Err(Rewritten::Faulted);
        }
        self.0 = Some((process, count + 1));
        Ok(reply.map_err(|_| Rewritten::Skipped)?.into_iter().map(Rewritten::Into).collect())
    }
}

fn mishap(answer: &Answer) -> Rewritten {
    if matches!(answer, Answer::TimedOut) { Rewritten::TimedOut } else { Rewritten::Faulted }
}

fn by_command(solver: &Identity, request: &Terms, limit: Duration) -> Vec<Rewritten> {
    let commands =
        String::from_iter(request.terms.iter().map(|term| format!("(simplify {term})\n")));
    let script = request.script(solver, &commands);
    let Transcript { mut replies, mishaps, complaints, .. } =
        test_script(solver, &script, Pace::hasty(limit)).remove(0);
    let commands = script.commands().iter().enumerate();
    let asking = commands.filter(|(_, command)| matches!(command.role, Role::Simplify(_)));
    let result = |(position, _)| match mishaps.iter().find(|mishap| mishap.0 == position) {
        _ if complaints.iter().any(|complaint| complaint.0 == position) => Rewritten::Faulted,
        Some((_, response)) => mishap(&response.answer),
        None => replies
            .remove(&position)
            .map_or(Rewritten::Skipped, |(reply, _)| Rewritten::Into(reply)),
    };
    asking.map(result).collect()
}

/// Whether the solver has a way to simplify a term.
pub(super) fn is_offered(solver: &Identity) -> bool {
    let sample = Terms {
        declarations: "(declare-fun x () (_ BitVec 2))\n".into(),
        terms: vec!["(bvnot (bvnot x))".into()],
        ..Terms::default()
    };
    match solver.spec {
        Spec::Linked(_) => true,
        _ if !solver.spec.reads_scripts() => false,
        _ => match &by_command(solver, &sample, Duration::from_secs(1))[..] {
            [Rewritten::Into(reply)] => reply == "x" || reply.starts_with("(bvnot"),
            _ => false,
        },
    }
}
