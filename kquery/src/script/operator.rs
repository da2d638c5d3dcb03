//! The table of operators: SMT-LIB's, and the solvers' own.

use serde::{Deserialize, Serialize};

use super::Sort;
use super::value::checked_width;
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
    ($($is_standard:literal { $($shape:ident: $($variant:ident $name:literal $(| $alias:literal)*)*;)* })*) => {
        /// An operator of SMT-LIB, or of one solver.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum Operator {
            $($($(#[doc = $name] $variant,)*)*)*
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
        Negation: Not "not";
        Connective: And "and" | "&&" Or "or" | "||" Xor "xor" Implies "=>" | "implies";
        Equality: Equal "=" | "iff" | "equals" | "equiv" Distinct "distinct";
        Choice: Ite "ite" | "if" | "if_then_else";
        Select: Select "select";
        Store: Store "store";
        Unary: BvNot "bvnot" Neg "bvneg";
        Chain: BvAnd "bvand" BvOr "bvor" BvXor "bvxor" Xnor "bvxnor" Add "bvadd" Sub "bvsub" Mul "bvmul";
        // Z3 prints the forms with `_i`, and gives them the same values.
        Binary: Nand "bvnand" Nor "bvnor" Shl "bvshl" Lshr "bvlshr" Ashr "bvashr"
            Udiv "bvudiv" | "bvudiv_i" Urem "bvurem" | "bvurem_i"
            Sdiv "bvsdiv" | "bvsdiv_i" Srem "bvsrem" | "bvsrem_i" Smod "bvsmod" | "bvsmod_i";
        Comparison: Ult "bvult" Ule "bvule" Ugt "bvugt" Uge "bvuge"
            Slt "bvslt" Sle "bvsle" Sgt "bvsgt" Sge "bvsge";
        BitComparison: Comp "bvcomp";
        Concat: Concat "concat";
        Extract: Extract "extract";
        Extension: ZeroExtend "zero_extend" SignExtend "sign_extend";
        Repeat: Repeat "repeat";
        Rotation: RotateLeft "rotate_left" RotateRight "rotate_right";
    }
    false {
        // SMT-LIB 2.7
        Test: NegOverflows "bvnego";
        Comparison: UaddOverflows "bvuaddo" SaddOverflows "bvsaddo" UsubOverflows "bvusubo"
            SsubOverflows "bvssubo" UmulOverflows "bvumulo" SmulOverflows "bvsmulo" SdivOverflows "bvsdivo";
        // Bitwuzla and Boolector, and in part the others
        Reduction: RedOr "bvredor" RedAnd "bvredand" RedXor "bvredxor";
        Unary: Inc "bvinc" Dec "bvdec";
        Binary: Rol "bvrol" | "ext_rotate_left" Ror "bvror" | "ext_rotate_right";
        // Z3
        Comparison: UmulFits "bvumul_noovfl" SmulFitsAbove "bvsmul_noovfl" SmulFitsBelow "bvsmul_noudfl";
        Bit: BitOf "bit2bool" | "@bit";
        Assembly: FromBools "mkbv" | "@from_bools";
        Count: AtMost "at-most" AtLeast "at-least";
        Weighing: WeighsAtMost "pble" WeighsAtLeast "pbge" WeighsExactly "pbeq";
        // cvc5
        BitChoice: BvIte "bvite";
        BitComparison: UltBit "bvultbv" SltBit "bvsltbv";
        Range: EqRange "eqrange";
    }
}

impl Operator {
    /// Its usual spelling.
    pub fn name(self) -> &'static str {
        self.spellings()[0]
    }

    /// Whether it is a division or a remainder.
    pub fn divides(self) -> bool {
        matches!(self, Self::Udiv | Self::Urem | Self::Sdiv | Self::Srem | Self::Smod)
    }

    /// Whether it takes any number of operands.
    pub fn is_variadic(self) -> bool {
        matches!(
            self.shape(),
            Shape::Connective | Shape::Equality | Shape::Chain | Shape::Concat | Shape::Count
        )
    }

    /// The sorts that operands like these must have, and the result's. `None` if it takes no such operands.
    pub(super) fn signature(
        self,
        indices: &[u32],
        sorts: &[Sort],
    ) -> Result<Option<(Vec<Sort>, Sort)>, String> {
        use Sort::{Bits, Bool, Unknown};
        // Boolector takes a Boolean for a bit.
        let vector = |sort: &Sort| match sort {
            Bool => Some(Bits(1)),
            Bits(_) | Unknown => Some(sort.clone()),
            _ => None,
        };
        let common = |sorts: &[Sort]| {
            sorts.iter().find(|&sort| *sort != Unknown).cloned().unwrap_or(Unknown)
        };
        let all = |sort: Sort, result: Sort| Some((vec![sort; sorts.len()], result));
        let on_vectors =
            |result: &dyn Fn(u32) -> Result<Sort, String>, otherwise: Sort| -> Result<_, String> {
                Ok(match vector(&common(sorts)) {
                    Some(Bits(width)) => all(Bits(width), result(width)?),
                    unknown => unknown.and_then(|sort| all(sort, otherwise)),
                })
            };
        let bits = |width: u64| checked_width(width).map(Bits);
        Ok(match (self.shape(), indices, sorts) {
            (Shape::Negation, [], [_])
            | (Shape::Connective, [], [_, ..])
            | (Shape::Count, [_], [_, ..]) => all(Bool, Bool),
            (Shape::Connective, [], []) if self != Self::Implies => all(Bool, Bool),
            (Shape::Weighing, [_, weights @ ..], [_, ..]) if weights.len() == sorts.len() => {
                all(Bool, Bool)
            }
            (Shape::Equality, [], [_, ..]) => all(common(sorts), Bool),
            (Shape::Choice | Shape::BitChoice, [], [_, arms @ ..]) if arms.len() == 2 => {
                let (condition, arm) = if self == Self::Ite {
                    (Bool, Some(common(arms)))
                } else {
                    (Bits(1), vector(&common(arms)))
                };
                arm.map(|arm| (vec![condition, arm.clone(), arm.clone()], arm))
            }
            (Shape::Select, [], [array @ Sort::Array(parts), _]) => {
                Some((vec![array.clone(), parts[0].clone()], parts[1].clone()))
            }
            (Shape::Store, [], [array @ Sort::Array(parts), _, _]) => {
                Some((vec![array.clone(), parts[0].clone(), parts[1].clone()], array.clone()))
            }
            (Shape::Range, [], [array @ Sort::Array(parts), _, _, _]) => {
                Some((vec![array.clone(), array.clone(), parts[0].clone(), parts[0].clone()], Bool))
            }
            (Shape::Assembly, [], [_, ..]) => all(Bool, bits(sorts.len() as u64)?),
            (Shape::Concat, [], [_, ..]) => {
                match sorts.iter().map(vector).collect::<Option<Vec<_>>>() {
                    Some(parts) => {
                        let width = parts
                            .iter()
                            .map(|part| part.width().map(u64::from))
                            .sum::<Option<u64>>();
                        Some((parts, width.map_or(Ok(Unknown), bits)?))
                    }
                    None => None,
                }
            }
            (Shape::Unary, [], [_])
            | (Shape::Binary, [], [_, _])
            | (Shape::Chain, [], [_, ..])
            | (Shape::Rotation, [_], [_]) => on_vectors(&|width| Ok(Bits(width)), Unknown)?,
            (Shape::Test, [], [_]) | (Shape::Comparison, [], [_, _]) => {
                on_vectors(&|_| Ok(Bool), Bool)?
            }
            (Shape::Reduction, [], [_]) | (Shape::BitComparison, [], [_, _]) => {
                on_vectors(&|_| Ok(Bits(1)), Bits(1))?
            }
            (Shape::Extension, &[extra], [_]) => {
                on_vectors(&|width| bits(u64::from(width) + u64::from(extra)), Unknown)?
            }
            (Shape::Repeat, &[count], [_]) => {
                on_vectors(&|width| bits(u64::from(width) * u64::from(count)), Unknown)?
            }
            (Shape::Extract, &[high, low], [_]) => {
                let slice = |width| match low <= high && high < width {
                    true => Ok(Bits(high - low + 1)),
                    false => {
                        Err(format!("a term of {width} bits has no bits {high} down to {low}"))
                    }
                };
                on_vectors(&slice, slice(crate::MAX_WIDTH).unwrap_or(Unknown))?
            }
            (Shape::Bit, &[bit], [_]) => {
                let lack = |width| format!("a term of {width} bits has no bit {bit}");
                on_vectors(&|width| if bit < width { Ok(Bool) } else { Err(lack(width)) }, Bool)?
            }
            _ => None,
        })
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
