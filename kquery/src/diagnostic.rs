//! Errors in source text.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

pub(crate) type Span = Range<usize>;

/// What a decoder puts for bytes that are no text. Two names that differ only there would be taken for one.
pub const UNDECODED: char = char::REPLACEMENT_CHARACTER;

/// A fault in some source text, with its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    span: Span,
    message: String,
}

impl Diagnostic {
    #[doc(hidden)]
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self { span, message: message.into() }
    }

    pub(crate) fn with_hint(self, hint: &str) -> Self {
        Self { message: self.message + hint, ..self }
    }

    /// The bytes of the source that are at fault.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The message, with file, line, column and the line of `source` that it is about.
    pub fn render(&self, file: &str, source: &str) -> String {
        self.render_from(file, source, 1)
    }

    /// For a `source` that starts at this line of its file.
    #[doc(hidden)]
    pub fn render_from(&self, file: &str, source: &str, line: usize) -> String {
        // An expression can run over many lines; its first is enough to find it.
        let faulty = source[self.span()].split(['\n', '\r']).next().unwrap_or_default();
        let span = self.span.start..self.span.start + faulty.len();
        let snippet = Snippet::source(source)
            .line_start(line)
            .path(file)
            .annotation(AnnotationKind::Primary.span(span));
        Renderer::plain().render(&[Level::ERROR.primary_title(&self.message).element(snippet)])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

/// `text` in backticks, cut short if it is long.
pub fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(40).collect();
    let ellipsis = if shown.len() < text.len() { "..." } else { "" };
    let remark = match text.contains(UNDECODED) {
        true => " (which cannot be decoded: save the file as UTF-8)",
        false => "",
    };
    format!("`{}{ellipsis}`{remark}", shown.escape_debug())
}

/// A hint that names the candidate nearest to `word`, or nothing if none is near.
pub fn suggestion<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> String {
    let word = word.to_lowercase();
    let is_near = |name: &&str| {
        let shares = |end: fn(&[u8]) -> Option<&u8>| {
            end(name.as_bytes()).map(u8::to_ascii_lowercase).as_ref() == end(word.as_bytes())
        };
        name.len().abs_diff(word.len()) <= 2
            && name.len() <= 64
            && (shares(<[u8]>::first) || shares(<[u8]>::last))
    };
    // A text may have very many names, and as many faults.
    let scored = candidates
        .take(2000)
        .filter(is_near)
        .take(100)
        .map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name));
    match scored.min() {
        Some((distance, name)) if distance * 3 <= word.len() => format!("; did you mean `{name}`?"),
        _ => String::new(),
    }
}
