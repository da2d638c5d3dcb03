//! A tool that has every operator, in which a test can plant a fault.

use kqfuzz_judge::{Answer, Application, Assignment, Bv, Operator, Tool};
use kquery::script::{Head, Sort, Symbol, TermId, Terms, Value};

pub trait Fault: Default + 'static {
    const EVALUATES: bool = true;
    /// A solver tries all inputs, so it takes only few bits.
    const SOLVES: bool = false;

    fn operator(_it: &Application<TermId>) -> Option<Operator> {
        None
    }

    fn rewrite(&mut self, _terms: &mut Terms, _term: TermId) -> Option<TermId> {
        None
    }

    fn answer(_terms: &Terms, _condition: TermId, answer: Answer) -> Answer {
        answer
    }
}

/// It takes only terms that are well typed in SMT-LIB, and panics on others.
#[derive(Default)]
pub struct Mirror<F>(Terms, F);

pub fn operator(terms: &Terms, term: TermId) -> Option<(Operator, Vec<TermId>)> {
    let Head::Operator(operator, _) = terms[term].head else { return None };
    Some((operator, terms[term].args.to_vec()))
}

pub fn number(terms: &Terms, term: TermId) -> Option<Bv> {
    if let Head::Literal(value) = &terms[term].head { value.to_bits() } else { None }
}

impl<F> Mirror<F> {
    fn symbol(&mut self, name: &str, range: Sort) -> TermId {
        let symbol = Symbol { name: name.into(), domain: Vec::new(), range: range.clone() };
        self.0.add(Head::Symbol(symbol.into()), &[], range)
    }
}

impl<F: Fault> Tool for Mirror<F> {
    type Term = TermId;

    fn variable(&mut self, name: &str, width: u32) -> Option<TermId> {
        (!F::SOLVES || width <= 3).then(|| self.symbol(name, Sort::Bits(width)))
    }

    fn constant(&mut self, value: &Bv) -> TermId {
        self.0.literal(Value::Bits(value.clone()), Sort::Bits(value.width()))
    }

    fn boolean(&mut self, truth: bool) -> Option<TermId> {
        Some(self.0.literal(Value::Bool(truth), Sort::Bool))
    }

    fn array(&mut self, name: &str, index: u32, cell: u32) -> Option<TermId> {
        (!F::SOLVES).then(|| self.symbol(name, Sort::array(Sort::Bits(index), Sort::Bits(cell))))
    }

    fn constant_array(&mut self, index: u32, cell: &TermId) -> Option<TermId> {
        let sort = Sort::array(Sort::Bits(index), self.0[*cell].sort.clone());
        Some(self.0.add(Head::ConstantArray, &[*cell], sort))
    }

    fn apply(&mut self, it: Application<TermId>) -> Option<TermId> {
        let operator = F::operator(&it).unwrap_or(it.operator);
        Some(self.0.application(operator, it.indices, it.operands).expect("it is well typed"))
    }

    fn evaluate(&mut self, term: &TermId, inputs: &Assignment<TermId>) -> Option<Bv> {
        let evaluation = self.0.evaluate([*term], |symbol, _| match &symbol.range {
            Sort::Array(_) => {
                let (cells, bits) =
                    (inputs.array(&symbol.name), |bits: &Bv| Value::Bits(bits.clone()));
                let mut blank = Terms::default();
                let usual = blank.literal(bits(cells.usual()), Sort::Bits(cells.usual().width()));
                let filled = blank.add(Head::ConstantArray, &[usual], symbol.range.clone());
                let Value::Array(table) =
                    blank.evaluate([filled], |_, _| None).value(filled)?.clone()
                else {
                    return None;
                };
                let store = |table: kquery::script::Table, (index, _)| {
                    table.store(bits(index), bits(cells.get(index)))
                };
                Some(cells.others().fold((*table).clone(), store).into())
            }
            _ => Some(Value::Bits(inputs[&symbol.name].clone())),
        });
        evaluation.value(*term)?.to_bits().filter(|_| F::EVALUATES)
    }

    fn simplify(&mut self, term: &TermId) -> Option<TermId> {
        let own = self.0[*term].clone();
        let args = Vec::from_iter(own.args.iter().filter_map(|arg| self.simplify(arg)));
        let term = self.0.add(own.head, &args, own.sort);
        Some(self.1.rewrite(&mut self.0, term).unwrap_or(term))
    }

    fn solve(&mut self, condition: &TermId, variables: &[TermId]) -> Option<Answer> {
        (F::SOLVES && variables.len() <= 2).then_some(())?;
        let terms = &self.0;
        let model = (0..1 << (3 * variables.len())).find_map(|number: u32| {
            let value = |(position, &id): (usize, &TermId)| {
                Bv::new(terms[id].sort.width().unwrap(), number >> (3 * position))
            };
            let values = Vec::from_iter(variables.iter().enumerate().map(value));
            let evaluation = terms.evaluate([*condition], |symbol, _| {
                let is_it =
                    |&id: &TermId| matches!(&terms[id].head, Head::Symbol(own) if **own == *symbol);
                Some(Value::Bits(values[variables.iter().position(is_it)?].clone()))
            });
            evaluation.truth(*condition).unwrap().then_some(values)
        });
        Some(F::answer(
            terms,
            *condition,
            model.map_or(Answer::Unsat, |values| Answer::Sat(Some(values))),
        ))
    }
}
