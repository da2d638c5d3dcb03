//! Random B3.

use std::collections::BTreeMap;

use kquery::{Bv, Inputs, Query, Verdict};
use num_bigint::BigInt;

use super::interpret::{Interpreter, World};
use super::parse::tree;
use super::{
    COMPARISON, IFF, IMPLICATION, LOGIC, Lowering, OPERATORS, PRODUCT, SUM, TAG, Tree, Type, UNARY,
};
use crate::Case;
use crate::dice::Dice;
use crate::sources::phrase::{Phrase, statements};
use crate::sources::program::planted;
use crate::sources::{DEFAULT_INT_BITS, Program};

const DECLARATIONS: &str = "\
type T
tagger G for T
function A(): T tag G
function B(n: int): T tag G
function f(n: int): int
function p(t: T, c: bool): bool
var x, y: int, b: bool, t: T
";
const T: Type = Type::Declared(1);
/// The variables of nested quantifiers have at most this many bits together.
const BOUND_BITS: u32 = 6;

struct Writer<'d, 'u, 'b> {
    dice: &'d mut Dice<'u, 'b>,
    int_bits: u32,
    bound: Vec<(String, Type)>,
    bits_left: u32,
}

pub fn generate(dice: &mut Dice<'_, '_>, int_bits: Option<u32>) -> (Case, Program) {
    let int_bits =
        int_bits.unwrap_or_else(|| dice.pick(&[3, 2, 3, 4, 5, DEFAULT_INT_BITS, DEFAULT_INT_BITS]));
    let size = dice.within(2..=1 << int_bits.min(3));
    let mut world = World { int_bits, size, values: BTreeMap::new() };
    let bits_left = if dice.percent(3) { DEFAULT_INT_BITS } else { BOUND_BITS };
    let mut writer = Writer { dice, int_bits, bound: Vec::new(), bits_left };
    let mut conditions =
        Vec::from_iter((0..writer.dice.within(1..=3)).map(|_| writer.phrase(Type::Bool, 3)));
    let law = writer.dice.percent(40).then(|| writer.law());
    let verdict = if law.is_some() { Verdict::Valid } else { Verdict::Invalid };

    let preface = format!("// --int-bits {int_bits}\n{DECLARATIONS}");
    let draft = preface.clone() + &statements(&conditions);
    let (draft_tree, parsed) = tree(&draft);
    let (roots, last) = (parsed.conditions(&draft), conditions.len() - 1);
    let values = interpret(&draft_tree, &roots, &mut world, dice);
    for (position, root) in roots.into_iter().enumerate() {
        if (values[&root] == true.into()) == (position == last) {
            conditions[position] = Phrase(format!("!{}", conditions[position].at(UNARY)), UNARY);
        }
    }
    conditions[last] = law.unwrap_or(conditions[last].clone());

    let text = preface + &statements(&conditions);
    let (tree, parsed) = tree(&text);
    let roots = parsed.conditions(&text);
    let mut lowering =
        Lowering::of(&tree, &roots, int_bits).expect("a generated program is within the limits");
    lowering.claim(&interpret(&tree, &roots, &mut world, dice));
    let inputs = lowering.symbols.inputs(&world);
    let lowered = lowering.finish(text.clone());
    // Instances for values that this world lacks are read too. Their cells must keep the taggers' promise.
    let inputs = keep_tags(&tree, &lowered.0, inputs);
    planted(lowered, inputs, Some(verdict))
}

/// The tagged functions, in order. A value has the tag of the one that it is congruent to.
fn tagged(tree: &Tree<'_>) -> Vec<usize> {
    (0..tree.symbols.len()).filter(|&symbol| tree.symbols[symbol].tagger.is_some()).collect()
}

fn keep_tags(tree: &Tree<'_>, query: &Query, inputs: Inputs) -> Inputs {
    let tagged = tagged(tree);
    let evaluation = query.evaluate_with(|array, index| {
        let usual =
            match tagged.iter().position(|&symbol| tree.symbols[symbol].array == array.name()) {
                Some(residue) => residue,
                None if array.name() == "G" => tagged[usize::from(index.unsigned().bit(0))],
                None => 0,
            };
        inputs.get(array, &index.unsigned()).unwrap_or(Bv::new(array.range(), usual))
    });
    let mut all = inputs.clone();
    evaluation
        .inputs()
        .cells()
        .for_each(|(array, index, value)| all.set(array, index.clone(), value.clone()));
    all
}

fn interpret(
    tree: &Tree<'_>,
    roots: &[usize],
    world: &mut World,
    dice: &mut Dice<'_, '_>,
) -> BTreeMap<usize, BigInt> {
    let tagged = tagged(tree);
    let mut choose = |world: &World, symbol: usize, operands: &[BigInt]| match tree.symbols[symbol]
        .result
    {
        Type::Bool => dice.percent(50).into(),
        Type::Int => {
            let half = BigInt::from(1) << (world.int_bits - 1);
            let anywhere: BigInt = dice.bits(world.int_bits) % (&half * 2) - &half;
            dice.pick(&[BigInt::ZERO, anywhere.clone(), anywhere, (-1).into(), &half - 1, -half])
        }
        TAG => tagged[usize::from(operands[0].bit(0))].into(),
        Type::Declared(_) => match tagged.iter().position(|&other| other == symbol) {
            Some(residue) => (dice.within(0..=world.size / 2 - 1) * 2 + residue as u32).into(),
            None => dice.within(0..=world.size - 1).into(),
        },
    };
    let mut interpreter =
        Interpreter { tree, world, choose: &mut choose, first_values: BTreeMap::new() };
    roots.iter().for_each(|&root| drop(interpreter.value(root, &[])));
    interpreter.first_values
}

impl Writer<'_, '_, '_> {
    fn phrase(&mut self, kind: Type, depth: u32) -> Phrase {
        let Some(below) = depth.checked_sub(1).filter(|_| self.dice.percent(85)) else {
            return self.leaf(kind);
        };
        match (kind, self.dice.within(0..=19)) {
            (Type::Bool, 0..=6) => self.binary(COMPARISON, Type::Int, below),
            (Type::Bool, 7..=10) => {
                let level = self.dice.pick(&[LOGIC, LOGIC, IMPLICATION, IFF]);
                self.binary(level, kind, below)
            }
            (Type::Bool, 11) => Phrase(format!("!{}", self.phrase(kind, below).at(UNARY)), UNARY),
            (Type::Bool, 12) => Phrase::atom(format!(
                "p({}, {})",
                self.phrase(T, below).0,
                self.phrase(kind, below).0
            )),
            (Type::Bool, 13) => {
                let [x, y] = [(); 2].map(|()| self.phrase(T, below).at(SUM));
                Phrase(
                    self.dice.pick(&[
                        format!("{x} == {y}"),
                        format!("{x} != {y}"),
                        format!("G({x}) == G({y})"),
                    ]),
                    COMPARISON,
                )
            }
            (Type::Bool, 14..=16) => self.quantified(below),
            (Type::Int, 0..=6) => self.binary(SUM, kind, below),
            (Type::Int, 7..=12) => self.binary(PRODUCT, kind, below.min(1)),
            (Type::Int, 13) => Phrase(format!("-{}", self.phrase(kind, below).at(UNARY)), UNARY),
            (Type::Int, 14..=16) => Phrase::atom(format!("f({})", self.phrase(kind, below).0)),
            (_, 0..=16) => Phrase::atom(format!("B({})", self.phrase(Type::Int, below).0)),
            (_, 17) => {
                let (condition, then) =
                    (self.phrase(Type::Bool, below).at(IFF), sequel(self.phrase(kind, below)));
                Phrase(format!("if {condition} {then} else {}", self.phrase(kind, below).0), 0)
            }
            (_, 18) => {
                let bound = self.dice.pick(&[Type::Int, Type::Int, Type::Bool, T]);
                let value = self.phrase(bound, below).at(IFF);
                let (name, body) = self.binding(bound, |writer| writer.phrase(kind, below));
                Phrase(format!("val {name} := {value} {}", sequel(body)), 0)
            }
            _ => Phrase(format!("here: {}", self.phrase(kind, below).0), 0),
        }
    }

    fn leaf(&mut self, kind: Type) -> Phrase {
        let bound = Vec::from_iter(
            self.bound.iter().filter(|bound| bound.1 == kind).map(|bound| bound.0.clone()),
        );
        if let Some(name) = self.dice.try_pick(&bound).filter(|_| self.dice.percent(60)) {
            return Phrase::atom(name);
        }
        let half = BigInt::from(1) << (self.int_bits - 1);
        Phrase::atom(match kind {
            Type::Bool => self.dice.pick(&["b", "b", "old b", "true", "false"]).into(),
            Type::Int if self.dice.percent(35) => self
                .dice
                .pick(&[1.into(), 2.into(), 0.into(), 3.into(), &half - 1, half])
                .to_string(),
            Type::Int => self.dice.pick(&["x", "y", "x", "y", "old x"]).into(),
            Type::Declared(_) => {
                self.dice.pick(&["t", "A()", "old t", "|one: T|", "|1.0: T|"]).to_owned()
            }
        })
    }

    fn binary(&mut self, level: u8, operands: Type, depth: u32) -> Phrase {
        let spelling = self
            .dice
            .pick(&Vec::from_iter(OPERATORS.iter().filter(|row| row.2 == level).map(|row| row.0)));
        let left = self.phrase(operands, depth).at(if level >= SUM { level } else { level + 1 });
        Phrase(format!("{left} {spelling} {}", self.phrase(operands, depth).at(level + 1)), level)
    }

    fn quantified(&mut self, depth: u32) -> Phrase {
        let (kind, name, bits) = self.dice.pick(&[
            (Type::Int, "int", self.int_bits),
            (Type::Int, "int", self.int_bits),
            (T, "T", self.int_bits),
            (Type::Bool, "bool", 1),
        ]);
        if bits > self.bits_left {
            return self.binary(COMPARISON, Type::Int, depth);
        }
        self.bits_left -= bits;
        let (variable, body) = self.binding(kind, |writer| writer.phrase(Type::Bool, depth.max(1)));
        let pattern = if kind == Type::Int && self.dice.percent(30) {
            format!("pattern f({variable}) ")
        } else {
            String::new()
        };
        Phrase(
            format!(
                "{} {variable}: {name} {pattern}{}",
                self.dice.pick(&["forall", "exists"]),
                sequel(body)
            ),
            0,
        )
    }

    /// Some names shadow others, but never one of another type.
    fn binding(&mut self, kind: Type, body: impl FnOnce(&mut Self) -> Phrase) -> (String, Phrase) {
        let name = if kind == Type::Int && self.dice.percent(20) {
            "y".into()
        } else {
            format!("v{}", self.bound.len())
        };
        self.bound.push((name.clone(), kind));
        let body = body(self);
        self.bound.pop();
        (name, body)
    }

    /// True in every world.
    fn law(&mut self) -> Phrase {
        let [x, y, z] = [1, 0, 0].map(|depth| self.phrase(Type::Int, depth).at(u8::MAX));
        let [p, q] = [(); 2].map(|()| self.phrase(Type::Bool, 1).at(u8::MAX));
        let mut laws = vec![
            format!("{y} != 0 ==> {y} * ({x} div {y}) + {x} mod {y} == {x}"),
            format!("{y} != 0 ==> 0 <= {x} mod {y} && ({x} mod {y} < {y} || {x} mod {y} < -{y})"),
            format!("{x} == {y} ==> {x} div 0 == {y} div 0 && f({x} + 1) == f(1 + {y})"),
            format!("{z} * ({x} + {y}) == {x} * {z} + {z} * {y}"),
            format!("{x} + {z} < {y} + {z} <==> -{y} < -{x}"),
            format!("A() != B({x}) && (t == A() ==> G(t) != G(B({y})))"),
            format!("({p} ==> {q}) <==> (if {q} true else !{p})"),
            format!("(val w := {x} w - {y}) + {y} == {x}"),
        ];
        if self.int_bits <= BOUND_BITS {
            laws.push(format!(
                "(forall i: int pattern f(i) f(i) > i - {x}) ==> f(old y) > old y - {x}"
            ));
            laws.push(format!("p(B({x}), {p}) ==> exists u: T u != A() && p(u, {p})"));
        }
        Phrase(self.dice.pick(&laws), 0)
    }
}

/// An expression that follows another without punctuation, where a minus sign would join the two.
fn sequel(phrase: Phrase) -> String {
    if phrase.0.starts_with('-') { format!("({})", phrase.0) } else { phrase.0 }
}
