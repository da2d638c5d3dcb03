//! The table of operators: SMT-LIB's, and the solvers' own.

use crate::Op;

/// What an operator takes and gives.
#[derive(Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Shape {
    Negation,
    Connective,
    Equality,
    Choice,
    Select,
    Store,
    /// Two arrays, and two of their indices.
    Range,
    /// A bit-vector to one as wide.
    Unary,
    Binary,
    /// Like `Binary`, but with any number of operands, grouped to the left.
    Chain,
    /// A bit-vector to a `Bool`.
    Test,
    Comparison,
    /// A bit-vector to a bit.
    Reduction,
    BitComparison,
    BitChoice,
    Concat,
    Extract,
    Extension,
    Repeat,
    Rotation,
    /// One of a bit-vector's bits, as a `Bool`.
    Bit,
    /// Booleans to a bit-vector, the lowest bit first.
    Assembly,
    /// A bound, on how many Booleans are true.
    Count,
    /// A bound, and a weight for each Boolean.
    Weighing,
}

macro_rules! operators {
    ($($is_standard:literal { $($shape:ident: $($(#[$doc:meta])* $variant:ident $name:literal $(| $alias:literal)*)*;)* })*) => {
        /// An operator of SMT-LIB, or of one solver.
        ///
        /// The operands are `x` and then `y`, and have `w` bits. Arithmetic wraps, and a signed number is in two's complement.
        /// *Indices* are numbers that are part of the operator, such as the ends of a slice.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        pub enum Operator {
            $($($(#[doc = concat!("`", $name, "`:")] $(#[$doc])* $variant,)*)*)*
        }

        impl Operator {
            /// Every operator.
            pub const ALL: &[Operator] = &[$($($(Self::$variant,)*)*)*];

            /// The operator with this spelling.
            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($($($name $(| $alias)* => Some(Self::$variant),)*)*)* _ => None }
            }

            /// All its spellings, the usual one first.
            pub fn spellings(self) -> &'static [&'static str] {
                match self { $($($(Self::$variant => &[$name $(, $alias)*],)*)*)* }
            }

            /// Whether it is a step of a solver's own encoding, which that solver's parser merely lets through.
            pub fn is_internal(self) -> bool {
                use Operator::*;
                matches!(self, BitOf | FromBools | BvIte | UltBit | SltBit)
            }

            /// Whether SMT-LIB 2.6 has it, so that any solver knows it.
            pub fn is_standard(self) -> bool {
                match self { $($($(Self::$variant)|* => $is_standard,)*)* }
            }

            /// What it takes and gives.
            pub fn shape(self) -> Shape {
                match self { $($($(Self::$variant)|* => Shape::$shape,)*)* }
            }
        }
    };
}

operators! {
    true {
        Negation:
            /// the opposite of a Boolean.
            Not "not";
        Connective:
            /// whether both Booleans are true.
            And "and" | "&&"
            /// whether either Boolean is true.
            Or "or" | "||"
            /// whether just one of two Booleans is true.
            Xor "xor"
            /// whether the first Boolean is false, or the second true.
            Implies "=>" | "implies";
        Equality:
            /// `x == y`. Two arrays are equal if all their cells are.
            Equal "=" | "iff" | "equals" | "equiv"
            /// `x != y`, on the same sorts.
            Distinct "distinct";
        Choice:
            /// on a condition and two arms, which may be arrays: the first arm if it is true, and else the second.
            Ite "ite" | "if" | "if_then_else";
        Select:
            /// on an array and an index: the cell.
            Select "select";
        Store:
            /// on an array, an index and a value: the array with that value at that index.
            Store "store";
        Unary:
            /// flips each bit.
            BvNot "bvnot"
            /// `-x`. The least signed number stays as it is.
            Neg "bvneg";
        Chain:
            /// `x & y`
            BvAnd "bvand"
            /// `x | y`
            BvOr "bvor"
            /// `x ^ y`
            BvXor "bvxor"
            /// `!(x ^ y)`
            Xnor "bvxnor"
            /// `x + y`
            Add "bvadd"
            /// `x - y`
            Sub "bvsub"
            /// the low `w` bits of `x * y`.
            Mul "bvmul";
        // Z3 prints the forms with `_i`, and gives them the same values.
        Binary:
            /// `!(x & y)`
            Nand "bvnand"
            /// `!(x | y)`
            Nor "bvnor"
            /// `x << y`. It is 0 if `y` is `w` or more.
            Shl "bvshl"
            /// `x >> y`, filled with zeros. It is 0 if `y` is `w` or more.
            Lshr "bvlshr"
            /// `x >> y`, filled with the sign of `x`. All bits are that sign if `y`, taken as unsigned, is `w` or more.
            Ashr "bvashr"
            /// `x / y`, unsigned. All bits are set if `y` is 0.
            Udiv "bvudiv" | "bvudiv_i"
            /// `x % y`, unsigned. It is `x` if `y` is 0.
            Urem "bvurem" | "bvurem_i"
            /// `x / y`, signed and rounded toward zero. If `y` is 0, it is 1 for a negative `x` and -1 otherwise. The least number by -1 is itself.
            Sdiv "bvsdiv" | "bvsdiv_i"
            /// the signed remainder that has the sign of `x`, as `%` has in Rust. It is `x` if `y` is 0.
            Srem "bvsrem" | "bvsrem_i"
            /// the signed remainder that has the sign of `y`. It is `x` if `y` is 0.
            Smod "bvsmod" | "bvsmod_i";
        Comparison:
            /// `x < y`, unsigned.
            Ult "bvult"
            /// `x <= y`, unsigned.
            Ule "bvule"
            /// `x > y`, unsigned.
            Ugt "bvugt"
            /// `x >= y`, unsigned.
            Uge "bvuge"
            /// `x < y`, signed. At one bit, 1 is -1.
            Slt "bvslt"
            /// `x <= y`, signed.
            Sle "bvsle"
            /// `x > y`, signed.
            Sgt "bvsgt"
            /// `x >= y`, signed.
            Sge "bvsge";
        BitComparison:
            /// `x == y`, as one bit.
            Comp "bvcomp";
        Concat:
            /// the bits of `x`, above those of `y`.
            Concat "concat";
        Extract:
            /// with the indices `[high, low]`: the bits of `x` from `high` down to `low`, both included. The lowest bit is bit 0.
            Extract "extract";
        Extension:
            /// with the index `[extra]`: `x`, with so many zeros above it. There may be none.
            ZeroExtend "zero_extend"
            /// with the index `[extra]`: `x`, with so many copies of its sign above it. There may be none.
            SignExtend "sign_extend";
        Repeat:
            /// with the index `[count]`, which is at least 1: so many copies of `x`, side by side.
            Repeat "repeat";
        Rotation:
            /// with the index `[distance]`: `x`, turned toward its high end by that modulo `w`.
            RotateLeft "rotate_left"
            /// with the index `[distance]`: `x`, turned toward its low end by that modulo `w`.
            RotateRight "rotate_right";
    }
    false {
        // SMT-LIB 2.7
        Test:
            /// whether `x` is the least signed number.
            NegOverflows "bvnego";
        Comparison:
            /// whether `x + y`, unsigned, does not fit `w` bits.
            UaddOverflows "bvuaddo"
            /// whether `x + y`, signed, does not fit `w` bits.
            SaddOverflows "bvsaddo"
            /// whether `x - y`, unsigned, is below zero.
            UsubOverflows "bvusubo"
            /// whether `x - y`, signed, does not fit `w` bits.
            SsubOverflows "bvssubo"
            /// whether `x * y`, unsigned, does not fit `w` bits.
            UmulOverflows "bvumulo"
            /// whether `x * y`, signed, does not fit `w` bits.
            SmulOverflows "bvsmulo"
            /// whether `x` is the least signed number, and `y` is -1. A zero divisor is no overflow.
            SdivOverflows "bvsdivo";
        // Bitwuzla and Boolector, and in part the others
        Reduction:
            /// one bit, which is 1 if any bit of `x` is.
            RedOr "bvredor"
            /// one bit, which is 1 if all bits of `x` are.
            RedAnd "bvredand"
            /// one bit, which is 1 if `x` has an odd number of ones.
            RedXor "bvredxor";
        Unary:
            /// `x + 1`
            Inc "bvinc"
            /// `x - 1`
            Dec "bvdec";
        Binary:
            /// `x`, turned toward its high end by `y` modulo `w`. `y` is unsigned.
            Rol "bvrol" | "ext_rotate_left"
            /// `x`, turned toward its low end by `y` modulo `w`. `y` is unsigned.
            Ror "bvror" | "ext_rotate_right";
        // Z3
        Comparison:
            /// whether `x * y`, unsigned, fits `w` bits.
            UmulFits "bvumul_noovfl"
            /// whether `x * y`, signed, is at most the greatest number.
            SmulFitsAbove "bvsmul_noovfl"
            /// whether `x * y`, signed, is at least the least number.
            SmulFitsBelow "bvsmul_noudfl";
        Bit:
            /// with the index `[bit]`: whether that bit of `x` is 1.
            BitOf "bit2bool" | "@bit";
        Assembly:
            /// on Booleans: one bit for each, of which the first is the lowest.
            FromBools "mkbv" | "@from_bools";
        Count:
            /// with the index `[bound]`, on Booleans: whether at most so many are true.
            AtMost "at-most"
            /// with the index `[bound]`, on Booleans: whether at least so many are true.
            AtLeast "at-least";
        Weighing:
            /// the indices are a bound, and a weight for each Boolean operand: whether the true ones weigh at most the bound.
            WeighsAtMost "pble"
            /// the same, for at least the bound.
            WeighsAtLeast "pbge"
            /// the same, for just the bound.
            WeighsExactly "pbeq";
        // cvc5
        BitChoice:
            /// on a bit and two bit-vectors: the first if the bit is 1, and else the second.
            BvIte "bvite";
        BitComparison:
            /// `x < y`, unsigned, as one bit.
            UltBit "bvultbv"
            /// `x < y`, signed, as one bit.
            SltBit "bvsltbv";
        Range:
            /// on two arrays and two indices: whether they agree from the first index to the second, both included. It is true if the first is the greater.
            EqRange "eqrange";
    }
}

impl Operator {
    /// Its usual spelling.
    pub fn name(self) -> &'static str {
        self.spellings()[0]
    }

    /// KQuery's operator that does the same to bit-vectors, or to Booleans as bits.
    pub fn in_kquery(self) -> Option<Op> {
        let on_bits = self.on_bits();
        Op::ALL.iter().copied().find(|&op| op != Op::NotOptimized && Self::from(op) == on_bits)
    }

    /// The operator that does to bits what this one does to Booleans, or else itself.
    pub fn on_bits(self) -> Self {
        match self {
            Self::Not => Self::BvNot,
            Self::And => Self::BvAnd,
            Self::Or => Self::BvOr,
            Self::Xor => Self::BvXor,
            other => other,
        }
    }

    /// Whether it is a division or a remainder.
    pub fn divides(self) -> bool {
        matches!(self, Self::Udiv | Self::Urem | Self::Sdiv | Self::Srem | Self::Smod)
    }

    /// Whether it takes a multiplier or a divider, which are hard for a solver.
    pub fn multiplies(self) -> bool {
        self.divides() || self.name().contains("mul")
    }

    /// Whether it takes any number of operands.
    pub fn is_variadic(self) -> bool {
        matches!(
            self.shape(),
            Shape::Connective | Shape::Equality | Shape::Chain | Shape::Concat | Shape::Count
        )
    }
}

/// What it is on bit-vectors. `NotOptimized` is an extension by no bits.
impl From<Op> for Operator {
    fn from(op: Op) -> Self {
        use Operator::*;
        match op {
            Op::Not => BvNot,
            Op::Neg => Neg,
            Op::NotOptimized | Op::ZExt => ZeroExtend,
            Op::SExt => SignExtend,
            Op::Extract => Extract,
            Op::Concat => Concat,
            Op::Add => Add,
            Op::Sub => Sub,
            Op::Mul => Mul,
            Op::UDiv => Udiv,
            Op::URem => Urem,
            Op::SDiv => Sdiv,
            Op::SRem => Srem,
            Op::And => BvAnd,
            Op::Or => BvOr,
            Op::Xor => BvXor,
            Op::Shl => Shl,
            Op::LShr => Lshr,
            Op::AShr => Ashr,
            Op::Eq => Equal,
            Op::Ne => Distinct,
            Op::Ult => Ult,
            Op::Ule => Ule,
            Op::Ugt => Ugt,
            Op::Uge => Uge,
            Op::Slt => Slt,
            Op::Sle => Sle,
            Op::Sgt => Sgt,
            Op::Sge => Sge,
            Op::Select => Ite,
            Op::Read => Select,
            Op::Write => Store,
        }
    }
}
