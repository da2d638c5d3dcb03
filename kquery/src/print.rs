//! Writes KQuery that reads back as the same query.

use std::fmt::{self, Display, Formatter};

use rustc_hash::FxHashMap;

use crate::dag::Args;
use crate::walk::{count_uses, postorder};
use crate::{Array, Bv, Dag, Id, Op, Query, Shape, Term};

const BRIEF_OPERATORS: usize = 16;

impl Display for Array {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (name, size) = (self.name(), self.size());
        write!(f, "array {name}[{size}] : w{} -> w{} = ", self.domain(), self.range())?;
        if self.contents().is_empty() {
            return f.write_str("symbolic");
        }
        let cells: Vec<String> = self.contents().iter().map(literal).collect();
        write!(f, "[{}]", cells.join(" "))
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (dag, parts) = (self.dag(), self.parts());
        for (_, array) in self.arrays() {
            writeln!(f, "{array}")?;
        }
        let mut printer = Printer::new(dag, parts.expressions().collect());
        let next_list = if parts.constraints.is_empty() { " " } else { "\n       " };
        f.write_str("(query ")?;
        printer.list(f, &parts.constraints)?;
        f.write_str(next_list)?;
        printer.write(f, parts.goal)?;
        if !parts.values.is_empty() || !parts.arrays.is_empty() {
            f.write_str(next_list)?;
            printer.list(f, &parts.values)?;
        }
        if !parts.arrays.is_empty() {
            let arrays = parts.arrays.iter().filter_map(|&id| dag.array(id));
            write!(f, " [{}]", arrays.map(Array::name).collect::<Vec<_>>().join(" "))?;
        }
        f.write_str(")\n")
    }
}

impl Dag {
    /// One term as KQuery, for a message: without labels or declarations, and with `...` for what lies deep.
    pub fn brief(&self, id: Id) -> String {
        let printer = || Printer {
            dag: self,
            uses: FxHashMap::default(),
            labels: FxHashMap::default(),
            version_prefix: String::new(),
            room: BRIEF_OPERATORS,
        };
        fmt::from_fn(|f| printer().write(f, id)).to_string()
    }

    /// The same, with labels for what it shares.
    #[doc(hidden)]
    pub fn brief_with_labels(&self, id: Id) -> String {
        let printer = || Printer { room: BRIEF_OPERATORS, ..Printer::new(self, vec![id]) };
        fmt::from_fn(|f| printer().write(f, id)).to_string()
    }
}

impl Query {
    /// The number of operators in the query's text, where a shared term stands once.
    pub fn operator_count(&self) -> usize {
        let dag = self.dag();
        let printed = postorder(self.parts().expressions(), |id| operands(dag, id).into_iter());
        printed.into_iter().filter(|&id| dag.op(id).is_some()).count()
    }
}

/// A term's operands as they are printed: a macro hides its expansion.
pub(crate) fn operands(dag: &Dag, id: Id) -> Args {
    match dag.as_read_cells(id) {
        Some((_, index, version)) => [index, version].into_iter().collect(),
        None => dag.args(id).iter().copied().collect(),
    }
}

/// Decimal while that is readable, and hexadecimal where the bit pattern says more.
pub(crate) fn literal(value: &Bv) -> String {
    match value.width() {
        1 => (!value.is_zero()).to_string(),
        _ if value.bits().bits() <= 16 => value.to_string(),
        _ => format!("{:#x}", value.bits()),
    }
}

enum Piece {
    Text(&'static str),
    Term(Id),
    /// A term whose width the context gives, so that a constant needs no type.
    InContext(Id),
}

struct Printer<'a> {
    dag: &'a Dag,
    uses: FxHashMap<Id, usize>,
    labels: FxHashMap<Id, usize>,
    /// Version labels share a namespace with arrays.
    version_prefix: String,
    /// How many more operators may be written.
    room: usize,
}

impl<'a> Printer<'a> {
    fn new(dag: &'a Dag, roots: Vec<Id>) -> Self {
        let uses = count_uses(&roots, |id| operands(dag, id).into_iter());
        let mut version_prefix = String::from("U");
        if uses.keys().any(|&id| dag.op(id) == Some(Op::Write)) {
            let names = || dag.ids().filter_map(|id| dag.array(id)).map(Array::name);
            while names().any(|name| name.starts_with(&version_prefix)) {
                version_prefix.push('_');
            }
        }
        Self { dag, uses, labels: FxHashMap::default(), version_prefix, room: usize::MAX }
    }

    fn list(&mut self, f: &mut Formatter<'_>, ids: &[Id]) -> fmt::Result {
        f.write_str("[")?;
        for (position, &id) in ids.iter().enumerate() {
            f.write_str(if position == 0 { "" } else { "\n        " })?;
            self.write(f, id)?;
        }
        f.write_str("]")
    }

    fn write(&mut self, f: &mut Formatter<'_>, root: Id) -> fmt::Result {
        let mut pending = vec![Piece::Term(root)];
        while let Some(piece) = pending.pop() {
            let (id, needs_type) = match piece {
                Piece::Text(text) => {
                    f.write_str(text)?;
                    continue;
                }
                Piece::Term(id) => (id, true),
                Piece::InContext(id) => (id, false),
            };
            match self.dag.term(id) {
                Term::Const(value) if needs_type && value.width() > 1 => {
                    write!(f, "(w{} {})", value.width(), literal(value))?;
                }
                Term::Const(value) => f.write_str(&literal(value))?,
                Term::Array(array) => f.write_str(array.name())?,
                Term::App(op, _) => pending.extend(self.open(f, id, op)?.into_iter().rev()),
            }
        }
        Ok(())
    }

    /// Writes the start of an application, and returns what follows it.
    fn open(&mut self, f: &mut Formatter<'_>, id: Id, op: Op) -> Result<Vec<Piece>, fmt::Error> {
        let dag = self.dag;
        let prefix = if op == Op::Write { &self.version_prefix } else { "N" };
        if let Some(label) = self.labels.get(&id) {
            write!(f, "{prefix}{label}")?;
            return Ok(Vec::new());
        }
        let Some(room) = self.room.checked_sub(1) else { return Ok(vec![Piece::Text("...")]) };
        self.room = room;
        if self.uses.get(&id) > Some(&1) {
            write!(f, "{prefix}{}:", self.labels.len())?;
            self.labels.insert(id, self.labels.len());
        }

        let (width, args) = (dag.width(id), operands(dag, id));
        let multi_read = dag.as_read_cells(id).map(|(endian, ..)| endian.macro_name());
        let (name, shape) = multi_read.map_or((op.name(), op.shape()), |name| (name, Shape::Read));
        match shape {
            Shape::Write => return Ok(self.update_list(id)),
            Shape::Comparison => write!(f, "({name}")?,
            Shape::Extract => write!(f, "({name} w{width} {}", dag.offset(id))?,
            _ => write!(f, "({name} w{width}")?,
        }
        let in_context = match shape {
            Shape::Binary | Shape::Select | Shape::Read | Shape::Write => true,
            Shape::Comparison => args.iter().any(|&arg| dag.value(arg).is_none()),
            Shape::Unary | Shape::Concat | Shape::Extract | Shape::Extension => false,
        };
        let operand = if in_context { Piece::InContext } else { Piece::Term };
        let operands = args.into_iter().flat_map(|arg| [Piece::Text(" "), operand(arg)]);
        Ok(operands.chain([Piece::Text(")")]).collect())
    }

    /// One list holds the writes down to the next version that has, or needs, a name.
    fn update_list(&self, newest: Id) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let mut version = newest;
        while let Term::App(Op::Write, &[index, value, older]) = self.dag.term(version)
            && (version == newest || self.uses.get(&version) == Some(&1))
        {
            let lead = Piece::Text(if version == newest { "[" } else { ", " });
            pieces.extend([
                lead,
                Piece::InContext(index),
                Piece::Text("="),
                Piece::InContext(value),
            ]);
            version = older;
        }
        pieces.extend([Piece::Text("] @ "), Piece::Term(version)]);
        pieces
    }
}
