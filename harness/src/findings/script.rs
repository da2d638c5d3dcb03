//! The way of a script's failure to the disk.

use kquery::script::{Lowering, Script};

use super::{Filed, Findings, MINIMIZE_BUDGET};
use crate::interrupt;
use crate::oracle::script::{ScriptFailure, model_lines};
use crate::oracle::{Blame, Check, Kind, Subjects};
use crate::report::{
    self, FORMAT, Finding, Group, Seen, SolverAnswer, SolverVersion, Standing, Texts,
};
use crate::triage_script::{TriagedScript, triage_script};

impl Findings {
    pub fn file_script(
        &self,
        subjects: &Subjects,
        failure: ScriptFailure,
        place: &str,
        filed: &mut Filed,
    ) -> anyhow::Result<()> {
        let draft = Finding::draft_id(&format!("{} {place} {:?}", self.run, failure.suspect));
        let keep = |triaged: &TriagedScript| {
            let finding = Finding {
                id: draft.clone(),
                draft: true,
                run: Some(self.run),
                ..Finding::of_script(triaged, place, subjects)
            };
            self.write(&finding)?;
            self.groups()
                .0
                .insert(draft.clone(), Group::new(finding, Standing::New, Some(Seen::default())));
            anyhow::Ok(())
        };
        if !failure.may_be_noise {
            keep(&TriagedScript {
                original: failure.case.script.source().into(),
                failure: failure.clone(),
                is_flaky: false,
            })?;
        }
        if let Some(triaged) = triage_script(subjects, failure, MINIMIZE_BUDGET, 1, &|_| {}) {
            if interrupt::is_requested() {
                filed.was_interrupted = true;
                return keep(&triaged);
            }
            let finding =
                Finding { run: Some(self.run), ..Finding::of_script(&triaged, place, subjects) };
            let mut groups = self.groups();
            let id = groups.same_as(&finding).unwrap_or_else(|| {
                let id = groups.insert(Group::new(finding, Standing::New, None));
                filed.new.push(Finding::clone(&groups.0[&id].finding));
                id
            });
            drop(groups);
            self.note(id, filed)?;
        }
        if self.groups().0.remove(&draft).is_some() {
            report::discard(&self.out, &draft)?;
        }
        Ok(())
    }
}

/// The script's checks as KQuery, if that can state them all.
pub fn as_kquery(script: &Script) -> Option<String> {
    let mut lowering = Lowering::default();
    let texts = (0..script.checks().len())
        .map(|check| Some(lowering.entry(script, check).ok()?.to_string()));
    texts
        .collect::<Option<Vec<_>>>()
        .filter(|texts| !texts.is_empty())
        .map(|texts| texts.join("\n"))
}

impl Finding {
    pub fn of_script(
        TriagedScript { failure, original, is_flaky }: &TriagedScript,
        place: &str,
        subjects: &Subjects,
    ) -> Self {
        let suspect = failure.suspect.map(|position| &subjects.solvers[position].spec);
        let operators = failure.features();
        let cause = if failure.kind == Kind::Planted {
            failure.exhibit.clone()
        } else {
            operators.join(" ")
        };
        let inputs = model_lines(&failure.case.model);
        Self {
            format: FORMAT,
            id: Self::id_of(
                failure.kind,
                &[
                    &suspect.map(ToString::to_string).unwrap_or_default(),
                    &failure.signature,
                    &cause,
                ],
            ),
            kind: failure.kind,
            blamed: suspect.filter(|_| failure.blame == Blame::Suspect).map(ToString::to_string),
            signature: failure.signature.clone(),
            operators,
            pattern: None,
            mode: Default::default(),
            cures: Vec::new(),
            count: 1,
            origin: place.into(),
            source: None,
            flaky: *is_flaky,
            draft: false,
            run: None,
            expected: failure.expected.clone(),
            actual: failure.actual.clone(),
            evidence: failure.evidence.clone(),
            answers: failure
                .answers
                .iter()
                .cloned()
                .map(|(solver, answer)| SolverAnswer { solver, answer })
                .collect(),
            inputs: Vec::new(),
            model: inputs,
            reproduce: suspect.map_or("kqfuzz replay .".into(), |spec| {
                spec.standalone_command(&Default::default(), "minimal.smt2")
            }),
            check: Check::Script,
            suspect: suspect.map(ToString::to_string),
            solvers: SolverVersion::of(subjects),
            timeout: subjects.timeout.as_secs_f64(),
            memory: subjects.solvers.first().map(|solver| solver.megabytes),
            rules: None,
            strong: false,
            kqfuzz: env!("CARGO_PKG_VERSION").into(),
            texts: Texts {
                minimal: as_kquery(&failure.case.script).unwrap_or_default(),
                minimal_smt2: failure.exhibit.clone(),
                own_dialect: None,
                original: as_kquery(&Script::read(original)).unwrap_or_default(),
                original_smt2: original.clone(),
            },
        }
    }
}
