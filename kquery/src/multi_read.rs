//! The macros `ReadLSB` and `ReadMSB`: expanding them, and recognising their expansions.

use crate::{Bv, Dag, Id, Op, Term};

/// Which end of the result the cell at the lowest index fills.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endian {
    /// `ReadLSB`
    Little,
    /// `ReadMSB`
    Big,
}

impl Endian {
    pub(crate) fn macro_name(self) -> &'static str {
        match self {
            Endian::Little => "ReadLSB",
            Endian::Big => "ReadMSB",
        }
    }

    /// How far from the first index the cell is that stands `position` cells from the high end.
    fn distance(self, position: usize, count: usize) -> usize {
        match self {
            Endian::Little => count - 1 - position,
            Endian::Big => position,
        }
    }
}

impl Dag {
    /// Concatenates `count` cells of `version`, from `index` on. Indices wrap around.
    pub fn read_cells(&mut self, endian: Endian, count: usize, index: Id, version: Id) -> Id {
        let mut joined = None;
        for position in (0..count).rev() {
            let distance = endian.distance(position, count);
            let domain = self.width(index);
            let at = match self.value(index) {
                Some(first) => self.constant(Bv::new(domain, first.bits() + distance)),
                None if distance == 0 => index,
                None => {
                    let distance = self.constant(Bv::new(domain, distance));
                    self.apply(Op::Add, &[distance, index])
                }
            };
            let cell = self.apply(Op::Read, &[at, version]);
            joined = Some(joined.map_or(cell, |low| self.apply(Op::Concat, &[cell, low])));
        }
        joined.expect("at least one cell is read")
    }

    /// The byte order, index and version for which [`Dag::read_cells`] gives exactly `id`.
    pub fn as_read_cells(&self, id: Id) -> Option<(Endian, Id, Id)> {
        let Term::App(Op::Concat, &[first, _]) = self.term(id) else { return None };
        let Term::App(Op::Read, &[_, version]) = self.term(first) else { return None };
        let index_of = |cell: Id| match self.term(cell) {
            Term::App(Op::Read, &[index, from]) if from == version => Some(index),
            _ => None,
        };
        let mut indices = Vec::new();
        let mut rest = id;
        while let Term::App(Op::Concat, &[high, low]) = self.term(rest) {
            indices.push(index_of(high)?);
            rest = low;
        }
        indices.push(index_of(rest)?);

        let count = indices.len();
        [(Endian::Little, indices[count - 1]), (Endian::Big, indices[0])]
            .into_iter()
            .find(|&(endian, first)| {
                let mut cells = indices.iter().enumerate();
                cells.all(|(position, &at)| {
                    self.lies_at(at, first, endian.distance(position, count))
                })
            })
            .map(|(endian, first)| (endian, first, version))
    }

    fn lies_at(&self, index: Id, first: Id, distance: usize) -> bool {
        let domain = self.width(first);
        match (self.value(first), self.term(index)) {
            (Some(first), _) => {
                self.value(index) == Some(&Bv::new(domain, first.bits() + distance))
            }
            (None, _) if distance == 0 => index == first,
            (None, Term::App(Op::Add, &[step, base])) => {
                base == first && self.value(step) == Some(&Bv::new(domain, distance))
            }
            (None, _) => false,
        }
    }
}
