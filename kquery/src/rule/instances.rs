//! A rule at particular widths, as queries that are VALID if it is right there.

use std::collections::BTreeSet;

use super::integer::Integer;
use super::matching::Match;
use super::{Bindings, Pattern, Rule};
use crate::{Array, Bv, Dag, Id, Op, Parts, Query};

/// Up to this width, every combination of widths and offsets is an instance.
const COMPLETE_UP_TO: u32 = 6;
/// Bounds the work on a rule with very many numbers in it.
const MAX_COMBINATIONS: usize = 2_000_000;
/// A search for any one instance gives up after so many.
const FEW_COMBINATIONS: usize = 60;

/// A rule with numbers for its widths and offsets, and inputs for its terms and constants.
#[derive(Clone, Debug)]
pub struct Instance {
    /// Its constraints are the side conditions, its goal equates the two sides, and its values are the two sides.
    /// Each variable is an array of that name.
    pub query: Query,
    /// The values of the integer variables.
    pub integers: Vec<(String, u32)>,
    /// The names of the variables that stand for constants.
    pub constants: Vec<String>,
}

/// What a number of an instance is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Number {
    /// The width of a term, or of an index.
    Width,
    /// An integer variable, which may be a width, an offset or a distance.
    Variable,
}

/// A number that an instance must choose.
#[derive(Clone, Copy)]
enum Choice {
    Integer(usize),
    Width(usize),
    /// For a version, chosen right after the width of its cells.
    Domain(usize),
}

impl Rule {
    /// The well-typed instances whose widest term has `width` bits. At large widths, the other
    /// widths and the offsets are those near 0, the middle and the top, and a byte's.
    pub fn instances(&self, width: u32) -> Vec<Instance> {
        let mut numbers = BTreeSet::from([
            0,
            1,
            2,
            3,
            8,
            width / 2,
            width - width / 2,
            width.saturating_sub(2),
            width - 1,
            width,
        ]);
        numbers.extend(if width <= COMPLETE_UP_TO {
            (0..=width).collect()
        } else {
            self.stated_numbers()
        });
        numbers.retain(|&number| number <= width);
        let numbers = Vec::from_iter(numbers);
        self.search(width, &mut |_| numbers.clone(), (usize::MAX, MAX_COMBINATIONS))
    }

    /// An instance with the first of `numbers` that fit, if that is soon found.
    #[doc(hidden)]
    pub fn some_instance(
        &self,
        width: u32,
        numbers: &mut dyn FnMut(Number) -> Vec<u32>,
    ) -> Option<Instance> {
        self.search(width, numbers, (1, FEW_COMBINATIONS)).pop()
    }

    fn search(
        &self,
        width: u32,
        numbers: &mut dyn FnMut(Number) -> Vec<u32>,
        (wanted, budget): (usize, usize),
    ) -> Vec<Instance> {
        let mut versions = BTreeSet::new();
        self.left.visit(&mut |pattern| {
            if let Pattern::App { op: Op::Read | Op::Write, args, .. } = pattern
                && let Some(Pattern::Variable(slot)) = args.last()
            {
                versions.insert(*slot);
            }
        });
        let terms = (0..self.variables.terms.len()).flat_map(|slot| {
            [Some(Choice::Width(slot)), versions.contains(&slot).then_some(Choice::Domain(slot))]
        });
        let choices: Vec<Choice> = terms
            .flatten()
            .chain((0..self.variables.integers.len()).map(Choice::Integer))
            .collect();

        let mut instancer = Instancer {
            rule: self,
            dag: Dag::default(),
            numbers,
            width,
            instances: Vec::new(),
            wanted,
            budget,
        };
        instancer.choose(&choices, Bindings::default());
        instancer.instances
    }

    /// The widths and offsets that the rule spells out, and their sums.
    pub fn stated_numbers(&self) -> BTreeSet<u32> {
        let mut numbers = BTreeSet::new();
        let mut note = |integer: &Option<Integer>| {
            numbers.extend(
                integer
                    .as_ref()
                    .and_then(|integer| integer.count(&Dag::default(), &Bindings::default())),
            )
        };
        for side in [&self.left, &self.right] {
            side.visit(&mut |pattern| match pattern {
                Pattern::App { width, offset, .. } => {
                    [width, offset].into_iter().for_each(&mut note)
                }
                Pattern::Number { width, .. } => note(width),
                Pattern::Variable(_) => {}
            });
        }
        let sums = numbers.iter().flat_map(|x| numbers.iter().map(move |y| x + y));
        sums.chain(numbers.iter().copied()).filter(|&number| number <= crate::MAX_WIDTH).collect()
    }
}

impl Instance {
    /// Its query with a `value` in the place of each variable that stands for a constant.
    #[doc(hidden)]
    pub fn with_constants(&self, mut value: impl FnMut(&Array) -> Bv) -> Query {
        let source = self.query.dag();
        self.query.rewrite(|dag, id, _| {
            let array = source
                .array(*source.args(id).get(1).filter(|_| source.op(id) == Some(Op::Read))?)?;
            let is_constant = self.constants.iter().any(|name| name == array.name());
            is_constant.then(|| dag.constant(value(array)))
        })
    }
}

impl Pattern {
    fn visit(&self, visitor: &mut impl FnMut(&Pattern)) {
        visitor(self);
        if let Pattern::App { args, .. } = self {
            args.iter().for_each(|arg| arg.visit(visitor));
        }
    }
}

struct Instancer<'a> {
    rule: &'a Rule,
    dag: Dag,
    numbers: &'a mut dyn FnMut(Number) -> Vec<u32>,
    width: u32,
    instances: Vec<Instance>,
    wanted: usize,
    budget: usize,
}

impl Instancer<'_> {
    fn choose(&mut self, choices: &[Choice], mut bindings: Bindings) {
        let Some((&choice, rest)) = choices.split_first() else {
            self.budget = self.budget.saturating_sub(1);
            let instance = self.instance(bindings);
            return self.instances.extend(instance);
        };
        let chosen = bindings;
        let purpose =
            if let Choice::Integer(_) = choice { Number::Variable } else { Number::Width };
        for number in (self.numbers)(purpose) {
            if self.budget == 0 || self.instances.len() == self.wanted {
                return;
            }
            match choice {
                Choice::Integer(slot) => bindings.integers[slot] = Some(number),
                _ if number == 0 => continue,
                Choice::Width(slot) => {
                    bindings.terms[slot] =
                        Some(self.dag.variable(&self.rule.variables.terms[slot], number))
                }
                Choice::Domain(slot) => {
                    let range = chosen.terms[slot].map_or(1, |input| self.dag.width(input));
                    bindings.terms[slot] = Some(self.dag.declare(Array::symbolic(
                        &self.rule.variables.terms[slot],
                        number,
                        range,
                        0,
                    )));
                }
            }
            if bindings.may_build(&self.dag, &self.rule.left) {
                self.choose(rest, bindings);
            }
        }
    }

    fn instance(&mut self, bindings: Bindings) -> Option<Instance> {
        let (rule, dag) = (self.rule, &mut self.dag);
        let left = bindings.build(dag, &rule.left, None)?;
        // The matcher has the last word on what the rule applies to: `{2^k}` does not match 0, for one.
        let terms_only = Bindings { terms: bindings.terms, ..Bindings::default() };
        rule.matches_given(dag, left, terms_only)
            .iter()
            .find(|found| found.bindings == bindings)?;

        let found = Match { rule, bindings };
        let mut sides = [left, found.right_side(dag, left)?];
        let mut constraints: Vec<Id> = (0..found.condition_count())
            .map(|position| found.condition(dag, position))
            .collect::<Option<_>>()?;
        constraints.retain(|&condition| dag.value(condition).is_none_or(Bv::is_zero));
        let is_input_index = |id: Id| dag.value(id).is_some() || dag.root(id).is_some();
        let widest = dag
            .reachable([left])
            .into_iter()
            .filter(|&id| !is_input_index(id))
            .map(|id| dag.width(id))
            .max();
        if widest != Some(self.width)
            || constraints.iter().any(|&condition| dag.value(condition).is_some())
        {
            return None;
        }
        if let Some(domain) = dag.array(left).map(Array::domain) {
            let index = self.dag.variable("any.index", domain);
            sides = sides.map(|version| self.dag.apply(Op::Read, &[index, version]));
        }
        let goal = self.dag.apply(Op::Eq, &sides);
        let names = &rule.variables;
        Some(Instance {
            query: Query::new(
                &self.dag,
                &Parts { values: sides.to_vec(), ..Parts::new(constraints, goal) },
            ),
            integers: names
                .integers
                .iter()
                .cloned()
                .zip(bindings.integers.into_iter().flatten())
                .collect(),
            constants: (0..names.terms.len())
                .filter(|&slot| names.is_constant(slot))
                .map(|slot| names.terms[slot].clone())
                .collect(),
        })
    }
}
