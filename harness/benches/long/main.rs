//! What long dialogues, logs and chains cost, on one core.
//!
//! `cargo bench --bench long`

mod inputs;
#[path = "../timing/mod.rs"]
mod timing;

use std::fs;

use anyhow::ensure;

use self::timing::{medians, timed};

fn main() -> anyhow::Result<()> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    let dialogues = [
        ("300 checks that fork", inputs::forks(300)),
        ("3,000 checks that fork", inputs::forks(3000)),
        ("300 checks, a step before each", inputs::steps(300)),
        ("3,000 checks, a step before each", inputs::steps(3000)),
        ("a model of 5,000 points", inputs::points(5000)),
    ];
    for (name, script) in dialogues {
        fs::write(
            folder.join("models.smt2"),
            script.replace("(check-sat)", "(check-sat)\n(get-model)"),
        )?;
        fs::write(folder.join("script.smt2"), script)?;
        let lines = ["$Z3 models.smt2 >/dev/null", "kqfuzz check script.smt2 --solver z3"];
        let [z3, check] = medians(lines, 3, folder)?;
        ensure!(check.status == Some(0), "{}", check.output);
        let ratio = check.seconds / z3.seconds;
        println!(
            "{name}: Z3 {:.2} s, check {:.2} s and {} MB, ratio {ratio:.2}",
            z3.seconds, check.seconds, check.megabytes
        );
    }

    fs::write(folder.join("log.kquery"), inputs::log(60_000, 59_500))?;
    let [solve, check] = medians(
        ["kqfuzz solve log.kquery", "kqfuzz check log.kquery --max-findings 1"],
        1,
        folder,
    )?;
    ensure!(check.output.contains("a recorded answer is contradicted"), "{}", check.output);
    let ratio = check.seconds / solve.seconds;
    println!(
        "60,000 queries: solve {:.1} s, check {:.1} s and {} MB, ratio {ratio:.2}",
        solve.seconds, check.seconds, check.megabytes
    );

    let is_sat = r#"grep -q bvudiv "$1" && [ "$($Z3 "$1")" = sat ]"#;
    let chains = [
        ("8,000 stores", inputs::stores(8000), is_sat),
        ("80,000 lets", inputs::lets(80_000), is_sat),
        ("4,000 checks", inputs::scopes(4000), r#"grep -q bvudiv "$1" && grep -q bvurem "$1""#),
    ];
    for (name, script, test) in chains {
        fs::write(folder.join("chain.smt2"), script)?;
        fs::write(folder.join("test.sh"), test)?;
        let run = timed("kqfuzz minimize chain.smt2 --test 'sh test.sh'", folder)?;
        let result =
            run.output.lines().find(|line| line.starts_with("from ")).unwrap_or(&run.output);
        println!("{name}: {result}, {:.1} s and {} MB", run.seconds, run.megabytes);
    }
    Ok(())
}
