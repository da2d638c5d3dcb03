//! Wrong rules, made of right ones by changing one constant, width, signedness or condition.

use std::io::Write;
use std::process::{Command, Stdio};

use fastrand::Rng;
use kquery::Rule;
use regex::Regex;

const OPPOSITES: [[&str; 2]; 8] = [
    ["UDiv", "SDiv"],
    ["URem", "SRem"],
    ["LShr", "AShr"],
    ["ZExt", "SExt"],
    ["Ult", "Slt"],
    ["Ule", "Sle"],
    ["Ugt", "Sgt"],
    ["Uge", "Sge"],
];

/// One mutant each of up to `count` of the rules in `text`. `kqfuzz rules` has a counterexample to each.
pub fn draw(text: &str, count: usize, seed: u64) -> anyhow::Result<Vec<Rule>> {
    let random = &mut Rng::with_seed(seed);
    let mut rules = Rule::parse(text).map_err(|_| anyhow::anyhow!("the rules do not parse"))?;
    random.shuffle(&mut rules);
    let mut drawn = Vec::new();
    for rule in rules {
        let mut candidates = mutants(&rule);
        random.shuffle(&mut candidates);
        for mutant in candidates {
            if drawn.len() < count && is_wrong(&mutant)? {
                drawn.push(mutant);
                break;
            }
        }
    }
    Ok(drawn)
}

fn mutants(rule: &Rule) -> Vec<Rule> {
    let text = rule.to_string();
    let body = text.split_once(':').map_or("", |(_, body)| body.trim());
    let words = Regex::new(r"\w+").expect("a valid pattern");
    let mut bodies = Vec::new();
    for word in words.find_iter(body) {
        let with = |other: String| [&body[..word.start()], &other, &body[word.end()..]].concat();
        bodies.extend(neighbours(word.as_str()).into_iter().map(with));
    }
    if let Some((sides, conditions)) = body.split_once(" when ") {
        let conditions = Vec::from_iter(conditions.split(", "));
        for dropped in 0..conditions.len() {
            let rest = [&conditions[..dropped], &conditions[dropped + 1..]].concat().join(", ");
            bodies.push(if rest.is_empty() {
                sides.into()
            } else {
                format!("{sides} when {rest}")
            });
        }
    }
    let parse = |body: String| Rule::parse(&format!("{}: {body}", rule.name())).ok()?.pop();
    bodies.into_iter().filter_map(parse).collect()
}

fn neighbours(word: &str) -> Vec<String> {
    let number =
        word.strip_prefix("0x").map_or(word.parse(), |digits| i128::from_str_radix(digits, 16));
    let width = word.strip_prefix('w').and_then(|bits| bits.parse::<u32>().ok());
    match (number, width) {
        (Ok(number), _) => {
            [number + 1, (number - 1).max(0), 2 * number].map(|other| other.to_string()).into()
        }
        (_, Some(width)) => [width / 2, width * 2]
            .into_iter()
            .filter(|other| (8..=64).contains(other))
            .map(|other| format!("w{other}"))
            .collect(),
        _ => {
            let pair = OPPOSITES.iter().find(|pair| pair.contains(&word));
            Vec::from_iter(pair.map(|pair| pair[usize::from(pair[0] == word)].into()))
        }
    }
}

fn is_wrong(rule: &Rule) -> anyhow::Result<bool> {
    let mut verify = Command::new(env!("CARGO_BIN_EXE_kqfuzz"))
        .args(["rules", "-", "--solver=bitwuzla", "--jobs=1", "--timeout=0.3"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    writeln!(verify.stdin.take().expect("it was piped"), "{rule}")?;
    Ok(verify.wait_with_output()?.stdout.starts_with(b"WRONG"))
}
