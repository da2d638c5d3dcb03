//! Checks types, and infers the widths of bare numbers from their context.

use num_bigint::BigInt;
use smallvec::{SmallVec, smallvec};

use crate::dag::Head;
use crate::diagnostic::{Diagnostic, Span};
use crate::{Array, Bv, Dag, Endian, Id, MAX_WIDTH, Op, Shape};

/// As many as an operator has operands. Only `Concat` has more than three.
pub(super) type Few<T> = SmallVec<[T; 3]>;

const INDEX: &str = "an index into this array";

#[derive(Clone, Copy)]
pub(super) enum Value {
    Typed(Id),
    /// Has no width until a context gives it one. Indexes `Checker::untyped`.
    Untyped(usize),
    /// Has been reported. What is built on it is not reported again.
    Faulty,
}

pub(super) struct Operand {
    pub value: Value,
    pub span: Span,
}

/// An operator or macro as it was written.
pub(super) struct Call {
    pub op: Op,
    /// Set for `ReadLSB` and `ReadMSB`, whose `op` is `Read`.
    pub endian: Option<Endian>,
    pub width: Option<u32>,
    pub offset: u32,
    pub name_span: Span,
    pub operands: Few<Operand>,
}

impl Call {
    pub fn name(&self) -> &'static str {
        self.endian.map_or(self.op.name(), Endian::macro_name)
    }
}

enum Untyped {
    Number(BigInt, Span),
    Call(Box<Call>),
    Settled(Value),
}

#[derive(Default)]
pub(super) struct Checker {
    pub dag: Dag,
    pub errors: Vec<Diagnostic>,
    untyped: Vec<Untyped>,
}

impl Checker {
    pub fn number(&mut self, number: BigInt, span: Span) -> Value {
        self.defer(Untyped::Number(number, span))
    }

    /// The bits of a literal, which must fit `width` as a signed or an unsigned number.
    pub fn literal(&mut self, number: BigInt, width: u32, span: Span) -> Option<Bv> {
        let needed = if number < BigInt::ZERO { (!&number).bits() + 1 } else { number.bits() };
        if needed > u64::from(width) {
            return self
                .fail(span, format!("this number needs {needed} bits, but its type is w{width}"));
        }
        Some(Bv::new(width, number))
    }

    /// `value`, with the width that it has been given since.
    pub fn current(&self, value: Value) -> Value {
        if let Value::Untyped(index) = value
            && let Untyped::Settled(settled) = self.untyped[index]
        {
            return settled;
        }
        value
    }

    /// Forgets a finished command's untyped terms. No `Value::Untyped` may outlive this.
    pub fn end_command(&mut self) {
        self.untyped.clear();
    }

    /// The term for `operand`, which must have `width` if one is given. `role` names it in errors.
    pub fn require(
        &mut self,
        operand: &Operand,
        width: Option<u32>,
        role: &dyn Fn() -> String,
    ) -> Option<Id> {
        if let (Value::Untyped(index), Some(width)) = (operand.value, width) {
            self.settle(index, width);
        }
        let span = operand.span.clone();
        match (self.current(operand.value), width) {
            (Value::Faulty, _) => None,
            (Value::Untyped(_), _) => self.fail(
                span,
                "the width here cannot be inferred; give a number its type, as in `(w32 1)`".into(),
            ),
            (Value::Typed(id), Some(width)) if self.dag.width(id) != width => {
                let found = self.dag.width(id);
                self.fail(
                    span,
                    format!("width mismatch: {} must be w{width}, but is w{found}", role()),
                )
            }
            (Value::Typed(id), _) => Some(id),
        }
    }

    pub fn call(&mut self, call: Box<Call>) -> Value {
        let operands = || call.operands.iter().map(|operand| self.current(operand.value));
        if operands().any(|value| matches!(value, Value::Faulty)) {
            return Value::Faulty;
        }
        let widths = self.operand_widths(&call);
        let lacks_width =
            operands().zip(&widths).any(|pair| matches!(pair, (Value::Untyped(_), None)));
        let context_can_tell = call.width.is_none()
            && matches!(
                call.op.shape(),
                Shape::Unary | Shape::Binary | Shape::Select | Shape::Concat
            );
        if lacks_width && context_can_tell {
            return self.defer(Untyped::Call(call));
        }
        let checked =
            call.operands.iter().zip(widths).enumerate().map(|(position, (operand, width))| {
                self.require(operand, width, &|| role(&call, position))
            });
        let args: Few<Option<Id>> = checked.collect();
        let args: Option<Few<Id>> = args.into_iter().collect();
        args.and_then(|args| self.build(&call, &args)).map_or(Value::Faulty, Value::Typed)
    }

    /// The width that each operand must have, where the type and the other operands tell.
    fn operand_widths(&self, call: &Call) -> Few<Option<u32>> {
        let typed = |operand: &Operand| match self.current(operand.value) {
            Value::Typed(id) => Some(id),
            Value::Untyped(_) | Value::Faulty => None,
        };
        let own = |operand: &Operand| typed(operand).map(|id| self.dag.width(id));
        let operands = &call.operands;
        let array = operands.last().and_then(typed).and_then(|version| self.dag.array(version));
        match call.op.shape() {
            Shape::Unary | Shape::Binary => {
                smallvec![call.width.or_else(|| operands.iter().find_map(own)); operands.len()]
            }
            Shape::Comparison => {
                // `w1` may be the type of the result; any other is the operands'.
                let declared = call.width.filter(|&width| width > 1);
                smallvec![declared.or_else(|| operands.iter().find_map(own)).or(call.width); 2]
            }
            Shape::Select => {
                let arm = call.width.or_else(|| operands[1..].iter().find_map(own));
                smallvec![Some(1), arm, arm]
            }
            Shape::Concat => {
                let known: Few<u32> = operands.iter().filter_map(own).collect();
                let taken = known.iter().fold(0u32, |sum, &width| sum.saturating_add(width));
                let rest = call.width.and_then(|total| total.checked_sub(taken));
                let rest = rest.filter(|&rest| rest > 0 && known.len() + 1 == operands.len());
                operands.iter().map(|operand| own(operand).or(rest)).collect()
            }
            Shape::Extract | Shape::Extension => smallvec![None],
            Shape::Read | Shape::Write => smallvec![array.map(Array::domain), None],
        }
    }

    fn build(&mut self, call: &Call, args: &[Id]) -> Option<Id> {
        let (name, span) = (call.name(), call.name_span.clone());
        let last = self.dag.width(args[args.len() - 1]);
        let width = call.width.unwrap_or(1);
        let id = match (call.op, call.endian) {
            (Op::Read, Some(_)) if !width.is_multiple_of(last) => {
                return self.fail(
                    span,
                    format!("`{name} w{width}` is not a whole number of w{last} cells"),
                );
            }
            (Op::Read, Some(endian)) => {
                self.dag.read_cells(endian, (width / last) as usize, args[0], args[1])
            }
            (Op::Extract, _) if u64::from(call.offset) + u64::from(width) > u64::from(last) => {
                let offset = call.offset;
                return self.fail(
                    span,
                    format!("{width} bits from bit {offset} do not lie within a w{last} operand"),
                );
            }
            (Op::Concat, _) => {
                let total: u64 = args.iter().map(|&arg| u64::from(self.dag.width(arg))).sum();
                if total > u64::from(MAX_WIDTH) {
                    return self.fail(
                        span,
                        format!("this has {total} bits, and the limit is {MAX_WIDTH}"),
                    );
                }
                args.iter()
                    .copied()
                    .rev()
                    .reduce(|low, high| self.dag.apply(Op::Concat, &[high, low]))?
            }
            (op, _) => self.dag.add(Head::new(op, width, call.offset), args),
        };
        let found = self.dag.width(id);
        if call.width.is_some() && found != width && call.op.shape() != Shape::Comparison {
            return self
                .fail(span, format!("width mismatch: this `{name}` gives w{found}, not w{width}"));
        }
        Some(id)
    }

    /// `older` with one more write. Logs consist mostly of these, so they go a short way.
    pub fn write(&mut self, index: &Operand, value: &Operand, older: Value) -> Value {
        let Value::Typed(older) = older else { return Value::Faulty };
        let array = self.dag.array(older).expect("the older one is a version");
        let (domain, range) = (array.domain(), array.range());
        let index = self.require(index, Some(domain), &|| INDEX.into());
        let value = self.require(value, Some(range), &|| "a value written to this array".into());
        index.zip(value).map_or(Value::Faulty, |(index, value)| {
            Value::Typed(self.dag.apply(Op::Write, &[index, value, older]))
        })
    }

    /// Gives an untyped term its width, and the untyped terms under it theirs.
    fn settle(&mut self, root: usize, width: u32) {
        let mut stack: Few<_> = smallvec![(root, width)];
        while let Some(&(index, width)) = stack.last() {
            let value = match std::mem::replace(
                &mut self.untyped[index],
                Untyped::Settled(Value::Faulty),
            ) {
                Untyped::Settled(value) => value,
                Untyped::Number(number, span) => {
                    let bits = self.literal(number, width, span);
                    bits.map_or(Value::Faulty, |bits| Value::Typed(self.dag.constant(bits)))
                }
                Untyped::Call(mut call) => {
                    call.width = Some(width);
                    let mut operands = call.operands.iter().zip(self.operand_widths(&call));
                    let waiting =
                        operands.find_map(|(operand, width)| match self.current(operand.value) {
                            Value::Untyped(index) => Some((index, width?)),
                            Value::Typed(_) | Value::Faulty => None,
                        });
                    if let Some(operand) = waiting {
                        self.untyped[index] = Untyped::Call(call);
                        stack.push(operand);
                        continue;
                    }
                    self.call(call)
                }
            };
            self.untyped[index] = Untyped::Settled(value);
            stack.pop();
        }
    }

    fn defer(&mut self, term: Untyped) -> Value {
        self.untyped.push(term);
        Value::Untyped(self.untyped.len() - 1)
    }

    pub fn fail<T>(&mut self, span: Span, message: String) -> Option<T> {
        self.errors.push(Diagnostic::new(span, message));
        None
    }
}

fn role(call: &Call, position: usize) -> String {
    match (call.op.shape(), position) {
        (Shape::Read, 0) => INDEX.into(),
        (Shape::Select, 0) => "the condition of `Select`".into(),
        _ => format!("this operand of `{}`", call.name()),
    }
}
