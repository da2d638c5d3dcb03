//! A child process that can be talked to under a deadline, and killed with all that it started.

use std::convert::Infallible;
use std::fmt::Display;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::OFlags;
use rustix::io::ioctl_fionbio;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, waitid};
use rustix::pty::{self, OpenptFlags};
use tempfile::NamedTempFile;

use super::complaint::{HALT, is_cut_short};
use super::crash::{Crash, Excess};
use super::group::Group;
use super::memory::Share;
use crate::interrupt;
use crate::progress::Wait;

/// The word of a command that stands for a file.
pub const FILE: &str = "{}";
/// How often to look whether a silent child is still alive, and how much memory it has.
const HEARTBEAT: Duration = Duration::from_millis(50);
/// A sanitizer may take seconds to name the frames of its report, and without those it has no place.
const REPORT_TIME: Duration = Duration::from_secs(20);
/// Weighing takes longer than most replies, so a process that is prompt is weighed less often.
const WEIGHING_OF_THE_PROMPT: Duration = Duration::from_secs(1);
const MAX_OUTPUT: usize = 256 << 20;
const STDERR_KEPT: usize = 64 << 10;
/// A process that has written so much when its time is up is not silent.
const FLOOD: usize = 256 << 10;

/// Why a process gave no reply.
#[derive(Debug, thiserror::Error)]
pub enum Silence {
    #[error(
        "it did not reply in time; it must read SMT-LIB 2 from standard input, as `z3 -in` does, or have {{}} for a file"
    )]
    TimedOut,
    #[error("it ended ({}) before it replied{}", .0, .0.parting_remark())]
    Died(Crash),
}

pub struct Process {
    group: Group,
    child: Child,
    /// What progress calls it.
    name: String,
    most_megabytes: u32,
    share: Share,
    weighed: Instant,
    pub is_timed: bool,
    /// The most that was seen, since a child that ends may take its share with it.
    processor_time: Duration,
    /// Up to this much time, spent waiting for a core, is added to a deadline.
    pub grace: Duration,
    /// So many of the last bytes of its standard error are kept.
    pub stderr_kept: usize,
    /// Before each look at its output.
    pub pause: Duration,
    stdin: Option<ChildStdin>,
    stdout: ChildStdout,
    stderr: Option<ChildStderr>,
    output: Vec<u8>,
    complaints: Vec<u8>,
    status: Option<ExitStatus>,
    /// What it reads in place of standard input.
    file: Option<NamedTempFile>,
}

impl Process {
    /// The child ends with the calling thread, at the latest.
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        Self::start(command.stdin(Stdio::piped()), None)
    }

    /// Its standard output is a pipe, or else the second end of `terminal`.
    fn start(command: &mut Command, terminal: Option<(OwnedFd, OwnedFd)>) -> io::Result<Self> {
        let (ours, its) = terminal.unzip();
        command.stdout(its.map_or_else(Stdio::piped, Stdio::from)).stderr(Stdio::piped());
        let group = Group::new()?;
        let mut child = group.spawn(command)?;
        let (stdin, stdout) =
            (child.stdin.take(), ours.map(ChildStdout::from).or(child.stdout.take()));
        let (stdout, stderr) = stdout.zip(child.stderr.take()).expect("both were given");
        for pipe in
            [stdout.as_fd(), stderr.as_fd()].into_iter().chain(stdin.as_ref().map(AsFd::as_fd))
        {
            ioctl_fionbio(pipe, true)?;
        }
        let (output, complaints) = Default::default();
        Ok(Self {
            group,
            name: command.get_program().display().to_string(),
            share: Share(child.id()),
            child,
            most_megabytes: u32::MAX,
            grace: Duration::ZERO,
            weighed: Instant::now(),
            is_timed: false,
            processor_time: Duration::ZERO,
            stdin,
            stderr_kept: STDERR_KEPT,
            pause: Duration::ZERO,
            stdout,
            stderr: Some(stderr),
            output,
            complaints,
            status: None,
            file: None,
        })
    }

    /// Starts these words as a command, with a scratch file that holds `text` for each `{}` among them.
    pub fn on_file(words: &[String], suffix: &str, text: &str) -> io::Result<Self> {
        Self::on_text(words, (suffix, text), &[], false)
    }

    /// The same with `variables` set. If no word is `{}`, the file is its standard input.
    /// With `terminal`, its standard output is one, if the system has one to give.
    pub fn on_text(
        words: &[String],
        (suffix, text): (&str, &str),
        variables: &[(&str, String)],
        terminal: bool,
    ) -> io::Result<Self> {
        let mut file = tempfile::Builder::new().prefix("kqfuzz-").suffix(suffix).tempfile()?;
        file.write_all(text.as_bytes())?;
        let is_named = words.iter().any(|word| word == FILE);
        let mut words = words
            .iter()
            .map(|word| if word == FILE { file.path().as_os_str() } else { word.as_ref() });
        let mut command = Command::new(words.next().unwrap_or_default());
        command.args(words).envs(variables.iter().cloned());
        command.stdin(if is_named { Stdio::null() } else { file.reopen()?.into() });
        let mut process =
            Self::start(&mut command, terminal.then(open_terminal).and_then(Result::ok))?;
        process.file = Some(file);
        Ok(process)
    }

    /// Makes it a process of the tool with this `name`, which may take so many `megabytes` and gets this `grace`.
    pub fn serve(&mut self, name: &dyn Display, megabytes: u32, grace: Duration) {
        (self.name, self.most_megabytes, self.grace) = (name.to_string(), megabytes, grace);
    }

    pub fn is_too_large_to_keep(&self) -> bool {
        self.share.is_large()
    }

    pub fn file(&self) -> Option<&Path> {
        self.file.as_ref().map(NamedTempFile::path)
    }

    /// Sends `request`, and reads until `take` finds a reply at the front of the output.
    pub fn exchange<T>(
        &mut self,
        request: &[u8],
        deadline: Instant,
        take: impl FnMut(&mut Vec<u8>) -> Option<T>,
    ) -> Result<T, Silence> {
        self.converse(request, false, deadline, take)
    }

    /// Sends the rest of the input, and returns the rest of the output. A process that ends badly is a silence too.
    pub fn run_to_end(
        &mut self,
        input: &[u8],
        deadline: Instant,
    ) -> Result<String, (Silence, String)> {
        match self.converse(input, true, deadline, |_| None::<Infallible>) {
            Err(Silence::Died(end)) if end.status.success() => {
                self.complaints = end.stderr.into_bytes();
                Ok(self.take_output())
            }
            Err(silence) => Err((silence, self.take_output())),
        }
    }

    /// What it has written that no reply has taken.
    pub fn take_output(&mut self) -> String {
        String::from_utf8_lossy(&std::mem::take(&mut self.output)).into_owned()
    }

    /// What it has written to standard error since this was last called.
    pub fn take_stderr(&mut self) -> String {
        String::from_utf8_lossy(&std::mem::take(&mut self.complaints)).trim().to_owned()
    }

    fn converse<T>(
        &mut self,
        mut request: &[u8],
        is_last: bool,
        due: Instant,
        mut take: impl FnMut(&mut Vec<u8>) -> Option<T>,
    ) -> Result<T, Silence> {
        let (mut deadline, mut halted, mut received) = (due, None, 0);
        let (started, mut wait) = (Instant::now(), None);
        if self.weighed.elapsed() > WEIGHING_OF_THE_PROMPT {
            self.weigh()?;
        }
        loop {
            if interrupt::is_requested() {
                return Err(Silence::TimedOut);
            }
            match self.stdin.as_mut().map_or(Ok(0), |stdin| stdin.write(request)) {
                Ok(written) => request = &request[written..],
                Err(error) if is_transient(&error) => {}
                // It has stopped reading. What it wrote, or how it ended, will say why.
                Err(_) => request = &[],
            }
            self.stdin.take_if(|_| is_last && request.is_empty());
            // A solver that reads a file may have written several replies at once.
            if let Some(reply) = self.file.as_ref().and_then(|_| take(&mut self.output)) {
                return Ok(reply);
            }
            std::thread::sleep(self.pause);
            self.wait_for_pipes(!request.is_empty(), deadline);
            let has_exited = self.has_exited();
            let before = self.output.len();
            let is_open = drain(&mut self.stdout, &mut self.output);
            let news = self.output.len() - before + self.drain_stderr();
            received += news;
            if let Some(reply) = take(&mut self.output) {
                return Ok(reply);
            }
            if has_exited && news == 0 || !is_open {
                // A dying process closes its pipes a moment before it has a status.
                return Err(Silence::Died(self.post_mortem(Duration::from_secs(2))));
            }
            // A debug build waits for a key after its report, which takes a moment to be whole.
            let has_halted =
                || self.complaints.windows(HALT.len()).any(|window| window == HALT.as_bytes());
            halted = halted.or_else(|| has_halted().then(Instant::now));
            if halted.is_some_and(|halted| halted.elapsed() > HEARTBEAT) {
                return Err(Silence::Died(self.post_mortem(Duration::ZERO)));
            }
            if started.max(self.weighed).elapsed() >= HEARTBEAT {
                wait.get_or_insert_with(|| Wait::on(&self.name, started));
                self.weigh()?;
            }
            if Instant::now() >= deadline {
                let is_reporting = is_cut_short(&String::from_utf8_lossy(&self.complaints));
                deadline = due
                    + if is_reporting {
                        REPORT_TIME
                    } else {
                        self.grace.min(self.group.load().waited)
                    };
            }
            match (Instant::now() >= deadline, received) {
                (true, FLOOD..) | (_, MAX_OUTPUT..) if !self.is_in_mid_reply() => {
                    return Err(self.stop_for(Excess::Output));
                }
                (_, MAX_OUTPUT..) => return Err(Silence::TimedOut),
                (true, _) => return Err(Silence::TimedOut),
                (false, _) => {}
            }
        }
    }

    /// A long list is no flood. Z3's model has each definition of a script written out, which may take gigabytes.
    fn is_in_mid_reply(&self) -> bool {
        let mut depths = self.output.trim_ascii_start().iter().scan(0_isize, |depth, byte| {
            *depth += isize::from(*byte == b'(') - isize::from(*byte == b')');
            Some(*depth)
        });
        depths.next().is_some_and(|first| first > 0) && depths.all(|depth| depth > 0)
    }

    fn stop_for(&mut self, excess: Excess) -> Silence {
        self.output.clear();
        Silence::Died(Crash { status: self.kill(), stderr: String::new(), excess: Some(excess) })
    }

    /// Waits for the process to end by itself, unless the user interrupts. Without a status, it has not ended.
    pub fn finish(mut self, deadline: Instant) -> (Option<ExitStatus>, [String; 2]) {
        self.stdin = None;
        let (mut has_exited, _wait) = (false, Wait::on(&self.name, Instant::now()));
        while !has_exited && Instant::now() < deadline && !interrupt::is_requested() {
            std::thread::sleep(Duration::from_millis(1));
            has_exited = self.has_exited();
            drain(&mut self.stdout, &mut self.output);
            self.output.truncate(MAX_OUTPUT);
            self.drain_stderr();
        }
        (has_exited.then(|| self.kill()), [self.take_output(), self.take_stderr()])
    }

    fn wait_for_pipes(&self, wants_to_write: bool, deadline: Instant) {
        let mut pipes = vec![PollFd::new(&self.stdout, PollFlags::IN)];
        pipes.extend(self.stderr.as_ref().map(|stderr| PollFd::new(stderr, PollFlags::IN)));
        pipes.extend(
            self.stdin
                .as_ref()
                .filter(|_| wants_to_write)
                .map(|stdin| PollFd::new(stdin, PollFlags::OUT)),
        );
        let wait = deadline.saturating_duration_since(Instant::now()).min(HEARTBEAT);
        // An interrupted wait is only a short one.
        let _ = poll(&mut pipes, Timespec::try_from(wait).ok().as_ref());
    }

    fn weigh(&mut self) -> Result<(), Silence> {
        self.weighed = Instant::now();
        let load = self.group.load();
        self.processor_time = self.processor_time.max(load.processor_time);
        let fits = if load.megabytes > self.most_megabytes {
            Err(self.most_megabytes)
        } else {
            self.share.grow_to(load.megabytes)
        };
        fits.map_err(|limit| self.stop_for(Excess::Memory(limit)))
    }

    /// So far, with that of all that it has started. It is exact only if the process `is_timed`.
    pub fn processor_time(&mut self) -> Duration {
        if self.is_timed && self.status.is_none() {
            self.processor_time = self.processor_time.max(self.group.exact_load().processor_time);
        }
        self.processor_time
    }

    /// Returns how many bytes have come.
    fn drain_stderr(&mut self) -> usize {
        let before = self.complaints.len();
        self.stderr.take_if(|stderr| !drain(stderr, &mut self.complaints));
        let after = self.complaints.len();
        self.complaints.drain(..after.saturating_sub(self.stderr_kept));
        after - before
    }

    /// It is left unreaped, so that its processor time can still be read.
    fn has_exited(&self) -> bool {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        self.status.is_some()
            || matches!(waitid(WaitId::Pid(Pid::from_child(&self.child)), options), Ok(Some(_)))
    }

    fn post_mortem(&mut self, patience: Duration) -> Crash {
        let deadline = Instant::now() + patience;
        while !self.has_exited() && !interrupt::or_past(deadline)() {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.drain_stderr();
        Crash { status: self.kill(), stderr: self.take_stderr(), excess: None }
    }

    fn kill(&mut self) -> ExitStatus {
        self.processor_time();
        *self.status.get_or_insert_with(|| {
            self.group.signal(Signal::KILL);
            // It may have left its group.
            let _ = self.child.kill();
            let status = self.child.wait().unwrap_or_default();
            if has_writer(&self.stdout) || self.stderr.as_ref().is_some_and(has_writer) {
                self.group.kill_strays();
            }
            status
        })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Our end, and the child's.
fn open_terminal() -> io::Result<(OwnedFd, OwnedFd)> {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY;
    #[cfg(target_os = "linux")]
    let flags = flags | OpenptFlags::CLOEXEC;
    let ours = pty::openpt(flags)?;
    pty::unlockpt(&ours)?;
    let flags = OFlags::WRONLY | OFlags::NOCTTY | OFlags::CLOEXEC;
    let its = rustix::fs::open(pty::ptsname(&ours, Vec::new())?, flags, rustix::fs::Mode::empty())?;
    Ok((ours, its))
}

/// Reads what is there, up to a bound so that a flood cannot hold us. Returns whether more may come.
fn drain(pipe: &mut impl Read, into: &mut Vec<u8>) -> bool {
    const BOUND: usize = 64 << 10;
    match pipe.take(BOUND as u64).read_to_end(into) {
        Ok(count) => count == BOUND,
        Err(error) => is_transient(&error),
    }
}

fn has_writer(pipe: &impl AsFd) -> bool {
    let mut pipes = [PollFd::new(pipe, PollFlags::IN)];
    let _ = poll(&mut pipes, Some(&Timespec::default()));
    !pipes[0].revents().contains(PollFlags::HUP)
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
