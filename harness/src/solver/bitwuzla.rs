//! Bitwuzla, through `bitwuzla-sys`.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString};

use bitwuzla_sys::*;
use kquery::smt::{Function, Node, Script, Sort};

use super::worker::Linked;
use super::{Reply, sexp};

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

    fn check(&self, script: &Script) -> Reply {
        // SAFETY: sorts and terms belong to `manager`, and none is used after it is deleted.
        // On ill-sorted input Bitwuzla aborts; it does not misbehave.
        unsafe {
            let (manager, options) = (bitwuzla_term_manager_new(), bitwuzla_options_new());
            bitwuzla_set_option(options, BITWUZLA_OPT_PRODUCE_MODELS, 1);
            let solver = bitwuzla_new(manager, options);
            let mut terms: Vec<BitwuzlaTerm> = Vec::new();
            for (node, sort) in &script.terms {
                terms.push(term(manager, node, *sort, &terms));
            }
            for &assertion in &script.assertions {
                bitwuzla_assert(solver, terms[assertion]);
            }
            let value = |&probe: &usize| {
                // Binary, because the hexadecimal form drops leading zeros.
                let digits =
                    bitwuzla_term_value_get_str_fmt(bitwuzla_get_value(solver, terms[probe]), 2);
                sexp::literal(
                    &[&format!("#b{}", CStr::from_ptr(digits).to_string_lossy())],
                    script.terms[probe].1,
                )
            };
            let reply = match bitwuzla_check_sat(solver) {
                BITWUZLA_SAT => Reply::Sat(script.probes.iter().map(value).collect()),
                BITWUZLA_UNSAT => Reply::Unsat,
                _ => Reply::Unknown,
            };
            bitwuzla_delete(solver);
            bitwuzla_options_delete(options);
            bitwuzla_term_manager_delete(manager);
            reply
        }
    }
}

/// # Safety
/// `manager` is live, and `earlier` are its terms.
unsafe fn term(
    manager: *mut BitwuzlaTermManager,
    node: &Node,
    sort: Sort,
    earlier: &[BitwuzlaTerm],
) -> BitwuzlaTerm {
    let c_string = |text: String| CString::new(text).expect("names and digits hold no NUL");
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
