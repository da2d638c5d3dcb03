//! A script's swarm: it keeps to a few sorts and operators, so that they meet.

use std::sync::Arc;

use kquery::script::{Operator, Shape, Sort, Symbol};

use super::theories::{Theory, TheorySwarm};
use super::vocabulary::{Feature, Vocabulary};
use crate::dice::Dice;
use crate::swarm::WORD_WIDTHS;
use crate::values::Landmark;

/// What most rewrite rules are about.
const STAPLES: &[Operator] = {
    use Operator::*;
    &[Equal, Ite, Ult, Slt, Add, Mul, BvAnd, BvOr, BvNot, Neg, Shl, Udiv, Concat, Extract]
};

/// The other operators that every rewriter has rules for, and more of those that have the most.
const FURTHER: &[Operator] = {
    use Operator::*;
    &[
        Lshr, Lshr, Ashr, Urem, Urem, Sdiv, Srem, BvXor, ZeroExtend, SignExtend, Ule, Sle, Sub,
        Sub, Equal, Equal, Equal, Ite, Add, Add, Mul, BvAnd, BvAnd, Concat,
    ]
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Topic {
    Bits,
    Logic,
    Arrays,
    Functions,
}

/// In each list, what stands twice is twice as likely.
pub struct ScriptSwarm {
    pub widths: Vec<u32>,
    pub arrays: Vec<Sort>,
    /// The sorts of which `=` and `distinct` take their operands.
    pub compared: Vec<Sort>,
    pub operators: Vec<Operator>,
    pub functions: Vec<Arc<Symbol>>,
    pub landmarks: Vec<Landmark>,
    /// The most constants of one sort.
    pub variables: usize,
    /// In percent: how often an operand is a literal, an index is one, and an operand is a constant array, an earlier term, or a call.
    pub literal_share: u32,
    pub address_share: u32,
    pub filled_share: u32,
    pub reuse_share: u32,
    pub call_share: u32,
    /// How often an operand has the operator of the one before it, on new leaves.
    pub sibling_share: u32,
    /// How often a variable is one that occurs nowhere else, so that the terms above it are unconstrained.
    pub lone_share: u32,
    pub depth: u32,
    pub theory: Option<TheorySwarm>,
}

impl ScriptSwarm {
    /// A rewrite rule is about two or three operators on a few leaves, and to a rewriter a function is a variable.
    pub fn for_rewriting(dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Self {
        let topic = match dice.within(0..=24) {
            0 if vocabulary.has(Feature::Arrays) => Topic::Arrays,
            1..4 => Topic::Logic,
            _ => Topic::Bits,
        };
        let mut swarm = Self::on(topic, dice, vocabulary);
        if topic != Topic::Arrays && dice.percent(70) {
            swarm.operators = dice.several(2..=4, &[STAPLES, STAPLES, FURTHER].concat());
            if topic == Topic::Logic {
                swarm.operators.push(dice.pick(&[Operator::And, Operator::Or]));
            }
            swarm.widths =
                vec![vocabulary.nearest_width(dice.pick(&[1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 5, 8]))];
            swarm.compared = [Sort::Bits(swarm.widths[0])]
                .into_iter()
                .chain((topic == Topic::Logic).then_some(Sort::Bool))
                .collect();
            swarm.variables = dice.pick(&[2, 3, 3, 4]);
        }
        swarm
            .landmarks
            .extend([dice.pick(&[Landmark::Corner, Landmark::Corner, Landmark::Anywhere]); 6]);
        Self {
            functions: Vec::new(),
            literal_share: dice.pick(&[5, 15, 30, 45]),
            reuse_share: dice.pick(&[5, 10, 25]),
            sibling_share: dice.pick(&[20, 40, 60]),
            depth: dice.pick(&[3, 4, 4]),
            ..swarm
        }
        .within(dice, vocabulary)
    }

    pub fn new(dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Self {
        use Topic::*;
        let topic = match dice.within(0..=19) {
            0..8 if vocabulary.has(Feature::Arrays) => Arrays,
            8..11 if vocabulary.has(Feature::Functions) => Functions,
            11..14 => Logic,
            _ => Bits,
        };
        Self::on(topic, dice, vocabulary).within(dice, vocabulary)
    }

    /// Its bit-vectors are narrow, and its arrays and functions mostly have the theory's sorts.
    pub fn on_theory(theory: Theory, dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Self {
        let mut swarm =
            Self::on(Topic::Logic, dice, vocabulary).with_theory(theory, dice, vocabulary);
        let share = if theory == Theory::Quantifiers { 40 } else { 15 };
        if vocabulary.has(Feature::Arrays) && dice.percent(share) {
            swarm.add_arrays(dice, vocabulary);
        }
        if vocabulary.has(Feature::Functions) && dice.percent(share) {
            swarm.add_functions(dice, vocabulary);
            swarm.call_share = 35;
        }
        swarm.within(dice, vocabulary)
    }

    /// Terms on floats for a rewriter, which mostly folds constants.
    pub fn for_folding(dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Self {
        let swarm =
            Self::on(Topic::Logic, dice, vocabulary).with_theory(Theory::Floats, dice, vocabulary);
        Self { literal_share: dice.pick(&[50, 100, 100]), reuse_share: 5, ..swarm }
            .within(dice, vocabulary)
    }

    fn with_theory(self, theory: Theory, dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Self {
        let widths =
            Vec::from_iter(self.widths.iter().map(|&width| vocabulary.nearest_width(width.min(4))));
        let theory = TheorySwarm::new(theory, dice, vocabulary, &widths);
        let (own, bits) = (theory.sorts(), Vec::from_iter(widths.iter().copied().map(Sort::Bits)));
        let standard = self.operators.iter().copied().filter(|operator| operator.is_standard());
        Self {
            operators: standard.chain(dice.several(1..=3, STAPLES)).collect(),
            compared: [&own[..], &own, &own, &bits].concat(),
            widths,
            functions: Vec::new(),
            depth: self.depth.min(3),
            theory: Some(theory),
            ..self
        }
    }

    /// Others take the place of the operators that the user has left out.
    fn within(mut self, dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Self {
        if vocabulary.config().is_some() {
            let offered = vocabulary
                .operators(|shape| !matches!(shape, Shape::Select | Shape::Store | Shape::Range));
            for operator in
                self.operators.iter_mut().filter(|operator| !vocabulary.offers(**operator))
            {
                *operator = dice.try_pick(&offered).unwrap_or(Operator::Equal);
            }
        }
        self
    }

    fn on(topic: Topic, dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Self {
        use Topic::*;
        let width = |dice: &mut Dice<'_, '_>| match (topic, dice.within(0..=19)) {
            (Bits, 0..3) | (_, 0) => dice.pick(WORD_WIDTHS),
            (Bits, 3..6) | (_, 1) => dice.pick(&[8, 8, 7, 9, 16]),
            (Bits, _) => dice.pick(&[1, 2, 2, 3, 3, 4, 4, 5, 6]),
            _ => dice.pick(&[1, 1, 2, 2, 2, 3, 3]),
        };
        let widths = Vec::from_iter(
            (0..dice.pick(&[1, 1, 2])).map(|_| vocabulary.nearest_width(width(dice))),
        );
        let has_constant_arrays = vocabulary.has(Feature::ConstantArrays);
        let mut swarm = Self {
            compared: widths.iter().copied().map(Sort::Bits).collect(),
            widths,
            arrays: Vec::new(),
            operators: operators(dice, topic, vocabulary),
            functions: Vec::new(),
            landmarks: dice.several(2..=10, Landmark::ALL),
            variables: dice.pick(&[1, 2, 2, 3, 3, 4]),
            literal_share: dice.pick(&[5, 20, 35, 50]),
            address_share: dice.pick(&[0, 25, 50, 100]),
            filled_share: dice.pick(&[0, 0, 25, 50, 80]) * u32::from(has_constant_arrays),
            reuse_share: dice.pick(&[10, 25, 45]),
            call_share: if topic == Functions { dice.pick(&[25, 50]) } else { 15 },
            sibling_share: 0,
            lone_share: 0,
            theory: None,
            // A read or a call takes a level before any other operator can get at it.
            depth: dice.pick(&[1, 2, 2, 3, 3, 4])
                + u32::from(matches!(topic, Arrays | Functions) && dice.percent(60)),
        };
        let gives_a_bit = |operator: &Operator| {
            matches!(operator.shape(), Shape::Reduction | Shape::BitComparison)
        };
        swarm.widths.extend(swarm.operators.iter().any(gives_a_bit).then_some(1));
        swarm.compared.extend((topic == Logic).then_some(Sort::Bool));
        if topic == Functions && vocabulary.has(Feature::DeclaredSorts) && dice.percent(25) {
            swarm.compared.push(Sort::Declared("U".into()));
        }
        if topic == Arrays
            || topic == Functions && vocabulary.has(Feature::Arrays) && dice.percent(35)
        {
            swarm.add_arrays(dice, vocabulary);
        }
        if topic == Functions || vocabulary.has(Feature::Functions) && dice.percent(6) {
            swarm.add_functions(dice, vocabulary);
        }
        swarm
    }

    fn add_arrays(&mut self, dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) {
        use Operator::*;
        let mut scalars = self.compared.clone();
        scalars.extend(
            (vocabulary.has(Feature::BooleanArrays) && dice.percent(15)).then_some(Sort::Bool),
        );
        for _ in 0..dice.pick(&[1, 1, 1, 2]) {
            self.arrays.push(Sort::array(dice.pick(&scalars), dice.pick(&scalars)));
        }
        if vocabulary.has(Feature::NestedArrays) && dice.percent(15) {
            let (scalar, inner) = (dice.pick(&scalars), self.arrays[0].clone());
            let is_key = dice.percent(25) && vocabulary.has(Feature::ArraysAsIndices);
            self.arrays.push(if is_key {
                Sort::array(inner, scalar)
            } else {
                Sort::array(scalar, inner)
            });
        }
        if vocabulary.has(Feature::EqualArrays) {
            for _ in 0..dice.pick(&[0, 1, 3, 3, 8]) {
                self.compared.extend(self.arrays.clone());
            }
        }
        self.operators.extend([Select, Store, Store, Equal]);
        self.operators
            .extend(dice.several(0..=4, &[Select, Store, Store, Equal, Equal, Distinct, Ite]));
        self.operators
            .extend(vocabulary.word(EqRange).filter(|_| dice.percent(12)).map(|_| EqRange));
    }

    fn add_functions(&mut self, dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) {
        let mut sorts = self.compared.clone();
        sorts.retain(|sort| !matches!(sort, Sort::Array(_)));
        sorts.extend(sorts.clone());
        sorts.push(Sort::Bool);
        if vocabulary.has(Feature::FunctionsOnArrays) {
            sorts.extend(self.arrays.clone());
        }
        for number in 0..dice.pick(&[1, 1, 2, 3]) {
            let arity = dice.pick(&[1, 1, 1, 2, 2, 3]);
            let (domain, range) = (dice.several(arity..=arity, &sorts), dice.pick(&sorts));
            self.functions.push(Symbol { name: format!("f{number}").into(), domain, range }.into());
        }
    }

    /// Whether a solver might search for long, if no input is fixed.
    pub fn is_costly(&self) -> bool {
        let most = if self.operators.iter().any(|operator| operator.multiplies()) { 7 } else { 40 };
        self.widths.iter().any(|&width| width > most)
            || self.theory.as_ref().is_some_and(TheorySwarm::is_costly)
    }
}

fn operators(dice: &mut Dice<'_, '_>, topic: Topic, vocabulary: &Vocabulary) -> Vec<Operator> {
    use Operator::*;
    let is_logic = |shape: Shape| {
        matches!(shape, Shape::Negation | Shape::Connective | Shape::Count | Shape::Weighing)
    };
    let on_bits = vocabulary.operators(|shape| {
        !is_logic(shape) && !matches!(shape, Shape::Select | Shape::Store | Shape::Range)
    });
    let logic =
        [&vocabulary.operators(is_logic)[..], &[Not, Not, And, And, Or, Ite, Ite, Equal, Distinct]]
            .concat();
    let [bits, common, boolean] = match topic {
        Topic::Bits => [1..=4, 0..=3, 0..=1],
        Topic::Logic => [0..=1, 0..=2, 2..=6],
        Topic::Arrays | Topic::Functions => [0..=2, 0..=2, 0..=2],
    };
    [
        vec![Equal],
        dice.several(bits, &on_bits),
        dice.several(common, STAPLES),
        dice.several(boolean, &logic),
    ]
    .concat()
}
