//! The families of cases.

use std::fmt;

use crate::scripts::Theory;

/// A family of cases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// All the others in turn.
    #[default]
    Mixed,
    /// Deep terms on a few operators.
    Swarm,
    /// Many shallow terms, shaped like the left sides of rewrite rules.
    Nested,
    /// Nested terms at and above the widths of machine words.
    Wide,
    /// Sums and products that share their terms.
    Arithmetic,
    /// Reads over writes whose indices may alias.
    Arrays,
    /// Every term of two operators, in turn.
    Enumerate,
    /// Mutants of a corpus of queries.
    Corpus,
    /// Lowered expressions of the interface language Ticc.
    #[cfg(feature = "sources")]
    Ticc,
    /// Lowered expressions of the verification language B3.
    #[cfg(feature = "sources")]
    B3,
    /// Guarded programs on a heap, as a symbolic executor lowers them.
    #[cfg(feature = "sources")]
    Heap,
    /// Instruction fields, encoded and decoded.
    #[cfg(feature = "sources")]
    Fields,
    /// All families of queries in turn, each in its one usual spelling, and no scripts.
    Kquery,
    /// Those queries as scripts, each in some other spelling. A [`Generator`](crate::Generator) gives what they read back as.
    Spellings,
    /// Scripts with what KQuery has no words for, such as equal arrays. A [`Generator`](crate::Generator) gives their checks with that spelt out.
    Scripts,
    /// Small terms as compiled C has them, with the constants that programs use.
    C,
    /// Scripts on floats. KQuery cannot state them, so a [`Generator`](crate::Generator) gives the mixed queries.
    Floats,
    /// Scripts on records, enumerations and recursive datatypes. The same holds for it.
    Datatypes,
    /// Scripts with quantifiers over few values, and with `lambda`. The same holds for it.
    Quantifiers,
}

impl Profile {
    /// Every profile.
    pub const ALL: &[Self] = {
        use Profile::*;
        &[
            Mixed,
            Swarm,
            Nested,
            Wide,
            Arithmetic,
            Arrays,
            Enumerate,
            C,
            Corpus,
            #[cfg(feature = "sources")]
            Ticc,
            #[cfg(feature = "sources")]
            B3,
            #[cfg(feature = "sources")]
            Heap,
            #[cfg(feature = "sources")]
            Fields,
            Kquery,
            Spellings,
            Scripts,
            Floats,
            Datatypes,
            Quantifiers,
        ]
    };

    /// The one that all its scripts are on, if KQuery lacks that.
    #[doc(hidden)]
    pub fn theory(self) -> Option<Theory> {
        match self {
            Self::Floats => Some(Theory::Floats),
            Self::Datatypes => Some(Theory::Datatypes),
            Self::Quantifiers => Some(Theory::Quantifiers),
            _ => None,
        }
    }

    /// The profiles that take turns under this one.
    pub(crate) fn rota(self, has_corpus: bool) -> Vec<Self> {
        use Profile::*;
        let with = |first: Self, second: Self| {
            [
                Nested, Arithmetic, Wide, Swarm, Nested, Arithmetic, Enumerate, first, Swarm,
                Nested, Arithmetic, Wide, C, Arrays, second,
            ]
        };
        #[cfg(feature = "sources")]
        let generated = [with(Ticc, B3), with(Fields, Heap)].concat();
        #[cfg(not(feature = "sources"))]
        let generated = with(Swarm, Arrays).to_vec();
        match (self, has_corpus) {
            (Mixed | Kquery | Spellings, true) => {
                generated.into_iter().flat_map(|profile| [Corpus, profile]).collect()
            }
            (Mixed | Kquery | Spellings | Corpus, false)
            | (Scripts | Floats | Datatypes | Quantifiers, _) => generated,
            _ => vec![self],
        }
    }
}

/// The name on the command line.
impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
