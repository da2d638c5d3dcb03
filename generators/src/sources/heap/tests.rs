//! What CBMC's built-in functions do, in the interpreter and in the lowering.

use super::Action::*;
use super::Value::{Number, Variable};
use super::interpret::Machine;
use super::lower::Executor;
use super::*;

const WORD: Scalar = Scalar { bytes: 4, is_signed: false };
const CHAR: Scalar = Scalar { bytes: 1, is_signed: true };

/// Runs the steps, with every open value `open`. The lowering must agree on all that the machine has.
fn run_guarded(open: u64, steps: Vec<(Option<Condition>, Action)>) -> Machine {
    let (mut machine, mut executor) = (Machine::new(32), Executor::new(32));
    for (guard, action) in steps {
        let step = Step { guard, action };
        machine.run(&step, &mut || open);
        executor.run(&step, &machine);
    }
    let (query, program) = executor.finish(&Assertion::Safe);
    assert_eq!(program.disagreement(&machine.inputs).map(|fault| fault.text), None);
    assert_eq!(query.evaluate(&machine.inputs).is_counterexample(), machine.has_failed);
    machine
}

fn run(open: u64, actions: Vec<Action>) -> Machine {
    run_guarded(open, actions.into_iter().map(|action| (None, action)).collect())
}

fn allocate(allocator: Allocator, count: Value) -> Action {
    Allocate { pointer: 0, allocator, element: 4, count }
}

fn at(pointer: usize, scalar: Scalar, index: u64) -> Place {
    Place { pointer, scalar, index: Number(index) }
}

#[test]
fn an_object_has_sizeof_times_n_bytes() {
    for allocator in [Allocator::Malloc, Allocator::Calloc, Allocator::NewArray] {
        for count in [Number(3), Variable(0)] {
            let load = |index| {
                run(
                    3,
                    vec![
                        Input(0, WORD),
                        allocate(allocator, count.clone()),
                        Load(1, at(0, WORD, index)),
                    ],
                )
            };
            assert!(!load(2).has_failed && load(3).has_failed);
        }
    }
    let load =
        |index| run(0, vec![allocate(Allocator::New, Number(1)), Load(1, at(0, CHAR, index))]);
    assert!(!load(3).has_failed && load(4).has_failed);
}

#[test]
fn a_size_that_overflows_gives_a_small_object_or_none() {
    let load = |allocator, index| {
        run(
            (1 << 30) + 1,
            vec![Input(0, WORD), allocate(allocator, Variable(0)), Load(1, at(0, WORD, index))],
        )
    };
    assert!(!load(Allocator::Malloc, 0).has_failed && load(Allocator::Malloc, 1).has_failed);
    assert_eq!(load(Allocator::Calloc, 0).pointers[0], (0, 0));
}

#[test]
fn contents_are_zero_or_nondeterministic() {
    let first = |allocator| {
        run(7, vec![allocate(allocator, Number(1)), Load(1, at(0, WORD, 0))]).variables[1]
    };
    assert_eq!([first(Allocator::Calloc), first(Allocator::Malloc)], [0, 0x0707_0707]);
}

#[test]
fn a_guarded_pointer_aliases_at_another_type() {
    let byte = |open| {
        let steps = vec![
            (None, Input(0, WORD)),
            (None, allocate(Allocator::Calloc, Number(2))),
            (None, Text(1, "abc")),
            (Some(Condition(Variable(0), Relation::Equal, Number(1))), Point(1, 0, Number(4))),
            (None, Store(at(0, WORD, 1), Number(0x1122_8344))),
            (None, Load(1, at(1, CHAR, 1))),
        ];
        run_guarded(open, steps).variables[1]
    };
    assert_eq!([byte(1), byte(0)], [0xffff_ff83, u64::from(b'b')]);
}

#[test]
fn a_deleted_object_is_dead_and_a_null_pointer_can_be_deleted() {
    let after =
        |action| run(0, vec![allocate(Allocator::New, Number(1)), Delete(0), action]).has_failed;
    assert!(after(Load(1, at(0, CHAR, 0))) && after(Delete(0)) && !after(Delete(1)));
}

#[test]
fn a_string_constant_ends_in_zero_and_cannot_be_written() {
    assert_eq!(
        run(9, vec![Input(1, CHAR), Text(0, "%d"), Load(1, at(0, CHAR, 2))]).variables[1],
        0
    );
    assert!(run(0, vec![Text(0, "%d"), Store(at(0, CHAR, 0), Number(1))]).has_failed);
}

#[test]
fn variable_arguments_come_in_order_and_then_zero() {
    let steps = vec![
        Input(3, WORD),
        Arguments(vec![Number(5), Variable(3)]),
        NextArgument(0),
        NextArgument(1),
        NextArgument(3),
    ];
    assert_eq!(run(6, steps).variables, [5, 6, 0, 0]);
}

#[test]
fn an_output_is_recorded_under_its_guard() {
    let guard = Some(Condition(Variable(0), Relation::Less, Number(5)));
    let output = |open| {
        run_guarded(open, vec![(None, Input(0, WORD)), (guard.clone(), Output(Variable(0)))]).output
    };
    assert_eq!([output(4), output(5)], [4, 0]);
}
