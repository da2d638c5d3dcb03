//! Asks a solver to simplify terms, with no solving.

use std::time::{Duration, Instant};

use kqfuzz_judge::trial::Conditions;
use kquery::script::{Role, Script};

use super::answer::Answer;
use super::complaint::Complaint;
use super::identity::Identity;
use super::linked::{RewriteRequest, SHRINKING};
use super::mode::Mode;
use super::options::{MODELS, set_option};
use super::process::Process;
use super::samples::tells_values;
use super::script::{Transcript, run_script};
use super::spec::Spec;
use super::worker;

/// A worker is replaced after this many requests, which bounds its leaks.
const MOST_REQUESTS: usize = 2000;

/// A script for `solver` that has the options and declarations of `request`, and then `commands`.
fn script(request: &RewriteRequest, solver: &Identity, logic: &str, commands: &str) -> Script {
    let options = String::from_iter(request.mode.options.iter().map(|option| set_option(option)));
    let models = if commands.contains("(get-value") { MODELS } else { "" };
    let body = format!("{options}{models}(set-logic {logic})\n{}{commands}", request.declarations);
    Script::read(solver.requirements_in_reach(&Script::read(&body)) + &body)
}

/// A script that asserts `claim`, has it preprocessed as the terms of `request` were, and goes on with `checks`.
pub fn checking(request: &RewriteRequest, solver: &Identity, claim: &str, checks: &str) -> Script {
    let [declarations, term] = SHRINKING;
    let beside = request.are_preprocessed.then(|| format!("{declarations}(assert {term})\n"));
    let logic = if request.is_by_checks { "QF_BV" } else { "ALL" };
    script(request, solver, logic, &format!("{claim}{}{checks}", beside.unwrap_or_default()))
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
        request: &RewriteRequest,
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
        request: &RewriteRequest,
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
        process.serve(&solver.spec, solver.megabytes, limit * 10);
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

fn by_command(solver: &Identity, request: &RewriteRequest, limit: Duration) -> Vec<Rewritten> {
    let commands =
        String::from_iter(request.terms.iter().map(|term| format!("(simplify {term})\n")));
    let script = script(request, solver, "ALL", &commands);
    let Transcript { mut replies, mishaps, complaints, .. } =
        run_script(solver, &script, Conditions::reusing(limit));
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
pub fn simplifies(solver: &Identity) -> bool {
    *solver.learnt.simplifies.get_or_init(|| answers_simplify(solver))
}

/// Whether it can be given terms to judge: by that way, or else by their values in one check after another.
pub fn takes_terms(solver: &Identity) -> bool {
    simplifies(solver) || tells_values(solver)
}

fn answers_simplify(solver: &Identity) -> bool {
    let sample = RewriteRequest {
        declarations: "(declare-fun x () (_ BitVec 2))\n".into(),
        terms: vec!["(bvnot (bvnot x))".into()],
        ..RewriteRequest::default()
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
