//! What a user writes to describe their expression type, and what that is handed.

use std::ops::Index;

use kquery::Bv;
use kquery::script::{FloatOperator, Format, Operator, Rounding, Table, Value};

/// An expression type with an evaluator, a simplifier or a solver. The first three methods make its terms.
/// It needs [`evaluate`](Self::evaluate) or [`solve`](Self::solve), since its terms are never translated back.
///
/// A new one is made with `Default` for every few dozen terms, and after a panic.
#[allow(unused_variables)]
pub trait Tool: Default + 'static {
    /// A bit-vector or a condition, or an array or a float if it has those. `==` only tells whether `simplify` has changed one.
    type Term: Clone + PartialEq;

    /// An input. One instance gets each name at only one width. `None` if it lacks the width, and then no term has that.
    fn variable(&mut self, name: &str, width: u32) -> Option<Self::Term>;

    /// It has a width that [`variable`](Self::variable) takes.
    fn constant(&mut self, value: &Bv) -> Self::Term;

    /// `None` if it lacks the operator, altogether or at these widths.
    fn apply(&mut self, application: Application<'_, Self::Term>) -> Option<Self::Term>;

    /// The value of `term`, which is one bit for a condition. `None` where the tool leaves it undefined, as at a zero divisor.
    fn evaluate(&mut self, term: &Self::Term, inputs: &Assignment<'_, Self::Term>) -> Option<Bv> {
        None
    }

    /// A term that must have the value of `term` wherever that has one. `None` leaves it as it is.
    fn simplify(&mut self, term: &Self::Term) -> Option<Self::Term> {
        None
    }

    /// Whether some values of `variables` make `condition` true. `None` if it gives up.
    ///
    /// The conditions take [`Operator::Equal`], and a conjunction and a negation.
    fn solve(&mut self, condition: &Self::Term, variables: &[Self::Term]) -> Option<Answer> {
        None
    }

    /// For a tool whose conditions are a sort of their own, as in SMT-LIB. It then gets terms as SMT-LIB types them.
    ///
    /// Without this, a condition is one bit, and [`Operator::BvAnd`] stands for [`Operator::And`], and so on for `Or`, `Xor` and `Not`.
    fn boolean(&mut self, truth: bool) -> Option<Self::Term> {
        None
    }

    /// An input that is an array. Only a tool that has this gets arrays.
    fn array(&mut self, name: &str, index_width: u32, cell_width: u32) -> Option<Self::Term> {
        None
    }

    /// The array that has `cell` at every index.
    fn constant_array(&mut self, index_width: u32, cell: &Self::Term) -> Option<Self::Term> {
        None
    }

    /// An operator on floats. `None` if it lacks that, altogether or in this format or rounding mode.
    ///
    /// A tool gets the formats in which it takes [`FloatOperator::ToFloat`] with no rounding, which reads a bit-vector as a float.
    /// Its variables and constants come that way. [`evaluate`](Self::evaluate) gives a float's encoding, and any for NaN.
    fn apply_float(&mut self, application: FloatApplication<'_, Self::Term>) -> Option<Self::Term> {
        None
    }

    /// `term` in the tool's own words. A finding shows what `simplify` has made with this.
    fn show(&self, term: &Self::Term) -> Option<String> {
        None
    }
}

/// An operator on its operands. Their order and its meaning are with each [`Operator`].
///
/// One that SMT-LIB lets have any number of operands has two.
#[non_exhaustive]
pub struct Application<'a, Term> {
    /// What is applied.
    pub operator: Operator,
    /// They have the widths that the operator asks for.
    pub operands: &'a [Term],
    /// The numbers that are part of the operator, such as `[high, low]` for a slice. Most have none.
    pub indices: &'a [u32],
    /// That of the result. A condition has 1, and an array that of its cells.
    pub width: u32,
    /// The same for the first operand.
    pub operand_width: u32,
    /// Whether some operand is an array.
    pub has_arrays: bool,
}

/// An operator of SMT-LIB's FloatingPoint on its operands, which are in the standard's order.
#[non_exhaustive]
pub struct FloatApplication<'a, Term> {
    /// What is applied. A comparison has two operands.
    pub operator: FloatOperator,
    /// The mode, if it takes one. That is not among the operands.
    pub rounding: Option<Rounding>,
    /// Floats, or the bit-vectors that become one. With a rounding mode, `ToFloat` takes a bit-vector as signed.
    pub operands: &'a [Term],
    /// That of the result, if that is a float.
    pub format: Option<Format>,
    /// That of the first operand, if that is a float.
    pub operand_format: Option<Format>,
    /// The bits of the result. A condition has 1.
    pub width: u32,
}

/// What a solver says of a condition.
pub enum Answer {
    /// Some inputs make it true: these values of the variables, in their order, if the solver tells them.
    Sat(Option<Vec<Bv>>),
    /// None do.
    Unsat,
}

/// A value for each input of a term. `inputs["x"]` is that of the variable `x`.
pub struct Assignment<'a, Term> {
    pub(super) inputs: &'a [Input<Term>],
    pub(super) values: &'a [Value],
}

pub(super) struct Input<Term> {
    pub name: std::sync::Arc<str>,
    pub term: Term,
}

/// The value of an array.
#[derive(Clone, Copy)]
pub struct Cells<'a>(&'a Table);

impl<'a, Term> Assignment<'a, Term> {
    /// Each variable, as the tool made it, with its value.
    pub fn variables(&self) -> impl Iterator<Item = (&'a Term, &'a Bv)> + use<'a, Term> {
        let pairs = self.inputs.iter().zip(self.values);
        pairs.filter_map(|(input, value)| Some((&input.term, bits(value)?)))
    }

    /// Each array, as the tool made it, with its cells.
    pub fn arrays(&self) -> impl Iterator<Item = (&'a Term, Cells<'a>)> + use<'a, Term> {
        let pairs = self.inputs.iter().zip(self.values);
        pairs.filter_map(|(input, value)| Some((&input.term, cells(value)?)))
    }

    /// The cells of the array `name`. Like indexing, it panics if the term has no such input.
    #[track_caller]
    pub fn array(&self, name: &str) -> Cells<'a> {
        let Some(cells) = self.value(name).and_then(cells) else {
            panic!("the term has no array `{name}`")
        };
        cells
    }

    fn value(&self, name: &str) -> Option<&'a Value> {
        Some(&self.values[self.inputs.iter().position(|input| *input.name == *name)?])
    }
}

impl<Term, Name: AsRef<str> + ?Sized> Index<&Name> for Assignment<'_, Term> {
    type Output = Bv;

    #[track_caller]
    fn index(&self, name: &Name) -> &Bv {
        let Some(value) = self.value(name.as_ref()).and_then(bits) else {
            panic!("the term has no variable `{}`", name.as_ref())
        };
        value
    }
}

impl<'a> Cells<'a> {
    /// The width of an index.
    pub fn index_width(self) -> u32 {
        self.0.domain().width().expect("indices are bit-vectors")
    }

    /// The cell at `index`.
    pub fn get(self, index: &Bv) -> &'a Bv {
        bits(self.0.select(&Value::Bits(index.clone()))).expect("cells are bit-vectors")
    }

    /// What every cell holds that is not among the [`others`](Self::others).
    pub fn usual(self) -> &'a Bv {
        bits(self.0.usual()).expect("cells are bit-vectors")
    }

    /// The few other cells, each after its index.
    pub fn others(self) -> impl Iterator<Item = (&'a Bv, &'a Bv)> {
        self.0.cells().filter_map(|(index, cell)| bits(index).zip(bits(cell)))
    }
}

fn bits(value: &Value) -> Option<&Bv> {
    if let Value::Bits(bits) = value { Some(bits) } else { None }
}

fn cells(value: &Value) -> Option<Cells<'_>> {
    if let Value::Array(table) = value { Some(Cells(table)) } else { None }
}
