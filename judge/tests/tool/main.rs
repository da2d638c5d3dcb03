//! A user's own expression type: each oracle catches a planted fault, each bug is one finding, and a right tool has none.

#[path = "../../examples/own_type/description.rs"]
mod description;
mod floats;
mod folders;
mod mirror;
mod targets;
#[path = "../../examples/own_type/tiny.rs"]
mod tiny;

use std::time::Duration;

use kqfuzz_judge::{Answer, Application, Assignment, Bv, Campaign, Config, Operator, Report, Tool};
use kquery::script::{TermId, Terms, Value};
use tempfile::TempDir;

use self::mirror::{Fault, Mirror, number, operator};

fn campaign(folder: &TempDir, cases: u64) -> Campaign {
    Campaign {
        cases: Some(cases),
        seed: Some(1),
        folder: Some(folder.path().into()),
        ..Campaign::default()
    }
}

fn run<T: Tool>(cases: u64) -> Report {
    campaign(&TempDir::new().unwrap(), cases).run::<T>()
}

fn titles(report: &Report) -> Vec<&str> {
    let mut titles = Vec::from_iter(report.new_findings().map(|finding| finding.title.as_str()));
    titles.sort();
    titles
}

#[derive(Default)]
struct Right;
impl Fault for Right {}

#[test]
fn a_right_tool_gets_every_operator_and_has_no_finding() {
    let report = run::<Mirror<Right>>(15_000);
    assert!(report.is_clean(), "{report}");
    assert_eq!((report.counts.cases, report.counts.evaluated), (15_000, 15_000));
    assert_eq!(report.operators, Operator::ALL);
}

#[derive(Default)]
struct Misheard;
impl Fault for Misheard {
    fn operator(it: &Application<TermId>) -> Option<Operator> {
        Some(match it.operator {
            Operator::Smod => Operator::Srem,
            Operator::RotateLeft => Operator::RotateRight,
            Operator::SmulOverflows => Operator::UmulOverflows,
            Operator::Uge | Operator::Ule if it.operand_width > 64 => Operator::Equal,
            Operator::Distinct if it.has_arrays => Operator::Equal,
            _ => return None,
        })
    }
}

#[test]
fn each_wrong_operator_is_one_finding() {
    let report = run::<Mirror<Misheard>>(25_000);
    let shapes = [
        "(bvsmod _ _)",
        "(bvsmulo _ _)",
        "(bvule _ _), at over 64 bits",
        "(distinct _ _)",
        "(rotate_left _)",
    ];
    assert_eq!(
        titles(&report),
        shapes.map(|shape| format!("`evaluate` is wrong on {shape}")),
        "{report}"
    );
    assert!(report.findings.iter().all(|finding| finding.count > 1), "{report}");
}

#[derive(Default)]
struct WrongRules;
impl Fault for WrongRules {
    fn rewrite(&mut self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        let (top, args) = operator(terms, term)?;
        let (sort, last) = (terms[term].sort.clone(), *args.last()?);
        match top {
            Operator::Udiv if args[0] == last => {
                Some(terms.literal(Value::Bits(Bv::new(sort.width()?, 1)), sort))
            }
            Operator::Udiv if number(terms, last)? == Bv::new(32, 1000) => Some(args[0]),
            // Only the greatest few numbers show it.
            Operator::Slt => {
                let (inner, parts) = operator(terms, last)?;
                let is_next = inner == Operator::Add
                    && (1..16).contains(&number(terms, parts[0])?.to_u64()?)
                    && terms[last].sort.width()? >= 32
                    && parts[1] == args[0];
                is_next.then(|| terms.literal(Value::Bool(true), sort))
            }
            _ => None,
        }
    }
}

#[test]
fn wrong_rules_on_one_operator_are_told_apart() {
    let report = run::<Mirror<WrongRules>>(120_000);
    let shapes = ["(bvslt x (bvadd C x))", "(bvudiv _ C)", "(bvudiv x x)"];
    assert_eq!(
        titles(&report),
        shapes.map(|shape| format!("`simplify` is wrong on {shape}")),
        "{report}"
    );
}

#[derive(Default)]
struct Magic;
impl Fault for Magic {
    fn rewrite(&mut self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        let (_, args) = operator(terms, term).filter(|(top, _)| *top == Operator::Urem)?;
        (number(terms, args[1])?.to_u64()? == 0x5eed_1234).then_some(args[0])
    }
}

#[test]
fn a_constant_that_only_the_tool_knows_is_met_once_it_is_listed() {
    let folder = TempDir::new().unwrap();
    campaign(&folder, 30_000).check::<Mirror<Magic>>();
    let constants = vec![0x5eed_1234, i128::MAX, i128::MIN];
    let report = Campaign { constants, ..campaign(&folder, 30_000) }.run::<Mirror<Magic>>();
    assert_eq!(titles(&report), ["`simplify` is wrong on (bvurem _ C)"], "{report}");
}

/// It takes `0 & x` for `0 / x`, which has no value if `x` is 0.
#[derive(Default)]
struct Undefining;
impl Tool for Undefining {
    type Term = tiny::Expr;

    fn variable(&mut self, name: &str, width: u32) -> Option<tiny::Expr> {
        description::Tiny.variable(name, width)
    }

    fn constant(&mut self, value: &Bv) -> tiny::Expr {
        description::Tiny.constant(value)
    }

    fn apply(&mut self, it: Application<tiny::Expr>) -> Option<tiny::Expr> {
        description::Tiny.apply(it)
    }

    fn evaluate(&mut self, term: &tiny::Expr, inputs: &Assignment<tiny::Expr>) -> Option<Bv> {
        description::Tiny.evaluate(term, inputs)
    }

    fn simplify(&mut self, term: &tiny::Expr) -> Option<tiny::Expr> {
        let tiny::Expr::Bin(tiny::Bin::And, operands) = term else { return None };
        matches!(operands[0], tiny::Expr::Int(0, _))
            .then(|| tiny::Expr::Bin(tiny::Bin::Div, operands.clone()))
    }
}

#[test]
fn a_result_that_has_no_value_where_the_term_has_one_is_wrong() {
    let report = run::<Undefining>(5000);
    assert_eq!(titles(&report), ["`simplify` is wrong on (bvand C _)"], "{report}");
    assert!(report.to_string().contains("actual    no value"), "{report}");
}

/// Its `bvule` is strict, and a right rule brings that to light where two mistakes had cancelled out.
#[derive(Default)]
struct WrongJudge;
impl Fault for WrongJudge {
    fn operator(it: &Application<TermId>) -> Option<Operator> {
        (it.operator == Operator::Ule).then_some(Operator::Ult)
    }

    fn rewrite(&mut self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        let (_, sides) = operator(terms, term).filter(|(top, _)| *top == Operator::Xor)?;
        let (_, operands) = operator(terms, sides[0]).filter(|(top, _)| *top == Operator::Ult)?;
        let right = terms.application(Operator::Ule, &[], &operands)?;
        terms.application(Operator::Xor, &[], &[right, sides[1]])
    }
}

#[test]
fn a_simplifier_is_not_blamed_where_the_evaluator_is_wrong_on_the_term() {
    let folder = TempDir::new().unwrap();
    std::fs::create_dir(folder.path().join("new")).unwrap();
    let script = "(declare-const x (_ BitVec 8)) (assert (= x #x00)) (check-sat)
        (get-value ((xor (bvule x #x00) (bvule #x00 x))))";
    std::fs::write(folder.path().join("new/both.smt2"), script).unwrap();
    let report = campaign(&folder, 0).run::<Mirror<WrongJudge>>();
    assert_eq!(titles(&report), ["`evaluate` is wrong on (bvule _ _)"], "{report}");
}

#[derive(Default)]
struct Panicky;
impl Fault for Panicky {
    fn rewrite(&mut self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        let (top, _) = operator(terms, term)?;
        assert!(!matches!(top, Operator::Urem | Operator::Srem), "no {top:?} yet");
        assert!(top != Operator::Concat, "no concatenation");
        None
    }
}

#[test]
fn panics_are_told_apart_by_their_place() {
    let report = run::<Mirror<Panicky>>(2000);
    let texts = Vec::from_iter(report.findings.iter().map(ToString::to_string));
    assert!(
        texts.len() == 2
            && texts
                .iter()
                .all(|text| text.contains("main.rs:") && text.contains("a panic in `simplify`")),
        "{report}"
    );
    assert!(
        texts.iter().any(|text| text.contains("(concat x y)") && text.contains("no concatenation")),
        "{report}"
    );
}

/// Its cache of products looks only at the second factor.
#[derive(Default)]
struct Cache(Vec<(TermId, TermId)>);
impl Fault for Cache {
    fn rewrite(&mut self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        let (_, args) = operator(terms, term).filter(|(top, _)| *top == Operator::Mul)?;
        self.0.push((args[1], term));
        self.0.iter().find(|entry| entry.0 == args[1]).map(|entry| entry.1)
    }
}

#[test]
fn a_fault_that_takes_an_earlier_term_keeps_that_one() {
    let folder = TempDir::new().unwrap();
    campaign(&folder, 1500).run::<Mirror<Cache>>();
    // This one has only what the first has stored.
    let report = campaign(&folder, 0).run::<Mirror<Cache>>();
    let finding = report.findings.iter().find(|finding| finding.title.contains("seen no other"));
    assert_eq!(finding.unwrap().to_string().matches("earlier   (bvmul").count(), 1, "{report}");
}

#[derive(Default)]
struct Solver<const FAULT: char>;
impl<const FAULT: char> Fault for Solver<FAULT> {
    const EVALUATES: bool = false;
    const SOLVES: bool = true;

    fn answer(terms: &Terms, condition: TermId, answer: Answer) -> Answer {
        let has_product = terms
            .reachable([condition])
            .into_iter()
            .any(|id| operator(terms, id).is_some_and(|(top, _)| top == Operator::Mul));
        match (FAULT, answer) {
            ('u', _) if has_product => Answer::Unsat,
            ('s', Answer::Unsat) if has_product => Answer::Sat(None),
            ('m', Answer::Sat(Some(values))) if has_product => {
                Answer::Sat(Some(values.iter().map(|value| Bv::new(value.width(), 0)).collect()))
            }
            (_, answer) => answer,
        }
    }

    fn rewrite(&mut self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        operator(terms, term)
            .filter(|(top, _)| FAULT == 'r' && *top == Operator::Mul)
            .map(|(_, args)| args[0])
    }
}

#[test]
fn a_solver_is_judged_and_judges_the_simplifier() {
    let right = run::<Mirror<Solver<'-'>>>(600);
    assert!(right.is_clean() && right.counts.solved > 300, "{right}");
    for (report, method, actual) in [
        (run::<Mirror<Solver<'u'>>>(600), "solve", "actual    unsat"),
        (run::<Mirror<Solver<'s'>>>(600), "solve", "actual    sat\n"),
        (run::<Mirror<Solver<'m'>>>(600), "solve", "with a model that does not"),
        (run::<Mirror<Solver<'r'>>>(600), "simplify", "not with the simplified term"),
    ] {
        assert_eq!(titles(&report), [format!("`{method}` is wrong on (bvmul _ _)")], "{report}");
        assert!(report.to_string().contains(actual), "{report}");
    }
}

#[derive(Default)]
struct Mute;
impl Fault for Mute {
    const EVALUATES: bool = false;
}

#[test]
fn a_campaign_that_can_judge_nothing_fails() {
    let folder = TempDir::new().unwrap();
    let config = Config { operators: Vec::new(), extras: Vec::new(), ..Config::default() };
    for (report, reason) in [
        (run::<Mirror<Mute>>(100), "nothing can be judged"),
        (run::<Mirror<Right>>(0), "nothing was tested"),
        (Campaign { config, ..campaign(&folder, 100) }.run::<Mirror<Right>>(), "takes no operator"),
    ] {
        assert!(!report.is_clean() && report.to_string().contains(reason), "{report}");
    }
}

#[derive(Default)]
struct Stuck;
impl Fault for Stuck {
    fn rewrite(&mut self, terms: &mut Terms, term: TermId) -> Option<TermId> {
        while operator(terms, term)?.0 == Operator::Sdiv {
            std::thread::park();
        }
        None
    }
}

#[test]
fn a_tool_that_does_not_return_is_a_finding() {
    let folder = TempDir::new().unwrap();
    let report = Campaign { timeout: Duration::from_secs(2), ..campaign(&folder, 5000) }
        .run::<Mirror<Stuck>>();
    assert!(
        matches!(titles(&report)[..], [title] if title.contains("does not return") && title.contains("bvsdiv")),
        "{report}"
    );
}

#[test]
fn a_seed_gives_the_same_campaign_and_a_config_narrows_it() {
    let gist = |report: Report| {
        (
            report.counts,
            Vec::from_iter(report.findings.into_iter().map(|one| (one.script, one.count))),
        )
    };
    assert_eq!(gist(run::<description::Tiny>(20_000)), gist(run::<description::Tiny>(20_000)));

    let (folder, mut config) = (TempDir::new().unwrap(), Config::default());
    config.operators.retain(|op| !op.divides());
    Campaign { config, ..campaign(&folder, 20_000) }.check::<description::Tiny>();
}

#[test]
#[should_panic(expected = "KQFUZZ_SEED=1): 1 new finding, 0 known")]
fn a_finding_fails_the_test() {
    campaign(&TempDir::new().unwrap(), 20_000).check::<description::Tiny>();
}
