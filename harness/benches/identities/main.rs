//! How many true identities the simplifier folds to `true`, beside the solvers' own rewriters.
//!
//! `cargo bench --bench identities -- [SEED] [--misses]`; with `--misses`, it lists ours and asks no solver.

mod search;

use std::io::Write;
use std::process::{Command, Stdio};

use kquery::{Query, Simplifier};

const COUNT: usize = 1000;
const SETS: [(&str, &[i32], usize); 4] = [
    ("inputs, 0, 1, -1; small has up to 1 operator", &[0, 1, -1], 1),
    ("inputs, 0, 1, -1; small has up to 2 operators", &[0, 1, -1], 2),
    ("also 2, 3, 31, 32, the sign bit; up to 1", &[0, 1, -1, 2, 3, 31, 32, i32::MIN], 1),
    ("inputs only; up to 1", &[], 1),
];

fn main() {
    let seed = std::env::args().find_map(|arg| arg.parse().ok()).unwrap_or(0);
    let lists_misses = std::env::args().any(|arg| arg == "--misses");
    let simplifier = Simplifier::default();
    let folds = |query: &Query| simplifier.simplify(query).to_string() == "(query [] true)\n";
    for (name, constants, small) in SETS {
        let equations = search::identities(COUNT, constants, small, seed);
        if lists_misses {
            let misses: Vec<&String> =
                equations.iter().filter(|equation| !folds(&query(equation))).collect();
            println!("{name}: {} misses", misses.len());
            misses.iter().for_each(|equation| println!("  {equation}"));
            continue;
        }
        let mut queries: Vec<Query> = equations.iter().map(|equation| query(equation)).collect();
        let verdicts = run(
            env!("CARGO_BIN_EXE_kqfuzz"),
            &["solve", "-", "--timeout", "1"],
            &String::from_iter(queries.iter().map(Query::to_string)),
        );
        let mut verdicts = verdicts.lines();
        let unproved = verdicts.clone().filter(|line| line.ends_with("UNKNOWN")).count();
        queries
            .retain(|_| !verdicts.next().expect("a verdict for each query").ends_with("INVALID"));
        let share = |folds: &dyn Fn(&Query) -> bool| {
            100.0 * queries.iter().filter(|query| folds(query)).count() as f64
                / queries.len() as f64
        };
        println!(
            "{name}: {} identities, of which {unproved} are too hard for both solvers in a second",
            queries.len()
        );
        println!(
            "  kqfuzz {:.1}%, Bitwuzla {:.1}%, Z3 {:.1}%",
            share(&folds),
            share(&bitwuzla_folds),
            share(&z3_folds)
        );
    }
}

fn query(equation: &str) -> Query {
    let source = format!(
        "array x[1] : w32 -> w32 = symbolic array y[1] : w32 -> w32 = symbolic
         (query [] (Eq X:(Read w32 0 x) Y:(Read w32 0 y))) (query [] {equation})"
    );
    kquery::parse(&source).expect("equations are well typed").remove(1).query
}

fn bitwuzla_folds(query: &Query) -> bool {
    run(env!("KQFUZZ_BITWUZLA_COMMAND"), &["--pp-only", "--print-formula"], &query.to_smt2())
        .contains("(assert false)")
}

fn z3_folds(query: &Query) -> bool {
    let script = query.to_smt2().replace("(assert ", "(simplify ").replace("(check-sat)", "");
    run(env!("KQFUZZ_Z3_COMMAND"), &["-in"], &script).trim() == "false"
}

/// Bitwuzla's preprocessing does not always end, so each command has a limit.
fn run(program: &str, args: &[&str], input: &str) -> String {
    let limit = if args[0] == "solve" { "3600" } else { "5" };
    let mut command = Command::new("timeout");
    let mut child = command
        .args([limit, program])
        .args(args)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("it starts");
    child.stdin.take().expect("it is piped").write_all(input.as_bytes()).expect("it reads");
    String::from_utf8_lossy(&child.wait_with_output().expect("it ends").stdout).into_owned()
}
