//! Gives the crate a digest of its source, by which a finding tells the build that made it from another.

use std::hash::Hasher;
use std::path::Path;
use std::{fs, io};

use rustc_hash::FxHasher;

fn main() -> io::Result<()> {
    let mut digest = FxHasher::default();
    add(Path::new("src"), &mut digest)?;
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=SOURCE_DIGEST={:08x}", digest.finish() as u32);
    Ok(())
}

fn add(path: &Path, digest: &mut FxHasher) -> io::Result<()> {
    if path.is_dir() {
        let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        return paths.iter().try_for_each(|path| add(path, digest));
    }
    // An editor's own files are no source.
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    if !is_hidden && path.extension().is_some_and(|ending| ending == "rs" || ending == "rules") {
        digest.write(&fs::read(path)?);
    }
    Ok(())
}
