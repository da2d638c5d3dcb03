//! Z3's tactics.

use std::sync::LazyLock;

use fastrand::Rng;
use kquery::script::{Head, Operator, Script, Shape};
use regex::{Regex, RegexSet};

/// Each pattern is searched for in a tactic's name, and has the reason.
const LEFT_OUT: [(&str, &str); 5] = [
    (
        r"^(smtfd|bv|ufbv)$",
        "its makers do not vouch for it outside its own logic, which it does not check",
    ),
    (r"^(add-bounds|nla2bv|reduce-bv-size|elim-small-bv)$", "it approximates"),
    (r"^(fail|skip|collect-statistics|subpaving|randomizer)", "it does nothing to a goal"),
    (r"^(psat|psmt|pqffd)$", "it takes more than one core"),
    (
        r"li[ar]|lra|ni[ar]|nra|idl|fp|^ff|^nl|horn|arith|^dt2|^qe|qsat|dl-var|degree|^fm$|factor$|recover-01|ineqs|normalize-bounds|eq2bv|pb2bv|diff-neq|special-rel",
        "it is for another theory",
    ),
];

pub struct Tactic {
    pub name: String,
    /// The one that its help names.
    logic: Option<String>,
    /// Those beside the connectives, if its help says that it supports no others.
    operators: Option<Vec<Operator>>,
}

impl Tactic {
    fn read(line: &str) -> Option<Self> {
        static LIMITS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
            [r"\bQF_([A-Z]+)", r"only (.*) are supported"]
                .map(|pattern| Regex::new(pattern).expect("a valid pattern"))
        });
        let entry = line.strip_prefix("- ")?;
        let [logic, only] =
            LIMITS.each_ref().map(|limit| Some(limit.captures(entry)?.get(1)?.as_str()));
        let operator =
            |word: &str| Operator::from_name(if word == "equality" { "=" } else { word });
        Some(Self {
            name: entry.split(' ').next()?.into(),
            // Bit-vectors are among the finite domains.
            logic: logic.map(|logic| logic.replace("FD", "BV")),
            operators: only.map(|list| list.split([',', ' ']).filter_map(operator).collect()),
        })
    }

    pub fn is_usable(&self) -> bool {
        static PATTERNS: LazyLock<RegexSet> = LazyLock::new(|| {
            RegexSet::new(LEFT_OUT.map(|(pattern, _)| pattern)).expect("valid patterns")
        });
        !PATTERNS.is_match(&self.name)
    }

    /// `logic` is the smallest that holds `script`.
    fn takes(&self, script: &Script, logic: &str) -> bool {
        let holds = |own: &String| {
            logic != "ALL"
                && ["A", "UF", "BV"]
                    .iter()
                    .all(|theory| own.contains(theory) || !logic.contains(theory))
        };
        let has_all = |own: &Vec<Operator>| {
            let parts =
                script.commands().iter().flat_map(|command| script.at(command.node).parts());
            let mut terms = parts.filter_map(|part| script.term_at(part.node));
            logic == "QF_BV"
                && terms.all(|term| match script.terms()[term].head {
                    Head::Operator(operator, _) => {
                        own.contains(&operator)
                            || matches!(operator.shape(), Shape::Negation | Shape::Connective)
                    }
                    _ => true,
                })
        };
        self.logic.as_ref().is_none_or(holds) && self.operators.as_ref().is_none_or(has_all)
    }
}

pub fn listed(help: &str, is_wanted: impl Fn(&Tactic) -> bool) -> Vec<Tactic> {
    let list = help
        .lines()
        .skip_while(|line| !line.contains("builtin tactics"))
        .take_while(|line| !line.contains("builtin probes"));
    list.filter_map(Tactic::read).filter(is_wanted).collect()
}

/// Many tactics take only what `simplify` gives, and `smt` decides what they leave.
pub fn draw(tactics: &[Tactic], script: &Script, random: &mut Rng) -> Option<String> {
    let logic = script.logic();
    let fitting = Vec::from_iter(tactics.iter().filter(|tactic| tactic.takes(script, logic)));
    let first = if random.u8(..10) < 4 { "simplify " } else { "" };
    let steps = (0..random.choice([1, 1, 1, 2, 2, 3])?)
        .map(|_| Some(format!("{} ", random.choice(&fitting)?.name)));
    Some(format!("(then {first}{}smt)", steps.collect::<Option<String>>()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tactic_gets_only_what_its_help_says_that_it_supports() {
        let tactics = [
            "- any apply simplification rules.",
            "- bits builtin strategy for solving QF_BV problems.",
            "- calls builtin strategy for solving QF_UFBV problems.",
            "- few reduce terms (notes: only equality, extract and concat are supported).",
        ]
        .map(|line| Tactic::read(line).unwrap());
        for (term, takers) in [
            ("((_ extract 1 0) (concat x x))", [true; 4]),
            ("(bvadd x x)", [true, true, true, false]),
            ("(f x)", [true, false, true, false]),
        ] {
            let function = "(declare-fun f ((_ BitVec 2)) (_ BitVec 2))";
            let script = Script::read(format!(
                "(declare-const x (_ BitVec 2)) {} (assert (not (= x {term}))) (check-sat)",
                if term == "(f x)" { function } else { "" }
            ));
            assert_eq!(tactics.each_ref().map(|one| one.takes(&script, script.logic())), takers);
        }
    }
}
