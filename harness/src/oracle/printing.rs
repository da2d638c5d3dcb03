//! The rewriter oracle for KLEE: what kleaver prints of a query, folded or not, must mean what went in.

use kqfuzz_generators::{Case, sample_inputs};
use kqfuzz_judge::search::for_each_input;
use kqfuzz_judge::silence::{AT_ONCE, Setup, Task};
use kqfuzz_judge::symptom::{Blame, Certainty, Kind, Story, Symptom};
use kquery::{Array, Bv, Diagnostic, Endian, Id, Inputs, Op, Query};

use super::health::{self, Circumstances};
use super::panel::{Configuration, Panel};
use super::query_failure::{Check, QueryFailure};
use super::tally::{Oracle, Outcome, Tally};
use crate::solver::kleaver::{Printed, Printer, in_dialect, prints};

const SAMPLES: u64 = 12;
const EXHAUSTIVE_BITS: u32 = 8;

/// A query for a verdict alone, which is all that each printer shows.
struct Sample {
    /// In kleaver's dialect, with the values that it asks for.
    asked: Query,
    /// Its constraints also equate each of those values with some bytes of this array.
    query: Query,
    results: String,
}

/// The failures among `cases`, each with its position.
pub fn check(
    printer: Printer,
    cases: &[Case],
    configuration: &Configuration,
    panel: &mut Panel<'_>,
    tally: &mut Tally,
) -> Vec<(usize, QueryFailure)> {
    let solver = &panel.subjects.solvers[configuration.solver];
    if cases.is_empty() || !prints(solver) {
        return Vec::new();
    }
    let sample =
        |(position, case): (usize, &Case)| Some((position, Sample::of(&case.query, printer)?));
    let samples = Vec::from_iter(cases.iter().enumerate().filter_map(sample));
    let queries = Vec::from_iter(samples.iter().map(|(_, sample)| sample.query.clone()));
    let limit =
        if printer == Printer::Folding { panel.limit } else { (panel.limit / 4).max(AT_ONCE) };
    let printed = printer.print(solver, &configuration.mode, &queries, limit);
    let judge = |((position, sample), printed): ((usize, Sample), Printed)| {
        let is_judged = matches!(printed, Printed::Query(_) | Printed::Unreadable(..));
        tally.count(Oracle::Rewriter, Outcome::compared_if(is_judged));
        panel.unanswered.extend((!is_judged).then(|| configuration.clone()));
        let mut inputs = Inputs::default();
        let (mut symptom, story) = match printed {
            Printed::Query(other) => {
                inputs = sample.difference(&other, &cases[position].inputs)?;
                other_meaning(printer, &sample.query, &other, &inputs)
            }
            Printed::Unreadable(text, fault) => unreadable(printer, &text, &fault),
            Printed::Lost(answer, complaint) => health::judge(&answer, complaint.as_ref(), || {
                let setup =
                    if printer == Printer::Folding { Setup::MayBeSlow } else { Setup::Ordinary };
                Circumstances { task: Task::Evaluation, setup, peers: Vec::new(), limit }
            })?,
            Printed::Skipped => return None,
        };
        (symptom.suspect, symptom.certainty) = (Some(configuration.solver), Certainty::IfItRecurs);
        let failure = QueryFailure::new(
            Check::Printing(printer),
            Case::new(sample.query, inputs),
            (symptom, story),
        );
        Some((position, QueryFailure { mode: configuration.mode.clone(), ..failure }))
    };
    samples.into_iter().zip(printed).filter_map(judge).collect()
}

impl Sample {
    fn of(query: &Query, printer: Printer) -> Option<Self> {
        // The solver sees what is folded, and knows only five comparisons.
        let asked = in_dialect(query, printer != Printer::Folding)?;
        let size: u32 =
            asked.parts().values.iter().map(|&id| asked.dag().width(id).div_ceil(8)).sum();
        let mut results = format!("result{size}");
        while asked.arrays().any(|(_, array)| array.name() == results) {
            results.push('_');
        }
        let query = asked.edit(|dag, parts| {
            let (array, mut next) =
                (dag.declare(Array::symbolic(&results, 32, 8, size.max(1).into())), 0);
            for term in std::mem::take(&mut parts.values) {
                let (width, first) = (dag.width(term), dag.constant(Bv::new(32, next)));
                let bytes =
                    dag.read_cells(Endian::Little, width.div_ceil(8) as usize, first, array);
                let result =
                    if width.is_multiple_of(8) { bytes } else { dag.extract(width, 0, bytes) };
                parts.constraints.push(dag.apply(Op::Eq, &[term, result]));
                next += width.div_ceil(8);
            }
            parts.arrays.clear();
        });
        Some(Self { asked, query, results })
    }

    /// Inputs that refute only one of this and `other`.
    fn difference(&self, other: &Query, given: &Inputs) -> Option<Inputs> {
        if *other == self.query {
            return None;
        }
        let trial = |inputs: &Inputs| {
            let inputs = self.completed(inputs);
            let [own, its] =
                [&self.query, other].map(|query| query.evaluate(&inputs).is_counterexample());
            (own != its).then_some(inputs)
        };
        let on_sample = |seed| trial(&sample_inputs(&self.asked, seed));
        trial(given).or_else(|| (0..SAMPLES).find_map(on_sample)).or_else(|| {
            let mut found = None;
            // A case that is being minimised has no values left, and few inputs.
            let bits = if self.asked.parts().values.is_empty() { EXHAUSTIVE_BITS } else { 0 };
            for_each_input(&self.asked, bits, |evaluation| {
                found = trial(evaluation.inputs());
                found.is_none()
            });
            found
        })
    }

    /// With the values' bytes, and with the constant arrays, which SMT-LIB has as inputs.
    fn completed(&self, inputs: &Inputs) -> Inputs {
        let (evaluation, mut inputs) = (self.asked.evaluate(inputs), inputs.clone());
        let bytes = |&term: &Id| {
            let (value, count) =
                (evaluation.value(term).unsigned(), self.asked.dag().width(term).div_ceil(8));
            (0..count).map(move |byte| Bv::new(8, &value >> (8 * byte)))
        };
        for (index, byte) in self.asked.parts().values.iter().flat_map(bytes).enumerate() {
            inputs.set(&self.results, index.into(), byte.unsigned());
        }
        for (_, array) in self.asked.arrays() {
            for (index, cell) in array.contents().iter().enumerate() {
                inputs.set(array.name(), index.into(), cell.unsigned());
            }
        }
        inputs
    }
}

fn other_meaning(
    printer: Printer,
    query: &Query,
    other: &Query,
    inputs: &Inputs,
) -> (Symptom, Story) {
    let [refuted, spared] = match query.evaluate(inputs).is_counterexample() {
        true => ["what went in", "what came out"],
        false => ["what came out", "what went in"],
    };
    let evidence = format!(
        "On the inputs below, the evaluator finds a counterexample to {refuted}, and none to {spared}. What came out reads as:\n{other}"
    );
    let symptom = Symptom {
        signature: printer.name().into(),
        ..Symptom::new(Kind::RoundTrip, Blame::Suspect)
    };
    (symptom, Story::new("a query with the same meaning", "one with another", evidence))
}

/// The kind of fault in a text tells the bug, so the names and numbers in its `message` are left out.
pub(super) fn gist(message: &str) -> String {
    let words = message.split('`').step_by(2).flat_map(str::split_whitespace);
    let words = words
        .take_while(|word| !word.contains(|c: char| c.is_ascii_digit() || c == '(' || c == ';'))
        .take(6);
    Vec::from_iter(words).join(" ")
}

/// The message of a rendered diagnostic.
pub(super) fn message_of(report: &str) -> &str {
    report.lines().next().unwrap_or_default().trim_start_matches("error: ")
}

fn unreadable(printer: Printer, text: &str, fault: &Diagnostic) -> (Symptom, Story) {
    let report = fault.render("output", text);
    let message = message_of(&report);
    let symptom = Symptom {
        signature: format!("{}: {}", printer.name(), gist(message)),
        is_located: true,
        ..Symptom::new(Kind::RoundTrip, Blame::Suspect)
    };
    (
        symptom,
        Story::new(
            "a query that can be read",
            message,
            format!("It printed:\n{}\n\n{report}", text.trim()),
        ),
    )
}
