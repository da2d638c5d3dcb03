//! The experiments that lead from a failure to the key of its bug. Each has a new instance of the tool.

use std::marker::PhantomData;
use std::sync::Arc;

use kqfuzz_generators::scripts::{Batch, ScriptCase};
use kquery::script::{Model, TermId, Terms};

use super::abilities::Abilities;
use super::examine::{Examiner, Inputs, Slip};
use super::fault::{Fault, Objection};
use super::progress::Watch;
use super::shape::Example;
use super::tool::Tool;
use crate::key::Key;
use crate::symptom::Kind;

/// A solver gets one input at a try.
const BARE_TRIES: usize = 8;

pub struct Trials<T> {
    pub abilities: Abilities,
    pub watch: Watch,
    tool: PhantomData<T>,
}

/// A minimal fault in its most general form.
pub struct Bug {
    pub fault: Fault<ScriptCase>,
    pub key: Key,
    /// The machine word, if any, that it takes a term to exceed.
    pub wider_than: u32,
}

impl<T: Tool> Trials<T> {
    pub fn new(abilities: Abilities, watch: Watch) -> Self {
        Self { abilities, watch, tool: PhantomData }
    }

    /// The first on the terms of `case`.
    pub fn fault(&self, case: &ScriptCase) -> Option<Fault<ScriptCase>> {
        let batch = Arc::new(Batch::of(&case.script));
        let mut examiner = Examiner::<T>::new(&batch.terms, &self.abilities, 0);
        let Slip { model, objection, .. } = batch.roots.iter().find_map(|&root| {
            self.watch.note(&batch, root);
            examiner.examine(root, Inputs::First(&case.model))
        })?;
        Some(Fault { case: ScriptCase { model, ..case.clone() }, objection })
    }

    /// `None` if it does not fail without earlier terms.
    pub fn generalised(&self, mut example: Example, objection: &Objection) -> Option<Example> {
        let fails = |terms: &Terms, root: TermId, model: &Model| {
            let slip =
                Examiner::<T>::new(terms, &self.abilities, 0).examine(root, Inputs::Only(model));
            slip.is_some_and(|slip| objection.recurs_as(&slip.objection))
        };
        fails(&example.terms, example.root, &example.model).then(|| {
            example.generalise(fails);
            example
        })
    }

    pub fn bug(&self, fault: Fault<ScriptCase>) -> Bug {
        let minimal = fault.minimal(|case| self.fault(case));
        if let Some(of_evaluator) = self.wrong_judge(&minimal) {
            return self.bug(of_evaluator);
        }
        let general = self.most_general(&minimal);
        let example = general.as_ref().and_then(|general| Example::last_of(&general.case));
        let symptom = &minimal.objection.symptom;
        let of_shape = |shape: String| Key::of_shape(symptom.kind, &symptom.signature, shape);
        let (key, wider_than) = match example {
            _ if symptom.is_located => (Key::of_place(symptom.kind, &symptom.signature), 0),
            Some(example) => (of_shape(example.shape()), example.wider_than()),
            None => (of_shape("a term that it gets right when it has seen no other".into()), 0),
        };
        Bug { fault: general.unwrap_or(minimal), key, wider_than }
    }

    /// A simplifier is not blamed on the word of an evaluator that gets one of the term's operators wrong, on these very values.
    fn wrong_judge(&self, fault: &Fault<ScriptCase>) -> Option<Fault<ScriptCase>> {
        (fault.objection.symptom.kind == Kind::Simplifier).then_some(())?;
        let example = Example::last_of(&fault.case)?;
        example.bare_operators().find_map(|bare| {
            let mut examiner = Examiner::<T>::new(&bare.terms, &self.abilities, 0);
            let Slip { objection, .. } = examiner.examine(bare.root, Inputs::Only(&bare.model))?;
            (objection.symptom.kind == Kind::Pinned).then(|| Fault { case: bare.case(), objection })
        })
    }

    fn most_general(&self, minimal: &Fault<ScriptCase>) -> Option<Fault<ScriptCase>> {
        let objection = &minimal.objection;
        let example = self.generalised(Example::last_of(&minimal.case)?, objection)?;
        let example = self.broken_operator(&example, objection).unwrap_or(example);
        let again = |case: &ScriptCase| {
            self.fault(case).filter(|other| objection.recurs_as(&other.objection))
        };
        // The minimiser puts constants for variables first, and those may keep it from narrowing them.
        let (shape, general) = (example.shape(), again(&example.case())?);
        let has_shape =
            |case: &ScriptCase| Example::last_of(case).is_some_and(|other| other.shape() == shape);
        let narrow = general.minimal(|case| has_shape(case).then(|| self.fault(case))?);
        again(&Example::last_of(&narrow.case)?.case())
    }

    /// An operator of `example` that fails alone, on some other inputs. Then that is taken for the cause.
    fn broken_operator(&self, example: &Example, objection: &Objection) -> Option<Example> {
        example.bare_operators().find_map(|bare| {
            let mut examiner = Examiner::<T>::new(&bare.terms, &self.abilities, 0);
            let slip = (0..BARE_TRIES).find_map(|_| examiner.examine(bare.root, Inputs::Several));
            drop(examiner);
            let slip = slip.filter(|slip| objection.recurs_as(&slip.objection))?;
            Some(Example { model: slip.model, ..bare })
        })
    }
}
