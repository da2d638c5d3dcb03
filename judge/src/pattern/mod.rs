//! What all cases of one bug have in common: the shape of a term, without the details that do not matter.

mod cut;
mod generalise;
mod shape;

use std::fmt;

use kqfuzz_generators::Case;
use kquery::{Id, Op};

use self::cut::Cutter;
use self::shape::{Shape, widest};

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Pattern {
    shape: Shape,
    /// The machine word, if any, that some term must exceed.
    wider_than: u32,
}

/// Of a minimal case that asks for one value.
pub fn generalise(minimal: &Case, still_fails: impl FnMut(&Case) -> bool) -> Option<Pattern> {
    let (shape, term) = generalise::loosest_shape(minimal, still_fails)?;
    let widest = widest(minimal.query.dag(), &shape, term);
    Some(Pattern {
        shape,
        wider_than: [64, 32].into_iter().find(|&word| widest > word).unwrap_or(0),
    })
}

impl Pattern {
    /// Splits `case` in two. The first asks for each term that fits the pattern, with inputs of the same
    /// values for all that the pattern leaves open. In the second, those terms are their values.
    pub fn split(&self, case: &Case) -> Option<[Case; 2]> {
        let (dag, evaluation) = (case.query.dag(), case.query.evaluate(&case.inputs));
        let mut cutter = Cutter::new(&evaluation, dag);
        let candidates = dag.ids().filter(|&id| dag.root(id).is_none());
        let (fitting, copies): (Vec<Id>, Vec<Id>) = candidates
            .filter_map(|id| Some((id, cutter.copy(&self.shape, id)?)))
            .filter(|&(id, _)| widest(dag, &self.shape, id) > self.wider_than)
            .unzip();
        let rest = case.query.rewrite(|dag, id, _| {
            fitting.binary_search(&id).is_ok().then(|| dag.constant(evaluation.value(id).clone()))
        });
        (!copies.is_empty())
            .then(|| [cutter.into_case(copies), Case::new(rest, case.inputs.clone())])
    }

    /// As it is written, or in other words for the same.
    pub fn occurs_in(&self, case: &Case) -> bool {
        let plain = case.query.rewrite(|dag, id, args| match dag.op(id)? {
            Op::ZExt | Op::SExt if dag.width(id) < dag.width(args[0]) => {
                Some(dag.extract(dag.width(id), 0, args[0]))
            }
            Op::Ugt => Some(dag.apply(Op::Ult, &[args[1], args[0]])),
            Op::Uge => Some(dag.apply(Op::Ule, &[args[1], args[0]])),
            Op::Sgt => Some(dag.apply(Op::Slt, &[args[1], args[0]])),
            Op::Sge => Some(dag.apply(Op::Sle, &[args[1], args[0]])),
            _ => None,
        });
        self.split(case).or_else(|| self.split(&Case::new(plain, case.inputs.clone()))).is_some()
    }

    pub fn is_intricate(&self) -> bool {
        self.shape.parts().iter().filter(|part| matches!(part, Shape::Apply(..))).count() > 3
    }

    /// Whether it is about operators, and not about every input or constant.
    pub fn has_operators(&self) -> bool {
        matches!(self.shape, Shape::Apply(..) | Shape::Inside(..))
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.wider_than {
            0 => self.shape.fmt(f),
            word => write!(f, "{} at over {word} bits", self.shape),
        }
    }
}

#[cfg(test)]
mod tests {
    use kquery::Inputs;

    use super::*;

    fn case(term: &str) -> Case {
        let text = format!(
            "array x[1] : w32 -> w8 = symbolic  array y[1] : w32 -> w8 = symbolic (query [] false [{term}])"
        );
        let text = text.replace('X', "(Read w8 0 x)").replace('Y', "(Read w8 0 y)");
        Case::new(kquery::parse(&text).unwrap().remove(0).query, Inputs::default())
    }

    #[test]
    fn a_pattern_occurs_in_other_words_for_the_same() {
        let pattern = |term| generalise(&case(term), |_| false).unwrap();
        assert!(pattern("(Extract w4 0 (Neg X))").occurs_in(&case("(SExt w4 (Neg Y))")));
        assert!(!pattern("(Extract w4 0 (Neg X))").occurs_in(&case("(SExt w9 (Neg Y))")));
        assert!(pattern("(Ult (Neg X) Y)").occurs_in(&case("(Ugt Y (Neg X))")));
        assert!(!pattern("(Ult (Neg X) Y)").occurs_in(&case("(Ugt (Neg X) Y)")));
    }

    #[test]
    fn an_operator_that_any_input_can_stand_for_is_no_part_of_a_pattern() {
        let has_product = |case: &Case| case.query.to_string().contains("Mul");
        let pattern = generalise(&case("(Mul (Neg X) Y)"), has_product).unwrap();
        assert_eq!(pattern.to_string(), "(Mul x y)");
    }
}
