//! The rewriter oracle: what a solver's own simplifier makes of a term must have that term's value.

mod as_script;
mod values;

use kqfuzz_generators::scripts::Batch;
use kquery::script::{Head, Model, Operator, Role, Script, TermId};

use self::values::{Comparison, Values};
use super::panel::Solvers;
use super::script::ScriptFailure;
use super::tally::{Oracle, Outcome, Tally};
use crate::solver::{Identity, Mode, RewriteRequest, Rewritten, rewriting_mode, simplifies, word};

/// A term that a solver got wrong, or did not survive.
struct Hit {
    /// Among those that the solver was given.
    position: usize,
    result: Option<String>,
    /// On these inputs, the result has another value.
    model: Model,
}

/// One solver's work on a batch.
struct Rewriting<'a> {
    solver: usize,
    batch: &'a Batch,
    /// Those whose operators it knows.
    roots: Vec<TermId>,
    request: RewriteRequest,
    rewritten: Vec<Rewritten>,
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
}

/// A solver's first fault on `batch`, as a script that shows it.
pub fn examine(
    batch: &Batch,
    way: Way,
    solvers: &mut Solvers,
    tally: &mut Tally,
) -> Vec<ScriptFailure> {
    let (subjects, declarations) = (solvers.subjects.clone(), batch.declarations());
    let mut rewritings = Vec::new();
    for (position, solver) in
        subjects.solvers.iter().enumerate().filter(|(_, solver)| simplifies(solver))
    {
        let roots =
            Vec::from_iter(batch.roots.iter().copied().filter(|&root| knows(solver, batch, root)));
        let request = RewriteRequest {
            mode: way.mode(solver),
            are_preprocessed: way.preprocesses(),
            declarations: declarations.clone(),
            terms: roots.iter().map(|&root| text(solver, batch, root)).collect(),
        };
        let rewritten =
            if roots.is_empty() { Vec::new() } else { solvers.simplify(position, &request) };
        rewritings.push(Rewriting { solver: position, batch, roots, request, rewritten });
    }

    let results = Vec::from_iter(rewritings.iter().map(Rewriting::results));
    let (mut hits, mut next) =
        (Vec::from_iter(rewritings.iter().map(|_| None)), vec![0; rewritings.len()]);
    for &root in &batch.roots {
        let (values, mut judges) = (Values::of(&batch.terms, root), 0);
        for (turn, rewriting) in rewritings.iter().enumerate() {
            if rewriting.roots.get(next[turn]) == Some(&root) {
                let (outcome, hit) = rewriting.judge(next[turn], &values, &results[turn]);
                tally.count(Oracle::Rewriter, outcome);
                judges += usize::from(outcome == Outcome::Compared);
                hits[turn] = hits[turn].take().or(hit);
                next[turn] += 1;
            }
        }
        tally.rewrites += u64::from(judges == subjects.solvers.len());
    }

    let hits = rewritings.iter().zip(hits).filter_map(|(rewriting, hit)| Some((rewriting, hit?)));
    hits.filter_map(|(rewriting, hit)| as_script::as_script(rewriting, &hit, &subjects, tally))
        .collect()
}

fn knows(solver: &Identity, batch: &Batch, id: TermId) -> bool {
    let term = &batch.terms[id];
    !matches!(term.head, Head::Operator(operator, _) if word(solver, operator).is_none())
        && term.args.iter().all(|&arg| knows(solver, batch, arg))
}

fn spelling(solver: &Identity) -> impl Fn(Operator) -> &'static str {
    |operator| word(solver, operator).unwrap_or(operator.name())
}

fn text(solver: &Identity, batch: &Batch, root: TermId) -> String {
    batch.terms.text(root, &spelling(solver)).to_string()
}

impl Rewriting<'_> {
    /// A script with one command for each term, after the declarations.
    fn results(&self) -> Script {
        let commands = self.rewritten.iter().flat_map(|rewritten| match rewritten {
            Rewritten::Into(result) => ["(simplify ", result, ")\n"],
            _ => ["(echo ", "\"\"", ")\n"],
        });
        Script::read(String::from_iter(
            [self.request.declarations.as_str()].into_iter().chain(commands),
        ))
    }

    fn judge(
        &self,
        position: usize,
        values: &Values<'_>,
        results: &Script,
    ) -> (Outcome, Option<Hit>) {
        let mishap = Some(Hit { position, result: None, model: Model::new() });
        let text = match &self.rewritten[position] {
            Rewritten::Into(text) => text,
            Rewritten::Skipped => return (Outcome::Skipped, None),
            Rewritten::TimedOut => return (Outcome::TimedOut, mishap),
            Rewritten::Faulted => return (Outcome::Skipped, mishap),
        };
        // A reply that is not one term would put the others out of step.
        let first = self.request.declarations.lines().count();
        let commands = results
            .commands()
            .get(first..)
            .filter(|commands| commands.len() == self.rewritten.len());
        let result = match commands.map(|commands| &commands[position].role) {
            Some(&Role::Simplify(node)) => results.term_at(node),
            // Its operands may not fit its operators.
            Some(Role::Faulty) => return (Outcome::Skipped, mishap),
            _ => None,
        };
        match result.map_or(Comparison::Open, |result| values.compare(results.terms(), result)) {
            Comparison::Same => (Outcome::Compared, None),
            Comparison::Differs(model) => {
                (Outcome::Compared, Some(Hit { position, result: Some(text.clone()), model }))
            }
            Comparison::Open => (Outcome::Skipped, None),
        }
    }
}
