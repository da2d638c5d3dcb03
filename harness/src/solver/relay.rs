//! A solver that talks to somebody else, through us. Its streams, signals and end pass unchanged, and a copy is kept.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use kquery::SmtReader;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::Signal;
use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::group::Group;

const PASSED_ON: [i32; 7] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM];
const LINGERING: Duration = Duration::from_micros(300);
const PAUSE_PER_DELAY: u32 = 50;

/// The position of the one word of `command` that names a script. A wrapper or a configuration is none.
pub fn script_among(command: &[impl AsRef<Path>]) -> Option<usize> {
    let is_script = |path: &Path| {
        let mut start = Vec::new();
        path.is_file()
            && File::open(path).and_then(|file| file.take(1 << 12).read_to_end(&mut start)).is_ok()
            && SmtReader::recognises(&String::from_utf8_lossy(&start))
    };
    let scripts = (1..command.len()).filter(|&position| is_script(command[position].as_ref()));
    let [only] = Vec::from_iter(scripts)[..] else { return None };
    Some(only)
}

/// Runs `command` on our own streams. Its commands are those of `script`, or else our input.
/// `copies` gives the files for its commands and its replies, once it is under way.
pub fn relay(
    command: &mut Command,
    script: Option<&Path>,
    copies: impl FnOnce() -> Option<[File; 2]>,
) -> io::Result<ExitStatus> {
    let (script, group) = (script.and_then(|path| File::open(path).ok()), Arc::new(Group::new()?));
    command.stdin(if script.is_some() { Stdio::inherit() } else { Stdio::piped() });
    let mut child = group.spawn(command.stdout(Stdio::piped()))?;
    // A copy that outgrows the limit on files is only cut short.
    if let Ok(mut signals) = Signals::new(PASSED_ON.iter().chain(&[SIGXFSZ])) {
        let group = Arc::downgrade(&group);
        std::thread::spawn(move || {
            let passed = signals.forever().filter(|signal| PASSED_ON.contains(signal));
            for signal in passed.filter_map(Signal::from_named_raw) {
                group.upgrade().inspect(|group| group.signal(signal));
            }
        });
    }
    let [mut commands, replies] = copies().map_or([None, None], |files| files.map(Some));
    if let Some((mut script, copy)) = script.zip(commands.as_mut()) {
        let _ = io::copy(&mut script, copy);
    }
    // The solver may end while our input is still open, so this thread is not waited for.
    if let Some(input) = child.stdin.take() {
        std::thread::spawn(move || pump(io::stdin(), input, commands));
    }
    if let Some(output) = child.stdout.take() {
        pump(output, io::stdout(), replies);
    }
    child.wait()
}

/// Until either end closes. The copy is written first, so it has all that anybody has acted on.
fn pump(source: impl AsFd, sink: impl AsFd, mut copy: Option<File>) {
    let (mut buffer, mut next_linger) = (vec![0; 1 << 16], Instant::now());
    while let Some(length) =
        patiently(&source, PollFlags::IN, || rustix::io::read(&source, &mut buffer[..]))
    {
        let mut rest = &buffer[..length];
        copy.take_if(|copy| copy.write_all(rest).is_err());
        while !rest.is_empty() {
            let Some(written) = patiently(&sink, PollFlags::OUT, || rustix::io::write(&sink, rest))
            else {
                return;
            };
            rest = &rest[written..];
        }
        if Instant::now() >= next_linger {
            next_linger = linger(&source);
        }
    }
}

/// Stays awake a moment for more from `source`, since waking an idle core takes longer than many replies.
/// Returns when to do so again: not soon if others wanted this core, and kept us waiting.
fn linger(source: &impl AsFd) -> Instant {
    let (started, at_once) = (Instant::now(), Timespec::default());
    while started.elapsed() < LINGERING
        && poll(&mut [PollFd::new(source, PollFlags::IN)], Some(&at_once)) == Ok(0)
    {
        std::thread::yield_now();
    }
    let delay = started.elapsed().saturating_sub(2 * LINGERING);
    Instant::now() + delay * PAUSE_PER_DELAY
}

/// How many bytes `transfer` has moved, or `None` at the end. A tool may have given us streams that do not block.
fn patiently(
    stream: &impl AsFd,
    readiness: PollFlags,
    mut transfer: impl FnMut() -> Result<usize, Errno>,
) -> Option<usize> {
    loop {
        match transfer() {
            Err(Errno::AGAIN | Errno::INTR) => {
                let _ = poll(&mut [PollFd::new(stream, readiness)], None);
            }
            outcome => return outcome.ok().filter(|&length| length > 0),
        }
    }
}
