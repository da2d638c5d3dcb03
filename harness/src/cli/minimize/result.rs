//! Where a minimised query goes: in the input's language to the output, and in the others to the user.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use kqfuzz_judge::symptom::Story;
use kqfuzz_judge::trial::Conditions;
use kquery::Query;

use crate::cli::print_regardless;
use crate::oracle::Failure;
use crate::oracle::script::{find_model, model_lines};
use crate::progress::say;
use crate::store::{ensure_absent_or, write_atomically};
use crate::triage::external::{Contents, counterexample, kquery};
use crate::triage::{Finding, as_kquery};

/// How long a solver may look for a result's counterexample.
const WITNESS_LIMIT: Duration = Duration::from_secs(1);
/// In bytes. A search that was cut short may leave megabytes, which nobody reads in a second form.
const LONGEST_SHOWN: usize = 10_000;

pub struct Destination {
    pub is_smt2: bool,
    /// The output, and its twin in the other language.
    files: Option<[PathBuf; 2]>,
}

impl Destination {
    pub fn new(output: Option<&Path>, inputs: &[PathBuf], is_smt2: bool) -> anyhow::Result<Self> {
        let Some(named) = output else { return Ok(Self { is_smt2, files: None }) };
        // Writing replaces a file, which must not be done to a link or to a device such as /dev/null.
        let output = if named.is_symlink() {
            named.canonicalize().unwrap_or(named.into())
        } else {
            named.into()
        };
        ensure!(
            output.is_file() || !output.exists(),
            "-o takes a plain file, and {} is none",
            named.display()
        );
        let twin = named.with_added_extension(if is_smt2 { "kquery" } else { "smt2" });
        for file in [&output, &twin] {
            ensure!(
                !inputs.iter().any(|input| is_same_file(input, file)),
                "-o names the input, which is never overwritten: the result would go to {}",
                file.display()
            );
            let folder = file.parent().map(|folder| folder.join(".")).unwrap_or_default();
            tempfile::tempfile_in(folder)
                .with_context(|| format!("cannot write {}", file.display()))?;
        }
        ensure_absent_or(&twin, is_signed)?;
        Ok(Self { is_smt2, files: Some([output, twin]) })
    }

    /// Puts the best result so far on disk. If that fails, the final write will say why.
    pub fn keep(&self, text: &str) {
        if let Some([output, _]) = &self.files {
            let _ = write_atomically(output, text);
        }
    }

    /// In the input's language.
    pub fn text(&self, queries: &[Query]) -> String {
        if self.is_smt2 { smt2(queries) } else { kquery(queries) }
    }

    pub fn deliver(&self, contents: &Contents) -> anyhow::Result<()> {
        let (twin, queries, witness) = match contents {
            Contents::Queries(queries) => {
                let inputs = queries
                    .last()
                    .and_then(|query| counterexample(query, WITNESS_LIMIT))
                    .unwrap_or_default();
                let cells = inputs
                    .cells()
                    .map(|(array, index, value)| format!("{array}[{index}] = {value}\n"));
                (Some(smt2(queries)), queries.clone(), cells.collect())
            }
            Contents::Script(script) => {
                let checked = script.with_a_check();
                let script = checked.as_ref().unwrap_or(script);
                let (twin, last) = (as_kquery(script), script.checks().len().checked_sub(1));
                let entries =
                    twin.as_deref().and_then(|twin| kquery::parse(twin).ok()).unwrap_or_default();
                let model = last
                    .and_then(|check| {
                        find_model(
                            script,
                            check,
                            &Default::default(),
                            Conditions::anew(WITNESS_LIMIT),
                        )
                    })
                    .unwrap_or_default();
                (twin, entries.into_iter().map(|entry| entry.query).collect(), model_lines(&model))
            }
        };
        for (heading, text) in [
            ("In infix", queries.iter().map(Query::to_infix).collect()),
            ("A counterexample", witness),
        ] {
            (1..=LONGEST_SHOWN)
                .contains(&text.len())
                .then(|| say(&format!("\n{heading}:\n{text}")));
        }
        self.write(contents.text(), twin)
    }

    /// The story goes with it, as comments.
    pub fn deliver_finding(&self, finding: &Finding, failure: &Failure) -> anyhow::Result<()> {
        let (Story { expected, actual, evidence, .. }, texts) = (&finding.story, &finding.texts);
        let infix = if let Failure::Query(failure) = failure {
            format!("In infix:\n{}", failure.asked.to_infix())
        } else {
            String::new()
        };
        let story = format!(
            "{}\nExpected: {expected}\nActual: {actual}\n{evidence}\n{}{infix}",
            finding.title(),
            finding.input_lines()
        );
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
            if let Some(other) = other.filter(|other| other.len() <= LONGEST_SHOWN) {
                let code = other.lines().filter(|line| !line.starts_with(['#', ';']));
                say(&format!("In {name}:\n{}\n", Vec::from_iter(code).join("\n")));
            }
            print_regardless(own);
            return Ok(());
        };
        write_atomically(output, &own)?;
        if let Some(other) = &other {
            ensure_absent_or(twin, is_signed)?;
            let mark = if self.is_smt2 { '#' } else { ';' };
            write_atomically(twin, &format!("{other}{mark}{}", signature(other)))?;
        }
        let also = other.map(|_| format!(", and in {name} {}", twin.display()));
        say(&format!("wrote {}{}", output.display(), also.unwrap_or_default()));
        Ok(())
    }
}

/// `input` may be `-`.
fn is_same_file(input: &Path, file: &Path) -> bool {
    let input =
        if input == "-" { rustix::fs::fstat(std::io::stdin()) } else { rustix::fs::stat(input) };
    let [input, file] = [input, rustix::fs::stat(file)]
        .map(|found| found.map(|found| (found.st_dev, found.st_ino)));
    file.is_ok() && input == file
}

/// The user has not named the twin, so it is replaced only if it ends with this comment on all before.
fn signature(text: &str) -> String {
    format!(" written by kqfuzz minimize, as {}\n", Finding::id_of("twin", &[text]))
}

fn is_signed(twin: &str) -> bool {
    twin.rsplit_once(['#', ';']).is_some_and(|(text, comment)| comment == signature(text))
}

fn smt2(queries: &[Query]) -> String {
    Vec::from_iter(queries.iter().map(Query::to_smt2)).join("(reset)\n")
}
