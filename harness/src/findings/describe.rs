//! A triaged failure, written up as a finding.

use std::sync::Arc;

use kqfuzz_generators::sources::Program;
use kquery::Query;
use kquery::smt::Encoding;

use crate::oracle::{Check, Failure, Kind, Subjects};
use crate::report::{
    Cell, FORMAT, Finding, OWN_DIALECT, SolverAnswer, SolverVersion, SourceProgram, Texts,
};
use crate::solver::{Answer, Mode, Spec, transcript};
use crate::triage::Triaged;

/// Where a case is from.
#[derive(Clone)]
pub struct Origin {
    pub place: String,
    pub program: Option<Arc<Program>>,
}

impl Finding {
    pub fn new(triaged: &Triaged, origin: &Origin, subjects: &Subjects) -> Self {
        let Triaged { failure, pattern, cures, original, is_flaky } = triaged;
        let suspect = failure.suspect.map(|position| &subjects.solvers[position].spec);
        let (blamed, kind) = (failure.blamed(subjects), failure.reported_kind());
        let texts = Texts::of(failure, original, suspect);
        let operators: Vec<String> = failure.operators().iter().map(ToString::to_string).collect();
        let culprit = blamed.clone().or(suspect.map(ToString::to_string)).unwrap_or_default();
        let cause = match failure.kind {
            Kind::Planted if failure.check == Check::ValidByConstruction => "generator".into(),
            Kind::Planted if failure.check == Check::Lowering => String::new(),
            Kind::Planted => texts.minimal.clone(),
            _ if failure.signature_names_the_bug() => String::new(),
            _ if *is_flaky => "flaky".into(),
            _ if !failure.mode.features().is_empty() => failure.mode.features().join(" "),
            _ => operators.join(" ") + &failure.mode.to_string(),
        };
        let id = Self::id_of(kind, &[&culprit, &failure.signature, &cause]);
        let program = failure.case.source.as_ref().or(origin.program.as_ref());
        let input = if texts.own_dialect.is_some() { OWN_DIALECT } else { "minimal.smt2" };

        let evaluation = crate::panics::catch(|| {
            failure.exhibit.evaluate(&failure.case.inputs).divides_by_zero()
        });
        let mut evidence = failure.evidence.clone();
        if evaluation == Ok(true) && !matches!(failure.kind, Kind::Crash | Kind::Hang) {
            evidence += "\nA divisor is zero here. The KQuery manual leaves that undefined; the values are SMT-LIB's.";
        }
        let cell = |(array, index, value): (&str, &num_bigint::BigUint, &num_bigint::BigUint)| {
            Cell { array: array.to_owned(), index: index.to_string(), value: value.to_string() }
        };
        Self {
            format: FORMAT,
            id,
            kind,
            blamed,
            signature: failure.signature.clone(),
            operators,
            pattern: pattern.clone(),
            cures: cures.clone(),
            mode: failure.mode.clone(),
            count: 1,
            origin: origin.place.clone(),
            source: program.map(|program| SourceProgram {
                language: program.language.into(),
                text: program.text.clone(),
                recipe: if failure.check == Check::Lowering {
                    program.recipe.clone()
                } else {
                    Vec::new()
                },
            }),
            flaky: *is_flaky,
            draft: false,
            run: None,
            expected: failure.expected.clone(),
            actual: failure.actual.clone(),
            evidence,
            answers: failure
                .answers
                .iter()
                .cloned()
                .map(|(solver, answer)| SolverAnswer { solver, answer })
                .collect(),
            inputs: failure.case.inputs.cells().map(cell).collect(),
            model: String::new(),
            reproduce: suspect.map_or("kqfuzz replay .".into(), |spec| {
                spec.standalone_command(&failure.mode, input)
            }),
            check: failure.check,
            suspect: suspect.map(ToString::to_string),
            solvers: SolverVersion::of(subjects),
            timeout: subjects.timeout.as_secs_f64(),
            memory: subjects.solvers.first().map(|solver| solver.megabytes),
            rules: subjects.rules.clone(),
            strong: subjects.strong,
            kqfuzz: env!("CARGO_PKG_VERSION").into(),
            texts,
        }
    }
}

impl Texts {
    fn of(failure: &Failure, original: &Query, suspect: Option<&Spec>) -> Self {
        let mut minimal = Vec::from_iter(failure.queries().map(Query::to_string)).join("\n");
        if let Check::Recorded { valid } = failure.check {
            minimal += &format!("#   Is Valid: {valid}\n");
        }
        let own_dialect = suspect.and_then(|spec| spec.own_dialect(&failure.exhibit));
        let mode = if own_dialect.is_some() { &Mode::default() } else { &failure.mode };
        let mut minimal_smt2 = transcript(failure.queries(), mode);
        // After a wrong `unsat` there is no model, and asking for one would only add an error.
        if failure.suspect.is_some() && failure.actual != Answer::Valid.to_string() {
            minimal_smt2.extend(Encoding::new(&failure.exhibit).script().get_value());
        }
        Self {
            minimal,
            minimal_smt2,
            own_dialect,
            original: original.to_string(),
            original_smt2: String::new(),
        }
    }
}
