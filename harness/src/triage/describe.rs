//! A triaged failure, written up as a finding.

use std::sync::Arc;

use kqfuzz_generators::Case;
use kqfuzz_generators::sources::Program;
use kqfuzz_judge::feature::{Feature, turns_on};
use kqfuzz_judge::key::Key;
use kqfuzz_judge::rank::{Harm, Level};
use kqfuzz_judge::symptom::{Blame, Kind, Testimony};
use kquery::script::{Encoding, Lowering, Script};
use kquery::{Query, Verdict};

use super::experiments::Triaged;
use super::external::kquery;
use super::finding::{
    Cell, FORMAT, Finding, OWN_DIALECT, SolverVersion, SourceProgram, Texts, conceal,
};
use crate::input::ScriptItem;
use crate::oracle::script::{ScriptFailure, features, model_lines};
use crate::oracle::{Check, Failure, QueryFailure, Subjects};
use crate::secrets::concealed;
use crate::solver::{Identity, Mode, catalogue, kleaver, transcript};

/// Where a case is from.
#[derive(Clone)]
pub struct Origin {
    pub place: String,
    pub program: Option<Arc<Program>>,
}

impl Origin {
    /// That of the command at `position`.
    pub fn in_script(item: &ScriptItem, position: usize) -> Self {
        Self { place: item.place_in_log(position), program: None }
    }

    pub fn of_case(case: &Case, seed: u64, index: u64) -> Self {
        Self { place: format!("case {index} of seed {seed}"), program: case.source.clone() }
    }
}

/// What tells this build's simplifier, evaluators and generators from another's.
pub fn build() -> String {
    format!("{}{}", kquery::SOURCE_DIGEST, kqfuzz_generators::SOURCE_DIGEST)
}

pub fn describe(
    Triaged { failure, original, pattern, step, cures, is_flaky }: &Triaged,
    origin: &Origin,
    subjects: &Subjects,
) -> Finding {
    let symptom = failure.symptom();
    let suspect = subjects.suspect(symptom).map(|solver| &solver.spec);
    let mut finding = Finding {
        format: FORMAT,
        id: String::new(),
        kind: symptom.kind,
        blamed: subjects.blamed(symptom),
        level: None,
        harm: Some(Harm::of(symptom.kind, symptom.verdict)),
        in_baseline: None,
        signature: symptom.signature.clone(),
        located: symptom.is_located,
        message: concealed(&symptom.message),
        operators: Vec::new(),
        key: None,
        same_as: Vec::new(),
        pattern: pattern.clone(),
        mode: Mode::default(),
        cures: cures.clone(),
        waives: Vec::new(),
        waived_messages: Vec::new(),
        waived_file: None,
        baseline: SolverVersion::of_baseline(subjects).filter(|_| symptom.kind == Kind::Regression),
        first_release: None,
        last_release: None,
        releases: Vec::new(),
        count: 1,
        known: false,
        despite: Vec::new(),
        origin: origin.place.clone(),
        source: None,
        flaky: *is_flaky,
        draft: false,
        run: None,
        story: failure.story().clone(),
        inputs: Vec::new(),
        model: String::new(),
        reproduce: "kqfuzz replay .".into(),
        reproduce_as_given: None,
        check: Check::Script,
        suspect: suspect.map(ToString::to_string),
        solvers: SolverVersion::of(subjects),
        timeout: subjects.timeout.as_secs_f64(),
        memory: subjects.solvers.first().map(|solver| solver.megabytes),
        rules: subjects.rules.clone(),
        strong: subjects.strong,
        simplifier: None,
        ending: None,
        build: None,
        kqfuzz: env!("CARGO_PKG_VERSION").into(),
        digest: None,
        texts: Texts::default(),
        place: String::new(),
        duplicates: Vec::new(),
    };
    match failure {
        Failure::Query(failure) => {
            add_query(&mut finding, failure, origin, subjects.suspect(symptom))
        }
        Failure::Script(failure) => add_script(&mut finding, failure),
    }
    (finding.texts.original, finding.texts.original_smt2) = match original {
        Failure::Query(original) => {
            let record = original.record.as_ref().map(ToString::to_string);
            (record.unwrap_or_else(|| original.asked.to_string()), String::new())
        }
        Failure::Script(original) => (
            as_kquery(&original.case.script).unwrap_or_default(),
            if original.is_on_record {
                original.asked.clone()
            } else {
                original.case.script.source().into()
            },
        ),
    };
    if let Some(spec) = suspect {
        let input = if finding.texts.own_dialect.is_some() { OWN_DIALECT } else { "minimal.smt2" };
        let mode = match finding.check {
            Check::Printing(printer) => printer.applied(&finding.mode),
            _ => finding.mode.clone(),
        };
        finding.reproduce = spec.anchored_command(&mode, input);
        finding.reproduce_as_given =
            Some(spec.standalone_command(&mode, input)).filter(|given| *given != finding.reproduce);
    }
    if let Some(command) = subjects.command.as_ref().filter(|_| finding.check == Check::Command) {
        let [anchored, given] = command.spec.standalone_commands("minimal.kquery");
        finding.reproduce_as_given = Some(given).filter(|given| *given != anchored);
        (finding.reproduce, finding.simplifier) = (anchored, subjects.command_name());
        if symptom.blame == Blame::Simplifier && symptom.kind != Kind::Simplifier {
            (finding.kind, finding.ending) = (Kind::Simplifier, Some(symptom.kind));
        }
    }
    let is_ours = suspect.is_none()
        && finding.simplifier.is_none()
        && (symptom.kind != Kind::Planted || finding.check == Check::Lowering);
    finding.build = is_ours.then(build);
    // Where a solver denies what the evaluator has shown, the evaluator is a party too.
    if symptom.blame == Blame::Suspect
        && (symptom.verdict == Some(Verdict::Valid)
            || finding.check == Check::Pinned && symptom.kind == Kind::Pinned)
    {
        let answer = if finding.check == Check::Script { "sat" } else { "INVALID (sat)" };
        let value =
            (symptom.verdict == Some(Verdict::Invalid)).then(|| finding.story.expected.clone());
        let testimony = Testimony::new(
            "kqfuzz's evaluator".into(),
            answer.into(),
            finding.input_lines().lines().map(str::to_owned).chain(value),
        );
        finding.story.answers.insert(0, testimony);
    }
    conceal(&mut finding.story);
    let by_solver = |solver| finding.level_by(|| catalogue(solver));
    finding.level = Some(subjects.suspect(symptom).map_or(Level::None, by_solver));
    let key = Key::of(&finding.traits());
    finding.key =
        Some(Key { cause: step.clone().filter(|_| !finding.located).unwrap_or(key.cause), ..key });
    finding.id = id(&finding);
    finding
}

/// A bug keeps its folder from release to release, so what goes into this must not change.
fn id(finding: &Finding) -> String {
    let features = Vec::from_iter(
        finding.mode.options.iter().map(String::as_str).filter(|option| turns_on(option)),
    );
    let operators = Vec::from_iter(finding.operators.iter().map(Feature::to_string));
    let cause = match finding.kind {
        _ if finding.located => String::new(),
        Kind::Planted if finding.check == Check::ValidByConstruction => "generator".into(),
        Kind::Planted => finding.minimal_text().into(),
        _ if finding.flaky => finding.minimal_text().into(),
        _ if !features.is_empty() => features.join(" "),
        _ => operators.join(" ") + &finding.mode.to_string(),
    };
    let culprit = finding.blamed.as_ref().or(finding.suspect.as_ref()).map_or("", String::as_str);
    Finding::id_of(finding.kind, &[culprit, &finding.signature, &cause])
}

fn add_query(
    finding: &mut Finding,
    failure: &QueryFailure,
    origin: &Origin,
    suspect: Option<&Identity>,
) {
    (finding.kind, finding.check, finding.mode) =
        (failure.reported_kind(), failure.check, failure.mode.clone());
    finding.operators = failure.operators().into_iter().map(Feature::from).collect();
    finding.source =
        failure.case.source.as_ref().or(origin.program.as_ref()).map(|program| SourceProgram {
            language: program.language.into(),
            text: program.text.clone(),
            recipe: if failure.check == Check::Lowering {
                program.recipe.clone()
            } else {
                Vec::new()
            },
        });
    let cells = failure.case.inputs.cells();
    finding.inputs = cells
        .map(|(array, index, value)| Cell {
            array: array.into(),
            index: index.to_string(),
            value: value.to_string(),
        })
        .collect();
    let divides_by_zero = kqfuzz_judge::panics::catch(|| {
        failure.asked.evaluate(&failure.case.inputs).divides_by_zero()
    });
    if divides_by_zero == Ok(true) && !matches!(finding.kind, Kind::Crash | Kind::Hang) {
        finding.story.evidence += "\nA divisor is zero here. The KQuery manual leaves that undefined; the values are SMT-LIB's.";
    }

    let (texts, plain) = (&mut finding.texts, Mode::default());
    texts.minimal = kquery(failure.queries());
    match (&failure.record, failure.check) {
        (Some(record), _) => texts.minimal = record.to_string(),
        (None, Check::Recorded { valid }) => texts.minimal += &format!("#   Is Valid: {valid}\n"),
        (None, _) => {}
    }
    texts.own_dialect =
        suspect.filter(|solver| !solver.spec.reads_scripts()).and_then(|_| match failure.check {
            Check::Printing(printer) => Some(printer.input(std::slice::from_ref(&failure.asked))),
            _ => kleaver::input(failure.queries(), &failure.mode),
        });
    let encode = |query: &Query| {
        suspect.map_or_else(|| Encoding::new(query), |solver| solver.capabilities.encode(query))
    };
    texts.minimal_smt2 = transcript(
        failure.queries().map(encode),
        if texts.own_dialect.is_some() { &plain } else { &failure.mode },
    );
    // After a wrong `unsat` there is no model, and asking for one would only add an error.
    if suspect.is_some() && failure.symptom.verdict != Some(Verdict::Valid) {
        texts.minimal_smt2.extend(encode(&failure.asked).problem.get_value());
    }
}

fn add_script(finding: &mut Finding, failure: &ScriptFailure) {
    (finding.operators, finding.model) =
        (features(&failure.case.script), model_lines(&failure.case.model));
    finding.texts.minimal = as_kquery(&failure.case.script).unwrap_or_default();
    (finding.texts.minimal_smt2, finding.mode.options) =
        (failure.asked.clone(), failure.flags.clone());
    // A solver's makers need a script that runs.
    if failure.is_on_record && failure.symptom.suspect.is_some() {
        finding.texts.minimal_smt2 = failure.case.script.source().into();
        finding.story.evidence +=
            "\nA tool got this reply. `original.smt2` has it, after its command.";
    }
}

/// The script's checks as KQuery, if that can state them all.
pub fn as_kquery(script: &Script) -> Option<String> {
    let mut lowering = Lowering::default();
    let texts = (0..script.checks().len())
        .map(|check| Some(lowering.entry(script, check).ok()?.to_string()));
    texts
        .collect::<Option<Vec<_>>>()
        .filter(|texts| !texts.is_empty())
        .map(|texts| texts.join("\n"))
}
