//! A room for each theory: its values, and what its operators take and give, by SMT-LIB's definitions.
//!
//! This judges the solvers, so it shares nothing with what spells operators out for them.
//! KQuery can state the [`Operator`]s of logic, bit-vectors and arrays. Those of the other theories are [`Builtin`]s.

pub mod arrays;
pub mod bits;
pub mod datatypes;
pub mod floats;
pub mod logic;
pub mod numbers;

use std::fmt;

use self::datatypes::DataOperator;
use self::floats::FloatOperator;
use self::numbers::NumberOperator;
use super::{Operator, Shape, Sort, Value};

/// Declares a theory's operators, each with its spellings.
macro_rules! named {
    ($(#[$doc:meta])* $type:ident { $($variant:ident $name:literal $(| $alias:literal)*)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $type {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl $type {
            /// Every one.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The one with this spelling.
            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name $(| $alias)* => Some(Self::$variant),)* _ => None }
            }

            /// Its usual spelling.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }
    };
}
use named;

/// The sorts that the operands must have, and the result's.
type Signature = (Vec<Sort>, Sort);

/// Gives what the solver has chosen where the standard leaves a result open. It takes what is chosen, in words, and its sort.
type Choice<'a> = &'a mut dyn FnMut(&dyn fmt::Display, &Sort) -> Option<Value>;

/// An operator that KQuery cannot state, with its indices. It displays as SMT-LIB.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    /// On floats.
    Float(FloatOperator, Box<[u32]>),
    /// On integers and reals.
    Number(NumberOperator, Box<[u32]>),
    /// One that a datatype brings.
    Data(Box<DataOperator>),
}

impl Builtin {
    /// The one with this spelling that needs no declaration.
    pub fn named(name: &str, indices: &[u32]) -> Option<Self> {
        let float = FloatOperator::from_name(name).map(|one| Self::Float(one, indices.into()));
        float.or_else(|| Some(Self::Number(NumberOperator::from_name(name)?, indices.into())))
    }

    /// Its usual spelling, without indices. A datatype's is the kind of operator, since its names are the script's own.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Float(operator, _) => operator.name(),
            Self::Number(operator, _) => operator.name(),
            Self::Data(operator) => operator.kind(),
        }
    }

    /// `None` if it takes no operands like these.
    pub(super) fn signature(&self, sorts: &[Sort]) -> Option<Signature> {
        match self {
            Self::Float(operator, indices) => operator.signature(indices, sorts),
            Self::Number(operator, indices) => operator.signature(indices, sorts),
            Self::Data(operator) => operator.signature(),
        }
    }

    pub(super) fn apply(&self, args: &[Value], sort: &Sort, open: Choice<'_>) -> Option<Value> {
        match self {
            Self::Float(operator, _) => floats::apply(*operator, args, sort, open),
            Self::Number(operator, indices) => numbers::apply(*operator, indices, args, sort, open),
            Self::Data(operator) => operator.apply(args, sort, open),
        }
    }
}

impl fmt::Display for Builtin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Float(_, indices) | Self::Number(_, indices) => {
                write_indexed(self.name(), indices, f)
            }
            Self::Data(operator) => operator.fmt(f),
        }
    }
}

pub fn write_indexed(name: &str, indices: &[u32], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    if indices.is_empty() {
        return f.write_str(name);
    }
    write!(f, "(_ {name}")?;
    indices.iter().try_for_each(|index| write!(f, " {index}"))?;
    f.write_str(")")
}

/// The theories that KQuery can state.
enum Basic {
    Logic,
    Bits,
    Arrays,
}

impl Operator {
    fn theory(self) -> Basic {
        use Shape::*;
        match self.shape() {
            Negation | Connective | Equality | Choice | Count | Weighing => Basic::Logic,
            Select | Store | Range => Basic::Arrays,
            Unary | Binary | Chain | Test | Comparison | Reduction | BitComparison | BitChoice
            | Concat | Extract | Extension | Repeat | Rotation | Bit | Assembly => Basic::Bits,
        }
    }

    /// `None` if it takes no operands like these. The error is a width that cannot be.
    pub(super) fn signature(
        self,
        indices: &[u32],
        sorts: &[Sort],
    ) -> Result<Option<Signature>, String> {
        match self.theory() {
            Basic::Logic => Ok(logic::signature(self, indices, sorts)),
            Basic::Bits => bits::signature(self, indices, sorts),
            Basic::Arrays => Ok(arrays::signature(self, indices, sorts)),
        }
    }

    pub(super) fn apply(
        self,
        indices: &[u32],
        args: &[Option<&Value>],
        sort: &Sort,
    ) -> Option<Value> {
        match self.theory() {
            Basic::Logic => logic::apply(self, indices, args),
            Basic::Bits => bits::apply(self, indices, args, sort),
            Basic::Arrays => arrays::apply(self, args),
        }
    }
}
