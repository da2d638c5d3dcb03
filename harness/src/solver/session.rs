//! One solver in one mode: its process, and what that has been asked.

use std::sync::Arc;
use std::time::{Duration, Instant};

use kquery::Query;
use kquery::smt::Encoding;

use super::process::Process;
use super::{Answer, Identity, Mode, Question};

/// A process is replaced after this many queries, or terms. That bounds its leaks, and its history.
const MAX_HISTORY: usize = 1000;
const MAX_HISTORY_TERMS: usize = 500_000;

#[derive(Default)]
pub struct Session {
    pub mode: Mode,
    /// With the logic of its latest query.
    process: Option<(Process, &'static str)>,
    /// What the latest process was asked, oldest first.
    pub history: Vec<Arc<Query>>,
    history_terms: usize,
    /// What a new process said to this mode, if it would not have it.
    refusal: Option<String>,
}

impl Session {
    pub fn new(mode: Mode) -> Self {
        Self { mode, ..Self::default() }
    }

    /// With a `prelude`, the query goes to a new process that has seen only that.
    pub fn ask(
        &mut self,
        identity: &Identity,
        query: &Query,
        prelude: Option<&[Arc<Query>]>,
        limit: Duration,
    ) -> Answer {
        let is_worn = self.history.len() >= MAX_HISTORY || self.history_terms >= MAX_HISTORY_TERMS;
        if prelude.is_some() || is_worn {
            self.process = None;
        }
        for earlier in prelude.unwrap_or_default() {
            self.exchange(identity, earlier.clone(), limit, Duration::ZERO);
        }
        // A new process is where a hang is confirmed, which a busy machine must not fake.
        let grace = if prelude.is_some() { limit * 10 } else { Duration::ZERO };
        self.exchange(identity, Arc::new(query.clone()), limit, grace)
    }

    fn exchange(
        &mut self,
        identity: &Identity,
        query: Arc<Query>,
        mut limit: Duration,
        grace: Duration,
    ) -> Answer {
        if let Some(refusal) = &self.refusal {
            return Answer::Error(refusal.clone());
        }
        let Identity { spec, manners, megabytes, .. } = identity;
        let (running, previous_logic) = self.process.take().unzip();
        let encoding = Encoding::new(&query);
        let question = Question {
            query: &query,
            encoding: &encoding,
            mode: &self.mode,
            steps: self.mode.steps(encoding.script(), previous_logic),
            manners,
        };
        if running.is_none() {
            (self.history, self.history_terms) = (Vec::new(), 0);
            limit += manners.start_up;
        }
        let mut process = match running
            .map_or_else(|| spec.start(&self.mode, || spec.protocol().file(&question)), Ok)
        {
            Ok(process) => process,
            Err(error) => return Answer::Error(format!("it does not start: {error}")),
        };
        (process.most_megabytes, process.grace) = (*megabytes, grace);
        let answer = spec
            .protocol()
            .ask(&mut process, &question, Instant::now() + limit)
            .unwrap_or_else(Answer::from);
        match &answer {
            Answer::Valid | Answer::Invalid(Some(_)) | Answer::Unknown if manners.is_reusable => {
                self.process = Some((process, encoding.script().logic()));
            }
            // Starting a process for each refusal could take most of a campaign.
            Answer::Error(message)
                if previous_logic.is_none() && manners.is_reusable && !self.mode.is_default() =>
            {
                self.refusal = Some(message.clone());
            }
            // After an error, some solvers exit and others have more to say.
            _ => {}
        }
        self.history_terms += query.dag().ids().len();
        self.history.push(query);
        answer
    }
}
