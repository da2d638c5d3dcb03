//! A Ticc or B3 text as a list of declarations, assumptions and checks.

use kquery::{Entry, Query};

use super::syntax::{Cursor, Parsed, STATEMENTS, Span, Token};
use super::{Check, Program};

/// The statements of a text. An expression is its position in the language's own list.
#[derive(Default)]
pub struct Statements(Vec<Parsed<Statement>>);

struct Statement {
    role: Role,
    span: Span,
    /// From the end of the statement before.
    comments: Span,
    line: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Declaration,
    Assume(usize),
    Check(usize),
    /// A faulty check, which spoils no other.
    Skipped,
}

pub trait Grammar<'a> {
    fn cursor(&mut self) -> &mut Cursor<'a>;
    fn condition(&mut self) -> Parsed<usize>;
    fn declaration(&mut self) -> Parsed<()>;

    /// After a fault, it goes on at the next statement.
    fn statements(&mut self) -> Statements {
        let (mut statements, mut line, mut counted) = (Vec::new(), 1, 0);
        while self.cursor().token() != Token::End {
            let cursor = self.cursor();
            let (first, start, keyword) = (cursor.span(), cursor.span().start, cursor.peek(0));
            let comments = cursor.since(0).end..start;
            line +=
                cursor.text[std::mem::replace(&mut counted, start)..start].matches('\n').count();
            let role = match keyword {
                "assume" | "check" => (cursor.take(), self.condition())
                    .1
                    .map(if keyword == "check" { Role::Check } else { Role::Assume }),
                _ => self.declaration().map(|()| Role::Declaration),
            };
            let cursor = self.cursor();
            // What is left over, such as a wrong operator, belongs to this statement.
            let is_ended = cursor.eat(";")
                || cursor.token() == Token::End
                || cursor.token() == Token::Word && cursor.starts_line()
                || STATEMENTS.contains(&cursor.peek(0));
            let role = role.and_then(|role| {
                if is_ended {
                    Ok(role)
                } else {
                    Err(cursor.expected("an operator, or the end of the statement"))
                }
            });
            if role.is_err() {
                while cursor.token() != Token::End
                    && (cursor.span() == first || !STATEMENTS.contains(&cursor.peek(0)))
                {
                    cursor.take();
                }
            }
            let statement = |role: Role| Statement {
                role,
                span: cursor.since(start),
                comments: comments.clone(),
                line,
            };
            statements.extend(
                (role.is_err() && keyword == "check").then(|| Ok(statement(Role::Skipped))),
            );
            statements.push(role.map(statement));
        }
        Statements(statements)
    }
}

impl Statements {
    pub fn faults(&self) -> usize {
        self.0.iter().filter(|statement| statement.is_err()).count()
    }

    /// The expressions of a generated text: its assumptions, and then its check.
    pub fn conditions(&self, text: &str) -> Vec<usize> {
        let condition = |statement: &Parsed<Statement>| match statement {
            Ok(Statement { role: Role::Assume(root) | Role::Check(root), .. }) => Some(*root),
            Ok(_) => None,
            Err(fault) => panic!("{}", fault.render("a generated program", text)),
        };
        self.0.iter().filter_map(condition).collect()
    }

    /// `lower` gets the assumptions so far with a check at their end, and the text of these.
    pub fn checks(
        self,
        text: &str,
        lower: impl Fn(&[usize], String) -> Parsed<(Query, Program)>,
    ) -> Vec<Check> {
        let (mut checks, mut assumed, mut preface) = (Vec::new(), Vec::new(), String::new());
        let (mut is_spoilt, mut previous) = (false, Role::Declaration);
        for statement in self.0 {
            let Statement { role, span, comments, line } = match statement {
                Ok(statement) => statement,
                Err(fault) => {
                    is_spoilt |=
                        std::mem::replace(&mut previous, Role::Declaration) != Role::Skipped;
                    checks.push(Err(fault));
                    continue;
                }
            };
            previous = role;
            match role {
                Role::Check(root) if !is_spoilt => {
                    let lowered = lower(
                        &[&assumed[..], &[root]].concat(),
                        format!("{preface}{}\n", &text[span]),
                    );
                    let comments = text[comments].replace("//", "#");
                    checks.push(lowered.map(|(query, program)| {
                        (Entry::after_comments(query, line, &comments), program)
                    }));
                }
                Role::Check(_) | Role::Skipped => {}
                Role::Assume(_) | Role::Declaration => {
                    assumed.extend(if let Role::Assume(root) = role { Some(root) } else { None });
                    preface += &format!("{}\n", &text[span]);
                }
            }
        }
        checks
    }
}
