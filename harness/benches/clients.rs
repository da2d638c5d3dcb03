//! `watch` under real tools: what it costs them, and what it catches.
//!
//! `cargo bench --bench clients`, with `cbmc`, `yosys` and a `python3` that has pySMT on the `PATH`.

#[allow(dead_code)]
mod timing;

use std::fs;
use std::path::Path;

use anyhow::ensure;

use self::timing::{medians, timed};

const COUNTER: &str = "module counter(input clk, input [7:0] step); reg [7:0] count = 0;
    always @(posedge clk) count <= count + (step & 3); always @* assert(count != 120); endmodule";
const QUOTIENTS: &str = "int main() { unsigned short a[3], x, y; __CPROVER_assume(y > 1 && y < 10);
    a[x % 3] = x / y; __CPROVER_assert(a[x % 3] != 77, \"77\"); __CPROVER_assert(x / y * y <= x, \"below\"); }";
const MASK: &str = "int main() { unsigned n, mask = ~0u << n;
    __CPROVER_assert(mask > 0 || (mask << n) + mask == 0, \"gone\"); }";
const PYSMT: &str = "import random
from pysmt.logics import QF_BV
from pysmt.shortcuts import *
get_env().factory.add_generic_solver('it', ['z3', '-smt2', '-in'], [QF_BV])
x, y = (Symbol(name, BVType(16)) for name in 'xy')
solver = Solver(name='it', logic=QF_BV)
";
/// pySMT leaves the end of a value's line unread.
const PATHS: &str = "random.seed(1)
solver.add_assertion(BVULT(BVUDiv(x, y), y))
for _ in range(2000):
    solver.push()
    solver.add_assertion(Equals((x + y) & BV(random.getrandbits(16), 16), BV(random.getrandbits(3), 16)))
    if solver.solve():
        solver.get_value(x), solver.get_value(y), solver.solver_stdout.readline()
    solver.pop()
";
const PYTHON_MASK: &str = "mask = BVLShl(BV(0xffff, 16), x)
solver.add_assertion(And(BVULE(mask, BV(0, 16)), NotEquals(BVLShl(mask, x) + mask, BV(0, 16))))
solver.solve()
";

/// Each with a command for its usual work, and one that Bitwuzla 0.8.0 gets wrong.
const CLIENTS: [(&str, &str, &str); 4] = [
    ("CBMC, by file", "cbmc quotients.c --z3", "cbmc mask.c --no-standard-checks --bitwuzla"),
    (
        "CBMC, by pipe",
        "cbmc quotients.c --trace --incremental-smt2-solver 'z3 -smt2 -in'",
        "cbmc mask.c --no-standard-checks --incremental-smt2-solver bitwuzla",
    ),
    (
        "smtbmc",
        "yosys-smtbmc -s z3 -t 50 --dump-vcd trace counter.smt2",
        "yosys-smtbmc -s z3 -t 1 mask.smt2",
    ),
    ("pySMT", "python3 paths.py", "python3 mask.py"),
];

fn main() -> anyhow::Result<()> {
    let scratch = tempfile::tempdir()?;
    let folder = scratch.path();
    let files = [
        ("counter.v", COUNTER.into()),
        ("mask.v", include_str!("../../docs/mask.v").into()),
        ("quotients.c", QUOTIENTS.into()),
        ("mask.c", MASK.into()),
        ("paths.py", [PYSMT, PATHS].concat()),
        ("mask.py", [PYSMT, PYTHON_MASK].concat()),
        ("right.sh", r#"exec $Z3 "$@""#.into()),
        (
            "value.sh",
            r#"$Z3 "$@" | sed -u -E '/^ ?\(\(?[|x]/s/(#x[0-9a-f]*)[0-9a-e]\)/\1f)/'"#.into(),
        ),
        ("unsat.sh", r#"$Z3 "$@" | sed -u 's/^sat$/unsat/'"#.into()),
        ("release.sh", r#"case $1 in -*) shift $#;; esac; exec $BITWUZLA "$@""#.into()),
    ];
    files.iter().try_for_each(|(name, text): &(_, String)| fs::write(folder.join(name), text))?;
    let designs = "for it in counter mask; do yosys -q -p \"read_verilog -formal $it.v; prep; write_smt2 -wires $it.smt2\"; done";
    ensure!(timed(designs, folder)?.status == Some(0), "Yosys does not start");

    for (name, usual, unlucky) in CLIENTS {
        let (plain, watched) = (
            under("$Z3", "plain", usual, folder)?,
            under("kqfuzz watch --out timed -- $Z3", "watched", usual, folder)?,
        );
        // What is left to judge when the tool has ended is not the tool's time, and must not slow the next run.
        for cores in ["0", "0,1"] {
            let [plain, watched] =
                [&plain, &watched].map(|line| format!("taskset -pc {cores} $$; {line}"));
            let [plain, watched, _] =
                medians([&plain, &watched, "kqfuzz report timed --out timed"], 7, folder)?;
            let ratio = watched.seconds / plain.seconds;
            println!(
                "{name}, on cores {cores}: {:.2} s, watched {:.2} s, ratio {ratio:.2}",
                plain.seconds, watched.seconds
            );
        }
        for (solver, client) in
            [("right", usual), ("value", usual), ("unsat", usual), ("release", unlucky)]
        {
            let command = format!("kqfuzz watch --out seen -- sh {solver}.sh");
            timed(&format!("rm -rf seen; {}", under(&command, "faulty", client, folder)?), folder)?;
            let report = timed("kqfuzz report seen --out seen", folder)?.output;
            let is_news =
                |line: &&str| line.contains(" new finding") || line.starts_with("not judged");
            println!(
                "  {solver}: {}",
                Vec::from_iter(
                    report.lines().filter(|line| !line.starts_with(' ')).filter(is_news)
                )
                .join("; ")
            );
        }
    }
    Ok(())
}

/// The line that runs `client` with `solver` in the place of any, which a folder of this `name` holds.
fn under(solver: &str, name: &str, client: &str, folder: &Path) -> anyhow::Result<String> {
    fs::create_dir_all(folder.join(name))?;
    fs::write(folder.join(name).join("z3"), format!("#!/bin/sh\nexec {solver} \"$@\"\n"))?;
    timed(&format!("cd {name}; chmod +x z3; ln -sf z3 bitwuzla"), folder)?;
    Ok(format!("PATH=$PWD/{name}:$PATH {client}"))
}
