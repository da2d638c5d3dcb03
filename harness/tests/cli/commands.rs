//! The commands that work on files.

use crate::Sandbox;

const BITWUZLA: &str = concat!("\"'", env!("KQFUZZ_BITWUZLA_COMMAND"), "'\"");
const VERDICTS: &str = "grep ^Query | cut -f2";

#[test]
fn every_solver_gives_the_expected_answers_before_and_after_translation() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "cat $EXAMPLES/*.kquery > all.kquery");
    let expected = sandbox.expect(0, "sed -n 's/^# expect: //p' all.kquery").stdout;
    assert!(expected.lines().count() > 30);
    for command in [
        format!("kqfuzz solve all.kquery --solver z3 | {VERDICTS}"),
        format!("kqfuzz solve all.kquery --solver bitwuzla | {VERDICTS}"),
        format!("kqfuzz solve all.kquery --solver \"smt2:'$Z3' -in\" | {VERDICTS}"),
        format!("kqfuzz solve all.kquery --solver smt2:{BITWUZLA} | {VERDICTS}"),
        format!("kqfuzz simplify all.kquery | kqfuzz solve - | {VERDICTS}"),
        format!("kqfuzz convert all.kquery --to kquery | kqfuzz solve - | {VERDICTS}"),
        "kqfuzz convert all.kquery --to smt2 | \"$Z3\" -in | sed 's/^unsat/VALID/; s/^sat/INVALID/'".into(),
    ] {
        assert_eq!(sandbox.expect(0, &command).stdout, expected, "{command}");
    }
    sandbox.expect(0, "kqfuzz check $EXAMPLES/*.kquery");
    assert_eq!(sandbox.summary()["oracles"]["planted"]["compared"], expected.lines().count());
}

#[test]
fn solve_prints_as_kleaver_does() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.pc",
        "array a[3] : w32 -> w8 = symbolic array t[2] : w32 -> w8 = [7 8]
         (query [(Eq 0x0201 X:(ReadLSB w16 0 a))] false [(Concat w80 X (w64 0)) (Eq X X)] [a t])
         (query [] true [X] [a])",
    );
    let expected = "Query 0:\tINVALID\n\tExpr 0:\t9463179709812999979008\n\tExpr 1:\ttrue\n\
                    \tArray 0:\ta[1, 2, 0]\n\tArray 1:\tt[7, 8]\nQuery 1:\tVALID\n";
    assert_eq!(sandbox.expect(0, "kqfuzz solve q.pc").stdout, expected);
}

#[test]
fn long_tables_are_exact_inside_and_free_outside() {
    let sandbox = Sandbox::new();
    let writes: Vec<String> = (0..40).rev().map(|cell| format!("{cell}={}", cell * 3)).collect();
    let cells: Vec<String> = (0..40).map(|cell| (cell * 3).to_string()).collect();
    let mut text = format!(
        "array i[1] : w8 -> w8 = symbolic array s[40] : w8 -> w8 = symbolic array t[] : w8 -> w8 = [{}]\n",
        cells.join(" ")
    );
    for table in ["t".to_owned(), format!("[{}] @ s", writes.join(", "))] {
        for (bound, verdict) in [(40, "VALID"), (41, "INVALID")] {
            text += &format!(
                "# expect: {verdict}\n(query [(Ult I:(Read w8 0 i) {bound})] (Eq (Mul w8 I 3) (Read w8 I {table})))\n"
            );
        }
    }
    sandbox.write("tables.kquery", text);
    sandbox.expect(0, "kqfuzz check tables.kquery");
    assert_eq!(sandbox.summary()["oracles"]["planted"]["compared"], 4);
}

#[test]
fn generated_cases_mean_the_same_in_both_formats() {
    let sandbox = Sandbox::new();
    let solved = sandbox.expect(
        0,
        &format!(
            "kqfuzz generate --cases 60 --seed 3 | kqfuzz solve - --solver bitwuzla | {VERDICTS}"
        ),
    );
    let exported = sandbox.expect(0, "kqfuzz generate --cases 60 --seed 3 --format smt2 | \"$Z3\" -in | sed 's/^unsat/VALID/; s/^sat/INVALID/'");
    assert_eq!(solved.stdout.lines().count(), 60);
    assert_eq!(solved.stdout, exported.stdout);
}

#[test]
fn the_version_names_both_solvers() {
    let version = Sandbox::new().expect(0, "kqfuzz --version").stdout;
    assert!(version.contains("\nz3 5.") && version.contains("\nbitwuzla 0."), "{version}");
}

#[test]
fn bash_completes_commands_and_flags() {
    let complete = "source <(kqfuzz completions bash); COMP_WORDS=(kqfuzz run --sh); COMP_CWORD=2
                    _kqfuzz kqfuzz --sh run; echo $COMPREPLY";
    assert_eq!(Sandbox::new().expect(0, complete).stdout, "--shard\n");
}
