//! What SMT-LIB does with arrays and KQuery does not: constant arrays, choosing one, and comparing two.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::walk::postorder;
use crate::{Bv, Dag, Id, Op};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Table(usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Form {
    Version(Id),
    Filled(Id),
    /// An index, a value, and what KQuery has no version for.
    Stored(Id, Id, Table),
    Chosen(Id, Table, Table),
}

#[derive(Default)]
pub struct Tables {
    forms: IndexSet<Form, FxBuildHasher>,
    cells: FxHashMap<(Table, Id), Id>,
    /// By the term that stands for each equation: its sides, and the index at which they differ if they do.
    equations: FxHashMap<Id, (Table, Table, Id)>,
}

impl Tables {
    pub fn add(&mut self, form: Form) -> Table {
        Table(self.forms.insert_full(form).0)
    }

    pub fn version(&self, table: Table) -> Option<Id> {
        if let Form::Version(version) = self.forms[table.0] { Some(version) } else { None }
    }

    pub fn store(&mut self, dag: &mut Dag, table: Table, index: Id, value: Id) -> Table {
        self.add(match self.version(table) {
            Some(version) => Form::Version(dag.apply(Op::Write, &[index, value, version])),
            None => Form::Stored(index, value, table),
        })
    }

    pub fn select(&mut self, dag: &mut Dag, table: Table, index: Id) -> Id {
        let is_new = |table: &Table| !self.cells.contains_key(&(*table, index));
        for table in postorder([table], |table| self.parts(table).filter(is_new)) {
            let cell = |table: Table| self.cells[&(table, index)];
            let value = match self.forms[table.0] {
                Form::Version(version) => dag.apply(Op::Read, &[index, version]),
                Form::Filled(value) => value,
                Form::Stored(at, value, older) => {
                    let is_hit = dag.apply(Op::Eq, &[at, index]);
                    dag.apply(Op::Select, &[is_hit, value, cell(older)])
                }
                Form::Chosen(condition, then, otherwise) => {
                    dag.apply(Op::Select, &[condition, cell(then), cell(otherwise)])
                }
            };
            self.cells.insert((table, index), value);
        }
        self.cells[&(table, index)]
    }

    /// A term that is true if the two are equal, given the `axioms`. `witness` is a new input.
    pub fn equate(&mut self, dag: &mut Dag, one: Table, other: Table, witness: Id) -> Id {
        let equation = self.agree(dag, one, other, witness);
        // If the index plays no part, one stands for all.
        if dag.reachable([equation]).contains(&witness) {
            self.equations.insert(equation, (one, other, witness));
        }
        equation
    }

    /// Says that each equation under `roots`, if true, holds at every index that matters. Cells at
    /// other indices are free to be equal, unless a constant array fills them: one more index,
    /// from `new_input`, stands for all of those.
    pub fn axioms(
        &mut self,
        dag: &mut Dag,
        roots: &[Id],
        ceiling: usize,
        mut new_input: impl FnMut(&mut Dag, u32) -> Id,
    ) -> Vec<Id> {
        if self.equations.is_empty() {
            return Vec::new();
        }
        let terms = dag.reachable(roots.iter().copied());
        let equations: Vec<(Id, (Table, Table, Id))> =
            terms.iter().filter_map(|id| Some((*id, *self.equations.get(id)?))).collect();
        let domains: IndexSet<u32> =
            equations.iter().map(|(_, sides)| dag.width(sides.2)).collect();
        let mut axioms = Vec::new();
        for domain in domains {
            let equations =
                Vec::from_iter(equations.iter().filter(|(_, sides)| dag.width(sides.2) == domain));
            let sides = equations.iter().flat_map(|(_, (one, other, _))| [*one, *other]);
            let forms = Vec::from_iter(
                postorder(sides, |table| self.parts(table))
                    .into_iter()
                    .map(|table| self.forms[table.0]),
            );
            let accessed =
                terms.iter().filter(|&&id| matches!(dag.op(id), Some(Op::Read | Op::Write)));
            let stored = forms.iter().filter_map(|form| {
                if let Form::Stored(index, ..) = form { Some(*index) } else { None }
            });
            let compared: IndexSet<Id> = forms
                .iter()
                .filter_map(|form| {
                    if let Form::Version(version) = form { dag.root(*version) } else { None }
                })
                .collect();
            let accessed = accessed.filter(|&&id| {
                dag.args(id)
                    .last()
                    .and_then(|&version| dag.root(version))
                    .is_some_and(|root| compared.contains(&root))
            });
            let witnesses = equations.iter().map(|(_, sides)| sides.2);
            let mut indices: IndexSet<Id> =
                accessed.map(|&id| dag.args(id)[0]).chain(stored).chain(witnesses).collect();

            if domain < 32 && 1 << domain <= indices.len() {
                indices =
                    (0..1u32 << domain).map(|index| dag.constant(Bv::new(domain, index))).collect();
            } else if forms.iter().any(|form| matches!(form, Form::Filled(_))) {
                let elsewhere = new_input(dag, domain);
                axioms.extend(indices.iter().map(|&index| dag.apply(Op::Ne, &[elsewhere, index])));
                indices.insert(elsewhere);
            }
            for &(equation, (one, other, witness)) in equations {
                let differ = dag.apply(Op::Not, &[equation]);
                for &index in indices.iter().filter(|&&index| index != witness) {
                    if dag.bulk() > ceiling {
                        return axioms;
                    }
                    let agree = self.agree(dag, one, other, index);
                    axioms.push(dag.apply(Op::Or, &[differ, agree]));
                }
            }
        }
        axioms
    }

    fn agree(&mut self, dag: &mut Dag, one: Table, other: Table, index: Id) -> Id {
        let cells = [one, other].map(|table| self.select(dag, table, index));
        dag.apply(Op::Eq, &cells)
    }

    fn parts(&self, table: Table) -> impl Iterator<Item = Table> + use<> {
        match self.forms[table.0] {
            Form::Version(_) | Form::Filled(_) => [None, None],
            Form::Stored(.., older) => [Some(older), None],
            Form::Chosen(_, then, otherwise) => [Some(then), Some(otherwise)],
        }
        .into_iter()
        .flatten()
    }
}
