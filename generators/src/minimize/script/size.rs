//! The order in which scripts are smaller. Every accepted step descends in it, so minimising ends.

use kquery::script::{Format, Head, Role, Script, Sexp, Sort, Value};

use crate::minimize::values::weight;

/// Compared field by field.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size {
    words: usize,
    /// Distinct names that are used, and then their uses.
    names: usize,
    uses: usize,
    total_width: u64,
    digits: u64,
    bytes: usize,
}

impl Size {
    pub fn of(script: &Script) -> Self {
        let (mut size, mut binders) =
            (Size { words: words(script), ..Size::default() }, Vec::new());
        for part in parts(script) {
            binders.extend(script.binder(part.node));
            size.bytes += part.word().len().max(1);
            size.digits += part.word().parse::<u64>().map_or(0, |numeral| weight(&numeral.into()));
            let width = |sort: &Sort| sort.width().or(sort.format().map(Format::width));
            size.total_width += u64::from(script.sort_at(part.node).and_then(width).unwrap_or(0));
            if let Some(Head::Literal(value)) =
                script.term_at(part.node).map(|term| &script.terms()[term].head)
                && let Value::Bits(bits) = &**value
            {
                size.total_width += u64::from(bits.width());
                size.digits += weight(&bits.unsigned());
            }
        }
        size.uses = binders.len();
        binders.sort();
        binders.dedup();
        Size { names: binders.len(), ..size }
    }
}

/// Every atom and list of every command, inner before outer.
pub fn parts(script: &Script) -> impl Iterator<Item = Sexp<'_>> {
    script.commands().iter().flat_map(|command| script.at(command.node).parts())
}

/// The commands with a role for which `is` holds.
pub fn commands(script: &Script, is: fn(&Role) -> bool) -> impl Iterator<Item = Sexp<'_>> {
    script
        .commands()
        .iter()
        .filter(move |command| is(&command.role))
        .map(|command| script.at(command.node))
}

/// As `wc -w` counts them, where no name or string has a blank.
pub fn words(script: &Script) -> usize {
    parts(script).filter(|part| part.parts().len() == 1).count()
}
