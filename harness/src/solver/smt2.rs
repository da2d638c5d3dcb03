//! Any solver that speaks SMT-LIB 2, on standard input or in a file.

use std::time::{Duration, Instant};

use kquery::script::{Encoding, Problem, preamble};

use super::answer::Answer;
use super::complaint::{Complaint, NO_MODEL, TWO_VERDICTS};
use super::launcher::Launcher;
use super::mode::{Mode, Step};
use super::options::set_option;
use super::process::{Process, Silence};
use super::protocol::{Capabilities, NO_VERSION, Protocol, Question};
use super::replies::{self, MARK, take_marked, take_response, verdict};

const VERSION_LIMIT: Duration = Duration::from_millis(500);
const TRIAL_LIMIT: Duration = Duration::from_secs(2);

pub struct Smt2;

impl Protocol for Smt2 {
    fn greet(&self, launcher: &Launcher, deadline: Instant) -> anyhow::Result<Capabilities> {
        let (started, mut name) = (Instant::now(), launcher.program());
        let mut greet = |process: &mut Process, greeting: &str, deadline: Instant| {
            let info = |response: &str, key: &str| {
                Some(response.strip_prefix(key)?.trim_matches([' ', '"', ')']).to_owned())
            };
            process.exchange(greeting.as_bytes(), deadline, |output| {
                responses(output).find_map(|response| {
                    name = info(&response, "(:name").unwrap_or(name.clone());
                    let unknown = || verdict(&response).map(|_| NO_VERSION.to_owned());
                    info(&response, "(:version").or_else(unknown)
                })
            })
        };
        let start = |text: &str| launcher.start(|| text.into());
        // Some solvers ignore these questions, and Bitwuzla's command exits on them. They answer an empty query.
        let (questions, empty) =
            ("(get-info :name)\n(get-info :version)\n", "(set-logic QF_BV)\n(check-sat)\n");
        let mut process = start(questions)?;
        let patience = if launcher.reads_file() { deadline } else { started + VERSION_LIMIT };
        let greeted = match greet(&mut process, questions, patience) {
            Err(Silence::TimedOut) => greet(&mut process, empty, deadline),
            greeted => greeted,
        };
        // A wrapper may outlive its solver until it is next written to.
        let version = match greeted {
            Err(Silence::Died(_)) => greet(&mut start(empty)?, empty, deadline)?,
            greeted => greeted?,
        };
        let mut capabilities = Capabilities::new(&name, version, started);
        let opening = format!("{}(assert false)\n(check-sat)\n", preamble("QF_BV"));
        try_reset(&mut start(&opening)?, &opening, &mut capabilities);
        capabilities.is_reusable &= !launcher.reads_file();
        try_terms(launcher, &mut capabilities);
        Ok(capabilities)
    }

    fn file(&self, Question { encoding, mode, steps, .. }: &Question<'_>) -> String {
        text(&encoding.problem, mode, steps) + &encoding.problem.get_value().unwrap_or_default()
    }

    fn ask(
        &self,
        process: &mut Process,
        Question { encoding, mode, steps, capabilities, .. }: &Question<'_>,
        deadline: Instant,
    ) -> Result<(Answer, Option<Complaint>), Silence> {
        let problem = &encoding.problem;
        let checks = steps.iter().filter(|&&step| step == Step::Check).count();
        let tolerated = if steps.contains(&Step::Open) { capabilities.unsupported } else { 0 };
        let (answer, mut asides) =
            check(process, &text(problem, mode, steps), checks, tolerated, deadline)?;
        let complaint = |asides: &[String]| {
            // After an error, the verdict that it goes on to give is its first.
            let is_repeated =
                answer.is_verdict() && asides.iter().any(|aside| verdict(aside).is_some());
            let text = asides.join("\n");
            Complaint::find(&text).or(is_repeated
                .then(|| Complaint::of_result(TWO_VERDICTS, &format!("{answer}\n{text}"))))
        };
        let (Answer::Invalid(_), Some(request)) = (&answer, problem.get_value()) else {
            // A complaint may follow the verdict.
            let end = (capabilities.echoes && answer.is_verdict()).then(|| {
                process.exchange(MARK.as_bytes(), Instant::now() + TRIAL_LIMIT, take_marked)
            });
            let rest = end.and_then(Result::ok).unwrap_or_else(|| process.take_output());
            asides.extend(replies::responses(&rest));
            let (complaint, is_sat) = (complaint(&asides), matches!(answer, Answer::Invalid(_)));
            return Ok((
                if is_sat { Answer::Invalid(Some(encoding.model(&[]))) } else { answer },
                complaint,
            ));
        };

        let is_answer = |response: &String| {
            let inside = response.strip_prefix('(').map(str::trim_start);
            inside.is_some_and(|text| text.starts_with(['(', ')']) || text.starts_with("error"))
                || response == "unsupported"
        };
        let take = |output: &mut Vec<u8>| {
            responses(output)
                .find(|response| is_answer(response) || (asides.push(response.clone()), false).1)
        };
        let response = match process.exchange(request.as_bytes(), deadline, take) {
            // A reply that is cut off has no end to wait for.
            Err(Silence::TimedOut) => Some(process.take_output())
                .filter(|rest| rest.trim_start().starts_with("(("))
                .ok_or(Silence::TimedOut)?,
            response => response?,
        };
        let model =
            replies::values(&response, &problem.widths()).map(|values| encoding.model(&values));
        // A solver that says it has no models is not at fault for giving none.
        let is_missing =
            model.is_none() && response != "unsupported" && capabilities.unsupported == 0;
        asides.extend(model.is_none().then(|| response.clone()));
        let complaint =
            complaint(&asides).or(is_missing.then(|| Complaint::of_result(NO_MODEL, &response)));
        Ok((Answer::Invalid(model), complaint))
    }
}

/// Learns whether `reset` forgets the assertion in `first`. If not, each query gets a new process.
fn try_reset(process: &mut Process, first: &str, capabilities: &mut Capabilities) {
    let deadline = Instant::now() + TRIAL_LIMIT + capabilities.start_up;
    // A solver that fails even here will show that on the first case.
    let Ok((_, asides)) = check(process, first, 1, usize::MAX, deadline) else { return };
    capabilities.unsupported = asides.iter().filter(|aside| *aside == "unsupported").count();
    let second = check(
        process,
        &format!("(reset)\n{}(check-sat)\n", preamble("QF_BV")),
        1,
        capabilities.unsupported,
        deadline,
    );
    capabilities.is_reusable = matches!(second, Ok((Answer::Invalid(_) | Answer::Unknown, _)));
}

/// Learns where it takes less than the standard asks, so that a query can be put another way.
fn try_terms(launcher: &Launcher, capabilities: &mut Capabilities) {
    const ARRAY: &str = "(Array (_ BitVec 2) (_ BitVec 2))";
    let replies = |logic: &str, commands: &str| {
        let text = format!("{}(declare-fun x () (_ BitVec 2))\n{commands}\n", preamble(logic));
        let Ok(mut process) = launcher.start(|| text.clone()) else { return Vec::new() };
        let deadline = Instant::now() + TRIAL_LIMIT + capabilities.start_up;
        let output = process.run_to_end(text.as_bytes(), deadline);
        replies::responses(&output.unwrap_or_else(|(_, output)| output))
    };
    let values = "(assert (= x #b01))\n(check-sat)\n(get-value (x))\n(get-value ((bvnot x)))";
    let definition =
        format!("(declare-fun a () {ARRAY})\n(define-fun b () {ARRAY} (store a x x))\n(check-sat)");
    let values = if launcher.reads_file() { values.into() } else { format!("{MARK}{values}") };
    let [values, definition] = [replies("QF_BV", &values), replies("QF_ABV", &definition)];
    capabilities.echoes = take_marked(&mut values.join("\n").into_bytes()).is_some();
    capabilities.values_only_symbols = matches!(
        &values[..],
        [.., symbol, term] if replies::values(symbol, &[2]).is_some() && replies::is_refusal(term)
    );
    let refusals = definition.iter().filter(|reply| replies::is_refusal(reply));
    capabilities.defines_no_arrays = refusals.count() > capabilities.unsupported;
}

/// The last of the `checks` verdicts that `commands` draw, and what else the solver said.
/// After an error, or more `unsupported` than is `tolerated`, no verdict would be about the whole query.
fn check(
    process: &mut Process,
    commands: &str,
    mut checks: usize,
    mut tolerated: usize,
    deadline: Instant,
) -> Result<(Answer, Vec<String>), Silence> {
    let mut asides = Vec::new();
    let answer = process.exchange(commands.as_bytes(), deadline, |output| {
        responses(output).find_map(|response| {
            if let Some(answer) = verdict(&response) {
                checks -= 1;
                return (checks == 0).then_some(answer);
            }
            asides.push(response.clone());
            let is_tolerated = response == "unsupported" && tolerated > 0;
            tolerated -= usize::from(is_tolerated);
            (replies::is_refusal(&response) && !is_tolerated).then_some(Answer::Error(response))
        })
    });
    // A solver that reads a file ends at the first command that it will not have, and Bitwuzla at any option.
    if let Err(Silence::Died(crash)) = &answer
        && (process.file().is_some() || crash.stderr.contains("option"))
        && let Some(refusal) = crash.refusal(&(asides.join("\n") + &process.take_output()))
    {
        return Ok((Answer::Error(refusal), asides));
    }
    Ok((answer?, asides))
}

/// What one process is sent for these queries, up to the last `check-sat`.
pub fn transcript(queries: impl Iterator<Item = Encoding>, mode: &Mode) -> String {
    let mut logic = None;
    let commands = queries.map(|Encoding { problem, .. }| {
        text(&problem, mode, &mode.steps(&problem, logic.replace(problem.logic())))
    });
    commands.collect()
}

fn text(problem: &Problem, mode: &Mode, steps: &[Step]) -> String {
    let (definitions, assertions) = problem.text();
    let command = |step: &Step| match *step {
        Step::Reset => "(reset)\n".into(),
        Step::Open => {
            String::from_iter(mode.options.iter().map(|option| set_option(option)))
                + &preamble(problem.logic())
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
