//! The words of the theories that KQuery cannot state, and a guess at the sorts of those that kqfuzz only passes on.

use super::Sort;

const THEORIES: [(&str, &str); 7] = [
    (
        "integer arithmetic",
        "Int + - * < <= > >= div mod rem abs divisible iand int.pow2 bv2nat bv2int int2bv nat2bv int_to_bv ubv_to_int sbv_to_int",
    ),
    ("real arithmetic", "Real / ^ to_real to_int is_int exp sin cos tan sqrt pi"),
    (
        "floating point",
        "FloatingPoint Float16 Float32 Float64 Float128 RoundingMode fp to_fp to_fp_unsigned NaN +oo -oo +zero -zero RNE RNA RTP RTN RTZ \
         roundNearestTiesToEven roundNearestTiesToAway roundTowardPositive roundTowardNegative roundTowardZero",
    ),
    ("strings and sequences", "String RegLan RegEx Seq Unicode char"),
    (
        "quantifiers and functions as values",
        "forall exists lambda witness choice -> @ map as-array default array-ext",
    ),
    (
        "datatypes and collections",
        "match is update tuple Tuple UnitTuple List nil Set Bag Relation Table Nullable FiniteField union intersection setminus complement subset sep pto wand",
    ),
    ("Z3's division by zero", "bvudiv0 bvurem0 bvsdiv0 bvsrem0 bvsmod0"),
];

const PREDICATES: &str = "< <= > >= is_int divisible is fp.eq fp.lt fp.leq fp.gt fp.geq str.< str.<= \
    str.prefixof str.suffixof str.contains str.in_re str.is_digit";
const COUNTS: &str = "str.len str.indexof str.to_int str.to_code seq.len set.card";
const LIKE_THEIR_LAST_OPERAND: &str = "fp.abs fp.neg fp.add fp.sub fp.mul fp.div fp.fma \
    fp.sqrt fp.rem fp.roundToIntegral fp.min fp.max str.++";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|one| one == word)
}

/// The other theory that has this word.
pub(super) fn theory(word: &str) -> Option<&'static str> {
    let representative = match word.split_once('.') {
        _ if word.starts_with('"') => "String",
        Some(("fp", _)) => "fp",
        Some(("str" | "re" | "seq" | "char", _)) => "String",
        Some(("set" | "bag" | "rel" | "table" | "tuple" | "sep" | "nullable" | "ff", _)) => "Set",
        Some(("real" | "int", _)) => "Real",
        _ if let Some(sort) = literal_sort(word) => return theory(&sort.to_string()),
        _ if word.starts_with("#f") => "FiniteField",
        _ => word,
    };
    THEORIES.iter().find(|(_, words)| is_among(representative, words)).map(|(theory, _)| *theory)
}

/// A number is one of these if it is too long to evaluate.
fn literal_sort(word: &str) -> Option<Sort> {
    let digits = word.strip_prefix('-').unwrap_or(word);
    match digits.starts_with(|c: char| c.is_ascii_digit()) {
        true if digits.contains(['.', '/']) => Some(Sort::Real),
        true => Some(Sort::Int),
        false => word.starts_with('"').then(|| Sort::Foreign("String".into())),
    }
}

/// The sort of `word` on operands of these sorts, where that is plain. It spares the minimiser ill-sorted candidates.
pub(super) fn result_sort(word: &str, operands: &[Sort]) -> Sort {
    match operands.last() {
        None => literal_sort(word).unwrap_or(Sort::Unknown),
        Some(_) if is_among(word, PREDICATES) || word.starts_with("fp.is") => Sort::Bool,
        Some(last @ Sort::Foreign(_)) if is_among(word, LIKE_THEIR_LAST_OPERAND) => last.clone(),
        Some(_) if is_among(word, COUNTS) => Sort::Int,
        Some(_) => Sort::Unknown,
    }
}

/// Whether a logic has no theory but ours.
pub(super) fn is_our_logic(logic: &str) -> bool {
    is_among(logic, "QF_BV QF_ABV QF_UFBV QF_AUFBV QF_UF QF_AX QF_AUF")
}
