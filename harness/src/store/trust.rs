//! The commands that this user has given kqfuzz. One that only a record names may be a stranger's, and is not started.
//!
//! Each is an empty file that is named by its digest, so that no value of a variable is kept.

use std::fs;
use std::path::PathBuf;

use anyhow::ensure;
use sha2::{Digest, Sha256};

use crate::solver::Spec;
use crate::triage::SolverVersion;

/// If that fails, the user is only asked to name them again.
pub fn remember(specs: &[Spec]) {
    for (spec, command) in specs.iter().filter_map(|spec| Some((spec, spec.command()?))) {
        for mark in
            [&command.given, &spec.to_string()].into_iter().flat_map(|text| marks(text)).flatten()
        {
            let _ = mark.parent().map(fs::create_dir_all);
            let _ = fs::File::create_new(mark);
        }
    }
}

/// The solvers that a record names, if each may be started.
pub fn trusted(solvers: &[SolverVersion]) -> anyhow::Result<Vec<Spec>> {
    let specs = SolverVersion::specs(solvers)?;
    let is_trusted = |spec: &Spec| {
        spec.command().is_none_or(|command| {
            marks(&command.given).is_some_and(|[here, anywhere]| {
                here.exists() || anywhere.exists() && !command.depends_on_folder()
            })
        })
    };
    // Nothing in it may hide from the user who reads it, or break out of its quotes when it is pasted.
    let flag = |spec: &Spec| {
        let visible = spec.to_string().replace(char::is_control, "\u{fffd}");
        format!("--solver '{}'", visible.replace('\'', r"'\''"))
    };
    ensure!(
        specs.iter().all(is_trusted),
        "this names a command that you have not run through kqfuzz here. If you trust it, add: {}",
        Vec::from_iter(specs.iter().map(flag)).join(" ")
    );
    Ok(specs)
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
