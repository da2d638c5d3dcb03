//! Small terms of every family, for a tool in our own process.

use arbitrary::Unstructured;
use kquery::script::{Format, Operator, Shape, Sort, TermId, Terms, Value};
use kquery::{Bv, Dag, Id, Op, Term};
use rustc_hash::FxHashMap;

use super::batch::MOST_WORDS;
use super::builder::Builder;
use super::swarm::ScriptSwarm;
use super::{Batch, Theory, Vocabulary};
use crate::builder::QueryBuilder;
use crate::dice::Dice;
use crate::swarm::{Swarm, WORD_WIDTHS};
use crate::{Config, Profile, c, random_bytes};

const TERMS: usize = 12;
/// Of eight. A tool that has nothing but floats gets no other.
const FLOATS_TURN: u64 = 6;
/// What lies deeper in a term of a query becomes a variable, and so does what comes after so many operators.
const DEEPEST: u32 = 4;
const MOST_OPERATORS: u32 = 12;
/// The widths that C's terms are moved to: beyond a word, and few enough bits for every constant to be met.
const OTHER_WIDTHS: &[u32] = &[2, 3, 4, 65, 128, 129, 192, 256];

/// Makes batches of them. Each depends on the seed and its number alone.
pub struct SmallTerms {
    config: Config,
    vocabulary: Vocabulary,
    /// All that `config` has.
    operators: Vec<Operator>,
    c: c::Source,
}

/// Makes terms that are like those of a query, and keep to a `Config`. They need not mean the same.
struct Likeness<'a, 'u, 'bytes> {
    source: &'a SmallTerms,
    dag: &'a Dag,
    dice: Dice<'u, 'bytes>,
    /// All terms of more than one bit get this width, if there is one.
    width: Option<u32>,
    /// How often, in percent, an operator gives way to another of its shape.
    swap_share: u32,
    operators_left: u32,
    terms: Terms,
    leaves: FxHashMap<Id, TermId>,
}

impl SmallTerms {
    pub fn new(config: Config, formats: &[Format], constants: &[i128]) -> Self {
        let vocabulary = Vocabulary::of_tool(&config, formats);
        Self {
            operators: vocabulary.operators(|_| true),
            config,
            vocabulary,
            c: c::Source {
                dictionary: c::Dictionary::listing(constants).into(),
                ..Default::default()
            },
        }
    }

    /// A few of its terms may stray from the `Config`, where widths add up.
    pub fn batch(&self, seed: u64, number: u64) -> Batch {
        let (round, turn) =
            (number / 8, if self.operators.is_empty() { FLOATS_TURN } else { number % 8 });
        let bytes = random_bytes(seed.rotate_left(8), number, if turn > 4 { 4000 } else { 400 });
        let bytes = &mut Unstructured::new(&bytes);
        let mut dice = Dice(bytes);
        match turn {
            0..4 => {
                // C's own widths get all of its forms in turn.
                let (place, width) = match turn {
                    0..3 => ((seed, 3 * round + turn), None),
                    _ => ((!seed, round), Some(dice.pick(OTHER_WIDTHS))),
                };
                let query = self.c.query(place, TERMS);
                self.like(query.dag(), query.parts().expressions(), dice, width)
            }
            4 => super::batch(2 * TERMS, seed, number, &self.vocabulary),
            // The swarms of whole scripts have more of arrays, and of the rarer operators.
            5 => self.of_swarms(dice, ScriptSwarm::new),
            FLOATS_TURN if Theory::Floats.is_in(&self.vocabulary) => {
                self.of_swarms(dice, |dice, vocabulary| ScriptSwarm {
                    literal_share: 20,
                    ..ScriptSwarm::for_folding(dice, vocabulary)
                })
            }
            _ => {
                use Profile::*;
                let arrays = if self.config.has(Op::Read) { Arrays } else { Wide };
                let profile = dice.pick(&[Nested, Nested, Wide, Wide, Swarm, Arithmetic, arrays]);
                let width =
                    dice.percent(10).then(|| dice.pick(WORD_WIDTHS) + dice.pick(&[0, 64, 128]));
                let swarm = self::Swarm::new(&mut dice, profile);
                let mut builder = QueryBuilder::new(dice, swarm);
                let roots = Vec::from_iter((0..2 * TERMS).map(|_| builder.root()));
                self.like(&builder.dag, roots.into_iter(), builder.dice, width)
            }
        }
    }

    fn of_swarms(
        &self,
        dice: Dice<'_, '_>,
        swarm: fn(&mut Dice<'_, '_>, &Vocabulary) -> ScriptSwarm,
    ) -> Batch {
        let (mut builder, mut roots) = (Builder::new(dice, &self.vocabulary), Vec::new());
        for _ in 0..TERMS / 2 {
            builder.swarm = swarm(&mut builder.dice, &self.vocabulary);
            roots.extend([(); 4].map(|()| builder.small_term()));
        }
        roots.retain(|&root| builder.fits(root, MOST_WORDS));
        Batch { terms: builder.terms, roots }
    }

    /// Near misses of one of `parent`'s terms. They may get a part of one of `donor`'s.
    pub fn mutants(&self, parent: Batch, donor: Option<&Batch>, seed: u64) -> Batch {
        super::mutants(&[parent], donor, TERMS, (seed, 0), &self.vocabulary)
    }

    fn like(
        &self,
        dag: &Dag,
        roots: impl Iterator<Item = Id>,
        mut dice: Dice<'_, '_>,
        width: Option<u32>,
    ) -> Batch {
        let (swap_share, (terms, leaves)) = (dice.pick(&[0, 0, 0, 0, 30]), Default::default());
        let mut likeness = Likeness {
            source: self,
            dag,
            dice,
            width,
            swap_share,
            operators_left: 0,
            terms,
            leaves,
        };
        let mut roots = Vec::from_iter(roots.map(|root| {
            likeness.operators_left = MOST_OPERATORS;
            likeness.term(root, 0)
        }));
        let terms = likeness.terms;
        roots.retain(|&root| {
            !terms[root].args.is_empty() && !matches!(terms[root].sort, Sort::Array(_))
        });
        Batch { terms, roots }
    }
}

impl Likeness<'_, '_, '_> {
    fn term(&mut self, id: Id, depth: u32) -> TermId {
        if let Some(&leaf) = self.leaves.get(&id) {
            return leaf;
        }
        let made = match self.dag.term(id) {
            Term::Const(value) => {
                let width = self.width(value.width());
                // A negative number stays one.
                let value = match value.to_i128() {
                    Some(number) if width != value.width() => Bv::new(width, number),
                    _ => Bv::new(width, value.unsigned()),
                };
                Some(self.bits(value))
            }
            Term::App(op, args)
                if depth < DEEPEST && self.operators_left > 0 && !self.is_input(id) =>
            {
                self.operators_left -= 1;
                if let Some(made) = self.application(id, op, args, depth) {
                    return made;
                }
                None
            }
            _ => None,
        };
        let leaf = made.unwrap_or_else(|| self.variable(id));
        self.leaves.insert(id, leaf);
        leaf
    }

    /// KQuery reads its inputs from arrays, byte by byte.
    fn is_input(&self, id: Id) -> bool {
        let place = match self.dag.term(id) {
            Term::App(Op::Read, &[index, version]) => Some((index, version)),
            _ => self.dag.as_read_cells(id).map(|(_, index, version)| (index, version)),
        };
        place.is_some_and(|(index, version)| {
            !self.source.config.has(Op::Read)
                || self.dag.value(index).is_some() && self.dag.op(version).is_none()
        })
    }

    fn application(&mut self, id: Id, op: Op, args: &[Id], depth: u32) -> Option<TermId> {
        let mut args = Vec::from_iter(args.iter().map(|&arg| self.term(arg, depth + 1)));
        let is_logic = args.iter().all(|&arg| self.terms[arg].sort == Sort::Bool);
        let connective = [Operator::Not, Operator::And, Operator::Or, Operator::Xor]
            .into_iter()
            .find(|connective| is_logic && connective.on_bits() == op.into());
        for (position, arg) in args.iter_mut().enumerate().filter(|_| connective.is_none()) {
            *arg =
                if (op, position) == (Op::Select, 0) { self.truth(*arg) } else { self.bit(*arg) }?;
        }
        let (from, to) = (self.terms[args[0]].sort.width(), self.width(self.dag.width(id)));
        let (operator, indices) = match (op, from) {
            (Op::NotOptimized, _) => return Some(args[0]),
            (Op::ZExt | Op::SExt, Some(from)) if from <= to => (op.into(), vec![to - from]),
            (Op::ZExt | Op::SExt | Op::Extract, Some(from)) => {
                let low = self.dag.offset(id).min(from.checked_sub(to)?);
                (Operator::Extract, vec![low + to - 1, low])
            }
            (Op::Read | Op::Write, _) => {
                args.rotate_right(1);
                (op.into(), Vec::new())
            }
            _ => (connective.unwrap_or(op.into()), Vec::new()),
        };
        let operator = self.offered(operator)?;
        self.terms.application(operator, &indices, &args)
    }

    /// Mostly `operator` itself. So what KQuery lacks gets C's constants, and wide operands.
    fn offered(&mut self, operator: Operator) -> Option<Operator> {
        let offered = &self.source.operators;
        if offered.contains(&operator)
            && (self.swap_share == 0 || !self.dice.percent(self.swap_share))
        {
            return Some(operator);
        }
        let shape = |operator: Operator| match operator.shape() {
            Shape::Chain => Shape::Binary,
            Shape::Equality => Shape::Comparison,
            other => other,
        };
        let like = offered.iter().copied().filter(|&other| shape(other) == shape(operator));
        self.dice.try_pick(&Vec::from_iter(like))
    }

    fn truth(&mut self, term: TermId) -> Option<TermId> {
        if self.terms[term].sort == Sort::Bool {
            return Some(term);
        }
        let one = self.bits(true.into());
        self.terms.application(Operator::Equal, &[], &[term, one])
    }

    fn bit(&mut self, term: TermId) -> Option<TermId> {
        if self.terms[term].sort != Sort::Bool {
            return Some(term);
        }
        let [one, zero] = [true, false].map(|bit| self.bits(bit.into()));
        self.terms.application(Operator::Ite, &[], &[term, one, zero])
    }

    fn bits(&mut self, value: Bv) -> TermId {
        let sort = Sort::Bits(value.width());
        self.terms.literal(Value::Bits(value), sort)
    }

    fn variable(&mut self, id: Id) -> TermId {
        let range = match self.dag.array(id) {
            Some(array) => {
                let [domain, range] =
                    [array.domain(), array.range()].map(|width| Sort::Bits(self.width(width)));
                Sort::array(domain, range)
            }
            None => Sort::Bits(self.width(self.dag.width(id))),
        };
        self.terms.variable(&format!("x{}", self.leaves.len()), range)
    }

    fn width(&self, own: u32) -> u32 {
        self.source.config.nearest_width(self.width.filter(|_| own > 1).unwrap_or(own))
    }
}
