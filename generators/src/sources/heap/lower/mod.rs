//! A heap program to KQuery, as a symbolic executor does it: an array of bytes an object, and a check an access.

mod memory;

use std::collections::{BTreeMap, BTreeSet};

use kquery::{Array, Bv, Endian, Id, Op, Query};

use super::interpret::Machine;
use super::{
    Action, Assertion, Condition, POINTERS, Scalar, Step, VARIABLES, Value, input_name, object_name,
};
use crate::sources::Program;
use crate::sources::exact::{Exact, Exactly};
use crate::sources::program::Lowered;

pub(super) struct Executor {
    word: u32,
    lowered: Lowered,
    variables: [Id; VARIABLES],
    pointers: [Pointer; POINTERS],
    objects: BTreeMap<usize, Object>,
    /// Those that have not been taken, and then zeros.
    arguments: Vec<Id>,
    /// Whether the current step runs.
    guard: Exact,
    is_safe: Exact,
    text: String,
    steps: usize,
}

#[derive(Clone)]
struct Pointer {
    object: Exact,
    offset: Id,
    /// The objects that it may point to.
    targets: BTreeSet<usize>,
}

#[derive(Clone)]
struct Object {
    version: Id,
    size: Exact,
    is_live: Exact,
    is_constant: bool,
}

impl Executor {
    pub fn new(word: u32) -> Self {
        let mut lowered = Lowered::default();
        let (zero, yes) = (lowered.dag.constant(Bv::new(word, 0)), lowered.dag.number(true));
        let null =
            Pointer { object: lowered.dag.number(0), offset: zero, targets: BTreeSet::new() };
        let text =
            format!("// size_t has {word} bits, Tn has n bytes, and p0 to p2 point to bytes.\n");
        let (variables, pointers) = ([zero; VARIABLES], std::array::from_fn(|_| null.clone()));
        let (objects, arguments, steps) = Default::default();
        Self {
            word,
            lowered,
            variables,
            pointers,
            objects,
            arguments,
            guard: yes.clone(),
            is_safe: yes,
            text,
            steps,
        }
    }

    /// Lowers `step`, and claims that it leaves what it has left in `machine`.
    pub fn run(&mut self, step: &Step, machine: &Machine) {
        self.steps += 1;
        self.guard = step
            .guard
            .as_ref()
            .map(|guard| self.condition(guard))
            .unwrap_or_else(|| self.lowered.dag.number(true));
        self.act(&step.action);

        let line = step.to_string();
        let mut claim = |what: String, term: &Exact, value: u64| {
            self.lowered.claim(
                step.action.construct(),
                &format!("{what} after `{line}`"),
                term,
                value,
            );
        };
        claim("is_safe".into(), &self.is_safe, (!machine.has_failed).into());
        for (number, &term) in self.variables.iter().enumerate().filter(|_| !machine.has_failed) {
            claim(
                format!("x{number}"),
                &Exact::unsigned(term, self.word),
                machine.variables[number],
            );
        }
        for (number, Pointer { object, offset, .. }) in
            self.pointers.iter().enumerate().filter(|_| !machine.has_failed)
        {
            claim(format!("the object of p{number}"), object, machine.pointers[number].0 as u64);
            claim(
                format!("the offset of p{number}"),
                &Exact::unsigned(*offset, self.word),
                machine.pointers[number].1,
            );
        }
        if let (Action::Output(_), Some(&output)) = (&step.action, self.lowered.outputs.last()) {
            self.lowered.claim(
                "output",
                &line,
                &Exact::unsigned(output, self.word),
                machine.output,
            );
        }
        self.text += &(line + "\n");
    }

    pub fn finish(mut self, assertion: &Assertion) -> (Query, Program) {
        let goal = match assertion {
            Assertion::Safe => self.is_safe.clone(),
            Assertion::IfSafe(condition) => {
                let condition = self.condition(condition);
                self.lowered.dag.implies(&self.is_safe, &condition)
            }
        };
        self.lowered.finish("heap", format!("{}{assertion}\n", self.text), &goal)
    }

    fn act(&mut self, action: &Action) {
        match *action {
            Action::Input(variable, scalar) => {
                let dag = &mut self.lowered.dag;
                let array = dag.declare(Array::symbolic(
                    input_name(self.steps),
                    32,
                    8,
                    scalar.bytes.into(),
                ));
                let start = dag.constant(Bv::new(32, 0));
                let value = self.read(scalar, start, array);
                self.assign(variable, value);
            }
            Action::Allocate { pointer, allocator, element, ref count } => {
                self.allocate(pointer, allocator, element, count)
            }
            Action::Text(pointer, text) => {
                let bytes = Vec::from_iter(text.bytes().chain([0]).map(|byte| Bv::new(8, byte)));
                let (size, exists) =
                    (self.lowered.dag.number(bytes.len()), self.lowered.dag.number(true));
                self.create(
                    pointer,
                    Array::constant(object_name(self.steps), 32, 8, &bytes),
                    size,
                    exists,
                    true,
                );
            }
            Action::Point(pointer, base, ref offset) => {
                let operands = [self.pointers[base].offset, self.value(offset)];
                let offset = self.add(operands);
                self.point(pointer, Pointer { offset, ..self.pointers[base].clone() });
            }
            Action::Store(ref place, ref value) => self.store(place, value),
            Action::Load(variable, ref place) => {
                let (index, targets) = self.access(place, false);
                let mut value = None;
                for (object, is_target) in targets {
                    let read = self.read(place.scalar, index, self.objects[&object].version);
                    value = Some(value.map_or(read, |other| self.select(&is_target, read, other)));
                }
                self.assign(variable, value.unwrap_or(self.variables[variable]));
            }
            Action::Delete(pointer) => self.delete(pointer),
            Action::Arguments(ref values) => {
                let values = values.iter().map(|value| self.value(value)).collect();
                self.set_arguments(values);
            }
            Action::NextArgument(variable) => {
                let (next, rest) = (
                    self.arguments.first().copied(),
                    self.arguments.iter().skip(1).copied().collect(),
                );
                let next = next.unwrap_or_else(|| self.number(0));
                self.assign(variable, next);
                self.set_arguments(rest);
            }
            Action::Output(ref value) => {
                let (value, zero) = (self.value(value), self.number(0));
                let output = self.select(&self.guard.clone(), value, zero);
                self.lowered.outputs.push(output);
            }
            Action::Assume(ref condition) => {
                let condition = self.condition(condition);
                let truth = self.lowered.dag.implies(&self.guard, &condition);
                self.lowered.assume(&truth);
            }
        }
    }

    fn check(&mut self, is_right: &Exact) {
        let passes = self.lowered.dag.implies(&self.guard, is_right);
        self.is_safe = self.lowered.dag.connect(Op::And, &self.is_safe, &passes);
    }

    fn assign(&mut self, variable: usize, value: Id) {
        self.variables[variable] =
            self.select(&self.guard.clone(), value, self.variables[variable]);
    }

    fn point(&mut self, pointer: usize, mut new: Pointer) {
        let old = self.pointers[pointer].clone();
        new.object = self.lowered.dag.choose(&self.guard, &new.object, &old.object);
        new.offset = self.select(&self.guard.clone(), new.offset, old.offset);
        new.targets.extend(old.targets.iter().filter(|_| self.guard.low == 0.into()));
        self.pointers[pointer] = new;
    }

    fn set_arguments(&mut self, new: Vec<Id>) {
        let (zero, old) = (self.number(0), std::mem::take(&mut self.arguments));
        for position in 0..new.len().max(old.len()) {
            let [new, old] = [&new, &old].map(|list| list.get(position).copied().unwrap_or(zero));
            let argument = self.select(&self.guard.clone(), new, old);
            self.arguments.push(argument);
        }
    }

    fn read(&mut self, scalar: Scalar, index: Id, version: Id) -> Id {
        let (dag, width) = (&mut self.lowered.dag, 8 * scalar.bytes);
        let bits = dag.read_cells(Endian::Little, scalar.bytes as usize, index, version);
        dag.bits(
            &if scalar.is_signed {
                Exact::signed(bits, width)
            } else {
                Exact::unsigned(bits, width)
            },
            self.word,
        )
    }

    fn condition(&mut self, Condition(x, relation, y): &Condition) -> Exact {
        let (x, y) = (self.exact(x), self.exact(y));
        self.lowered.dag.compare([Op::Eq, Op::Ne, Op::Ult, Op::Uge][*relation as usize], &x, &y)
    }

    fn value(&mut self, value: &Value) -> Id {
        match value {
            Value::Number(number) => self.number(*number),
            Value::Variable(variable) => self.variables[*variable],
            Value::Binary(x, operator, y) => {
                let operands = [self.value(x), self.value(y)];
                self.lowered
                    .dag
                    .apply([Op::Add, Op::Sub, Op::And, Op::Xor][*operator as usize], &operands)
            }
        }
    }

    /// With its range, which a mask narrows.
    fn exact(&mut self, value: &Value) -> Exact {
        let id = self.value(value);
        let dag = &self.lowered.dag;
        match dag
            .args(id)
            .get(1)
            .and_then(|&mask| dag.value(mask))
            .filter(|_| dag.op(id) == Some(Op::And))
        {
            Some(mask) if !mask.is_zero() => {
                Exact { id, low: 0.into(), high: mask.unsigned().into() }
            }
            _ => self.known_or_any(id),
        }
    }

    fn known_or_any(&mut self, id: Id) -> Exact {
        let known = self.lowered.dag.value(id).map(Bv::unsigned);
        known.map_or(Exact::unsigned(id, self.word), |value| self.lowered.dag.number(value))
    }

    /// An executor folds constant addresses.
    fn add(&mut self, [x, y]: [Id; 2]) -> Id {
        let dag = &mut self.lowered.dag;
        match (dag.value(x), dag.value(y)) {
            (Some(x), Some(y)) => dag.constant(Bv::new(x.width(), x.unsigned() + y.unsigned())),
            (Some(x), _) if x.is_zero() => y,
            _ => dag.apply(Op::Add, &[x, y]),
        }
    }

    fn select(&mut self, condition: &Exact, x: Id, y: Id) -> Id {
        let [x, y] = [x, y].map(|arm| Exact::unsigned(arm, self.lowered.dag.width(arm)));
        self.lowered.dag.choose(condition, &x, &y).id
    }

    fn number(&mut self, number: u64) -> Id {
        self.lowered.dag.constant(Bv::new(self.word, number))
    }
}
