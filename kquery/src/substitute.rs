//! A term's free variables, and putting terms for terms.

use rustc_hash::FxHashMap;

use crate::dag::Args;
use crate::{Dag, Id, Op, Term};

impl Dag {
    /// The reads under `term` that may reach an input cell, in reading order. They are KQuery's variables.
    pub fn free_variables(&self, term: Id) -> Vec<Id> {
        let is_free = |&id: &Id| match self.term(id) {
            Term::App(Op::Read, &[index, version]) => {
                let declared = self
                    .array(version)
                    .zip(self.value(index))
                    .and_then(|(array, index)| array.cell(index));
                declared.is_none()
            }
            _ => false,
        };
        self.reachable([term]).into_iter().filter(is_free).collect()
    }

    /// `term` with the first of each pair replaced by the second, all at once. Arrays can be replaced too.
    ///
    /// ```
    /// let source = "array a[2] : w32 -> w8 = symbolic (query [] (Ult (Read w8 0 a) (Read w8 1 a)))";
    /// let query = &kquery::parse(source).unwrap()[0].query;
    /// let swapped = query.edit(|dag, parts| {
    ///     let [x, y] = dag.free_variables(parts.goal)[..] else { unreachable!() };
    ///     parts.goal = dag.substitute(parts.goal, &[(x, y), (y, x)]);
    /// });
    /// assert!(swapped.to_string().contains("(Ult (Read w8 1 a) (Read w8 0 a))"));
    /// ```
    ///
    /// # Panics
    /// If a replacement makes a term ill typed.
    pub fn substitute(&mut self, term: Id, replacements: &[(Id, Id)]) -> Id {
        let mut results: FxHashMap<Id, Id> = replacements.iter().copied().collect();
        for id in self.reachable([term]) {
            if !results.contains_key(&id) {
                let args: Args = self.args(id).iter().map(|arg| results[arg]).collect();
                results.insert(id, self.with_args(id, &args));
            }
        }
        results[&term]
    }
}
