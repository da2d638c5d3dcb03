//! Terms and sorts, from their syntax. The stack is on the heap, so any depth is fine.

use std::cell::Cell;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::arrays::Form;
use super::foreign::{refusal, refused};
use super::functions::{Scalar, Sort, Value};
use super::scope::Definition;
use super::syntax::Node;
use super::{SmtReader, bits};
use crate::diagnostic::{Diagnostic, quoted, suggestion};
use crate::{Bv, MAX_WIDTH};

/// Only a long chain of definitions takes more.
const MOST_SORT_STEPS: usize = 1000;

enum Task<'a> {
    Evaluate(Node),
    /// The application at this node, whose operands are the newest values.
    Apply(Node),
    /// Gives the newest values these names, for this body.
    Bind(Vec<&'a str>, Node),
    Unbind(Vec<&'a str>),
    Name(Node),
    /// The end of a defined function's body, on these operands.
    Return(Node, Vec<Value>),
}

/// The names that `let` and parameters bind, innermost last, in each function that is under way.
type Frames<'a> = Vec<FxHashMap<&'a str, Vec<Value>>>;

impl<'a> SmtReader<'a> {
    pub(super) fn term(
        &mut self,
        root: Node,
        parameters: &[(&'a str, Value)],
    ) -> Result<Value, Diagnostic> {
        let mut frames: Frames<'a> =
            vec![parameters.iter().map(|&(name, value)| (name, vec![value])).collect()];
        let (mut tasks, mut values) = (vec![Task::Evaluate(root)], Vec::new());
        while let Some(task) = tasks.pop() {
            self.steps += usize::from(frames.len() > 1);
            self.admit(root)?;
            let locals = frames.last_mut().expect("the first frame stays");
            match task {
                Task::Evaluate(node) => values.extend(self.open(node, locals, &mut tasks)?),
                Task::Bind(names, body) => {
                    let bound = values.split_off(values.len() - names.len());
                    names
                        .iter()
                        .zip(bound)
                        .for_each(|(name, value)| locals.entry(name).or_default().push(value));
                    tasks.extend([Task::Unbind(names), Task::Evaluate(body)]);
                }
                Task::Unbind(names) => {
                    for name in names {
                        locals.entry(name).or_default().pop();
                    }
                }
                Task::Name(name) => {
                    let value = Definition::Value(values[values.len() - 1]);
                    self.scope.symbols.insert(self.syntax.symbol(name)?, value);
                }
                Task::Return(body, args) => {
                    self.calls.insert((body, args), values[values.len() - 1]);
                    frames.pop();
                }
                Task::Apply(node) => {
                    let (&head, operands) =
                        self.syntax.items(node).split_first().expect("`open` saw a head");
                    let args = values.split_off(values.len() - operands.len());
                    let defined =
                        self.syntax.symbol(head).ok().and_then(|name| self.scope.symbols.get(name));
                    match defined {
                        Some(Definition::Faulty) => {
                            return Err(self.syntax.error(head, "its definition has a fault"));
                        }
                        Some(Definition::Function(parameters, body)) => {
                            if !parameters
                                .iter()
                                .map(|parameter| parameter.1)
                                .eq(args.iter().map(|arg| arg.sort()))
                            {
                                let sorts = Vec::from_iter(
                                    parameters.iter().map(|parameter| parameter.1.to_string()),
                                );
                                return Err(self.syntax.error(
                                    node,
                                    format!("this function takes {}", sorts.join(", ")),
                                ));
                            } else if let Some(&known) = self.calls.get(&(*body, args.clone())) {
                                values.push(known);
                            } else {
                                frames.push(
                                    parameters
                                        .iter()
                                        .zip(&args)
                                        .map(|(parameter, &arg)| (parameter.0, vec![arg]))
                                        .collect(),
                                );
                                tasks.extend([Task::Return(*body, args), Task::Evaluate(*body)]);
                            }
                        }
                        _ => values.push(self.built_in(node, head, &args)?),
                    }
                }
            }
        }
        self.admit(root).map(|()| values[0])
    }

    /// The value of a leaf. Anything else leaves tasks.
    fn open(
        &mut self,
        node: Node,
        locals: &FxHashMap<&'a str, Vec<Value>>,
        tasks: &mut Vec<Task<'a>>,
    ) -> Result<Option<Value>, Diagnostic> {
        let syntax = &self.syntax;
        let Some((&head, rest)) = syntax.items(node).split_first() else {
            return self.atom(node, locals).map(Some);
        };
        match (syntax.word(head), rest) {
            ("let", &[bindings, body]) => {
                let (names, terms): (Vec<_>, Vec<_>) = syntax.pairs(bindings)?.into_iter().unzip();
                tasks.push(Task::Bind(names, body));
                tasks.extend(terms.into_iter().rev().map(Task::Evaluate));
            }
            ("!", [term, attributes @ ..]) => {
                let names = attributes.windows(2).filter(|pair| syntax.word(pair[0]) == ":named");
                tasks.extend(names.map(|pair| Task::Name(pair[1])).chain([Task::Evaluate(*term)]));
            }
            ("as", &[term, _]) => tasks.push(Task::Evaluate(term)),
            ("_", &[value, width]) if let Some(digits) = syntax.word(value).strip_prefix("bv") => {
                return self.literal(node, digits, 10, syntax.numeral(width)?.into()).map(Some);
            }
            ("_", [name, ..]) => return Err(self.unknown("constant", *name)),
            ("let" | "!" | "as" | "_", _) | (_, []) => return Err(syntax.expected("a term", node)),
            (word, _)
                if !self.scope.symbols.contains_key(word)
                    && let Some(message) = refusal(word) =>
            {
                return Err(syntax.error(head, message));
            }
            _ => tasks.extend(
                [Task::Apply(node)]
                    .into_iter()
                    .chain(rest.iter().rev().map(|&arg| Task::Evaluate(arg))),
            ),
        }
        Ok(None)
    }

    fn atom(
        &mut self,
        node: Node,
        locals: &FxHashMap<&'a str, Vec<Value>>,
    ) -> Result<Value, Diagnostic> {
        let word = self.syntax.word(node);
        for (prefix, radix, bits) in [("#b", 2, 1), ("#x", 16, 4)] {
            if let Some(digits) = word.strip_prefix(prefix) {
                return self.literal(node, digits, radix, bits * digits.len() as u64);
            }
        }
        let name = self.syntax.symbol(node).map_err(|_| self.unknown("symbol", node))?;
        match (locals.get(name).and_then(|values| values.last()), self.scope.symbols.get(name)) {
            (Some(&value), _) | (_, Some(&Definition::Value(value))) => Ok(value),
            (_, Some(Definition::Function(..))) => {
                Err(self.syntax.error(node, "this function needs operands"))
            }
            (_, Some(Definition::Faulty)) => {
                Err(self.syntax.error(node, "its declaration has a fault"))
            }
            _ if let Ok(truth) = name.parse::<bool>() => {
                Ok(Value::Scalar(Scalar::Bool, self.builder.dag.constant(truth)))
            }
            _ => Err(self.unknown("symbol", node)),
        }
    }

    fn literal(
        &mut self,
        node: Node,
        digits: &str,
        radix: u32,
        width: u64,
    ) -> Result<Value, Diagnostic> {
        let width = bits::checked(width).map_err(|message| self.syntax.error(node, message))?;
        if digits.trim_start_matches('0').len() > MAX_WIDTH as usize {
            return Err(self
                .syntax
                .error(node, format!("this number has more than {MAX_WIDTH} bits")));
        }
        let value = BigUint::parse_bytes(digits.as_bytes(), radix)
            .filter(|_| digits.chars().all(|c| c.is_digit(radix)));
        let value = value.ok_or_else(|| self.syntax.expected("a bit-vector literal", node))?;
        Ok(Value::Scalar(Scalar::Bits(width), self.builder.dag.constant(Bv::new(width, value))))
    }

    fn built_in(&mut self, node: Node, head: Node, args: &[Value]) -> Result<Value, Diagnostic> {
        let words =
            Vec::from_iter(self.syntax.items(head).iter().map(|&item| self.syntax.word(item)));
        let result = match (&words[..], args) {
            ([], _) => self.builder.apply(self.syntax.symbol(head)?, args),
            (["as", "const", _], &[Value::Scalar(sort, value)]) => {
                match self.sort(self.syntax.items(head)[2])? {
                    Sort::Array(domain, range) if range == sort => Ok(Value::Array(
                        domain,
                        range,
                        self.builder.tables.add(Form::Filled(value)),
                    )),
                    other => Err(format!("{other} is no array of {}", Sort::Scalar(sort))),
                }
            }
            (["_", name, ..], _) if let Some(message) = refusal(name) => Err(message),
            (["_", name, ..], &[Value::Scalar(Scalar::Bits(_), x)]) => {
                let indices =
                    self.syntax.items(head)[2..].iter().map(|&index| self.syntax.numeral(index));
                let dag = &mut self.builder.dag;
                let id = bits::indexed(dag, name, &indices.collect::<Result<Vec<_>, _>>()?, x);
                id.map(|id| Value::Scalar(Scalar::Bits(dag.width(id)), id))
            }
            (["_", name, ..], _) => Err(format!("{} takes one bit-vector", quoted(name))),
            _ => return Err(self.syntax.expected("a function", head)),
        };
        result.map_err(|message| self.syntax.error(node, message))
    }

    pub(super) fn sort(&self, node: Node) -> Result<Sort, Diagnostic> {
        self.sort_with(node, &[], &Cell::new(0))
    }

    fn sort_with(
        &self,
        node: Node,
        parameters: &[(&str, Sort)],
        steps: &Cell<usize>,
    ) -> Result<Sort, Diagnostic> {
        steps.update(|steps| steps + 1);
        let syntax = &self.syntax;
        let (&head, rest) = syntax.items(node).split_first().unwrap_or((&node, &[]));
        let name = syntax.word(head).trim_matches('|');
        let operands = || {
            rest.iter()
                .map(|&item| self.sort_with(item, parameters, steps))
                .collect::<Result<Vec<_>, _>>()
        };
        match (name, rest) {
            _ if steps.get() > MOST_SORT_STEPS => Err(syntax
                .error(node, format!("the limit for expanding a sort is {MOST_SORT_STEPS} steps"))),
            (_, [])
                if let Some(parameter) =
                    parameters.iter().find(|parameter| parameter.0 == name) =>
            {
                Ok(parameter.1)
            }
            ("Bool", []) => Ok(Sort::Scalar(Scalar::Bool)),
            ("_", &[kind, width]) if syntax.word(kind) == "BitVec" => {
                let width = bits::checked(syntax.numeral(width)?.into());
                Ok(Sort::Scalar(Scalar::Bits(
                    width.map_err(|message| syntax.error(node, message))?,
                )))
            }
            ("_", [kind, ..]) => Err(self.unknown("sort", *kind)),
            ("Array", [_, _]) => match operands()?[..] {
                [Sort::Scalar(domain), Sort::Scalar(range)] => Ok(Sort::Array(domain, range)),
                _ => Err(syntax.error(node, refused("this sort", "nested arrays"))),
            },
            _ => match self.scope.sorts.get(name) {
                Some((names, body)) if names.len() == rest.len() => self.sort_with(
                    *body,
                    &Vec::from_iter(names.iter().copied().zip(operands()?)),
                    steps,
                ),
                Some((names, _)) => {
                    Err(syntax.error(node, format!("this sort takes {} others", names.len())))
                }
                None => Err(self.unknown("sort", head)),
            },
        }
    }

    fn unknown(&self, kind: &str, node: Node) -> Diagnostic {
        let word = self.syntax.word(node);
        let hint = suggestion(word, self.scope.symbols.keys().copied());
        match refusal(word) {
            Some(message) => self.syntax.error(node, message),
            None if word.is_empty() => self.syntax.expected(&format!("a {kind}"), node),
            None => self
                .syntax
                .error(node, format!("the {kind} {} is not declared{hint}", quoted(word))),
        }
    }
}
