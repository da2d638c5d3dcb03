//! From a text's S-expressions to their meaning, command by command.

mod applications;
mod binders;
mod datatypes;
mod scope;
mod sizes;
mod sorts;
mod terms;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(super) use self::scope::Function;
use self::scope::{Definition, Scope, SortDefinition};
use super::caveat::plain_option;
use super::foreign::is_our_logic;
use super::{
    Assertion, Caveat, Check, Command, Family, Meaning, Node, Objective, Role, Sexp, Sort, Symbol,
    Syntax, TermId, Terms,
};
use crate::Verdict;
use crate::diagnostic::{Diagnostic, UNDECODED, quoted, suggestion};
use crate::entry::{Recorded, heading};
use crate::limits::{Allowance, MOST_LEVELS};

const VERBS: &str = "assert check-sat check-sat-assuming check-sat-using declare-const declare-fun declare-sort \
    define-const define-fun define-sort echo exit get-model get-value pop push reset reset-assertions set-info set-logic set-option";

struct Reader<'a> {
    source: &'a str,
    meaning: Meaning,
    scope: Scope<'a>,
    /// The names that `let`, parameters and quantifiers bind, innermost last, each with its place.
    locals: FxHashMap<&'a str, Vec<(Node, TermId)>>,
    /// The results of defined functions, by body and operands.
    calls: FxHashMap<(TermId, Vec<TermId>), TermId>,
    /// A model may use sorts and their elements without declaring them.
    is_model: bool,
    status: Option<Verdict>,
    has_undecoded_bytes: bool,
    /// Those in force.
    caveats: Vec<&'static Caveat>,
    section: usize,
    /// The latest check, while its answer stands.
    answered: Option<usize>,
    /// The line number at a byte offset, which only moves forward.
    line: (usize, usize),
    allowance: Allowance,
}

pub(super) fn script(syntax: &Syntax) -> Meaning {
    Reader::through(syntax, None).meaning
}

/// What the commands of a model define, by name. A definition that cannot be read is `None`.
pub(super) fn definitions(
    syntax: &Syntax,
    datatypes: &[Arc<Family>],
) -> (Terms, FxHashMap<String, Option<Function>>) {
    let Reader { meaning, scope, .. } = Reader::through(syntax, Some(datatypes));
    let function = |(name, (_, definition)): (&str, _)| {
        (
            name.to_owned(),
            if let Definition::Defined(function) = definition { Some(function) } else { None },
        )
    };
    (meaning.terms, scope.symbols.into_iter().map(function).collect())
}

/// Whether `word` is how a model names a value of a declared sort.
pub(super) fn is_element(word: &str) -> bool {
    word.starts_with('@') || word.contains("!val!")
}

impl<'a> Reader<'a> {
    /// A model comes with the datatypes of its script.
    fn through(syntax: &'a Syntax, of_model: Option<&'a [Arc<Family>]>) -> Self {
        let (terms_at, binders) =
            (vec![None; syntax.node_count()], vec![None; syntax.node_count()]);
        let mut reader = Self {
            source: syntax.source(),
            meaning: Meaning { terms_at, binders, ..Meaning::default() },
            scope: Scope::default(),
            locals: FxHashMap::default(),
            calls: FxHashMap::default(),
            is_model: of_model.is_some(),
            status: None,
            has_undecoded_bytes: syntax.source().contains(UNDECODED),
            caveats: Vec::new(),
            section: 0,
            answered: None,
            line: (1, 0),
            allowance: Allowance::above(0),
        };
        for family in of_model.unwrap_or_default() {
            let members = family.members.iter().map(|member| {
                (&*member.name, member.constructors.iter().map(|one| &*one.name).collect())
            });
            reader.introduce_datatypes(family, members);
        }
        let mut roots = syntax.roots();
        while let Some(root) = roots.next() {
            let verbs = roots.clone().map(|root| root.map_or("", Sexp::verb));
            // KLEE's logs hold many scripts, each with its `exit`.
            let is_log = || {
                verbs.take_while(|verb| verb.starts_with("set-")).any(|verb| verb == "set-logic")
            };
            match root {
                Ok(command) if command.verb() == "exit" && !is_log() => {
                    reader.note(command, Role::Exit);
                    break;
                }
                Ok(command) => {
                    let role = reader
                        .command(command)
                        .unwrap_or_else(|fault| reader.faulty(command.verb(), fault));
                    reader.note(command, role);
                }
                Err(fault) => drop(reader.faulty("", fault.clone())),
            }
        }
        reader
    }

    fn faulty(&mut self, verb: &str, fault: Diagnostic) -> Role {
        let is_harmless =
            ["get-", "check-", "declare-", "define-"].iter().any(|start| verb.starts_with(start));
        self.scope.state.has_fault |= !is_harmless;
        self.meaning.faults.push(fault);
        self.locals.clear();
        Role::Faulty
    }

    fn note(&mut self, command: Sexp<'a>, role: Role) {
        match role {
            Role::Check(number) => self.answered = Some(number),
            Role::Assertion | Role::Scope | Role::Reset | Role::Foreign | Role::Faulty => {
                self.answered = None
            }
            _ => {}
        }
        if matches!(role, Role::Foreign | Role::Faulty | Role::Question | Role::Setting) {
            self.note_uses(command);
        }
        self.meaning.commands.push(Command { node: command.node, role, about: self.answered });
    }

    /// In a text that we cannot follow, every known name counts as used.
    fn note_uses(&mut self, text: Sexp<'a>) {
        for part in text.parts().filter(|part| !part.is_list()) {
            let symbol = self.scope.symbols.get(part.name()).map(|symbol| symbol.0);
            let local = self.locals.get(part.name()).and_then(|bound| Some(bound.last()?.0));
            let binder = local.or(symbol).or(self.scope.sorts.get(part.name()).map(|sort| sort.0));
            let known = &mut self.meaning.binders[part.node.index()];
            *known = known.or(binder.filter(|&binder| binder != part.node));
        }
    }

    fn command(&mut self, command: Sexp<'a>) -> Result<Role, Diagnostic> {
        let (verb, items) = (command.verb(), command.items());
        // These two hold only prose, as a comment does.
        if self.has_undecoded_bytes
            && !["set-info", "echo"].contains(&verb)
            && let Some(word) = command.parts().find(|part| part.word().contains(UNDECODED))
        {
            return Err(word.expected("a word"));
        }
        sizes::ensure_modest(command)?;
        Ok(match (verb, items.get(1..).unwrap_or_default()) {
            ("assert", &[term]) => {
                self.scope.state.latest_assertion = self.assume(&[term])?;
                Role::Assertion
            }
            // Z3 takes assumptions here too.
            ("check-sat", assumptions) => self.check(command, assumptions)?,
            ("check-sat-assuming", &[assumptions]) => self.check(command, &assumptions.list()?)?,
            ("check-sat-using", [_, ..]) => {
                let (parts, outer) = (Vec::from_iter(command.parts()), self.caveats.clone());
                for pair in parts.windows(2) {
                    let caveat = Caveat::of_parameter(pair[0].word());
                    self.caveats.extend(caveat.filter(|caveat| pair[1].word() != caveat.usual));
                }
                let role = self.check(command, &[]);
                self.caveats = outer;
                role?
            }
            ("declare-const", &[name, sort]) => {
                self.introduce(name, |reader| reader.declaration(name, &[], sort))?
            }
            ("declare-fun", &[name, domain, sort]) => {
                self.introduce(name, |reader| reader.declaration(name, &domain.list()?, sort))?
            }
            ("define-const", &[name, sort, body]) => {
                self.introduce(name, |reader| reader.definition(&[], sort, body))?
            }
            ("define-fun", &[name, parameters, sort, body]) => {
                self.introduce(name, |reader| reader.definition(&parameters.pairs()?, sort, body))?
            }
            ("declare-sort", &[name] | &[name, _]) => {
                let arity = items.get(2).map_or(Ok(0), |arity| arity.numeral())?;
                self.introduce_sort(name, SortDefinition::Declared(arity as usize))?
            }
            ("define-sort", &[name, parameters, body]) => {
                let names =
                    parameters.list()?.into_iter().map(Sexp::symbol).collect::<Result<_, _>>()?;
                self.note_uses(body);
                self.introduce_sort(name, SortDefinition::Defined(names, body))?
            }
            ("declare-datatype" | "declare-datatypes", &[head, body]) => {
                match self.declare_datatypes(verb, head, body)? {
                    Some(()) => Role::Definition,
                    None => self.unknown_command(command)?,
                }
            }
            ("push" | "pop", count @ ([] | [_])) => {
                let count = count.first().map_or(Ok(1), |count| count.numeral())?;
                if verb == "push" {
                    if self.scope.depth + u64::from(count) > MOST_LEVELS {
                        let message = format!(
                            "this opens more than {MOST_LEVELS} levels in all, which is the limit"
                        );
                        return Err(command.error(message));
                    }
                    self.scope.push(count);
                } else if !self.scope.pop(count) {
                    return Err(command.error("this pops more levels than were pushed"));
                }
                Role::Scope
            }
            ("reset-assertions", []) => {
                self.scope.reset_assertions();
                Role::Scope
            }
            ("reset" | "exit", []) => {
                (self.scope, self.status) = Default::default();
                self.caveats.retain(|caveat| caveat.outlives_reset());
                self.section = self.meaning.commands.len() + 1;
                Role::Reset
            }
            // Z3's command refuses it, and its library starts afresh, so no answer after it can be judged.
            ("set-logic", [_]) if self.scope.is_under_way() => {
                return Err(command.error("`set-logic` must come before any `assert` or `push`"));
            }
            ("set-logic", [logic]) => {
                self.scope.is_our_logic = is_our_logic(logic.name());
                Role::Logic
            }
            ("set-info", [key, status]) if key.word() == ":status" => {
                self.status = match status.word().trim_matches(['"', '|']) {
                    "sat" => Some(Verdict::Invalid),
                    "unsat" => Some(Verdict::Valid),
                    _ => None,
                };
                Role::Status
            }
            ("set-option", [option, value]) => {
                self.set_option(option.word(), value.word());
                Role::Setting
            }
            ("set-info" | "set-option", [_, ..]) => Role::Setting,
            ("assert-soft", [_, ..]) => {
                self.scope.add_objective(None);
                Role::Setting
            }
            ("minimize" | "maximize", &[text, ref attributes @ ..]) => {
                let (command, node) = (self.meaning.commands.len(), text.node);
                let objective = Objective {
                    command,
                    node,
                    term: self.term(text)?,
                    is_least: verb == "minimize",
                };
                // An attribute may make it signed, or bound it.
                self.scope.add_objective(attributes.is_empty().then_some(objective));
                Role::Setting
            }
            ("get-model", _) => Role::Model,
            ("get-value", &[terms]) => self.values(&terms.list()?)?,
            ("eval", &[term, ..]) => self.values(&[term])?,
            ("simplify", &[term, ..]) => self.term(term).map(|_| Role::Simplify(term.node))?,
            ("echo", [_]) | ("apply" | "display" | "help" | "labels", _) => Role::Question,
            _ if verb.starts_with("get-") && verb != "get-value" => Role::Question,
            _ => self.unknown_command(command)?,
        })
    }

    fn unknown_command(&mut self, command: Sexp<'a>) -> Result<Role, Diagnostic> {
        let verb = command.verb();
        let is_known = VERBS.split_whitespace().any(|known| known == verb);
        let is_other = ["-rec", "-var", "-rel", "-map", "-not", "-pool", "-heap", "-synth"]
            .iter()
            .any(|end| verb.ends_with(end));
        let hint = if is_known || is_other {
            String::new()
        } else {
            suggestion(verb, VERBS.split_whitespace())
        };
        if is_known || !hint.is_empty() || !verb.starts_with(char::is_alphabetic) {
            return Err(command
                .expected("a command of SMT-LIB, with its arguments")
                .with_hint(&hint));
        }
        self.scope.has_foreign_words = true;
        self.scope.state.foreign_command.get_or_insert(command.node);
        Ok(Role::Foreign)
    }

    fn set_option(&mut self, option: &str, value: &str) {
        let (option, value) = (plain_option(option), value.trim_matches('"'));
        if ["global-declarations", "global-decls"].contains(&option.as_str()) {
            self.scope.has_global_declarations = value == "true";
        }
        if option == "opt.priority" {
            self.scope.has_rival_objectives = value != "lex";
        }
        if option == "model-cores" {
            self.scope.has_partial_models = value != "none";
        }
        if let Some(caveat) = Caveat::of(&option) {
            self.caveats.retain(|&other| other != caveat);
            self.caveats.extend((value != caveat.usual).then_some(caveat));
        }
    }

    /// Adds `conditions` to those in force, and returns the position of the last.
    fn assume(&mut self, conditions: &[Sexp<'a>]) -> Result<Option<usize>, Diagnostic> {
        conditions.iter().try_fold(self.scope.state.latest_assertion, |earlier, &condition| {
            let term = self.term_of_sort(condition, &Sort::Bool)?;
            self.meaning.assertions.push((Assertion { node: condition.node, term }, earlier));
            Ok(Some(self.meaning.assertions.len() - 1))
        })
    }

    fn values(&mut self, terms: &[Sexp<'a>]) -> Result<Role, Diagnostic> {
        let terms = terms.iter().map(|&term| Ok((term.node, self.term(term)?)));
        let terms = terms.collect::<Result<Vec<_>, _>>()?;
        if let Some(check) = self.answered {
            let more = self.caveats_on(|| terms.iter().map(|&(_, term)| term).collect());
            let caveats = &mut self.meaning.checks[check].caveats;
            caveats.retain(|caveat| !more.contains(caveat));
            caveats.extend(more);
        }
        Ok(Role::Values(terms))
    }

    /// Those in force that can change the meaning of `roots`, or of a command that we do not know.
    fn caveats_on(&self, roots: impl Fn() -> Vec<TermId>) -> Vec<&'static Caveat> {
        let (terms, mut caveats) = (&self.meaning.terms, self.caveats.clone());
        if self.scope.state.foreign_command.is_none() {
            caveats.retain(|caveat| {
                caveat.can_change(terms.reachable(roots()).into_iter().map(|id| &terms[id]))
            });
        }
        caveats
    }

    fn check(&mut self, command: Sexp<'a>, assumptions: &[Sexp<'a>]) -> Result<Role, Diagnostic> {
        let (status, span) = (self.status.take(), command.span());
        if self.scope.state.has_fault {
            return Ok(Role::Faulty);
        }
        let latest_assertion = self.assume(assumptions)?;
        let since_last = &self.source[self.line.1..span.start];
        self.line = (self.line.0 + since_last.matches('\n').count(), span.start);
        let asserted = || {
            self.meaning.in_force(latest_assertion).iter().map(|assertion| assertion.term).collect()
        };
        let check = Check {
            command: self.meaning.commands.len(),
            section: self.section,
            line: self.line.0,
            heading: heading(since_last, ';'),
            recorded: status.or_else(|| logged_answer(&self.source[span.end..])),
            foreign_command: self.scope.state.foreign_command,
            caveats: self.caveats_on(asserted),
            has_partial_model: self.scope.has_partial_models,
            datatypes: self.scope.datatypes(),
            objectives: self.scope.objectives(),
            latest_assertion,
        };
        self.meaning.checks.push(check);
        Ok(Role::Check(self.meaning.checks.len() - 1))
    }

    fn introduce(
        &mut self,
        name: Sexp<'a>,
        read: impl FnOnce(&mut Self) -> Result<Definition, Diagnostic>,
    ) -> Result<Role, Diagnostic> {
        let symbol = name.symbol()?;
        // A constructor may share its name.
        let is_taken =
            self.scope.symbols.get_full(symbol).is_some_and(|(position, _, (_, old))| {
                position >= self.scope.stale_symbols && !matches!(old, Definition::Constructor(..))
            });
        let definition = match is_taken {
            true => Err(name.error(format!("{} is declared already", quoted(symbol)))),
            false => read(self),
        };
        self.scope
            .symbols
            .insert(symbol, (name.node, definition.clone().unwrap_or(Definition::Faulty)));
        Ok(if let Definition::Declared(symbol) = definition? {
            Role::Declaration(symbol)
        } else {
            Role::Definition
        })
    }

    fn introduce_sort(
        &mut self,
        name: Sexp<'a>,
        definition: SortDefinition<'a>,
    ) -> Result<Role, Diagnostic> {
        self.scope.sorts.insert(name.symbol()?, (name.node, definition));
        Ok(Role::Definition)
    }

    fn declaration(
        &mut self,
        name: Sexp<'a>,
        domain: &[Sexp<'a>],
        range: Sexp<'a>,
    ) -> Result<Definition, Diagnostic> {
        let domain = domain.iter().map(|&sort| self.sort(sort)).collect::<Result<_, _>>()?;
        Ok(Definition::Declared(Arc::new(Symbol {
            name: name.name().into(),
            domain,
            range: self.sort(range)?,
        })))
    }

    fn definition(
        &mut self,
        parameters: &[[Sexp<'a>; 2]],
        sort: Sexp<'a>,
        body: Sexp<'a>,
    ) -> Result<Definition, Diagnostic> {
        let (sort, parameters) = (self.sort(sort)?, self.bind_parameters(parameters)?);
        let body = self.term_of_sort(body, &sort)?;
        self.locals.clear();
        Ok(Definition::Defined(Function { parameters, body }))
    }
}

/// KLEE logs the answer in comments after the script. `rest` is the text after its check.
fn logged_answer(rest: &str) -> Option<Verdict> {
    let mut rest = rest.trim_start();
    while ["(get-", "(exit"].iter().any(|start| rest.starts_with(start)) {
        rest = rest.split_once('\n')?.1.trim_start();
    }
    let lines = rest
        .starts_with(';')
        .then(|| rest.lines().map(str::trim).filter(|line| !line.is_empty()))?;
    let comments = lines.map_while(|line| Some(format!("#{}\n", line.strip_prefix(';')?)));
    Recorded::after_query(&String::from_iter(comments)).map(|recorded| recorded.verdict())
}
