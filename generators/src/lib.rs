//! Well-typed KQuery queries from arbitrary bytes, for campaigns, fuzz targets and `quickcheck`.
//!
//! ```
//! use kqfuzz_generators::Case;
//!
//! let case = Case::seeded(7, 0);
//! let read_back = kquery::parse(&case.query.to_string()).unwrap();
//! assert_eq!(read_back[0].query, case.query);
//! ```

mod equivalents;
mod queries;
mod terms;
mod values;

use std::fmt;

use arbitrary::{Arbitrary, Unstructured};
use kquery::{Inputs, Query};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// A query, and one input to try it on.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Case {
    /// The query.
    pub query: Query,
    /// Values for its cells. In a generated case they often are a counterexample.
    pub inputs: Inputs,
}

impl Case {
    /// A case made elsewhere.
    pub fn new(query: Query, inputs: Inputs) -> Self {
        Self { query, inputs }
    }

    /// The case at `index` of the campaign with this `seed`.
    pub fn seeded(seed: u64, index: u64) -> Self {
        Self::starting_with(&[], random(seed, index))
    }

    /// The case whose first choices are `bytes`, and whose others are random.
    fn starting_with(bytes: &[u8], mut random: ChaCha8Rng) -> Self {
        let mut rest = [0; 4096];
        random.fill_bytes(&mut rest);
        let bytes = [bytes, &rest].concat();
        queries::case(&mut Unstructured::new(&bytes)).expect("every string of bytes is a case")
    }
}

/// Values for the cells that `query` reads: often boundaries, or the query's own constants.
pub fn sample_inputs(query: &Query, seed: u64) -> Inputs {
    let mut random = random(seed, u64::MAX);
    let mut known = values::constants_of(query);
    let evaluation = query.evaluate_with(|array, _| {
        let mut bytes = vec![0; 16 + array.range() as usize / 8];
        random.fill_bytes(&mut bytes);
        values::input(&mut Unstructured::new(&bytes), array.range(), &mut known)
    });
    evaluation.inputs().clone()
}

fn random(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream(stream);
    random
}

impl<'a> Arbitrary<'a> for Case {
    fn arbitrary(u: &mut Unstructured<'a>) -> arbitrary::Result<Self> {
        queries::case(u)
    }

    /// libFuzzer starts with a few bytes, which alone would make only trivial queries.
    fn arbitrary_take_rest(u: Unstructured<'a>) -> arbitrary::Result<Self> {
        let bytes = u.take_rest();
        let seed =
            bytes.iter().fold(0u64, |seed, &byte| seed.wrapping_mul(257).wrapping_add(byte.into()));
        Ok(Self::starting_with(bytes, random(seed, 0)))
    }
}

impl quickcheck::Arbitrary for Case {
    fn arbitrary(g: &mut quickcheck::Gen) -> Self {
        let mut number = || <u64 as quickcheck::Arbitrary>::arbitrary(g);
        Self::seeded(number(), number())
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
