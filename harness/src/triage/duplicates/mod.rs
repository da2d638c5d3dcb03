//! The one answer to "is this the same bug?". It takes evidence: sharing an option or a cure is none.
//!
//! Two minimised findings are compared by their records. A failure is compared with a finding by experiment.

mod klee;
mod scripts;

use std::collections::BTreeSet;
use std::slice;

use kqfuzz_generators::Case;
use kquery::Op;

pub(super) use self::klee::{has_same_links, takes_links_of};
use super::effort::quick_limit;
use super::finding::Finding;
use super::pattern::Pattern;
use crate::oracle::{
    Check, Failure, Kind, Panel, QueryFailure, Solvers, Subjects, Symptom, Tally, is_cured_by,
    reproduce, run_on,
};

/// Why a failure is counted under a finding.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ground {
    SameBug,
    /// The user has waived an option that it needs.
    Waiver,
}

/// Whether two minimised findings are one bug.
pub fn is_same_bug(one: &Finding, other: &Finding) -> bool {
    let is_alike = (&one.suspect, &one.blamed, &one.signature)
        == (&other.suspect, &other.blamed, &other.signature)
        && one.kind.is_like(other.kind);
    if one.draft || other.draft || !is_alike {
        return one.draft && one.id == other.id;
    }
    // A rule, or a place in code.
    if one.located || other.located {
        return true;
    }
    // There is no minimal case to compare.
    if one.flaky || other.flaky || one.kind == Kind::Planted {
        return one.id == other.id || one.minimal_text() == other.minimal_text();
    }
    if one.check == Check::Script || other.check == Check::Script {
        return scripts::is_same_bug(one, other);
    }
    let has_its_operators = one.operators == other.operators;
    one.mode.features() == other.mode.features()
        && match (&one.pattern, &other.pattern) {
            (Some(pattern), Some(its)) => {
                pattern == its || pattern.is_intricate_like(its) && has_its_operators
            }
            // The same operators in the same part of the solver, with or without others around them.
            _ => {
                has_its_operators
                    || shares_a_cure(one, other)
                        && are_nested(&families(&one.operators), &families(&other.operators))
            }
        }
}

/// The option of `known`'s waiver that a minimised finding needs, if there is one.
pub fn waiver_for<'a>(known: &'a Finding, finding: &Finding) -> Option<&'a str> {
    let needs = |option: &&String| {
        let is_set = finding.mode.options.contains(option) || finding.operators.contains(option);
        is_set
            || finding.cures.contains(option)
                && cure_covers(known, finding.kind, &finding.signature)
    };
    let is_eligible = known.suspect == finding.suspect && !finding.draft && !finding.flaky;
    known.waives.iter().filter(|_| is_eligible).find(needs).map(String::as_str)
}

/// Whether the waiver of one of `known`'s cures is meant for such a failure.
fn cure_covers(known: &Finding, kind: Kind, signature: &str) -> bool {
    known.kind.is_like(kind) && known.waived_file.iter().all(|file| signature.starts_with(file))
}

/// Whether an experiment shows that `failure`, which need not be minimised, is the bug of `finding`.
pub(super) fn is_case_of(failure: &Failure, finding: &Finding, solvers: &mut Solvers) -> bool {
    let symptom = failure.symptom();
    let is_alike = has_symptom(finding, symptom, &solvers.subjects) && !finding.draft;
    if !is_alike || symptom.is_located {
        return is_alike;
    }
    let failure = match failure {
        Failure::Query(failure) => failure,
        Failure::Script(failure) => {
            return !finding.flaky && scripts::is_case_of(failure, finding, &solvers.subjects);
        }
    };
    let has_its_options = finding
        .mode
        .features()
        .iter()
        .all(|feature| failure.mode.options.iter().any(|option| option == feature));
    if !has_its_options || finding.flaky || finding.check == Check::Script {
        return false;
    }
    let panel = &mut experiment(failure, solvers);
    match &finding.pattern {
        Some(pattern) => has_pattern(failure, pattern, finding, panel),
        None => {
            let is_cured = |panel: &mut Panel<'_>| {
                finding.cures.iter().all(|cure| is_cured_by(failure, slice::from_ref(cure), panel))
            };
            // A printer has few ways to go wrong on an operator.
            let is_telling =
                !finding.cures.is_empty() || matches!(finding.check, Check::Printing(_));
            is_telling && needs_operators(failure, finding, panel) && is_cured(panel)
        }
    }
}

/// Whether an experiment shows that `failure` needs an option that `known` waives.
pub(super) fn is_waived(failure: &Failure, known: &Finding, solvers: &mut Solvers) -> bool {
    let symptom = failure.symptom();
    let is_eligible = known.suspect == symptom.suspect_name(&solvers.subjects);
    let is_covered = |option: &String| match failure {
        Failure::Query(failure)
            if known.cures.contains(option) && !failure.mode.options.contains(option) =>
        {
            cure_covers(known, symptom.kind, &symptom.signature)
                && is_cured_by(failure, slice::from_ref(option), &mut experiment(failure, solvers))
        }
        Failure::Script(failure) if known.cures.contains(option) => {
            cure_covers(known, symptom.kind, &symptom.signature)
                && scripts::is_cured_by(failure, option, &solvers.subjects)
        }
        _ => needs(failure, option, solvers),
    };
    is_eligible && known.waives.iter().any(is_covered)
}

/// Whether two crashes that name no place are on the same byway. Nothing else tells those apart.
/// That is too weak to let a known finding cover a failure, but spares a run dozens of findings on one broken option.
pub(super) fn is_like_crash(new: &Finding, other: &Finding) -> bool {
    let is_alike = (&new.suspect, &new.signature) == (&other.suspect, &other.signature);
    is_alike
        && is_bare_crash(new)
        && is_bare_crash(other)
        && !scripts::byways(new).is_disjoint(&scripts::byways(other))
}

/// The same for a failure, by experiment.
pub(super) fn crashes_like(failure: &Failure, new: &Finding, solvers: &mut Solvers) -> bool {
    is_bare_crash(new)
        && has_symptom(new, failure.symptom(), &solvers.subjects)
        && scripts::byways(new).iter().any(|byway| needs(failure, byway, solvers))
}

fn is_bare_crash(finding: &Finding) -> bool {
    finding.kind == Kind::Crash && !finding.located && !finding.draft && !finding.flaky
}

/// Whether `failure` has this setting, and goes away without it.
fn needs(failure: &Failure, setting: &str, solvers: &mut Solvers) -> bool {
    match failure {
        Failure::Script(failure) => scripts::needs(failure, setting, &solvers.subjects),
        Failure::Query(failure) => {
            let mut without = QueryFailure::clone(failure);
            without.mode.options.retain(|other| other != setting);
            without.mode != failure.mode
                && reproduce(&without, &failure.case, &mut experiment(failure, solvers)).is_none()
        }
    }
}

/// kleaver's process is gone by now, so it gets the earlier queries again.
fn experiment<'a>(failure: &'a QueryFailure, solvers: &'a mut Solvers) -> Panel<'a> {
    let (symptom, subjects) = (&failure.symptom, &solvers.subjects);
    let (limit, klee) = (
        quick_limit(subjects, symptom.kind),
        symptom.suspect.filter(|_| symptom.is_klees(subjects)),
    );
    solvers.panel().with_limit(limit).isolating(klee, &failure.earlier)
}

/// Whether the same party goes wrong in the same way.
fn has_symptom(finding: &Finding, symptom: &Symptom, subjects: &Subjects) -> bool {
    (&finding.suspect, &finding.blamed, &finding.signature)
        == (&symptom.suspect_name(subjects), &symptom.blamed(subjects), &symptom.signature)
        && finding.kind.is_like(symptom.kind)
}

/// Whether the terms of `failure` that fit `pattern` fail alone, and it goes away without them.
fn has_pattern(
    failure: &QueryFailure,
    pattern: &Pattern,
    finding: &Finding,
    panel: &mut Panel<'_>,
) -> bool {
    let Some([fitting, rest]) = pattern.split(&failure.case) else { return false };
    let own = failure.configuration().map(|mut own| (own.mode = finding.mode.clone(), own).1);
    let failures = run_on(Check::Pinned, &fitting, own.as_slice(), panel, &mut Tally::default());
    failures.iter().any(|other| has_symptom(finding, &other.symptom, panel.subjects))
        && (!pattern.has_operators() || reproduce(failure, &rest, panel).is_none())
}

/// Whether `failure` has this finding's operators, and goes away without any one of them.
fn needs_operators(failure: &QueryFailure, finding: &Finding, panel: &mut Panel<'_>) -> bool {
    let (query, inputs, wanted) =
        (&failure.case.query, &failure.case.inputs, families(&finding.operators));
    let family_at = |id| {
        query.dag().op(id).filter(|_| query.dag().root(id).is_none()).map(|op| family(op.name()))
    };
    let evaluation = query.evaluate(inputs);
    let mut goes_away_without = |gone: &str| {
        let without = query.rewrite(|dag, id, _| {
            (family_at(id) == Some(gone)).then(|| dag.constant(evaluation.value(id).clone()))
        });
        reproduce(failure, &Case::new(without, inputs.clone()), panel).is_none()
    };
    !wanted.is_empty()
        && wanted.is_subset(&query.dag().ids().filter_map(family_at).collect())
        && wanted.iter().all(|gone| goes_away_without(gone))
}

fn shares_a_cure(one: &Finding, other: &Finding) -> bool {
    one.cures.iter().any(|cure| other.cures.contains(cure))
}

fn are_nested(one: &BTreeSet<&str>, other: &BTreeSet<&str>) -> bool {
    !one.is_empty() && !other.is_empty() && (one.is_subset(other) || other.is_subset(one))
}

fn families(operators: &[String]) -> BTreeSet<&str> {
    operators.iter().map(|name| family(name)).collect()
}

/// Solvers make sums of differences and negations, and `<` of the other orderings, before anything else.
fn family(name: &str) -> &str {
    match Op::from_name(name) {
        Some(Op::Sub | Op::Neg) => Op::Add.name(),
        Some(Op::Ule | Op::Ugt | Op::Uge) => Op::Ult.name(),
        Some(Op::Sle | Op::Sgt | Op::Sge) => Op::Slt.name(),
        _ => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finding(operators: &[&str], cures: &[&str]) -> Finding {
        let record = include_str!("../../../../reports/known/modes-43af53d86e/finding.json");
        let owned = |words: &[&str]| words.iter().map(ToString::to_string).collect();
        Finding {
            operators: owned(operators),
            cures: owned(cures),
            ..serde_json::from_str(record).unwrap()
        }
    }

    #[test]
    fn it_takes_both_a_cure_and_like_operators() {
        let known = finding(&["Sle", "Select"], &["pass=false"]);
        assert!(is_same_bug(&known, &finding(&["Eq", "Slt", "Select"], &["pass=false"])));
        assert!(!is_same_bug(&known, &finding(&["Eq", "Slt", "Select"], &["other=false"])));
        assert!(!is_same_bug(&known, &finding(&["Ult", "Select"], &["pass=false"])));
    }
}
