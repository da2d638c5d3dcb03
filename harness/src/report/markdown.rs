//! A finding's README.md, ready for a tracker, and a run's summary.md, for a CI job's page.

use askama::Template;

use super::tables::tables;
use crate::oracle::Check;
use crate::secrets::without_home;
use crate::solver::{Spec, dotted, numbers};
use crate::store::Summary;
use crate::triage::{Finding, Standing};

/// GitHub shows no summary of over a megabyte, so only so many cases are quoted, up to so many bytes.
const MOST_QUOTED: usize = 20;
const LONGEST_QUOTE: usize = 10_000;

#[derive(Template)]
#[template(path = "finding.md", escape = "none")]
struct Readme<'a> {
    finding: &'a Finding,
}

#[derive(Template)]
#[template(path = "summary.md", escape = "none")]
struct JobPage<'a> {
    summary: &'a Summary,
}

pub fn readme(finding: &Finding) -> String {
    Readme { finding }.to_string() + "\n"
}

pub fn job_page(summary: &Summary) -> String {
    JobPage { summary }.to_string() + "\n"
}

/// Whether kleaver's file has the minimal case's own arrays, so that the inputs can be read against it.
fn says_the_same(finding: &Finding) -> bool {
    let mut arrays = finding.texts.minimal.lines().filter(|line| line.starts_with("array "));
    finding.texts.own_dialect.as_ref().is_some_and(|own| arrays.all(|array| own.contains(array)))
}

/// A solver that kqfuzz brings along is not on the user's `PATH`.
fn how_to_get(finding: &Finding) -> Option<String> {
    let solver = finding.own_solver()?;
    let spec = solver.spec.parse::<Spec>().ok().filter(|spec| spec.command().is_none())?;
    let version = dotted(&numbers(&solver.version));
    let source = match spec.family().as_str() {
        "z3" => format!("`pip install 'z3-solver=={version}.*'` installs it"),
        name => format!("its makers publish it at <https://github.com/{name}/{name}/releases>"),
    };
    Some(format!(
        "That is the command of {} {version}: {source}. Without it, run `kqfuzz replay .` in this folder.",
        spec.family()
    ))
}

fn models(spec: &str) -> &'static str {
    if spec.starts_with("kleaver:") { "" } else { " and models on" }
}

/// A code block that no text can break out of.
fn block(language: &str, text: &str) -> String {
    let text = without_home(text, "~");
    let longest_run = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(3.max(longest_run + 1));
    format!("{fence}{language}\n{}\n{fence}", text.trim_end())
}

/// Text for a line or a table cell, with Markdown's punctuation disarmed.
fn inline(text: &str) -> String {
    let disarm = |c: char| match c {
        '\n' | '\r' => " ".into(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '&' | '~' | '#' | '$' | '@' => {
            format!("\\{c}")
        }
        _ => c.to_string(),
    };
    without_home(text, "~").chars().map(disarm).collect()
}
