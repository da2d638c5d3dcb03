//! Finds two terms near the top of an equation that are equal but spelt differently, and keeps one.
//!
//! A few sample inputs point out likely pairs, and polynomials or wiring prove them.

use rustc_hash::FxHashMap;

use super::annotated::AnnotatedDag;
use super::cone::Cone;
use super::polynomial;
use super::wiring::Wiring;
use crate::Id;
use crate::dag::Args;

pub(super) fn merge(terms: &mut AnnotatedDag, equation: Id) -> Option<Id> {
    let Cone { ids: mut cone, mut samples } = Cone::of_likely_identity(terms, equation)?;
    cone.pop();
    for id in cone.clone() {
        if samples[&id].iter().all(|value| *value == samples[&id][0]) {
            let constant = terms.dag.constant(samples[&id][0].clone());
            if samples.insert(constant, samples[&id].clone()).is_none() {
                cone.insert(0, constant);
            }
        }
    }

    let mut wiring = None;
    let pairs = cone.iter().enumerate().flat_map(|(position, &later)| {
        cone[..position].iter().map(move |&earlier| (later, earlier))
    });
    let (later, earlier) = pairs
        .filter(|(later, earlier)| samples[later] == samples[earlier])
        .find(|&(later, earlier)| {
            polynomial::are_equal(terms, later, earlier)
                || wiring.get_or_insert_with(|| Wiring::of(terms, &cone)).are_equal(later, earlier)
        })?;

    let mut replaced = FxHashMap::from_iter([(later, earlier)]);
    for id in cone.into_iter().chain([equation]).filter(|&id| id != later) {
        let args: Args =
            terms.dag.args(id).iter().map(|arg| *replaced.get(arg).unwrap_or(arg)).collect();
        replaced.insert(id, terms.dag.with_args(id, &args));
    }
    Some(replaced[&equation])
}
