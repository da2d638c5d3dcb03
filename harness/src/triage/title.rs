//! One line that says who did what.

use kqfuzz_judge::feature::Feature;
use kqfuzz_judge::symptom::Kind;

use super::finding::Finding;
use crate::oracle::Check;
use crate::oracle::regression::{GIVES_UP, SLOW};
use crate::solver::{FLOOD, MALFORMED, NO_MODEL};

impl Finding {
    pub fn title(&self) -> String {
        let what = match self.symptom_kind() {
            Kind::Simplifier if self.check == Check::Command && !self.signature.is_empty() => {
                &format!("prints what does not fit ({})", self.signature)
            }
            Kind::Simplifier
                if self.check == Check::Command || self.blamed.as_deref() == Some("simplifier") =>
            {
                "changes a query's meaning"
            }
            Kind::Simplifier | Kind::Pinned => "computes a wrong value",
            Kind::Verdict => "gives a wrong verdict",
            Kind::Model | Kind::Modes if self.signature == NO_MODEL => {
                "says sat and gives no model"
            }
            Kind::Model | Kind::Modes if MALFORMED.contains(&self.signature.as_str()) => {
                &format!("gives a reply that is no answer ({})", self.signature)
            }
            Kind::Model | Kind::Modes if !self.signature.is_empty() => "fails its own check",
            Kind::Model => "gives a wrong model",
            Kind::Modes => "gives a wrong answer",
            Kind::Planted if self.check == Check::Lowering => {
                return format!("kqfuzz's lowering and interpreter disagree on {}", self.signature);
            }
            Kind::Planted => return "a recorded answer is contradicted".into(),
            Kind::RoundTrip if self.located => {
                &format!("prints what cannot be read ({})", self.signature)
            }
            Kind::RoundTrip if self.suspect.is_some() => {
                &format!("changes the meaning in {}", self.signature)
            }
            Kind::RoundTrip => return "a printed query does not read back".into(),
            Kind::Crash if self.located && (self.suspect.is_some() || self.ending.is_some()) => {
                &format!("reports a fault ({})", self.signature)
            }
            Kind::Crash if self.signature == FLOOD => "floods its output",
            Kind::Crash => "crashes",
            Kind::Hang => "hangs",
            Kind::Core => "gives a satisfiable core",
            Kind::Regression => match self.signature.as_str() {
                SLOW => "is many times slower than its baseline",
                GIVES_UP => "gives up where its baseline answers",
                _ => "refuses what its baseline answers",
            },
        };
        let on = match &self.pattern {
            _ if self.draft => ", in a case that is not minimised yet".into(),
            _ if self.operators.is_empty() || self.flaky => String::new(),
            Some(pattern) if pattern.has_operators() || self.check == Check::Pinned => {
                format!(" on {pattern}")
            }
            _ => format!(
                " on {}",
                Vec::from_iter(self.operators.iter().map(Feature::to_string)).join(", ")
            ),
        };
        let mode = if self.mode.is_default() { String::new() } else { format!(" ({})", self.mode) };
        let who = self.blamed.as_deref().unwrap_or(if self.suspect.is_some() {
            "one of the solvers"
        } else {
            "kqfuzz"
        });
        format!("{who} {what}{on}{mode}")
    }
}
