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
    ($($shape:ident: $($(#[$doc:meta])* $name:ident)*;)*) => {
        /// An operator of KQuery. The macros `ReadLSB` and `ReadMSB` stand for their expansions.
        ///
        /// The operands are `x` and then `y`, and have `w` bits. Arithmetic wraps, and a signed number is in two's complement.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Op {
            $($($(#[$doc])* $name,)*)*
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
    Unary:
        /// Flips each bit.
        Not
        /// `-x`. The least signed number stays as it is.
        Neg
        /// `x` itself. It keeps KLEE from rewriting what is above.
        NotOptimized;
    Binary:
        /// `x + y`
        Add
        /// `x - y`
        Sub
        /// The low `w` bits of `x * y`.
        Mul
        /// `x / y`, unsigned. All bits are set if `y` is 0.
        UDiv
        /// `x % y`, unsigned. It is `x` if `y` is 0.
        URem
        /// `x / y`, signed and rounded toward zero. If `y` is 0, it is 1 for a negative `x` and -1 otherwise. The least number by -1 is itself.
        SDiv
        /// The remainder of `SDiv`, which has the sign of `x`. It is `x` if `y` is 0.
        SRem
        /// `x & y`
        And
        /// `x | y`
        Or
        /// `x ^ y`
        Xor
        /// `x << y`. It is 0 if `y` is `w` or more.
        Shl
        /// `x >> y`, filled with zeros. It is 0 if `y` is `w` or more.
        LShr
        /// `x >> y`, filled with the sign of `x`. All bits are that sign if `y`, taken as unsigned, is `w` or more.
        AShr;
    Comparison:
        /// `x == y`
        Eq
        /// `x != y`
        Ne
        /// `x < y`, unsigned.
        Ult
        /// `x <= y`, unsigned.
        Ule
        /// `x > y`, unsigned.
        Ugt
        /// `x >= y`, unsigned.
        Uge
        /// `x < y`, signed. At one bit, 1 is -1.
        Slt
        /// `x <= y`, signed.
        Sle
        /// `x > y`, signed.
        Sgt
        /// `x >= y`, signed.
        Sge;
    Concat:
        /// The bits of `x`, above those of `y`.
        Concat;
    Extract:
        /// As many bits of `x` as the result has, from an offset upward. The lowest bit has the offset 0.
        Extract;
    Extension:
        /// `x`, with zeros above it. To the same or fewer bits, it is the low bits.
        ZExt
        /// `x`, with copies of its sign above it. To the same or fewer bits, it is the low bits.
        SExt;
    Select:
        /// On a bit and two arms: the first arm if the bit is 1, and else the second.
        Select;
    Read:
        /// On an index and a version of an array: the cell. One past the declared size is an input like any other.
        Read;
    Write:
        /// On an index, a value and a version: the version with that value at that index.
        Write;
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
