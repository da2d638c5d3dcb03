//! A script's terms in KQuery's operators.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::arrays::{Form, Table, Tables};
use crate::script::definitions::{definition, operand};
use crate::script::read::{self, Function};
use crate::script::theory::bits::checked_width;
use crate::script::{Head, Operator, Sort, Symbol, Syntax, Term, TermId, Terms, Value};
use crate::walk::postorder;
use crate::{Array, Bv, Dag, Id, Op, Parts, limits};

/// No script can tell more values of a declared sort apart.
const DECLARED_SORT_BITS: u32 = 32;
/// An array with indices of up to so many bits has all its cells declared, so that a counterexample shows them.
const MOST_BITS_SHOWN: u32 = 8;

#[derive(Clone, Copy)]
pub enum Lowered {
    Scalar(Id),
    Array(Table),
}

/// What KQuery cannot state.
pub enum Refusal {
    /// The head of this term.
    Word(TermId),
    Sort(Sort),
    Limit(String),
}

impl Lowered {
    pub fn scalar(self) -> Option<Id> {
        if let Lowered::Scalar(id) = self { Some(id) } else { None }
    }
}

#[derive(Default)]
pub struct Builder {
    pub dag: Dag,
    /// It gives up once the terms' bulk is above this.
    pub ceiling: usize,
    tables: Tables,
    names: FxHashSet<String>,
    lowered: FxHashMap<TermId, Lowered>,
    /// The array that stands for each symbol. A function's index is all its operands side by side.
    pub inputs: FxHashMap<Arc<Symbol>, Id>,
    /// The inputs that stand for all the indices that a script does not mention.
    pub elsewhere: Vec<Id>,
    /// The definitions of operators that KQuery lacks, by their text.
    definitions: FxHashMap<String, Arc<(Terms, Option<Function>)>>,
}

impl Builder {
    pub fn lower(&mut self, terms: &Terms, root: TermId) -> Result<Lowered, Refusal> {
        let mut lowered = std::mem::take(&mut self.lowered);
        let result = self.lower_given(terms, root, &mut lowered);
        self.lowered = lowered;
        result
    }

    /// What must be assumed beside `roots`, for the equations between arrays in them.
    pub fn axioms(&mut self, roots: &[Id]) -> Vec<Id> {
        let new_input = |dag: &mut Dag, width| {
            let input = dag.variable(unused_name(&mut self.names, "elsewhere"), width);
            self.elsewhere.push(dag.args(input)[1]);
            input
        };
        self.tables.axioms(&mut self.dag, roots, self.ceiling, new_input)
    }

    /// Asks for an array's value: a declared one by name, and any other cell by cell.
    pub fn request(&mut self, table: Table, sort: &Sort, parts: &mut Parts) {
        let version = self.tables.version(table);
        match (version.filter(|&version| self.dag.op(version).is_none()), sort) {
            (None, Sort::Array(sorts))
                if let Ok(domain @ ..=MOST_BITS_SHOWN) = width(&sorts[0]) =>
            {
                for index in 0..1 << domain {
                    let index = self.dag.constant(Bv::new(domain, index));
                    parts.values.push(self.tables.select(&mut self.dag, table, index));
                }
            }
            _ => parts.arrays.extend(version.and_then(|version| self.dag.root(version))),
        }
    }

    fn lower_given(
        &mut self,
        terms: &Terms,
        root: TermId,
        lowered: &mut FxHashMap<TermId, Lowered>,
    ) -> Result<Lowered, Refusal> {
        let is_new = |id: &TermId| !lowered.contains_key(id);
        let order = postorder(Some(root).filter(is_new), |id| {
            terms[id].args.iter().copied().filter(is_new)
        });
        // A quantifier says more about what cannot be stated than its parameters do.
        let is_word = |&&id: &&TermId| {
            matches!(terms[id].head, Head::Foreign(_) | Head::Builtin(_) | Head::Binder(_))
        };
        if let Some(&id) = order.iter().rfind(is_word) {
            return Err(Refusal::Word(id));
        }
        for id in order {
            let args = Vec::from_iter(terms[id].args.iter().map(|arg| lowered[arg]));
            lowered.insert(id, self.term(terms, &terms[id], &args)?);
            if self.dag.bulk() > self.ceiling {
                return Err(Refusal::Limit(limits::too_expansive()));
            }
        }
        Ok(lowered[&root])
    }

    fn term(&mut self, terms: &Terms, term: &Term, args: &[Lowered]) -> Result<Lowered, Refusal> {
        let ids = Vec::from_iter(args.iter().filter_map(|arg| arg.scalar()));
        let unstated = || Refusal::Sort(term.sort.clone());
        Ok(match (&term.head, &term.sort) {
            (Head::Literal(value), _) => Lowered::Scalar(match &**value {
                Value::Bool(truth) => self.dag.constant(*truth),
                Value::Bits(bits) => self.dag.constant(bits.clone()),
                _ => return Err(unstated()),
            }),
            (Head::Symbol(symbol), Sort::Array(sorts)) if args.is_empty() => {
                let [domain, range] = [0, 1].map(|n| width(&sorts[n]).map_err(|_| unstated()));
                let array = self.declare(symbol, domain?, range?);
                Lowered::Array(self.tables.add(Form::Version(array)))
            }
            (Head::Symbol(symbol), sort) => {
                Lowered::Scalar(self.input(symbol, width(sort)?, &ids)?)
            }
            // How many cells there are to fill would depend on the width that stands for a declared sort.
            (Head::ConstantArray, Sort::Array(sorts))
                if matches!(sorts[0], Sort::Bool | Sort::Bits(_)) && !ids.is_empty() =>
            {
                Lowered::Array(self.tables.add(Form::Filled(ids[0])))
            }
            (Head::Operator(operator, indices), _) => {
                let sorts = Vec::from_iter(term.args.iter().map(|&arg| terms[arg].sort.clone()));
                match definition(*operator, indices, &sorts) {
                    Some(body) => self.defined(*operator, &body, &sorts, args)?,
                    None => self.operator(*operator, indices, &sorts, args, &ids)?,
                }
            }
            (
                Head::ConstantArray
                | Head::Parameter(_)
                | Head::Foreign(_)
                | Head::Builtin(_)
                | Head::Binder(_),
                _,
            ) => {
                return Err(unstated());
            }
        })
    }

    fn declare(&mut self, symbol: &Arc<Symbol>, domain: u32, range: u32) -> Id {
        let size = if domain <= MOST_BITS_SHOWN { 1 << domain } else { 1 };
        let declare = || {
            self.dag.declare(Array::symbolic(
                unused_name(&mut self.names, &symbol.name),
                domain,
                range,
                size,
            ))
        };
        *self.inputs.entry(symbol.clone()).or_insert_with(declare)
    }

    fn input(&mut self, symbol: &Arc<Symbol>, range: u32, operands: &[Id]) -> Result<Id, Refusal> {
        if symbol.domain.is_empty() {
            let variable = self.dag.variable(unused_name(&mut self.names, &symbol.name), range);
            self.inputs.insert(symbol.clone(), self.dag.args(variable)[1]);
            return Ok(variable);
        }
        let domain =
            symbol.domain.iter().map(|sort| width(sort).map(u64::from)).sum::<Result<u64, _>>()?;
        let array = self.declare(symbol, checked_width(domain).map_err(Refusal::Limit)?, range);
        let index = self.grouped(Op::Concat, operands);
        Ok(self.dag.apply(Op::Read, &[index, array]))
    }

    fn defined(
        &mut self,
        operator: Operator,
        body: &str,
        sorts: &[Sort],
        args: &[Lowered],
    ) -> Result<Lowered, Refusal> {
        let parameters = String::from_iter(
            sorts.iter().enumerate().map(|(n, sort)| format!("({} {sort})", operand(n))),
        );
        let definition = self
            .definitions
            .entry(format!("(define-fun f ({parameters}) ? {body})"))
            .or_insert_with_key(|text| {
                let (terms, mut functions) = read::definitions(&Syntax::read(text), &[]);
                Arc::new((terms, functions.remove("f").flatten()))
            });
        let (terms, function) = &*definition.clone();
        let too_wide = || {
            Refusal::Limit(format!(
                "KQuery cannot state `{}` on operands this wide",
                operator.name()
            ))
        };
        let Function { parameters, body } = function.as_ref().ok_or_else(too_wide)?;
        let mut given = parameters.iter().copied().zip(args.iter().copied()).collect();
        self.lower_given(terms, *body, &mut given).map_err(|_| too_wide())
    }

    fn operator(
        &mut self,
        operator: Operator,
        indices: &[u32],
        sorts: &[Sort],
        args: &[Lowered],
        ids: &[Id],
    ) -> Result<Lowered, Refusal> {
        use Operator::*;
        let is = |dag: &Dag, id: Id, truth: bool| dag.value(id) == Some(&truth.into());
        let op = match (operator, args) {
            (Select, &[Lowered::Array(table), _]) => {
                return Ok(Lowered::Scalar(self.tables.select(&mut self.dag, table, ids[0])));
            }
            (Store, &[Lowered::Array(table), ..]) => {
                return Ok(Lowered::Array(self.tables.store(&mut self.dag, table, ids[0], ids[1])));
            }
            (Ite, &[_, Lowered::Array(x), Lowered::Array(y)]) => {
                return Ok(Lowered::Array(self.tables.add(Form::Chosen(ids[0], x, y))));
            }
            // This is how SMT-LIB makes a bit of a Boolean, which to KQuery it is already.
            (Ite, _)
                if sorts[1] == Sort::Bits(1)
                    && is(&self.dag, ids[1], true)
                    && is(&self.dag, ids[2], false) =>
            {
                return Ok(args[0]);
            }
            (Ite, _) => Op::Select,
            (Equal | Distinct, _) => {
                return self.compare(operator == Equal, &sorts[0], args).map(Lowered::Scalar);
            }
            (And | Or | Xor, []) => return Ok(Lowered::Scalar(self.dag.constant(operator == And))),
            (Extract, _) => {
                return Ok(Lowered::Scalar(self.dag.extract(
                    indices[0] - indices[1] + 1,
                    indices[1],
                    ids[0],
                )));
            }
            (ZeroExtend | SignExtend, _) => {
                let op = if operator == ZeroExtend { Op::ZExt } else { Op::SExt };
                return Ok(Lowered::Scalar(self.dag.extend(
                    op,
                    self.dag.width(ids[0]) + indices[0],
                    ids[0],
                )));
            }
            (Comp, _) => Op::Eq,
            _ => {
                let name = operator.name().trim_start_matches("bv");
                *Op::ALL
                    .iter()
                    .find(|op| op.name().eq_ignore_ascii_case(name))
                    .expect("the others have a definition")
            }
        };
        Ok(Lowered::Scalar(if op.arity() == 2 {
            self.grouped(op, ids)
        } else {
            self.dag.apply(op, ids)
        }))
    }

    fn grouped(&mut self, op: Op, ids: &[Id]) -> Id {
        ids[1..].iter().fold(ids[0], |x, &y| self.dag.apply(op, &[x, y]))
    }

    /// Whether all of `args` are equal, or else whether no two are.
    fn compare(&mut self, is_equal: bool, sort: &Sort, args: &[Lowered]) -> Result<Id, Refusal> {
        let mut pairs = Vec::new();
        for (position, &one) in args.iter().enumerate() {
            for &other in args[position + 1..].iter().take(if is_equal { 1 } else { args.len() }) {
                pairs.push(match (one, other, sort) {
                    (Lowered::Array(x), Lowered::Array(y), Sort::Array(sorts)) => {
                        let witness = self.dag.variable(
                            unused_name(&mut self.names, "difference"),
                            width(&sorts[0])?,
                        );
                        let equation = self.tables.equate(&mut self.dag, x, y, witness);
                        if is_equal { equation } else { self.dag.apply(Op::Not, &[equation]) }
                    }
                    // And this is how it takes a bit for a Boolean.
                    (Lowered::Scalar(x), Lowered::Scalar(y), Sort::Bits(1))
                        if is_equal && self.dag.value(y) == Some(&true.into()) =>
                    {
                        x
                    }
                    (Lowered::Scalar(x), Lowered::Scalar(y), _) => {
                        self.dag.apply(if is_equal { Op::Eq } else { Op::Ne }, &[x, y])
                    }
                    _ => unreachable!("they have one sort"),
                });
            }
        }
        Ok(if pairs.is_empty() { self.dag.constant(true) } else { self.grouped(Op::And, &pairs) })
    }
}

pub fn width(sort: &Sort) -> Result<u32, Refusal> {
    match sort {
        Sort::Bool => Ok(1),
        Sort::Bits(width) => Ok(*width),
        Sort::Declared(_) => Ok(DECLARED_SORT_BITS),
        _ => Err(Refusal::Sort(sort.clone())),
    }
}

/// A new name that KQuery can spell.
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
