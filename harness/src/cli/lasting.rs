//! Z3's options outlive a `reset`. Where the scripts of several files are printed as one, each file's are taken back.

use std::sync::LazyLock;

use indexmap::IndexMap;
use kquery::script::{Caveat, Script};

use crate::progress::say;
use crate::solver::{Identity, default_value, helpers};

/// The options that a file has set so far, each with its latest value.
#[derive(Default)]
pub struct Options(IndexMap<String, String>);

impl Options {
    pub fn note(&mut self, script: &Script) {
        for command in script.commands().iter().map(|command| script.at(command.node)) {
            if let ("set-option", [_, name, value]) = (command.verb(), &command.items()[..]) {
                self.0.insert(name.word().into(), value.word().into());
            }
        }
    }

    /// The commands that restore the defaults: those for before the `reset`, and those that a solver takes only after it.
    pub fn undoing(self) -> [String; 2] {
        let mut commands = [String::new(), String::new()];
        for (option, value) in self.0 {
            if let Some(default) = default_of(&option).filter(|default| *default != value) {
                let is_for_the_start = [":produce-", ":global-", ":interactive-mode"]
                    .iter()
                    .any(|start| option.starts_with(start));
                commands[usize::from(is_for_the_start)] +=
                    &format!("(set-option {option} {default})\n");
            }
        }
        commands
    }
}

/// `None` if Z3 does not have the option, so that a `reset` is enough.
fn default_of(option: &str) -> Option<String> {
    static Z3: LazyLock<Option<&Identity>> =
        LazyLock::new(|| helpers().iter().find(|solver| solver.has_modules()));
    match (Caveat::of(option), *Z3) {
        (Some(caveat), _) => Some(caveat.usual.into()),
        (None, Some(z3)) => default_value(z3, option),
        (None, None) => {
            say(&format!(
                "warning: without a linked Z3, the option `{option}` cannot be taken back before the next file"
            ));
            None
        }
    }
}
