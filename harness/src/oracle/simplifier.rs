//! The simplifier oracle: the result must mean what the original does, on sample inputs and by a solver's proof.

use std::sync::LazyLock;
use std::time::Duration;

use kqfuzz_generators::Case;
use kquery::{Dag, Id, Inputs, Op, Query, Simplifier, Step, Trace};

use super::tally::Outcome;
use super::witness::{confirmed, trial_inputs};
use super::{Bench, Blame, Check, Failure, Kind, Oracle};
use crate::solver::Answer;

/// Proofs about multipliers can take for ever, and the samples have had their say. So a proof
/// gets a tenth of the time limit, but this much at least.
const LEAST_PROOF_TIME: Duration = Duration::from_millis(100);
/// A rule's pattern reaches no further down a version than this.
const WRITES_COMPARED: usize = 8;

/// A case that asks for each operator of `case` on its operands' values. Constant folding has
/// arithmetic of its own, so this also checks the evaluator.
pub fn each_operator(case: &Case) -> Case {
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

impl Bench {
    pub(super) fn simplifier(&mut self, case: &Case) -> Option<Failure> {
        let (failure, disputed) = self.compare(&self.subjects.simplifier.clone(), case)?;
        Some(self.doubt_evaluator(&disputed).unwrap_or(failure))
    }

    /// A failure, if constant folding disputes one of the evaluator's values in `case` and is not shown wrong.
    pub(super) fn doubt_evaluator(&mut self, case: &Case) -> Option<Failure> {
        static BUILT_IN: LazyLock<Simplifier> = LazyLock::new(Simplifier::default);
        let (failure, _) = self.compare(&BUILT_IN, &each_operator(case))?;
        (failure.blame != Blame::Simplifier).then_some(failure)
    }

    /// A change of meaning, and a case that asks for the values that it rests on.
    fn compare(&mut self, simplifier: &Simplifier, case: &Case) -> Option<(Failure, Case)> {
        let trace = simplifier.trace(&case.query);
        for step in trace.steps() {
            if !self.tally.fired.contains(step.rule) {
                self.tally.fired.insert(step.rule.to_owned());
            }
        }
        let equivalence = trace.equivalence();
        let inputs = trial_inputs(case).find_map(|inputs| confirmed(&equivalence, &inputs))?;
        Some(self.explain(case, &trace, inputs))
    }

    /// Has one of the solvers prove the simplification. If it cannot, returns the case with its objection.
    pub(super) fn prove_simplification(&mut self, case: &Case) -> Option<Case> {
        let trace = self.subjects.simplifier.trace(&case.query);
        let equivalence = trace.equivalence();
        let turn = equivalence.dag().ids().len().checked_rem(self.solvers.len());
        let Some(turn) = turn.filter(|_| trace.steps().iter().any(|step| step.rule != "fold"))
        else {
            self.tally.count(Oracle::SimplifierProof, Outcome::Skipped);
            return None;
        };
        let answer = self.solvers[turn].ask(&equivalence, LEAST_PROOF_TIME.max(self.limit / 10));
        self.tally.count(Oracle::SimplifierProof, (&answer).into());
        let Answer::Invalid(Some(model)) = answer else { return None };
        Some(Case::new(case.query.clone(), model.inputs))
    }

    /// Finds the first step that changed a value, and asks the solvers whether the evaluator has it right.
    fn explain(&mut self, case: &Case, trace: &Trace<'_>, inputs: Inputs) -> (Failure, Case) {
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

        let mut failure = Failure::new(
            Check::Simplifier,
            Kind::Simplifier,
            Blame::Simplifier,
            Case::new(case.query.clone(), inputs.clone()),
        );
        let Some((&(step, sides), (right, wrong))) = culprit else {
            failure.expected = "the same meaning".into();
            failure.actual =
                "another meaning on the inputs below, though each step keeps its value".into();
            failure.evidence = format!("The query was simplified to:\n{}", trace.result());
            return (failure, Case::new(trace.equivalence(), inputs));
        };
        let [before, after] = sides.map(|side| dag.brief(side));
        let disputed = Case::new(Query::asking_for(&dag, sides.into()), inputs);
        let (accepting, rejecting) = self.second_opinions(&disputed);
        let is_arithmetic = ["fold", "read-constant-index"].contains(&step.rule);
        failure.blame = match (accepting, rejecting) {
            (0, 1..) if is_arithmetic => Blame::Evaluator,
            (0, 0) if is_arithmetic => Blame::Nobody,
            _ => Blame::Simplifier,
        };
        failure.signature = step.rule.to_owned();
        failure.expected = format!("{before} = {right}, by the evaluator");
        failure.actual = format!("the rule `{}` makes it {after} = {wrong}", step.rule);
        failure.evidence = match accepting + rejecting {
            0 => "Both values are the evaluator's; no solver gave a second opinion.".into(),
            asked => {
                format!("Solvers that confirm the evaluator's two values: {accepting} of {asked}.")
            }
        };
        if failure.blame == Blame::Evaluator {
            failure.expected = format!("{before} = {wrong}, by the simplifier's own arithmetic");
            failure.actual = format!("the evaluator gives {right}");
        }
        (failure, disputed)
    }
}
