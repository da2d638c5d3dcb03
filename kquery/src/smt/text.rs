//! A script as SMT-LIB text, one command a line.

use std::fmt::{self, Display, Formatter, Write};

use super::{Node, Script, Sort};

/// Deeper terms are cut into definitions, for the sake of solvers whose parsers recurse.
const MAX_DEPTH: usize = 24;

impl Display for Sort {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Sort::Bool => f.write_str("Bool"),
            Sort::BitVec(width) => write!(f, "(_ BitVec {width})"),
            Sort::Array(domain, range) => {
                write!(f, "(Array {} {})", Sort::BitVec(domain), Sort::BitVec(range))
            }
        }
    }
}

/// The commands that a session starts with.
pub fn preamble(logic: &str) -> String {
    format!("(set-option :produce-models true)\n(set-logic {logic})\n")
}

impl Script {
    /// The commands from the options to `(check-sat)`.
    pub fn through_check_sat(&self) -> String {
        let (definitions, assertions) = self.text();
        let assertions =
            String::from_iter(assertions.iter().map(|term| format!("(assert {term})\n")));
        format!("{}{definitions}{assertions}(check-sat)\n", preamble(self.logic()))
    }

    /// The commands that declare and define the terms, and each asserted term.
    pub fn text(&self) -> (String, Vec<String>) {
        let layout = Layout::new(self);
        let definitions = fmt::from_fn(|f| {
            for (node, sort) in &self.terms {
                if let Node::Symbol(name) = node {
                    writeln!(f, "(declare-fun {name} () {sort})")?;
                }
            }
            for (term, (_, sort)) in self.terms.iter().enumerate() {
                if let Some(number) = layout.definitions[term] {
                    writeln!(f, "(define-fun t{number} () {sort} {})", layout.body(term))?;
                }
            }
            Ok(())
        });
        let assertions = self.assertions.iter().map(|&term| layout.reference(term).to_string());
        (definitions.to_string(), assertions.collect())
    }

    /// The command that asks for the probes, if there are any.
    pub fn get_value(&self) -> Option<String> {
        let layout = Layout::new(self);
        let probes: Vec<String> =
            self.probes.iter().map(|&probe| layout.reference(probe).to_string()).collect();
        (!probes.is_empty()).then(|| format!("(get-value ({}))\n", probes.join(" ")))
    }
}

/// Which terms get a name: those that are shared, or deep.
struct Layout<'a> {
    script: &'a Script,
    definitions: Vec<Option<usize>>,
}

impl<'a> Layout<'a> {
    fn new(script: &'a Script) -> Self {
        let args = |term: usize| match &script.terms[term].0 {
            Node::App(_, _, args) => args.as_slice(),
            _ => &[],
        };
        let count = script.terms.len();
        let mut uses = vec![0usize; count];
        for &term in (0..count).flat_map(args).chain(&script.assertions).chain(&script.probes) {
            uses[term] += 1;
        }
        let mut depths = vec![0usize; count];
        let mut definitions = vec![None; count];
        let mut numbers = 0..;
        for term in 0..count {
            let Some(below) = args(term).iter().map(|&arg| depths[arg]).max() else { continue };
            if uses[term] > 1 || below == MAX_DEPTH {
                definitions[term] = numbers.next();
            } else {
                depths[term] = below + 1;
            }
        }
        Self { script, definitions }
    }

    fn reference(&self, term: usize) -> impl Display {
        fmt::from_fn(move |f| match self.definitions[term] {
            Some(number) => write!(f, "t{number}"),
            None => self.write_body(f, term),
        })
    }

    fn body(&self, term: usize) -> impl Display {
        fmt::from_fn(move |f| self.write_body(f, term))
    }

    /// Recurses no deeper than `MAX_DEPTH`.
    fn write_body(&self, f: &mut Formatter<'_>, term: usize) -> fmt::Result {
        match &self.script.terms[term].0 {
            Node::Bool(truth) => write!(f, "{truth}"),
            Node::Bits(value) if value.width() <= 8 => write!(f, "#b{value:b}"),
            Node::Bits(value) => write!(f, "(_ bv{value} {})", value.width()),
            Node::Symbol(name) => f.write_str(name),
            Node::App(function, indices, args) => {
                if indices.is_empty() {
                    write!(f, "({}", function.name())?;
                } else {
                    write!(f, "((_ {}", function.name())?;
                    indices.iter().try_for_each(|index| write!(f, " {index}"))?;
                    f.write_char(')')?;
                }
                args.iter().try_for_each(|&arg| write!(f, " {}", self.reference(arg)))?;
                f.write_char(')')
            }
        }
    }
}
