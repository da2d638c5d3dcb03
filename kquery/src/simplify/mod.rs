//! The simplifier: tables of rules, and normal forms that are code. `docs/simplifier.md` describes both.

mod annotated;
mod bitwise;
mod cases;
mod chain;
mod cone;
mod constraints;
mod facts;
mod fold;
mod memo;
mod polynomial;
mod reads;
mod rewriter;
mod sum;
mod trace;
mod transfer;
mod twins;
mod wiring;

use std::sync::LazyLock;

use self::rewriter::{PROCEDURES, Rewriter};
pub use self::trace::{Step, Trace};
use crate::{Op, Query, Rule};

/// Each pass can bring out equations for the next. Real queries settle in two or three.
const MAX_PASSES: usize = 32;

macro_rules! table {
    ($($file:literal),*) => {
        LazyLock::new(|| {
            let text = concat!($(include_str!(concat!("rules/", $file, ".rules"))),*);
            Rule::parse(text).expect("the built-in rules parse")
        })
    };
}

static PLAIN: LazyLock<Vec<Rule>> =
    table!("bits", "division", "shifts", "comparisons", "select", "slices", "arrays");
static STRONG: LazyLock<Vec<Rule>> = table!("strong");
/// These undo a normal form for the reader's sake, so they run at the end of a pass.
static PLAIN_FINISH: LazyLock<Vec<Rule>> = table!("finish");
static STRONG_FINISH: LazyLock<Vec<Rule>> = table!("strong-finish");

static ONE_CASE: LazyLock<Stage> =
    LazyLock::new(|| Stage { splits_cases: false, ..Stage::new(&[&PLAIN], true) });

/// Rewrites queries to simpler ones with the same verdict and the same values.
///
/// ```
/// let source = "array a[2] : w32 -> w8 = symbolic
///               (query [] (Eq (Sub w8 (Or w8 X:(Read w8 0 a) Y:(Read w8 1 a)) (And w8 X Y)) (Xor w8 Y X)))";
/// let simplified = kquery::Simplifier::default().simplify(&kquery::parse(source).unwrap()[0].query);
/// assert_eq!(simplified.to_string(), "(query [] true)\n");
/// ```
#[derive(Clone, Debug)]
pub struct Simplifier {
    main: Stage,
    finish: Stage,
}

#[derive(Clone, Debug)]
struct Stage {
    /// Both by operator.
    users: Vec<Vec<Rule>>,
    built_in: Vec<Vec<Rule>>,
    has_procedures: bool,
    /// A case is not split again: that would be a search.
    splits_cases: bool,
}

impl Stage {
    fn new(tables: &[&[Rule]], has_procedures: bool) -> Self {
        Self {
            users: by_operator(&[]),
            built_in: by_operator(&tables.concat()),
            has_procedures,
            splits_cases: true,
        }
    }
}

fn by_operator(rules: &[Rule]) -> Vec<Vec<Rule>> {
    Op::ALL
        .iter()
        .map(|&op| rules.iter().filter(|rule| rule.op() == Some(op)).cloned().collect())
        .collect()
}

/// The plain tier, which leaves products, quotients and remainders as arithmetic that can be solved for an operand.
impl Default for Simplifier {
    fn default() -> Self {
        Self { main: Stage::new(&[&PLAIN], true), finish: Stage::new(&[&PLAIN_FINISH], false) }
    }
}

impl Simplifier {
    /// The strong tier, which also reduces them to shifts and masks where it can.
    pub fn strong() -> Self {
        Self {
            main: Stage::new(&[&PLAIN, &STRONG], true),
            finish: Stage::new(&[&PLAIN_FINISH, &STRONG_FINISH], false),
        }
    }

    /// Adds `rules`, which are tried before those already there.
    pub fn with_rules(mut self, rules: &[Rule]) -> Self {
        self.main.users = by_operator(&[rules, &self.main.users.concat()].concat());
        self
    }

    /// The rules that this simplifier runs, by operator.
    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        [&self.main.users, &self.main.built_in, &self.finish.built_in]
            .into_iter()
            .flatten()
            .flatten()
    }

    /// Those of them that [`Simplifier::with_rules`] has added.
    pub fn added_rules(&self) -> impl Iterator<Item = &Rule> {
        self.main.users.iter().flatten()
    }

    /// The names under which a [`Trace`] lists the rewrites that are code and not rules.
    pub fn procedures() -> impl Iterator<Item = &'static str> {
        PROCEDURES.iter().map(|&(name, _)| name)
    }

    /// The simplified query.
    pub fn simplify(&self, query: &Query) -> Query {
        self.trace(query).result()
    }

    /// Simplifies `query`, and keeps the steps.
    pub fn trace(&self, query: &Query) -> Trace<'_> {
        let mut rewriter = Rewriter::new(query.dag().clone(), &self.main);
        let mut parts = query.parts().clone();
        for _ in 0..MAX_PASSES {
            let steps_so_far = rewriter.steps.len();
            rewriter.begin(&self.main, parts.expressions().collect());
            let normal = rewriter.sweep(&parts);
            let is_out_of_steps = rewriter.is_out_of_steps();
            rewriter.begin(&self.finish, normal.expressions().collect());
            let finished = normal.map(|id| rewriter.normalize(id));
            if finished == parts {
                // This pass only undid the finish and did it again.
                rewriter.steps[steps_so_far..].iter_mut().for_each(|step| step.is_auxiliary = true);
            }
            if std::mem::replace(&mut parts, finished) == parts || is_out_of_steps {
                break;
            }
        }
        Trace {
            dag: rewriter.terms.dag,
            original: query.parts().clone(),
            simplified: parts,
            steps: rewriter.steps,
        }
    }
}
