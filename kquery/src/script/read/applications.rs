//! A function on its operands: one of the script's own, an operator, or one of another theory.

use super::scope::{Definition, Function};
use super::sorts::is_short;
use super::{Reader, is_element};
use crate::diagnostic::{Diagnostic, quoted, suggestion};
use crate::limits::{self, Allowance};
use crate::script::foreign::{result_sort, theory};
use crate::script::theory::numbers;
use crate::script::{Builtin, DataOperator, Head, Operator, Rounding, Sexp, Sort, TermId, Value};

/// A text, and the texts and terms of its operands.
#[derive(Clone, Copy)]
struct Call<'a, 'b> {
    text: Sexp<'a>,
    operands: &'b [Sexp<'a>],
    args: &'b [TermId],
}

impl<'a> Reader<'a> {
    /// A constant is its own `function`, on no operands.
    pub(super) fn application(
        &mut self,
        text: Sexp<'a>,
        function: Sexp<'a>,
        operands: &[Sexp<'a>],
        args: &[TermId],
    ) -> Result<TermId, Diagnostic> {
        let call = Call { text, operands, args };
        if let Some(accessor) = args.first().and_then(|&operand| self.accessor(function, operand))
            && let Some(term) = self.of_datatype(call, function, accessor)
        {
            return Ok(term);
        }
        match (function.verb(), &function.items()[..]) {
            _ if !function.is_list() => self.named(call, function),
            ("as", &[_, name, sort]) => match self.sort(sort)? {
                ref array @ Sort::Array(ref parts) if name.word() == "const" => {
                    let args =
                        self.fitted(call, &parts[1..]).ok_or_else(|| self.mismatch(call, name))?;
                    Ok(self.meaning.terms.add(Head::ConstantArray, &args, array.clone()))
                }
                Sort::Data(data)
                    if let constructor =
                        DataOperator::Construct(data.clone(), name.name().into())
                        && let Some(term) = self.of_datatype(call, name, constructor) =>
                {
                    Ok(term)
                }
                sort if name.is_list()
                    || sort.is_foreign() && !self.scope.symbols.contains_key(name.name()) =>
                {
                    Ok(self.meaning.terms.add(Head::Foreign(name.node), args, sort))
                }
                _ => self.named(call, name),
            },
            ("_", &[_, kind, name]) if kind.word() == "as-array" && self.is_model => {
                self.named(call, name)
            }
            ("_", &[_, name, ref indices @ ..]) => match Operator::from_name(name.name()) {
                Some(operator) => {
                    let indices = indices
                        .iter()
                        .map(|index| index.numeral())
                        .collect::<Result<Vec<_>, _>>()?;
                    self.operator(call, name, operator, &indices)
                }
                None => {
                    self.note_uses(function);
                    let indices = indices.iter().map(|index| index.numeral().ok());
                    match indices.collect::<Option<Vec<_>>>() {
                        Some(indices) => self.beyond_kquery(call, name, &indices),
                        None => self.unknown(call, name),
                    }
                }
            },
            // A function that is itself computed, in higher-order logic.
            _ if !self.scope.is_our_logic => {
                self.note_uses(function);
                Ok(self.meaning.terms.add(Head::Foreign(function.node), args, Sort::Unknown))
            }
            _ => Err(function.expected("a function")),
        }
    }

    fn named(&mut self, call: Call<'a, '_>, name: Sexp<'a>) -> Result<TermId, Diagnostic> {
        let Ok(word) = name.symbol() else { return self.beyond_kquery(call, name, &[]) };
        let local = self.locals.get(word).and_then(|bound| bound.last());
        let local = local.map(|&(binder, body)| {
            (binder, Definition::Defined(Function { parameters: Vec::new(), body }))
        });
        let Some((binder, definition)) = local.or_else(|| self.scope.symbols.get(word).cloned())
        else {
            return self.built_in(call, name);
        };
        self.meaning.binders[name.node.index()] = Some(binder);
        let sort_of = |&term: &TermId| self.meaning.terms[term].sort.clone();
        let (domain, range) = match &definition {
            Definition::Declared(symbol) => (symbol.domain.clone(), symbol.range.clone()),
            Definition::Defined(function) => {
                (function.parameters.iter().map(sort_of).collect(), sort_of(&function.body))
            }
            Definition::Constructor(family, member) => {
                let constructor = Self::constructor(family, *member, word, &self.sorts_of(call));
                let term = constructor.and_then(|one| self.of_datatype(call, name, one));
                return Ok(term.unwrap_or_else(|| self.strange(call, name)));
            }
            Definition::Faulty => return Err(name.error("its declaration has a fault")),
        };
        match (self.fitted(call, &domain), definition) {
            (Some(args), Definition::Declared(symbol)) => {
                Ok(self.meaning.terms.add(Head::Symbol(symbol), &args, range))
            }
            (Some(args), Definition::Defined(Function { body, .. })) if args.is_empty() => Ok(body),
            (Some(args), Definition::Defined(Function { parameters, body })) => {
                let pairs = parameters.into_iter().zip(args.clone());
                Ok(*self
                    .calls
                    .entry((body, args))
                    .or_insert_with(|| self.meaning.terms.substitute(body, pairs)))
            }
            // A model names a function where it means the array of its values.
            (None, Definition::Defined(Function { parameters, body }))
                if self.is_model && parameters.len() == 1 && call.args.is_empty() =>
            {
                Ok(self.meaning.terms.tabulate(parameters[0], body))
            }
            // Boolector writes an array as a function of its index.
            (None, Definition::Defined(_)) if domain.len() == 1 && call.args.is_empty() => {
                Ok(self.strange(call, name))
            }
            // Higher-order logic passes functions around, and Z3 applies arrays.
            _ if !self.scope.is_our_logic
                && (!range.is_basic() && domain.is_empty()
                    || call.args.len() < domain.len()
                    || !domain.iter().chain(&self.sorts_of(call)).all(Sort::is_basic)) =>
            {
                Ok(self.strange(call, name))
            }
            _ if domain.is_empty() => {
                Err(name.error(format!("{} takes no operands", quoted(word))))
            }
            _ => {
                let sorts = Vec::from_iter(domain.iter().map(Sort::to_string));
                Err(call.text.error(format!("this function takes {}", sorts.join(", "))))
            }
        }
    }

    fn built_in(&mut self, call: Call<'a, '_>, name: Sexp<'a>) -> Result<TermId, Diagnostic> {
        let (value, sort) = match (name.name(), call.args) {
            (word @ ("true" | "false"), []) => (Value::Bool(word == "true"), Sort::Bool),
            (word @ ("bit0" | "bit1"), []) => (Value::Bits((word == "bit1").into()), Sort::Bits(1)),
            (word, []) if self.is_model && is_element(word) => {
                (Value::Element(word.into()), Sort::Unknown)
            }
            // Z3 prints an empty conjunction as a bare `and`.
            (word, args)
                if let Some(operator) = Operator::from_name(word)
                    && (!args.is_empty() || ["and", "or"].contains(&word)) =>
            {
                return self.operator(call, name, operator, &[]);
            }
            _ => return self.beyond_kquery(call, name, &[]),
        };
        Ok(self.meaning.terms.literal(value, sort))
    }

    /// A literal or an operator of floats or numbers. Solvers take more than the standard does, so a misfit is passed on.
    fn beyond_kquery(
        &mut self,
        call: Call<'a, '_>,
        name: Sexp<'a>,
        indices: &[u32],
    ) -> Result<TermId, Diagnostic> {
        let mode = || Some((Value::Rounding(Rounding::from_name(name.name())?), Sort::Rounding));
        if !call.text.is_list()
            && let Some((value, sort)) = numbers::literal(name.word()).or_else(mode)
        {
            return Ok(self.meaning.terms.literal(value, sort));
        }
        let Some(builtin) = Builtin::named(name.name(), indices).filter(|_| call.text.is_list())
        else {
            return self.unknown(call, name);
        };
        match self.builtin(call, builtin) {
            Some(term) => Ok(term),
            None if self.sorts_of(call).iter().any(Sort::is_foreign) => self.unknown(call, name),
            None => Ok(self.strange(call, name)),
        }
    }

    fn of_datatype(
        &mut self,
        call: Call<'a, '_>,
        name: Sexp<'a>,
        operator: DataOperator,
    ) -> Option<TermId> {
        let place = operator.datatype().family().place;
        let term = self.builtin(call, Builtin::Data(operator.into()))?;
        self.meaning.binders[name.node.index()] = Some(place);
        Some(term)
    }

    /// A float that is written as its three parts is a literal.
    fn builtin(&mut self, call: Call<'a, '_>, builtin: Builtin) -> Option<TermId> {
        let (domain, range) =
            builtin.signature(&self.sorts_of(call)).filter(|(_, range)| is_short(range))?;
        let (args, terms) = (self.fitted(call, &domain)?, &mut self.meaning.terms);
        let literal = |&arg: &TermId| {
            if let Head::Literal(value) = &terms[arg].head {
                Some(Value::clone(value))
            } else {
                None
            }
        };
        let is_literal = matches!(builtin, Builtin::Float(operator, _) if operator.is_literal());
        let parts =
            is_literal.then(|| args.iter().map(literal).collect::<Option<Vec<_>>>()).flatten();
        Some(match parts.and_then(|parts| builtin.apply(&parts, &range, &mut |_, _| None)) {
            Some(value) => terms.literal(value, range),
            None => terms.add(Head::Builtin(builtin), &args, range),
        })
    }

    fn operator(
        &mut self,
        call: Call<'a, '_>,
        name: Sexp<'a>,
        operator: Operator,
        indices: &[u32],
    ) -> Result<TermId, Diagnostic> {
        if operator == Operator::Distinct && Allowance::rules_out(call.args.len().saturating_pow(2))
        {
            return Err(call.text.error(limits::too_expansive()));
        }
        // No standard has this, and Z3 does not take it for the operand itself.
        if (operator, call.args.len()) == (Operator::Xnor, 1) {
            return Ok(self.strange(call, name));
        }
        let sorts = self.sorts_of(call);
        let signature =
            operator.signature(indices, &sorts).map_err(|message| call.text.error(message))?;
        match signature.and_then(|(domain, range)| Some((self.fitted(call, &domain)?, range))) {
            Some((args, range)) => {
                Ok(self.meaning.terms.add(Head::Operator(operator, indices.into()), &args, range))
            }
            None if sorts
                .first()
                .is_some_and(|sort| !sort.is_basic() && !matches!(sort, Sort::Array(_)))
                && !operator.is_variadic() =>
            {
                Ok(self.strange(call, name))
            }
            None => Err(self.mismatch(call, name)),
        }
    }

    /// A use of a known word that only the solver can make sense of.
    fn strange(&mut self, call: Call<'a, '_>, name: Sexp<'a>) -> TermId {
        self.meaning.strange_words += 1;
        self.meaning.terms.add(Head::Foreign(name.node), call.args, Sort::Unknown)
    }

    /// A word that may be of another theory is passed on. One that looks like a slip is a fault.
    fn unknown(&mut self, call: Call<'a, '_>, name: Sexp<'a>) -> Result<TermId, Diagnostic> {
        let (word, sorts) = (name.name(), self.sorts_of(call));
        if theory(word).is_none() && !self.scope.has_foreign_words {
            let operators =
                Operator::ALL.iter().map(|operator| operator.name()).filter(|_| !sorts.is_empty());
            let hint = suggestion(word, operators.chain(self.scope.symbols.keys().copied()));
            let is_plausible =
                call.text.is_list() && (hint.is_empty() || !sorts.iter().all(Sort::is_basic));
            if self.scope.is_our_logic || self.is_model || !is_plausible {
                name.symbol().map_err(|_| name.expected("a term"))?;
                let (kind, lack) =
                    if sorts.is_empty() { ("symbol", "declared") } else { ("function", "known") };
                return Err(name.error(format!("the {kind} {} is not {lack}{hint}", quoted(word))));
            }
            self.meaning.strange_words += 1;
        }
        Ok(self.meaning.terms.add(Head::Foreign(name.node), call.args, result_sort(word, &sorts)))
    }

    /// The operands, if they can stand for some of these sorts.
    fn fitted(&mut self, call: Call<'a, '_>, sorts: &[Sort]) -> Option<Vec<TermId>> {
        let operands = (sorts.len() == call.args.len())
            .then(|| call.operands.iter().zip(call.args).zip(sorts))?;
        operands.map(|((&text, &term), sort)| self.coerce(text, term, sort)).collect()
    }

    fn sorts_of(&self, call: Call<'a, '_>) -> Vec<Sort> {
        call.args.iter().map(|&arg| self.meaning.terms[arg].sort.clone()).collect()
    }

    fn mismatch(&self, call: Call<'a, '_>, name: Sexp<'a>) -> Diagnostic {
        let sorts =
            Vec::from_iter(self.sorts_of(call).iter().take(6).map(Sort::to_string)).join(", ");
        let (function, count) = (call.text.item(0).unwrap_or(name).to_string(), call.args.len());
        call.text.error(format!(
            "{} does not take {count} operands of the sorts {sorts}",
            quoted(&function)
        ))
    }
}
