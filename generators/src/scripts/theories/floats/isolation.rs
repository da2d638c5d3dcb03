//! Each operation on floats that a check has, as a script of its own, on the operands that it had in a model.
//!
//! A solver picks another model after the least change, so shrinking a script with a wrong model step by step gets nowhere.

use kquery::Verdict;
use kquery::script::{Builtin, Head, Role, Value};

use crate::scripts::{ScriptCase, conditions, or_zero};

/// Those of the operations that can have led a solver to the `wrong` verdict or its model, the innermost first.
/// Each is to get that verdict from a solver that has it wrong, once from its constant folder and once from its circuit.
pub fn single_operations(
    ScriptCase { script, model }: &ScriptCase,
    check: usize,
    wrong: Verdict,
) -> Vec<String> {
    let (terms, mut roots) = (script.terms(), conditions(script, check));
    let evaluation =
        terms.evaluate(roots.clone(), |symbol, operands| or_zero(model, symbol, operands));
    roots.retain(|&root| wrong == Verdict::Valid || evaluation.truth(root) == Some(false));
    let before = &script.commands()[script.checks()[check].section..script.checks()[check].command];
    let opening = script
        .lines(before.iter().filter(|command| matches!(command.role, Role::Setting | Role::Logic)));
    let relation = if wrong == Verdict::Valid { "=" } else { "distinct" };
    let scripts = terms.reachable(roots).into_iter().filter_map(|id| {
        let Head::Builtin(builtin @ Builtin::Float(..)) = &terms[id].head else { return None };
        let result = evaluation.value(id).filter(|result| !matches!(result, Value::Bool(_)))?;
        let operands =
            terms[id].args.iter().map(|&arg| evaluation.value(arg)).collect::<Option<Vec<_>>>()?;
        Some([false, true].map(|are_bounded| {
            let (mut pins, mut call) = (String::new(), builtin.to_string());
            for (position, operand) in operands.iter().enumerate() {
                let name = format!("x{position}");
                let pin = bounds(&name, operand).filter(|_| are_bounded);
                call += &format!(" {}", if pin.is_some() { name } else { operand.to_string() });
                pins.extend(pin);
            }
            format!("{opening}{pins}(assert ({relation} ({call}) {result}))\n(check-sat)\n")
        }))
    });
    scripts.flatten().collect()
}

/// The commands that declare `name` and give it `value` with no equation.
fn bounds(name: &str, value: &Value) -> Option<String> {
    let facts = match value {
        Value::Float(float) if float.is_nan() => vec![format!("fp.isNaN {name}")],
        Value::Float(float) if float.is_zero() => {
            let sign = if float.is_negative() { "fp.isNegative" } else { "fp.isPositive" };
            ["fp.isZero", sign].map(|test| format!("{test} {name}")).into()
        }
        Value::Float(_) => {
            ["fp.leq", "fp.geq"].map(|bound| format!("{bound} {name} {value}")).into()
        }
        Value::Bits(_) => ["bvule", "bvuge"].map(|bound| format!("{bound} {name} {value}")).into(),
        _ => return None,
    };
    let assertions = String::from_iter(facts.iter().map(|fact| format!("(assert ({fact}))\n")));
    Some(format!("(declare-const {name} {})\n{assertions}", value.plain_sort()?))
}
