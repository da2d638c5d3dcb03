//! The values of datatypes.

use std::fmt;
use std::sync::Arc;

use super::{Constructor, Datatype, applied};
use crate::Bv;
use crate::script::theory::logic::all;
use crate::script::{Sort, Value};

/// One with more constructors in it has no value, since values are compared and dropped by recursion.
const MOST_CONSTRUCTORS: usize = 2000;
/// Of a recursive datatype, a picked value is among so many bits' worth of the first.
const PICKED_BITS: u32 = 5;

/// A constructor on the values of its fields. It displays as SMT-LIB.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Datum {
    /// Its name.
    pub constructor: Arc<str>,
    /// In their order.
    pub fields: Vec<Value>,
    bulk: usize,
}

impl Datum {
    pub(in crate::script) fn value(constructor: &Arc<str>, fields: Vec<Value>) -> Option<Value> {
        let bulk = 1 + fields.iter().map(bulk).sum::<usize>();
        let datum = Self { constructor: constructor.clone(), fields, bulk };
        (bulk <= MOST_CONSTRUCTORS).then(|| Value::Data(datum.into()))
    }

    pub(in crate::script) fn equals(&self, other: &Self) -> Option<bool> {
        let fields = self.fields.iter().zip(&other.fields).map(|(one, other)| one.equals(other));
        all([Some(self.constructor == other.constructor)].into_iter().chain(fields))
    }

    pub(in crate::script) fn cast(
        &self,
        sort: &Datatype,
        cast: impl Fn(&Value, &Sort) -> Option<Value>,
    ) -> Option<Value> {
        let sorts =
            sort.fields(&self.constructor).filter(|sorts| sorts.len() == self.fields.len())?;
        let fields = self.fields.iter().zip(&sorts).map(|(field, (_, sort))| cast(field, sort));
        Self::value(&self.constructor, fields.collect::<Option<_>>()?)
    }
}

fn bulk(value: &Value) -> usize {
    match value {
        Value::Data(datum) => datum.bulk,
        Value::Array(table) => {
            let cells = table.cells().map(|(index, cell)| bulk(index).max(bulk(cell)));
            cells.fold(bulk(table.usual()), usize::max)
        }
        _ => 0,
    }
}

impl Datatype {
    /// Where they are few, each constructor has a run of numbers. Otherwise the constructors take turns.
    pub(in crate::script) fn numbered(&self, number: u64) -> Option<Value> {
        let constructors = &self.member().constructors;
        let Some(count) = self.count() else {
            let (base, turns) = (self.member().base? as u64, constructors.len() as u64);
            let constructor = &constructors[((base + number % turns) % turns) as usize];
            return self.with_digits(constructor, number / turns.max(2));
        };
        let mut rest = number.checked_rem(count)?;
        for constructor in constructors {
            match rest.checked_sub(self.count_of(constructor)?) {
                Some(beyond) => rest = beyond,
                None => return self.with_digits(constructor, rest),
            }
        }
        None
    }

    /// The fields are the digits of `number`, the lowest first.
    fn with_digits(&self, constructor: &Constructor, mut number: u64) -> Option<Value> {
        let fields = constructor.fields.iter().map(|(_, template)| {
            let (sort, own) = (self.instance(template), number);
            number /= sort.count().unwrap_or(2);
            Value::numbered(&sort, own)
        });
        Datum::value(&constructor.name, fields.collect::<Option<_>>()?)
    }

    pub(in crate::script) fn picked(&self, pick: &mut dyn FnMut(u32) -> Bv) -> Option<Value> {
        let (number, member) = (pick(PICKED_BITS).to_u64()?, self.member());
        if member.is_recursive {
            return self.numbered(number);
        }
        let constructor =
            &member.constructors[(number as usize).checked_rem(member.constructors.len())?];
        let fields = constructor
            .fields
            .iter()
            .map(|(_, template)| Value::picked(&self.instance(template), pick));
        Datum::value(&constructor.name, fields.collect::<Option<_>>()?)
    }
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&applied(&self.constructor, &self.fields))
    }
}
