//! S-expressions, in an arena so that no depth overflows the stack.

use logos::Logos;

use crate::diagnostic::{Diagnostic, Span, quoted};
use crate::limits;

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r";[^\n\r]*", allow_greedy = true))]
enum Token {
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    /// Wider than the standard's symbols, since KLEE writes names such as `coeff[10]` bare.
    #[regex(r#"[^\s();|"]+"#)]
    #[regex(r"\|[^|]*\|")]
    #[regex(r#""([^"]|"")*""#)]
    Atom,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node(usize);

pub struct Syntax<'a> {
    pub source: &'a str,
    lexer: logos::Lexer<'a, Token>,
    /// A list has its items, and an atom `None`.
    nodes: Vec<(Span, Option<Vec<Node>>)>,
}

impl<'a> Syntax<'a> {
    pub fn new(source: &'a str) -> Self {
        Self { source, lexer: Token::lexer(source), nodes: Vec::new() }
    }

    /// The next expression at the top level. After a fault in the brackets or quotes there is none.
    pub fn next(&mut self) -> Option<Result<Node, Diagnostic>> {
        let mut open: Vec<(usize, Vec<Node>)> = Vec::new();
        while let Some(token) = self.lexer.next() {
            let span = self.lexer.span();
            self.nodes.push(match token {
                Ok(Token::Open) if open.len() == limits::DEEPEST => {
                    self.skip_rest();
                    return Some(Err(Diagnostic::new(span, limits::too_deep())));
                }
                Ok(Token::Open) => {
                    open.push((span.start, Vec::new()));
                    continue;
                }
                Ok(Token::Atom) => (span, None),
                Ok(Token::Close) if let Some((start, items)) = open.pop() => {
                    (start..span.end, Some(items))
                }
                Ok(Token::Close) => {
                    return Some(Err(Diagnostic::new(span, "this `)` closes nothing")));
                }
                Err(()) => {
                    self.skip_rest();
                    return Some(Err(Diagnostic::new(
                        span.start..span.start + 1,
                        "this quote is not closed",
                    )));
                }
            });
            let node = Node(self.nodes.len() - 1);
            match open.last_mut() {
                Some((_, items)) => items.push(node),
                None => return Some(Ok(node)),
            }
        }
        let &(start, _) = open.first()?;
        Some(Err(Diagnostic::new(start..start + 1, "the text ends before this command does")))
    }

    /// The text that has not been read.
    pub fn rest(&self) -> &'a str {
        self.lexer.remainder()
    }

    pub fn bytes_read(&self) -> usize {
        self.lexer.span().end
    }

    pub fn skip_rest(&mut self) {
        self.lexer.bump(self.rest().len());
    }

    pub fn span(&self, node: Node) -> Span {
        self.nodes[node.0].0.clone()
    }

    /// An atom has none.
    pub fn items(&self, node: Node) -> &[Node] {
        self.nodes[node.0].1.as_deref().unwrap_or_default()
    }

    /// An atom as it is written, with any bars around it. A list is empty.
    pub fn word(&self, node: Node) -> &'a str {
        if self.nodes[node.0].1.is_some() { "" } else { &self.source[self.span(node)] }
    }

    pub fn symbol(&self, node: Node) -> Result<&'a str, Diagnostic> {
        let word = self.word(node);
        let is_other =
            word.is_empty() || word.starts_with(|c: char| "#:\"".contains(c) || c.is_ascii_digit());
        if is_other { Err(self.expected("a symbol", node)) } else { Ok(word.trim_matches('|')) }
    }

    pub fn list(&self, node: Node) -> Result<Vec<Node>, Diagnostic> {
        self.nodes[node.0].1.clone().ok_or_else(|| self.expected("a list", node))
    }

    /// A list of names, each with something.
    pub fn pairs(&self, node: Node) -> Result<Vec<(&'a str, Node)>, Diagnostic> {
        let pair = |pair: Node| match *self.items(pair) {
            [name, other] => Ok((self.symbol(name)?, other)),
            _ => Err(self.expected("a name and one thing more, in brackets", pair)),
        };
        self.list(node)?.into_iter().map(pair).collect()
    }

    pub fn numeral(&self, node: Node) -> Result<u32, Diagnostic> {
        let digits = Some(self.word(node)).filter(|word| !word.starts_with('+'));
        digits
            .and_then(|digits| digits.parse().ok())
            .ok_or_else(|| self.expected("a numeral below 2^32", node))
    }

    pub fn error(&self, node: Node, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.span(node), message)
    }

    pub fn expected(&self, what: &str, node: Node) -> Diagnostic {
        self.error(
            node,
            format!("expected {what}, found {}", quoted(&self.source[self.span(node)])),
        )
    }
}
