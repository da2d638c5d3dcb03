//! What the edits of a KQuery case have in common.

use kquery::{Array, Inputs, Query};

use crate::Case;

/// Whether the query says nothing, and at most asks for values.
pub fn is_about_values(query: &Query) -> bool {
    query.parts().constraints.is_empty() && query.dag().value(query.parts().goal).is_some()
}

/// The case, with only the cells that its query reads.
pub fn with_inputs_read(query: Query, inputs: &Inputs) -> Case {
    let inputs = query.evaluate(inputs).inputs().clone();
    Case::new(query, inputs)
}

/// An array like `array`, with `length` cells of its contents. Without any it is symbolic.
pub fn reshaped(array: &Array, name: &str, domain: u32, range: u32, length: usize) -> Array {
    match length {
        0 => Array::symbolic(name, domain, range, array.size().min(1)),
        _ => array.like(name, domain, range, length as u64),
    }
}
