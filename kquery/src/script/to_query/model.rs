//! A query's counterexample, as a model of the check that it was made of.

use num_bigint::BigUint;

use super::Lowering;
use super::terms::width;
use crate::script::{Sort, Symbol, Table, Value};
use crate::{Bv, Inputs};

impl Lowering {
    /// The value of `symbol` at `operands`, if the latest query has these `inputs`.
    pub fn value(&self, inputs: &Inputs, symbol: &Symbol, operands: &[Value]) -> Option<Value> {
        let dag = &self.builder.dag;
        let array = dag.array(*self.builder.inputs.get(symbol)?)?;
        let cell = |index: &BigUint| inputs.get(array, index).unwrap_or(Bv::new(array.range(), 0));
        let Sort::Array(sorts) = &symbol.range else {
            let mut parts = operands.iter().zip(&symbol.domain);
            let index = parts.try_fold(BigUint::ZERO, |high, (low, sort)| {
                Some((high << width(sort).ok()?) + number(low)?)
            })?;
            return value(cell(&index), &symbol.range);
        };
        let elsewhere = self.builder.elsewhere.iter().rev().filter_map(|&input| dag.array(input));
        let elsewhere = elsewhere
            .filter(|input| input.range() == array.domain())
            .find_map(|input| inputs.get(input, &BigUint::ZERO));
        let usual = elsewhere.map_or(Bv::new(array.range(), 0), |index| cell(index.bits()));
        let mut table = Table::filled(sorts.clone(), value(usual, &sorts[1])?);
        for (index, cell) in inputs.cells_of(array) {
            table = table.store(value(index, &sorts[0])?, value(cell, &sorts[1])?);
        }
        Some(table.into())
    }
}

fn value(bits: Bv, sort: &Sort) -> Option<Value> {
    if sort.width().is_some() {
        Some(Value::Bits(bits))
    } else {
        Value::numbered(sort, bits.bits().try_into().ok()?)
    }
}

fn number(value: &Value) -> Option<BigUint> {
    match value {
        Value::Bool(truth) => Some((*truth).into()),
        Value::Bits(bits) => Some(bits.unsigned()),
        Value::Element(name) => name.strip_prefix('@')?.parse().ok(),
        _ => None,
    }
}
