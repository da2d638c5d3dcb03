//! Linked solvers, each run in a copy of this program so that its crash or hang is not ours.
//!
//! A message is four bytes of length, then a `postcard` value.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::time::Instant;

use kquery::script::Problem;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::answer::Answer;
use super::complaint::{Complaint, NO_MODEL};
use super::counters::{self, Hits};
use super::launcher::Launcher;
use super::linked::{Instance, Linked, Reply, RewriteRequest};
use super::mode::{Mode, Step};
use super::process::{Process, Silence};
use super::protocol::{Capabilities, Protocol, Question};
use kqfuzz_judge::panics;

/// Set in a worker's environment, to the name of its solver.
const ROLE: &str = "KQFUZZ_WORKER";
/// After the name, for a worker that reads SMT-LIB in place of messages.
const INTERPRETER: &str = " on a script";
/// A solver frees and takes megabytes for each query. Giving them back each time triples its cost. These leave the heap's checks as they are.
const KEEP_MEMORY: [(&str, &str); 2] =
    [("MALLOC_TRIM_THRESHOLD_", "134217728"), ("MALLOC_MMAP_THRESHOLD_", "33554432")];

#[derive(Serialize, Deserialize)]
enum Request<'a> {
    Version,
    Check(Cow<'a, Problem>, Cow<'a, Mode>, Cow<'a, [Step]>),
    Simplify(Cow<'a, RewriteRequest>),
}

/// The supervisor's side.
pub struct Worker;

pub fn launcher(solver: &dyn Linked, reads_scripts: bool) -> Launcher {
    let role = solver.name().to_owned() + if reads_scripts { INTERPRETER } else { "" };
    let unset = KEEP_MEMORY.into_iter().filter(|(name, _)| std::env::var_os(name).is_none());
    let variables = unset.map(|(name, value)| (name, value.into())).chain([(ROLE, role)]).collect();
    // This path still works after a rebuild has replaced the program's file.
    Launcher { words: vec!["/proc/self/exe".into()], variables }
}

impl Protocol for Worker {
    fn greet(&self, launcher: &Launcher, deadline: Instant) -> anyhow::Result<Capabilities> {
        let started = Instant::now();
        let (name, version): (String, Result<String, String>) =
            call(&mut launcher.start(String::new)?, &Request::Version, deadline)?;
        Ok(Capabilities::new(&name, version.map_err(anyhow::Error::msg)?, started))
    }

    fn ask(
        &self,
        process: &mut Process,
        Question { encoding, mode, steps, .. }: &Question<'_>,
        deadline: Instant,
    ) -> Result<(Answer, Option<Complaint>), Silence> {
        let request =
            Request::Check(Cow::Borrowed(&encoding.problem), Cow::Borrowed(mode), steps.into());
        Ok(match call(process, &request, deadline)? {
            Reply::Sat(Some(values)) => (Answer::Invalid(Some(encoding.model(&values))), None),
            Reply::Sat(None) => (Answer::Invalid(None), Some(Complaint::of_result(NO_MODEL, ""))),
            Reply::Unsat => (Answer::Valid, None),
            Reply::Unknown => (Answer::Unknown, None),
            Reply::Error(message) => (Answer::Error(message), None),
        })
    }
}

pub fn simplify(
    process: &mut Process,
    terms: &RewriteRequest,
    deadline: Instant,
) -> Result<Result<Vec<String>, String>, Silence> {
    call(process, &Request::Simplify(Cow::Borrowed(terms)), deadline)
}

fn call<T: DeserializeOwned>(
    process: &mut Process,
    request: &Request<'_>,
    deadline: Instant,
) -> Result<T, Silence> {
    let (reply, hits): (T, Hits) = process.exchange(&message(request), deadline, take_message)?;
    counters::receive(hits);
    Ok(reply)
}

/// Serves requests and exits, if this process is a worker for `solver`.
pub fn serve_if_called(solver: &'static dyn Linked) {
    match std::env::var(ROLE).unwrap_or_default().strip_prefix(solver.name()) {
        Some(INTERPRETER) => std::process::exit(i32::from(!solver.interpret().unwrap_or(false))),
        Some("") => {
            let mut server = Server { solver, instance: None };
            // The only way out is that the supervisor has closed the pipes.
            while server.serve_one().is_ok() {}
            std::process::exit(0);
        }
        _ => {}
    }
}

struct Server {
    solver: &'static dyn Linked,
    instance: Option<Box<dyn Instance>>,
}

impl Server {
    fn serve_one(&mut self) -> io::Result<()> {
        let mut length = [0; 4];
        io::stdin().read_exact(&mut length)?;
        let mut body = vec![0; u32::from_le_bytes(length) as usize];
        io::stdin().read_exact(&mut body)?;
        let reply = match postcard::from_bytes(&body).map_err(io::Error::other)? {
            Request::Version => with_hits((self.solver.name(), self.solver.version())),
            // A panic is in our glue, and must not pass for the solver's crash.
            Request::Check(problem, mode, steps) => with_hits(
                panics::catch(|| self.follow(&problem, &mode, &steps)).unwrap_or_else(Reply::Error),
            ),
            Request::Simplify(terms) => {
                with_hits(panics::catch(|| self.solver.simplify(&terms)).flatten())
            }
        };
        io::stdout().write_all(&reply)?;
        io::stdout().flush()
    }

    fn follow(&mut self, problem: &Problem, mode: &Mode, steps: &[Step]) -> Reply {
        self.instance.take_if(|_| steps.contains(&Step::Reset));
        let instance = self.instance.get_or_insert_with(|| self.solver.open(problem.logic(), mode));
        for &step in &steps[..steps.len() - 1] {
            match step {
                Step::Reset | Step::Open => {}
                Step::Push => instance.push(),
                Step::Pop => instance.pop(),
                Step::Define => instance.define(problem),
                Step::Assert(position) => instance.assert(problem.assertions[position], true),
                Step::Deny(position) => instance.assert(problem.assertions[position], false),
                Step::Check => drop(instance.check(problem, &[])),
            }
        }
        instance.check(problem, &problem.probes)
    }
}

fn with_hits(reply: impl Serialize) -> Vec<u8> {
    message(&(reply, counters::take()))
}

fn message(value: &impl Serialize) -> Vec<u8> {
    let body = postcard::to_stdvec(value).expect("messages are plain data");
    [&(body.len() as u32).to_le_bytes(), &body[..]].concat()
}

fn take_message<T: DeserializeOwned>(output: &mut Vec<u8>) -> Option<T> {
    let (length, rest) = output.split_first_chunk()?;
    let value = postcard::from_bytes(rest.get(..u32::from_le_bytes(*length) as usize)?).ok()?;
    output.clear();
    Some(value)
}
