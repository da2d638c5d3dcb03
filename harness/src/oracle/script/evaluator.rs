//! A second evaluation of a script's operators, before the first convicts anybody.
//!
//! Each is applied to its operands' values once more, by way of its definition in KQuery and the evaluator of that.

use kqfuzz_generators::scripts::{conditions, or_zero};
use kqfuzz_judge::symptom::{Blame, Kind, Story, Symptom};
use kquery::Inputs;
use kquery::script::{Head, Lowering, Model, Operator, Script, TermId, Value};

pub fn doubt(script: &Script, check: usize, model: &Model) -> Option<(Symptom, Story)> {
    let roots = conditions(script, check);
    let evaluation =
        script.terms().evaluate(roots, |symbol, operands| or_zero(model, symbol, operands));
    dispute(script, check, |term| evaluation.value(term).cloned())
}

fn dispute(
    script: &Script,
    check: usize,
    value: impl Fn(TermId) -> Option<Value>,
) -> Option<(Symptom, Story)> {
    let terms = script.terms();
    let plain = |id| value(id).filter(|value| matches!(value, Value::Bool(_) | Value::Bits(_)));
    let claim = |id: TermId| {
        let Head::Operator(operator, _) = terms[id].head else { return None };
        let operands = terms[id].args.iter().map(|&arg| Some(format!(" {}", plain(arg)?)));
        let application = format!(
            "({}{})",
            terms[id].function(Operator::name),
            operands.collect::<Option<String>>()?
        );
        Some((operator, format!("(= {application} {})", plain(id)?)))
    };
    let claims =
        Vec::from_iter(terms.reachable(conditions(script, check)).into_iter().filter_map(claim));
    let checks = claims.iter().map(|(_, equation)| format!("(check-sat-assuming ({equation}))\n"));
    let (equations, mut lowering) = (Script::read(String::from_iter(checks)), Lowering::default());
    let is_refuted = |&number: &usize| {
        let entry = lowering.standard_entry(&equations, number);
        entry.is_ok_and(|entry| !entry.query.evaluate(&Inputs::default()).is_counterexample())
    };
    let (operator, equation) = &claims[(0..equations.checks().len()).find(is_refuted)?];
    let symptom = Symptom {
        signature: operator.name().into(),
        is_located: true,
        ..Symptom::new(Kind::Simplifier, Blame::Evaluator)
    };
    let actual = format!("that of scripts finds {equation}, and that of KQuery does not");
    Some((
        symptom,
        Story::new("one value from both evaluators", actual, "No solver had a part in this."),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_in_the_first_evaluation_is_blamed_on_it() {
        let script = Script::read(
            "(declare-const x (_ BitVec 4)) (assert (bvult (bvsmod x #x3) #x2)) (check-sat)",
        );
        assert!(doubt(&script, 0, &Model::new()).is_none());
        let evaluation =
            script.terms().evaluate(conditions(&script, 0), |x, _| Value::numbered(&x.range, 4));
        let faulty = |id: TermId| match &script.terms()[id].head {
            Head::Operator(Operator::Smod, _) => Value::numbered(&script.terms()[id].sort, 0),
            _ => evaluation.value(id).cloned(),
        };
        let (symptom, _) = dispute(&script, 0, faulty).unwrap();
        assert_eq!((symptom.blame, symptom.signature.as_str()), (Blame::Evaluator, "bvsmod"));
    }
}
