//! Options under which a solver answers another question than the script asks, or may be wrong by design.

use super::{Head, Sort, Term};

/// One such option.
#[derive(Debug, PartialEq, Eq)]
pub struct Caveat {
    /// Its name.
    pub option: &'static str,
    /// The value under which all is as SMT-LIB says.
    pub usual: &'static str,
    /// How the name of the solver that has it starts, in lower case.
    pub solver: &'static str,
    /// What it does.
    pub effect: &'static str,
    reach: Reach,
}

/// The terms whose meaning an option can change. A term of another theory may hide any of them.
#[derive(Debug, PartialEq, Eq)]
enum Reach {
    Divisions,
    Arrays,
    OtherTheories,
    Everything,
}

const FIXES_OPEN_RESULTS: &str = "fixes results that the standard leaves open";

const CAVEATS: &[Caveat] = {
    use Reach::*;
    const fn caveat(
        solver: &'static str,
        [option, usual]: [&'static str; 2],
        reach: Reach,
        effect: &'static str,
    ) -> Caveat {
        Caveat { option, usual, solver, effect, reach }
    }
    &[
        caveat("z3", ["rewriter.hi_div0", "true"], Divisions, "leaves division by zero open"),
        caveat("cvc", ["bv-div-zero-const", "true"], Divisions, "leaves division by zero open"),
        caveat(
            "z3",
            ["smt.array.extensional", "true"],
            Arrays,
            "lets arrays with equal cells differ",
        ),
        caveat("z3", ["smt.array.weak", "false"], Arrays, "leaves out axioms of arrays"),
        caveat(
            "z3",
            ["smt.bv.enable_int2bv", "true"],
            OtherTheories,
            "leaves conversions to integers open",
        ),
        caveat("z3", ["rewriter.hi_fp_unspecified", "false"], OtherTheories, FIXES_OPEN_RESULTS),
        caveat("cvc", ["arith-no-partial-fun", "false"], OtherTheories, FIXES_OPEN_RESULTS),
        caveat("cvc", ["dt-rewrite-error-sel", "false"], OtherTheories, FIXES_OPEN_RESULTS),
        caveat("cvc", ["fmf-fun", "false"], OtherTheories, "takes quantifiers for definitions"),
        caveat("cvc", ["global-negate", "false"], Everything, "negates the assertions"),
        caveat("cvc", ["solve-int-as-bv", "0"], OtherTheories, "bounds the integers"),
        caveat(
            "cvc",
            ["solve-real-as-int", "false"],
            OtherTheories,
            "takes the reals for integers",
        ),
    ]
};

impl Caveat {
    /// The one about `option`, which may have its colon.
    pub fn of(option: &str) -> Option<&'static Self> {
        let option = plain_option(option);
        CAVEATS.iter().find(|caveat| plain_option(caveat.option) == option)
    }

    /// The one about a parameter of a tactic or of `simplify`, which leaves out its module.
    pub fn of_parameter(keyword: &str) -> Option<&'static Self> {
        let ending = format!(".{}", plain_option(keyword.strip_prefix(':')?));
        CAVEATS.iter().find(|caveat| format!(".{}", plain_option(caveat.option)).ends_with(&ending))
    }

    /// Whether the solver that calls itself `name`, in lower case, has the option.
    pub fn belongs_to(&self, name: &str) -> bool {
        name.starts_with(self.solver)
    }

    /// Z3's options are the process's, and not one solver object's.
    pub(super) fn outlives_reset(&self) -> bool {
        self.belongs_to("z3")
    }

    pub(super) fn can_change<'a>(&self, mut terms: impl Iterator<Item = &'a Term>) -> bool {
        let is_foreign = |term: &Term| !term.is_basic();
        match self.reach {
            Reach::Divisions => terms.any(|term| {
                is_foreign(term)
                    || matches!(term.head, Head::Operator(operator, _) if operator.divides())
            }),
            Reach::Arrays => {
                terms.any(|term| is_foreign(term) || matches!(term.sort, Sort::Array(_)))
            }
            Reach::OtherTheories => terms.any(is_foreign),
            Reach::Everything => true,
        }
    }
}

/// Z3 takes `-` and `_` alike, in either case.
pub(super) fn plain_option(name: &str) -> String {
    name.trim_start_matches(':').to_lowercase().replace('_', "-")
}
