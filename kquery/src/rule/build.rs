//! Builds the term that a pattern stands for, once its variables are bound.

use super::integer::Integer;
use super::{Bindings, Pattern};
use crate::dag::{Args, Head};
use crate::{Bv, Dag, Id, Shape};

impl Bindings {
    /// `None` where the term would be ill typed, or not of the `expected` width.
    pub fn build(&self, dag: &mut Dag, pattern: &Pattern, expected: Option<u32>) -> Option<Id> {
        let own = self.width(dag, pattern).or(expected);
        let term = match pattern {
            Pattern::Variable(slot) => self.terms[*slot]?,
            Pattern::Number { width, value } => {
                let own = width.as_ref().map_or(own, |width| width.count(dag, self));
                dag.constant(Bv::new(own.filter(|&width| width > 0)?, value.evaluate(dag, self)?))
            }
            Pattern::App { op, width, offset, args } => {
                let declared = width.as_ref().map_or(Some(0), |width| width.count(dag, self))?;
                let offset = offset.as_ref().map_or(Some(0), |offset| offset.count(dag, self))?;
                let mut operands = Args::new();
                for (position, arg) in args.iter().enumerate() {
                    let expected = self.operand_width(dag, pattern, own, position);
                    operands.push(self.build(dag, arg, expected)?);
                }
                dag.try_add(Head::new(*op, declared, offset), &operands)?
            }
        };
        let is_expression = dag.root(term).is_none();
        let fits = |width: Option<u32>| {
            width.is_none_or(|width| is_expression && width == dag.width(term))
        };
        (fits(own) && fits(expected)).then_some(term)
    }

    /// Whether `pattern` can still be built, whatever its unbound variables come to be.
    pub fn may_build(&self, dag: &Dag, pattern: &Pattern) -> bool {
        let Pattern::App { args, .. } = pattern else { return true };
        let needed =
            |position: usize| self.operand_width(dag, pattern, self.width(dag, pattern), position);
        args.iter().enumerate().all(|(position, arg)| {
            let clashes = matches!((needed(position), self.width(dag, arg)), (Some(needed), Some(own)) if needed != own);
            !clashes && self.may_build(dag, arg)
        })
    }

    /// The width of an expression, where the pattern alone tells it.
    fn width(&self, dag: &Dag, pattern: &Pattern) -> Option<u32> {
        let (op, args) = match pattern {
            Pattern::Variable(slot) => {
                return self.terms[*slot]
                    .filter(|&term| dag.root(term).is_none())
                    .map(|term| dag.width(term));
            }
            Pattern::App { op, .. } if op.shape() == Shape::Comparison => return Some(1),
            Pattern::Number { width, .. } => return width.as_ref()?.count(dag, self),
            Pattern::App { width: Some(width), .. } => return width.count(dag, self),
            Pattern::App { op, args, .. } => (op, args),
        };
        match op.shape() {
            Shape::Unary | Shape::Binary => self.common_width(dag, args),
            Shape::Select => self.common_width(dag, &args[1..]),
            Shape::Concat => Some(self.width(dag, &args[0])? + self.width(dag, &args[1])?),
            Shape::Read => Some(self.array_type(dag, pattern)?.1),
            Shape::Comparison | Shape::Extract | Shape::Extension | Shape::Write => None,
        }
    }

    /// The width that an application of width `own` needs of its operand at `position`.
    fn operand_width(
        &self,
        dag: &Dag,
        pattern: &Pattern,
        own: Option<u32>,
        position: usize,
    ) -> Option<u32> {
        let Pattern::App { op, width, args, .. } = pattern else { return None };
        match (op.shape(), position) {
            (Shape::Select, 0) => Some(1),
            (Shape::Unary | Shape::Binary | Shape::Select, _) => own,
            (Shape::Comparison, _) => match width {
                Some(of_operands) if !Integer::is_one(width) => of_operands.count(dag, self),
                _ => self.common_width(dag, args),
            },
            (Shape::Concat, _) => own?.checked_sub(self.width(dag, &args[1 - position])?),
            (Shape::Read | Shape::Write, 0) => Some(self.array_type(dag, pattern)?.0),
            (Shape::Write, 1) => Some(self.array_type(dag, pattern)?.1),
            (Shape::Extract | Shape::Extension | Shape::Read | Shape::Write, _) => None,
        }
    }

    fn common_width(&self, dag: &Dag, patterns: &[Pattern]) -> Option<u32> {
        patterns.iter().find_map(|pattern| self.width(dag, pattern))
    }

    /// The domain and range of the array under a read or a version.
    fn array_type(&self, dag: &Dag, pattern: &Pattern) -> Option<(u32, u32)> {
        match pattern {
            Pattern::Variable(slot) => {
                dag.array(self.terms[*slot]?).map(|array| (array.domain(), array.range()))
            }
            Pattern::App { args, .. } => self.array_type(dag, args.last()?),
            Pattern::Number { .. } => None,
        }
    }
}
