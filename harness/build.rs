//! Links the solvers that `scripts/setup.sh` installed, or those that the user points at.

use std::collections::BTreeSet;
use std::env;
use std::path::PathBuf;
use std::process::Command;

const VERSIONS: &str = include_str!("versions.env");

fn main() {
    if let Err(message) = link_z3().and(link_bitwuzla()).and(locate("yices", "yices-smt2")) {
        println!("cargo::error={message}");
    }
}

fn link_z3() -> Result<(), String> {
    let prefix = prefix("z3", "lib/libz3.so")?;
    let lib = prefix.join("lib");
    println!("cargo::rustc-link-search=native={}", lib.display());
    // An installed program has its own copy beside it.
    println!("cargo::rustc-link-arg=-Wl,-rpath,$ORIGIN/../lib/kqfuzz:{}", lib.display());
    println!("cargo::metadata=rpath={}", lib.display());

    Ok(())
}

fn link_bitwuzla() -> Result<(), String> {
    let manifest = "lib/pkgconfig/bitwuzla.pc";
    let manifest = prefix("bitwuzla", manifest)?.join(manifest);
    let library = pkg_config::Config::new()
        .cargo_metadata(false)
        .statik(true)
        .probe(&manifest.to_string_lossy())
        .map_err(|error| error.to_string().replace('\n', " "))?;
    let files = BTreeSet::from_iter(&library.link_files);
    let folders = files.iter().filter_map(|file| file.parent());
    // System folders are searched anyway, and naming them could let their older Z3 win.
    for folder in folders.chain(library.link_paths.iter().map(PathBuf::as_path)) {
        if !folder.join("libz3.so").exists() {
            println!("cargo::rustc-link-search=native={}", folder.display());
        }
    }
    for name in &library.libs {
        println!("cargo::rustc-link-lib={name}");
    }
    for name in files.iter().filter_map(|file| file.file_name()) {
        println!("cargo::rustc-link-lib=dylib:+verbatim={}", name.display());
    }
    println!("cargo::rustc-link-lib=stdc++");
    Ok(())
}

/// Where `solver` is, or would be, installed. The tests put its `command` behind `smt2:`.
fn locate(solver: &str, command: &str) -> Result<PathBuf, String> {
    let upper = solver.to_uppercase();
    let key = format!("{upper}_VERSION=");
    let version = VERSIONS.lines().find_map(|line| line.strip_prefix(&key));
    let version = version.ok_or(format!("versions.env lacks {key}"))?;
    let cache = path_from("XDG_CACHE_HOME")
        .or_else(|| Some(path_from("HOME")?.join(".cache")))
        .unwrap_or_default();
    println!("cargo::rustc-env=KQFUZZ_CACHE={}/kqfuzz", cache.display());
    let prefix = path_from(&format!("KQFUZZ_{upper}_DIR"))
        .unwrap_or_else(|| cache.join(format!("kqfuzz/{solver}-{version}")));
    println!("cargo::rustc-env=KQFUZZ_{upper}_COMMAND={}/bin/{command}", prefix.display());
    Ok(prefix)
}

/// The folder that holds `solver`, which must contain the file `landmark`.
fn prefix(solver: &str, landmark: &str) -> Result<PathBuf, String> {
    let (prefix, variable) =
        (locate(solver, solver)?, format!("KQFUZZ_{}_DIR", solver.to_uppercase()));
    let landmark = prefix.join(landmark);
    println!("cargo::rerun-if-changed={}", landmark.display());
    if !landmark.exists() && path_from(&variable).is_none() {
        set_up()?;
    }
    if landmark.exists() {
        Ok(prefix)
    } else {
        Err(format!(
            "{} is missing: run `make setup`, or set {variable} to your own installation",
            landmark.display()
        ))
    }
}

/// `cargo install` has no other step in which the solvers could be installed.
fn set_up() -> Result<(), String> {
    let Ok(output) = Command::new("../scripts/setup.sh").arg("--solvers").output() else {
        return Ok(());
    };
    let log = String::from_utf8_lossy(&output.stderr);
    if output.status.success() {
        Ok(())
    } else {
        Err(log.lines().last().unwrap_or_default().into())
    }
}

fn path_from(variable: &str) -> Option<PathBuf> {
    println!("cargo::rerun-if-env-changed={variable}");
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}
