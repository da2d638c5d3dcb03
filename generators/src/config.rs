//! The part of KQuery and of SMT-LIB that a tool takes.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use arbitrary::{Arbitrary, Unstructured};
use kquery::script::{Head, Operator, Script, Sort, TermId, Terms};
use kquery::{Array, Id, MAX_WIDTH, Op, Query, Term};

use crate::editing::is_operator;

/// What generated queries and scripts may hold. The default is everything.
///
/// Whatever it says, there are constants, one-bit values, and variables. KQuery writes a variable as `(Read wN 0 name)`, of an array with one cell.
/// A script also has `not`, `=` and `ite`, without which it could assert nothing.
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
    /// The operators to use. In a script, `And`, `Or` and `Xor` are those on Booleans too.
    pub operators: Vec<Op>,
    /// What a script may have that KQuery lacks.
    pub extras: Vec<Extra>,
    /// The widths that a term may have.
    pub widths: Vec<RangeInclusive<u32>>,
    /// Whether there are arrays, other than those of variables. They also take `Read` among the operators.
    pub arrays: bool,
    /// The most operators in a query or a script. Variables do not count, and a shared term counts once.
    pub size: usize,
}

/// Something that only a script can have. It displays as the flags of `kqfuzz` spell it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extra {
    /// One that KQuery lacks, such as `bvsmod`, a rotation or an overflow predicate.
    Operator(Operator),
    /// Whole arrays are compared.
    EqualArrays,
    /// An array has one value in every cell.
    ConstantArrays,
    /// Functions and sorts that have no definition, and arrays of or by anything but bit-vectors.
    Functions,
    /// Floats, with all their operators and conversions.
    Floats,
    /// Records, enumerations and recursive datatypes.
    Datatypes,
    /// Quantifiers and `lambda`.
    Quantifiers,
}

impl Extra {
    /// Every one.
    pub fn all() -> impl Iterator<Item = Self> {
        let operators = Operator::ALL.iter().filter(|operator| operator.in_kquery().is_none());
        let operators = operators.map(|&operator| Extra::Operator(operator));
        let theories = [Extra::Floats, Extra::Datatypes, Extra::Quantifiers];
        operators
            .chain([Extra::EqualArrays, Extra::ConstantArrays, Extra::Functions])
            .chain(theories)
    }

    /// Its spelling.
    pub fn name(self) -> &'static str {
        match self {
            Extra::Operator(Operator::Implies) => "implies",
            Extra::Operator(operator) => operator.name(),
            Extra::EqualArrays => "equal-arrays",
            Extra::ConstantArrays => "constant-arrays",
            Extra::Functions => "functions",
            Extra::Floats => "floats",
            Extra::Datatypes => "datatypes",
            Extra::Quantifiers => "quantifiers",
        }
    }
}

impl fmt::Display for Extra {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl Default for Config {
    fn default() -> Self {
        Self {
            operators: Op::ALL.into(),
            extras: Extra::all().collect(),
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

    /// Whether all that `script` asserts keeps to this.
    #[doc(hidden)]
    pub fn admits_script(&self, script: &Script) -> bool {
        let nodes = script.commands().iter().flat_map(|command| script.at(command.node).parts());
        let roots = nodes.filter_map(|part| script.term_at(part.node));
        self.admits_terms(script.terms(), roots)
    }

    #[doc(hidden)]
    pub fn admits_terms(&self, terms: &Terms, roots: impl IntoIterator<Item = TermId>) -> bool {
        use Operator::{Distinct, Equal, Ite, Not};
        let parts = terms.reachable(roots);
        let is_glue = |head: &Head| matches!(head, Head::Operator(Not | Equal | Ite, _));
        let is_admitted = |&id: &TermId| {
            let term = &terms[id];
            let is_on_arrays = || matches!(terms[term.args[0]].sort, Sort::Array(_));
            self.has_sort(&term.sort)
                && match &term.head {
                    Head::Operator(Equal | Distinct, _)
                        if is_on_arrays() && !self.has_extra(Extra::EqualArrays) =>
                    {
                        false
                    }
                    Head::Operator(operator, _) => {
                        is_glue(&term.head) || self.has_operator(*operator)
                    }
                    Head::ConstantArray => self.has_extra(Extra::ConstantArrays),
                    Head::Symbol(symbol) => {
                        symbol.domain.is_empty() || self.has_extra(Extra::Functions)
                    }
                    Head::Binder(_) => self.has_extra(Extra::Quantifiers),
                    // The sorts tell its theory.
                    Head::Builtin(_) => true,
                    Head::Literal(_) | Head::Parameter(_) | Head::Foreign(_) => true,
                }
        };
        let counts = |&&id: &&TermId| !terms[id].args.is_empty() && !is_glue(&terms[id].head);
        parts.iter().all(is_admitted) && parts.iter().filter(counts).count() <= self.size
    }

    /// Whether a term may have `operator` on top.
    #[doc(hidden)]
    pub fn has_operator(&self, operator: Operator) -> bool {
        match operator.in_kquery() {
            Some(op) => self.has(op),
            None => self.has_extra(Extra::Operator(operator)),
        }
    }

    pub(crate) fn has_extra(&self, extra: Extra) -> bool {
        let needs_arrays = match extra {
            Extra::Operator(operator) => operator == Operator::EqRange,
            Extra::EqualArrays | Extra::ConstantArrays | Extra::Functions => true,
            Extra::Floats | Extra::Datatypes | Extra::Quantifiers => false,
        };
        self.extras.contains(&extra) && (!needs_arrays || self.has(Op::Read))
    }

    fn has_sort(&self, sort: &Sort) -> bool {
        match sort {
            Sort::Bool | Sort::Int | Sort::Real | Sort::Foreign(_) | Sort::Unknown => true,
            Sort::Float(_) | Sort::Rounding => self.has_extra(Extra::Floats),
            Sort::Data(_) => self.has_extra(Extra::Datatypes),
            Sort::Bits(width) => self.has_width(*width),
            Sort::Array(parts) => {
                let is_plain = parts.iter().all(|part| part.width().is_some());
                self.has(Op::Read)
                    && parts.iter().all(|part| self.has_sort(part))
                    && (is_plain || self.has_extra(Extra::Functions))
            }
            Sort::Declared(_) => self.has_extra(Extra::Functions),
        }
    }

    pub(crate) fn has(&self, op: Op) -> bool {
        let needs_arrays = matches!(op, Op::Read | Op::Write);
        self.operators.contains(&op)
            && (!needs_arrays || self.arrays && self.operators.contains(&Op::Read))
    }

    #[doc(hidden)]
    pub fn has_width(&self, width: u32) -> bool {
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
        config.extras.retain(|_| !bool::arbitrary(u).unwrap_or_default());
        Ok(config)
    }
}
