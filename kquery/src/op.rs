//! The table of operators.

use std::fmt;

/// What an operator takes and gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// One operand, of the result's width.
    Unary,
    /// Two operands, of the result's width.
    Binary,
    /// Two operands of one width, giving one bit.
    Comparison,
    /// The high part, then the low part.
    Concat,
    /// One operand, of which a range of bits is taken.
    Extract,
    /// One operand, of any width.
    Extension,
    /// A one-bit condition, then two operands of the result's width.
    Select,
    /// An index, then a version.
    Read,
    /// An index, a value, then the older version. The result is a version.
    Write,
}

macro_rules! operators {
    ($($shape:ident: $($name:ident)*;)*) => {
        /// An operator of KQuery. The macros `ReadLSB` and `ReadMSB` stand for their expansions.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Op {
            $($(#[doc = concat!("`", stringify!($name), "`")] $name,)*)*
        }

        impl Op {
            /// Every operator.
            pub const ALL: &[Op] = &[$($(Op::$name,)*)*];

            /// The spelling in KQuery.
            pub fn name(self) -> &'static str {
                match self { $($(Op::$name => stringify!($name),)*)* }
            }

            /// The operator with this spelling.
            pub fn from_name(name: &str) -> Option<Op> {
                match name { $($(stringify!($name) => Some(Op::$name),)*)* _ => None }
            }

            /// The typing rule.
            pub fn shape(self) -> Shape {
                match self { $($(Op::$name)|* => Shape::$shape,)* }
            }
        }
    };
}

operators! {
    Unary: Not Neg NotOptimized;
    Binary: Add Sub Mul UDiv URem SDiv SRem And Or Xor Shl LShr AShr;
    Comparison: Eq Ne Ult Ule Ugt Uge Slt Sle Sgt Sge;
    Concat: Concat;
    Extract: Extract;
    Extension: ZExt SExt;
    Select: Select;
    Read: Read;
    Write: Write;
}

impl Op {
    /// The number of operands.
    pub fn arity(self) -> usize {
        match self.shape() {
            Shape::Unary | Shape::Extract | Shape::Extension => 1,
            Shape::Binary | Shape::Comparison | Shape::Concat | Shape::Read => 2,
            Shape::Select | Shape::Write => 3,
        }
    }

    /// Whether the two operands can change places.
    pub fn commutes(self) -> bool {
        matches!(self, Op::Add | Op::Mul | Op::And | Op::Or | Op::Xor | Op::Eq | Op::Ne)
    }

    /// Whether this is a division or a remainder.
    pub fn divides(self) -> bool {
        matches!(self, Op::UDiv | Op::URem | Op::SDiv | Op::SRem)
    }
}

impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
