//! Tools that take only a part of KQuery.

use crate::{Sandbox, faulty};

#[test]
fn a_solver_never_gets_what_it_lacks() {
    let sandbox = Sandbox::new();
    let run = format!("kqfuzz run --seed 1 --cases 80 --solver '{}'", faulty("crash bvmul"));
    sandbox.expect(1, &format!("{run} --out all --max-findings 1"));
    sandbox.expect(0, &format!("{run} --without mul"));
    assert_eq!(sandbox.summary()["cases"], 80);

    sandbox.expect(0, "kqfuzz run --resume --cases 160");
    assert_eq!(sandbox.summary()["cases"], 160);
    let refusal = sandbox.expect(2, "kqfuzz run --resume --without Add").stderr;
    assert!(refusal.contains("another choice of operators"), "{refusal}");
}

#[test]
fn a_fault_within_the_subset_is_still_found() {
    let solver = faulty("mishear s/bvurem/bvsrem/");
    let flags = "--operators URem,Add,Eq --widths 8,16 --no-arrays --size 12 --max-findings 1";
    Sandbox::new()
        .expect(1, &format!("kqfuzz run --seed 1 --cases 200 {flags} --solver '{solver}'"));
}

#[test]
fn generate_keeps_to_the_flags() {
    let generate = "kqfuzz generate --cases 100 --operators Add,Ult --widths 8,16-17 --size 6";
    let words = |pattern: &str| {
        Sandbox::new()
            .expect(0, &format!("{generate} | grep -oP '{pattern}' | sort -u | xargs"))
            .stdout
    };
    assert_eq!(words(r"\(\K[A-Z]\w+"), "Add Read Ult\n");
    assert_eq!(words(r"\((Add|Read) \Kw\d+"), "w1 w16 w17 w8\n");
}

#[test]
fn generated_scripts_keep_to_the_flags() {
    let words = |flags: &str, pattern: &str| {
        let generate =
            format!("kqfuzz generate --cases 150 --profile scripts --format smt2 {flags}");
        Sandbox::new()
            .expect(0, &format!("{generate} | grep -oP '{pattern}' | sort -u | xargs"))
            .stdout
    };
    let flags = "--operators Add,bvsmod,rotate_left --widths 8,16";
    assert_eq!(
        words(flags, r"\b(bv[a-z]+|rotate_\w+|select|concat|extract)\b"),
        "bvadd bvsmod rotate_left\n"
    );
    assert_eq!(words(flags, r"BitVec \K(?!1\))\d+"), "16 8\n");
    let some = r"\bbv[su](div|rem|mod)o?\b|as const|bvmul";
    assert_eq!(words("--without UDiv,URem,SDiv,SRem,constant-arrays", some), "bvmul\n");
    let unruled = words("--size 50", some);
    assert!(
        ["as const", "bvsdiv", "bvsmod"].iter().all(|word| unruled.contains(word)),
        "{unruled}"
    );
}

#[test]
fn a_fault_that_only_a_script_shows_is_found_within_the_subset() {
    let run = format!(
        "kqfuzz run --seed 1 --cases 120 --profile scripts --solver '{}'",
        faulty("crash bvsmod")
    );
    Sandbox::new().expect(1, &format!("{run} --operators Add,bvsmod --widths 4 --max-findings 1"));
    Sandbox::new().expect(0, &format!("{run} --operators Add,SRem --widths 4"));
}

#[test]
fn flags_that_cannot_be_kept_are_refused() {
    for (flags, reason) in [
        ("run --widths 0", "expected a width from 1 to 65536"),
        ("run --widths 64-8", "or a range such as 1-64"),
        ("run --without bvmul", "invalid value 'bvmul'"),
        ("run --operators Add --without Add", "leaves no operator"),
        ("run --operators bvsmod", "leaves no operator"),
        ("generate --size 9 --dialect klee", "cannot be used with"),
    ] {
        let refusal = Sandbox::new().expect(2, &format!("kqfuzz {flags}")).stderr;
        assert!(refusal.contains(reason), "{flags}: {refusal}");
    }
}
