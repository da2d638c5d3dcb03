//! Other ways to say what a term says.

use kquery::Bv;
use kquery::script::{Head, Operator, Sort, TermId};

use super::builder::Builder;
use crate::dice::Dice;

/// How often, in percent, a script takes each kind of synonym where there is one.
pub struct Habits {
    as_bits: u32,
    as_booleans: u32,
    chained: u32,
    native: u32,
}

impl Habits {
    pub fn new(dice: &mut Dice<'_, '_>) -> Self {
        let [as_bits, as_booleans] = dice.pick(&[[0, 0], [100, 0], [0, 100], [40, 40]]);
        Self {
            as_bits,
            as_booleans,
            chained: dice.pick(&[0, 60, 100]),
            native: dice.pick(&[0, 50, 100, 100]),
        }
    }
}

/// Gives one kind of synonym of a term, if it has one.
type Way<Builder> = fn(&mut Builder, TermId) -> Option<TermId>;

/// The operators on Booleans, each with the one on bit-vectors that does the same to a bit.
const TWINS: [(Operator, Operator); 4] = {
    use Operator::*;
    [(Not, BvNot), (And, BvAnd), (Or, BvOr), (Xor, BvXor)]
};

impl Builder<'_, '_, '_> {
    /// A term with the value of `term`, whose operands have been respelled already.
    pub fn synonym(&mut self, term: TermId, habits: &Habits) -> TermId {
        let ways: [(u32, Way<Self>); 4] = [
            (habits.native, Self::native),
            (habits.chained, Self::chained),
            (habits.as_bits, Self::on_bits),
            (habits.as_booleans, Self::on_booleans),
        ];
        let mut synonyms =
            ways.into_iter().map(|(share, way)| self.dice.percent(share).then(|| way(self, term)));
        synonyms.find_map(Option::flatten).unwrap_or(term)
    }

    /// `operator` on `args`, if the solver has it.
    fn known(&mut self, operator: Operator, indices: &[u32], args: &[TermId]) -> Option<TermId> {
        self.vocabulary.word(operator)?;
        self.terms.application(operator, indices, args)
    }

    /// The operands of `term`, if `operator` is on top of it.
    fn under<const N: usize>(&self, operator: Operator, term: TermId) -> Option<[TermId; N]> {
        self.args(term).try_into().ok().filter(|_| self.operator(term) == Some(operator))
    }

    fn is_number(&self, term: TermId, number: i8) -> bool {
        self.number(term).is_some_and(|bits| bits == Bv::new(bits.width(), number))
    }

    /// The source and the ends of an extraction.
    fn slice(&self, term: TermId) -> Option<(TermId, u32, u32)> {
        let Head::Operator(Operator::Extract, ends) = &self.terms[term].head else { return None };
        Some((self.args(term)[0], ends[0], ends[1]))
    }

    /// One operator where the query needs several.
    fn native(&mut self, term: TermId) -> Option<TermId> {
        use Operator::*;
        let width = |term: TermId| self.terms[term].sort.width().unwrap_or(0);
        let (operator, indices, args) = match (self.operator(term)?, &self.args(term)[..]) {
            (BvNot, &[x]) if let Some(args) = self.under::<2>(BvAnd, x) => {
                (Nand, vec![], args.to_vec())
            }
            (BvNot, &[x]) if let Some(args) = self.under::<2>(BvOr, x) => {
                (Nor, vec![], args.to_vec())
            }
            (BvNot, &[x]) if let Some(args) = self.under::<2>(BvXor, x) => {
                (Xnor, vec![], args.to_vec())
            }
            (Not, &[x]) if let Some(args) = self.under::<2>(Equal, x) => {
                (Distinct, vec![], args.to_vec())
            }
            (Or, &[x, y]) if let Some([premise]) = self.under(Not, x) => {
                (Implies, vec![], vec![premise, y])
            }
            (Add, &[x, one] | &[one, x]) if self.is_number(one, 1) => (Inc, vec![], vec![x]),
            (Add, &[x, ones] | &[ones, x]) if self.is_number(ones, -1) => (Dec, vec![], vec![x]),
            (Sub, &[x, one]) if self.is_number(one, 1) => (Dec, vec![], vec![x]),
            (Sub, &[zero, x]) if self.is_number(zero, 0) => (Neg, vec![], vec![x]),
            (Concat, &[x, y]) if x == y => (Repeat, vec![2], vec![x]),
            (Concat, &[zero, x]) if self.is_number(zero, 0) => {
                (ZeroExtend, vec![width(zero)], vec![x])
            }
            (Concat, &[high, low])
                if let (Some((x, top, 0)), Some((y, end, seam))) =
                    (self.slice(high), self.slice(low))
                    && (x, top + 1, end + 1) == (y, seam, width(x)) =>
            {
                (RotateRight, vec![seam], vec![x])
            }
            (Ult, &[sum, x])
                if let Some(args) = self.under::<2>(Add, sum).filter(|args| args.contains(&x)) =>
            {
                (UaddOverflows, vec![], args.to_vec())
            }
            (Ult, args) => (UsubOverflows, vec![], args.to_vec()),
            (Equal, &[bit, one])
                if let Some((x, at, _)) =
                    self.slice(bit).filter(|_| width(bit) == 1 && self.is_number(one, 1)) =>
            {
                (BitOf, vec![at], vec![x])
            }
            (Equal, &[x, ones] | &[ones, x]) if self.is_number(ones, -1) && width(x) > 1 => {
                return self.known(RedAnd, &[], &[x]).map(|bit| self.truth_of(bit));
            }
            (Distinct, &[x, zero] | &[zero, x]) if self.is_number(zero, 0) => {
                return self.known(RedOr, &[], &[x]).map(|bit| self.truth_of(bit));
            }
            (Ite, &[condition, x, y])
                if let Some([bit, one]) = self.under(Equal, condition)
                    && self.is_number(one, 1) =>
            {
                (BvIte, vec![], vec![bit, x, y])
            }
            _ => return None,
        };
        self.known(operator, &indices, &args)
    }

    /// `(f (f x y) z)` as `(f x y z)`.
    fn chained(&mut self, term: TermId) -> Option<TermId> {
        use Operator::*;
        let operator = self.operator(term).filter(|&operator| self.vocabulary.chains(operator))?;
        let operands = self.args(term).into_iter().enumerate().flat_map(|(position, arg)| {
            let groups_alike = match operator {
                Equal | Distinct => false,
                Sub => position == 0,
                Implies => position == 1,
                _ => true,
            };
            // Opening up shared operands level after level would double the term each time.
            let inner = self.args(arg);
            if groups_alike && self.operator(arg) == Some(operator) && inner.len() < 8 {
                inner
            } else {
                vec![arg]
            }
        });
        let operands = Vec::from_iter(operands);
        (operands.len() > self.args(term).len()).then(|| self.apply(operator, &operands))
    }

    /// A Boolean as a test of a bit.
    fn on_bits(&mut self, term: TermId) -> Option<TermId> {
        use Operator::*;
        let (operator, args) = (self.operator(term)?, self.args(term));
        let bit = match operator {
            Equal => self.known(Comp, &[], &args)?,
            Ult => self.known(UltBit, &[], &args)?,
            Slt => self.known(SltBit, &[], &args)?,
            Ite if let (Some([bit, one]), true) =
                (self.under(Equal, args[0]), self.is_a_bit(term)) =>
            {
                return (self.sort(bit) == Sort::Bits(1) && self.is_number(one, 1)).then_some(bit);
            }
            _ => {
                let (_, twin) = TWINS.into_iter().find(|twins| twins.0 == operator)?;
                let bits = Vec::from_iter(args.iter().map(|&arg| self.bit_of(arg)));
                self.apply(twin, &bits)
            }
        };
        Some(self.truth_of(bit))
    }

    /// A bit as a choice between 1 and 0.
    fn on_booleans(&mut self, term: TermId) -> Option<TermId> {
        let operator = self.operator(term).filter(|_| self.sort(term) == Sort::Bits(1))?;
        let (twin, _) = TWINS.into_iter().find(|twins| twins.1 == operator)?;
        let truths = Vec::from_iter(self.args(term).into_iter().map(|arg| self.truth_of(arg)));
        let truth = self.apply(twin, &truths);
        Some(self.bit_of(truth))
    }

    /// Whether `term` is `(ite p #b1 #b0)`.
    fn is_a_bit(&self, term: TermId) -> bool {
        let arms = self.under(Operator::Ite, term).filter(|_| self.sort(term) == Sort::Bits(1));
        arms.is_some_and(|[_, one, zero]| self.is_number(one, 1) && self.is_number(zero, 0))
    }

    fn truth_of(&mut self, bit: TermId) -> TermId {
        let one = self.bits(true.into());
        if self.is_a_bit(bit) {
            self.args(bit)[0]
        } else {
            self.apply(Operator::Equal, &[bit, one])
        }
    }

    fn bit_of(&mut self, truth: TermId) -> TermId {
        let [one, zero] = [true, false].map(|bit| self.bits(bit.into()));
        match self.under(Operator::Equal, truth) {
            Some([bit, other]) if other == one => bit,
            _ => self.apply(Operator::Ite, &[truth, one, zero]),
        }
    }
}
