//! The simplifier: constant folding and a table of rules, applied from the leaves up until none fits.

mod fold;
mod trace;

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

pub use self::trace::{Step, Trace};
use crate::dag::Args;
use crate::{Bv, Dag, Id, Op, Parts, Query, Rule, Term};

static BUILT_IN: LazyLock<Vec<Rule>> =
    LazyLock::new(|| Rule::parse(include_str!("plain.rules")).expect("the built-in rules parse"));

/// Rewrites queries to smaller ones with the same meaning.
///
/// ```
/// let entries = kquery::parse("(query [] (Ult (Add w8 255 1) 1))").unwrap();
/// let simplified = kquery::Simplifier::default().simplify(&entries[0].query);
/// assert_eq!(simplified.to_string(), "(query [] true)\n");
/// ```
#[derive(Clone, Debug)]
pub struct Simplifier {
    /// In order of priority.
    rules: Vec<Rule>,
}

impl Default for Simplifier {
    fn default() -> Self {
        Self { rules: BUILT_IN.clone() }
    }
}

impl Simplifier {
    /// Adds `rules`, which are tried before those already there.
    pub fn with_rules(mut self, rules: Vec<Rule>) -> Self {
        self.rules.splice(0..0, rules);
        self
    }

    /// The simplified query.
    pub fn simplify(&self, query: &Query) -> Query {
        self.trace(query).result()
    }

    /// Simplifies `query`, and keeps the steps.
    pub fn trace(&self, query: &Query) -> Trace<'_> {
        let mut rewriter = Rewriter {
            rules: &self.rules,
            dag: query.dag().clone(),
            normal: FxHashMap::default(),
            steps: Vec::new(),
            max_steps: 10_000 + 100 * query.dag().ids().len(),
        };
        let original = query.parts().clone();
        let mut simplified: Parts = original.map(|id| rewriter.normalize(id));
        let Rewriter { dag, steps, .. } = rewriter;
        let mut seen = FxHashSet::default();
        simplified
            .constraints
            .retain(|&id| dag.value(id).is_none_or(Bv::is_zero) && seen.insert(id));
        Trace { dag, original, simplified, steps }
    }
}

enum Task {
    Enter(Id),
    /// The operands are done.
    Rewrite(Id),
    /// The first term became the second, which is done.
    Adopt(Id, Id),
}

struct Rewriter<'a> {
    rules: &'a [Rule],
    dag: Dag,
    /// A term stands for itself while it is being worked on, which ends any cycle of rules.
    normal: FxHashMap<Id, Id>,
    steps: Vec<Step<'a>>,
    /// A user's rule may grow a term for ever.
    max_steps: usize,
}

impl<'a> Rewriter<'a> {
    fn normalize(&mut self, root: Id) -> Id {
        let mut tasks = vec![Task::Enter(root)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Enter(id) if self.normal.contains_key(&id) => {}
                Task::Enter(id) => {
                    self.normal.insert(id, id);
                    if self.dag.op(id).is_some_and(|op| op != Op::NotOptimized) {
                        tasks.push(Task::Rewrite(id));
                        tasks.extend(self.dag.args(id).iter().rev().map(|&arg| Task::Enter(arg)));
                    }
                }
                Task::Rewrite(id) => {
                    let args: Args = self.dag.args(id).iter().map(|arg| self.normal[arg]).collect();
                    let rebuilt = self.dag.with_args(id, &args);
                    if let Some(next) = if rebuilt == id { self.step(id) } else { Some(rebuilt) } {
                        tasks.extend([Task::Adopt(id, next), Task::Enter(next)]);
                    }
                }
                Task::Adopt(id, next) => drop(self.normal.insert(id, self.normal[&next])),
            }
        }
        self.normal[&root]
    }

    fn step(&mut self, before: Id) -> Option<Id> {
        if self.steps.len() >= self.max_steps {
            return None;
        }
        let (rule, after) = match folded(&self.dag, before) {
            Some(value) => ("fold", self.dag.constant(value)),
            None => {
                let op = self.dag.op(before);
                let holds =
                    |dag: &mut Dag, condition: Id| constant(dag, condition) == Some(true.into());
                let mut rules = self.rules.iter().filter(|rule| rule.op() == op);
                rules.find_map(|rule| {
                    Some((rule.name(), rule.apply(&mut self.dag, before, holds)?))
                })?
            }
        };
        self.steps.push(Step { rule, before, after });
        Some(after)
    }
}

/// The value of an operator on constants, or of a declared cell.
fn folded(dag: &Dag, id: Id) -> Option<Bv> {
    if let Term::App(Op::Read, &[index, version]) = dag.term(id)
        && let Term::Array(array) = dag.term(version)
    {
        return array.cell(dag.value(index)?).cloned();
    }
    let args: Option<Vec<&Bv>> = dag.args(id).iter().map(|&arg| dag.value(arg)).collect();
    fold::fold(dag.head(id)?, &args?)
}

/// The value of a side condition, if its variables are all constants.
fn constant(dag: &Dag, id: Id) -> Option<Bv> {
    let Some(head) = dag.head(id) else { return dag.value(id).cloned() };
    let args: Vec<Bv> =
        dag.args(id).iter().map(|&arg| dag.value(arg).cloned()).collect::<Option<_>>()?;
    fold::fold(head, &Vec::from_iter(&args))
}
