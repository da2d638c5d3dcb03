//! Bit-vectors: their literals here, and beside it what their operators take and give.

mod eval;
mod signature;

use std::fmt;

use num_bigint::{BigInt, BigUint};

pub(super) use self::eval::apply;
pub(super) use self::signature::signature;
use crate::script::{Sexp, Value};
use crate::{Bv, Diagnostic, MAX_WIDTH};

impl Value {
    /// The value of `#b101`, `#x1f` or `(_ bv5 3)`, if `text` has one of these forms.
    pub fn literal(text: Sexp<'_>) -> Option<Result<Bv, Diagnostic>> {
        let (digits, radix, width) = match (text.word().split_at_checked(2), text.verb()) {
            (Some(("#b", digits)), _) => (digits, 2, Ok(digits.len() as u64)),
            (Some(("#x", digits)), _) => (digits, 16, Ok(4 * digits.len() as u64)),
            (_, "_") if text.item(3).is_none() => (
                text.item(1)?.word().strip_prefix("bv")?,
                10,
                text.item(2)?.numeral().map(u64::from),
            ),
            _ => return None,
        };
        Some(width.and_then(|width| {
            let width = checked_width(width).map_err(|message| text.error(message))?;
            if digits.trim_start_matches('0').len() > MAX_WIDTH as usize {
                return Err(text.error(format!("this number has more than {MAX_WIDTH} bits")));
            }
            let number = BigUint::parse_bytes(digits.as_bytes(), radix)
                .filter(|_| digits.chars().all(|c| c.is_digit(radix)));
            Ok(Bv::new(width, number.ok_or_else(|| text.expected("a bit-vector literal"))?))
        }))
    }
}

pub fn checked_width(width: u64) -> Result<u32, String> {
    let narrow = u32::try_from(width).ok().filter(|width| (1..=MAX_WIDTH).contains(width));
    narrow.ok_or_else(|| format!("this takes {width} bits, and widths run from 1 to {MAX_WIDTH}"))
}

pub fn write(bits: &Bv, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    if bits.width().is_multiple_of(4) {
        write!(f, "#x{:0>1$}", bits.bits().to_str_radix(16), bits.width() as usize / 4)
    } else {
        write!(f, "#b{bits:b}")
    }
}

/// The number that `bits` are, in two's complement if they are `signed`.
pub fn number(bits: &Bv, signed: bool) -> BigInt {
    let (number, size) = (BigInt::from(bits.unsigned()), power_of_two(bits.width()));
    if signed && &number * 2 >= size { number - size } else { number }
}

fn power_of_two(exponent: u32) -> BigInt {
    BigInt::from(1) << exponent
}
