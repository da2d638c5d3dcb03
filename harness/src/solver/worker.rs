//! Linked solvers, each run in a copy of this program so that its crash or hang is not ours.
//!
//! A message is four bytes of length, then a `postcard` value.

use std::io::{self, Read, Write};
use std::process::Command;
use std::time::Instant;

use kquery::smt::Script;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::process::{Process, Silence};
use super::spec::LINKED;
use super::{Protocol, Reply};
use crate::panics;

/// Set in a worker's environment, to the name of its solver.
const ROLE: &str = "KQFUZZ_WORKER";

/// A solver that is linked into this program.
pub trait Linked: Sync {
    fn name(&self) -> &'static str;

    /// The library's version, or why it cannot be used with our bindings.
    fn version(&self) -> Result<String, String>;

    /// Answers on a new solver object, because much preprocessing runs only on a first check.
    fn check(&self, script: &Script) -> Reply;
}

#[derive(Serialize, Deserialize)]
enum Request<S> {
    Version,
    Check(S),
}

/// The supervisor's side.
pub struct Worker;

impl Worker {
    pub fn command(solver: &dyn Linked) -> Command {
        // This path still works after a rebuild has replaced the program's file.
        let mut command = Command::new("/proc/self/exe");
        command.env(ROLE, solver.name());
        command
    }
}

impl Protocol for Worker {
    fn version(&self, command: &mut Command, deadline: Instant) -> anyhow::Result<String> {
        let request = message(&Request::<&Script>::Version);
        let version: Result<String, String> =
            Process::spawn(command)?.exchange(&request, deadline, take_message)?;
        version.map_err(anyhow::Error::msg)
    }

    fn check(
        &self,
        process: &mut Process,
        script: &Script,
        deadline: Instant,
    ) -> Result<Reply, Silence> {
        process.exchange(&message(&Request::Check(script)), deadline, take_message)
    }
}

/// In a worker, serves requests and exits. Elsewhere, returns at once.
pub fn serve_if_worker() {
    let role = std::env::var(ROLE).unwrap_or_default();
    if let Some(solver) = LINKED.into_iter().find(|solver| solver.name() == role) {
        // The only way out is that the supervisor has closed the pipes.
        while serve_one(solver).is_ok() {}
        std::process::exit(0);
    }
}

fn serve_one(solver: &dyn Linked) -> io::Result<()> {
    let mut length = [0; 4];
    io::stdin().read_exact(&mut length)?;
    let mut body = vec![0; u32::from_le_bytes(length) as usize];
    io::stdin().read_exact(&mut body)?;
    let reply = match postcard::from_bytes::<Request<Script>>(&body).map_err(io::Error::other)? {
        Request::Version => message(&solver.version()),
        // A panic is in our glue, and must not pass for the solver's crash.
        Request::Check(script) => {
            message(&panics::catch(|| solver.check(&script)).unwrap_or_else(Reply::Error))
        }
    };
    io::stdout().write_all(&reply)?;
    io::stdout().flush()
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
