//! Links the solvers that `scripts/setup.sh` installed, or those that the user points at.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const VERSIONS: &str = include_str!("versions.env");
/// Each with the file that shows it to be installed.
const Z3: (&str, &str) = ("z3", "lib/libz3.so");
const BITWUZLA: (&str, &str) = ("bitwuzla", "lib/pkgconfig/bitwuzla.pc");

fn main() {
    if let Err(message) = link() {
        println!("cargo::error={message}");
    }
}

fn link() -> Result<(), String> {
    set_up()?;
    let z3 = cfg!(feature = "z3").then(link_z3).transpose()?;
    let bitwuzla = cfg!(feature = "bitwuzla").then(link_bitwuzla).transpose()?;
    link_runtimes(&Vec::from_iter(z3.into_iter().chain(bitwuzla)))?;
    for (solver, command) in [("z3", "z3"), ("bitwuzla", "bitwuzla"), ("yices", "yices-smt2")] {
        let (variable, prefix) = (solver.to_uppercase(), locate(solver)?);
        // The tests put these behind `smt2:`.
        println!("cargo::rustc-env=KQFUZZ_{variable}_COMMAND={}/bin/{command}", prefix.display());
    }
    println!("cargo::rustc-env=KQFUZZ_CACHE={}", cache().display());
    Ok(())
}

/// The fuzz targets get a Bitwuzla of their own, which has coverage counters and assertions.
fn is_for_fuzzing() -> bool {
    env::var_os("CARGO_CFG_FUZZING").is_some()
}

/// Whether the one with counters is left to the targets that need it, since it takes minutes to build.
fn is_by_target() -> bool {
    is_for_fuzzing() && cfg!(feature = "bitwuzla-by-target")
}

/// Returns the library's file, as the next does.
fn link_z3() -> Result<PathBuf, String> {
    let prefix = prefix(Z3)?;
    let lib = prefix.join("lib");
    println!(
        "cargo::rustc-link-search=native={}",
        lend(&lib).map_err(|error| error.to_string())?.display()
    );
    // An installed program has its own copy beside it.
    println!("cargo::rustc-link-arg=-Wl,-rpath,$ORIGIN/../lib/kqfuzz:{}", lib.display());
    println!("cargo::metadata=rpath={}", lib.display());
    Ok(lib.join("libz3.so"))
}

/// A folder with links to Z3's library. A dependant does not get our rpath, but `cargo run` and
/// `cargo test` show the loader those of our search paths that lie in the build's own folder.
fn lend(lib: &Path) -> io::Result<PathBuf> {
    let folder = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default()).join("z3");
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir(&folder)?;
    for entry in fs::read_dir(lib)? {
        let entry = entry?;
        if entry.file_name().to_string_lossy().starts_with("libz3.so") {
            std::os::unix::fs::symlink(entry.path(), folder.join(entry.file_name()))?;
        }
    }
    Ok(folder)
}

fn link_bitwuzla() -> Result<PathBuf, String> {
    let prefix = prefix(BITWUZLA)?;
    let manifest = prefix.join(BITWUZLA.1);
    let library = pkg_config::Config::new()
        .cargo_metadata(false)
        .statik(true)
        .probe(&manifest.to_string_lossy())
        .map_err(|error| error.to_string().replace('\n', " "))?;
    let files = BTreeSet::from_iter(&library.link_files);
    let folders = files.iter().filter_map(|file| file.parent());
    // System folders are searched anyway, and naming them could let their older Z3 win.
    for folder in folders.chain(library.link_paths.iter().map(PathBuf::as_path)) {
        let is_named_by_target = is_by_target() && folder.starts_with(&prefix);
        if !folder.join("libz3.so").exists() && !is_named_by_target {
            println!("cargo::rustc-link-search=native={}", folder.display());
        }
    }
    if is_by_target() {
        let counting = locate_build("bitwuzla", "bitwuzla-counters")?;
        println!("cargo::metadata=bitwuzla={}", prefix.join("lib").display());
        println!("cargo::metadata=counting_bitwuzla={}", counting.join("lib").display());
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
        let search = |library| Command::new("grep").args(["-qsF", function]).arg(library).status();
        libraries.iter().map(search).any(|status| status.is_ok_and(|status| status.success()))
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
    let architecture = env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default();
    for part in ["", "_cxx"] {
        let names = [
            format!("clang_rt.{runtime}{part}-{architecture}"),
            format!("clang_rt.{runtime}{part}"),
        ];
        let found = names.iter().find_map(|name| Some((name, clang_folder_of(name)?)));
        let (name, folder) = found.ok_or_else(|| {
            format!("a solver needs the runtime `{runtime}`: install clang and libclang-rt-dev")
        })?;
        println!("cargo::rustc-link-search=native={}", folder.display());
        println!("cargo::rustc-link-lib=static:-bundle,+whole-archive={name}");
    }
    Ok(())
}

/// `-print-runtime-dir` would not do: Debian 13's clang names a folder that is not there.
fn clang_folder_of(library: &str) -> Option<PathBuf> {
    let clang = Command::new("clang++").arg(format!("-print-file-name=lib{library}.a")).output();
    let file = PathBuf::from(String::from_utf8_lossy(&clang.ok()?.stdout).trim());
    file.parent().filter(|_| file.is_absolute()).map(Path::to_owned)
}

fn cache() -> PathBuf {
    let cache = path_from("XDG_CACHE_HOME").or_else(|| Some(path_from("HOME")?.join(".cache")));
    cache.unwrap_or_default().join("kqfuzz")
}

/// The name that set-up has for the build of `solver` that is wanted.
fn build_of(solver: &str) -> String {
    let has_counters = solver == "bitwuzla" && is_for_fuzzing() && !is_by_target();
    format!("{solver}{}", if has_counters { "-counters" } else { "" })
}

/// Where `solver` is, or would be, installed.
fn locate(solver: &str) -> Result<PathBuf, String> {
    locate_build(solver, &build_of(solver))
}

fn locate_build(solver: &str, build: &str) -> Result<PathBuf, String> {
    let upper = solver.to_uppercase();
    let key = format!("{upper}_VERSION=");
    let version = VERSIONS.lines().find_map(|line| line.strip_prefix(&key));
    let version = version.ok_or(format!("versions.env lacks {key}"))?;
    let own = path_from(&variable_of(solver));
    Ok(own.unwrap_or_else(|| cache().join(format!("{build}-{version}"))))
}

/// With this, the user points at an installation of their own.
fn variable_of(solver: &str) -> String {
    format!("KQFUZZ_{}_DIR", solver.to_uppercase())
}

/// The folder that holds `solver`, which must contain the file `landmark`.
fn prefix((solver, landmark): (&str, &str)) -> Result<PathBuf, String> {
    let prefix = locate(solver)?;
    let landmark = prefix.join(landmark);
    println!("cargo::rerun-if-changed={}", landmark.display());
    if landmark.exists() {
        Ok(prefix)
    } else {
        Err(format!(
            "{} is missing: run `make setup`, or set {} to your own installation",
            landmark.display(),
            variable_of(solver)
        ))
    }
}

/// `cargo install` and `cargo fuzz` have no other step in which the solvers could be installed.
/// It is one call, so that all missing packages are named at once.
fn set_up() -> Result<(), String> {
    let wanted = [(Z3, cfg!(feature = "z3")), (BITWUZLA, cfg!(feature = "bitwuzla"))];
    let missing = wanted.into_iter().filter(|&(solver, is_wanted)| {
        is_wanted && path_from(&variable_of(solver.0)).is_none() && prefix(solver).is_err()
    });
    let builds = Vec::from_iter(missing.map(|((solver, _), _)| build_of(solver)));
    if builds.is_empty() {
        return Ok(());
    }
    let setup = Command::new("scripts/setup.sh").arg("--solvers").args(builds).output();
    let Ok(output) = setup else {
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
