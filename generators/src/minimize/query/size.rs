//! The order in which cases are smaller. Every accepted step descends in it, so minimising ends.

use kquery::{Op, Shape, Term};

use crate::Case;
use crate::minimize::values::weight;

/// Compared field by field.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size {
    pub operators: usize,
    /// Comparisons other than `Eq`, and extensions that stand for an `Extract`.
    roundabout: usize,
    roots: usize,
    variables: usize,
    total_width: u64,
    cells: u64,
    /// Cases with fewer shared terms, constants and inputs differ less from each other.
    digits: u64,
}

impl Size {
    /// Whether the gain is worth a bold step. Of a small case, any is.
    pub fn is_well_below(&self, other: &Size) -> bool {
        self < other && 5 * self.operators <= 4 * other.operators + 4
    }

    pub fn of(case: &Case) -> Self {
        let (dag, parts) = (case.query.dag(), case.query.parts());
        let mut size =
            Size { roots: parts.expressions().count() + parts.arrays.len(), ..Size::default() };
        for id in dag.ids() {
            match dag.term(id) {
                Term::Const(_) => {}
                Term::Array(array) => {
                    size.cells += array.size() + array.contents().len() as u64;
                    size.digits +=
                        array.contents().iter().map(|cell| weight(&cell.unsigned())).sum::<u64>();
                }
                Term::App(..) if dag.is_variable(id) => {
                    size.variables += 1;
                    size.total_width += u64::from(dag.width(id));
                }
                Term::App(op, args) => {
                    size.operators += 1;
                    size.roundabout += match op.shape() {
                        Shape::Comparison
                            if matches!(op, Op::Ugt | Op::Uge | Op::Sgt | Op::Sge) =>
                        {
                            2
                        }
                        Shape::Comparison => usize::from(op != Op::Eq),
                        Shape::Extension => usize::from(dag.width(id) <= dag.width(args[0])),
                        _ => 0,
                    };
                    size.total_width += args
                        .iter()
                        .chain([&id])
                        .map(|&term| u64::from(dag.width(term)))
                        .sum::<u64>();
                    size.digits += u64::from(dag.offset(id));
                    size.digits += args
                        .iter()
                        .filter_map(|&arg| dag.value(arg))
                        .map(|value| weight(&value.unsigned()))
                        .sum::<u64>();
                }
            }
        }
        size.digits += case.inputs.cells().map(|(_, _, value)| weight(value)).sum::<u64>();
        size
    }
}
