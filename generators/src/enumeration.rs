//! Every term of two operators, over two inputs and two constants.

use std::sync::LazyLock;

use kquery::{Id, Op, Shape};

use crate::builder::QueryBuilder;

/// A prime above the number of forms. Stepping by it visits each once, and mixes them well.
const STRIDE: u64 = 1_000_003;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Leaf {
    X,
    Y,
    C,
    D,
}

/// `outer(inner(leaves), partner)`, or with the outer operands swapped.
struct Form {
    outer: Op,
    inner: Op,
    leaves: [Leaf; 2],
    partner: Leaf,
    is_swapped: bool,
}

static FORMS: LazyLock<Vec<Form>> = LazyLock::new(|| {
    use Leaf::*;
    let takes_one = |op: Op| op.arity() == 1 || op == Op::Read;
    let mut forms = Vec::new();
    for (&outer, &inner) in Op::ALL.iter().flat_map(|op| Op::ALL.iter().map(move |to| (op, to))) {
        let leaves = [[X, Y], [X, X], [X, C], [C, X]];
        for leaves in leaves.into_iter().take(if takes_one(inner) { 1 } else { 4 }) {
            let has_constant = leaves.contains(&C);
            let partners = [X, Y, C, D].into_iter().filter(|&leaf| leaf != D || has_constant);
            let sides = partners.flat_map(|partner| [(partner, false), (partner, true)]);
            let form = |(partner, is_swapped)| Form { outer, inner, leaves, partner, is_swapped };
            forms.extend(sides.take(if takes_one(outer) { 1 } else { 8 }).map(form));
        }
    }
    forms
});

impl QueryBuilder<'_, '_> {
    /// The terms at these positions of an endless cycle through the forms.
    pub fn enumerate(&mut self, positions: impl Iterator<Item = u64>) -> Vec<Id> {
        let (count, width) = (FORMS.len() as u64, self.width());
        let inputs = [(); 4].map(|()| self.new_variable(width));
        let term = |position: u64| {
            let form = &FORMS[(position % count * STRIDE % count) as usize];
            let first = self.dice.within(0..=3) as usize;
            let (x, y) = (inputs[first], inputs[(first + 1) % 4]);
            let c = self.constant_beside(form.inner, x);
            let leaves = [x, y, c, self.constant_beside(form.outer, c)];
            let inner = self.combine(form.inner, form.leaves.map(|leaf| leaves[leaf as usize]));
            let partner = match self.dag.width(inner) {
                same if same == width => leaves[form.partner as usize],
                other if matches!(form.partner, Leaf::X | Leaf::Y) => self.variable(other),
                other => self.constant(other),
            };
            self.combine(
                form.outer,
                if form.is_swapped { [partner, inner] } else { [inner, partner] },
            )
        };
        positions.map(term).collect()
    }

    /// Any operator on one or both of two terms of one width.
    pub fn combine(&mut self, op: Op, [x, y]: [Id; 2]) -> Id {
        let width = self.dag.width(x);
        match op.shape() {
            Shape::Unary => self.dag.apply(op, &[x]),
            Shape::Binary | Shape::Comparison | Shape::Concat => self.dag.apply(op, &[x, y]),
            Shape::Extract => {
                let part = self.dice.within(1..=width);
                self.slice(part, x)
            }
            Shape::Extension => self.dag.extend(op, width + self.dice.pick(&[1, 2, width]), x),
            Shape::Select => {
                let condition = if width == 1 { x } else { self.variable(1) };
                self.dag.apply(op, &[condition, x, y])
            }
            Shape::Read => {
                let array = self.array(width, width);
                self.dag.apply(op, &[x, array])
            }
            Shape::Write => {
                let args = [x, y, self.array(width, width)];
                let args = [self.variable(width), self.dag.apply(op, &args)];
                self.dag.apply(Op::Read, &args)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_cycle_visits_every_form() {
        let count = FORMS.len() as u64;
        let visited = std::collections::BTreeSet::from_iter((0..count).map(|n| n * STRIDE % count));
        assert_eq!((visited.len(), count), (20_797, 20_797));
    }
}
