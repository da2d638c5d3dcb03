//! Bitwuzla, through `bitwuzla-sys`.
#![allow(unsafe_code)]

mod parser;

use std::ffi::{CStr, CString};
use std::io;

use bitwuzla_sys::*;
use kquery::Bv;
use kquery::script::{Head, Operator, Problem, Sort, Term, TermId, Value};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::linked::{Instance, Linked, Reply, RewriteRequest};
use super::mode::Mode;
use super::options::Knob;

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
            Box::new(BitwuzlaInstance { manager, solver, terms: FxHashMap::default() })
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

    fn simplify(&self, request: &RewriteRequest) -> Result<Vec<String>, String> {
        parser::simplify(request)
    }
}

/// `solver` and `terms` belong to `manager`, and all live as long as this does.
/// On ill-sorted input Bitwuzla aborts; it does not misbehave.
struct BitwuzlaInstance {
    manager: *mut BitwuzlaTermManager,
    solver: *mut bitwuzla_sys::Bitwuzla,
    terms: FxHashMap<TermId, BitwuzlaTerm>,
}

impl Instance for BitwuzlaInstance {
    fn define(&mut self, problem: &Problem) {
        self.terms.clear();
        for id in problem.used() {
            // SAFETY: the type's invariant, here and below.
            self.terms.insert(id, unsafe { term(self.manager, &problem.terms[id], &self.terms) });
        }
    }

    fn assert(&mut self, term: TermId, truth: bool) {
        let term = self.terms[&term];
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

    fn check(&mut self, problem: &Problem, probes: &[TermId]) -> Reply {
        let value = |&probe: &TermId| {
            // Binary, because the hexadecimal form drops leading zeros.
            let digits = unsafe {
                let value = bitwuzla_get_value(self.solver, self.terms[&probe]);
                CStr::from_ptr(bitwuzla_term_value_get_str_fmt(value, 2))
            };
            let width = problem.terms[probe].sort.width()?;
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
    Term { head, args, sort, .. }: &Term,
    earlier: &FxHashMap<TermId, BitwuzlaTerm>,
) -> BitwuzlaTerm {
    // SAFETY: the caller's promise. Bitwuzla copies the strings and arrays that it is given.
    unsafe {
        let bits = |sort: &Sort| bitwuzla_mk_bv_sort(manager, sort.width().unwrap_or(1).into());
        match head {
            Head::Literal(value) => match &**value {
                Value::Bits(value) => bitwuzla_mk_bv_value(
                    manager,
                    bits(sort),
                    c_string(format!("{value:b}")).as_ptr(),
                    2,
                ),
                Value::Bool(true) => bitwuzla_mk_true(manager),
                _ => bitwuzla_mk_false(manager),
            },
            Head::Symbol(symbol) => {
                let sort = match sort {
                    Sort::Array(parts) => {
                        bitwuzla_mk_array_sort(manager, bits(&parts[0]), bits(&parts[1]))
                    }
                    _ => bits(sort),
                };
                bitwuzla_mk_const(manager, sort, c_string(symbol.name.to_string()).as_ptr())
            }
            Head::ConstantArray
            | Head::Parameter(_)
            | Head::Foreign(_)
            | Head::Binder(_)
            | Head::Builtin(_) => {
                unreachable!("no query has it")
            }
            Head::Operator(operator, indices) => {
                let mut args: Vec<BitwuzlaTerm> = args.iter().map(|arg| earlier[arg]).collect();
                let indices: Vec<u64> = indices.iter().map(|&index| index.into()).collect();
                let (arg_count, index_count) = (args.len() as u32, indices.len() as u32);
                bitwuzla_mk_term_indexed(
                    manager,
                    kind(*operator),
                    arg_count,
                    args.as_mut_ptr(),
                    index_count,
                    indices.as_ptr(),
                )
            }
        }
    }
}

fn kind(operator: Operator) -> BitwuzlaKind {
    match operator {
        Operator::Not => BITWUZLA_KIND_NOT,
        Operator::And => BITWUZLA_KIND_AND,
        Operator::Or => BITWUZLA_KIND_OR,
        Operator::Xor => BITWUZLA_KIND_XOR,
        Operator::Equal => BITWUZLA_KIND_EQUAL,
        Operator::Distinct => BITWUZLA_KIND_DISTINCT,
        Operator::Ite => BITWUZLA_KIND_ITE,
        Operator::Select => BITWUZLA_KIND_ARRAY_SELECT,
        Operator::Store => BITWUZLA_KIND_ARRAY_STORE,
        Operator::Concat => BITWUZLA_KIND_BV_CONCAT,
        Operator::Extract => BITWUZLA_KIND_BV_EXTRACT,
        Operator::ZeroExtend => BITWUZLA_KIND_BV_ZERO_EXTEND,
        Operator::SignExtend => BITWUZLA_KIND_BV_SIGN_EXTEND,
        Operator::Lshr => BITWUZLA_KIND_BV_SHR,
        Operator::Ashr => BITWUZLA_KIND_BV_ASHR,
        Operator::Shl => BITWUZLA_KIND_BV_SHL,
        Operator::BvNot => BITWUZLA_KIND_BV_NOT,
        Operator::Neg => BITWUZLA_KIND_BV_NEG,
        Operator::BvAnd => BITWUZLA_KIND_BV_AND,
        Operator::BvOr => BITWUZLA_KIND_BV_OR,
        Operator::BvXor => BITWUZLA_KIND_BV_XOR,
        Operator::Add => BITWUZLA_KIND_BV_ADD,
        Operator::Sub => BITWUZLA_KIND_BV_SUB,
        Operator::Mul => BITWUZLA_KIND_BV_MUL,
        Operator::Udiv => BITWUZLA_KIND_BV_UDIV,
        Operator::Urem => BITWUZLA_KIND_BV_UREM,
        Operator::Sdiv => BITWUZLA_KIND_BV_SDIV,
        Operator::Srem => BITWUZLA_KIND_BV_SREM,
        Operator::Ult => BITWUZLA_KIND_BV_ULT,
        Operator::Ule => BITWUZLA_KIND_BV_ULE,
        Operator::Ugt => BITWUZLA_KIND_BV_UGT,
        Operator::Uge => BITWUZLA_KIND_BV_UGE,
        Operator::Slt => BITWUZLA_KIND_BV_SLT,
        Operator::Sle => BITWUZLA_KIND_BV_SLE,
        Operator::Sgt => BITWUZLA_KIND_BV_SGT,
        Operator::Sge => BITWUZLA_KIND_BV_SGE,
        _ => unreachable!("no query has it"),
    }
}
