//! `check` on a long log: its records first, each query once, and in shards that can be resumed.

use crate::{Sandbox, long};

const COUNTING: &str = "[[ $line == '(check-sat)' ]] && echo >>calls";

#[test]
fn a_wrong_record_near_the_end_comes_before_all_other_oracles() {
    let sandbox = Sandbox::new();
    sandbox.write("log.kquery", long::log(150, 147));
    sandbox.expect(0, "kqfuzz convert log.kquery --to smt2 >log.smt2");
    for log in ["log.kquery", "log.smt2"] {
        sandbox.expect(
            1,
            &format!(
                "rm -rf calls reports; kqfuzz check {log} --max-findings 1 --jobs 1 {}",
                sandbox.relay(COUNTING)
            ),
        );
        assert!(
            sandbox.minimal_scripts()[0].0 == "planted" && sandbox.read("calls").len() < 200,
            "{log}"
        );
    }
}

#[test]
fn a_repeated_query_is_asked_once_and_each_of_its_records_is_judged() {
    let sandbox = Sandbox::new();
    let calls = [1, 50].map(|times| {
        sandbox.write("log.kquery", long::log(2, 9).repeat(times));
        sandbox.expect(
            0,
            &format!("rm -f calls; kqfuzz check log.kquery --jobs 1 {}", sandbox.relay(COUNTING)),
        );
        sandbox.read("calls").len()
    });
    assert_eq!((calls[0], &sandbox.summary()["repeats"]), (calls[1], &98.into()));
    sandbox.write("log.kquery", long::log(2, 9) + &long::log(2, 1));
    for input in ["log.kquery", "- <log.kquery", "<(cat log.kquery)"] {
        sandbox.expect(1, &format!("kqfuzz check {input}"));
    }
}

#[test]
fn shards_share_out_the_queries_and_a_missing_one_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("log.kquery", long::log(30, 17));
    sandbox.sh("for i in 0 1 2; do kqfuzz check log.kquery --shard $i/3 --out shards/$i; done");
    sandbox.expect(1, "kqfuzz report shards");
    assert_eq!((&sandbox.summary()["cases"], sandbox.minimal_scripts().len()), (&30.into(), 1));
    assert!(
        sandbox
            .sh("kqfuzz report shards/0 shards/2 --out part")
            .stderr
            .contains("shard 1/3 of a check is missing")
    );
}

#[test]
fn a_check_whose_time_is_up_says_so_and_is_resumed() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "log.kquery",
        long::log(12, 99)
            + "array a[1] : w32 -> w8 = symbolic (query [] (Eq 3 (UDiv (Read w8 0 a) 7)))",
    );
    let solver = sandbox.relay("[[ $line == *bvudiv* && ! -e go ]] && sleep 600");
    let output = sandbox
        .expect(0, &format!("kqfuzz check log.kquery --time 8 --timeout 500 --resume {solver}"));
    assert!(output.stdout.contains("not judged: the rest of the input"), "{output:?}");
    assert!(
        sandbox
            .expect(2, "kqfuzz check log.kquery --resume --strong")
            .stderr
            .contains("cannot resume")
    );
    assert!(
        sandbox
            .expect(2, "kqfuzz check $EXAMPLES/swap.smt2 --resume")
            .stderr
            .contains("other input")
    );
    sandbox.expect(0, "touch go; kqfuzz check log.kquery --resume --strict");
    let summary = sandbox.summary();
    assert_eq!(
        (&summary["cases"], &summary["oracles"]["planted"]["compared"]),
        (&13.into(), &12.into())
    );
}
