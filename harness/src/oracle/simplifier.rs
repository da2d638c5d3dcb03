//! The simplifier oracle: the result must mean what the original does, on sample inputs and by a solver's proof.

use std::sync::LazyLock;
use std::time::Duration;

use kqfuzz_generators::Case;
use kqfuzz_generators::circuit::gates;
use kquery::{Dag, Id, Inputs, Op, Query, Simplifier, Step, Trace};

use super::tally::Outcome;
use super::witness::{confirmed, trial_inputs};
use super::{Bench, Blame, Check, Failure, Kind, Oracle, pinned};
use crate::solver::{Answer, Mode};

/// Proofs about multipliers can take for ever, and the samples have had their say. So a proof
/// gets a tenth of the time limit, but this much at least.
const LEAST_PROOF_TIME: Duration = Duration::from_millis(100);
/// No proof is tried on a generated case with more gates.
const MOST_GATES_PROVED: u64 = 600;
/// A rule's pattern reaches no further down a version than this.
const WRITES_COMPARED: usize = 8;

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

impl Bench {
    /// Checks each operator on constants, each term, and the whole query; then asks for a proof.
    pub fn examine_simplifier(&mut self, case: &Case) -> Vec<Failure> {
        self.tally.count(Oracle::Simplifier, Outcome::Compared);
        self.guarded(Check::Simplifier, case, |bench| {
            let sample = bench.abridged(case, 12);
            let views = [each_operator(&sample), pinned::each_term(&sample)];
            let failure = views.iter().find_map(|view| bench.simplifier(view));
            Vec::from_iter(failure.or_else(|| bench.prove_simplification(case)))
        })
    }

    pub(super) fn simplifier(&mut self, case: &Case) -> Option<Failure> {
        let simplifier = self.subjects.simplifier.clone();
        self.judge_trace(case, &simplifier.trace(&case.query))
    }

    fn judge_trace(&mut self, case: &Case, trace: &Trace<'_>) -> Option<Failure> {
        let (failure, disputed) = self.compare(case, trace)?;
        Some(self.doubt_evaluator(&disputed).unwrap_or(failure))
    }

    /// A failure, if constant folding disputes one of the evaluator's values in `case` and is not shown wrong.
    pub(super) fn doubt_evaluator(&mut self, case: &Case) -> Option<Failure> {
        static BUILT_IN: LazyLock<Simplifier> = LazyLock::new(Simplifier::default);
        let view = each_operator(case);
        let (failure, _) = self.compare(&view, &BUILT_IN.trace(&view.query))?;
        (failure.blame != Blame::Simplifier).then_some(failure)
    }

    /// A change of meaning, and a case that asks for the values that it rests on.
    fn compare(&mut self, case: &Case, trace: &Trace<'_>) -> Option<(Failure, Case)> {
        for step in trace.steps() {
            if !self.tally.fired.contains(step.rule) {
                self.tally.fired.insert(step.rule.to_owned());
            }
        }
        let equivalence = trace.equivalence();
        let inputs = trial_inputs(case).find_map(|inputs| confirmed(&equivalence, &inputs))?;
        Some(self.explain(case, trace, inputs))
    }

    /// Tries the query's simplification on samples, and then has one of the solvers prove it.
    fn prove_simplification(&mut self, case: &Case) -> Option<Failure> {
        let (simplifier, is_thorough) =
            (self.subjects.simplifier.clone(), self.subjects.is_thorough);
        let Case { query, .. } = self.abridged(case, 2);
        let trace = simplifier.trace(&query);
        let result = trace.result();
        let is_decided =
            result.parts().constraints.is_empty() && result.dag().op(result.parts().goal).is_none();
        self.tally.case_counts.folded += u64::from(is_decided);
        let sampled = self.judge_trace(&Case::new(query.clone(), case.inputs.clone()), &trace);
        let is_worthwhile = sampled.is_none()
            && trace.steps().iter().any(|step| step.rule != "fold")
            && (is_thorough
                || gates(query.dag(), query.parts().expressions()) <= MOST_GATES_PROVED);
        let turn = query.dag().ids().len().checked_rem(self.solvers.len());
        let Some(turn) = turn.filter(|_| is_worthwhile) else {
            self.tally.count(Oracle::SimplifierProof, Outcome::Skipped);
            return sampled;
        };
        let limit = LEAST_PROOF_TIME.max(self.limit / 10);
        let answer = self.solvers[turn].ask(&trace.equivalence(), &Mode::default(), limit);
        self.tally.count(Oracle::SimplifierProof, (&answer).into());
        let Answer::Invalid(Some(model)) = answer else { return None };
        self.judge_trace(&Case::new(query.clone(), model.inputs), &trace)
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
