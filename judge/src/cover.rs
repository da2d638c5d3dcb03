//! Whether a finding accounts for a failure that has no key yet, or another. It takes an experiment, or the user's waiver.

use std::collections::BTreeSet;

use crate::feature::Feature;
use crate::key::{Cause, Key, Traits};
use crate::symptom::{Kind, Symptom};
use crate::trial::{Conditions, Failure, Lab, Process};

/// How much may be taken on trust from a finding.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    /// It is accepted, so whatever it covers is never seen.
    Least,
    /// It fails the run already.
    Part,
    /// Several checks of the same script have been minimised to it.
    Operators,
}

/// What the user has given up on.
pub struct Waiver<'a> {
    /// Those of the finding that has it.
    pub traits: Traits<'a>,
    /// Options and private operators.
    pub words: &'a [String],
    pub messages: &'a [String],
    /// On a build where the finding's case fails an assertion instead, how the signatures start that the waiver of a cure covers.
    pub file: Option<&'a str>,
}

/// Whether experiments show that `failure` is the bug with these `traits`.
pub fn is_case_of<F: Failure>(
    failure: &F,
    traits: &Traits<'_>,
    trust: Trust,
    lab: &mut impl Lab<F>,
) -> bool {
    let (symptom, key) = (failure.symptom(), Key::of(traits));
    if (symptom.kind.class(), &symptom.signature) != (key.kind, &key.signature) {
        return false;
    }
    let operators = match key.cause {
        Cause::Place => return true,
        Cause::Case(_) => return false,
        _ if !key.settings.iter().all(|setting| failure.settings().contains(setting)) => {
            return false;
        }
        _ if trust == Trust::Operators => traits.operators(),
        _ if let Some(pattern) = traits.pattern => {
            let settings = traits.features.iter().filter_map(Feature::setting).map(str::to_owned);
            return lab.shows(failure, pattern, &Vec::from_iter(settings));
        }
        Cause::Part { marks, .. }
            if trust >= Trust::Part && marks.len() + key.settings.len() > 0 =>
        {
            marks.into_iter().filter(Feature::is_private).collect()
        }
        // Minimising would only lead to the same key.
        Cause::Operators(operators) if is_just_that_operation(failure, &operators) => operators,
        // Sharing operators is little evidence, unless a cure, a printer or the baseline tells where the fault is.
        _ if traits.operators().is_empty()
            || traits.cures.is_empty()
                && !matches!(key.kind, Kind::RoundTrip | Kind::Regression) =>
        {
            return false;
        }
        _ => traits.operators(),
    };
    let without = |gone: Feature| failure.without(&|own| own.family() == gone.family());
    let Some(lacking) = operators.into_iter().map(without).collect::<Option<Vec<_>>>() else {
        return false;
    };
    traits.cures.iter().all(|cure| is_cured_by(failure, cure, lab))
        && key.settings.iter().all(|setting| needs(failure, setting, lab))
        && lacking.iter().all(|variant| is_sound(variant, lab))
}

/// Whether `operators` are one operation on floats or numbers, and `failure` has nothing but that, and bounds on its operands.
fn is_just_that_operation<F: Failure>(failure: &F, operators: &BTreeSet<Feature>) -> bool {
    let is_other = |own: &Feature| !own.only_bounds() && !operators.contains(own);
    operators.len() == 1
        && operators.iter().all(Feature::is_builtin)
        && failure.without(&is_other).is_none()
}

impl Waiver<'_> {
    /// Whether it covers a minimised failure, on which the solver wrote `message`.
    pub fn covers(&self, other: &Traits<'_>, message: &str) -> bool {
        let is_needed = |word: &String| {
            other
                .features
                .iter()
                .any(|feature| feature.plain() == Feature::from(word.clone()).plain())
                || other.cures.contains(word) && self.cure_covers(other.kind, other.signature)
        };
        // A case that is not minimised has much that it does not need.
        self.covers_message(other.signature, message)
            || other.whole_case.is_none() && self.words.iter().any(is_needed)
    }

    /// The same for any failure, by experiment.
    pub fn covers_failure<F: Failure>(&self, failure: &F, lab: &mut impl Lab<F>) -> bool {
        let Symptom { kind, signature, message, .. } = failure.symptom();
        let is_needed = |word: &String| match failure.settings().contains(word) {
            true => needs(failure, word, lab),
            false => {
                self.traits.cures.contains(word)
                    && self.cure_covers(*kind, signature)
                    && is_cured_by(failure, word, lab)
            }
        };
        self.covers_message(signature, message) || self.words.iter().any(is_needed)
    }

    fn covers_message(&self, signature: &str, message: &str) -> bool {
        self.messages.iter().any(|waived| signature.contains(waived) || message.contains(waived))
    }

    /// Whoever waives the hangs that an option cures has not waived every crash.
    fn cure_covers(&self, kind: Kind, signature: &str) -> bool {
        self.traits.kind.class() == kind.class()
            && self.file.is_none_or(|file| signature.starts_with(file))
    }
}

fn needs<F: Failure>(failure: &F, setting: &str, lab: &mut impl Lab<F>) -> bool {
    let others = failure.settings().into_iter().filter(|other| other != setting);
    is_sound(&failure.under(&Vec::from_iter(others)), lab)
}

fn is_cured_by<F: Failure>(failure: &F, cure: &str, lab: &mut impl Lab<F>) -> bool {
    is_sound(&failure.under(&[failure.settings(), vec![cure.into()]].concat()), lab)
}

fn is_sound<F: Failure>(variant: &F, lab: &mut impl Lab<F>) -> bool {
    let conditions = Conditions::quick(variant.symptom().kind, lab.timeout(), Process::Reused);
    lab.retry(variant, conditions).is_sound()
}
