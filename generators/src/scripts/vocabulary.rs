//! What one solver understands, learnt by showing it a sample of each thing.

use kquery::script::{
    Binder, Builtin, FloatOperator, Format, Head, Operator, Script, Shape, Sort, Term,
};

use crate::{Config, Extra};

/// What a script may use beyond the operators of SMT-LIB 2.6.
#[derive(Clone, Default)]
pub struct Vocabulary {
    /// The other operators, each in this solver's spelling.
    words: Vec<(Operator, &'static str)>,
    features: Vec<Feature>,
    /// What the user has kept it to, if to anything.
    config: Option<Config>,
    /// The operators that it leaves out, in order.
    withheld: Vec<Operator>,
    /// Whether an operator that could take more operands gets only two.
    is_binary: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Feature {
    Arrays,
    EqualArrays,
    ConstantArrays,
    /// Constant arrays of what is no literal.
    FilledWithTerms,
    NestedArrays,
    ArraysAsIndices,
    BooleanArrays,
    Functions,
    FunctionsOnArrays,
    DeclaredSorts,
    Definitions,
    ArrayDefinitions,
    /// Three operands or more, for `bvxor`, `bvsub` and `concat`.
    LongChains,
    Scopes,
    Assumptions,
    /// Assumptions that are no literals.
    AssumedTerms,
    Cores,
    CoresUnderAssumptions,
    FailedAssumptions,
    /// Requests for the values of terms that are no symbols.
    TermValues,
    /// The logic `ALL`.
    AnyLogic,
    /// A script without `set-logic`.
    NoLogic,
    /// Its own operators and constant arrays, in a logic other than `ALL`.
    NarrowLogics,
    /// `Float32` and `Float64`.
    Floats,
    /// `Float16` and `Float128`.
    StandardFloats,
    AnyFloats,
    /// `fp.to_ieee_bv`
    FloatEncodings,
    /// Literals of reals, for `to_fp`.
    Decimals,
    Reals,
    Datatypes,
    Quantifiers,
    Lambdas,
}

impl Feature {
    fn of_format(format: Format) -> Self {
        match Format::STANDARD.iter().position(|&one| one == format) {
            Some(1 | 2) => Feature::Floats,
            Some(_) => Feature::StandardFloats,
            None => Feature::AnyFloats,
        }
    }
}

/// Each is tried only if the solver has the feature beside it, so that it is spared many refusals.
const THEORY_SAMPLES: [(Feature, Feature, &str); 9] = {
    use Feature::*;
    [
        (Floats, AnyLogic, "(declare-const f Float32) (assert (fp.isNaN (fp.neg f)))"),
        (StandardFloats, Floats, "(declare-const f Float16) (assert (fp.isNaN (fp.neg f)))"),
        (
            AnyFloats,
            StandardFloats,
            "(declare-const f (_ FloatingPoint 2 3)) (assert (fp.isNaN (fp.neg f)))",
        ),
        (FloatEncodings, Floats, "(assert (= (fp.to_ieee_bv (_ +zero 8 24)) #x00000000))"),
        (
            Decimals,
            Floats,
            "(assert (fp.lt ((_ to_fp 8 24) RNE (/ 1.0 3.0)) ((_ to_fp 8 24) RNE 2.0)))",
        ),
        (Reals, Decimals, "(declare-const r Real) (assert (< r (fp.to_real (_ +zero 8 24))))"),
        (
            Datatypes,
            AnyLogic,
            "(declare-datatypes ((L 0)) (((e) (c (h BITS) (t L))))) (declare-const l L) (assert (match l (((c y z) ((_ is e) z)) (m p))))",
        ),
        (Quantifiers, AnyLogic, "(assert (forall ((y BITS)) (bvule y x)))"),
        (Lambdas, Quantifiers, "(assert (= (select a x) (select (lambda ((y BITS)) x) x)))"),
    ]
};

/// Each sample follows the declarations of `p`, `x` and, if it uses that, the array `a`.
const SAMPLES: [(Feature, &str); 20] = [
    (Feature::Arrays, "(assert (= (select a x) x))"),
    (Feature::EqualArrays, "(assert (distinct a (store a x x)))"),
    (Feature::ConstantArrays, "(assert (= (select ((as const ARRAY) #b00) x) x))"),
    (Feature::FilledWithTerms, "(assert (= (select ((as const ARRAY) x) x) x))"),
    (Feature::NestedArrays, "(declare-const b (Array BITS ARRAY)) (assert (= (select b x) a))"),
    (Feature::ArraysAsIndices, "(declare-const b (Array ARRAY BITS)) (assert (= (select b a) x))"),
    (Feature::BooleanArrays, "(declare-const b (Array Bool Bool)) (assert (select b p))"),
    (Feature::Functions, "(declare-fun f (BITS Bool) BITS) (assert (= (f x p) x))"),
    (Feature::FunctionsOnArrays, "(declare-fun f (ARRAY) ARRAY) (assert (= (f a) a))"),
    (
        Feature::DeclaredSorts,
        "(declare-sort U 0) (declare-fun f (BITS) U) (assert (= (f x) (f #b00)))",
    ),
    (
        Feature::Definitions,
        "(define-fun f ((q Bool) (y BITS)) BITS (ite q x y)) (assert (bvule (f p x) x))",
    ),
    (
        Feature::ArrayDefinitions,
        "(define-fun b () ARRAY (store a x x)) (assert (= (select b x) x))",
    ),
    (Feature::LongChains, "(assert (= (concat (bvxor x x x) (bvsub x x x) x) #b000000))"),
    (Feature::Scopes, "(push 1) (assert p) (check-sat) (pop 1)"),
    (Feature::Assumptions, "(check-sat-assuming (p))"),
    (Feature::AssumedTerms, "(check-sat-assuming ((= x #b00)))"),
    (Feature::Cores, "(assert (! (and p (not p)) :named n)) (check-sat) (get-unsat-core)"),
    (
        Feature::CoresUnderAssumptions,
        "(assert (! p :named n)) (check-sat-assuming ((not p))) (get-unsat-core)",
    ),
    (
        Feature::FailedAssumptions,
        "(assert p) (check-sat-assuming ((not p))) (get-unsat-assumptions)",
    ),
    (Feature::TermValues, "(assert (= x #b01)) (check-sat) (get-value ((bvnot x)))"),
];

impl Vocabulary {
    /// Standard SMT-LIB with its overflow predicates, and constant arrays.
    pub fn common() -> Self {
        let predicates = Operator::ALL.iter().filter(|operator| {
            !operator.is_standard()
                && operator.name().starts_with("bv")
                && operator.name().ends_with('o')
        });
        let mut features = Vec::from_iter(SAMPLES.map(|(feature, _)| feature));
        features.extend(THEORY_SAMPLES.map(|(feature, ..)| feature));
        features.push(Feature::AnyLogic);
        let own = [
            Feature::FilledWithTerms,
            Feature::AssumedTerms,
            Feature::FloatEncodings,
            Feature::Lambdas,
        ];
        features.retain(|feature| !own.contains(feature));
        let words = predicates.map(|&operator| (operator, operator.name())).collect();
        Self { words, features, ..Self::default() }
    }

    /// Of the solver for which `accepts` says whether it carries out every command of a script.
    pub fn of(mut accepts: impl FnMut(&str) -> bool) -> Self {
        let mut known = Self::default();
        let mut tries = |commands: &str, logic: Option<&str>| accepts(&sample(commands, logic));
        for (feature, commands) in SAMPLES {
            known.features.extend(tries(commands, None).then_some(feature));
        }
        known.features.extend(tries("(assert p)", Some("ALL")).then_some(Feature::AnyLogic));
        let logic = known.widest_logic();
        for &operator in Operator::ALL.iter().filter(|operator| !operator.is_standard()) {
            let mut spellings = operator.spellings().iter().copied();
            let word = spellings.find(|word| tries(&usage(operator, word), Some(logic)));
            known.words.extend(word.map(|word| (operator, word)));
        }
        let mut own =
            String::from_iter(known.words.iter().map(|&(operator, word)| usage(operator, word)));
        own.extend(known.has(Feature::ConstantArrays).then_some(SAMPLES[2].1));
        known.features.extend(tries(&own, Some("QF_AUFBV")).then_some(Feature::NarrowLogics));
        known.features.extend(tries("(assert p)", Some("")).then_some(Feature::NoLogic));
        for (feature, basis, commands) in THEORY_SAMPLES {
            known
                .features
                .extend((known.has(basis) && tries(commands, Some("ALL"))).then_some(feature));
        }
        known
    }

    /// Of a tool that takes all of `config` and floats like those of `formats`, but for chains of more than two operands.
    pub(super) fn of_tool(config: &Config, formats: &[Format]) -> Self {
        let words = Operator::ALL.iter().map(|&operator| (operator, operator.name())).collect();
        let mut features = Vec::from(SAMPLES.map(|(feature, _)| feature));
        features.extend(formats.iter().flat_map(|&format| {
            [Feature::of_format(format), Feature::Floats, Feature::FloatEncodings]
        }));
        Self { words, features, is_binary: true, ..Self::default() }.keeping_to(config)
    }

    /// Without what `config` leaves out.
    pub fn keeping_to(mut self, config: &Config) -> Self {
        use Feature::*;
        self.features.retain(|feature| match feature {
            Arrays => config.has_operator(Operator::Select),
            EqualArrays => config.has_extra(Extra::EqualArrays),
            ConstantArrays | FilledWithTerms => config.has_extra(Extra::ConstantArrays),
            NestedArrays | ArraysAsIndices | BooleanArrays | Functions | FunctionsOnArrays
            | DeclaredSorts => config.has_extra(Extra::Functions),
            Floats => config.has_extra(Extra::Floats),
            Datatypes => config.has_extra(Extra::Datatypes),
            Quantifiers => config.has_extra(Extra::Quantifiers),
            _ => true,
        });
        let withheld =
            Operator::ALL.iter().copied().filter(|&one| !config.has_operator(one)).collect();
        Self { config: (!config.is_default()).then(|| config.clone()), withheld, ..self }
    }

    pub fn without_internal_operators(mut self) -> Self {
        self.words.retain(|(operator, _)| !operator.is_internal());
        self
    }

    pub(super) fn config(&self) -> Option<&Config> {
        self.config.as_ref()
    }

    /// Whether `operator` is one to draw. A script may need a few others to hold together.
    pub(super) fn offers(&self, operator: Operator) -> bool {
        self.withheld.binary_search(&operator).is_err()
    }

    pub(super) fn nearest_width(&self, width: u32) -> u32 {
        self.config().map_or(width, |config| config.nearest_width(width))
    }

    pub(super) fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// Whether the solver has the theory of `term`, if that is one that KQuery lacks.
    pub fn has_theory_of(&self, term: &Term) -> bool {
        let of_sort = match &term.sort {
            Sort::Float(format) => Some(Feature::of_format(*format)),
            Sort::Rounding => Some(Feature::Floats),
            Sort::Real | Sort::Int
                if matches!(term.head, Head::Literal(_) | Head::Builtin(Builtin::Number(..))) =>
            {
                Some(Feature::Decimals)
            }
            Sort::Real | Sort::Int => Some(Feature::Reals),
            Sort::Data(_) => Some(Feature::Datatypes),
            _ => None,
        };
        let of_head = match &term.head {
            Head::Builtin(Builtin::Float(FloatOperator::ToEncoding, _)) => {
                Some(Feature::FloatEncodings)
            }
            Head::Builtin(Builtin::Number(..)) if term.sort == Sort::Bool => Some(Feature::Reals),
            Head::Binder(Binder::Lambda) => Some(Feature::Lambdas),
            Head::Binder(_) => Some(Feature::Quantifiers),
            _ => None,
        };
        of_sort.into_iter().chain(of_head).all(|feature| self.has(feature))
    }

    pub(super) fn widest_logic(&self) -> &'static str {
        if self.has(Feature::AnyLogic) { "ALL" } else { "QF_ABV" }
    }

    /// Whether a script in the logic `QF_BV` may have `operator`.
    pub fn has_in_any_logic(&self, operator: Operator) -> bool {
        operator.is_standard() || self.has(Feature::NarrowLogics)
    }

    /// How the solver spells `operator`, if it has it.
    pub fn word(&self, operator: Operator) -> Option<&'static str> {
        let own = self.words.iter().find(|(other, _)| *other == operator).map(|(_, word)| *word);
        own.or(operator.is_standard().then(|| operator.name())).filter(|_| self.offers(operator))
    }

    /// Its own spelling of `operator`, or else the usual one.
    pub fn spelling(&self, operator: Operator) -> &'static str {
        self.word(operator).unwrap_or(operator.name())
    }

    /// Without the features that `other` lacks. Its operators stay.
    pub fn within(mut self, other: &Self) -> Self {
        self.features.retain(|&feature| other.has(feature));
        self
    }

    /// The operators for whose shape `fits` holds.
    pub(super) fn operators(&self, fits: impl Fn(Shape) -> bool) -> Vec<Operator> {
        let is_usable =
            |operator: &Operator| fits(operator.shape()) && self.word(*operator).is_some();
        Operator::ALL.iter().copied().filter(is_usable).collect()
    }

    /// Whether `operator` may have more than two operands. No standard says what that means for `bvxnor`.
    pub(super) fn chains(&self, operator: Operator) -> bool {
        match operator {
            _ if self.is_binary => false,
            Operator::BvXor | Operator::Sub | Operator::Concat => self.has(Feature::LongChains),
            _ => operator.is_variadic() && operator != Operator::Xnor,
        }
    }
}

/// The options that a script with these commands must set before its logic.
pub(super) fn requirements(commands: &str) -> String {
    let needs = [
        ("(get-value", "models"),
        ("(get-unsat-core)", "unsat-cores"),
        ("(get-unsat-assumptions)", "unsat-assumptions"),
    ];
    let needed = needs.into_iter().filter(|(request, _)| commands.contains(request));
    needed.map(|(_, product)| format!("(set-option :produce-{product} true)\n")).collect()
}

/// Without a `logic` it is in the smallest that holds it, and with an empty one in none.
fn sample(commands: &str, logic: Option<&str>) -> String {
    let array = if commands.contains(" a") { "(declare-const a ARRAY)\n" } else { "" };
    let check = if commands.contains("(check-sat") { "" } else { "(check-sat)\n" };
    let body =
        format!("(declare-const p Bool)\n(declare-const x BITS)\n{array}{commands}\n{check}")
            .replace("ARRAY", "(Array BITS BITS)")
            .replace("BITS", "(_ BitVec 2)");
    let logic =
        Some(logic.unwrap_or_else(|| Script::read(&body).logic())).filter(|name| !name.is_empty());
    requirements(&body)
        + &logic.map(|name| format!("(set-logic {name})\n")).unwrap_or_default()
        + &body
}

/// A definition, which shows that the solver gives `word` the sort that we do, and costs it no search.
fn usage(operator: Operator, word: &str) -> String {
    let (sort, term) = match operator.shape() {
        Shape::Test => ("Bool", format!("({word} x)")),
        Shape::Comparison => ("Bool", format!("({word} x x)")),
        Shape::Reduction => ("(_ BitVec 1)", format!("({word} x)")),
        Shape::BitComparison => ("(_ BitVec 1)", format!("({word} x x)")),
        Shape::Unary => ("BITS", format!("({word} x)")),
        Shape::BitChoice => ("BITS", format!("({word} #b1 x x)")),
        Shape::Bit => ("Bool", format!("((_ {word} 1) x)")),
        Shape::Assembly => ("BITS", format!("({word} p p)")),
        Shape::Count => ("Bool", format!("((_ {word} 1) p p)")),
        Shape::Weighing => ("Bool", format!("((_ {word} 1 1 1) p p)")),
        Shape::Range => ("Bool", format!("({word} a a x x)")),
        _ => ("BITS", format!("({word} x x)")),
    };
    format!("(define-fun use{operator:?} () {sort} {term})")
}
