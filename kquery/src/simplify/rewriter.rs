//! Rewrites a term from the leaves up until nothing applies. The stack is on the heap.

use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

use super::annotated::AnnotatedDag;
use super::fold::{fold, fold_arms};
use super::reads::Runs;
use super::sum::{MAX_INLINED, Sum};
use super::trace::Step;
use super::{Stage, bitwise, cases, chain, sum, twins};
use crate::dag::Args;
use crate::walk::count_uses;
use crate::{Bv, Dag, Id, Op, Rule};

/// A side condition is decided by rewriting it, which may meet further conditions, to this depth.
const MAX_DEPTH: usize = 3;

type Procedure = fn(&mut Rewriter<'_>, Id) -> Option<Id>;

/// The rewrites that are code. The first few run before the table of rules, and the rest after it.
pub(super) const PROCEDURES: [(&str, Procedure); 12] = [
    ("fold", |rewriter, id| rewriter.fold(id)),
    ("read-constant-index", |rewriter, id| rewriter.runs.resolve(&mut rewriter.terms.dag, id)),
    ("assumed", |rewriter, id| rewriter.assumed.get(&id).copied()),
    ("known-value", |rewriter, id| rewriter.known_value(id)),
    ("select-constants", |rewriter, id| fold_arms(&mut rewriter.terms.dag, id)),
    ("sum", |rewriter, id| sum::normalize(&mut rewriter.terms, id)),
    ("chain", |rewriter, id| chain::normalize(&mut rewriter.terms, id)),
    ("truth-table", |rewriter, id| bitwise::shorten(&mut rewriter.terms, id)),
    ("idle-mask", |rewriter, id| bitwise::drop_idle_mask(&mut rewriter.terms, id)),
    ("equation", |rewriter, id| sum::equation(&mut rewriter.terms, id)),
    ("twins", |rewriter, id| twins::merge(&mut rewriter.terms, id)),
    ("cases", |rewriter, id| cases::decide(rewriter, id)),
];

const BEFORE_RULES: usize = 5;

enum Task {
    Enter(Id),
    /// The operands are done.
    Rewrite(Id),
    /// The terms of a long sum are done.
    Collect(Id, Vec<(Id, BigInt)>),
    /// The first term became the second, which is done.
    Adopt(Id, Id),
}

pub(super) struct Rewriter<'a> {
    pub terms: AnnotatedDag,
    pub steps: Vec<Step<'a>>,
    /// What the constraints so far say that a term is equal to.
    pub assumed: FxHashMap<Id, Id>,
    pub stage: &'a Stage,
    /// By depth of condition. A term stands for itself while it is worked on, which ends any cycle of rules.
    normal: [FxHashMap<Id, Id>; MAX_DEPTH + 1],
    depth: usize,
    /// The terms to which nothing applies while nothing is assumed. A later pass need not try them again.
    settled: FxHashSet<Id>,
    /// How often each term of the query is an operand or a root.
    uses: FxHashMap<Id, usize>,
    runs: Runs,
    /// A user's rule may grow a term for ever.
    max_steps: usize,
}

impl<'a> Rewriter<'a> {
    pub fn new(dag: Dag, stage: &'a Stage) -> Self {
        let (steps, assumed, normal, uses, runs) = Default::default();
        Self {
            terms: AnnotatedDag::new(dag),
            steps,
            assumed,
            stage,
            normal,
            depth: 0,
            settled: FxHashSet::default(),
            uses,
            runs,
            max_steps: 0,
        }
    }

    /// Begins a pass over `roots`, with nothing assumed.
    pub fn begin(&mut self, stage: &'a Stage, roots: Vec<Id>) {
        self.uses = count_uses(&roots, |id| self.terms.dag.args(id).iter().copied());
        self.max_steps = self.steps.len() + 5_000 + 200 * self.uses.len();
        (self.stage, self.assumed, self.normal) = (stage, FxHashMap::default(), Default::default());
        self.terms.forget_facts();
    }

    pub fn normalize(&mut self, root: Id) -> Id {
        let mut tasks = vec![Task::Enter(root)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Enter(id) => self.enter(id, &mut tasks),
                Task::Rewrite(id) => {
                    let args: Args = self
                        .terms
                        .dag
                        .args(id)
                        .to_vec()
                        .into_iter()
                        .map(|arg| self.result(arg))
                        .collect();
                    let rebuilt = self.terms.dag.with_args(id, &args);
                    if let Some(next) = if rebuilt == id { self.step(id) } else { Some(rebuilt) } {
                        tasks.extend([Task::Adopt(id, next), Task::Enter(next)]);
                    }
                }
                Task::Collect(id, operands) => {
                    let operands: Vec<_> = operands
                        .into_iter()
                        .map(|(term, sign)| (self.result(term), sign))
                        .collect();
                    let next = Sum::of(&self.terms.dag, self.terms.dag.width(id), operands)
                        .build(&mut self.terms);
                    if next != id {
                        self.record("sum", id, next);
                        tasks.extend([Task::Adopt(id, next), Task::Enter(next)]);
                    }
                }
                Task::Adopt(id, next) => {
                    let result = self.normal[self.depth][&next];
                    self.normal[self.depth].insert(id, result);
                }
            }
        }
        self.result(root)
    }

    fn enter(&mut self, id: Id, tasks: &mut Vec<Task>) {
        if self.normal[self.depth].contains_key(&id) {
            return;
        }
        let is_settled = self.normal[..self.depth].iter().any(|above| above.get(&id) == Some(&id));
        self.normal[self.depth].insert(id, id);
        if is_settled || self.terms.dag.op(id).is_none_or(|op| op == Op::NotOptimized) {
            return;
        }
        // A user's rule sees the term as it was written, and again when its operands are normal.
        if let Some(next) = self.users_step(id) {
            tasks.extend([Task::Adopt(id, next), Task::Enter(next)]);
        } else if let Some(operands) = self.long_sum(id) {
            let entries: Vec<Task> = operands.iter().map(|&(term, _)| Task::Enter(term)).collect();
            tasks.push(Task::Collect(id, operands));
            tasks.extend(entries);
        } else {
            tasks.push(Task::Rewrite(id));
            tasks.extend(self.terms.dag.args(id).iter().rev().map(|&arg| Task::Enter(arg)));
        }
    }

    /// A finished term's normal form. A constraint may have said more of it since.
    fn result(&mut self, id: Id) -> Id {
        let mut result = self.normal[self.depth][&id];
        while let Some(&equal) = self.assumed.get(&result) {
            self.record("assumed", result, equal);
            result = equal;
        }
        result
    }

    /// The signed terms of a long, unshared tree of sums. Ordering them once, not at each node, keeps the work linear.
    fn long_sum(&self, root: Id) -> Option<Vec<(Id, BigInt)>> {
        let dag = &self.terms.dag;
        let is_sum = |id: Id| matches!(dag.op(id), Some(Op::Add | Op::Sub));
        (self.stage.has_procedures && is_sum(root) && dag.width(root) > 1).then_some(())?;
        let (mut operands, mut pending) = (Vec::new(), vec![(root, 1)]);
        while let Some((id, sign)) = pending.pop() {
            if id == root || (is_sum(id) && self.uses.get(&id) == Some(&1)) {
                pending.extend([
                    (dag.args(id)[0], sign),
                    (dag.args(id)[1], if dag.op(id) == Some(Op::Sub) { -sign } else { sign }),
                ]);
            } else {
                operands.push((id, BigInt::from(sign)));
            }
        }
        (operands.len() > MAX_INLINED).then_some(operands)
    }

    fn users_step(&mut self, id: Id) -> Option<Id> {
        let (rule, after) = self.apply(&self.stage.users, id)?;
        self.record(rule, id, after);
        Some(after)
    }

    fn step(&mut self, id: Id) -> Option<Id> {
        let (early, late) = if self.stage.has_procedures {
            PROCEDURES.split_at(BEFORE_RULES)
        } else {
            Default::default()
        };
        let is_plain = self.stage.has_procedures
            && self.depth == 0
            && self.assumed.is_empty()
            && !self.terms.is_narrowed();
        if is_plain && self.settled.contains(&id) {
            return None;
        }
        let found = self
            .run(early, id)
            .or_else(|| self.apply(&self.stage.built_in, id))
            .or_else(|| self.run(late, id));
        self.settled.extend((is_plain && found.is_none()).then_some(id));
        let (rule, after) = found?;
        self.record(rule, id, after);
        Some(after)
    }

    fn run(&mut self, procedures: &[(&'static str, Procedure)], id: Id) -> Option<(&'a str, Id)> {
        (!self.is_out_of_steps()).then_some(())?;
        procedures.iter().find_map(|&(name, procedure)| {
            Some((name, procedure(self, id).filter(|&after| after != id)?))
        })
    }

    fn apply(&mut self, by_operator: &'a [Vec<Rule>], id: Id) -> Option<(&'a str, Id)> {
        (!self.is_out_of_steps()).then_some(())?;
        by_operator[self.terms.dag.op(id)? as usize].iter().find_map(|rule| {
            rule.matches(&self.terms.dag, id).into_iter().find_map(|found| {
                for position in 0..found.condition_count() {
                    let condition = found.condition(&mut self.terms.dag, position)?;
                    self.holds(condition).then_some(())?;
                }
                Some((
                    rule.name(),
                    found.right_side(&mut self.terms.dag, id).filter(|&after| after != id)?,
                ))
            })
        })
    }

    fn holds(&mut self, condition: Id) -> bool {
        if let Some(value) = self.terms.known_value(condition) {
            return !value.is_zero();
        }
        if self.depth == MAX_DEPTH {
            return false;
        }
        self.depth += 1;
        let decided = self.normalize(condition);
        self.depth -= 1;
        self.terms.dag.value(decided).is_some_and(|value| !value.is_zero())
    }

    pub fn is_out_of_steps(&self) -> bool {
        self.steps.len() >= self.max_steps
    }

    fn record(&mut self, rule: &'a str, before: Id, after: Id) {
        self.steps.push(Step { rule, before, after, is_auxiliary: self.depth > 0 });
    }

    fn fold(&mut self, id: Id) -> Option<Id> {
        let dag = &mut self.terms.dag;
        let args: Option<Vec<&Bv>> = dag.args(id).iter().map(|&arg| dag.value(arg)).collect();
        fold(dag.head(id)?, &args?).map(|value| dag.constant(value))
    }

    fn known_value(&mut self, id: Id) -> Option<Id> {
        let value = self.terms.known_value(id)?;
        Some(self.terms.dag.constant(value))
    }
}
