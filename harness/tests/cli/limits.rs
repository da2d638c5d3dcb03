//! The limits of `docs/language.md`, from both sides, under a cap on memory and time.

use crate::Sandbox;

const CAPPED: &str = "ulimit -v 2000000; timeout 120 kqfuzz";
const ARRAY: &str = "array a[4] : w32 -> w8 = symbolic";
const BYTE: &str = "(_ BitVec 8)";

fn nested(open: &str, inside: &str, depth: usize) -> String {
    format!("{}{inside}{}", open.repeat(depth), ")".repeat(depth))
}

fn listed(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn past_a_limit_the_refusal_names_it() {
    let sandbox = Sandbox::new();
    let doubling =
        listed(60, |n| format!("(define-fun f{} ((x {BYTE})) {BYTE} (f{n} (f{n} x)))", n + 1));
    let sorts = listed(30, |n| format!("(define-sort S{} (X) (S{n} (S{n} X)))", n + 1));
    for (text, limit) in [
        ("(query [] (Eq (w65537 0) 0))".into(), "from 1 to 65536"),
        ("(declare-const x (_ BitVec 65537))".into(), "from 1 to 65536"),
        (format!("(assert (= #b0 (_ bv{} 1)))", "9".repeat(70_000)), "more than 65536 bits"),
        ("array a[4294967296] : w32 -> w8 = symbolic".into(), "from 0 to 4294967295"),
        (
            "array a[4294967295] : w32 -> w8 = symbolic (query [] false [] [a])".into(),
            "the limit is 16777216",
        ),
        ("array a[5000000] : w32 -> w8 = [1]".into(), "is 4194304 cells"),
        (format!("array a[] : w32 -> w8 = [{}]", "1 ".repeat(5_000_000)), "is 4194304 cells"),
        (format!("(query [] {})", nested("(Not", " true", 3_000_000)), "2097152 deep"),
        (format!("(assert {})", nested("(", "true", 3_000_000)), "2097152 deep"),
        (format!("check {}", nested("(", "true", 3_000_000)), "1048576 tokens"),
        (
            format!(
                "{ARRAY} (query [] false [{}])",
                listed(99, |n| format!("(ReadLSB w65536 {n} a)"))
            ),
            "4194304 terms",
        ),
        (format!("(define-fun f0 ((x {BYTE})) {BYTE} (bvnot x)) {doubling}"), "4194304 terms"),
        (
            format!("(assert (distinct {}))", listed(50_000, |n| format!("(_ bv{n} 32)"))),
            "4194304 terms",
        ),
        (format!("(define-sort S0 (X) X) {sorts} (declare-const x (S30 Bool))"), "1000 steps"),
    ] {
        sandbox.write("input", &text);
        let output = sandbox.expect(2, &format!("{CAPPED} solve input"));
        assert!(
            output.stderr.contains(limit) && output.stderr.len() < 10_000,
            "{limit}: {output:?}"
        );
    }
    let endless = sandbox.expect(2, &format!("{CAPPED} solve <(tr '\\0' ' ' </dev/zero)"));
    assert!(endless.stderr.contains("256 MiB"), "{endless:?}");
}

#[test]
fn check_goes_on_after_a_refusal() {
    let sandbox = Sandbox::new();
    let reads = listed(99, |n| format!("(ReadLSB w65536 {n} a)"));
    sandbox.write(
        "log",
        format!("{ARRAY} (query [] false [{reads}]) (query [] (Eq 1 (ReadLSB w32 0 a)))"),
    );
    sandbox.expect(2, "kqfuzz check log");
    assert_eq!(sandbox.summary()["cases"], 1);
}

#[test]
fn below_the_limits_all_is_read_simplified_printed_and_solved() {
    const MANY: usize = 100_000;
    let (sandbox, cell) = (Sandbox::new(), "(Read w8 0 a)");
    let doubled = (0..200).fold(cell.to_owned(), |inner, n| format!("(Add w8 L{n}:{inner} L{n})"));
    let writes = listed(MANY, |n| format!("{}={cell}, ", n + 9));
    let table =
        format!("array t[] : w32 -> w8 = [{}]", listed(1_000_000, |n| format!("{} ", n % 251)));
    let query = |goal: String| format!("{ARRAY} (query [] {goal})");
    let script = |term: String| format!("(declare-const x {BYTE}) (assert {term}) (check-sat)");
    for text in [
        query(format!("(Eq (Add w8 {} {cell}) {})", MANY % 256, nested("(Add w8 1 ", cell, MANY))),
        query(format!("(Eq 0 {doubled})")),
        query(format!("(Eq 7 (Read w8 1 [{writes}1=7] @ a))")),
        format!("{table} {}", query(format!("(Eq {} (Read w8 999999 t))", 999_999 % 251))),
        script(nested("(let ((x (bvadd x x))) ", "(= x #x01)", 200)),
        script(nested("(let ((x (bvnot x))) ", "(bvult x x)", MANY)),
        format!("var b: bool check {} || true", nested("!(", "b", MANY)),
        format!("var x: [0..4] check {} <= 4", nested("(", "x", MANY)),
    ] {
        sandbox.write("input", &text);
        for translation in
            ["simplify input", "convert input --to kquery", "convert input --to smt2"]
        {
            let line = format!("{CAPPED} {translation} >output && kqfuzz solve output --timeout 2");
            let verdict = sandbox.expect(0, &line).stdout;
            assert!(
                ["Query 0:\tVALID\n", "Query 0:\tUNKNOWN\n"].contains(&verdict.as_str()),
                "{verdict}"
            );
        }
        sandbox.expect(0, &format!("{CAPPED} convert input --to infix >output"));
    }
}

#[test]
fn a_large_table_that_is_read_often_is_stated_once_and_exactly() {
    let sandbox = Sandbox::new();
    let table = format!("array t[] : w32 -> w16 = [{}]", listed(40_000, |n| format!("{n} ")));
    let reads = listed(400, |n| format!("(Eq {n} (Read w16 (Add w32 {n} I) t))"));
    sandbox
        .write("q", format!("{ARRAY} {table} (query [(Eq 0 I:(ReadLSB w32 0 a)) {reads}] false)"));
    let script = sandbox.expect(0, &format!("{CAPPED} convert q --to smt2")).stdout;
    assert!(script.len() < 40 << 20, "{}", script.len());
    assert!(script.contains("(= (select t_array (_ bv39999 32)) (_ bv39999 16))"));
}

#[test]
fn checks_that_share_much_are_not_all_in_memory_at_once() {
    let sandbox = Sandbox::new();
    let shared = nested("(Add w8 1 ", "(Read w8 0 a)", 20_000);
    sandbox.write(
        "log",
        format!("{ARRAY} (query [] S:(Eq 0 {shared})) {}", "(query [] S)".repeat(3000)),
    );
    let line = format!("{CAPPED} convert log --to kquery | head -n 2");
    assert!(sandbox.expect(0, &line).stdout.starts_with(ARRAY));
}
