//! Many queries on their way through the simplifier alone. A user's own gets them all in one process.

use std::ops::Range;
use std::sync::Arc;

use kqfuzz_generators::{Case, Profile, c};
use kquery::{Inputs, Query};

use crate::input::Semantics;
use crate::oracle::{
    Failure, Oracle, Solvers, Subjects, Tally, examine_command, examine_simplifier,
    examine_simplifier_by_steps,
};
use crate::triage::Origin;

const TERMS: usize = 12;
/// Beside so many queries of small terms comes one left side of a rule.
const LEFT_SIDE_PERIOD: u64 = 3;
/// How many cases go to the simplifier at once, where it is all that is tested. A prime gives each shard some.
const TOGETHER: u64 = 127;
/// So many of those are of the other families in the profile `mixed`. Each takes as long as several of small terms.
const OF_OTHER_FAMILIES: u64 = 7;
/// How many queries of small terms come with each case, where the solvers are tested too.
const BESIDE_A_CASE: u64 = 12;

/// Which queries a campaign gives to the simplifier alone.
#[derive(Clone)]
pub struct Schedule {
    source: Arc<c::Source>,
    seed: u64,
    semantics: Semantics,
    share: Share,
}

#[derive(Clone, Copy)]
enum Share {
    /// They come beside the cases of the other oracles.
    Beside,
    /// They are the cases, and so many of each batch are those of the profile.
    Alone { of_profile: u64 },
}

#[derive(Default)]
pub struct Simplifications {
    /// Those of a file, or of the campaign's profile.
    pub cases: Vec<(Case, Origin)>,
    /// The numbers of queries of small terms, which are made on the thread that examines them.
    small: Option<(Schedule, Range<u64>)>,
}

impl Schedule {
    /// `None` unless the user has named the simplifier, or changed it.
    pub fn of(
        subjects: &Subjects,
        profile: Profile,
        source: c::Source,
        (seed, semantics): (u64, Semantics),
    ) -> Option<Self> {
        let is_own = subjects.command.is_some() || subjects.rules.is_some();
        let share = match profile {
            _ if !subjects.oracles.named().eq([Oracle::Simplifier]) => {
                (is_own && subjects.oracles.has(Oracle::Simplifier)).then_some(Share::Beside)?
            }
            Profile::C => Share::Alone { of_profile: 0 },
            Profile::Mixed => Share::Alone { of_profile: OF_OTHER_FAMILIES },
            _ => Share::Alone { of_profile: TOGETHER },
        };
        let source =
            if subjects.command.is_some() { source } else { source.aimed_at(&subjects.simplifier) };
        Some(Self { source: source.into(), seed, semantics, share })
    }

    pub fn is_alone(&self) -> bool {
        matches!(self.share, Share::Alone { .. })
    }

    /// Those at the first of the indices that are `left`. `case` makes one of the profile.
    pub fn at(
        self,
        left: Range<u64>,
        mut case: impl FnMut(u64) -> Case,
    ) -> Option<Simplifications> {
        let Share::Alone { of_profile } = self.share else {
            let first = left.start * BESIDE_A_CASE;
            return Some(Simplifications {
                cases: Vec::new(),
                small: Some((self, first..first + BESIDE_A_CASE)),
            });
        };
        left.start.is_multiple_of(TOGETHER).then_some(())?;
        let (number, count) = (left.start / TOGETHER, TOGETHER.min(left.end - left.start));
        let others = count * of_profile / TOGETHER;
        let placed = |index: u64| {
            let case = case(index);
            let origin = Origin::of_case(&case, self.seed, index);
            (case, origin)
        };
        let cases = (number * of_profile..).take(others as usize).map(placed).collect();
        let first = number * (TOGETHER - of_profile);
        Some(Simplifications { cases, small: Some((self, first..first + count - others)) })
    }

    /// The queries of small terms, and those of left sides.
    fn cases(&self, numbers: &Range<u64>) -> [Vec<(Case, Origin)>; 2] {
        let Self { source, seed, semantics, .. } = self;
        let case = |noun: &str, number: u64, query: Query| {
            let origin = Origin { place: format!("{noun} {number} of seed {seed}"), program: None };
            (Case::new(semantics.spell_out(query), Inputs::default()), origin)
        };
        let small = numbers
            .clone()
            .map(|number| case("small query", number, source.query((*seed, number), TERMS)));
        let left_sides = numbers.clone().filter(|number| number.is_multiple_of(LEFT_SIDE_PERIOD));
        let left_sides = left_sides.filter_map(|number| {
            Some(case("left side", number, source.left_side((!seed, number))?))
        });
        [small.collect(), left_sides.collect()]
    }
}

impl Simplifications {
    pub fn examine(&self, solvers: &mut Solvers, tally: &mut Tally) -> Vec<(Failure, Origin)> {
        let [small, left_sides] = self
            .small
            .as_ref()
            .map(|(schedule, numbers)| schedule.cases(numbers))
            .unwrap_or_default();
        let counted = Vec::from_iter(self.cases.iter().chain(&small));
        let (panel, mut failures) = (&mut solvers.panel(), Vec::new());
        let tested = if panel.subjects.command.is_some() {
            let cases =
                Vec::from_iter(counted.iter().map(|(case, origin)| (case, origin.place.as_str())));
            let (found, tried) = examine_command(&cases, panel, tally);
            let found = found.into_iter();
            failures.extend(found.map(|(position, failure)| (failure, &counted[position].1)));
            tried
        } else {
            let simplifier = &panel.subjects.simplifier;
            for (position, (case, origin)) in counted.iter().copied().chain(&left_sides).enumerate()
            {
                let found = match position < self.cases.len() {
                    true => examine_simplifier(case, panel, tally),
                    false => examine_simplifier_by_steps(
                        case,
                        |query| simplifier.trace(query),
                        panel,
                        tally,
                    ),
                };
                failures.extend(found.into_iter().map(|failure| (failure, origin)));
            }
            counted.len()
        };
        if self.small.as_ref().is_some_and(|(schedule, _)| schedule.is_alone()) {
            counted.iter().take(tested).for_each(|(case, _)| tally.count_terms(&case.query));
        }
        failures.into_iter().map(|(failure, origin)| (failure.into(), origin.clone())).collect()
    }
}
