//! SMT-LIB scripts: new ones, other spellings of queries, and mutants of real ones.
//!
//! ```
//! use kqfuzz_generators::scripts::{Vocabulary, generate};
//!
//! let draft = generate(7, 0, &Vocabulary::common());
//! assert!(kquery::script::Script::read(draft.text).faults().is_empty());
//! ```

mod batch;
mod builder;
mod mutation;
mod open_results;
mod operands;
mod planting;
mod plots;
mod print;
mod queries;
mod rewrites;
mod session;
mod small;
mod swarm;
mod synonyms;
mod terms;
mod theories;
mod vocabulary;
mod witness;

use std::sync::Arc;

use arbitrary::Unstructured;
use kquery::script::{Model, Script};

pub use self::batch::{Batch, Tie, copy};
use self::builder::Builder;
pub use self::open_results::with_open_results;
pub use self::small::SmallTerms;
use self::swarm::ScriptSwarm;
pub use self::theories::{Theory, edgy_float, single_operations};
pub use self::vocabulary::Vocabulary;
pub use self::witness::{conditions, has_foreign_term, is_planted, or_zero, sample, search};
use crate::dice::Dice;
use crate::{CHOICES, Case, random_bytes};

/// So many scripts are made in search of one that keeps to a `Config`.
const ATTEMPTS: u64 = 200;

/// A script, and the inputs that show what matters about it.
#[derive(Clone)]
pub struct ScriptCase {
    pub script: Arc<Script>,
    pub model: Model,
}

impl ScriptCase {
    pub fn read(text: impl Into<String>, model: &Model) -> Self {
        Self { script: Script::read(text).into(), model: model.clone() }
    }
}

/// A script that sets none of a solver's own options yet.
pub struct Draft {
    /// One command a line.
    pub text: String,
    /// It satisfies the checks that were planted.
    pub model: Model,
}

/// The script at `index` of the campaign with this `seed`, for a solver that knows `vocabulary`.
pub fn generate(seed: u64, index: u64, vocabulary: &Vocabulary) -> Draft {
    draft(seed, index, vocabulary, |dice| Builder::new(dice, vocabulary).session(index))
}

/// The same on a `theory`, which the vocabulary must have.
pub fn generate_on(theory: Theory, seed: u64, index: u64, vocabulary: &Vocabulary) -> Draft {
    draft(seed, index, vocabulary, |mut dice| {
        let swarm = ScriptSwarm::on_theory(theory, &mut dice, vocabulary);
        Builder::with_swarm(dice, vocabulary, swarm).theory_session(index)
    })
}

/// The query of `case`, or what its terms come to on its input, in one of many spellings.
pub fn respell(case: &Case, seed: u64, index: u64, vocabulary: &Vocabulary) -> Draft {
    draft(seed, index, vocabulary, |dice| Builder::new(dice, vocabulary).respell(case))
}

/// One of the scripts of `corpus`, changed in a few places. A new script stands in for one that the user's `Config` rules out.
pub fn mutate(corpus: &[Script], seed: u64, index: u64, vocabulary: &Vocabulary) -> Draft {
    draft(seed, index, vocabulary, |mut dice| {
        let script = &corpus[dice.within(0..=u32::MAX) as usize % corpus.len()];
        if vocabulary.config().is_some_and(|config| !config.admits_script(script)) {
            return Builder::new(dice, vocabulary).session(index);
        }
        Draft { text: mutation::mutant(script, &mut dice, vocabulary), model: Model::new() }
    })
}

/// About `count` new terms for the rewriter of a solver that knows `vocabulary`.
pub fn batch(count: usize, seed: u64, index: u64, vocabulary: &Vocabulary) -> Batch {
    with_dice_for(count, seed, index, vocabulary, |dice| {
        let mut builder = Builder::new(dice, vocabulary);
        Batch { roots: builder.small_terms(count), terms: builder.terms }
    })
}

/// Up to `count` mutants of one term of each of `parents`, which may get parts of `donor`. Of an empty parent they are new terms.
pub fn mutants(
    parents: &[Batch],
    donor: Option<&Batch>,
    count: usize,
    (seed, index): (u64, u64),
    vocabulary: &Vocabulary,
) -> Batch {
    with_dice_for(count * parents.len(), seed, index, vocabulary, |dice| {
        let mut builder = Builder::new(dice, vocabulary);
        let roots =
            parents.iter().flat_map(|parent| builder.mutants(parent, donor, count)).collect();
        Batch { terms: builder.terms, roots }
    })
}

fn with_dice_for(
    terms: usize,
    seed: u64,
    index: u64,
    vocabulary: &Vocabulary,
    make: impl FnOnce(Dice<'_, '_>) -> Batch,
) -> Batch {
    let bytes = random_bytes(seed.rotate_left(20), index, 400 * (terms + 1));
    let Batch { terms, mut roots } = make(Dice(&mut Unstructured::new(&bytes)));
    if let Some(config) = vocabulary.config() {
        roots.retain(|&root| config.admits_terms(&terms, [root]));
    }
    Batch { terms, roots }
}

/// The vocabulary steers the choices toward the user's `Config`, but planting and near copies may still stray from it.
/// Then they are made again, and in the end a query stands in for the script.
fn draft(
    seed: u64,
    index: u64,
    vocabulary: &Vocabulary,
    make: impl Fn(Dice<'_, '_>) -> Draft,
) -> Draft {
    // A script's choices are not those of the query at the same index.
    let bytes = |attempt: u64| random_bytes(!seed ^ attempt << 56, index, CHOICES);
    let attempt = |attempt: u64| make(Dice(&mut Unstructured::new(&bytes(attempt))));
    let Some(config) = vocabulary.config() else { return attempt(0) };
    let is_admitted = |draft: &Draft| config.admits_script(&Script::read(draft.text.as_str()));
    (0..ATTEMPTS).map(attempt).find(is_admitted).unwrap_or_else(|| Draft {
        text: config.case(&mut Unstructured::new(&bytes(0))).query.to_smt2(),
        model: Model::new(),
    })
}
