//! Z3, through the `z3` crate.

mod simplify;

use std::ffi::{CStr, CString};
use std::io::{self, BufRead, Write};
use std::sync::LazyLock;

use kquery::Bv;
use kquery::script::{Head, Operator, Problem, Sort, Syntax, Term, TermId, Value};
use regex::bytes::Regex;
use rustc_hash::FxHashMap;
use z3::ast::{Array, Ast, BV, Bool, Dynamic};
use z3::{SatResult, Solver, Tactic};

use super::linked::{Instance, Linked, Reply, RewriteRequest};
use super::mode::{Mode, Usage};
use super::replies::{self, MARK};

/// Older versions number their enums differently from the crate's bindings.
const OLDEST: (u32, u32) = (5, 3);

static DEFINITION: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\(define-|:named").expect("a valid pattern"));

thread_local! {
    /// What Z3's command runs for a first check in QF_BV and in QF_ABV. A solver for a logic would
    /// build its tactic anew, and give every assertion to an incremental engine that is never asked.
    /// They see the options of their first use, and a process has only one mode.
    static TACTICS: [Tactic; 2] = ["qfbv", "qfaufbv"].map(Tactic::new);
}

pub struct Z3;

impl Linked for Z3 {
    fn name(&self) -> &'static str {
        "z3"
    }

    fn version(&self) -> Result<String, String> {
        let version = z3::full_version().trim_start_matches("Z3 ");
        let mut numbers = version.split('.').map(|number| number.parse().unwrap_or(0));
        if numbers.next().zip(numbers.next()) < Some(OLDEST) {
            return Err(format!(
                "Z3 {version} was loaded, but {}.{} or newer is needed",
                OLDEST.0, OLDEST.1
            ));
        }
        Ok(version.to_owned())
    }

    fn open(&self, logic: &str, mode: &Mode) -> Box<dyn Instance> {
        mode.settings().for_each(|(name, value)| z3::set_global_param(name, value));
        let solver = match mode.usage {
            Usage::OneShot => {
                TACTICS.with(|[bits, arrays]| if logic == "QF_BV" { bits } else { arrays }.solver())
            }
            _ => Solver::new_for_logic(logic).expect("Z3 knows the logic"),
        };
        Box::new(Z3Instance { solver, terms: FxHashMap::default() })
    }

    fn simplify(&self, request: &RewriteRequest) -> Result<Vec<String>, String> {
        simplify::simplify(request)
    }

    #[allow(unsafe_code)]
    fn interpret(&self) -> io::Result<bool> {
        let (mut context, mut has_definitions) = (new_context()?, false);
        while let Some(piece) = next_piece() {
            // A context keeps definitions past a reset, and puts them in every model. Z3's command starts anew.
            if has_definitions && piece.to_bytes().starts_with(b"(reset)") {
                // SAFETY: nothing of it is held.
                unsafe { z3_sys::Z3_del_context(context) };
                (context, has_definitions) = (new_context()?, false);
            }
            has_definitions |= DEFINITION.is_match(piece.to_bytes());
            // SAFETY: the reply is a C string that stays valid until the next call.
            let reply =
                unsafe { CStr::from_ptr(z3_sys::Z3_eval_smtlib2_string(context, piece.as_ptr())) };
            io::stdout().write_all(reply.to_bytes())?;
            io::stdout().flush()?;
        }
        Ok(true)
    }
}

/// Without a handler, Z3 reports an error in its reply.
#[allow(unsafe_code)]
fn new_context() -> io::Result<z3_sys::Z3_context> {
    // SAFETY: the context has copied the configuration by the time that is deleted.
    unsafe {
        let configuration = z3_sys::Z3_mk_config().ok_or(io::ErrorKind::OutOfMemory)?;
        let context = z3_sys::Z3_mk_context(configuration).ok_or(io::ErrorKind::OutOfMemory)?;
        z3_sys::Z3_del_config(configuration);
        z3_sys::Z3_set_error_handler(context, None);
        Ok(context)
    }
}

struct Z3Instance {
    solver: Solver,
    terms: FxHashMap<TermId, Dynamic>,
}

impl Instance for Z3Instance {
    fn define(&mut self, problem: &Problem) {
        self.terms.clear();
        for id in problem.used() {
            self.terms.insert(id, term(&problem.terms[id], &self.terms));
        }
    }

    fn assert(&mut self, term: TermId, truth: bool) {
        let term = boolean(&self.terms[&term]);
        self.solver.assert(if truth { term } else { term.not() });
    }

    fn push(&mut self) {
        self.solver.push();
    }

    fn pop(&mut self) {
        self.solver.pop(1);
    }

    fn check(&mut self, problem: &Problem, probes: &[TermId]) -> Reply {
        match self.solver.check() {
            SatResult::Unsat => Reply::Unsat,
            SatResult::Unknown => Reply::Unknown,
            SatResult::Sat => Reply::Sat(self.solver.get_model().and_then(|model| {
                let value = |&probe: &TermId| {
                    let value = model.eval(&self.terms[&probe], true)?;
                    // Printing a numeral costs more than most evaluations.
                    let word =
                        value.as_bv().and_then(|bits| Some((bits.get_size(), bits.as_u64()?)));
                    word.map(|(width, word)| Bv::new(width, word)).or_else(|| {
                        replies::literal(
                            Syntax::read(value.to_string()).first()?,
                            problem.terms[probe].sort.width()?,
                        )
                    })
                };
                probes.iter().map(value).collect()
            })),
        }
    }
}

fn term(Term { head, args, sort, .. }: &Term, earlier: &FxHashMap<TermId, Dynamic>) -> Dynamic {
    let width = |sort: &Sort| sort.width().unwrap_or(1);
    match (head, sort) {
        (Head::Literal(value), _) => match &**value {
            Value::Bits(value) => {
                BV::from_str(value.width(), &value.to_string()).expect("a decimal numeral").into()
            }
            truth => Bool::from_bool(*truth == Value::Bool(true)).into(),
        },
        (Head::Symbol(symbol), Sort::Array(parts)) => {
            let [domain, range] = parts.each_ref().map(|part| z3::Sort::bitvector(width(part)));
            Array::new_const(&*symbol.name, &domain, &range).into()
        }
        (Head::Symbol(symbol), _) => BV::new_const(&*symbol.name, width(sort)).into(),
        (Head::Operator(operator, indices), _) => {
            application(*operator, indices, &Vec::from_iter(args.iter().map(|arg| &earlier[arg])))
        }
        (
            Head::ConstantArray
            | Head::Parameter(_)
            | Head::Foreign(_)
            | Head::Binder(_)
            | Head::Builtin(_),
            _,
        ) => {
            unreachable!("no query has it")
        }
    }
}

fn application(operator: Operator, indices: &[u32], args: &[&Dynamic]) -> Dynamic {
    let bits = |n: usize| args[n].as_bv().expect("scripts are well sorted");
    let array = || args[0].as_array().expect("scripts are well sorted");
    match operator {
        Operator::Not => boolean(args[0]).not().into(),
        Operator::And => Bool::and(&[boolean(args[0]), boolean(args[1])]).into(),
        Operator::Or => Bool::or(&[boolean(args[0]), boolean(args[1])]).into(),
        Operator::Xor => boolean(args[0]).xor(boolean(args[1])).into(),
        Operator::Equal => Ast::eq(args[0], args[1]).into(),
        Operator::Distinct => Dynamic::distinct(args).into(),
        Operator::Ite => boolean(args[0]).ite(args[1], args[2]),
        Operator::Select => array().select(args[1]),
        Operator::Store => array().store(args[1], args[2]).into(),
        Operator::Concat => bits(0).concat(bits(1)).into(),
        Operator::Extract => bits(0).extract(indices[0], indices[1]).into(),
        Operator::ZeroExtend => bits(0).zero_ext(indices[0]).into(),
        Operator::SignExtend => bits(0).sign_ext(indices[0]).into(),
        Operator::BvNot => bits(0).bvnot().into(),
        Operator::Neg => bits(0).bvneg().into(),
        Operator::BvAnd => bits(0).bvand(bits(1)).into(),
        Operator::BvOr => bits(0).bvor(bits(1)).into(),
        Operator::BvXor => bits(0).bvxor(bits(1)).into(),
        Operator::Shl => bits(0).bvshl(bits(1)).into(),
        Operator::Lshr => bits(0).bvlshr(bits(1)).into(),
        Operator::Ashr => bits(0).bvashr(bits(1)).into(),
        Operator::Add => bits(0).bvadd(bits(1)).into(),
        Operator::Sub => bits(0).bvsub(bits(1)).into(),
        Operator::Mul => bits(0).bvmul(bits(1)).into(),
        Operator::Udiv => bits(0).bvudiv(bits(1)).into(),
        Operator::Urem => bits(0).bvurem(bits(1)).into(),
        Operator::Sdiv => bits(0).bvsdiv(bits(1)).into(),
        Operator::Srem => bits(0).bvsrem(bits(1)).into(),
        Operator::Ult => bits(0).bvult(bits(1)).into(),
        Operator::Ule => bits(0).bvule(bits(1)).into(),
        Operator::Ugt => bits(0).bvugt(bits(1)).into(),
        Operator::Uge => bits(0).bvuge(bits(1)).into(),
        Operator::Slt => bits(0).bvslt(bits(1)).into(),
        Operator::Sle => bits(0).bvsle(bits(1)).into(),
        Operator::Sgt => bits(0).bvsgt(bits(1)).into(),
        Operator::Sge => bits(0).bvsge(bits(1)).into(),
        _ => unreachable!("no query has it"),
    }
}

fn boolean(term: &Dynamic) -> Bool {
    term.as_bool().expect("scripts are well sorted")
}

/// Standard input, up to and with the next mark. Z3 takes only whole commands.
fn next_piece() -> Option<CString> {
    let mut piece = Vec::new();
    while !piece.ends_with(MARK.as_bytes()) {
        io::stdin().lock().read_until(b'\n', &mut piece).ok().filter(|&length| length > 0)?;
    }
    CString::new(piece).ok()
}
