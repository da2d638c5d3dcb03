//! The toolkit's own rules for constants, in the interpreter and in the lowering.

use std::rc::Rc;

use super::Node::*;
use super::Sign::{Signed, Unsigned};
use super::interpret::Interpreter;
use super::lower::Lowering;
use super::{Expression, Node, Relation};

/// The value on `x`, or `None` if a check fails.
fn value(x: i128, build: impl Fn(Expression) -> Node) -> Option<i128> {
    let node = Rc::new(build(Rc::new(Operand("x".into()))));
    let mut interpreter =
        Interpreter { word: 32, operands: [("x".into(), x)].into(), has_failed: false };
    let value = interpreter.value(&node);
    for reduces_strength in [false, true] {
        let goal = Equation(node.clone(), Relation::Unequal, node.clone());
        let ((query, program), inputs) =
            Lowering::new(&mut interpreter, reduces_strength).finish(&goal);
        assert_eq!(program.disagreement(&inputs).map(|fault| fault.text), None);
        assert_eq!(query.evaluate(&inputs).satisfies_constraints(), !interpreter.has_failed);
    }
    (!interpreter.has_failed).then_some(value)
}

#[test]
fn sums_slices_and_shifts() {
    assert_eq!(value(3, |x| Sum(vec![(10, x)], 4)), Some(34));
    assert_eq!(value(3, |x| Sum(vec![(-4, x.clone()), (-1, x)], 0)), Some(-15));
    assert_eq!(value(0xabcd, |x| Slice(x, 4, 8)), Some(0xbc));
    assert_eq!(value(5, |x| Or(Rc::new(Shift(x.clone(), 4)), x)), Some(0x55));
    assert_eq!(value(-1, |x| Shift(x, -28)), Some(15));
}

#[test]
fn narrowing_is_checked_and_widening_extends_the_sign() {
    assert_eq!(
        [-1, 0, 15, 16].map(|n| value(n, |x| Narrow(Unsigned, x, 4))),
        [None, Some(0), Some(15), None]
    );
    assert_eq!(
        [-9, -8, 7, 8].map(|n| value(n, |x| Narrow(Signed, x, 4))),
        [None, Some(8), Some(7), None]
    );
    assert_eq!([0x17, 8].map(|n| value(n, |x| Widen(x, 4))), [Some(7), Some(-8)]);
}

#[test]
fn fits_is_the_check_alone_and_a_word_always_fits() {
    assert_eq!([-1, 15, 16].map(|n| value(n, |x| Fits(Unsigned, x, 4))), [0, 1, 0].map(Some));
    assert_eq!([-9, -8, 8].map(|n| value(n, |x| Fits(Signed, x, 4))), [0, 1, 0].map(Some));
    assert_eq!(value(-1, |x| Fits(Unsigned, x, 32)), Some(1));
}

#[test]
fn division_goes_toward_minus_infinity() {
    for (x, divisor, quotient, remainder) in
        [(-7, 4, -2, 1), (7, 4, 1, 3), (-7, 3, -3, 2), (-8, 4, -2, 0)]
    {
        assert_eq!(
            [value(x, |x| Div(x, divisor)), value(x, |x| Mod(x, divisor))],
            [Some(quotient), Some(remainder)]
        );
    }
}

#[test]
fn equations_compare_signed_words() {
    let holds = |relation| value(-1, |x| Equation(x, relation, Rc::new(Sum(Vec::new(), 1))));
    let relations = [
        Relation::Equal,
        Relation::Unequal,
        Relation::Less,
        Relation::AtMost,
        Relation::Greater,
        Relation::AtLeast,
    ];
    assert_eq!(relations.map(holds), [0, 1, 1, 1, 0, 0].map(Some));
    let both = |x: Expression| {
        And(Rc::new(Fits(Signed, x.clone(), 1)), Rc::new(Not(Rc::new(Fits(Unsigned, x, 1)))))
    };
    assert_eq!([value(-1, both), value(0, both)], [Some(1), Some(0)]);
}
