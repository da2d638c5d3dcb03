//! Writing Ticc and B3 text with no more parentheses than it needs.

/// A generated expression, and how tightly its outermost operator binds.
#[derive(Clone)]
pub struct Phrase(pub String, pub u8);

impl Phrase {
    pub fn atom(text: impl ToString) -> Self {
        Self(text.to_string(), u8::MAX)
    }

    /// As an operand that must bind at least so tightly.
    pub fn at(&self, level: u8) -> String {
        if self.1 >= level { self.0.clone() } else { format!("({})", self.0) }
    }
}

/// The lines of a generated text, whose last condition is its check.
pub fn statements(conditions: &[Phrase]) -> String {
    let keyword =
        |position: usize| if position + 1 == conditions.len() { "check" } else { "assume" };
    conditions
        .iter()
        .enumerate()
        .map(|(position, condition)| format!("{} {}\n", keyword(position), condition.0))
        .collect()
}
