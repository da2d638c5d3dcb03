//! Gives each new kind of step to a solver once, within a share of the time.

use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};
use std::time::{Duration, Instant};

use kquery::{Bv, Dag, Id, Inputs, Op, Parts, Query};
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::oracle::referee;
use crate::oracle::tally::{Oracle, Tally};
use crate::solver::{Answer, helpers};

/// Proofs about multipliers can take for ever, and a counterexample is mostly found at once.
const LIMIT: Duration = Duration::from_millis(100);
/// So that all steps of a single input are proved.
const HEAD_START: Duration = Duration::from_millis(400);
/// The time so far is divided by the first for a rule that is new, and by the second for new operands.
const SHARES: [u32; 2] = [4, 16];

struct Proofs {
    rules: FxHashSet<u64>,
    kinds: FxHashSet<u64>,
    started: Instant,
    spent: Duration,
}

thread_local! {
    static PROOFS: RefCell<Proofs> = RefCell::new(Proofs {
        rules: FxHashSet::default(),
        kinds: FxHashSet::default(),
        started: Instant::now(),
        spent: Duration::ZERO,
    });
}

/// What a solver takes for inputs on which the `claim` of a step is false. `sides` are the terms before and after it.
pub fn refutation(
    rule: impl Hash,
    (dag, sides): (&Dag, [Id; 2]),
    claim: impl FnOnce() -> Query,
    tally: &mut Tally,
) -> Option<Inputs> {
    let rule = FxBuildHasher.hash_one(rule);
    let kind = FxBuildHasher.hash_one((rule, shape(dag, sides[0], 2), shape(dag, sides[1], 0)));
    PROOFS.with_borrow_mut(|proofs| {
        let share = SHARES[usize::from(proofs.rules.contains(&rule))];
        let is_due = !proofs.kinds.contains(&kind)
            && proofs.spent < HEAD_START + proofs.started.elapsed() / share
            && !helpers().is_empty();
        is_due.then_some(())?;
        proofs.rules.insert(rule);
        proofs.kinds.insert(kind);
        let (started, answer) = (Instant::now(), referee::ask(&claim(), LIMIT));
        proofs.spent += started.elapsed();
        tally.count(Oracle::SimplifierProof, (&answer).into());
        if let Answer::Invalid(model) = answer { Some(model?.inputs) } else { None }
    })
}

/// That the terms of each pair are equal, wherever `constraints` hold.
pub fn claim(mut dag: Dag, constraints: &[Id], pairs: &[[Id; 2]]) -> Query {
    let yes = dag.constant(true);
    let goal = pairs.iter().fold(yes, |all, pair| {
        let equation = dag.apply(Op::Eq, pair);
        dag.apply(Op::And, &[all, equation])
    });
    Query::new(&dag, &Parts::new(constraints.into(), goal))
}

/// Its width and operators down to this depth, and what sort of constants it has.
fn shape(dag: &Dag, id: Id, depth: u8) -> u64 {
    let class =
        |value: &Bv| value.unsigned().count_ones().min(2) + u64::from(value.unsigned().bit(0)) * 4;
    let operands = dag.args(id).iter().filter(|_| depth > 0);
    let own = FxBuildHasher.hash_one((dag.width(id), dag.op(id), dag.value(id).map(class)));
    operands.fold(own, |all, &arg| FxBuildHasher.hash_one((all, shape(dag, arg, depth - 1))))
}
