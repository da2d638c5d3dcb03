//! Cuts a stretch of terms out of a script, with nothing left above or below it.
//!
//! Dropping parts one by one stalls where each is needed to force the input that shows the fault.
//! A window pins that input instead, so the search can bisect. It keeps the options and the form of the check.

use std::ops::Range;

use kquery::script::{Evaluation, Head, Model, Operator, Role, Script, Sort, TermId, Value, spelt};
use rustc_hash::{FxHashMap, FxHashSet};

use super::edits::{Edit, evaluate, fresh_names};
use super::size::words;
use super::terms::SMALL;
use crate::minimize::search::partitions;
use crate::scripts::{ScriptCase, conditions, sample};

/// How many levels of operands come with a window's terms, so that a pattern across its edge stays whole.
const MARGIN: u8 = 2;
/// An unsatisfiable script has no input that is known to show its fault, so this many more are tried.
const SAMPLES: u64 = 2;
/// A longer text gets a name, or a chain would be copied anew for each link.
const LONGEST_TEXT: usize = 2000;

/// The coarsest windows that are all well below the script's size. They cover it, so finer ones would show no more.
pub fn windows(case: &ScriptCase) -> Vec<Edit> {
    let script = &case.script;
    if script.checks().len() != 1 || words(script) <= SMALL {
        return Vec::new();
    }
    let is_smaller = |stretch: &Range<usize>| {
        cut(case, stretch.clone(), None)
            .is_some_and(|(text, _)| 5 * text.split_whitespace().count() <= 4 * words(script))
    };
    let coarsest = partitions(subjects(script).len())
        .skip(1)
        .take(6)
        .find(|stretches| stretches.iter().all(is_smaller));
    let samples =
        [None].into_iter().chain((0..if is_satisfied(case) { 0 } else { SAMPLES }).map(Some));
    samples
        .flat_map(|sample| {
            coarsest
                .iter()
                .flatten()
                .cloned()
                .map(move |stretch| Edit::Rewrite(Box::new(move |case| cut(case, stretch, sample))))
        })
        .collect()
}

fn is_satisfied(case: &ScriptCase) -> bool {
    let roots = conditions(&case.script, 0);
    let evaluation = evaluate(case, roots.clone());
    roots.iter().all(|&root| evaluation.truth(root) == Some(true))
}

fn is_scalar(script: &Script, id: TermId) -> bool {
    matches!(
        script.terms()[id].sort,
        Sort::Bool | Sort::Bits(_) | Sort::Float(_) | Sort::Rounding | Sort::Int | Sort::Real
    )
}

/// The terms that windows are made of, in reading order. An equation with a constant only shows a value.
fn subjects(script: &Script) -> Vec<TermId> {
    let terms = script.terms();
    let is_subject = |&id: &TermId| {
        let is_fact = matches!(terms[id].head, Head::Operator(Operator::Equal, _))
            && terms[id].args.iter().any(|&arg| matches!(terms[arg].head, Head::Literal(_)));
        is_scalar(script, id) && !terms[id].args.is_empty() && !is_fact && !terms[id].is_open
    };
    terms.reachable(conditions(script, 0)).into_iter().filter(is_subject).collect()
}

/// A script that says what values these of the `subjects` have on the input. It is as satisfiable as the case.
fn cut(case: &ScriptCase, stretch: Range<usize>, seed: Option<u64>) -> Option<(String, Model)> {
    let (script, roots) = (&*case.script, conditions(&case.script, 0));
    let evaluation = seed.map_or_else(
        || evaluate(case, roots.clone()),
        |seed| sample(script.terms(), &roots, 6 * seed + 5),
    );
    let (terms, order) = (script.terms(), script.terms().reachable(roots.clone()));
    // By term: how many levels of it are kept.
    let mut levels =
        FxHashMap::from_iter(subjects(script).get(stretch)?.iter().map(|&id| (id, MARGIN + 1)));
    let (mut uses, mut used_outside) =
        (FxHashMap::<TermId, usize>::default(), FxHashSet::from_iter(roots));
    for &id in order.iter().rev() {
        let kept = levels.get(&id).copied().unwrap_or(0);
        for &arg in &terms[id].args {
            let below = if is_scalar(script, arg) { kept.saturating_sub(1) } else { kept };
            levels.entry(arg).and_modify(|levels| *levels = below.max(*levels)).or_insert(below);
            if kept > 0 { *uses.entry(arg).or_default() += 1 } else { used_outside.extend([arg]) }
        }
    }

    let mut window = Window {
        script,
        evaluation: &evaluation,
        model: evaluation.model.clone(),
        texts: FxHashMap::default(),
        lines: String::new(),
        pins: Vec::new(),
        pinned: FxHashSet::default(),
    };
    let (mut names, mut facts) = (fresh_names(script), Vec::new());
    for id in order {
        let is_inside =
            levels.get(&id).is_some_and(|&levels| levels > 0) && !terms[id].args.is_empty();
        let is_shown = is_inside && used_outside.contains(&id) && is_scalar(script, id);
        match uses.get(&id).copied().unwrap_or(0) + usize::from(is_shown) {
            0 => continue,
            _ if !is_inside && !terms[id].args.is_empty() => window.cut_off(id, names.next()?)?,
            count => {
                let length: usize = terms[id]
                    .args
                    .iter()
                    .filter_map(|arg| window.texts.get(arg))
                    .map(String::len)
                    .sum();
                let is_named = is_inside && (count > 1 || length > LONGEST_TEXT);
                window.write(id, is_named.then(|| names.next()).flatten())?
            }
        }
        facts.extend(is_shown.then(|| window.fact(&window.texts[&id], id)).flatten());
    }

    let Window { lines, mut pins, model, .. } = window;
    if is_satisfied(case) {
        pins.extend(facts);
    } else {
        pins.push(format!("(not (and true {}))", facts.join(" ")));
    }
    let assertions = String::from_iter(pins.iter().map(|fact| format!("(assert {fact})\n")));
    let command = |command: &kquery::script::Command| match (&command.role, script.at(command.node))
    {
        (Role::Assertion | Role::Scope | Role::Status | Role::Values(_), _) => String::new(),
        (Role::Check(_), check) if check.verb() == "check-sat-using" => {
            format!("{lines}{assertions}{check}\n")
        }
        (Role::Check(_), _) => format!("{lines}{assertions}(check-sat)\n"),
        (Role::Definition, definition)
            if ["define-fun", "define-const"].contains(&definition.verb()) =>
        {
            String::new()
        }
        (_, other) => format!("{other}\n"),
    };
    let whole = Script::read(String::from_iter(script.commands().iter().map(command)));
    Some((
        super::prune::pruned(&whole, &FxHashSet::default()).unwrap_or(whole).source().into(),
        model,
    ))
}

struct Window<'a> {
    script: &'a Script,
    evaluation: &'a Evaluation,
    model: Model,
    /// How each term is written.
    texts: FxHashMap<TermId, String>,
    /// The declarations and definitions that the texts need.
    lines: String,
    pins: Vec<String>,
    pinned: FxHashSet<String>,
}

impl Window<'_> {
    /// That `text` has the value of `id`.
    fn fact(&self, text: &str, id: TermId) -> Option<String> {
        Some(match self.evaluation.value(id)? {
            Value::Bool(true) => text.into(),
            value => format!("(= {text} {value})"),
        })
    }

    fn pin(&mut self, text: &str, id: TermId) -> Option<()> {
        let pin = self.fact(text, id)?;
        self.pins.extend(self.pinned.insert(pin.clone()).then_some(pin));
        Some(())
    }

    /// Puts a new constant with the same value for `id`.
    fn cut_off(&mut self, id: TermId, name: String) -> Option<()> {
        self.lines += &format!("(declare-const {name} {})\n", self.script.terms()[id].sort);
        self.model.insert((name.as_str().into(), Vec::new()), self.evaluation.value(id)?.clone());
        self.pin(&name, id)?;
        self.texts.insert(id, name);
        Some(())
    }

    /// Writes `id` on its operands' texts, as a definition if it gets a `name`.
    fn write(&mut self, id: TermId, name: Option<String>) -> Option<()> {
        let term = &self.script.terms()[id];
        let head = match term.head {
            Head::Parameter(_) | Head::Binder(_) | Head::Foreign(_) => return None,
            _ => term.function(Operator::name).to_string(),
        };
        let operands = term
            .args
            .iter()
            .map(|arg| Some(format!(" {}", self.texts.get(arg)?)))
            .collect::<Option<String>>()?;
        let mut text = if operands.is_empty() { head } else { format!("({head}{operands})") };
        match term.head {
            Head::Symbol(_) if is_scalar(self.script, id) => self.pin(&text, id)?,
            Head::Operator(Operator::Select, _) => self.pin_cell(term.args[0], term.args[1]),
            _ => {}
        }
        if let Some(name) = name {
            self.lines += &format!("(define-fun {name} () {} {text})\n", term.sort);
            text = name;
        }
        self.texts.insert(id, text);
        Some(())
    }

    /// Fixes the cell that a read reaches if no store is in its way.
    fn pin_cell(&mut self, array: TermId, index: TermId) {
        let terms = self.script.terms();
        let older = |&array: &TermId| {
            matches!(terms[array].head, Head::Operator(Operator::Store, _))
                .then(|| terms[array].args[0])
        };
        let declared = std::iter::successors(Some(array), older).last().unwrap_or(array);
        if let (Head::Symbol(symbol), Some(Value::Array(table)), Some(index @ Value::Bits(_))) =
            (&terms[declared].head, self.evaluation.value(declared), self.evaluation.value(index))
        {
            let pin =
                format!("(= (select {} {index}) {})", spelt(&symbol.name), table.select(index));
            self.pins.extend(self.pinned.insert(pin.clone()).then_some(pin));
        }
    }
}
