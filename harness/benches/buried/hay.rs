//! Buries a script among 30 large assertions that can all hold, whatever the script's own say.

use kquery::script::{Role, Script};

const ASSERTIONS: usize = 30;
const VARIABLES: usize = 12;
const DEPTH: u32 = 5;

/// A sort, and what builds terms and relations of it.
pub struct Theory {
    sort: &'static str,
    functions: &'static [&'static str],
    relations: &'static [&'static str],
    literal: fn(u8) -> String,
}

pub const BITS: Theory = Theory {
    sort: "(_ BitVec 8)",
    functions: &["bvadd", "bvsub", "bvxor", "bvand", "bvor"],
    relations: &["bvule", "bvsle", "distinct"],
    literal: |number| format!("#x{number:02x}"),
};

pub const INTEGERS: Theory = Theory {
    sort: "Int",
    functions: &["+", "-"],
    relations: &["<=", "distinct"],
    literal: |number| number.to_string(),
};

pub const FLOATS: Theory = Theory {
    sort: "(_ FloatingPoint 3 5)",
    functions: &["fp.min", "fp.max"],
    relations: &["fp.leq", "fp.gt"],
    literal: |number| format!("(fp #b0 #b{:03b} #b{:04b})", number % 7, number / 16),
};

/// Every third assertion also mentions a bit-vector of the script's own.
pub fn bury(text: &str, theory: &Theory, seed: u64) -> String {
    let (script, mut random) = (Script::read(text), fastrand::Rng::with_seed(seed));
    let own = Vec::from_iter(script.commands().iter().filter_map(|command| match &command.role {
        Role::Declaration(symbol) if symbol.domain.is_empty() && symbol.range.width().is_some() => {
            Some(symbol.name.clone())
        }
        _ => None,
    }));
    let lines = |is: fn(&Role) -> bool| {
        let commands = script.commands().iter().filter(|command| is(&command.role));
        Vec::from_iter(commands.map(|command| format!("{}\n", script.at(command.node))))
    };
    let mut head = lines(|role| !matches!(role, Role::Assertion | Role::Check(_) | Role::Model));
    for line in
        head.iter_mut().filter(|line| line.starts_with("(set-logic") && !line.contains("BV"))
    {
        *line = "(set-logic ALL)\n".into();
    }
    head.extend(
        (0..VARIABLES).map(|number| format!("(declare-fun hay{number} () {})\n", theory.sort)),
    );
    let mut assertions = lines(|role| *role == Role::Assertion);
    for number in 0..ASSERTIONS {
        head.push(format!("(declare-fun spare{number} () Bool)\n"));
        let relation = theory.relations[random.usize(..theory.relations.len())];
        let [left, right] = [DEPTH, DEPTH - 2].map(|depth| term(theory, depth, &mut random));
        let tie = random
            .choice(&own)
            .filter(|_| number % 3 == 0)
            .map(|name| format!(" (= {name} (bvneg {name}))"));
        let assertion = format!(
            "(assert (or ({relation} {left} {right}) spare{number}{}))\n",
            tie.unwrap_or_default()
        );
        assertions.insert(random.usize(..=assertions.len()), assertion);
    }
    [head, assertions, lines(|role| matches!(role, Role::Check(_) | Role::Model))].concat().concat()
}

fn term(theory: &Theory, depth: u32, random: &mut fastrand::Rng) -> String {
    match (depth, random.u8(..4)) {
        (0, 0) => (theory.literal)(random.u8(..)),
        (0, _) => format!("hay{}", random.usize(..VARIABLES)),
        _ => {
            let function = theory.functions[random.usize(..theory.functions.len())];
            let [left, right] =
                [depth - 1, random.u32(..depth)].map(|depth| term(theory, depth, random));
            format!("({function} {left} {right})")
        }
    }
}
