//! What a tool takes and does, learnt by offering it each thing.

use kqfuzz_generators::{Config, Extra};
use kquery::Bv;
use kquery::script::{Format, Head, Operator, Shape, Sort, TermId, Terms, Value};

use super::tool::{Assignment, Tool};
use super::translation::Translation;
use crate::panics;

const MOST_WIDTH: u32 = 256;
/// Operators are offered at those of these widths that it has, and at its greatest.
const TRIED_WIDTHS: [u32; 5] = [8, 32, 64, 4, 1];
/// A tool that takes this is given other tiny formats too.
const ODD_FORMAT: Format = Format { exponent: 3, precision: 5 };

pub struct Abilities {
    /// What it takes of the user's `Config`.
    pub config: Config,
    pub has_booleans: bool,
    pub evaluates: bool,
    pub solves: bool,
    /// Of those that are offered.
    pub formats: Vec<Format>,
    /// By number. Unlike `config`, it may lack 1.
    widths: Vec<bool>,
    /// By their place in `Operator::ALL`.
    operators: Vec<bool>,
}

impl Abilities {
    /// A panic is no refusal, so that the search reports it.
    pub fn of<T: Tool>(config: &Config) -> Result<Self, String> {
        let mut tool = panics::catch(T::default).map_err(|panic| format!("`default` {panic}"))?;
        let mut takes = |width: u32| accepts(|| tool.variable(&format!("x{width}"), width));
        let widths =
            Vec::from_iter((0..=MOST_WIDTH).map(|width| config.has_width(width) && takes(width)));
        let mut abilities = Self {
            config: config.clone(),
            has_booleans: accepts(|| tool.boolean(true)),
            evaluates: false,
            solves: false,
            formats: Vec::new(),
            widths,
            operators: Operator::ALL
                .iter()
                .map(|&operator| config.has_operator(operator))
                .collect(),
        };
        let own =
            Vec::from_iter((1..=MOST_WIDTH).filter(|&width| abilities.widths[width as usize]));
        let greatest =
            *own.last().ok_or(format!("`variable` takes no width up to {MOST_WIDTH}"))?;
        let tried = TRIED_WIDTHS.into_iter().filter(|width| own.contains(width)).chain([greatest]);
        let mut terms = Terms::default();
        let mut taken = Vec::from_iter(tried.flat_map(|width| offers(&mut terms, width)));

        let mut translation = None;
        taken.retain(|&id| {
            accepts(|| {
                let mut own =
                    translation.take().unwrap_or_else(|| Translation::<T>::new(&abilities));
                let made = own.term(&terms, id);
                translation = Some(own);
                made
            })
        });
        drop(translation);
        (abilities.evaluates, abilities.solves) = abilities.answers::<T>(greatest);
        let takes_format = |&format: &Format| {
            let float = terms.variable("f", Sort::Float(format));
            abilities.evaluates && accepts(|| Translation::<T>::new(&abilities).term(&terms, float))
        };
        abilities.formats =
            Format::STANDARD.into_iter().chain([ODD_FORMAT]).filter(takes_format).collect();
        abilities.keep_to(&terms, &taken, &own);
        let has_operators = abilities.operators.contains(&true) || !abilities.formats.is_empty();
        match (has_operators, abilities.evaluates || abilities.solves) {
            (false, _) => Err("`apply` takes no operator".into()),
            (_, false) => Err("`evaluate` gives a variable no value, and `solve` has no answer to an equation. Without one of the two, nothing can be judged".into()),
            _ => Ok(abilities),
        }
    }

    /// Whether it evaluates a variable, and whether it solves an equation.
    fn answers<T: Tool>(&self, width: u32) -> (bool, bool) {
        let (mut terms, zero) = (Terms::default(), Value::Bits(Bv::new(width, 0)));
        let sides = [
            terms.variable("x", Sort::Bits(width)),
            terms.literal(zero.clone(), Sort::Bits(width)),
        ];
        let equation = terms.application(Operator::Equal, &[], &sides).expect("they have one sort");
        let evaluates = accepts(|| {
            let mut translation = Translation::<T>::new(self);
            let inputs = &[translation.input(&terms, sides[0])?];
            translation.tool.evaluate(&inputs[0].term, &Assignment { inputs, values: &[zero] })
        });
        let solves = accepts(|| {
            let mut translation = Translation::<T>::new(self);
            let (condition, input) =
                (translation.term(&terms, equation)?, translation.input(&terms, sides[0])?);
            translation.tool.solve(&condition, &[input.term])
        });
        (evaluates, solves)
    }

    /// Narrows `config` to the terms that are `taken`, and to `widths`.
    fn keep_to(&mut self, terms: &Terms, taken: &[TermId], widths: &[u32]) {
        let has = |is_it: &dyn Fn(&Head, &Sort) -> bool| {
            taken.iter().any(|&id| is_it(&terms[id].head, &terms[terms[id].args[0]].sort))
        };
        let applies = |operator: Operator| {
            has(&|head, _| matches!(head, Head::Operator(own, _) if *own == operator))
        };
        self.operators = Operator::ALL.iter().copied().map(applies).collect();
        self.config.widths = widths
            .chunk_by(|one, next| one + 1 == *next)
            .map(|run| run[0]..=run[run.len() - 1])
            .collect();
        self.config.arrays &= applies(Operator::Select);
        self.config.operators.retain(|&op| applies(op.into()));
        self.config.extras.retain(|&extra| match extra {
            Extra::Operator(operator) => applies(operator),
            Extra::EqualArrays => has(&|head, sort| {
                matches!((head, sort), (Head::Operator(operator, _), Sort::Array(_)) if operator.shape() == Shape::Equality)
            }),
            Extra::ConstantArrays => has(&|head, _| *head == Head::ConstantArray),
            Extra::Floats => !self.formats.is_empty(),
            _ => false,
        });
    }

    pub fn has_sort(&self, sort: &Sort) -> bool {
        match sort {
            Sort::Bool => true,
            Sort::Bits(width) => self.widths.get(*width as usize) == Some(&true),
            Sort::Float(format) => {
                self.config.extras.contains(&Extra::Floats)
                    && self.has_sort(&Sort::Bits(format.width()))
            }
            Sort::Array(parts) => {
                self.config.arrays
                    && parts.iter().all(|part| part.width().is_some() && self.has_sort(part))
            }
            _ => false,
        }
    }

    pub fn has_operator(&self, operator: Operator, has_arrays: bool) -> bool {
        let compares_arrays = has_arrays && operator.shape() == Shape::Equality;
        self.operators[operator as usize]
            && (!compares_arrays || self.config.extras.contains(&Extra::EqualArrays))
    }

    /// Those that the tool is given, by the names that it sees.
    pub fn operators(&self) -> Vec<Operator> {
        let is_given = |&operator: &Operator| {
            self.has_operator(operator, false)
                && (self.has_booleans || operator.on_bits() == operator)
        };
        Operator::ALL.iter().copied().filter(is_given).collect()
    }
}

fn accepts<R>(offer: impl FnOnce() -> Option<R>) -> bool {
    !matches!(panics::catch(offer), Ok(None))
}

/// Each operator on variables of this width, in each way that it can be applied.
fn offers(terms: &mut Terms, width: u32) -> Vec<TermId> {
    let (bits, array) = (Sort::Bits(width), Sort::array(Sort::Bits(width), Sort::Bits(width)));
    let [x, a] = [("x", bits), ("a", array.clone())]
        .map(|(letter, sort)| terms.variable(&format!("{letter}{width}"), sort));
    let bit = terms.variable("x1", Sort::Bits(1));
    // A tool may have conditions and no variable of one bit.
    let [equal, less] =
        [Operator::Equal, Operator::Ult].map(|operator| terms.application(operator, &[], &[x, x]));
    let conditions = [equal, less, Some(terms.variable("p", Sort::Bool))].into_iter().flatten();
    let mut operands = vec![
        vec![x],
        vec![x, x],
        vec![bit, x, x],
        vec![a, a],
        vec![a, x],
        vec![a, x, x],
        vec![a, a, x, x],
    ];
    operands.extend(conditions.flat_map(|p| [vec![p], vec![p, p], vec![p, x, x]]));
    let indices: [&[u32]; 8] =
        [&[], &[1], &[2], &[width], &[3 * width], &[width.div_ceil(2) - 1, 0], &[7, 0], &[1, 1, 1]];
    let mut offers = vec![terms.add(Head::ConstantArray, &[x], array)];
    for &operator in Operator::ALL {
        for operands in &operands {
            offers.extend(
                indices.iter().filter_map(|indices| terms.application(operator, indices, operands)),
            );
        }
    }
    offers
}
