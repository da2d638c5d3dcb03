//! The part of KQuery that a tool takes.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use arbitrary::{Arbitrary, Unstructured};
use kquery::{Array, Id, MAX_WIDTH, Op, Query, Term};

use crate::editing::is_operator;

/// What generated queries may hold. The default is all of KQuery.
///
/// Whatever it says, there are constants, one-bit values, and variables. KQuery writes a variable as `(Read wN 0 name)`, of an array with one cell.
///
/// ```
/// use kqfuzz_generators::{Config, Generator, Profile};
///
/// let mut config = Config { widths: vec![1..=64], arrays: false, ..Config::default() };
/// config.operators.retain(|op| !op.divides());
/// let mut generator = Generator::new(1, Profile::Mixed, Vec::new()).with_config(config);
/// assert!((0..20).all(|index| !generator.case(index).query.to_string().contains("Div")));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    /// The operators to use.
    pub operators: Vec<Op>,
    /// The widths that a term may have.
    pub widths: Vec<RangeInclusive<u32>>,
    /// Whether there are arrays, other than those of variables. They also take `Read` among the operators.
    pub arrays: bool,
    /// The most operators in a query. Variables do not count, and a shared term counts once.
    pub size: usize,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            operators: Op::ALL.into(),
            widths: vec![1..=MAX_WIDTH],
            arrays: true,
            size: usize::MAX,
        }
    }
}

impl Config {
    /// Whether this is the default, which rules nothing out.
    pub fn is_default(&self) -> bool {
        static DEFAULT: LazyLock<Config> = LazyLock::new(Config::default);
        *self == *DEFAULT
    }

    /// Whether `query` keeps to this. Every generated one does, but one that has been shrunk may not.
    pub fn admits(&self, query: &Query) -> bool {
        let dag = query.dag();
        let fits = |id: Id| self.has_width(dag.width(id));
        let is_admitted = |id: Id| match dag.term(id) {
            Term::Const(_) => true,
            Term::Array(array) => self.has_array(array),
            Term::App(..) if dag.is_variable(id) => true,
            Term::App(op, args) => self.has(op) && fits(id) && args.iter().all(|&arg| fits(arg)),
        };
        dag.ids().all(is_admitted)
            && query.parts().expressions().all(fits)
            && dag.ids().filter(|&id| is_operator(dag, id)).count() <= self.size
    }

    pub(crate) fn has(&self, op: Op) -> bool {
        let needs_arrays = matches!(op, Op::Read | Op::Write);
        self.operators.contains(&op)
            && (!needs_arrays || self.arrays && self.operators.contains(&Op::Read))
    }

    pub(crate) fn has_width(&self, width: u32) -> bool {
        width == 1 || width > 1 && self.widths.iter().any(|widths| widths.contains(&width))
    }

    pub(crate) fn has_array(&self, array: &Array) -> bool {
        self.has_width(array.range())
            && (array.is_variable() || self.has(Op::Read) && self.has_width(array.domain()))
    }

    /// Only one bit gives one bit, if there is any other width. A wider term never comes out narrower than another.
    pub(crate) fn nearest_width(&self, width: u32) -> u32 {
        let ends = self
            .widths
            .iter()
            .map(|widths| (*widths.start().max(&2), *widths.end().min(&MAX_WIDTH)));
        let nearest =
            ends.filter(|(low, high)| low <= high).map(|(low, high)| width.clamp(low, high));
        nearest.min_by_key(|&near| (near.abs_diff(width), near)).filter(|_| width > 1).unwrap_or(1)
    }
}

/// For swarm testing.
impl<'a> Arbitrary<'a> for Config {
    fn arbitrary(u: &mut Unstructured<'a>) -> arbitrary::Result<Self> {
        let mut config = Self::default();
        config.operators.retain(|_| !bool::arbitrary(u).unwrap_or_default());
        let widths: [&[_]; 4] = [&[1..=MAX_WIDTH], &[1..=64], &[1..=4], &[8..=8, 16..=16, 32..=32]];
        config.widths = u.choose(&widths)?.to_vec();
        config.arrays = !bool::arbitrary(u)?;
        config.size = *u.choose(&[usize::MAX, 100, 20, 5])?;
        Ok(config)
    }
}
