//! A finding, and its folder.

use std::fs;
use std::path::Path;

use anyhow::{Context, ensure};

use kquery::smt::Encoding;
use kquery::{Inputs, Query};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{FORMAT, write_atomically};
use crate::oracle::{Check, Failure, Kind, Subjects};
use crate::pattern::Pattern;
use crate::solver::{Answer, Mode, Spec, transcript};
use crate::triage::Triaged;

const OWN_DIALECT: &str = "kleaver.kquery";

/// The contents of `finding.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    pub format: u32,
    pub id: String,
    pub kind: Kind,
    pub blamed: Option<String>,
    pub signature: String,
    pub operators: Vec<String>,
    #[serde(default)]
    pub pattern: Option<Pattern>,
    #[serde(default)]
    pub mode: Mode,
    #[serde(default)]
    pub cures: Vec<String>,
    pub count: u64,
    pub origin: String,
    pub flaky: bool,
    pub expected: String,
    pub actual: String,
    pub evidence: String,
    pub answers: Vec<SolverAnswer>,
    pub inputs: Vec<Cell>,
    pub reproduce: String,
    pub check: Check,
    /// The solver whose answer is in question, blamed or not.
    pub suspect: Option<String>,
    pub solvers: Vec<SolverVersion>,
    pub timeout: f64,
    pub rules: Option<String>,
    #[serde(default)]
    pub strong: bool,
    pub kqfuzz: String,
    #[serde(skip)]
    pub texts: Texts,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SolverAnswer {
    pub solver: String,
    pub answer: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SolverVersion {
    pub spec: String,
    pub version: String,
}

/// Numbers are decimal strings, since they may be wider than JSON's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cell {
    pub array: String,
    pub index: String,
    pub value: String,
}

/// The folder's queries. In the minimal ones, the last query is the one that fails.
#[derive(Clone, Debug, Default)]
pub struct Texts {
    pub minimal: String,
    pub minimal_smt2: String,
    /// What kleaver was given, if it is the suspect.
    pub own_dialect: Option<String>,
    pub original: String,
}

impl Finding {
    pub fn new(triaged: &Triaged, origin: &str, subjects: &Subjects) -> Self {
        let Triaged { failure, pattern, cures, original, is_flaky } = triaged;
        let suspect = failure.suspect.map(|position| &subjects.solvers[position].spec);
        let (blamed, kind) = (failure.blamed(subjects), failure.reported_kind());
        let texts = Texts::of(failure, original, suspect);
        let operators: Vec<String> = failure.operators().iter().map(ToString::to_string).collect();
        let culprit = blamed.clone().or(suspect.map(ToString::to_string)).unwrap_or_default();
        let cause = match failure.kind {
            Kind::Planted if failure.check == Check::ValidByConstruction => "generator".into(),
            Kind::Planted => texts.minimal.clone(),
            _ if failure.signature_names_the_bug() => String::new(),
            _ if *is_flaky => "flaky".into(),
            _ if !failure.mode.features().is_empty() => failure.mode.features().join(" "),
            _ => operators.join(" ") + &failure.mode.to_string(),
        };
        // Known findings are matched by id, so what goes into it must not change between releases.
        let id = id(kind, &[&culprit, &failure.signature, &cause]);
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
            origin: origin.to_owned(),
            flaky: *is_flaky,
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
            reproduce: suspect.map_or("kqfuzz replay .".into(), |spec| {
                spec.standalone_command(&failure.mode, input)
            }),
            check: failure.check,
            suspect: suspect.map(ToString::to_string),
            solvers: SolverVersion::of(subjects),
            timeout: subjects.timeout.as_secs_f64(),
            rules: subjects.rules.clone(),
            strong: subjects.strong,
            kqfuzz: env!("CARGO_PKG_VERSION").into(),
            texts,
        }
    }

    /// For when another bug on the same operators has taken the id.
    pub fn name_by_pattern(&mut self) {
        let pattern = self.pattern.as_ref().map_or(self.texts.minimal.clone(), Pattern::to_string);
        self.id = id(self.kind, &[&self.id, &pattern]);
    }

    /// One line that says who did what.
    pub fn title(&self) -> String {
        let what = match self.kind {
            Kind::Simplifier if self.blamed.as_deref() == Some("simplifier") => {
                "changes a query's meaning"
            }
            Kind::Simplifier | Kind::Pinned => "computes a wrong value",
            Kind::Verdict => "gives a wrong verdict",
            Kind::Model => "gives a wrong model",
            Kind::Modes => "gives a wrong answer",
            Kind::Planted => return "a recorded answer is contradicted".into(),
            Kind::RoundTrip => return "a printed query does not read back".into(),
            Kind::Crash => "crashes",
            Kind::Hang => "hangs",
        };
        let on = match &self.pattern {
            _ if self.operators.is_empty() || self.flaky => String::new(),
            Some(pattern) => format!(" on {pattern}"),
            None => format!(" on {}", self.operators.join(", ")),
        };
        let mode = if self.mode.is_default() { String::new() } else { format!(" ({})", self.mode) };
        let who = self.blamed.as_deref().unwrap_or(if self.suspect.is_some() {
            "one of the solvers"
        } else {
            "kqfuzz"
        });
        format!("{who} {what}{on}{mode}")
    }

    /// Whether the fault is in reading or printing, so that the minimal text may be no query at all.
    pub fn is_about_text(&self) -> bool {
        (self.check, self.kind) == (Check::RoundTrip, Kind::Crash)
    }

    pub fn parsed_inputs(&self) -> anyhow::Result<Inputs> {
        let mut inputs = Inputs::default();
        for Cell { array, index, value } in &self.inputs {
            let number = |text: &str| {
                text.parse().with_context(|| format!("the input `{text}` is not a number"))
            };
            inputs.set(array, number(index)?, number(value)?);
        }
        Ok(inputs)
    }

    /// `finding.json` goes last: a folder that has it is whole.
    pub fn write(&self, folder: &Path) -> anyhow::Result<()> {
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        write_atomically(&folder.join("minimal.kquery"), &self.texts.minimal)?;
        write_atomically(&folder.join("minimal.smt2"), &self.texts.minimal_smt2)?;
        if let Some(text) = &self.texts.own_dialect {
            write_atomically(&folder.join(OWN_DIALECT), text)?;
        }
        write_atomically(&folder.join("original.kquery"), &self.texts.original)?;
        write_atomically(&folder.join("README.md"), &self.readme())?;
        write_atomically(
            &folder.join("finding.json"),
            &(serde_json::to_string_pretty(self)? + "\n"),
        )
    }

    /// Reads `finding.json`, and those of the texts beside it that are there.
    pub fn read(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join("finding.json");
        let read = || {
            let json: serde_json::Value =
                serde_json::from_str(&crate::input::decode(fs::read(&path)?)?)?;
            let format = &json["format"];
            ensure!(
                *format == FORMAT,
                "it has format {format}, and this kqfuzz reads format {FORMAT}"
            );
            let text = |name: &str| crate::input::decode(fs::read(folder.join(name)).ok()?).ok();
            let [minimal, minimal_smt2, original] =
                ["minimal.kquery", "minimal.smt2", "original.kquery"]
                    .map(|name| text(name).unwrap_or_default());
            let texts = Texts { minimal, minimal_smt2, own_dialect: text(OWN_DIALECT), original };
            Ok(Self { texts, ..serde_json::from_value(json)? })
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }
}

fn id(kind: Kind, parts: &[&str]) -> String {
    let digest = Sha256::digest(parts.join("\n"));
    format!("{kind}-{}", String::from_iter(digest[..5].iter().map(|byte| format!("{byte:02x}"))))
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
        Self { minimal, minimal_smt2, own_dialect, original: original.to_string() }
    }
}

impl SolverVersion {
    pub fn of(subjects: &Subjects) -> Vec<Self> {
        subjects
            .solvers
            .iter()
            .map(|solver| Self {
                spec: solver.spec.to_string(),
                version: solver.manners.version.clone(),
            })
            .collect()
    }
}
