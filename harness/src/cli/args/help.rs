//! What `--help` and `--version` say beyond the flags.

use clap::{Command, CommandFactory};

use super::Cli;
use crate::solver::linked;

const EXAMPLES: &str = "\
  kqfuzz run --time 60
  kqfuzz run --time 60 --solver z3 --solver 'smt2:cvc5 --incremental'
  kqfuzz run --time 60 --solver z3@4.12.1 --profile scripts
  kqfuzz run --time 60 --solver z3@5.5.0 --baseline z3@4.15.4 --options none
  kqfuzz run --time 60 --oracle rewriter
  kqfuzz run --time 60 --simplifier 'kqfuzz simplify --strong -'
  kqfuzz run --time 60 --widths 1-64 --without SDiv,SRem --no-arrays
  kqfuzz run --time 60 --corpus klee-out-0 --semantics klee
  kqfuzz run --time 3600 --seed 7 --shard 0/1 --out shards/0 --resume
  kqfuzz report shards --out night
  kqfuzz check klee-out-0 --rules examples/wrong.rules
  kqfuzz check klee-out-0 --time 3600 --shard 0/2 --out parts/0 --resume
  kqfuzz watch --out watched -- cvc5 --incremental examples/swap.smt2
  kqfuzz equiv examples/aliasing.kquery examples/aliasing.kquery
  kqfuzz replay reports/findings
  kqfuzz replay reports/findings --solver z3@5.5.0
  kqfuzz bisect reports/findings --releases-of bitwuzla
  kqfuzz accept reports/findings/*
  kqfuzz minimize klee-out-0 --rules examples/wrong.rules -o small.kquery
  kqfuzz minimize examples/overflow.kquery --test 'grep -q UDiv'
  kqfuzz minimize examples/swap.smt2 --same 'cvc5 --incremental' --match unsat
  kqfuzz generate --cases 3 --profile arrays --format smt2
  kqfuzz generate --cases 3 --operators Add,Mul,Eq --widths 8,16 --size 10
  kqfuzz solve examples/airports.b3
  kqfuzz simplify --explain examples/aliasing.kquery
  kqfuzz convert examples/overflow.kquery --to infix
  kqfuzz rules --quick examples/bit-level.rules
  kqfuzz generate --cases 3 --dialect klee
  kqfuzz completions bash";

const STATUS: &str = "Exit status: 0 no new finding, 1 new findings, 2 bad usage or input, or nothing could be tested.";
const STATUS_OF_WATCH: &str = "Exit status: the solver's, or 127 if it does not start. `kqfuzz report DIR` tells what was found.";

/// Each command's help has its own examples, and the program's has all.
pub fn command() -> Command {
    let with_examples = |command: Command, name: &str| {
        let lines = EXAMPLES.lines().map(str::trim);
        let own = lines.filter(|line| line.starts_with(&format!("kqfuzz {name}")));
        let own = String::from_iter(own.map(|line| format!("  {line}\n")));
        let status = if name == "watch" { STATUS_OF_WATCH } else { STATUS };
        command.after_help(format!("Examples:\n{own}\n{status}"))
    };
    with_examples(Cli::command(), "").version(version()).mut_subcommands(|command| {
        let name = command.get_name().to_owned();
        with_examples(command, &name)
    })
}

fn version() -> String {
    let solvers = linked().iter().map(|solver| {
        format!(
            "\n{} {}",
            solver.name(),
            solver.version().unwrap_or_else(|reason| format!("is unusable: {reason}"))
        )
    });
    env!("CARGO_PKG_VERSION").to_owned() + &String::from_iter(solvers)
}
