//! What was really compared.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::Duration;

use kqfuzz_generators::Truth;
use kqfuzz_generators::coverage::{Coverage, varying};
use kqfuzz_judge::blame::Hearing;
use kquery::{Query, Verdict};
use serde::{Deserialize, Serialize};

use crate::secrets::concealed;
use crate::solver::Answer;

/// In milliseconds.
pub const TIME_BOUNDS: [f64; 13] =
    [0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0, 500.0, 1000.0, 5000.0];

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub enum Oracle {
    Simplifier,
    #[value(skip)]
    SimplifierProof,
    Pinned,
    Verdicts,
    Model,
    Exhaustive,
    Planted,
    Lowering,
    Modes,
    #[value(alias = "round-trip")]
    RoundTrip,
    Health,
    Cores,
    Rewriter,
    Regression,
}

impl Oracle {
    /// What it compares, for a reader of the report.
    pub fn subject(self) -> &'static str {
        match self {
            Oracle::Simplifier => "a query and its simplified form, on inputs that suit its terms",
            Oracle::SimplifierProof => "a query and its simplified form, by a solver's proof",
            Oracle::Pinned => "a solver's values and the evaluator's, with the inputs fixed",
            Oracle::Verdicts => "one solver's verdict and another's",
            Oracle::Model => "a solver's model and the query that it should satisfy",
            Oracle::Exhaustive => "a verdict and the result of trying every input",
            Oracle::Planted => "a verdict and the one that was built in or recorded",
            Oracle::Lowering => "a source program's values and those of its query",
            Oracle::Modes => {
                "answers under other options or in incremental use, and the right ones"
            }
            Oracle::RoundTrip => "a query and what its printed text reads back as",
            Oracle::Health => "how each solver call ended: an answer, or a crash or a hang",
            Oracle::Cores => "an unsat core and a search for a model of it",
            Oracle::Rewriter => "a term and what a solver rewrites it to",
            Oracle::Regression => "whether a solver answers, and how soon, beside its baseline",
        }
    }
}

impl fmt::Display for Oracle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Compared,
    Skipped,
    Unknown,
    TimedOut,
}

impl Outcome {
    pub fn compared_if(is_judged: bool) -> Self {
        if is_judged { Outcome::Compared } else { Outcome::Skipped }
    }

    /// Of a comparison that takes so many of these answers.
    pub fn needing(verdicts: usize, outcomes: &[Outcome]) -> Self {
        let (compared, others): (Vec<Outcome>, Vec<_>) =
            outcomes.iter().partition(|&&outcome| outcome == Outcome::Compared);
        if compared.len() >= verdicts {
            Outcome::Compared
        } else {
            others.first().copied().unwrap_or(Outcome::Skipped)
        }
    }
}

impl From<&Answer> for Outcome {
    fn from(answer: &Answer) -> Self {
        match answer {
            Answer::Valid | Answer::Invalid(_) => Outcome::Compared,
            Answer::Error(_) | Answer::Crashed(_) => Outcome::Skipped,
            Answer::Unknown => Outcome::Unknown,
            Answer::TimedOut => Outcome::TimedOut,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub compared: u64,
    pub skipped: u64,
    pub unknown: u64,
    pub timed_out: u64,
}

impl Counts {
    fn count(&mut self, outcome: Outcome) {
        *match outcome {
            Outcome::Compared => &mut self.compared,
            Outcome::Skipped => &mut self.skipped,
            Outcome::Unknown => &mut self.unknown,
            Outcome::TimedOut => &mut self.timed_out,
        } += 1;
    }

    pub fn merge(&mut self, other: Counts) {
        self.compared += other.compared;
        self.skipped += other.skipped;
        self.unknown += other.unknown;
        self.timed_out += other.timed_out;
    }
}

/// One solver's answers to the cases as they stand, not to the queries derived from them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SolverCounts {
    #[serde(flatten)]
    pub counts: Counts,
    pub valid: u64,
    pub invalid: u64,
    pub crashed: u64,
    /// Checks beyond bit-vectors and plain arrays that it did not answer, and another solver did.
    #[serde(default)]
    pub excused: u64,
    pub seconds: f64,
    pub first_error: Option<String>,
    /// How many calls took up to each of `TIME_BOUNDS`, and how many took longer.
    #[serde(default)]
    pub times: [u64; TIME_BOUNDS.len() + 1],
}

impl SolverCounts {
    /// Queries that it answered with an error.
    pub fn refused(&self) -> u64 {
        self.counts.skipped.saturating_sub(self.crashed)
    }

    pub fn merge(&mut self, other: &Self) {
        self.counts.merge(other.counts);
        self.valid += other.valid;
        self.invalid += other.invalid;
        self.crashed += other.crashed;
        self.excused += other.excused;
        self.seconds += other.seconds;
        self.first_error = self.first_error.take().or(other.first_error.clone());
        self.times.iter_mut().zip(other.times).for_each(|(count, more)| *count += more);
    }
}

/// What the cases were like.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct CaseCounts {
    /// By the evaluator's evidence, or else by the solvers' word.
    pub valid: u64,
    pub invalid: u64,
    /// No input reaches the constraints or the goal.
    pub constant: u64,
    /// The simplifier alone decides the verdict.
    pub folded: u64,
    /// Generated scripts: queries in another spelling, and the others.
    #[serde(default)]
    pub spellings: u64,
    #[serde(default)]
    pub scripts: u64,
}

impl CaseCounts {
    pub fn merge(&mut self, other: Self) {
        self.valid += other.valid;
        self.invalid += other.invalid;
        self.constant += other.constant;
        self.folded += other.folded;
        self.spellings += other.spellings;
        self.scripts += other.scripts;
    }
}

/// An input on which something went wrong that is no finding.
#[derive(Clone, Debug)]
pub struct Unjudged {
    pub topic: &'static str,
    pub extension: &'static str,
    /// It starts with the topic, as a comment.
    pub text: String,
}

impl Unjudged {
    pub fn query(topic: &'static str, query: &Query) -> Self {
        Self { topic, extension: "kquery", text: format!("# not judged: {topic}\n{query}") }
    }

    pub fn script(topic: &'static str, text: &str) -> Self {
        Self { topic, extension: "smt2", text: format!("; not judged: {topic}\n{text}") }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub cases: u64,
    /// The terms whose rewriting was judged in every solver.
    pub rewrites: u64,
    /// Those of the cases that had been asked already.
    pub repeats: u64,
    pub case_counts: CaseCounts,
    pub coverage: Coverage,
    /// KLEE's known departures, by name.
    pub departures: BTreeMap<&'static str, u64>,
    /// What could not be judged, by topic.
    pub unjudged: BTreeMap<&'static str, u64>,
    /// The inputs of those that were failures, until they are written.
    pub kept: Vec<Unjudged>,
    /// The scripts on which a solver with a baseline was slow or gave no verdict, until they are examined.
    pub laggards: Vec<String>,
    /// The places of a user's queries whose simplification no solver proved in time.
    pub unproved: Vec<String>,
    /// The simplifier's rules that have been applied.
    pub fired: BTreeSet<String>,
    pub oracles: BTreeMap<Oracle, Counts>,
    /// By the solver's position.
    pub solvers: BTreeMap<usize, SolverCounts>,
}

impl Tally {
    pub fn count(&mut self, oracle: Oracle, outcome: Outcome) {
        self.oracles.entry(oracle).or_default().count(outcome);
    }

    pub fn count_unjudged(&mut self, topic: &'static str) {
        *self.unjudged.entry(topic).or_default() += 1;
    }

    /// Runs `examine` on a user's query, and notes its `place` if a proof is left open.
    pub fn noting_proofs<T>(&mut self, place: &str, examine: impl FnOnce(&mut Self) -> T) -> T {
        let open = |tally: &Self| {
            let counts = tally.oracles.get(&Oracle::SimplifierProof);
            counts.map_or(0, |counts| counts.timed_out + counts.unknown)
        };
        let (before, result) = (open(self), examine(self));
        self.unproved.extend((open(self) > before).then(|| place.into()));
        result
    }

    pub fn keep(&mut self, input: Unjudged) {
        self.count_unjudged(input.topic);
        self.kept.push(input);
    }

    pub fn count_case(&mut self, query: &Query) {
        let (varies, parts) = (varying(query.dag()), query.parts());
        let mut conditions = parts.constraints.iter().chain([&parts.goal]);
        self.case_counts.constant += u64::from(!conditions.any(|id| varies[id.index()]));
        self.count_terms(query);
    }

    /// A case that no solver is asked, so that its verdict is of no concern.
    pub fn count_terms(&mut self, query: &Query) {
        self.coverage.add(query);
        self.cases += 1;
    }

    /// By the evaluator's evidence, or else by the word of a solver under test.
    pub fn count_truth<M: Clone>(&mut self, hearing: &Hearing<M>) {
        let says_unsat = hearing.saying(Verdict::Valid).any(|said| said.solver.is_some());
        match hearing.truth {
            Truth::Satisfied(_) => self.case_counts.invalid += 1,
            Truth::NoneAmong(_) => self.case_counts.valid += 1,
            Truth::Open => self.case_counts.valid += u64::from(says_unsat),
        }
    }

    pub fn count_answer(&mut self, solver: usize, answer: &Answer, elapsed: Duration) {
        let solver = self.solvers.entry(solver).or_default();
        solver.counts.count(answer.into());
        solver.seconds += elapsed.as_secs_f64();
        solver.times
            [TIME_BOUNDS.partition_point(|&bound| bound < elapsed.as_secs_f64() * 1000.0)] += 1;
        match answer {
            Answer::Valid => solver.valid += 1,
            Answer::Invalid(_) => solver.invalid += 1,
            Answer::Crashed(_) => solver.crashed += 1,
            Answer::Error(message) => {
                solver.first_error.get_or_insert_with(|| concealed(message));
            }
            Answer::Unknown | Answer::TimedOut => {}
        }
    }

    /// Whether some solver gave no verdict on something that it was asked.
    pub fn has_unanswered(&self) -> bool {
        let unanswered = |counts: &Counts| counts.skipped + counts.unknown + counts.timed_out;
        let mut derived = [Oracle::Pinned, Oracle::Modes]
            .into_iter()
            .filter_map(|oracle| self.oracles.get(&oracle));
        self.solvers.values().any(|solver| unanswered(&solver.counts) > solver.excused)
            || derived.any(|counts| unanswered(counts) > 0)
    }

    pub fn merge(&mut self, other: Tally) {
        self.cases += other.cases;
        self.rewrites += other.rewrites;
        self.repeats += other.repeats;
        self.case_counts.merge(other.case_counts);
        self.coverage.merge(&other.coverage);
        for (name, count) in other.departures {
            *self.departures.entry(name).or_default() += count;
        }
        for (topic, count) in other.unjudged {
            *self.unjudged.entry(topic).or_default() += count;
        }
        self.kept.extend(other.kept);
        self.unproved.extend(other.unproved);
        self.fired.extend(other.fired);
        for (oracle, counts) in other.oracles {
            self.oracles.entry(oracle).or_default().merge(counts);
        }
        for (position, other) in other.solvers {
            self.solvers.entry(position).or_default().merge(&other);
        }
    }
}
