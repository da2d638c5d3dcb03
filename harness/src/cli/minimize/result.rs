//! Where a minimised query goes: in the input's language to the output, and in the others to the user.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use kquery::script::{Model, Script};
use kquery::{Inputs, Query};

use crate::cli::print_regardless;
use crate::findings::as_kquery;
use crate::oracle::script::model_lines;
use crate::progress::say;
use crate::report::{Finding, write_atomically};

pub struct Destination {
    pub is_smt2: bool,
    /// The output, and its twin in the other language.
    files: Option<[PathBuf; 2]>,
}

impl Destination {
    pub fn new(output: Option<&Path>, inputs: &[PathBuf], is_smt2: bool) -> anyhow::Result<Self> {
        let files = output.map(|output| {
            [
                output.to_owned(),
                output.with_added_extension(if is_smt2 { "kquery" } else { "smt2" }),
            ]
        });
        for file in files.iter().flatten() {
            let identity =
                |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
            ensure!(
                identity(file).is_none()
                    || inputs.iter().all(|input| identity(file) != identity(input)),
                "-o names the input, which is never overwritten: the result would go to {}",
                file.display()
            );
            let folder = file.parent().map(|folder| folder.join(".")).unwrap_or_default();
            tempfile::tempfile_in(folder)
                .with_context(|| format!("cannot write {}", file.display()))?;
        }
        Ok(Self { is_smt2, files })
    }

    /// Puts the best result so far on disk. If that fails, the final write will say why.
    pub fn keep(&self, text: &str) {
        if let Some([output, _]) = &self.files {
            let _ = write_atomically(output, text);
        }
    }

    pub fn deliver(&self, queries: &[Query], witness: &Inputs) -> anyhow::Result<()> {
        explain(&String::from_iter(queries.iter().map(Query::to_infix)), &cells(witness));
        self.write(
            kquery(queries),
            Some(Vec::from_iter(queries.iter().map(Query::to_smt2)).join("(reset)\n")),
        )
    }

    pub fn deliver_script(&self, script: &Script, witness: &Model) -> anyhow::Result<()> {
        let twin = as_kquery(script);
        let entries = twin.as_deref().and_then(|twin| kquery::parse(twin).ok()).unwrap_or_default();
        explain(
            &String::from_iter(entries.iter().map(|entry| entry.query.to_infix())),
            &model_lines(witness),
        );
        self.write(script.to_string(), twin)
    }

    /// The story goes with it, as comments.
    pub fn deliver_finding(&self, finding: &Finding, infix: Option<String>) -> anyhow::Result<()> {
        let Finding { expected, actual, evidence, texts, .. } = finding;
        let (title, inputs, infix) = (
            finding.title(),
            finding.input_lines(),
            infix.map(|infix| format!("In infix:\n{infix}")).unwrap_or_default(),
        );
        let story =
            format!("{title}\nExpected: {expected}\nActual: {actual}\n{evidence}\n{inputs}{infix}");
        let told = |mark: char, text: &str| {
            String::from_iter(story.lines().map(|line| format!("{mark} {line}\n"))) + text
        };
        let (kquery, smt2) = (told('#', &texts.minimal), told(';', &texts.minimal_smt2));
        if self.is_smt2 {
            self.write(smt2, Some(kquery).filter(|_| !texts.minimal.is_empty()))
        } else {
            self.write(kquery, Some(smt2))
        }
    }

    /// `own` is in the input's language, and `other` in the other, if that can state it.
    pub fn write(&self, own: String, other: Option<String>) -> anyhow::Result<()> {
        let name = if self.is_smt2 { "KQuery" } else { "SMT-LIB" };
        let Some([output, twin]) = &self.files else {
            if let Some(other) = other {
                let code = other.lines().filter(|line| !line.starts_with(['#', ';']));
                say(&format!("In {name}:\n{}\n", Vec::from_iter(code).join("\n")));
            }
            print_regardless(own);
            return Ok(());
        };
        write_atomically(output, &own)?;
        other.as_ref().map(|other| write_atomically(twin, other)).transpose()?;
        let also = other.map(|_| format!(", and in {name} {}", twin.display()));
        say(&format!("wrote {}{}", output.display(), also.unwrap_or_default()));
        Ok(())
    }
}

fn explain(infix: &str, inputs: &str) {
    for (heading, text) in [("In infix", infix), ("A counterexample", inputs)] {
        if !text.is_empty() {
            say(&format!("\n{heading}:\n{text}"));
        }
    }
}

pub fn kquery(queries: &[Query]) -> String {
    Vec::from_iter(queries.iter().map(Query::to_string)).join("\n")
}

fn cells(inputs: &Inputs) -> String {
    inputs.cells().map(|(array, index, value)| format!("{array}[{index}] = {value}\n")).collect()
}
