//! Verifies one rule: on all inputs at small widths, and by the solvers' proofs at large ones.

use std::collections::BTreeSet;
use std::time::Duration;

use kqfuzz_generators::sample_inputs;
use kqfuzz_judge::search::{confirmed, for_each_input};
use kquery::{Inputs, Instance, Query, Rule};

use crate::oracle::Subjects;
use crate::solver::{Answer, Solver};

const SMALL_WIDTHS: [u32; 5] = [1, 2, 3, 4, 5];
const LARGE_WIDTHS: [u32; 4] = [8, 32, 64, 67];
/// How many of a large width's combinations of offsets and inner widths go to the solvers.
const PROVED_INSTANCES: usize = 6;
const SAMPLES: u64 = 8;

pub enum Outcome {
    /// With the story of a counterexample.
    Wrong(String),
    /// It is ill typed, or its conditions cannot hold, at every width that was tried.
    NeverApplies,
    Holds(Coverage),
}

#[derive(Default)]
pub struct Coverage {
    /// The widths at which every instance was tried on every input.
    pub exhausted: Vec<u32>,
    /// By solver: the widths at which it proved the rule.
    pub proved: Vec<Vec<u32>>,
    /// By solver: the widths at which it gave no proof, and what it said instead.
    pub open: Vec<Vec<(u32, Answer)>>,
    /// Whether the solvers got only some of the offsets and inner widths.
    pub is_sampled: bool,
}

impl Coverage {
    pub fn shows_anything(&self) -> bool {
        !self.exhausted.is_empty() || self.proved.iter().any(|widths| !widths.is_empty())
    }
}

pub struct Verifier {
    solvers: Vec<Solver>,
    timeout: Duration,
    is_quick: bool,
    /// Whether the conditions of the rule at hand have been seen to hold.
    applies: bool,
}

impl Verifier {
    pub fn new(subjects: &Subjects, is_quick: bool) -> Self {
        let solvers = subjects.solvers.iter().cloned().map(Solver::new).collect();
        Self { solvers, timeout: subjects.timeout, is_quick, applies: false }
    }

    pub fn verify(&mut self, rule: &Rule) -> Outcome {
        self.applies = false;
        match self.cover(rule) {
            Err(counterexample) => Outcome::Wrong(counterexample),
            Ok(coverage) if self.applies => Outcome::Holds(coverage),
            Ok(_) => Outcome::NeverApplies,
        }
    }

    fn cover(&mut self, rule: &Rule) -> Result<Coverage, String> {
        let solvers = self.solvers.len();
        let mut coverage = Coverage {
            proved: vec![Vec::new(); solvers],
            open: vec![Vec::new(); solvers],
            ..Coverage::default()
        };
        let (small, large) = if self.is_quick {
            (&SMALL_WIDTHS[..4], &LARGE_WIDTHS[..1])
        } else {
            (&SMALL_WIDTHS[..], &LARGE_WIDTHS[..])
        };
        let mut for_solvers = BTreeSet::from_iter(large.iter().copied());
        for_solvers
            .extend(rule.stated_numbers().into_iter().filter(|&width| width > small.len() as u32));
        for &width in small {
            let instances = rule.instances(width);
            let results: Vec<bool> = instances
                .iter()
                .map(|instance| self.exhaust(instance))
                .collect::<Result<_, _>>()?;
            coverage
                .exhausted
                .extend((!results.is_empty() && !results.contains(&false)).then_some(width));
        }
        for width in for_solvers {
            let instances = rule.instances(width);
            instances.iter().try_for_each(|instance| self.sample(instance))?;
            coverage.is_sampled |= instances.len() > 1;
            let step = instances.len().div_ceil(PROVED_INSTANCES).max(1);
            for solver in (0..solvers).filter(|_| !instances.is_empty()) {
                let mut answers = instances
                    .iter()
                    .rev()
                    .step_by(step)
                    .map(|instance| self.prove(solver, instance));
                match answers.find(|answer| !matches!(answer, Ok(Answer::Valid))).transpose()? {
                    None => coverage.proved[solver].push(width),
                    Some(answer) => coverage.open[solver].push((width, answer)),
                }
            }
        }
        Ok(coverage)
    }

    /// Whether all inputs could be tried.
    fn exhaust(&mut self, instance: &Instance) -> Result<bool, String> {
        let mut found = None;
        let tried =
            for_each_input(&instance.query, if self.is_quick { 12 } else { 16 }, |evaluation| {
                self.applies |= evaluation.satisfies_constraints();
                found =
                    evaluation.is_counterexample().then(|| story(instance, evaluation.inputs()));
                found.is_none()
            });
        found.map_or(Ok(tried.is_some()), Err)
    }

    fn sample(&mut self, instance: &Instance) -> Result<(), String> {
        (0..SAMPLES).try_for_each(|seed| {
            let evaluation = instance.query.evaluate(&sample_inputs(&instance.query, seed));
            self.applies |= evaluation.satisfies_constraints();
            if evaluation.is_counterexample() {
                Err(story(instance, evaluation.inputs()))
            } else {
                Ok(())
            }
        })
    }

    /// A solver's objection refutes the rule only if the evaluator confirms it.
    fn prove(&mut self, solver: usize, instance: &Instance) -> Result<Answer, String> {
        let mut ask = |query: &Query| self.solvers[solver].answer(query, self.timeout);
        if !self.applies {
            self.applies = !matches!(
                ask(&instance.query.edit(|dag, parts| parts.goal = dag.constant(false))),
                Answer::Valid
            );
        }
        let answer = ask(&instance.query);
        match &answer {
            Answer::Invalid(Some(model))
                if let Some(inputs) = confirmed(&instance.query, &model.inputs) =>
            {
                Err(story(instance, &inputs))
            }
            _ => Ok(answer),
        }
    }
}

fn story(instance: &Instance, inputs: &Inputs) -> String {
    let (query, evaluation) = (&instance.query, instance.query.evaluate(inputs));
    let mut given: Vec<String> =
        instance.integers.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    for (_, array) in query.arrays() {
        let cells = inputs.cells().filter(|(name, ..)| *name == array.name());
        given.extend(cells.map(|(name, index, value)| match array.size() {
            1 => format!("{name} = (w{} {value})", array.range()),
            _ => format!("{name}[{index}] = (w{} {value})", array.range()),
        }));
    }
    let [left, right] = [0, 1].map(|side| evaluation.value(query.parts().values[side]));
    format!("with {}, the left side is {left:?} and the right side {right:?}", given.join(", "))
}
