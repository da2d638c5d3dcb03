//! Objects: how they are made, checked, written and deleted.

use std::collections::BTreeSet;

use kquery::{Array, Bv, Id, Op};

use super::{Executor, Object, Pointer};
use crate::sources::exact::{Exact, Exactly};
use crate::sources::heap::{Allocator, LARGEST_OBJECT, Place, Value, object_name};

impl Executor {
    pub(super) fn allocate(
        &mut self,
        pointer: usize,
        allocator: Allocator,
        element: u64,
        count: &Value,
    ) {
        let (count, word) = (self.exact(count), self.word);
        let dag = &mut self.lowered.dag;
        let (element, largest) = (dag.number(element), dag.number(LARGEST_OBJECT));
        let mut size = dag.arithmetic(Op::Mul, &count, &element);
        if allocator == Allocator::Malloc && size.high.bits() > word.into() {
            size = Exact::unsigned(dag.bits(&size, word), word);
        }
        let exists = dag.compare(Op::Ule, &size, &largest);
        let capacity = u64::try_from(&size.high).unwrap_or(u64::MAX).clamp(1, LARGEST_OBJECT);
        let array = match allocator {
            Allocator::Calloc => Array::constant(
                object_name(self.steps),
                32,
                8,
                &vec![Bv::new(8, 0); capacity as usize],
            ),
            _ => Array::symbolic(object_name(self.steps), 32, 8, capacity),
        };
        self.create(pointer, array, size, exists, false);
    }

    pub(super) fn create(
        &mut self,
        pointer: usize,
        array: Array,
        size: Exact,
        exists: Exact,
        is_constant: bool,
    ) {
        let (offset, dag) = (self.number(0), &mut self.lowered.dag);
        let (new, null, is_live) = (dag.number(self.steps), dag.number(0), dag.number(true));
        let object = dag.choose(&exists, &new, &null);
        self.objects
            .insert(self.steps, Object { version: dag.declare(array), size, is_live, is_constant });
        self.point(pointer, Pointer { object, offset, targets: BTreeSet::from([self.steps]) });
    }

    pub(super) fn store(&mut self, place: &Place, value: &Value) {
        let (value, (index, targets)) = (self.exact(value), self.access(place, true));
        let value = self.lowered.dag.bits(&value, 8 * place.scalar.bytes);
        for (object, is_target) in targets {
            let (is_written, older) = (
                self.lowered.dag.connect(Op::And, &self.guard, &is_target),
                self.objects[&object].version,
            );
            let mut version = older;
            for distance in 0..place.scalar.bytes {
                let distance_term = self.lowered.dag.constant(Bv::new(32, distance));
                let at = self.add([distance_term, index]);
                let (new, old) = (
                    self.lowered.dag.extract(8, 8 * distance, value),
                    self.lowered.dag.apply(Op::Read, &[at, older]),
                );
                let byte = self.select(&is_written, new, old);
                version = self.lowered.dag.apply(Op::Write, &[at, byte, version]);
            }
            self.objects.entry(object).and_modify(|object| object.version = version);
        }
    }

    pub(super) fn delete(&mut self, pointer: usize) {
        let (Pointer { object, offset, targets }, dag) =
            (&self.pointers[pointer], &mut self.lowered.dag);
        let zero = dag.number(0);
        let mut is_owned = dag.compare(Op::Eq, object, &zero);
        for (&number, target) in self
            .objects
            .iter_mut()
            .filter(|(number, target)| targets.contains(number) && !target.is_constant)
        {
            let number = dag.number(number);
            let is_target = dag.compare(Op::Eq, object, &number);
            let [is_fit, dies] =
                [&target.is_live, &self.guard].map(|also| dag.connect(Op::And, &is_target, also));
            let survives = dag.not(&dies);
            (is_owned, target.is_live) = (
                dag.connect(Op::Or, &is_owned, &is_fit),
                dag.connect(Op::And, &target.is_live, &survives),
            );
        }
        let is_start = dag.compare(Op::Eq, &Exact::unsigned(*offset, self.word), &zero);
        let is_right = dag.connect(Op::And, &is_owned, &is_start);
        self.check(&is_right);
    }

    /// Checks the access. Returns its index, and each object that it may be to with whether it is.
    pub(super) fn access(&mut self, place: &Place, is_write: bool) -> (Id, Vec<(usize, Exact)>) {
        let (Pointer { object, offset, targets }, index) =
            (self.pointers[place.pointer].clone(), self.exact(&place.index));
        let length = self.lowered.dag.number(place.scalar.bytes);
        let distance = self.lowered.dag.arithmetic(Op::Mul, &index, &length);
        let distance = self.lowered.dag.bits(&distance, self.word);
        let offset = self.add([offset, distance]);
        let (offset, dag) = (self.known_or_any(offset), &mut self.lowered.dag);
        let (end, mut is_right, mut choices) =
            (dag.arithmetic(Op::Add, &offset, &length), dag.number(false), Vec::new());
        for (&number, target) in self.objects.iter().filter(|(number, target)| {
            targets.contains(number) && !(is_write && target.is_constant)
        }) {
            let own = dag.number(number);
            let (is_target, is_within) =
                (dag.compare(Op::Eq, &object, &own), dag.compare(Op::Ule, &end, &target.size));
            let is_fit = [&is_within, &target.is_live]
                .into_iter()
                .fold(is_target.clone(), |all, one| dag.connect(Op::And, &all, one));
            is_right = dag.connect(Op::Or, &is_right, &is_fit);
            choices.push((number, is_target));
        }
        let index = dag.bits(&offset, 32);
        self.check(&is_right);
        (index, choices)
    }
}
