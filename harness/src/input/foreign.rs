//! Formats that users may bring and kqfuzz does not read, so that an error can name them.

const BY_START: &[(&[u8], &str)] = &[
    (b"\xfd7zXZ", "compressed with xz"),
    (b"BZh", "compressed with bzip2"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"PK\x03\x04", "a zip archive"),
    (b"KTEST", "a test case of KLEE"),
    (b"BC\xc0\xde", "LLVM bitcode"),
    (b"; ModuleID", "LLVM assembly"),
    (b"\x7fELF", "a program"),
    (b"SQLite format", "an SQLite database"),
    (b"aag ", "an AIGER circuit"),
    (b"aig ", "an AIGER circuit"),
    (b"{\\rtf", "rich text"),
    (b"{", "JSON"),
    (b"<", "XML or HTML"),
];

const BY_PHRASE: &[(&[u8], &str)] = &[
    (b"\0ustar", "a tar archive"),
    (b"(benchmark", "SMT-LIB 1"),
    (b"p cnf ", "DIMACS CNF"),
    (b" sort bitvec ", "BTOR2"),
    (b"BITVECTOR(", "in the CVC language"),
    (b"QUERY(", "in the CVC language"),
];

/// For the start of a file that could not be read: what it is, and what would do.
pub fn refusal(start: &[u8]) -> Option<String> {
    let start = start[..start.len().min(1 << 12)].trim_ascii_start();
    let holds = |phrase: &[u8]| start.windows(phrase.len()).any(|window| window == phrase);
    let by_start = BY_START.iter().find(|(mark, _)| start.starts_with(mark));
    let (_, format) = by_start.or_else(|| BY_PHRASE.iter().find(|(phrase, _)| holds(phrase)))?;
    Some(format!("it is {format}; kqfuzz reads KQuery, SMT-LIB 2, Ticc and B3, plain or gzipped"))
}
