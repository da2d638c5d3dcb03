//! The operators that a datatype brings.

use std::fmt;
use std::sync::Arc;

use super::{Datatype, Datum};
use crate::script::theory::{Choice, Signature};
use crate::script::{Sort, Value, spelt};

/// Each has its datatype, and the name of a constructor or a selector. It displays as SMT-LIB.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum DataOperator {
    /// Makes a value of its fields.
    Construct(Arc<Datatype>, Arc<str>),
    /// Whether a value has this constructor.
    Test(Arc<Datatype>, Arc<str>),
    /// A field. Of a value with another constructor, the result is left open.
    Select(Arc<Datatype>, Arc<str>),
    /// A value with another in this field, if it has the field. Z3 and cvc5 have it.
    Update(Arc<Datatype>, Arc<str>),
}

impl DataOperator {
    pub(in crate::script::theory) fn kind(&self) -> &'static str {
        match self {
            Self::Construct(..) => "constructor",
            Self::Test(..) => "tester",
            Self::Select(..) => "selector",
            Self::Update(..) => "updater",
        }
    }

    /// The datatype that brings it.
    pub fn datatype(&self) -> &Arc<Datatype> {
        let (Self::Construct(data, _)
        | Self::Test(data, _)
        | Self::Select(data, _)
        | Self::Update(data, _)) = self;
        data
    }

    pub(in crate::script::theory) fn signature(&self) -> Option<Signature> {
        let whole = Sort::Data(self.datatype().clone());
        Some(match self {
            Self::Construct(data, name) => {
                (data.fields(name)?.into_iter().map(|field| field.1).collect(), whole)
            }
            Self::Test(data, name) => {
                (vec![whole], data.member().constructor(name).map(|_| Sort::Bool)?)
            }
            Self::Select(data, name) => (vec![whole], data.field(name)?.2),
            Self::Update(data, name) => (vec![whole.clone(), data.field(name)?.2], whole),
        })
    }

    pub(in crate::script::theory) fn apply(
        &self,
        args: &[Value],
        sort: &Sort,
        open: Choice<'_>,
    ) -> Option<Value> {
        let datum = if let Some(Value::Data(datum)) = args.first() { Some(datum) } else { None };
        match self {
            Self::Construct(_, name) => Datum::value(name, args.into()),
            Self::Test(_, name) => Some(Value::Bool(datum?.constructor == *name)),
            Self::Select(data, name) => match data.field(name)? {
                (owner, position, _) if datum?.constructor == *owner => {
                    datum?.fields.get(position).cloned()
                }
                _ => open(self, sort),
            },
            Self::Update(data, name) => match data.field(name)? {
                (owner, position, _) if datum?.constructor == *owner => {
                    let mut fields = datum?.fields.clone();
                    *fields.get_mut(position)? = args[1].clone();
                    Datum::value(owner, fields)
                }
                _ => Some(args[0].clone()),
            },
        }
    }
}

impl Datatype {
    /// The constructor that has this selector, and the field's position and sort.
    pub(in crate::script) fn field(&self, selector: &str) -> Option<(&Arc<str>, usize, Sort)> {
        let &(owner, position) = self.member().selectors.get(selector)?;
        let constructor = &self.member().constructors[owner];
        Some((&constructor.name, position, self.instance(&constructor.fields[position].1)))
    }
}

impl fmt::Display for DataOperator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Construct(data, name) if !data.arguments.is_empty() => {
                write!(f, "(as {} {data})", spelt(name))
            }
            Self::Construct(_, name) | Self::Select(_, name) => f.write_str(&spelt(name)),
            Self::Test(_, name) => write!(f, "(_ is {})", spelt(name)),
            Self::Update(_, name) => write!(f, "(_ update {})", spelt(name)),
        }
    }
}
