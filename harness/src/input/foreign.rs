//! Formats that users may bring and kqfuzz does not read, so that an error can name them.

/// A format is told by so many bytes at the start of a file.
pub const TELLING_BYTES: usize = 1 << 12;

/// By the offset of its mark.
const BINARY: &[(usize, &[u8], &str)] = &[
    (0, b"\xfd7zXZ", "compressed with xz"),
    (0, b"BZh", "compressed with bzip2"),
    (0, b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (0, b"PK\x03\x04", "a zip archive"),
    (0, b"KTEST", "a test case of KLEE"),
    (0, b"BC\xc0\xde", "LLVM bitcode"),
    (0, b"\x7fELF", "a program"),
    (0, b"SQLite format", "an SQLite database"),
    (0, b"aig ", "an AIGER circuit"),
    (257, b"ustar", "a tar archive"),
];

const BY_START: &[(&str, &str)] = &[
    ("; ModuleID", "LLVM assembly"),
    ("aag ", "an AIGER circuit"),
    ("{\\rtf", "rich text"),
    ("{", "JSON"),
    ("<", "XML or HTML"),
];

const BY_PHRASE: &[(&str, &str)] = &[
    ("(benchmark", "SMT-LIB 1"),
    ("p cnf ", "DIMACS CNF"),
    (" sort bitvec ", "BTOR2"),
    ("BITVECTOR(", "in the CVC language"),
    ("QUERY(", "in the CVC language"),
];

/// For the start of a file, before it is decoded: what it is, and what would do.
pub fn refusal_of_binary(start: &[u8]) -> Option<String> {
    // Text can have "ustar" anywhere, but not after a NUL.
    let has = |offset: usize, mark: &[u8]| {
        start.get(offset..).is_some_and(|rest| rest.starts_with(mark))
            && (offset == 0 || start[offset - 1] == 0)
    };
    BINARY.iter().find(|(offset, mark, _)| has(*offset, mark)).map(|(.., format)| refusing(format))
}

/// The same for a text that could not be read.
pub fn refusal(text: &str) -> Option<String> {
    let start = text[..text.floor_char_boundary(TELLING_BYTES)].trim_start();
    let by_start = BY_START.iter().find(|(mark, _)| start.starts_with(mark));
    let (_, format) =
        by_start.or_else(|| BY_PHRASE.iter().find(|(phrase, _)| start.contains(phrase)))?;
    Some(refusing(format))
}

fn refusing(format: &str) -> String {
    format!("it is {format}; kqfuzz reads KQuery, SMT-LIB 2, Ticc and B3, plain or gzipped")
}
