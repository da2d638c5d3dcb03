//! What a solver's makers stand behind, where its own list of options does not say.
//!
//! Each pattern is searched for in a setting, and has the reason. The first that is found decides, and with none a setting is experimental.

use kqfuzz_judge::rank::Level;

pub type Levels = &'static [(&'static str, Level, &'static str)];

/// These come before any solver's own.
pub const STANDARD: Levels = &[
    (
        r"^(produce-(models|unsat-cores|unsat-assumptions|assignments|assertions)|global-decl\w+|print-success|incremental)=",
        Level::None,
        "it only lets a script ask what it asks",
    ),
    (r"^(produce-proofs|random-seed)=", Level::Supported, "SMT-LIB has it"),
    (r"^-", Level::Supported, "only a user's own list has a flag"),
];

pub const Z3: Levels = &[
    (
        r"^tactic=(simplify|propagate-values|solve-eqs|elim-uncnstr|ctx-simplify|reduce-args|ackermannize_bv|max-bv-sharing|bit-blast|aig|sat|smt|default|qf(a?uf)?bv)$",
        Level::Supported,
        "it is a default strategy, or a step of one",
    ),
    (r"^rewriter\.", Level::Supported, "it is a documented parameter of `simplify`"),
    (
        r"^(smt\.(solve_eqs|elim_unconstrained|propagate_values|bound_simplifier)=|tactic\.solve_eqs\.|combined_solver\.)",
        Level::Supported,
        "it leaves out a default step, or picks between the two default engines",
    ),
    (
        r"^(smt\.)?auto_config=|^smt\.(relevancy|case_split|phase_selection|restart_strategy|delay_units)=|random_seed=",
        Level::Supported,
        "it only steers the search of the default engine",
    ),
    (
        r"^(proof|model_validate|(smt|sat)\.core\.minimize)=",
        Level::Supported,
        "it asks for a better result",
    ),
];

/// For a release whose module does not tell its classes.
pub const CVC5: Levels = &[(
    r"^(bitblast|bv-solver|bv-sat-solver|bv-to-bool|bool-to-bv|simplification|decision|static-learning|check-models|check-unsat-cores)=",
    Level::Supported,
    "the releases that tell do not call it expert",
)];

pub const BITWUZLA: Levels = &[(
    r"^(bv-solver=|sat-solver=|seed=|preprocess=|pp-)",
    Level::Supported,
    "its header `option.h` calls nearly all others expert options",
)];

pub const KLEE: Levels = &[
    (r"^use-fast-cex-solver=", Level::Experimental, "its help says so"),
    (r"", Level::Supported, "its help warns of no other"),
];
