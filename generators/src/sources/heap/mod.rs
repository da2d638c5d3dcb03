//! Guarded programs on a heap, with the built-in operations of CBMC's symbolic execution.

mod generate;
mod interpret;
mod lower;
#[cfg(test)]
mod tests;

use std::fmt::{self, Display, Formatter};

pub use self::generate::generate;

/// Each is a `size_t` or a pointer, and starts as zero.
const VARIABLES: usize = 4;
const POINTERS: usize = 3;
/// An allocation of more bytes fails, and gives a null pointer.
const LARGEST_OBJECT: u64 = 32;

#[derive(Clone)]
struct Step {
    guard: Option<Condition>,
    action: Action,
}

#[derive(Clone)]
enum Action {
    Input(usize, Scalar),
    /// For a pointer, `count` elements of so many bytes.
    Allocate {
        pointer: usize,
        allocator: Allocator,
        element: u64,
        count: Value,
    },
    Text(usize, &'static str),
    /// The first pointer becomes the second, plus so many bytes.
    Point(usize, usize, Value),
    Store(Place, Value),
    Load(usize, Place),
    Delete(usize),
    /// Starts a list of variable arguments.
    Arguments(Vec<Value>),
    NextArgument(usize),
    Output(Value),
    Assume(Condition),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Allocator {
    /// Its size wraps around, where the others fail.
    Malloc,
    Calloc,
    /// The count is 1.
    New,
    NewArray,
}

/// `((Scalar *)pointer)[index]`
#[derive(Clone)]
struct Place {
    pointer: usize,
    scalar: Scalar,
    index: Value,
}

#[derive(Clone, Copy)]
struct Scalar {
    bytes: u32,
    is_signed: bool,
}

#[derive(Clone)]
enum Value {
    Number(u64),
    Variable(usize),
    Binary(Box<Value>, Operator, Box<Value>),
}

#[derive(Clone, Copy)]
enum Operator {
    Plus,
    Minus,
    And,
    Xor,
}

#[derive(Clone)]
struct Condition(Value, Relation, Value);

#[derive(Clone, Copy)]
enum Relation {
    Equal,
    Unequal,
    Less,
    AtLeast,
}

/// What is asserted at the end. A program is safe until an access is out of bounds, to a dead object
/// or a string constant, or a `delete` is of what was not allocated.
#[derive(Clone)]
enum Assertion {
    Safe,
    IfSafe(Condition),
}

impl Display for Step {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(guard) = &self.guard {
            write!(f, "if ({guard}) ")?;
        }
        match &self.action {
            Action::Input(variable, scalar) => write!(f, "x{variable} = input<{scalar}>();"),
            Action::Allocate { pointer, allocator, element, count } => match allocator {
                Allocator::Malloc => {
                    write!(f, "p{pointer} = malloc(sizeof(T{element}) * {count});")
                }
                Allocator::Calloc => write!(f, "p{pointer} = calloc({count}, sizeof(T{element}));"),
                Allocator::New => write!(f, "p{pointer} = new T{element};"),
                Allocator::NewArray => write!(f, "p{pointer} = new T{element}[{count}];"),
            },
            Action::Text(pointer, text) => write!(f, "p{pointer} = {text:?};"),
            Action::Point(pointer, base, offset) => write!(f, "p{pointer} = p{base} + {offset};"),
            Action::Store(place, value) => write!(f, "{place} = {value};"),
            Action::Load(variable, place) => write!(f, "x{variable} = {place};"),
            Action::Delete(pointer) => write!(f, "delete p{pointer};"),
            Action::Arguments(values) => {
                write!(
                    f,
                    "va_start(list{});",
                    String::from_iter(values.iter().map(|value| format!(", {value}")))
                )
            }
            Action::NextArgument(variable) => write!(f, "x{variable} = va_arg(list, size_t);"),
            Action::Output(value) => write!(f, "output({value});"),
            Action::Assume(condition) => write!(f, "assume({condition});"),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "(({} *)p{})[{}]", self.scalar, self.pointer, self.index)
    }
}

impl Display for Scalar {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}int{}_t", if self.is_signed { "" } else { "u" }, 8 * self.bytes)
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Value::Number(number) => write!(f, "{number}"),
            Value::Variable(variable) => write!(f, "x{variable}"),
            Value::Binary(x, operator, y) => {
                write!(f, "({x} {} {y})", ["+", "-", "&", "^"][*operator as usize])
            }
        }
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {}", self.0, ["==", "!=", "<", ">="][self.1 as usize], self.2)
    }
}

impl Display for Assertion {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Assertion::Safe => f.write_str("assert(is_safe);"),
            Assertion::IfSafe(condition) => write!(f, "assert(!is_safe || {condition});"),
        }
    }
}

impl Action {
    fn construct(&self) -> &'static str {
        match self {
            Action::Input(..) => "input",
            Action::Allocate { .. } => "allocation",
            Action::Text(..) => "string constant",
            Action::Point(..) => "pointer arithmetic",
            Action::Store(..) => "store",
            Action::Load(..) => "load",
            Action::Delete(_) => "delete",
            Action::Arguments(_) | Action::NextArgument(_) => "variable arguments",
            Action::Output(_) => "output",
            Action::Assume(_) => "assume",
        }
    }
}

/// The arrays that hold the input, and the first contents of the object, of the step with this number.
fn input_name(step: usize) -> String {
    format!("input{step}")
}

fn object_name(step: usize) -> String {
    format!("dynamic_object{step}")
}
