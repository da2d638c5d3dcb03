//! The operators on floats, and what they take and give.

use super::Format;
use crate::script::Sort;
use crate::script::theory::bits::checked_width;
use crate::script::theory::{Signature, named};

named! {
    /// An operator of SMT-LIB's FloatingPoint, or Z3's `fp.to_ieee_bv`.
    FloatOperator {
        Assemble "fp"
        Nan "NaN"
        PlusInfinity "+oo"
        MinusInfinity "-oo"
        PlusZero "+zero"
        MinusZero "-zero"
        Abs "fp.abs"
        Neg "fp.neg"
        Add "fp.add"
        Sub "fp.sub"
        Mul "fp.mul"
        Div "fp.div"
        Fma "fp.fma"
        Sqrt "fp.sqrt"
        Rem "fp.rem"
        RoundToIntegral "fp.roundToIntegral"
        Min "fp.min"
        Max "fp.max"
        Leq "fp.leq"
        Lt "fp.lt"
        Geq "fp.geq"
        Gt "fp.gt"
        Eq "fp.eq"
        IsNormal "fp.isNormal"
        IsSubnormal "fp.isSubnormal"
        IsZero "fp.isZero"
        IsInfinite "fp.isInfinite"
        IsNan "fp.isNaN"
        IsNegative "fp.isNegative"
        IsPositive "fp.isPositive"
        ToFloat "to_fp"
        UnsignedToFloat "to_fp_unsigned"
        ToUnsigned "fp.to_ubv"
        ToSigned "fp.to_sbv"
        ToReal "fp.to_real"
        ToEncoding "fp.to_ieee_bv" | "to_ieee_bv"
    }
}

impl FloatOperator {
    /// Whether it only writes a value down.
    pub fn is_literal(self) -> bool {
        use FloatOperator::*;
        matches!(self, Assemble | Nan | PlusInfinity | MinusInfinity | PlusZero | MinusZero)
    }

    pub(in crate::script::theory) fn signature(
        self,
        indices: &[u32],
        sorts: &[Sort],
    ) -> Option<Signature> {
        use FloatOperator::*;
        use Sort::{Bits, Bool, Float, Int, Real, Rounding};
        let float = || sorts.last().filter(|sort| matches!(sort, Float(_))).cloned();
        let floats = |count: usize| Some(vec![float()?; count]);
        let rounded = |operands: Vec<Sort>| [vec![Rounding], operands].concat();
        let target = || match *indices {
            [exponent, precision] => Format::new(exponent, precision),
            _ => None,
        };
        let (index_count, domain, range) = match self {
            Assemble => {
                let [Bits(1), Bits(exponent), Bits(fraction)] = sorts else { return None };
                (0, sorts.into(), Float(Format::new(*exponent, fraction + 1)?))
            }
            Nan | PlusInfinity | MinusInfinity | PlusZero | MinusZero => {
                (2, vec![], Float(target()?))
            }
            Abs | Neg => (0, floats(1)?, float()?),
            Rem | Min | Max => (0, floats(2)?, float()?),
            Sqrt | RoundToIntegral => (0, rounded(floats(1)?), float()?),
            Add | Sub | Mul | Div => (0, rounded(floats(2)?), float()?),
            Fma => (0, rounded(floats(3)?), float()?),
            Leq | Lt | Geq | Gt | Eq => (0, floats(sorts.len().max(2))?, Bool),
            IsNormal | IsSubnormal | IsZero | IsInfinite | IsNan | IsNegative | IsPositive => {
                (0, floats(1)?, Bool)
            }
            ToFloat | UnsignedToFloat => {
                let domain = match (self, sorts) {
                    (ToFloat, [_]) => vec![Bits(target()?.width())],
                    (ToFloat, [_, Int | Real]) => rounded(vec![Real]),
                    (ToFloat, [_, source @ Float(_)]) | (_, [_, source @ Bits(_)]) => {
                        rounded(vec![source.clone()])
                    }
                    _ => return None,
                };
                (2, domain, Float(target()?))
            }
            ToUnsigned | ToSigned => {
                (1, rounded(floats(1)?), Bits(checked_width((*indices.first()?).into()).ok()?))
            }
            ToReal => (0, floats(1)?, Real),
            ToEncoding => (0, floats(1)?, Bits(float()?.format()?.width())),
        };
        (indices.len() == index_count).then_some((domain, range))
    }
}
