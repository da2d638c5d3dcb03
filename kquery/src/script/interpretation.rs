//! A solver's model, in whichever way it writes one.

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::definitions::{grouped, operand};
use super::points::Points;
use super::read;
use super::syntax::spelt;
use super::{Family, Sexp, Sort, Symbol, Syntax, Terms, Value};
use crate::Bv;
use crate::walk::postorder;

/// What a model defines.
pub struct Interpretation {
    /// By name.
    entries: IndexMap<String, Entry, FxBuildHasher>,
    datatypes: Vec<Arc<Family>>,
    /// Most models give literals, and never need these.
    definitions: OnceLock<Definitions>,
}

struct Definitions {
    terms: Terms,
    /// By name. One that cannot be read is `None`.
    functions: FxHashMap<String, Option<Points>>,
}

/// What a name stands for.
enum Entry {
    /// With its text.
    Literal(Value, String),
    /// The text of any other value.
    Constant(String),
    /// Its parameters with their sorts, its body, and both as a `lambda`.
    Function([String; 3]),
}

impl Entry {
    fn of(parameters: String, body: String) -> Self {
        if parameters.is_empty() {
            return Entry::Constant(body);
        }
        let lambda = format!("(lambda ({parameters}) {body})");
        Entry::Function([parameters, body, lambda])
    }

    fn of_constant(text: Sexp<'_>) -> Self {
        match (Value::literal(text), text.word()) {
            (Some(Ok(bits)), "") => Entry::Literal(Value::Bits(bits), text.to_string()),
            (Some(Ok(bits)), word) => Entry::Literal(Value::Bits(bits), word.into()),
            (_, word @ ("true" | "false")) => {
                Entry::Literal(Value::Bool(word == "true"), word.into())
            }
            _ => Entry::Constant(text.to_string()),
        }
    }

    fn parameters_and_body(&self) -> [&str; 2] {
        match self {
            Entry::Literal(_, body) | Entry::Constant(body) => ["", body],
            Entry::Function([parameters, body, _]) => [parameters, body],
        }
    }
}

/// The cells of the arrays that a model gives one by one, by name.
type Cells = IndexMap<String, Vec<[Bv; 2]>, FxBuildHasher>;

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
                let (mut entries, mut cells) = (Vec::new(), Cells::default());
                for item in model.items().into_iter().filter(|item| item.is_list()) {
                    match (item.verb(), &item.items()[..]) {
                        (verb, _) if verb == "forall" || verb.starts_with("declare-") => {}
                        // STP has one of these for each cell of an array.
                        ("define-fun", &[_, name, _, _, index, value]) => {
                            let cell = [Value::literal(index)?.ok()?, Value::literal(value)?.ok()?];
                            cells.entry(name.symbol().ok()?.into()).or_default().push(cell);
                        }
                        _ => entries.push(entry(item)?),
                    }
                }
                entries.into_iter().chain(arrays(cells, bit)).collect()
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
        let entry = Entry::of_constant(Syntax::read(text).first()?);
        Self::of(vec![("value".into(), entry)], &Family::all_in(sort))
            .value(&Symbol { name: "value".into(), domain: Vec::new(), range: sort.clone() }, &[])
    }

    fn of(entries: Vec<(String, Entry)>, datatypes: &[Arc<Family>]) -> Self {
        let entries = IndexMap::from_iter(entries);
        Self { entries, datatypes: datatypes.into(), definitions: OnceLock::new() }
    }

    /// A definition may use those that come after it.
    fn definitions(&self) -> &Definitions {
        self.definitions.get_or_init(|| {
            let entries = &self.entries;
            let uses = |position: usize| {
                let body = Syntax::read(entries[position].parameters_and_body()[1]);
                let parts = body.first().into_iter().flat_map(Sexp::parts);
                Vec::from_iter(parts.filter_map(|part| entries.get_index_of(part.name())))
                    .into_iter()
            };
            let wanted = (0..entries.len())
                .filter(|&position| !matches!(entries[position], Entry::Literal(..)));
            let commands = postorder(wanted, uses).into_iter().filter_map(|position| {
                let (name, entry) = entries.get_index(position)?;
                let [parameters, body] = entry.parameters_and_body();
                Some(format!("(define-fun {} ({parameters}) ? {body})", spelt(name)))
            });
            let (terms, functions) =
                read::definitions(&Syntax::read(String::from_iter(commands)), &self.datatypes);
            let functions = functions
                .into_iter()
                .map(|(name, function)| (name, function.map(|it| Points::of(it, &terms))));
            Definitions { functions: functions.collect(), terms }
        })
    }

    /// Whether it says anything of `symbol`. Solvers leave out those whose value does not matter.
    pub fn mentions(&self, symbol: &Symbol) -> bool {
        self.entries.contains_key(&*symbol.name)
    }

    /// The value of `symbol` as the solver wrote it.
    pub fn text(&self, symbol: &Symbol) -> Option<&str> {
        Some(match self.entries.get(&*symbol.name)? {
            Entry::Literal(_, text) | Entry::Constant(text) | Entry::Function([.., text]) => text,
        })
    }

    /// The same, if that means as much in a script: it uses no element of a declared sort, and no other part of the model.
    pub fn text_in_a_script(&self, symbol: &Symbol) -> Option<&str> {
        let text = self.text(symbol)?;
        let is_own = |word: &str| read::is_element(word) || self.entries.contains_key(word);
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
        let same_width = |_: &_, _| None;
        match (self.entries.get(&*symbol.name)?, operands) {
            (Entry::Literal(value, _), []) => value.cast(&symbol.range, &same_width),
            // Boolector gives an array as a function of its index.
            (Entry::Function([.., lambda]), []) => Self::read_value(lambda, &symbol.range),
            _ => {
                let Definitions { terms, functions } = self.definitions();
                let function = functions.get(&*symbol.name)?.as_ref()?;
                function.at(operands, terms)?.cast(&symbol.range, &same_width)
            }
        }
    }
}

fn entry(text: Sexp<'_>) -> Option<(String, Entry)> {
    let joined = |items: Vec<Sexp<'_>>| Vec::from_iter(items.iter().map(Sexp::to_string)).join(" ");
    let (name, entry) = match (text.verb(), &text.items()[..]) {
        ("define-fun", &[_, name, parameters, _, body]) if parameters.item(0).is_some() => {
            (name, Entry::of(joined(parameters.items()), body.to_string()))
        }
        ("define-fun", &[_, name, _, _, body])
        | ("define-const", &[_, name, _, body])
        | ("=", &[_, name, body]) => (name, Entry::of_constant(body)),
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
            let body = format!("{choices}{}{}", default.item(1)?, ")".repeat(cases.len()));
            (name, Entry::of(parameters.collect(), body))
        }
        _ => return None,
    };
    Some((name.symbol().ok()?.into(), entry))
}

/// Boolector's own form: lines of `name 01x` and `name[10] 01`, where an `x` is either bit.
fn listed_bits(reply: &str, filling: bool) -> Option<Vec<(String, Entry)>> {
    let literal = |bits: &str| Bv::from_bits(&bits.replace('x', "0"));
    let (mut entries, mut cells) = (Vec::new(), Cells::default());
    for line in reply.lines().filter(|line| !line.trim().is_empty()) {
        let (place, bits) = line.trim().rsplit_once(' ')?;
        let (value, cell) =
            (literal(bits)?, place.strip_suffix(']').and_then(|place| place.rsplit_once('[')));
        let name = cell.map_or(place, |(name, _)| name).trim_matches('|');
        match cell {
            Some((_, index)) => {
                cells.entry(name.into()).or_default().push([literal(index)?, value])
            }
            None => entries.push((name.into(), Entry::Constant(format!("#b{value:b}")))),
        }
    }
    entries.extend(arrays(cells, filling));
    Some(entries).filter(|entries| !entries.is_empty())
}

fn arrays(cells: Cells, filling: bool) -> impl Iterator<Item = (String, Entry)> {
    cells.into_iter().map(move |(name, cells)| {
        let [index, value] = &cells[0];
        let sort = Sort::array(Sort::Bits(index.width()), Sort::Bits(value.width()));
        let (stores, blank) =
            ("(store ".repeat(cells.len()), Bv::new(value.width(), -i8::from(filling)));
        let cells = cells.iter().map(|[index, value]| format!(" #b{index:b} #b{value:b})"));
        let body = format!("{stores}((as const {sort}) #b{blank:b}){}", String::from_iter(cells));
        (name, Entry::Constant(body))
    })
}
