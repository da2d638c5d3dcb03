//! Which of a solver's replies answers which command, where nothing marks their ends.

use kquery::script::Sexp;

/// What a solver has written, and has not been paired with a command yet.
#[derive(Clone, Copy, Default)]
pub struct Replies<'a> {
    rest: &'a str,
    /// Whether the latest verdict was `unsat`, so that a request for a model is bound to be refused.
    has_no_model: bool,
}

/// What a solver wrote up to the end of its reply to one question.
#[derive(Default)]
pub struct Heard<'a> {
    /// Of commands before the question, which have no reply of their own. A warning counts as none.
    pub refusals: Vec<&'a str>,
    pub reply: Option<&'a str>,
}

/// The reply that a command draws.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Verdict,
    Model,
    Values,
    Info,
    Echo,
    Other,
}

impl Question {
    pub fn of(command: Sexp<'_>) -> Option<Self> {
        Some(match command.verb() {
            "query" | "get-consequences" => Question::Verdict,
            verb if verb.starts_with("check-sat") => Question::Verdict,
            "get-model" => Question::Model,
            "get-value" => Question::Values,
            "get-info" => Question::Info,
            "echo" => Question::Echo,
            "eval" | "simplify" | "apply" | "display" | "labels" => Question::Other,
            verb => verb.starts_with("get-").then_some(Question::Other)?,
        })
    }

    fn is_answered_by(self, reply: &str) -> bool {
        let inside = reply.strip_prefix('(').map(str::trim_start);
        let starts = |text: Option<&str>, starts: &[&str]| {
            text.is_some_and(|text| starts.iter().any(|start| text.starts_with(start)))
        };
        let is_model = starts(inside, &["model", "(define-", "(declare-", ";", ")"]);
        match self {
            Question::Verdict => is_verdict(reply),
            Question::Model => is_model,
            Question::Values => starts(inside, &["("]) && !is_model,
            Question::Info => starts(inside, &[":"]),
            Question::Echo => !is_a_reply(reply),
            Question::Other => !is_verdict(reply),
        }
    }
}

impl<'a> Replies<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, has_no_model: false }
    }

    /// Takes all up to the reply to `command`, which asks `question`.
    pub fn to(&mut self, command: Sexp<'_>, question: Question) -> Heard<'a> {
        let (mut ahead, mut refusals, mut after_first) = (*self, Vec::new(), None);
        let is_moot = self.has_no_model && matches!(question, Question::Model | Question::Values);
        loop {
            if question == Question::Echo && ahead.skip_echo(command) {
                *self = ahead;
                return Heard { refusals, reply: None };
            }
            match ahead.next() {
                Some(refusal) if is_refusal(refusal) => {
                    refusals.push(refusal);
                    after_first.get_or_insert(ahead);
                    if is_moot {
                        break;
                    }
                }
                Some(reply) if question.is_answered_by(reply) => {
                    ahead.has_no_model =
                        reply == "unsat" || ahead.has_no_model && !is_verdict(reply);
                    *self = ahead;
                    return Heard {
                        refusals,
                        reply: Some(reply).filter(|_| question != Question::Echo),
                    };
                }
                // A check's reply is worth waiting for. Any other question has been passed over.
                Some(other) if question == Question::Verdict || !is_a_reply(other) => {}
                _ => break,
            }
        }
        // Many logs leave out what was echoed, so a refusal is some other command's.
        if question == Question::Echo {
            return Heard::default();
        }
        *self = after_first.unwrap_or(*self);
        Heard { refusals: Vec::new(), reply: refusals.first().copied() }
    }

    /// Z3 prints the text without its quotes, so it could pass for anything.
    fn skip_echo(&mut self, command: Sexp<'_>) -> bool {
        let quoted = command.item(1).map_or("", Sexp::word);
        let bare = quoted.trim_matches('"').replace("\"\"", "\"");
        let mut rest = self.rest.trim_start();
        while let Some(after) = rest.strip_prefix("success\n").filter(|_| bare != "success") {
            rest = after.trim_start();
        }
        let after = [quoted, bare.trim()].into_iter().find_map(|text| rest.strip_prefix(text));
        after.inspect(|after| self.rest = after).is_some()
    }
}

/// Each but `success` and comments. The last is left out if it is cut off.
impl<'a> Iterator for Replies<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        loop {
            let text = self.rest.trim_start();
            let (reply, rest) = text.split_at(reply_length(text.as_bytes())?);
            self.rest = rest;
            if reply.trim_end() != "success" && !reply.starts_with(';') {
                return Some(reply.trim_end());
            }
        }
    }
}

/// Of the S-expression, or else the line, that `bytes` start with. `None` if it has not ended.
pub fn reply_length(bytes: &[u8]) -> Option<usize> {
    let after = |end: u8, from: usize| Some(from + memchr::memchr(end, &bytes[from..])? + 1);
    if *bytes.first()? != b'(' {
        return memchr::memchr(b'\n', bytes);
    }
    let (mut next, mut depth) = (1, 1);
    while depth > 0 {
        next += 1;
        match *bytes.get(next - 1)? {
            b'(' => depth += 1,
            b')' => depth -= 1,
            b'|' => next = after(b'|', next)?,
            b';' => next = after(b'\n', next)?,
            b'"' => {
                next = after(b'"', next)?;
                // Older versions of Z3 print a quote inside a string as `\"`.
                while bytes[next - 2] == b'\\' {
                    next = after(b'"', next)?;
                }
            }
            _ => {}
        }
    }
    Some(next)
}

pub fn is_verdict(reply: &str) -> bool {
    // cvc5's library adds the reason.
    ["sat", "unsat", "unknown", "timeout"].contains(&reply) || reply.starts_with("unknown (")
}

/// Whether the solver says with this that it has not carried a command out.
pub fn is_refusal(reply: &str) -> bool {
    reply == "unsupported" || reply.starts_with("(error")
}

/// Whether it is more than a remark, such as a warning.
fn is_a_reply(text: &str) -> bool {
    text.starts_with('(') || is_verdict(text)
}
