//! Generated scripts read back without a fault, mean what they should, and reach all that KQuery cannot say.

use std::collections::BTreeSet;

use kqfuzz_generators::Case;
use kqfuzz_generators::scripts::{self, Batch, Draft, Vocabulary, generate, mutate, respell};
use kquery::script::{Head, Operator, Script, Sort, TermId, Value};
use quickcheck::{Gen, QuickCheck};

fn everything() -> Vocabulary {
    Vocabulary::of(|sample| Script::read(sample).oddities() == [0; 3])
}

fn read(draft: &Draft) -> Script {
    let script = Script::read(&draft.text);
    assert_eq!(script.oddities(), [0; 3], "{}{:?}", draft.text, script.faults());
    script
}

/// Whether the draft's model satisfies its last check.
fn is_satisfied(draft: &Draft) -> bool {
    let script = read(draft);
    let roots = Vec::from_iter(
        script.assertions(script.checks().last().unwrap()).iter().map(|assertion| assertion.term),
    );
    let evaluation = script.terms().evaluate(roots.clone(), |symbol, operands| {
        draft
            .model
            .get(&(symbol.name.clone(), operands.to_vec()))
            .cloned()
            .or(Value::numbered(&symbol.range, 0))
    });
    roots.iter().all(|&root| evaluation.truth(root) == Some(true))
}

#[test]
fn scripts_use_every_operator_and_all_that_kquery_lacks_and_half_are_planted() {
    let (vocabulary, mut seen, mut planted) = (everything(), BTreeSet::new(), 0);
    for index in 0..3000 {
        let draft = generate(1, index, &vocabulary);
        planted += usize::from(is_satisfied(&draft));
        let script = read(&draft);
        seen.extend(
            script.commands().iter().map(|command| script.at(command.node).verb().to_owned()),
        );
        let roots = script.checks().iter().flat_map(|check| script.assertions(check));
        for id in script.terms().reachable(roots.map(|assertion| assertion.term)) {
            let term = &script.terms()[id];
            let on_arrays = term
                .args
                .first()
                .is_some_and(|&arg| matches!(script.terms()[arg].sort, Sort::Array(_)));
            seen.insert(match (&term.head, &term.sort) {
                (Head::Operator(Operator::Equal, _), _) if on_arrays => "equal arrays".into(),
                (Head::Operator(Operator::Distinct, _), _) if on_arrays => "distinct arrays".into(),
                (Head::Operator(Operator::Select, _), Sort::Array(_)) => "nested arrays".into(),
                (Head::Operator(operator, _), _) => operator.name().into(),
                (Head::ConstantArray, _) => "constant arrays".into(),
                (Head::Symbol(symbol), _) if !symbol.domain.is_empty() => "functions".into(),
                _ => continue,
            });
        }
    }
    let others = "equal arrays,distinct arrays,nested arrays,constant arrays,functions,declare-sort,define-fun,\
        push,pop,check-sat-assuming,get-value,get-unsat-core,get-unsat-assumptions";
    let mut wanted = Operator::ALL.iter().map(|operator| operator.name()).chain(others.split(','));
    assert_eq!(wanted.find(|word| !seen.contains(*word)), None);
    assert!((1350..2400).contains(&planted), "{planted}");
}

#[test]
fn a_solver_is_shown_only_what_it_has_accepted() {
    let lacking = ["as const", "bvredor", "push", "declare-sort", "unsat-core"];
    let vocabulary = Vocabulary::of(|sample| lacking.iter().all(|word| !sample.contains(word)));
    for index in 0..1000 {
        for draft in [
            generate(2, index, &vocabulary),
            respell(&Case::seeded(2, index), 2, index, &vocabulary),
        ] {
            assert!(lacking.iter().all(|word| !draft.text.contains(word)), "{}", draft.text);
        }
    }
}

#[test]
fn a_spelling_holds_on_the_input_if_that_refutes_the_query() {
    fn property(case: Case, seed: u64) -> bool {
        let draft = respell(&case, seed, 0, &everything());
        let evaluation = case.query.evaluate(&case.inputs);
        let holds = |id| !evaluation.value(id).is_zero();
        let parts = case.query.parts();
        let is_refuted = !holds(parts.goal) && parts.constraints.iter().copied().all(holds);
        is_satisfied(&draft) || !is_refuted
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(100, 1))
        .tests(600)
        .quickcheck(property as fn(_, _) -> _);
}

#[test]
fn a_mutant_keeps_the_options_and_other_theories_and_loses_the_recorded_answer() {
    let corpus = [Script::read(
        "(set-option :smt.relevancy 0) (set-info :status sat) (declare-const n Int) (declare-const x (_ BitVec 4))
         (declare-const a (Array (_ BitVec 4) (_ BitVec 4)))
         (assert (let ((y (bvadd x #x1))) (= (select (store a x y) y) x))) (assert (> n (bv2nat x))) (check-sat-using smt)",
    )];
    let vocabulary = everything();
    let mutants = BTreeSet::from_iter(
        (0..200).map(|index| read(&mutate(&corpus, 3, index, &vocabulary)).to_string()),
    );
    assert!(mutants.len() > 150, "{}", mutants.len());
    for mutant in &mutants {
        assert!(
            mutant.starts_with("(set-option :smt.relevancy 0)") && mutant.ends_with("using smt)\n"),
            "{mutant}"
        );
        assert!(!mutant.contains(":status"));
    }
    assert!(mutants.iter().filter(|mutant| mutant.contains("bv2nat")).count() > 100);
}

#[test]
fn a_choice_by_a_bit_is_between_bit_vectors() {
    let oddities =
        |arm: &str| Script::read(format!("(assert (= {arm} (bvite #b1 {arm} {arm})))")).oddities();
    assert!(oddities("#b01") == [0; 3] && oddities("true") != [0; 3]);
}

fn operators(batch: &Batch, root: TermId) -> usize {
    let parts = batch.terms.reachable([root]);
    parts.into_iter().filter(|&id| !batch.terms[id].args.is_empty()).count()
}

#[test]
fn a_batch_has_five_operators_a_term_at_the_median() {
    let batch = scripts::batch(5000, 1, 0, &Vocabulary::common());
    let mut counts = Vec::from_iter(batch.roots.iter().map(|&root| operators(&batch, root)));
    counts.sort();
    assert!(
        counts.len() > 4000 && counts[counts.len() / 2] >= 5,
        "{:?}",
        counts.iter().step_by(400).collect::<Vec<_>>()
    );
}

#[test]
fn a_batch_and_its_mutants_read_back_from_their_scripts() {
    fn property(seed: u64) -> bool {
        let vocabulary = everything();
        let mut batch = scripts::batch(16, seed, 0, &vocabulary);
        (0..8).all(|index| {
            let donor = scripts::batch(2, seed, index + 1, &vocabulary);
            let donor = Some(&donor).filter(|_| index % 2 == 0);
            batch = scripts::mutants(
                std::slice::from_ref(&batch),
                donor,
                8,
                (seed, index),
                &vocabulary,
            );
            let script = Script::read(batch.script());
            script.oddities() == [0; 3] && Batch::of(&script).roots.len() == batch.roots.len()
        })
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(100, 1))
        .tests(300)
        .quickcheck(property as fn(_) -> _);
}

#[test]
fn a_batch_takes_of_a_script_what_the_evaluator_knows() {
    let script = Script::read(
        "(declare-const n Int) (push 1) (declare-const x (_ BitVec 4)) (assert (and (< n 3) (bvult x #x2))) (pop 1)
         (declare-const x Bool) (declare-const p Bool) (assert (or x (not p)))",
    );
    let text = Batch::of(&script).script();
    assert!(text.contains("(not p)") && !text.contains("Int"), "{text}");
    assert_eq!(text.matches("(declare-fun x ").count(), 1, "{text}");
    assert!(Script::read(text).faults().is_empty());
}

#[test]
fn many_mutants_differ_only_in_a_leaf_or_a_cut() {
    let script = Script::read(
        "(declare-const x (_ BitVec 3)) (declare-const y (_ BitVec 6)) (simplify (bvmul (concat x #b101) y))",
    );
    let parents = [Batch::of(&script)];
    let (mut seams, mut leaves, mut all) = (0, 0, 0);
    for index in 0..100 {
        let Batch { terms, roots } = scripts::mutants(&parents, None, 4, (1, index), &everything());
        for root in roots {
            all += 1;
            let [left, right] = terms[root].args[..] else { continue };
            let [high, low] = terms[left].args[..] else { continue };
            let text = terms.text(root, &Operator::name).to_string();
            if text.starts_with("(bvmul (concat")
                && [high, low, right].iter().all(|&leaf| terms[leaf].args.is_empty())
            {
                *(if terms[high].sort.width() == Some(3) { &mut leaves } else { &mut seams }) += 1;
            }
        }
    }
    assert!(seams * 25 > all && leaves * 4 > all, "{seams} and {leaves} of {all}");
}

#[test]
fn a_term_with_nested_arrays_has_mutants() {
    let script = Script::read(
        "(declare-const a (Array Bool (Array (_ BitVec 2) (_ BitVec 7)))) (declare-const b (Array Bool (Array (_ BitVec 2) (_ BitVec 7))))
         (assert (= a b))",
    );
    let parents = [Batch::of(&script)];
    let mutants =
        |index| scripts::mutants(&parents, None, 12, (1, index), &everything()).roots.len();
    assert!((0..100).map(mutants).sum::<usize>() > 500);
}
