//! What a fuzz target keeps between inputs, how it ends at a new finding, and its page.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use kquery::Simplifier;

use super::arguments;
use crate::campaign::Campaign;
use crate::input::Source;
use crate::oracle::{Failure, Solvers, Subjects, Tally};
use crate::progress::say;
use crate::report;
use crate::solver::Spec;
use crate::store::{Run, Summary, folder_of, is_there};
use crate::triage::{Finding, Origin};

/// libFuzzer leaves no time for a page when it is interrupted. So one is written after this long, and then as often.
const PAGE_TIMES: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(15)];

pub struct Session {
    pub solvers: Solvers,
    pub campaign: Campaign,
    /// Since the campaign was last told.
    pub tally: Tally,
    /// How often it has been told, and of how many cases.
    entries: [u64; 2],
    page_due: Instant,
}

thread_local! {
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
    static HAS_FAILED: Cell<bool> = const { Cell::new(false) };
}

impl Session {
    fn open(solvers: &[Spec]) -> anyhow::Result<Self> {
        // libFuzzer has the `main`, so nobody has turned off the signal that writing to a dead solver raises.
        signal_hook::flag::register(signal_hook::consts::SIGPIPE, Arc::<AtomicBool>::default())?;
        let path = |variable| {
            std::env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from)
        };
        let rules = path("KQFUZZ_RULES").as_deref().map(Source::read).transpose()?;
        let subjects =
            Subjects::new(solvers, Subjects::GENERATED_TIMEOUT)?.with_simplifier(false, rules)?;
        // Its search has no end to fall short of.
        let (out, run) = (
            path("KQFUZZ_OUT").unwrap_or("reports".into()),
            Run { finished: true, ..Run::starting_now() },
        );
        Ok(Self {
            solvers: Solvers::new(&subjects),
            campaign: Campaign::open(subjects, &out, run, Summary::empty(), usize::MAX)?,
            tally: Tally::default(),
            entries: [0; 2],
            page_due: Instant::now() + PAGE_TIMES[0],
        })
    }

    fn enter(&mut self, failures: Vec<(Failure, Origin)>) -> anyhow::Result<Vec<Finding>> {
        let ([number, cases], tally) = (self.entries, std::mem::take(&mut self.tally));
        self.entries = [number + 1, cases + tally.cases];
        self.campaign.enter(
            [number, self.entries[1].saturating_sub(1)],
            failures,
            Some(tally),
            &mut self.solvers,
        )
    }

    /// Running an artifact again leaves the night's page as it is.
    fn write_page(&mut self) -> anyhow::Result<()> {
        self.page_due = Instant::now() + PAGE_TIMES[1];
        let has_worked = self.entries[0] + self.tally.cases + self.tally.rewrites > 0;
        let is_first = || !is_there(&self.campaign.findings.out().join("summary.json"));
        if has_worked && (arguments::is_search() || is_first()) {
            self.enter(Vec::new())?;
            self.campaign.write_reports()?;
        }
        Ok(())
    }
}

impl Drop for Session {
    /// This runs when libFuzzer exits. The other data of its thread may be gone by then.
    fn drop(&mut self) {
        let mut write =
            || self.write_page().unwrap_or_else(|error| say(&format!("error: {error:#}")));
        std::thread::scope(|scope| drop(scope.spawn(&mut write).join()));
    }
}

/// A target that is about the solvers must not pass for lack of them.
pub fn linked() -> Vec<Spec> {
    Spec::defaults()
        .expect("this target needs kqfuzz's feature `z3` or `bitwuzla`, and a call of `init`")
}

/// With the user's rules.
pub fn simplifier() -> Arc<Simplifier> {
    with_session(&[], |session| Ok(session.solvers.subjects.simplifier.clone()))
}

/// Whether no oracle objects to anything in `work`. Only known findings let it return otherwise.
pub fn is_sound(work: impl FnOnce()) -> bool {
    let earlier = HAS_FAILED.replace(false);
    work();
    !HAS_FAILED.replace(earlier || HAS_FAILED.get())
}

/// Files what `examine` finds.
pub fn judge(
    solvers: &[Spec],
    origin: impl Fn() -> Origin,
    examine: impl FnOnce(&mut Solvers, &mut Tally) -> Vec<Failure>,
) {
    reporting(solvers, |session| {
        let failures = examine(&mut session.solvers, &mut session.tally);
        if failures.is_empty() {
            return Ok(Vec::new());
        }
        HAS_FAILED.set(true);
        session.enter(failures.into_iter().map(|failure| (failure, origin())).collect())
    });
}

/// Panics with the first of the new findings that `work` returns.
pub fn reporting(
    solvers: &[Spec],
    work: impl FnOnce(&mut Session) -> anyhow::Result<Vec<Finding>>,
) {
    let report = with_session(solvers, |session| {
        let new = work(session)?;
        if !new.is_empty() || Instant::now() >= session.page_due {
            session.write_page()?;
        }
        Ok(new.first().map(|finding| {
            let folder = folder_of(session.campaign.findings.out(), &finding.id);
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
    try_with_session(solvers, work).unwrap_or_else(|error| panic!("{error:#}"))
}

pub fn try_with_session<T>(
    solvers: &[Spec],
    work: impl FnOnce(&mut Session) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    SESSION.with_borrow_mut(|slot| match slot {
        Some(session) if session.solvers.subjects.solvers.len() >= solvers.len() => work(session),
        _ => {
            let mut session = Session::open(solvers)?;
            // What was counted before the solvers were needed is not lost, and leaves no page of its own.
            if let Some(mut earlier) = slot.take() {
                session.tally = std::mem::take(&mut earlier.tally);
            }
            work(slot.insert(session))
        }
    })
}
