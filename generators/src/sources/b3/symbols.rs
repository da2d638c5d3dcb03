//! What is uninterpreted in B3, as arrays. A function's operands, side by side, are its index.

use std::collections::BTreeMap;

use kquery::{Array, Bv, Id, Inputs, Op};
use num_bigint::{BigInt, BigUint};

use super::interpret::World;
use super::{Tree, Type};
use crate::sources::exact::{Exact, Exactly, width_of};
use crate::sources::program::{Lowered, Style};

/// A type that no quantifier counts needs only more values than a query has terms.
const ELEMENT_BITS: u32 = 32;

pub(super) struct Symbols<'a> {
    tree: &'a Tree<'a>,
    pub int_bits: u32,
    /// By symbol, the widths of its operands in an index.
    pub widths: BTreeMap<usize, Vec<u32>>,
    /// Whether an operand was wider than that, so that the lowering must start again.
    pub has_widened: bool,
    arrays: BTreeMap<usize, Id>,
    /// By quantified type: its greatest value, which is an input too.
    pub lasts: BTreeMap<usize, Exact>,
}

impl<'a> Symbols<'a> {
    pub fn new(tree: &'a Tree<'a>, int_bits: u32, widths: BTreeMap<usize, Vec<u32>>) -> Self {
        Self {
            tree,
            int_bits,
            widths,
            has_widened: false,
            arrays: BTreeMap::new(),
            lasts: BTreeMap::new(),
        }
    }

    pub fn has_integers(&self) -> bool {
        self.arrays.keys().any(|&symbol| self.tree.symbols[symbol].result == Type::Int)
    }

    pub fn style(&self, kind: Type) -> Style {
        match kind {
            Type::Bool => Style::Truth,
            Type::Int => Style::Number,
            Type::Declared(_) => Style::Element(self.tree.type_name(kind).into()),
        }
    }

    pub fn width(&self, kind: Type) -> u32 {
        match kind {
            Type::Bool => 1,
            Type::Declared(position) if !self.tree.types[position].is_quantified => ELEMENT_BITS,
            Type::Int | Type::Declared(_) => self.int_bits,
        }
    }

    pub fn last(&mut self, lowered: &mut Lowered, kind: Type) -> Option<Exact> {
        let Type::Declared(position) = kind else { return None };
        let declared =
            Some(&self.tree.types[position]).filter(|declared| declared.is_quantified)?;
        if !self.lasts.contains_key(&position) {
            let last = Exact::unsigned(
                lowered.dag.variable(format!("{}.last", declared.name), self.int_bits),
                self.int_bits,
            );
            lowered.show(format!("the last {}", declared.name), &[], &last, self.style(kind));
            self.lasts.insert(position, last);
            // A tagged function makes values exist, whether or not it is mentioned.
            let tagged = self
                .tree
                .symbols
                .iter()
                .enumerate()
                .filter(|(_, symbol)| symbol.tagger.is_some() && symbol.result == kind);
            for (position, symbol) in tagged {
                let zeros = vec![lowered.dag.number(0); symbol.parameters.len()];
                self.apply(lowered, position, &zeros);
            }
        }
        self.lasts.get(&position).cloned()
    }

    pub fn apply(&mut self, lowered: &mut Lowered, position: usize, operands: &[Exact]) -> Exact {
        let symbol = &self.tree.symbols[position];
        let needs = symbol.parameters.iter().zip(operands).map(|(&kind, operand)| match kind {
            Type::Int => operand.signed_width().max(self.int_bits),
            _ => self.width(kind),
        });
        let (needs, width) = (Vec::from_iter(needs), self.width(symbol.result));
        let widths = self.widths.entry(position).or_insert(needs.clone());
        let array = *self.arrays.entry(position).or_insert_with(|| {
            let domain = if widths.is_empty() { 32 } else { widths.iter().sum() };
            lowered.dag.declare(Array::symbolic(&symbol.array, domain, width, 1))
        });
        let dag = &mut lowered.dag;
        self.has_widened |= widths.iter().zip(&needs).any(|(width, need)| width < need);
        widths.iter_mut().zip(needs).for_each(|(width, need)| *width = need.max(*width));

        let parts = Vec::from_iter(
            operands.iter().zip(widths.iter()).map(|(operand, &width)| dag.bits(operand, width)),
        );
        let index = parts
            .into_iter()
            .reduce(|high, low| dag.apply(Op::Concat, &[high, low]))
            .filter(|_| !self.has_widened);
        let domain = dag.array(array).map_or(0, Array::domain);
        let index = index.unwrap_or_else(|| dag.constant(Bv::new(domain, 0)));
        let cell = dag.apply(Op::Read, &[index, array]);

        let mut value = if symbol.result == Type::Int {
            Exact::signed(cell, width)
        } else {
            Exact::unsigned(cell, width)
        };
        if let Some(last) = self.last(lowered, symbol.result) {
            let (exists, first) =
                (lowered.dag.compare(Op::Ule, &value, &last), lowered.dag.number(0));
            value = lowered.dag.choose(&exists, &value, &first);
        }
        if let Some(tagger) = symbol.tagger {
            let (tag, own) =
                (self.apply(lowered, tagger, &[value.clone()]), lowered.dag.number(position));
            let is_tagged = lowered.dag.compare(Op::Eq, &tag, &own);
            lowered.assume(&is_tagged);
        }
        value
    }

    /// Makes the application a line of a counterexample.
    pub fn show(
        &self,
        lowered: &mut Lowered,
        position: usize,
        operands: Vec<Exact>,
        value: &Exact,
    ) {
        let symbol = &self.tree.symbols[position];
        let styled =
            operands.into_iter().zip(symbol.parameters.iter().map(|&kind| self.style(kind)));
        lowered.show(
            symbol.spelling.clone(),
            &Vec::from_iter(styled),
            value,
            self.style(symbol.result),
        );
    }

    /// The cells that stand for `world`.
    pub fn inputs(&self, world: &World) -> Inputs {
        let mut inputs = Inputs::default();
        for ((spelling, operands), value) in &world.values {
            let mut used = self
                .widths
                .iter()
                .map(|(&position, widths)| (&self.tree.symbols[position], widths));
            let Some((symbol, widths)) = used.find(|(symbol, _)| symbol.spelling == *spelling)
            else {
                continue;
            };
            // The world may know operands that this query cannot reach. Cut short, they would take another's cell.
            let mut parameters = symbol.parameters.iter().zip(operands).zip(widths);
            if parameters.any(|((&kind, operand), &width)| {
                kind == Type::Int && width_of(&(-1).into(), operand) > width
            }) {
                continue;
            }
            let append = |index: BigUint, (operand, &width): (&BigInt, &u32)| {
                index << width | Bv::new(width, operand.clone()).unsigned()
            };
            let index = operands.iter().zip(widths).fold(BigUint::ZERO, append);
            inputs.set(
                &symbol.array,
                index,
                Bv::new(self.width(symbol.result), value.clone()).unsigned(),
            );
        }
        for &position in self.lasts.keys() {
            inputs.set(
                &format!("{}.last", self.tree.types[position].name),
                BigUint::ZERO,
                (world.size - 1).into(),
            );
        }
        inputs
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sources::b3::Lowering;
    use crate::sources::b3::parse::tree;

    #[test]
    fn an_operand_out_of_reach_takes_no_cell() {
        let text = "function f(n: int): int check f(1) == 0";
        let (tree, statements) = tree(text);
        let values =
            [(1, 1), (5, 0)].map(|(n, value)| (("f({})".into(), vec![n.into()]), value.into()));
        let world = World { int_bits: 2, size: 2, values: values.into() };
        let inputs =
            Lowering::of(&tree, &statements.conditions(text), 2).unwrap().symbols.inputs(&world);
        assert!(inputs.cells().eq([("f", &1u8.into(), &1u8.into())]));
    }
}
