//! Links the solvers that `scripts/setup.sh` installed, or those that the user points at.

use std::collections::BTreeSet;
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

const VERSIONS: &str = include_str!("versions.env");

fn main() {
    if let Err(message) = link() {
        println!("cargo::error={message}");
    }
}

fn link() -> Result<(), String> {
    link_runtimes(&[link_z3()?, link_bitwuzla()?])?;
    locate("yices", "yices-smt2").map(drop)
}

/// The fuzz targets get a Bitwuzla of their own, which has coverage counters and assertions.
fn is_for_fuzzing() -> bool {
    env::var_os("CARGO_CFG_FUZZING").is_some()
}

/// Returns the library's file, as the next does.
fn link_z3() -> Result<PathBuf, String> {
    let prefix = prefix("z3", "lib/libz3.so")?;
    let lib = prefix.join("lib");
    println!("cargo::rustc-link-search=native={}", lib.display());
    // An installed program has its own copy beside it.
    println!("cargo::rustc-link-arg=-Wl,-rpath,$ORIGIN/../lib/kqfuzz:{}", lib.display());
    println!("cargo::metadata=rpath={}", lib.display());
    Ok(lib.join("libz3.so"))
}

fn link_bitwuzla() -> Result<PathBuf, String> {
    let manifest = "lib/pkgconfig/bitwuzla.pc";
    let prefix = prefix("bitwuzla", manifest)?;
    let manifest = prefix.join(manifest);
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
    Ok(prefix.join("lib/libbitwuzla.a"))
}

/// A solver that was built with a sanitizer needs clang's runtime for it, which stable Rust does not bring.
fn link_runtimes(libraries: &[PathBuf]) -> Result<(), String> {
    let calls = |function: &str| {
        let search = Command::new("grep").args(["-qsF", function]).args(libraries).status();
        search.is_ok_and(|status| status.success())
    };
    let runtime = match () {
        _ if env::var_os("CARGO_CFG_SANITIZE").is_some() => return Ok(()),
        _ if calls("__asan_init") => "asan",
        // Without libFuzzer, this runtime also takes the counters.
        _ if calls("__ubsan_handle") || !is_for_fuzzing() && calls("__sanitizer_cov_") => {
            "ubsan_standalone"
        }
        _ => return Ok(()),
    };
    let lack =
        || format!("a solver needs the runtime `{runtime}`: install clang and libclang-rt-dev");
    let folder =
        Command::new("clang++").arg("-print-runtime-dir").output().map_err(|_| lack())?.stdout;
    let folder = String::from_utf8_lossy(&folder).trim().to_owned();
    println!("cargo::rustc-link-search=native={folder}");
    let architecture = env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default();
    for part in ["", "_cxx"] {
        let names = [
            format!("clang_rt.{runtime}{part}-{architecture}"),
            format!("clang_rt.{runtime}{part}"),
        ];
        let name = names.iter().find(|name| Path::new(&format!("{folder}/lib{name}.a")).exists());
        println!("cargo::rustc-link-lib=static:-bundle,+whole-archive={}", name.ok_or_else(lack)?);
    }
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
    let variant = if solver == "bitwuzla" && is_for_fuzzing() { "-counters" } else { "" };
    let prefix = path_from(&format!("KQFUZZ_{upper}_DIR"))
        .unwrap_or_else(|| cache.join(format!("kqfuzz/{solver}{variant}-{version}")));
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

/// `cargo install` and `cargo fuzz` have no other step in which the solvers could be installed.
fn set_up() -> Result<(), String> {
    let flags = ["--solvers"].into_iter().chain(is_for_fuzzing().then_some("--counters"));
    let Ok(output) = Command::new("../scripts/setup.sh").args(flags).output() else {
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
