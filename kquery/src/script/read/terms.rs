//! Terms, from their syntax. The stack is on the heap, so any depth is fine.

use super::Reader;
use super::binders::Case;
use super::scope::{Definition, Function};
use crate::diagnostic::Diagnostic;
use crate::script::{Binder, Builtin, Head, NumberOperator, Operator, Sexp, Sort, TermId, Value};

/// Each but the first is for when the terms that it needs are the newest results.
enum Task<'a> {
    Visit(Sexp<'a>),
    Apply(Sexp<'a>),
    /// The names of a `let`, and its body.
    Bind(Vec<Sexp<'a>>, Sexp<'a>),
    Unbind(Vec<Sexp<'a>>),
    /// A quantifier or a `lambda`, and its parameters.
    Abstract(Sexp<'a>, Vec<TermId>),
    /// A `match`, and its cases.
    Match(Sexp<'a>, Sexp<'a>),
    Enter(Case<'a>),
    /// A `match`, and the test of each case.
    Choose(Sexp<'a>, Vec<Option<TermId>>),
    Name(Sexp<'a>),
    /// This text means what its body does.
    Close(Sexp<'a>),
}

impl<'a> Reader<'a> {
    pub(super) fn term_of_sort(
        &mut self,
        text: Sexp<'a>,
        sort: &Sort,
    ) -> Result<TermId, Diagnostic> {
        let term = self.term(text)?;
        self.coerce(text, term, sort).ok_or_else(|| {
            let article = if *sort == Sort::Bool { "a " } else { "" };
            text.error(format!("expected {article}{sort}, found {}", self.meaning.terms[term].sort))
        })
    }

    /// `term` as one of `sort`, if it can stand for one. Boolector takes a bit for a Boolean, and back.
    pub(super) fn coerce(&mut self, text: Sexp<'a>, term: TermId, sort: &Sort) -> Option<TermId> {
        let terms = &mut self.meaning.terms;
        let (operator, bits): (_, &[bool]) = match (&terms[term].sort, sort) {
            (Sort::Bits(1), Sort::Bool) => (Operator::Equal, &[true]),
            (Sort::Bool, Sort::Bits(1)) => (Operator::Ite, &[true, false]),
            (Sort::Unknown, _) | (_, Sort::Unknown) => return Some(term),
            (own, _) if own == sort => return Some(term),
            (Sort::Int, Sort::Real) => {
                return terms.builtin(Builtin::Number(NumberOperator::ToReal, [].into()), &[term]);
            }
            // A bare `nil` is a list of anything.
            (Sort::Data(own), Sort::Data(wanted))
                if own.arguments().contains(&Sort::Unknown)
                    && own.family().place == wanted.family().place =>
            {
                return Some(term);
            }
            // Z3 takes a real for an integer, and to cvc5 a `lambda` is a function.
            (own, _) => {
                let is_lambda = terms[term].head == Head::Binder(Binder::Lambda);
                let is_plausible = (!own.is_basic() || is_lambda) && !sort.is_basic();
                self.meaning.strange_words += usize::from(is_plausible && !sort.is_foreign());
                return is_plausible
                    .then(|| terms.add(Head::Foreign(text.node), &[term], sort.clone()));
            }
        };
        let bits = bits.iter().map(|&bit| terms.literal(Value::Bits(bit.into()), Sort::Bits(1)));
        let args = Vec::from_iter([term].into_iter().chain(bits));
        self.meaning.coerced.push(text.node);
        Some(terms.apply(operator, &args, sort.clone()))
    }

    pub(super) fn bind_parameters(
        &mut self,
        parameters: &[[Sexp<'a>; 2]],
    ) -> Result<Vec<TermId>, Diagnostic> {
        let bind = |&[name, sort]: &[Sexp<'a>; 2]| {
            let sort = self.sort(sort)?;
            let parameter =
                self.meaning.terms.add(Head::Parameter(name.node.index() as u32), &[], sort);
            self.locals.entry(name.name()).or_default().push((name.node, parameter));
            Ok(parameter)
        };
        parameters.iter().map(bind).collect()
    }

    pub(super) fn term(&mut self, root: Sexp<'a>) -> Result<TermId, Diagnostic> {
        let (mut tasks, mut results) = (vec![Task::Visit(root)], Vec::new());
        while let Some(task) = tasks.pop() {
            let mut take = |count: usize| results.split_off(results.len() - count);
            let (text, term) = match task {
                Task::Visit(text) => match self.visit(text, &mut tasks)? {
                    Some(leaf) => (text, leaf),
                    None => continue,
                },
                Task::Apply(text) => {
                    let items = text.items();
                    (text, self.application(text, items[0], &items[1..], &take(items.len() - 1))?)
                }
                Task::Bind(names, body) => {
                    for (name, term) in names.iter().zip(take(names.len())) {
                        self.locals.entry(name.name()).or_default().push((name.node, term));
                    }
                    tasks.extend([Task::Unbind(names), Task::Visit(body)]);
                    continue;
                }
                Task::Unbind(names) => {
                    for name in names {
                        self.locals.entry(name.name()).or_default().pop();
                    }
                    continue;
                }
                Task::Abstract(text, parameters) => {
                    (text, self.abstraction(text, &parameters, take(1)[0]))
                }
                Task::Match(text, cases) => match self.cases(cases, take(1)[0]) {
                    Some(cases) => {
                        tasks
                            .push(Task::Choose(text, cases.iter().map(|case| case.test).collect()));
                        tasks.extend(cases.into_iter().rev().map(Task::Enter));
                        continue;
                    }
                    None => (text, self.opaque(text)),
                },
                Task::Enter(Case { names, body, .. }) => {
                    let (names, terms): (_, Vec<_>) = names.into_iter().unzip();
                    results.extend(terms);
                    tasks.push(Task::Bind(names, body));
                    continue;
                }
                Task::Choose(text, tests) => (text, self.choice(text, &tests, &take(tests.len()))),
                Task::Name(name) => {
                    let function =
                        Function { parameters: Vec::new(), body: results[results.len() - 1] };
                    self.scope
                        .symbols
                        .insert(name.symbol()?, (name.node, Definition::Defined(function)));
                    continue;
                }
                Task::Close(text) => (text, take(1)[0]),
            };
            self.meaning.terms_at[text.node.index()] = Some(term);
            results.push(term);
            let admitted = self.allowance.admit(self.meaning.terms.bulk(), root.span().end);
            admitted.map_err(|message| root.error(message))?;
        }
        Ok(results[0])
    }

    /// The term of a leaf. Anything else leaves tasks.
    fn visit(
        &mut self,
        text: Sexp<'a>,
        tasks: &mut Vec<Task<'a>>,
    ) -> Result<Option<TermId>, Diagnostic> {
        if let Some(bits) = Value::literal(text).transpose()? {
            let sort = Sort::Bits(bits.width());
            return Ok(Some(self.meaning.terms.literal(Value::Bits(bits), sort)));
        }
        let items = text.items();
        match (text.verb(), items.get(1..).unwrap_or_default()) {
            _ if !text.is_list() => return self.application(text, text, &[], &[]).map(Some),
            ("_", [_, _, ..]) | ("as", [_, _]) => {
                return self.application(text, text, &[], &[]).map(Some);
            }
            ("let", &[bindings, body]) => {
                let bindings = bindings.pairs()?;
                tasks.extend([
                    Task::Close(text),
                    Task::Bind(bindings.iter().map(|pair| pair[0]).collect(), body),
                ]);
                tasks.extend(bindings.iter().rev().map(|pair| Task::Visit(pair[1])));
            }
            ("forall" | "exists" | "lambda" | "witness" | "choice", &[parameters, body])
                if self.is_binder(text) =>
            {
                let pairs = parameters.pairs()?;
                tasks.push(Task::Abstract(text, self.bind_parameters(&pairs)?));
                tasks.extend([
                    Task::Unbind(pairs.iter().map(|pair| pair[0]).collect()),
                    Task::Visit(body),
                ]);
            }
            ("!", [term, attributes @ ..]) => {
                attributes.iter().for_each(|&attribute| self.note_uses(attribute));
                let names = attributes.windows(2).filter(|pair| pair[0].word() == ":named");
                tasks.push(Task::Close(text));
                tasks.extend(names.map(|pair| Task::Name(pair[1])).chain([Task::Visit(*term)]));
            }
            ("match", &[subject, cases]) if self.is_binder(text) => {
                tasks.extend([Task::Match(text, cases), Task::Visit(subject)]);
            }
            ("match" | "set.comprehension", _) if self.is_binder(text) => {
                return Ok(Some(self.opaque(text)));
            }
            ("let" | "!" | "as" | "_", _) => return Err(text.expected("a term")),
            (verb, []) if !["and", "or"].contains(&verb) => return Err(text.expected("a term")),
            (_, operands) => {
                tasks.push(Task::Apply(text));
                tasks.extend(operands.iter().rev().map(|&operand| Task::Visit(operand)));
            }
        }
        Ok(None)
    }

    fn is_binder(&self, text: Sexp<'a>) -> bool {
        !self.scope.symbols.contains_key(text.verb())
    }

    /// A term that binds names in a way of its own.
    fn opaque(&mut self, text: Sexp<'a>) -> TermId {
        self.note_uses(text);
        self.meaning.terms.add(Head::Foreign(text.item(0).unwrap_or(text).node), &[], Sort::Unknown)
    }
}
