//! The evaluator's floats are the processor's.

use kquery::Bv;
use kquery::script::{Float, Format, Script, Value};
use quickcheck::{Gen, QuickCheck};

const SINGLE: Format = Format::STANDARD[1];
const DOUBLE: Format = Format::STANDARD[2];

fn value(term: &str) -> Option<Value> {
    let script = Script::read(format!("(simplify {term})"));
    assert_eq!(script.oddities(), [0; 3], "{term}: {:?}", script.faults());
    let root = script.term_at(script.at(script.commands()[0].node).item(1)?.node)?;
    script.terms().evaluate([root], |_, _| None).value(root).cloned()
}

#[track_caller]
fn assert_is(term: &str, right: impl Into<Value>) {
    assert_eq!(value(term), Some(right.into()), "{term}");
}

fn single(x: f32) -> Float {
    Float::from_bits(SINGLE, &Bv::new(32, x.to_bits()))
}

fn double(x: f64) -> Float {
    Float::from_bits(DOUBLE, &Bv::new(64, x.to_bits()))
}

/// The bits of a float, with few bits set or an exponent at an edge more often than chance would have it.
fn edgy(seed: u64, Format { exponent, precision }: Format) -> u64 {
    let mix = |salt: u64| {
        (seed ^ salt)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(23)
            .wrapping_mul(0xbf58_476d_1ce4_e5b9)
    };
    let (top, places) = ((1u64 << exponent) - 1, precision - 1);
    let near = mix(1) >> 58;
    let power = [
        0,
        1,
        top,
        top - 1,
        top / 2,
        top / 2 + near,
        top / 2 - near,
        near,
        mix(2) >> (64 - exponent),
    ];
    let fraction =
        [0, 1, u64::MAX, 1 << (near % u64::from(places)), mix(3) << near, mix(3), mix(3)];
    let (power, fraction) =
        (power[(mix(4) >> 40) as usize % 9], fraction[(mix(5) >> 40) as usize % 7]);
    (mix(6) >> 63 << exponent | power) << places | fraction & ((1 << places) - 1)
}

fn check(property: fn(u64, u64, u64)) {
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(1500).quickcheck(property);
}

macro_rules! agrees_with_the_processor {
    ($test:ident, $type:ident, $format:ident, $of:ident) => {
        #[test]
        fn $test() {
            check(|one, two, three| {
                let [x, y, z] = [one, two ^ 2, three ^ 3]
                    .map(|seed| $type::from_bits(edgy(seed, $format) as _));
                let [a, b, c] = [x, y, z].map($of);
                for (term, right) in [
                    (format!("(fp.add RNE {a} {b})"), x + y),
                    (format!("(fp.sub RNE {a} {b})"), x - y),
                    (format!("(fp.mul RNE {a} {b})"), x * y),
                    (format!("(fp.div RNE {a} {b})"), x / y),
                    (format!("(fp.fma RNE {a} {b} {c})"), x.mul_add(y, z)),
                    (format!("(fp.fma RNE {a} {b} {})", $of(-x * y)), x.mul_add(y, -x * y)),
                    (format!("(fp.sqrt RNE {a})"), x.sqrt()),
                    (format!("(fp.neg (fp.abs {a}))"), -x.abs()),
                    (format!("(fp.roundToIntegral RNE {a})"), x.round_ties_even()),
                    (format!("(fp.roundToIntegral RNA {a})"), x.round()),
                    (format!("(fp.roundToIntegral RTP {a})"), x.ceil()),
                    (format!("(fp.roundToIntegral RTN {a})"), x.floor()),
                    (format!("(fp.roundToIntegral RTZ {a})"), x.trunc()),
                ] {
                    assert_is(&term, $of(right));
                }
                if x != 0.0 || y != 0.0 {
                    assert_is(&format!("(fp.min {a} {b})"), $of(x.min(y)));
                    assert_is(&format!("(fp.max {a} {b})"), $of(x.max(y)));
                }
                for (term, right) in [
                    (format!("(fp.lt {a} {b})"), x < y),
                    (format!("(fp.geq {a} {b} {c})"), x >= y && y >= z),
                    (format!("(fp.eq {a} {b})"), x == y),
                    (format!("(fp.isNormal {a})"), x.is_normal()),
                    (format!("(fp.isSubnormal {a})"), x.is_subnormal()),
                    (format!("(fp.isNegative {a})"), x.is_sign_negative() && !x.is_nan()),
                ] {
                    assert_is(&term, Value::Bool(right));
                }
                let indices = format!("{} {}", $format.exponent, $format.precision);
                let whole = (one as i64) >> (two % 64);
                let bits = Value::Bits(Bv::new(64, whole));
                assert_is(&format!("((_ to_fp {indices}) RNE {bits})"), $of(whole as $type));
                assert_is(
                    &format!("((_ to_fp_unsigned {indices}) RNE {bits})"),
                    $of(whole as u64 as $type),
                );
                let fits = x.trunc() >= -2147483648.0 && x < 2147483648.0;
                let cast = fits.then(|| Value::Bits(Bv::new(32, x as i32)));
                assert_eq!(value(&format!("((_ fp.to_sbv 32) RTZ {a})")), cast, "{a}");
                let cast = (x > -1.0 && x < 256.0).then(|| Value::Bits(Bv::new(8, x as u8)));
                assert_eq!(value(&format!("((_ fp.to_ubv 8) RTZ {a})")), cast, "{a}");
            });
        }
    };
}

agrees_with_the_processor!(float32_is_f32, f32, SINGLE, single);
agrees_with_the_processor!(float64_is_f64, f64, DOUBLE, double);

#[test]
fn conversions_and_directed_roundings_are_the_processors() {
    check(|one, two, _| {
        let [x, y] = [one, two ^ 2].map(|seed| f32::from_bits(edgy(seed, SINGLE) as u32));
        // A product of two singles is a double with no rounding.
        let exact = f64::from(x) * f64::from(y);
        let nearest = exact as f32;
        let down = if f64::from(nearest) > exact { nearest.next_down() } else { nearest };
        let up = if f64::from(nearest) < exact { nearest.next_up() } else { nearest };
        let (inward, outward) = if exact < 0.0 { (up, down) } else { (down, up) };
        let is_tie = exact - f64::from(down) == f64::from(up) - exact;
        let away = if is_tie { outward } else { nearest };
        for (mode, right) in
            [("RNE", nearest), ("RNA", away), ("RTN", down), ("RTP", up), ("RTZ", inward)]
        {
            assert_is(&format!("(fp.mul {mode} {} {})", single(x), single(y)), single(right));
            assert_is(&format!("((_ to_fp 8 24) {mode} {})", double(exact)), single(right));
            if exact.is_finite() && exact != 0.0 {
                assert_is(
                    &format!("((_ to_fp 8 24) {mode} (fp.to_real {}))", double(exact)),
                    single(right),
                );
            }
        }
        assert_is(&format!("((_ to_fp 11 53) RTZ {})", single(x)), double(x.into()));
        let decimal = format!("{}.{}", one % 100_000, two % 1_000_000_007);
        assert_is(&format!("((_ to_fp 11 53) RNE {decimal})"), double(decimal.parse().unwrap()));
    });
}

#[test]
fn a_remainder_is_by_the_nearest_multiple() {
    for (x, y, right) in [
        (5.0, 2.0, 1.0),
        (7.0, 2.0, -1.0),
        (-4.0, 2.0, -0.0),
        (1.5, f64::INFINITY, 1.5),
        (1e300, 3.0, 0.0),
        (1.0, 0.0, f64::NAN),
    ] {
        assert_is(&format!("(fp.rem {} {})", double(x), double(y)), double(right));
    }
}

#[test]
fn a_vast_format_costs_no_time_or_memory() {
    let [least, greatest] =
        [1, (1u64 << 58) - 5].map(|bits| format!("((_ to_fp 56 3) (_ bv{bits} 59))"));
    assert_eq!(value(&format!("(fp.add RNE {least} {greatest})")), None);
    assert_is(&format!("(fp.isZero (fp.mul RNE {least} {least}))"), Value::Bool(true));
    assert_is(&format!("(fp.isInfinite (fp.div RNE {greatest} {least}))"), Value::Bool(true));
}
