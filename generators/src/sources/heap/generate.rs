//! Random heap programs. Each step is tried as it is made, so that most of them stay in bounds.

use kquery::Verdict;

use super::interpret::Machine;
use super::lower::Executor;
use super::{
    Action, Allocator, Assertion, Condition, Operator, POINTERS, Place, Relation, Scalar, Step,
    VARIABLES, Value,
};
use crate::Case;
use crate::dice::Dice;
use crate::sources::Program;
use crate::sources::program::planted;

const TEXTS: &[&str] = &["abc", "", "%d\n", "hello, world"];

struct Writer<'d, 'u, 'b> {
    dice: &'d mut Dice<'u, 'b>,
    machine: Machine,
    executor: Executor,
    /// Those that have been given a value.
    variables: Vec<usize>,
    pointers: Vec<usize>,
}

pub fn generate(dice: &mut Dice<'_, '_>) -> (Case, Program) {
    let word = dice.pick(&[32, 32, 64]);
    let (machine, executor) = (Machine::new(word), Executor::new(word));
    let mut writer =
        Writer { dice, machine, executor, variables: Vec::new(), pointers: Vec::new() };
    for variable in 0..writer.dice.within(1..=2) {
        let scalar = writer.scalar();
        writer.take(None, Action::Input(variable as usize, scalar), true);
    }
    let first = writer.allocation(0);
    writer.take(None, first, true);
    for _ in 0..writer.dice.within(0..=12) {
        let (guard, action, may_fail) = (
            writer.dice.percent(30).then(|| writer.condition()),
            writer.action(),
            writer.dice.percent(4),
        );
        writer.take(guard, action, may_fail);
    }
    let (assertion, verdict) = if writer.machine.has_failed {
        (Assertion::Safe, Verdict::Invalid)
    } else if writer.dice.percent(40) {
        (Assertion::IfSafe(writer.law()), Verdict::Valid)
    } else {
        let value = Value::Variable(writer.variables[writer.variables.len() - 1]);
        let reached = Value::Number(writer.machine.value(&value));
        (Assertion::IfSafe(Condition(value, Relation::Unequal, reached)), Verdict::Invalid)
    };
    planted(writer.executor.finish(&assertion), writer.machine.inputs, Some(verdict))
}

impl Writer<'_, '_, '_> {
    /// Adds the step, unless it fails and may not.
    fn take(&mut self, guard: Option<Condition>, action: Action, may_fail: bool) {
        let (step, mut machine, word) =
            (Step { guard, action }, self.machine.clone(), self.machine.word);
        machine.run(&step, &mut || {
            let small = self.dice.within(0..=255);
            // The last overflow when they are multiplied by a size.
            self.dice.pick(&[
                u64::from(small),
                u64::from(small % 4),
                u64::MAX - u64::from(small % 4),
                (1 << (word - 2)) + 1,
                (1 << (word - 1)) + 2,
            ])
        });
        if self.machine.has_failed && !matches!(step.action, Action::Store(..) | Action::Load(..))
            || machine.has_failed && !may_fail
        {
            return;
        }
        match step.action {
            Action::Input(variable, _)
            | Action::Load(variable, _)
            | Action::NextArgument(variable) => self.variables.push(variable),
            Action::Allocate { pointer, .. }
            | Action::Text(pointer, _)
            | Action::Point(pointer, ..) => self.pointers.push(pointer),
            _ => {}
        }
        self.executor.run(&step, &machine);
        self.machine = machine;
    }

    fn action(&mut self) -> Action {
        let (variable, pointer) = (
            self.dice.within(1..=VARIABLES as u32 - 1) as usize,
            self.dice.within(0..=POINTERS as u32 - 1) as usize,
        );
        match self.dice.within(0..=23) {
            0..=5 => Action::Load(variable, self.place()),
            6..=11 => Action::Store(self.place(), self.value()),
            12..=14 => Action::Point(pointer, self.dice.pick(&self.pointers), self.index()),
            15 | 16 => self.allocation(pointer),
            17 => Action::Text(pointer, self.dice.pick(TEXTS)),
            18 => Action::Delete(self.dice.pick(&self.pointers)),
            19 => Action::Arguments((0..self.dice.within(0..=3)).map(|_| self.value()).collect()),
            20 | 21 => Action::NextArgument(variable),
            22 => Action::Output(self.value()),
            _ => {
                let Condition(x, relation, y) = self.condition();
                let opposite =
                    [Relation::Unequal, Relation::Equal, Relation::AtLeast, Relation::Less]
                        [relation as usize];
                let holds = self.machine.holds(&Condition(x.clone(), relation, y.clone()));
                Action::Assume(Condition(x, if holds { relation } else { opposite }, y))
            }
        }
    }

    /// Ends the program with steps after which the result holds, whatever the inputs.
    fn law(&mut self) -> Condition {
        let (place, loaded) = (self.place(), Value::Variable(VARIABLES - 1));
        let place = Place {
            index: Value::Binary(
                Box::new(Value::Variable(0)),
                Operator::And,
                Box::new(Value::Number(3)),
            ),
            ..place
        };
        let expected = if self.dice.percent(30) {
            let count = self.index();
            self.take(
                None,
                Action::Allocate {
                    pointer: place.pointer,
                    allocator: Allocator::Calloc,
                    element: 4,
                    count,
                },
                true,
            );
            Value::Number(0)
        } else {
            let mask = Value::Number(u64::MAX >> (65 - 8 * place.scalar.bytes));
            let value = Value::Binary(Box::new(Value::Variable(0)), Operator::And, Box::new(mask));
            self.take(None, Action::Store(place.clone(), value.clone()), true);
            value
        };
        self.take(None, Action::Load(VARIABLES - 1, place), true);
        Condition(loaded, Relation::Equal, expected)
    }

    fn allocation(&mut self, pointer: usize) -> Action {
        let allocator = self.dice.pick(&[
            Allocator::Malloc,
            Allocator::Malloc,
            Allocator::Calloc,
            Allocator::NewArray,
            Allocator::New,
        ]);
        let count = match self.dice.within(0..=3) {
            _ if allocator == Allocator::New => Value::Number(1),
            0 | 1 => Value::Number(self.dice.pick(&[4, 2, 8, 3, 0])),
            2 => {
                Value::Binary(Box::new(self.variable()), Operator::And, Box::new(Value::Number(7)))
            }
            _ => self.variable(),
        };
        Action::Allocate {
            pointer,
            allocator,
            element: self.dice.pick(&[4, 1, 2, 4, 8, 12]),
            count,
        }
    }

    fn place(&mut self) -> Place {
        Place {
            pointer: self.dice.pick(&self.pointers),
            scalar: self.scalar(),
            index: self.index(),
        }
    }

    fn index(&mut self) -> Value {
        match self.dice.within(0..=5) {
            0..=2 => Value::Number(self.dice.pick(&[0, 1, 0, 2, 3])),
            3 | 4 => Value::Binary(
                Box::new(self.variable()),
                Operator::And,
                Box::new(Value::Number(self.dice.pick(&[1, 3]))),
            ),
            _ => self.value(),
        }
    }

    fn scalar(&mut self) -> Scalar {
        Scalar {
            bytes: self.dice.pick(&[1, 2, 1, 2, 4, self.machine.word / 8]),
            is_signed: self.dice.percent(30),
        }
    }

    fn condition(&mut self) -> Condition {
        let relation = self.dice.pick(&[
            Relation::Less,
            Relation::AtLeast,
            Relation::Equal,
            Relation::Unequal,
        ]);
        Condition(self.variable(), relation, self.value())
    }

    fn value(&mut self) -> Value {
        match self.dice.within(0..=4) {
            0 | 1 => self.variable(),
            2 => Value::Number(self.dice.pick(&[1, 0, 3, 128, 255, 0x1234, 0x8000_0001])),
            _ => {
                let operator = self.dice.pick(&[
                    Operator::Plus,
                    Operator::Minus,
                    Operator::And,
                    Operator::Xor,
                ]);
                Value::Binary(Box::new(self.variable()), operator, Box::new(self.value()))
            }
        }
    }

    fn variable(&mut self) -> Value {
        Value::Variable(self.dice.pick(&self.variables))
    }
}
