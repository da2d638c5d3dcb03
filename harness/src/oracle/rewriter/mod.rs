//! The rewriter oracle: what a solver's own rewriting makes of a term must have that term's value.

mod as_script;
mod by_checks;
mod by_simplify;
mod values;

use kqfuzz_generators::scripts::{Batch, Tie};
use kquery::script::{Head, Model, Operator, Script, Sort, TermId, Value, spelt};
use rustc_hash::FxHashMap;

use super::panel::Solvers;
use super::script::ScriptFailure;
use super::subjects::Subjects;
use super::tally::{Oracle, Outcome, Tally};
use crate::solver::{
    Identity, Mode, RewriteRequest, Spec, has_theory, rewriting_mode, simplifies, takes_terms,
    tells_values, word,
};

/// A term that a solver got wrong, or did not survive.
struct Hit {
    /// Among those that the solver was given.
    position: usize,
    result: Option<String>,
    /// On these inputs, the result has another value.
    model: Model,
    /// The checks up to the one that showed it, if it was one.
    whole: Option<Script>,
}

/// Of one term.
type Judgement = (Outcome, Option<Hit>);

/// One solver's work on a batch.
struct Rewriting<'a> {
    solver: usize,
    batch: &'a Batch,
    /// Those that it can be given.
    roots: Vec<TermId>,
    request: RewriteRequest,
}

/// How the solvers are asked, by number. With 0, it is for their plain rewriting.
#[derive(Clone, Copy, Default)]
pub struct Way(pub u64);

impl Way {
    /// Bitwuzla's one such option turns its normal forms off, so a preprocessed batch may have none.
    fn mode(self, solver: &Identity) -> Mode {
        let least = usize::from(!self.preprocesses());
        if self.0 & 1 == 0 { Mode::default() } else { rewriting_mode(solver, self.0, least) }
    }

    fn preprocesses(self) -> bool {
        self.0 & 2 != 0
    }

    /// Checks also reach what comes after `simplify`, so a solver that has it gets a few too. A linked one has quicker cases for that.
    fn is_by_checks(self, solver: &Identity) -> bool {
        let is_due = self.preprocesses() && self.0 & 12 == 0;
        !simplifies(solver)
            || is_due && !matches!(solver.spec, Spec::Linked(_)) && tells_values(solver)
    }
}

/// A solver's first fault on `batch`, as a script that shows it.
pub fn examine(
    batch: &Batch,
    way: Way,
    solvers: &mut Solvers,
    tally: &mut Tally,
) -> Vec<ScriptFailure> {
    let (subjects, mut failures) = (solvers.subjects.clone(), Vec::new());
    let (mut judges, mut values) = (FxHashMap::<TermId, usize>::default(), FxHashMap::default());
    for (position, solver) in subjects.solvers.iter().enumerate() {
        let Some(rewriting) = Rewriting::of(position, &subjects, batch, way) else { continue };
        let judgements = if rewriting.request.is_by_checks {
            by_checks::judge(&rewriting, solver, subjects.timeout.min(Subjects::GENERATED_TIMEOUT))
        } else {
            by_simplify::judge(
                &rewriting,
                solvers.simplify(position, &rewriting.request),
                &mut values,
            )
        };
        for (&root, &(outcome, _)) in rewriting.roots.iter().zip(&judgements) {
            tally.count(Oracle::Rewriter, outcome);
            *judges.entry(root).or_default() += usize::from(outcome == Outcome::Compared);
        }
        if let Some(hit) = judgements.into_iter().find_map(|(_, hit)| hit) {
            failures.extend(as_script::as_script(&rewriting, hit, &subjects, tally));
        }
    }
    let is_judged = |root: &&TermId| judges.get(root) >= Some(&subjects.solvers.len());
    tally.rewrites += batch.roots.iter().filter(is_judged).count() as u64;
    failures
}

impl<'a> Rewriting<'a> {
    /// `None` if the solver at `position` can be given no term of `batch`.
    fn of(position: usize, subjects: &Subjects, batch: &'a Batch, way: Way) -> Option<Self> {
        let solver = &subjects.solvers[position];
        let is_by_checks = takes_terms(solver).then(|| way.is_by_checks(solver))?;
        // In checks, that takes operators and widths that the user may have left out.
        let are_preprocessed =
            way.preprocesses() && (!is_by_checks || subjects.config.is_default());
        let mut roots = batch.roots.clone();
        roots.retain(|&root| {
            knows(solver, batch, root)
                && (!is_by_checks || by_checks::takes(solver, batch, root, are_preprocessed))
        });
        let request = RewriteRequest {
            mode: way.mode(solver),
            are_preprocessed,
            is_by_checks,
            declarations: batch.declarations(&roots),
            terms: roots.iter().map(|&root| text(solver, batch, root)).collect(),
        };
        (!roots.is_empty()).then_some(Self { solver: position, batch, roots, request })
    }
}

fn knows(solver: &Identity, batch: &Batch, id: TermId) -> bool {
    let term = &batch.terms[id];
    !matches!(term.head, Head::Operator(operator, _) if word(solver, operator).is_none())
        && has_theory(solver, term)
        && term.args.iter().all(|&arg| knows(solver, batch, arg))
}

fn spelling(solver: &Identity) -> impl Fn(Operator) -> &'static str {
    |operator| word(solver, operator).unwrap_or(operator.name())
}

fn text(solver: &Identity, batch: &Batch, root: TermId) -> String {
    batch.terms.text(root, &spelling(solver)).to_string()
}

/// The assertions that give the variables of `model` their values.
fn pins(model: &Model, tie: Tie) -> String {
    let variables = model.iter().filter(|((_, operands), _)| operands.is_empty());
    let pins = variables.map(|((name, _), value)| match value {
        Value::Bits(bits) => tie.assertions(&Sort::Bits(bits.width()), &spelt(name), value),
        _ => format!("(assert (= {} {value}))\n", spelt(name)),
    });
    pins.collect()
}
