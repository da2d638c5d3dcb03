//! Whether two queries mean the same, by inputs that suit their terms and then by the solvers' proof.

use std::time::Duration;

use kqfuzz_generators::Truth;
use kqfuzz_judge::meaning::{Difference, difference};
use kqfuzz_judge::search::{aimed, exhaust};
use kquery::Query;

use super::panel::Panel;
use crate::solver::Answer;

/// Once one solver has a proof, the others get so long to refute it.
const SECOND_OPINION: Duration = Duration::from_secs(1);

pub enum Meaning {
    Same,
    Differs(Difference),
    /// With what each solver said.
    Open(String),
}

/// `claim` is VALID if `queries` mean the same.
pub fn decide(queries: [&Query; 2], claim: &Query, panel: &mut Panel<'_>) -> Meaning {
    let truth = aimed(claim).map_or_else(|| exhaust(claim, 1 << 13), Truth::Satisfied);
    match truth {
        Truth::Satisfied(inputs) if let Some(found) = difference(queries, &inputs) => {
            Meaning::Differs(found)
        }
        Truth::NoneAmong(_) => Meaning::Same,
        _ => by_solvers(queries, claim, panel),
    }
}

fn by_solvers(queries: [&Query; 2], claim: &Query, panel: &mut Panel<'_>) -> Meaning {
    let (mut is_proved, mut is_disputed, mut answers) = (false, false, Vec::new());
    for configuration in panel.defaults() {
        let limit = if is_proved { panel.limit.min(SECOND_OPINION) } else { panel.limit };
        let name = panel.name(&configuration);
        let answer = panel.hurried(limit, None).ask(claim, &[configuration]).remove(0).answer;
        match &answer {
            Answer::Invalid(Some(model))
                if let Some(found) = difference(queries, &model.inputs) =>
            {
                return Meaning::Differs(found);
            }
            Answer::Invalid(_) => is_disputed = true,
            Answer::Valid => is_proved = true,
            _ => {}
        }
        answers.push(format!("{name}: {answer}"));
    }
    match (is_proved, is_disputed) {
        (true, false) => Meaning::Same,
        (_, false) => Meaning::Open(answers.join("; ")),
        (_, true) => Meaning::Open(answers.join("; ") + "; no model tells the two apart"),
    }
}
