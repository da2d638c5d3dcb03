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
