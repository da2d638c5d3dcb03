//! From the flags of `run` to its plan, which `--resume` takes from the state instead.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use kqfuzz_generators::Profile;

use super::args;
use crate::campaign::Cases;
use crate::input::{Corpus, Semantics, Source, is_harmless_setting};
use crate::oracle::{Oracle, Subjects};
use crate::solver::{Reach, Spec, kleaver, simplifies, takes_terms, vocabulary};
use crate::store::{Plan, Run, Settings, trusted_flags};
use crate::triage::SolverVersion;

const DEFAULT_TIME: Duration = Duration::from_secs(60);
const DAY: u64 = 86_400_000_000;

/// `earlier` is the run to resume, and the seconds that it has worked.
pub fn prepare(
    args: &args::Run,
    earlier: Option<(Run, f64)>,
) -> anyhow::Result<(Run, Subjects, Cases)> {
    let is_resumed = earlier.is_some();
    let (mut run, seconds) = earlier.unwrap_or_else(|| (Run::starting_now(), 0.0));
    let options = args.campaign.options.given()?;
    let wished = wished_plan(args, options.clone().unwrap_or_default(), &run)?;
    let mut plan = match run.plan.take() {
        Some(recorded) => check_agreement(args, options.is_some(), [&wished, &recorded], &run)
            .map(|()| recorded)?,
        None => wished,
    };
    run.shard = args.shard.unwrap_or(run.shard);
    run.finished = false;

    let (solvers, kept) = (&args.campaign.solvers, &run.settings);
    let (total, time) = match (args.cases.map(u64::from), args.time) {
        (None, None) if is_resumed => (kept.cases, kept.seconds),
        (None, None) => (None, Some(DEFAULT_TIME.as_secs_f64())),
        (cases, time) => (cases, time.map(|time| seconds + time.as_secs_f64())),
    };
    let paths = if args.family.corpus.is_empty() { &kept.corpus } else { &args.family.corpus };
    let corpus = Corpus::read(paths)?;
    run.settings = Settings {
        cases: total,
        seconds: time,
        corpus: paths.iter().map(|path| anchored(path)).collect(),
        known: args.campaign.known.folder.as_deref().map(anchored).or(kept.known.clone()),
        ..args.campaign.settings(kept)
    };

    let [_, digest] = corpus.digests();
    ensure!(
        !is_resumed || corpus.digests().contains(&plan.corpus_digest),
        "cannot resume: the corpus has changed"
    );
    let profile = args::profile(&plan.profile)
        .with_context(|| format!("there is no profile `{}`", plan.profile))?;
    args::ensure_takes(profile, &corpus)?;
    let mut cases = Cases::new(plan.seed, profile, corpus, plan.int_bits, plan.semantics);

    let solvers = solvers.under(&run.settings)?;
    let name = args
        .campaign
        .simplifier
        .ours
        .rules
        .as_ref()
        .map_or("the run's rules".into(), |path| path.display().to_string());
    let rules = plan.rules.clone().map(|text| Source::new(name, text));
    let command = args.campaign.simplifier.or_recorded(plan.simplifier.as_deref())?;
    let subjects =
        solvers.for_generated_cases(&plan.solvers)?.with_simplifier(plan.strong, rules)?;
    let baseline = args.campaign.baseline.or_recorded(plan.baseline.as_ref())?;
    if options.is_none() {
        ensure_safe(plan.options.listed())?;
    }
    let subjects = subjects.with_command(command.as_ref())?.with_baseline(baseline.as_ref())?;
    let subjects = subjects.within(&plan.options)?;
    ensure!(
        baseline.is_some() || plan.oracles.named().all(|oracle| oracle != Oracle::Regression),
        "the oracle `regression` needs --baseline"
    );
    ensure!(
        command.is_none() || plan.oracles.has(Oracle::Simplifier),
        "--simplifier would test nothing without the oracle `simplifier`"
    );
    let subjects =
        Subjects { oracles: plan.oracles.clone(), config: plan.subset.config()?, ..subjects };
    cases = cases.keeping_to(subjects.config.clone());
    if subjects.solvers.iter().any(|solver| takes_terms(solver) && !simplifies(solver)) {
        cases = cases.with_more_batches();
    }
    let has_queries = cases.has_queries();
    if let Some(solver) = subjects.solvers.iter().find(|solver| !solver.spec.reads_scripts()) {
        ensure!(
            has_queries,
            "the profile `{profile}` has only scripts here, and `{}` reads none",
            solver.spec
        );
        cases = cases.for_klee(&plan.oracles);
    }
    if let Some(theory) = profile.theory() {
        let has = |solver| theory.is_in(&vocabulary(solver).clone().keeping_to(&subjects.config));
        ensure!(
            subjects.solvers.iter().any(has),
            "no solver here takes the scripts of the profile `{profile}`"
        );
    }
    if subjects.solvers.iter().all(|solver| matches!(solver.spec, Spec::Linked(_))) {
        cases = cases.for_linked_solvers(subjects.solvers.len());
    }
    // The user's rules are what is under test, and scripts would only slow that down.
    if plan.rules.is_some() && has_queries {
        cases = cases.without_scripts();
    }
    if !plan.oracles.is_all() {
        cases = chosen_cases(cases, &subjects, profile)?;
    }
    cases = cases.for_simplifier(&subjects);
    (plan.solvers, plan.corpus_digest) = (SolverVersion::of(&subjects), digest);
    plan.baseline = SolverVersion::of_baseline(&subjects);
    run.plan = Some(plan);
    Ok((run, subjects, cases))
}

/// An oracle that is asked for by name must have something to judge.
fn chosen_cases(cases: Cases, subjects: &Subjects, profile: Profile) -> anyhow::Result<Cases> {
    ensure!(
        subjects.config.is_default()
            || !subjects.oracles.has(Oracle::Rewriter)
            || !subjects.solvers.iter().any(kleaver::prints),
        "the terms that the oracle `rewriter` gives kleaver cannot be kept to a part of KQuery"
    );
    let lacking = subjects
        .solvers
        .iter()
        .find(|solver| subjects.oracles.has(Oracle::Rewriter) && !takes_terms(solver));
    if let Some(solver) = lacking.filter(|_| !subjects.solvers.iter().all(kleaver::prints)) {
        bail!(
            "the oracle `rewriter` needs the command `simplify`, or else `push` and `get-value`, which `{}` does not have",
            solver.spec
        );
    }
    cases.for_oracles(&subjects.oracles).map_err(|idle| {
        anyhow!("the profile `{profile}` has no cases here for the oracle `{idle}`")
    })
}

/// A stored campaign may be a stranger's.
fn ensure_safe(settings: &[String]) -> anyhow::Result<()> {
    let flags = trusted_flags(settings)?;
    ensure!(
        settings.iter().all(|setting| flags.contains(setting) || is_harmless_setting(setting)),
        "cannot resume: one of the campaign's options could make a solver read or write a file"
    );
    Ok(())
}

fn wished_plan(args: &args::Run, options: Reach, run: &Run) -> anyhow::Result<Plan> {
    // Shards that start on one day agree on the seed.
    let from_clock = if args.shard.is_some() { run.started / DAY } else { run.started / 1000 };
    let simplifier = args.campaign.simplifier.given().map(ToString::to_string);
    // Whoever brings a simplifier does not want a red run over a solver's bug.
    let implied = (simplifier.is_some() && args.oracle.is_empty()).then_some(Oracle::Simplifier);
    Ok(Plan {
        seed: args.seed.unwrap_or(from_clock),
        profile: args.family.profile.to_string(),
        int_bits: args.campaign.meaning.integers.wish(),
        corpus_digest: String::new(),
        semantics: args.campaign.meaning.semantics,
        solvers: args
            .campaign
            .solvers
            .given()
            .iter()
            .map(|spec| SolverVersion::new(spec, ""))
            .collect(),
        rules: args.campaign.simplifier.ours.read()?.map(|source| source.text),
        strong: args.campaign.simplifier.ours.strong,
        simplifier,
        oracles: args.oracle.iter().copied().chain(implied).collect(),
        subset: args.subset.clone(),
        options,
        baseline: args.campaign.baseline.given().map(|spec| SolverVersion::new(spec, "")),
    })
}

/// A flag that is left out agrees with anything.
fn check_agreement(
    args: &args::Run,
    names_options: bool,
    [wished, recorded]: [&Plan; 2],
    run: &Run,
) -> anyhow::Result<()> {
    let specs = |plan: &Plan| Vec::from_iter(plan.solvers.iter().map(|solver| solver.spec.clone()));
    let baseline = |plan: &Plan| plan.baseline.as_ref().map(|build| build.spec.clone());
    let conflicts = [
        ("--seed", args.seed.is_some() && wished.seed != recorded.seed),
        ("--shard", args.shard.is_some_and(|shard| shard != run.shard)),
        (
            "--profile",
            args.family.profile != Profile::default() && wished.profile != recorded.profile,
        ),
        (
            "--semantics",
            wished.semantics != Semantics::default() && wished.semantics != recorded.semantics,
        ),
        ("--solver", !wished.solvers.is_empty() && specs(wished) != specs(recorded)),
        ("--rules", wished.rules.is_some() && wished.rules != recorded.rules),
        ("--simplifier", wished.simplifier.is_some() && wished.simplifier != recorded.simplifier),
        ("--int-bits", wished.int_bits != 0 && wished.int_bits != recorded.int_bits),
        ("--oracle", !args.oracle.is_empty() && wished.oracles != recorded.oracles),
        (
            "choice of operators, widths, arrays or size",
            !wished.subset.is_all() && wished.subset != recorded.subset,
        ),
        ("--options", names_options && wished.options != recorded.options),
        ("--baseline", wished.baseline.is_some() && baseline(wished) != baseline(recorded)),
        ("--strong", wished.strong && !recorded.strong),
    ];
    if let Some((flag, _)) = conflicts.into_iter().find(|&(_, differs)| differs) {
        bail!(
            "cannot resume: the campaign in {} was started with another {flag}",
            args.campaign.out.display()
        );
    }
    Ok(())
}

/// The run may be resumed from another folder.
fn anchored(path: &Path) -> PathBuf {
    std::path::absolute(path).ok().filter(|_| path != "-").unwrap_or(path.to_owned())
}
