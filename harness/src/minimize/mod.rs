//! The minimiser. It knows only a predicate; every candidate is well typed and smaller than the best so far.

mod query;
mod script;
mod search;
mod values;

pub use self::query::is_variable;
pub use self::search::{Predicate, Reducible, minimize, minimize_list};
