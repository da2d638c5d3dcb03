//! A solver's model, in whichever way it writes one.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::definitions::{grouped, operand};
use super::read::{self, Function};
use super::syntax::spelt;
use super::{Family, Sexp, Sort, Symbol, Syntax, Terms, Value};
use crate::Bv;
use crate::walk::postorder;

/// What a model defines.
pub struct Interpretation {
    terms: Terms,
    /// By name. A definition that cannot be read is `None`.
    functions: FxHashMap<String, Option<Function>>,
    /// Each name, with the text of its value, in the solver's order.
    texts: Vec<(String, String)>,
}

/// A name, its parameters with their sorts, and its value.
struct Entry {
    name: String,
    parameters: String,
    body: String,
}

impl Entry {
    fn constant(name: &str, body: String) -> Self {
        Self { name: name.into(), parameters: String::new(), body }
    }
}

impl Interpretation {
    /// Reads the reply to `get-model`, if it is a model. It may use the `datatypes` of its check.
    pub fn read(reply: &str, datatypes: &[Arc<Family>]) -> Option<Self> {
        Self::read_filling(reply, datatypes, false)
    }

    /// The same, with this `bit` in each cell that is left out of an array that is given cell by cell.
    pub fn read_filling(reply: &str, datatypes: &[Arc<Family>], bit: bool) -> Option<Self> {
        let syntax = Syntax::read(reply);
        let roots = syntax.roots().collect::<Result<Vec<_>, _>>().ok()?;
        let is_wrapper = |root: &&Sexp<'_>| root.is_list() && ["", "model"].contains(&root.verb());
        let entries = match roots.iter().find(is_wrapper) {
            // A reply that we do not understand must not pass for a model that leaves everything open.
            Some(model) => {
                let mut entries = Vec::new();
                for item in model.items().into_iter().filter(|item| item.is_list()) {
                    match (item.verb(), &item.items()[..]) {
                        (verb, _) if verb == "forall" || verb.starts_with("declare-") => {}
                        // STP has one of these for each cell of an array.
                        ("define-fun", &[_, name, _, _, index, value]) => {
                            let cell = [Value::literal(index)?.ok()?, Value::literal(value)?.ok()?];
                            add_cell(&mut entries, name.symbol().ok()?, cell, bit);
                        }
                        _ => entries.push(entry(item)?),
                    }
                }
                entries
            }
            None if roots.iter().any(|root| root.is_list()) => {
                Some(Vec::from_iter(roots.into_iter().filter_map(entry)))
                    .filter(|entries| !entries.is_empty())?
            }
            None => listed_bits(reply, bit)?,
        };
        Some(Self::of(entries, datatypes))
    }

    /// Reads one value of `sort`, as `get-value` gives it.
    pub fn read_value(text: &str, sort: &Sort) -> Option<Value> {
        Self::of(vec![Entry::constant("value", text.into())], &Family::all_in(sort))
            .value(&Symbol { name: "value".into(), domain: Vec::new(), range: sort.clone() }, &[])
    }

    /// A definition may use those that come after it.
    fn of(entries: Vec<Entry>, datatypes: &[Arc<Family>]) -> Self {
        let positions =
            FxHashMap::from_iter(entries.iter().map(|entry| entry.name.as_str()).zip(0..));
        let uses = |position: usize| {
            let body = Syntax::read(&entries[position].body);
            let parts = body.first().into_iter().flat_map(Sexp::parts);
            Vec::from_iter(parts.filter_map(|part| positions.get(part.name()).copied())).into_iter()
        };
        let commands = postorder(0..entries.len(), uses).into_iter().map(|position| {
            let Entry { name, parameters, body } = &entries[position];
            format!("(define-fun {} ({parameters}) ? {body})", spelt(name))
        });
        let (terms, functions) =
            read::definitions(&Syntax::read(String::from_iter(commands)), datatypes);
        let text = |Entry { name, parameters, body }: Entry| {
            (
                name,
                if parameters.is_empty() {
                    body
                } else {
                    format!("(lambda ({parameters}) {body})")
                },
            )
        };
        Self { terms, functions, texts: entries.into_iter().map(text).collect() }
    }

    /// Whether it says anything of `symbol`. Solvers leave out those whose value does not matter.
    pub fn mentions(&self, symbol: &Symbol) -> bool {
        self.functions.contains_key(&*symbol.name)
    }

    /// The value of `symbol` as the solver wrote it.
    pub fn text(&self, symbol: &Symbol) -> Option<&str> {
        self.texts.iter().find(|(name, _)| *name == *symbol.name).map(|(_, text)| text.as_str())
    }

    /// The same, if that means as much in a script: it uses no element of a declared sort, and no other part of the model.
    pub fn text_in_a_script(&self, symbol: &Symbol) -> Option<&str> {
        let text = self.text(symbol)?;
        let is_own = |word: &str| read::is_element(word) || self.functions.contains_key(word);
        let is_alone = !Syntax::read(text).first()?.parts().any(|part| is_own(part.name()));
        is_alone.then_some(text)
    }

    /// What it gives a result that the standard leaves open. Z3 defines a function for that, such as `fp.to_ubv` or `div0`.
    pub fn open_result(&self, symbol: &Symbol, operands: &[Value]) -> Option<Value> {
        let what = Symbol::open_result(&symbol.name)?;
        let word = what.trim_start_matches("(_ ").split(' ').next()?;
        [word.to_owned(), format!("{word}0")].into_iter().find_map(|name| {
            self.value(
                &Symbol { name: name.into(), domain: Vec::new(), range: symbol.range.clone() },
                operands,
            )
        })
    }

    /// The value of `symbol` at `operands`, if it has one that can be read.
    pub fn value(&self, symbol: &Symbol, operands: &[Value]) -> Option<Value> {
        let Function { parameters, body } = self.functions.get(&*symbol.name)?.as_ref()?;
        let same_width = |_: &_, _| None;
        if parameters.len() != operands.len() {
            // Boolector gives an array as a function of its index.
            return Self::read_value(
                self.text(symbol).filter(|_| operands.is_empty())?,
                &symbol.range,
            );
        }
        let bind = |(&parameter, operand): (&_, &Value)| {
            Some((parameter, operand.cast(&self.terms[parameter].sort, &same_width)?))
        };
        let given = parameters.iter().zip(operands).map(bind).collect::<Option<_>>()?;
        let evaluation = self.terms.evaluate_given(given, [*body], |_, _| None);
        evaluation.value(*body)?.cast(&symbol.range, &same_width)
    }
}

fn entry(text: Sexp<'_>) -> Option<Entry> {
    let joined = |items: Vec<Sexp<'_>>| Vec::from_iter(items.iter().map(Sexp::to_string)).join(" ");
    let (name, parameters, body) = match (text.verb(), &text.items()[..]) {
        ("define-fun", &[_, name, parameters, _, body]) => {
            (name, joined(parameters.items()), body.to_string())
        }
        ("define-const", &[_, name, _, body]) | ("=", &[_, name, body]) => {
            (name, String::new(), body.to_string())
        }
        // Yices: `(function f (type (-> A B)) (= (f a) b) (default c))`
        ("function", &[_, name, kind, ref cases @ .., default]) if default.verb() == "default" => {
            let sorts = kind.item(1)?.items();
            let sorts = sorts.get(1..sorts.len().checked_sub(1)?)?.iter().enumerate();
            let parameters =
                sorts.map(|(position, sort)| format!("({} {sort})", operand(position)));
            let case = |case: &Sexp<'_>| {
                let points = case.item(1)?.items().into_iter().skip(1).enumerate();
                let tests =
                    points.map(|(position, point)| format!("(= {} {point})", operand(position)));
                Some(format!("(ite {} {} ", grouped("and", tests), case.item(2)?))
            };
            let choices = cases.iter().map(case).collect::<Option<String>>()?;
            (
                name,
                parameters.collect(),
                format!("{choices}{}{}", default.item(1)?, ")".repeat(cases.len())),
            )
        }
        _ => return None,
    };
    Some(Entry { name: name.symbol().ok()?.into(), parameters, body })
}

/// Boolector's own form: lines of `name 01x` and `name[10] 01`, where an `x` is either bit.
fn listed_bits(reply: &str, filling: bool) -> Option<Vec<Entry>> {
    let literal = |bits: &str| Bv::from_bits(&bits.replace('x', "0"));
    let mut entries = Vec::new();
    for line in reply.lines().filter(|line| !line.trim().is_empty()) {
        let (place, bits) = line.trim().rsplit_once(' ')?;
        let (value, cell) =
            (literal(bits)?, place.strip_suffix(']').and_then(|place| place.rsplit_once('[')));
        let name = cell.map_or(place, |(name, _)| name).trim_matches('|');
        match cell {
            Some((_, index)) => add_cell(&mut entries, name, [literal(index)?, value], filling),
            None => entries.push(Entry::constant(name, format!("#b{value:b}"))),
        }
    }
    Some(entries).filter(|entries| !entries.is_empty())
}

fn add_cell(entries: &mut Vec<Entry>, array: &str, [index, value]: [Bv; 2], filling: bool) {
    let position = entries.iter().rposition(|entry| entry.name == array).unwrap_or_else(|| {
        let sort = Sort::array(Sort::Bits(index.width()), Sort::Bits(value.width()));
        let blank = Bv::new(value.width(), -i8::from(filling));
        entries.push(Entry::constant(array, format!("((as const {sort}) #b{blank:b})")));
        entries.len() - 1
    });
    let body = &mut entries[position].body;
    *body = format!("(store {body} #b{index:b} #b{value:b})");
}
