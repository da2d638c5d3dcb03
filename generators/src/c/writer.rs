//! Builds a term from an input outward, one operator a step.

use kquery::{Array, Bv, Dag, Endian, Id, Op, Parts, Query, Shape};

use super::constants;
use super::dictionary::Dictionary;
use crate::dice::Dice;

/// A prime that no list's length is a multiple of. Stepping by it visits every form, and mixes them well.
pub(super) const STRIDE: u128 = (1 << 61) - 1;

/// In these lists, what stands twice is twice as likely.
pub(super) const WIDTHS: &[u32] = &[32, 32, 32, 32, 32, 64, 64, 64, 8, 8, 16];
pub(super) const ARITHMETIC: &[Op] = {
    use Op::*;
    &[Add, Add, Sub, Mul, Mul, UDiv, URem, SDiv, SRem, And, And, Or, Xor, Shl, LShr, AShr]
};
/// KLEE writes only the first five, and most simplifiers turn the others into those.
pub(super) const COMPARISONS: &[Op] = {
    use Op::*;
    &[Eq, Eq, Eq, Eq, Eq, Ult, Ult, Ult, Ult, Slt, Slt, Slt, Slt, Ule, Sle, Ne]
};
const MIRRORED: &[Op] = &[Op::Ne, Op::Ugt, Op::Uge, Op::Sgt, Op::Sge];

#[derive(Clone, Copy)]
enum Form {
    /// Two operators with a constant each. A rule may need both constants, so it takes many terms to meet it.
    OnConstants,
    Steps(usize),
    Idiom,
}

#[derive(Clone, Copy)]
enum Step {
    Compute,
    Compare,
    Promote,
    Truncate,
    Negate,
    Join,
}

#[derive(Clone, Copy)]
enum Partner {
    Constant,
    /// The first, second or third input of its width.
    Input(usize),
    /// The term itself, with one thing in it changed.
    Twin,
    Unrelated,
}

pub struct Writer<'a, 'bytes> {
    pub(super) dice: Dice<'a, 'bytes>,
    pub(super) dag: &'a mut Dag,
    pub(super) dictionary: &'a Dictionary,
    /// By width and number.
    inputs: Vec<((u32, usize), Id)>,
    /// The digits that are left of the number of the form, which decide all but the constants.
    form: Option<u128>,
}

impl<'a, 'bytes> Writer<'a, 'bytes> {
    pub fn new(dice: Dice<'a, 'bytes>, dag: &'a mut Dag, dictionary: &'a Dictionary) -> Self {
        Self { dice, dag, dictionary, inputs: Vec::new(), form: None }
    }

    /// The term at this position of an endless cycle, which has every form of two or three steps.
    pub fn term(&mut self, position: u64) -> Id {
        use Form::*;
        self.form = Some(u128::from(position) * STRIDE);
        let term = match self.choose(&[
            OnConstants,
            OnConstants,
            Steps(2),
            Steps(2),
            Steps(2),
            Steps(3),
            Idiom,
            Idiom,
        ]) {
            OnConstants => Some(self.on_constants()),
            Steps(count) => Some(self.of_steps(count)),
            Idiom => None,
        };
        self.form = None;
        match term {
            Some(term) if self.dictionary.queries.is_empty() || self.dice.percent(85) => term,
            Some(_) => self.learnt(),
            None => self.idiom(),
        }
    }

    /// Conditions on one term and on what is computed from it, as on a path through a program.
    pub(super) fn path(&mut self) -> Query {
        let steps = self.dice.pick(&[0, 0, 1]);
        let subject = self.of_steps(steps);
        let mut constraints = Vec::new();
        for _ in 0..self.dice.within(2..=3) {
            let term = if self.dice.percent(50) { self.step(subject, true) } else { subject };
            let condition = if self.dag.width(term) == 1 { term } else { self.compared(term) };
            constraints.push(if self.dice.percent(30) {
                self.denied(condition)
            } else {
                condition
            });
        }
        let goal = constraints.pop().expect("there are two");
        Query::new(self.dag, &Parts::new(constraints, goal))
    }

    fn on_constants(&mut self) -> Id {
        let term = if self.choose(&[0, 1, 2, 3, 4, 5, 6]) == 0 {
            let (narrow, wide) =
                self.choose(&[(8, 32), (8, 32), (16, 32), (32, 64), (32, 64), (8, 64)]);
            let (op, input) = (self.choose(&[Op::ZExt, Op::SExt]), self.input(narrow, 0));
            self.dag.extend(op, wide, input)
        } else {
            let (width, inner) = (self.choose(WIDTHS), self.choose(ARITHMETIC));
            let input = self.input(width, 0);
            self.beside_constant(inner, input)
        };
        let outer = match self.choose(&[Shape::Comparison, Shape::Binary]) {
            Shape::Comparison => self.comparison(),
            _ => self.choose(self.dag.op(term).map_or(ARITHMETIC, partners)),
        };
        self.beside_constant(outer, term)
    }

    /// KLEE puts a constant first where it can, and a program divides and shifts by one.
    pub(super) fn beside_constant(&mut self, op: Op, term: Id) -> Id {
        let constant = self.constant_beside(op, term);
        let is_first = match op.shape() {
            _ if op.commutes() => self.dice.percent(70),
            Shape::Binary if op != Op::Sub => false,
            _ => self.choose(&[true, false, false]),
        };
        self.dag.apply(op, &if is_first { [constant, term] } else { [term, constant] })
    }

    fn comparison(&mut self) -> Op {
        match self.choose(COMPARISONS) {
            Op::Ne => self.choose(MIRRORED),
            usual => usual,
        }
    }

    fn of_steps(&mut self, steps: usize) -> Id {
        let width = self.choose(WIDTHS);
        (1..=steps).fold(self.input(width, 0), |term, step| self.step(term, step < steps))
    }

    fn choose<T: Copy>(&mut self, options: &[T]) -> T {
        let Some(digits) = &mut self.form else { return self.dice.pick(options) };
        let (count, rest) = (options.len() as u128, *digits);
        *digits /= count;
        options[(rest % count) as usize]
    }

    /// One more operator on `term`. A comparison is mostly the last, so it is rarer if the result `is_inner`.
    pub(super) fn step(&mut self, term: Id, is_inner: bool) -> Id {
        use Step::*;
        let width = self.dag.width(term);
        if width == 1 {
            return self.decided(term);
        }
        let step = match (is_inner, width) {
            (true, ..32) => {
                self.choose(&[Promote, Promote, Promote, Compute, Compute, Compute, Negate])
            }
            (true, _) => match self.choose(&[Compute, Compute, Compute, Promote]) {
                Promote => self.choose(&[Promote, Truncate, Truncate, Compare, Compare, Negate]),
                step => step,
            },
            (false, _) => {
                match self.choose(&[Compute, Compute, Compute, Compare, Compare, Promote]) {
                    Promote => {
                        self.choose(&[Promote, Promote, Promote, Truncate, Truncate, Negate, Join])
                    }
                    step => step,
                }
            }
        };
        match step {
            Compute => {
                let op = self.choose(ARITHMETIC);
                self.combined(op, term)
            }
            Compare => self.compared(term),
            Negate => {
                let op = self.choose(&[Op::Not, Op::Neg]);
                self.dag.apply(op, &[term])
            }
            Promote if width < 64 => {
                let op = self.choose(&[Op::ZExt, Op::SExt]);
                let wider = self.choose(&[32, 32, 64, 2 * width]);
                self.dag.extend(op, if wider > width { wider } else { 64 }, term)
            }
            Join if width < 64 => self.combined(Op::Concat, term),
            Promote | Truncate | Join => {
                let part = self.choose(&[8, 8, width / 2, width / 2, 1]).min(width / 2);
                let offset = self.choose(&[0, 0, 0, 0, 8, width - part]).min(width - part);
                self.dag.extract(part, offset, term)
            }
        }
    }

    fn compared(&mut self, term: Id) -> Id {
        let op = self.comparison();
        self.combined(op, term)
    }

    fn combined(&mut self, op: Op, term: Id) -> Id {
        use Partner::*;
        let (width, is_input) = (self.dag.width(term), self.is_input(term));
        let partner = match self.choose(&[Constant, Twin]) {
            Constant => Constant,
            _ if is_input => {
                self.choose(&[Input(1), Input(1), Input(1), Input(1), Input(1), Input(0)])
            }
            _ => self.choose(&[
                Input(0),
                Input(0),
                Input(0),
                Input(1),
                Input(1),
                Input(2),
                Twin,
                Twin,
                Twin,
                Unrelated,
            ]),
        };
        let other = match partner {
            Constant if self.choose(&[0, 1, 2, 3, 4, 5, 6]) > 0 => {
                return self.beside_constant(op, term);
            }
            Constant => self.constant_beside(op, term),
            Input(number) => self.input(width, number),
            Twin => self.twin(term),
            Unrelated => {
                let (op, number) = (self.choose(ARITHMETIC), self.choose(&[0, 1]));
                let input = self.input(width, number);
                self.combined(op, input)
            }
        };
        let is_first = matches!(partner, Constant) || self.choose(&[true, false]);
        self.dag.apply(op, &if is_first { [other, term] } else { [term, other] })
    }

    /// What a program does with a condition.
    fn decided(&mut self, condition: Id) -> Id {
        let compared = self.dag.args(condition).iter().copied();
        let compared = Vec::from_iter(
            compared.filter(|&arg| self.dag.root(arg).is_none() && self.dag.width(arg) > 1),
        );
        let subject = compared.iter().copied().find(|&arg| self.dag.value(arg).is_none());
        let subject = subject.unwrap_or_else(|| self.input(32, 0));
        match self.choose(&[Op::Not, Op::ZExt, Op::And, Op::Or, Op::Select, Op::Select]) {
            Op::Not => self.denied(condition),
            Op::ZExt => {
                let (op, width) =
                    (self.choose(&[Op::ZExt, Op::ZExt, Op::SExt]), self.choose(WIDTHS));
                self.dag.extend(op, width, condition)
            }
            Op::Select => {
                let arms = [(); 2].map(|()| self.arm(subject, &compared));
                self.dag.apply(Op::Select, &[condition, arms[0], arms[1]])
            }
            connective => {
                let other = if self.choose(&[true, false]) {
                    self.twin(condition)
                } else {
                    self.compared(subject)
                };
                self.dag.apply(connective, &[condition, other])
            }
        }
    }

    fn arm(&mut self, subject: Id, compared: &[Id]) -> Id {
        let width = self.dag.width(subject);
        let compared =
            Vec::from_iter(compared.iter().copied().filter(|&arg| self.dag.width(arg) == width));
        match self.choose(&[0, 0, 1, 1, 2]) {
            0 => self.dice.try_pick(&compared).unwrap_or(subject),
            1 => self.constant_beside(Op::Select, subject),
            _ => {
                let op = self.dice.pick(ARITHMETIC);
                self.combined(op, subject)
            }
        }
    }

    fn denied(&mut self, condition: Id) -> Id {
        let no = self.dag.constant(false);
        match self.choose(&[Op::Not, Op::Eq]) {
            Op::Not => self.dag.apply(Op::Not, &[condition]),
            _ => self.dag.apply(Op::Eq, &[no, condition]),
        }
    }

    pub(super) fn constant_beside(&mut self, op: Op, term: Id) -> Id {
        let value = constants::beside(&mut self.dice, self.dictionary, op, (self.dag, term));
        self.dag.constant(Bv::new(self.dag.width(term), value))
    }

    pub(super) fn input(&mut self, width: u32, number: usize) -> Id {
        if let Some(&(_, known)) = self.inputs.iter().find(|(key, _)| *key == (width, number)) {
            return known;
        }
        let bytes = width.div_ceil(8);
        let name = format!("{}{width}", ["x", "y", "z"][number]);
        let array = self.dag.declare(Array::symbolic(name, 32, 8, bytes.into()));
        let first = self.dag.constant(Bv::new(32, 0));
        let whole = self.dag.read_cells(Endian::Little, bytes as usize, first, array);
        let input = if width == 8 * bytes { whole } else { self.dag.extract(width, 0, whole) };
        self.inputs.push(((width, number), input));
        input
    }

    pub(super) fn is_input(&self, term: Id) -> bool {
        self.dag.op(term) == Some(Op::Read) || self.inputs.iter().any(|&(_, input)| input == term)
    }
}

/// The operators that undo `inner`, absorb it, or merge with it.
pub(super) fn partners(inner: Op) -> &'static [Op] {
    use Op::*;
    match inner {
        Add | Sub => &[Add, Sub, And, Mul, UDiv, SDiv, LShr, URem],
        Mul => &[UDiv, SDiv, URem, SRem, Mul, LShr, AShr, And],
        UDiv => &[Mul, UDiv, URem, Shl],
        SDiv => &[Mul, SDiv, SRem],
        URem => &[URem, And, UDiv],
        SRem => &[SRem, And, SDiv, Add],
        And => &[And, And, Or, LShr, LShr, Shl, AShr, Xor, URem],
        Or | Xor => &[And, Or, Xor, LShr],
        Shl => &[LShr, AShr, Shl, And, UDiv],
        LShr | AShr => &[LShr, AShr, Shl, And, And, Mul],
        _ => ARITHMETIC,
    }
}
