//! The evaluator of scripts, operator by operator, against real solvers.
//!
//! A solver gets an operator that it knows as it is, and any other as we define it. So both are tested.

use kquery::script::{Operator, Script};

use crate::{Sandbox, faulty};

const INDICES: [&str; 6] = ["", "1", "11", "2 1", "3 2 1", "3 2 1 2"];
/// So many tuples of operands are tried for each way of applying an operator.
const TUPLES: usize = 40;

/// Lists of values, each of one sort.
fn sorts() -> Vec<Vec<String>> {
    let bits = |width: u32| {
        let (top, numbers) = (1u128 << (width - 1), [0, 1, 2, 3, width.into(), u128::MAX / 7]);
        let numbers = numbers.into_iter().chain([top - 1, top, top + 1, 2 * top - 1, 2 * top - 2]);
        Vec::from_iter(numbers.map(|number| format!("(_ bv{} {width})", number % (2 * top))))
    };
    let filled =
        |cell: u8| format!("((as const (Array (_ BitVec 3) (_ BitVec 3))) (_ bv{cell} 3))");
    let arrays = (0..4).map(|n| format!("(store {} (_ bv{n} 3) (_ bv{} 3))", filled(1), n % 3));
    vec![vec!["false".into(), "true".into()], bits(1), bits(3), bits(65), arrays.collect()]
}

/// A script that denies the evaluator's value of each application, if the evaluator has one.
fn denial(applications: &[String]) -> Option<String> {
    let twice = |term: &String| format!("(assert (= {term} {term}))");
    let script = Script::read(String::from_iter(applications.iter().map(twice)) + "(check-sat)");
    let assertions =
        script.assertions(script.checks().first().filter(|_| script.oddities() == [0; 3])?);
    let terms = Vec::from_iter(assertions.iter().map(|each| script.terms()[each.term].args[0]));
    let evaluation = script.terms().evaluate(terms.clone(), |_, _| None);
    let denials = applications
        .iter()
        .zip(terms)
        .map(|(text, term)| format!("\n(distinct {text} {})", evaluation.value(term).expect(text)));
    Some(format!("(assert (or {}))\n(check-sat)\n", String::from_iter(denials)))
}

/// Writes a script for each way of applying `operator`, and returns how many there are.
fn write_denials(sandbox: &Sandbox, operator: Operator) -> usize {
    let (sorts, mut random) = (sorts(), fastrand::Rng::with_seed(1));
    let uniform = (0..sorts.len()).flat_map(|sort| (1..=3).map(move |count| vec![sort; count]));
    let mixed = [&[0, 2, 2][..], &[1, 2, 2], &[0, 4, 4], &[4, 2], &[4, 2, 2], &[4, 4, 2, 2]];
    let mut denials = Vec::new();
    for domain in uniform.chain(mixed.map(Vec::from)) {
        for indices in INDICES {
            let name = operator.name();
            let head =
                if indices.is_empty() { name.into() } else { format!("(_ {name} {indices})") };
            let application = |_| {
                let operands =
                    domain.iter().map(|&sort| random.choice(&sorts[sort]).unwrap().as_str());
                format!("({head} {})", Vec::from_iter(operands).join(" "))
            };
            denials.extend(denial(&Vec::from_iter((0..TUPLES).map(application))));
        }
    }
    // Where an operator takes only some of these in a solver, all of them go to it as we define them.
    sandbox.write(&format!("{operator:?}.smt2"), denials.join("(reset)\n"));
    denials.len()
}

#[track_caller]
fn agrees_on_every_operator(solver: &str) {
    let sandbox = Sandbox::new();
    let counts =
        Vec::from_iter(Operator::ALL.iter().map(|&operator| write_denials(&sandbox, operator)));
    assert!(!counts.contains(&0), "{counts:?}");
    let output = sandbox.sh(&format!(
        "for file in *.smt2; do kqfuzz solve $file --solver '{solver}' | sed \"s/^/$file /\"; done"
    ));
    let others = Vec::from_iter(output.stdout.lines().filter(|line| !line.ends_with("\tVALID")));
    assert!(others.is_empty(), "{others:#?}\n{}", output.stderr);
    assert_eq!(output.stdout.lines().count(), counts.iter().sum::<usize>(), "{}", output.stderr);
}

#[test]
fn z3() {
    agrees_on_every_operator("z3");
}

#[test]
fn bitwuzla() {
    agrees_on_every_operator("bitwuzla");
}

#[test]
fn a_solver_that_is_wrong_on_an_operator_does_not_agree() {
    let sandbox = Sandbox::new();
    write_denials(&sandbox, Operator::Smod);
    let solver = faulty("mishear s/bvsmod/bvsrem/g");
    sandbox.expect(1, &format!("kqfuzz check Smod.smt2 --solver '{solver}'"));
    assert_eq!(sandbox.summary()["findings"][0]["blamed"], solver);
}
