//! Terms on datatypes: an enumeration, a record, an option and a list, which may hold each other.

use std::sync::Arc;

use kquery::script::{Builtin, DataOperator, Datatype, Operator, Role, Script, Sort, TermId};

use crate::dice::Dice;
use crate::scripts::builder::Builder;

#[derive(Clone)]
pub struct DataSwarm {
    pub sorts: Vec<Sort>,
}

impl DataSwarm {
    pub fn new(dice: &mut Dice<'_, '_>, widths: &[u32]) -> Self {
        let mut sorts = Vec::from_iter(widths.iter().map(|&width| Sort::Bits(width).to_string()));
        sorts.push(Sort::Bool.to_string());
        let mut text = String::new();
        for number in 0..dice.pick(&[1, 1, 2, 2, 3]) {
            let own = format!("D{number}");
            // By constructor: how many fields it has, and how many of those are of its own datatype.
            let shapes: [&[(u32, u32)]; 8] = [
                &[(0, 0), (0, 0), (0, 0)],
                &[(1, 0)],
                &[(2, 0)],
                &[(3, 0)],
                &[(0, 0), (1, 0)],
                &[(1, 0), (2, 0), (0, 0)],
                &[(0, 0), (2, 1)],
                &[(1, 0), (2, 2)],
            ];
            let mut constructors = String::new();
            for (constructor, &(fields, recursive)) in dice.pick(&shapes).iter().enumerate() {
                let fields = (0..fields).map(|field| {
                    let sort =
                        if field + recursive >= fields { own.clone() } else { dice.pick(&sorts) };
                    format!(" (s{number}{constructor}{field} {sort})")
                });
                constructors += &format!("(c{number}{constructor}{})", String::from_iter(fields));
            }
            text += &format!(
                "(declare-datatype {own} ({constructors})) (declare-const x{number} {own})"
            );
            sorts.extend([own.clone(), own]);
        }
        let declared = Script::read(text);
        let sorts = declared.commands().iter().filter_map(|command| match &command.role {
            Role::Declaration(symbol) => Some(symbol.range.clone()),
            _ => None,
        });
        Self { sorts: sorts.collect() }
    }

    /// Each selector, with its datatype, its constructor and its sort.
    fn fields(&self) -> Vec<Field> {
        let all = self
            .sorts
            .iter()
            .filter_map(|sort| if let Sort::Data(data) = sort { Some(data) } else { None });
        let constructors = all.flat_map(|data| data.constructors().map(move |name| (data, name)));
        let fields = constructors.flat_map(|(data, constructor)| {
            let fields = data.fields(constructor).into_iter().flatten();
            fields.map(|(selector, sort)| Field {
                data: data.clone(),
                constructor: constructor.clone(),
                selector,
                sort,
            })
        });
        fields.collect()
    }
}

#[derive(Clone)]
struct Field {
    data: Arc<Datatype>,
    constructor: Arc<str>,
    selector: Arc<str>,
    sort: Sort,
}

impl Builder<'_, '_, '_> {
    pub(super) fn data_root(&mut self, swarm: &DataSwarm, depth: u32) -> Option<TermId> {
        let fields = swarm.fields().into_iter().map(|field| field.sort);
        let sorts = Vec::from_iter(fields.chain(swarm.sorts.clone()).chain([Sort::Bool]));
        let sort = self.dice.pick(&sorts);
        self.data_term(swarm, &sort, depth)
    }

    pub(super) fn data_term(
        &mut self,
        swarm: &DataSwarm,
        sort: &Sort,
        depth: u32,
    ) -> Option<TermId> {
        let mut fields = swarm.fields();
        fields.retain(|field| field.sort == *sort);
        match (self.dice.try_pick(&fields), sort) {
            (Some(field), _)
                if self.dice.percent(if sort.width().is_some() { 100 } else { 40 }) =>
            {
                Some(self.selection_of(field, depth))
            }
            (_, Sort::Data(data)) => {
                let name = self.dice.pick(&Vec::from_iter(data.constructors())).clone();
                let args = Vec::from_iter(
                    data.fields(&name)?.iter().map(|(_, sort)| self.term(sort, depth)),
                );
                Some(self.of_datatype(DataOperator::Construct(data.clone(), name), &args))
            }
            (_, Sort::Bool) => {
                let Sort::Data(data) = self.dice.pick(&swarm.sorts) else { return None };
                let name = self.dice.pick(&Vec::from_iter(data.constructors())).clone();
                let subject = self.term(&Sort::Data(data.clone()), depth);
                Some(self.of_datatype(DataOperator::Test(data, name), &[subject]))
            }
            _ => None,
        }
    }

    /// Where the value may have another constructor, that is often tested first.
    fn selection_of(
        &mut self,
        Field { data, constructor, selector, sort }: Field,
        depth: u32,
    ) -> TermId {
        let subject = self.term(&Sort::Data(data.clone()), depth);
        let field = self.of_datatype(DataOperator::Select(data.clone(), selector), &[subject]);
        if data.constructors().len() == 1 || self.dice.percent(50) {
            return field;
        }
        let test = self.of_datatype(DataOperator::Test(data, constructor), &[subject]);
        let otherwise = self.term(&sort, 0);
        self.apply(Operator::Ite, &[test, field, otherwise])
    }

    fn of_datatype(&mut self, operator: DataOperator, args: &[TermId]) -> TermId {
        self.builtin(Builtin::Data(operator.into()), args)
    }
}
