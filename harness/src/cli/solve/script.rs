//! `solve` on a script: each check's answer, and what the script asks about it.

use std::io::Write;
use std::time::Duration;

use indexmap::IndexSet;
use kqfuzz_generators::scripts::conditions;
use kqfuzz_judge::blame::Claim;
use kqfuzz_judge::trial::Conditions;
use kquery::script::{Head, Interpretation, Role, Script, Symbol, Value, spelt};

use crate::cli::Status;
use crate::input::ScriptItem;
use crate::oracle::script::{ask_as_query, claim, given_values};
use crate::progress::say;
use crate::secrets::concealed;
use crate::solver::{Answer, Identity, Transcript, Wording, solve_script};

/// An array with up to so many cells is printed cell by cell, as kleaver does.
const MOST_LISTED: u64 = 256;

struct Solution<'a> {
    is_sat: bool,
    model: Option<String>,
    /// Where the replies to the script's other questions are.
    transcript: &'a Transcript,
}

/// The first answer that stands is taken. `first` is the number of the script's first query.
pub fn solve(
    item: &ScriptItem,
    first: usize,
    solvers: &[Identity],
    limit: Duration,
    out: &mut impl Write,
) -> anyhow::Result<Status> {
    let (script, mut status, mut transcripts) = (&*item.script, Status::Clean, Vec::new());
    // By check: whose transcript has its answer, and whether any solver took the question.
    let mut sources = vec![None; script.checks().len()];
    let mut refusals = vec![Status::Clean; sources.len()];
    for solver in solvers.iter().filter(|solver| solver.spec.reads_scripts()) {
        // A solver that lacks an option may ignore it without a word.
        let may_answer = |check: usize| {
            let mut caveats = script.checks()[check].caveats.iter();
            caveats.all(|caveat| caveat.belongs_to(&solver.capabilities.name))
        };
        let wanted = Vec::from_iter(
            (0..sources.len()).filter(|&check| sources[check].is_none() && may_answer(check)),
        );
        let transcript =
            solve_script(solver, script, &wanted, Wording::AsWritten, Conditions::anew(limit));
        let warn = |position: usize, message: &str| {
            say(&format!("{}: {}: {}", item.place(position), solver.spec, concealed(message)))
        };
        for (&position, refusal) in &transcript.refusals {
            let command = &script.commands()[position];
            if command.about.is_none_or(|check| {
                transcript.checks.get(&check).is_some_and(|response| response.is_sat())
            }) || command.role == Role::Question
            {
                warn(
                    position,
                    &format!(
                        "it refused this, which was left out: {}",
                        refusal.lines().next().unwrap_or_default()
                    ),
                );
            }
        }
        for (position, response) in &transcript.mishaps {
            warn(*position, &response.answer.to_string());
            status = status.max(if matches!(response.answer, Answer::Crashed(_)) {
                Status::Findings
            } else {
                Status::Clean
            });
        }
        for (&check, response) in &transcript.checks {
            let (severity, problem) = problem(script, check, &transcript);
            problem.inspect(|problem| warn(script.checks()[check].command, problem));
            match severity {
                Status::Clean if response.answer.is_verdict() => {
                    sources[check] = Some(transcripts.len())
                }
                Status::Error => refusals[check] = severity,
                _ => status = status.max(severity),
            }
        }
        transcripts.push(transcript);
    }

    for (check, source) in sources.iter().enumerate() {
        let has_given_up = |transcript: &Transcript| {
            transcript.checks.get(&check).is_some_and(|response| {
                matches!(response.answer, Answer::Unknown | Answer::Error(_))
            })
        };
        let solution = match source.map(|source| &transcripts[source]) {
            Some(transcript) => {
                let response = &transcript.checks[&check];
                Some(Solution {
                    is_sat: response.is_sat(),
                    model: response.model.as_ref().map(|model| model.text.clone()),
                    transcript,
                })
            }
            None if script.checks()[check].caveats.is_empty()
                && transcripts.iter().all(has_given_up) =>
            {
                solvers
                    .iter()
                    .find_map(|solver| as_query(solver, script, check, limit, &transcripts[0]))
            }
            None => None,
        };
        let verdict =
            solution.as_ref().map(|solution| if solution.is_sat { "INVALID" } else { "VALID" });
        writeln!(out, "Query {}:\t{}", first + check, verdict.unwrap_or("UNKNOWN"))?;
        match (solution, script.checks()[check].caveats.first()) {
            (Some(solution), _) => lines(script, check, solution)
                .iter()
                .try_for_each(|line| writeln!(out, "\t{line}"))?,
            (None, Some(caveat)) => say(&format!(
                "{}: only {} has the option `{}`, which {}",
                item.place(script.checks()[check].command),
                caveat.solver,
                caveat.option,
                caveat.effect
            )),
            (None, None) => status = status.max(refusals[check]),
        }
    }
    Ok(status)
}

/// For a check that no solver takes as it is written.
fn as_query<'a>(
    solver: &Identity,
    script: &Script,
    check: usize,
    limit: Duration,
    transcript: &'a Transcript,
) -> Option<Solution<'a>> {
    let Claim::TrueModel(model) = ask_as_query(solver, script, check, limit)? else {
        return Some(Solution { is_sat: false, model: None, transcript });
    };
    let definitions = model.iter().map(|((name, operands), value)| {
        operands.is_empty().then(|| format!("(define-fun {} () ? {value})", spelt(name)))
    });
    let model =
        definitions.collect::<Option<String>>().map(|definitions| format!("({definitions})"));
    Some(Solution { is_sat: true, model, transcript })
}

fn problem(script: &Script, check: usize, transcript: &Transcript) -> (Status, Option<String>) {
    let answer = &transcript.checks[&check].answer;
    let (status, problem) =
        match (answer, script.checks()[check].caveats.first(), claim(script, check, transcript)) {
            (Answer::Error(_), ..) => (Status::Error, answer.to_string()),
            (Answer::Crashed(_), ..) => (Status::Findings, answer.to_string()),
            (_, Some(caveat), _) => (
                Status::Clean,
                format!(
                    "its answer is not judged, since the option `{}` {}",
                    caveat.option, caveat.effect
                ),
            ),
            (.., Some(Claim::Unsupported(reason))) => {
                (Status::Clean, format!("its model is not judged: {reason}"))
            }
            (.., Some(claim)) if let Some(objection) = claim.objection() => {
                (Status::Findings, format!("its model is wrong: {objection}"))
            }
            _ => return (Status::Clean, None),
        };
    (status, Some(problem))
}

/// The values, then the model, and then the replies to all else from this check to the next.
fn lines(script: &Script, check: usize, solution: Solution<'_>) -> Vec<String> {
    let Solution { is_sat, model, transcript } = solution;
    let model =
        model.and_then(|text| Interpretation::read(&text, &script.checks()[check].datatypes));
    let (mut values, mut wants_model) = (Vec::new(), false);
    for (position, request) in script.requests(check).filter(|_| is_sat) {
        wants_model |= request.role == Role::Model;
        let (Role::Values(terms), given) =
            (&request.role, given_values(script, position, transcript))
        else {
            continue;
        };
        let evaluation =
            script.terms().evaluate(terms.iter().map(|term| term.1), |symbol, operands| {
                value(model.as_ref()?, symbol, operands)
            });
        for (number, &(_, term)) in terms.iter().enumerate() {
            let text = given.as_ref().map(|given| &given[number].2);
            let read =
                text.and_then(|text| Interpretation::read_value(text, &script.terms()[term].sort));
            values.push(match read.as_ref().or(evaluation.value(term)) {
                Some(Value::Bool(truth)) => truth.to_string(),
                Some(Value::Bits(bit)) if bit.width() == 1 => (!bit.is_zero()).to_string(),
                known => known.map(plain).or(text.cloned()).unwrap_or("?".into()),
            });
        }
    }
    let arrays = model.iter().filter(|_| wants_model).flat_map(|model| {
        symbols(script, check).into_iter().map(|symbol| {
            match value(model, symbol, &[]).filter(|_| symbol.domain.is_empty()) {
                Some(array @ Value::Array(_)) => format!("{}{}", symbol.name, plain(&array)),
                known => format!(
                    "{}[{}]",
                    symbol.name,
                    known
                        .as_ref()
                        .map(plain)
                        .or(model.text(symbol).map(str::to_owned))
                        .unwrap_or("?".into())
                ),
            }
        })
    });
    let from = if check == 0 { 0 } else { script.checks()[check].command };
    let replies = transcript
        .replies
        .range(from..script.checks().get(check + 1).map_or(usize::MAX, |next| next.command));
    let replies = replies.map(|(&position, (reply, _))| (&script.commands()[position], reply));
    let replies = replies.filter(|(command, _)| !matches!(command.role, Role::Values(_))).map(
        |(command, reply)| {
            format!(
                "{}:\t{}",
                script.at(command.node).verb(),
                Vec::from_iter(reply.split_whitespace()).join(" ")
            )
        },
    );
    let values =
        values.iter().enumerate().map(|(number, value)| format!("Expr {number}:\t{value}"));
    values
        .chain(arrays.enumerate().map(|(number, array)| format!("Array {number}:\t{array}")))
        .chain(replies)
        .collect()
}

fn value(model: &Interpretation, symbol: &Symbol, operands: &[Value]) -> Option<Value> {
    if symbol.is_open_result() {
        model.open_result(symbol, operands)
    } else if model.mentions(symbol) {
        model.value(symbol, operands)
    } else {
        Value::numbered(&symbol.range, 0)
    }
}

/// Those that the check mentions, in reading order, and then the others that were declared for it.
fn symbols(script: &Script, check: usize) -> IndexSet<&Symbol> {
    let terms = script.terms().reachable(conditions(script, check)).into_iter();
    let mentioned = terms.filter_map(|id| {
        if let Head::Symbol(symbol) = &script.terms()[id].head { Some(&**symbol) } else { None }
    });
    let earlier =
        &script.commands()[script.checks()[check].section..script.checks()[check].command];
    let outside_scopes = earlier.iter().take_while(|command| command.role != Role::Scope);
    let declared = outside_scopes.filter_map(|command| {
        if let Role::Declaration(symbol) = &command.role { Some(&**symbol) } else { None }
    });
    mentioned.chain(declared).collect()
}

/// In decimal. A large array is its unusual cells, and then what all others hold.
fn plain(value: &Value) -> String {
    match value {
        Value::Bool(truth) => u8::from(*truth).to_string(),
        Value::Bits(bits) => bits.to_string(),
        Value::Element(name) => name.to_string(),
        Value::Float(_) | Value::Rounding(_) | Value::Int(_) | Value::Real(_) | Value::Data(_) => {
            value.to_string()
        }
        Value::Array(table) => {
            let cells: Vec<String> = match table
                .domain()
                .count()
                .filter(|&count| count <= MOST_LISTED && table.domain().is_basic())
            {
                Some(count) => (0..count)
                    .filter_map(|index| {
                        Some(plain(table.select(&Value::numbered(table.domain(), index)?)))
                    })
                    .collect(),
                None => {
                    let unusual = table
                        .cells()
                        .map(|(index, cell)| format!("{}: {}", plain(index), plain(cell)));
                    unusual.chain([format!("else: {}", plain(table.usual()))]).collect()
                }
            };
            format!("[{}]", cells.join(", "))
        }
    }
}
