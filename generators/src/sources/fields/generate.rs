//! Random instructions: operands are encoded into the fields of a token, and must come out of it again.

use std::collections::BTreeMap;
use std::rc::Rc;

use kquery::Verdict;

use super::Node::{
    self, And, Div, Equation, Fits, Mod, Named, Narrow, Not, Operand, Or, Shift, Slice, Sum, Widen,
};
use super::interpret::Interpreter;
use super::lower::Lowering;
use super::{Expression, Relation, Sign};
use crate::Case;
use crate::dice::Dice;
use crate::sources::Program;
use crate::sources::program::planted;

/// How one operand goes into one or two fields.
struct Coding {
    /// With their widths.
    fields: Vec<(Node, u32)>,
    conditions: Vec<Node>,
    /// The operand again, from the fields.
    decode: Decoder,
}

type Decoder = Box<dyn Fn(&[Expression]) -> Node>;

pub fn generate(dice: &mut Dice<'_, '_>) -> (Case, Program) {
    let word = if dice.percent(4) { 64 } else { dice.pick(&[16, 8, 16, 32, 32]) };
    let operands = BTreeMap::from([("pc".into(), draw(dice, word))]);
    let mut interpreter = Interpreter { word, operands, has_failed: false };
    let mut used = dice.within(1..=word / 4);
    let mut token = Rc::new(Sum(Vec::new(), dice.within(0..=1).into()));
    let (mut conditions, mut decoders) = (Vec::new(), Vec::new());
    for name in ["a", "b", "c"] {
        if used + 2 > word || !decoders.is_empty() && !dice.percent(70) {
            break;
        }
        let operand = Rc::new(Operand(name.into()));
        let width = dice.within(2..=(word - used).min(word * 3 / 4));
        let Coding { fields, conditions: own, decode } = coding(dice, &operand, width, word);
        // Any fields are the code of some operand, so this one fits.
        let samples = Vec::from_iter(
            fields
                .iter()
                .map(|&(_, width)| number(draw(dice, width).rem_euclid(1 << width) as i64)),
        );
        let value = interpreter.value(&decode(&samples));
        interpreter.operands.insert(name.into(), value);
        let mut places = Vec::new();
        for (field, width) in fields {
            let field = Rc::new(Named(format!("{name}{}", places.len()), Rc::new(field)));
            token = Rc::new(Or(token, Rc::new(Shift(field, used as i32))));
            places.push((used, width));
            used += width;
        }
        conditions.extend(own);
        decoders.push((operand, places, decode));
    }

    let (token, is_miswritten) = (Rc::new(Named("token".into(), token)), dice.percent(35));
    let mut equations = Vec::new();
    for (operand, places, decode) in decoders {
        let field = |&(low, width): &(u32, u32)| match dice.within(0..=3) {
            3 if is_miswritten => Rc::new(Slice(token.clone(), low - 1, width)),
            2 => Rc::new(Slice(Rc::new(Shift(token.clone(), -(low as i32))), 0, width)),
            _ => Rc::new(Slice(token.clone(), low, width)),
        };
        let decoded = Rc::new(decode(&Vec::from_iter(places.iter().map(field))));
        equations.push(Rc::new(Equation(decoded, Relation::Equal, operand)));
    }
    let mut goal =
        equations.into_iter().reduce(|x, y| Rc::new(And(x, y))).expect("there is an operand");
    // The question that a disassembler's test asks: is there an instruction with this token?
    let is_search = dice.percent(30);
    if is_search {
        let relation =
            dice.pick(&[Relation::Equal, Relation::Equal, Relation::AtMost, Relation::AtLeast]);
        goal = Rc::new(Not(Rc::new(Equation(
            token.clone(),
            relation,
            number(interpreter.value(&token) as i64),
        ))));
    }

    let is_refuted = conditions.iter().all(|condition| interpreter.value(condition) == 1)
        && interpreter.value(&goal) == 0;
    let verdict = match is_miswritten || is_search {
        true => (is_refuted && !interpreter.has_failed).then_some(Verdict::Invalid),
        false => Some(Verdict::Valid),
    };
    let mut lowering = Lowering::new(&mut interpreter, word > 8 && dice.percent(85));
    conditions.iter().for_each(|condition| lowering.assume(condition));
    let (lowered, inputs) = lowering.finish(&goal);
    planted(lowered, inputs, verdict)
}

fn coding(dice: &mut Dice<'_, '_>, operand: &Expression, width: u32, word: u32) -> Coding {
    let (sign, x, low) =
        (dice.pick(&[Sign::Unsigned, Sign::Signed]), operand.clone(), dice.within(1..=width - 1));
    let extended = move |field: Expression| {
        Rc::new(if sign == Sign::Signed { Widen(field, width) } else { Slice(field, 0, width) })
    };
    let (high, bias) = (width - low, dice.pick(&[0, 1, 4, -1, 8]));
    match dice.within(0..=4) {
        // x = field + bias
        0 => Coding {
            fields: vec![(Narrow(sign, Rc::new(Sum(vec![(1, x)], -bias)), width), width)],
            conditions: Vec::new(),
            decode: Box::new(move |fields| Sum(vec![(1, extended(fields[0].clone()))], bias)),
        },
        // x = pc + scale * field + bias
        1 | 2 => {
            let (pc, scale) = (
                Rc::new(Operand("pc".into())),
                dice.pick(if word == 8 { &[2, 3, 4, 6] } else { &[4, 2, 4, 8] }),
            );
            let distance = Rc::new(Sum(vec![(1, x), (-1, pc.clone())], -bias));
            Coding {
                fields: vec![(Narrow(sign, Rc::new(Div(distance.clone(), scale)), width), width)],
                conditions: vec![Equation(
                    Rc::new(Mod(distance, scale)),
                    Relation::Equal,
                    number(0),
                )],
                decode: Box::new(move |fields| {
                    Sum(vec![(1, pc.clone()), (scale, extended(fields[0].clone()))], bias)
                }),
            }
        }
        // Its bits are split over two fields.
        3 => Coding {
            fields: vec![(Slice(x.clone(), low, high), high), (Slice(x.clone(), 0, low), low)],
            conditions: match dice.percent(50) && sign == Sign::Unsigned {
                true => vec![
                    Equation(x.clone(), Relation::Greater, number(-1)),
                    Equation(x.clone(), Relation::Less, number(1 << width)),
                    Equation(x, Relation::Unequal, number(-1)),
                ],
                false => vec![Fits(sign, x, width)],
            },
            decode: Box::new(move |fields| {
                Sum(
                    vec![(
                        1,
                        extended(Rc::new(Or(
                            Rc::new(Shift(fields[0].clone(), low as i32)),
                            fields[1].clone(),
                        ))),
                    )],
                    0,
                )
            }),
        },
        // x = (upper << low) + widen(lower), where the upper field makes up for the sign of the lower.
        _ => {
            let rest = Rc::new(Sum(vec![(1, x.clone()), (-1, Rc::new(Widen(x.clone(), low)))], 0));
            Coding {
                fields: vec![
                    (Narrow(Sign::Unsigned, Rc::new(Shift(rest, -(low as i32))), high), high),
                    (Slice(x, 0, low), low),
                ],
                conditions: Vec::new(),
                decode: Box::new(move |fields| {
                    let parts =
                        [Shift(fields[0].clone(), low as i32), Widen(fields[1].clone(), low)];
                    Sum(parts.map(|part| (1, Rc::new(part))).into(), 0)
                }),
            }
        }
    }
}

fn number(value: i64) -> Expression {
    Rc::new(Sum(Vec::new(), value))
}

/// A signed value of this width, often at an end of its range.
fn draw(dice: &mut Dice<'_, '_>, width: u32) -> i128 {
    let (half, bits) = (1i128 << (width - 1), i128::try_from(dice.bits(64)).unwrap_or_default());
    dice.pick(&[0, bits % (2 * half) - half, bits % (2 * half) - half, -1, half - 1, -half])
}
