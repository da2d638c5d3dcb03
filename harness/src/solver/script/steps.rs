//! What a new process is given, to take up a script where the one before has left it.

use std::collections::{BTreeMap, BTreeSet};

use kqfuzz_judge::trial::Process;
use kquery::script::{Caveat, Command, Role, Script};

use super::transcript::{Sieve, Wording};
use crate::solver::identity::Channel;
use crate::solver::options::MODELS;
use crate::solver::replies::MARK;

/// What is wanted of a check.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wish {
    Nothing,
    /// And only what the script itself asks after it.
    Replies,
    /// And its model, if the script turns models on.
    Verdict,
    Model,
}

/// Commands that get one reply.
pub struct Step {
    pub text: String,
    /// Of the last of them.
    pub position: usize,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// No later check in the section means anything without it.
    Needed,
    Reset,
    Optional,
    /// With the check's number.
    Check(usize),
    Model(usize),
}

pub struct Plan<'a> {
    /// What the solver must be told before it takes the script in plain words.
    pub requirements: String,
    /// What the solver calls itself.
    pub solver: &'a str,
    pub script: &'a Script,
    /// By check.
    pub wishes: Vec<Wish>,
    pub wording: Wording,
    pub process: Process,
    /// Whether processor time is measured.
    pub is_timed: bool,
    /// Whether the solver has refused to keep declarations past a `pop`, so that they are made again.
    pub redeclares: bool,
    /// Whether it has refused even plain words, so that it gets records and the bits of floats in bit-vectors.
    pub encodes: bool,
    /// The position of the first command that has not been dealt with.
    pub next: usize,
    pub left_out: BTreeSet<usize>,
    pub sieve: Option<Sieve<'a>>,
    /// Whether the solver gives models though no option asks for them.
    pub has_models: bool,
}

impl<'a> Plan<'a> {
    pub fn new(script: &'a Script, wishes: Vec<Wish>, wording: Wording) -> Self {
        Self {
            requirements: String::new(),
            solver: "",
            script,
            wishes,
            wording,
            process: Process::New,
            is_timed: false,
            redeclares: false,
            encodes: false,
            next: 0,
            left_out: BTreeSet::new(),
            sieve: None,
            has_models: false,
        }
    }

    /// All that makes the state at `next`, and all from there on. Empty if no question is left.
    pub fn steps(&self, channel: Channel) -> Vec<Step> {
        let (script, adds_models) = (self.script, self.wishes.contains(&Wish::Model));
        let commands = script.commands().iter().enumerate().skip(script.section_start(self.next));
        let mut commands = Vec::from_iter(
            commands.filter(|&(position, command)| self.sends(position, command, adds_models)),
        );
        if channel == Channel::Unmarked {
            let check =
                commands.iter().position(|(_, command)| matches!(command.role, Role::Check(_)));
            let requests = commands.iter().skip(check.map_or(0, |check| check + 1));
            let requests =
                requests.take_while(|(_, command)| !adds_models && is_request(&command.role));
            commands.truncate(check.map_or(0, |check| check + 1 + requests.count()));
        }
        if !commands
            .iter()
            .any(|(_, command)| is_request(&command.role) || matches!(command.role, Role::Check(_)))
        {
            return Vec::new();
        }

        let portable = (self.wording > Wording::AsWritten).then(|| {
            if self.encodes { script.encoded_commands() } else { script.portable_commands() }
        });
        let opening = self.opening(adds_models);
        let popped = if self.redeclares { script.popped_declarations() } else { BTreeMap::new() };
        let spell = |position: usize| match &portable {
            _ if script.commands()[position].role == Role::Reset => "(reset)\n".into(),
            Some(portable) => portable[position].clone() + "\n",
            None => format!("{}\n", script.at(script.commands()[position].node)),
        };
        let mut steps = Vec::<Step>::new();
        for section in commands.split_inclusive(|(_, command)| command.role == Role::Reset) {
            let has_models = adds_models
                || self.has_models
                || section
                    .iter()
                    .any(|(_, command)| self.option(command) == Some([":produce-models", "true"]));
            steps.extend(opening.clone().map(|text| Step {
                text,
                position: section[0].0,
                kind: Kind::Needed,
            }));
            for &(position, command) in section {
                let kind = kind(&command.role);
                let again = popped.get(&position).into_iter().flatten().copied();
                let text = String::from_iter([position].into_iter().chain(again).map(spell));
                match steps.last_mut() {
                    Some(last) if [last.kind, kind] == [Kind::Needed; 2] => {
                        last.text += &text;
                        last.position = position;
                    }
                    _ => steps.push(Step { text, position, kind }),
                }
                if let Kind::Check(check) = kind
                    && self.wishes[check] != Wish::Replies
                    && (self.wishes[check] == Wish::Model || has_models && channel.is_pipe())
                    && (channel == Channel::Unmarked || script.model_request(check).is_none())
                {
                    steps.push(Step {
                        text: "(get-model)\n".into(),
                        position,
                        kind: Kind::Model(check),
                    });
                }
            }
        }
        steps
    }

    fn sends(&self, position: usize, command: &Command, adds_models: bool) -> bool {
        let is_asked = |check: usize| self.wishes[check] != Wish::Nothing;
        match (&command.role, self.option(command)) {
            _ if self.left_out.contains(&position) => false,
            // A solver would take a wrong `:status` for a fault of its own. Its input ends in place of `exit`.
            (Role::Status | Role::Faulty | Role::Exit, _) => false,
            // It is judged by the standard meaning, whatever it would make of another solver's option.
            (_, Some([name, _]))
                if Caveat::of(name).is_some_and(|caveat| !caveat.belongs_to(self.solver)) =>
            {
                false
            }
            (_, Some([":produce-models", _])) if adds_models => false,
            (_, Some([":global-declarations" | ":global-decls", _])) => {
                self.wording == Wording::AsWritten
            }
            // Its reply would pass for the end of one.
            (Role::Question, _) if self.script.at(command.node).to_string() == MARK.trim_end() => {
                false
            }
            (Role::Question, _)
                if self.wording == Wording::Plain && self.process == Process::Reused =>
            {
                false
            }
            (Role::Setting | Role::Logic, _) => self.wording < Wording::Plain,
            (Role::Check(check), _) => position >= self.next && is_asked(*check),
            (role, _) if is_request(role) => {
                position >= self.next && command.about.is_none_or(is_asked)
            }
            _ => true,
        }
    }

    fn opening(&self, adds_models: bool) -> Option<String> {
        let models = adds_models.then(|| MODELS.to_owned());
        let logic = (self.wording == Wording::Plain)
            .then(|| format!("{}(set-logic {})\n", self.requirements, self.script.logic()));
        let keeps = self.wording > Wording::AsWritten
            && !self.redeclares
            && self.script.keeps_declarations();
        let global = keeps.then(|| "(set-option :global-declarations true)\n".to_owned());
        let encoding = self.encodes.then(|| self.script.encoding_preamble());
        [global, models, logic, encoding]
            .into_iter()
            .flatten()
            .reduce(|earlier, later| earlier + &later)
    }

    /// The name and the value that `command` sets.
    fn option(&self, command: &Command) -> Option<[&'a str; 2]> {
        let text = Some(self.script.at(command.node)).filter(|text| text.verb() == "set-option")?;
        Some([text.item(1)?.word(), text.item(2)?.word()])
    }
}

fn is_request(role: &Role) -> bool {
    matches!(role, Role::Model | Role::Values(_) | Role::Simplify(_) | Role::Question)
}

fn kind(role: &Role) -> Kind {
    match role {
        Role::Check(check) => Kind::Check(*check),
        Role::Reset => Kind::Reset,
        _ if *role == Role::Setting || is_request(role) => Kind::Optional,
        _ => Kind::Needed,
    }
}
