//! One check of a logged dialogue, with only what is in force there.

use std::collections::{BTreeMap, BTreeSet};

use kquery::script::{Node, Role, Script, Sexp, Syntax};

use crate::input::Recording;

pub struct Excerpt<'a> {
    script: &'a Script,
    recording: &'a Recording,
    check: usize,
    /// The positions of those that it keeps.
    pub assertions: Vec<usize>,
    /// Each term whose value it keeps, with the position of its request and the solver's pair for it.
    pub values: Vec<(usize, Node, String)>,
}

impl<'a> Excerpt<'a> {
    pub fn of(script: &'a Script, check: usize, recording: &'a Recording) -> Self {
        let own = &script.checks()[check];
        let assertions = script.assertions(own).into_iter().map(|it| script.position_of(it.node));
        let mut values = Vec::new();
        for (position, request) in script.requests(check) {
            let (Role::Values(terms), Some(reply)) =
                (&request.role, recording.replies.get(&position))
            else {
                continue;
            };
            let pairs = match script.at(request.node).verb() {
                "eval" => vec![format!("({} {reply})", script.at(terms[0].0))],
                _ => Syntax::read(reply)
                    .first()
                    .map(Sexp::items)
                    .into_iter()
                    .flatten()
                    .map(|pair| pair.to_string())
                    .collect(),
            };
            if pairs.len() == terms.len() && pairs.iter().all(|pair| pair.starts_with('(')) {
                values.extend(
                    terms.iter().zip(pairs).map(|(&(node, _), pair)| (position, node, pair)),
                );
            }
        }
        let assertions = assertions.filter(|&position| position != own.command).collect();
        Self { script, recording, check, assertions, values }
    }

    pub fn with(&self, assertions: &[usize], values: &[(usize, Node, String)]) -> Self {
        Self { assertions: assertions.into(), values: values.into(), ..*self }
    }

    pub fn commands(&self) -> String {
        self.lines().into_values().map(|(command, _)| command + "\n").collect()
    }

    pub fn log(&self) -> String {
        let lines = self.lines().into_values().flat_map(|(command, reply)| [Some(command), reply]);
        lines.flatten().map(|line| line + "\n").collect()
    }

    /// By position: each command that it keeps, and the reply.
    fn lines(&self) -> BTreeMap<usize, (String, Option<String>)> {
        let Self { script, recording, .. } = *self;
        let (own, text) = (&script.checks()[self.check], |position: usize| {
            script.at(script.commands()[position].node)
        });
        let setup =
            (own.section..own.command).filter(|&position| match script.commands()[position].role {
                Role::Logic => true,
                Role::Foreign => own.foreign_command.is_some(),
                _ => {
                    text(position).verb() == "set-option"
                        && !text(position).to_string().contains(":print-success")
                }
            });
        let words = self.values.iter().flat_map(|(_, term, _)| script.at(*term).parts());
        let names =
            words.filter_map(|word| script.binder(word.node).map(|name| script.position_of(name)));
        let model =
            script.model_request(self.check).filter(|it| recording.replies.contains_key(it));
        let wanted = setup
            .chain(self.assertions.iter().copied())
            .chain(names)
            .chain([own.command])
            .chain(model);
        let kept = script.with_what_they_use(wanted);
        let mut lines = BTreeMap::from_iter(kept.iter().map(|&position| {
            (position, (text(position).to_string(), recording.replies.get(&position).cloned()))
        }));
        if let Some((_, Some(model))) = model.and_then(|position| lines.get_mut(&position)) {
            *model = self.without_unused(model, &kept);
        }
        for request in self.values.chunk_by(|one, next| one.0 == next.0) {
            let terms =
                Vec::from_iter(request.iter().map(|(_, term, _)| script.at(*term).to_string()));
            let pairs = Vec::from_iter(request.iter().map(|(.., pair)| pair.as_str()));
            let (command, reply) =
                (format!("(get-value ({}))", terms.join(" ")), format!("({})", pairs.join(" ")));
            lines.insert(request[0].0, (command, Some(reply)));
        }
        lines
    }

    /// `model` without the names that the script declares, and the commands at the positions `kept` do not.
    fn without_unused(&self, model: &str, kept: &[usize]) -> String {
        let name = |position: usize| {
            let command =
                Some(&self.script.commands()[position]).filter(|it| it.role.declares())?;
            Some(self.script.at(command.node).item(1)?.name())
        };
        let mut unused = BTreeSet::from_iter((0..self.script.commands().len()).filter_map(name));
        for used in kept.iter().filter_map(|&position| name(position)) {
            unused.remove(used);
        }
        let is_unused = |entry: Sexp<'_>| {
            entry.verb() == "define-fun"
                && entry.item(1).is_some_and(|name| unused.contains(name.name()))
        };
        let syntax = Syntax::read(model);
        syntax
            .first()
            .map_or(model.into(), |whole| whole.rewritten(|part| is_unused(part).then(Vec::new)))
    }
}
