//! Reads what SMT-LIB solvers print.

use kquery::Bv;
use kquery::script::{Sexp, Syntax, Value};

use super::answer::Answer;
pub use crate::input::is_refusal;
use crate::input::{is_verdict, reply_length};

/// Sent after a command, so that the end of its reply can be told.
pub const MARK: &str = "(echo \"kqfuzz: done\")\n";

/// Asks one of our own readers for a new solver, since Bitwuzla's `reset` does not forget all.
/// Its lexer may take one line end, and the reader takes one to see that more follows.
pub const ANEW: &str = "(exit)\n\n";

pub fn without_marks(input: &str) -> String {
    input.replace(MARK, "")
}

/// Removes the output up to and with the first mark, and returns what came before the mark.
pub fn take_marked(output: &mut Vec<u8>) -> Option<String> {
    let words = MARK.split('"').nth(1)?.as_bytes();
    let mark = memchr::memmem::find(output, words)?;
    let end = mark + output[mark..].iter().position(|&byte| byte == b'\n')?;
    let reply = String::from_utf8_lossy(&output[..mark]).trim_end_matches('"').trim().to_owned();
    output.drain(..=end);
    Some(reply)
}

/// Removes the first whole response from `output`: an S-expression, or else one line.
pub fn take_response(output: &mut Vec<u8>) -> Option<String> {
    let start = output.iter().position(|byte| !byte.is_ascii_whitespace())?;
    let length = reply_length(&output[start..])?;
    let response = String::from_utf8_lossy(&output[start..start + length]).trim_end().to_owned();
    output.drain(..start + length);
    Some(response)
}

/// All the responses in an output that has ended.
pub fn responses(output: &str) -> Vec<String> {
    let mut bytes = format!("{output}\n").into_bytes();
    let mut whole = Vec::from_iter(std::iter::from_fn(|| take_response(&mut bytes)));
    whole.extend(String::from_utf8_lossy(&bytes).trim().lines().map(str::to_owned));
    whole
}

/// `None` for what comes on the way to a verdict, such as `success` or a warning.
pub fn verdict(response: &str) -> Option<Answer> {
    match response {
        "sat" => Some(Answer::Invalid(None)),
        "unsat" => Some(Answer::Valid),
        _ => is_verdict(response).then_some(Answer::Unknown),
    }
}

/// The values in a reply to `get-value`. Each pair ends with its value, however the solver spells the term before it.
pub fn value_texts(reply: &Syntax) -> Option<Vec<Sexp<'_>>> {
    let pairs = reply.first().filter(|pairs| pairs.is_list())?.items();
    pairs.into_iter().map(|pair| pair.items().pop()).collect()
}

/// The values in a reply to `get-value`, if there is one of each of these `widths`.
pub fn values(response: &str, widths: &[u32]) -> Option<Vec<Bv>> {
    let reply = Syntax::read(response);
    let texts = value_texts(&reply).filter(|texts| texts.len() == widths.len())?;
    texts.into_iter().zip(widths).map(|(text, &width)| literal(text, width)).collect()
}

/// The value of a bit-vector literal, if it fits `width`.
pub fn literal(text: Sexp<'_>, width: u32) -> Option<Bv> {
    let value = Value::literal(text)?.ok()?.unsigned();
    (value.bits() <= u64::from(width)).then(|| Bv::new(width, value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn responses_are_taken_only_when_whole() {
        let mut output = b"warning: sat (maybe\n(error \"a ) \\\" b\")\nunsa".to_vec();
        assert_eq!(take_response(&mut output).unwrap(), "warning: sat (maybe");
        assert_eq!(take_response(&mut output).unwrap(), "(error \"a ) \\\" b\")");
        assert_eq!(take_response(&mut output), None);
        output.extend(b"t\r\n");
        assert_eq!(take_response(&mut output).unwrap(), "unsat");
    }

    #[test]
    fn values_are_read_in_every_spelling() {
        let reply = "((x #b101)\n ((select a (_ bv1 32)) #x0f) (t0 (_ bv300 12)))";
        let sorts = [3, 8, 12];
        assert_eq!(
            values(reply, &sorts).unwrap(),
            [Bv::new(3, 5), Bv::new(8, 15), Bv::new(12, 300)]
        );
        assert_eq!(values(reply, &sorts[..2]), None);
        assert_eq!(values("((x #b101))", &[2]), None);
        assert_eq!(values("(error \"no model\")", &sorts[..1]), None);
    }
}
