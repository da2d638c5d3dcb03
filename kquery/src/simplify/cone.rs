//! The top of an equation that may be an identity. Only such equations are worth a costly proof.

use std::collections::BinaryHeap;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::annotated::AnnotatedDag;
use super::fold::fold;
use crate::{Bv, Id, Op};

const MAX_TERMS: usize = 32;
const SAMPLES: usize = 6;

pub(super) struct Cone {
    /// Operands before their users, and so the equation last.
    pub ids: Vec<Id>,
    pub samples: FxHashMap<Id, [Bv; SAMPLES]>,
}

impl Cone {
    /// `None` unless `id` is an equation that holds on a few sample inputs.
    pub fn of_likely_identity(terms: &mut AnnotatedDag, id: Id) -> Option<Self> {
        (terms.dag.op(id)? == Op::Eq).then_some(())?;
        let ids = cone(terms, id);
        let samples = sample(terms, &ids);
        (!samples[&id].iter().any(Bv::is_zero)).then_some(Self { ids, samples })
    }
}

/// The highest terms under `root` and their operands, operands first. Reads and barriers end it.
fn cone(terms: &mut AnnotatedDag, root: Id) -> Vec<Id> {
    let mut cone = vec![root];
    let mut frontier = BinaryHeap::from([(terms.rank(root), root)]);
    while let Some((_, id)) = frontier.pop().filter(|_| cone.len() < MAX_TERMS) {
        if !matches!(terms.dag.op(id), Some(Op::Read | Op::NotOptimized)) {
            for arg in terms.dag.args(id).to_vec() {
                if !cone.contains(&arg) {
                    cone.push(arg);
                    frontier.push((terms.rank(arg), arg));
                }
            }
        }
    }
    cone.sort_by_cached_key(|&id| terms.rank(id));
    cone
}

/// The values of the cone's terms, with arbitrary ones at its edge: large in some samples, and small in others.
fn sample(terms: &mut AnnotatedDag, cone: &[Id]) -> FxHashMap<Id, [Bv; SAMPLES]> {
    let mut samples = FxHashMap::<Id, [Bv; SAMPLES]>::default();
    for &id in cone {
        let (seed, dag) = (terms.rank(id).hash, &terms.dag);
        let values = std::array::from_fn(|sample| {
            let operands: Option<Vec<&Bv>> =
                dag.args(id).iter().map(|arg| Some(&samples.get(arg)?[sample])).collect();
            let computed = dag.value(id).cloned().or_else(|| fold(dag.head(id)?, &operands?));
            computed.unwrap_or_else(|| {
                let noise =
                    seed.rotate_left(11 * sample as u32).wrapping_mul(0x9e37_79b9_7f4a_7c15) as i64;
                Bv::new(dag.width(id), BigInt::from(noise >> [0, 16, 0, 59, 61, 60][sample]))
            })
        });
        samples.insert(id, values);
    }
    samples
}
