//! SMT-LIB scripts, as cases in their own right.
//!
//! A [`Script`] keeps its text, so it prints as it was written, and knows what each part of that means.
//! What belongs to a theory that it does not know, such as strings, has no meaning here, and is kept all the same.
//!
//! ```
//! use kquery::script::{Script, Value};
//!
//! let script = Script::read("(declare-const x (_ BitVec 8))  (assert (bvumulo x x))  (check-sat)");
//! assert_eq!(script.to_string().lines().nth(1), Some("(assert (bvumulo x x))"));
//!
//! let overflows = script.assertions(&script.checks()[0])[0].term;
//! let evaluation = script.terms().evaluate([overflows], |x, _| Value::numbered(&x.range, 16));
//! assert_eq!(evaluation.truth(overflows), Some(true));
//! ```

mod caveat;
mod definitions;
mod encoded;
mod eval;
mod foreign;
mod from_query;
mod interpretation;
mod operator;
mod points;
mod portable;
mod print;
mod read;
mod sort;
mod syntax;
mod term;
mod theory;
mod to_query;
mod value;

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use self::caveat::Caveat;
pub use self::eval::{Evaluation, Model};
pub use self::from_query::{Counterexample, Encoding, Problem, preamble};
pub use self::interpretation::Interpretation;
pub use self::operator::{Operator, Shape};
pub use self::portable::with_own_names;
pub use self::sort::Sort;
pub use self::syntax::{Node, Piece, Sexp, Syntax, spelt};
pub use self::term::{Binder, Head, Symbol, Term, TermId, Terms};
pub use self::theory::Builtin;
pub use self::theory::arrays::Table;
pub use self::theory::datatypes::{DataOperator, Datatype, Datum, Family};
pub use self::theory::floats::{Float, FloatOperator, Format, Rounding};
pub use self::theory::numbers::NumberOperator;
pub use self::to_query::{Lowering, SmtReader};
pub use self::value::Value;
use crate::{Diagnostic, Verdict};

/// A list of commands. It displays with one on each line.
pub struct Script {
    syntax: Syntax,
    meaning: Meaning,
}

/// What reading makes of a text.
#[derive(Default)]
struct Meaning {
    commands: Vec<Command>,
    checks: Vec<Check>,
    terms: Terms,
    /// Each with the position of the one before it that is still in force.
    assertions: Vec<(Assertion, Option<usize>)>,
    /// By node: the term that it is.
    terms_at: Vec<Option<TermId>>,
    /// By node: the name that it is a use of.
    binders: Vec<Option<Node>>,
    /// The sorts that are written out, by node.
    sorts_at: FxHashMap<Node, Sort>,
    /// The Booleans that stand for a bit, and the bits that stand for a Boolean.
    coerced: Vec<Node>,
    /// By the place that their names refer to.
    datatypes: FxHashMap<Node, Arc<Family>>,
    /// How many words were passed on that are of no theory that we know of.
    strange_words: usize,
    faults: Vec<Diagnostic>,
}

/// One command of a script.
pub struct Command {
    /// Its text.
    pub node: Node,
    /// What it does.
    pub role: Role,
    /// The number of the check whose answer it may ask about.
    pub about: Option<usize>,
}

/// What a command does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// `set-logic`
    Logic,
    /// It may change how a solver works, but not what is asked: `set-option`, `set-info`, `minimize`.
    Setting,
    /// `(set-info :status ...)`
    Status,
    /// A declaration of a constant or a function.
    Declaration(Arc<Symbol>),
    /// A definition, or the declaration of a sort or of datatypes.
    Definition,
    /// `assert`
    Assertion,
    /// `push`, `pop` or `reset-assertions`.
    Scope,
    /// `reset`, or an `exit` between the scripts of a log.
    Reset,
    /// `exit`
    Exit,
    /// The check with this number.
    Check(usize),
    /// `get-model`
    Model,
    /// `get-value` or Z3's `eval`, on these terms.
    Values(Vec<(Node, TermId)>),
    /// `simplify`, on this term.
    Simplify(Node),
    /// Any other that only prints: `echo`, `get-info`, `get-unsat-core`.
    Question,
    /// One that we do not know.
    Foreign,
    /// It has a fault, or is a check that one might have changed.
    Faulty,
}

impl Role {
    /// Whether it brings in a name.
    pub fn declares(&self) -> bool {
        matches!(self, Role::Declaration(_) | Role::Definition)
    }
}

/// A `check-sat`, in any of its forms.
pub struct Check {
    /// Its position among the commands.
    pub command: usize,
    /// The position of the first command after the latest reset.
    pub section: usize,
    /// From 1.
    pub line: usize,
    /// What KLEE's log has above it.
    pub heading: Option<String>,
    /// What `:status`, or the comments of KLEE's log, say of it.
    pub recorded: Option<Verdict>,
    /// A command that we do not know, and that is in force.
    pub foreign_command: Option<Node>,
    /// The options in force that can change its meaning, each for the solver that has it.
    pub caveats: Vec<&'static Caveat>,
    /// Whether an option lets its model leave out values that matter.
    pub has_partial_model: bool,
    /// The datatypes that its model may use.
    pub datatypes: Vec<Arc<Family>>,
    /// What it optimises, the most important first, as far as that has one answer.
    pub objectives: Vec<Objective>,
    latest_assertion: Option<usize>,
}

/// A `minimize` or a `maximize`.
#[derive(Clone, Copy)]
pub struct Objective {
    /// The position of its command.
    pub command: usize,
    /// The text of its term.
    pub node: Node,
    /// Its meaning. A bit-vector is taken as unsigned.
    pub term: TermId,
    /// Whether less is better.
    pub is_least: bool,
}

impl Check {
    /// What is recorded, unless that may be the answer under an option that changes the meaning.
    pub fn standard_record(&self) -> Option<Verdict> {
        self.recorded.filter(|_| self.caveats.is_empty())
    }
}

/// Something asserted or assumed.
#[derive(Clone, Copy)]
pub struct Assertion {
    /// Its text.
    pub node: Node,
    /// Its meaning.
    pub term: TermId,
}

impl Script {
    /// Reads all that can be read. A command with a fault is [`Role::Faulty`], and the others go on.
    pub fn read(source: impl Into<String>) -> Self {
        let syntax = Syntax::read(source);
        Self { meaning: read::script(&syntax), syntax }
    }

    /// The script with a check at its end, if it asserts or simplifies something and has none.
    pub fn with_a_check(&self) -> Option<Self> {
        let has = |is: fn(&Role) -> bool| self.commands().iter().any(|command| is(&command.role));
        let asks = has(|role| matches!(role, Role::Assertion | Role::Simplify(_)));
        if !asks || !self.checks().is_empty() || !self.faults().is_empty() {
            return None;
        }
        let last = self.commands().iter().rfind(|command| command.role != Role::Exit);
        let end = last.map_or(0, |command| self.at(command.node).span().end);
        Some(Self::read(format!("{}\n(check-sat)\n", &self.source()[..end])))
    }

    /// The text that it was read from.
    pub fn source(&self) -> &str {
        self.syntax.source()
    }

    /// The expression at `node`.
    pub fn at(&self, node: Node) -> Sexp<'_> {
        self.syntax.at(node)
    }

    /// Its commands, up to an `exit` that ends it.
    pub fn commands(&self) -> &[Command] {
        &self.meaning.commands
    }

    /// Its checks, but for those that a fault might have changed.
    pub fn checks(&self) -> &[Check] {
        &self.meaning.checks
    }

    /// Its terms.
    pub fn terms(&self) -> &Terms {
        &self.meaning.terms
    }

    /// What is wrong with it, in order.
    pub fn faults(&self) -> &[Diagnostic] {
        &self.meaning.faults
    }

    /// How much in it a strict solver would refuse: faults, strange words, and Booleans that are mixed with bits.
    pub fn oddities(&self) -> [usize; 3] {
        [self.faults().len(), self.meaning.strange_words, self.meaning.coerced.len()]
    }

    /// The position after the last `reset` before `position`.
    pub fn section_start(&self, position: usize) -> usize {
        let reset =
            self.commands()[..position].iter().rposition(|command| command.role == Role::Reset);
        reset.map_or(0, |reset| reset + 1)
    }

    /// The position of the first command after the reset before its last check.
    pub fn last_section(&self) -> usize {
        self.checks().last().map_or(0, |check| check.section)
    }

    /// The text of some of its commands, one a line.
    pub fn lines<'a>(&self, commands: impl IntoIterator<Item = &'a Command>) -> String {
        commands.into_iter().map(|command| format!("{}\n", self.at(command.node))).collect()
    }

    /// All that `check` asserts and assumes, in order.
    pub fn assertions(&self, check: &Check) -> Vec<Assertion> {
        self.meaning.in_force(check.latest_assertion)
    }

    /// The position of the command that holds `node`.
    pub fn position_of(&self, node: Node) -> usize {
        self.commands().partition_point(|command| command.node < node)
    }

    /// The commands at these positions, and before them those that bring in the names they use, in order.
    pub fn with_what_they_use(&self, positions: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut needed = crate::walk::postorder(positions, |position| {
            let parts = self.at(self.commands()[position].node).parts();
            parts.filter_map(|part| Some(self.position_of(self.binder(part.node)?)))
        });
        needed.sort();
        needed
    }

    /// The commands that ask about the answer to the check with this number, with their positions.
    pub fn requests(&self, check: usize) -> impl Iterator<Item = (usize, &Command)> {
        let later = self.commands().iter().enumerate().skip(self.checks()[check].command + 1);
        later.take_while(move |(_, command)| command.about == Some(check))
    }

    /// The position of its own `get-model` for that check. A declaration ends the time in which a model may be asked for.
    pub fn model_request(&self, check: usize) -> Option<usize> {
        let mut due = self.requests(check).take_while(|(_, command)| !command.role.declares());
        due.find(|(_, command)| command.role == Role::Model).map(|(position, _)| position)
    }

    /// The term that the expression at `node` is, if it is one.
    pub fn term_at(&self, node: Node) -> Option<TermId> {
        self.meaning.terms_at[node.index()]
    }

    /// The sort that the expression at `node` is, if it is one.
    pub fn sort_at(&self, node: Node) -> Option<&Sort> {
        self.meaning.sorts_at.get(&node)
    }

    /// The place where the symbol at `node` was declared, defined or bound.
    pub fn binder(&self, node: Node) -> Option<Node> {
        self.meaning.binders[node.index()]
    }

    /// The operator that the application at `node` is written with, and its indices.
    pub fn operator_at(&self, node: Node) -> Option<(Operator, &[u32])> {
        let function = self.at(node).item(0)?;
        let name = if function.verb() == "_" { function.item(1)? } else { function };
        let Head::Operator(operator, indices) = &self.terms()[self.term_at(node)?].head else {
            return None;
        };
        let is_written =
            self.binder(name.node).is_none() && Operator::from_name(name.name()) == Some(*operator);
        is_written.then_some((*operator, indices))
    }

    /// The operator of floats, numbers or a datatype that the application at `node` is written with.
    pub fn builtin_at(&self, node: Node) -> Option<&Builtin> {
        let Head::Builtin(builtin) = &self.terms()[self.term_at(node)?].head else { return None };
        let function = self.at(node).item(0).filter(|head| !["_", "as"].contains(&head.word()))?;
        let name = if function.is_list() { function.item(1)? } else { function };
        let is_written = match builtin {
            Builtin::Data(operator) => [function, name]
                .iter()
                .any(|word| self.binder(word.node) == Some(operator.datatype().family().place)),
            _ => self.binder(name.node).is_none() && Builtin::named(name.name(), &[]).is_some(),
        };
        is_written.then_some(builtin)
    }

    /// Its text, with each part for which `replace` has pieces replaced by those. No pieces drop it.
    pub fn rewritten<'a>(
        &'a self,
        mut replace: impl FnMut(Sexp<'a>) -> Option<Vec<Piece>>,
    ) -> String {
        let lines =
            self.commands().iter().map(|command| self.at(command.node).rewritten(&mut replace));
        lines.filter(|line| !line.is_empty()).map(|line| line + "\n").collect()
    }
}

impl Meaning {
    fn in_force(&self, latest: Option<usize>) -> Vec<Assertion> {
        let positions = std::iter::successors(latest, |&position| self.assertions[position].1);
        let mut assertions = Vec::from_iter(positions.map(|position| self.assertions[position].0));
        assertions.reverse();
        assertions
    }
}

impl fmt::Display for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rewritten(|_| None))
    }
}
