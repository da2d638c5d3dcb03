//! `minimize`, by the oracles and by a test command.

use crate::{Sandbox, faulty};

#[test]
fn a_log_is_cut_down_to_the_disagreement() {
    let sandbox = Sandbox::new();
    sandbox.expect(0, "kqfuzz generate --cases 40 > log.kquery");
    let solvers = format!("--solver z3 --solver '{}'", faulty("mishear s/bvashr/bvlshr/g"));
    sandbox.expect(0, &format!("kqfuzz minimize log.kquery -o small.kquery {solvers}"));
    let small = kquery::parse(&sandbox.read("small.kquery")).unwrap();
    assert!(small.len() == 1 && small[0].query.operator_count() <= 3, "{small:?}");
    assert!(sandbox.read("small.kquery.smt2").contains(">>s"));
    sandbox.expect(1, &format!("kqfuzz check small.kquery {solvers}"));
}

#[test]
fn different_cases_of_one_fault_end_as_one_text_with_any_number_of_jobs() {
    for (seed, jobs) in [(0, 1), (0, 4), (1, 2), (2, 2)] {
        let command = format!(
            "kqfuzz generate --cases 40 --seed {seed} | kqfuzz minimize - --jobs {jobs} --test 'grep -q SRem'"
        );
        assert_eq!(Sandbox::new().expect(0, &command).stdout, "(query [] (SRem w1 false false))\n");
    }
}

#[test]
fn the_test_sees_the_inputs_language_and_no_text_twice() {
    let sandbox = Sandbox::new();
    sandbox.write("test.sh", "[[ $1 == *.smt2 ]] && md5sum <$1 >>seen && grep -q bvsrem $1");
    sandbox.expect(0, "kqfuzz convert $EXAMPLES/conformance.kquery --to smt2 | tee big.smt2 >copy");
    let output = sandbox.expect(0, "kqfuzz minimize big.smt2 --test 'bash test.sh' -o small.smt2");
    assert!(output.stderr.contains("%s") && sandbox.read("small.smt2.kquery").contains("SRem"));
    assert!(sandbox.read("small.smt2").len() < 120);
    // Only the result is tested again, to see whether the test is steady.
    let repeated = sandbox.expect(0, "cmp big.smt2 copy && sort seen | uniq -d").stdout;
    assert_eq!(repeated, sandbox.expect(0, "md5sum <small.smt2").stdout);
}

#[test]
fn a_flaky_test_is_called_flaky() {
    let sandbox = Sandbox::new();
    sandbox.write("test.sh", "echo >>calls; (($(wc -l <calls) % 2))");
    let command = "kqfuzz minimize $EXAMPLES/overflow.kquery --jobs 1 --test 'bash test.sh'";
    assert!(sandbox.expect(0, command).stderr.contains("the test is flaky"));
}

#[test]
fn an_interrupted_search_leaves_its_best_result() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "test.sh",
        "grep -q Add $1 || exit; (($(grep -c query $1) > 9)) || { touch stuck; sleep 600; }",
    );
    let output = sandbox.expect(
        0,
        "kqfuzz generate --cases 40 >big.kquery
         kqfuzz minimize big.kquery --test 'bash test.sh' -o small.kquery &
         until [[ -e stuck ]]; do sleep 0.05; done; kill $!; wait $!",
    );
    assert!(output.stderr.contains("only the best result so far"));
    assert_eq!(kquery::parse(&sandbox.read("small.kquery")).unwrap().len(), 10);
}

const INTEGERS: &str =
    "(set-option :random-seed 3) (declare-const x Int) (declare-const y Int) (push 1)
    (assert (> x (+ y 17))) (assert (= (mod (+ x (* 3 y)) 7) 5)) (assert (< y 99)) (check-sat)";

#[test]
fn a_script_of_another_theory_shrinks_while_a_command_says_the_same() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", INTEGERS);
    sandbox.write("solver.sh", "grep -q '(mod ' $1 && echo \"oops in $$\" >&2; $Z3 $1");
    assert_eq!(sandbox.expect(0, "kqfuzz minimize q.smt2 --same $Z3").stdout, "(check-sat)\n");
    let small =
        sandbox.expect(0, "kqfuzz minimize q.smt2 --same 'bash solver.sh {}' --match oops").stdout;
    assert!(small.contains("(mod ") && small.split_whitespace().count() <= 7, "{small}");
    let unmatched = sandbox.expect(2, "kqfuzz minimize q.smt2 --same $Z3 --match oops").stderr;
    assert!(unmatched.contains("oops"), "{unmatched}");
}

#[test]
fn a_disagreement_keeps_the_option_and_the_operator_that_it_needs() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.smt2",
        "(set-option :random-seed 3) (set-option :rewriter.som true) (declare-const p Bool)
         (declare-const x (_ BitVec 32)) (declare-const y (_ BitVec 32)) (assert (or p (bvult x y))) (check-sat)
         (assert (= (bvsmod (bvadd x y) #xfffffffd) (bvor y #x00000001))) (assert (= y #x00000000)) (check-sat)",
    );
    let solver = faulty("mishear \"/rewriter.som/h; x; /som/{x; s/bvsmod/bvsrem/g; x}; x\"");
    let small = sandbox
        .expect(0, &format!("kqfuzz minimize q.smt2 --solver z3 --solver '{solver}'"))
        .stdout;
    let commands = Vec::from_iter(small.lines().filter(|line| line.starts_with('(')));
    assert!(
        commands.len() <= 4 && small.contains("rewriter.som") && small.contains("bvsmod"),
        "{small}"
    );
}

#[test]
fn a_test_that_needs_a_comment_keeps_it() {
    let sandbox = Sandbox::new();
    sandbox.write("q.smt2", format!("; needle\n{INTEGERS}"));
    let small = sandbox.expect(0, "kqfuzz minimize q.smt2 --test 'grep -q needle'").stdout;
    assert_eq!(small, "; needle\n");
}
