//! S-expressions, for scripts, models and solvers' replies. They live in an arena, so no depth overflows the stack.

use std::fmt;
use std::ops::Range;

use crate::diagnostic::{Diagnostic, Span, quoted};
use crate::limits;
use crate::parse::lexer::significant;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token {
    Open,
    Close,
    /// Wider than the standard's symbols, since KLEE writes names such as `coeff[10]` bare.
    Atom,
    UnclosedQuote,
}

impl Token {
    /// The one that `text` starts with, and its length.
    fn first(text: &str) -> Option<(Self, usize)> {
        let closed = |quote: char, from: usize| Some(from + text[from + 1..].find(quote)? + 2);
        let length = match text.as_bytes().first()? {
            b'(' => return Some((Token::Open, 1)),
            b')' => return Some((Token::Close, 1)),
            b'|' => closed('|', 0),
            // Two quotes in a row stand for one.
            b'"' => {
                let further =
                    |&end: &usize| text[end..].starts_with('"').then(|| closed('"', end))?;
                std::iter::successors(closed('"', 0), further).last()
            }
            _ => {
                let is_end =
                    |c: char| matches!(c, '(' | ')' | ';' | '|' | '"') || c.is_whitespace();
                text.find(is_end).or(Some(text.len()))
            }
        };
        Some(length.map_or((Token::UnclosedQuote, text.len()), |length| (Token::Atom, length)))
    }
}

fn tokens(source: &str) -> impl Iterator<Item = (Token, Span)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let rest = significant(&source[end..], ';');
        let ((token, length), start) = (Token::first(rest)?, source.len() - rest.len());
        end = start + length;
        Some((token, start..end))
    })
}

/// An expression's place in its [`Syntax`]. A list comes right after all that it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Node(u32);

impl Node {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

struct Stored {
    span: Span,
    /// A list's stretch of `Syntax::items`.
    items: Option<Range<u32>>,
    /// The first node inside it, or itself.
    first: u32,
}

/// A text, and the expressions in it.
pub struct Syntax {
    source: String,
    nodes: Vec<Stored>,
    items: Vec<Node>,
    roots: Vec<Result<Node, Diagnostic>>,
}

impl Syntax {
    /// Reads all of `source`, or up to a quote that is not closed.
    pub fn read(source: impl Into<String>) -> Self {
        let source = source.into();
        let (mut nodes, mut items, mut roots) = (Vec::<Stored>::new(), Vec::new(), Vec::new());
        // Each open list: where it starts in the text, among `nodes` and among `pending`.
        let (mut open, mut pending) = (Vec::<(usize, u32, usize)>::new(), Vec::new());
        for (token, span) in tokens(&source) {
            let node = Node(nodes.len() as u32);
            nodes.push(match token {
                Token::Open if open.len() < limits::DEEPEST => {
                    open.push((span.start, node.0, pending.len()));
                    continue;
                }
                Token::Atom => Stored { span, items: None, first: node.0 },
                Token::Close if let Some((start, first, held)) = open.pop() => {
                    let from = items.len() as u32;
                    items.extend(pending.drain(held..));
                    Stored { span: start..span.end, items: Some(from..items.len() as u32), first }
                }
                Token::Close => {
                    roots.push(Err(Diagnostic::new(span, "this `)` closes nothing")));
                    continue;
                }
                Token::Open | Token::UnclosedQuote => {
                    let message = if token == Token::Open {
                        limits::too_deep()
                    } else {
                        "this quote is not closed".into()
                    };
                    roots.push(Err(Diagnostic::new(span.start..span.start + 1, message)));
                    open.clear();
                    break;
                }
            });
            if open.is_empty() { roots.push(Ok(node)) } else { pending.push(node) }
        }
        roots.extend(open.first().map(|&(start, ..)| {
            Err(Diagnostic::new(start..start + 1, "the text ends before this command does"))
        }));
        Self { source, nodes, items, roots }
    }

    /// The text.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The expressions at the top level, and the faults in brackets and quotes between them.
    pub fn roots(&self) -> impl Iterator<Item = Result<Sexp<'_>, &Diagnostic>> + Clone {
        self.roots.iter().map(|root| root.as_ref().map(|&node| self.at(node)))
    }

    /// The first expression, if it is whole.
    pub fn first(&self) -> Option<Sexp<'_>> {
        self.roots().next()?.ok()
    }

    /// The expression at `node`.
    pub fn at(&self, node: Node) -> Sexp<'_> {
        Sexp { syntax: self, node }
    }

    pub(super) fn node_count(&self) -> usize {
        self.nodes.len()
    }
}

/// An atom or a list. It displays on one line, as it was written but for blanks and comments.
#[derive(Clone, Copy)]
pub struct Sexp<'a> {
    syntax: &'a Syntax,
    /// Its place.
    pub node: Node,
}

/// Part of what is printed in an expression's place.
#[derive(Clone)]
pub enum Piece {
    /// This text.
    Text(String),
    /// This expression, or what replaces it.
    Node(Node),
    /// This expression, of which only the parts may be replaced.
    Kept(Node),
}

impl<T: Into<String>> From<T> for Piece {
    fn from(text: T) -> Self {
        Piece::Text(text.into())
    }
}

impl<'a> Sexp<'a> {
    fn stored(self) -> &'a Stored {
        &self.syntax.nodes[self.node.index()]
    }

    /// The bytes of the source that it takes.
    pub fn span(self) -> Span {
        self.stored().span.clone()
    }

    /// Whether it is in brackets.
    pub fn is_list(self) -> bool {
        self.stored().items.is_some()
    }

    /// An atom as it is written, with any bars or quotes around it. A list is empty.
    pub fn word(self) -> &'a str {
        if self.is_list() { "" } else { &self.syntax.source[self.span()] }
    }

    /// An atom without its bars, which make no other symbol of it.
    pub fn name(self) -> &'a str {
        self.word().trim_matches('|')
    }

    /// The word that a list starts with.
    pub fn verb(self) -> &'a str {
        self.item(0).map_or("", Sexp::word)
    }

    fn item_nodes(self) -> &'a [Node] {
        let Range { start, end } = self.stored().items.clone().unwrap_or_default();
        &self.syntax.items[start as usize..end as usize]
    }

    /// An atom has none.
    pub fn items(self) -> Vec<Self> {
        self.item_nodes().iter().map(|&node| self.syntax.at(node)).collect()
    }

    /// The item at this position of a list.
    pub fn item(self, position: usize) -> Option<Self> {
        Some(self.syntax.at(*self.item_nodes().get(position)?))
    }

    /// All that it holds, inner before outer and from left to right, and last itself.
    pub fn parts(self) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        (self.stored().first..self.node.0 + 1).map(move |index| self.syntax.at(Node(index)))
    }

    /// Whether `other` is one of its parts.
    pub fn holds(self, other: Node) -> bool {
        (self.stored().first..=self.node.0).contains(&other.0)
    }

    /// Its text, with each part for which `replace` has pieces replaced by those. No pieces drop it.
    pub fn rewritten(self, mut replace: impl FnMut(Sexp<'a>) -> Option<Vec<Piece>>) -> String {
        enum Step {
            Print(Piece),
            Item(Node),
            Close,
        }
        let (mut text, mut steps) = (String::new(), vec![Step::Item(self.node)]);
        while let Some(step) = steps.pop() {
            let is_item = matches!(step, Step::Item(_));
            match step {
                Step::Close => text.push(')'),
                Step::Print(Piece::Text(more)) => text += &more,
                Step::Item(node) | Step::Print(Piece::Node(node)) => {
                    let pieces = replace(self.syntax.at(node));
                    let is_dropped = pieces.as_ref().is_some_and(Vec::is_empty);
                    if is_item && !is_dropped && !text.is_empty() && !text.ends_with('(') {
                        text.push(' ');
                    }
                    match pieces {
                        Some(pieces) => steps.extend(pieces.into_iter().rev().map(Step::Print)),
                        None => steps.push(Step::Print(Piece::Kept(node))),
                    }
                }
                Step::Print(Piece::Kept(node)) => {
                    let part = self.syntax.at(node);
                    text += if part.is_list() { "(" } else { part.word() };
                    steps.extend(part.is_list().then_some(Step::Close));
                    steps.extend(part.item_nodes().iter().rev().copied().map(Step::Item));
                }
            }
        }
        text
    }

    /// Its text, cut short if it is long.
    pub fn brief(self) -> String {
        const LONGEST: usize = 200;
        let text = self.to_string();
        let kept = text.floor_char_boundary(LONGEST);
        if kept < text.len() { format!("{} ...", &text[..kept]) } else { text }
    }

    pub(super) fn symbol(self) -> Result<&'a str, Diagnostic> {
        let is_other = |c: char| "#:\"".contains(c) || c.is_ascii_digit();
        if self.is_list() || self.word().starts_with(is_other) {
            return Err(self.expected("a symbol"));
        }
        Ok(self.name())
    }

    pub(super) fn list(self) -> Result<Vec<Self>, Diagnostic> {
        if self.is_list() { Ok(self.items()) } else { Err(self.expected("a list")) }
    }

    /// A list of names, each with something.
    pub(super) fn pairs(self) -> Result<Vec<[Self; 2]>, Diagnostic> {
        let pair = |pair: Self| match pair.items()[..] {
            [name, other] => name.symbol().map(|_| [name, other]),
            _ => Err(pair.expected("a name and one thing more, in brackets")),
        };
        self.list()?.into_iter().map(pair).collect()
    }

    pub(super) fn numeral(self) -> Result<u32, Diagnostic> {
        let number = self.word().parse().ok().filter(|_| !self.word().starts_with('+'));
        number.ok_or_else(|| self.expected("a numeral below 2^32"))
    }

    pub(super) fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.span(), message)
    }

    pub(super) fn expected(self, what: &str) -> Diagnostic {
        self.error(format!("expected {what}, found {}", quoted(&self.syntax.source[self.span()])))
    }
}

impl fmt::Display for Sexp<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rewritten(|_| None))
    }
}

/// `name` as a symbol, in bars if it needs them.
pub fn spelt(name: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "~!@$%^&*_-+=<>.?/".contains(c);
    let starts_well = name.starts_with(|c: char| !c.is_ascii_digit());
    if starts_well && name.chars().all(is_plain) { name.into() } else { format!("|{name}|") }
}
