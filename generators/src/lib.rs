#![doc = include_str!("../README.md")]

mod arrays;
mod builder;
mod config;
mod dice;
mod editing;
mod enumeration;
mod equivalents;
mod generator;
mod leaves;
mod operands;
mod planting;
mod profile;
mod relatives;
mod restrict;
mod swarm;
mod values;
// For the harness. They are not part of the public interface, and may change.
#[doc(hidden)]
pub mod c;
#[doc(hidden)]
pub mod circuit;
#[doc(hidden)]
pub mod coverage;
#[doc(hidden)]
pub mod klee;
#[doc(hidden)]
pub mod minimize;
#[doc(hidden)]
pub mod mutation;
#[doc(hidden)]
pub mod scripts;
#[cfg(feature = "sources")]
#[doc(hidden)]
pub mod sources;

use std::cell::RefCell;
use std::fmt;

use arbitrary::{Arbitrary, Unstructured};
use kquery::{Inputs, Query, Verdict};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

pub use self::config::{Config, Extra};
use self::dice::Dice;
pub use self::generator::Generator;
pub use self::profile::Profile;
use self::values::Landmark;

#[doc(hidden)]
pub const SOURCE_DIGEST: &str = env!("SOURCE_DIGEST");

/// So many bytes are enough for the choices of a case.
const CHOICES: usize = 16_000;

/// A query, and one input to try it on.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Case {
    /// The query.
    pub query: Query,
    /// Values for its cells. In a generated case they often are a counterexample.
    pub inputs: Inputs,
    /// The verdict, if the query was built to have one.
    pub planted: Option<Verdict>,
    #[cfg(feature = "sources")]
    #[doc(hidden)]
    pub source: Option<std::sync::Arc<sources::Program>>,
}

/// What an evaluator knows of a check.
#[doc(hidden)]
pub enum Truth<Model> {
    Satisfied(Model),
    /// It has tried all inputs, which are so many.
    NoneAmong(u64),
    Open,
}

impl Case {
    /// A case made elsewhere.
    pub fn new(query: Query, inputs: Inputs) -> Self {
        Self {
            query,
            inputs,
            planted: None,
            #[cfg(feature = "sources")]
            source: None,
        }
    }

    /// The case at `index` of the default campaign with this `seed`. See [`Generator::case`].
    pub fn seeded(seed: u64, index: u64) -> Self {
        thread_local! {
            /// A case depends on those before it, which a loop over indices should make only once.
            static LATEST: RefCell<Option<Generator>> = const { RefCell::new(None) };
        }
        LATEST.with_borrow_mut(|latest| {
            latest.take_if(|generator| generator.seed != seed);
            latest
                .get_or_insert_with(|| Generator::new(seed, Profile::Mixed, Vec::new()))
                .case(index)
        })
    }

    /// A case that asks for the value of every term of this one, since a wrong value seldom reaches the verdict.
    #[doc(hidden)]
    pub fn each_term(&self) -> Self {
        let dag = self.query.dag();
        let terms = dag.ids().filter(|&id| dag.op(id).is_some() && dag.root(id).is_none());
        Self::new(Query::asking_for(dag, terms.collect()), self.inputs.clone())
    }

    /// The case whose first choices are `bytes`, and whose others are random.
    fn starting_with(bytes: &[u8], seed: u64) -> Self {
        let rest = random_bytes(seed, 0, CHOICES);
        let choices = [bytes, rest.get(bytes.len()..).unwrap_or_default()].concat();
        Config::default().case(&mut Unstructured::new(&choices))
    }
}

/// Values for the cells that `query` reads: often boundaries, or the query's own constants.
pub fn sample_inputs(query: &Query, seed: u64) -> Inputs {
    let mut random = random(seed, u64::MAX);
    let mut known = values::constants_of(query);
    let evaluation = query.evaluate_with(|array, _| {
        let mut bytes = vec![0; 24 + array.range() as usize / 8];
        random.fill_bytes(&mut bytes);
        let mut bytes = Unstructured::new(&bytes);
        values::input(&mut Dice(&mut bytes), array.range(), Landmark::ALL, &mut known)
    });
    evaluation.inputs().clone()
}

fn random(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(stream);
    random
}

fn random_bytes(seed: u64, stream: u64, count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    random(seed, stream).fill_bytes(&mut bytes);
    bytes
}

impl<'a> Arbitrary<'a> for Case {
    fn arbitrary(u: &mut Unstructured<'a>) -> arbitrary::Result<Self> {
        Ok(Config::default().case(u))
    }

    /// libFuzzer starts with a few bytes, which alone would make only trivial queries. The choices after them are always the same.
    fn arbitrary_take_rest(u: Unstructured<'a>) -> arbitrary::Result<Self> {
        Ok(Self::starting_with(u.take_rest(), 0))
    }
}

#[cfg(feature = "quickcheck")]
impl quickcheck::Arbitrary for Case {
    fn arbitrary(g: &mut quickcheck::Gen) -> Self {
        Self::starting_with(&[], quickcheck::Arbitrary::arbitrary(g))
    }

    /// The steps of [`Case::minimize`]. Each leads to a smaller case that is well typed.
    fn shrink(&self) -> Box<dyn Iterator<Item = Self>> {
        Box::new(self.smaller_cases())
    }
}

/// KQuery text, because that is what a failing property or fuzz target prints.
impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.query)?;
        self.inputs
            .cells()
            .try_for_each(|(array, index, value)| writeln!(f, "# {array}[{index}] = {value}"))
    }
}
