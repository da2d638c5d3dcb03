//! KLEE's reading of `AShr`. A query is rewritten to say it outright, so nothing after that need know.

use clap::ValueEnum;
use kquery::{Bv, Op, Query};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Semantics {
    /// AShr by the width or more fills with the sign
    #[default]
    Smtlib,
    /// AShr by the width or more gives 0
    Klee,
}

impl Semantics {
    /// A query that means to everyone what `query` means under these semantics.
    pub fn spell_out(self, query: Query) -> Query {
        if self == Semantics::Smtlib {
            return query;
        }
        query.rewrite(|dag, id, args| {
            let (Some(Op::AShr), &[_, distance]) = (dag.op(id), args) else { return None };
            let width = dag.width(id);
            if dag.value(distance).is_some_and(|distance| distance.unsigned() < width.into()) {
                return None;
            }
            let [limit, zero] = [width, 0].map(|value| dag.constant(Bv::new(width, value)));
            let args = [dag.apply(Op::Ult, &[distance, limit]), dag.apply(Op::AShr, args), zero];
            Some(dag.apply(Op::Select, &args))
        })
    }
}
