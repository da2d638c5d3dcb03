//! Queries for KLEE. They stay within its defined behaviour, and come in the order in which an executor asks them.
//!
//! ```
//! let cases = kqfuzz_generators::klee::exploration(7, 0, 20, false);
//! assert!(cases.iter().all(|case| case.query.evaluate(&case.inputs).satisfies_constraints()));
//! ```

mod explorer;
pub mod guards;
mod program;

use arbitrary::Unstructured;
use kquery::{Dag, Id, Op, Parts, Query};

use self::explorer::Explorer;
use self::program::Program;
use crate::builder::QueryBuilder;
use crate::dice::Dice;
use crate::values::{self, Landmark};
use crate::{Case, random_bytes};

/// So many terms in a row share their operators.
const STRETCH: usize = 8;

/// `count` queries about the paths of one program. With `probes`, the last meets a known departure of KLEE.
pub fn exploration(seed: u64, number: u64, count: usize, probes: bool) -> Vec<Case> {
    let bytes = random_bytes(seed.rotate_left(8), number, 2000 * (count + 1));
    let program = &mut Unstructured::new(&bytes);
    Explorer::new(Program::new(Dice(program))).explore(count, probes)
}

/// `count` queries that each ask for one small term.
pub fn terms(seed: u64, number: u64, count: usize) -> Vec<Case> {
    let bytes = random_bytes(seed.rotate_left(16), number, 900 * (count + 1));
    let bytes = &mut Unstructured::new(&bytes);
    let mut program = Program::new(Dice(bytes));
    let case = |position: usize| {
        if position.is_multiple_of(STRETCH) {
            program.change_operators(&[8, 8, 8, 16, 16, 32, 32, 64, 1, 3, 4, 12, 33, 128]);
        }
        let term = program.term();
        let (query, QueryBuilder { dice, dag, .. }) =
            (asking_for(&mut program.terms.dag, term), &mut program.terms);
        let mut known = values::constants_of(&query);
        let evaluation =
            query.evaluate_with(|_, _| values::input(dice, 8, Landmark::ALL, &mut known));
        // A program tests a term against a value that it can have, which few samples would hit.
        let value = dag.constant(evaluation.value(query.parts().values[0]).clone());
        let test = dice.pick(&[Op::Eq, Op::Eq, Op::Eq, Op::Ult, Op::Ule, Op::Slt, Op::Sle]);
        let test = if dag.width(term) == 1 { Op::Eq } else { test };
        let term = if dice.percent(40) { dag.apply(test, &[value, term]) } else { term };
        Case::new(asking_for(dag, term), evaluation.inputs().clone())
    };
    (0..count).map(case).collect()
}

fn asking_for(dag: &mut Dag, term: Id) -> Query {
    let parts = Parts { values: vec![term], ..Parts::new(Vec::new(), dag.constant(false)) };
    Query::new(dag, &parts)
}

/// A case like `case` that meets none of KLEE's known departures.
pub fn defined(case: &Case) -> Case {
    let guards =
        [guards::narrow_arrays, guards::shift_within, guards::divide_safely, guards::read_within];
    let query = guards.iter().fold(case.query.clone(), |query, guard| guard(&query));
    let is_satisfiable = query.evaluate(&case.inputs).satisfies_constraints();
    let query = if is_satisfiable { query } else { guards::assume_nothing(&query) };
    Case { query, planted: None, ..case.clone() }
}
