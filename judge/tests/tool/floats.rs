//! A tool whose floats are the processor's.

use kqfuzz_judge::{
    Application, Assignment, Bv, FloatApplication, FloatOperator, Format, Rounding, Tool,
};

use crate::{run, titles};

#[derive(Clone, PartialEq)]
enum Term {
    Input(String),
    Bits(u32),
    Apply(FloatOperator, Vec<Term>),
}

/// A hasty one does not fuse a multiply-add, and simplifies `x - x` to zero.
#[derive(Default)]
struct Singles<const IS_HASTY: bool>;

impl<const IS_HASTY: bool> Tool for Singles<IS_HASTY> {
    type Term = Term;

    fn variable(&mut self, name: &str, width: u32) -> Option<Term> {
        (width == 32).then(|| Term::Input(name.into()))
    }

    fn constant(&mut self, value: &Bv) -> Term {
        Term::Bits(value.to_u64().unwrap() as u32)
    }

    fn apply(&mut self, _: Application<Term>) -> Option<Term> {
        None
    }

    fn apply_float(&mut self, it: FloatApplication<Term>) -> Option<Term> {
        use FloatOperator::*;
        match (it.operator, it.rounding) {
            _ if it.format != Some(Format::STANDARD[1]) => None,
            (ToFloat, None) => Some(it.operands[0].clone()),
            (Add | Sub | Mul | Div | Fma, Some(Rounding::ToEven)) | (Min, None) => {
                Some(Term::Apply(it.operator, it.operands.into()))
            }
            _ => None,
        }
    }

    fn evaluate(&mut self, term: &Term, inputs: &Assignment<Term>) -> Option<Bv> {
        let (operator, operands) = match term {
            Term::Input(name) => return Some(inputs[name].clone()),
            Term::Bits(bits) => return Some(Bv::new(32, *bits)),
            Term::Apply(operator, operands) => (operator, operands),
        };
        let value = |operand| {
            f32::from_bits(self.evaluate(operand, inputs).unwrap().to_u64().unwrap() as u32)
        };
        let result = match (operator, &Vec::from_iter(operands.iter().map(value))[..]) {
            (FloatOperator::Add, [x, y]) => x + y,
            (FloatOperator::Sub, [x, y]) => x - y,
            (FloatOperator::Mul, [x, y]) => x * y,
            (FloatOperator::Div, [x, y]) => x / y,
            (FloatOperator::Min, [x, y]) => x.min(*y),
            (_, [x, y, z]) if IS_HASTY => x * y + z,
            (_, [x, y, z]) => x.mul_add(*y, *z),
            _ => unreachable!(),
        };
        Some(Bv::new(32, result.to_bits()))
    }

    fn simplify(&mut self, term: &Term) -> Option<Term> {
        matches!(term, Term::Apply(FloatOperator::Sub, sides) if IS_HASTY && sides[0] == sides[1])
            .then_some(Term::Bits(0))
    }
}

#[test]
fn right_floats_have_no_finding_whichever_nan_or_zero_they_give() {
    let report = run::<Singles<false>>(600);
    assert!(report.is_clean() && report.counts.evaluated > 500, "{report}");
}

#[test]
fn a_wrong_rounding_and_a_wrong_rule_are_one_finding_each() {
    let report = run::<Singles<true>>(1500);
    assert_eq!(
        titles(&report),
        ["`evaluate` is wrong on (fp.fma C _ _ _)", "`simplify` is wrong on (fp.sub C x x)"],
        "{report}"
    );
}
