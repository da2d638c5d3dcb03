//! Z3's rewriter alone. Its own printer takes six times as long as the rewriting, so the results are printed here.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char};

use kquery::script::spelt;
use rustc_hash::FxHashMap;
use z3_sys::*;

use crate::solver::linked::RewriteRequest;

/// A longer term gets a name, so that sharing cannot make the text vast.
const LONGEST_UNNAMED: usize = 120;

pub fn simplify(
    RewriteRequest { mode, declarations, terms, .. }: &RewriteRequest,
) -> Result<Vec<String>, String> {
    z3::reset_all_global_params();
    mode.settings().for_each(|(name, value)| z3::set_global_param(name, value));
    // Only an assertion can be read, and it is left as it is written.
    let holders = terms.iter().flat_map(|term| ["(assert (let ((t ", term, ")) (= t t)))"]);
    let text = CString::new(String::from_iter([declarations.as_str()].into_iter().chain(holders)));
    let (text, owner) = (text.map_err(|error| error.to_string())?, z3::Context::thread_local());
    let context = owner.get_z3_context();
    // SAFETY: the context is live. We hold the vector and each result while they are read, and they hold their parts.
    unsafe {
        let error = || owned(Z3_get_error_msg(context, Z3_get_error_code(context)));
        let (names, sorts, functions) = Default::default();
        let holders =
            Z3_parse_smtlib2_string(context, text.as_ptr(), 0, names, sorts, 0, names, functions)
                .filter(|_| Z3_get_error_code(context) == ErrorCode::Ok)
                .ok_or_else(error)?;
        Z3_ast_vector_inc_ref(context, holders);
        let simplified = |position: u32| {
            let holder = Z3_to_app(context, Z3_ast_vector_get(context, holders, position)?)?;
            let result = Z3_simplify(context, Z3_get_app_arg(context, holder, 0)?)?;
            Z3_inc_ref(context, result);
            let mut printer = Printer { context, texts: FxHashMap::default(), lets: Vec::new() };
            let body = printer.text(result);
            Z3_dec_ref(context, result);
            Some(printer.lets.concat() + &body + &")".repeat(printer.lets.len()))
        };
        let results =
            (0..terms.len() as u32).map(simplified).collect::<Option<_>>().ok_or_else(error);
        Z3_ast_vector_dec_ref(context, holders);
        results
    }
}

/// The terms that it is given must be live terms of `context`.
struct Printer {
    context: Z3_context,
    texts: FxHashMap<Z3_ast, String>,
    lets: Vec<String>,
}

impl Printer {
    unsafe fn text(&mut self, term: Z3_ast) -> String {
        if let Some(text) = self.texts.get(&term) {
            return text.clone();
        }
        // SAFETY: the type's invariant, here and below.
        let mut text = unsafe {
            self.plain(term).unwrap_or_else(|| owned(Z3_ast_to_string(self.context, term)))
        };
        if text.len() > LONGEST_UNNAMED {
            let name = format!("z!{}", self.lets.len());
            self.lets.push(format!("(let (({name} {text})) "));
            text = name;
        }
        self.texts.insert(term, text.clone());
        text
    }

    /// `None` unless it is a number, or a function with only numerals for indices.
    unsafe fn plain(&mut self, term: Z3_ast) -> Option<String> {
        let context = self.context;
        unsafe {
            let application = Z3_is_app(context, term).then(|| Z3_to_app(context, term))??;
            let function = Z3_get_app_decl(context, application)?;
            if Z3_get_decl_kind(context, function) == DeclKind::Bnum {
                let width = Z3_get_bv_sort_size(context, Z3_get_sort(context, term)?);
                return Some(format!(
                    "(_ bv{} {width})",
                    owned(Z3_get_numeral_string(context, term))
                ));
            }
            let mut text =
                spelt(&owned(Z3_get_symbol_string(context, Z3_get_decl_name(context, function)?)));
            let index = |position: u32| {
                (Z3_get_decl_parameter_kind(context, function, position) == ParameterKind::Int)
                    .then(|| format!(" {}", Z3_get_decl_int_parameter(context, function, position)))
            };
            if let count @ 1.. = Z3_get_decl_num_parameters(context, function) {
                text = format!("(_ {text}{})", (0..count).map(index).collect::<Option<String>>()?);
            }
            let count = Z3_get_app_num_args(context, application);
            for position in 0..count {
                text.push(' ');
                text += &self.text(Z3_get_app_arg(context, application, position)?);
            }
            Some(if count == 0 { text } else { ["(", &text, ")"].concat() })
        }
    }
}

/// # Safety
/// `text` is a C string.
unsafe fn owned(text: *const c_char) -> String {
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
}
