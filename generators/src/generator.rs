//! The cases of a campaign, in order.

use std::sync::Arc;

use arbitrary::Unstructured;
use kquery::Query;
use kquery::script::{Lowering, Script};

use crate::builder::QueryBuilder;
use crate::c::{Dictionary, Writer};
use crate::coverage::Coverage;
use crate::dice::Dice;
use crate::restrict::restricted;
use crate::scripts::{self, Draft, Vocabulary};
use crate::swarm::Swarm;
use crate::{CHOICES, Case, Config, Profile, random_bytes, sample_inputs};

/// This many cases in a row share a profile and a swarm.
const STRETCH: u64 = 4;
/// Steering looks back to the start of a round, so that any case can be reached without making all before it.
const ROUND: u64 = 1024;

/// Makes the cases of one campaign, and steers them toward operator pairs that the earlier ones lack.
///
/// ```
/// use kqfuzz_generators::{Generator, Profile};
///
/// let mut generator = Generator::new(7, Profile::Arrays, Vec::new());
/// let cases: Vec<_> = (0..10).map(|index| generator.case(index)).collect();
/// assert_eq!(generator.case(3), cases[3]);
/// ```
#[derive(Clone)]
pub struct Generator {
    pub(crate) seed: u64,
    profile: Profile,
    rota: Vec<Profile>,
    corpus: Arc<Dictionary>,
    int_bits: u8,
    most_terms: u32,
    config: Config,
    next: u64,
    /// Of this round's cases before `next`.
    coverage: Coverage,
    swarm: Option<Swarm>,
}

impl Generator {
    /// With a `corpus`, half of the mixed profile's cases are its mutants. Without, no profile has any.
    pub fn new(seed: u64, profile: Profile, corpus: Vec<Query>) -> Self {
        let rota = profile.rota(!corpus.is_empty());
        Self {
            seed,
            profile,
            rota,
            corpus: Arc::new(corpus.into_iter().collect()),
            int_bits: 0,
            most_terms: u32::MAX,
            config: Config::default(),
            next: 0,
            coverage: Coverage::default(),
            swarm: None,
        }
    }

    /// Gives the free and bound integers of all B3 programs so many bits. With 0, each has its own number.
    pub fn with_int_bits(self, int_bits: u8) -> Self {
        Self { int_bits, ..self }
    }

    /// Keeps every case to the operators, widths and size of `config`.
    pub fn with_config(self, config: Config) -> Self {
        Self { config, next: 0, swarm: None, ..self }
    }

    /// Gives a case at most so many terms, unless it is a source program's.
    #[doc(hidden)]
    pub fn within(self, most_terms: u32) -> Self {
        Self { most_terms, ..self }
    }

    /// Small terms that have the constants and shapes of its corpus, and keep to its `Config`.
    #[doc(hidden)]
    pub fn small_terms(&self) -> crate::c::Source {
        let (dictionary, config) = (self.corpus.clone(), self.config.clone());
        crate::c::Source { dictionary, config, ..Default::default() }
    }

    /// The case at `index`, whatever was asked for before. Ascending order is quickest.
    pub fn case(&mut self, index: u64) -> Case {
        if index < self.next || index / ROUND != self.next / ROUND {
            self.next = index - index % ROUND;
        }
        while self.next < index {
            self.advance();
        }
        let case = self.advance();
        let draft = |seed: u64| match self.profile {
            Profile::Spellings => Some(scripts::respell(&case, seed, index, &Vocabulary::common())),
            Profile::Scripts => Some(scripts::generate(seed, index, &Vocabulary::common())),
            _ => None,
        };
        // KQuery cannot state a few scripts, such as those with nested arrays.
        let drafts = (0..).map_while(|attempt: u64| draft(self.seed ^ attempt << 48));
        match drafts.filter_map(read_back).next() {
            Some(read) if self.config.is_default() => read,
            Some(read) => restricted(read, &self.config, index),
            None => case,
        }
    }

    fn advance(&mut self) -> Case {
        let index = self.next;
        if index.is_multiple_of(ROUND) {
            self.coverage = Coverage::default();
        }
        let bytes = random_bytes(self.seed, index, CHOICES);
        let mut bytes = Unstructured::new(&bytes);
        let mut dice = Dice(&mut bytes);
        let (profile, ordinal) = self.turn(index);
        let mut swarm = match self.swarm.take() {
            Some(swarm) if !index.is_multiple_of(STRETCH) => swarm,
            _ if profile == Profile::Swarm && dice.percent(50) => {
                let pair = self.coverage.rarest(&mut dice);
                Swarm::new(&mut dice, profile).around(&mut dice, pair)
            }
            _ => Swarm::new(&mut dice, profile),
        };
        swarm.count = swarm.count.min(self.most_terms);
        let ordinal = ordinal + self.seed % (1 << 20) * 97;
        let case = case(
            QueryBuilder::new(dice, swarm.clone()),
            profile,
            ordinal,
            &self.corpus,
            self.int_bits,
            &self.config,
        );
        self.coverage.add(&case.query);
        (self.next, self.swarm) = (index.wrapping_add(1), Some(swarm));
        case
    }

    /// The profile of the case at `index`, and how many cases before it have that profile.
    fn turn(&self, index: u64) -> (Profile, u64) {
        let (stretch, length) = (index / STRETCH, self.rota.len() as u64);
        let place = (stretch % length) as usize;
        let profile = self.rota[place];
        let turns =
            |rota: &[Profile]| rota.iter().filter(|&&other| other == profile).count() as u64;
        let stretches = stretch / length * turns(&self.rota) + turns(&self.rota[..place]);
        (profile, (stretches * STRETCH + index % STRETCH) % (1 << 40))
    }
}

/// The query of the script's last check.
fn read_back(draft: Draft) -> Option<Case> {
    let script = Script::read(draft.text);
    let query =
        Lowering::default().entry(&script, script.checks().len().checked_sub(1)?).ok()?.query;
    let inputs = sample_inputs(&query, 0);
    Some(Case::new(query, inputs))
}

impl Config {
    /// A case that keeps to this, with every choice from `bytes`. It is for fuzz targets.
    pub fn case(&self, bytes: &mut Unstructured<'_>) -> Case {
        case_within(bytes, u32::MAX, self)
    }
}

/// A case on its own, with every choice from `bytes`. It has at most so many terms, unless it is a source program's.
pub fn case_within(bytes: &mut Unstructured<'_>, most_terms: u32, config: &Config) -> Case {
    let mut dice = Dice(bytes);
    let (profile, ordinal) = (dice.pick(&Profile::Mixed.rota(false)), dice.within(0..=0xffff));
    let mut swarm = Swarm::new(&mut dice, profile);
    swarm.count = swarm.count.min(most_terms);
    case(QueryBuilder::new(dice, swarm), profile, ordinal.into(), &Dictionary::default(), 0, config)
}

fn case(
    terms: QueryBuilder<'_, '_>,
    profile: Profile,
    ordinal: u64,
    corpus: &Dictionary,
    #[cfg_attr(not(feature = "sources"), expect(unused_variables))] int_bits: u8,
    config: &Config,
) -> Case {
    let case = match profile {
        #[cfg(feature = "sources")]
        _ if let Some(language) =
            crate::sources::PROFILES.iter().position(|&other| other == profile) =>
        {
            let choices = terms.dice.0.bytes(terms.dice.0.len()).unwrap_or_default();
            crate::sources::case(&[&[language as u8, int_bits], choices].concat())
        }
        _ => planted(terms, profile, ordinal, corpus, config),
    };
    if config.is_default() { case } else { restricted(case, config, ordinal) }
}

/// A query around the terms of `profile`.
fn planted(
    mut terms: QueryBuilder<'_, '_>,
    profile: Profile,
    ordinal: u64,
    corpus: &Dictionary,
    config: &Config,
) -> Case {
    let is_restricted = !config.is_default();
    if is_restricted {
        terms.swarm.keep_to(config);
    }
    let count = u64::from(terms.swarm.count);
    let mut subjects = match profile {
        Profile::Enumerate => terms.enumerate(ordinal * count..(ordinal + 1) * count),
        Profile::Corpus => {
            let position = terms.dice.within(0..=u32::MAX) as usize % corpus.queries.len();
            terms.mutate(&corpus.queries[position])
        }
        Profile::C => {
            let mut writer = Writer::new(Dice(terms.dice.0), &mut terms.dag, corpus);
            (ordinal * count..(ordinal + 1) * count).map(|position| writer.term(position)).collect()
        }
        _ => {
            let focus = terms.swarm.focus.map(|pair| terms.nest(pair));
            let roots = (0..count)
                .map(|_| if terms.swarm.is_chained { terms.chain() } else { terms.root() });
            focus.into_iter().chain(roots).collect()
        }
    };
    if is_restricted {
        terms.restrict(&mut subjects, config);
    }
    terms.plant(subjects)
}
