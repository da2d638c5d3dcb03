//! Keeps a case within a `Config`. The swarm has chosen from that already, so this mends only what
//! operators bring about among themselves, such as a wide `Concat`, and what planting has added.

use kquery::{Array, Dag, Id, Op, Parts, Query, Shape, Term, Verdict};
use rustc_hash::FxHashSet;

use crate::builder::QueryBuilder;
use crate::editing::{is_operator, resized, unused_names};
use crate::{Case, Config, sample_inputs};

impl QueryBuilder<'_, '_> {
    /// Done before planting, this leaves most planted answers standing.
    pub fn restrict(&mut self, subjects: &mut [Id], config: &Config) {
        let stand_ins = stand_ins(&mut self.dag, config);
        for id in subjects.iter_mut().chain(&mut self.made).chain(&mut self.variables) {
            *id = stand_ins[id.index()];
        }
    }
}

/// `case`, or one like it that `config` admits. A planted answer stays if it still holds.
pub fn restricted(case: Case, config: &Config, seed: u64) -> Case {
    if config.admits(&case.query) {
        return case;
    }
    let query = case.query.edit(|dag, parts| {
        // Without a comparison to stand in for theirs, the operands of the conditions would be lost.
        if !config.operators.iter().any(|op| op.shape() == Shape::Comparison) {
            let below = dag.reachable(parts.constraints.iter().copied().chain([parts.goal]));
            let compared = below
                .into_iter()
                .filter(|&id| dag.op(id).is_some_and(|op| op.shape() == Shape::Comparison));
            let operands = compared.flat_map(|id| dag.args(id)).copied();
            parts.values.extend(operands.filter(|&id| is_operator(dag, id)));
        }
        let stand_ins = stand_ins(dag, config);
        *parts = parts.map(|id| stand_ins[id.index()]);
        parts.arrays.retain(|&id| dag.array(id).is_some_and(|array| config.has_array(array)));
    });
    let query = cut_to(&query, config.size);

    let mut inputs = sample_inputs(&query, seed);
    case.inputs
        .cells()
        .for_each(|(array, index, value)| inputs.set(array, index.clone(), value.clone()));
    let claim = |query: &Query| {
        Query::new(query.dag(), &Parts::new(query.parts().constraints.clone(), query.parts().goal))
    };
    let evaluation = query.evaluate(&inputs);
    let planted = match case.planted {
        Some(Verdict::Valid) if claim(&query) == claim(&case.query) => case.planted,
        _ => evaluation.is_counterexample().then_some(Verdict::Invalid),
    };
    let inputs = evaluation.inputs().clone();
    Case { planted, ..Case::new(query, inputs) }
}

/// The first `size` operators of `query`, from the goal down. Variables take the place of the others.
fn cut_to(query: &Query, size: usize) -> Query {
    let (source, parts) = (query.dag(), query.parts());
    let mut kept = FxHashSet::default();
    for root in [parts.goal].into_iter().chain(parts.expressions()) {
        let operators =
            source.reachable([root]).into_iter().rev().filter(|&id| is_operator(source, id));
        for id in operators {
            kept.extend((kept.len() < size).then_some(id));
        }
    }
    let is_cut = |id: Id| is_operator(source, id) && !kept.contains(&id);
    query.edit(|dag, parts| {
        parts.constraints.retain(|&id| !is_cut(id));
        parts.values.retain(|&id| !is_cut(id));
        let mut rebuilt: Vec<Id> = Vec::new();
        for id in source.ids() {
            let args = Vec::from_iter(source.args(id).iter().map(|arg| rebuilt[arg.index()]));
            rebuilt.push(match is_cut(id) {
                true => source.root(id).unwrap_or_else(|| new_variable(dag, source.width(id))),
                false => dag.with_args(id, &args),
            });
        }
        *parts = parts.map(|id| rebuilt[id.index()]);
    })
}

/// By term: itself if `config` admits it, or else a like one of the nearest width.
fn stand_ins(dag: &mut Dag, config: &Config) -> Vec<Id> {
    let mut stand_ins: Vec<Id> = Vec::new();
    for id in dag.ids() {
        let args = Vec::from_iter(dag.args(id).iter().map(|arg| stand_ins[arg.index()]));
        let width = config.nearest_width(dag.width(id));
        stand_ins.push(match dag.term(id) {
            Term::Const(_) => fitted(dag, id, width, config),
            Term::Array(array) => {
                let domain = config.nearest_width(array.domain());
                let is_kept = (domain, width) == (array.domain(), array.range());
                let like = (!is_kept).then(|| redeclared(array, new_name(dag), domain, width));
                like.map_or(id, |like| dag.declare(like))
            }
            _ if dag.is_variable(id) && dag.width(id) == width => id,
            _ if dag.is_variable(id) => new_variable(dag, width),
            Term::App(op, _) => application(dag, id, op, &args, config),
        });
    }
    stand_ins
}

fn redeclared(array: &Array, name: String, domain: u32, range: u32) -> Array {
    array.like(name, domain, range, array.size().min(1 << domain.min(32)))
}

/// The stand-in for the term `id`, on those of its operands.
fn application(dag: &mut Dag, id: Id, op: Op, args: &[Id], config: &Config) -> Id {
    let (width, last) = (config.nearest_width(dag.width(id)), args[args.len() - 1]);
    let of_shape = |shape: Shape| {
        let like = Vec::from_iter(
            config.operators.iter().filter(|&&op| op.shape() == shape && config.has(op)),
        );
        Some(*like[id.index().checked_rem(like.len())?])
    };
    match (op.shape(), config.has(op).then_some(op).or_else(|| of_shape(op.shape()))) {
        (Shape::Extract, Some(_)) => {
            dag.extract(width, dag.offset(id).min(dag.width(last) - width), last)
        }
        (Shape::Extension, Some(op)) => dag.extend(op, width, last),
        (Shape::Concat, Some(op)) => {
            let mut splits = [dag.width(last), width / 2, 1].into_iter();
            let fits =
                |&low: &u32| config.has_width(low) && config.has_width(width.saturating_sub(low));
            let Some(low) = splits.find(fits) else { return fitted(dag, last, width, config) };
            let halves =
                [fitted(dag, args[0], width - low, config), fitted(dag, last, low, config)];
            dag.apply(op, &halves)
        }
        (_, Some(op)) => dag.apply(op, args),
        (Shape::Select, None) if let Some(op) = of_shape(Shape::Binary) => {
            dag.apply(op, &args[1..])
        }
        (Shape::Read, None) => new_variable(dag, width),
        (Shape::Write, None) => last,
        (_, None) => fitted(dag, last, width, config),
    }
}

/// `term` with `width` bits, or a new variable if no operator can give it those.
fn fitted(dag: &mut Dag, term: Id, width: u32, config: &Config) -> Id {
    resized(dag, term, width, |op| config.has(op)).unwrap_or_else(|| new_variable(dag, width))
}

fn new_variable(dag: &mut Dag, width: u32) -> Id {
    dag.variable(new_name(dag), width)
}

fn new_name(dag: &Dag) -> String {
    unused_names(dag, 'v', dag.ids().len()).next().expect("there are more numbers than arrays")
}
