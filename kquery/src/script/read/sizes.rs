//! Numbers that make a solver build something of that size, in theories where nothing else looks at them.

use crate::MAX_WIDTH;
use crate::diagnostic::Diagnostic;
use crate::limits::MOST_COPIES;
use crate::script::Sexp;

pub fn ensure_modest(command: Sexp<'_>) -> Result<(), Diagnostic> {
    for indexed in command.parts().filter(|part| part.verb() == "_") {
        let (limit, unit) = match indexed.item(1).map_or("", Sexp::word) {
            "FloatingPoint" | "to_fp" | "to_fp_unsigned" | "fp.to_ubv" | "fp.to_sbv" | "+zero"
            | "-zero" | "+oo" | "-oo" | "NaN" | "int2bv" | "int_to_bv" | "nat2bv" => {
                (u64::from(MAX_WIDTH), "bits")
            }
            "re.^" | "re.loop" => (MOST_COPIES, "repetitions"),
            _ => continue,
        };
        let is_past =
            |index: &Sexp<'_>| index.word().parse::<f64>().is_ok_and(|it| it > limit as f64);
        if let Some(index) = indexed.items().into_iter().skip(2).find(is_past) {
            return Err(
                index.error(format!("this takes more than {limit} {unit}, which is the limit"))
            );
        }
    }
    Ok(())
}
