//! The oracles for a simplifier or a solver whose terms are KQuery's own, so that our evaluator can judge its results.

use std::{fmt, iter};

use kqfuzz_generators::{Case, Truth};
use kquery::{Comparison, Inputs, Op, Query, Verdict};

use super::examine::call;
use super::fault::{Fault, Objection};
use crate::blame::{Claim, Hearing, QUERY, Record};
use crate::meaning::difference;
use crate::search::{aimed, confirmed, exhaust, trial_inputs};
use crate::symptom::{Kind, Story};

/// How many steps the evaluator may take in trying all inputs of a query.
const PATIENCE: usize = 1 << 18;

/// A fault, minimised. It displays as the query, the inputs and what is wrong.
#[non_exhaustive]
pub struct Mismatch {
    /// The smallest query that was found to fail, and the inputs that show it.
    pub case: Box<Case>,
    explanation: String,
}

/// What your solver says of a query.
#[non_exhaustive]
pub enum Reply {
    /// No input makes every constraint true and the goal false.
    Valid,
    /// Some input does. Cells that are left out are zero.
    Invalid(Option<Inputs>),
    /// It gives up, which is neither agreement nor a mismatch.
    Unknown,
}

/// Checks on inputs that suit its terms that `simplify` keeps the verdict of `case`, and the value of each of its terms.
///
/// It must keep the names of arrays, and the order of the values that a query asks for.
///
/// ```
/// use kqfuzz_generators::Case;
///
/// let forgetful = |query: &kquery::Query| query.edit(|_, parts| parts.constraints.clear());
/// let mut cases = (0..100).map(|index| Case::seeded(1, index));
/// let mismatch = cases.try_for_each(|case| kqfuzz_judge::simplifier(&case, forgetful)).unwrap_err();
/// assert!(mismatch.case.query.operator_count() <= 1);
/// ```
pub fn simplifier(case: &Case, simplify: impl Fn(&Query) -> Query) -> Result<(), Mismatch> {
    let examine = |case: &Case| change_of_meaning(case, &simplify);
    let fault = examine(&case.each_term()).or_else(|| examine(case));
    fault.map_or(Ok(()), |fault| Err(fault.minimal(examine).into()))
}

/// Gives `solve` the query of `case`, and the values of its terms on its inputs. A hang hangs the caller.
///
/// Returns whether it gave a verdict. Count those: a solver that always gives up never fails.
pub fn solver(case: &Case, solve: impl Fn(&Query) -> Reply) -> Result<bool, Mismatch> {
    let mut has_verdict = false;
    let mut examine = |case: &Case| {
        let heard = hear(case, &solve).map(|is_verdict| has_verdict |= is_verdict);
        heard.err().map(|fault| *fault)
    };
    if let Some(fault) = examine(case) {
        return Err(fault.minimal(examine).into());
    }
    // The minimiser would take pins away, and with them what is known of the answer. So it gets the terms.
    for verdict in [Verdict::Invalid, Verdict::Valid] {
        let mut examine_terms = |terms: &Case| {
            examine(&pinned(terms, verdict)).map(|fault| Fault { case: terms.clone(), ..fault })
        };
        if let Some(fault) = examine_terms(&case.each_term()) {
            let minimal = fault.minimal(examine_terms);
            return Err(Fault { case: pinned(&minimal.case, verdict), ..minimal }.into());
        }
    }
    Ok(has_verdict)
}

fn change_of_meaning(case: &Case, simplify: impl Fn(&Query) -> Query) -> Option<Fault<Case>> {
    let simplified = match call("simplify", || simplify(&case.query)) {
        Ok(simplified) => simplified,
        Err(objection) => return Some(Fault { case: case.clone(), objection }),
    };
    let (inputs, expected, actual) = match Comparison::new(&case.query, &simplified) {
        Ok(comparison) => {
            let claim = comparison.equivalence()?;
            let mut inputs = trial_inputs(case).chain(iter::once_with(|| aimed(&claim)).flatten());
            let found =
                inputs.find_map(|inputs| difference([&case.query, &simplified], &inputs))?;
            let [before, after] = found.findings;
            (found.inputs, before, after)
        }
        Err(misfit) => (Inputs::default(), "the same types".into(), misfit.to_string()),
    };
    let story = Story::new(
        expected,
        format!("{actual}, once it is simplified to:"),
        simplified.to_string(),
    );
    let objection = Objection::new(Kind::Simplifier, "simplify", story);
    Some(Fault { case: Case::new(case.query.clone(), inputs), objection })
}

/// A query with this verdict, on the values that `terms` asks for: they are all right, or one is wrong.
fn pinned(terms: &Case, verdict: Verdict) -> Case {
    let evaluation = terms.query.evaluate(&terms.inputs);
    let query = terms.query.edit(|dag, parts| {
        let equations = Vec::from_iter(parts.values.drain(..).map(|term| {
            let value = dag.constant(evaluation.value(term).clone());
            dag.apply(Op::Eq, &[value, term])
        }));
        parts.constraints = evaluation.pin_inputs(dag);
        parts.goal = dag.constant(verdict == Verdict::Valid);
        match verdict {
            Verdict::Invalid => parts.constraints.extend(equations),
            Verdict::Valid => {
                let all = equations.into_iter().reduce(|all, one| dag.apply(Op::And, &[all, one]));
                parts.goal = all.unwrap_or(parts.goal);
            }
        }
    });
    let mut case = Case::new(query, evaluation.inputs().clone());
    case.planted = Some(verdict);
    case
}

/// Whether `solve` gives a verdict on `case`.
fn hear(case: &Case, solve: impl Fn(&Query) -> Reply) -> Result<bool, Box<Fault<Case>>> {
    let query = &case.query;
    let fault = |objection: Objection, inputs: Option<Inputs>| {
        let mut case = case.clone();
        case.inputs = inputs.unwrap_or(case.inputs);
        Box::new(Fault { case, objection })
    };
    let claim = match call("solve", || solve(query)).map_err(|objection| fault(objection, None))? {
        Reply::Unknown => return Ok(false),
        Reply::Valid => Claim::Unsat,
        Reply::Invalid(None) => Claim::Unsupported(String::new()),
        Reply::Invalid(Some(inputs)) => match query.evaluate(&inputs) {
            evaluation if evaluation.is_counterexample() => Claim::TrueModel(inputs),
            evaluation if evaluation.satisfies_constraints() => {
                Claim::FalseModel(inputs, "the goal is true.".into())
            }
            _ => Claim::FalseModel(inputs, "a constraint is false.".into()),
        },
    };
    let record = (case.planted == Some(Verdict::Valid)).then_some(Record::BuiltToBeUnsat);
    let mut hearing = Hearing::new(&QUERY, record);
    if !matches!(claim, Claim::TrueModel(_)) {
        let found = trial_inputs(case)
            .find_map(|inputs| confirmed(query, &inputs))
            .or_else(|| aimed(query));
        hearing.truth = found.map_or_else(|| exhaust(query, PATIENCE), Truth::Satisfied);
    }
    Objection::of_claim(hearing, claim)
        .map_or(Ok(true), |(objection, inputs)| Err(fault(objection, inputs)))
}

impl From<Fault<Case>> for Mismatch {
    fn from(Fault { case, objection }: Fault<Case>) -> Self {
        let Story { expected, actual, evidence, .. } = *objection.story;
        Self {
            case: case.into(),
            explanation: format!("Expected: {expected}\nActual: {actual}\n{evidence}"),
        }
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}{}", self.case, self.explanation)
    }
}

/// The same as `Display`, because that is what `unwrap` should print.
impl fmt::Debug for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Mismatch {}
