//! Solvers that are not linked in: real ones, and ones with odd manners.

use crate::{Sandbox, faulty};

const YICES: &str = env!("KQFUZZ_YICES_COMMAND");
/// Answers as kleaver does, with its `AShr`.
const KLEE: &str = "kleaver:kqfuzz solve - --solver bitwuzla --semantics klee";
const OVERSHIFT: &str = "array a[2] : w32 -> w8 = symbolic
    (query [(Slt X:(Read w8 0 a) 0) (Ule 8 Y:(Read w8 1 a))] (Eq 255 (AShr w8 X Y)))";

#[track_caller]
fn passes_a_campaign_alone(command: &str) {
    let sandbox = Sandbox::new();
    let solver = format!("--solver \"smt2:{command}\" --timeout 20");
    sandbox.expect(0, &format!("kqfuzz check $EXAMPLES/conformance.kquery {solver}"));
    sandbox.expect(0, &format!("kqfuzz run --profile swarm --seed 1 --cases 110 {solver}"));
    let summary = sandbox.summary();
    for (oracle, least) in [("pinned", 110), ("model", 40), ("planted", 80), ("modes", 15)] {
        assert!(
            summary["oracles"][oracle]["compared"].as_u64() >= Some(least),
            "{oracle}: {summary}"
        );
    }
}

#[test]
fn debians_cvc5() {
    passes_a_campaign_alone("cvc5 --incremental");
}

#[test]
fn debians_z3() {
    passes_a_campaign_alone("/usr/bin/z3 -in");
}

#[test]
fn yices() {
    passes_a_campaign_alone(&format!("'{YICES}' --incremental"));
}

#[test]
fn yices_has_its_known_bugs() {
    let command = format!(
        "PATH=$(dirname '{YICES}'):$PATH; grep -l yices $EXAMPLES/../reports/known/*/finding.json |
         while read -r file; do kqfuzz replay \"$(dirname \"$file\")\" --solver 'smt2:yices-smt2 --incremental'; done"
    );
    let output = Sandbox::new().expect(1, &command).stdout;
    assert!(output.lines().count() >= 2 && output.lines().all(|line| line.contains("still fails")));
}

#[test]
fn chatter_is_passed_over() {
    for chatter in [
        r"misspeak 's/^\(un\)\?sat/WARNING: (slow\n; unsat\nsuccess\n&/'",
        r"misspeak 's/^((/(warning \x22slow\x22)\n((/'",
        r"mishear 's/^(set-option :produce-models.*/(echo \x22unsupported\x22)/'",
        r"mishear 's/^(reset)/(echo \x22unsupported\x22)/'",
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("solver.sh", format!("exec {}", &faulty(chatter)["smt2:".len()..]));
        sandbox.expect(
            0,
            "kqfuzz run --profile swarm --seed 1 --cases 12 --solver 'smt2:bash solver.sh'",
        );
        let oracles = &sandbox.summary()["oracles"];
        assert!(
            oracles["pinned"]["compared"] == 12 && oracles["model"]["skipped"] == 0,
            "{chatter}"
        );
    }
}

#[test]
fn a_verdict_after_a_dropped_command_is_not_judged() {
    let sandbox = Sandbox::new();
    let solver = faulty(r#"mishear "s/.*bvsrem.*/(echo \"unsupported\")/""#);
    sandbox.write("q.kquery", "(query [] true) (query [] (Eq 1 (SRem w8 7 2)))");
    sandbox.expect(0, &format!("kqfuzz check q.kquery --solver '{solver}'"));
    let answers = &sandbox.summary()["solvers"][0];
    assert!(answers["skipped"] == 1 && answers["first_error"] == "unsupported", "{answers}");
}

#[test]
fn klees_departure_is_named_and_its_semantics_can_be_adopted() {
    let sandbox = Sandbox::new();
    sandbox.write("q.kquery", OVERSHIFT);
    let check = format!("kqfuzz check q.kquery --solver z3 --solver '{KLEE}'");
    assert!(
        sandbox.expect(0, &check).stdout.contains("departure of KLEE: AShr by the width or more")
    );
    assert!(!sandbox.expect(0, &format!("{check} --semantics klee")).stdout.contains("departure"));

    assert_eq!(sandbox.expect(0, "kqfuzz solve q.kquery").stdout, "Query 0:\tVALID\n");
    for command in
        ["solve q.kquery --semantics klee", "simplify q.kquery --semantics klee | kqfuzz solve -"]
    {
        assert_eq!(sandbox.expect(0, &format!("kqfuzz {command}")).stdout, "Query 0:\tINVALID\n");
    }
}

#[test]
fn a_departure_does_not_bury_a_bug_in_the_same_query() {
    let sandbox = Sandbox::new();
    sandbox.write("kleaver.sh", format!("sed s/SRem/URem/g | {}", &KLEE["kleaver:".len()..]));
    sandbox.write("q.kquery", OVERSHIFT.replace("(AShr w8 X Y)", "(SRem w8 (AShr w8 X Y) 5)"));
    sandbox.expect(1, "kqfuzz check q.kquery --solver 'kleaver:bash kleaver.sh'");
    let input = sandbox.expect(0, "cat reports/findings/*/kleaver.kquery").stdout;
    assert!(input.contains("SRem") && !input.contains("AShr"), "{input}");
}
