//! Bitwuzla, through `bitwuzla-sys`.
#![allow(unsafe_code)]

mod parser;

use std::ffi::{CStr, CString};
use std::io;

use bitwuzla_sys::*;
use kquery::Bv;
use kquery::smt::{Function, Node, Script, Sort};
use num_bigint::BigUint;

use super::linked::{Instance, Linked, Reply};
use super::mode::Mode;
use super::options::Knob;
use super::rewriter::Terms;

pub struct Bitwuzla;

impl Linked for Bitwuzla {
    fn name(&self) -> &'static str {
        "bitwuzla"
    }

    fn version(&self) -> Result<String, String> {
        // SAFETY: both calls return C strings that stay valid until the next such call.
        let (version, last_kind) = unsafe {
            let version = CStr::from_ptr(bitwuzla_version()).to_string_lossy().into_owned();
            (version, CStr::from_ptr(bitwuzla_kind_to_string(BITWUZLA_KIND_BV_ZERO_EXTEND)))
        };
        // Were a kind inserted before the last that we use, we would build wrong terms and blame Bitwuzla.
        if !last_kind.to_bytes().ends_with(b"BV_ZERO_EXTEND") {
            return Err(format!(
                "Bitwuzla {version} numbers its operators differently from bitwuzla-sys"
            ));
        }
        Ok(version)
    }

    fn open(&self, _logic: &str, mode: &Mode) -> Box<dyn Instance> {
        // SAFETY: the options are live until they are deleted, and the solver has copied them by then.
        unsafe {
            let (manager, options) = (bitwuzla_term_manager_new(), bitwuzla_options_new());
            bitwuzla_set_option(options, BITWUZLA_OPT_PRODUCE_MODELS, 1);
            mode.settings().for_each(|(name, value)| set_option(options, name, value));
            let solver = bitwuzla_new(manager, options);
            bitwuzla_options_delete(options);
            Box::new(BitwuzlaInstance { manager, solver, terms: Vec::new() })
        }
    }

    fn options(&self) -> Vec<Knob> {
        // SAFETY: the options are live until the end, and what is said of them are C strings of theirs.
        unsafe {
            let (options, text) = (bitwuzla_options_new(), |text| {
                CStr::from_ptr(text).to_string_lossy().into_owned()
            });
            let knob = |option| {
                let BitwuzlaOptionInfo { lng, is_numeric, is_mode, numeric, mode, .. } =
                    option_info(options, option);
                let modes = (0..mode.num_modes).map(|position| text(*mode.modes.add(position)));
                match (is_numeric, is_mode) {
                    (true, _) if numeric.max == 1 => {
                        Some(Knob::switch(&text(lng), numeric.dflt == 1))
                    }
                    (true, _) => Some(Knob::number(&text(lng), numeric.dflt))
                        .map(|knob| knob.within(numeric.min..=numeric.max)),
                    (_, true) => Some(Knob::choice(&text(lng), &text(mode.dflt), modes)),
                    _ => None,
                }
            };
            let knobs = (0..BITWUZLA_OPT_NUM_OPTS).filter_map(knob).collect();
            bitwuzla_options_delete(options);
            knobs
        }
    }

    fn interpret(&self) -> io::Result<bool> {
        parser::interpret()
    }

    fn simplify(&self, request: &Terms) -> Result<Vec<String>, String> {
        parser::simplify(request)
    }
}

/// `solver` and `terms` belong to `manager`, and all live as long as this does.
/// On ill-sorted input Bitwuzla aborts; it does not misbehave.
struct BitwuzlaInstance {
    manager: *mut BitwuzlaTermManager,
    solver: *mut bitwuzla_sys::Bitwuzla,
    terms: Vec<BitwuzlaTerm>,
}

impl Instance for BitwuzlaInstance {
    fn define(&mut self, script: &Script) {
        self.terms.clear();
        for (node, sort) in &script.terms {
            // SAFETY: the type's invariant, here and below.
            self.terms.push(unsafe { term(self.manager, node, *sort, &self.terms) });
        }
    }

    fn assert(&mut self, term: usize, truth: bool) {
        let term = self.terms[term];
        unsafe {
            let negated = || bitwuzla_mk_term1(self.manager, BITWUZLA_KIND_NOT, term);
            bitwuzla_assert(self.solver, if truth { term } else { negated() });
        }
    }

    fn push(&mut self) {
        unsafe { bitwuzla_push(self.solver, 1) }
    }

    fn pop(&mut self) {
        unsafe { bitwuzla_pop(self.solver, 1) }
    }

    fn check(&mut self, script: &Script, probes: &[usize]) -> Reply {
        let value = |&probe: &usize| {
            // Binary, because the hexadecimal form drops leading zeros.
            let digits = unsafe {
                let value = bitwuzla_get_value(self.solver, self.terms[probe]);
                CStr::from_ptr(bitwuzla_term_value_get_str_fmt(value, 2))
            };
            let Sort::BitVec(width) = script.terms[probe].1 else { return None };
            Some(Bv::new(width, BigUint::parse_bytes(digits.to_bytes(), 2)?))
        };
        match unsafe { bitwuzla_check_sat(self.solver) } {
            BITWUZLA_SAT => Reply::Sat(probes.iter().map(value).collect()),
            BITWUZLA_UNSAT => Reply::Unsat,
            _ => Reply::Unknown,
        }
    }
}

impl Drop for BitwuzlaInstance {
    fn drop(&mut self) {
        unsafe {
            bitwuzla_delete(self.solver);
            bitwuzla_term_manager_delete(self.manager);
        }
    }
}

/// Sets an option as the command line would, by name: their numbers differ between versions.
///
/// # Safety
/// `options` is live.
unsafe fn set_option(options: *mut BitwuzlaOptions, name: &str, value: &str) {
    // SAFETY: the caller's promise. The names of options are static.
    unsafe {
        let is_named = |&option: &BitwuzlaOption| {
            CStr::from_ptr(option_info(options, option).lng).to_bytes() == name.as_bytes()
        };
        let option = (0..BITWUZLA_OPT_NUM_OPTS).find(is_named).expect("Bitwuzla has the option");
        match value.parse().or(value.parse::<bool>().map(u64::from)) {
            Ok(number) => bitwuzla_set_option(options, option, number),
            Err(_) => {
                let mode = c_string(value.trim_matches('"').into());
                bitwuzla_set_option_mode(options, option, mode.as_ptr());
            }
        }
    }
}

/// # Safety
/// `options` is live.
unsafe fn option_info(options: *mut BitwuzlaOptions, option: BitwuzlaOption) -> BitwuzlaOptionInfo {
    // SAFETY: the caller's promise. The information is plain data.
    unsafe {
        let mut info = std::mem::zeroed();
        bitwuzla_get_option_info(options, option, &mut info);
        info
    }
}

fn c_string(text: String) -> CString {
    CString::new(text).expect("names and digits hold no NUL")
}

/// # Safety
/// `manager` is live, and `earlier` are its terms.
unsafe fn term(
    manager: *mut BitwuzlaTermManager,
    node: &Node,
    sort: Sort,
    earlier: &[BitwuzlaTerm],
) -> BitwuzlaTerm {
    // SAFETY: the caller's promise. Bitwuzla copies the strings and arrays that it is given.
    unsafe {
        let bits = |width: u32| bitwuzla_mk_bv_sort(manager, width.into());
        let sort = || match sort {
            Sort::Bool => bitwuzla_mk_bool_sort(manager),
            Sort::BitVec(width) => bits(width),
            Sort::Array(domain, range) => {
                bitwuzla_mk_array_sort(manager, bits(domain), bits(range))
            }
        };
        match node {
            Node::Bool(true) => bitwuzla_mk_true(manager),
            Node::Bool(false) => bitwuzla_mk_false(manager),
            Node::Bits(value) => {
                bitwuzla_mk_bv_value(manager, sort(), c_string(format!("{value:b}")).as_ptr(), 2)
            }
            Node::Symbol(name) => {
                bitwuzla_mk_const(manager, sort(), c_string(name.clone()).as_ptr())
            }
            Node::App(function, indices, args) => {
                let mut args: Vec<BitwuzlaTerm> = args.iter().map(|&arg| earlier[arg]).collect();
                let indices: Vec<u64> = indices.iter().map(|&index| index.into()).collect();
                let (arg_count, index_count) = (args.len() as u32, indices.len() as u32);
                bitwuzla_mk_term_indexed(
                    manager,
                    kind(*function),
                    arg_count,
                    args.as_mut_ptr(),
                    index_count,
                    indices.as_ptr(),
                )
            }
        }
    }
}

fn kind(function: Function) -> BitwuzlaKind {
    match function {
        Function::Not => BITWUZLA_KIND_NOT,
        Function::And => BITWUZLA_KIND_AND,
        Function::Or => BITWUZLA_KIND_OR,
        Function::Xor => BITWUZLA_KIND_XOR,
        Function::Equal => BITWUZLA_KIND_EQUAL,
        Function::Distinct => BITWUZLA_KIND_DISTINCT,
        Function::Ite => BITWUZLA_KIND_ITE,
        Function::Select => BITWUZLA_KIND_ARRAY_SELECT,
        Function::Store => BITWUZLA_KIND_ARRAY_STORE,
        Function::Concat => BITWUZLA_KIND_BV_CONCAT,
        Function::Extract => BITWUZLA_KIND_BV_EXTRACT,
        Function::ZeroExtend => BITWUZLA_KIND_BV_ZERO_EXTEND,
        Function::SignExtend => BITWUZLA_KIND_BV_SIGN_EXTEND,
        Function::BvLshr => BITWUZLA_KIND_BV_SHR,
        Function::BvAshr => BITWUZLA_KIND_BV_ASHR,
        Function::BvShl => BITWUZLA_KIND_BV_SHL,
        Function::BvNot => BITWUZLA_KIND_BV_NOT,
        Function::BvNeg => BITWUZLA_KIND_BV_NEG,
        Function::BvAnd => BITWUZLA_KIND_BV_AND,
        Function::BvOr => BITWUZLA_KIND_BV_OR,
        Function::BvXor => BITWUZLA_KIND_BV_XOR,
        Function::BvAdd => BITWUZLA_KIND_BV_ADD,
        Function::BvSub => BITWUZLA_KIND_BV_SUB,
        Function::BvMul => BITWUZLA_KIND_BV_MUL,
        Function::BvUdiv => BITWUZLA_KIND_BV_UDIV,
        Function::BvUrem => BITWUZLA_KIND_BV_UREM,
        Function::BvSdiv => BITWUZLA_KIND_BV_SDIV,
        Function::BvSrem => BITWUZLA_KIND_BV_SREM,
        Function::BvUlt => BITWUZLA_KIND_BV_ULT,
        Function::BvUle => BITWUZLA_KIND_BV_ULE,
        Function::BvUgt => BITWUZLA_KIND_BV_UGT,
        Function::BvUge => BITWUZLA_KIND_BV_UGE,
        Function::BvSlt => BITWUZLA_KIND_BV_SLT,
        Function::BvSle => BITWUZLA_KIND_BV_SLE,
        Function::BvSgt => BITWUZLA_KIND_BV_SGT,
        Function::BvSge => BITWUZLA_KIND_BV_SGE,
    }
}
