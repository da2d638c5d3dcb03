//! Bad usage and bad input: one clear message, and status 2.

use crate::Sandbox;

#[test]
fn each_mistake_gets_one_message() {
    let sandbox = Sandbox::new();
    sandbox.write("good.kquery", "# original\n(query [] true)");
    sandbox.write("empty.kquery", "# nothing\n");
    sandbox.expect(0, "mkdir bare");
    for (command, message) in [
        ("solve absent.kquery", "cannot read absent.kquery: No such file"),
        ("check absent.kquery", "cannot read absent.kquery: No such file"),
        ("replay absent", "cannot read absent: No such file"),
        ("replay bare", "bare holds no finding"),
        ("check bare", "holds no file that ends in .kquery, .pc, .smt2"),
        ("check empty.kquery", "empty.kquery holds no query"),
        ("simplify empty.kquery", "empty.kquery holds no query"),
        ("run --colour", "unexpected argument '--colour'"),
        ("run --time soon", "a number of seconds"),
        ("run --timeout 0", "a number of seconds"),
        ("run --jobs 0", "'--jobs <N>'"),
        ("run --shard 3/3", "I from 0 to N-1"),
        ("run --resume", "holds no campaign to resume"),
        ("run --known absent", "absent: No such file"),
        ("report bare", "bare holds no summary.json"),
        ("accept absent", "cannot read absent/finding.json"),
        (
            "run --solver stp",
            "z3, bitwuzla, a release such as cvc5@latest, smt2:COMMAND or kleaver:COMMAND",
        ),
        ("run --solver smt2:", "a command must follow"),
        ("run --solver smt2:./absent", "the solver `smt2:./absent` does not start: No such file"),
        ("run --solver smt2:false", "the solver `smt2:false` does not start: it ended"),
        ("run --out good.kquery/reports", "cannot write to good.kquery/reports"),
        ("run --rules empty.kquery", "holds no rule"),
        ("minimize good.kquery", "nothing to minimise"),
        ("minimize good.kquery --test false", "on good.kquery itself, the test does not exit 0"),
        ("minimize good.kquery --test ./absent", "the test `./absent` does not start"),
        ("minimize good.kquery --test true -o ./good.kquery", "never overwritten"),
        (
            "minimize good.kquery --test true -o absent/small.kquery",
            "cannot write absent/small.kquery",
        ),
    ] {
        let output = sandbox.expect(2, &format!("kqfuzz {command}"));
        assert!(
            output.stderr.contains(message) && output.stderr.matches("error:").count() == 1,
            "{command}: {output:?}"
        );
        assert_eq!(output.stdout, "", "{command}");
    }
}

#[test]
fn check_goes_on_past_a_bad_query_and_says_so() {
    let sandbox = Sandbox::new();
    sandbox
        .write("log.kquery", "(query [] true)\n(query [] (Foo))\n(query [] false)\n(query [] (Not");
    let output = sandbox.expect(2, "kqfuzz check log.kquery");
    assert!(
        output.stderr.contains("log.kquery:2:12") && output.stderr.contains("log.kquery: 2 errors"),
        "{output:?}"
    );
    assert_eq!(sandbox.summary()["cases"], 2);

    let faulty = "mkdir bare links; ln -s nowhere links/q.kquery; echo '(query [] true)' >good";
    let output = sandbox.expect(2, &format!("{faulty}; kqfuzz check absent bare links good"));
    for name in ["absent: No such", "bare holds no", "q.kquery: No such"] {
        assert!(output.stderr.contains(name), "{output:?}");
    }
    assert_eq!(sandbox.summary()["cases"], 1);
}

#[test]
fn a_finding_of_a_later_format_is_refused_by_number() {
    let sandbox = Sandbox::new();
    sandbox.write("finding.json", r#"{"format": 99}"#);
    assert!(sandbox.expect(2, "kqfuzz replay .").stderr.contains("it has format 99"));
}
