//! A finding, and its folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use kqfuzz_generators::sources::Program;
use kquery::smt::Encoding;
use kquery::{Inputs, Query};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::FORMAT;
use super::files::write_folder;
use super::stored::{json, read_json};
use crate::oracle::{Check, Failure, Kind, Subjects};
use crate::pattern::Pattern;
use crate::solver::{Answer, Mode, Spec, transcript};
use crate::triage::Triaged;

const DRAFT: &str = "draft";
const OWN_DIALECT: &str = "kleaver.kquery";

/// Where a case is from.
#[derive(Clone)]
pub struct Origin {
    pub place: String,
    pub program: Option<Arc<Program>>,
}

/// What the original query was lowered from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SourceProgram {
    pub language: String,
    pub text: String,
    /// The generator's choices, if it is the lowering that is at fault.
    pub recipe: Vec<u8>,
}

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
    #[serde(default)]
    pub source: Option<SourceProgram>,
    pub flaky: bool,
    /// Whether it is as it was first seen, and waits to be replaced by what triage makes of it.
    #[serde(default)]
    pub draft: bool,
    /// When the run that found it started.
    #[serde(default)]
    pub run: Option<u64>,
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
    #[serde(default)]
    pub memory: Option<u32>,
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
        // Known findings are matched by id, so what goes into it must not change between releases.
        let id = id(kind, &[&culprit, &failure.signature, &cause]);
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

    pub fn draft_id(occasion: &str) -> String {
        id(DRAFT, &[occasion])
    }

    pub fn is_draft_id(id: &str) -> bool {
        id.starts_with(DRAFT)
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
            Kind::Planted if self.check == Check::Lowering => {
                return format!("kqfuzz's lowering and interpreter disagree on {}", self.signature);
            }
            Kind::Planted => return "a recorded answer is contradicted".into(),
            Kind::RoundTrip => return "a printed query does not read back".into(),
            Kind::Crash => "crashes",
            Kind::Hang => "hangs",
        };
        let on = match &self.pattern {
            _ if self.draft => ", in a case that is not minimised yet".into(),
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

    pub fn folder_of(out: &Path, id: &str) -> PathBuf {
        out.join("findings").join(id)
    }

    pub fn folder(&self, out: &Path) -> PathBuf {
        Self::folder_of(out, &self.id)
    }

    pub fn write(&self, out: &Path) -> anyhow::Result<()> {
        self.write_as(&self.folder(out), out)
    }

    /// `near` is a folder on the same file system.
    pub fn write_as(&self, folder: &Path, near: &Path) -> anyhow::Result<()> {
        let (Texts { minimal, minimal_smt2, own_dialect, original }, readme, json) =
            (&self.texts, self.readme(), json(self));
        let mut files = Vec::from_iter(own_dialect.as_deref().map(|text| (OWN_DIALECT, text)));
        files.extend([
            ("minimal.kquery", minimal.as_str()),
            ("minimal.smt2", minimal_smt2),
            ("original.kquery", original),
            ("README.md", &readme),
            // Last, so that a folder that has it is whole on any file system.
            ("finding.json", &json),
        ]);
        write_folder(folder, near, &files)
    }

    /// Reads `finding.json`, and those of the texts beside it that are there.
    pub fn read(folder: &Path) -> anyhow::Result<Self> {
        let finding: Self = read_json(&folder.join("finding.json"))?;
        // The id becomes a folder's name, and part of a command.
        let is_plain = !finding.id.is_empty()
            && finding.id.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
        ensure!(is_plain, "the id of the finding in {} is not a plain name", folder.display());
        let text = |name: &str| crate::input::decode(fs::read(folder.join(name)).ok()?).ok();
        let [minimal, minimal_smt2, original] =
            ["minimal.kquery", "minimal.smt2", "original.kquery"]
                .map(|name| text(name).unwrap_or_default());
        Ok(Self {
            texts: Texts { minimal, minimal_smt2, own_dialect: text(OWN_DIALECT), original },
            ..finding
        })
    }
}

fn id(kind: impl std::fmt::Display, parts: &[&str]) -> String {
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
    pub fn specs(solvers: &[Self]) -> anyhow::Result<Vec<Spec>> {
        let parse = |Self { spec, .. }: &Self| {
            spec.parse().map_err(|reason: String| anyhow!("`{spec}`: {reason}"))
        };
        solvers.iter().map(parse).collect()
    }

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
