//! Each solver's options that change how it works, and not what a query means.
//!
//! Left out are those that change the meaning (Z3's `rewriter.hi_div0`), those that make a solver
//! incomplete (Z3's `smt.array.weak`, Bitwuzla's `bv-solver=prop`), and those that forbid models.

/// Both Z3 4.8.12 and 5.4 know all of these.
const Z3: &[&str] = &[
    "rewriter.bit2bool=false",
    "rewriter.blast_distinct=true",
    "rewriter.blast_eq_value=true",
    "rewriter.blast_select_store=true",
    "rewriter.bv_extract_prop=true",
    "rewriter.bv_ineq_consistency_test_max=4",
    "rewriter.bv_ite2id=true",
    "rewriter.bv_le_extra=true",
    "rewriter.bv_not_simpl=true",
    "rewriter.bv_sort_ac=false",
    "rewriter.elim_and=true",
    "rewriter.elim_sign_ext=false",
    "rewriter.expand_nested_stores=true",
    "rewriter.expand_select_store=true",
    "rewriter.flat=false",
    "rewriter.hoist_ite=true",
    "rewriter.hoist_mul=true",
    "rewriter.ite_extra_rules=false",
    "rewriter.local_ctx=true",
    "rewriter.mul2concat=true",
    "rewriter.pull_cheap_ite=true",
    "rewriter.push_ite_bv=true",
    "rewriter.som=true",
    "rewriter.sort_store=true",
    "rewriter.split_concat_eq=true",
    "sat.random_seed=7",
    "smt.bv.reflect=false",
    "smt.random_seed=7",
    "smt.relevancy=0",
];

const BITWUZLA: &[&str] = &[
    "abstraction=false",
    "abstraction-assert=true",
    "abstraction-bv-size=3",
    "abstraction-bvadd=true",
    "abstraction-eager-refine=true",
    "abstraction-eq=true",
    "abstraction-inc-bitblast=true",
    "abstraction-initial-lemmas=true",
    "abstraction-ite=true",
    "abstraction-value-only=true",
    "bv-solver=\"preprop\"",
    "pp-contr-ands=true",
    "pp-elim-bvudiv=true",
    "pp-elim-extracts=true",
    "pp-embedded=false",
    "pp-flatten-and=false",
    "pp-normalize=false",
    "pp-skeleton-preproc=false",
    "pp-variable-subst=false",
    "pp-variable-subst-norm-bv-ineq=true",
    "pp-variable-subst-norm-diseq=true",
    "pp-variable-subst-norm-eq=false",
    "rewrite-level=0",
    "rewrite-level=1",
    "seed=7",
];

const CVC5: &[&str] = &[
    "arrays-eager-index=false",
    "arrays-eager-lemmas=true",
    "bitwise-eq=false",
    "bool-to-bv=ite",
    "bv-assert-input=true",
    "bv-gauss-elim=true",
    "bv-intro-pow2=true",
    "bv-propagate=false",
    "bv-rw-extend-eq=true",
    "bv-solver=bitblast-internal",
    "bv-to-bool=true",
    "decision=justification",
    "ext-rew-prep=agg",
    "ext-rew-prep=use",
    "learned-rewrite=true",
    "repeat-simp=true",
    "simplification=none",
    "static-learning=false",
];

/// The links of KLEE's solver chain.
const KLEAVER: &[&str] = &[
    "cex-cache-superset=true",
    "cex-cache-try-all=true",
    "use-branch-cache=false",
    "use-cex-cache=false",
    "use-independent-solver=false",
];

/// For a solver that has this name, in lower case.
pub fn of(name: &str) -> &'static [&'static str] {
    let known = [("z3", Z3), ("bitwuzla", BITWUZLA), ("cvc5", CVC5), ("klee", KLEAVER)];
    known.into_iter().find(|(prefix, _)| name.starts_with(prefix)).map_or(&[], |known| known.1)
}
