//! Runs a heap program on concrete values.

use std::collections::{BTreeMap, VecDeque};

use kquery::Inputs;

use super::{
    Action, Allocator, Condition, LARGEST_OBJECT, Operator, POINTERS, Place, Relation, Scalar,
    Step, VARIABLES, Value, input_name, object_name,
};

#[derive(Clone, Default)]
pub(super) struct Machine {
    /// The bits of a `size_t`.
    pub word: u32,
    pub variables: [u64; VARIABLES],
    /// An object, by the number of the step that made it, or 0 for none; and an offset.
    pub pointers: [(usize, u64); POINTERS],
    /// After this, nothing else has a meaning.
    pub has_failed: bool,
    pub output: u64,
    pub inputs: Inputs,
    objects: BTreeMap<usize, Object>,
    arguments: VecDeque<u64>,
    steps: usize,
}

#[derive(Clone)]
struct Object {
    bytes: Vec<u8>,
    is_constant: bool,
    is_deleted: bool,
}

impl Machine {
    pub fn new(word: u32) -> Self {
        Self { word, ..Self::default() }
    }

    /// `choose` gives each value that is not determined.
    pub fn run(&mut self, Step { guard, action }: &Step, choose: &mut dyn FnMut() -> u64) {
        (self.steps, self.output) = (self.steps + 1, 0);
        if !guard.as_ref().is_none_or(|guard| self.holds(guard)) {
            return;
        }
        match *action {
            Action::Input(variable, scalar) => {
                let bytes = &choose().to_le_bytes()[..scalar.bytes as usize];
                self.record(&input_name(self.steps), bytes);
                self.variables[variable] = self.number(bytes, scalar);
            }
            Action::Allocate { pointer, allocator, element, ref count } => {
                let exact = u128::from(self.value(count)) * u128::from(element);
                let size = if allocator == Allocator::Malloc {
                    self.wrap(exact as u64).into()
                } else {
                    exact
                };
                self.pointers[pointer] = (0, 0);
                if size <= LARGEST_OBJECT.into() {
                    let mut bytes = vec![0; size as usize];
                    if allocator != Allocator::Calloc {
                        bytes.fill_with(|| choose() as u8);
                        self.record(&object_name(self.steps), &bytes);
                    }
                    self.create(pointer, bytes, false);
                }
            }
            Action::Text(pointer, text) => {
                self.create(pointer, [text.as_bytes(), &[0]].concat(), true)
            }
            Action::Point(pointer, base, ref offset) => {
                let (object, start) = self.pointers[base];
                self.pointers[pointer] =
                    (object, self.wrap(start.wrapping_add(self.value(offset))));
            }
            Action::Store(ref place, ref value) => {
                let value = self.value(value).to_le_bytes();
                if let Some(bytes) = self.access(place, true) {
                    bytes.copy_from_slice(&value[..bytes.len()]);
                }
            }
            Action::Load(variable, ref place) => {
                let bytes =
                    self.access(place, false).map(|bytes| bytes.to_vec()).unwrap_or(vec![0]);
                self.variables[variable] = self.number(&bytes, place.scalar);
            }
            Action::Delete(pointer) => {
                match (self.pointers[pointer], self.objects.get_mut(&self.pointers[pointer].0)) {
                    ((0, 0), _) => {}
                    ((_, 0), Some(object)) if !object.is_deleted && !object.is_constant => {
                        object.is_deleted = true
                    }
                    _ => self.has_failed = true,
                }
            }
            Action::Arguments(ref values) => {
                self.arguments = values.iter().map(|value| self.value(value)).collect()
            }
            Action::NextArgument(variable) => {
                self.variables[variable] = self.arguments.pop_front().unwrap_or(0)
            }
            Action::Output(ref value) => self.output = self.value(value),
            Action::Assume(_) => {}
        }
    }

    pub fn holds(&self, Condition(x, relation, y): &Condition) -> bool {
        let (x, y) = (self.value(x), self.value(y));
        match relation {
            Relation::Equal => x == y,
            Relation::Unequal => x != y,
            Relation::Less => x < y,
            Relation::AtLeast => x >= y,
        }
    }

    pub fn value(&self, value: &Value) -> u64 {
        self.wrap(match value {
            Value::Number(number) => *number,
            Value::Variable(variable) => self.variables[*variable],
            Value::Binary(x, Operator::Plus, y) => self.value(x).wrapping_add(self.value(y)),
            Value::Binary(x, Operator::Minus, y) => self.value(x).wrapping_sub(self.value(y)),
            Value::Binary(x, Operator::And, y) => self.value(x) & self.value(y),
            Value::Binary(x, Operator::Xor, y) => self.value(x) ^ self.value(y),
        })
    }

    fn access(&mut self, place: &Place, is_write: bool) -> Option<&mut [u8]> {
        let ((object, start), length) =
            (self.pointers[place.pointer], u64::from(place.scalar.bytes));
        let offset = self.wrap(start.wrapping_add(self.value(&place.index).wrapping_mul(length)));
        let object = self
            .objects
            .get_mut(&object)
            .filter(|object| !(object.is_deleted || is_write && object.is_constant));
        let bytes = object.and_then(|object| {
            object.bytes.get_mut(offset as usize..offset.checked_add(length)? as usize)
        });
        self.has_failed |= bytes.is_none();
        bytes
    }

    fn create(&mut self, pointer: usize, bytes: Vec<u8>, is_constant: bool) {
        self.objects.insert(self.steps, Object { bytes, is_constant, is_deleted: false });
        self.pointers[pointer] = (self.steps, 0);
    }

    fn record(&mut self, array: &str, bytes: &[u8]) {
        bytes
            .iter()
            .enumerate()
            .for_each(|(index, &byte)| self.inputs.set(array, index.into(), byte.into()));
    }

    /// Little-endian.
    fn number(&self, bytes: &[u8], scalar: Scalar) -> u64 {
        let is_negative = scalar.is_signed && bytes.last().is_some_and(|&byte| byte >= 128);
        let mut all = [if is_negative { 0xff } else { 0 }; 8];
        all[..bytes.len()].copy_from_slice(bytes);
        self.wrap(u64::from_le_bytes(all))
    }

    fn wrap(&self, number: u64) -> u64 {
        number & (u64::MAX >> (64 - self.word))
    }
}
