//! Reads SMT-LIB 2.6 scripts on bit-vectors and arrays. Each check is a query.

mod arrays;
mod bits;
mod foreign;
mod functions;
mod scope;
mod syntax;
mod terms;

use rustc_hash::FxHashMap;

use self::foreign::refusal;
use self::functions::{Builder, Scalar, Value};
use self::scope::Scope;
use self::syntax::{Node, Syntax};
use crate::diagnostic::{Diagnostic, suggestion};
use crate::entry::{Entry, Recorded};
use crate::limits::Allowance;
use crate::{Id, Op, Parts, Query, Verdict};

const VERBS: [&str; 12] = [
    "assert",
    "check-sat",
    "check-sat-assuming",
    "declare-const",
    "declare-fun",
    "define-fun",
    "define-sort",
    "push",
    "pop",
    "set-info",
    "set-logic",
    "set-option",
];

/// Reads one query at a time: `sat` is INVALID, `unsat` is VALID, and `:status` is a recorded answer.
/// After a faulty command it goes on, but gives no query that the command might have changed.
///
/// ```
/// let script = "(declare-const x (_ BitVec 8)) (assert (not (bvule x #xff))) (check-sat)";
/// let entry = kquery::SmtReader::new(script).next().unwrap().unwrap();
/// assert!(entry.query.to_string().ends_with("(query [] (Ule (Read w8 0 x) 255))\n"));
/// ```
pub struct SmtReader<'a> {
    syntax: Syntax<'a>,
    builder: Builder,
    scope: Scope<'a>,
    /// The values of defined functions, by body and operands.
    calls: FxHashMap<(Node, Vec<Value>), Value>,
    status: Option<Verdict>,
    /// The latest check, which waits for requests of values.
    check: Option<Check>,
    /// A command that has been read, and comes after the query that it ended.
    held: Option<Result<Node, Diagnostic>>,
    /// The line number at a byte offset, which only moves forward.
    line: (usize, usize),
    allowance: Allowance,
    /// How much of the bodies of functions has been gone through, which need not make new terms.
    steps: usize,
}

struct Check {
    command: Node,
    parts: Parts,
    status: Option<Verdict>,
}

impl Iterator for SmtReader<'_> {
    type Item = Result<Entry, Vec<Diagnostic>>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let command = self.held.take().or_else(|| self.syntax.next());
            let verb = command.iter().flatten().next().map_or("", |&command| self.verb(command));
            if !verb.starts_with("get-")
                && let Some(check) = self.check.take()
            {
                self.held = command;
                return Some(self.entry(check).map_err(|fault| vec![fault]));
            }
            if let Err(fault) = command?.and_then(|command| self.command(command)) {
                if !["get-", "check-", "declare-", "define-"]
                    .iter()
                    .any(|start| verb.starts_with(start))
                {
                    self.scope.assertions.push(None);
                }
                return Some(Err(vec![fault]));
            }
        }
    }
}

impl<'a> SmtReader<'a> {
    /// Starts at the beginning of `source`.
    pub fn new(source: &'a str) -> Self {
        let (builder, scope, calls, status, check, held) = Default::default();
        Self {
            syntax: Syntax::new(source),
            builder,
            scope,
            calls,
            status,
            check,
            held,
            line: (1, 0),
            allowance: Allowance::above(0),
            steps: 0,
        }
    }

    /// Whether `source` starts as SMT-LIB does, and KQuery does not.
    pub fn recognises(source: &str) -> bool {
        let text = source.trim_start();
        let verb = text.strip_prefix('(').unwrap_or_default().trim_start();
        let verbs =
            ["set-", "declare-", "define-", "assert", "check-sat", "push", "reset", "get-", "echo"];
        text.starts_with(';') || verbs.iter().any(|start| verb.starts_with(start))
    }

    fn verb(&self, command: Node) -> &'a str {
        self.syntax.items(command).first().map_or("", |&verb| self.syntax.word(verb))
    }

    fn command(&mut self, command: Node) -> Result<(), Diagnostic> {
        let (verb, items) = (self.verb(command), self.syntax.items(command).to_vec());
        let words = Vec::from_iter(items.iter().map(|&item| self.syntax.word(item)));
        match (verb, items.get(1..).unwrap_or_default()) {
            ("assert", &[term]) => {
                let assertion = self.condition(term)?;
                self.scope.assertions.push(Some(assertion));
            }
            ("check-sat", []) => self.begin_check(command, &[])?,
            ("check-sat-assuming", &[terms]) => {
                self.begin_check(command, &self.syntax.list(terms)?)?
            }
            ("declare-const", &[name, sort]) => self.declare(name, None, sort, None)?,
            ("declare-fun", &[name, domain, sort]) => {
                self.declare(name, Some(domain), sort, None)?
            }
            ("define-const", &[name, sort, body]) => self.declare(name, None, sort, Some(body))?,
            ("define-fun", &[name, parameters, sort, body]) => {
                self.declare(name, Some(parameters), sort, Some(body))?
            }
            ("define-sort", &[name, parameters, body]) => {
                let names =
                    self.syntax.list(parameters)?.into_iter().map(|name| self.syntax.symbol(name));
                self.scope
                    .sorts
                    .insert(self.syntax.symbol(name)?, (names.collect::<Result<_, _>>()?, body));
            }
            ("push" | "pop", count @ ([] | [_])) => {
                let count = count.first().map_or(Ok(1), |&count| self.syntax.numeral(count))?;
                if verb == "push" {
                    self.scope.push(count);
                } else if !self.scope.pop(count) {
                    return Err(self
                        .syntax
                        .error(command, "this pops more levels than were pushed"));
                }
            }
            ("reset-assertions", []) => self.scope.pop_all(),
            // KLEE's logs hold many scripts, each with its `exit`.
            ("exit", []) if !self.syntax.rest().contains("(set-logic") => self.syntax.skip_rest(),
            ("reset" | "exit", []) => (self.scope, self.builder, self.calls) = Default::default(),
            ("set-info", [_, _]) if words[1] == ":status" => {
                self.status = match words[2].trim_matches(['"', '|']) {
                    "sat" => Some(Verdict::Invalid),
                    "unsat" => Some(Verdict::Valid),
                    _ => None,
                };
            }
            ("set-option", [_, _]) if words[1] == ":global-declarations" => {
                self.scope.has_global_declarations = words[2] == "true";
            }
            ("get-value", &[terms]) => {
                for term in self.syntax.list(terms)? {
                    if let (Value::Scalar(_, id), Some(check)) =
                        (self.term(term, &[])?, &mut self.check)
                    {
                        check.parts.values.push(id);
                    }
                }
            }
            ("get-model", []) => {
                if let Some(Check { parts, .. }) = &mut self.check {
                    let dag = &self.builder.dag;
                    parts.arrays = dag.reachable(parts.expressions());
                    parts.arrays.retain(|&id| dag.root(id) == Some(id));
                }
            }
            ("set-logic" | "set-info" | "set-option" | "echo", [_, ..]) => {}
            _ if verb.starts_with("get-") => {}
            _ if let Some(message) = refusal(verb) => {
                return Err(self.syntax.error(items[0], message));
            }
            _ => {
                let hint = if VERBS.contains(&verb) {
                    String::new()
                } else {
                    suggestion(verb, VERBS.into_iter())
                };
                let error =
                    self.syntax.expected("a command of SMT-LIB, with its arguments", command);
                return Err(error.with_hint(&hint));
            }
        }
        Ok(())
    }

    fn condition(&mut self, term: Node) -> Result<Id, Diagnostic> {
        match self.term(term, &[])? {
            Value::Scalar(Scalar::Bool, id) => Ok(id),
            other => {
                Err(self.syntax.error(term, format!("expected a Bool, found {}", other.sort())))
            }
        }
    }

    fn begin_check(&mut self, command: Node, assumptions: &[Node]) -> Result<(), Diagnostic> {
        let status = self.status.take();
        let Some(mut constraints) =
            self.scope.assertions.iter().copied().collect::<Option<Vec<Id>>>()
        else {
            return Ok(());
        };
        for &assumption in assumptions {
            constraints.push(self.condition(assumption)?);
        }
        let dag = &mut self.builder.dag;
        let denial = constraints.pop_if(|last| dag.op(*last) == Some(Op::Not));
        let goal = denial.map(|denial| dag.args(denial)[0]).unwrap_or_else(|| dag.constant(false));
        self.check = Some(Check { command, parts: Parts::new(constraints, goal), status });
        Ok(())
    }

    fn entry(&mut self, Check { command, mut parts, status }: Check) -> Result<Entry, Diagnostic> {
        let ceiling = self.allowance.ceiling(self.syntax.bytes_read());
        let axioms = self.builder.axioms(&Vec::from_iter(parts.expressions()), ceiling);
        self.admit(command)?;
        parts.constraints.extend(axioms);
        let (source, span) = (self.syntax.source, self.syntax.span(command));
        self.line =
            (self.line.0 + source[self.line.1..span.start].matches('\n').count(), span.start);

        // KLEE logs the answer in comments after the script.
        let is_ending =
            |line: &&str| ["(get-", "(exit"].iter().any(|start| line.starts_with(start));
        let after = source[span.end..]
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty() && !is_ending(line));
        let comments = after.map_while(|line| Some(format!("#{}\n", line.strip_prefix(';')?)));
        let logged =
            Recorded::after_query(&String::from_iter(comments)).map(|recorded| recorded.verdict());
        let recorded = status.or(logged).map(Recorded::Verdict);
        Ok(Entry::new(Query::new(&self.builder.dag, &parts), self.line.0, recorded))
    }

    /// Refuses what has been built for `node`, if that was too much.
    fn admit(&mut self, node: Node) -> Result<(), Diagnostic> {
        let bulk = self.builder.dag.bulk() + self.steps / 4;
        let admitted = self.allowance.admit(bulk, self.syntax.bytes_read());
        admitted.map_err(|message| self.syntax.error(node, message))
    }
}
