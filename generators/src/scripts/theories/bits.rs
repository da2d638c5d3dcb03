//! Bit-vectors: their widths, numbers that have to do with each other, and slices and seams that nearly agree.

use kquery::Bv;
use kquery::script::{Operator, Sort, TermId};

use crate::scripts::builder::Builder;
use crate::values;

impl Builder<'_, '_, '_> {
    /// Up to `count` terms that are `width` bits wide together.
    pub fn parts(&mut self, mut width: u32, count: u32, depth: u32) -> Vec<TermId> {
        let mut parts = Vec::new();
        while width > 0 {
            let is_last = width == 1 || parts.len() as u32 + 1 == count;
            let sort = Sort::Bits(if is_last { width } else { self.width_below(width) });
            width -= sort.width().unwrap_or(width);
            parts.push(match self.of_sort(&parts, &sort).last() {
                Some(&earlier) => self.partner(earlier, depth),
                None if self.dice.percent(self.swarm.literal_share) => {
                    self.constant(&sort).unwrap_or_else(|| self.variable(&sort))
                }
                None => self.term(&sort, depth),
            });
        }
        parts
    }

    pub fn width(&mut self) -> u32 {
        self.dice.pick(&self.swarm.widths)
    }

    pub fn width_below(&mut self, width: u32) -> u32 {
        let (usual, any) = (self.width(), self.dice.within(1..=width - 1));
        let choice = self.dice.pick(&[usual, usual, width / 2, 1, any]);
        let below = if choice < width { choice } else { any };
        Some(self.vocabulary.nearest_width(below)).filter(|&near| near < width).unwrap_or(1)
    }

    /// A literal as wide as `term`, often related to one that `term` has.
    pub fn number_beside(&mut self, term: TermId) -> TermId {
        let nearby = self.args(term).into_iter().chain([term]).find_map(|part| self.number(part));
        match nearby.zip(self.sort(term).width()).filter(|_| self.dice.percent(60)) {
            Some((other, width)) => {
                let related = values::related(&mut self.dice, width, &other);
                self.bits(related)
            }
            None => self.constant(&self.sort(term)).unwrap_or(term),
        }
    }

    /// A slice as wide as `slice`, from another place in its source, or from a source of another width.
    pub fn other_slice(&mut self, slice: TermId) -> Option<TermId> {
        let (mut source, width) = (self.args(slice)[0], self.sort(slice).width()?);
        if self.dice.percent(35) {
            let whole = self.dice.within(width..=self.sort(source).width()? + 1);
            source = self.resized(source, whole);
        }
        let highest = self.sort(source).width()? - width;
        let anywhere = self.dice.within(0..=highest);
        let low = self.dice.pick(&[0, anywhere, anywhere]);
        Some(self.indexed(Operator::Extract, &[low + width - 1, low], &[source]))
    }

    /// A concatenation of two parts, which meet at another bit.
    pub fn other_seam(&mut self, whole: TermId) -> Option<TermId> {
        let (width, [high, low]) = (self.sort(whole).width()?, self.args(whole).try_into().ok()?);
        let seam = self.dice.within(1..=width - 1);
        let parts = [self.resized(high, width - seam), self.resized(low, seam)];
        Some(self.apply(Operator::Concat, &parts))
    }

    /// What stands for `term` at this `width`: its number, its lowest bits if it is a slice, or else a variable.
    fn resized(&mut self, term: TermId, width: u32) -> TermId {
        let source = self.args(term).first().copied();
        let source = source.filter(|&source| self.sort(source).width() >= Some(width));
        match (self.number(term), self.operator(term), source) {
            (Some(number), ..) if number == Bv::new(number.width(), -1) => {
                self.bits(Bv::new(width, -1))
            }
            (Some(number), ..) => self.bits(Bv::new(width, number.unsigned())),
            (_, Some(Operator::Extract), Some(source)) => {
                self.indexed(Operator::Extract, &[width - 1, 0], &[source])
            }
            _ => self.variable(&Sort::Bits(width)),
        }
    }
}
