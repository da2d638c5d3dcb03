//! A tool's findings on disk: a script each, under `new` or `known`. No file is ever changed or removed.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use kqfuzz_generators::scripts::{Batch, ScriptCase};
use kquery::script::Script;

use super::finding::{Finding, case_of};

pub struct Folder(pub PathBuf);

pub struct Stored {
    pub file: PathBuf,
    pub is_known: bool,
    pub case: ScriptCase,
}

impl Folder {
    pub fn known(&self) -> PathBuf {
        self.0.join("known")
    }

    /// The known ones come first.
    pub fn read(&self) -> Result<Vec<Stored>, String> {
        let mut stored = Vec::new();
        for (folder, is_known) in [(self.known(), true), (self.0.join("new"), false)] {
            let files = fs::read_dir(&folder)
                .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
            let mut files: Vec<PathBuf> = match files {
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                other => {
                    other.map_err(|error| format!("cannot read {}: {error}", folder.display()))?
                }
            };
            files.retain(|file| {
                file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("smt2"))
            });
            files.sort();
            for file in files {
                stored.push(Stored { case: read_case(&file)?, file, is_known });
            }
        }
        Ok(stored)
    }

    /// Where another file has its name, it takes the next one.
    pub fn write(&self, finding: &Finding) -> Result<PathBuf, String> {
        let folder = self.0.join("new");
        let write = || {
            fs::create_dir_all(&folder)?;
            let mut file = folder.join(format!("{}.smt2", finding.id));
            for number in 2.. {
                match File::create_new(&file) {
                    Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                        if fs::read(&file)? == finding.script.as_bytes() {
                            break;
                        }
                        file.set_file_name(format!("{}-{number}.smt2", finding.id));
                    }
                    created => {
                        created?.write_all(finding.script.as_bytes())?;
                        break;
                    }
                }
            }
            Ok(file)
        };
        write().map_err(|error: std::io::Error| {
            format!("cannot write to {}: {error}", folder.display())
        })
    }
}

fn read_case(file: &Path) -> Result<ScriptCase, String> {
    let name = file.display().to_string();
    let text = fs::read_to_string(file).map_err(|error| format!("cannot read {name}: {error}"))?;
    let script = Script::read(text.trim_start_matches('\u{feff}'));
    if let Some(fault) = script.faults().first() {
        return Err(fault.render(&name, script.source()));
    }
    let case = case_of(&script);
    match Batch::of(&case.script).roots.is_empty() {
        true => Err(format!("{name} asks for the value of no term, so it is no finding")),
        false => Ok(case),
    }
}
