//! Queries in infix notation, for people. It has C's precedence, and only the parentheses that this needs.

use std::fmt::{self, Display, Formatter};

use rustc_hash::FxHashMap;

use crate::print::{literal, operands};
use crate::walk::{count_uses, postorder};
use crate::{Array, Dag, Endian, Id, Op, Query, Shape, Term};

const SELECT: u8 = 0;
const PREFIX: u8 = 10;
const POSTFIX: u8 = 11;

/// The spelling and precedence of an operator that stands between or before its operands.
fn notation(op: Op) -> (&'static str, u8) {
    match op {
        Op::Select => (" ? ", SELECT),
        Op::Or => (" | ", 1),
        Op::Xor => (" ^ ", 2),
        Op::And => (" & ", 3),
        Op::Eq => (" == ", 4),
        Op::Ne => (" != ", 4),
        Op::Ult => (" <u ", 5),
        Op::Ule => (" <=u ", 5),
        Op::Ugt => (" >u ", 5),
        Op::Uge => (" >=u ", 5),
        Op::Slt => (" <s ", 5),
        Op::Sle => (" <=s ", 5),
        Op::Sgt => (" >s ", 5),
        Op::Sge => (" >=s ", 5),
        Op::Concat => (" ++ ", 6),
        Op::Shl => (" << ", 7),
        Op::LShr => (" >>u ", 7),
        Op::AShr => (" >>s ", 7),
        Op::Add => (" + ", 8),
        Op::Sub => (" - ", 8),
        Op::Mul => (" * ", 9),
        Op::UDiv => (" /u ", 9),
        Op::URem => (" %u ", 9),
        Op::SDiv => (" /s ", 9),
        Op::SRem => (" %s ", 9),
        Op::Not => ("~", PREFIX),
        Op::Neg => ("-", PREFIX),
        Op::NotOptimized => ("opaque", POSTFIX),
        Op::ZExt => ("zext", POSTFIX),
        Op::SExt => ("sext", POSTFIX),
        Op::Extract | Op::Read | Op::Write => ("", POSTFIX),
    }
}

impl Query {
    /// The query in infix notation, a statement a line. It cannot be read back.
    ///
    /// ```
    /// let source = "array a[2] : w32 -> w8 = symbolic
    ///               (query [] (Ult (Mul w8 (Add w8 (Read w8 0 a) 1) 3) (Add w8 (Read w8 1 a) (Mul w8 2 2))))";
    /// let text = kquery::parse(source).unwrap()[0].query.to_infix();
    /// assert!(text.ends_with("prove (a[0] + 1) * 3 <u a[1] + 2 * 2\n"));
    /// ```
    pub fn to_infix(&self) -> String {
        let (dag, parts) = (self.dag(), self.parts());
        let (infix, definitions) = Infix::new(self);
        let mut lines: Vec<String> = self.arrays().map(|(_, array)| array.to_string()).collect();
        lines.extend(
            definitions
                .iter()
                .map(|&id| format!("let {} = {}", infix.names[&id], infix.show(id, true))),
        );
        lines.extend(
            parts.constraints.iter().map(|&id| format!("assume {}", infix.show(id, false))),
        );
        lines.push(format!("prove {}", infix.show(parts.goal, false)));
        lines.extend(parts.values.iter().map(|&id| format!("show {}", infix.show(id, false))));
        lines.extend(
            parts
                .arrays
                .iter()
                .filter_map(|&id| dag.array(id))
                .map(|array| format!("show {}", array.name())),
        );
        lines.join("\n") + "\n"
    }
}

enum Piece {
    Text(String),
    /// A term, the least precedence that it may have without parentheses, and whether its width is evident.
    Term(Id, u8, bool),
}

struct Infix<'a> {
    dag: &'a Dag,
    names: FxHashMap<Id, String>,
}

impl<'a> Infix<'a> {
    /// Also returns the terms that get a name: the shared ones, but for plain cells.
    fn new(query: &'a Query) -> (Self, Vec<Id>) {
        let dag = query.dag();
        let roots = Vec::from_iter(query.parts().expressions());
        let printed_operands = |id: Id| operands(dag, id).into_iter();
        let uses = count_uses(&roots, printed_operands);
        let mut shared = postorder(roots, printed_operands);
        let is_cell = |id: Id| {
            operands(dag, id).last().is_some_and(|&last| dag.root(last) == Some(last))
                && dag.value(operands(dag, id)[0]).is_some()
                && dag.root(id).is_none()
        };
        shared.retain(|&id| uses[&id] > 1 && dag.op(id).is_some() && !is_cell(id));
        // No array's name has a `#`.
        let taken = query.arrays().any(|(_, array)| array.name().starts_with('t'));
        let names = shared
            .iter()
            .zip(0..)
            .map(|(&id, number)| (id, format!("{}{number}", if taken { "#" } else { "t" })))
            .collect();
        (Self { dag, names }, shared)
    }

    fn show(&self, root: Id, is_definition: bool) -> impl Display {
        fmt::from_fn(move |f: &mut Formatter<'_>| {
            let mut pending = if is_definition {
                self.pieces(root, false)
            } else {
                vec![Piece::Term(root, SELECT, false)]
            };
            pending.reverse();
            while let Some(piece) = pending.pop() {
                match piece {
                    Piece::Text(text) => f.write_str(&text)?,
                    Piece::Term(id, ..) if let Some(name) = self.names.get(&id) => {
                        f.write_str(name)?
                    }
                    Piece::Term(id, least, is_evident) => {
                        if self.precedence(id) < least {
                            f.write_str("(")?;
                            pending.push(Piece::Text(")".into()));
                        }
                        pending.extend(self.pieces(id, is_evident).into_iter().rev());
                    }
                }
            }
            Ok(())
        })
    }

    fn precedence(&self, id: Id) -> u8 {
        self.dag
            .op(id)
            .filter(|_| self.dag.as_read_cells(id).is_none())
            .map_or(POSTFIX, |op| notation(op).1)
    }

    fn pieces(&self, id: Id, is_evident: bool) -> Vec<Piece> {
        let (dag, width) = (self.dag, self.dag.width(id));
        let text = |text: &str| Piece::Text(text.to_owned());
        let op = match dag.term(id) {
            Term::Const(value) if is_evident || width == 1 => {
                return vec![Piece::Text(literal(value))];
            }
            Term::Const(value) => {
                return vec![Piece::Text(format!("w{width}({})", literal(value)))];
            }
            Term::Array(array) => return vec![text(Array::name(array))],
            Term::App(op, _) => op,
        };
        let args = operands(dag, id);
        let (x, y, (spelling, level)) = (args[0], args[args.len() - 1], notation(op));
        let inner = |id: Id| Piece::Term(id, SELECT, true);
        if let Some((endian, ..)) = dag.as_read_cells(id) {
            let order = if endian == Endian::Little { "le" } else { "be" };
            return vec![
                Piece::Term(y, POSTFIX, true),
                Piece::Text(format!(".{order}{width}[")),
                inner(x),
                text("]"),
            ];
        }
        // An operand shows its width unless its sibling, or the context, does.
        let beside = |sibling: Id| {
            dag.value(sibling).is_none() || (is_evident && op.shape() != Shape::Comparison)
        };
        match op.shape() {
            Shape::Read => vec![Piece::Term(y, POSTFIX, true), text("["), inner(x), text("]")],
            Shape::Write => vec![
                Piece::Term(y, POSTFIX, true),
                text("["),
                inner(x),
                text(" := "),
                inner(args[1]),
                text("]"),
            ],
            Shape::Extract => vec![
                Piece::Term(x, POSTFIX, false),
                Piece::Text(format!("[{}:{}]", dag.offset(id) + width - 1, dag.offset(id))),
            ],
            Shape::Extension => vec![
                Piece::Text(format!("{spelling}{width}(")),
                Piece::Term(x, SELECT, false),
                text(")"),
            ],
            Shape::Unary if level == POSTFIX => {
                vec![text(spelling), text("("), Piece::Term(x, SELECT, is_evident), text(")")]
            }
            Shape::Unary => vec![text(spelling), Piece::Term(x, PREFIX, is_evident)],
            Shape::Select => vec![
                Piece::Term(x, SELECT + 1, true),
                text(spelling),
                Piece::Term(args[1], SELECT, beside(y)),
                text(" : "),
                Piece::Term(y, SELECT, true),
            ],
            Shape::Concat => {
                vec![Piece::Term(x, level, false), text(spelling), Piece::Term(y, level, false)]
            }
            Shape::Comparison => vec![
                Piece::Term(x, level + 1, beside(y)),
                text(spelling),
                Piece::Term(y, level + 1, true),
            ],
            Shape::Binary => {
                // Regrouping an associative operator changes nothing.
                let is_free = op.commutes() && (op != Op::Mul || self.is_plain_product(y));
                vec![
                    Piece::Term(x, level, beside(y)),
                    text(spelling),
                    Piece::Term(y, level + u8::from(!is_free), true),
                ]
            }
        }
    }

    /// Whether no division stands at the left edge of this product, where it would capture a factor put before it.
    fn is_plain_product(&self, product: Id) -> bool {
        let left = |&id: &Id| {
            (self.dag.op(id) == Some(Op::Mul) && !self.names.contains_key(&id))
                .then(|| self.dag.args(id)[0])
        };
        let edge = std::iter::successors(Some(product), left).last();
        edge.is_none_or(|edge| {
            self.names.contains_key(&edge) || !self.dag.op(edge).is_some_and(Op::divides)
        })
    }
}
