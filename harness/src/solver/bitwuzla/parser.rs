//! Bitwuzla's own reader of SMT-LIB.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::io::{self, Write};

use bitwuzla_sys::*;

use super::{c_string, set_option};
use crate::solver::linked::{RewriteRequest, SHRINKING};
use crate::solver::mode::Mode;

/// One term that is wider than a word keeps Bitwuzla from normalising those beside it.
const PREPROCESSED_TOGETHER: usize = 16;

// From `bitwuzla/c/parser.h`, which the bindings leave out.
unsafe extern "C" {
    fn bitwuzla_parser_new(
        manager: *mut BitwuzlaTermManager,
        options: *mut BitwuzlaOptions,
        language: *const c_char,
        base: u8,
        output: *const c_char,
    ) -> *mut c_void;
    fn bitwuzla_parser_parse(
        parser: *mut c_void,
        input: *const c_char,
        parses_only: bool,
        is_file: bool,
        error: *mut *const c_char,
    );
    fn bitwuzla_parser_parse_term(
        parser: *mut c_void,
        input: *const c_char,
        error: *mut *const c_char,
    ) -> BitwuzlaTerm;
    fn bitwuzla_parser_get_bitwuzla(parser: *mut c_void) -> *mut Bitwuzla;
    fn bitwuzla_parser_delete(parser: *mut c_void);
}

// The parser shares its buffer.
unsafe extern "C" {
    safe fn getchar() -> c_int;
}

/// The parser forgets scopes and later options between two texts, so it reads standard input itself, up to each `exit`.
pub fn interpret() -> io::Result<bool> {
    loop {
        let parser = Parser::new(&Mode::default());
        if let Err(error) = parser.read(c"<stdin>", true) {
            writeln!(io::stderr(), "[error] {error}")?;
            std::mem::forget(parser);
            return Ok(false);
        }
        if getchar() < 0 {
            return Ok(true);
        }
    }
}

pub fn simplify(request: &RewriteRequest) -> Result<Vec<String>, String> {
    let parser = Parser::new(&request.mode);
    parser.read(&c_string(request.declarations.clone()), false)?;
    let terms = request.terms.iter().map(|text| parser.term(&c_string(text.into())));
    let terms = terms.collect::<Result<Vec<_>, _>>()?;
    // SAFETY: the terms are the parser's. The text of one stays valid until that of the next is made.
    unsafe {
        let results = if request.are_preprocessed {
            parser.preprocessed(&terms)?
        } else {
            let solver = bitwuzla_parser_get_bitwuzla(parser.parser);
            Vec::from_iter(terms.into_iter().map(|term| bitwuzla_simplify_term(solver, term)))
        };
        let text = |term| CStr::from_ptr(bitwuzla_term_to_string(term)).to_string_lossy().into();
        Ok(results.into_iter().map(text).collect())
    }
}

/// All three live as long as this does.
struct Parser {
    manager: *mut BitwuzlaTermManager,
    options: *mut BitwuzlaOptions,
    parser: *mut c_void,
}

impl Parser {
    fn new(mode: &Mode) -> Self {
        // SAFETY: the type's invariant, here and below.
        unsafe {
            let (manager, options) = (bitwuzla_term_manager_new(), bitwuzla_options_new());
            mode.settings().for_each(|(name, value)| set_option(options, name, value));
            let parser =
                bitwuzla_parser_new(manager, options, c"smt2".as_ptr(), 2, c"<stdout>".as_ptr());
            Self { manager, options, parser }
        }
    }

    fn read(&self, input: &CStr, is_file: bool) -> Result<(), String> {
        checked(|error| unsafe {
            bitwuzla_parser_parse(self.parser, input.as_ptr(), false, is_file, error)
        })
    }

    fn term(&self, text: &CStr) -> Result<BitwuzlaTerm, String> {
        checked(|error| unsafe { bitwuzla_parser_parse_term(self.parser, text.as_ptr(), error) })
    }

    /// What the passes before a first check make of `terms`. Each is asserted under a predicate of its own, which says nothing of it.
    /// A predicate's operand has no part in the circuit, so the shrinking assertion alone decides what is kept.
    ///
    /// # Safety
    /// `terms` are this parser's.
    unsafe fn preprocessed(&self, terms: &[BitwuzlaTerm]) -> Result<Vec<BitwuzlaTerm>, String> {
        let [declarations, shrinking] = SHRINKING.map(|text| c_string(text.into()));
        self.read(&declarations, false)?;
        let (shrinking, manager, mut results) = (self.term(&shrinking)?, self.manager, Vec::new());
        // SAFETY: the caller's promise. An assertion keeps its position, and a predicate its one operand.
        unsafe {
            // It would take most of the time, and never looks under a predicate.
            set_option(self.options, "pp-skeleton-preproc", "false");
            for group in terms.chunks(PREPROCESSED_TOGETHER) {
                let (solver, truth) =
                    (bitwuzla_new(manager, self.options), bitwuzla_mk_bool_sort(manager));
                for &term in group {
                    let sort =
                        bitwuzla_mk_fun_sort(manager, 1, &mut bitwuzla_term_get_sort(term), truth);
                    let predicate = bitwuzla_mk_const(manager, sort, std::ptr::null());
                    bitwuzla_assert(
                        solver,
                        bitwuzla_mk_term2(manager, BITWUZLA_KIND_APPLY, predicate, term),
                    );
                }
                bitwuzla_assert(solver, shrinking);
                bitwuzla_simplify(solver);
                let calls = bitwuzla_get_assertions(solver, &mut 0);
                let operand =
                    |position| *bitwuzla_term_get_children(*calls.add(position), &mut 0).add(1);
                results.extend((0..group.len()).map(operand));
                bitwuzla_delete(solver);
            }
        }
        Ok(results)
    }
}

/// The result of a call to the parser, or the error that it has left.
fn checked<T>(call: impl FnOnce(&mut *const c_char) -> T) -> Result<T, String> {
    let mut error = std::ptr::null();
    let result = call(&mut error);
    if error.is_null() {
        return Ok(result);
    }
    // SAFETY: it is a C string of the parser's.
    Err(unsafe { CStr::from_ptr(error) }.to_string_lossy().into_owned())
}

impl Drop for Parser {
    fn drop(&mut self) {
        unsafe {
            bitwuzla_parser_delete(self.parser);
            bitwuzla_options_delete(self.options);
            bitwuzla_term_manager_delete(self.manager);
        }
    }
}
