//! The oracles, for a simplifier or a solver of your own that is a Rust function.
//!
//! They need no other solver, and write no file. `examples/own_tools.rs` shows both.
//!
//! ```
//! use kqfuzz_generators::Case;
//!
//! let forgetful = |query: &kquery::Query| query.edit(|_, parts| parts.constraints.clear());
//! let mut cases = (0..100).map(|index| Case::seeded(1, index));
//! let mismatch = cases.try_for_each(|case| kqfuzz::judge::simplifier(&case, forgetful)).unwrap_err();
//! assert!(mismatch.case.query.operator_count() <= 1);
//! ```

use std::sync::Arc;
use std::time::Instant;
use std::{fmt, iter};

use kqfuzz_generators::Case;
use kqfuzz_generators::minimize::search::{Predicate, minimize};
use kqfuzz_judge::search::{aimed, trial_inputs};
use kqfuzz_judge::symptom::Story;
use kquery::script::Counterexample;
use kquery::{Comparison, Inputs, Query};

use crate::oracle::{Failure, Solvers, Subjects, Tally, each_term, examine_solvers};
use crate::solver::{Answer, Crash, Spec};
use crate::triage::{Effort, triage};
use crate::{interrupt, panics};

/// A fault, minimised. It displays as the query, the inputs and what is wrong.
#[non_exhaustive]
pub struct Mismatch {
    /// The smallest query that was found to fail, and the inputs that show it.
    pub case: Box<Case>,
    explanation: String,
    panic_place: Option<String>,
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
pub fn simplifier(case: &Case, simplify: impl Fn(&Query) -> Query) -> Result<(), Mismatch> {
    let Some(best) =
        [each_term(case), case.clone()].iter().find_map(|view| change_of_meaning(view, &simplify))
    else {
        return Ok(());
    };
    let mut search = Search { simplify, best };
    minimize(
        Case::clone(&search.best.case),
        &interrupt::or_past(Instant::now() + Effort::USUAL.budget),
        &mut search,
    );
    Err(search.best)
}

/// Puts `solve` to the oracles that a campaign has for a lone solver, but for hangs, which hang the caller.
///
/// Returns whether it gave a verdict on `case`. Count those: a solver that always gives up never fails.
pub fn solver(
    case: &Case,
    solve: impl Fn(&Query) -> Reply + Send + Sync + 'static,
) -> Result<bool, Mismatch> {
    let ask = move |query: &Query| match panics::catch(|| solve(query)) {
        Ok(Reply::Valid) => Answer::Valid,
        Ok(Reply::Invalid(inputs)) => {
            Answer::Invalid(inputs.map(|inputs| Counterexample { inputs, values: Vec::new() }))
        }
        Ok(Reply::Unknown) => Answer::Unknown,
        Err(panic) => Answer::Crashed(Crash::of_panic(panic)),
    };
    let subjects = Subjects::new(&[Spec::Function(Arc::new(ask))], Subjects::GENERATED_TIMEOUT);
    let (mut solvers, mut tally) =
        (Solvers::new(&subjects.expect("a function needs no starting")), Tally::default());
    let failures = examine_solvers(case, None, None, &mut solvers.panel(), &mut tally);
    let triaged = failures
        .into_iter()
        .find_map(|failure| triage(&failure.into(), &mut solvers, &Effort::USUAL).ok());
    let Some(Failure::Query(failure)) = triaged.map(|triaged| triaged.failure) else {
        return Ok(tally.solvers.values().any(|answers| answers.counts.compared > 0));
    };
    let Story { expected, actual, evidence, .. } = failure.story;
    Err(Mismatch {
        explanation: format!("Expected: {expected}\nActual: {actual}\n{evidence}"),
        case: Case::new(failure.asked, failure.case.inputs).into(),
        panic_place: None,
    })
}

fn change_of_meaning(case: &Case, simplify: impl Fn(&Query) -> Query) -> Option<Mismatch> {
    let simplified = match panics::catch(|| simplify(&case.query)) {
        Ok(simplified) => simplified,
        Err(explanation) => {
            let panic_place = explanation.lines().next().map(str::to_owned);
            return Some(Mismatch { case: case.clone().into(), explanation, panic_place });
        }
    };
    let meaning = |query: &Query, inputs: &Inputs| {
        let evaluation = query.evaluate(inputs);
        let values =
            Vec::from_iter(query.parts().values.iter().map(|&id| evaluation.value(id).to_string()));
        match (evaluation.is_counterexample(), values.is_empty()) {
            (false, _) => "no counterexample".into(),
            (true, true) => "a counterexample".into(),
            (true, false) => format!("a counterexample with the values [{}]", values.join(" ")),
        }
    };
    let aimed =
        iter::once_with(|| aimed(&Comparison::new(&case.query, &simplified).ok()?.equivalence()?));
    trial_inputs(case).chain(aimed.flatten()).find_map(|inputs| {
        let [before, after]: [String; 2] =
            [&case.query, &simplified].map(|query| meaning(query, &inputs));
        (before != after).then(|| Mismatch {
            explanation: format!(
                "These inputs are {before}, but {after} once it is simplified to:\n{simplified}"
            ),
            case: Case::new(case.query.clone(), inputs).into(),
            panic_place: None,
        })
    })
}

struct Search<F> {
    simplify: F,
    best: Mismatch,
}

impl<F: Fn(&Query) -> Query> Predicate<Case> for Search<F> {
    type Evidence = Mismatch;

    fn capacity(&self) -> usize {
        1
    }

    fn test(&mut self, candidates: &[Case]) -> Vec<Option<Mismatch>> {
        // A candidate may have an operator or a width that the simplifier was never meant to take.
        let is_same = |mismatch: &Mismatch| mismatch.panic_place == self.best.panic_place;
        let test = |candidate| change_of_meaning(candidate, &self.simplify).filter(is_same);
        candidates.iter().map(test).collect()
    }

    fn accept(&mut self, _: Case, mismatch: Mismatch) -> Option<Case> {
        self.best = mismatch;
        Some(Case::clone(&self.best.case))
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
