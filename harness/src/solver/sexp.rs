//! Reads what SMT-LIB solvers print.

use kquery::Bv;
use kquery::smt::Sort;
use num_bigint::BigUint;

/// Removes the first whole response from `output`: an S-expression, or else one line.
pub fn take_response(output: &mut Vec<u8>) -> Option<String> {
    let start = output.iter().position(|byte| !byte.is_ascii_whitespace())?;
    let length = match output[start] {
        b'(' => expression_length(&output[start..])?,
        _ => output[start..].iter().position(|&byte| byte == b'\n')?,
    };
    let response = String::from_utf8_lossy(&output[start..start + length]).trim_end().to_owned();
    output.drain(..start + length);
    Some(response)
}

fn expression_length(text: &[u8]) -> Option<usize> {
    let (mut depth, mut quote) = (0usize, None);
    let mut bytes = text.iter().enumerate();
    while let Some((position, &byte)) = bytes.next() {
        match (quote, byte) {
            // Not the standard's escape, but older versions of Z3 print it.
            (Some(b'"'), b'\\') => drop(bytes.next()),
            (Some(open), _) if byte == open => quote = None,
            (None, b'"' | b'|') => quote = Some(byte),
            (None, b'(') => depth += 1,
            (None, b')') if depth == 1 => return Some(position + 1),
            (None, b')') => depth -= 1,
            _ => {}
        }
    }
    None
}

/// The values in a reply to `get-value`, if there is one of each of `sorts`.
pub fn values(response: &str, sorts: &[Sort]) -> Option<Vec<Bv>> {
    let spaced = response.replace('(', " ( ").replace(')', " ) ");
    let tokens: Vec<&str> = spaced.split_whitespace().collect();
    let (mut depth, mut values) = (0usize, Vec::new());
    for (position, &token) in tokens.iter().enumerate() {
        match token {
            "(" => depth += 1,
            ")" => {
                // Each pair ends with its value, however the solver spells the term before it.
                if depth == 2 {
                    values.push(literal(&tokens[..position], *sorts.get(values.len())?)?);
                }
                depth = depth.checked_sub(1)?;
            }
            _ => {}
        }
    }
    (values.len() == sorts.len()).then_some(values)
}

/// The bit-vector literal that `tokens` end with, if it fits `sort`.
pub fn literal(tokens: &[&str], sort: Sort) -> Option<Bv> {
    let (digits, radix) = match tokens {
        [.., "(", "_", value, _, ")"] => (value.strip_prefix("bv")?, 10),
        [.., value] if let Some(digits) = value.strip_prefix("#x") => (digits, 16),
        [.., value] => (value.strip_prefix("#b")?, 2),
        [] => return None,
    };
    let value = BigUint::parse_bytes(digits.as_bytes(), radix)?;
    match sort {
        Sort::BitVec(width) if value.bits() <= u64::from(width) => Some(Bv::new(width, value)),
        _ => None,
    }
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
        let sorts = [3, 8, 12].map(Sort::BitVec);
        assert_eq!(
            values(reply, &sorts).unwrap(),
            [Bv::new(3, 5), Bv::new(8, 15), Bv::new(12, 300)]
        );
        assert_eq!(values(reply, &sorts[..2]), None);
        assert_eq!(values("((x #b101))", &[Sort::BitVec(2)]), None);
        assert_eq!(values("(error \"no model\")", &sorts[..1]), None);
    }
}
