//! From batches of terms to findings, each bug once.

use std::sync::Arc;

use kqfuzz_generators::Config;
use kqfuzz_generators::scripts::{Batch, ScriptCase, SmallTerms};
use rustc_hash::FxHashMap;

use super::abilities::Abilities;
use super::examine::{Examiner, Inputs, Slip};
use super::fault::Fault;
use super::finding::Finding;
use super::folder::{Folder, Stored};
use super::progress::Watch;
use super::shape::Example;
use super::tool::Tool;
use super::trials::{Bug, Trials};
use crate::key::Key;

/// One batch in so many gives each term many inputs. A prime gives each family its turn.
const THOROUGH_PERIOD: u64 = 37;
/// A failure that looks like earlier ones is minimised again when their number is a power of this.
const REPEAT_BASE: u64 = 8;

/// A failure before it is minimised: its signature, and the shape and width class of its term if that fails alone.
type Look = (String, Option<(String, u32)>);

pub struct Session<T> {
    pub source: SmallTerms,
    pub trials: Trials<T>,
    folder: Folder,
    /// By finding: its key, and the machine word that it takes a term to exceed.
    keys: Vec<(Key, u32)>,
    /// Each with the finding that it has led to, and how often it has been seen.
    seen: FxHashMap<Look, (usize, u64)>,
}

impl<T: Tool> Session<T> {
    /// Tries the findings of `folder` again, so a key is always that of today's code.
    pub fn start(
        config: &Config,
        constants: &[i128],
        folder: Folder,
        watch: Watch,
    ) -> Result<Self, String> {
        let (abilities, stored) = (Abilities::of::<T>(config)?, folder.read()?);
        watch.lock().report.operators = abilities.operators();
        watch.lock().report.known_folder = folder.known();
        let mut session = Self {
            source: SmallTerms::new(abilities.config.clone(), &abilities.formats, constants),
            trials: Trials::new(abilities, watch.clone()),
            folder,
            keys: Vec::new(),
            seen: FxHashMap::default(),
        };
        for Stored { file, is_known, case } in stored {
            let Some(fault) = session.trials.fault(&case) else {
                watch.lock().report.fixed.push(file);
                continue;
            };
            let place =
                |finding: &mut Finding| (finding.is_known, finding.file) = (is_known, Some(file));
            let position = session.finding_of(fault, place);
            watch.lock().report.findings[position].count += 1;
        }
        Ok(session)
    }

    /// Gives the tool up to `most` terms of `batch`, and returns whether all pass.
    pub fn examine(&mut self, batch: Batch, most: u64, seed: u64) -> bool {
        let (batch, watch) = (Arc::new(batch), self.trials.watch.clone());
        // A tool may rewrite in `apply`, where we do not see which terms it changes.
        let inputs = match watch.lock().report.counts.simplified {
            _ if seed.is_multiple_of(THOROUGH_PERIOD) => Inputs::Many,
            0 => Inputs::Several,
            _ => Inputs::AsNeeded,
        };
        let mut examiner = Examiner::<T>::new(&batch.terms, &self.trials.abilities, seed);
        let mut slips = Vec::new();
        for (position, &root) in batch.roots.iter().enumerate() {
            if examiner.counts.cases < most {
                watch.note(&batch, root);
                slips.extend(examiner.examine(root, inputs).map(|slip| (position, slip)));
            }
        }
        watch.lock().report.counts += examiner.counts;
        drop(examiner);
        let is_sound = slips.is_empty();
        for (position, slip) in slips {
            let finding = self.sort(&batch, position, slip);
            watch.lock().report.findings[finding].count += 1;
        }
        is_sound
    }

    /// The finding of a failure on the root at `position`.
    fn sort(&mut self, batch: &Arc<Batch>, position: usize, slip: Slip) -> usize {
        let Slip { root, model, objection } = slip;
        let symptom = &objection.symptom;
        if symptom.is_located
            && let Some(finding) =
                self.position(&Key::of_place(symptom.kind, &symptom.signature), 0)
        {
            return finding;
        }
        self.trials.watch.note(batch, root);
        let example =
            self.trials.generalised(Example::new(&batch.terms, root, model.clone()), &objection);
        let look = (
            symptom.signature.clone(),
            example.as_ref().map(|one| (one.shape(), one.wider_than())),
        );
        let times = self.seen.get(&look).map_or(1, |(_, times)| times + 1);
        let finding = match self.seen.get(&look) {
            Some(&(finding, _)) if REPEAT_BASE.pow(times.ilog(REPEAT_BASE)) != times => finding,
            _ => {
                let with_earlier = || {
                    ScriptCase::read(
                        Batch::simplifications(&batch.terms, &batch.roots[..=position]),
                        &model,
                    )
                };
                let case = example.map_or_else(with_earlier, |example| example.case());
                self.finding_of(Fault { case, objection }, |_| ())
            }
        };
        self.seen.insert(look, (finding, times));
        finding
    }

    /// If no finding has the key of `fault`, there is a new one. That is written unless `place` gives it a file.
    fn finding_of(&mut self, fault: Fault<ScriptCase>, place: impl FnOnce(&mut Finding)) -> usize {
        let Bug { fault, key, wider_than } = self.trials.bug(fault);
        self.position(&key, wider_than).unwrap_or_else(|| {
            let mut finding = Finding::new(&key, wider_than, &fault);
            place(&mut finding);
            self.trials.watch.lock().add(finding, &self.folder);
            self.keys.push((key, wider_than));
            self.keys.len() - 1
        })
    }

    /// A known bug beyond a machine word does not excuse one within it.
    fn position(&self, key: &Key, wider_than: u32) -> Option<usize> {
        let progress = self.trials.watch.lock();
        let mut findings = self.keys.iter().zip(&progress.report.findings);
        findings.position(|((own, least), finding)| {
            own == key && (wider_than >= *least || !finding.is_known)
        })
    }
}
