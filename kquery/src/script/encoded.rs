//! Records and the bits of a float, said in bit-vectors, for a solver that has neither.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_bigint::BigUint;

use super::definitions::grouped;
use super::{
    Builtin, DataOperator, Datatype, Family, FloatOperator, Format, Head, Piece, Script, Sexp,
    Sort, Value, spelt,
};
use crate::{Bv, MAX_WIDTH};

/// Its selector, its sort and its width.
type Field = (Arc<str>, Sort, u32);

impl Script {
    /// Whether [`Script::encoded_commands`] has other words than [`Script::portable_commands`].
    pub fn has_encoding(&self) -> bool {
        self.meaning.datatypes.values().any(|family| definitions(family).is_some())
            || !self.encoded_formats().is_empty()
    }

    /// The commands that must come first.
    pub fn encoding_preamble(&self) -> String {
        self.encoded_formats().into_iter().map(bits_of_floats).collect()
    }

    fn encoded_formats(&self) -> BTreeSet<Format> {
        let encodings = self.terms().iter().filter(|term| {
            matches!(term.head, Head::Builtin(Builtin::Float(FloatOperator::ToEncoding, _)))
        });
        encodings.filter_map(|term| self.terms()[term.args[0]].sort.format()).collect()
    }

    /// What stands for `part`, if that is not its portable form.
    pub(super) fn encoded_part(&self, part: Sexp<'_>) -> Option<Vec<Piece>> {
        if let Some(sort) = self.sort_at(part.node) {
            return Some(vec![encoded(sort).to_string().into()]);
        }
        let operand = Piece::Node(part.item(1)?.node);
        match self.builtin_at(part.node)? {
            Builtin::Float(FloatOperator::ToEncoding, _) => {
                let format = self.terms()[self.term_at(part.item(1)?.node)?].sort.format()?;
                Some(vec![format!("({} ", name("bits", format)).into(), operand, ")".into()])
            }
            Builtin::Data(operator) if let DataOperator::Test(data, _) = &**operator => {
                layout(data).map(|_| vec!["true".into()])
            }
            _ => None,
        }
    }
}

/// The constructor of a record of Booleans, bit-vectors and such records, and its fields. The first is the highest.
fn layout(data: &Datatype) -> Option<(&Arc<str>, Vec<Field>)> {
    let is_record =
        data.constructors().len() == 1 && data.arguments().is_empty() && !data.is_recursive();
    let constructor = data.constructors().next().filter(|_| is_record)?;
    let mut total = 0;
    let fields = data.fields(constructor)?.into_iter().map(|(selector, sort)| {
        let width = if sort == Sort::Bool { 1 } else { encoded(&sort).width()? };
        total += width;
        (total <= MAX_WIDTH).then_some((selector, sort, width))
    });
    Some((constructor, fields.collect::<Option<Vec<_>>>().filter(|fields| !fields.is_empty())?))
}

fn encoded(sort: &Sort) -> Sort {
    match sort {
        Sort::Array(parts) => Sort::array(encoded(&parts[0]), encoded(&parts[1])),
        Sort::Data(data) if let Some((_, fields)) = layout(data) => {
            Sort::Bits(fields.iter().map(|field| field.2).sum())
        }
        _ => sort.clone(),
    }
}

/// Its constructors and selectors as defined functions, if all its members are such records.
pub(super) fn definitions(family: &Arc<Family>) -> Option<String> {
    let mut lines = Vec::new();
    for member in 0..family.members.len() {
        let is_plain = family.members[member].parameters.is_empty();
        let sort = is_plain.then(|| Datatype::sort(family, member, Vec::new()))?;
        let Sort::Data(data) = &sort else { return None };
        let ((constructor, fields), whole) = (layout(data)?, encoded(&sort));
        let (mut parameters, mut parts, mut low) = (String::new(), Vec::new(), whole.width()?);
        for (position, (selector, sort, width)) in fields.iter().enumerate() {
            low -= width;
            let (field, slice) =
                (format!("f!{position}"), format!("((_ extract {} {low}) r!)", low + width - 1));
            let (part, value) = match sort {
                Sort::Bool => (format!("(ite {field} #b1 #b0)"), format!("(= {slice} #b1)")),
                _ => (field.clone(), slice),
            };
            parameters += &format!("({field} {})", encoded(sort));
            parts.push(part);
            lines.push(format!(
                "(define-fun {} ((r! {whole})) {} {value})",
                spelt(selector),
                encoded(sort)
            ));
        }
        let body = grouped("concat", parts.into_iter());
        lines.push(format!("(define-fun {} ({parameters}) {whole} {body})", spelt(constructor)));
    }
    Some(lines.join("\n"))
}

/// The record that a model gives as `bits`.
pub(super) fn record(data: &Datatype, bits: &Bv) -> Option<Value> {
    let ((constructor, fields), mut low) = (layout(data)?, bits.width());
    let values = fields.iter().map(|(_, sort, width)| {
        low = low.checked_sub(*width)?;
        Value::Bits(Bv::new(*width, bits.unsigned() >> low)).cast(sort, &|_, _| None)
    });
    let values = values.collect::<Option<_>>()?;
    super::Datum::value(constructor, values).filter(|_| low == 0)
}

/// The bits that such a model takes for `record`.
pub(super) fn bits(record: &Value) -> Option<Bv> {
    let Value::Data(datum) = record else { return record.to_bits() };
    let mut parts = datum.fields.iter().map(bits);
    let first = parts.next()??;
    parts.try_fold(first, |high, low| {
        let low = low?;
        Some(Bv::new(high.width() + low.width(), (high.unsigned() << low.width()) + low.unsigned()))
    })
}

fn name(what: &str, format: Format) -> String {
    format!("{what}!{}!{}", format.exponent, format.precision)
}

/// Encodings are in the order of their magnitudes, so comparisons find one bit after the other. The solver picks that of NaN.
fn bits_of_floats(format: Format) -> String {
    let (width, nan, function) = (format.width(), name("nan", format), name("bits", format));
    let decoded =
        |bits: &str| format!("((_ to_fp {} {}) {bits})", format.exponent, format.precision);
    let bit = |position: u32| Value::Bits(Bv::new(width, BigUint::from(1u8) << position));
    let mut body = format!("(let ((b{} (_ bv0 {width}))) ", width - 1);
    for position in (0..width - 1).rev() {
        let (before, with) =
            (format!("b{}", position + 1), format!("(bvor b{} {})", position + 1, bit(position)));
        body += &format!(
            "(let ((b{position} (ite (fp.leq {} (fp.abs x)) {with} {before}))) ",
            decoded(&with)
        );
    }
    body += &format!(
        "(ite (fp.isNaN x) {nan} (ite (fp.isNegative x) (bvor b0 {}) b0))",
        bit(width - 1)
    );
    format!(
        "(declare-fun {nan} () (_ BitVec {width}))\n(assert (fp.isNaN {}))\n(define-fun {function} ((x {format})) (_ BitVec {width}) {body}{})\n",
        decoded(&nan),
        ")".repeat(width as usize)
    )
}
