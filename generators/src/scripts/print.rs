//! Commands to text, in one of the ways to write literals, shared terms and declarations.

use kquery::script::{
    Builtin, DataOperator, Family, Head, Operator, Script, Sort, Term, TermId, Value,
};
use rustc_hash::FxHashMap;

use super::Draft;
use super::builder::Builder;
use super::vocabulary::{Feature, requirements};

/// A term is written out in each of its places if that takes no more words than this.
const LONGEST_INLINED: usize = 40;
/// Deeper terms get a name, for the sake of parsers that recurse.
const DEEPEST: usize = 24;

pub enum Command {
    Assert(TermId),
    Push,
    Pop(usize),
    Check { assumptions: Vec<TermId>, values: Vec<TermId> },
}

/// How a term with a name is bound to it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Binding {
    Let,
    Definition,
    /// The definition takes the term's operands as parameters.
    Macro,
    Equation,
}

struct Printer<'p, 'a, 'u, 'bytes> {
    builder: &'p mut Builder<'a, 'u, 'bytes>,
    binding: Binding,
    has_decimals: bool,
    has_matches: bool,
    /// The terms that get a name, each with its number.
    named: FxHashMap<TermId, usize>,
    /// The names that are in force, by scope.
    scopes: Vec<Vec<String>>,
    text: String,
}

impl Command {
    pub fn plain_check() -> Self {
        Command::Check { assumptions: Vec::new(), values: Vec::new() }
    }

    fn terms(&self) -> Vec<TermId> {
        match self {
            Command::Assert(term) => vec![*term],
            Command::Push | Command::Pop(_) => Vec::new(),
            Command::Check { assumptions, values } => [&assumptions[..], values].concat(),
        }
    }
}

impl Builder<'_, '_, '_> {
    pub fn print(self, commands: &[Command]) -> Draft {
        self.print_with(commands, false)
    }

    /// If it `needs_models`, it turns them on, and asks for no core.
    pub fn print_with(mut self, commands: &[Command], needs_models: bool) -> Draft {
        let roots = Vec::from_iter(commands.iter().flat_map(Command::terms));
        let is_array = |term: TermId| matches!(self.terms[term].sort, Sort::Array(_));
        let can_define = self.vocabulary.has(Feature::ArrayDefinitions)
            || !self.terms.reachable(roots.iter().copied()).into_iter().any(is_array);
        let binding = match self.dice.within(0..=9) {
            0..3 if !can_define => Binding::Let,
            0..2 => Binding::Definition,
            2 if self.vocabulary.has(Feature::Definitions) => Binding::Macro,
            3 | 4 => Binding::Equation,
            _ => Binding::Let,
        };
        // Asking for models or cores changes how a solver works.
        let has_models = self.dice.percent(88) || needs_models;
        let mut asks =
            |feature: Feature, chance| self.vocabulary.has(feature) && self.dice.percent(chance);
        let assumes = |command: &Command| matches!(command, Command::Check { assumptions, .. } if !assumptions.is_empty());
        let cores = if commands.iter().any(assumes) {
            Feature::CoresUnderAssumptions
        } else {
            Feature::Cores
        };
        let (has_cores, has_failures) =
            (asks(cores, 12) && !needs_models, asks(Feature::FailedAssumptions, 50));
        let (named, has_decimals) = (self.terms_to_name(&roots, binding), self.dice.percent(30));
        // A model has all that is declared, which in a series would be many times what its check needs.
        let is_series = matches!(commands.last(), Some(Command::Pop(_)));
        let declares_first = self.dice.percent(70) && !is_series;
        let has_matches = self.swarm.theory.is_some() && self.dice.percent(50);
        let mut printer = Printer {
            builder: &mut self,
            binding,
            has_decimals,
            has_matches,
            named,
            scopes: vec![Vec::new()],
            text: String::new(),
        };
        printer.introduce(if declares_first { &roots } else { &[] }, false);
        for (position, command) in commands.iter().enumerate() {
            printer.introduce(&command.terms(), true);
            let lines = match command {
                Command::Assert(term) if has_cores && printer.builder.dice.percent(80) => {
                    format!("(assert (! {} :named n{position}))\n", printer.root(*term))
                }
                Command::Assert(term) => format!("(assert {})\n", printer.root(*term)),
                Command::Push => (printer.scopes.push(Vec::new()), "(push 1)\n".into()).1,
                Command::Pop(count) => {
                    printer.scopes.truncate(printer.scopes.len() - count);
                    format!("(pop {count})\n")
                }
                Command::Check { assumptions, values } => {
                    let requests = [
                        (has_models && !values.is_empty())
                            .then(|| format!("(get-value ({}))\n", printer.list(values))),
                        has_cores.then(|| "(get-unsat-core)\n".into()),
                        (has_failures && !assumptions.is_empty())
                            .then(|| "(get-unsat-assumptions)\n".into()),
                    ];
                    let check = match assumptions[..] {
                        [] => "(check-sat)\n".into(),
                        _ => format!("(check-sat-assuming ({}))\n", printer.list(assumptions)),
                    };
                    check + &String::from_iter(requests.into_iter().flatten())
                }
            };
            printer.text += &lines;
        }
        let body = printer.text;
        let is_unasked = has_models && !body.contains("(get-value");
        let models = if is_unasked { "(set-option :produce-models true)\n" } else { "" };
        let logic = self.logic(&roots, &body).map(|name| format!("(set-logic {name})\n"));
        Draft {
            text: [models, &requirements(&body), &logic.unwrap_or_default(), &body].concat(),
            model: self.model,
        }
    }

    /// None, or all that are shared, or all there are. What is long or deep gets a name in any case.
    fn terms_to_name(&mut self, roots: &[TermId], binding: Binding) -> FxHashMap<TermId, usize> {
        let least_uses = self.dice.pick(&[usize::MAX, usize::MAX, 2, 2, 1]);
        let all = self.terms.reachable(roots.iter().copied());
        let mut uses = FxHashMap::<TermId, usize>::default();
        for term in
            all.iter().flat_map(|&term| self.terms[term].args.clone()).chain(roots.iter().copied())
        {
            *uses.entry(term).or_default() += 1;
        }
        let (mut named, mut sizes) =
            (FxHashMap::default(), FxHashMap::<TermId, (usize, usize)>::default());
        for term in all {
            let below = self.args(term).into_iter().filter_map(|arg| sizes.get(&arg));
            let (words, depth) =
                below.fold((1, 1), |sum, part| (sum.0 + part.0, sum.1.max(part.1 + 1)));
            // Some solvers take only a literal for the cells of a constant array, and some compare no arrays.
            let is_nameable = !self.args(term).is_empty()
                && !self.terms[term].is_open
                && self.terms[term].head != Head::ConstantArray
                && (binding != Binding::Equation || self.can_compare(&self.sort(term)));
            let is_bulky = uses[&term] > 1 && words > LONGEST_INLINED || depth > DEEPEST;
            if is_nameable && (is_bulky || uses[&term] >= least_uses) {
                named.insert(term, named.len());
                sizes.insert(term, (1, 1));
            } else {
                sizes.insert(term, (words, depth));
            }
        }
        named
    }

    /// A solver picks its engines by the logic, so any that holds the script will do.
    fn logic(&mut self, roots: &[TermId], body: &str) -> Option<&'static str> {
        let smallest = Script::read(body).logic();
        let terms = self.terms.reachable(roots.iter().copied());
        let is_private = terms
            .iter()
            .any(|&term| self.operator(term).is_some_and(|operator| !operator.is_standard()));
        if self.swarm.theory.is_some() {
            return self.wider_logic(&terms);
        }
        let is_plain = |sort: &Sort| matches!(sort, Sort::Array(parts) if parts.iter().all(|part| part.width().is_some()));
        let is_narrow = match self.vocabulary.has(Feature::NarrowLogics) {
            true => smallest != "ALL" || self.swarm.arrays.iter().all(is_plain),
            false => smallest != "ALL" && !is_private,
        };
        match self.dice.within(0..=9) {
            0 | 1 if self.vocabulary.has(Feature::NoLogic) => None,
            _ if !is_narrow => Some(self.vocabulary.widest_logic()),
            2..6 if smallest == "ALL" => Some("ALL"),
            _ if smallest == "ALL" => Some("QF_AUFBV"),
            2 if self.vocabulary.has(Feature::Functions)
                && self.vocabulary.has(Feature::Arrays) =>
            {
                Some("QF_AUFBV")
            }
            _ => Some(smallest),
        }
    }

    /// The logics with a theory that KQuery lacks have few names that all solvers know.
    fn wider_logic(&mut self, terms: &[TermId]) -> Option<&'static str> {
        let has = |is: fn(&Term) -> bool| terms.iter().any(|&term| is(&self.terms[term]));
        let has_more = has(|term| {
            !matches!(term.sort, Sort::Bool | Sort::Bits(_) | Sort::Float(_) | Sort::Rounding)
                || matches!(&term.head, Head::Symbol(symbol) if !symbol.domain.is_empty())
                || matches!(term.head, Head::Operator(operator, _) if !operator.is_standard())
        });
        let narrow = match has(|term| term.sort.width().is_some()) {
            _ if has_more => None,
            _ if has(|term| matches!(term.head, Head::Binder(_))) => Some("BV"),
            true => Some("QF_BVFP").filter(|_| has(|term| !term.sort.is_basic())),
            false => Some("QF_FP").filter(|_| has(|term| !term.sort.is_basic())),
        };
        match self.dice.within(0..=9) {
            0 | 1 if self.vocabulary.has(Feature::NoLogic) => None,
            0..4 => Some("ALL"),
            _ => narrow.or(Some("ALL")),
        }
    }
}

impl Printer<'_, '_, '_, '_> {
    /// Declares what `roots` need and no scope has, and with `defines`, binds their named terms too.
    fn introduce(&mut self, roots: &[TermId], defines: bool) {
        for term in self.builder.terms.reachable(roots.iter().copied()) {
            if let Head::Symbol(symbol) = self.builder.terms[term].head.clone() {
                symbol
                    .domain
                    .iter()
                    .chain([&symbol.range])
                    .for_each(|sort| self.declare_sort(sort));
                self.once(&symbol.name, symbol.declaration());
            }
            self.declare_sort(&self.builder.sort(term));
            if let Some(number) =
                self.named.get(&term).filter(|_| defines && self.binding != Binding::Let)
            {
                let name = format!("t{number}");
                let definition = self.definition(&name, term);
                self.once(&name, definition);
            }
        }
    }

    fn declare_sort(&mut self, sort: &Sort) {
        match sort {
            Sort::Declared(name) => self.once(name, format!("(declare-sort {name} 0)\n")),
            Sort::Array(parts) => parts.iter().for_each(|part| self.declare_sort(part)),
            Sort::Data(_) => {
                for command in Family::all_in(sort).iter().map(|family| format!("{family}\n")) {
                    self.once(&command, command.clone());
                }
            }
            _ => {}
        }
    }

    fn once(&mut self, name: &str, lines: String) {
        if !self.scopes.iter().flatten().any(|known| known == name) {
            self.scopes.last_mut().into_iter().for_each(|scope| scope.push(name.into()));
            self.text += &lines;
        }
    }

    fn definition(&mut self, name: &str, term: TermId) -> String {
        let (sort, args) = (self.builder.sort(term), self.builder.args(term));
        match self.binding {
            Binding::Equation => {
                let value = self.builder.value(term);
                self.builder.model.extend(value.map(|value| ((name.into(), Vec::new()), value)));
                format!("(declare-fun {name} () {sort})\n(assert (= {name} {}))\n", self.body(term))
            }
            Binding::Macro if self.named.len() <= DEEPEST && !self.builder.has_decimal(term) => {
                let names = Vec::from_iter((0..args.len()).map(|position| format!("y{position}")));
                let parameters = names
                    .iter()
                    .zip(&args)
                    .map(|(name, &arg)| format!("({name} {})", self.builder.sort(arg)));
                let (parameters, body) =
                    (String::from_iter(parameters), self.applied(term, names.clone()));
                let operands =
                    Vec::from_iter(args.iter().map(|&arg| self.reference(arg))).join(" ");
                format!(
                    "(define-fun m{name} ({parameters}) {sort} {body})\n(define-fun {name} () {sort} (m{name} {operands}))\n"
                )
            }
            _ => format!("(define-fun {name} () {sort} {})\n", self.body(term)),
        }
    }

    fn list(&self, terms: &[TermId]) -> String {
        Vec::from_iter(terms.iter().map(|&term| self.root(term))).join(" ")
    }

    /// `term`, inside a `let` for each name that it needs.
    fn root(&self, term: TermId) -> String {
        let below = self.builder.terms.reachable([term]).into_iter();
        let bound =
            below.filter(|part| self.binding == Binding::Let && self.named.contains_key(part));
        let lets = Vec::from_iter(
            bound.map(|part| format!("(let (({} {})) ", self.reference(part), self.body(part))),
        );
        lets.concat() + &self.reference(term) + &")".repeat(lets.len())
    }

    fn reference(&self, term: TermId) -> String {
        self.named.get(&term).map_or_else(|| self.body(term), |number| format!("t{number}"))
    }

    fn body(&self, term: TermId) -> String {
        let Term { head, args, .. } = &self.builder.terms[term];
        let mut operands = Vec::from_iter(args.iter().map(|&arg| self.reference(arg)));
        if let Head::Binder(_) = head {
            operands[0] = format!("(({} {}))", operands[0], self.builder.sort(args[0]));
        }
        self.as_match(term)
            .filter(|_| self.has_matches)
            .unwrap_or_else(|| self.applied(term, operands))
    }

    /// A choice by a tester, as a `match`. If it gives a field of what is tested, that is a variable of the pattern.
    fn as_match(&self, term: TermId) -> Option<String> {
        let terms = &self.builder.terms;
        let operator = |term: TermId| match &terms[term].head {
            Head::Builtin(Builtin::Data(operator)) => Some(&**operator),
            _ => None,
        };
        let [test, one, other] = terms[term].args[..] else { return None };
        let (Some(Operator::Ite), DataOperator::Test(data, constructor)) =
            (self.builder.operator(term), operator(test)?)
        else {
            return None;
        };
        let (subject, fields) = (terms[test].args[0], data.fields(constructor)?);
        let names = String::from_iter(fields.iter().map(|(selector, _)| format!(" m{selector}")));
        let pattern = if fields.is_empty() {
            constructor.to_string()
        } else {
            format!("({constructor}{names})")
        };
        let result = match operator(one) {
            Some(DataOperator::Select(_, selector))
                if terms[one].args[0] == subject
                    && fields.iter().any(|field| field.0 == *selector) =>
            {
                format!("m{selector}")
            }
            _ => self.reference(one),
        };
        Some(format!(
            "(match {} (({pattern} {result}) (m {})))",
            self.reference(subject),
            self.reference(other)
        ))
    }

    /// The head of `term` on these operands.
    fn applied(&self, term: TermId, operands: Vec<String>) -> String {
        let term = &self.builder.terms[term];
        let head = match &term.head {
            Head::Literal(value)
                if let (Value::Bits(bits), true) = (&**value, self.has_decimals) =>
            {
                format!("(_ bv{bits} {})", bits.width())
            }
            _ => term.function(|operator| self.builder.vocabulary.spelling(operator)).to_string(),
        };
        if operands.is_empty() { head } else { format!("({head} {})", operands.join(" ")) }
    }
}
