//! The commands that this user has given kqfuzz. One that only a record names may be a stranger's, and is not started.
//!
//! Each is an empty file that is named by its digest, so that no value of a variable is kept.

use std::fs;
use std::path::PathBuf;

use anyhow::ensure;
use kqfuzz_judge::feature::flags_among;
use sha2::{Digest, Sha256};

use crate::solver::simplifier::SimplifierSpec;
use crate::solver::{CommandLine, Spec};
use crate::triage::SolverVersion;

/// If that fails, the user is only asked to name them again.
pub fn remember<'a>(commands: impl IntoIterator<Item = &'a CommandLine>) {
    let texts = commands.into_iter().flat_map(|command| [&command.given, command.shown()]);
    mark_all(texts.flat_map(marks).flatten());
}

/// The same for the flags among `settings`, which can make a command do as much as another command.
pub fn remember_flags(settings: &[String]) {
    mark_all(flags_among(settings).iter().flat_map(|flag| marks(flag)).flatten());
}

/// The flags among a record's `settings`, if a command may be given each.
pub fn trusted_flags(settings: &[String]) -> anyhow::Result<Vec<String>> {
    let flags = flags_among(settings);
    ensure!(
        flags.iter().all(|flag| marks(flag).is_some_and(|[_, anywhere]| anywhere.exists())),
        "this gives its solver flags that you have not listed here: {}. If you trust them, put them in a file, one on a line, and add --options FILE",
        visible(&flags.join(", "))
    );
    Ok(flags)
}

fn mark_all(marks: impl Iterator<Item = PathBuf>) {
    for mark in marks {
        let _ = mark.parent().map(fs::create_dir_all);
        let _ = fs::File::create_new(mark);
    }
}

/// The solvers that a record names, if each may be started.
pub fn trusted(solvers: &[SolverVersion]) -> anyhow::Result<Vec<Spec>> {
    let specs = SolverVersion::specs(solvers)?;
    let flags = specs.iter().map(|spec| flag("--solver", &spec.to_string()));
    ensure_trusted(specs.iter().filter_map(Spec::command), &Vec::from_iter(flags).join(" "))?;
    Ok(specs)
}

/// The same for a baseline.
pub fn trusted_baseline(baseline: &SolverVersion) -> anyhow::Result<Spec> {
    let spec = SolverVersion::specs(std::slice::from_ref(baseline))?.remove(0);
    ensure_trusted(spec.command(), &flag("--baseline", &spec.to_string()))?;
    Ok(spec)
}

/// The same for a simplifier.
pub fn trusted_simplifier(command: &str) -> anyhow::Result<SimplifierSpec> {
    let spec: SimplifierSpec = command.parse().map_err(anyhow::Error::msg)?;
    ensure_trusted([spec.command()], &flag("--simplifier", command))?;
    Ok(spec)
}

fn ensure_trusted<'a>(
    commands: impl IntoIterator<Item = &'a CommandLine>,
    flags: &str,
) -> anyhow::Result<()> {
    let is_trusted = |command: &CommandLine| {
        marks(&command.given).is_some_and(|[here, anywhere]| {
            here.exists() || anywhere.exists() && !command.depends_on_folder()
        })
    };
    ensure!(
        commands.into_iter().all(is_trusted),
        "this names a command that you have not run through kqfuzz here. If you trust it, add: {flags}"
    );
    Ok(())
}

/// Nothing in it may hide from the user who reads it, or break out of its quotes when it is pasted.
fn flag(name: &str, value: &str) -> String {
    format!("{name} '{}'", visible(value).replace('\'', r"'\''"))
}

fn visible(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// The files that say that `spec` was given in the current folder, and in any.
fn marks(spec: &str) -> Option<[PathBuf; 2]> {
    let named =
        std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|state| state.is_absolute());
    let state = named.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
    Some([std::env::current_dir().ok()?, PathBuf::new()].map(|folder| {
        let digest =
            Sha256::digest([folder.as_os_str().as_encoded_bytes(), spec.as_bytes()].join(&0));
        state
            .join("kqfuzz/commands")
            .join(String::from_iter(digest.iter().map(|byte| format!("{byte:02x}"))))
    }))
}
