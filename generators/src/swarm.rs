//! Swarm testing: a stretch of cases keeps to a few widths, operators and constants, so that they meet.

use kquery::Op;

use crate::coverage::Pair;
use crate::dice::Dice;
use crate::values::Landmark;
use crate::{Config, Profile};

pub const WORD_WIDTHS: &[u32] = &[31, 32, 32, 33, 40, 63, 64, 64, 65, 72, 96, 127, 128, 128, 129];

#[derive(Clone)]
pub struct Swarm {
    pub widths: Vec<u32>,
    pub operators: Vec<Op>,
    pub landmarks: Vec<Landmark>,
    /// The most inputs of one width.
    pub variables: usize,
    /// How often, in percent, an operand is a constant, and how often a term that was made before.
    pub constant_share: u32,
    pub reuse_share: u32,
    /// How many terms a case has, and how deep they go.
    pub count: u32,
    pub depth: u32,
    /// Whether terms are made step by step, and not from the top down.
    pub is_chained: bool,
    /// A pair of operators that every case has.
    pub focus: Option<Pair>,
}

impl Swarm {
    pub fn new(dice: &mut Dice<'_, '_>, profile: Profile) -> Self {
        let deep = Self {
            widths: (0..dice.pick(&[1, 1, 2])).map(|_| width(dice)).collect(),
            operators: dice.several(2..=7, Op::ALL),
            landmarks: dice.several(2..=10, Landmark::ALL),
            variables: dice.pick(&[1, 2, 2, 3, 3, 4]),
            constant_share: dice.pick(&[5, 20, 30, 45]),
            reuse_share: dice.pick(&[15, 30, 50]),
            count: dice.within(2..=8),
            depth: dice.within(2..=4),
            is_chained: false,
            focus: None,
        };
        let shallow = Self {
            widths: (0..3).map(|_| width(dice).min(300)).collect(),
            operators: Op::ALL.iter().flat_map(|&op| vec![op; prominence(op)]).collect(),
            landmarks: [Landmark::ALL, &deep.landmarks].concat(),
            variables: 5,
            constant_share: 45,
            reuse_share: 5,
            count: 90,
            depth: 2,
            ..deep.clone()
        };
        let chained =
            Self { is_chained: true, count: dice.within(3..=10), reuse_share: 10, ..deep.clone() };
        match profile {
            Profile::Swarm if dice.percent(50) => deep,
            Profile::Swarm => Self { operators: dice.several(2..=3, Op::ALL), ..chained },
            Profile::Nested | Profile::Enumerate | Profile::Corpus => shallow,
            Profile::C => Self { count: 30, widths: vec![32, 64, 8], ..shallow },
            // These take turns with the others.
            Profile::Mixed | Profile::Kquery | Profile::Spellings | Profile::Scripts => deep,
            Profile::Floats | Profile::Datatypes | Profile::Quantifiers => deep,
            // These make programs, not terms.
            #[cfg(feature = "sources")]
            Profile::Ticc | Profile::B3 | Profile::Heap | Profile::Fields => deep,
            Profile::Wide => Self {
                widths: dice.several(2..=3, WORD_WIDTHS),
                landmarks: [Landmark::ALL, &[Landmark::PastAWord; 5]].concat(),
                ..shallow
            },
            Profile::Arithmetic => {
                use Op::*;
                let others = dice.several(1..=2, &[Add, Mul, Mul, Shl, Shl, Sub, Neg, Not]);
                let stranger = dice.percent(25).then(|| dice.pick(Op::ALL));
                let operators =
                    [dice.pick(&[Add, Add, Mul])].into_iter().chain(others).chain(stranger);
                let is_chained = dice.percent(75);
                Self {
                    operators: operators.collect(),
                    widths: vec![dice.within(2..=4)],
                    is_chained,
                    ..chained
                }
            }
            Profile::Arrays => {
                let others =
                    dice.several(1..=3, &[&[Op::Add, Op::Select, Op::Eq], Op::ALL].concat());
                Self { operators: [vec![Op::Read, Op::Write, Op::Write], others].concat(), ..deep }
            }
        }
    }

    pub fn keep_to(&mut self, config: &Config) {
        // With none of its own left, it takes all that there are.
        let kept = [&self.operators[..], Op::ALL]
            .map(|ops| Vec::from_iter(ops.iter().copied().filter(|&op| config.has(op))));
        self.operators = kept.into_iter().find(|ops| !ops.is_empty()).unwrap_or(vec![Op::Not]);
        self.widths.iter_mut().for_each(|width| *width = config.nearest_width(*width));
        self.focus.take_if(|pair| !config.has(pair.outer) || !config.has(pair.inner));
        // A term comes with about so many operators, if those of its planting are counted.
        self.count = (config.size / 6).clamp(1, self.count as usize) as u32;
    }

    /// This swarm, turned toward a pair that the campaign has seldom made.
    pub fn around(mut self, dice: &mut Dice<'_, '_>, pair: Pair) -> Self {
        self.operators.extend([pair.outer, pair.inner]);
        self.focus = Some(pair);
        if pair.class.widths().start() > &1 {
            self.widths[0] = dice.within(pair.class.widths());
        }
        self
    }
}

/// How much of a solver's rule set is about `op`. Most turn the mirrored comparisons around at once.
fn prominence(op: Op) -> usize {
    match op {
        Op::NotOptimized => 0,
        Op::Ne | Op::Ugt | Op::Uge | Op::Sgt | Op::Sge | Op::Read | Op::Not | Op::Neg => 1,
        Op::Eq => 6,
        Op::Ult | Op::Ule | Op::Slt | Op::Extract | Op::UDiv => 4,
        _ => 3,
    }
}

fn width(dice: &mut Dice<'_, '_>) -> u32 {
    match dice.within(0..=255) {
        0..130 => dice.pick(&[3, 4, 2, 3, 4, 2, 1, 5, 6]),
        130..180 => dice.pick(&[8, 8, 8, 7, 9, 16]),
        180..195 => dice.within(9..=40),
        195..245 => dice.pick(WORD_WIDTHS),
        245..252 => dice.within(66..=300),
        _ => dice.within(301..=2100),
    }
}
