//! What one or several runs compared and found.

use std::collections::BTreeMap;
use std::sync::Arc;

use kqfuzz_judge::rank::{Harm, Level};
use kqfuzz_judge::symptom::Kind;
use kquery::{Rule, Simplifier};
use serde::{Deserialize, Serialize, Serializer};

use super::coverage::Covered;
use super::run::Run;
use super::timeline::Timeline;
use crate::oracle::{Counts, Oracle, SolverCounts, Subjects, Tally};
use crate::triage::{FORMAT, Finding, Group, Groups, Seen, Standing};

/// A solver that answers less than this share of the queries has not been tested.
const LEAST_ANSWERED: f64 = 0.2;
/// Of the queries whose simplification is not proved.
const MOST_NAMED: usize = 50;
/// What is not judged when the time of a check is up.
pub const REST_OF_INPUT: &str = "the rest of the input, which `check --resume` takes up";

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub format: u32,
    pub kqfuzz: String,
    pub seed: Option<u64>,
    pub cases: u64,
    /// The terms whose rewriting was judged in every solver.
    pub rewrites: u64,
    /// The cases that repeat an earlier query of the input, and have its answers.
    pub repeats: u64,
    pub seconds: f64,
    /// Those that fail a run first, and known ones last. Among its like, the worst comes first.
    #[serde(serialize_with = "list", skip_deserializing)]
    pub findings: Vec<Group>,
    /// The ids of known findings that were seen to fail no longer.
    pub fixed: Vec<String>,
    /// Why this is not the whole story.
    pub problems: Vec<String>,
    pub oracles: BTreeMap<Oracle, Counts>,
    pub solvers: Vec<SolverSummary>,
    pub departures: BTreeMap<String, u64>,
    pub unjudged: BTreeMap<String, u64>,
    pub rules_never_fired: Vec<String>,
    pub runs: Vec<Run>,
    pub timeline: Timeline,
    pub coverage: Covered,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SolverSummary {
    pub spec: String,
    pub version: String,
    #[serde(flatten)]
    pub answers: SolverCounts,
}

#[derive(Serialize, Deserialize)]
pub struct Listed {
    pub id: String,
    kind: Kind,
    blamed: Option<String>,
    #[serde(default)]
    level: Option<Level>,
    #[serde(default)]
    harm: Option<Harm>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    in_baseline: Option<bool>,
    #[serde(flatten)]
    pub seen: Seen,
    #[serde(default)]
    pub known: bool,
    #[serde(default)]
    pub from_another_run: bool,
}

fn list<S: Serializer>(groups: &[Group], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(groups.iter().map(|group| {
        let rank = group.finding.rank();
        Listed {
            id: group.finding.id.clone(),
            kind: group.finding.kind,
            blamed: group.finding.blamed.clone(),
            level: Some(rank.level),
            harm: Some(rank.harm),
            in_baseline: group.finding.in_baseline,
            seen: group.seen.unwrap_or_default(),
            known: group.is_known(),
            from_another_run: group.standing == Standing::Open,
        }
    }))
}

fn unjudged(tally: &Tally) -> BTreeMap<String, u64> {
    let mut topics =
        BTreeMap::from_iter(tally.unjudged.iter().map(|(&topic, &count)| (topic.into(), count)));
    for (position, place) in tally.unproved.iter().enumerate() {
        let query = if position < MOST_NAMED { place } else { "a further query" };
        let topic = format!("the simplification of {query}, whose proof ran out of time");
        *topics.entry(topic).or_default() += 1;
    }
    topics
}

impl Summary {
    pub fn empty() -> Self {
        Self { format: FORMAT, kqfuzz: env!("CARGO_PKG_VERSION").into(), ..Self::default() }
    }

    pub fn new(subjects: &Subjects, tally: &Tally) -> Self {
        let procedures = Simplifier::procedures().map(|name| -> &str { name });
        let rules = subjects.simplifier.rules().map(Rule::name).chain(procedures);
        let solvers = subjects.solvers.iter().enumerate().map(|(position, solver)| SolverSummary {
            spec: solver.spec.to_string(),
            version: solver.capabilities.version.clone(),
            answers: tally.solvers.get(&position).cloned().unwrap_or_default(),
        });
        let chosen = tally.oracles.iter().filter(|(oracle, _)| subjects.oracles.has(**oracle));
        let has_simplified =
            tally.oracles.contains_key(&Oracle::Simplifier) && subjects.command.is_none();
        Self {
            cases: tally.cases,
            rewrites: tally.rewrites,
            repeats: tally.repeats,
            solvers: solvers.collect(),
            oracles: chosen.map(|(&oracle, &counts)| (oracle, counts)).collect(),
            coverage: Covered::new(tally),
            departures: tally
                .departures
                .iter()
                .map(|(&name, &count)| (name.into(), count))
                .collect(),
            unjudged: unjudged(tally),
            rules_never_fired: rules
                .filter(|&name| has_simplified && !tally.fired.contains(name))
                .map(str::to_owned)
                .collect(),
            ..Self::empty()
        }
    }

    /// Adds what `other` compared, which must be other cases.
    pub fn add_counts(&mut self, other: &Summary) {
        match (self.cases, other.cases) {
            (_, 0) => {}
            (0, _) => self.rules_never_fired = other.rules_never_fired.clone(),
            _ => self.rules_never_fired.retain(|rule| other.rules_never_fired.contains(rule)),
        }
        self.cases += other.cases;
        self.rewrites += other.rewrites;
        self.repeats += other.repeats;
        self.coverage.add(&other.coverage);
        for (&oracle, &counts) in &other.oracles {
            self.oracles.entry(oracle).or_default().merge(counts);
        }
        for (name, count) in &other.departures {
            *self.departures.entry(name.clone()).or_default() += count;
        }
        for (topic, count) in &other.unjudged {
            *self.unjudged.entry(topic.clone()).or_default() += count;
        }
        for solver in &other.solvers {
            let is_same = |own: &&mut SolverSummary| {
                (&own.spec, &own.version) == (&solver.spec, &solver.version)
            };
            match self.solvers.iter_mut().find(is_same) {
                Some(own) => own.answers.merge(&solver.answers),
                None => self.solvers.push(solver.clone()),
            }
        }
    }

    pub fn list(&mut self, groups: &Groups) {
        let is_listed = |group: &&Group| group.standing != Standing::Fixed && group.seen.is_some();
        (self.fixed, self.findings) =
            (groups.fixed(), groups.0.values().filter(is_listed).cloned().collect());
        self.sort();
    }

    /// Adds those of a folder's `findings` that it lacks, and that are not `known`.
    pub fn add_open(
        &mut self,
        findings: Vec<anyhow::Result<Finding>>,
        known: &Groups,
        standing: Standing,
    ) {
        for finding in findings {
            match finding {
                Ok(finding) if finding.known || known.cover(&finding) => {}
                Ok(finding) if self.findings.iter().any(|group| group.finding.id == finding.id) => {
                }
                Ok(finding) => {
                    let seen = Seen { count: finding.count, ..Seen::default() };
                    self.findings.push(Group::new(finding, standing, Some(seen)));
                }
                Err(error) => {
                    let problem = format!("a finding is lost: {error:#}");
                    self.problems.extend((!self.problems.contains(&problem)).then_some(problem));
                }
            }
        }
        self.sort();
    }

    fn sort(&mut self) {
        self.findings.sort_by_cached_key(|group| {
            let finding = &group.finding;
            (group.is_known(), !group.is_failing(), group.standing, finding.draft, finding.rank())
        });
    }

    /// Tells each finding's record what this run has made of it. A case that was cut short has not been counted.
    pub fn settle_records(&mut self) {
        for group in &mut self.findings {
            let seen = group.seen.get_or_insert_default();
            seen.count = seen.count.max(1);
            let finding = Arc::make_mut(&mut group.finding);
            (finding.count, finding.known) = (seen.count, group.standing == Standing::Known);
        }
    }

    /// One that the baseline has too is neither new nor open.
    pub fn count(&self, standing: Standing) -> usize {
        let counts = |group: &&Group| group.standing == standing && !group.is_excused_by_baseline();
        self.findings.iter().filter(counts).count()
    }

    /// Those that would fail the run, but that the baseline has too.
    pub fn in_baseline(&self) -> Vec<&Group> {
        self.findings.iter().filter(|group| group.is_excused_by_baseline()).collect()
    }

    /// How many answers that were known or on record it has judged.
    pub fn records(&self) -> u64 {
        self.oracles.get(&Oracle::Planted).map_or(0, |counts| counts.compared)
    }

    /// Why an absence of findings would mean nothing.
    pub fn why_untested(&self) -> Option<String> {
        if self.cases == 0 && self.rewrites == 0 && self.records() == 0 {
            return Some("no query was tested".into());
        }
        self.solvers.iter().find_map(|SolverSummary { spec, answers, .. }| {
            let Counts { compared, skipped, unknown, timed_out } = answers.counts;
            let asked = (compared + skipped + unknown + timed_out).saturating_sub(answers.excused);
            let share = if compared == 0 { "none".into() } else { format!("only {compared}") };
            let refusal =
                answers.first_error.as_ref().map(|error| format!(", first with: {error}"));
            ((compared as f64) < LEAST_ANSWERED * asked as f64).then(|| {
                format!(
                    "the solver `{spec}` answered {share} of the {asked} queries: \
                     {unknown} unknown, {timed_out} timed out, {} crashed, {} refused{}",
                    answers.crashed,
                    answers.refused(),
                    refusal.unwrap_or_default()
                )
            })
        })
    }

    /// What `--strict` objects to.
    pub fn what_is_unjudged(&self) -> Option<String> {
        let unanswered = self.solvers.iter().map(|SolverSummary { spec, answers, .. }| {
            let Counts { unknown, timed_out, .. } = answers.counts;
            (
                format!("queries without a verdict from `{spec}`"),
                unknown + timed_out + answers.refused(),
            )
        });
        let unpinned = self
            .oracles
            .get(&Oracle::Pinned)
            .map(|counts| ("pinned values".to_owned(), counts.unknown + counts.timed_out));
        let gaps = self
            .unjudged
            .clone()
            .into_iter()
            .chain(unanswered)
            .chain(unpinned)
            .filter(|&(_, count)| count > 0);
        let gaps = Vec::from_iter(gaps.map(|(topic, count)| format!("{topic} ({count}x)")));
        (!gaps.is_empty())
            .then(|| format!("--strict is set, and these were not judged: {}", gaps.join(", ")))
    }

    pub fn headline(&self) -> String {
        let [new, open, known] =
            [Standing::New, Standing::Open, Standing::Known].map(|standing| self.count(standing));
        let open = if open == 0 { String::new() } else { format!(", {open} open from other runs") };
        let old = match self.in_baseline().len() {
            0 => String::new(),
            count => format!(", {count} in the baseline too"),
        };
        let mut details = Vec::from_iter(self.seed.map(|seed| format!("seed {seed}")));
        details.extend(match &self.runs[..] {
            [run] if run.shard.count > 1 => Some(format!("shard {}", run.shard)),
            [] | [_] => None,
            runs => Some(format!("{} runs", runs.len())),
        });
        let details =
            if details.is_empty() { String::new() } else { format!(" ({})", details.join(", ")) };
        let plural = |count: u64| if count == 1 { "" } else { "s" };
        let (count, noun) = match (self.cases, self.rewrites) {
            (0, rewrites @ 1..) => (rewrites, "rewrite"),
            (0, 0) if self.records() > 0 => (self.records(), "recorded answer"),
            (cases, _) => (cases, "case"),
        };
        format!(
            "{count} {noun}{} in {:.1} s{details}: {new} new finding{}, {known} known{old}{open}",
            plural(count),
            self.seconds,
            plural(new as u64)
        )
    }
}
