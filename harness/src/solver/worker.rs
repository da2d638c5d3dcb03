//! Linked solvers, each run in a copy of this program so that its crash or hang is not ours.
//!
//! A message is four bytes of length, then a `postcard` value.

use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::process::Command;
use std::time::Instant;

use kquery::smt::Script;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::process::{Process, Silence};
use super::spec::LINKED;
use super::{Answer, Manners, Mode, Protocol, Question, Reply, Spec, Step};
use crate::panics;

/// Set in a worker's environment, to the name of its solver.
const ROLE: &str = "KQFUZZ_WORKER";
/// After the name, for a worker that reads SMT-LIB in place of messages.
const INTERPRETER: &str = " on a script";

/// A solver that is linked into this program.
pub trait Linked: Sync {
    fn name(&self) -> &'static str;

    /// The library's version, or why it cannot be used with our bindings.
    fn version(&self) -> Result<String, String>;

    fn open(&self, logic: &str, mode: &Mode) -> Box<dyn Instance>;

    /// Runs the SMT-LIB on standard input, as the solver's own command does. Returns whether it took all.
    fn interpret(&self) -> io::Result<bool>;
}

/// A solver object. Terms are named by their positions in the script that was defined last.
pub trait Instance {
    fn define(&mut self, script: &Script);
    fn assert(&mut self, term: usize, truth: bool);
    fn push(&mut self);
    fn pop(&mut self);
    /// After `sat`, it gives the values of these terms of `script`.
    fn check(&mut self, script: &Script, probes: &[usize]) -> Reply;
}

#[derive(Serialize, Deserialize)]
enum Request<'a> {
    Version,
    Check(Cow<'a, Script>, Cow<'a, Mode>, Cow<'a, [Step]>),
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

    pub fn interpreter(solver: &dyn Linked) -> Command {
        let mut command = Self::command(solver);
        command.env(ROLE, format!("{}{INTERPRETER}", solver.name()));
        command
    }
}

impl Protocol for Worker {
    fn greet(&self, spec: &Spec, deadline: Instant) -> anyhow::Result<Manners> {
        let (started, request) = (Instant::now(), message(&Request::Version));
        let (name, version): (String, Result<String, String>) = spec
            .start(&Mode::default(), String::new)?
            .exchange(&request, deadline, take_message)?;
        Ok(Manners::new(&name, version.map_err(anyhow::Error::msg)?, started))
    }

    fn ask(
        &self,
        process: &mut Process,
        Question { encoding, mode, steps, .. }: &Question<'_>,
        deadline: Instant,
    ) -> Result<Answer, Silence> {
        let request =
            Request::Check(Cow::Borrowed(encoding.script()), Cow::Borrowed(mode), steps.into());
        let reply: Reply = process.exchange(&message(&request), deadline, take_message)?;
        Ok(reply.into_answer(encoding))
    }
}

/// In a worker, serves requests and exits. Elsewhere, returns at once.
pub fn serve_if_worker() {
    let role = std::env::var(ROLE).unwrap_or_default();
    if let Some(solver) =
        LINKED.into_iter().find(|solver| solver.name() == role.trim_end_matches(INTERPRETER))
    {
        if role.ends_with(INTERPRETER) {
            std::process::exit(i32::from(!solver.interpret().unwrap_or(false)));
        }
        let mut server = Server { solver, instance: None };
        // The only way out is that the supervisor has closed the pipes.
        while server.serve_one().is_ok() {}
        std::process::exit(0);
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
            Request::Version => message(&(self.solver.name(), self.solver.version())),
            // A panic is in our glue, and must not pass for the solver's crash.
            Request::Check(script, mode, steps) => message(
                &panics::catch(|| self.follow(&script, &mode, &steps)).unwrap_or_else(Reply::Error),
            ),
        };
        io::stdout().write_all(&reply)?;
        io::stdout().flush()
    }

    fn follow(&mut self, script: &Script, mode: &Mode, steps: &[Step]) -> Reply {
        self.instance.take_if(|_| steps.contains(&Step::Reset));
        let instance = self.instance.get_or_insert_with(|| self.solver.open(script.logic(), mode));
        for &step in &steps[..steps.len() - 1] {
            match step {
                Step::Reset | Step::Open => {}
                Step::Push => instance.push(),
                Step::Pop => instance.pop(),
                Step::Define => instance.define(script),
                Step::Assert(position) => instance.assert(script.assertions[position], true),
                Step::Deny(position) => instance.assert(script.assertions[position], false),
                Step::Check => drop(instance.check(script, &[])),
            }
        }
        instance.check(script, &script.probes)
    }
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
