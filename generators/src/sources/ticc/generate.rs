//! Random Ticc.

use kquery::{Inputs, Verdict};
use num_bigint::BigInt;

use super::parse::tree;
use super::{COMPARISON, LOGIC, Lowering, MOD, NOT, OPERATORS, SUM, Tree};
use crate::Case;
use crate::dice::Dice;
use crate::sources::Program;
use crate::sources::phrase::{Phrase, statements};
use crate::sources::program::planted;

const RANGES: &[u64] =
    &[4, 5, 1, 2, 3, 5, 6, 7, 0, 8, 10, 15, 16, 100, 255, 256, 1000, 1 << 32, u64::MAX];
/// With so few states, the interpreter visits all, and so knows the verdict.
const MOST_STATES: u64 = 200;

struct Writer<'d, 'u, 'b> {
    dice: &'d mut Dice<'u, 'b>,
    /// The greatest values of `x`, `y` and `z`, or of fewer.
    ranges: Vec<u64>,
}

pub fn generate(dice: &mut Dice<'_, '_>) -> (Case, Program) {
    let choices = if dice.percent(40) { RANGES } else { &RANGES[..8] };
    let ranges = dice.several(1..=3, choices);
    let declare = |(name, most): (char, &u64)| format!("var {name}: [0..{most}]\n");
    let declarations = String::from_iter(('x'..='z').zip(&ranges).map(declare)) + "var b: bool\n";
    let mut draw = |&most: &u64| {
        let anywhere: BigInt = dice.bits(72) % (BigInt::from(most) + 1);
        dice.pick(&[anywhere.clone(), anywhere, most.into(), BigInt::ZERO])
    };
    let state = Vec::from_iter(ranges.iter().chain([&1]).flat_map(|most| [draw(most), draw(most)]));

    let mut writer = Writer { dice, ranges };
    let mut conditions =
        Vec::from_iter((0..writer.dice.within(1..=4)).map(|_| writer.condition(2)));
    let is_law = writer.dice.percent(35);
    let draft = declarations.clone() + &statements(&conditions);
    let (draft_tree, parsed) = tree(&draft);
    let (values, last) = (draft_tree.interpret(&state), conditions.len() - 1);
    for (position, root) in parsed.conditions(&draft).into_iter().enumerate() {
        if (values[root] == Some(1.into())) == (position == last) {
            conditions[position] = Phrase(format!("~{}", conditions[position].at(NOT)), NOT);
        }
    }
    let is_open = !is_law && writer.dice.percent(30);
    if is_law || is_open {
        conditions[last] = if is_law { writer.law() } else { writer.condition(2) };
    }

    let text = declarations + &statements(&conditions);
    let (tree, parsed) = tree(&text);
    let roots = parsed.conditions(&text);
    let mut lowering = Lowering::of(&tree, &roots);
    lowering.claim(&tree.interpret(&state));
    let mut inputs = Inputs::default();
    for (variable, value) in tree.variables.iter().zip(&state) {
        inputs.set(&variable.name, 0u8.into(), value.magnitude().clone());
    }
    let verdict = match is_law {
        true => Some(Verdict::Valid),
        false if tree.is_refuted(&roots, &state) => Some(Verdict::Invalid),
        false => tree.holds_in_every_state(&roots).then_some(Verdict::Valid),
    };
    planted(lowering.finish(text.clone()), inputs, verdict)
}

impl Tree<'_> {
    fn is_refuted(&self, conditions: &[usize], state: &[BigInt]) -> bool {
        let values = self.interpret(state);
        conditions.iter().position(|&root| values[root] != Some(1.into()))
            == Some(conditions.len() - 1)
    }

    /// False if there are too many states to tell.
    fn holds_in_every_state(&self, conditions: &[usize]) -> bool {
        let size = |(position, variable): (usize, &super::Variable)| {
            let is_used = self
                .nodes
                .iter()
                .any(|(node, _)| matches!(node, super::Node::Variable(used) if *used == position));
            if is_used { variable.most.clone().unwrap_or(1.into()) + 1 } else { 1.into() }
        };
        let sizes: Vec<BigInt> = self.variables.iter().enumerate().map(size).collect();
        let state = |number: u64| {
            let digit = |rest: &mut BigInt, size: &BigInt| {
                Some(std::mem::replace(rest, &*rest / size) % size)
            };
            Vec::from_iter(sizes.iter().scan(number.into(), digit))
        };
        let count = u64::try_from(sizes.iter().product::<BigInt>())
            .ok()
            .filter(|&count| count <= MOST_STATES);
        count.is_some_and(|count| {
            !(0..count).any(|number| self.is_refuted(conditions, &state(number)))
        })
    }
}

impl Writer<'_, '_, '_> {
    fn condition(&mut self, depth: u32) -> Phrase {
        match self.dice.within(0..=if depth == 0 { 5 } else { 11 }) {
            0..=4 => {
                let operands = [self.number(depth), self.number(depth)];
                self.join(COMPARISON, operands)
            }
            5 => Phrase::atom(self.dice.pick(&["b", "b'", "b", "true", "false", "nondet x'"])),
            6..=8 => {
                let operands = [self.condition(depth - 1), self.condition(depth - 1)];
                self.join(LOGIC, operands)
            }
            9 => Phrase(
                format!("{}{}", self.dice.pick(&["~", "not "]), self.condition(depth - 1).at(NOT)),
                NOT,
            ),
            10 => Phrase(format!("{}' := {}", self.name(), self.number(depth).at(MOD)), 0),
            _ => Phrase(format!("b' := {}", self.condition(depth - 1).at(NOT)), 0),
        }
    }

    fn number(&mut self, depth: u32) -> Phrase {
        match self.dice.within(0..=if depth == 0 { 3 } else { 11 }) {
            0..=2 => Phrase::atom(format!("{}{}", self.name(), self.dice.pick(&["", "", "'"]))),
            3 => Phrase::atom(self.constant()),
            4..=8 => {
                let operands = [self.number(depth - 1), self.number(depth - 1)];
                self.join(SUM, operands)
            }
            9 | 10 => {
                let divisor = if self.dice.percent(25) {
                    self.number(0).0
                } else {
                    self.constant().to_string()
                };
                Phrase(format!("{} mod {divisor}", self.number(depth - 1).at(SUM)), MOD)
            }
            _ => Phrase::atom(format!("({})", self.condition(depth - 1).0)),
        }
    }

    /// True in every state. `e = e` says that `e` exists.
    fn law(&mut self) -> Phrase {
        let [x, y, z] = [(); 3].map(|()| self.number(1).at(u8::MAX));
        let (all_exist, modulus) = (format!("{x} + {y} + {z} >= 0"), self.constant().max(1));
        let laws = [
            format!("{x} + {z} >= {y} -> {x} - {y} + {z} = {z} + {x} - {y}"),
            format!("{x} < {y} -> ~({x} - {y} != {z})"),
            format!("{x} = {x} & {y} = {y} & {z} = {z} -> ({x} < {y}) = ({x} + {z} < {z} + {y})"),
            format!("{x} = {x} -> {x} mod {modulus} < {modulus}"),
            format!("{x} = {x} -> {x} + {modulus} mod {modulus} = {x} mod {modulus}"),
            format!("{x} = {x} & {y} = {y} -> ({x} < {y}) + ({x} = {y}) + ({x} > {y}) = 1"),
            format!("{x} = {x} & {y} = {y} & {z} = {z} -> {all_exist}"),
        ];
        Phrase(self.dice.pick(&laws), LOGIC)
    }

    fn join(&mut self, level: u8, [left, right]: [Phrase; 2]) -> Phrase {
        let operators =
            Vec::from_iter(OPERATORS.iter().filter(|row| row.2 == level).map(|row| row.0));
        Phrase(
            format!("{} {} {}", left.at(level), self.dice.pick(&operators), right.at(level + 1)),
            level,
        )
    }

    fn name(&mut self) -> char {
        self.dice.pick(&['x', 'y', 'z'][..self.ranges.len()])
    }

    fn constant(&mut self) -> u64 {
        let most = self.dice.pick(&self.ranges);
        self.dice.pick(&[1, 2, 3, 0, most, most.saturating_add(1), most / 2])
    }
}
