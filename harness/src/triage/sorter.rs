//! Puts each failure under the finding of its bug, which may be a new one.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use kqfuzz_judge::cover::{Trust, is_case_of};
use kqfuzz_judge::feature::Feature;
use kqfuzz_judge::pattern::Pattern;
use kqfuzz_judge::rank::Level;
use kqfuzz_judge::symptom::{Certainty, Kind, Symptom};
use kqfuzz_judge::triage::{Dismissal, RACE_RUNS};
use kqfuzz_judge::trial::{self, Conditions, Failure as _, Lab, Process};

use super::baseline::is_in_baseline;
use super::describe::{Origin, describe};
use super::experiments::{Effort, Experiments, Triaged};
use super::finding::Finding;
use super::groups::{Ground, Group, Groups, Standing};
use super::minimal::triage;
use super::replay::{adopted, reread};
use super::script::{focused, may_have};
use super::spelling::as_query_failure;
use crate::interrupt;
use crate::oracle::{Check, Failure, QueryFailure, Solvers, Subjects, Workload};

/// Of the failures that an experiment puts down to a finding, those at the powers of this are minimised all the same.
/// That tests the experiment, and gives cases to keep with the finding.
const SAMPLING: u64 = 8;
/// Each step in minimising a hang costs a time-out.
const SAMPLING_OF_HANGS: u64 = 64;

type Home = (String, Ground);

pub struct Sorter {
    /// As they were stored.
    pub known: Groups,
    /// The most new findings to make.
    limit: usize,
    groups: Mutex<Groups>,
    /// The known findings whose own cases have been run again, each with the solver.
    reread: Mutex<BTreeSet<(String, Option<String>)>>,
    /// How many failures experiments have put down to each finding, on each ground.
    presumed: Mutex<BTreeMap<Home, u64>>,
    /// The minimal failure of each new finding, by its id.
    minimal: Mutex<BTreeMap<String, Failure>>,
}

/// What sorting a failure needs of the disk.
pub trait Clerk {
    /// A failure must not be lost if the run is killed while it is minimised.
    fn keep_draft(&self, draft: Finding);
    /// Gives a new finding its run, and an id that is not `in_use`.
    fn register(&self, finding: &mut Finding, in_use: &dyn Fn(&str) -> bool);
}

pub enum Fate {
    Counted(String, Ground),
    New(String),
    Dismissed(Dismissal),
    /// Its draft is left.
    Interrupted,
    /// It would be one finding too many.
    NoRoom,
}

impl Sorter {
    pub fn new(known: Groups, limit: usize) -> Self {
        let (groups, (reread, presumed, minimal)) = (Mutex::new(known.clone()), Default::default());
        Self { known, limit, groups, reread, presumed, minimal }
    }

    pub fn groups(&self) -> MutexGuard<'_, Groups> {
        locked(&self.groups)
    }

    pub fn is_full(&self) -> bool {
        self.groups().new_count() >= self.limit
    }

    /// `failure` in the form that experiments take best.
    pub fn prepared(failure: &Failure, solvers: &mut Solvers) -> Failure {
        match failure {
            Failure::Script(script) if !script.symptom.is_located && !script.is_on_record => {
                let is_generated = solvers.subjects.workload == Workload::Generated;
                let as_query = is_generated.then(|| as_query_failure(script, solvers)).flatten();
                as_query.map_or_else(
                    || focused(script, &mut Experiments::on(solvers)).into(),
                    Failure::from,
                )
            }
            _ => failure.clone(),
        }
    }

    /// `original` is the failure as it was seen. `proven` are the findings that several failures of its case have gone to.
    pub fn sort(
        &self,
        [failure, original]: [&Failure; 2],
        origin: &Origin,
        proven: &[String],
        solvers: &mut Solvers,
        clerk: &dyn Clerk,
    ) -> Fate {
        let (symptom, subjects) = (failure.symptom(), solvers.subjects.clone());
        if let Failure::Script(script) = failure
            && script.is_on_record
        {
            return self.sort_record(failure, origin, solvers, clerk);
        }
        self.reread_known(symptom, solvers);
        let trust = |group: &Group| match group.standing {
            _ if proven.contains(&group.finding.id) => Trust::Operators,
            Standing::Known => Trust::Least,
            _ => Trust::Part,
        };
        // A copy, so that other threads need not wait for the experiments.
        let groups = self.groups().clone();
        let described = |triaged: &Triaged| {
            describe(&Triaged { original: original.clone(), ..triaged.clone() }, origin, &subjects)
        };
        let seen = LazyCell::new(|| described(&Triaged::as_seen(failure)));
        let is_old = LazyCell::new(|| {
            let quick = Conditions::quick(symptom.kind, subjects.timeout, Process::New);
            is_in_baseline(&seen, &subjects, 1, quick) == Some(true)
        });
        let presumed = homes(&groups, failure, &trust, solvers)
            .find(|(id, _)| !groups.0[id].is_excused_by_baseline() || *is_old);
        let shows_with_less = |(id, ground): &Home| {
            let level = groups.0[id].finding.rank().level;
            *ground == Ground::SameBug && level > Level::None && seen.rank().level < level
        };
        if let Some((id, ground)) = presumed.clone().filter(|home| {
            subjects.is_settled(symptom)
                || !self.wants_sample(home, symptom.kind) && !shows_with_less(home)
        }) {
            return Fate::Counted(id, ground);
        }

        let has_draft = Mutex::new(presumed.is_some());
        let keep_first = |triaged: &Triaged, least: Certainty| {
            if triaged.failure.symptom().certainty <= least
                && !std::mem::replace(&mut *locked(&has_draft), true)
            {
                clerk.keep_draft(described(triaged));
            }
        };
        keep_first(&Triaged::as_seen(failure), Certainty::Proven);
        // Once it is confirmed, the draft also gets the history that it needs.
        *locked(&has_draft) = presumed.is_some();
        let watch = &|confirmed: &Failure| {
            keep_first(&Triaged::of(confirmed.clone()), Certainty::IfItRecurs)
        };
        let mut shunned: Option<Pattern> = None;
        loop {
            let triaged = match triage(
                failure,
                solvers,
                &Effort { watch, shunned: shunned.as_ref(), ..Effort::USUAL },
            ) {
                Ok(triaged) => triaged,
                Err(dismissal) => {
                    return presumed.map_or(Fate::Dismissed(dismissal), |(id, ground)| {
                        Fate::Counted(id, ground)
                    });
                }
            };
            if let Some((id, ground)) =
                presumed.clone().filter(|_| triaged.is_flaky || interrupt::is_requested())
            {
                return Fate::Counted(id, ground);
            }
            if interrupt::is_requested() {
                // A silence may be one that was not waited for.
                if symptom.certainty == Certainty::Proven || *locked(&has_draft) {
                    clerk.keep_draft(described(&triaged));
                }
                return Fate::Interrupted;
            }
            let mut finding = described(&triaged);
            finding.in_baseline = has_it_too(&finding, &subjects);
            let home = self.home_of(&mut finding, &triaged, solvers);
            if interrupt::is_requested() && presumed.is_none() {
                clerk.keep_draft(finding);
                return Fate::Interrupted;
            }
            // Putting in values can make a known bug's pattern out of a case that had none, and so hide another bug.
            let slipped = home.as_ref().and_then(|(id, _)| {
                groups.0.get(id).filter(|group| !group.is_failing())?.finding.pattern.clone()
            });
            match slipped.filter(|pattern| {
                shunned.is_none() && pattern.has_operators() && !has_pattern(failure, pattern)
            }) {
                Some(pattern) => shunned = Some(pattern),
                None => return self.house(finding, triaged.failure, home, clerk),
            }
        }
    }

    /// No solver shows a failure that is only on record, so none is asked about it. It goes by its key alone.
    fn sort_record(
        &self,
        failure: &Failure,
        origin: &Origin,
        solvers: &mut Solvers,
        clerk: &dyn Clerk,
    ) -> Fate {
        let triaged = match triage(failure, solvers, &Effort::USUAL) {
            Ok(triaged) => triaged,
            Err(dismissal) => return Fate::Dismissed(dismissal),
        };
        let finding = describe(&triaged, origin, &solvers.subjects);
        if interrupt::is_requested() {
            clerk.keep_draft(finding);
            return Fate::Interrupted;
        }
        self.house(finding, triaged.failure, None, clerk)
    }

    /// Notes whether the baseline has the known finding `id`, which a run has met.
    pub fn compare_known(&self, id: &str, subjects: &Subjects) {
        let is_due = |group: &&Group| group.is_known() && group.finding.in_baseline.is_none();
        let known = self.groups().0.get(id).filter(is_due).map(|group| group.finding.clone());
        if let Some(in_baseline) = known.and_then(|known| has_it_too(&known, subjects))
            && let Some(group) = self.groups().0.get_mut(id)
        {
            Arc::make_mut(&mut group.finding).in_baseline = Some(in_baseline);
        }
    }

    /// What still fails in a case once the bug of the finding `id` is cut out of it.
    pub fn rest(&self, failure: &Failure, id: &str, solvers: &mut Solvers) -> Option<Failure> {
        let finding = self.groups().0[id].finding.clone();
        let (traits, lab) = (finding.traits(), &mut Experiments::on(solvers));
        let operators = Some(traits.operators()).filter(|_| {
            traits.whole_case.is_none() && !lab.solvers.subjects.is_settled(failure.symptom())
        })?;
        let is_its = &|feature: &_| operators.contains(&Feature::plain(feature));
        match (failure, &finding.pattern) {
            (Failure::Query(failure), Some(pattern)) => {
                let [_, case] = pattern.split(&failure.case).filter(|_| pattern.has_operators())?;
                again(QueryFailure { case, ..*failure.clone() }, lab)
            }
            (Failure::Query(failure), None) => again(failure.without(is_its)?, lab),
            (Failure::Script(failure), _) => again(failure.without(is_its)?, lab),
        }
    }

    fn wants_sample(&self, home: &Home, kind: Kind) -> bool {
        let has_waiver =
            self.groups().0.get(&home.0).is_some_and(|group| !group.finding.waived().is_empty());
        let mut presumed = locked(&self.presumed);
        let count = presumed.entry(home.clone()).and_modify(|count| *count += 1).or_insert(1);
        let base = if kind.is_silence() { SAMPLING_OF_HANGS } else { SAMPLING };
        // The user has given up on what a waiver covers, so one case of that is not worth the time.
        base.pow(count.ilog(base)) == *count && (*count > 1 || !has_waiver)
    }

    /// By its key, or else by experiment. `finding` gets the keys of the new findings that are its bug too.
    fn home_of(
        &self,
        finding: &mut Finding,
        triaged: &Triaged,
        solvers: &mut Solvers,
    ) -> Option<Home> {
        let groups = self.groups().clone();
        let by_key = groups.home_of(finding);
        if triaged.is_flaky
            || by_key
                .as_ref()
                .is_some_and(|(id, ground)| groups.0[id].is_known() && *ground == Ground::SameBug)
        {
            return by_key;
        }
        let mut all = Vec::from_iter(by_key.into_iter().chain(homes(
            &groups,
            &triaged.failure,
            &|_| Trust::Least,
            solvers,
        )));
        // Either of two cases may come first, so each is put to the other's finding.
        for (id, earlier) in locked(&self.minimal).clone() {
            if is_about(finding, earlier.symptom(), &solvers.subjects)
                && is_its_case(&earlier, finding, Trust::Least, solvers)
            {
                all.push((id, Ground::SameBug));
            }
        }
        all.retain(|(id, _)| groups.0.get(id).is_some_and(|group| group.may_have(finding)));
        let best =
            all.iter().min_by_key(|(id, ground)| (!groups.0[id].is_known(), *ground)).cloned()?;
        if !groups.0[&best.0].is_known() {
            all.iter().for_each(|(id, _)| finding.join(&groups.0[id].finding));
        }
        Some(best)
    }

    fn house(
        &self,
        mut finding: Finding,
        minimal: Failure,
        home: Option<Home>,
        clerk: &dyn Clerk,
    ) -> Fate {
        let mut groups = self.groups();
        // Another thread may have made its finding meanwhile.
        if let Some((id, ground)) = home.or_else(|| groups.home_of(&finding)) {
            groups.absorb(&id, &finding);
            return Fate::Counted(id, ground);
        }
        if groups.new_count() >= self.limit {
            return Fate::NoRoom;
        }
        finding.despite = groups.fixed();
        clerk.register(&mut finding, &|id| groups.0.contains_key(id));
        let id = groups.insert(Group::new(finding, Standing::New, None));
        locked(&self.minimal).insert(id.clone(), minimal);
        Fate::New(id)
    }

    /// A known finding may explain a failure only while it fails itself. It may be about another release of the suspect.
    fn reread_known(&self, symptom: &Symptom, solvers: &mut Solvers) {
        let (mut done, suspect) = (locked(&self.reread), solvers.subjects.suspect_name(symptom));
        for known in self.known.0.values().map(|group| &group.finding) {
            let adopted =
                symptom.suspect.and_then(|position| adopted(known, position, &solvers.subjects));
            let may_cover = known.symptom_kind().class() == symptom.kind.class()
                || symptom.is_located
                || !known.waived().is_empty()
                || !known.same_as.is_empty();
            // One simplifier says nothing of another's bug.
            let is_of_simplifier = matches!(known.check, Check::Simplifier | Check::Command);
            let is_here = !is_of_simplifier || known.simplifier == solvers.subjects.command_name();
            let is_due = may_cover && is_here && (known.suspect == suspect || adopted.is_some());
            if !is_due || !done.insert((known.id.clone(), suspect.clone())) {
                continue;
            }
            let current = reread(adopted.as_ref().unwrap_or(known), solvers);
            if interrupt::is_requested() {
                return;
            }
            let mut groups = self.groups();
            let is_in_run = |name: &Option<String>| {
                solvers.subjects.solvers.iter().any(|solver| Some(solver.spec.to_string()) == *name)
            };
            match (current, groups.0.get_mut(&known.id)) {
                // Each release in the run has a finding of its own.
                (Some(current), Some(group))
                    if adopted.is_none() || !is_in_run(&group.finding.suspect) =>
                {
                    group.finding = Arc::new(current)
                }
                (Some(current), _) => {
                    drop(groups.insert(Group::new(current, Standing::Known, None)))
                }
                (None, _) if adopted.is_none() => groups.retire(&known.id),
                (None, _) => {}
            }
        }
    }
}

/// The groups that `failure` belongs to by experiment, and then those that waive it.
fn homes<'a>(
    groups: &'a Groups,
    failure: &'a Failure,
    trust: &'a dyn Fn(&Group) -> Trust,
    solvers: &'a mut Solvers,
) -> impl Iterator<Item = Home> {
    let grounds = [Ground::SameBug, Ground::Waiver].into_iter();
    let pairs =
        grounds.flat_map(|ground| groups.live().into_iter().map(move |group| (group, ground)));
    let covers = move |&(group, ground): &(&Group, Ground)| match (ground, failure, &*group.finding)
    {
        (Ground::SameBug, _, finding) => {
            is_about(finding, failure.symptom(), &solvers.subjects)
                && is_its_case(failure, finding, trust(group), solvers)
        }
        (.., finding) if finding.suspect != solvers.subjects.suspect_name(failure.symptom()) => {
            false
        }
        (_, Failure::Query(failure), finding) => {
            finding.waiver().covers_failure(&**failure, &mut Experiments::on(solvers))
        }
        (_, Failure::Script(failure), finding) => {
            finding.waiver().covers_failure(&**failure, &mut Experiments::on(solvers))
        }
    };
    pairs.filter(covers).map(|(group, ground)| (group.finding.id.clone(), ground))
}

/// A baseline that races may pass by chance.
fn has_it_too(finding: &Finding, subjects: &Subjects) -> Option<bool> {
    let conditions = Conditions::conclusive(finding.symptom_kind(), subjects.timeout);
    is_in_baseline(finding, subjects, RACE_RUNS, conditions)
}

fn is_about(finding: &Finding, symptom: &Symptom, subjects: &Subjects) -> bool {
    !finding.draft
        && (&finding.suspect, &finding.blamed)
            == (&subjects.suspect_name(symptom), &subjects.blamed(symptom))
}

fn is_its_case(failure: &Failure, finding: &Finding, trust: Trust, solvers: &mut Solvers) -> bool {
    let (traits, lab) = (&finding.traits(), &mut Experiments::on(solvers));
    match failure {
        Failure::Query(failure) => is_case_of(&**failure, traits, trust, lab),
        Failure::Script(failure) => is_case_of(&**failure, traits, trust, lab),
    }
}

fn has_pattern(failure: &Failure, pattern: &Pattern) -> bool {
    match failure {
        Failure::Query(failure) => pattern.occurs_in(&failure.case),
        Failure::Script(failure) => may_have(&failure.case.script, pattern),
    }
}

fn again<F: trial::Failure + Into<Failure>>(failure: F, lab: &mut impl Lab<F>) -> Option<Failure> {
    let conditions = Conditions::quick(failure.symptom().kind, lab.timeout(), Process::Reused);
    lab.retry(&failure, conditions).recurrence().map(Into::into)
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
