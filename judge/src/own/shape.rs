//! What the failures of one bug have in common: the smallest term that fails, with a variable wherever one will do.

use kqfuzz_generators::scripts::{Batch, ScriptCase, copy, or_zero};
use kquery::script::{Evaluation, Head, Model, Operator, Sort, Term, TermId, Terms, Value};
use rustc_hash::FxHashMap;

use super::translation::width;

/// A term, and inputs on which it fails.
pub struct Example {
    pub terms: Terms,
    pub root: TermId,
    pub model: Model,
}

impl Example {
    pub fn new(source: &Terms, root: TermId, model: Model) -> Self {
        let mut terms = Terms::default();
        Self { root: copy(source, root, &mut terms), terms, model }
    }

    pub fn last_of(case: &ScriptCase) -> Option<Self> {
        let Batch { terms, roots } = Batch::of(&case.script);
        Some(Self { terms, root: *roots.last()?, model: case.model.clone() })
    }

    /// In it, the first variables are `x`, `y` and `z`.
    pub fn case(&self) -> ScriptCase {
        let (mut terms, mut model, mut copies) =
            (Terms::default(), Model::new(), FxHashMap::default());
        for id in self.terms.reachable([self.root]) {
            let Term { head, args, sort, .. } = self.terms[id].clone();
            let copy = if let Head::Symbol(symbol) = head {
                let name = ["x", "y", "z"]
                    .get(model.len())
                    .map_or(format!("x{}", model.len()), |&name| name.into());
                let value = or_zero(&self.model, &symbol, &[]);
                model.extend(value.map(|value| ((name.as_str().into(), Vec::new()), value)));
                terms.variable(&name, sort)
            } else {
                terms.add(head, &Vec::from_iter(args.iter().map(|arg| copies[arg])), sort)
            };
            copies.insert(id, copy);
        }
        ScriptCase::read(Batch::simplifications(&terms, &[copies[&self.root]]), &model)
    }

    /// Keeps the value of each part, so it takes only a few tries of `fails`.
    pub fn generalise(&mut self, mut fails: impl FnMut(&Terms, TermId, &Model) -> bool) {
        let is_operator = |&id: &TermId| {
            !self.terms[id].args.is_empty() && !matches!(self.terms[id].sort, Sort::Array(_))
        };
        let mut below = self.terms.reachable([self.root]).into_iter().filter(is_operator);
        self.root = below.find(|&id| fails(&self.terms, id, &self.model)).unwrap_or(self.root);
        self.root = self.plainest_use(&mut fails).unwrap_or(self.root);

        let mut attempt = |this: &mut Self, old: TermId, new: TermId, only: Option<usize>| {
            let root = replaced(&mut this.terms, this.root, [old, new], &mut { only });
            if root != this.root && fails(&this.terms, root, &this.model) {
                this.root = root;
            }
        };
        let parts = self.terms.reachable([self.root]);
        let evaluation = self.evaluate();
        // Outer parts come first, so an inner one is still itself at its turn.
        for &part in parts.iter().rev().skip(1) {
            let (Some(value), sort) = (evaluation.value(part), self.terms[part].sort.clone())
            else {
                continue;
            };
            if !matches!(self.terms[part].head, Head::Symbol(_)) {
                let new = self.new_variable(value, &sort);
                attempt(self, part, new, None);
            }
            if !self.terms[part].args.is_empty() && value.plain_sort().is_some() {
                let literal = self.terms.literal(value.clone(), sort);
                attempt(self, part, literal, None);
            }
        }
        let evaluation = self.evaluate();
        for leaf in self.terms.reachable([self.root]) {
            let (uses, sort) = (self.uses(self.root, leaf), self.terms[leaf].sort.clone());
            let is_repeated = self.terms[leaf].args.is_empty() && uses > 1;
            let Some(value) = evaluation.value(leaf).filter(|_| is_repeated) else { continue };
            for occurrence in (0..uses).rev() {
                let new = self.new_variable(value, &sort);
                attempt(self, leaf, new, Some(occurrence));
            }
        }
    }

    /// Each of its operators alone, on new variables that have the values of its operands.
    pub fn bare_operators(&self) -> impl Iterator<Item = Self> {
        let evaluation = self.evaluate();
        let parts = self.terms.reachable([self.root]).into_iter().map(|id| &self.terms[id]);
        let is_operator =
            |term: &&Term| !term.args.is_empty() && !matches!(term.sort, Sort::Array(_));
        parts.filter(is_operator).filter_map(move |Term { head, args, sort, .. }| {
            let mut bare = Self { terms: Terms::default(), root: self.root, model: Model::new() };
            let operand = |&arg: &TermId| match evaluation.value(arg)? {
                mode @ Value::Rounding(_) => Some(bare.terms.literal(mode.clone(), Sort::Rounding)),
                value => Some(bare.new_variable(value, &self.terms[arg].sort)),
            };
            let args = args.iter().map(operand).collect::<Option<Vec<_>>>()?;
            bare.root = bare.terms.add(head.clone(), &args, sort.clone());
            Some(bare)
        })
    }

    /// An operator may give the right value in a spoilt form, as with stray bits above its width. That fails under many
    /// other operators, so it is shown under the first of a few plain ones.
    fn plainest_use(
        &mut self,
        mut fails: impl FnMut(&Terms, TermId, &Model) -> bool,
    ) -> Option<TermId> {
        let evaluation = self.evaluate();
        let mut parts = self.terms.reachable([self.root]);
        parts.retain(|&id| id != self.root && !self.terms[id].args.is_empty());
        for part in parts {
            let twin = self.new_variable(evaluation.value(part)?, &self.terms[part].sort.clone());
            let other = self.new_variable(evaluation.value(part)?, &self.terms[part].sort.clone());
            for operator in [Operator::Equal, Operator::Ugt, Operator::Ult] {
                if let [Some(on_part), Some(on_twin)] =
                    [part, twin].map(|id| self.terms.application(operator, &[], &[id, other]))
                    && fails(&self.terms, on_part, &self.model)
                    && !fails(&self.terms, on_twin, &self.model)
                {
                    return Some(on_part);
                }
            }
        }
        None
    }

    /// Without its widths and numbers. A variable is `_`, or `x` if it comes again.
    pub fn shape(&self) -> String {
        self.shape_of(self.root)
    }

    /// The machine word, if any, that some part exceeds.
    pub fn wider_than(&self) -> u32 {
        let widths =
            self.terms.reachable([self.root]).into_iter().map(|id| width(&self.terms[id].sort));
        let widest = widths.max().unwrap_or(0);
        [128, 64, 32].into_iter().find(|&word| widest > word).unwrap_or(0)
    }

    fn shape_of(&self, id: TermId) -> String {
        use Operator::*;
        let mut operands =
            Vec::from_iter(self.terms[id].args.iter().map(|&arg| self.shape_of(arg)));
        let name = match self.terms[id].head {
            Head::Symbol(_) => return if self.uses(self.root, id) > 1 { "x" } else { "_" }.into(),
            Head::Literal(_) => return "C".into(),
            // Most tools make one operator of the two.
            Head::Operator(operator @ (Ugt | Uge | Sgt | Sge), _) => {
                operands.reverse();
                operator.name().replace('g', "l")
            }
            Head::Operator(operator, _) => {
                if operator.in_kquery().is_some_and(|op| op.commutes()) {
                    operands.sort();
                }
                operator.on_bits().name().into()
            }
            Head::Builtin(ref builtin) => builtin.name().into(),
            _ => "const".into(),
        };
        format!("({name} {})", operands.join(" "))
    }

    fn evaluate(&self) -> Evaluation {
        self.terms.evaluate([self.root], |symbol, operands| or_zero(&self.model, symbol, operands))
    }

    fn uses(&self, within: TermId, part: TermId) -> usize {
        let below = self.terms[within].args.iter().map(|&arg| self.uses(arg, part));
        usize::from(within == part) + below.sum::<usize>()
    }

    fn new_variable(&mut self, value: &Value, sort: &Sort) -> TermId {
        let name = format!("v!{}", self.model.len());
        self.model.insert((name.as_str().into(), Vec::new()), value.clone());
        self.terms.variable(&name, sort.clone())
    }
}

/// `id` with `new` for `old`: everywhere, or `only` after so many occurrences.
fn replaced(
    terms: &mut Terms,
    id: TermId,
    [old, new]: [TermId; 2],
    only: &mut Option<usize>,
) -> TermId {
    if id == old {
        let is_due = only.is_none_or(|earlier| earlier == 0);
        *only = only.map(|earlier| earlier.wrapping_sub(1));
        return if is_due { new } else { old };
    }
    let mut term = terms[id].clone();
    term.args.iter_mut().for_each(|arg| *arg = replaced(terms, *arg, [old, new], only));
    terms.add(term.head, &term.args, term.sort)
}
