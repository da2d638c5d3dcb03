//! One check on terms that have no text of their own, and its text, with one command a line.

use std::fmt::{self, Display, Formatter, Write};

use rustc_hash::FxHashMap;

use crate::script::{Head, Operator, Sort, TermId, Terms, Value};
use crate::walk::postorder;

/// Deeper terms are cut into definitions, for the sake of solvers whose parsers recurse.
const MAX_DEPTH: usize = 24;

/// Assertions on Booleans, bit-vectors and arrays of those.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Problem {
    /// Some may be unused.
    pub terms: Terms,
    /// The terms that are asserted.
    pub assertions: Vec<TermId>,
    /// The bit-vector terms whose values are wanted after `sat`.
    pub probes: Vec<TermId>,
    /// Whether its text names arrays by `let`, for a solver that takes no definition of one.
    pub binds_arrays: bool,
}

/// The commands that a session starts with.
pub fn preamble(logic: &str) -> String {
    format!("(set-option :produce-models true)\n(set-logic {logic})\n")
}

impl Problem {
    /// The terms that it uses, each after its operands.
    pub fn used(&self) -> Vec<TermId> {
        self.terms.reachable(self.assertions.iter().chain(&self.probes).copied())
    }

    /// The smallest logic that holds it.
    pub fn logic(&self) -> &'static str {
        let has_arrays =
            self.used().into_iter().any(|id| matches!(self.terms[id].sort, Sort::Array(_)));
        if has_arrays { "QF_ABV" } else { "QF_BV" }
    }

    /// Those of its probes.
    pub fn widths(&self) -> Vec<u32> {
        self.probes.iter().filter_map(|&probe| self.terms[probe].sort.width()).collect()
    }

    /// Gives each probe a symbol that an equation ties to it, for a solver that tells the values of symbols only.
    pub fn name_probes(&mut self) {
        let Self { terms, assertions, probes, .. } = self;
        let mut equations = Vec::new();
        for (number, probe) in probes.iter_mut().enumerate() {
            if !matches!(terms[*probe].head, Head::Symbol(_)) {
                let name = terms.variable(&format!("value!{number}"), terms[*probe].sort.clone());
                equations.extend(terms.application(Operator::Equal, &[], &[name, *probe]));
                *probe = name;
            }
        }
        assertions.splice(..0, equations);
    }

    /// The commands from the options to `(check-sat)`.
    pub fn through_check_sat(&self) -> String {
        let (definitions, assertions) = self.text();
        let assertions =
            String::from_iter(assertions.iter().map(|term| format!("(assert {term})\n")));
        format!("{}{definitions}{assertions}(check-sat)\n", preamble(self.logic()))
    }

    /// The commands that declare and define the terms, and each asserted term.
    pub fn text(&self) -> (String, Vec<String>) {
        let (layout, used) = (Layout::new(self), self.used());
        let declarations = used.iter().filter_map(|&id| match &self.terms[id].head {
            Head::Symbol(symbol) => Some(symbol.declaration()),
            _ => None,
        });
        let definitions = used.iter().filter(|&&id| !layout.is_bound(id)).filter_map(|&id| {
            let (number, body) = (layout.numbers.get(&id)?, layout.closed_body(id));
            Some(format!("(define-fun t{number} () {} {body})\n", self.terms[id].sort))
        });
        let assertions = self.assertions.iter().map(|&term| layout.root(term));
        (declarations.chain(definitions).collect(), assertions.collect())
    }

    /// The command that asks for the probes, if there are any.
    pub fn get_value(&self) -> Option<String> {
        let layout = Layout::new(self);
        let probes = Vec::from_iter(self.probes.iter().map(|&probe| layout.root(probe)));
        (!probes.is_empty()).then(|| format!("(get-value ({}))\n", probes.join(" ")))
    }
}

/// Which terms get a name: those that are shared, or deep.
struct Layout<'a> {
    terms: &'a Terms,
    numbers: FxHashMap<TermId, usize>,
    binds_arrays: bool,
}

impl<'a> Layout<'a> {
    fn new(problem: &'a Problem) -> Self {
        let (terms, used) = (&problem.terms, problem.used());
        let [mut uses, mut depths, mut numbers] = <[FxHashMap<TermId, usize>; 3]>::default();
        for &id in used
            .iter()
            .flat_map(|&id| &terms[id].args)
            .chain(&problem.assertions)
            .chain(&problem.probes)
        {
            *uses.entry(id).or_default() += 1;
        }
        for id in used {
            let below =
                terms[id].args.iter().map(|arg| depths.get(arg).copied().unwrap_or(0)).max();
            match below {
                Some(below) if uses[&id] == 1 && below < MAX_DEPTH => depths.insert(id, below + 1),
                Some(_) => numbers.insert(id, numbers.len()),
                None => continue,
            };
        }
        Self { terms, numbers, binds_arrays: problem.binds_arrays }
    }

    /// Whether a `let` gives it its name.
    fn is_bound(&self, id: TermId) -> bool {
        self.binds_arrays
            && matches!(self.terms[id].sort, Sort::Array(_))
            && self.numbers.contains_key(&id)
    }

    fn root(&self, term: TermId) -> String {
        self.numbers
            .get(&term)
            .map_or_else(|| self.closed_body(term), |number| format!("t{number}"))
    }

    /// The body of `root`, inside a `let` for each name that it needs and that has no definition.
    fn closed_body(&self, root: TermId) -> String {
        let body = |id: TermId| fmt::from_fn(move |f| self.write_body(f, id));
        let undefined = |id: TermId| {
            let args = self.terms[id].args.iter().copied();
            args.filter(|arg| self.is_bound(*arg) || !self.numbers.contains_key(arg))
        };
        let mut bound = postorder(self.binds_arrays.then_some(root), undefined);
        bound.retain(|&id| self.is_bound(id));
        let lets = bound.iter().map(|&id| format!("(let (({} {})) ", self.reference(id), body(id)));
        format!("{}{}{}", String::from_iter(lets), body(root), ")".repeat(bound.len()))
    }

    fn reference(&self, term: TermId) -> impl Display {
        fmt::from_fn(move |f| match self.numbers.get(&term) {
            Some(number) => write!(f, "t{number}"),
            None => self.write_body(f, term),
        })
    }

    /// Recurses no deeper than `MAX_DEPTH`.
    fn write_body(&self, f: &mut Formatter<'_>, id: TermId) -> fmt::Result {
        let term = &self.terms[id];
        match &term.head {
            Head::Literal(value) if let Value::Bits(bits) = &**value => match bits.width() {
                ..=8 => write!(f, "#b{bits:b}"),
                width => write!(f, "(_ bv{bits} {width})"),
            },
            _ if term.args.is_empty() => term.function(Operator::name).fmt(f),
            _ => {
                write!(f, "({}", term.function(Operator::name))?;
                term.args.iter().try_for_each(|&arg| write!(f, " {}", self.reference(arg)))?;
                f.write_char(')')
            }
        }
    }
}
