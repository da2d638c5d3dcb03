//! Quantifiers and `lambda`: the body is evaluated again for the values of the parameter.
//!
//! Most of a large domain can be taken at once. A *test* compares the parameter with a value, or reads an array at it.
//! If the body's value follows from its tests alone, it is the same on a whole stretch.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Evaluator;
use super::stretches::{Extent, Stretch, is_ordered, stretches};
use crate::script::theory::logic::truth;
use crate::script::{Binder, Builtin, Head, NumberOperator, Operator, Sort, Table, TermId, Value};

/// Past so many repeats in one evaluation, or under so many binders, a binder has no value.
const MOST_REPEATS: usize = 1 << 19;
const DEEPEST: usize = 64;

/// The terms of one binder.
struct Scope {
    parameter: TermId,
    body: TermId,
    /// Those above the parameter, operands first.
    dependents: Vec<TermId>,
}

impl Evaluator<'_> {
    pub(super) fn binding(&mut self, binder: Binder, id: TermId) -> Option<Value> {
        let sort = &self.terms[id].sort;
        self.within(id, |evaluator, scope| match binder {
            Binder::Forall => evaluator.takes(scope, false).map(|fails| Value::Bool(!fails)),
            Binder::Exists => evaluator.takes(scope, true).map(Value::Bool),
            Binder::Lambda => evaluator.table(scope, sort),
        })
    }

    /// One cell of an array that has no value as a whole, since a `lambda` in it is no table.
    pub(super) fn cell(&mut self, mut array: TermId, index: &Value) -> Option<Value> {
        loop {
            let (term, values) = (&self.terms[array], &self.so_far);
            array = match (values.value(array), &term.head, &term.args[..]) {
                (Some(Value::Array(table)), ..) => return Some(table.select(index).clone()),
                (_, Head::Operator(Operator::Store, _), &[older, place, value]) => {
                    if values.value(place)?.equals(index)? {
                        return values.value(value).cloned();
                    }
                    older
                }
                (_, Head::Operator(Operator::Ite, _), &[condition, one, other]) => {
                    if values.truth(condition)? { one } else { other }
                }
                (_, Head::Binder(Binder::Lambda), _) => {
                    return self
                        .within(array, |evaluator, scope| evaluator.at(scope, index.clone()));
                }
                _ => return None,
            };
        }
    }

    /// Runs `work` on the scope of the binder `id`, and then gives its terms their values back.
    fn within<T>(
        &mut self,
        id: TermId,
        work: impl FnOnce(&mut Self, &Scope) -> Option<T>,
    ) -> Option<T> {
        let (parameter, body) = (self.terms[id].args[0], self.terms[id].args[1]);
        if self.depth == DEEPEST || self.is_spent() {
            return None;
        }
        let (mut dependents, mut above) =
            (self.terms.open_terms(body), FxHashSet::from_iter([parameter]));
        self.so_far.repeats += dependents.len();
        dependents.retain(|&term| {
            self.terms[term].args.iter().any(|arg| above.contains(arg)) && above.insert(term)
        });
        let before =
            Vec::from_iter(above.into_iter().map(|term| (term, self.so_far.value(term).cloned())));
        self.depth += 1;
        let result = work(self, &Scope { parameter, body, dependents });
        self.depth -= 1;
        before.into_iter().for_each(|(term, value)| self.so_far.set(term, value));
        result
    }

    fn is_spent(&self) -> bool {
        self.so_far.repeats > MOST_REPEATS
    }

    /// Whether the body has the truth `wanted` for some value of the parameter.
    fn takes(&mut self, scope: &Scope, wanted: bool) -> Option<bool> {
        let (tests, stretches) = self.tests_and_stretches(scope)?;
        let mut is_decided = true;
        for stretch in stretches {
            let throughout = truth(self.throughout(scope, &tests, &stretch).as_ref());
            let tried = match (throughout, stretch.extent) {
                _ if self.is_spent() => return None,
                (Some(truth), _) if truth != wanted => continue,
                (_, Extent::Unknown) => 0,
                (Some(_), _) => return Some(true),
                (None, Extent::Few(count)) => count,
                (None, Extent::Many) => 1,
            };
            is_decided &= stretch.extent == Extent::Few(tried);
            for offset in 0..tried {
                match truth(self.at(scope, stretch.at(offset)).as_ref()) {
                    Some(truth) if truth == wanted => return Some(true),
                    Some(_) => {}
                    None if self.is_spent() => return None,
                    None => is_decided = false,
                }
            }
        }
        is_decided.then_some(false)
    }

    /// The body's values as an array of `sort`, if all long stretches have the same one.
    fn table(&mut self, scope: &Scope, sort: &Sort) -> Option<Value> {
        let (Sort::Array(sorts), (tests, stretches)) = (sort, self.tests_and_stretches(scope)?)
        else {
            return None;
        };
        let values =
            Vec::from_iter(stretches.iter().map(|stretch| self.throughout(scope, &tests, stretch)));
        let length = |stretch: &Stretch| {
            if let Extent::Few(count) = stretch.extent { count } else { u64::MAX }
        };
        let (longest, usual) =
            stretches.iter().zip(&values).max_by_key(|(stretch, _)| length(stretch))?;
        let usual = usual.clone().or_else(|| self.at(scope, longest.first.clone()))?;
        let mut cells = Vec::new();
        for (stretch, value) in
            stretches.iter().zip(values).filter(|(_, value)| value.as_ref() != Some(&usual))
        {
            let Extent::Few(count) = stretch.extent else { return None };
            cells.push((stretch, count, value));
        }
        let mut table = Table::filled(sorts.clone(), usual);
        for (stretch, count, value) in cells {
            for index in (0..count).map(|offset| stretch.at(offset)) {
                let cell = value.clone().or_else(|| self.at(scope, index.clone()));
                self.so_far.repeats += 1;
                table = table.store(index, cell.filter(|_| !self.is_spent())?);
            }
        }
        Some(table.into())
    }

    fn tests_and_stretches(&self, scope: &Scope) -> Option<(Vec<TermId>, Vec<Stretch>)> {
        let (parameter, sort) = (scope.parameter, &self.terms[scope.parameter].sort);
        let (mut tests, mut points) = (Vec::new(), BTreeSet::new());
        let dependents = FxHashSet::from_iter(&scope.dependents);
        for &id in &scope.dependents {
            let other = match self.terms[id].args[..] {
                [one, other] | [other, one] if one == parameter && other != parameter => other,
                _ => continue,
            };
            let Some(value) = self.so_far.value(other).filter(|_| !dependents.contains(&other))
            else {
                continue;
            };
            match (&self.terms[id].head, value) {
                (Head::Operator(Operator::Select, _), Value::Array(table))
                    if self.terms[id].args[0] == other =>
                {
                    points.extend(table.cells().map(|(index, _)| index.clone()))
                }
                (Head::Operator(Operator::Equal | Operator::Distinct, _), _) => {
                    points.extend([value.clone()])
                }
                (head, _) if is_ordered(sort) && is_ordering(head) => {
                    points.extend([value.clone()])
                }
                _ => continue,
            }
            tests.push(id);
        }
        Some((tests, stretches(sort, points)?))
    }

    /// The body's value on all of `stretch`, if the `tests` alone tell it.
    fn throughout(&mut self, scope: &Scope, tests: &[TermId], stretch: &Stretch) -> Option<Value> {
        if stretch.extent == Extent::Few(1) {
            return self.at(scope, stretch.first.clone());
        }
        self.so_far.set(scope.parameter, Some(stretch.first.clone()));
        self.repeat(tests.iter());
        self.so_far.set(scope.parameter, None);
        // Both lists are in one order.
        let mut tests = tests.iter().peekable();
        self.repeat(scope.dependents.iter().filter(|id| tests.next_if_eq(id).is_none()));
        self.so_far.value(scope.body).cloned()
    }

    /// The body's value where the parameter has this one.
    fn at(&mut self, scope: &Scope, value: Value) -> Option<Value> {
        self.so_far.set(scope.parameter, Some(value));
        self.repeat(scope.dependents.iter());
        self.so_far.value(scope.body).cloned()
    }

    fn repeat<'a>(&mut self, terms: impl Iterator<Item = &'a TermId>) {
        self.so_far.repeats += 1;
        for &id in terms {
            let value = if self.is_spent() { None } else { self.value(id) };
            self.so_far.set(id, value);
            self.so_far.repeats += 1;
        }
    }
}

fn is_ordering(head: &Head) -> bool {
    use NumberOperator::{Geq, Gt, Leq, Lt};
    use Operator::{Sge, Sgt, Sle, Slt, Uge, Ugt, Ule, Ult};
    matches!(
        head,
        Head::Operator(Ult | Ule | Ugt | Uge | Slt | Sle | Sgt | Sge, _)
            | Head::Builtin(Builtin::Number(Lt | Leq | Gt | Geq, _))
    )
}
