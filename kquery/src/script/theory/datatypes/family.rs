//! What one command declares: datatypes that may use each other.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Datatype, applied};
use crate::script::{Node, Sort, spelt};
use crate::walk::postorder;

/// Datatypes that are nested deeper are passed on unread, since their values are worked on by recursion.
const DEEPEST: usize = 64;

/// The datatypes of one command. It displays as that command, in SMT-LIB 2.6.
pub struct Family {
    /// Of the command's first operand, which all uses of its names refer to.
    pub(in crate::script) place: Node,
    pub(in crate::script) members: Vec<Member>,
    /// Whether some field has a sort of which a model chooses the size.
    pub(super) is_open: bool,
    depth: usize,
}

pub struct Member {
    pub name: Arc<str>,
    pub parameters: Vec<Arc<str>>,
    pub constructors: Vec<Constructor>,
    /// By name: the positions of the constructor and of the field.
    pub(super) selectors: FxHashMap<Arc<str>, (usize, usize)>,
    pub(super) is_recursive: bool,
    /// The position of a constructor that leads to a value in the end.
    pub(super) base: Option<usize>,
}

pub struct Constructor {
    pub name: Arc<str>,
    pub fields: Vec<(Arc<str>, Template)>,
}

/// The sort of a field.
pub enum Template {
    Known(Sort),
    Parameter(usize),
    Array(Box<[Template; 2]>),
    /// A member of an earlier family, or else of the same.
    Data(Option<Arc<Family>>, usize, Vec<Template>),
}

impl Member {
    pub fn new(name: &str, parameters: &[&str], constructors: Vec<Constructor>) -> Self {
        let selectors = constructors.iter().enumerate().flat_map(|(owner, constructor)| {
            let fields = constructor.fields.iter().enumerate();
            fields.map(move |(field, (name, _))| (name.clone(), (owner, field)))
        });
        Self {
            name: name.into(),
            parameters: parameters.iter().map(|&name| name.into()).collect(),
            selectors: selectors.collect(),
            constructors,
            is_recursive: false,
            base: None,
        }
    }

    pub(super) fn constructor(&self, name: &str) -> Option<&Constructor> {
        self.constructors.iter().find(|constructor| *constructor.name == *name)
    }

    fn templates(&self) -> impl Iterator<Item = &Template> {
        self.constructors.iter().flat_map(Constructor::templates)
    }
}

impl Constructor {
    /// Those of its fields, with all their parts.
    fn templates(&self) -> impl Iterator<Item = &Template> {
        self.fields.iter().flat_map(|(_, template)| template.parts())
    }

    /// The sorts that its member's parameters stand for, as far as operands of these `sorts` tell.
    pub fn arguments(&self, parameters: usize, sorts: &[Sort]) -> Vec<Sort> {
        let mut arguments = vec![Sort::Unknown; parameters];
        for ((_, template), sort) in self.fields.iter().zip(sorts).rev() {
            template.learn(sort, &mut arguments);
        }
        arguments
    }
}

impl Family {
    /// `None` if they nest too deeply.
    pub(in crate::script) fn new(place: Node, mut members: Vec<Member>) -> Option<Self> {
        let siblings =
            |member: &Member| Vec::from_iter(member.templates().filter_map(Template::sibling));
        let uses = Vec::from_iter(members.iter().map(siblings));
        for position in 0..members.len() {
            let reached =
                postorder(uses[position].iter().copied(), |used| uses[used].iter().copied());
            members[position].is_recursive = reached.contains(&position);
        }
        for _ in 0..members.len().min(DEEPEST) {
            for position in 0..members.len() {
                let is_founded = |constructor: &Constructor| {
                    constructor
                        .templates()
                        .filter_map(Template::sibling)
                        .all(|used| members[used].base.is_some())
                };
                let member = &members[position];
                members[position].base =
                    member.base.or(member.constructors.iter().position(is_founded));
            }
        }
        let templates = || members.iter().flat_map(Member::templates);
        let is_open = templates().any(|template| match template {
            Template::Known(sort) => sort.is_open(),
            Template::Data(Some(family), ..) => family.is_open,
            Template::Parameter(_) | Template::Array(_) | Template::Data(None, ..) => false,
        });
        let depth =
            1 + templates().flat_map(Template::families).map(|used| used.depth).max().unwrap_or(0);
        (depth <= DEEPEST).then_some(Self { place, members, is_open, depth })
    }

    /// Those that values of `sort` are made of, the inner ones first.
    pub fn all_in(sort: &Sort) -> Vec<Arc<Self>> {
        let (mut all, mut pending) = (Vec::<Arc<Self>>::new(), families(sort));
        while let Some(family) = pending.pop() {
            if all.iter().all(|known| known.place != family.place) {
                pending.extend(
                    family.members.iter().flat_map(Member::templates).flat_map(Template::families),
                );
                all.push(family);
            }
        }
        all.sort_by_key(|family| family.place);
        all
    }
}

/// Those that are named in `sort`.
fn families(sort: &Sort) -> Vec<Arc<Family>> {
    match sort {
        Sort::Array(parts) => parts.iter().flat_map(families).collect(),
        Sort::Data(data) => {
            data.arguments.iter().flat_map(families).chain([data.family.clone()]).collect()
        }
        _ => Vec::new(),
    }
}

impl Template {
    fn operands(&self) -> &[Self] {
        match self {
            Self::Known(_) | Self::Parameter(_) => &[],
            Self::Array(parts) => &parts[..],
            Self::Data(_, _, arguments) => arguments,
        }
    }

    fn parts(&self) -> Vec<&Self> {
        self.operands().iter().flat_map(Self::parts).chain([self]).collect()
    }

    fn sibling(&self) -> Option<usize> {
        if let Self::Data(None, member, _) = self { Some(*member) } else { None }
    }

    /// The earlier ones that it names itself.
    fn families(&self) -> Vec<Arc<Family>> {
        match self {
            Self::Known(sort) => families(sort),
            Self::Data(family, ..) => family.iter().cloned().collect(),
            Self::Parameter(_) | Self::Array(_) => Vec::new(),
        }
    }

    pub(super) fn instance(&self, own: &Arc<Family>, arguments: &[Sort]) -> Sort {
        let instance = |part: &Self| part.instance(own, arguments);
        match self {
            Self::Known(sort) => sort.clone(),
            Self::Parameter(position) => arguments[*position].clone(),
            Self::Array(parts) => Sort::array(instance(&parts[0]), instance(&parts[1])),
            Self::Data(family, member, parts) => Datatype::sort(
                family.as_ref().unwrap_or(own),
                *member,
                parts.iter().map(instance).collect(),
            ),
        }
    }

    /// Fills in the `arguments` that make `sort` of it.
    fn learn(&self, sort: &Sort, arguments: &mut [Sort]) {
        let parts = match (self, sort) {
            (Self::Parameter(position), _) if arguments[*position] == Sort::Unknown => {
                return arguments[*position] = sort.clone();
            }
            (Self::Array(_), Sort::Array(parts)) => &parts[..],
            (Self::Data(..), Sort::Data(data)) => &data.arguments,
            _ => &[],
        };
        self.operands()
            .iter()
            .zip(parts)
            .for_each(|(template, part)| template.learn(part, arguments));
    }

    fn text(&self, own: &Family, parameters: &[Arc<str>]) -> String {
        let operands =
            Vec::from_iter(self.operands().iter().map(|part| part.text(own, parameters)));
        match self {
            Self::Known(sort) => sort.to_string(),
            Self::Parameter(position) => spelt(&parameters[*position]),
            Self::Array(_) => applied("Array", &operands),
            Self::Data(family, member, _) => {
                applied(&family.as_deref().unwrap_or(own).members[*member].name, &operands)
            }
        }
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |items: Vec<String>| format!("({})", items.join(" "));
        let head = |member: &Member| applied(&member.name, &[member.parameters.len()]);
        let body = |Member { parameters, constructors, .. }: &Member| {
            let constructor = |Constructor { name, fields }: &Constructor| {
                let fields = fields
                    .iter()
                    .map(|(name, template)| applied(name, &[template.text(self, parameters)]));
                list([spelt(name)].into_iter().chain(fields).collect())
            };
            let constructors = list(constructors.iter().map(constructor).collect());
            match parameters[..] {
                [] => constructors,
                _ => format!(
                    "(par {} {constructors})",
                    list(parameters.iter().map(|name| spelt(name)).collect())
                ),
            }
        };
        let (heads, bodies) =
            self.members.iter().map(|member| (head(member), body(member))).unzip();
        write!(f, "(declare-datatypes {} {})", list(heads), list(bodies))
    }
}
