//! Every command in the manual and in `--help` is run, and prints what is shown.

use std::fs;
use std::path::Path;

use crate::docs::{ROOT, pages};
use crate::{Sandbox, faulty};

/// A line of a `sh` block, or a prompt of a `console` block with what follows it.
struct Example {
    command: String,
    shown: Vec<String>,
}

impl Example {
    fn new(line: &str) -> Self {
        Self { command: line.split("  #").next().unwrap().trim().into(), shown: Vec::new() }
    }

    /// These take minutes, so `make test-slow` runs them.
    fn builds(&self) -> bool {
        self.command.starts_with("make ") || self.command.starts_with("cargo ")
    }

    /// What a search finds first depends on timing, so only the first word of each line is compared.
    fn assert_shown_in(&self, printed: &str) {
        let searches =
            [" run ", " minimize ", " report "].iter().any(|verb| self.command.contains(verb));
        let gist = |line: &str| match line.split_whitespace().next().filter(|_| searches) {
            Some(word) => {
                word.split(|c: char| c.is_ascii_digit() || c == '/').next().unwrap().to_owned()
            }
            None => line.to_owned(),
        };
        for line in self.shown.iter().filter(|&line| line != "...") {
            let is_printed = printed.lines().any(|other| gist(other) == gist(line));
            assert!(is_printed, "{}\nlacks: {line}\n{printed}", self.command);
        }
    }
}

fn examples(page: &str) -> Vec<Example> {
    let mut examples = Vec::<Example>::new();
    for block in page.split("```").skip(1).step_by(2) {
        let (language, lines) = block.split_once('\n').unwrap();
        for line in lines.lines() {
            match (language, line.strip_prefix("$ ")) {
                ("sh", _) => examples.push(Example::new(line)),
                ("console", Some(command)) => examples.push(Example::new(command)),
                ("console", None) => examples.last_mut().unwrap().shown.push(line.into()),
                _ => {
                    let starts = ["$ ", "kqfuzz run", "make ", "cargo ", "scripts/"];
                    assert!(!starts.iter().any(|start| line.starts_with(start)), "not run: {line}");
                }
            }
        }
    }
    examples
}

/// With the files that the examples take for the reader's own.
fn furnished() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("log.kquery", "array a[2] : w32 -> w8 = symbolic (query [] (Eq 1 (UDiv X:(Add (Read 0 a) (Read 1 a)) X)))");
    sandbox.write("my-solver", faulty("mishear s/bvudiv/bvmul/").replace("smt2:", "#!/bin/sh\n"));
    sandbox.write("still-fails.sh", "#!/bin/sh\ngrep -q bvudiv \"$1\"");
    let stand_in = format!("{ROOT}/harness/tests/fake-kleaver.sh mishear s/Ult/Ule/");
    let kleaver = std::env::var("KQFUZZ_KLEAVER").unwrap_or(stand_in);
    sandbox.write("kleaver", format!("#!/bin/sh\nexec {kleaver} \"$@\""));
    sandbox.expect(
        1,
        &"chmod +x my-solver still-fails.sh kleaver; ln -s $EXAMPLES $EXAMPLES/../docs $BITWUZLA .; kqfuzz convert log.kquery --to smt2 >big.smt2
         mkdir -p klee-out-0 fuzz/corpus/rewriter; cp log.kquery klee-out-0/all-queries.kquery; cp big.smt2 fuzz/corpus/rewriter
         kqfuzz check big.smt2 --solver smt2:./my-solver".replace("$BITWUZLA", env!("KQFUZZ_BITWUZLA_COMMAND")),
    );
    sandbox
}

/// Runs them in order. A campaign whose output is not shown is seeded and cut short.
fn run_all(examples: &[Example]) {
    let sandbox = furnished();
    for example in examples {
        let mut command = example.command.clone();
        for (start, flag) in
            [("kqfuzz run", "--seed 1"), ("kqfuzz run", "--cases 12"), ("kqfuzz rules", "--quick")]
        {
            let is_given = command.contains(flag.split(' ').next().unwrap());
            if command.starts_with(start) && !is_given && example.shown.is_empty() {
                command += &format!(" {flag}");
            }
        }
        // A busy machine must not keep it from its finding, and the stand-in for kleaver is slow.
        if command.starts_with("kqfuzz run") && !example.shown.is_empty() {
            command += if command.contains("kleaver") {
                " --time 600 --timeout 20"
            } else {
                " --time 600"
            };
        }
        let output = sandbox.sh(&format!("PATH=$PWD:$PATH; {command}"));
        let shows_an_error = example.shown.iter().any(|line| line.starts_with("error"));
        assert!(output.status < 2 || shows_an_error, "{command}: {output:?}");
        example.assert_shown_in(&(output.stderr + &output.stdout));
    }
}

#[test]
fn the_commands_of_the_manual_run() {
    let mut count = 0;
    for (_, page) in pages() {
        let quick = Vec::from_iter(examples(&page).into_iter().filter(|example| !example.builds()));
        if !quick.is_empty() {
            run_all(&quick);
        }
        count += quick.len();
    }
    assert!(count > 30, "{count}");
}

#[test]
fn every_command_has_examples_that_run() {
    let sandbox = Sandbox::new();
    let help = sandbox.expect(0, "kqfuzz --help").stdout;
    let commands = help
        .lines()
        .skip_while(|&line| line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    for command in commands.filter(|&command| command != "help") {
        let own = sandbox.expect(0, &format!("kqfuzz {command} --help")).stdout;
        assert!(own.contains(&format!("Examples:\n  kqfuzz {command} ")), "{own}");
    }
    let lines = help.lines().filter(|line| line.starts_with("  kqfuzz "));
    let examples = Vec::from_iter(lines.map(Example::new));
    assert!(examples.len() > 12);
    run_all(&examples);
}

/// A repository of the files that git would commit, in a scratch folder.
fn checkout() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.expect(0, &format!(
        "mkdir kqfuzz; (cd '{ROOT}'; git ls-files -coz --exclude-standard | tar -c --null --ignore-failed-read -T -) | tar -xC kqfuzz
         cd kqfuzz; git init -q; git add .; git -c user.name=test -c user.email=test@example.org commit -qm copy"
    ));
    sandbox
}

#[test]
#[ignore = "builds kqfuzz several times"]
fn the_commands_that_build_run_in_a_fresh_checkout() {
    let sandbox = checkout();
    let all = Vec::from_iter(pages().into_iter().flat_map(|(_, page)| examples(&page)));
    // `make test` would run the tests a second time.
    for example in all.iter().filter(|example| example.builds() && example.command != "make test") {
        let root = if example.command.contains("--no-default-features") { "light" } else { "full" };
        let command = example.command.replace("URL", "\"file://$PWD\"");
        let places = format!(
            "export PREFIX=$PWD/prefix CARGO_INSTALL_ROOT=$PWD/{root} CARGO_TARGET_DIR=$PWD/kqfuzz/target"
        );
        let output = sandbox.expect(0, &format!("{places}; cd kqfuzz; {command}"));
        example.assert_shown_in(&(output.stderr + &output.stdout));
    }

    assert!(sandbox.path("kqfuzz/reports/index.html").exists());
    sandbox.expect(0, "mkdir archive; tar -xf kqfuzz/target/dist/*.tar.gz -C archive --strip-components 1; rm -rf kqfuzz");
    for place in ["prefix", "archive", "full"] {
        sandbox.expect(0, &format!("{place}/bin/kqfuzz run --seed 1 --cases 20"));
    }
    let light =
        |flags: &str| format!("light/bin/kqfuzz run --seed 1 --cases 200 --max-findings 1 {flags}");
    assert!(sandbox.expect(2, &light("")).stderr.contains("built without linked solvers"));
    assert!(sandbox.expect(2, &light("--solver z3")).stderr.contains("use z3@latest"));
    sandbox.expect(0, &light("--solver \"smt2:$Z3 -in\""));
    sandbox.expect(1, &light(&format!("--solver '{}'", faulty("mishear s/bvudiv/bvmul/"))));
    sandbox.expect(
        1,
        &light(&format!(
            "--solver 'kleaver:{ROOT}/harness/tests/fake-kleaver.sh mishear s/Ult/Ule/'"
        )),
    );
}

#[test]
#[ignore = "builds kqfuzz anew"]
fn a_crate_without_the_solvers_builds_and_installs_none() {
    let (sandbox, page) =
        (checkout(), fs::read_to_string(Path::new(ROOT).join("docs/library.md")).unwrap());
    let dependencies = page.split("```").nth(1).unwrap().strip_prefix("toml").unwrap();
    let url = format!("file://{}", sandbox.path("kqfuzz").display());
    sandbox.write(
        "Cargo.toml",
        format!(
            "[package]\nname = \"own\"\nedition = \"2024\"\n{}",
            dependencies.replace("URL", &url)
        ),
    );
    let output = sandbox.expect(
        0,
        "mkdir src; cp kqfuzz/harness/examples/own_tools.rs src/main.rs; XDG_CACHE_HOME=$PWD/cache cargo run",
    );
    assert!(
        output.stdout.contains("UDiv") && output.stdout.contains("Actual: VALID"),
        "{output:?}"
    );
    assert!(!sandbox.path("cache").exists() && !sandbox.read("Cargo.lock").contains("bitwuzla"));
}

#[test]
#[ignore = "builds kqfuzz anew"]
fn a_crate_with_the_default_features_runs_with_no_variable_set() {
    let sandbox = checkout();
    sandbox.write(
        "Cargo.toml",
        "[package]\nname = \"own\"\nedition = \"2024\"\n[workspace]\nexclude = [\"kqfuzz\"]\n[dependencies]
         kqfuzz = { path = \"kqfuzz/harness\" }\nkqfuzz-generators = { path = \"kqfuzz/generators\" }\nkquery = { path = \"kqfuzz/kquery\" }",
    );
    sandbox.expect(
        0,
        "unset LD_LIBRARY_PATH CARGO_TARGET_DIR ${!Z3_@}; mkdir -p src/bin tests; cp kqfuzz/Cargo.lock .
         cp kqfuzz/harness/examples/own_tools.rs src/main.rs; cp kqfuzz/harness/src/main.rs src/bin/command.rs
         echo '#[test] fn starts() { kqfuzz::fuzz::init() }' >tests/targets.rs
         cargo run --bin own && target/debug/own && cargo test && cargo run --bin command -- solve $EXAMPLES/swap.smt2 --solver z3",
    );
}
