//! `watch`: stands in for a tool's solver. Whatever goes wrong with the record, the dialogue goes on.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitCode, ExitStatus, Stdio};

use kquery::script::Caveat;
use rustix::process::{Resource, Rlimit, setrlimit};
use signal_hook::consts::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV};
use signal_hook::low_level::emulate_default_handler;

use super::args;
use crate::progress::say;
use crate::solver::{FILE, Spec, relay, script_among, set_option};
use crate::store::dialogues::{About, Dialogue};
use crate::store::remember;

/// How many times `watch` is above this process. A stand-in on the PATH may find itself in the place of its solver.
const DEPTH: &str = "KQFUZZ_WATCH_DEPTH";
const DEEPEST: u8 = 4;
/// A shell's status for a command that cannot be started.
const NOT_STARTED: u8 = 127;

pub fn watch(args: &args::Watch) -> ExitCode {
    let (words, depth) =
        (&args.command, std::env::var(DEPTH).map_or(0, |it| it.parse().unwrap_or(0)));
    if depth >= DEEPEST {
        say(&format!(
            "error: `{}` leads back to `kqfuzz watch`; name the solver by its path",
            words[0].display()
        ));
        return NOT_STARTED.into();
    }
    let (script, mut command, mut record) = (script_among(words), Command::new(&words[0]), None);
    command.args(&words[1..]).env(DEPTH, (depth + 1).to_string());
    let copies = || {
        let about = about(args, script)?;
        let (dialogue, files) = Dialogue::start(&args.out, &about).ok()?;
        // The lock must last until the solver's end is on record too.
        record = Some((dialogue, about, files[1].try_clone().ok()?));
        Some(files)
    };
    let status = match relay(&mut command, script.map(|word| Path::new(&words[word])), copies) {
        Ok(status) => status,
        Err(error) => {
            say(&format!("error: `{}` does not start: {error}", words[0].display()));
            return NOT_STARTED.into();
        }
    };
    if let Some((dialogue, mut about, lock)) = record {
        if is_crash(status) {
            about.crash = Some(status.into_raw());
            let _ = dialogue.describe(&about);
        }
        drop(lock);
        let _ = start_judge(&args.out);
    }
    end_as(status)
}

/// `script` is the position of the word that names one.
fn about(args: &args::Watch, script: Option<usize>) -> Option<About> {
    let mut words =
        Vec::from_iter(args.command.iter().map(|word| word.to_string_lossy().into_owned()));
    script.into_iter().for_each(|script| words[script] = FILE.into());
    let spec = Spec::of_words(&words)?;
    remember(spec.command());
    let caveats = words[1..].iter().filter_map(|word| {
        let word = word.trim_start_matches('-');
        let (name, value) = word.split_once('=').unwrap_or((word, "true"));
        Caveat::of(name).map(|caveat| set_option(&format!("{}={value}", caveat.option)))
    });
    Some(About::new(spec.to_string(), args.timeout.as_secs_f64(), caveats.collect()))
}

/// A shell around the solver reports its signal as a status.
fn is_crash(status: ExitStatus) -> bool {
    let signal = status.signal().or(status.code().map(|code| code - 128));
    signal.is_some_and(|signal| [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV].contains(&signal))
}

/// It holds none of the tool's files and is not in its process group, so the tool neither waits for it nor kills it.
fn start_judge(out: &Path) -> std::io::Result<()> {
    close_fds::set_fds_cloexec(3, &[]);
    let mut judge = Command::new(std::env::current_exe()?);
    judge.args(["judge", "--"]).arg(out).process_group(0);
    judge.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(drop)
}

fn end_as(status: ExitStatus) -> ExitCode {
    if let Some(signal) = status.signal() {
        // A core of ours would be taken for the solver's.
        let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
        let _ = emulate_default_handler(signal);
    }
    ExitCode::from(status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(0) as u8)
}
