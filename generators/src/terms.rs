//! Terms of a requested width. Only operators that fit are offered, so nothing is thrown away.

use arbitrary::{Result, Unstructured};
use kquery::{Array, Bv, Dag, Endian, Id, Op, Shape};

use crate::values;

/// Up to this width a solver searches through any multiplier or divider at once.
const EASY_WIDTH: u32 = 8;
/// Up to this width it copes with one whose second operand is a constant.
const MODEST_WIDTH: u32 = 16;

pub struct Terms<'u, 'bytes> {
    pub u: &'u mut Unstructured<'bytes>,
    pub dag: Dag,
    /// A case keeps to a few widths and operators, so that they meet each other.
    widths: Vec<u32>,
    operators: Vec<Op>,
    /// What has been made so far, for reuse.
    made: Vec<Id>,
    versions: Vec<Id>,
    constants: Vec<Bv>,
    /// Whether the query will fix its inputs, which leaves a solver nothing to search for.
    is_concrete: bool,
    operators_left: u32,
}

impl<'u, 'bytes> Terms<'u, 'bytes> {
    pub fn new(u: &'u mut Unstructured<'bytes>, is_concrete: bool) -> Result<Self> {
        let widths =
            (0..u.int_in_range(1..=2)?).map(|_| values::width(u)).collect::<Result<_>>()?;
        let operators = match u.int_in_range(2..=12)? {
            12 => Op::ALL.to_vec(),
            count => (0..count).map(|_| u.choose(Op::ALL).copied()).collect::<Result<_>>()?,
        };
        let operators_left = u.int_in_range(4..=24)?;
        let (dag, made, versions, constants) = Default::default();
        Ok(Self {
            u,
            dag,
            widths,
            operators,
            made,
            versions,
            constants,
            is_concrete,
            operators_left,
        })
    }

    pub fn width(&mut self) -> Result<u32> {
        self.u.choose(&self.widths).copied()
    }

    /// A comparison of two terms, or any other one-bit term.
    pub fn condition(&mut self, depth: u32) -> Result<Id> {
        if self.u.ratio(1, 8)? {
            return self.term(1, depth);
        }
        let comparisons: Vec<Op> =
            Op::ALL.iter().copied().filter(|op| op.shape() == Shape::Comparison).collect();
        let op = *self.u.choose(&comparisons)?;
        self.application(op, 1, depth)
    }

    pub fn term(&mut self, width: u32, depth: u32) -> Result<Id> {
        let fitting: Vec<Op> =
            self.operators.iter().copied().filter(|&op| gives(op, width)).collect();
        if depth == 0 || self.operators_left == 0 || fitting.is_empty() || self.u.ratio(1, 6)? {
            return self.leaf(width);
        }
        self.operators_left -= 1;
        let op = *self.u.choose(&fitting)?;
        self.application(op, width, depth - 1)
    }

    fn application(&mut self, op: Op, width: u32, depth: u32) -> Result<Id> {
        let term = match op.shape() {
            Shape::Binary if op == Op::Mul || op.divides() => self.nonlinear(op, width, depth)?,
            Shape::Unary | Shape::Binary => self.apply(op, &vec![width; op.arity()], depth)?,
            Shape::Comparison => {
                let compared = self.width()?;
                self.apply(op, &[compared, compared], depth)?
            }
            Shape::Concat => {
                let low = self.width_below(width)?;
                self.apply(op, &[width - low, low], depth)?
            }
            Shape::Extract => {
                let whole = self.width_from(width)?;
                let (spare, operand) = (whole - width, self.term(whole, depth)?);
                let anywhere = self.u.int_in_range(0..=spare)?;
                self.dag.extract(width, *self.u.choose(&[0, spare, anywhere])?, operand)
            }
            Shape::Extension => {
                let narrows = width == 1 || self.u.ratio(1, 8)?;
                let from = if narrows { self.width_from(width)? } else { self.width_below(width)? };
                let operand = self.term(from, depth)?;
                self.dag.extend(op, width, operand)
            }
            Shape::Select => {
                let args =
                    [self.condition(depth)?, self.term(width, depth)?, self.term(width, depth)?];
                self.dag.apply(op, &args)
            }
            Shape::Read | Shape::Write => self.read(width, op == Op::Write, depth)?,
        };
        self.made.push(term);
        Ok(term)
    }

    fn constant(&mut self, width: u32) -> Result<Id> {
        let value = values::constant(self.u, width, &self.constants)?;
        self.constants.push(value.clone());
        Ok(self.dag.constant(value))
    }

    fn apply(&mut self, op: Op, widths: &[u32], depth: u32) -> Result<Id> {
        let args: Vec<Id> =
            widths.iter().map(|&width| self.term(width, depth)).collect::<Result<_>>()?;
        Ok(self.dag.apply(op, &args))
    }

    /// Wide products and quotients of unknowns take a solver minutes, so they get easy operands.
    fn nonlinear(&mut self, op: Op, width: u32, depth: u32) -> Result<Id> {
        if self.is_concrete || width <= EASY_WIDTH {
            return self.apply(op, &[width, width], depth);
        }
        let args = if width <= MODEST_WIDTH {
            [self.term(width, depth)?, self.constant(width)?]
        } else if width <= 64 && !matches!(op, Op::SDiv | Op::SRem) {
            let shift = self.u.int_in_range(0..=width)?;
            let power_of_two = Bv::new(width, num_bigint::BigInt::from(1) << shift);
            [self.term(width, depth)?, self.dag.constant(power_of_two)]
        } else {
            [self.constant(width)?, self.constant(width)?]
        };
        Ok(self.dag.apply(op, &args))
    }

    fn leaf(&mut self, width: u32) -> Result<Id> {
        let earlier: Vec<Id> =
            self.made.iter().copied().filter(|&id| self.dag.width(id) == width).collect();
        match self.u.int_in_range(0..=9u8)? {
            0..5 if !earlier.is_empty() => self.u.choose(&earlier).copied(),
            7.. => self.constant(width),
            _ => self.variable(width),
        }
    }

    /// An input as KLEE reads one: from bytes if the width allows, and else from one cell.
    fn variable(&mut self, width: u32) -> Result<Id> {
        let range =
            if width.is_multiple_of(8) && width <= 128 && self.u.ratio(1, 2)? { 8 } else { width };
        let count = width / range;
        let array = self.dag.declare(Array::symbolic(self.array_name(), 32, range, count.into()));
        self.versions.push(array);
        let first = self.dag.constant(Bv::new(32, 0));
        let variable = self.dag.read_cells(Endian::Little, count as usize, first, array);
        self.made.push(variable);
        Ok(variable)
    }

    fn read(&mut self, width: u32, with_writes: bool, depth: u32) -> Result<Id> {
        let count = *self.u.choose(&[1, 1, 1, 2, 3, 4])?;
        let count = if width.is_multiple_of(count) { count } else { 1 };
        let range = width / count;
        let mut version = self.version(range)?;
        let domain = self.dag.array(version).map_or(32, Array::domain);
        if with_writes {
            for _ in 0..self.u.int_in_range(1..=3)? {
                let args = [self.index(domain, depth)?, self.term(range, depth)?, version];
                version = self.dag.apply(Op::Write, &args);
                self.versions.push(version);
            }
        }
        let (index, endian) =
            (self.index(domain, depth)?, *self.u.choose(&[Endian::Little, Endian::Big])?);
        Ok(self.dag.read_cells(endian, count as usize, index, version))
    }

    /// Small constants make indices collide, and land on both sides of an array's end.
    fn index(&mut self, domain: u32, depth: u32) -> Result<Id> {
        if self.u.ratio(1, 3)? {
            return Ok(self.dag.constant(Bv::new(domain, self.u.int_in_range(0..=4u8)?)));
        }
        self.term(domain, depth.min(1))
    }

    fn version(&mut self, range: u32) -> Result<Id> {
        let earlier: Vec<Id> =
            self.versions.iter().copied().filter(|&id| self.dag.width(id) == range).collect();
        if !earlier.is_empty() && self.u.ratio(2, 3)? {
            return self.u.choose(&earlier).copied();
        }
        let domain = if self.u.ratio(1, 4)? { 32 } else { self.width()? };
        let size = self.u.int_in_range(1..=1 << domain.min(3))?;
        let array = if self.u.ratio(1, 3)? {
            let cells = (0..size).map(|_| values::constant(self.u, range, &self.constants));
            let cells: Vec<Bv> = cells.collect::<Result<_>>()?;
            Array::constant(self.array_name(), domain, range, &cells)
        } else {
            Array::symbolic(self.array_name(), domain, range, size)
        };
        let array = self.dag.declare(array);
        self.versions.push(array);
        Ok(array)
    }

    fn array_name(&self) -> String {
        format!("a{}", self.versions.len())
    }

    fn width_below(&mut self, width: u32) -> Result<u32> {
        let usual = self.width()?;
        if usual < width { Ok(usual) } else { self.u.int_in_range(1..=width - 1) }
    }

    fn width_from(&mut self, width: u32) -> Result<u32> {
        let usual = self.width()?;
        if usual > width { Ok(usual) } else { self.u.int_in_range(width..=width + 8) }
    }
}

/// Whether `op` can give a result of this width. `Write` stands for a read over writes.
fn gives(op: Op, width: u32) -> bool {
    match op.shape() {
        Shape::Comparison => width == 1,
        Shape::Concat => width > 1,
        _ => true,
    }
}
