//! What real tools write, and what a solver may rightly do with it, is neither refused nor a finding.

use crate::Sandbox;

const YICES: &str = concat!("smt2:", env!("KQFUZZ_YICES_COMMAND"), " --incremental");
const X_IS_ONE: &str =
    "(set-logic QF_BV)\n(declare-const x (_ BitVec 4))\n(assert (= x #x1))\n(check-sat)\n";
const MODELS: &str = "(set-option :produce-models true)\n";

#[test]
fn a_model_that_is_not_due_is_no_finding() {
    let sandbox = Sandbox::new();
    sandbox.write("reset.smt2", format!("{MODELS}{X_IS_ONE}(reset)\n{X_IS_ONE}(get-model)\n"));
    sandbox.write(
        "declaration.smt2",
        format!("{MODELS}{X_IS_ONE}(declare-const z Bool)\n(get-model)\n"),
    );
    let core = "(set-option :model-cores non-implied)\n(set-logic QF_UFBV)\n(declare-const x (_ BitVec 4))\n(declare-const y (_ BitVec 4))
        (declare-fun f ((_ BitVec 4)) (_ BitVec 4))\n(assert (= (f x) #x3))\n(assert (= y (bvadd x #x1)))\n(check-sat)\n";
    sandbox.write("core.smt2", format!("{MODELS}{core}"));
    let output =
        sandbox.expect(0, "kqfuzz check *.smt2 --solver cvc5@1.4 --solver bitwuzla@0.10.0").stderr;
    assert!(output.contains("`model-cores` leaves values out"), "{output}");
}

#[test]
fn an_option_inside_a_tactic_changes_the_meaning_of_its_check_alone() {
    let sandbox = Sandbox::new();
    let tactic = "(check-sat-using (then (using-params simplify :hi_div0 false) smt))";
    sandbox.write("q.smt2", format!("(declare-const x (_ BitVec 4))\n(assert (= (bvudiv x #x0) #x3))\n{tactic}\n(check-sat)\n"));
    assert!(
        sandbox
            .expect(0, "kqfuzz check q.smt2")
            .stderr
            .contains("q.smt2:3: the option `rewriter.hi_div0`")
    );
    assert_eq!(
        sandbox.summary()["unjudged"]["checks under an option that changes their meaning"],
        1
    );
}

#[test]
fn a_name_with_a_backslash_is_respelt_and_its_model_is_judged() {
    for name in [r"|state::\\guard?0#1|", r"|guard\|"] {
        let sandbox = Sandbox::new();
        sandbox.write("q.smt2", format!("(declare-fun {name} () (_ BitVec 8))\n(assert (= (bvadd {name} #x01) #x08))\n(check-sat)\n(get-value ({name}))\n"));
        let output = sandbox
            .expect(0, "kqfuzz check q.smt2 --timeout 10 --solver z3 --solver \"smt2:$Z3 -in\"")
            .stdout;
        assert!(
            sandbox.summary()["oracles"]["model"]["compared"] == 2 && !output.contains("unjudged"),
            "{output}"
        );
        assert!(sandbox.expect(0, "kqfuzz solve q.smt2 --solver z3").stdout.contains("Expr 0:\t7"));
    }
}

#[test]
fn an_error_that_swallows_the_rest_of_the_input_is_quoted_and_is_no_hang() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "q.smt2",
        X_IS_ONE.replace("(check-sat)", "(check-sat)\n(assert (bvnego x))\n(check-sat)"),
    );
    let solver = sandbox.relay(
        r#"[[ $line == *bvnego* ]] && { echo '(error "unexpected character")'; sleep 600; }"#,
    );
    let output = sandbox
        .expect(0, &format!("kqfuzz check q.smt2 --timeout 10 --solver bitwuzla {solver}"))
        .stderr;
    assert!(output.contains("unexpected character"), "{output}");
}

#[test]
fn declarations_outlive_their_level_on_each_solver() {
    let sandbox = Sandbox::new();
    let global = "(set-option :global-declarations true)\n(set-logic ALL)\n(declare-fun x () (_ BitVec 8))\n(push 1)
        (define-fun odd () Bool (= (bvor x #x01) #x40))\n(assert odd)\n(check-sat)\n(pop 1)\n(push 2)\n(assert odd)\n(check-sat)\n(pop 2)
        (reset-assertions)\n(assert (not odd))\n(check-sat)\n";
    sandbox.write("global.smt2", global);
    sandbox.write(
        "kept.smt2",
        format!("{X_IS_ONE}(reset-assertions)\n(assert (bvult x x))\n(check-sat)\n"),
    );
    for solver in ["z3", YICES, "cvc5@1.4"] {
        let solve = |file| {
            sandbox
                .expect(
                    0,
                    &format!("kqfuzz solve {file}.smt2 --solver '{solver}' | cut -f2 | xargs"),
                )
                .stdout
        };
        assert_eq!(
            [solve("global"), solve("kept")],
            ["VALID VALID INVALID\n", "INVALID VALID\n"],
            "{solver}"
        );
    }
}

#[test]
fn the_arrays_of_kleef_are_read() {
    let sandbox = Sandbox::new();
    let arrays = "makeSymbolic0 : (array (w64 2) (makeSymbolic port 0))\nconstant1 : (array (w64 3) (constant  [5 6 7]))\n";
    let query =
        "(query [(Eq 2 N0:(Read w8 1 makeSymbolic0))] false [(Read w8 (ZExt w32 N0) constant1)])";
    sandbox.write("q.kquery", format!("{arrays}{query}"));
    assert_eq!(
        sandbox.expect(0, "kqfuzz solve q.kquery").stdout,
        "Query 0:\tINVALID\n\tExpr 0:\t7\n"
    );
    sandbox.write(
        "q.kquery",
        "zeros2 : (array (w64 3) (symbolicSizeConstant 0))\n(query [] (Eq 0 (Read w8 0 zeros2)))",
    );
    assert!(sandbox.expect(2, "kqfuzz solve q.kquery").stderr.contains("of a symbolic size"));
}
