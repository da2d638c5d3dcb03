//! A query as a file holds it: with its place, and the answer that comments record for it.

use std::fmt;

use num_bigint::BigUint;

use crate::{Bv, Inputs, MAX_WIDTH, Op, Query, Verdict};

/// One query of a file or log. It displays as KQuery, with its heading and its recorded answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// The query.
    pub query: Query,
    /// The line on which it starts, from 1.
    pub line: usize,
    /// What KLEE wrote above it, such as `Query 7 -- Type: Truth, Instructions: 99`.
    pub heading: Option<String>,
    recorded: Option<Recorded>,
}

/// The forms in which KLEE logs an answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Recorded {
    /// `Is Valid`, `Solvable: false`, `Validity: 1`, or our own `expect`.
    Verdict(Verdict),
    /// `Validity: 0`
    SometimesTrue,
    /// `Validity: -1`
    NeverTrue,
    /// `Result`: a value that the requested expression can take.
    Value(BigUint),
    /// `Solvable: true`, with the cells of the requested arrays.
    Model(Vec<(String, Vec<BigUint>)>),
}

impl Entry {
    pub(crate) fn new(query: Query, line: usize, recorded: Option<Recorded>) -> Self {
        Self { query, line, heading: None, recorded }
    }

    #[doc(hidden)]
    pub fn after_comments(query: Query, line: usize, comments: &str) -> Self {
        Self::new(query, line, Recorded::before_query(comments))
    }

    /// The verdict that a log's comments, or a `# expect: VALID` before the query, give it.
    pub fn recorded(&self) -> Option<Verdict> {
        self.recorded.as_ref().map(Recorded::verdict)
    }

    /// Its recorded answer, in the comments that KLEE would write.
    pub fn record_text(&self) -> Option<String> {
        self.recorded.as_ref().map(Recorded::to_string)
    }

    /// The same with another query, which has fewer conditions. Its record keeps only the arrays that those read.
    #[doc(hidden)]
    pub fn narrowed_to(&self, query: &Query) -> Self {
        let read = query.edit(|_, parts| parts.arrays.clear());
        let is_read = |name: &str| read.arrays().any(|(_, array)| array.name() == name);
        let query = query.edit(|dag, parts| {
            parts.arrays.retain(|&id| dag.array(id).is_some_and(|array| is_read(array.name())))
        });
        let mut narrowed = Self { query, ..self.clone() };
        if let Some(Recorded::Model(arrays)) = &mut narrowed.recorded {
            arrays.retain(|(name, _)| is_read(name));
        }
        narrowed
    }

    /// Whether the log gives a counterexample or a value, and not only a verdict.
    #[doc(hidden)]
    pub fn has_recorded_values(&self) -> bool {
        matches!(self.recorded, Some(Recorded::Value(_) | Recorded::Model(_)))
    }

    /// The value that the log gives for the requested expression, if it gives one.
    pub fn recorded_value(&self) -> Option<&BigUint> {
        if let Some(Recorded::Value(value)) = &self.recorded { Some(value) } else { None }
    }

    /// The cells of the counterexample that the log gives, if it gives one.
    pub fn recorded_inputs(&self) -> Inputs {
        let mut inputs = Inputs::default();
        if let Some(Recorded::Model(arrays)) = &self.recorded {
            for (name, cells) in arrays {
                cells
                    .iter()
                    .enumerate()
                    .for_each(|(index, value)| inputs.set(name, index.into(), value.clone()));
            }
        }
        inputs
    }

    /// What else the comments claim, such as that a value is possible, as a query and its verdict.
    pub fn further_claim(&self) -> Option<(Query, Verdict)> {
        let recorded = self.recorded.as_ref()?;
        let verdict = match recorded {
            Recorded::Verdict(_) => return None,
            Recorded::NeverTrue => Verdict::Valid,
            Recorded::SometimesTrue | Recorded::Value(_) | Recorded::Model(_) => Verdict::Invalid,
        };
        let claim = self.query.edit(|dag, parts| match recorded {
            Recorded::Value(value) => {
                if let Some(&term) = parts.values.first() {
                    let value = dag.constant(Bv::new(dag.width(term), value.clone()));
                    parts.constraints.push(dag.apply(Op::Eq, &[value, term]));
                }
            }
            Recorded::Model(_) => {
                let inputs = self.recorded_inputs();
                for (id, array) in self.query.arrays() {
                    parts.constraints.extend(dag.pin_cells(id, inputs.cells_of(array)));
                }
            }
            _ => parts.goal = dag.apply(Op::Not, &[parts.goal]),
        });
        Some((claim, verdict))
    }
}

impl Recorded {
    pub fn verdict(&self) -> Verdict {
        if let Recorded::Verdict(verdict) = self { *verdict } else { Verdict::Invalid }
    }

    pub fn before_query(comments: &str) -> Option<Self> {
        comment_lines(comments).find_map(|line| match line.strip_prefix("expect:")?.trim() {
            "VALID" => Some(Self::Verdict(Verdict::Valid)),
            "INVALID" => Some(Self::Verdict(Verdict::Invalid)),
            _ => None,
        })
    }

    pub fn after_query(comments: &str) -> Option<Self> {
        let ends_record = |line: &&str| line.starts_with("FAIL") || line.starts_with("Query ");
        let mut lines = comment_lines(comments).take_while(|line| !ends_record(line));
        while let Some(line) = lines.next() {
            let Some((key, value)) = line.split_once(':') else { continue };
            return Some(match (key, value.trim()) {
                ("Is Valid", "true") | ("Validity", "1") | ("Solvable", "false") => {
                    Self::Verdict(Verdict::Valid)
                }
                ("Is Valid", "false") => Self::Verdict(Verdict::Invalid),
                ("Validity", "0") => Self::SometimesTrue,
                ("Validity", "-1") => Self::NeverTrue,
                ("Result", value) if let Some(value) = number(value) => Self::Value(value),
                ("Solvable", "true") => Self::Model(lines.map_while(array_cells).collect()),
                _ => continue,
            });
        }
        None
    }
}

/// The last heading of KLEE's in `text`, whose comments start with `mark`.
pub(crate) fn heading(text: &str, mark: char) -> Option<String> {
    let lines = text.split(['\n', '\r']).filter_map(|line| line.trim().strip_prefix(mark));
    let is_heading = |line: &&str| {
        let number = line.strip_prefix("Query ").and_then(|rest| rest.split_once(" -- "));
        number.is_some_and(|(number, _)| number.parse::<u64>().is_ok())
    };
    lines.map(str::trim).rfind(is_heading).map(str::to_owned)
}

fn comment_lines(comments: &str) -> impl Iterator<Item = &str> {
    comments.split(['\n', '\r']).filter_map(|line| Some(line.split_once('#')?.1.trim()))
}

fn number(text: &str) -> Option<BigUint> {
    match text.trim() {
        "true" => Some(1u8.into()),
        "false" => Some(BigUint::ZERO),
        digits if digits.len() > MAX_WIDTH as usize => None,
        digits => digits.parse().ok(),
    }
}

/// Reads `name = [1,2,3]`.
fn array_cells(line: &str) -> Option<(String, Vec<BigUint>)> {
    let (name, cells) = line.strip_suffix(']')?.rsplit_once(" = [")?;
    let cells = cells.split_terminator(',').map(number).collect::<Option<_>>()?;
    Some((name.to_owned(), cells))
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.heading.iter().try_for_each(|heading| writeln!(f, "# {heading}"))?;
        write!(f, "{}", self.query)?;
        self.recorded.iter().try_for_each(|recorded| write!(f, "{recorded}"))
    }
}

impl fmt::Display for Recorded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Recorded::Verdict(verdict) => {
                writeln!(f, "#   Is Valid: {}", *verdict == Verdict::Valid)
            }
            Recorded::SometimesTrue => writeln!(f, "#   Validity: 0"),
            Recorded::NeverTrue => writeln!(f, "#   Validity: -1"),
            Recorded::Value(value) => writeln!(f, "#   Result: {value}"),
            Recorded::Model(arrays) => {
                writeln!(f, "#   Solvable: true")?;
                arrays.iter().try_for_each(|(name, cells)| {
                    let cells: Vec<String> = cells.iter().map(BigUint::to_string).collect();
                    writeln!(f, "#     {name} = [{}]", cells.join(","))
                })
            }
        }
    }
}
