//! Datatypes: records, enumerations and recursive ones, with or without parameters.

mod family;
mod operator;
mod value;

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

pub use self::family::Family;
pub(in crate::script) use self::family::{Constructor, Member, Template};
pub use self::operator::DataOperator;
pub use self::value::Datum;
use crate::script::{Node, Sort, spelt};

/// A member of a [`Family`], with a sort for each parameter. It displays as SMT-LIB.
pub struct Datatype {
    text: Box<str>,
    family: Arc<Family>,
    member: usize,
    arguments: Vec<Sort>,
}

impl Datatype {
    pub(in crate::script) fn sort(
        family: &Arc<Family>,
        member: usize,
        arguments: Vec<Sort>,
    ) -> Sort {
        let text = applied(&family.members[member].name, &arguments).into();
        Sort::Data(Self { text, family: family.clone(), member, arguments }.into())
    }

    /// The declaration that it is from.
    pub fn family(&self) -> &Arc<Family> {
        &self.family
    }

    /// The sorts that its parameters stand for.
    pub fn arguments(&self) -> &[Sort] {
        &self.arguments
    }

    fn member(&self) -> &Member {
        &self.family.members[self.member]
    }

    /// The names of its constructors.
    pub fn constructors(&self) -> impl ExactSizeIterator<Item = &Arc<str>> {
        self.member().constructors.iter().map(|constructor| &constructor.name)
    }

    /// The selectors of the constructor with this name, each with its sort.
    pub fn fields(&self, constructor: &str) -> Option<Vec<(Arc<str>, Sort)>> {
        let fields = self.member().constructor(constructor)?.fields.iter();
        Some(fields.map(|(name, template)| (name.clone(), self.instance(template))).collect())
    }

    fn instance(&self, template: &Template) -> Sort {
        template.instance(&self.family, &self.arguments)
    }

    /// Whether its values can hold others of its kind.
    pub(in crate::script) fn is_recursive(&self) -> bool {
        self.member().is_recursive
    }

    /// Whether a model chooses how many values it has.
    pub(in crate::script) fn is_open(&self) -> bool {
        self.family.is_open || self.arguments.iter().any(Sort::is_open)
    }

    /// How many values it has, if that is a small number.
    pub(in crate::script) fn count(&self) -> Option<u64> {
        let mut constructors =
            (!self.member().is_recursive).then(|| self.member().constructors.iter())?;
        constructors.try_fold(0u64, |sum, constructor| sum.checked_add(self.count_of(constructor)?))
    }

    fn count_of(&self, constructor: &Constructor) -> Option<u64> {
        let mut fields = constructor.fields.iter();
        fields.try_fold(1u64, |product, (_, template)| {
            product.checked_mul(self.instance(template).count()?)
        })
    }

    /// A later scope may declare the same name anew.
    fn key(&self) -> (&str, Node) {
        (&self.text, self.family.place)
    }
}

/// `name`, on `operands` if there are any.
fn applied(name: &str, operands: &[impl fmt::Display]) -> String {
    let operands = String::from_iter(operands.iter().map(|operand| format!(" {operand}")));
    if operands.is_empty() { spelt(name) } else { format!("({}{operands})", spelt(name)) }
}

impl PartialEq for Datatype {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Datatype {}

impl PartialOrd for Datatype {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Datatype {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(&other.key())
    }
}

impl Hash for Datatype {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl fmt::Display for Datatype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Datatype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
