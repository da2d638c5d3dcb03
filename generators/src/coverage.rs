//! Which operators a campaign has nested in which, and at what widths.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use kquery::{Dag, Op, Query, Shape, Term};
use rustc_hash::FxHashMap;

use crate::dice::Dice;

/// Widths that solvers tend to treat alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WidthClass(usize);

impl WidthClass {
    pub const ALL: [Self; 5] = [Self(0), Self(1), Self(2), Self(3), Self(4)];
    /// The last class has no end, but that is as far as it is aimed at.
    const WIDTHS: [RangeInclusive<u32>; 5] = [1..=1, 2..=8, 9..=32, 33..=64, 65..=130];

    pub fn of(width: u32) -> Self {
        Self(Self::WIDTHS.iter().rposition(|widths| *widths.start() <= width).unwrap_or(0))
    }

    pub(crate) fn widths(self) -> RangeInclusive<u32> {
        Self::WIDTHS[self.0].clone()
    }

    pub fn name(self) -> &'static str {
        ["1", "2-8", "9-32", "33-64", "65+"][self.0]
    }
}

/// An operator, the operator of one of its operands, and that operand's width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pair {
    pub class: WidthClass,
    pub outer: Op,
    pub inner: Op,
}

impl Pair {
    /// The pairs that are well typed.
    pub fn all() -> impl Iterator<Item = Self> {
        let with_outer = |class: WidthClass, outer: Op| {
            Op::ALL.iter().map(move |&inner| Self { class, outer, inner })
        };
        let in_class = move |class| Op::ALL.iter().flat_map(move |&outer| with_outer(class, outer));
        WidthClass::ALL.into_iter().flat_map(in_class).filter(|pair| {
            let takes_versions = matches!(pair.outer.shape(), Shape::Read | Shape::Write);
            gives(pair.inner, *pair.class.widths().start())
                && (pair.inner != Op::Write || takes_versions)
        })
    }
}

/// How many cases had each pair.
#[derive(Clone, Debug, Default)]
pub struct Coverage(FxHashMap<Pair, u64>);

impl Coverage {
    /// A pair on constants does not count: it is folded before any rule can match it.
    pub fn add(&mut self, query: &Query) {
        let (dag, varies) = (query.dag(), varying(query.dag()));
        let mut pairs = BTreeSet::new();
        for id in dag.ids() {
            let Term::App(outer, args) = dag.term(id) else { continue };
            pairs.extend(args.iter().filter(|arg| varies[arg.index()]).filter_map(|&arg| {
                Some(Pair { class: WidthClass::of(dag.width(arg)), outer, inner: dag.op(arg)? })
            }));
        }
        pairs.into_iter().for_each(|pair| *self.0.entry(pair).or_default() += 1);
    }

    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(&pair, count)| *self.0.entry(pair).or_default() += count);
    }

    pub fn count(&self, pair: Pair) -> u64 {
        self.0.get(&pair).copied().unwrap_or(0)
    }

    /// One of the pairs that the fewest cases had.
    pub(crate) fn rarest(&self, dice: &mut Dice<'_, '_>) -> Pair {
        static ALL: LazyLock<Vec<Pair>> = LazyLock::new(|| Pair::all().collect());
        let counts = Vec::from_iter(ALL.iter().map(|&pair| self.count(pair)));
        let fewest = counts.iter().min();
        *dice.pick(&Vec::from_iter(ALL.iter().zip(&counts).filter(|pair| Some(pair.1) == fewest))).0
    }
}

/// By term: whether an input can reach it.
pub fn varying(dag: &Dag) -> Vec<bool> {
    let mut varies: Vec<bool> = Vec::new();
    for id in dag.ids() {
        varies.push(match dag.term(id) {
            Term::Const(_) => false,
            Term::Array(array) => array.contents().is_empty(),
            Term::App(_, args) => args.iter().any(|arg| varies[arg.index()]),
        });
    }
    varies
}

/// Whether `op` can give a result of this width. `Write` stands for a read over writes.
pub fn gives(op: Op, width: u32) -> bool {
    match op.shape() {
        Shape::Comparison => width == 1,
        Shape::Concat => width > 1,
        _ => true,
    }
}
