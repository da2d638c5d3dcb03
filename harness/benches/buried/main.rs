//! `kqfuzz minimize --test` beside ddSMT, on real bugs of real releases that are buried in large scripts.
//!
//! `cargo bench --bench buried -- [SEED] [NAME...]`, after `make test` has installed the releases.
//! Without `ddsmt` on the `PATH`, that is skipped.

mod hay;
#[path = "../reducers/mod.rs"]
mod reducers;
#[path = "../../tests/bugs/releases.rs"]
mod releases;

use std::process::ExitCode;

use kquery::SmtReader;
use kquery::script::{Interpretation, Script, Symbol, Value};

use self::reducers::{Reducer, output};
use self::releases::{Bug, bugs};

/// In other theories, the "bug" is that Z3 takes the script, says this, and that the script has this word.
const OTHERS: [(&str, &hay::Theory, [&str; 2], &str); 2] = [
    (
        "floating-point",
        &hay::FLOATS,
        ["unsat", "(fp.sqrt "],
        "(declare-fun x () (_ FloatingPoint 3 5)) (declare-fun y () (_ FloatingPoint 3 5))
         (assert (fp.gt x y)) (assert (fp.isPositive y)) (assert (fp.isNaN (fp.sqrt RNE (fp.abs x)))) (check-sat)",
    ),
    (
        "integers",
        &hay::INTEGERS,
        ["sat", "(mod "],
        "(declare-fun x () Int) (declare-fun y () Int)
         (assert (> x (+ y 17))) (assert (= (mod (+ x (* 3 y)) 7) 5)) (check-sat)",
    ),
];

fn main() -> anyhow::Result<ExitCode> {
    if let Some(status) = reducers::serve_test(shows_bug)? {
        return Ok(status);
    }
    let args: Vec<String> = std::env::args().skip(1).collect();
    let seed: u64 = args.iter().find_map(|arg| arg.parse().ok()).unwrap_or(0);
    for bug in bugs() {
        // This installs the release.
        output(
            &[env!("CARGO_BIN_EXE_kqfuzz"), "solve", "-", "--solver", &bug.spec],
            "(query [] false)",
        )?;
    }
    let mut cases = Vec::from_iter(bugs().into_iter().map(|bug| (bug.name, &hay::BITS, bug.text)));
    cases.extend(OTHERS.map(|(name, theory, _, text)| (name.into(), theory, text.into())));
    if cases.iter().any(|(name, ..)| args.contains(name)) {
        cases.retain(|(name, ..)| args.contains(name));
    }

    println!("words | kqfuzz: calls words | ddSMT: calls words | share of calls | bug");
    let (has_peer, words) = (Reducer::has_peer(), |text: &str| text.split_whitespace().count());
    for (name, theory, text) in cases {
        // A bug can depend on the order of terms, so some burials hide it.
        let mut burials = (seed..seed + 5).map(|seed| hay::bury(&text, theory, seed));
        let Some(buried) = burials.find(|buried| shows_bug(&name, buried).unwrap_or(false)) else {
            println!("does not survive burial: {name}");
            continue;
        };
        let (calls, ours) = Reducer::Kqfuzz.run(&name, &buried)?;
        anyhow::ensure!(
            shows_bug(&name, &ours)?,
            "the result for {name} does not show it:\n{ours}"
        );
        let (peer_calls, theirs) =
            if has_peer { Reducer::Ddsmt.run(&name, &buried)? } else { Default::default() };
        let share = (100 * calls).checked_div(peer_calls).unwrap_or(0);
        println!(
            "{:>5} | {calls:>13} {:>5} | {peer_calls:>12} {:>5} | {share:>13}% | {name}",
            words(&buried),
            words(&ours),
            words(&theirs)
        );
        if args.iter().any(|arg| arg == "--show") {
            println!("{ours}\n{theirs}");
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn shows_bug(name: &str, text: &str) -> anyhow::Result<bool> {
    let first_line = |output: &std::process::Output| {
        String::from_utf8_lossy(&output.stdout).lines().next().unwrap_or_default().to_owned()
    };
    if let Some((.., [verdict, word], _)) = OTHERS.iter().find(|other| other.0 == name) {
        return Ok(text.contains(word)
            && first_line(&output(&[env!("KQFUZZ_Z3_COMMAND"), "-in"], text)?) == *verdict);
    }
    let Some(Bug { fault, command, .. }) = bugs().into_iter().find(|bug| bug.name == name) else {
        return Ok(false);
    };
    let said = output(&command, text)?;
    Ok(match (fault.as_str(), first_line(&said).as_str()) {
        ("crash", _) => String::from_utf8_lossy(&said.stderr).contains("Fatal failure"),
        ("invalid model", "sat") => {
            has_wrong_model(text, &String::from_utf8_lossy(&said.stdout)[3..])
        }
        ("wrong answer", verdict @ ("sat" | "unsat")) => {
            // The reference is Bitwuzla, on the script as KQuery states it. Where it cannot, it is the linked Z3.
            let right = match SmtReader::new(text).next() {
                Some(Ok(entry)) => {
                    output(&[env!("KQFUZZ_BITWUZLA_COMMAND")], &entry.query.to_smt2())?
                }
                _ if Script::read(text).faults().is_empty() => {
                    output(&[env!("KQFUZZ_Z3_COMMAND"), "-in"], text)?
                }
                _ => return Ok(false),
            };
            let right = first_line(&right);
            right.ends_with("sat") && right != verdict
        }
        _ => false,
    })
}

fn has_wrong_model(text: &str, model: &str) -> bool {
    let script = Script::read(text);
    let (Some(model), [check], []) =
        (Interpretation::read(model, &[]), script.checks(), script.faults())
    else {
        return false;
    };
    let roots = Vec::from_iter(script.assertions(check).iter().map(|assertion| assertion.term));
    let evaluation = script.terms().evaluate(roots.clone(), |symbol, operands| {
        if model.mentions(symbol) || Symbol::open_result(&symbol.name).is_some() {
            model.value(symbol, operands)
        } else {
            Value::numbered(&symbol.range, 0)
        }
    });
    roots.iter().any(|&root| evaluation.truth(root) == Some(false))
}
