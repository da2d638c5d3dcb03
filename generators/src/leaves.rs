//! The constants and inputs at the leaves of terms.

use kquery::{Array, Bv, Endian, Id, Op};

use crate::builder::QueryBuilder;
use crate::values::{self, Landmark};

impl QueryBuilder<'_, '_> {
    /// A constant for `op` to combine with `term`, often related to one that `term` has.
    pub fn constant_beside(&mut self, op: Op, term: Id) -> Id {
        let width = self.dag.width(term);
        let nearby = self.dag.args(term).iter().chain([&term]).find_map(|&id| self.dag.value(id));
        let is_shift = matches!(op, Op::Shl | Op::LShr | Op::AShr);
        let value = match nearby {
            Some(other) if self.dice.percent(60) => values::related(&mut self.dice, width, other),
            _ if is_shift && self.dice.percent(50) => {
                Landmark::Distance.near(&mut self.dice, width)
            }
            _ => self.value(width),
        };
        self.dag.constant(value)
    }

    pub fn constant(&mut self, width: u32) -> Id {
        let value = self.value(width);
        self.dag.constant(value)
    }

    pub fn value(&mut self, width: u32) -> Bv {
        let value = match self.dice.try_pick(&self.constants) {
            Some(other) if self.dice.percent(15) => values::related(&mut self.dice, width, &other),
            _ => self.dice.pick(&self.swarm.landmarks).near(&mut self.dice, width),
        };
        self.constants.push(value.clone());
        value
    }

    pub fn variable(&mut self, width: u32) -> Id {
        let known = self.of_width(&self.variables, width);
        let position = self.dice.within(0..=self.swarm.variables as u32 - 1) as usize;
        known.get(position).copied().unwrap_or_else(|| self.new_variable(width))
    }

    /// An input: one cell, or now and then several bytes, as KLEE reads one.
    pub fn new_variable(&mut self, width: u32) -> Id {
        let is_bytes = width.is_multiple_of(8) && width <= 64 && self.dice.percent(15);
        let range = if is_bytes { 8 } else { width };
        let array = Array::symbolic(self.array_name(), 32, range, (width / range).into());
        let (array, first) = (self.dag.declare(array), self.dag.constant(Bv::new(32, 0)));
        self.versions.extend(is_bytes.then_some(array));
        let variable = self.dag.read_cells(Endian::Little, (width / range) as usize, first, array);
        self.variables.push(variable);
        variable
    }

    pub fn array_name(&mut self) -> String {
        self.arrays_named += 1;
        format!("a{}", self.arrays_named - 1)
    }
}
