//! Files as people save them, and files that are something else.

use std::fs;

use crate::{EXAMPLES, Output, Sandbox};

fn variants(text: &str) -> [Vec<u8>; 8] {
    let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| {
        Vec::from_iter(format!("{bom}{text}").encode_utf16().flat_map(bytes))
    };
    [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace("  ", "\t").into_bytes(),
        text.trim_end().into(),
        text.chars().map(|character| character as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
    ]
}

#[test]
fn a_file_of_any_language_reads_the_same_however_it_was_saved() {
    let sandbox = Sandbox::new();
    for (name, comment) in [
        ("conformance.kquery", "#"),
        ("swap.smt2", ";"),
        ("ranges.ticc", "//"),
        ("airports.b3", "//"),
    ] {
        let convert =
            |input: &str| sandbox.expect(0, &format!("{input} --to kquery --int-bits 3")).stdout;
        let clean = convert(&format!("kqfuzz convert $EXAMPLES/{name}"));
        let text = format!(
            "{comment} größe\n{}",
            fs::read_to_string(format!("{EXAMPLES}/{name}")).unwrap()
        );
        let shouted = format!("my {}", name.to_uppercase());
        for (number, bytes) in variants(&text).into_iter().enumerate() {
            sandbox.write(&shouted, bytes);
            assert!(convert(&format!("kqfuzz convert '{shouted}'")) == clean, "{name} {number}");
            assert!(
                convert(&format!("gzip <'{shouted}' | kqfuzz convert -")) == clean,
                "{name} {number}"
            );
        }
    }
}

#[test]
fn a_name_that_cannot_be_decoded_is_refused_and_prose_is_not() {
    let sandbox = Sandbox::new();
    let latin_1 = |text: &str| Vec::from_iter(text.chars().map(|character| character as u8));
    for (name, text) in [
        ("q.kquery", "array größe[1] : w32 -> w8 = symbolic (query [] true)"),
        ("q.smt2", "(declare-const |größe| Bool) (check-sat)"),
        ("q.ticc", "var größe: bool check true"),
        ("q.b3", "type T check |größe: T| == |grüße: T|"),
    ] {
        sandbox.write(name, latin_1(text));
        let said = sandbox.expect(2, &format!("kqfuzz solve {name}")).stderr;
        assert!(
            said.contains("cannot be decoded") && said.contains(&format!("{name}:1:")),
            "{said}"
        );
    }
    sandbox.write("q.smt2", latin_1("(set-info :source |Jörg|) (check-sat)"));
    sandbox.expect(0, "kqfuzz solve q.smt2");
    assert!(
        sandbox
            .expect(2, "iconv -t UTF-16LE $EXAMPLES/swap.smt2 | kqfuzz solve -")
            .stderr
            .contains("byte-order mark")
    );

    // A byte in a comment has no bearing on the names around it.
    sandbox.write(
        "q",
        [
            &b"# \xf6\n"[..],
            "array größe[1] : w32 -> w8 = symbolic (query [] false [] [größe])".as_bytes(),
        ]
        .concat(),
    );
    assert!(sandbox.expect(0, "kqfuzz solve q").stdout.contains("größe[0]"));
}

#[test]
fn a_klee_out_folder_gives_the_queries_of_its_logs() {
    let sandbox = Sandbox::new();
    sandbox.expect(
        0,
        "mkdir klee-out-0 && ln -s klee-out-0 klee-last && cd klee-out-0
         printf 'KTEST\\0\\0' | tee test000001.ktest run.stats ._all-queries.kquery
         echo '; ModuleID' | tee assembly.ll info messages.txt test000001.cvc
         echo '(query [] true)' | gzip >all-queries.kquery.gz
         gzip </dev/null >solver-queries.kquery.gz && touch solver-queries.smt2
         echo '(query [] false)' >test000001.kquery",
    );
    assert_eq!(
        sandbox.expect(0, "kqfuzz solve klee-last").stdout,
        "Query 0:\tVALID\nQuery 1:\tINVALID\n"
    );
    sandbox.expect(0, "kqfuzz check klee-out-0");
    assert_eq!(sandbox.summary()["cases"], 2);

    let output = sandbox.expect(2, "touch klee-out-0/empty.kquery; kqfuzz check klee-out-0");
    assert!(output.stderr.contains("empty.kquery holds no query"), "{output:?}");
    assert_eq!(sandbox.summary()["cases"], 2);
    sandbox.expect(2, "rm klee-out-0/{all,test,empty}*; kqfuzz check klee-out-0");
}

#[test]
fn another_format_is_named_and_a_near_miss_gets_a_suggestion() {
    let sandbox = Sandbox::new();
    for (text, message) in [
        ("x : ARRAY BITVECTOR(32) OF BITVECTOR(8);\nQUERY(FALSE);", "it is in the CVC language"),
        ("; a circuit\n1 sort bitvec 8\n2 input 1", "it is BTOR2"),
        ("(benchmark b :logic QF_BV :formula true)", "it is SMT-LIB 1"),
        ("c clauses\np cnf 1 1\n1 0", "it is DIMACS CNF"),
        ("; ModuleID = 'a.bc'", "it is LLVM assembly"),
        ("KTEST\0\0\0\x03", "it is a test case of KLEE"),
        ("PK\x03\x04\0", "it is a zip archive"),
        ("# mustard\n(Query [] true)", "did you mean `query`?"),
        ("Array a[1] : w32 -> w8 = symbolic", "did you mean `array`?"),
        ("array a[1] : w32 -> w8 = symbolc", "did you mean `symbolic`?"),
        ("(query [] (Readlsb w8 0 a))", "did you mean `ReadLSB`?"),
        ("(assert (bvUlt #b0 #b1))", "did you mean `bvult`?"),
        ("(set-logic QF_BV) (checksat)", "did you mean `check-sat`?"),
        ("var flag: bool check flg", "did you mean `flag`?"),
    ] {
        sandbox.write("input", text);
        let output = sandbox.expect(2, "kqfuzz solve input");
        assert!(output.stderr.contains(message), "{text}: {output:?}");
    }
}

#[test]
fn odd_array_names_survive_every_export() {
    let sandbox = Sandbox::new();
    let names = [
        "select", "let", "bvadd", "_", "t0", "a|b", "a;b", "a\"b\\", "7up", "größe", "gr__e",
        "<i>", "c[1]",
    ];
    let mut text = String::new();
    let (mut constraints, mut shown) = (String::new(), String::from("Query 0:\tINVALID\n"));
    for (number, name) in names.iter().enumerate() {
        text += &format!("array {name}[1] : w32 -> w8 = symbolic\n");
        let version = if number % 2 == 0 { format!("[1=0] @ {name}") } else { name.to_string() };
        constraints += &format!("(Eq {number} (Read w8 0 {version}))");
        shown += &format!("\tArray {number}:\t{name}[{number}]\n");
    }
    sandbox.write("q", format!("{text}(query [{constraints}] false [] [{}])", names.join(" ")));
    for solver in ["z3", "bitwuzla", "smt2:cvc5"] {
        let solve = format!("kqfuzz convert q --to kquery | kqfuzz solve - --solver {solver}");
        assert_eq!(sandbox.expect(0, &solve).stdout, shown);
    }
    assert_eq!(sandbox.expect(0, "kqfuzz convert q --to smt2 | cvc5").stdout, "sat\n");
    assert_eq!(
        sandbox.expect(0, "kqfuzz convert q --to smt2 | kqfuzz solve -").stdout,
        "Query 0:\tINVALID\n"
    );
    let infix = sandbox.expect(0, "kqfuzz convert q --to infix").stdout;
    assert!(names.iter().all(|name| infix.contains(name)), "{infix}");
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let sandbox = Sandbox::new();
    for command in [
        "generate --cases 100000",
        "solve $EXAMPLES/conformance.kquery",
        "simplify $EXAMPLES/conformance.kquery",
        "convert $EXAMPLES/conformance.kquery --to smt2",
        "check $EXAMPLES/aliasing.kquery",
        "rules $EXAMPLES/wrong.rules",
        "completions zsh",
        "--help",
    ] {
        let line = format!("exec 3> >(true); wait $!; kqfuzz {command} >&3");
        let Output { status, stderr, .. } = sandbox.sh(&line);
        assert_eq!(status, i32::from(command.starts_with("rules")), "{command}");
        assert!(!stderr.contains("pipe") && !stderr.contains("error"), "{command}: {stderr}");
    }
}
