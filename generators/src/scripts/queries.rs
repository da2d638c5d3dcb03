//! A query as a script, with its arrays in one of their spellings.

use std::collections::BTreeSet;
use std::sync::Arc;

use kquery::script::{Encoding, Head, Operator, Problem, Sort, Symbol, TermId, Value};
use kquery::{Array, Bv, Inputs, Op, Query, Term};
use rustc_hash::FxHashMap;

use super::Draft;
use super::builder::Builder;
use super::synonyms::Habits;
use super::vocabulary::Feature;
use crate::Case;
use crate::circuit::gates;

/// So many of the values that a case asks for are pinned, up to so many gates.
const MOST_PINNED: usize = 12;
const MOST_GATES: u64 = 3000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Arrays {
    /// A cell at a known index is a variable, as in the usual spelling.
    Variables,
    /// Every cell is selected from its array.
    Selections,
    /// Every array is a function, and a read over stores is a chain of `ite`.
    Functions,
}

/// Copies the terms of a query's usual script.
struct Import<'a> {
    query: &'a Query,
    encoding: Encoding,
    inputs: &'a Inputs,
    arrays: Arrays,
}

impl Builder<'_, '_, '_> {
    pub fn respell(mut self, case: &Case) -> Draft {
        let query =
            if self.dice.percent(35) { self.pinned_query(case) } else { case.query.clone() };
        let mut case = Case::new(
            query.edit(|_, parts| (parts.values, parts.arrays) = Default::default()),
            case.inputs.clone(),
        );
        if self.vocabulary.has(Feature::Arrays) && self.dice.percent(50) {
            case = with_stored_contents(&case);
        }
        let arrays = match self.dice.within(0..=9) {
            0 | 1 if self.vocabulary.has(Feature::Functions) => Arrays::Functions,
            2 | 3 if self.vocabulary.has(Feature::Arrays) => Arrays::Selections,
            _ => Arrays::Variables,
        };
        let import = Import {
            encoding: Encoding::new(&case.query),
            query: &case.query,
            inputs: &case.inputs,
            arrays,
        };
        let Problem { terms, assertions: roots, .. } = &import.encoding.problem;
        let (habits, mut copies) = (Habits::new(&mut self.dice), FxHashMap::default());
        for id in terms.reachable(roots.iter().copied()) {
            let term = &terms[id];
            let args = Vec::from_iter(term.args.iter().map(|arg| copies[arg]));
            let copy = self.terms.add(term.head.clone(), &args, term.sort.clone());
            let copy = import.respelled(&mut self, copy);
            copies.insert(id, self.synonym(copy, &habits));
        }
        let facts = Vec::from_iter(roots.iter().map(|root| copies[root]));
        let truth = self.terms.literal(Value::Bool(true), Sort::Bool);
        self.swarm.arrays.clear();
        self.script(facts.clone(), |builder| {
            let fact = builder.dice.try_pick(&facts).unwrap_or(truth);
            builder.opposite(fact)
        })
    }

    /// It fixes the inputs of some of the terms whose values `case` asks for, and asserts those values.
    fn pinned_query(&mut self, case: &Case) -> Query {
        let dag = case.query.dag();
        let mut terms = Vec::new();
        for term in self.dice.several(
            MOST_PINNED as u32..=MOST_PINNED as u32,
            &Vec::from_iter(case.query.parts().expressions()),
        ) {
            let is_affordable = gates(dag, terms.iter().copied().chain([term])) <= MOST_GATES;
            terms.extend((terms.is_empty() || is_affordable).then_some(term));
        }
        let query = Query::asking_for(dag, terms);
        let evaluation = query.evaluate(&case.inputs);
        query.edit(|dag, parts| {
            (parts.constraints, parts.goal) = (evaluation.pin_inputs(dag), dag.constant(false));
            for &term in &parts.values {
                let value = dag.constant(evaluation.value(term).clone());
                parts.constraints.push(dag.apply(Op::Eq, &[term, value]));
            }
        })
    }
}

/// The contents of each short array are a chain of stores, in place of assertions about its cells.
fn with_stored_contents(Case { query, inputs, .. }: &Case) -> Case {
    let mut renamed = inputs.clone();
    let query = query.rewrite(|dag, id, _| {
        let Term::Array(array) = query.dag().term(id) else { return None };
        (1..=16).contains(&array.contents().len()).then_some(())?;
        let name = format!("{}_blank", array.name());
        for (_, index, cell) in inputs.cells().filter(|cell| cell.0 == array.name()) {
            renamed.set(&name, index.clone(), cell.clone());
        }
        let blank = dag.declare(Array::symbolic(name, array.domain(), array.range(), 0));
        let cells = (0u64..).zip(array.contents()).take(1 << array.domain().min(8));
        Some(cells.fold(blank, |version, (index, cell)| {
            let operands =
                [dag.constant(Bv::new(array.domain(), index)), dag.constant(cell.clone()), version];
            dag.apply(Op::Write, &operands)
        }))
    });
    Case::new(query, renamed)
}

impl Import<'_> {
    /// `term`, whose operands are respelled already.
    fn respelled(&self, builder: &mut Builder<'_, '_, '_>, term: TermId) -> TermId {
        let args = builder.args(term);
        match builder.terms[term].head.clone() {
            Head::Symbol(symbol) => self.symbol(builder, &symbol).unwrap_or(term),
            Head::Operator(Operator::Select, _) => self.cell(builder, args[0], args[1]),
            Head::Operator(Operator::Store, _) => {
                over_a_constant_array(builder, term).unwrap_or(term)
            }
            _ => term,
        }
    }

    /// Plants the case's input in `symbol`, and gives what stands for it, if that is another term.
    fn symbol(&self, builder: &mut Builder<'_, '_, '_>, symbol: &Symbol) -> Option<TermId> {
        let (name, index) = self.encoding.meaning(&symbol.name)?;
        let (_, array) = self.query.arrays().find(|(_, array)| array.name() == name)?;
        let sort = Sort::array(Sort::Bits(array.domain()), Sort::Bits(array.range()));
        if let (Some(index), Arrays::Variables) = (index, self.arrays) {
            let value = self.inputs.get(array, &index.unsigned())?;
            builder.model.insert((symbol.name.clone(), Vec::new()), Value::Bits(value));
            return None;
        }
        let position = self.query.arrays().position(|(_, other)| other.name() == name)?;
        let name = Arc::<str>::from(format!("array{position}"));
        let Value::Array(blank) = Value::numbered(&sort, 0)? else { return None };
        let mut table = Arc::unwrap_or_clone(blank);
        let declared = (0u64..)
            .map(|index| Bv::new(array.domain(), index))
            .zip(array.contents().iter().cloned());
        let given = self.inputs.cells().filter(|cell| cell.0 == array.name());
        let given = given.map(|(_, index, cell)| {
            (Bv::new(array.domain(), index.clone()), Bv::new(array.range(), cell.clone()))
        });
        for (index, cell) in given.chain(declared) {
            builder.model.insert(
                (name.clone(), vec![Value::Bits(index.clone())]),
                Value::Bits(cell.clone()),
            );
            table = table.store(Value::Bits(index), Value::Bits(cell));
        }
        builder.model.insert((name.clone(), Vec::new()), table.into());
        let whole = builder.call(&Symbol { name, domain: Vec::new(), range: sort }.into(), &[]);
        let index = index.clone().map(|index| builder.bits(index));
        Some(index.map_or(whole, |index| self.cell(builder, whole, index)))
    }

    fn cell(&self, builder: &mut Builder<'_, '_, '_>, mut array: TermId, index: TermId) -> TermId {
        if self.arrays != Arrays::Functions {
            return builder.apply(Operator::Select, &[array, index]);
        }
        let mut stores = Vec::new();
        while let [older, at, cell] = builder.args(array)[..] {
            stores.push((at, cell));
            array = older;
        }
        let [domain, range] = builder.sorts_in(array);
        let unwritten = match builder.terms[array].head.clone() {
            Head::Symbol(symbol) => builder.call(
                &Symbol { name: symbol.name.clone(), domain: vec![domain], range }.into(),
                &[index],
            ),
            _ => builder.args(array)[0],
        };
        stores.into_iter().rfold(unwritten, |older, (at, cell)| {
            let is_hit = builder.apply(Operator::Equal, &[at, index]);
            builder.apply(Operator::Ite, &[is_hit, cell, older])
        })
    }
}

/// If the stores of `chain` cover the domain, what is under them does not matter. The first, if it is a literal, can fill it.
fn over_a_constant_array(builder: &mut Builder<'_, '_, '_>, chain: TermId) -> Option<TermId> {
    let (mut array, mut stores) = (chain, Vec::new());
    while let [older, at, cell] = builder.args(array)[..] {
        stores.push((builder.number(at)?, at, cell));
        array = older;
    }
    let (first, _, filling) = stores.pop().filter(|store| builder.number(store.2).is_some())?;
    let indices = BTreeSet::from_iter(stores.iter().map(|store| &store.0).chain([&first]));
    let covers = first.width() < 8 && indices.len() == 1 << first.width();
    (covers && builder.vocabulary.has(Feature::ConstantArrays)).then(|| {
        let filled = builder.terms.add(Head::ConstantArray, &[filling], builder.sort(chain));
        stores.iter().rfold(filled, |array, &(_, at, cell)| {
            builder.apply(Operator::Store, &[array, at, cell])
        })
    })
}
