//! `rules`: verifies the simplifier's rules, or a user's, and says how far each is proved.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use kquery::{Rule, Simplifier};
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;

use super::{Status, args, print_regardless};
use crate::input::Source;
use crate::oracle::Subjects;
use crate::progress::Progress;
use crate::solver::Answer;
use crate::verify::{Coverage, Enumeration, Outcome, Verifier, fires};

pub fn rules(args: &args::Verify) -> anyhow::Result<Status> {
    let users = args.file.as_deref().map(|file| Source::read(file)?.rules()).transpose()?;
    let simplifier = users
        .as_ref()
        .map_or_else(Simplifier::strong, |rules| Simplifier::default().with_rules(rules));
    let rules: Vec<Rule> = users.clone().unwrap_or_else(|| simplifier.rules().cloned().collect());
    let subjects = args.solvers.for_generated_cases(&[])?;
    ThreadPoolBuilder::new().num_threads(args::threads(args.jobs)).build_global()?;

    let verify = |verifier: &mut Verifier, position: usize| {
        let outcome = verifier.verify(&rules[position]);
        let does_fire =
            matches!(outcome, Outcome::Holds(_)) && fires(&simplifier, &rules[position]);
        (outcome, does_fire)
    };
    let results =
        with_progress("rules", rules.len(), || Verifier::new(&subjects, args.quick), verify);
    let (mut holding, mut open, mut status) = (0, 0, Status::Clean);
    for (rule, (outcome, does_fire)) in rules.iter().zip(&results) {
        let (severity, line) = match outcome {
            Outcome::Wrong(story) => (Status::Findings, format!("WRONG  {rule}\n       {story}")),
            Outcome::NeverApplies => {
                let reason = "it is ill typed, or its conditions cannot hold, at every width tried";
                (Status::Findings, format!("UNUSED {rule}\n       {reason}"))
            }
            Outcome::Holds(coverage) if !coverage.shows_anything() => (
                Status::Error,
                format!("OPEN   {}: {}", rule.name(), describe(coverage, &subjects)),
            ),
            Outcome::Holds(coverage) => {
                holding += 1;
                open += usize::from(coverage.open.iter().any(|widths| !widths.is_empty()));
                let idle = if *does_fire {
                    ""
                } else {
                    "; it never fires, for the simplifier rewrites its left side another way"
                };
                // A user's rule may be meant for KLEE, and need not suit our normal forms.
                let severity =
                    if *does_fire || users.is_some() { Status::Clean } else { Status::Findings };
                (
                    severity,
                    format!("ok     {}: {}{idle}", rule.name(), describe(coverage, &subjects)),
                )
            }
        };
        print_regardless(line + "\n");
        status = status.max(severity);
    }
    let wrong = results.iter().filter(|(outcome, _)| matches!(outcome, Outcome::Wrong(_))).count();
    print_regardless(format_args!(
        "\nrules: {}, holding: {holding} (with a proof left open at some width: {open}), wrong: {wrong}\n",
        rules.len()
    ));
    if users.is_none() {
        status = status.max(verify_procedures(args.quick));
    }
    Ok(status)
}

fn describe(coverage: &Coverage, subjects: &Subjects) -> String {
    let list =
        |widths: &[u32]| Vec::from_iter(widths.iter().map(|width| format!("w{width}"))).join(" ");
    let mut parts = Vec::from_iter(
        (!coverage.exhausted.is_empty())
            .then(|| format!("all inputs at {}", list(&coverage.exhausted))),
    );
    for ((solver, proved), open) in
        subjects.solvers.iter().zip(&coverage.proved).zip(&coverage.open)
    {
        let mut said = BTreeMap::<String, Vec<u32>>::new();
        for (width, answer) in open {
            let what = if matches!(answer, Answer::TimedOut) {
                "timed out".into()
            } else {
                format!("unproved ({answer})")
            };
            said.entry(what).or_default().push(*width);
        }
        let proved = (!proved.is_empty()).then(|| format!("proved {}", list(proved)));
        let clauses = Vec::from_iter(
            proved
                .into_iter()
                .chain(said.iter().map(|(what, widths)| format!("{what} at {}", list(widths)))),
        );
        parts.extend(
            (!clauses.is_empty()).then(|| format!("{} {}", solver.spec, clauses.join(", "))),
        );
    }
    parts.extend(
        coverage.is_sampled.then(|| "solvers got some of the offsets and inner widths".into()),
    );
    parts.join("; ")
}

/// Checks the whole simplifier on every small term, and that each rewrite that is code took part.
fn verify_procedures(is_quick: bool) -> Status {
    let (tiers, fired, mut status) = (
        [Simplifier::default(), Simplifier::strong()],
        Mutex::new(BTreeMap::<String, u64>::new()),
        Status::Clean,
    );
    print_regardless("\n");
    let (widest, stride) = if is_quick { (2, 7) } else { (3, 1) };
    for width in 1..=widest {
        let terms = Enumeration::new(width, stride);
        let check = |(): &mut (), position: usize| {
            let mut steps = BTreeMap::new();
            let result = tiers.iter().try_for_each(|tier| terms.check(position, tier, &mut steps));
            let mut fired = fired.lock().unwrap_or_else(PoisonError::into_inner);
            steps.into_iter().for_each(|(name, count)| *fired.entry(name).or_default() += count);
            result
        };
        let results = with_progress(&format!("queries at w{width}"), terms.len(), || (), check);
        match results.into_iter().find_map(Result::err) {
            None => print_regardless(format_args!(
                "ok     {} small queries at w{width} keep their meaning on all inputs, in both tiers\n",
                terms.len()
            )),
            Some(story) => {
                print_regardless(format_args!("WRONG  {story}"));
                status = Status::Findings;
            }
        }
    }
    let fired = fired.into_inner().unwrap_or_else(PoisonError::into_inner);
    for name in Simplifier::procedures() {
        match fired.get(name) {
            Some(count) => {
                print_regardless(format_args!("       {name} took {count} of their steps\n"))
            }
            None => {
                print_regardless(format_args!("UNUSED {name} took none of their steps\n"));
                status = Status::Findings;
            }
        }
    }
    status
}

/// The results of `work` on `0..count`, in order, with a progress bar. Each stretch of the work has a `state` of its own.
fn with_progress<S, T: Send>(
    what: &str,
    count: usize,
    state: impl Fn() -> S + Send + Sync,
    work: impl Fn(&mut S, usize) -> T + Sync,
) -> Vec<T> {
    let (done, progress) = (AtomicUsize::new(0), Progress::new(true));
    let step = |state: &mut S, position: usize| {
        let done = done.fetch_add(1, Relaxed);
        progress.update(done as f64 / count as f64, format!("{done} of {count} {what}"));
        work(state, position)
    };
    (0..count).into_par_iter().map_init(state, step).collect()
}
