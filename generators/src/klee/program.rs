//! The terms that a program computes from its memory: arrays of bytes, read within their sizes.

use std::mem::swap;

use kquery::{Array, Bv, Endian, Id, Op};
use rustc_hash::FxHashMap;

use super::guards::{at_most, is_never_zero};
use crate::Profile;
use crate::builder::QueryBuilder;
use crate::dice::Dice;
use crate::swarm::Swarm;

/// Of the inputs that are read at constant indices. The bytes of one array fall into several groups.
const INPUTS: [(&str, u32); 2] = [("a", 8), ("b", 2)];
/// Of the arrays that are read at any index.
const CELLS: u32 = 4;

pub struct Program<'u, 'bytes> {
    /// Its terms are on variables of any width, and may divide by zero. `adopted` has what stands for each.
    pub terms: QueryBuilder<'u, 'bytes>,
    adopted: FxHashMap<Id, Id>,
    /// The symbolic arrays.
    pub inputs: Vec<Id>,
    /// What is read at any index: a buffer, a table, and those after some writes.
    versions: Vec<Id>,
    groups: Vec<Group>,
    /// The one that new terms are about.
    current: usize,
}

/// Bytes that most terms keep to, so that constraints on two groups are independent.
#[derive(Default)]
struct Group {
    bytes: Vec<Id>,
    /// Those of `Terms`, while another group has its turn.
    variables: Vec<Id>,
    made: Vec<Id>,
}

impl<'u, 'bytes> Program<'u, 'bytes> {
    pub fn new(mut dice: Dice<'u, 'bytes>) -> Self {
        let swarm = Swarm::new(&mut dice, Profile::Swarm);
        let (mut terms, mut inputs, mut bytes) =
            (QueryBuilder::new(dice, swarm), Vec::new(), Vec::new());
        for (name, size) in INPUTS {
            let array = terms.dag.declare(Array::symbolic(name, 32, 8, size.into()));
            inputs.push(array);
            for index in 0..size {
                let index = terms.dag.constant(Bv::new(32, index));
                bytes.push(terms.dag.apply(Op::Read, &[index, array]));
            }
        }
        let cells = Vec::from_iter((0..CELLS).map(|_| terms.value(8)));
        let buffer = terms.dag.declare(Array::symbolic("buffer", 32, 8, CELLS.into()));
        let table = terms.dag.declare(Array::constant("table", 32, 8, &cells));
        inputs.push(buffer);
        let group = |_| Group { bytes: terms.dice.several(1..=3, &bytes), ..Group::default() };
        let (groups, versions) = ((0..4).map(group).collect(), vec![buffer, table]);
        Self { terms, adopted: FxHashMap::default(), inputs, versions, groups, current: 0 }
    }

    /// New terms are to have a few other operators, at some of these `widths`.
    pub fn change_operators(&mut self, widths: &[u32]) {
        let (dice, few, all) = (&mut self.terms.dice, Profile::Swarm, Profile::Nested);
        let profile = dice.pick(&[few, few, few, all, all, Profile::Arithmetic]);
        let mut swarm = Swarm::new(dice, profile);
        swarm.operators.retain(|op| !matches!(op, Op::Read | Op::Write | Op::NotOptimized));
        swarm.operators.push(dice.pick(&[Op::Eq, Op::Add, Op::Sub]));
        swarm.widths = dice.several(1..=2, widths);
        swarm.constant_share = swarm.constant_share.max(30);
        swarm.depth = dice.pick(&[2, 2, 3]);
        self.terms.swarm = swarm;
        self.terms.made.clear();
        self.groups.iter_mut().for_each(|group| group.made.clear());
    }

    /// Turns to any of the groups.
    pub fn change_group(&mut self) {
        let next = self.terms.dice.within(0..=self.groups.len() as u32 - 1) as usize;
        for position in [self.current, next] {
            swap(&mut self.terms.variables, &mut self.groups[position].variables);
            swap(&mut self.terms.made, &mut self.groups[position].made);
        }
        self.current = next;
    }

    pub fn bytes(&self) -> Vec<Id> {
        self.groups[self.current].bytes.clone()
    }

    pub fn byte(&mut self) -> Id {
        self.terms.dice.pick(&self.groups[self.current].bytes)
    }

    pub fn term(&mut self) -> Id {
        if self.terms.dice.percent(10) {
            let cell = self.cell();
            return if self.terms.dice.percent(50) { cell } else { self.compared(cell) };
        }
        let term = if self.terms.swarm.is_chained { self.terms.chain() } else { self.terms.root() };
        self.adopt(term)
    }

    pub fn condition(&mut self) -> Id {
        let term = self.terms.root();
        let condition = self.terms.condition_on(term);
        self.adopt(condition)
    }

    /// `term` beside a constant.
    pub fn compared(&mut self, term: Id) -> Id {
        let op = self.terms.dice.pick(&[Op::Eq, Op::Eq, Op::Ult, Op::Ule, Op::Slt, Op::Sle]);
        let constant = self.terms.constant(self.terms.dag.width(term));
        let is_first = op == Op::Eq || self.terms.dice.percent(50);
        self.terms.dag.apply(op, &if is_first { [constant, term] } else { [term, constant] })
    }

    /// `term` on the bytes of memory, with the checks that a program makes before it divides or shifts.
    fn adopt(&mut self, term: Id) -> Id {
        for id in self.terms.dag.reachable([term]) {
            if self.adopted.contains_key(&id) || self.terms.dag.root(id).is_some() {
                continue;
            }
            let adopted = match self.terms.dag.op(id) {
                Some(Op::Read) => self.input(self.terms.dag.width(id)),
                _ => self.guarded(id),
            };
            self.adopted.insert(id, adopted);
        }
        self.adopted[&term]
    }

    fn guarded(&mut self, term: Id) -> Id {
        let dag = &mut self.terms.dag;
        let mut args = Vec::from_iter(dag.args(term).iter().map(|arg| self.adopted[arg]));
        match (dag.op(term), dag.width(term)) {
            (Some(op), width) if op.divides() && !is_never_zero(dag, args[1]) => {
                let one = dag.constant(Bv::new(width, 1));
                args[1] = dag.apply(Op::Or, &[args[1], one]);
            }
            (Some(Op::AShr), width) => args[1] = at_most(dag, args[1], u64::from(width - 1)),
            _ => {}
        }
        dag.with_args(term, &args)
    }

    fn input(&mut self, width: u32) -> Id {
        let (count, endian) = (width / 8, self.terms.dice.pick(&[Endian::Little, Endian::Big]));
        let way = self.terms.dice.within(0..=9);
        if way < 4 && width.is_multiple_of(8) && (2..=INPUTS[0].1).contains(&count) {
            let first = Bv::new(32, self.terms.dice.within(0..=INPUTS[0].1 - count));
            let (first, version) = match count == 2 && way == 0 {
                true => (self.index(CELLS / 2), self.terms.dice.pick(&self.versions)),
                false => (self.terms.dag.constant(first), self.inputs[0]),
            };
            return self.terms.dag.read_cells(endian, count as usize, first, version);
        }
        let cell = if self.terms.dice.percent(15) { self.cell() } else { self.byte() };
        match width {
            8 => cell,
            ..8 => self.terms.slice(width, cell),
            _ if way < 8 => self.terms.dag.extend(
                if way.is_multiple_of(2) { Op::ZExt } else { Op::SExt },
                width,
                cell,
            ),
            _ => {
                let rest = self.input(width - 8);
                self.terms.dag.apply(Op::Concat, &[cell, rest])
            }
        }
    }

    /// A read at any index, often after writes. What was written may be another group's, and ties the two together.
    pub fn cell(&mut self) -> Id {
        let mut version = self.terms.dice.pick(&self.versions);
        if self.terms.dice.percent(40) {
            version = self.terms.dice.pick(&[version, self.versions[0], self.versions[1]]);
            for _ in 0..self.terms.dice.pick(&[1, 1, 2, 3]) {
                let (index, constant) = (self.index(CELLS), self.terms.constant(8));
                let group = self.terms.dice.within(0..=self.groups.len() as u32 - 1) as usize;
                let value = self.terms.dice.pick(&[constant, self.groups[group].bytes[0]]);
                version = self.terms.dag.apply(Op::Write, &[index, value, version]);
            }
            self.versions.truncate(5);
            self.versions.push(version);
        }
        let index = self.index(CELLS);
        self.terms.dag.apply(Op::Read, &[index, version])
    }

    /// One below `bound`, which is a power of two.
    fn index(&mut self, bound: u32) -> Id {
        let (byte, number) = (self.byte(), self.terms.dice.within(0..=bound - 1));
        let QueryBuilder { dag, dice, .. } = &mut self.terms;
        if dice.percent(45) {
            return dag.constant(Bv::new(32, number));
        }
        let mask = dag.constant(Bv::new(8, bound - 1));
        let low = dag.apply(Op::And, &[byte, mask]);
        dag.extend(Op::ZExt, 32, low)
    }
}
