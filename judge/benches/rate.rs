//! How many cases a second one tool is judged on: as a `Tool`, and through `simplifier` on queries of as many operators.
//!
//! `cargo bench --package kqfuzz-judge --bench rate`. The tool is the manual's, without division, so it has no bug.

#[path = "../examples/own_type/description.rs"]
mod description;
#[path = "../examples/own_type/tiny.rs"]
mod tiny;

use std::time::{Duration, Instant};

use kqfuzz_generators::scripts::SmallTerms;
use kqfuzz_generators::{Generator, Profile};
use kqfuzz_judge::{Campaign, Config};
use kquery::{Bv, Dag, Id, Op, Query, Term};

use self::tiny::{Bin, Expr};

const TIME: Duration = Duration::from_secs(3);
const OPERATORS: [(Op, Bin); 6] = [
    (Op::Add, Bin::Add),
    (Op::Mul, Bin::Mul),
    (Op::And, Bin::And),
    (Op::LShr, Bin::Shr),
    (Op::Eq, Bin::Eq),
    (Op::Ult, Bin::Less),
];

fn main() -> std::io::Result<()> {
    let operators = OPERATORS.iter().map(|pair| pair.0).chain([Op::Not]).collect();
    let config = Config {
        operators,
        widths: vec![1..=64],
        arrays: false,
        extras: Vec::new(),
        ..Config::default()
    };
    let (folder, size) = (tempfile::tempdir()?, mean_size(&config));
    for seed in 1..=5 {
        let campaign = Campaign {
            time: Some(TIME),
            seed: Some(seed),
            folder: Some(folder.path().into()),
            config: config.clone(),
            ..Campaign::default()
        };
        let report = campaign.run::<description::Tiny>();
        assert!(report.is_clean(), "{report}");
        let rate = report.counts.cases as f64 / report.time.as_secs_f64();
        let (query_rate, query_size) =
            of_queries(seed, Config { size: size.round() as usize, ..config.clone() });
        println!(
            "{rate:.0} terms of {size:.1} operators, {query_rate:.0} queries of {query_size:.1}: {:.1} times",
            rate / query_rate
        );
    }
    Ok(())
}

fn mean_size(config: &Config) -> f64 {
    let (source, mut sizes) = (SmallTerms::new(config.clone(), &[], &[]), Vec::new());
    for batch in (0..800).map(|number| source.batch(1, number)) {
        let size = |&root: &_| {
            batch
                .terms
                .reachable([root])
                .into_iter()
                .filter(|&id| !batch.terms[id].args.is_empty())
                .count()
        };
        sizes.extend(batch.roots.iter().map(size));
    }
    sizes.iter().sum::<usize>() as f64 / sizes.len() as f64
}

/// Their rate, and their mean size.
fn of_queries(seed: u64, config: Config) -> (f64, f64) {
    let mut generator = Generator::new(seed, Profile::Mixed, Vec::new()).with_config(config);
    let (started, mut count, mut operators) = (Instant::now(), 0, 0);
    while started.elapsed() < TIME {
        let case = generator.case(count);
        kqfuzz_judge::simplifier(&case, simplify).expect("it has no bug");
        let dag = case.query.dag();
        operators += dag.ids().filter(|&id| dag.op(id).is_some_and(|op| op != Op::Read)).count();
        count += 1;
    }
    (count as f64 / started.elapsed().as_secs_f64(), operators as f64 / count as f64)
}

fn simplify(query: &Query) -> Query {
    query.edit(|dag, parts| *parts = parts.map(|id| back(&there(query.dag(), id).simplify(), dag)))
}

fn there(dag: &Dag, id: Id) -> Expr {
    match dag.term(id) {
        Term::Const(value) => Expr::Int(value.to_u64().expect("it fits a word"), value.width()),
        Term::App(Op::Not, &[x]) => Expr::Not(there(dag, x).into()),
        Term::App(op, &[x, y])
            if let Some(&(_, bin)) = OPERATORS.iter().find(|pair| pair.0 == op) =>
        {
            Expr::bin(bin, &there(dag, x), &there(dag, y))
        }
        _ => Expr::Var(id.index().to_string(), dag.width(id)),
    }
}

fn back(expr: &Expr, dag: &mut Dag) -> Id {
    let (op, operands) = match expr {
        Expr::Var(name, _) => {
            return name
                .parse()
                .ok()
                .and_then(|index| dag.ids().nth(index))
                .expect("it is a term's number");
        }
        Expr::Int(value, width) => return dag.constant(Bv::new(*width, *value)),
        Expr::Not(x) => (Op::Not, std::slice::from_ref(&**x)),
        Expr::Bin(bin, operands) => (
            OPERATORS.iter().find(|pair| pair.1 == *bin).expect("it does not divide").0,
            &operands[..],
        ),
    };
    let args = Vec::from_iter(operands.iter().map(|operand| back(operand, dag)));
    dag.apply(op, &args)
}
