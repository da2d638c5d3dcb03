//! Long logs, which are read in pieces, and logs that are cut off.

use crate::Sandbox;

/// About 2.5 MB. Its first label and array are used to the end.
fn long_log() -> String {
    let padding = "#".repeat(5000);
    let query = |n| {
        format!("# expect: INVALID\n(query [] (Ult N0:(Add w32 First {n}) N0) [] [a])\n{padding}\n")
    };
    let first = "array a[4] : w32 -> w8 = symbolic\n(query [] (Ule 0 First:(ReadLSB w32 0 a)))\n";
    first.to_owned() + &String::from_iter((0..500).map(query))
}

#[test]
fn pieces_read_as_the_whole_does() {
    let (sandbox, log) = (Sandbox::new(), long_log());
    sandbox.write("log", &log);
    let whole =
        Vec::from_iter(kquery::parse(&log).unwrap().iter().map(ToString::to_string)).join("\n");
    for source in ["cat log", "gzip <log", "iconv -t UTF-16 log"] {
        assert!(
            sandbox.expect(0, &format!("{source} | kqfuzz convert - --to kquery")).stdout == whole
        );
    }
    let smt2 = "kqfuzz convert log --to smt2 | sed \"s/^.reset./&$(printf %9000s)/\" | kqfuzz convert - --to kquery";
    assert_eq!(sandbox.expect(0, smt2).stdout.matches("Is Valid: false").count(), 500);

    sandbox.write("log", log + "(query [] (Foo))");
    assert!(sandbox.expect(2, "kqfuzz convert log --to infix").stderr.contains("log:1503:12"));
}

#[test]
fn a_log_that_is_cut_off_gives_its_whole_queries() {
    let sandbox = Sandbox::new();
    for rest in ["(query [(Eq (Rea", "(query [] (Not N", "array a[4] : w32 ->", "(que"] {
        sandbox.write("log", format!("(query [] true)\n(query [] false)\n{rest}"));
        let output = sandbox.expect(2, "kqfuzz solve log");
        assert!(
            output.stdout == "Query 0:\tVALID\nQuery 1:\tINVALID\n"
                && output.stderr.contains("log:3:"),
            "{rest}"
        );
    }
    sandbox.write(
        "log",
        "array a[1] : w32 -> w8 = symbolic (query [] (Eq 1 (UDiv X:(Read 0 a) X)))\n(query [(Eq",
    );
    for judge in ["--test 'grep -q UDiv'", "--rules $EXAMPLES/wrong.rules"] {
        let output = sandbox.expect(0, &format!("kqfuzz minimize log {judge}"));
        assert!(output.stdout.contains("UDiv") && output.stderr.contains("log:2:"), "{output:?}");
    }
    let output = sandbox.expect(
        2,
        "kqfuzz generate --cases 200 | gzip >log; head -c 40000 log | kqfuzz convert - --to kquery",
    );
    assert!(output.stdout.matches("(query").count() > 20, "{}", output.stderr);
}
