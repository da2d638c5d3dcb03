//! What a run compared and found: as `summary.json`, as `index.html`, and as text.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};
use std::path::Path;
use std::time::Duration;

use askama::Template;
use kquery::{Rule, Simplifier};
use serde::Serialize;

use super::coverage::Covered;
use super::{FORMAT, Finding, write_atomically};
use crate::oracle::{Counts, Kind, Oracle, SolverCounts, Subjects, Tally};

const RULES_SHOWN: usize = 12;

#[derive(Serialize, Template)]
#[template(path = "index.html")]
pub struct Summary {
    format: u32,
    kqfuzz: &'static str,
    seed: Option<u64>,
    cases: u64,
    seconds: f64,
    findings: Vec<Listed>,
    oracles: BTreeMap<Oracle, Counts>,
    solvers: Vec<SolverSummary>,
    rules_never_fired: Vec<String>,
    coverage: Covered,
    departures: BTreeMap<&'static str, u64>,
}

#[derive(Serialize)]
struct Listed {
    id: String,
    kind: Kind,
    blamed: Option<String>,
    count: u64,
    known: bool,
    #[serde(skip)]
    finding: Finding,
}

#[derive(Serialize)]
struct SolverSummary {
    spec: String,
    version: String,
    #[serde(flatten)]
    answers: SolverCounts,
}

impl Summary {
    /// Each of `findings` comes with whether it is known.
    pub fn new(
        subjects: &Subjects,
        seed: Option<u64>,
        mut tally: Tally,
        elapsed: Duration,
        findings: Vec<(Finding, bool)>,
    ) -> Self {
        let list = |(finding, known): (Finding, bool)| {
            let (id, blamed) = (finding.id.clone(), finding.blamed.clone());
            Listed { id, kind: finding.kind, blamed, count: finding.count, known, finding }
        };
        let mut findings: Vec<Listed> = findings.into_iter().map(list).collect();
        findings.sort_by_key(|listed| listed.known);
        let rules = subjects
            .simplifier
            .rules()
            .map(Rule::name)
            .chain(Simplifier::procedures().map(|name| -> &str { name }));
        let rules_never_fired =
            rules.filter(|&name| !tally.fired.contains(name)).map(str::to_owned).collect();
        let coverage = Covered::new(&tally);
        let solvers = subjects.solvers.iter().enumerate().map(|(position, solver)| SolverSummary {
            spec: solver.spec.to_string(),
            version: solver.manners.version.clone(),
            answers: tally.solvers.remove(&position).unwrap_or_default(),
        });
        Self {
            format: FORMAT,
            kqfuzz: env!("CARGO_PKG_VERSION"),
            seed,
            cases: tally.cases,
            seconds: elapsed.as_millis() as f64 / 1000.0,
            findings,
            solvers: solvers.collect(),
            oracles: tally.oracles,
            coverage,
            departures: tally.departures,
            rules_never_fired,
        }
    }

    pub fn write(&self, out: &Path) -> anyhow::Result<()> {
        write_atomically(&out.join("summary.json"), &(serde_json::to_string_pretty(self)? + "\n"))?;
        write_atomically(&out.join("index.html"), &self.render()?)
    }

    pub fn new_findings(&self) -> usize {
        self.findings.iter().filter(|listed| !listed.known).count()
    }

    /// Why an absence of findings would mean nothing.
    pub fn why_untested(&self) -> Option<String> {
        if self.cases == 0 {
            return Some("no query was tested".into());
        }
        let silent = self.solvers.iter().find(|solver| solver.answers.counts.compared == 0)?;
        let Counts { unknown, timed_out, .. } = silent.answers.counts;
        let cause = silent.answers.first_error.clone().unwrap_or_else(|| {
            format!("{unknown} unknown, {timed_out} timed out, {} crashed", silent.answers.crashed)
        });
        Some(format!(
            "the solver `{}` answered none of the {} queries: {cause}",
            silent.spec, self.cases
        ))
    }

    fn headline(&self) -> String {
        let (new, known) = (self.new_findings(), self.findings.len() - self.new_findings());
        let seed = self.seed.map(|seed| format!(" (seed {seed})")).unwrap_or_default();
        let plural = |count: u64| if count == 1 { "" } else { "s" };
        let (cases, seconds) = (self.cases, self.seconds);
        format!(
            "{cases} case{} in {seconds:.1} s{seed}: {new} new finding{}, {known} known",
            plural(cases),
            plural(new as u64)
        )
    }

    /// The closing summary for a terminal or a CI log.
    pub fn text(&self, out: &Path) -> impl Display {
        fmt::from_fn(move |f| {
            // The name goes last, since a solver's command can be long.
            let row = |f: &mut Formatter<'_>, name: &str, cells: &[&dyn Display]| {
                cells.iter().try_for_each(|cell| write!(f, " {cell:>9}"))?;
                writeln!(f, "  {name}")
            };
            writeln!(f, "{}\n", self.headline())?;
            row(f, "oracle", &[&"compared", &"skipped", &"unknown", &"timed out"])?;
            for (oracle, counts) in &self.oracles {
                row(
                    f,
                    &oracle.to_string(),
                    &[&counts.compared, &counts.skipped, &counts.unknown, &counts.timed_out],
                )?;
            }
            writeln!(f)?;
            row(
                f,
                "solver",
                &[&"VALID", &"INVALID", &"unknown", &"timed out", &"crashed", &"refused"],
            )?;
            for SolverSummary { spec, answers, .. } in &self.solvers {
                let Counts { unknown, timed_out, .. } = answers.counts;
                row(
                    f,
                    spec,
                    &[
                        &answers.valid,
                        &answers.invalid,
                        &unknown,
                        &timed_out,
                        &answers.crashed,
                        &answers.refused(),
                    ],
                )?;
            }
            writeln!(f, "\n{}", self.coverage)?;
            for (name, count) in &self.departures {
                writeln!(f, "known departure of KLEE: {name} ({count}x)")?;
            }
            if !self.rules_never_fired.is_empty() {
                let (count, shown) =
                    (self.rules_never_fired.len(), self.rules_never_fired.len().min(RULES_SHOWN));
                let more = if shown < count { ", ... (all are in the report)" } else { "" };
                writeln!(
                    f,
                    "simplifier rules that never fired ({count}): {}{more}\n",
                    self.rules_never_fired[..shown].join(", ")
                )?;
            }
            for Listed { id, count, known, finding, .. } in &self.findings {
                let status = if *known { "known" } else { "new" };
                writeln!(
                    f,
                    "{status}: {} ({count}x)\n  {}",
                    finding.title(),
                    out.join("findings").join(id).display()
                )?;
            }
            writeln!(f, "report: {}", out.join("index.html").display())
        })
    }
}
