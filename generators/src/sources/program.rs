//! A source program, and how to read its values out of the query that it was lowered to.

use std::collections::BTreeSet;

use kquery::{Dag, Evaluation, Id, Inputs, Op, Parts, Query, Verdict};
use num_bigint::BigInt;

use super::exact::Exact;
use crate::Case;
use crate::circuit::gates;

/// A larger query has its inputs fixed, so that no solver spends seconds on it.
const MOST_GATES_SEARCHED: u64 = 2500;

#[derive(Clone, PartialEq, Eq)]
pub struct Program {
    /// Also the extension of its file.
    pub language: &'static str,
    pub text: String,
    /// For [`case`](super::case). It is empty if the program was read.
    pub recipe: Vec<u8>,
    /// Asks for every term that is shown or claimed.
    pub terms: Query,
    shown: Vec<Shown>,
    claims: Vec<Claim>,
    /// What a verdict of either kind takes for granted.
    pub(super) caveats: Vec<(Verdict, String)>,
}

/// A construct to which the lowering gives another value than the interpreter.
pub struct Disagreement {
    pub construct: &'static str,
    pub text: String,
    pub interpreted: BigInt,
    pub lowered: BigInt,
}

/// How a value is written in the source.
#[derive(Clone, PartialEq, Eq)]
pub enum Style {
    Truth,
    Number,
    /// Of the declared type with this name.
    Element(String),
}

/// One of the program's `terms`.
#[derive(Clone, PartialEq, Eq)]
struct Reading {
    position: usize,
    is_signed: bool,
    style: Style,
}

/// A line of a counterexample. Each `{}` in its name stands for an operand.
#[derive(Clone, PartialEq, Eq)]
struct Shown {
    name: String,
    operands: Vec<Reading>,
    value: Reading,
}

#[derive(Clone, PartialEq, Eq)]
struct Claim {
    construct: &'static str,
    text: String,
    term: Reading,
    interpreted: BigInt,
}

impl Program {
    /// The innermost one, if `inputs` are the case's own.
    pub fn disagreement(&self, inputs: &Inputs) -> Option<Disagreement> {
        let evaluation = self.terms.evaluate(inputs);
        self.claims.iter().find_map(|Claim { construct, text, term, interpreted }| {
            let lowered = self.number(&evaluation, term);
            (lowered != *interpreted).then(|| Disagreement {
                construct,
                text: text.clone(),
                interpreted: interpreted.clone(),
                lowered,
            })
        })
    }

    pub fn was_interpreted(&self) -> bool {
        !self.claims.is_empty()
    }

    /// Lines such as `x' = 3`, in the source's own names and values.
    pub fn describe(&self, inputs: &Inputs) -> Vec<String> {
        let evaluation = self.terms.evaluate(inputs);
        let write = |reading: &Reading| match (&reading.style, self.number(&evaluation, reading)) {
            (Style::Truth, number) => (number != BigInt::ZERO).to_string(),
            (Style::Number, number) => number.to_string(),
            (Style::Element(kind), number) => format!("{kind}#{number}"),
        };
        let line = |Shown { name, operands, value }: &Shown| {
            let name = operands
                .iter()
                .fold(name.clone(), |name, operand| name.replacen("{}", &write(operand), 1));
            format!("{name} = {}", write(value))
        };
        let mut seen = BTreeSet::new();
        self.shown.iter().map(line).filter(|line| seen.insert(line.clone())).collect()
    }

    /// The bound that this verdict rests on, if any.
    pub fn caveat(&self, verdict: Verdict) -> Option<&str> {
        self.caveats.iter().find(|(kind, _)| *kind == verdict).map(|(_, caveat)| caveat.as_str())
    }

    fn number(&self, evaluation: &Evaluation<'_>, reading: &Reading) -> BigInt {
        let value = evaluation.value(self.terms.parts().values[reading.position]);
        let (width, bits) = (value.width(), BigInt::from(value.unsigned()));
        if reading.is_signed && bits.bit(u64::from(width - 1)) {
            bits - (BigInt::from(1) << width)
        } else {
            bits
        }
    }
}

/// What a lowering has made so far.
#[derive(Default)]
pub struct Lowered {
    pub dag: Dag,
    pub constraints: Vec<Id>,
    pub outputs: Vec<Id>,
    terms: Vec<Id>,
    shown: Vec<Shown>,
    claims: Vec<Claim>,
}

impl Lowered {
    pub fn assume(&mut self, truth: &Exact) {
        self.constraints.extend((truth.low == BigInt::ZERO).then_some(truth.id));
    }

    /// Makes `name`, with the values of `operands` in place of each `{}`, a line of a counterexample.
    pub fn show(&mut self, name: String, operands: &[(Exact, Style)], value: &Exact, style: Style) {
        let operands =
            operands.iter().map(|(operand, style)| self.reading(operand, style.clone())).collect();
        let value = self.reading(value, style);
        self.shown.push(Shown { name, operands, value });
    }

    /// Records the interpreter's value for `term`. Operands must come before what is made of them.
    pub fn claim(
        &mut self,
        construct: &'static str,
        text: &str,
        term: &Exact,
        interpreted: impl Into<BigInt>,
    ) {
        let term = self.reading(term, Style::Number);
        self.claims.push(Claim {
            construct,
            text: text.into(),
            term,
            interpreted: interpreted.into(),
        });
    }

    pub fn finish(
        mut self,
        language: &'static str,
        text: String,
        goal: &Exact,
    ) -> (Query, Program) {
        let mut seen = BTreeSet::new();
        self.constraints.retain(|&id| seen.insert(id));
        let parts = Parts { values: self.outputs, ..Parts::new(self.constraints, goal.id) };
        let (query, terms) =
            (Query::new(&self.dag, &parts), Query::asking_for(&self.dag, self.terms));
        let (shown, claims) = (self.shown, self.claims);
        (
            query,
            Program {
                language,
                text,
                recipe: Vec::new(),
                terms,
                shown,
                claims,
                caveats: Vec::new(),
            },
        )
    }

    fn reading(&mut self, term: &Exact, style: Style) -> Reading {
        self.terms.push(term.id);
        Reading { position: self.terms.len() - 1, is_signed: term.is_signed(), style }
    }
}

/// The case of a program that was interpreted on `inputs`.
pub fn planted(
    (mut query, mut program): (Query, Program),
    inputs: Inputs,
    planted: Option<Verdict>,
) -> (Case, Program) {
    // A product with a small constant costs a solver about what a sum does.
    let sums = query.rewrite(|dag, id, args| {
        let is_small =
            |&arg: &Id| dag.value(arg).is_some_and(|value| value.unsigned().count_ones() <= 2);
        (dag.op(id) == Some(Op::Mul) && args.iter().any(is_small)).then(|| dag.apply(Op::Add, args))
    });
    let parts = sums.parts();
    if gates(sums.dag(), parts.constraints.iter().copied().chain([parts.goal]))
        > MOST_GATES_SEARCHED
    {
        let evaluation = query.evaluate(&inputs);
        query = query
            .edit(|dag, parts| drop(parts.constraints.splice(0..0, evaluation.pin_inputs(dag))));
        program.text += "// The query fixes every input.\n";
    }
    (Case { planted, ..Case::new(query, inputs) }, program)
}
