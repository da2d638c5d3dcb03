//! The values of one small term of a script on many inputs at once, one in each lane of machine words.

use fastrand::Rng;
use kquery::script::{Head, Operator, Sort, Term, TermId, Terms, Value};

use super::aim::{Aim, Step};
use super::lanes::{self, Lanes, mask, word};

pub struct TermLanes<'a> {
    terms: &'a Terms,
    /// In ascending order, so the whole term is the last.
    parts: &'a [TermId],
    /// By part.
    values: Vec<Vec<u64>>,
}

/// `root` and all below it, as [`TermLanes::new`] takes them.
pub fn parts(terms: &Terms, root: TermId) -> Vec<TermId> {
    let mut parts = terms.reachable([root]);
    parts.sort_unstable();
    parts
}

/// That of a sort that a lane can hold.
pub fn width(sort: &Sort) -> Option<u32> {
    match sort {
        Sort::Bool => Some(1),
        _ => sort.width().filter(|&width| width <= 64),
    }
}

pub fn number(value: &Value) -> Option<u64> {
    match value {
        Value::Bool(truth) => Some(u64::from(*truth)),
        Value::Bits(bits) => Some(word(bits)),
        _ => None,
    }
}

impl<'a> TermLanes<'a> {
    /// With so many lanes, in which each variable is zero. `None` if lanes cannot hold some part.
    pub fn new(terms: &'a Terms, parts: &'a [TermId], count: usize) -> Option<Self> {
        let start = |&id: &TermId| match (&terms[id].head, width(&terms[id].sort)?) {
            (Head::Literal(value), _) => Some(vec![number(value)?; count]),
            (Head::Symbol(symbol), _) if symbol.domain.is_empty() => Some(vec![0; count]),
            (Head::Operator(..), _) => Some(Vec::new()),
            _ => None,
        };
        Some(Self { terms, parts, values: parts.iter().map(start).collect::<Option<_>>()? })
    }

    pub fn of(&self, part: TermId) -> &[u64] {
        &self.values[self.position(part)]
    }

    pub fn of_mut(&mut self, variable: TermId) -> &mut [u64] {
        let position = self.position(variable);
        &mut self.values[position]
    }

    /// `None` if lanes do not have some operator.
    pub fn evaluate(&mut self) -> Option<()> {
        for (position, &id) in self.parts.iter().enumerate() {
            let Term { head: Head::Operator(operator, indices), args, .. } = &self.terms[id] else {
                continue;
            };
            let args =
                args.iter().map(|&arg| Lanes { width: self.width(arg), values: self.of(arg) });
            self.values[position] =
                apply(*operator, indices, &Vec::from_iter(args), self.width(id))?;
        }
        Some(())
    }

    /// Chooses `variables` by the term, and evaluates it. Each of so many `rounds` aims fewer of the lanes once more.
    pub fn aim(&mut self, variables: &[TermId], rounds: usize, random: Rng) -> Option<()> {
        let (terms, parts) = (self.terms, self.parts);
        let constant = |&id: &TermId| match &terms[id].head {
            Head::Literal(value) => number(value),
            _ => None,
        };
        let mut aim = Aim { random, constants: parts.iter().filter_map(constant).collect() };
        let count = variables.first().map_or(0, |&first| self.of(first).len());
        for lane in 0..count {
            variables.iter().fold(0, |latest, &variable| {
                let value = aim.start(self.width(variable), latest);
                self.steer(&mut aim, lane, variable, value);
                value
            });
        }
        self.evaluate()?;
        for round in 1..=rounds {
            let operators = Vec::from_iter(parts.iter().filter(|&&id| !terms[id].args.is_empty()));
            for lane in round * count / (rounds + 1)..count {
                let &&part = aim.random.choice(&operators)?;
                let target = aim.edge(self.width(part));
                self.steer(&mut aim, lane, part, target);
            }
            self.evaluate()?;
        }
        Some(())
    }

    /// Changes the variables of `lane`, so that `id` comes to `target` or near it.
    fn steer(&mut self, aim: &mut Aim, lane: usize, id: TermId, target: u64) {
        let (terms, width) = (self.terms, self.width(id));
        let (args, target) = (&terms[id].args, target & mask(width));
        match &terms[id].head {
            Head::Symbol(_) => self.of_mut(id)[lane] = target,
            Head::Operator(Operator::Concat, _) => {
                args.iter().rfold(target, |rest, &arg| {
                    self.steer(aim, lane, arg, rest);
                    rest.unbounded_shr(self.width(arg))
                });
            }
            &Head::Operator(operator, ref indices) => {
                let side = aim.random.usize(..args.len());
                let is_fixed = matches!(terms[args[side]].head, Head::Literal(_));
                let side = (side + usize::from(is_fixed)) % args.len();
                let values = [side, side + 1].map(|at| self.of(args[at % args.len()])[lane]);
                let offset = indices.last().copied().unwrap_or(0);
                let operand = aim.operand(Step { operator, width, offset, side, values }, target);
                self.steer(aim, lane, args[side], operand);
            }
            _ => {}
        }
    }

    fn position(&self, part: TermId) -> usize {
        self.parts.partition_point(|&other| other < part)
    }

    fn width(&self, part: TermId) -> u32 {
        self.terms[part].sort.width().unwrap_or(1)
    }
}

fn apply(operator: Operator, indices: &[u32], args: &[Lanes<'_>], width: u32) -> Option<Vec<u64>> {
    use Operator::*;
    let mut results = vec![0; args.first()?.values.len()];
    let index = indices.last().copied().unwrap_or(0);
    let all = |pairs: Vec<(usize, usize)>| {
        pairs.into_iter().try_fold(vec![1; args[0].values.len()], |all, (x, y)| {
            let one = apply(operator, &[], &[args[x], args[y]], 1)?;
            Some(all.iter().zip(one).map(|(all, one)| all & one).collect())
        })
    };
    let is_known = match (operator, args) {
        (Ite | BvIte, [condition, then, otherwise]) => {
            lanes::choose(condition.values, [then.values, otherwise.values], &mut results);
            true
        }
        (_, &[x]) => {
            !operator.is_variadic() && lanes::apply(operator, index, [x, x], width, &mut results)
        }
        (_, &[x, y]) => lanes::apply(operator, index, [x, y], width, &mut results),
        (Equal, _) => return all((1..args.len()).map(|y| (y - 1, y)).collect()),
        (Distinct, _) => {
            return all((1..args.len()).flat_map(|y| (0..y).map(move |x| (x, y))).collect());
        }
        (Implies, [premise, rest @ ..]) => {
            let rest = Lanes { width, values: &apply(operator, indices, rest, width)? };
            lanes::apply(operator, index, [*premise, rest], width, &mut results)
        }
        (_, [rest @ .., last]) => {
            let its_width = if operator == Concat { width - last.width } else { width };
            let rest =
                Lanes { width: its_width, values: &apply(operator, indices, rest, its_width)? };
            lanes::apply(operator, index, [rest, *last], width, &mut results)
        }
        (_, []) => false,
    };
    is_known.then_some(results)
}
