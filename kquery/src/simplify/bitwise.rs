//! Boolean and bitwise algebra by truth table: a formula over up to three terms becomes a shortest one.

use std::sync::LazyLock;

use super::annotated::AnnotatedDag;
use super::sum::Sum;
use crate::{Bv, Dag, Id, Op, Term};

const MAX_OPERATORS: usize = 24;
/// The truth tables of the three variables.
const VARIABLES: [u8; 3] = [0xaa, 0xcc, 0xf0];

/// A bitwise formula as a function of its atoms.
pub(super) struct Function {
    pub atoms: Vec<Id>,
    /// The value when atom `n` is all ones if bit `n` of the row's number is set, and else zero.
    pub rows: Vec<Bv>,
    operators: usize,
}

fn is_bitwise(dag: &Dag, id: Id) -> bool {
    matches!(dag.op(id), Some(Op::And | Op::Or | Op::Xor | Op::Not))
}

impl Function {
    /// `None` if `id` is not bitwise, or has too many operators or atoms.
    pub fn of(terms: &mut AnnotatedDag, id: Id) -> Option<Self> {
        let mut order = Vec::new();
        let mut pending = Vec::from_iter(is_bitwise(&terms.dag, id).then_some(id));
        while let Some(term) = pending.pop().filter(|_| order.len() <= 2 * MAX_OPERATORS) {
            order.push(term);
            pending.extend(terms.dag.args(term).iter().filter(|_| is_bitwise(&terms.dag, term)));
        }
        let operators = order.iter().filter(|&&term| is_bitwise(&terms.dag, term)).count();
        if !(1..MAX_OPERATORS).contains(&operators) {
            return None;
        }
        let mut atoms = order.clone();
        atoms.retain(|&term| !is_bitwise(&terms.dag, term) && terms.dag.value(term).is_none());
        atoms.sort_by_cached_key(|&atom| terms.rank(atom));
        atoms.dedup();
        // In normal form, `Not` of a sum is another sum.
        let mut opposites = Vec::new();
        for &atom in &atoms {
            let opposite = opposite_sum(terms, atom)
                .filter(|other| atoms.contains(other) && terms.rank(*other) < terms.rank(atom));
            opposites.extend(opposite.map(|opposite| (atom, opposite)));
        }
        atoms.retain(|atom| opposites.iter().all(|pair| pair.0 != *atom));
        if atoms.len() > VARIABLES.len() {
            return None;
        }

        let (dag, width) = (&terms.dag, terms.dag.width(id));
        let row = |row: usize| {
            let is_set = |atom: Id| {
                atoms
                    .iter()
                    .position(|&other| other == atom)
                    .map(|position| row >> position & 1 == 1)
            };
            // Read backwards, the order is postfix.
            let mut stack: Vec<Bv> = Vec::new();
            for &term in order.iter().rev() {
                let value = match dag.term(term) {
                    Term::Const(value) => value.clone(),
                    Term::App(op, _) if is_bitwise(dag, term) => {
                        let operands = stack.split_off(stack.len() - op.arity());
                        super::fold::fold(dag.head(term)?, &Vec::from_iter(&operands))?
                    }
                    _ => {
                        let opposite =
                            || Some(!is_set(opposites.iter().find(|pair| pair.0 == term)?.1)?);
                        Bv::new(width, -i8::from(is_set(term).or_else(opposite)?))
                    }
                };
                stack.push(value);
            }
            stack.pop()
        };
        let rows = (0..1 << atoms.len()).map(row).collect::<Option<_>>()?;
        Some(Self { atoms, rows, operators })
    }
}

fn opposite_sum(terms: &mut AnnotatedDag, id: Id) -> Option<Id> {
    let width = terms.dag.width(id);
    matches!(terms.dag.op(id)?, Op::Add | Op::Sub | Op::Neg | Op::Mul).then(|| {
        let all_ones = terms.number(width, -1);
        Sum::of(&terms.dag, width, [(all_ones, 1.into()), (id, (-1).into())]).build(terms)
    })
}

/// A formula with fewer operators than `id`, if there is one.
pub(super) fn shorten(terms: &mut AnnotatedDag, id: Id) -> Option<Id> {
    let Function { atoms, rows, operators } = Function::of(terms, id)?;
    let width = terms.dag.width(id);
    let all_ones = Bv::new(width, -1);
    if rows.iter().all(|row| row.is_zero() || *row == all_ones) {
        let table =
            (0..8).fold(0, |table, row| table | u8::from(!rows[row % rows.len()].is_zero()) << row);
        return (SHORTEST[usize::from(table)].1 < operators)
            .then(|| build(terms, table, &atoms, width));
    }
    // Constants make each bit its own function. Where one atom decides them all, two masks say it.
    let varies_with =
        |position: &usize| (0..rows.len()).any(|row| rows[row] != rows[row ^ 1 << position]);
    let (position, when_set) = match (0..atoms.len()).filter(varies_with).collect::<Vec<_>>()[..] {
        [] => return Some(terms.dag.constant(rows[0].clone())),
        [position] => (position, rows[1 << position].bits()),
        _ => return None,
    };
    let (when_clear, varying) = (rows[0].bits(), rows[0].bits() ^ when_set);
    let masks =
        match (*when_set == *all_ones.bits(), varying == *all_ones.bits(), rows[0].is_zero()) {
            (true, ..) => vec![(Op::Or, when_clear)],
            (_, true, _) => vec![(Op::Xor, when_clear)],
            (.., true) => vec![(Op::And, &varying)],
            _ => vec![(Op::And, &varying), (Op::Xor, when_clear)],
        };
    (masks.len() < operators).then(|| {
        masks.into_iter().fold(atoms[position], |term, (op, mask)| {
            let mask = terms.number(width, mask.clone());
            terms.dag.apply(op, &[mask, term])
        })
    })
}

/// Drops an operand of `And` or `Or` whose known bits show that it changes nothing.
pub(super) fn drop_idle_mask(terms: &mut AnnotatedDag, id: Id) -> Option<Id> {
    let Term::App(op @ (Op::And | Op::Or), &[x, y]) = terms.dag.term(id) else { return None };
    [(x, y), (y, x)].into_iter().find_map(|(kept, idle)| {
        let (inner, outer) = if op == Op::And { (kept, idle) } else { (idle, kept) };
        let possible = terms.facts(inner).possible();
        (&possible & &terms.facts(outer).ones == possible).then_some(kept)
    })
}

#[derive(Clone, Copy)]
enum Formula {
    Constant,
    Variable(usize),
    Not(u8),
    Binary(Op, u8, u8),
}

/// By truth table: a shortest formula, and its number of operators.
static SHORTEST: LazyLock<[(Formula, usize); 256]> = LazyLock::new(|| {
    let mut shortest = [(Formula::Constant, MAX_OPERATORS); 256];
    (shortest[0].1, shortest[255].1) = (0, 0);
    for (position, table) in VARIABLES.into_iter().enumerate() {
        shortest[usize::from(table)] = (Formula::Variable(position), 0);
    }
    // No function of three variables needs more rounds than this.
    for _ in 0..4 {
        for (x, y) in (1..255u8).flat_map(|x| (1..x).map(move |y| (x, y))) {
            let (left, right) = (shortest[usize::from(x)].1, shortest[usize::from(y)].1);
            let binary = |op: Op| (Formula::Binary(op, x, y), left + right + 1);
            let candidates = [
                (!x, (Formula::Not(x), left + 1)),
                (x & y, binary(Op::And)),
                (x | y, binary(Op::Or)),
                (x ^ y, binary(Op::Xor)),
            ];
            for (table, candidate) in candidates {
                if candidate.1 < shortest[usize::from(table)].1 {
                    shortest[usize::from(table)] = candidate;
                }
            }
        }
    }
    shortest
});

fn build(terms: &mut AnnotatedDag, table: u8, atoms: &[Id], width: u32) -> Id {
    let mut operand = |table: u8| build(terms, table, atoms, width);
    let (op, args) = match SHORTEST[usize::from(table)].0 {
        Formula::Constant => return terms.number(width, -i8::from(table != 0)),
        Formula::Variable(position) => return atoms[position],
        Formula::Not(x) => (Op::Not, vec![operand(x)]),
        Formula::Binary(op, x, y) => (op, vec![operand(x), operand(y)]),
    };
    terms.dag.apply(op, &args)
}
