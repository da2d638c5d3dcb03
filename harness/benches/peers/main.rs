//! kqfuzz's speed and memory beside its peers', as ratios from one run on an idle machine.
//!
//! `cargo bench --bench peers -- SAMPLES [KLEAVER]`, with absolute paths. SAMPLES holds `smtlib/` and
//! `klee/pcresymperf-3.kquery`. OpFuzz is looked for on the `PATH`.

mod usage;

use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, ensure};
use kqfuzz_generators::scripts::{self, Batch, Vocabulary};

use self::usage::{Usage, measure};

const KQFUZZ: &str = env!("CARGO_BIN_EXE_kqfuzz");
const KNOWN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../reports/known");
const CASES: &str = "3000";
const SECONDS: &str = "30";
/// It has 30 operators and 16 input bits, and is VALID, so that every input is tried.
const THIRTY_OPERATORS: &str = "array a[2] : w32 -> w8 = symbolic
    (query [] (Ule (And A:(Add (Mul X:(ZExt w16 (Read w8 0 a)) Y:(SExt w16 (Read w8 1 a))) (Xor X (Shl Y (And X 7))))
                        (Select (Slt A Y) (URem A (Or X 1)) (Sub (LShr A 3) (Neg B:(Concat (Extract w8 4 A) (Extract w8 0 Y))))))
                   (Or A (Not (Add (AShr B (And Y 15)) (Mul (UDiv B 5) (Xor (Sub A B) (Add B 9))))))))";

fn main() -> anyhow::Result<()> {
    let paths = Vec::from_iter(std::env::args().skip(1).filter(|arg| arg != "--bench"));
    let samples = paths.first().context("usage: cargo bench --bench peers -- SAMPLES [KLEAVER]")?;
    let log = format!("{samples}/klee/pcresymperf-3.kquery");
    println!("| work | kqfuzz | beside | ratio | goal |\n| --- | --- | --- | --- | --- |");
    campaign(&format!("{samples}/smtlib"))?;
    real_log(&log, paths.get(1))?;
    all_inputs()?;
    long_logs(&log)
}

fn row(work: &str, ours: String, theirs: Option<(String, f64)>, goal: &str) {
    let (beside, ratio) =
        theirs.map_or_else(Default::default, |(beside, ratio)| (beside, format!("{ratio:.1}x")));
    println!("| {work} | {ours} | {beside} | {ratio} | {goal} |");
}

fn campaign(seeds: &str) -> anyhow::Result<()> {
    let run = |cores: &str| {
        let usage =
            measure(cores, &[KQFUZZ, "run", "--seed", "1", "--cases", CASES, "--known", KNOWN])?;
        let cases = number_before(&usage.output, " cases in ")?;
        anyhow::Ok((cases / usage.seconds, usage))
    };
    let ((rate, usage), (double, _)) = (run("0")?, run("0,1")?);
    let peer = opfuzz(seeds)?;
    let beside = |rate: f64| peer.map(|peer| (format!("OpFuzz, {peer:.0}"), rate / peer));
    let rewriter = measure(
        "0",
        &[
            KQFUZZ, "run", "--seed", "1", "--oracle", "rewriter", "--time", SECONDS, "--known",
            KNOWN,
        ],
    )?;
    let terms = number_before(&rewriter.output, " rewrites in ")? / rewriter.seconds;
    let work = format!(
        "terms a second, `--oracle rewriter`, with {} operators at the median",
        usual_operators()
    );
    row(&work, format!("{terms:.0}"), beside(terms), "100x");
    row("cases a second, one core", format!("{rate:.0}"), beside(rate), "10x");
    row(
        "cases a second, two cores",
        format!("{double:.0}"),
        Some(("one core".into(), double / rate)),
        "1.8x",
    );
    row(
        "CPU time in the solvers' processes",
        format!("{:.0}%", 100.0 * usage.share_of_children),
        None,
        "90%",
    );
    row("memory of a campaign, one core", format!("{:.0} MB", usage.megabytes), None, "300 MB");
    Ok(())
}

/// A part that a term has twice counts once.
fn usual_operators() -> usize {
    let Batch { terms, roots } = scripts::batch(10_000, 1, 0, &Vocabulary::common());
    let count =
        |root| terms.reachable([root]).into_iter().filter(|&id| !terms[id].args.is_empty()).count();
    let mut counts = Vec::from_iter(roots.iter().copied().map(count));
    counts.sort();
    counts[counts.len() / 2]
}

/// Its mutants a second, each given to both solvers' commands.
fn opfuzz(seeds: &str) -> anyhow::Result<Option<f64>> {
    if Command::new("opfuzz").arg("--version").output().is_err() {
        eprintln!("skipped: OpFuzz, which is not on the PATH");
        return Ok(None);
    }
    let solvers = concat!(env!("KQFUZZ_Z3_COMMAND"), ";", env!("KQFUZZ_BITWUZLA_COMMAND"));
    let usage = measure(
        "0",
        &["timeout", "--signal=INT", SECONDS, "opfuzz", "--timeout", "1", solvers, seeds],
    )?;
    Ok(Some(number_before(&usage.output, " mutants/s")?))
}

fn real_log(log: &str, kleaver: Option<&String>) -> anyhow::Result<()> {
    let (solve, check) =
        (measure("0", &[KQFUZZ, "solve", log])?, measure("0", &[KQFUZZ, "check", log])?);
    ensure!(check.output.contains("0 new findings"), "{}", check.output);
    let peer =
        kleaver.map(|kleaver| measure("0", &[kleaver, "--solver-backend=z3", log])).transpose()?;
    let verdicts = |usage: &Usage| {
        let lines = usage.output.lines().filter(|line| line.starts_with("Query "));
        Vec::from_iter(lines.map(|line| line.contains("INVALID")))
    };
    match &peer {
        Some(peer) => ensure!(verdicts(peer) == verdicts(&solve), "kleaver gives other answers"),
        None => eprintln!("skipped: kleaver, whose path was not given"),
    }
    for (work, ours, goal) in
        [("`solve` on the log", &solve, "20x"), ("`check` on the log", &check, "2x")]
    {
        let peer = peer
            .as_ref()
            .map(|peer| (format!("kleaver, {:.0} s", peer.seconds), peer.seconds / ours.seconds));
        row(work, format!("{:.1} s", ours.seconds), peer, goal);
    }
    let memory = peer.map(|peer| {
        (format!("kleaver, {:.0} MB", peer.megabytes), peer.megabytes / solve.megabytes)
    });
    row("memory of `solve`", format!("{:.0} MB", solve.megabytes), memory, "150 MB");

    let reading =
        fastest(|| Ok(black_box(kquery::Reader::new(&std::fs::read_to_string(log)?).count())))?;
    let peer = kleaver
        .map(|kleaver| fastest(|| measure("0", &[kleaver, "-print-ast", log])))
        .transpose()?;
    let peer =
        peer.map(|peer| (format!("`kleaver -print-ast`, {:.0} ms", 1000.0 * peer), peer / reading));
    row("reading the log", format!("{:.0} ms", 1000.0 * reading), peer, "10x");
    Ok(())
}

fn all_inputs() -> anyhow::Result<()> {
    let query =
        kquery::parse(THIRTY_OPERATORS).ok().context("the term does not parse")?.remove(0).query;
    let lanes = fastest(|| Ok(black_box(kqfuzz_judge::search::exhaust(&query, 0))))?;
    let one_by_one = fastest(|| {
        kqfuzz_judge::search::for_each_input(&query, 16, |input| !input.is_counterexample())
            .context("too many inputs")
    })?;
    let reference =
        (format!("the reference evaluator, {:.0} ms", 1000.0 * one_by_one), one_by_one / lanes);
    row(
        &format!("all 2^16 inputs of {} operators", query.operator_count()),
        format!("{:.1} ms", 1000.0 * lanes),
        Some(reference),
        "50x",
    );
    Ok(())
}

fn long_logs(log: &str) -> anyhow::Result<()> {
    let convert = |copies: usize| {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, std::fs::read(log)?.repeat(copies))?;
        measure(
            "0",
            &[
                "sh",
                "-c",
                r#"exec "$0" convert "$1" --to kquery >/dev/null"#,
                KQFUZZ,
                &file.path().to_string_lossy(),
            ],
        )
    };
    let (ten, hundred) = (convert(10)?, convert(100)?);
    let memory = (format!("10 logs, {:.0} MB", ten.megabytes), hundred.megabytes / ten.megabytes);
    row(
        "memory of `convert` on 100 logs",
        format!("{:.0} MB", hundred.megabytes),
        Some(memory),
        "1x",
    );
    let time = (format!("10 logs, {:.1} s", ten.seconds), hundred.seconds / ten.seconds);
    row("time of `convert` on 100 logs", format!("{:.1} s", hundred.seconds), Some(time), "10x");
    Ok(())
}

/// In seconds, of five tries.
fn fastest<T>(mut work: impl FnMut() -> anyhow::Result<T>) -> anyhow::Result<f64> {
    (0..5).try_fold(f64::MAX, |best, _| {
        let started = Instant::now();
        work().map(|_| best.min(started.elapsed().as_secs_f64()))
    })
}

/// The last one in `text` that `words` follow.
fn number_before(text: &str, words: &str) -> anyhow::Result<f64> {
    let number = text
        .rsplit_once(words)
        .and_then(|(before, _)| before.split_whitespace().last()?.parse().ok());
    number.with_context(|| format!("no `{words}` in: {text}"))
}
