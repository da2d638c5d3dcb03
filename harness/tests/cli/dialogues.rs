//! Logs with a solver's replies between the commands, and long dialogues.

use crate::{Sandbox, long};

const START: &str = "(set-option :produce-models true)\n(declare-const x (_ BitVec 32))\n(declare-const y (_ BitVec 32))
(assert (bvult y #x00000100))\n(assert (= (bvadd x y) #x00000007))\n(assert (bvult x #x00000008))\n";
const MODEL: &str = "(get-model)\n((define-fun x () (_ BitVec 32) #x00000003) (define-fun y () (_ BitVec 32) #x00000004))\n";

fn check(status: i32, ending: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("log.smt2", format!("{START}{ending}"));
    sandbox.expect(status, "kqfuzz check log.smt2 --strict");
    sandbox
}

#[test]
fn right_replies_pass_however_they_were_logged() {
    for ending in [
        "(check-sat)\nsat\n(get-value (x y))\n((x #x00000003)\n (y #x00000004))\n",
        "(check-sat) sat (get-value (x)) ((x (_ bv3 32))) ; a comment\n",
        "success\n(check-sat)\r\nsat\r\n(echo \"it\")\r\nit\r\n(exit)\r\nsuccess\r\n",
        &format!("(check-sat)\nsat\n{MODEL}(get-value ((bvadd x x)))\n(((bvadd x x) #x00000006))"),
        "(check-sat)\n(assert (= x y))\n(check-sat)\n(get-value (x))\nsat\nunsat\n(error \"no model\")\n",
        "(echo \"left out\")\n(check-sat)\n(echo \"too\")\n(get-value (x))\nsat\n((x #x00000003))\n",
        "(assert (bvult x #x01))\n(error \"two widths\")\n(check-sat)\nsat\n",
    ] {
        assert!(check(0, ending).summary()["oracles"]["planted"]["compared"].as_u64() > Some(0));
    }
}

#[test]
fn each_kind_of_wrong_reply_is_a_finding_that_replays() {
    for (ending, assertions) in [
        ("(check-sat)\nsat\n(get-value (x y))\n((x #x00000003) (y #x00000005))\n", 1),
        // Only a solver can tell that no `y` goes with it.
        ("(check-sat)\nsat\n(get-value ((bvnot y)))\n(((bvnot y) #xffffff80))\n", 2),
        (&format!("(check-sat)\nsat\n{}", MODEL.replace('4', "5")), 1),
        (&format!("(check-sat)\nsat\n{MODEL}(get-value (x))\n((x #x00000002))\n"), 0),
        ("(push 1)\n(assert false)\n(check-sat)\nunsat\n(pop 1)\n(check-sat)\nunsat\n", 3),
        ("(assert (= x y))\n(check-sat)\nsat\n", 2),
    ] {
        let sandbox = check(1, ending);
        let [(kind, blamed, log)] = &sandbox.minimal_scripts()[..] else { panic!("{ending}") };
        assert!(kind == "planted" && blamed.is_null());
        assert_eq!(log.matches("(assert").count(), assertions, "{log}");
        sandbox.expect(1, "kqfuzz replay reports/findings");
        assert!(sandbox.expect(0, "kqfuzz minimize log.smt2").stdout.ends_with(log));
    }
}

#[test]
fn a_reply_that_may_be_to_another_question_is_not_judged() {
    for ending in [
        "(check-sat)\n(assert false)\n(check-sat)\nsat\n",
        "(assert (= x y))\n(error \"out of memory\")\n(check-sat)\nsat\n",
    ] {
        assert!(check(2, ending).minimal_scripts().is_empty());
    }
}

#[test]
fn a_solver_that_gives_the_wrong_reply_again_takes_the_blame() {
    let sandbox = Sandbox::new();
    sandbox.write("log.smt2", format!("{START}(check-sat)\nunsat\n"));
    sandbox.expect(
        1,
        &format!("kqfuzz check log.smt2 {}", sandbox.solver_with("misspeak s/^sat/unsat/")),
    );
    assert!(matches!(&sandbox.minimal_scripts()[..], [(kind, ..)] if kind == "verdict"));
}

#[test]
fn every_model_of_a_long_dialogue_is_judged_in_few_processes() {
    let sandbox = Sandbox::new();
    sandbox.write("solver.sh", "echo >>starts; exec $Z3 -in");
    let starts = [long::steps(20), long::steps(200), long::points(3000)].map(|script| {
        sandbox.write("long.smt2", &script);
        sandbox.expect(
            0,
            "rm -f starts; kqfuzz check long.smt2 --solver 'smt2:bash solver.sh' --strict",
        );
        assert_eq!(
            sandbox.summary()["oracles"]["model"]["compared"],
            script.matches("(check-sat").count()
        );
        sandbox.read("starts").len()
    });
    assert_eq!(starts[0], starts[1]);
}

#[test]
fn one_wrong_answer_in_a_long_dialogue_is_found_with_its_evidence() {
    for (script, fault, kind) in [
        (long::scopes(300), "mishear s/bvudiv/bvand/", "verdict"),
        (
            long::steps(100),
            "misspeak '/s77 ()/{n;s/true/FALSE/;s/false/true/;s/FALSE/false/}'",
            "model",
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("long.smt2", script);
        let solver = sandbox.solver_with(fault);
        sandbox.expect(
            1,
            &format!("kqfuzz check long.smt2 {solver} --solver bitwuzla --max-findings 1"),
        );
        let (found, blamed, script) = &sandbox.minimal_scripts()[0];
        assert!(found == kind && blamed == "smt2:bash solver.sh", "{found} {blamed}");
        assert_eq!(script.matches("(check-sat").count(), 1, "{script}");
    }
}

#[test]
fn chains_shrink_in_few_tests() {
    let writes =
        String::from_iter((0..2000).map(|n| {
            format!("{n}={}, ", if n == 700 { "(UDiv w8 (Read w8 0 a) 3)" } else { "1" })
        }));
    let writes = format!(
        "array a[4] : w32 -> w8 = symbolic (query [] (Eq 7 (Read w8 (ReadLSB w32 0 a) [{writes} 0=0] @ a)))"
    );
    for (chain, test) in [
        (long::stores(2000), "grep -q bvudiv $1"),
        (long::lets(5000), "grep -q bvudiv $1"),
        (long::scopes(2000), "grep -q bvudiv $1 && grep -q bvurem $1"),
        (writes, "grep -q UDiv $1"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("chain", chain);
        sandbox.write("test.sh", format!("echo >>calls; {test}"));
        let output = sandbox.expect(0, "kqfuzz minimize chain --jobs 2 --test 'sh test.sh'");
        assert!(
            output.stdout.split_whitespace().count() <= 20 && sandbox.read("calls").len() <= 150,
            "{output:?}"
        );
    }
}
