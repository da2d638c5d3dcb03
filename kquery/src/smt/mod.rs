//! Queries as SMT-LIB.
//!
//! A query is lowered once, to a [`Script`]. The text export and the linked solvers all read that,
//! so a finding's `.smt2` file is exactly what the solver was given.

mod lower;
mod table;
mod terms;
mod text;

use serde::{Deserialize, Serialize};

pub use self::lower::{Encoding, Model};
pub use self::text::preamble;
use crate::{Bv, Query};

impl Query {
    /// The query as an SMT-LIB 2 script, which is `unsat` when the query is VALID.
    pub fn to_smt2(&self) -> String {
        let encoding = Encoding::new(self);
        let script = encoding.script();
        let mut text = script.through_check_sat();
        if !self.parts().values.is_empty() || !self.parts().arrays.is_empty() {
            // After `unsat` the command would be an error, so it is left for the reader to enable.
            text.extend(script.get_value().map(|command| format!("; if sat: {command}")));
        }
        text
    }
}

/// The sorts of the logic QF_ABV.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sort {
    /// `Bool`
    Bool,
    /// `(_ BitVec width)`
    BitVec(u32),
    /// An array, by the widths of its indices and its cells.
    Array(u32, u32),
}

macro_rules! functions {
    ($($variant:ident $name:literal)*) => {
        /// A function of SMT-LIB.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum Function {
            $(#[doc = $name] $variant,)*
        }

        impl Function {
            fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }
    };
}

functions! {
    Not "not" And "and" Or "or" Xor "xor" Equal "=" Distinct "distinct" Ite "ite"
    Select "select" Store "store"
    Concat "concat" Extract "extract" ZeroExtend "zero_extend" SignExtend "sign_extend"
    BvNot "bvnot" BvAnd "bvand" BvOr "bvor" BvXor "bvxor"
    BvShl "bvshl" BvLshr "bvlshr" BvAshr "bvashr"
    BvNeg "bvneg" BvAdd "bvadd" BvSub "bvsub" BvMul "bvmul"
    BvUdiv "bvudiv" BvUrem "bvurem" BvSdiv "bvsdiv" BvSrem "bvsrem"
    BvUlt "bvult" BvUle "bvule" BvUgt "bvugt" BvUge "bvuge"
    BvSlt "bvslt" BvSle "bvsle" BvSgt "bvsgt" BvSge "bvsge"
}

/// A term of a [`Script`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Node {
    /// `true` or `false`.
    Bool(bool),
    /// A bit-vector literal.
    Bits(Bv),
    /// A declared constant.
    Symbol(String),
    /// A function on its indices, as in `(_ extract 7 0)`, and on the positions of earlier terms.
    App(Function, Vec<u32>, Vec<usize>),
}

/// One satisfiability check.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Script {
    /// The terms, each after its operands.
    pub terms: Vec<(Node, Sort)>,
    /// The positions of the asserted terms.
    pub assertions: Vec<usize>,
    /// The positions of the bit-vector terms whose values are wanted after `sat`.
    pub probes: Vec<usize>,
}

impl Script {
    /// The smallest logic that holds the script.
    pub fn logic(&self) -> &'static str {
        let has_arrays = self.terms.iter().any(|(_, sort)| matches!(sort, Sort::Array(..)));
        if has_arrays { "QF_ABV" } else { "QF_BV" }
    }
}
