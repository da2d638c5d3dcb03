//! A finding's rank: the level that its case takes, and the harm that it does.

use kqfuzz_judge::feature::Feature;
use kqfuzz_judge::rank::{Harm, Level, Rank};
use kqfuzz_judge::symptom::Kind;
use kquery::Verdict;

use super::finding::Finding;
use crate::solver::{Catalogue, Spec, set_option};

/// A script's features leave these out, since they only let the script say what it says.
const EXPERT_THEORIES: [&str; 2] = ["arrays-exp=true", "fp-exp=true"];

impl Finding {
    /// The least level among its cases, and the harm of its own.
    pub fn rank(&self) -> Rank {
        let level = |case: &Finding| case.level.unwrap_or_else(|| case.level_by_record());
        Rank {
            level: self.duplicates.iter().map(level).fold(level(self), Level::min),
            harm: self.harm.unwrap_or_else(|| self.harm_by_record()),
        }
    }

    /// `catalogue` is the suspect's. It takes a process, and most findings need none.
    pub(super) fn level_by<'a>(&self, catalogue: impl FnOnce() -> &'a Catalogue) -> Level {
        let features = self.traits().features;
        let is_internal = |feature: &Feature| match feature {
            Feature::Operator(operator, spelling) => {
                operator.is_internal() || spelling.ends_with("_i")
            }
            _ => false,
        };
        let mut settings =
            Vec::from_iter(features.iter().filter_map(Feature::setting).map(String::from));
        let is_set = |setting: &&str| self.texts.minimal_smt2.contains(&set_option(setting));
        settings.extend(EXPERT_THEORIES.into_iter().filter(is_set).map(String::from));
        match &settings[..] {
            _ if self.suspect.is_none() => Level::None,
            _ if features.iter().any(is_internal) => Level::Experimental,
            [] => Level::None,
            settings => catalogue().level_of_all(settings),
        }
    }

    fn level_by_record(&self) -> Level {
        let catalogue = Catalogue::by_name(&match self.suspect.as_deref().map(str::parse) {
            Some(Ok(Spec::Kleaver(_))) => "klee".into(),
            Some(Ok(spec)) => spec.family(),
            _ => self.suspect.clone().unwrap_or_default(),
        });
        self.level_by(|| &catalogue)
    }

    /// A record of an earlier release has the wrong verdict only in its story.
    fn harm_by_record(&self) -> Harm {
        match self.story.actual.as_str() {
            "unsat" | "VALID (unsat)" => Harm::of(self.symptom_kind(), Some(Verdict::Valid)),
            "sat" | "INVALID (sat)" => Harm::of(Kind::Verdict, Some(Verdict::Invalid)),
            _ => Harm::of(self.symptom_kind(), None),
        }
    }
}
