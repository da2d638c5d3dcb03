//! How a script shrinks. An edit rewrites its text, so all that the edit does not touch stays as it was written.

mod chains;
mod commands;
mod edits;
mod prune;
mod size;
mod spelling;
mod terms;
mod theories;
mod window;

use std::hash::BuildHasher;

use kquery::script::{Head, Model, Script};

use self::edits::Edit;
use self::size::Size;
use self::theories::{bits, datatypes, floats};
use super::search::{List, Pass, Reducible};
use crate::Truth;
use crate::scripts::{ScriptCase, conditions, search};

/// How many steps the evaluator may take in looking for a candidate's model.
const PATIENCE: usize = 1 << 14;

impl Reducible for ScriptCase {
    type Edit = Edit;

    const LISTS: &'static [List<Self>] = &commands::LISTS;
    const PASSES: &'static [Pass<Self>] = &[
        Pass { edits: |case| commands::drop_blocks(&case.script), bisects: false },
        Pass {
            edits: |case| commands::drop_assertions(&case.script, commands::COARSE),
            bisects: false,
        },
        Pass { edits: |case| chains::bypasses(&case.script), bisects: true },
        Pass { edits: window::windows, bisects: true },
        Pass { edits: terms::replace_runs, bisects: false },
        Pass { edits: |case| commands::drop_assertions(&case.script, usize::MAX), bisects: false },
        Pass { edits: |case| commands::drop_others(&case.script), bisects: false },
        Pass { edits: |case| spelling::inline(&case.script), bisects: false },
        Pass { edits: terms::replace_terms, bisects: false },
        Pass { edits: terms::replace_symbols, bisects: false },
        Pass { edits: |case| spelling::shorten(&case.script), bisects: false },
        Pass { edits: |case| datatypes::edits(&case.script), bisects: false },
        Pass { edits: floats::narrowings, bisects: false },
        Pass { edits: |case| bits::narrowings(&case.script), bisects: false },
        Pass { edits: |case| terms::shrink_literals(&case.script), bisects: false },
    ];
    const POLISH: &'static [fn(&Self) -> Option<Self>] = &[spelling::with_plain_names];

    fn editor(&self, keeps_verdict: bool) -> impl FnMut(Edit) -> Option<Self> {
        let (size, oddities, idle) =
            (Size::of(&self.script), self.script.oddities(), prune::idle_names(&self.script));
        let was_satisfied =
            keeps_verdict.then(|| model_of(self).map(|model| model.is_some())).flatten();
        move |edit| {
            let edited = edit.apply(self)?;
            let is_fit = |script: &Script| {
                script.oddities().iter().zip(oddities).all(|(&now, before)| now <= before)
                    && Size::of(script) < size
            };
            // At first, what an edit leaves unused goes with it. The fault may need it, so later that is a step of its own.
            let is_whole = !keeps_verdict && is_fit(&edited.script);
            let pruned = (!is_whole).then(|| prune::pruned(&edited.script, &idle)).flatten();
            let candidate =
                ScriptCase { script: pruned.map_or(edited.script, Into::into), ..edited };
            let loses_checks = keeps_verdict
                && candidate.script.checks().is_empty()
                && !self.script.checks().is_empty();
            if loses_checks || !is_fit(&candidate.script) {
                return None;
            }
            match was_satisfied
                .and_then(|was_satisfied| Some((was_satisfied, model_of(&candidate)?)))
            {
                Some((true, Some(model))) => Some(ScriptCase { model, ..candidate }),
                Some((true, None) | (false, Some(_))) => None,
                Some((false, None)) | None => Some(candidate),
            }
        }
    }

    fn fingerprint(&self) -> u64 {
        rustc_hash::FxBuildHasher.hash_one(self.script.source())
    }
}

/// Whether the evaluator finds a model of the script's one check. `None` if it has several, or a theory that it does not know.
fn model_of(ScriptCase { script, model }: &ScriptCase) -> Option<Option<Model>> {
    let [check] = script.checks() else { return None };
    let below = script.terms().reachable(conditions(script, 0));
    let is_foreign = |&id: &_| {
        matches!(script.terms()[id].head, Head::Foreign(_)) || script.terms()[id].sort.is_foreign()
    };
    if check.foreign_command.is_some() || below.iter().any(is_foreign) {
        return None;
    }
    Some(if let Truth::Satisfied(model) = search(script, 0, model, PATIENCE) {
        Some(model)
    } else {
        None
    })
}
