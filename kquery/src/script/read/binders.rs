//! What binds names in a term, other than `let`: quantifiers, `lambda` and `match`.

use super::Reader;
use super::scope::Definition;
use super::sorts::is_short;
use crate::script::{Binder, Builtin, DataOperator, Head, Operator, Sexp, Sort, TermId, Terms};

/// What a pattern comes to on one term.
pub struct Case<'a> {
    /// None if any value matches.
    pub test: Option<TermId>,
    pub names: Vec<(Sexp<'a>, TermId)>,
    pub body: Sexp<'a>,
}

impl<'a> Reader<'a> {
    /// A quantifier with several parameters is one inside the other.
    pub(super) fn abstraction(
        &mut self,
        text: Sexp<'a>,
        parameters: &[TermId],
        body: TermId,
    ) -> TermId {
        let written = text.item(2).filter(|_| ["forall", "exists"].contains(&text.verb()));
        let condition = written.and_then(|written| self.coerce(written, body, &Sort::Bool));
        let terms = &mut self.meaning.terms;
        let is_short = is_short(&terms[body].sort);
        let mut quantified = |binder| {
            Some(
                parameters
                    .iter()
                    .rfold(condition?, |body, &parameter| terms.binding(binder, parameter, body)),
            )
        };
        let known = match (text.verb(), parameters) {
            ("forall", _) => quantified(Binder::Forall),
            ("exists", _) => quantified(Binder::Exists),
            _ if !is_short => None,
            ("lambda", &[parameter]) if self.is_model => Some(terms.tabulate(parameter, body)),
            ("lambda", &[parameter]) => Some(terms.binding(Binder::Lambda, parameter, body)),
            _ => None,
        };
        known.unwrap_or_else(|| {
            terms.add(Head::Foreign(text.item(0).unwrap_or(text).node), &[body], Sort::Unknown)
        })
    }

    /// The cases of a `match` on `subject`. `None` if one of them is not in the standard's form.
    pub(super) fn cases(&mut self, list: Sexp<'a>, subject: TermId) -> Option<Vec<Case<'a>>> {
        let Sort::Data(data) = self.meaning.terms[subject].sort.clone() else { return None };
        let mut cases = Vec::new();
        for case in list.items() {
            let [pattern, body] = case.items()[..] else { return None };
            let (head, names) = (pattern.item(0).unwrap_or(pattern), pattern.items());
            let Some(fields) = data.fields(head.symbol().ok()?) else {
                cases.push(Case {
                    test: None,
                    names: names.is_empty().then(|| vec![(head, subject)])?,
                    body,
                });
                continue;
            };
            let names = names.get(1..).unwrap_or_default();
            let is_variable = |name: &Sexp<'a>| {
                let known = self.scope.symbols.get(name.name());
                name.symbol().is_ok() && !matches!(known, Some((_, Definition::Constructor(..))))
            };
            if names.len() != fields.len() || !names.iter().all(is_variable) {
                return None;
            }
            self.meaning.binders[head.node.index()] = Some(data.family().place);
            let mut on_subject = |operator| {
                self.meaning.terms.builtin(Builtin::Data(Box::new(operator)), &[subject])
            };
            let test = on_subject(DataOperator::Test(data.clone(), head.name().into()));
            let names = names.iter().zip(fields).map(|(&name, (selector, _))| {
                Some((name, on_subject(DataOperator::Select(data.clone(), selector))?))
            });
            cases.push(Case { test, names: names.collect::<Option<_>>()?, body });
        }
        Some(cases).filter(|cases| !cases.is_empty())
    }

    /// The first of the `bodies` whose test holds. The standard demands that one does.
    pub(super) fn choice(
        &mut self,
        text: Sexp<'a>,
        tests: &[Option<TermId>],
        bodies: &[TermId],
    ) -> TermId {
        let terms = &mut self.meaning.terms;
        let mut cases = tests.iter().zip(bodies).rev();
        let last = cases.next().map(|(_, &body)| body);
        let chosen = cases.fold(last, |otherwise, (test, &body)| match *test {
            Some(test) => terms.application(Operator::Ite, &[], &[test, body, otherwise?]),
            None => Some(body),
        });
        chosen.unwrap_or_else(|| {
            terms.add(Head::Foreign(text.item(0).unwrap_or(text).node), bodies, Sort::Unknown)
        })
    }
}

impl Terms {
    /// The array whose cell at `index` is `body`. A model has a long chain of `(ite (= index point) value ...)`, which becomes stores.
    pub(super) fn tabulate(&mut self, index: TermId, mut body: TermId) -> TermId {
        let mut cells = Vec::new();
        while let (Head::Operator(Operator::Ite, _), &[condition, value, rest]) =
            (&self[body].head, &self[body].args[..])
            && let Some(point) = self.point(condition, index).filter(|_| !self[value].is_open)
        {
            cells.push([point, value]);
            body = rest;
        }
        let rest = self.binding(Binder::Lambda, index, body);
        let sort = self[rest].sort.clone();
        let store = |array, &[point, value]: &[TermId; 2]| {
            self.apply(Operator::Store, &[array, point, value], sort.clone())
        };
        cells.iter().rfold(rest, store)
    }

    /// The constant that `condition` compares `index` with, if it does.
    fn point(&self, condition: TermId, index: TermId) -> Option<TermId> {
        match (&self[condition].head, &self[condition].args[..]) {
            (Head::Operator(Operator::Equal, _), &[one, other] | &[other, one])
                if one == index && !self[other].is_open =>
            {
                Some(other)
            }
            _ => None,
        }
    }
}
