//! One kleaver process, from its input to its end.

use std::time::{Duration, Instant};

use crate::solver::answer::Answer;
use crate::solver::complaint::Complaint;
use crate::solver::identity::Identity;
use crate::solver::mode::Mode;
use crate::solver::process::{Process, Silence};

/// How each reply starts. kleaver writes this, and the reply's number, before it solves.
pub const REPLY: &str = "Query ";
/// It writes word by word, and the words are best read together.
const PAUSE: Duration = Duration::from_millis(1);
/// What it has folded goes to standard error.
const STDERR_KEPT: usize = 4 << 20;
/// No constant has so many digits.
const LONGEST_WORD: usize = 2 * kquery::MAX_WIDTH as usize + 1000;

pub struct Run {
    pub output: String,
    /// When each reply was begun, and when the process ended.
    pub times: Vec<Instant>,
    /// What stands for an answer, if it did not end well.
    pub mishap: Option<Answer>,
    pub stderr: String,
    /// Whether it was stopped in a word without end.
    pub is_endless: bool,
}

impl Run {
    /// `limit` is for each reply, and `grace` for waiting for a core.
    /// Only to a `terminal` does kleaver write as it goes, so that an abort leaves the earlier replies.
    pub fn of(
        solver: &Identity,
        mode: &Mode,
        input: &str,
        terminal: bool,
        [limit, grace]: [Duration; 2],
    ) -> Self {
        let (output, stderr, times) = Default::default();
        let mut run = Self { output, times, mishap: None, stderr, is_endless: false };
        match solver.spec.launcher(mode).start_on((".kquery", input), terminal) {
            Ok(mut process) => {
                process.serve(&solver.spec, solver.megabytes, grace);
                (process.stderr_kept, process.pause) = (STDERR_KEPT, PAUSE);
                let silence = run.listen(&mut process, limit + solver.capabilities.start_up, limit);
                run.note(silence);
            }
            Err(error) => run.mishap = Some(Answer::Error(format!("it does not start: {error}"))),
        }
        run.times.push(Instant::now());
        run
    }

    fn listen(&mut self, process: &mut Process, first: Duration, limit: Duration) -> Silence {
        let mut deadline = Instant::now() + first;
        let take = |output: &mut Vec<u8>| (!output.is_empty()).then(|| std::mem::take(output));
        loop {
            let piece = match process.exchange(b"", deadline, take) {
                Ok(piece) => piece,
                Err(silence) => return silence,
            };
            // The start of a reply may have come with the piece before.
            let seam =
                self.output.floor_char_boundary(self.output.len().saturating_sub(REPLY.len() - 1));
            self.output += &String::from_utf8_lossy(&piece);
            let now = Instant::now();
            for _ in self.output[seam..].matches(REPLY) {
                self.times.push(now);
                deadline = deadline.max(now + limit);
            }
            let tail = self
                .output
                .len()
                .checked_sub(LONGEST_WORD)
                .map(|start| &self.output.as_bytes()[start..]);
            self.is_endless =
                tail.is_some_and(|tail| !tail.iter().rev().any(u8::is_ascii_whitespace));
            if self.is_endless || now > deadline + process.grace {
                return Silence::TimedOut;
            }
        }
    }

    fn note(&mut self, silence: Silence) {
        let Silence::Died(crash) = silence else { return self.mishap = Some(Answer::TimedOut) };
        self.stderr = crash.stderr.clone();
        let refusal = ["parse failure", "Unknown command line argument"]
            .into_iter()
            .find(|words| crash.stderr.contains(words));
        self.mishap = match refusal {
            _ if crash.status.success() => None,
            Some(words) => {
                let error = crash.stderr.lines().find(|line| line.contains("error"));
                Some(Answer::Error(error.unwrap_or(words).into()))
            }
            None => Some(Answer::Crashed(crash.without_stack_trace())),
        };
    }

    pub fn complaint(&self) -> Option<Complaint> {
        let stderr = if let Some(Answer::Crashed(crash)) = &self.mishap {
            &crash.stderr
        } else {
            &self.stderr
        };
        Complaint::find(stderr)
    }
}
