//! What a fuzz target keeps between inputs, and how it ends at a new finding.

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use crate::campaign::Findings;
use crate::oracle::{Failure, Solvers, Subjects};
use crate::report;
use crate::solver::Spec;
use crate::store::{Run, folder_of, keep_unjudged};
use crate::triage::{Finding, Origin};

pub struct Session {
    pub solvers: Solvers,
    pub findings: Findings,
}

thread_local! {
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
}

/// A target that is about the solvers must not pass for lack of them.
pub fn linked() -> Vec<Spec> {
    Spec::defaults()
        .expect("this target needs kqfuzz's feature `z3` or `bitwuzla`, and a call of `init`")
}

/// Files what `examine` finds. Returns whether that is nothing, since only known findings get this far.
pub fn judge(
    solvers: &[Spec],
    origin: Origin,
    examine: impl FnOnce(&mut Solvers) -> Vec<Failure>,
) -> bool {
    let mut is_sound = true;
    reporting(solvers, |Session { solvers, findings }| {
        let failures = examine(solvers);
        is_sound = failures.is_empty();
        let failures = failures.into_iter().map(|failure| (failure, origin.clone()));
        let filed = findings.file(failures.collect(), solvers)?;
        filed.unjudged.iter().try_for_each(|input| keep_unjudged(input, findings.out()))?;
        Ok(filed.new)
    });
    is_sound
}

/// Panics with the first of the new findings that `work` returns.
pub fn reporting(
    solvers: &[Spec],
    work: impl FnOnce(&mut Session) -> anyhow::Result<Vec<Finding>>,
) {
    let report = with_session(solvers, |session| {
        let new = work(session)?;
        Ok(new.first().map(|finding| {
            let folder = folder_of(session.findings.out(), &finding.id);
            format!("{}\nThis finding is in {}", report::readme(finding), folder.display())
        }))
    });
    if let Some(report) = report {
        panic!("\n{report}");
    }
}

/// The session has these `solvers` at least.
pub fn with_session<T>(
    solvers: &[Spec],
    work: impl FnOnce(&mut Session) -> anyhow::Result<T>,
) -> T {
    let outcome = SESSION.with_borrow_mut(|slot| match slot {
        Some(session) if session.solvers.subjects.solvers.len() >= solvers.len() => work(session),
        _ => {
            // libFuzzer has the `main`, so nobody has turned off the signal that writing to a dead solver raises.
            signal_hook::flag::register(
                signal_hook::consts::SIGPIPE,
                std::sync::Arc::<AtomicBool>::default(),
            )?;
            let out = std::env::var_os("KQFUZZ_OUT").map_or("reports".into(), PathBuf::from);
            let solvers = Solvers::new(&Subjects::new(solvers, Subjects::GENERATED_TIMEOUT)?);
            let findings = Findings::open(&out, &Run::starting_now(), usize::MAX)?;
            work(slot.insert(Session { solvers, findings }))
        }
    });
    outcome.unwrap_or_else(|error| panic!("{error:#}"))
}
