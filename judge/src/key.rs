//! Whether two findings on one solver are one bug: they are if their keys are equal.

use std::collections::BTreeSet;

use kquery::script::Operator;

use crate::feature::{Feature, only_allows, turns_on};
use crate::pattern::Pattern;
use crate::symptom::Kind;

/// What triage has learnt of a failure.
#[derive(Clone)]
pub struct Traits<'a> {
    pub kind: Kind,
    pub signature: &'a str,
    pub is_located: bool,
    /// Those of its minimal case, with its settings.
    pub features: Vec<Feature>,
    pub cures: &'a [String],
    pub pattern: Option<&'a Pattern>,
    /// What stands for its case, if that could not be minimised.
    pub whole_case: Option<String>,
    pub memory: Memory,
}

/// What the solver may have kept from earlier checks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Memory {
    Nothing,
    /// The failure takes several checks.
    EarlierChecks,
    /// The solver has caches, each behind an option.
    Caches,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Key {
    pub kind: Kind,
    pub signature: String,
    pub settings: BTreeSet<String>,
    pub cause: Cause,
}

/// The best evidence comes first.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Cause {
    /// The signature names a rule, or a place in code.
    Place,
    Pattern(Pattern),
    /// The solver's own `simplify` goes wrong on this operator, over those.
    Step {
        operator: Feature,
        over: BTreeSet<Feature>,
    },
    /// A part of the solver that may go wrong under any operator: a cache, an engine that crashes, what a check leaves behind.
    Part {
        marks: BTreeSet<Feature>,
        operators: BTreeSet<Feature>,
    },
    Operators(BTreeSet<Feature>),
    Case(String),
}

impl Key {
    pub fn of(traits: &Traits<'_>) -> Self {
        let Traits { kind, signature, is_located, .. } = *traits;
        let (settings, cause) = match &traits.whole_case {
            _ if is_located => return Self::of_place(kind, signature),
            Some(case) => (BTreeSet::new(), Cause::Case(case.clone())),
            None => (traits.settings(), traits.cause()),
        };
        Self { kind: kind.class(), signature: signature.into(), settings, cause }
    }

    pub fn of_place(kind: Kind, signature: &str) -> Self {
        Self {
            kind: kind.class(),
            signature: signature.into(),
            settings: BTreeSet::new(),
            cause: Cause::Place,
        }
    }

    /// For a tool whose only evidence is the `shape` of its smallest failing term.
    pub fn of_shape(kind: Kind, signature: &str, shape: String) -> Self {
        Self { cause: Cause::Case(shape), ..Self::of_place(kind, signature) }
    }

    /// By its features alone, which is all that some stored findings have.
    pub fn by_features(traits: &Traits<'_>) -> Self {
        Self::of(&Traits { cures: &[], pattern: None, ..traits.clone() })
    }

    /// The key of all faults in its part of the solver. That spares a run dozens of findings on
    /// one broken cache or option, and is too weak to let a known finding cover a failure.
    pub fn broad(&self) -> Self {
        let mut broad = self.clone();
        if let Cause::Part { operators, .. } = &mut broad.cause {
            operators.clear();
        }
        broad
    }
}

impl Traits<'_> {
    /// The settings that tell its bug. Turning one part off may only let a case reach another.
    pub fn settings(&self) -> BTreeSet<String> {
        let all =
            self.features.iter().filter_map(Feature::setting).filter(|&one| !only_allows(one));
        let (on, off): (BTreeSet<_>, _) = all.map(str::to_owned).partition(|one| turns_on(one));
        if on.is_empty() && self.pattern.is_none() && self.cures.is_empty() { off } else { on }
    }

    /// The operators that tell its bug, without those that only hold a case together.
    pub fn operators(&self) -> BTreeSet<Feature> {
        use Operator::*;
        let has_theory = self.features.iter().any(|feature| weight(feature) == THEORY);
        let has_builtin = self.features.iter().any(Feature::is_builtin);
        let is_glue = |feature: &Feature| match feature.operator() {
            Some(Select | Store) => has_theory,
            _ if feature.only_bounds() => has_builtin,
            Some(operator) => matches!(operator, And | Or | Xor | Implies | Ite),
            None => is_command(feature),
        };
        let all = self.features.iter().filter(|feature| feature.setting().is_none());
        let (mut glue, telling): (BTreeSet<_>, BTreeSet<_>) =
            all.map(Feature::plain).partition(is_glue);
        glue.retain(|feature| self.settings().is_empty() || !is_command(feature));
        if telling.is_empty() { glue } else { telling }
    }

    fn cause(&self) -> Cause {
        // A fault that takes an intricate term is in a procedure, which many terms reach, and not in a rule.
        let pattern = self.pattern.filter(|pattern| !pattern.is_intricate());
        let (operators, marks) = (self.operators(), self.marks_of_part());
        match (pattern, marks) {
            (Some(pattern), marks)
                if marks.is_none() || pattern.has_operators() && self.kind != Kind::Crash =>
            {
                Cause::Pattern(pattern.clone())
            }
            (_, Some(marks)) => Cause::Part { marks, operators },
            _ if self.cures.is_empty() => Cause::Operators(operators),
            // The cure tells the pass, and there the other operators only lead to the rarest.
            _ => Cause::Operators(
                operators.iter().map(Feature::family).max_by_key(weight).into_iter().collect(),
            ),
        }
    }

    /// What names the part of the solver, beside its settings, if it is a part that is at fault.
    fn marks_of_part(&self) -> Option<BTreeSet<Feature>> {
        let those = |is_mark: fn(&Feature) -> bool| {
            BTreeSet::from_iter(
                self.features.iter().filter(|&one| is_mark(one)).map(Feature::plain),
            )
        };
        let marks = match self.memory {
            Memory::Caches => self.cures.iter().cloned().map(Feature::Setting).collect(),
            Memory::EarlierChecks => return Some(BTreeSet::new()),
            Memory::Nothing if self.kind == Kind::Crash => those(Feature::is_private),
            Memory::Nothing => return None,
        };
        (!marks.is_empty() || self.settings().iter().any(|setting| turns_on(setting)))
            .then_some(marks)
    }
}

const THEORY: u8 = 8;

/// How much a feature says about a bug. The rarer it is in a minimal case, the more.
fn weight(feature: &Feature) -> u8 {
    use Operator::*;
    match feature {
        Feature::EqualArrays | Feature::ConstantArrays | Feature::Functions => THEORY,
        Feature::Operator(operator, _) => match operator {
            _ if feature.is_private() || operator.divides() => 6,
            Shl | Lshr | Ashr => 5,
            Mul => 4,
            Select | Store => 3,
            Add => 2,
            Ult | Slt => 1,
            _ => 0,
        },
        Feature::Word(_) | Feature::Setting(_) => 7,
    }
}

/// Whether it is only another way to say or ask something.
fn is_command(feature: &Feature) -> bool {
    matches!(feature, Feature::Word(word) if ["let", "push", "pop", "check-sat-assuming", "simplify"].contains(&word.as_str()))
}
