//! The declarations of datatypes, in SMT-LIB 2.6 and in Z3's older form, and the uses of their names.

use std::sync::Arc;

use super::Reader;
use super::scope::{Definition, SortDefinition};
use crate::diagnostic::Diagnostic;
use crate::script::theory::datatypes::{Constructor, Member, Template};
use crate::script::{DataOperator, Datatype, Family, Sexp, Sort, TermId};

/// The sort of a field is read by recursion.
const LONGEST_SORT: usize = 200;

/// One datatype, as it is written.
struct Written<'a> {
    name: &'a str,
    parameters: Vec<&'a str>,
    /// Each is a name, or a list of that and its fields.
    constructors: Vec<Sexp<'a>>,
}

impl<'a> Written<'a> {
    fn new(name: Sexp<'a>, body: Sexp<'a>) -> Option<Self> {
        let (parameters, constructors) = match body.items()[..] {
            [mark, parameters, constructors] if mark.word() == "par" => {
                (names(parameters)?, constructors)
            }
            _ => (Vec::new(), body),
        };
        Some(Self {
            name: name.symbol().ok()?,
            parameters,
            constructors: constructors.list().ok()?,
        })
    }

    fn all(verb: &str, head: Sexp<'a>, body: Sexp<'a>) -> Option<Vec<Self>> {
        if verb == "declare-datatype" {
            return Some(vec![Self::new(head, body)?]);
        }
        let bodies = body.list().ok()?.into_iter();
        if let Some(parameters) = names(head) {
            let in_old_form = |body: Sexp<'a>| {
                let (name, constructors) =
                    (body.item(0)?.symbol().ok()?, body.items().split_off(1));
                Some(Self { name, parameters: parameters.clone(), constructors })
            };
            return bodies.map(in_old_form).collect();
        }
        let heads = head.pairs().ok().filter(|heads| heads.len() == bodies.len())?;
        heads.into_iter().zip(bodies).map(|([name, _], body)| Self::new(name, body)).collect()
    }

    fn constructor_names(&self) -> impl Iterator<Item = Sexp<'a>> {
        self.constructors.iter().map(|&constructor| constructor.item(0).unwrap_or(constructor))
    }
}

fn names(list: Sexp<'_>) -> Option<Vec<&str>> {
    list.list().ok()?.into_iter().map(|name| name.symbol().ok()).collect()
}

impl<'a> Reader<'a> {
    /// `None` if it is in a form that only the solver can make sense of.
    pub(super) fn declare_datatypes(
        &mut self,
        verb: &str,
        head: Sexp<'a>,
        body: Sexp<'a>,
    ) -> Result<Option<()>, Diagnostic> {
        let all = Written::all(verb, head, body)
            .filter(|all| all.iter().all(|one| !one.constructors.is_empty()));
        let Some(all) = all else { return Ok(None) };
        let mut members = Vec::new();
        for own in &all {
            let mut constructors = Vec::new();
            for (name, text) in own.constructor_names().zip(&own.constructors) {
                let mut fields = Vec::new();
                for field in text.items().into_iter().skip(1) {
                    let [selector, sort] = field.items()[..] else {
                        return Err(field.expected("a selector and its sort, in brackets"));
                    };
                    fields.push((selector.symbol()?.into(), self.template(sort, own, &all)?));
                }
                constructors.push(Constructor { name: name.symbol()?.into(), fields });
            }
            members.push(Member::new(own.name, &own.parameters, constructors));
        }
        let Some(family) = Family::new(head.node, members).map(Arc::new) else { return Ok(None) };
        let names =
            all.iter().map(|one| (one.name, one.constructor_names().map(Sexp::name).collect()));
        self.introduce_datatypes(&family, names);
        self.meaning.datatypes.insert(head.node, family);
        Ok(Some(()))
    }

    /// `members` has the name of each, and those of its constructors. A selector or a tester is known by its operand.
    pub(super) fn introduce_datatypes(
        &mut self,
        family: &Arc<Family>,
        members: impl Iterator<Item = (&'a str, Vec<&'a str>)>,
    ) {
        for (member, (name, constructors)) in members.enumerate() {
            self.scope
                .sorts
                .insert(name, (family.place, SortDefinition::Datatype(family.clone(), member)));
            for name in constructors {
                let definition = (family.place, Definition::Constructor(family.clone(), member));
                let old = self.scope.symbols.entry(name).or_insert(definition.clone());
                if matches!(old.1, Definition::Constructor(..)) {
                    *old = definition;
                }
            }
        }
    }

    fn template(
        &mut self,
        text: Sexp<'a>,
        own: &Written<'a>,
        all: &[Written<'a>],
    ) -> Result<Template, Diagnostic> {
        let parameter =
            |part: Sexp<'a>| own.parameters.iter().position(|&name| name == part.name());
        let sibling = |part: Sexp<'a>| all.iter().position(|one| one.name == part.name());
        if text.parts().all(|part| part.is_list() || parameter(part).or(sibling(part)).is_none()) {
            return self.sort(text).map(Template::Known);
        }
        let foreign = Template::Known(Sort::Foreign(text.to_string().into()));
        if text.parts().len() > LONGEST_SORT {
            return Ok(foreign);
        }
        let head = text.item(0).unwrap_or(text);
        let operands = text.items().into_iter().skip(1).map(|part| self.template(part, own, all));
        let operands = operands.collect::<Result<Vec<_>, _>>()?;
        Ok(match (parameter(head), sibling(head), self.scope.sorts.get(head.name()).cloned()) {
            (Some(position), ..) if operands.is_empty() => Template::Parameter(position),
            (_, Some(member), _) if operands.len() == all[member].parameters.len() => {
                Template::Data(None, member, operands)
            }
            // In the older form, all have the same parameters, and need not repeat them.
            (_, Some(member), _)
                if operands.is_empty() && own.parameters == all[member].parameters =>
            {
                Template::Data(
                    None,
                    member,
                    (0..own.parameters.len()).map(Template::Parameter).collect(),
                )
            }
            (_, None, Some((place, SortDefinition::Datatype(family, member))))
                if operands.len() == family.members[member].parameters.len() =>
            {
                self.meaning.binders[head.node.index()] = Some(place);
                Template::Data(Some(family), member, operands)
            }
            _ if let ("Array", Ok(parts)) = (head.word(), <[_; 2]>::try_from(operands)) => {
                Template::Array(parts.into())
            }
            _ => {
                self.note_uses(text);
                foreign
            }
        })
    }

    /// The constructor `name` of a member of `family`, in the datatype that its operands' `sorts` point to.
    pub(super) fn constructor(
        family: &Arc<Family>,
        member: usize,
        name: &str,
        sorts: &[Sort],
    ) -> Option<DataOperator> {
        let Member { parameters, constructors, .. } = &family.members[member];
        let constructor = constructors.iter().find(|constructor| *constructor.name == *name)?;
        match Datatype::sort(family, member, constructor.arguments(parameters.len(), sorts)) {
            Sort::Data(data) => Some(DataOperator::Construct(data, constructor.name.clone())),
            _ => None,
        }
    }

    /// The selector, tester or updater that `function` is, of the datatype of its first `operand`.
    pub(super) fn accessor(&self, function: Sexp<'a>, operand: TermId) -> Option<DataOperator> {
        let Sort::Data(data) = self.meaning.terms[operand].sort.clone() else { return None };
        let tester = |name: &str| {
            let name = data.constructors().find(|own| ***own == *name)?.clone();
            Some(DataOperator::Test(data.clone(), name))
        };
        match function.items()[..] {
            [] if data.field(function.name()).is_some() => {
                Some(DataOperator::Select(data, function.name().into()))
            }
            [] if !self.scope.symbols.contains_key(function.name()) => {
                tester(function.name().strip_prefix("is-")?)
            }
            // Z3 may give the name with its sorts.
            [mark, kind, name] if mark.word() == "_" => {
                match (kind.word(), name.item(0).unwrap_or(name).name()) {
                    ("is", name) => tester(name),
                    ("update" | "update-field", name) => {
                        Some(DataOperator::Update(data, name.into()))
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
