//! Rewrite rules as data: `name: LEFT => RIGHT when CONDITION, ...`. See `docs/simplifier.md`.

mod build;
mod instances;
mod integer;
mod matching;
mod parse;

use std::fmt;

use num_bigint::BigInt;

pub use self::instances::{Instance, Number};
use self::integer::Integer;
use crate::{Diagnostic, Id, Op};

/// A named rewrite with its side conditions.
#[derive(Clone, Debug)]
pub struct Rule {
    name: String,
    text: String,
    left: Pattern,
    right: Pattern,
    conditions: Vec<Pattern>,
    variables: Variables,
}

/// The rule as it was written.
impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Rule {
    /// Reads a file of rules, or reports every fault that it finds.
    ///
    /// ```
    /// let rules = kquery::Rule::parse("sub-undoes-add: (Sub (Add x y) y) => x").unwrap();
    /// assert_eq!(rules[0].name(), "sub-undoes-add");
    /// ```
    pub fn parse(source: &str) -> Result<Vec<Rule>, Vec<Diagnostic>> {
        parse::rules(source)
    }

    /// The name, as traces and findings give it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The operator at the top of the left side.
    pub(crate) fn op(&self) -> Option<Op> {
        if let Pattern::App { op, .. } = self.left { Some(op) } else { None }
    }
}

#[derive(Clone, Debug)]
enum Pattern {
    /// Any term, or any constant if its name says so. Indexes `Variables::terms`.
    Variable(usize),
    /// The constant with the low bits of `value`.
    Number {
        width: Option<Integer>,
        value: Integer,
    },
    App {
        op: Op,
        width: Option<Integer>,
        offset: Option<Integer>,
        args: Vec<Pattern>,
    },
}

/// The names of a rule's variables, by slot.
#[derive(Clone, Debug, Default)]
struct Variables {
    terms: Vec<String>,
    integers: Vec<String>,
}

impl Variables {
    /// `C`, `C1`, `C2` and so on stand for constants.
    fn is_constant(&self, slot: usize) -> bool {
        let suffix = self.terms[slot].strip_prefix('C');
        suffix.is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))
    }
}

/// The most variables of each kind that a rule may have.
const MAX_VARIABLES: usize = 8;

/// What a rule's variables stand for, by slot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Bindings {
    terms: [Option<Id>; MAX_VARIABLES],
    integers: [Option<u32>; MAX_VARIABLES],
}

fn truth(holds: bool) -> Pattern {
    let literal = |value: bool| Integer::Literal(BigInt::from(value));
    Pattern::Number { width: Some(literal(true)), value: literal(holds) }
}
