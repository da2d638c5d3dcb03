//! Reads over writes, at indices that may or may not be the same.

use kquery::{Array, Bv, Endian, Id, Op};

use crate::builder::QueryBuilder;

impl QueryBuilder<'_, '_> {
    pub fn read(&mut self, width: u32, with_writes: bool, depth: u32) -> Id {
        let count = self.dice.pick(&[1, 1, 1, 1, 1, 1, 2, 4]);
        let count = if width.is_multiple_of(count) { count } else { 1 };
        let mut version = self.version(width / count);
        for _ in 0..if with_writes { self.dice.pick(&[1, 1, 2, 2, 3, 4]) } else { 0 } {
            let index = self.index(version, depth);
            let value = self.stored_value(index, version, depth);
            version = self.dag.apply(Op::Write, &[index, value, version]);
            self.versions.push(version);
        }
        let (index, endian) =
            (self.index(version, depth), self.dice.pick(&[Endian::Little, Endian::Big]));
        self.dag.read_cells(endian, count as usize, index, version)
    }

    /// Often an index that `version` was written at, or one close to it.
    fn index(&mut self, version: Id, depth: u32) -> Id {
        let domain = self.dag.array(version).map_or(32, Array::domain);
        let writes = std::iter::successors(Some(version), |&id| self.dag.args(id).last().copied());
        let written: Vec<Id> = writes.filter_map(|id| self.dag.args(id).first().copied()).collect();
        match (self.dice.within(0..=11), self.dice.try_pick(&written)) {
            (0 | 1, Some(index)) => index,
            (2, Some(index)) => self.partner(Op::Read, index, 0),
            (3, Some(index)) => {
                let (op, step) =
                    (self.dice.pick(&[Op::Add, Op::Add, Op::Or]), self.constant(domain));
                self.dag.apply(op, &[index, step])
            }
            // The same cell, if only the low bits are compared.
            (4, Some(index)) if let Some(value) = self.dag.value(index) => {
                let high = self.dice.pick(&[8, 16, 32, 64, domain - 1]).min(domain - 1);
                let high = num_bigint::BigUint::from(1u8) << high;
                self.dag.constant(Bv::new(domain, value.unsigned() ^ high))
            }
            // Small constants collide, and land on both sides of an array's end.
            (5 | 6, _) => self.dag.constant(Bv::new(domain, self.dice.within(0..=4))),
            (7, _) => self.constant(domain),
            (8, _) => self.term(domain, depth.min(1), Op::Read),
            _ => self.variable(domain),
        }
    }

    /// Now and then what the cell, or its like in another version, holds already.
    fn stored_value(&mut self, index: Id, version: Id, depth: u32) -> Id {
        let (range, root) = (self.dag.width(version), self.dag.root(version));
        match self.dice.within(0..=9) {
            0 => {
                let mut versions = self.versions.clone();
                versions.retain(|&other| self.dag.root(other) == root);
                let source = self.dice.try_pick(&versions).unwrap_or(version);
                let index = if self.dice.percent(60) { index } else { self.index(version, 0) };
                self.dag.apply(Op::Read, &[index, source])
            }
            1..4 => self.constant(range),
            _ => self.term(range, depth.min(1), Op::Write),
        }
    }

    fn version(&mut self, range: u32) -> Id {
        let mut earlier = self.versions.clone();
        earlier.retain(|&id| self.dag.width(id) == range);
        match self.dice.try_pick(&earlier) {
            Some(version) if self.dice.percent(70) => version,
            _ => {
                let usual = self.width();
                let domain = self.dice.pick(&[usual, usual, usual, 2, 32]);
                self.array(domain, range)
            }
        }
    }

    pub fn array(&mut self, domain: u32, range: u32) -> Id {
        let (name, size) = (self.array_name(), self.dice.within(1..=1 << domain.min(3)));
        let array = if self.dice.percent(20) {
            let cells: Vec<Bv> = (0..size).map(|_| self.value(range)).collect();
            Array::constant(name, domain, range, &cells)
        } else {
            Array::symbolic(name, domain, range, size.into())
        };
        let array = self.dag.declare(array);
        self.versions.push(array);
        array
    }
}
