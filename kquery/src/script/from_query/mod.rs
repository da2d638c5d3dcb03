//! Puts a query into SMT-LIB's terms, operator for operator, and reads models back.
//!
//! Nothing is simplified or guarded on the way: that would hide the rewrites under test.

mod problem;
mod table;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub use self::problem::{Problem, preamble};
use self::table::{Builder, MOST_TABULATED, written_table};
use super::{Head, Operator, Sort, Symbol, TermId, Value};
use crate::{Array, Bv, Dag, Id, Inputs, Op, Query, Term};

impl Query {
    /// The query as an SMT-LIB 2 script, which is `unsat` when the query is VALID.
    pub fn to_smt2(&self) -> String {
        let problem = Encoding::new(self).problem;
        let mut text = problem.through_check_sat();
        if !self.parts().values.is_empty() || !self.parts().arrays.is_empty() {
            // After `unsat` the command would be an error, so it is left for the reader to enable.
            text.extend(problem.get_value().map(|command| format!("; if sat: {command}")));
        }
        text
    }
}

/// A query in SMT-LIB's terms, and what its probes mean.
pub struct Encoding {
    /// The text export and the linked solvers all read this, so a finding's `.smt2` file is what the solver was given.
    pub problem: Problem,
    /// Each cell that may be read: its array's name, its index and its value.
    cells: Vec<(String, Source, Source)>,
    values: Vec<Source>,
    symbols: Symbols,
}

/// By symbol: its array's name, and its index if it is one cell.
type Symbols = FxHashMap<String, (String, Option<Bv>)>;

/// A solver's counterexample.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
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
        let mut encoder = Encoder::new(dag);
        for id in dag.ids() {
            let term = encoder.lower(id);
            encoder.lowered.push(term);
        }
        let mut conditions: Vec<TermId> =
            parts.constraints.iter().map(|&id| encoder.boolean(id)).collect();
        if !dag.value(parts.goal).is_some_and(Bv::is_zero) {
            let goal = encoder.boolean(parts.goal);
            conditions.push(encoder.terms.apply(Operator::Not, &[goal]));
        }
        encoder.assertions.extend(conditions);
        let values: Vec<TermId> = parts.values.iter().map(|&id| encoder.bits(id)).collect();
        encoder.finish(&values)
    }

    /// The name of the array that a symbol of the script stands for, and the index if it is one cell.
    pub fn meaning(&self, symbol: &str) -> Option<&(String, Option<Bv>)> {
        self.symbols.get(symbol)
    }

    /// The counterexample that the values of the script's probes, one each, describe.
    pub fn model(&self, probed: &[Bv]) -> Counterexample {
        let value = |source: &Source| match source {
            Source::Literal(value) => value.clone(),
            Source::Probe(position) => probed[*position].clone(),
        };
        let mut inputs = Inputs::default();
        for (array, index, cell) in &self.cells {
            inputs.set(array, value(index).unsigned(), value(cell).unsigned());
        }
        Counterexample { inputs, values: self.values.iter().map(value).collect() }
    }
}

struct Encoder<'a> {
    dag: &'a Dag,
    terms: Builder,
    /// By term of the query. A one-bit expression may be a `Bool` here.
    lowered: Vec<TermId>,
    /// Arrays that need the theory of arrays. The cells of the others are plain variables.
    true_arrays: FxHashSet<Id>,
    /// By version: its cells, if it is a long table that was written cell by cell.
    tables: FxHashMap<Id, Option<Vec<Bv>>>,
    /// How many cells have gone into trees, and the arrays that were stated cell by cell when those were too many.
    tabulated: usize,
    stated: FxHashSet<Id>,
    symbols: Symbols,
    assertions: Vec<TermId>,
    /// The cell of the unwritten array under each read, by array and index.
    cells: indexmap::IndexMap<(Id, TermId), TermId, FxBuildHasher>,
}

impl<'a> Encoder<'a> {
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
            terms: Builder::default(),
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

    fn lower(&mut self, id: Id) -> TermId {
        match self.dag.term(id) {
            Term::Const(value) => self.terms.bits(value.clone()),
            Term::Array(array) => self.symbol(array, None),
            Term::App(op, args) => self.application(id, op, args),
        }
    }

    fn application(&mut self, id: Id, op: Op, args: &[Id]) -> TermId {
        let has_bool = args.iter().any(|&arg| self.is_bool(arg));
        let operator = match op {
            Op::Not if has_bool => return self.connective(Operator::Not, args),
            Op::And if has_bool => return self.connective(Operator::And, args),
            Op::Or if has_bool => return self.connective(Operator::Or, args),
            Op::Xor if has_bool => return self.connective(Operator::Xor, args),
            Op::Eq | Op::Ne if has_bool => return self.connective(op.into(), args),
            Op::Select if self.is_bool(args[1]) || self.is_bool(args[2]) => {
                return self.connective(Operator::Ite, args);
            }
            Op::Select => {
                let operands = [self.boolean(args[0]), self.bits(args[1]), self.bits(args[2])];
                return self.terms.apply(Operator::Ite, &operands);
            }
            Op::Extract | Op::ZExt | Op::SExt => return self.resize(id, op.into(), args[0]),
            Op::NotOptimized => return self.lowered[args[0].index()],
            Op::Read => return self.read(args[0], args[1]),
            Op::Write => {
                let operands =
                    [self.lowered[args[2].index()], self.bits(args[0]), self.bits(args[1])];
                return self.terms.apply(Operator::Store, &operands);
            }
            _ => op.into(),
        };
        let operands: Vec<TermId> = args.iter().map(|&arg| self.bits(arg)).collect();
        self.terms.apply(operator, &operands)
    }

    fn connective(&mut self, operator: Operator, args: &[Id]) -> TermId {
        let operands: Vec<TermId> = args.iter().map(|&arg| self.boolean(arg)).collect();
        self.terms.apply(operator, &operands)
    }

    /// An extension to fewer bits is an extraction.
    fn resize(&mut self, id: Id, operator: Operator, arg: Id) -> TermId {
        let (width, operand) = (self.dag.width(id), self.bits(arg));
        match width.checked_sub(self.dag.width(arg)) {
            Some(extra) if operator != Operator::Extract => {
                self.terms.indexed(operator, &[extra], &[operand])
            }
            _ => self.terms.extract(width, self.dag.offset(id), operand),
        }
    }

    fn read(&mut self, index: Id, version: Id) -> TermId {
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
        let cell = self.terms.apply(Operator::Select, &[self.lowered[root.index()], at]);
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
            _ => self.terms.apply(Operator::Select, &[self.lowered[version.index()], at]),
        }
    }

    /// A new symbol. Its suffix keeps it apart from SMT-LIB's own words.
    fn symbol(&mut self, array: &Array, cell: Option<Bv>) -> TermId {
        let (suffix, sort) = match &cell {
            Some(index) => (index.to_string(), Sort::Bits(array.range())),
            None => {
                ("array".into(), Sort::array(Sort::Bits(array.domain()), Sort::Bits(array.range())))
            }
        };
        let stem = array.name().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let lead = if stem.starts_with(|c: char| c.is_ascii_alphabetic()) { "" } else { "v" };
        let mut name = format!("{lead}{stem}_{suffix}");
        while self.symbols.contains_key(&name) {
            name.push('_');
        }
        self.symbols.insert(name.clone(), (array.name().into(), cell));
        let symbol = Symbol { name: name.into(), domain: Vec::new(), range: sort.clone() };
        self.terms.0.add(Head::Symbol(symbol.into()), &[], sort)
    }

    fn is_bool(&self, id: Id) -> bool {
        self.terms.0[self.lowered[id.index()]].sort == Sort::Bool
    }

    fn boolean(&mut self, id: Id) -> TermId {
        let term = self.lowered[id.index()];
        if self.is_bool(id) {
            return term;
        }
        if let Some(value) = self.terms.literal(term) {
            return self.terms.0.literal(Value::Bool(!value.is_zero()), Sort::Bool);
        }
        let one = self.terms.bits(true.into());
        self.terms.apply(Operator::Equal, &[term, one])
    }

    fn bits(&mut self, id: Id) -> TermId {
        let term = self.lowered[id.index()];
        if !self.is_bool(id) {
            return term;
        }
        let (one, zero) = (self.terms.bits(true.into()), self.terms.bits(false.into()));
        self.terms.apply(Operator::Ite, &[term, one, zero])
    }

    /// Chooses the probes.
    fn finish(self, values: &[TermId]) -> Encoding {
        let mut probes = IndexSet::<TermId, FxBuildHasher>::default();
        let mut source = |term: TermId| match self.terms.literal(term) {
            Some(value) => Source::Literal(value.clone()),
            None => Source::Probe(probes.insert_full(term).0),
        };
        let name = |root: Id| self.dag.array(root).map_or("", Array::name).to_owned();
        let cells =
            self.cells.iter().map(|(&(root, at), &cell)| (name(root), source(at), source(cell)));
        let cells = cells.collect();
        let values = values.iter().map(|&term| source(term)).collect();

        let problem = Problem {
            binds_arrays: false,
            terms: self.terms.0,
            assertions: self.assertions,
            probes: Vec::from_iter(probes),
        };
        Encoding { problem, cells, values, symbols: self.symbols }
    }
}
