//! A solver that fails on a case only now and then, as one with threads does.

use crate::{Sandbox, faulty};

const SOLVER: &str = "--solver 'smt2:bash solver.sh'";

/// A process has the `rare` fault if its number `n` meets the `condition`, and else the `usual` one.
fn write_solver(sandbox: &Sandbox, condition: &str, rare: &str, usual: &str) {
    let [rare, usual] = [rare, usual].map(|fault| faulty(fault)["smt2:".len()..].to_owned());
    let is_rare = format!("n=$(wc -l < starts); (( {condition} ))");
    sandbox.write("solver.sh", format!("echo >> starts; {is_rare} && exec {rare}; exec {usual}"));
}

#[test]
fn a_known_finding_that_passes_now_and_then_is_not_fixed() {
    let sandbox = Sandbox::new();
    let script = |operator: &str| {
        format!("(declare-const a (_ BitVec 8)) (assert (= a ({operator} a a))) (check-sat)\n")
    };
    sandbox.write("shift.smt2", script("bvshl"));
    sandbox.write("other.smt2", script("bvudiv"));
    sandbox.write("sound.smt2", script("bvadd"));
    write_solver(&sandbox, "n > 0", "crash bvshl", "crash nothing");
    sandbox.expect(1, &format!("kqfuzz check shift.smt2 {SOLVER}"));
    sandbox.expect(0, "kqfuzz accept reports/findings/*");

    write_solver(&sandbox, "n % 7 == 0", "crash bvshl", "crash bvudiv");
    for _ in 0..3 {
        assert!(sandbox.expect(1, "kqfuzz replay reports/known").stdout.contains("still fails"));
        let output =
            sandbox.expect(0, &format!("kqfuzz check other.smt2 sound.smt2 --jobs 1 {SOLVER}"));
        assert!(output.stdout.contains("0 new findings, 1 known"), "{output:?}");
    }
}

#[test]
fn a_search_that_chance_led_astray_is_made_again_for_a_case_that_always_fails() {
    let script = "(declare-const a (_ BitVec 8))\n(declare-const b (_ BitVec 8))
        (assert (bvult (bvadd a b) (bvmul b (bvshl a (bvxor a b)))))
        (assert (distinct (bvsdiv a (bvor a b)) (bvsub b a)))\n(check-sat)\n";
    let query = "array a[2] : w32 -> w8 = symbolic
        (query [(Ult (Add w8 X:(Read w8 0 a) Y:(Read w8 1 a)) (Mul w8 Y (Shl w8 X (Xor w8 X Y))))]
        (Eq (SDiv w8 X (Or w8 X Y)) (Sub w8 Y X)))";
    for (name, text) in [("case.smt2", script), ("case.kquery", query)] {
        let sandbox = Sandbox::new();
        sandbox.write(name, text);
        write_solver(&sandbox, "n % 5 == 0", "crash check-sat", "crash bvsdiv");
        sandbox.expect(1, &format!("kqfuzz check {name} --jobs 1 {SOLVER}"));
        let minimal = sandbox.expect(0, "cat reports/findings/*/minimal.smt2").stdout;
        assert!(minimal.contains("bvsdiv") && !minimal.contains("bvmul"), "{minimal}");
        sandbox.expect(1, "grep 'not fail every time' reports/findings/*/README.md");
    }
}

#[test]
fn a_finding_says_so_if_its_case_sometimes_passes() {
    let script = "(declare-const a (_ BitVec 8)) (assert (= a (bvshl a a))) (check-sat)";
    let query = "array a[1] : w32 -> w8 = symbolic (query [] (Eq X:(Read w8 0 a) (Shl w8 X X)))";
    for (name, text) in [("case.smt2", script), ("case.kquery", query)] {
        let sandbox = Sandbox::new();
        sandbox.write(name, text);
        write_solver(&sandbox, "n % 13 > 9", "crash nothing", "crash bvshl");
        sandbox.expect(1, &format!("kqfuzz check {name} --jobs 1 {SOLVER}"));
        sandbox.expect(0, "grep 'not fail every time: [1-5] of 10' reports/findings/*/README.md");
    }
}
