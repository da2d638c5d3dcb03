//! The words of other theories, which are refused by name.

use crate::diagnostic::quoted;

const THEORIES: [(&str, &str); 6] = [
    (
        "integer arithmetic",
        "Int + - * < <= > >= div mod abs bv2nat bv2int int2bv nat2bv int_to_bv ubv_to_int sbv_to_int",
    ),
    ("real arithmetic", "Real / to_real to_int is_int"),
    (
        "floating point",
        "FloatingPoint Float16 Float32 Float64 Float128 RoundingMode fp to_fp to_fp_unsigned NaN +oo -oo +zero -zero RNE RNA RTP RTN RTZ",
    ),
    ("strings and sequences", "String RegLan Seq"),
    ("quantifiers", "forall exists lambda"),
    ("datatypes and declared sorts", "declare-sort declare-datatype declare-datatypes match"),
];

pub fn refusal(word: &str) -> Option<String> {
    let representative = match word.split_once('.') {
        Some(("fp", _)) => "fp",
        Some(("str" | "re" | "seq", _)) => "String",
        _ if word.starts_with('"') => "String",
        _ if word.starts_with(|c: char| c.is_ascii_digit()) => {
            if word.contains('.') {
                "Real"
            } else {
                "Int"
            }
        }
        _ => word,
    };
    let (theory, _) =
        THEORIES.iter().find(|(_, words)| words.split(' ').any(|one| one == representative))?;
    Some(refused(&quoted(word), theory))
}

pub fn refused(what: &str, theory: &str) -> String {
    format!("{what} belongs to {theory}; only bit-vectors and arrays of them are read")
}
