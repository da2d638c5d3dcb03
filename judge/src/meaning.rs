//! Whether two queries mean the same: they have the same counterexamples, and ask for the same values on those.

use kquery::{Inputs, Query};

/// Inputs on which the reference evaluator tells two queries apart.
pub struct Difference {
    pub inputs: Inputs,
    /// What it finds of each.
    pub findings: [String; 2],
}

pub fn difference(queries: [&Query; 2], inputs: &Inputs) -> Option<Difference> {
    let evaluations = queries.map(|query| query.evaluate(inputs));
    let findings = match evaluations.each_ref().map(|one| one.is_counterexample()) {
        [false, false] => return None,
        [true, true] => {
            let value = |side: usize, position: usize| {
                evaluations[side].value(queries[side].parts().values[position])
            };
            let count = queries.map(|query| query.parts().values.len()).into_iter().min()?;
            let position = (0..count).find(|&position| value(0, position) != value(1, position))?;
            [0, 1].map(|side| {
                let (dag, term) = (queries[side].dag(), queries[side].parts().values[position]);
                format!("{} = {}", dag.brief_with_labels(term), value(side, position))
            })
        }
        _ => evaluations.each_ref().map(|one| {
            match (one.satisfies_constraints(), one.is_counterexample()) {
                (false, _) => "a constraint is false",
                (true, false) => "the constraints and the goal are true",
                (true, true) => "the constraints are true, and the goal is false",
            }
            .to_owned()
        }),
    };
    let mut inputs = evaluations[0].inputs().clone();
    for (array, index, value) in evaluations[1].inputs().cells() {
        inputs.set(array, index.clone(), value.clone());
    }
    Some(Difference { inputs, findings })
}
