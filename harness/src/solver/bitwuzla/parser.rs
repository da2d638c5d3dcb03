//! Bitwuzla's own reader of SMT-LIB.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::io::{self, Write};

use bitwuzla_sys::*;

use super::{c_string, set_option};
use crate::solver::mode::Mode;
use crate::solver::rewriter::Terms;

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

pub fn simplify(Terms { mode, declarations, terms }: &Terms) -> Result<Vec<String>, String> {
    let parser = Parser::new(mode);
    parser.read(&c_string(declarations.into()), false)?;
    terms.iter().map(|term| parser.simplify(term)).collect()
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

    fn simplify(&self, text: &str) -> Result<String, String> {
        let text = c_string(text.into());
        unsafe {
            let term =
                checked(|error| bitwuzla_parser_parse_term(self.parser, text.as_ptr(), error))?;
            let result = bitwuzla_simplify_term(bitwuzla_parser_get_bitwuzla(self.parser), term);
            Ok(CStr::from_ptr(bitwuzla_term_to_string(result)).to_string_lossy().into_owned())
        }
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
