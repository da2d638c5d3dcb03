//! Our terms as the tool's own.

use kqfuzz_generators::Extra;
use kquery::Bv;
use kquery::script::{
    Builtin, FloatOperator, Head, Operator, Shape, Sort, Symbol, Term, TermId, Terms, Value,
};
use rustc_hash::FxHashMap;

use super::abilities::Abilities;
use super::tool::{Application, FloatApplication, Input, Tool};

/// One instance of the tool, and what it has made of the terms of one store.
pub struct Translation<'a, T: Tool> {
    /// `None` for what it has declined. They may point into the tool, so they go first.
    pub made: FxHashMap<TermId, Option<T::Term>>,
    inputs: FxHashMap<TermId, Option<T::Term>>,
    pub tool: T,
    abilities: &'a Abilities,
}

impl<'a, T: Tool> Translation<'a, T> {
    pub fn new(abilities: &'a Abilities) -> Self {
        Self { made: Default::default(), inputs: Default::default(), tool: T::default(), abilities }
    }

    /// `None` if the tool lacks some part of it.
    pub fn term(&mut self, terms: &Terms, id: TermId) -> Option<T::Term> {
        if let Some(made) = self.made.get(&id) {
            return made.clone();
        }
        let made = self.abilities.has_sort(&terms[id].sort).then(|| self.make(terms, id)).flatten();
        self.made.insert(id, made.clone());
        made
    }

    /// What stands for the variable `id`. That of a Boolean is one bit, and that of a float its encoding.
    pub fn input(&mut self, terms: &Terms, id: TermId) -> Option<Input<T::Term>> {
        let Head::Symbol(symbol) = &terms[id].head else { return None };
        let Symbol { name, domain, range } = &**symbol;
        let made = self.inputs.entry(id).or_insert_with(|| match range {
            _ if !domain.is_empty() => None,
            Sort::Array(parts) => self.tool.array(name, parts[0].width()?, parts[1].width()?),
            _ => self.tool.variable(name, width(range)),
        });
        Some(Input { name: name.clone(), term: made.clone()? })
    }

    fn make(&mut self, terms: &Terms, id: TermId) -> Option<T::Term> {
        let (Term { head, args, sort, .. }, abilities) = (&terms[id], self.abilities);
        let is_boolean = abilities.has_booleans && *sort == Sort::Bool;
        match (head, sort) {
            (Head::Literal(_) | Head::Symbol(_), &Sort::Float(format)) => {
                let bits = match head {
                    Head::Literal(value) => self.tool.constant(&encoding(value)?),
                    _ => self.input(terms, id)?.term,
                };
                self.tool.apply_float(FloatApplication {
                    operator: FloatOperator::ToFloat,
                    rounding: None,
                    operands: &[bits],
                    format: Some(format),
                    operand_format: None,
                    width: format.width(),
                })
            }
            (Head::Builtin(Builtin::Float(operator, _)), _) => self.on_floats(terms, id, *operator),
            (Head::Literal(value), _) if is_boolean => {
                self.tool.boolean(**value == Value::Bool(true))
            }
            (Head::Literal(_) | Head::Symbol(_), Sort::Bool)
                if !abilities.has_sort(&Sort::Bits(1)) =>
            {
                None
            }
            (Head::Literal(value), _) => Some(self.tool.constant(&value.to_bits()?)),
            (Head::Symbol(_), _) if is_boolean => {
                let operands = &[self.input(terms, id)?.term, self.tool.constant(&true.into())];
                let (operator, indices, has_arrays) = (Operator::Equal, &[][..], false);
                self.tool.apply(Application {
                    operator,
                    operands,
                    indices,
                    width: 1,
                    operand_width: 1,
                    has_arrays,
                })
            }
            (Head::Symbol(_), _) => Some(self.input(terms, id)?.term),
            (Head::ConstantArray, Sort::Array(parts))
                if abilities.config.extras.contains(&Extra::ConstantArrays) =>
            {
                let cell = self.term(terms, args[0])?;
                self.tool.constant_array(parts[0].width()?, &cell)
            }
            _ if !abilities.has_booleans && is_cast(terms, id) => self.term(terms, args[0]),
            (Head::Operator(operator, indices), _) => {
                self.application(terms, id, *operator, indices)
            }
            _ => None,
        }
    }

    fn application(
        &mut self,
        terms: &Terms,
        id: TermId,
        operator: Operator,
        indices: &[u32],
    ) -> Option<T::Term> {
        let (args, abilities) = (&terms[id].args, self.abilities);
        let has_arrays = args.iter().any(|&arg| matches!(terms[arg].sort, Sort::Array(_)));
        let is_chain =
            operator.is_variadic() && operator.shape() != Shape::Count && args.len() != 2;
        let has_floats = args.iter().any(|&arg| terms[arg].sort.format().is_some());
        (!is_chain && !has_floats && abilities.has_operator(operator, has_arrays)).then_some(())?;
        let operands = args.iter().map(|&arg| self.term(terms, arg)).collect::<Option<Vec<_>>>()?;
        self.tool.apply(Application {
            operator: if abilities.has_booleans { operator } else { operator.on_bits() },
            operands: &operands,
            indices,
            width: width(&terms[id].sort),
            operand_width: width(&terms[args[0]].sort),
            has_arrays,
        })
    }

    fn on_floats(&mut self, terms: &Terms, id: TermId, operator: FloatOperator) -> Option<T::Term> {
        let Term { args, sort, .. } = &terms[id];
        let (rounding, args) = match &terms[args[0]].head {
            Head::Literal(value) if let Value::Rounding(mode) = **value => (Some(mode), &args[1..]),
            _ => (None, &args[..]),
        };
        let operands = args.iter().map(|&arg| self.term(terms, arg)).collect::<Option<Vec<_>>>()?;
        (*sort != Sort::Bool || operands.len() <= 2).then_some(())?;
        self.tool.apply_float(FloatApplication {
            operator,
            rounding,
            operands: &operands,
            format: sort.format(),
            operand_format: terms[args[0]].sort.format(),
            width: width(sort),
        })
    }
}

/// A Boolean, a bit-vector or a float, as a tool has it.
pub fn encoding(value: &Value) -> Option<Bv> {
    value.to_bits().or_else(|| Some(value.float()?.to_bits()))
}

/// Whether `id` only turns a Boolean into a bit, or a bit into a Boolean.
fn is_cast(terms: &Terms, id: TermId) -> bool {
    let is = |id: TermId, bit: bool| matches!(&terms[id].head, Head::Literal(value) if **value == Value::Bits(Bv::from(bit)));
    match (&terms[id].head, &terms[id].args[..]) {
        (Head::Operator(Operator::Ite, _), &[_, one, zero]) => {
            terms[id].sort == Sort::Bits(1) && is(one, true) && is(zero, false)
        }
        (Head::Operator(Operator::Equal, _), &[_, one]) => {
            terms[one].sort == Sort::Bits(1) && is(one, true)
        }
        _ => false,
    }
}

/// A Boolean has one bit, and an array those of a cell.
pub fn width(sort: &Sort) -> u32 {
    match sort {
        Sort::Array(parts) => width(&parts[1]),
        Sort::Float(format) => format.width(),
        _ => sort.width().unwrap_or(1),
    }
}
