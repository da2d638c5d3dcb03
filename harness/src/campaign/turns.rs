//! Which kind of case a campaign has at each index.

use std::sync::Arc;

use kqfuzz_generators::scripts::{self, Draft, Theory, Vocabulary};
use kqfuzz_generators::{Case, Config, Generator, Profile};
use kquery::script::Script;

use super::klee::Series;
use super::rewrites::Rewrites;
use super::simplifications::{Schedule, Simplifications};
use crate::input::{Corpus, Semantics};
use crate::oracle::{Oracle, Selection, Subjects};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    Query,
    Values,
    Spelling,
    Script,
    /// A script on floats, datatypes or quantifiers.
    Theory,
    Mutant,
    /// Many queries for one kleaver process.
    Series,
}

/// Over half are queries, in one spelling or another. Each length is a prime, so that each shard gets some of all.
const MIXED: [Turn; 17] = {
    use Turn::{Query as Q, Script as S, Spelling as P, Theory as T, Values as V};
    [Q, S, V, P, S, V, S, P, T, Q, S, V, P, S, V, S, P]
};
/// In a linked solver, a case for the pinned oracle alone takes a quarter of the time of another.
const LINKED: [Turn; 47] = {
    use Turn::{Query as Q, Script as S, Spelling as P, Theory as T, Values as V};
    [
        Q, V, V, V, S, V, V, V, P, V, V, V, S, V, V, V, V, S, V, V, V, P, V, V, V, Q, V, V, V, S,
        V, V, V, V, T, V, V, V, P, V, V, V, S, V, V, V, V,
    ]
};
/// A wrong rewrite shows soonest in pinned values, so a campaign starts with those.
const OPENING: [Turn; 17] = {
    use Turn::*;
    [
        Query, Values, Values, Values, Values, Script, Query, Values, Values, Values, Spelling,
        Values, Query, Values, Values, Script, Values,
    ]
};

/// Their turns in a mixed campaign. Most of the faults that solvers have had in these were in floats.
const THEORIES: [Theory; 7] = {
    use Theory::*;
    [Floats, Floats, Quantifiers, Floats, Floats, Datatypes, Floats]
};

/// How many cases a series has on an executor's paths, and how many of other families. Each sum is a prime too.
const ON_PATHS: u64 = 187;
const BESIDE_PATHS: u64 = 4;
const WITHOUT_PATHS: u64 = 13;
/// Learning what a solver understands takes as long as so many cases.
const FIRST_SCRIPT: u64 = 50;

/// The order of a campaign's work.
struct Mix {
    rota: Vec<Turn>,
    /// For so many cases, `OPENING` takes its place.
    opening: u64,
    /// One in so many cases comes with a batch of terms for the rewriter.
    batch_period: u64,
    has_batches: bool,
    /// For so many cases the second mode stays the same, since each takes a new process.
    mode_span: u64,
}

impl Mix {
    fn of(rota: &[Turn], has_batches: bool) -> Self {
        Self {
            rota: rota.into(),
            opening: if rota == MIXED { 200 } else { 0 },
            batch_period: 23,
            has_batches,
            mode_span: 100,
        }
    }
}

impl Turn {
    fn serves(self, oracle: Oracle) -> bool {
        match oracle {
            Oracle::Rewriter => false,
            Oracle::Simplifier
            | Oracle::SimplifierProof
            | Oracle::RoundTrip
            | Oracle::Lowering
            | Oracle::Planted => self == Turn::Query,
            Oracle::Pinned => matches!(self, Turn::Query | Turn::Values | Turn::Series),
            Oracle::Cores => {
                matches!(self, Turn::Spelling | Turn::Script | Turn::Theory | Turn::Mutant)
            }
            Oracle::Verdicts | Oracle::Model | Oracle::Exhaustive => self != Turn::Values,
            Oracle::Modes | Oracle::Health => true,
            Oracle::Regression => self != Turn::Series,
        }
    }
}

pub enum Generated {
    Query(Case),
    /// For the simplifier, and of the oracles on solvers only for the pinned one, which is the quickest.
    Values(Case),
    Script(Recipe),
    /// The cases from this index up to the next series.
    Series(Series),
}

/// A script that waits for the vocabulary of its solver.
pub struct Recipe {
    pub seed: u64,
    pub index: u64,
    material: Material,
}

enum Material {
    Nothing,
    Theory(Theory),
    Query(Box<Case>),
    Corpus(Arc<[Script]>),
}

pub struct Cases {
    generator: Generator,
    seed: u64,
    mix: Mix,
    /// Whether a series mostly follows an executor's paths.
    has_paths: bool,
    profile: Profile,
    /// If the simplifier gets more than the cases of the other oracles.
    schedule: Option<Schedule>,
    /// No case has this index, or a higher one.
    pub end: u64,
    scripts: Arc<[Script]>,
    semantics: Semantics,
}

impl Cases {
    pub fn new(
        seed: u64,
        profile: Profile,
        corpus: Corpus,
        int_bits: u8,
        semantics: Semantics,
    ) -> Self {
        let (has_queries, has_scripts) = (!corpus.queries.is_empty(), !corpus.scripts.is_empty());
        let mutating = MIXED.map(|turn| if turn == Turn::Script { Turn::Mutant } else { turn });
        let rota = match profile {
            Profile::Mixed if has_scripts => [MIXED, mutating, mutating].concat(),
            Profile::Mixed => MIXED.into(),
            Profile::Corpus if has_scripts && has_queries => {
                vec![Turn::Query, Turn::Mutant, Turn::Mutant]
            }
            Profile::Corpus | Profile::Scripts if has_scripts => vec![Turn::Mutant],
            Profile::Spellings => vec![Turn::Spelling],
            Profile::Scripts => vec![Turn::Script],
            _ if profile.theory().is_some() => vec![Turn::Theory],
            _ => vec![Turn::Query],
        };
        // Scripts are made later, in the words of their solver.
        let of_queries = if matches!(profile, Profile::Spellings | Profile::Scripts) {
            Profile::Kquery
        } else {
            profile
        };
        let generator = Generator::new(seed, of_queries, corpus.queries).with_int_bits(int_bits);
        let mix = Mix::of(&rota, profile == Profile::Mixed || has_scripts);
        let has_paths = profile == Profile::Mixed && !has_queries;
        Self {
            generator,
            seed,
            mix,
            has_paths,
            profile,
            schedule: None,
            end: u64::MAX,
            scripts: corpus.scripts.into(),
            semantics,
        }
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    pub fn mode_span(&self) -> u64 {
        self.mix.mode_span
    }

    /// Whether its profile has any queries in their usual spelling.
    pub fn has_queries(&self) -> bool {
        self.mix.rota.contains(&Turn::Query)
    }

    /// Every case is a query, and goes through every oracle.
    pub fn without_scripts(self) -> Self {
        Self { mix: Mix::of(&[Turn::Query], false), ..self }
    }

    pub fn keeping_to(self, config: Config) -> Self {
        let has_paths = self.has_paths && config.is_default();
        Self { generator: self.generator.with_config(config), has_paths, ..self }
    }

    /// Series of queries, each with a batch of terms. That is if they serve all oracles that are `chosen` by name.
    pub fn for_klee(self, chosen: &Selection) -> Self {
        if !chosen.named().all(|oracle| oracle == Oracle::Rewriter || Turn::Series.serves(oracle)) {
            return self.without_scripts();
        }
        let batch_period = self.series_length();
        Self { mix: Mix { batch_period, ..Mix::of(&[Turn::Series], self.mix.has_batches) }, ..self }
    }

    fn series_length(&self) -> u64 {
        if self.has_paths { ON_PATHS + BESIDE_PATHS } else { WITHOUT_PATHS }
    }

    fn series(&mut self, first: u64) -> Series {
        let (length, number) = (self.series_length(), first / self.series_length());
        let count = length.min(self.end - first);
        let on_paths = if self.has_paths { count.min(ON_PATHS) } else { 0 };
        let first_other = number * if self.has_paths { BESIDE_PATHS } else { length };
        let others =
            (first_other..first_other + count - on_paths).map(|index| self.query(index)).collect();
        Series {
            seed: self.seed,
            first,
            on_paths: on_paths as usize,
            others,
            has_verdicts: !self.has_paths,
        }
    }

    /// The mix for so many solvers that are all linked. One alone has time for more batches.
    pub fn for_linked_solvers(mut self, count: usize) -> Self {
        let is_mixed = self.mix.rota == MIXED;
        if is_mixed {
            (self.mix.rota, self.mix.mode_span, self.mix.opening) = (LINKED.into(), 400, 600);
        }
        self.mix.batch_period = if count == 1 { 4 } else { 29 };
        // A query costs them by its size, where another solver spends most on starting anew.
        // Several of them pay for that several times, and the batches show them the same shallow terms.
        let most_terms = if is_mixed && count > 1 { 30 } else { 48 };
        Self { generator: self.generator.within(most_terms), ..self }
    }

    /// Without `simplify`, a solver's terms are judged on fewer inputs, so it gets more of them.
    pub fn with_more_batches(mut self) -> Self {
        self.mix.batch_period = 7;
        self
    }

    /// Only those that the `chosen` oracles judge. The error is one that would get none.
    pub fn for_oracles(mut self, chosen: &Selection) -> Result<Self, Oracle> {
        let (turns, mix) = (self.mix.rota.len(), &mut self.mix);
        mix.rota.retain(|turn| chosen.named().any(|oracle| turn.serves(oracle)));
        if mix.rota.len() < turns {
            mix.opening = 0;
        }
        mix.has_batches = chosen.has(Oracle::Rewriter);
        if mix.rota.is_empty() {
            mix.batch_period = 1;
        }
        let is_idle = |&oracle: &Oracle| {
            oracle != Oracle::Rewriter && !mix.rota.iter().any(|turn| turn.serves(oracle))
        };
        chosen.named().find(is_idle).map_or(Ok(self), Err)
    }

    /// Gives the simplifier many small terms, if the user has named it or changed it.
    pub fn for_simplifier(mut self, subjects: &Subjects) -> Self {
        let schedule = Schedule::of(
            subjects,
            self.profile,
            self.generator.small_terms(),
            (self.seed, self.semantics),
        );
        self.schedule = schedule.filter(|_| self.has_queries());
        if self.schedule.as_ref().is_some_and(Schedule::is_alone) {
            self.mix.rota.clear();
        }
        self
    }

    pub fn simplifications_at(&mut self, index: u64) -> Option<Simplifications> {
        self.schedule.clone()?.at(index..self.end, |index| self.query(index))
    }

    pub fn rewrites_at(&self, index: u64) -> Option<Rewrites> {
        let Mix { opening, batch_period, has_batches, .. } = self.mix;
        let has_begun = opening == 0 || index >= FIRST_SCRIPT;
        (has_batches && has_begun && index.is_multiple_of(batch_period)).then(|| Rewrites {
            seed: self.seed,
            number: index / batch_period,
            corpus: self.scripts.clone(),
        })
    }

    /// Ascending order is quickest.
    pub fn at(&mut self, index: u64) -> Option<Generated> {
        let rota = match index {
            _ if self.mix.opening == 0 => &self.mix.rota,
            ..FIRST_SCRIPT => &OPENING[..4],
            FIRST_SCRIPT.. if index < self.mix.opening => &OPENING[..],
            _ => &self.mix.rota[..],
        };
        let material = match rota[index.checked_rem(rota.len() as u64)? as usize] {
            Turn::Query => return Some(Generated::Query(self.query(index))),
            Turn::Values => return Some(Generated::Values(self.query(index))),
            Turn::Series => {
                let is_first = index.is_multiple_of(self.series_length());
                return is_first.then(|| Generated::Series(self.series(index)));
            }
            Turn::Spelling => Material::Query(self.query(index).into()),
            Turn::Script => Material::Nothing,
            Turn::Theory => {
                let turn = THEORIES[(index / rota.len() as u64) as usize % THEORIES.len()];
                Material::Theory(self.profile.theory().unwrap_or(turn))
            }
            Turn::Mutant => Material::Corpus(self.scripts.clone()),
        };
        Some(Generated::Script(Recipe { seed: self.seed, index, material }))
    }

    fn query(&mut self, index: u64) -> Case {
        let mut case = self.generator.case(index);
        case.query = self.semantics.spell_out(case.query);
        case
    }
}

impl Recipe {
    pub fn draft(&self, vocabulary: &Vocabulary) -> Draft {
        let Self { seed, index, material } = self;
        match material {
            Material::Theory(theory) if theory.is_in(vocabulary) => {
                scripts::generate_on(*theory, *seed, *index, vocabulary)
            }
            Material::Nothing | Material::Theory(_) => scripts::generate(*seed, *index, vocabulary),
            Material::Query(case) => scripts::respell(case, *seed, *index, vocabulary),
            Material::Corpus(corpus) => scripts::mutate(corpus, *seed, *index, vocabulary),
        }
    }

    /// The one that it is another spelling of, if it is.
    pub fn query(&self) -> Option<&Case> {
        if let Material::Query(case) = &self.material { Some(case) } else { None }
    }

    /// The one that it is on, if its solver has that.
    pub fn theory(&self) -> Option<Theory> {
        if let Material::Theory(theory) = self.material { Some(theory) } else { None }
    }

    pub fn place(&self) -> String {
        let noun = match self.material {
            Material::Nothing | Material::Theory(_) => "script",
            Material::Query(_) => "a spelling of case",
            Material::Corpus(_) => "mutant",
        };
        format!("{noun} {} of seed {}", self.index, self.seed)
    }
}
