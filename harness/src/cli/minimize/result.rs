//! Where a minimised query goes: in the input's language to the output, and in the others to the user.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use kquery::smt::Encoding;
use kquery::{Inputs, Query};

use crate::cli::print_regardless;
use crate::oracle::Failure;
use crate::progress::say;
use crate::report::{Finding, write_atomically};

pub struct Destination {
    pub is_smt2: bool,
    /// Whether the input asked for models, as some tests need and others would trip over.
    pub wants_models: bool,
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
        Ok(Self { is_smt2, wants_models: false, files })
    }

    /// In the input's language.
    pub fn text(&self, queries: &[Query]) -> String {
        if self.is_smt2 { self.smt2(queries) } else { kquery(queries) }
    }

    fn smt2(&self, queries: &[Query]) -> String {
        let script = |query: &Query| {
            let (encoding, parts) = (Encoding::new(query), query.parts());
            let request = match (parts.values.is_empty(), parts.arrays.is_empty()) {
                (true, true) => String::new(),
                (true, false) => "(get-model)\n".into(),
                (false, _) => encoding.script().get_value().unwrap_or_default(),
            };
            let text = encoding.script().through_check_sat() + &request;
            let needs_models = self.wants_models || !request.is_empty();
            if needs_models {
                text
            } else {
                text.replace("(set-option :produce-models true)\n", "")
            }
        };
        Vec::from_iter(queries.iter().map(script)).join("(reset)\n")
    }

    /// Puts the best result so far on disk. If that fails, the final write will say why.
    pub fn keep(&self, queries: &[Query]) {
        if let Some([output, _]) = &self.files {
            let _ = write_atomically(output, &self.text(queries));
        }
    }

    pub fn deliver(&self, queries: &[Query], witness: Option<&Inputs>) -> anyhow::Result<()> {
        let inputs = witness
            .map_or(String::new(), |inputs| format!("\nA counterexample:\n{}", cells(inputs)));
        let infix = String::from_iter(queries.iter().map(Query::to_infix));
        say(&format!("\nIn infix:\n{infix}{inputs}"));
        self.write(kquery(queries), self.smt2(queries))
    }

    /// The story goes with it, as comments.
    pub fn deliver_finding(&self, finding: &Finding, failure: &Failure) -> anyhow::Result<()> {
        let Finding { expected, actual, evidence, texts, .. } = finding;
        let (title, inputs, infix) =
            (finding.title(), cells(&failure.case.inputs), failure.exhibit.to_infix());
        let story = format!(
            "{title}\nExpected: {expected}\nActual: {actual}\n{evidence}\n{inputs}In infix:\n{infix}"
        );
        let comments =
            |mark: char| String::from_iter(story.lines().map(|line| format!("{mark} {line}\n")));
        self.write(comments('#') + &texts.minimal, comments(';') + &texts.minimal_smt2)
    }

    fn write(&self, kquery: String, smt2: String) -> anyhow::Result<()> {
        let (own, other, name) =
            if self.is_smt2 { (smt2, kquery, "KQuery") } else { (kquery, smt2, "SMT-LIB") };
        let Some([output, twin]) = &self.files else {
            let code = other.lines().filter(|line| !line.starts_with(['#', ';']));
            say(&format!("In {name}:\n{}\n", Vec::from_iter(code).join("\n")));
            print_regardless(own);
            return Ok(());
        };
        write_atomically(output, &own)?;
        write_atomically(twin, &other)?;
        say(&format!("wrote {}, and in {name} {}", output.display(), twin.display()));
        Ok(())
    }
}

fn kquery(queries: &[Query]) -> String {
    Vec::from_iter(queries.iter().map(Query::to_string)).join("\n")
}

fn cells(inputs: &Inputs) -> String {
    inputs.cells().map(|(array, index, value)| format!("{array}[{index}] = {value}\n")).collect()
}
