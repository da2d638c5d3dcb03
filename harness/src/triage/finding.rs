//! The record of a finding.

use anyhow::{Context, anyhow};
use kqfuzz_judge::cover::Waiver;
use kqfuzz_judge::feature::Feature;
use kqfuzz_judge::key::{Key, Memory, Traits};
use kqfuzz_judge::pattern::Pattern;
use kqfuzz_judge::rank::{Harm, Level};
use kqfuzz_judge::symptom::{Kind, Story};
use kquery::Inputs;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::oracle::{Check, Subjects};
use crate::secrets::concealed;
use crate::solver::{Complaint, Identity, Mode, Spec, Subject, dotted, numbers};

/// The version of `finding.json`, `summary.json` and `campaign.json`.
pub const FORMAT: u32 = 1;
pub const OWN_DIALECT: &str = "kleaver.kquery";
const DRAFT: &str = "draft";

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
    /// Earlier releases stored neither of these two, so `rank` is the way to them.
    #[serde(default)]
    pub level: Option<Level>,
    #[serde(default)]
    pub harm: Option<Harm>,
    /// Whether the baseline of the latest run that met it has it too, if that run had one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub in_baseline: Option<bool>,
    pub signature: String,
    /// Whether the signature names a rule, or a place in code.
    #[serde(default)]
    pub located: bool,
    /// What the solver wrote of its own fault.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub message: String,
    pub operators: Vec<Feature>,
    /// Earlier releases stored none.
    #[serde(default)]
    pub key: Option<Key>,
    /// The keys of other findings that an experiment, or the user, has shown to be this bug.
    #[serde(default)]
    pub same_as: Vec<Key>,
    #[serde(default)]
    pub pattern: Option<Pattern>,
    #[serde(default)]
    pub mode: Mode,
    #[serde(default)]
    pub cures: Vec<String>,
    /// The options that the user has given up on: whatever needs one is counted here.
    #[serde(default)]
    pub waives: Vec<String>,
    /// The same for any failure on which the solver writes one of these.
    #[serde(default)]
    pub waived_messages: Vec<String>,
    /// On a build where its case fails an assertion instead, how the signatures start that the waiver of a cure still covers.
    #[serde(skip)]
    pub waived_file: Option<String>,
    pub count: u64,
    /// Whether the latest run that met it counted it as known.
    #[serde(default)]
    pub known: bool,
    /// The known findings that were fixed by then, and so do not cover it.
    #[serde(default)]
    pub despite: Vec<String>,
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
    #[serde(flatten)]
    pub story: Story,
    pub inputs: Vec<Cell>,
    /// The inputs of a script, a line each.
    #[serde(default)]
    pub model: String,
    pub reproduce: String,
    /// The same with the user's relative paths, if the command has any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reproduce_as_given: Option<String>,
    pub check: Check,
    /// The solver whose answer is in question, blamed or not.
    pub suspect: Option<String>,
    pub solvers: Vec<SolverVersion>,
    /// The build that a regression is measured against.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<SolverVersion>,
    /// The oldest and the newest release that have it, by `bisect`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_release: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_release: Option<String>,
    /// Those of the suspect that `bisect` or `replay --record` has tried it on, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub releases: Vec<ReleaseTried>,
    pub timeout: f64,
    #[serde(default)]
    pub memory: Option<u32>,
    pub rules: Option<String>,
    #[serde(default)]
    pub strong: bool,
    /// The user's own simplifier, if it is about that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub simplifier: Option<String>,
    /// A crash or a hang of that one, whose findings all have one kind.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ending: Option<Kind>,
    pub kqfuzz: String,
    /// The build of kqfuzz, if the fault is in that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub build: Option<String>,
    /// Of its texts as they were written, to tell whether the user has edited one.
    #[serde(default)]
    pub digest: Option<String>,
    #[serde(skip)]
    pub texts: Texts,
    /// Of a duplicate that is on disk, its folder within its finding's.
    #[serde(skip)]
    pub place: String,
    /// Other minimal cases that were counted under it.
    #[serde(skip)]
    pub duplicates: Vec<Finding>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "StoredSolver")]
pub struct SolverVersion {
    /// As it is shown.
    pub spec: String,
    pub version: String,
    /// As a record has it. Earlier releases stored the values of variables.
    #[serde(skip)]
    stored: String,
}

#[derive(Deserialize)]
struct StoredSolver {
    spec: String,
    version: String,
}

impl From<StoredSolver> for SolverVersion {
    fn from(StoredSolver { spec, version }: StoredSolver) -> Self {
        Self { spec: Spec::shown(&spec), version, stored: spec }
    }
}

impl PartialEq for SolverVersion {
    fn eq(&self, other: &Self) -> bool {
        (&self.spec, &self.version) == (&other.spec, &other.version)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ReleaseTried {
    pub version: String,
    pub fails: bool,
}

impl ReleaseTried {
    pub fn new(version: &str, fails: bool) -> Self {
        Self { version: dotted(&numbers(version)), fails }
    }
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
    pub original_smt2: String,
}

impl Finding {
    pub fn draft_id(occasion: &str) -> String {
        Self::id_of(DRAFT, &[occasion])
    }

    pub fn is_draft_id(id: &str) -> bool {
        id.starts_with(DRAFT)
    }

    /// Whether the two have one minimal case, in one mode.
    pub fn is_twin_of(&self, other: &Finding) -> bool {
        (self.minimal_text(), &self.mode) == (other.minimal_text(), &other.mode)
    }

    /// The kind of its failure, as the oracles see it.
    pub fn symptom_kind(&self) -> Kind {
        self.ending.unwrap_or(self.kind)
    }

    pub fn traits(&self) -> Traits<'_> {
        let options = self.mode.options.iter().cloned().map(Feature::Setting);
        let whole_case = match (self.kind, self.check) {
            (Kind::Planted, Check::ValidByConstruction) => Some("generator".into()),
            (Kind::Planted, _) => Some(Self::id_of("case", &[self.minimal_text()])),
            _ => self.flaky.then(|| Self::id_of("case", &[self.minimal_text()])),
        };
        let memory = match self.texts.minimal_smt2.matches("(check-sat").count() {
            _ if self.texts.own_dialect.is_some() => Memory::Caches,
            2.. => Memory::EarlierChecks,
            _ => Memory::Nothing,
        };
        Traits {
            kind: self.symptom_kind(),
            signature: &self.signature,
            is_located: self.located,
            features: self.operators.iter().cloned().chain(options).collect(),
            cures: &self.cures,
            pattern: self.pattern.as_ref(),
            whole_case,
            memory,
        }
    }

    pub fn keys(&self) -> Vec<Key> {
        let own = self.key.clone().unwrap_or_else(|| Key::of(&self.traits()));
        [own].into_iter().chain(self.same_as.clone()).collect()
    }

    /// Makes the keys of `other` its own too.
    pub fn join(&mut self, other: &Finding) {
        for key in other.keys() {
            self.same_as.extend((!self.keys().contains(&key)).then_some(key));
        }
    }

    pub fn is_in_baseline(&self) -> bool {
        self.in_baseline == Some(true)
    }

    pub fn has_party_of(&self, other: &Finding) -> bool {
        (&self.suspect, &self.blamed) == (&other.suspect, &other.blamed)
    }

    pub fn is_same_bug(&self, other: &Finding) -> bool {
        if self.draft || other.draft || !self.has_party_of(other) {
            return self.draft && self.id == other.id;
        }
        // Earlier releases looked for no pattern, step or cure in a script.
        let lacks_key = [self, other].iter().any(|one| one.key.is_none() && one.pattern.is_none());
        self.keys().iter().any(|key| other.keys().contains(key))
            || lacks_key && Key::by_features(&self.traits()) == Key::by_features(&other.traits())
    }

    pub fn waiver(&self) -> Waiver<'_> {
        Waiver {
            traits: self.traits(),
            words: &self.waives,
            messages: &self.waived_messages,
            file: self.waived_file.as_deref(),
        }
    }

    /// The options, operators and messages that it waives.
    pub fn waived(&self) -> Vec<String> {
        let messages = self.waived_messages.iter().map(|message| format!("\"{message}\""));
        self.waives.iter().cloned().chain(messages).collect()
    }

    /// For when another bug on the same operators has taken the id.
    pub fn rename(&mut self) {
        let pattern = self.pattern.as_ref().map_or(self.minimal_text().into(), Pattern::to_string);
        self.id = Self::id_of(self.kind, &[&self.id, &pattern]);
    }

    /// Takes out the values of variables that earlier releases stored, and fills in what the first left to be worked out.
    pub fn upgrade(&mut self) {
        if self.digest.is_none() {
            let parties = self.story.answers.iter_mut().map(|said| &mut said.solver);
            parties
                .chain(&mut self.suspect)
                .chain(&mut self.blamed)
                .for_each(|spec| *spec = Spec::shown(spec));
            conceal(&mut self.story);
            (self.signature, self.reproduce) =
                (concealed(&self.signature), concealed(&self.reproduce));
        }
        let names_a_rule = self.check != Check::Command
            && self.kind == Kind::Simplifier
            && !["", "fold"].contains(&self.signature.as_str());
        self.located |= names_a_rule
            || self.check == Check::Lowering
            || self.kind == Kind::Crash && self.suspect.is_none();
        let quoted =
            Complaint::find(&self.story.evidence).filter(|quoted| quoted.subject == Subject::Place);
        if let Some(quoted) = quoted.filter(|_| self.kind == Kind::Crash && !self.located) {
            (self.signature, self.located) = (quoted.signature, true);
        }
    }

    /// The file of its minimal case, in the language that it was found in.
    pub fn minimal_file(&self) -> &'static str {
        if self.check == Check::Script { "minimal.smt2" } else { "minimal.kquery" }
    }

    /// The solver that it is about, as it was when this was found.
    pub fn own_solver(&self) -> Option<&SolverVersion> {
        self.solvers.iter().find(|solver| Some(&solver.spec) == self.suspect.as_ref())
    }

    pub fn minimal_text(&self) -> &str {
        if self.check == Check::Script { &self.texts.minimal_smt2 } else { &self.texts.minimal }
    }

    pub fn input_lines(&self) -> String {
        let cells = self
            .inputs
            .iter()
            .map(|cell| format!("{}[{}] = {}\n", cell.array, cell.index, cell.value));
        String::from_iter(cells) + &self.model
    }

    /// What a waiver on it can name: the options and private operators that it needs, and the options that cure it.
    pub fn waivable(&self) -> Vec<String> {
        let features = self.traits().features.into_iter();
        let needed = features.filter(|feature| feature.setting().is_some() || feature.is_private());
        needed.map(String::from).chain(self.cures.clone()).collect()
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

    pub fn id_of(kind: impl std::fmt::Display, parts: &[&str]) -> String {
        let digest = Sha256::digest(parts.join("\n"));
        format!(
            "{kind}-{}",
            String::from_iter(digest[..5].iter().map(|byte| format!("{byte:02x}")))
        )
    }
}

/// Takes the values of variables out of all that a solver may have said.
pub(super) fn conceal(story: &mut Story) {
    let answers = story.answers.iter_mut().map(|said| &mut said.answer);
    for text in answers.chain([&mut story.actual, &mut story.evidence]) {
        *text = concealed(text);
    }
}

impl SolverVersion {
    pub fn new(spec: &Spec, version: &str) -> Self {
        Self { spec: spec.to_string(), version: version.into(), stored: spec.to_string() }
    }

    pub fn specs(solvers: &[Self]) -> anyhow::Result<Vec<Spec>> {
        let parse = |Self { spec, stored, .. }: &Self| {
            stored.parse().map_err(|reason: String| anyhow!("`{spec}`: {reason}"))
        };
        solvers.iter().map(parse).collect()
    }

    pub fn of(subjects: &Subjects) -> Vec<Self> {
        subjects.solvers.iter().map(Self::of_solver).collect()
    }

    pub fn of_baseline(subjects: &Subjects) -> Option<Self> {
        subjects.baseline.as_ref().map(|baseline| Self::of_solver(&baseline.build))
    }

    fn of_solver(solver: &Identity) -> Self {
        Self::new(&solver.spec, &solver.capabilities.version)
    }
}
