//! Any solver that speaks SMT-LIB 2, on standard input or in a file.

use std::path::Path;
use std::time::{Duration, Instant};

use kquery::Query;
use kquery::smt::{Encoding, Script, preamble};

use super::process::{Process, Silence};
use super::replies::{self, take_response};
use super::{Answer, Manners, Mode, Protocol, Question, Reply, Spec, Step};

const VERSION_LIMIT: Duration = Duration::from_millis(500);
const TRIAL_LIMIT: Duration = Duration::from_secs(2);

pub struct Smt2;

impl Protocol for Smt2 {
    fn greet(&self, spec: &Spec, deadline: Instant) -> anyhow::Result<Manners> {
        let (started, command) = (Instant::now(), spec.command(&Mode::default()));
        let program = Path::new(command.get_program()).file_name().unwrap_or_default();
        let mut name = program.to_string_lossy().into_owned();
        let mut greet = |process: &mut Process, greeting: &str, deadline: Instant| {
            let info = |response: &str, key: &str| {
                Some(response.strip_prefix(key)?.trim_matches([' ', '"', ')']).to_owned())
            };
            process.exchange(greeting.as_bytes(), deadline, |output| {
                responses(output).find_map(|response| {
                    name = info(&response, "(:name").unwrap_or(name.clone());
                    let unknown = || verdict(&response).map(|_| "(version unknown)".to_owned());
                    info(&response, "(:version").or_else(unknown)
                })
            })
        };
        let start = |text: &str| spec.start(&Mode::default(), || text.into());
        // Some solvers ignore these questions, and Bitwuzla's command exits on them. They answer an empty query.
        let (questions, empty) =
            ("(get-info :name)\n(get-info :version)\n", "(set-logic QF_BV)\n(check-sat)\n");
        let mut process = start(questions)?;
        let version = match greet(
            &mut process,
            questions,
            if spec.reads_file() { deadline } else { started + VERSION_LIMIT },
        ) {
            Ok(version) => version,
            Err(Silence::Died(_)) => greet(&mut start(empty)?, empty, deadline)?,
            Err(Silence::TimedOut) => greet(&mut process, empty, deadline)?,
        };
        let mut manners = Manners::new(&name, version, started);
        let opening = format!("{}(assert false)\n(check-sat)\n", preamble("QF_BV"));
        try_reset(&mut start(&opening)?, &opening, &mut manners);
        manners.is_reusable &= !spec.reads_file();
        Ok(manners)
    }

    fn file(&self, Question { encoding, mode, steps, .. }: &Question<'_>) -> String {
        text(encoding.script(), mode, steps) + &encoding.script().get_value().unwrap_or_default()
    }

    fn ask(
        &self,
        process: &mut Process,
        Question { encoding, mode, steps, manners, .. }: &Question<'_>,
        deadline: Instant,
    ) -> Result<Answer, Silence> {
        let script = encoding.script();
        let checks = steps.iter().filter(|&&step| step == Step::Check).count();
        let tolerated = if steps.contains(&Step::Open) { manners.grumbles } else { 0 };
        let (reply, _) = check(process, &text(script, mode, steps), checks, tolerated, deadline)?;
        let (Reply::Sat(_), Some(request)) = (&reply, script.get_value()) else {
            return Ok(reply.into_answer(encoding));
        };

        let is_answer = |response: &String| {
            let inside = response.strip_prefix('(').map(str::trim_start);
            inside.is_some_and(|text| text.starts_with(['(', ')']) || text.starts_with("error"))
                || response == "unsupported"
        };
        let response = process
            .exchange(request.as_bytes(), deadline, |output| responses(output).find(is_answer))?;
        let sorts: Vec<_> = script.probes.iter().map(|&probe| script.terms[probe].1).collect();
        Ok(Reply::Sat(replies::values(&response, &sorts)).into_answer(encoding))
    }
}

/// Learns whether `reset` forgets an assertion. If not, each query gets a new process.
fn try_reset(process: &mut Process, first: &str, manners: &mut Manners) {
    let (opening, deadline) = (preamble("QF_BV"), Instant::now() + TRIAL_LIMIT + manners.start_up);
    // A solver that fails even here will show that on the first case.
    let Ok((_, grumbles)) = check(process, first, 1, usize::MAX, deadline) else { return };
    let second = check(process, &format!("(reset)\n{opening}(check-sat)\n"), 1, grumbles, deadline);
    manners.grumbles = grumbles;
    manners.is_reusable = matches!(second, Ok((Reply::Sat(_) | Reply::Unknown, _)));
}

/// The last of the `checks` verdicts that `commands` draw, and how often the solver said `unsupported`.
/// Past the `tolerated` number it has dropped a command, so that no verdict would be about the query.
fn check(
    process: &mut Process,
    commands: &str,
    mut checks: usize,
    tolerated: usize,
    deadline: Instant,
) -> Result<(Reply, usize), Silence> {
    let mut grumbles = 0;
    let reply = process.exchange(commands.as_bytes(), deadline, |output| {
        responses(output).find_map(|response| {
            grumbles += usize::from(response == "unsupported");
            if grumbles > tolerated {
                return Some(Reply::Error(response));
            }
            let reply = verdict(&response)?;
            checks -= 1;
            (checks == 0 || matches!(reply, Reply::Error(_))).then_some(reply)
        })
    })?;
    Ok((reply, grumbles))
}

/// What one process is sent for `queries`, up to the last `check-sat`.
pub fn transcript<'a>(queries: impl Iterator<Item = &'a Query>, mode: &Mode) -> String {
    let mut logic = None;
    let commands = queries.map(|query| {
        let encoding = Encoding::new(query);
        let script = encoding.script();
        text(script, mode, &mode.steps(script, logic.replace(script.logic())))
    });
    commands.collect()
}

fn text(script: &Script, mode: &Mode, steps: &[Step]) -> String {
    let (definitions, assertions) = script.text();
    let command = |step: &Step| match *step {
        Step::Reset => "(reset)\n".into(),
        Step::Open => {
            let set = |(name, value): (&str, &str)| format!("(set-option :{name} {value})\n");
            String::from_iter(mode.settings().map(set)) + &preamble(script.logic())
        }
        Step::Push => "(push 1)\n".into(),
        Step::Pop => "(pop 1)\n".into(),
        Step::Define => definitions.clone(),
        Step::Assert(position) => format!("(assert {})\n", assertions[position]),
        Step::Deny(position) => format!("(assert (not {}))\n", assertions[position]),
        Step::Check => "(check-sat)\n".into(),
    };
    steps.iter().map(command).collect()
}

fn responses(output: &mut Vec<u8>) -> impl Iterator<Item = String> {
    std::iter::from_fn(|| take_response(output))
}

fn verdict(response: &str) -> Option<Reply> {
    match replies::verdict(response) {
        Some(Answer::Invalid(_)) => Some(Reply::Sat(Some(Vec::new()))),
        Some(Answer::Valid) => Some(Reply::Unsat),
        Some(_) => Some(Reply::Unknown),
        // A verdict after an error would be about part of the query.
        None => response.starts_with("(error").then(|| Reply::Error(response.to_owned())),
    }
}
