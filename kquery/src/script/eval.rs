//! The reference evaluator for scripts: SMT-LIB's definitions, in whole-number arithmetic.
//!
//! It judges the solvers, so it shares nothing with what spells operators out for them.
//! A term of another theory has no value, and neither has what depends on it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::value::Table;
use super::{Head, Operator, Sort, Symbol, Term, TermId, Terms, Value};
use crate::Bv;

/// The values of constants, and of functions at some operands, by name and operands.
pub type Model = BTreeMap<(Arc<str>, Vec<Value>), Value>;

/// The values of some terms, and of all below them.
#[derive(Default)]
pub struct Evaluation {
    values: FxHashMap<TermId, Value>,
    /// What was chosen for the declared symbols.
    pub model: Model,
}

impl Evaluation {
    /// A term's value, if it has one.
    pub fn value(&self, id: TermId) -> Option<&Value> {
        self.values.get(&id)
    }

    /// The truth of a Boolean term, if it has one.
    pub fn truth(&self, id: TermId) -> Option<bool> {
        truth(self.value(id))
    }
}

impl Terms {
    /// Evaluates `roots`, asking `choose` for a symbol's value at some operands when it is first needed.
    pub fn evaluate(
        &self,
        roots: impl IntoIterator<Item = TermId>,
        choose: impl FnMut(&Symbol, &[Value]) -> Option<Value>,
    ) -> Evaluation {
        self.evaluate_given(FxHashMap::default(), roots, choose)
    }

    /// The same, where parameters have these `values`.
    pub(super) fn evaluate_given(
        &self,
        values: FxHashMap<TermId, Value>,
        roots: impl IntoIterator<Item = TermId>,
        mut choose: impl FnMut(&Symbol, &[Value]) -> Option<Value>,
    ) -> Evaluation {
        let Evaluation { mut values, mut model } = Evaluation { values, model: Model::new() };
        for id in self.reachable(roots) {
            let Term { head, args, sort, .. } = &self[id];
            let args = Vec::from_iter(args.iter().map(|arg| values.get(arg)));
            let value = match (head, sort) {
                (Head::Literal(value), _) => Some(Value::clone(value)),
                (Head::Operator(operator, indices), _) => apply(*operator, indices, &args, sort),
                (Head::ConstantArray, Sort::Array(sorts)) => {
                    args[0].map(|value| Table::filled(sorts.clone(), value.clone()).into())
                }
                (Head::Symbol(symbol), _) => {
                    let operands = args.iter().map(|arg| arg.cloned()).collect::<Option<Vec<_>>>();
                    operands.and_then(|operands| {
                        let place = (symbol.name.clone(), operands);
                        let value =
                            model.get(&place).cloned().or_else(|| choose(symbol, &place.1))?;
                        Some(model.entry(place).or_insert(value).clone())
                    })
                }
                (Head::ConstantArray | Head::Parameter(_) | Head::Foreign(_), _) => None,
            };
            values.extend(value.map(|value| (id, value)));
        }
        Evaluation { values, model }
    }
}

fn truth(value: Option<&Value>) -> Option<bool> {
    if let Value::Bool(truth) = value? { Some(*truth) } else { None }
}

/// One that is false decides, even if others are not known.
fn all(truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(true);
    for truth in truths {
        match truth {
            Some(false) => return truth,
            Some(true) => {}
            None => result = None,
        }
    }
    result
}

fn any(truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    all(truths.map(|truth| Some(!truth?))).map(|none| !none)
}

fn apply(
    operator: Operator,
    indices: &[u32],
    args: &[Option<&Value>],
    sort: &Sort,
) -> Option<Value> {
    use Operator::*;
    let truths = || args.iter().map(|&arg| truth(arg));
    let equal = |x: usize, y: usize| args[x]?.equals(args[y]?);
    let table = |n: usize| if let Value::Array(table) = args[n]? { Some(table) } else { None };
    let weight = |weights: &[u32]| {
        let weighed = |(n, truth): (usize, Option<bool>)| {
            Some(u64::from(truth?) * u64::from(*weights.get(n).unwrap_or(&1)))
        };
        Some(truths().enumerate().map(weighed).sum::<Option<u64>>()?.cmp(&indices[0].into()))
    };
    Some(Value::Bool(match operator {
        Not => !truth(args[0])?,
        And => all(truths())?,
        Or => any(truths())?,
        Xor => truths().try_fold(false, |odd, truth| Some(odd != truth?))?,
        Implies => {
            any(truths().enumerate().map(|(n, truth)| Some(truth? == (n + 1 == args.len()))))?
        }
        Equal => all((1..args.len()).map(|n| equal(n - 1, n)))?,
        Distinct => !any((0..args.len()).flat_map(|x| (0..x).map(move |y| equal(x, y))))?,
        AtMost | WeighsAtMost => weight(&indices[1..])?.is_le(),
        AtLeast | WeighsAtLeast => weight(&indices[1..])?.is_ge(),
        WeighsExactly => weight(&indices[1..])?.is_eq(),
        EqRange => agree_between([table(0)?, table(1)?], args[2]?, args[3]?)?,

        Ite => return args[if truth(args[0])? { 1 } else { 2 }].cloned(),
        BvIte => return args[if *args[0]? == Value::Bits(true.into()) { 1 } else { 2 }].cloned(),
        Select => return Some(table(0)?.select(args[1]?).clone()),
        Store => {
            return Some(Table::clone(table(0)?).store(args[1]?.clone(), args[2]?.clone()).into());
        }
        FromBools => {
            let number = truths()
                .rev()
                .try_fold(BigInt::ZERO, |high, bit| Some(high * 2 + u8::from(bit?)))?;
            return Some(Value::Bits(Bv::new(sort.width()?, number)));
        }
        _ => {
            let bits = |arg: &Option<&'_ Value>| {
                if let Value::Bits(bits) = (*arg)? { Some(bits.clone()) } else { None }
            };
            let number =
                arithmetic(operator, indices, &args.iter().map(bits).collect::<Option<Vec<_>>>()?)?;
            match sort {
                Sort::Bool => number != BigInt::ZERO,
                _ => return Some(Value::Bits(Bv::new(sort.width()?, number))),
            }
        }
    }))
}

/// Each operator gives an integer, of which the result is the low bits.
fn arithmetic(operator: Operator, indices: &[u32], args: &[Bv]) -> Option<BigInt> {
    use Operator::*;
    let (width, last) = (args[0].width(), &args[args.len() - 1]);
    let (zero, size) = (BigInt::ZERO, power_of_two(width));
    let numbers = args.iter().map(|arg| BigInt::from(arg.unsigned()));
    let (x, y) = (BigInt::from(args[0].unsigned()), BigInt::from(last.unsigned()));
    let [sx, sy] =
        [&x, &y].map(|number| if number * 2 >= size { number - &size } else { number.clone() });
    let (least, greatest): (BigInt, BigInt) = (-&size / 2, &size / 2 - 1);
    let overflows = |number: BigInt| BigInt::from(number < least || number > greatest);
    // A shift by more than the width is a shift by the width.
    let distance = u32::try_from(&y).unwrap_or(u32::MAX).min(width);
    let turn =
        u32::try_from(indices.first().map_or(y.clone(), |&turn| turn.into()) % width).ok()?;

    Some(match operator {
        Add => numbers.sum(),
        Sub => numbers.reduce(|x, y| x - y)?,
        Mul => numbers.reduce(|x, y| x * y % &size)?,
        Neg => -x,
        Inc => x + 1,
        Dec => x - 1,

        Udiv if y == zero => size - 1,
        Sdiv if y == zero => BigInt::from(if sx < zero { 1 } else { -1 }),
        Urem | Srem | Smod if y == zero => x,
        // `/` rounds toward zero, and `%` takes the sign of the dividend.
        Udiv => x / y,
        Urem => x % y,
        Sdiv => sx / sy,
        Srem => sx % sy,
        Smod => (sx % &sy + &sy) % sy,

        BvNot => !x,
        BvAnd => numbers.reduce(|x, y| x & y)?,
        BvOr => numbers.reduce(|x, y| x | y)?,
        BvXor => numbers.reduce(|x, y| x ^ y)?,
        Xnor => numbers.reduce(|x, y| !(x ^ y))?,
        Nand => !(x & y),
        Nor => !(x | y),
        RedOr => (x != zero).into(),
        RedAnd => (x == size - 1).into(),
        RedXor => x.magnitude().count_ones().into(),

        Shl => x << distance,
        Lshr => x >> distance,
        // `>>` rounds down, which is to fill with the sign.
        Ashr => sx >> distance,
        RotateLeft | Rol => (&x << turn) + (x >> (width - turn)),
        RotateRight | Ror => (&x >> turn) + (x << (width - turn)),

        Concat => {
            args.iter().fold(zero, |high, low| (high << low.width()) + BigInt::from(low.unsigned()))
        }
        Repeat => (0..indices[0]).fold(zero, |high, _| high * &size + &x),
        Extract => x >> indices[1],
        BitOf => (x >> indices[0]) % 2,
        ZeroExtend => x,
        SignExtend => sx,

        Comp => (x == y).into(),
        Ult | UltBit => (x < y).into(),
        Ule => (x <= y).into(),
        Ugt => (x > y).into(),
        Uge => (x >= y).into(),
        Slt | SltBit => (sx < sy).into(),
        Sle => (sx <= sy).into(),
        Sgt => (sx > sy).into(),
        Sge => (sx >= sy).into(),

        NegOverflows => overflows(-sx),
        UaddOverflows => (x + y >= size).into(),
        UsubOverflows => (x - y < zero).into(),
        UmulOverflows => (x * y >= size).into(),
        SaddOverflows => overflows(sx + sy),
        SsubOverflows => overflows(sx - sy),
        SmulOverflows => overflows(sx * sy),
        SdivOverflows if y == zero => zero,
        SdivOverflows => overflows(sx / sy),
        UmulFits => (x * y < size).into(),
        SmulFitsAbove => (sx * sy <= greatest).into(),
        SmulFitsBelow => (sx * sy >= least).into(),

        Not | And | Or | Xor | Implies | Equal | Distinct | Ite | BvIte | Select | Store
        | EqRange | FromBools | AtMost | AtLeast | WeighsAtMost | WeighsAtLeast | WeighsExactly => {
            unreachable!("`apply` handles what is not about bit-vectors alone")
        }
    })
}

/// Whether two arrays are equal at every index from `low` to `high`.
fn agree_between([x, y]: [&Arc<Table>; 2], low: &Value, high: &Value) -> Option<bool> {
    let (Value::Bits(first), Value::Bits(last)) = (low, high) else { return None };
    let indices = x.cells().chain(y.cells()).map(|(index, _)| index);
    let unusual = BTreeSet::from_iter(indices.filter(|&index| low <= index && index <= high));
    let has_usual = first.unsigned() + unusual.len() <= last.unsigned();
    let usual = has_usual.then(|| x.usual().equals(y.usual()));
    all(unusual.into_iter().map(|index| x.select(index).equals(y.select(index))).chain(usual))
}

fn power_of_two(exponent: u32) -> BigInt {
    BigInt::from(1) << exponent
}
