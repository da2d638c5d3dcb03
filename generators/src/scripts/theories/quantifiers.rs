//! Quantifiers over few values, and arrays that a `lambda` fills.

use kquery::script::{Binder, Head, Operator, Sort, TermId};

use crate::dice::Dice;
use crate::scripts::builder::Builder;
use crate::scripts::vocabulary::{Feature, Vocabulary};

/// All the parameters around a term together have no more values than this.
const MOST_VALUES: u64 = 256;

#[derive(Clone)]
pub struct QuantifierSwarm {
    has_lambdas: bool,
    /// In percent: how often a quantifier's body is guarded, as where it fills a range of an array.
    guarded_share: u32,
}

impl QuantifierSwarm {
    pub fn new(dice: &mut Dice<'_, '_>, vocabulary: &Vocabulary) -> Self {
        Self {
            has_lambdas: vocabulary.has(Feature::Lambdas) && dice.percent(40),
            guarded_share: dice.pick(&[0, 30, 70]),
        }
    }
}

impl Builder<'_, '_, '_> {
    pub(super) fn binding_term(
        &mut self,
        swarm: &QuantifierSwarm,
        sort: &Sort,
        depth: u32,
    ) -> Option<TermId> {
        match sort {
            Sort::Bool => self.quantified(swarm, depth),
            Sort::Array(parts) if swarm.has_lambdas => {
                self.binding(Binder::Lambda, &parts[0], |builder, _| {
                    builder.term(&parts[1], depth.max(1))
                })
            }
            _ => None,
        }
    }

    pub(super) fn quantified(&mut self, swarm: &QuantifierSwarm, depth: u32) -> Option<TermId> {
        let widths = self.swarm.widths.iter().map(|&width| Sort::Bits(width));
        let sort =
            self.dice.pick(&Vec::from_iter(widths.clone().chain(widths).chain([Sort::Bool])));
        let binder = self.dice.pick(&[Binder::Forall, Binder::Forall, Binder::Exists]);
        self.binding(binder, &sort, |builder, parameter| {
            let claim = match builder.dice.pick(&builder.swarm.compared) {
                _ if builder.dice.percent(40) => builder.term(&Sort::Bool, depth.max(1)),
                sort => {
                    let sides = builder.operands(&sort, 2, depth);
                    builder.comparison(sides[0], sides[1])
                }
            };
            if !builder.dice.percent(swarm.guarded_share) {
                return claim;
            }
            let limit = builder.term(&sort, 0);
            let guard = builder.comparison(parameter, limit);
            builder.apply(
                if binder == Binder::Forall { Operator::Implies } else { Operator::And },
                &[guard, claim],
            )
        })
    }

    /// While `body` is made, a new parameter of `sort` is the likeliest variable. `None` if it has too many values.
    fn binding(
        &mut self,
        binder: Binder,
        sort: &Sort,
        body: impl FnOnce(&mut Self, TermId) -> TermId,
    ) -> Option<TermId> {
        let is_parameter =
            |builder: &Self, term: TermId| matches!(builder.terms[term].head, Head::Parameter(_));
        let outer =
            Vec::from_iter(self.variables.iter().copied().filter(|&term| is_parameter(self, term)));
        let values = outer.iter().try_fold(sort.count()?, |product, &term| {
            product.checked_mul(self.sort(term).count()?)
        });
        values.filter(|&values| values <= MOST_VALUES)?;
        let parameter =
            self.terms.add(Head::Parameter(self.terms.iter().count() as u32), &[], sort.clone());
        let made = self.made.clone();
        self.variables.insert(0, parameter);
        self.made.push(parameter);
        let body = body(self, parameter);
        self.variables.retain(|&variable| variable != parameter);
        self.made = made;
        Some(self.terms.binding(binder, parameter, body))
    }
}
