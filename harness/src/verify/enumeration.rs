//! Verifies the rewrites that are code: every small term is simplified, and compared with the result on all inputs.

use std::collections::BTreeMap;

use kqfuzz_generators::sample_inputs;
use kqfuzz_judge::search::for_each_input;
use kquery::{Array, Bv, Dag, Id, Op, Parts, Query, Shape, Simplifier};

/// The terms of one width: up to two operators on two inputs and the constants.
pub struct Enumeration {
    dag: Dag,
    queries: Vec<Parts>,
}

impl Enumeration {
    /// Takes one query in `stride`.
    pub fn new(width: u32, stride: usize) -> Self {
        let mut dag = Dag::default();
        let mut leaves = vec![dag.variable("x", width), dag.variable("y", width)];
        leaves.extend((0..1 << width).map(|value| dag.constant(Bv::new(width, value))));
        let small = one_more(&mut dag, &leaves, &leaves);
        let large = one_more(&mut dag, &small, &leaves);
        let without_reads =
            Vec::from_iter(small.iter().copied().filter(|&term| dag.op(term) != Some(Op::Read)));
        let untrue = dag.constant(false);
        let asking_for = |constraints: Vec<Id>, values: Vec<Id>| Parts {
            values,
            ..Parts::new(constraints, untrue)
        };
        let mut queries: Vec<Parts> =
            small.iter().chain(&large).map(|&term| asking_for(Vec::new(), vec![term])).collect();

        // Comparing a term with each leaf shows up a wrong known bit or range, and a wrong equation.
        for &term in small
            .iter()
            .chain(large.iter().step_by(7))
            .filter(|&&term| dag.width(term) == width)
            .collect::<Vec<_>>()
        {
            let comparisons =
                leaves.iter().flat_map(|&leaf| [(Op::Eq, leaf), (Op::Ult, leaf), (Op::Slt, leaf)]);
            queries.push(asking_for(
                Vec::new(),
                comparisons.map(|(op, leaf)| dag.apply(op, &[term, leaf])).collect(),
            ));
        }
        // Each comparison as a constraint, over each term with one operator.
        for &constraint in small
            .iter()
            .filter(|&&term| dag.op(term).is_some_and(|op| op.shape() == Shape::Comparison))
        {
            queries.push(asking_for(vec![constraint], without_reads.clone()));
        }
        // Equations that nearly hold are where a wrong proof of equality would show.
        for (x, y) in near_misses(
            &dag,
            small.iter().chain(&large).copied().filter(|&term| dag.width(term) == width).collect(),
        ) {
            queries.push(asking_for(Vec::new(), vec![dag.apply(Op::Eq, &[x, y])]));
        }
        Self { dag, queries: queries.into_iter().step_by(stride).collect() }
    }

    pub fn len(&self) -> usize {
        self.queries.len()
    }

    /// Counts the steps taken on query `position` into `fired`. An error is the story of a changed meaning.
    pub fn check(
        &self,
        position: usize,
        simplifier: &Simplifier,
        fired: &mut BTreeMap<String, u64>,
    ) -> Result<(), String> {
        let query = Query::new(&self.dag, &self.queries[position]);
        let trace = simplifier.trace(&query);
        trace.steps().iter().for_each(|step| *fired.entry(step.rule.to_owned()).or_default() += 1);
        let mut is_kept = true;
        let tried = for_each_input(&trace.equivalence(), 16, |evaluation| {
            is_kept = !evaluation.is_counterexample();
            is_kept
        });
        assert!(tried.is_some(), "an enumerated query has few inputs");
        if is_kept {
            Ok(())
        } else {
            Err(format!(
                "this query:\n{query}changes its meaning when it is simplified to:\n{}",
                trace.result()
            ))
        }
    }
}

/// Each operator on one of `terms` and on `leaves`, but for those on constants alone.
fn one_more(dag: &mut Dag, terms: &[Id], leaves: &[Id]) -> Vec<Id> {
    let mut made = Vec::new();
    for (&op, &term) in Op::ALL.iter().flat_map(|op| terms.iter().map(move |term| (op, term))) {
        let width = dag.width(term);
        let peers: Vec<Id> =
            leaves.iter().copied().filter(|&leaf| dag.width(leaf) == width).collect();
        match op.shape() {
            Shape::Unary => made.push(dag.apply(op, &[term])),
            Shape::Binary | Shape::Comparison | Shape::Concat => {
                made.extend(
                    peers
                        .iter()
                        .flat_map(|&leaf| [[term, leaf], [leaf, term]])
                        .map(|args| dag.apply(op, &args)),
                );
            }
            Shape::Extract => made.extend(
                (0..width)
                    .flat_map(|offset| (1..=width - offset).map(move |bits| (bits, offset)))
                    .map(|(bits, offset)| dag.extract(bits, offset, term)),
            ),
            Shape::Extension => made.push(dag.extend(op, width + 1, term)),
            Shape::Select if width == 1 => made.extend(
                leaves.windows(2).take(3).map(|arms| dag.apply(op, &[term, arms[0], arms[1]])),
            ),
            Shape::Read => {
                let table = dag.declare(Array::constant(
                    "table",
                    width,
                    2,
                    &[1, 3, 1].map(|cell| Bv::new(2, cell)),
                ));
                let (one, two) = (dag.constant(Bv::new(width, 1)), dag.constant(Bv::new(2, 2)));
                let written = dag.apply(Op::Write, &[one, two, table]);
                made.extend([table, written].map(|version| dag.apply(op, &[term, version])));
            }
            Shape::Select | Shape::Write => {}
        }
    }
    made.retain(|&term| {
        dag.op(term) == Some(Op::Read) || dag.args(term).iter().any(|&arg| dag.value(arg).is_none())
    });
    made.sort();
    made.dedup();
    made
}

/// Pairs of terms that agree on most inputs, or on all: neighbours, when sorted by their values.
fn near_misses(dag: &Dag, terms: Vec<Id>) -> Vec<(Id, Id)> {
    let all = Query::asking_for(dag, terms.clone());
    let evaluations: Vec<_> =
        (0..24).map(|seed| all.evaluate(&sample_inputs(&all, seed))).collect();
    let values = |position: usize| {
        Vec::from_iter(
            evaluations.iter().map(|evaluation| evaluation.value(all.parts().values[position])),
        )
    };
    let mut order: Vec<usize> = (0..terms.len()).collect();
    order.sort_by_cached_key(|&position| values(position));
    order.windows(2).map(|pair| (terms[pair[0]], terms[pair[1]])).collect()
}
