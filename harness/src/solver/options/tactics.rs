//! Z3's tactics.

use std::sync::LazyLock;

use fastrand::Rng;
use regex::RegexSet;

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

pub fn listed(help: &str) -> Vec<String> {
    static PATTERNS: LazyLock<RegexSet> = LazyLock::new(|| {
        RegexSet::new(LEFT_OUT.map(|(pattern, _)| pattern)).expect("valid patterns")
    });
    let list = help
        .lines()
        .skip_while(|line| !line.contains("builtin tactics"))
        .take_while(|line| !line.contains("builtin probes"));
    let names = list.filter_map(|line| line.strip_prefix("- ")?.split(' ').next());
    names.filter(|name| !PATTERNS.is_match(name)).map(str::to_owned).collect()
}

/// Many tactics take only what `simplify` gives, and `smt` decides what they leave.
pub fn draw(tactics: &[String], random: &mut Rng) -> Option<String> {
    let first = if random.u8(..10) < 4 { "simplify " } else { "" };
    let steps = (0..random.choice([1, 1, 1, 2, 2, 3])?)
        .map(|_| Some(format!("{} ", random.choice(tactics)?)));
    Some(format!("(then {first}{}smt)", steps.collect::<Option<String>>()?))
}
