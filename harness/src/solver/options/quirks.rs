//! What a solver's list of options does not tell. Each pattern is searched for in a setting, `name=value`.
//!
//! The options that change what a script means are in `kquery`'s table of caveats, and are left out too.

use std::sync::LazyLock;

use kqfuzz_judge::rank::Level;
use kquery::script::{Format, Script};
use regex::{Regex, RegexSet};

use super::levels::{self, Levels};

pub struct Quirks {
    /// How its name starts.
    name: &'static str,
    /// Each with the reason.
    left_out: &'static [(&'static str, &'static str)],
    levels: Levels,
    /// How many supported options its makers stand behind at once.
    pub(super) most_together: usize,
    self_checks: &'static str,
    /// These two only say how often a setting is tried.
    engines: &'static str,
    topical: &'static str,
    /// Those that affect the simplifying of a term.
    rewriting: &'static str,
    /// Whether it has Z3's modules of options, which outlive a `reset`, and tactics.
    pub has_modules: bool,
    pub(super) quotes_modes: bool,
    /// Whether its command gets slower with every term that it has had, whatever the `reset`.
    pub keeps_terms: bool,
}

pub enum Class {
    SelfCheck,
    LeftOut,
    Engine,
    Topical,
    Other,
}

const OUTPUT: &str = "it changes what is printed, or writes files";
const LIMIT: &str = "it makes the solver give up, or take more than one core";
const OURS: &str = "a script sets it when it needs it";

const Z3: Quirks = Quirks {
    name: "z3",
    left_out: &[
        (r"override_incremental", "it allows simplifications that are unsound after a first check"),
        (r"candidate_models|ignore_int", "it lets a model be a guess"),
        (r"type_check|well_sorted|smtlib2_compliant|ctrl_c|^model=|^unsat_core=", OURS),
        (
            r"dump|trace|stats|verbos|print|log|drat|dimacs|profil|debug|dbg|warning|proof\.|clause_proof|validate",
            OUTPUT,
        ),
        (
            r"max_(memory|steps|conflicts|restarts)|\.max=|memory|rlimit|timeout|threads|parallel",
            LIMIT,
        ),
        (
            r"^smt\.(arith\.nl|seq|str|ff|q|mbqi|ho_|finite_set)|^sls\.(arith|str|dt)",
            "scripts in its theory get no options",
        ),
    ],
    levels: levels::Z3,
    most_together: usize::MAX,
    self_checks: r"^model_validate=true|^smt\.core\.validate=true",
    engines: r"^(sat\.(smt|euf|local_search|ddfw_search|prob_search)|smt\.(sls\.enable|bv\.delay|array\.solver)|proof|combined_solver\.ignore_solver1)=true|^smt\.(bv\.solver|relevancy)=|auto_config=",
    topical: r"^(rewriter|tactic|ackermannization)\.|^smt\.(bv|array|dack|core|elim|solve|propagate|bound)",
    rewriting: r"^rewriter\.",
    has_modules: true,
    quotes_modes: false,
    keeps_terms: false,
};

const CVC5: Quirks = Quirks {
    name: "cvc",
    left_out: &[
        (r"^sygus|^oracles", "it turns the script into a problem of synthesis"),
        (
            r"^model-cores|^assign-function-values|^abstract-values",
            "it leaves values out of a model",
        ),
        (
            r"^(incremental|arrays-exp|fp-exp|global-declarations|produce-(models|unsat|assertions))|^fresh-|pars(e|ing)|-check(s|ing)=|^preprocess-only|^safe|^term-sort",
            OURS,
        ),
        (
            r"dump|print|stats|verbos|output|lang|^help|^version|^copyright|^show|^interactive|^early-exit|^segv|^filesystem|^tptp|^debug|^proof-|^check-",
            OUTPUT,
        ),
        (r"limit|portfolio|partition|cubes", LIMIT),
        (
            r"^(nl|strings?|re|seq|sets|bags|rels|sep|ff|fp|dt|cdt|ho|cegqi|cegis|cbqi|mbqi|fmf|enum-inst|inst|conjecture|sub-cbqi)[-=]|quant|trigger",
            "scripts in its theory get no options",
        ),
    ],
    levels: levels::CVC5,
    // Its safe mode refuses a second.
    most_together: 1,
    self_checks: r"^check-(models|unsat-cores)=true",
    engines: r"^(bitblast|bv-solver|bv-sat-solver|sat-solver|solve-bv-as-int|ackermann|arrays-weak-equiv|bv-abstraction|ee-mode|produce-proofs|bool-to-bv|bv-to-bool)=",
    topical: r"^(bv|bitwise|arrays|ite|ext-rew|learned|repeat|simp|static|sort-inf|uncons|symmetry|decision|theoryof|relevance|preregister|lemma|conflict|deep|uf-ss|finite|minimal|unsat-cores|early-ite|foreign|on-repeat)",
    rewriting: r"^(bv-rw|bv-eager-eval|bv-extract|bitwise-eq)",
    has_modules: false,
    quotes_modes: false,
    keeps_terms: false,
};

const BITWUZLA: Quirks = Quirks {
    name: "bitwuzla",
    left_out: &[
        (r"^produce-|^parse-only|^pp-only|^lang", OURS),
        (r"print|format|^log|^verbos|^write|^dbg", OUTPUT),
        (r"^time-limit|^memory-limit|threads", LIMIT),
        (r"quant|interpolant", "no generated script has its theory"),
    ],
    levels: levels::BITWUZLA,
    most_together: usize::MAX,
    self_checks: r"^check-(model|unsat-core)=true",
    engines: r"^(bv-solver|sat-solver|rewrite-level|preprocess|abstraction-bv-size)=",
    topical: r"^(pp|abstraction)",
    rewriting: r"^rewrite-level=1",
    has_modules: false,
    quotes_modes: true,
    keeps_terms: true,
};

const KLEE: Quirks = Quirks {
    name: "klee",
    left_out: &[
        (r"log|^debug|^color|^pc-(all-const|prefix|width-as)", OUTPUT),
        (r"^clear-array", "the queries of a file share their arrays"),
        (r"=dummy", "it answers nothing"),
    ],
    levels: levels::KLEE,
    most_together: usize::MAX,
    self_checks: "^$",
    engines: "^$",
    topical: "",
    rewriting: "^$",
    has_modules: false,
    quotes_modes: false,
    keeps_terms: false,
};

/// Z3's local search runs in a thread of its own under the first, unless it has the second too.
pub(super) const THREAD: [&str; 2] = ["smt.sls.enable=true", "smt.sls.parallel=false"];

static ALL: [Quirks; 4] = [Z3, CVC5, BITWUZLA, KLEE];

impl Quirks {
    /// Of the solver that calls itself `name`, in lower case.
    pub fn of(name: &str) -> Option<&'static Self> {
        ALL.iter().find(|quirks| name.starts_with(quirks.name))
    }

    pub fn class_of(&self, setting: &str) -> Class {
        static PATTERNS: LazyLock<[RegexSet; ALL.len()]> = LazyLock::new(|| {
            ALL.each_ref().map(|quirks| {
                let left_out = quirks.left_out.iter().map(|(pattern, _)| *pattern);
                RegexSet::new(
                    [quirks.self_checks, quirks.engines, quirks.topical]
                        .into_iter()
                        .chain(left_out),
                )
                .expect("valid patterns")
            })
        });
        match Vec::from_iter(PATTERNS[self.position()].matches(setting))[..] {
            [0, ..] => Class::SelfCheck,
            [.., last] if last >= 3 => Class::LeftOut,
            [1, ..] => Class::Engine,
            [2] => Class::Topical,
            _ => Class::Other,
        }
    }

    /// By the tables alone. The options of a solver that we know nothing of come from its own author.
    pub fn level_of(quirks: Option<&Self>, setting: &str) -> Level {
        static PATTERNS: LazyLock<Vec<RegexSet>> = LazyLock::new(|| {
            let tables = ALL.iter().map(|quirks| quirks.levels).chain([levels::STANDARD]);
            let set = |table: Levels| RegexSet::new(table.iter().map(|row| row.0));
            tables.map(|table| set(table).expect("valid patterns")).collect()
        });
        let by = |table: Levels, position: usize| {
            PATTERNS[position].matches(setting).iter().next().map(|row| table[row].1)
        };
        by(levels::STANDARD, ALL.len()).unwrap_or_else(|| {
            quirks.map_or(Level::Supported, |own| {
                by(own.levels, own.position()).unwrap_or(Level::Experimental)
            })
        })
    }

    fn position(&self) -> usize {
        ALL.iter().position(|quirks| quirks.name == self.name).unwrap_or_default()
    }

    pub(super) fn rewriting(&self) -> Regex {
        Regex::new(self.rewriting).expect("a valid pattern")
    }

    /// The settings without which it would refuse `script`.
    pub fn requirements(&self, script: &Script) -> Vec<&'static str> {
        if self.name != CVC5.name {
            return Vec::new();
        }
        let has = |word: &str| script.source().contains(word);
        let needs = [
            (has("(as const") || has("(eqrange"), "arrays-exp=true"),
            (has_odd_floats(script), "fp-exp=true"),
            (has("(push") || script.checks().len() > 1, "incremental=true"),
        ];
        needs.into_iter().filter_map(|(is_needed, setting)| is_needed.then_some(setting)).collect()
    }

    /// The setting that promises a single check, which allows more preprocessing.
    pub fn one_shot(&self) -> Option<&'static str> {
        (self.name == CVC5.name).then_some("incremental=false")
    }
}

/// Whether it has floats that are neither `Float32` nor `Float64`.
fn has_odd_floats(script: &Script) -> bool {
    let mut formats = script.terms().iter().filter_map(|term| term.sort.format());
    formats.any(|format| !Format::STANDARD[1..3].contains(&format))
}

/// Whether a setting or a tactic starts a local search. That finds models, and runs for ever where there is none.
pub fn is_incomplete(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.any(|word| {
        ["prop", "sls", "local_search", "ddfw_search", "prob_search", "unit_walk"].contains(&word)
    }) && !text.starts_with("prop-")
        && !text.starts_with("sls.")
}

pub fn starts_thread(settings: &[String]) -> bool {
    THREAD.map(|setting| settings.iter().any(|own| own == setting)) == [true, false]
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_local_search_with_no_complete_solver_behind_it_is_incomplete() {
        let settings = ["bv-solver=\"prop\"", "sat.unit_walk=true", "bv-solver=\"preprop\""];
        assert_eq!(settings.map(super::is_incomplete), [true, true, false]);
    }
}
