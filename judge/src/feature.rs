//! What a case has in it, in a few words of either language. Findings are named and compared by these.

use std::fmt;

use kquery::Op;
use kquery::script::{Builtin, FloatOperator, NumberOperator, Operator};

type Spelling = &'static str;

/// It is stored as the word that it displays as.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(from = "String", into = "String"))]
pub enum Feature {
    /// With the spelling that the case has.
    Operator(Operator, Spelling),
    EqualArrays,
    ConstantArrays,
    Functions,
    /// A command, or a word of another theory.
    Word(String),
    /// An option as `name=value`, a flag of the command, or a step of a tactic as `tactic=name`.
    Setting(String),
}

const THEORIES: [(Feature, &str); 3] = [
    (Feature::EqualArrays, "equal arrays"),
    (Feature::ConstantArrays, "constant arrays"),
    (Feature::Functions, "functions"),
];

impl Feature {
    /// In its usual spelling, so that equal operators are equal.
    pub fn plain(&self) -> Self {
        self.operator().map_or(self.clone(), Self::from)
    }

    /// Solvers make sums of differences and negations, and one ordering of the others, before anything else.
    pub fn family(&self) -> Self {
        use Operator::*;
        match self.operator() {
            Some(Sub | Neg) => Add.into(),
            Some(Ule | Ugt | Uge) => Ult.into(),
            Some(Sle | Sgt | Sge) => Slt.into(),
            Some(Ror) => Rol.into(),
            _ => self.plain(),
        }
    }

    pub fn operator(&self) -> Option<Operator> {
        if let Feature::Operator(operator, _) = self { Some(*operator) } else { None }
    }

    pub fn setting(&self) -> Option<&str> {
        if let Feature::Setting(setting) = self { Some(setting) } else { None }
    }

    /// Whether it is an operator on floats or numbers.
    pub fn is_builtin(&self) -> bool {
        matches!(self, Feature::Word(word) if Builtin::named(word, &[]).is_some())
    }

    /// Whether it only compares, classifies or writes down a value, as a case does to fix its inputs.
    pub fn only_bounds(&self) -> bool {
        use FloatOperator as F;
        use NumberOperator as N;
        let Feature::Word(word) = self else {
            return matches!(self.family().operator(), Some(Operator::Ult | Operator::Slt));
        };
        match Builtin::named(word, &[]) {
            Some(Builtin::Float(F::Leq | F::Lt | F::Geq | F::Gt | F::Eq | F::Assemble, _)) => true,
            Some(Builtin::Float(operator, _)) => operator.name().starts_with("fp.is"),
            Some(Builtin::Number(operator, _)) => {
                matches!(operator, N::Lt | N::Leq | N::Gt | N::Geq)
            }
            Some(Builtin::Data(_)) | None => false,
        }
    }

    /// Whether it is an operator that SMT-LIB 2.6 does not have.
    pub fn is_private(&self) -> bool {
        self.operator().is_some_and(|operator| !operator.is_standard())
    }
}

/// How the setting for a step of a tactic starts.
pub const TACTIC: &str = "tactic=";

/// Whether a setting goes on the solver's command line.
pub fn is_flag(setting: &str) -> bool {
    setting.starts_with('-')
}

pub fn flags_among(settings: &[String]) -> Vec<String> {
    settings.iter().filter(|setting| is_flag(setting)).cloned().collect()
}

/// Whether a setting turns something on. A number does if it picks an engine.
pub fn turns_on(setting: &str) -> bool {
    setting.split_once('=').map_or(is_flag(setting), |(name, value)| {
        !["false", "none"].contains(&value)
            && (value.parse::<u32>().is_err() || name.ends_with(".solver"))
    })
}

/// Whether a setting only allows a request, or a later step.
pub fn only_allows(setting: &str) -> bool {
    setting.starts_with("produce-")
        || ["incremental=true", "tactic=simplify", "tactic=smt"].contains(&setting)
}

impl From<Operator> for Feature {
    fn from(operator: Operator) -> Self {
        Feature::Operator(operator, operator.name())
    }
}

impl From<Op> for Feature {
    fn from(op: Op) -> Self {
        Feature::Operator(op.into(), op.name())
    }
}

impl From<String> for Feature {
    fn from(word: String) -> Self {
        let spelt = |operator: Operator| {
            Some(Feature::Operator(
                operator,
                operator.spellings().iter().find(|&&own| own == word)?,
            ))
        };
        let theory = THEORIES.into_iter().find(|theory| theory.1 == word).map(|theory| theory.0);
        let known =
            Operator::from_name(&word).and_then(spelt).or(Op::from_name(&word).map(Self::from));
        known.or(theory).unwrap_or_else(|| match word.split_once('=') {
            Some((name, value)) if !name.is_empty() && !value.is_empty() => Feature::Setting(word),
            _ if word.len() > 1 && is_flag(&word) => Feature::Setting(word),
            _ => Feature::Word(word),
        })
    }
}

impl From<Feature> for String {
    fn from(feature: Feature) -> Self {
        feature.to_string()
    }
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Feature::Operator(_, spelling) => spelling,
            Feature::Word(word) | Feature::Setting(word) => word,
            theory => THEORIES.iter().find(|own| own.0 == *theory).map_or("", |own| own.1),
        })
    }
}
