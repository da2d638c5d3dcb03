//! Lowers a query to a script, operator for operator, and reads models back.
//!
//! Nothing is simplified or guarded on the way: that would hide the rewrites under test.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::table::{MOST_TABULATED, written_table};
use super::terms::Terms;
use super::{Function, Node, Script, Sort};
use crate::walk::postorder;
use crate::{Array, Bv, Dag, Id, Inputs, Op, Query, Term};

/// A query's script, and what its probes mean.
#[derive(Clone, Debug)]
pub struct Encoding {
    script: Script,
    /// Each cell that may be read: its array's name, its index and its value.
    cells: Vec<(String, Source, Source)>,
    values: Vec<Source>,
    symbols: Symbols,
}

/// By symbol: its array's name, and its index if it is one cell.
type Symbols = FxHashMap<String, (String, Option<Bv>)>;

/// A solver's counterexample.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Model {
    /// The input cells.
    pub inputs: Inputs,
    /// The solver's values for the expressions that the query asks for.
    pub values: Vec<Bv>,
}

#[derive(Clone, Debug)]
enum Source {
    Literal(Bv),
    Probe(usize),
}

impl Encoding {
    /// Lowers `query`.
    pub fn new(query: &Query) -> Self {
        let (dag, parts) = (query.dag(), query.parts());
        let mut lowering = Lowering::new(dag);
        for id in dag.ids() {
            let term = lowering.lower(id);
            lowering.lowered.push(term);
        }
        let mut conditions: Vec<usize> =
            parts.constraints.iter().map(|&id| lowering.boolean(id)).collect();
        if !dag.value(parts.goal).is_some_and(Bv::is_zero) {
            let goal = lowering.boolean(parts.goal);
            conditions.push(lowering.terms.apply(Function::Not, &[goal]));
        }
        lowering.assertions.extend(conditions);
        let values: Vec<usize> = parts.values.iter().map(|&id| lowering.bits(id)).collect();
        lowering.finish(&values)
    }

    /// What to give the solver.
    pub fn script(&self) -> &Script {
        &self.script
    }

    /// The name of the array that a symbol of the script stands for, and the index if it is one cell.
    pub fn meaning(&self, symbol: &str) -> Option<&(String, Option<Bv>)> {
        self.symbols.get(symbol)
    }

    /// The counterexample that the values of the script's probes, one each, describe.
    pub fn model(&self, probed: &[Bv]) -> Model {
        let value = |source: &Source| match source {
            Source::Literal(value) => value.clone(),
            Source::Probe(position) => probed[*position].clone(),
        };
        let mut inputs = Inputs::default();
        for (array, index, cell) in &self.cells {
            inputs.set(array, value(index).unsigned(), value(cell).unsigned());
        }
        Model { inputs, values: self.values.iter().map(value).collect() }
    }
}

struct Lowering<'a> {
    dag: &'a Dag,
    terms: Terms,
    /// By term of the query. A one-bit expression may be a `Bool` here.
    lowered: Vec<usize>,
    /// Arrays that need the theory of arrays. The cells of the others are plain variables.
    true_arrays: FxHashSet<Id>,
    /// By version: its cells, if it is a long table that was written cell by cell.
    tables: FxHashMap<Id, Option<Vec<Bv>>>,
    /// How many cells have gone into trees, and the arrays that were stated cell by cell when those were too many.
    tabulated: usize,
    stated: FxHashSet<Id>,
    symbols: Symbols,
    assertions: Vec<usize>,
    /// The cell of the unwritten array under each read, by array and index.
    cells: indexmap::IndexMap<(Id, usize), usize, FxBuildHasher>,
}

impl<'a> Lowering<'a> {
    fn new(dag: &'a Dag) -> Self {
        let true_arrays = dag.ids().filter_map(|id| match dag.term(id) {
            Term::App(Op::Write, _) => dag.root(id),
            Term::App(Op::Read, &[index, version]) if dag.value(index).is_none() => {
                dag.root(version)
            }
            _ => None,
        });
        Self {
            dag,
            terms: Terms::default(),
            lowered: Vec::new(),
            true_arrays: true_arrays.collect(),
            tables: FxHashMap::default(),
            tabulated: 0,
            stated: FxHashSet::default(),
            symbols: Symbols::default(),
            assertions: Vec::new(),
            cells: Default::default(),
        }
    }

    fn lower(&mut self, id: Id) -> usize {
        match self.dag.term(id) {
            Term::Const(value) => self.terms.bits(value.clone()),
            Term::Array(array) => self.symbol(array, None),
            Term::App(op, args) => self.application(id, op, args),
        }
    }

    fn application(&mut self, id: Id, op: Op, args: &[Id]) -> usize {
        let has_bool = args.iter().any(|&arg| self.is_bool(arg));
        let function = match op {
            Op::Not if has_bool => return self.connective(Function::Not, args),
            Op::And if has_bool => return self.connective(Function::And, args),
            Op::Or if has_bool => return self.connective(Function::Or, args),
            Op::Xor if has_bool => return self.connective(Function::Xor, args),
            Op::Eq if has_bool => return self.connective(Function::Equal, args),
            Op::Ne if has_bool => return self.connective(Function::Distinct, args),
            Op::Select if self.is_bool(args[1]) || self.is_bool(args[2]) => {
                return self.connective(Function::Ite, args);
            }
            Op::Select => {
                let operands = [self.boolean(args[0]), self.bits(args[1]), self.bits(args[2])];
                return self.terms.apply(Function::Ite, &operands);
            }
            Op::Extract => return self.resize(id, Function::Extract, args[0]),
            Op::ZExt => return self.resize(id, Function::ZeroExtend, args[0]),
            Op::SExt => return self.resize(id, Function::SignExtend, args[0]),
            Op::NotOptimized => return self.lowered[args[0].index()],
            Op::Read => return self.read(args[0], args[1]),
            Op::Write => {
                let operands =
                    [self.lowered[args[2].index()], self.bits(args[0]), self.bits(args[1])];
                return self.terms.apply(Function::Store, &operands);
            }
            Op::Not => Function::BvNot,
            Op::Neg => Function::BvNeg,
            Op::Add => Function::BvAdd,
            Op::Sub => Function::BvSub,
            Op::Mul => Function::BvMul,
            Op::UDiv => Function::BvUdiv,
            Op::URem => Function::BvUrem,
            Op::SDiv => Function::BvSdiv,
            Op::SRem => Function::BvSrem,
            Op::And => Function::BvAnd,
            Op::Or => Function::BvOr,
            Op::Xor => Function::BvXor,
            Op::Shl => Function::BvShl,
            Op::LShr => Function::BvLshr,
            Op::AShr => Function::BvAshr,
            Op::Eq => Function::Equal,
            Op::Ne => Function::Distinct,
            Op::Ult => Function::BvUlt,
            Op::Ule => Function::BvUle,
            Op::Ugt => Function::BvUgt,
            Op::Uge => Function::BvUge,
            Op::Slt => Function::BvSlt,
            Op::Sle => Function::BvSle,
            Op::Sgt => Function::BvSgt,
            Op::Sge => Function::BvSge,
            Op::Concat => Function::Concat,
        };
        let operands: Vec<usize> = args.iter().map(|&arg| self.bits(arg)).collect();
        self.terms.apply(function, &operands)
    }

    fn connective(&mut self, function: Function, args: &[Id]) -> usize {
        let operands: Vec<usize> = args.iter().map(|&arg| self.boolean(arg)).collect();
        self.terms.apply(function, &operands)
    }

    /// An extension to fewer bits is an extraction.
    fn resize(&mut self, id: Id, function: Function, arg: Id) -> usize {
        let (width, operand) = (self.dag.width(id), self.bits(arg));
        match width.checked_sub(self.dag.width(arg)) {
            Some(extra) if function != Function::Extract => {
                self.terms.add(Node::App(function, vec![extra], vec![operand]), Sort::BitVec(width))
            }
            _ => self.terms.extract(width, self.dag.offset(id), operand),
        }
    }

    fn read(&mut self, index: Id, version: Id) -> usize {
        let root = self.dag.root(version).expect("reads are from versions");
        let array = self.dag.array(root).expect("a root is an array");
        let at = self.bits(index);
        if !self.true_arrays.contains(&root)
            && let Some(index) = self.terms.literal(at).cloned()
        {
            if let Some(value) = array.cell(&index) {
                return self.terms.bits(value.clone());
            }
            let variable = self.symbol(array, Some(index));
            return *self.cells.entry((root, at)).or_insert(variable);
        }
        let cell = self.terms.apply(Function::Select, &[self.lowered[root.index()], at]);
        let has_room = self.tabulated < MOST_TABULATED;
        if self.cells.insert((root, at), cell).is_none() {
            let is_literal = self.terms.literal(at).is_some();
            if is_literal || has_room {
                self.tabulated += if is_literal { 0 } else { array.contents().len() };
                self.assertions.extend(self.terms.declared_value(array, at, cell));
            } else if self.stated.insert(root) {
                self.assertions
                    .extend(self.terms.declared_values(array, self.lowered[root.index()]));
            }
        }
        match self.tables.entry(version).or_insert_with(|| written_table(self.dag, version)) {
            Some(table) if has_room => {
                self.tabulated += table.len();
                self.terms.table_over(table, at, cell)
            }
            _ => self.terms.apply(Function::Select, &[self.lowered[version.index()], at]),
        }
    }

    /// A new symbol. Its suffix keeps it apart from SMT-LIB's own words.
    fn symbol(&mut self, array: &Array, cell: Option<Bv>) -> usize {
        let (suffix, sort) = match &cell {
            Some(index) => (index.to_string(), Sort::BitVec(array.range())),
            None => ("array".into(), Sort::Array(array.domain(), array.range())),
        };
        let stem = array.name().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let lead = if stem.starts_with(|c: char| c.is_ascii_alphabetic()) { "" } else { "v" };
        let mut name = format!("{lead}{stem}_{suffix}");
        while self.symbols.contains_key(&name) {
            name.push('_');
        }
        self.symbols.insert(name.clone(), (array.name().into(), cell));
        self.terms.add(Node::Symbol(name), sort)
    }

    fn is_bool(&self, id: Id) -> bool {
        self.terms.sort(self.lowered[id.index()]) == Sort::Bool
    }

    fn boolean(&mut self, id: Id) -> usize {
        let term = self.lowered[id.index()];
        if self.is_bool(id) {
            return term;
        }
        if let Some(value) = self.terms.literal(term) {
            return self.terms.add(Node::Bool(!value.is_zero()), Sort::Bool);
        }
        let one = self.terms.bits(true.into());
        self.terms.apply(Function::Equal, &[term, one])
    }

    fn bits(&mut self, id: Id) -> usize {
        let term = self.lowered[id.index()];
        if !self.is_bool(id) {
            return term;
        }
        let (one, zero) = (self.terms.bits(true.into()), self.terms.bits(false.into()));
        self.terms.apply(Function::Ite, &[term, one, zero])
    }

    /// Chooses the probes, and keeps only the terms that they and the assertions use.
    fn finish(self, values: &[usize]) -> Encoding {
        let mut probes = IndexSet::<usize, FxBuildHasher>::default();
        let mut source = |term: usize| match self.terms.literal(term) {
            Some(value) => Source::Literal(value.clone()),
            None => Source::Probe(probes.insert_full(term).0),
        };
        let name = |root: Id| self.dag.array(root).map_or("", Array::name).to_owned();
        let cells =
            self.cells.iter().map(|(&(root, at), &cell)| (name(root), source(at), source(cell)));
        let cells = cells.collect();
        let values = values.iter().map(|&term| source(term)).collect();

        let roots = self.assertions.iter().chain(&probes).copied();
        let used = postorder(roots, |term| self.terms.args(term).iter().copied());
        let position: FxHashMap<usize, usize> = used.iter().copied().zip(0..).collect();
        let renumber =
            |terms: &[usize]| -> Vec<usize> { terms.iter().map(|term| position[term]).collect() };
        let terms = used.iter().map(|&term| match self.terms.0[term].clone() {
            (Node::App(function, indices, args), sort) => {
                (Node::App(function, indices, renumber(&args)), sort)
            }
            leaf => leaf,
        });
        let script = Script {
            terms: terms.collect(),
            assertions: renumber(&self.assertions),
            probes: renumber(&Vec::from_iter(probes)),
        };
        Encoding { script, cells, values, symbols: self.symbols }
    }
}
