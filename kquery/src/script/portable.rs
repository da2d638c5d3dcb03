//! A script's commands in words that every solver knows, for a second opinion.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::definitions::{definition, grouped, operand};
use super::{
    Builtin, DataOperator, Datatype, Head, NumberOperator, Operator, Piece, Role, Script, Sexp,
    Sort, Syntax, encoded, spelt,
};

/// What stands for a backslash in a name, which SMT-LIB forbids and ESBMC writes. The name still needs its bars.
const BACKSLASH: &str = "%5C#";
/// What stands for a sort of the script's own with a name that Z3 has taken.
const LIST: [&str; 2] = ["List", "List%21"];

/// A solver's `reply` to portable commands, with the names that the script has.
pub fn with_own_names(reply: &str) -> String {
    reply.replace(BACKSLASH, "\\").replace(LIST[1], LIST[0])
}

impl Script {
    /// Each command in plain SMT-LIB 2.6: with no tactic, no solver's own operators, no defined sorts, and no bit for a Boolean.
    pub fn portable_commands(&self) -> Vec<String> {
        self.respelt(false)
    }

    /// The same, with records and the bits of floats said in bit-vectors. They follow [`Script::encoding_preamble`].
    pub fn encoded_commands(&self) -> Vec<String> {
        self.respelt(true)
    }

    fn respelt(&self, encodes: bool) -> Vec<String> {
        let coerced = FxHashSet::from_iter(&self.meaning.coerced);
        let spells_sorts = !self.meaning.sorts_at.values().any(Sort::is_foreign);
        let spell = |text: Sexp<'_>| {
            text.rewritten(|part| {
                if encodes && let Some(pieces) = self.encoded_part(part) {
                    return Some(pieces);
                }
                if let Some(sort) = self.sort_at(part.node).filter(|_| spells_sorts) {
                    return Some(vec![sort.to_string().into()]);
                }
                let word =
                    Some(part.word()).filter(|word| word.starts_with('|') && word.contains('\\'));
                let respelt = word.map(|word| vec![word.replace('\\', BACKSLASH).into()]);
                let plain = respelt.or_else(|| self.portable_term(part));
                let (before, after) =
                    match self.term_at(part.node).map(|term| &self.terms()[term].sort) {
                        _ if !coerced.contains(&part.node) => return plain,
                        Some(Sort::Bool) => ("(ite ", " #b1 #b0)"),
                        _ => ("(= ", " #b1)"),
                    };
                Some(
                    [
                        vec![before.into()],
                        plain.unwrap_or(vec![Piece::Kept(part.node)]),
                        vec![after.into()],
                    ]
                    .concat(),
                )
            })
        };
        let list = |terms: &[Sexp<'_>]| Vec::from_iter(terms.iter().copied().map(spell)).join(" ");
        let command = |text: Sexp<'_>| match (text.verb(), &text.items()[..]) {
            ("check-sat-using", _) => "(check-sat)".into(),
            ("check-sat", [_, assumptions @ ..]) if !assumptions.is_empty() => {
                format!("(check-sat-assuming ({}))", list(assumptions))
            }
            ("eval", [_, term, ..]) => format!("(get-value ({}))", spell(*term)),
            ("define-sort", _) if spells_sorts || encodes => String::new(),
            ("declare-const", [_, name, sort]) => {
                format!("(declare-fun {} () {})", spell(*name), spell(*sort))
            }
            ("define-const", [_, name, sort, body]) => {
                format!("(define-fun {} () {} {})", spell(*name), spell(*sort), spell(*body))
            }
            (_, [_, head, _]) if let Some(family) = self.meaning.datatypes.get(&head.node) => {
                let encoded = encodes.then(|| encoded::definitions(family)).flatten();
                encoded.unwrap_or_else(|| family.to_string()).replace('\\', BACKSLASH)
            }
            ("declare-sort", [_, name]) => format!("(declare-sort {name} 0)"),
            (verb @ ("push" | "pop"), [_]) => format!("({verb} 1)"),
            _ => spell(text),
        };
        let texts = self.commands().iter().map(|each| self.at(each.node)).zip(self.needs());
        let mut members = self.meaning.datatypes.values().flat_map(|family| &family.members);
        let has_list = members.any(|member| *member.name == *LIST[0]);
        let lines =
            texts.map(|(text, is_needed)| if is_needed { command(text) } else { String::new() });
        lines.map(|line| if has_list { with_other_list(line) } else { line }).collect()
    }

    /// By command: whether it is needed. One that is not brings in a name that nothing uses, and a theory that a solver may lack.
    fn needs(&self) -> Vec<bool> {
        let commands = self.commands();
        let mut needs = Vec::from_iter(
            commands
                .iter()
                .map(|command| !command.role.declares() || self.is_basic(self.at(command.node))),
        );
        if needs.contains(&false) {
            for position in (0..commands.len()).rev() {
                let parts = needs[position].then(|| self.at(commands[position].node).parts());
                for name in parts.into_iter().flatten().filter_map(|part| self.binder(part.node)) {
                    needs[commands.partition_point(|command| command.node < name)] = true;
                }
            }
        }
        needs
    }

    /// Whether all that is written in `text` is of the theories that KQuery can state.
    fn is_basic(&self, text: Sexp<'_>) -> bool {
        text.parts().all(|part| {
            self.sort_at(part.node).is_none_or(Sort::is_basic)
                && self.term_at(part.node).is_none_or(|term| self.terms()[term].is_basic())
                && !self.meaning.datatypes.contains_key(&part.node)
        })
    }

    /// Whether it asks for declarations to outlive their level, or uses one after `reset-assertions`, as Z3 allows.
    pub fn keeps_declarations(&self) -> bool {
        let mut cleared = 0;
        self.commands().iter().map(|command| self.at(command.node)).any(|text| {
            if text.verb() == "reset-assertions" {
                cleared = text.span().start;
            }
            let is_stale = |part: Sexp<'_>| {
                self.binder(part.node).is_some_and(|name| self.at(name).span().start < cleared)
            };
            text.verb() == "set-option"
                && text.to_string().starts_with("(set-option :global-decl")
                && text.to_string().ends_with("true)")
                || cleared > 0 && text.parts().any(is_stale)
        })
    }

    /// By the position of each `pop`: those of the declarations that it would take back, if each were made again after it.
    pub fn popped_declarations(&self) -> BTreeMap<usize, Vec<usize>> {
        let (mut depth, mut declared, mut popped) =
            (0u64, Vec::<(usize, u64)>::new(), BTreeMap::new());
        for (position, command) in self.commands().iter().enumerate() {
            let text = self.at(command.node);
            let count = || text.item(1).and_then(|count| count.word().parse().ok()).unwrap_or(1);
            match (&command.role, text.verb()) {
                (Role::Reset, _) => (depth, declared) = Default::default(),
                (Role::Scope, "push") => depth += count(),
                (Role::Scope, "pop") => {
                    depth = depth.saturating_sub(count());
                    let first = declared.partition_point(|&(_, level)| level <= depth);
                    declared[first..].iter_mut().for_each(|(_, level)| *level = depth);
                    popped
                        .insert(position, declared[first..].iter().map(|&(own, _)| own).collect());
                }
                (role, _) => declared.extend(role.declares().then_some((position, depth))),
            }
        }
        popped
    }

    fn portable_term(&self, text: Sexp<'_>) -> Option<Vec<Piece>> {
        let term = &self.terms()[self.term_at(text.node)?];
        if !text.is_list() && self.binder(text.node).is_none() {
            return match (text.word(), &term.head) {
                ("bit0" | "bit1", Head::Literal(value)) => Some(vec![value.to_string().into()]),
                (word @ ("and" | "or"), _) => Some(vec![(word == "and").to_string().into()]),
                _ => None,
            };
        }
        if let Some(builtin) = self.builtin_at(text.node) {
            return portable_builtin(text, builtin);
        }
        let (operator, indices) = self.operator_at(text.node)?;
        let sorts = Vec::from_iter(term.args.iter().map(|&arg| self.terms()[arg].sort.clone()));
        let operands = (0..sorts.len()).map(operand);
        let body = match (operator, sorts.len()) {
            _ if !operator.is_standard() => definition(operator, indices, &sorts)
                .filter(|_| !sorts.iter().any(Sort::is_foreign))?,
            (Operator::And | Operator::Or, 0) => {
                return Some(vec![(operator == Operator::And).to_string().into()]);
            }
            (Operator::Equal | Operator::Distinct, 1) => "true".into(),
            (Operator::Concat | Operator::Sub | Operator::Xnor | Operator::BvXor, 3..) => {
                grouped(operator.name(), operands)
            }
            (_, 1) if operator.is_variadic() => operand(0),
            _ if indices.is_empty() && text.verb() != operator.name() => {
                format!("({} {})", operator.name(), Vec::from_iter(operands).join(" "))
            }
            _ => return None,
        };
        Some(on_operands(text, &body))
    }

    /// The script with each `bvashr` made to give 0 for a shift by the width or more, as KLEE's does.
    pub fn with_klees_shifts(&self) -> String {
        self.rewritten(|text| {
            self.operator_at(text.node).filter(|(operator, _)| *operator == Operator::Ashr)?;
            let width = self.terms()[self.term_at(text.node)?].sort.width()?;
            Some(on_operands(
                text,
                &format!("(ite (bvult y (_ bv{width} {width})) (bvashr x y) (_ bv0 {width}))"),
            ))
        })
    }

    /// The smallest of the usual logics that holds it.
    pub fn logic(&self) -> &'static str {
        let (mut has_arrays, mut has_functions) = (false, false);
        let needed = self.commands().iter().zip(self.needs()).filter(|(_, is_needed)| *is_needed);
        for (command, _) in needed {
            if command.role == Role::Foreign || !self.is_basic(self.at(command.node)) {
                return "ALL";
            }
            has_functions |=
                matches!(&command.role, Role::Declaration(symbol) if !symbol.domain.is_empty());
            for part in self.at(command.node).parts() {
                let term = self.term_at(part.node).map(|term| &self.terms()[term]);
                match self.sort_at(part.node) {
                    _ if term.is_some_and(|term| term.head == Head::ConstantArray) => return "ALL",
                    Some(Sort::Array(sorts)) if sorts.iter().any(|sort| sort.width().is_none()) => {
                        return "ALL";
                    }
                    Some(Sort::Array(_)) => has_arrays = true,
                    Some(Sort::Declared(_)) => has_functions = true,
                    _ => {}
                }
            }
        }
        [["QF_BV", "QF_UFBV"], ["QF_ABV", "QF_AUFBV"]][usize::from(has_arrays)]
            [usize::from(has_functions)]
    }
}

fn with_other_list(line: String) -> String {
    let renamed = |part: Sexp<'_>| (part.name() == LIST[0]).then(|| vec![LIST[1].into()]);
    Syntax::read(line).roots().flatten().map(|command| command.rewritten(renamed)).collect()
}

/// `application` in its usual spelling, if it has another.
fn portable_builtin(application: Sexp<'_>, builtin: &Builtin) -> Option<Vec<Piece>> {
    let (function, operands) = (application.item(0)?, application.items().split_off(1));
    match builtin {
        Builtin::Data(operator) if let DataOperator::Update(data, selector) = &**operator => {
            let names = [0, 1].map(|position| own_name(application, &operand(position)));
            Some(with_operands_bound(application, &updated(data, selector, &names)?))
        }
        Builtin::Number(NumberOperator::Divisible, indices) => {
            Some(on_operands(application, &format!("(= (mod x {}) 0)", indices[0])))
        }
        _ if function.to_string() == builtin.to_string() || function.word().starts_with('|') => {
            None
        }
        _ => {
            let operands =
                operands.iter().flat_map(|operand| [" ".into(), Piece::Node(operand.node)]);
            Some(
                [format!("({builtin}").into()]
                    .into_iter()
                    .chain(operands)
                    .chain([")".into()])
                    .collect(),
            )
        }
    }
}

/// `old` with `new` in one field, by its constructor and its other selectors.
fn updated(data: &Arc<Datatype>, selector: &str, [old, new]: &[String; 2]) -> Option<String> {
    let (owner, ..) = data.field(selector)?;
    let fields = data.fields(owner)?.into_iter().map(|(name, _)| match *name == *selector {
        true => format!(" {new}"),
        false => format!(" ({} {old})", spelt(&name)),
    });
    let [test, make] =
        [DataOperator::Test, DataOperator::Construct].map(|one| one(data.clone(), owner.clone()));
    let made = format!("({make}{})", String::from_iter(fields));
    Some(if data.constructors().len() == 1 {
        made
    } else {
        format!("(ite ({test} {old}) {made} {old})")
    })
}

/// `body`, with the operands of `application` bound to their names in a definition.
fn on_operands(application: Sexp<'_>, body: &str) -> Vec<Piece> {
    let names = FxHashSet::from_iter((0..application.items().len() - 1).map(operand));
    let body = String::from_iter(body.split_inclusive([' ', ')']).map(|part| {
        let word = part.trim_end_matches([' ', ')']);
        if names.contains(word) {
            own_name(application, word) + &part[word.len()..]
        } else {
            part.into()
        }
    }));
    with_operands_bound(application, &body)
}

/// It gets the application's number, since some solvers mishandle a name that hides another.
fn own_name(application: Sexp<'_>, name: &str) -> String {
    format!("{name}!{}", application.node.index())
}

fn with_operands_bound(application: Sexp<'_>, body: &str) -> Vec<Piece> {
    let operands = application.items().into_iter().skip(1).enumerate();
    let bindings = operands.flat_map(|(position, text)| {
        let (gap, name) =
            (if position == 0 { "" } else { " " }, own_name(application, &operand(position)));
        [format!("{gap}({name} ").into(), Piece::Node(text.node), ")".into()]
    });
    ["(let (".into()].into_iter().chain(bindings).chain([format!(") {body})").into()]).collect()
}
