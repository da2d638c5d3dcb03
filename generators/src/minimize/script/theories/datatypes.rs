//! Edits that make datatypes smaller: by fields, by constructors, and by whole members of a declaration.

use kquery::script::{Builtin, DataOperator, Node, Role, Script, Sexp};
use rustc_hash::FxHashSet;

use crate::minimize::script::edits::Edit;
use crate::minimize::script::size::{commands, parts};
use crate::minimize::search::partitions;

pub fn edits(script: &Script) -> Vec<Edit> {
    let (mut edits, mut used) = (Vec::new(), FxHashSet::default());
    for command in script.commands().iter().map(|command| script.at(command.node)) {
        let uses = command.parts().filter(|_| !command.verb().starts_with("declare-datatype"));
        used.extend(uses.map(Sexp::name));
    }
    for command in commands(script, |role| *role == Role::Definition) {
        let (members, mut fields) = (members(command), Vec::new());
        for constructors in members.iter().map(|(_, constructors)| constructors) {
            let idle = constructors.iter().filter(|one| !used.contains(name(**one)));
            let idle = Vec::from_iter(idle.map(|one| one.node));
            let runs =
                partitions(idle.len()).flatten().filter(|run| run.len() < constructors.len());
            edits.extend(runs.map(|run| Edit::drop(idle[run].to_vec())));
            for &constructor in constructors {
                let own = constructor.items().into_iter().enumerate().skip(1);
                let own = own.filter(|(_, field)| !used.contains(name(*field)));
                let calls = calls(script, name(constructor));
                fields.extend(own.map(|(position, field)| {
                    let operands = calls.iter().filter_map(|call| call.item(position));
                    Vec::from_iter(operands.chain([field]).map(|part| part.node))
                }));
            }
        }
        edits
            .extend(partitions(fields.len()).flatten().map(|run| Edit::drop(fields[run].concat())));
        if members.len() > 1 {
            edits.extend(members.into_iter().map(|(nodes, _)| Edit::drop(nodes)));
        }
    }
    edits
}

fn name<'a>(text: Sexp<'a>) -> &'a str {
    text.item(0).unwrap_or(text).name()
}

/// Of each datatype that `command` declares: the places that declare it, and its constructors.
fn members(command: Sexp<'_>) -> Vec<(Vec<Node>, Vec<Sexp<'_>>)> {
    let constructors = |body| match (Sexp::verb(body), body.item(2)) {
        ("par", Some(list)) => list.items(),
        // In Z3's older form, its name comes first.
        _ => body.items().into_iter().skip(usize::from(!body.verb().is_empty())).collect(),
    };
    match (command.verb(), &command.items()[..]) {
        ("declare-datatype", &[_, _, body]) => vec![(Vec::new(), constructors(body))],
        ("declare-datatypes", &[_, heads, bodies]) => {
            let member = |(position, body): (usize, _)| {
                let head = heads.item(position).filter(|head| head.is_list());
                (head.into_iter().chain([body]).map(|part| part.node).collect(), constructors(body))
            };
            bodies.items().into_iter().enumerate().map(member).collect()
        }
        _ => Vec::new(),
    }
}

/// The applications of a constructor, and the patterns that have it.
fn calls<'a>(script: &'a Script, constructor: &str) -> Vec<Sexp<'a>> {
    let is_call = |part: &Sexp<'_>| match script.builtin_at(part.node) {
        Some(Builtin::Data(operator)) => {
            matches!(&**operator, DataOperator::Construct(_, own) if **own == *constructor)
        }
        _ => part
            .item(0)
            .is_some_and(|head| head.name() == constructor && script.binder(head.node).is_some()),
    };
    parts(script).filter(is_call).collect()
}
