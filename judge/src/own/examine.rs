//! The oracles for a tool: our evaluator judges its evaluator, and that judges its simplifier.

use std::borrow::Cow;

use fastrand::Rng;
use kquery::Bv;
use kquery::script::{Model, TermId, Terms};

use super::abilities::Abilities;
use super::fault::Objection;
use super::report::Counts;
use super::samples::{Sample, Subject};
use super::solving;
use super::tool::{Assignment, Input, Tool};
use super::translation::Translation;
use crate::panics;
use crate::symptom::{Blame, Kind, Story, Symptom};

/// An evaluator goes wrong on an operator, which many terms have. A rewrite may fire on one term, and be wrong on one input.
const FEW_INPUTS: usize = 2;
const SEVERAL_INPUTS: usize = 12;
const MANY_INPUTS: usize = 64;

/// Which inputs a term gets.
#[derive(Clone, Copy)]
pub enum Inputs<'a> {
    /// Several if `simplify` changes it, and else few.
    AsNeeded,
    Several,
    Many,
    Only(&'a Model),
    /// These, and then many.
    First(&'a Model),
}

/// What is wrong on one term.
pub struct Slip {
    pub root: TermId,
    pub model: Model,
    pub objection: Objection,
}

/// Gives the terms of one store to one instance of the tool.
pub struct Examiner<'a, T: Tool> {
    terms: &'a Terms,
    /// With the conditions that its solver has got.
    extended: Cow<'a, Terms>,
    abilities: &'a Abilities,
    translation: Option<Translation<'a, T>>,
    random: Rng,
    pub counts: Counts,
}

/// A term as the tool has it.
pub struct Made<Term> {
    pub term: Term,
    /// If that is another term.
    pub simplified: Option<Term>,
    pub inputs: Vec<Input<Term>>,
}

impl<'a, T: Tool> Examiner<'a, T> {
    pub fn new(terms: &'a Terms, abilities: &'a Abilities, seed: u64) -> Self {
        let (extended, random) = (Cow::Borrowed(terms), Rng::with_seed(seed));
        Self { terms, extended, abilities, translation: None, random, counts: Counts::default() }
    }

    pub fn examine(&mut self, root: TermId, inputs: Inputs<'_>) -> Option<Slip> {
        let (subject, mut model) = (Subject::new(self.terms, root), Model::new());
        let objection = self.objection(root, &subject, inputs, &mut model).err()?;
        if objection.symptom.kind == Kind::Crash {
            // The tool may be in any state, so dropping it may panic too.
            let _ = panics::catch(|| self.translation = None);
        }
        Some(Slip { root, model, objection })
    }

    /// `model` gets the inputs that the objection is about.
    fn objection(
        &mut self,
        root: TermId,
        subject: &Subject<'_>,
        inputs: Inputs<'_>,
        model: &mut Model,
    ) -> Result<(), Objection> {
        let (terms, abilities) = (self.terms, self.abilities);
        let made = call("apply", || {
            let translation = self.translation.get_or_insert_with(|| Translation::new(abilities));
            let term = translation.term(terms, root)?;
            let inputs = subject.variables.iter().map(|&id| translation.input(terms, id));
            Some(Made { term, simplified: None, inputs: inputs.collect::<Option<_>>()? })
        })?;
        let (Some(mut made), Some(translation)) = (made, &mut self.translation) else {
            self.counts.declined += 1;
            return Ok(());
        };
        self.counts.cases += 1;
        made.simplified = call("simplify", || {
            translation.tool.simplify(&made.term).filter(|other| *other != made.term)
        })?;
        self.counts.simplified += u64::from(made.simplified.is_some());

        let samples = match inputs {
            Inputs::AsNeeded if made.simplified.is_none() => {
                subject.samples(FEW_INPUTS, &mut self.random)
            }
            Inputs::AsNeeded | Inputs::Several => subject.samples(SEVERAL_INPUTS, &mut self.random),
            Inputs::Many => subject.samples(MANY_INPUTS, &mut self.random),
            Inputs::Only(given) => Vec::from_iter(subject.at(given)),
            Inputs::First(given) => subject
                .at(given)
                .into_iter()
                .chain(subject.samples(MANY_INPUTS, &mut self.random))
                .collect(),
        };
        let mut has_value = false;
        for (number, sample) in samples.iter().enumerate().filter(|_| abilities.evaluates) {
            let is_due = number < FEW_INPUTS || !matches!(inputs, Inputs::AsNeeded);
            match compare(&mut translation.tool, &made, sample, is_due) {
                Ok(is_compared) => has_value |= is_compared,
                // Lanes only look for inputs.
                Err(_)
                    if subject
                        .at(&subject.model(&sample.inputs))
                        .is_none_or(|right| right.value != sample.value) => {}
                Err(objection) => {
                    *model = subject.model(&sample.inputs);
                    return Err(objection);
                }
            }
        }
        self.counts.evaluated += u64::from(has_value);
        if abilities.solves && !subject.has_floats() {
            *model = subject.model(&samples[0].inputs);
            let mut hearing =
                solving::Hearings { terms: self.extended.to_mut(), translation, subject, root };
            self.counts.solved += u64::from(hearing.all(&made, model, !abilities.evaluates)?);
        }
        Ok(())
    }
}

/// Whether the tool has a value for the sample. Unless it `is_due`, a term is not evaluated where its simplified form is right.
fn compare<T: Tool>(
    tool: &mut T,
    made: &Made<T::Term>,
    sample: &Sample,
    is_due: bool,
) -> Result<bool, Objection> {
    let inputs = Assignment { inputs: &made.inputs, values: &sample.inputs };
    let mut evaluate = |term: &T::Term| call("evaluate", || tool.evaluate(term, &inputs));
    let simplified = made.simplified.as_ref().map(&mut evaluate);
    let is_right = matches!(&simplified, Some(Ok(Some(value))) if sample.has_value(value));
    if is_right && !is_due {
        return Ok(true);
    }
    let story = |actual: Option<Bv>, evidence: String| {
        Story::new(shown(&sample.value), actual.as_ref().map_or("no value".into(), shown), evidence)
    };
    match evaluate(&made.term)? {
        None => return Ok(false),
        Some(value) if sample.has_value(&value) => {}
        wrong => return Err(Objection::new(Kind::Pinned, "evaluate", story(wrong, String::new()))),
    }
    let (Some(actual), Some(result), false) = (simplified.transpose()?, &made.simplified, is_right)
    else {
        return Ok(true);
    };
    let text = panics::catch(|| tool.show(result)).ok().flatten();
    let text = text.map(|text| format!(": {text}")).unwrap_or_default();
    let evidence = format!("`evaluate` is right on the term, and not on its simplified form{text}");
    Err(Objection::new(Kind::Simplifier, "simplify", story(actual, evidence)))
}

/// Runs the tool's `method`. A panic is told from others by its place.
pub fn call<R>(method: &str, work: impl FnOnce() -> R) -> Result<R, Objection> {
    panics::catch(work).map_err(|panic| {
        let (place, message) = panic.split_once('\n').unwrap_or((&panic, ""));
        let signature = place.trim_end_matches(':').into();
        Objection {
            symptom: Symptom {
                signature,
                is_located: true,
                ..Symptom::new(Kind::Crash, Blame::Suspect)
            },
            story: Story::new("no panic", format!("a panic in `{method}`"), message).into(),
        }
    })
}

pub fn shown(value: &Bv) -> String {
    let plural = if value.width() == 1 { "" } else { "s" };
    format!("{:#x} ({} bit{plural})", value.unsigned(), value.width())
}
