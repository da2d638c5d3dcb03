//! Planted faults: what a solver is sent is first rewritten wrongly.

use std::collections::HashMap;

use crate::expression::Expression::{self, Atom, List};
use crate::expression::Scope;

type Bindings<'a> = HashMap<&'a str, &'a Expression>;

pub struct Fault {
    pub name: String,
    least_width: i64,
    pattern: Expression,
    result: Expression,
}

impl Fault {
    pub fn parse_all(text: &str) -> Vec<Self> {
        let fault = |line: Expression| match line.items() {
            [name, width, pattern, result] => Self {
                name: name.to_string(),
                least_width: width.number(),
                pattern: pattern.clone(),
                result: result.clone(),
            },
            _ => panic!("a fault has four parts: {line}"),
        };
        Expression::parse_all(text).into_iter().map(fault).collect()
    }

    /// The error is the word `crash` or `hang`.
    pub fn rewrite(&self, term: Expression, scope: &Scope) -> Result<Expression, &str> {
        let List(items) = term else { return Ok(term) };
        let term = List(
            items.into_iter().map(|item| self.rewrite(item, scope)).collect::<Result<_, _>>()?,
        );
        let mut bound = Bindings::new();
        if !matches(&self.pattern, &term, scope, &mut bound) {
            return Ok(term);
        }
        let width = bound.get("x").map_or(0, |x| scope.width(x));
        match self.result.text() {
            _ if width < self.least_width => Ok(term),
            ending @ ("crash" | "hang") => Err(ending),
            _ => Ok(build(&self.result, &bound, scope, width)),
        }
    }
}

fn matches<'a>(
    pattern: &'a Expression,
    term: &'a Expression,
    scope: &'a Scope,
    bound: &mut Bindings<'a>,
) -> bool {
    let expanded = scope.expand(term);
    match pattern {
        List(parts) => {
            parts.len() == expanded.items().len()
                && parts
                    .iter()
                    .zip(expanded.items())
                    .all(|(part, item)| matches(part, item, scope, bound))
        }
        Atom(name) if let Some(number) = name.strip_prefix('#') => {
            expanded.literal().is_some_and(|(value, _)| value.to_string() == number)
        }
        Atom(name) if name.len() == 1 && name.starts_with(char::is_alphabetic) => {
            (!["c", "d"].contains(&name.as_str()) || expanded.literal().is_some())
                && scope.expand(bound.entry(name).or_insert(term)) == expanded
        }
        Atom(_) => pattern == term,
    }
}

fn build(result: &Expression, bound: &Bindings<'_>, scope: &Scope, width: i64) -> Expression {
    let amount = |name: &str| match bound.get(name) {
        Some(term) => term.text().parse().unwrap_or_else(|_| scope.width(term)),
        None => name.parse().expect("a number, or a letter of the pattern"),
    };
    match result {
        List(parts) => List(parts.iter().map(|part| build(part, bound, scope, width)).collect()),
        Atom(name) if let Some(number) = name.strip_prefix('#') => {
            List(["_".into(), format!("bv{number}"), width.to_string()].map(Atom).into())
        }
        Atom(name) if let Some(sum) = name.strip_prefix('{') => {
            let signed = |part: &str| {
                part.strip_prefix('-').map_or_else(|| amount(part), |part| -amount(part))
            };
            let sum = sum.trim_end_matches('}').replace('-', "+-");
            Atom(sum.split('+').map(signed).sum::<i64>().to_string())
        }
        Atom(name) => bound.get(name.as_str()).copied().unwrap_or(result).clone(),
    }
}
