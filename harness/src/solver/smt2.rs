//! Any solver that speaks SMT-LIB 2 on standard input.

use std::process::Command;
use std::time::{Duration, Instant};

use kquery::smt::Script;

use super::process::{Process, Silence};
use super::sexp::{self, take_response};
use super::{Protocol, Reply};

const VERSION_LIMIT: Duration = Duration::from_millis(500);

pub struct Smt2;

impl Protocol for Smt2 {
    fn version(&self, command: &mut Command, deadline: Instant) -> anyhow::Result<String> {
        let greet = |process: &mut Process, greeting: &[u8], deadline: Instant| {
            process.exchange(greeting, deadline, |output| {
                responses(output).find_map(|response| match response.strip_prefix("(:version") {
                    Some(rest) => Some(rest.trim_matches([' ', '"', ')']).to_owned()),
                    None => verdict(&response).map(|_| "(version unknown)".to_owned()),
                })
            })
        };
        // Some solvers ignore this question, and Bitwuzla's command exits on it. They answer an empty query.
        let mut process = Process::spawn(command)?;
        match greet(&mut process, b"(get-info :version)\n", Instant::now() + VERSION_LIMIT) {
            Ok(version) => return Ok(version),
            Err(Silence::Died(_)) => process = Process::spawn(command)?,
            Err(Silence::TimedOut) => {}
        }
        Ok(greet(&mut process, b"(set-logic QF_BV)\n(check-sat)\n", deadline)?)
    }

    fn check(
        &self,
        process: &mut Process,
        script: &Script,
        deadline: Instant,
    ) -> Result<Reply, Silence> {
        // `reset` rather than `pop`: much preprocessing runs only on a first check.
        let request = format!("(reset)\n{}", script.through_check_sat());
        let reply = process.exchange(request.as_bytes(), deadline, |output| {
            responses(output).find_map(|response| verdict(&response))
        })?;
        let (Reply::Sat(_), Some(request)) = (&reply, script.get_value()) else { return Ok(reply) };

        let is_answer = |response: &String| response.starts_with('(') || response == "unsupported";
        let response = process
            .exchange(request.as_bytes(), deadline, |output| responses(output).find(is_answer))?;
        let sorts: Vec<_> = script.probes.iter().map(|&probe| script.terms[probe].1).collect();
        Ok(Reply::Sat(sexp::values(&response, &sorts)))
    }
}

fn responses(output: &mut Vec<u8>) -> impl Iterator<Item = String> {
    std::iter::from_fn(|| take_response(output))
}

/// `None` for what comes on the way to a verdict, such as `success` or a warning.
fn verdict(response: &str) -> Option<Reply> {
    match response {
        "sat" => Some(Reply::Sat(Some(Vec::new()))),
        "unsat" => Some(Reply::Unsat),
        "unknown" | "timeout" => Some(Reply::Unknown),
        // A verdict after an error would be about part of the query.
        _ => response.starts_with("(error").then(|| Reply::Error(response.to_owned())),
    }
}
