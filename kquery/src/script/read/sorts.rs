//! Sorts, from their syntax.

use super::Reader;
use super::scope::SortDefinition;
use crate::diagnostic::{Diagnostic, quoted, suggestion};
use crate::script::foreign::theory;
use crate::script::syntax::spelt;
use crate::script::theory::bits::checked_width;
use crate::script::{Datatype, Format, Sexp, Sort};

/// Only a long chain of definitions takes more.
const MOST_SORT_STEPS: usize = 1000;
/// In bytes. Constructors and `lambda` make sorts of their operands' sorts, and those are worked on by recursion.
const LONGEST_MADE: usize = 4000;

pub(super) fn is_short(sort: &Sort) -> bool {
    !matches!(sort, Sort::Array(_) | Sort::Data(_)) || sort.to_string().len() <= LONGEST_MADE
}

impl<'a> Reader<'a> {
    pub(super) fn sort(&mut self, text: Sexp<'a>) -> Result<Sort, Diagnostic> {
        self.sort_with(text, &[], &mut 0).map(|(sort, _)| sort)
    }

    /// Also says how many steps it took, which is what it costs wherever a parameter stands for it.
    fn sort_with(
        &mut self,
        text: Sexp<'a>,
        parameters: &[(&str, (Sort, usize))],
        steps: &mut usize,
    ) -> Result<(Sort, usize), Diagnostic> {
        let (before, items) = (*steps, text.items());
        let (&head, rest) = items.split_first().unwrap_or((&text, &[]));
        let (name, defined) = (head.name(), self.scope.sorts.get(head.name()).cloned());
        let parameter = parameters.iter().find(|parameter| parameter.0 == name && rest.is_empty());
        *steps += parameter.map_or(1, |(_, (_, size))| *size);
        if *steps > MOST_SORT_STEPS {
            return Err(
                text.error(format!("the limit for expanding a sort is {MOST_SORT_STEPS} steps"))
            );
        }
        let mut operands = |reader: &mut Self| {
            rest.iter()
                .map(|&item| reader.sort_with(item, parameters, steps))
                .collect::<Result<Vec<_>, _>>()
        };
        let sort = match (name, rest, &defined) {
            _ if let Some((_, (sort, _))) = parameter => sort.clone(),
            (_, _, Some((_, SortDefinition::Defined(names, body))))
                if names.len() == rest.len() =>
            {
                let operands = Vec::from_iter(names.iter().copied().zip(operands(self)?));
                self.sort_with(*body, &operands, steps)?.0
            }
            (_, _, Some((_, SortDefinition::Declared(arity)))) if *arity == rest.len() => {
                let operands =
                    String::from_iter(operands(self)?.iter().map(|(sort, _)| format!(" {sort}")));
                Sort::Declared(
                    if rest.is_empty() {
                        spelt(name)
                    } else {
                        format!("({}{operands})", spelt(name))
                    }
                    .into(),
                )
            }
            (_, _, Some((_, SortDefinition::Datatype(family, member))))
                if family.members[*member].parameters.len() == rest.len() =>
            {
                Datatype::sort(
                    family,
                    *member,
                    operands(self)?.into_iter().map(|(sort, _)| sort).collect(),
                )
            }
            (_, _, Some(_)) => return Err(text.error("this sort takes another number of sorts")),
            ("Bool", [], _) => Sort::Bool,
            ("Int", [], _) => Sort::Int,
            ("Real", [], _) => Sort::Real,
            ("RoundingMode", [], _) => Sort::Rounding,
            _ if let Some(format) = Format::read(text) => Sort::Float(format),
            ("_", &[kind, width], _) if kind.word() == "BitVec" => Sort::Bits(
                checked_width(width.numeral()?.into()).map_err(|message| text.error(message))?,
            ),
            ("Array", [_, _], _) => {
                let operands = operands(self)?;
                Sort::array(operands[0].0.clone(), operands[1].0.clone())
            }
            _ => self.other_sort(
                text,
                if name == "_" { rest.first().copied().unwrap_or(head) } else { head },
            )?,
        };
        self.meaning.binders[head.node.index()] =
            defined.filter(|_| parameter.is_none()).map(|(binder, _)| binder);
        self.meaning.sorts_at.extend(parameters.is_empty().then(|| (text.node, sort.clone())));
        Ok((sort, *steps - before))
    }

    fn other_sort(&mut self, text: Sexp<'a>, name: Sexp<'a>) -> Result<Sort, Diagnostic> {
        // Z3 has arrays with several indices.
        let is_foreign =
            theory(name.name()).is_some() || (name.word() == "Array" && text.items().len() > 3);
        match name.symbol().map_err(|_| text.expected("a sort"))? {
            "?" if self.is_model => Ok(Sort::Unknown),
            _ if self.is_model && !is_foreign => Ok(Sort::Declared(text.to_string().into())),
            _ if is_foreign || self.scope.has_foreign_words => {
                self.note_uses(text);
                Ok(Sort::Foreign(text.to_string().into()))
            }
            "Array" | "BitVec" => Err(text.expected("a sort")),
            word => {
                let hint = suggestion(
                    word,
                    self.scope.sorts.keys().copied().chain(["Bool", "BitVec", "Array"]),
                );
                Err(name.error(format!("the sort {} is not declared{hint}", quoted(word))))
            }
        }
    }
}
