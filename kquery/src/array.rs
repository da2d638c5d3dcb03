//! Arrays, which are a query's only inputs, and values for their cells.

use std::collections::BTreeMap;

use num_bigint::BigUint;

use crate::{Bv, Dag, Id, Op, Term};

/// A declared array. It is total: a cell that the declaration gives no value is an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array {
    pub(crate) name: String,
    domain: u32,
    range: u32,
    size: u64,
    contents: Vec<Bv>,
}

impl Array {
    /// An array of `size` unknown cells, with indices of `domain` bits and values of `range` bits.
    pub fn symbolic(name: impl Into<String>, domain: u32, range: u32, size: u64) -> Self {
        Self { name: name.into(), domain, range, size, contents: Vec::new() }
    }

    /// An array that starts with `contents`, each cut or zero-extended to `range` bits.
    pub fn constant(name: impl Into<String>, domain: u32, range: u32, contents: &[Bv]) -> Self {
        let contents = contents.iter().map(|cell| Bv::new(range, cell.unsigned()));
        Self::holding(name, domain, range, contents.collect())
    }

    /// An array of this kind, symbolic or constant, with another name and type. Of its contents, the first `size` cells stay.
    #[doc(hidden)]
    pub fn like(&self, name: impl Into<String>, domain: u32, range: u32, size: u64) -> Self {
        match &self.contents[..self.contents.len().min(size as usize)] {
            [] => Self::symbolic(name, domain, range, size),
            contents => Self::constant(name, domain, range, contents),
        }
    }

    /// Whether it is as [`Dag::variable`] declares them.
    #[doc(hidden)]
    pub fn is_variable(&self) -> bool {
        (self.domain, self.size) == (32, 1) && self.contents.is_empty()
    }

    /// For `contents` that have `range` bits already.
    pub(crate) fn holding(
        name: impl Into<String>,
        domain: u32,
        range: u32,
        contents: Vec<Bv>,
    ) -> Self {
        Self { name: name.into(), domain, range, size: contents.len() as u64, contents }
    }

    /// The name, which no other array of the same [`Query`](crate::Query) has.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The width of an index.
    pub fn domain(&self) -> u32 {
        self.domain
    }

    /// The width of a cell.
    pub fn range(&self) -> u32 {
        self.range
    }

    /// The declared number of cells.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The declared values: none for a symbolic array.
    pub fn contents(&self) -> &[Bv] {
        &self.contents
    }

    /// The declared value at `index`, unless that cell is an input.
    pub fn cell(&self, index: &Bv) -> Option<&Bv> {
        self.contents.get(usize::try_from(index.bits()).ok()?)
    }
}

/// Values for input cells, by array name and index. A cell that is not listed holds zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Inputs(BTreeMap<String, BTreeMap<BigUint, BigUint>>);

impl Inputs {
    /// Gives a cell its value.
    pub fn set(&mut self, array: &str, index: BigUint, value: BigUint) {
        self.0.entry(array.to_owned()).or_default().insert(index, value);
    }

    /// A cell's value, if it is listed.
    pub fn get(&self, array: &Array, index: &BigUint) -> Option<Bv> {
        let value = self.0.get(array.name())?.get(index)?;
        Some(Bv::new(array.range(), value.clone()))
    }

    pub(crate) fn cells_of(&self, array: &Array) -> impl Iterator<Item = (Bv, Bv)> {
        self.0.get(array.name()).into_iter().flatten().map(|(index, value)| {
            (Bv::new(array.domain(), index.clone()), Bv::new(array.range(), value.clone()))
        })
    }

    /// The listed cells in order, as array name, index and value.
    pub fn cells(&self) -> impl Iterator<Item = (&str, &BigUint, &BigUint)> {
        self.0.iter().flat_map(|(name, cells)| {
            cells.iter().map(move |(index, value)| (name.as_str(), index, value))
        })
    }
}

impl Dag {
    /// A new input in its plainest form: `(Read wN 0 name)`, of an array with that one cell.
    pub fn variable(&mut self, name: impl Into<String>, width: u32) -> Id {
        let args =
            [self.constant(Bv::new(32, 0)), self.declare(Array::symbolic(name, 32, width, 1))];
        self.apply(Op::Read, &args)
    }

    /// Whether `id` is an input as [`Dag::variable`] makes them.
    pub fn is_variable(&self, id: Id) -> bool {
        matches!(self.term(id), Term::App(Op::Read, &[index, version])
            if self.value(index).is_some_and(Bv::is_zero)
                && matches!(self.term(version), Term::Array(array) if array.is_variable()))
    }

    /// An equation for each index and value of `array`.
    pub(crate) fn pin_cells(
        &mut self,
        array: Id,
        cells: impl Iterator<Item = (Bv, Bv)>,
    ) -> Vec<Id> {
        let pin = |(index, value): (Bv, Bv)| {
            let (index, value) = (self.constant(index), self.constant(value));
            let cell = self.apply(Op::Read, &[index, array]);
            self.apply(Op::Eq, &[value, cell])
        };
        cells.map(pin).collect()
    }
}
