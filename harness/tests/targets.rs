//! The fuzz targets that need solvers, with their mutators. The solvers run in copies of this program, so it has its own `main`.

use std::fs;
use std::path::Path;
use std::process::Command;

use kqfuzz::fuzz::guided::{self, Mutator};

const KNOWN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../reports/known");

/// Breeds a corpus as libFuzzer would, if every input had new coverage.
fn breed(folder: &str, mutate: Mutator, target: fn(&[u8])) {
    let mut corpus = vec![b"\n".to_vec()];
    fs::create_dir(folder).unwrap();
    for seed in 0..40 {
        let (parent, donor) = (&corpus[seed * 7 % corpus.len()], &corpus[corpus.len() / 2]);
        let donor = (seed % 4 == 3).then_some(&donor[..]);
        let Some(mutant) = mutate(parent, donor, seed as u32, 4096) else { continue };
        target(mutant.as_bytes());
        fs::write(format!("{folder}/{seed:040x}"), &mutant).unwrap();
        corpus.push(mutant.into_bytes());
    }
    assert!(corpus.len() > 30);

    // `cargo fuzz tmin` asks for ever shorter ones.
    let longest = corpus.iter().max_by_key(|input| input.len()).unwrap();
    let shortest = (0..300).fold(longest.clone(), |input, seed| {
        mutate(&input, None, seed, input.len() - 1).map_or(input, String::into_bytes)
    });
    assert!(shortest.len() < 150 && longest.len() > 200, "{} of {}", shortest.len(), longest.len());
}

fn summary_of(words: &[&str]) -> serde_json::Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kqfuzz"));
    let output = command.args(words).args(["--known", KNOWN, "--out", "tried"]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    serde_json::from_slice(&fs::read("tried/summary.json").unwrap()).unwrap()
}

/// Bitwuzla 0.8.0 gets this wrong.
fn a_real_bug_stops_the_target_only_until_it_is_known() {
    let input = Path::new(KNOWN).join("model-f70bc30896/minimal.kquery");
    let run = |out: &str| {
        let mut target = Command::new(std::env::current_exe().unwrap());
        target.env("INPUT", &input).env("KQFUZZ_OUT", out).output().unwrap()
    };
    let (new, known) = (run("first"), run("reports"));
    assert!(String::from_utf8_lossy(&new.stderr).contains("This finding is in first/findings/"));
    assert!(!new.status.success() && known.status.success(), "{known:?}");
}

/// This program as the target `simplifier`, on the file `input` or else on its own mutants.
fn simplifier_target(folder: &str, rule: &str, input: Option<&str>) -> (bool, String) {
    fs::create_dir_all(folder).unwrap();
    fs::write(format!("{folder}/wrong.rules"), format!("mine: {rule}")).unwrap();
    let mut target = Command::new(std::env::current_exe().unwrap());
    if let Some(text) = input {
        fs::write(format!("{folder}/seed"), text.replace('X', "(ReadLSB w32 0 a)")).unwrap();
        target.arg("seed");
    }
    let output = target
        .current_dir(folder)
        .env("SIMPLIFIER", "")
        .env("KQFUZZ_RULES", "wrong.rules")
        .output()
        .unwrap();
    (output.status.success(), String::from_utf8_lossy(&output.stderr).into())
}

fn be_the_simplifier_target() {
    guided::start();
    if let Some(file) = std::env::args().nth(1) {
        return eprintln!(
            "kept: {}",
            guided::test(|| guided::simplifier(&fs::read(file).unwrap()))
        );
    }
    for seed in 0..300 {
        let mutant = guided::mutate(guided::mutant_for_simplifier, b"\n", None, seed, 4096);
        guided::test(|| guided::simplifier(&mutant));
    }
}

fn the_simplifier_target_catches_a_wrong_rule_and_has_a_page() {
    let kqfuzz = |line: &str| {
        Command::new(env!("CARGO_BIN_EXE_kqfuzz")).args(line.split(' ')).output().unwrap()
    };
    let (passed, log) = simplifier_target("blank", "(URem w64 x 86413) => (And x 86412)", None);
    assert!(!passed && log.contains("the rule \\`mine\\`"), "{log}");
    assert_eq!(kqfuzz("report blank/reports --out page").status.code(), Some(1));
    assert!(simplifier_target("sound", "(Sub x x) => 0", None).0);
    let page = kqfuzz("report sound/reports --out green");
    assert!(
        page.status.success() && String::from_utf8_lossy(&page.stdout).contains(" cases in "),
        "{page:?}"
    );
    let (passed, log) = simplifier_target("typo", "(Sub x x) =>", None);
    assert!(!passed && log.contains("wrong.rules:1") && !log.contains("panicked"), "{log}");

    // Only a proof finds the input. The query is also behind one that is broken.
    let rule = "(Eq w32 999 (Mul 12345 x)) => false";
    let seed = "array a[4] : w32 -> w8 = symbolic\n(query [] (Foo))\n(query [] (Eq 999 (Mul w32 12345 X)))";
    let (passed, log) = simplifier_target("proved", rule, Some(seed));
    assert!(!passed && log.contains("seed:2:12") && log.contains("This finding is in"), "{log}");
    let found = fs::read_dir("proved/reports/findings").unwrap().next().unwrap().unwrap().path();
    assert!(kqfuzz(&format!("accept {}", found.display())).status.success());
    let (passed, log) = simplifier_target("proved", rule, Some(seed));
    assert!(passed && log.contains("kept: false"), "{log}");
}

fn a_panic_of_the_mutator_is_raised_on_its_input() {
    let artifact = guided::mutate(|_, _, _, _| panic!("planted"), b"(query [] true)", None, 7, 99);
    assert_eq!(artifact, b"(query [] true)");
    let panic = std::panic::catch_unwind(|| guided::test(|| {})).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("planted") && guided::test(|| {}));
}

/// libFuzzer's `main` leaves SIGPIPE as it is, and a solver may die while it is written to.
fn a_closed_pipe_ends_no_target() {
    let mut target = Command::new(std::env::current_exe().unwrap());
    assert!(target.env("CLOSED_PIPE", "").status().unwrap().success());
}

#[allow(unsafe_code)]
fn meet_a_closed_pipe() {
    unsafe extern "C" {
        fn signal(number: i32, handler: usize) -> usize;
    }
    // SAFETY: zero is the default action, which Rust's own `main` has replaced.
    unsafe { signal(signal_hook::consts::SIGPIPE, 0) };
    guided::on_queries(b"(query [] true)", kqfuzz::fuzz::solvers);
    signal_hook::low_level::raise(signal_hook::consts::SIGPIPE).unwrap();
}

fn main() {
    kqfuzz::fuzz::init();
    if let Some(input) = std::env::var_os("INPUT") {
        return guided::on_queries(&fs::read(input).unwrap(), kqfuzz::fuzz::solvers);
    }
    if std::env::var_os("CLOSED_PIPE").is_some() {
        return meet_a_closed_pipe();
    }
    if std::env::var_os("SIMPLIFIER").is_some() {
        return be_the_simplifier_target();
    }
    // The session writes its page when the program ends, so the folder must outlive `main`.
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join("targets");
    let _ = fs::remove_dir_all(&scratch);
    fs::create_dir_all(&scratch).unwrap();
    std::env::set_current_dir(&scratch).unwrap();
    fs::create_dir("reports").unwrap();
    std::os::unix::fs::symlink(KNOWN, "reports/known").unwrap();

    breed("terms", guided::mutant_terms, guided::rewriter);
    breed("queries", guided::mutant_query, |text| guided::on_queries(text, kqfuzz::fuzz::solvers));
    breed("texts", guided::faithful_mutant_query, |text| {
        guided::on_queries(text, kqfuzz::fuzz::round_trip)
    });
    let checked = summary_of(&["check", "terms", "queries", "--solver", "z3"]);
    assert!(
        checked["cases"].as_u64() > Some(60) && checked["rewrites"].as_u64() > Some(60),
        "{checked}"
    );
    let mutated = summary_of(&[
        "run", "--corpus", "terms", "--oracle", "rewriter", "--seed", "1", "--cases", "6",
    ]);
    assert!(mutated["rewrites"].as_u64() > Some(600), "{mutated}");
    a_real_bug_stops_the_target_only_until_it_is_known();
    a_closed_pipe_ends_no_target();
    the_simplifier_target_catches_a_wrong_rule_and_has_a_page();
    a_panic_of_the_mutator_is_raised_on_its_input();
    println!("The targets pass on their mutants, and their corpora can be used.");
}
