//! A property of terms that is worked out from their operands', on demand and once.

use crate::{Dag, Id};

pub(super) struct Memo<T>(Vec<Option<T>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Memo<T> {
    pub fn has(&self, id: Id) -> bool {
        self.0.get(id.index()).is_some_and(Option::is_some)
    }

    /// `compute` may index the memo for the operands of the term that it is given.
    pub fn get(&mut self, dag: &Dag, root: Id, compute: impl Fn(&Self, Id) -> T) -> &mut T {
        self.0.resize_with(dag.ids().len(), || None);
        let mut stack = Vec::from_iter(self.0[root.index()].is_none().then_some(root));
        while let Some(&id) = stack.last() {
            match dag.args(id).iter().find(|arg| self.0[arg.index()].is_none()) {
                Some(&operand) => stack.push(operand),
                None => {
                    self.0[id.index()] = Some(compute(self, id));
                    stack.pop();
                }
            }
        }
        self.0[root.index()].as_mut().expect("it was just computed")
    }
}

impl<T> std::ops::Index<Id> for Memo<T> {
    type Output = T;

    fn index(&self, id: Id) -> &T {
        self.0[id.index()].as_ref().expect("operands are computed first")
    }
}
