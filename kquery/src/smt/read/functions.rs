//! Sorts, and SMT-LIB's own functions on sorted values.

use std::fmt;

use rustc_hash::FxHashSet;

use super::arrays::{Form, Table, Tables};
use super::bits::{self, Takes};
use super::foreign::refusal;
use crate::diagnostic::{quoted, suggestion};
use crate::limits::{self, Allowance};
use crate::{Array, Dag, Id, Op};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scalar {
    Bool,
    Bits(u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sort {
    Scalar(Scalar),
    Array(Scalar, Scalar),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Value {
    Scalar(Scalar, Id),
    Array(Scalar, Scalar, Table),
}

impl Scalar {
    fn width(self) -> u32 {
        if let Scalar::Bits(width) = self { width } else { 1 }
    }
}

impl Value {
    pub fn sort(self) -> Sort {
        match self {
            Value::Scalar(sort, _) => Sort::Scalar(sort),
            Value::Array(domain, range, _) => Sort::Array(domain, range),
        }
    }
}

impl fmt::Display for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Sort::Scalar(Scalar::Bool) => f.write_str("Bool"),
            Sort::Scalar(Scalar::Bits(width)) => write!(f, "(_ BitVec {width})"),
            Sort::Array(domain, range) => {
                write!(f, "(Array {} {})", Sort::Scalar(domain), Sort::Scalar(range))
            }
        }
    }
}

#[derive(Default)]
pub struct Builder {
    pub dag: Dag,
    pub tables: Tables,
    names: FxHashSet<String>,
}

impl Builder {
    /// A new input, under a name that KQuery can spell.
    pub fn input(&mut self, name: &str, sort: Sort) -> Value {
        let name = unused_name(&mut self.names, name);
        match sort {
            Sort::Scalar(sort) => Value::Scalar(sort, self.dag.variable(name, sort.width())),
            Sort::Array(domain, range) => {
                let array =
                    self.dag.declare(Array::symbolic(name, domain.width(), range.width(), 1));
                Value::Array(domain, range, self.tables.add(Form::Version(array)))
            }
        }
    }

    /// What must be assumed beside `roots`, for the equations between arrays in them.
    /// It gives up once the terms' bulk is above `ceiling`.
    pub fn axioms(&mut self, roots: &[Id], ceiling: usize) -> Vec<Id> {
        let new_input =
            |dag: &mut Dag, width| dag.variable(unused_name(&mut self.names, "elsewhere"), width);
        self.tables.axioms(&mut self.dag, roots, ceiling, new_input)
    }

    /// A function without indices, or why it does not apply.
    pub fn apply(&mut self, name: &str, args: &[Value]) -> Result<Value, String> {
        self.well_sorted(name, args)?.ok_or_else(|| {
            let sorts: Vec<String> =
                args.iter().take(6).map(|arg| arg.sort().to_string()).collect();
            format!(
                "{} does not take {} operands of the sorts {}",
                quoted(name),
                args.len(),
                sorts.join(", ")
            )
        })
    }

    fn well_sorted(&mut self, name: &str, args: &[Value]) -> Result<Option<Value>, String> {
        use Scalar::{Bits, Bool};
        let is_uniform = args.iter().all(|arg| arg.sort() == args[0].sort());
        let ids = args
            .iter()
            .filter_map(|arg| if let Value::Scalar(_, id) = arg { Some(*id) } else { None });
        let (ids, dag): (Vec<Id>, _) = (ids.collect(), &mut self.dag);
        let mut fold = |op: Op| ids[1..].iter().fold(ids[0], |x, &y| dag.apply(op, &[x, y]));
        let id = match (name, args) {
            ("not", [Value::Scalar(Bool, x)]) => self.dag.apply(Op::Not, &[*x]),
            ("and", [Value::Scalar(Bool, _), ..]) if is_uniform => fold(Op::And),
            ("or", [Value::Scalar(Bool, _), ..]) if is_uniform => fold(Op::Or),
            ("xor", [Value::Scalar(Bool, _), _, ..]) if is_uniform => fold(Op::Xor),
            ("=>", [Value::Scalar(Bool, _), .., Value::Scalar(_, last)]) if is_uniform => {
                ids.iter().rev().skip(1).fold(*last, |then, &premise| {
                    let denied = self.dag.apply(Op::Not, &[premise]);
                    self.dag.apply(Op::Or, &[denied, then])
                })
            }
            ("distinct", _) if Allowance::rules_out(args.len().saturating_pow(2)) => {
                return Err(limits::too_expansive());
            }
            ("=" | "distinct", [_, _, ..]) if is_uniform => self.compare(name == "=", args),
            ("ite", &[Value::Scalar(Bool, condition), then, otherwise])
                if then.sort() == otherwise.sort() =>
            {
                return Ok(Some(self.choose(condition, then, otherwise)));
            }
            ("select", &[Value::Array(domain, range, table), Value::Scalar(sort, index)])
                if sort == domain =>
            {
                return Ok(Some(Value::Scalar(
                    range,
                    self.tables.select(&mut self.dag, table, index),
                )));
            }
            (
                "store",
                &[
                    Value::Array(domain, range, table),
                    Value::Scalar(at, index),
                    Value::Scalar(cell, value),
                ],
            ) if (at, cell) == (domain, range) => {
                return Ok(Some(Value::Array(
                    domain,
                    range,
                    self.tables.store(&mut self.dag, table, index, value),
                )));
            }
            ("concat", [_, ..])
                if args.iter().all(|arg| matches!(arg, Value::Scalar(Bits(_), _))) =>
            {
                let width =
                    bits::checked(ids.iter().map(|&id| u64::from(self.dag.width(id))).sum())?;
                let joined =
                    ids[1..].iter().fold(ids[0], |x, &y| self.dag.apply(Op::Concat, &[x, y]));
                return Ok(Some(Value::Scalar(Bits(width), joined)));
            }
            (
                "not" | "and" | "or" | "xor" | "=>" | "=" | "distinct" | "ite" | "select" | "store"
                | "concat",
                _,
            ) => {
                return Ok(None);
            }
            _ => {
                let unknown = || {
                    let core = "not and or xor distinct ite select store concat".split(' ');
                    let hint = suggestion(name, core.chain(bits::NAMES.iter().copied()));
                    refusal(name)
                        .unwrap_or(format!("the function {} is not known{hint}", quoted(name)))
                };
                let (takes, is_predicate, define) = bits::function(name).ok_or_else(unknown)?;
                let fits = matches!(
                    (takes, args.len()),
                    (Takes::One, 1) | (Takes::Two, 2) | (Takes::Many, 2..)
                );
                let Some(&Value::Scalar(Bits(width), x)) =
                    args.first().filter(|_| fits && is_uniform)
                else {
                    return Ok(None);
                };
                if is_predicate && name.ends_with('o') {
                    bits::checked(2 * u64::from(width))?;
                }
                let others = if takes == Takes::One { &ids[..] } else { &ids[1..] };
                let id = others.iter().fold(x, |x, &y| define(&mut self.dag, x, y));
                return Ok(Some(Value::Scalar(
                    if is_predicate { Bool } else { Bits(self.dag.width(id)) },
                    id,
                )));
            }
        };
        Ok(Some(Value::Scalar(Bool, id)))
    }

    /// Whether all of `args` are equal, or else whether no two are.
    fn compare(&mut self, is_equal: bool, args: &[Value]) -> Id {
        let mut all = None;
        for (position, &one) in args.iter().enumerate() {
            for &other in args[position + 1..].iter().take(if is_equal { 1 } else { args.len() }) {
                let pair = match (one, other) {
                    (Value::Array(domain, _, x), Value::Array(.., y)) => {
                        let witness = self
                            .dag
                            .variable(unused_name(&mut self.names, "difference"), domain.width());
                        let equation = self.tables.equate(&mut self.dag, x, y, witness);
                        if is_equal { equation } else { self.dag.apply(Op::Not, &[equation]) }
                    }
                    // This is how SMT-LIB takes a bit for a Boolean, which to KQuery it is already.
                    (Value::Scalar(Scalar::Bits(1), x), Value::Scalar(_, y))
                        if is_equal && self.is(y, true) =>
                    {
                        x
                    }
                    (Value::Scalar(_, x), Value::Scalar(_, y)) => {
                        self.dag.apply(if is_equal { Op::Eq } else { Op::Ne }, &[x, y])
                    }
                    _ => unreachable!("they have one sort"),
                };
                all = Some(all.map_or(pair, |all| self.dag.apply(Op::And, &[all, pair])));
            }
        }
        all.expect("there are two operands")
    }

    fn choose(&mut self, condition: Id, then: Value, otherwise: Value) -> Value {
        match (then, otherwise) {
            (Value::Array(domain, range, x), Value::Array(.., y)) => {
                Value::Array(domain, range, self.tables.add(Form::Chosen(condition, x, y)))
            }
            (Value::Scalar(Scalar::Bits(1), x), Value::Scalar(sort, y))
                if self.is(x, true) && self.is(y, false) =>
            {
                Value::Scalar(sort, condition)
            }
            (Value::Scalar(sort, x), Value::Scalar(_, y)) => {
                Value::Scalar(sort, self.dag.apply(Op::Select, &[condition, x, y]))
            }
            _ => unreachable!("they have one sort"),
        }
    }

    fn is(&self, bit: Id, truth: bool) -> bool {
        self.dag.value(bit) == Some(&truth.into())
    }
}

fn unused_name(taken: &mut FxHashSet<String>, symbol: &str) -> String {
    let mut stem = symbol.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let is_type = stem.strip_prefix('w').is_some_and(|rest| rest.parse::<u64>().is_ok());
    let is_keyword =
        is_type || ["array", "query", "symbolic", "true", "false"].contains(&stem.as_str());
    if is_keyword || !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
        stem.insert(0, 'v');
    }
    let mut name = stem.clone();
    while !taken.insert(name.clone()) {
        name = format!("{stem}_{}", taken.len() + name.len());
    }
    name
}
