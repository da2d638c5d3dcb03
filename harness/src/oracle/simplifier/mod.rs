//! The simplifier oracle: the result must mean what the original does, on inputs that suit its terms and by a solver's proof.

pub mod command;
mod steps;

use std::sync::LazyLock;
use std::time::Duration;

use kqfuzz_generators::circuit::gates;
use kqfuzz_generators::{Case, Config, sample_inputs};
use kqfuzz_judge::search::{aimed, confirmed};
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kquery::{Dag, Id, Inputs, Op, Query, Simplifier, Step, Trace};

use super::panel::{Configuration, Panel};
use super::query_failure::{Check, QueryFailure};
use super::subjects::Workload;
use super::tally::{Oracle, Outcome, Tally};
use super::{calls, pinned};
use crate::solver::Answer;

/// Proofs about multipliers can take for ever, and the samples have had their say. So a proof
/// gets a tenth of the time limit, but this much at least.
const LEAST_PROOF_TIME: Duration = Duration::from_millis(100);
/// No proof is tried on a generated case with more gates.
const MOST_GATES_PROVED: u64 = 600;
/// A rule's pattern reaches no further down a version than this.
const WRITES_COMPARED: usize = 8;
/// Constant folding is a small part of the simplifier, so only one in so many small cases is also folded.
const FOLDING_PERIOD: usize = 4;

/// A case that asks for each operator of `case` on its operands' values. Constant folding has
/// arithmetic of its own, so this also checks the evaluator.
fn each_operator(case: &Case) -> Case {
    let evaluation = case.query.evaluate(&case.inputs);
    let (mut dag, mut operands, mut values) =
        (case.query.dag().clone(), Vec::<Id>::new(), Vec::new());
    for id in dag.ids() {
        let args: Vec<Id> = dag.args(id).iter().map(|arg| operands[arg.index()]).collect();
        let on_constants = dag.with_args(id, &args);
        let is_version = dag.root(id).is_some();
        values.extend((!is_version && !args.is_empty()).then_some(on_constants));
        operands.push(if is_version {
            on_constants
        } else {
            dag.constant(evaluation.value(id).clone())
        });
    }
    Case::new(Query::asking_for(&dag, values), case.inputs.clone())
}

/// Pairs of expressions that are equal if `step` is right. Versions are compared where either is written.
fn claims(dag: &mut Dag, step: &Step<'_>) -> Vec<[Id; 2]> {
    let sides = [step.before, step.after];
    if dag.root(step.before).is_none() {
        return vec![sides];
    }
    let writes = |side: Id| {
        std::iter::successors(Some(side), |&version| dag.args(version).last().copied())
            .take(WRITES_COMPARED)
    };
    let indices: Vec<Id> = sides
        .into_iter()
        .flat_map(writes)
        .filter_map(|write| dag.args(write).first().copied())
        .collect();
    indices
        .into_iter()
        .map(|index| sides.map(|version| dag.apply(Op::Read, &[index, version])))
        .collect()
}

/// Checks each operator on constants, each term, and the whole query; then asks one of the `provers` for a proof.
pub fn examine(
    case: &Case,
    provers: &[Configuration],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Option<QueryFailure> {
    tally.count(Oracle::Simplifier, Outcome::Compared);
    let sample = panel.subjects.abridged(case, 12);
    let views = [each_operator(&sample), sample.each_term()];
    views
        .iter()
        .find_map(|view| check(view, panel, tally))
        .or_else(|| prove(case, provers, panel, tally))
}

/// The same for one of many small cases, where a linked solver gets each new kind of step. `simplify` runs the simplifier.
pub fn examine_by_steps<'a>(
    case: &Case,
    mut simplify: impl FnMut(&Query) -> Trace<'a>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Option<QueryFailure> {
    tally.count(Oracle::Simplifier, Outcome::Compared);
    let (dag, parts) = (case.query.dag(), case.query.parts());
    let has_conditions = !parts.constraints.is_empty() || dag.value(parts.goal).is_none();
    let on_samples =
        || each_operator(&Case::new(case.query.clone(), sample_inputs(&case.query, 7)));
    let views = [
        Some(case.each_term()),
        has_conditions.then(|| case.clone()),
        dag.ids().len().is_multiple_of(FOLDING_PERIOD).then(on_samples),
    ];
    views.iter().flatten().find_map(|view| {
        let trace = simplify(&view.query);
        judge_trace(view, &trace, panel, tally).or_else(|| prove_steps(view, &trace, panel, tally))
    })
}

fn prove_steps(
    case: &Case,
    trace: &Trace<'_>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Option<QueryFailure> {
    trace.steps().iter().filter(|step| step.rule != "fold").find_map(|step| {
        let claim = || {
            let mut dag = trace.dag().clone();
            let pairs = claims(&mut dag, step);
            steps::claim(dag, &case.query.parts().constraints, &pairs)
        };
        let inputs =
            steps::refutation(step.rule, (trace.dag(), [step.before, step.after]), claim, tally)?;
        judge_trace(&Case::new(case.query.clone(), inputs), trace, panel, tally)
    })
}

fn proof_time(panel: &Panel<'_>) -> Duration {
    LEAST_PROOF_TIME.max(panel.limit / 10)
}

pub fn check(case: &Case, panel: &mut Panel<'_>, tally: &mut Tally) -> Option<QueryFailure> {
    judge_trace(case, &panel.subjects.simplifier.trace(&case.query), panel, tally)
}

fn judge_trace(
    case: &Case,
    trace: &Trace<'_>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Option<QueryFailure> {
    let (failure, disputed) = compare(case, trace, panel, tally)?;
    Some(doubt_evaluator(&disputed, panel, tally).unwrap_or(failure))
}

/// A failure, if constant folding disputes one of the evaluator's values in `case` and is not shown wrong.
pub fn doubt_evaluator(
    case: &Case,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Option<QueryFailure> {
    static BUILT_IN: LazyLock<Simplifier> = LazyLock::new(Simplifier::default);
    let view = each_operator(case);
    let (failure, _) = compare(&view, &BUILT_IN.trace(&view.query), panel, tally)?;
    (failure.symptom.blame != Blame::Simplifier).then_some(failure)
}

/// A change of meaning, and a case that asks for the values that it rests on.
fn compare(
    case: &Case,
    trace: &Trace<'_>,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Option<(QueryFailure, Case)> {
    for step in trace.steps() {
        if !tally.fired.contains(step.rule) {
            tally.fired.insert(step.rule.to_owned());
        }
    }
    if trace.steps().is_empty() && trace.result() == case.query {
        return None;
    }
    let (equivalence, has_inputs) = (trace.equivalence(), case.query.arrays().next().is_some());
    let inputs = confirmed(&equivalence, &case.inputs)
        .or_else(|| aimed(has_inputs.then_some(&equivalence)?))?;
    Some(explain(case, trace, inputs, panel))
}

/// Tries the query's simplification on samples, and then has one of the solvers prove it.
fn prove(
    case: &Case,
    solvers: &[Configuration],
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Option<QueryFailure> {
    let subjects = panel.subjects;
    let Case { query, .. } = subjects.abridged(case, 2);
    let trace = subjects.simplifier.trace(&query);
    let result = trace.result();
    let is_decided =
        result.parts().constraints.is_empty() && result.dag().op(result.parts().goal).is_none();
    tally.case_counts.folded += u64::from(is_decided);
    let sampled = judge_trace(&Case::new(query.clone(), case.inputs.clone()), &trace, panel, tally);
    let is_worthwhile = sampled.is_none()
        && !solvers.is_empty()
        && trace.steps().iter().any(|step| step.rule != "fold")
        && (subjects.workload == Workload::Files
            || gates(query.dag(), query.parts().expressions()) <= MOST_GATES_PROVED);
    // The simplifier may bring in an operator or a width that the solvers lack.
    let is_taken = |claim: &Query| {
        subjects.config.is_default()
            || Config { size: usize::MAX, ..subjects.config.clone() }.admits(claim)
    };
    let Some(claim) = is_worthwhile.then(|| trace.equivalence()).filter(is_taken) else {
        tally.count(Oracle::SimplifierProof, Outcome::Skipped);
        return sampled;
    };
    let (claim, turn) =
        (Case::new(claim, Inputs::default()), query.dag().ids().len() % solvers.len());
    let responses = panel.hurried(proof_time(panel), None).ask(&claim.query, &solvers[turn..=turn]);
    tally.count(Oracle::SimplifierProof, (&responses[0].answer).into());
    match &responses[0].answer {
        Answer::Invalid(Some(model)) if responses[0].complaint.is_none() => {
            judge_trace(&Case::new(query.clone(), model.inputs.clone()), &trace, panel, tally)
        }
        // A proof has little time, so silence means nothing. A crash is a crash on any query.
        Answer::TimedOut if responses[0].complaint.is_none() => None,
        _ => calls::check(
            Check::Verdicts,
            &claim,
            &claim.query,
            &responses[0],
            &responses,
            panel,
            tally,
        ),
    }
}

/// Finds the first step that changed a value, and asks the solvers whether the evaluator has it right.
fn explain(
    case: &Case,
    trace: &Trace<'_>,
    inputs: Inputs,
    panel: &mut Panel<'_>,
) -> (QueryFailure, Case) {
    let mut dag = trace.dag().clone();
    let claims: Vec<(&Step<'_>, [Id; 2])> = trace
        .steps()
        .iter()
        .flat_map(|step| claims(&mut dag, step).into_iter().map(move |pair| (step, pair)))
        .collect();
    let all = Query::asking_for(&dag, claims.iter().flat_map(|claim| claim.1).collect());
    let evaluation = all.evaluate(&inputs);
    let values = all
        .parts()
        .values
        .chunks(2)
        .map(|pair| (evaluation.value(pair[0]), evaluation.value(pair[1])));
    let culprit = claims.iter().zip(values).find(|(_, (before, after))| before != after);

    let failure = |symptom, story| {
        QueryFailure::new(
            Check::Simplifier,
            Case::new(case.query.clone(), inputs.clone()),
            (symptom, story),
        )
    };
    let Some((&(step, sides), (right, wrong))) = culprit else {
        let actual = "another meaning on the inputs below, though each step keeps its value";
        let story = Story::new(
            "the same meaning",
            actual,
            format!("The query was simplified to:\n{}", trace.result()),
        );
        return (
            failure(Symptom::new(Kind::Simplifier, Blame::Simplifier), story),
            Case::new(trace.equivalence(), inputs.clone()),
        );
    };
    let [before, after] = sides.map(|side| dag.brief_with_labels(side));
    let disputed = Case::new(Query::asking_for(&dag, sides.into()), inputs.clone());
    let (accepting, rejecting) = pinned::second_opinions(&disputed, panel);
    let is_arithmetic = ["fold", "read-constant-index"].contains(&step.rule);
    let blame = match (accepting, rejecting) {
        (0, 1..) if is_arithmetic => Blame::Evaluator,
        (0, 0) if is_arithmetic => Blame::Nobody,
        _ => Blame::Simplifier,
    };
    let evidence = match accepting + rejecting {
        0 => "Both values are the evaluator's; no solver gave a second opinion.".into(),
        asked => {
            format!("Solvers that confirm the evaluator's two values: {accepting} of {asked}.")
        }
    };
    let story = match blame {
        Blame::Evaluator => Story::new(
            format!("{before} = {wrong}, by the simplifier's own arithmetic"),
            format!("the evaluator gives {right}"),
            evidence,
        ),
        _ => Story::new(
            format!("{before} = {right}, by the evaluator"),
            format!("the rule `{}` makes it {after} = {wrong}", step.rule),
            evidence,
        ),
    };
    // Folding is all the operators, so its name does not say where the fault is.
    let symptom = Symptom {
        signature: step.rule.into(),
        is_located: step.rule != "fold",
        ..Symptom::new(Kind::Simplifier, blame)
    };
    (failure(symptom, story), disputed)
}
