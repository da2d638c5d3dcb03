//! A whole campaign on a tool, in one call.

use std::io::Write;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, thread};

use kqfuzz_generators::Config;
use kquery::script::Model;

use super::fault::{Fault, Objection};
use super::finding::Finding;
use super::folder::Folder;
use super::progress::{Progress, Watch};
use super::report::Report;
use super::session::Session;
use super::shape::Example;
use super::tool::Tool;
use crate::key::Key;
use crate::symptom::{Kind, Story};

/// The time of a campaign that has no budget.
const USUAL_TIME: Duration = Duration::from_secs(10);
/// A tool that takes no term of so many batches in a row will take none.
const MOST_IDLE_BATCHES: u64 = 2000;
const STACK_BYTES: usize = 64 << 20;

/// A search for the bugs of a [`Tool`]. It ends at the first of its two budgets, or after 10 seconds if it has neither.
#[derive(Clone, Debug)]
pub struct Campaign {
    /// `KQFUZZ_TIME=SECONDS` takes the place of both budgets.
    pub time: Option<Duration>,
    /// How many terms the tool is to make.
    pub cases: Option<u64>,
    /// `KQFUZZ_SEED` takes its place. With neither, each campaign has a new one.
    pub seed: Option<u64>,
    /// It has a file for each finding, under `new` or `known`. Without one, it is `kqfuzz/` and the name of the tool's type.
    pub folder: Option<PathBuf>,
    /// Leaves out more than the tool declines.
    pub config: Config,
    /// Numbers of up to 64 bits that the tool looks for, and that programs seldom have. They come up often.
    pub constants: Vec<i128>,
    /// If one term takes the tool longer, that is a finding, and ends the campaign.
    pub timeout: Duration,
}

impl Default for Campaign {
    fn default() -> Self {
        let (config, timeout) = (Config::default(), Duration::from_secs(30));
        Self {
            time: None,
            cases: None,
            seed: None,
            folder: None,
            config,
            constants: Vec::new(),
            timeout,
        }
    }
}

impl Campaign {
    /// For a test. It panics with the report if there is a new finding, or if nothing was judged.
    #[track_caller]
    pub fn check<T: Tool>(&self) {
        let report = self.run::<T>();
        assert!(report.is_clean(), "{report}");
        println!("{report}");
    }

    /// Tries the findings of its folder again, and then searches.
    pub fn run<T: Tool>(&self) -> Report {
        let (started, watch) = (Instant::now(), Watch::default());
        let outcome = self.with_environment().and_then(|campaign| campaign.supervise::<T>(&watch));
        let mut report = Report { time: started.elapsed(), ..watch.lock().report.clone() };
        report.errors.extend(outcome.err());
        if report.is_clean() && report.counts.evaluated + report.counts.solved == 0 {
            report
                .errors
                .push("no term got a right value or verdict, so nothing was tested".into());
        }
        report
    }

    fn with_environment(&self) -> Result<Self, String> {
        let seconds = |text: &str| Duration::try_from_secs_f64(text.parse().ok()?).ok();
        let (time, cases) = match (setting("KQFUZZ_TIME", seconds)?, self.time, self.cases) {
            (Some(time), ..) => (Some(time), None),
            (None, None, None) => (Some(USUAL_TIME), None),
            (None, time, cases) => (time, cases),
        };
        let seed = setting("KQFUZZ_SEED", |text| text.parse().ok())?.or(self.seed);
        Ok(Self { time, cases, seed, ..self.clone() })
    }

    /// The search has a thread of its own, which is left behind if the tool does not return.
    fn supervise<T: Tool>(self, watch: &Watch) -> Result<(), String> {
        let seed = self.seed.unwrap_or_else(|| fastrand::u32(..).into());
        watch.lock().report.seed = seed;
        // A test's own output is lost if the tool overflows the stack.
        let _ = writeln!(std::io::stderr(), "testing {} with KQFUZZ_SEED={seed}", name::<T>());
        let ((sender, ending), timeout, folder) =
            (mpsc::channel(), self.timeout, self.folder::<T>());
        let own = watch.clone();
        let search = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(move || sender.send(self.search::<T>(seed, own)));
        search.map_err(|error| format!("cannot start a thread: {error}"))?;
        let mut turns = None;
        loop {
            match ending.recv_timeout(timeout) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Disconnected) => return Err("the search has panicked".into()),
                Err(RecvTimeoutError::Timeout) => {
                    let mut progress = watch.lock();
                    if turns.replace(progress.turns) == Some(progress.turns) {
                        progress.is_given_up = true;
                        return add_hang(&mut progress, timeout, &folder);
                    }
                }
            }
        }
    }

    fn search<T: Tool>(&self, seed: u64, watch: Watch) -> Result<(), String> {
        let (started, mut idle) = (Instant::now(), 0);
        let mut session = self.session::<T>(watch.clone())?;
        for number in 0.. {
            let (done, is_given_up) = {
                let progress = watch.lock();
                (progress.report.counts.cases, progress.is_given_up)
            };
            let left = self.cases.map_or(u64::MAX, |cases| cases - done);
            if left == 0 || is_given_up || self.time.is_some_and(|time| started.elapsed() >= time) {
                break;
            }
            session.examine(
                session.source.batch(seed, number),
                left,
                seed.rotate_left(32) ^ number,
            );
            idle = if watch.lock().report.counts.cases == done { idle + 1 } else { 0 };
            if idle == MOST_IDLE_BATCHES {
                return Err("the tool makes none of the terms that it is given".into());
            }
        }
        Ok(())
    }

    pub(super) fn session<T: Tool>(&self, watch: Watch) -> Result<Session<T>, String> {
        Session::start(&self.config, &self.constants, self.folder::<T>(), watch)
    }

    fn folder<T: Tool>(&self) -> Folder {
        Folder(self.folder.clone().unwrap_or_else(|| ["kqfuzz", &name::<T>()].iter().collect()))
    }
}

fn add_hang(progress: &mut Progress, timeout: Duration, folder: &Folder) -> Result<(), String> {
    let (batch, root) =
        progress.current.clone().ok_or("the tool does not return from making its first terms")?;
    let example = Example::new(&batch.terms, root, Model::new());
    let evidence = "The campaign ends here, so the term is not minimised, and the inputs may not be those of the hang.";
    let story = Story::new("a result", format!("none within {timeout:?}"), evidence);
    let fault =
        Fault { case: example.case(), objection: Objection::new(Kind::Hang, "hang", story) };
    let mut finding = Finding::new(&Key::of_shape(Kind::Hang, "hang", example.shape()), 0, &fault);
    finding.count = 1;
    progress.add(finding, folder);
    Ok(())
}

fn setting<V>(variable: &str, parse: impl Fn(&str) -> Option<V>) -> Result<Option<V>, String> {
    let Some(text) = env::var_os(variable).filter(|text| !text.is_empty()) else { return Ok(None) };
    let value = text.to_str().and_then(|text| parse(text.trim()));
    value.map(Some).ok_or_else(|| format!("{variable} must be a number that is not negative"))
}

/// That of the type and of its parameters, without their paths.
fn name<T>() -> String {
    let paths =
        std::any::type_name::<T>().split(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
    let names = paths.filter_map(|path| path.rsplit(':').next()).filter(|name| !name.is_empty());
    Vec::from_iter(names).join("-")
}

#[cfg(test)]
mod tests {
    #[test]
    fn tools_that_differ_in_a_parameter_have_different_folders() {
        assert_eq!(super::name::<Result<String, [u8; 3]>>(), "Result-String-u8-3");
    }
}
