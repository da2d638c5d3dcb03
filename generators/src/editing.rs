//! What both the minimiser and a `Config` do to a query that is already made.

use kquery::{Bv, Dag, Id, Op, Term};

/// A variable is none, though KQuery writes it as a `Read`.
pub fn is_operator(dag: &Dag, id: Id) -> bool {
    dag.op(id).is_some() && !dag.is_variable(id)
}

/// `prefix` with each number from `first` up, but for the names that arrays of `dag` have.
pub fn unused_names(dag: &Dag, prefix: char, first: usize) -> impl Iterator<Item = String> {
    let is_taken = |name: &str| {
        dag.ids().any(|id| matches!(dag.term(id), Term::Array(array) if array.name() == name))
    };
    (first..).map(move |number| format!("{prefix}{number}")).filter(move |name| !is_taken(name))
}

/// `term` with `width` bits, if an operator that `is_allowed` can give it those. A version is left as it is.
pub fn resized(dag: &mut Dag, term: Id, width: u32, is_allowed: impl Fn(Op) -> bool) -> Option<Id> {
    match dag.value(term) {
        Some(value) => Some(dag.constant(Bv::new(width, value.unsigned()))),
        None if dag.width(term) == width || dag.root(term).is_some() => Some(term),
        None if dag.width(term) > width => {
            is_allowed(Op::Extract).then(|| dag.extract(width, 0, term))
        }
        None => {
            let extension = [Op::ZExt, Op::SExt].into_iter().find(|&op| is_allowed(op))?;
            Some(dag.extend(extension, width, term))
        }
    }
}
