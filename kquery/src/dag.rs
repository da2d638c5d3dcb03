//! The store of terms: typed, shared, and walked without recursion.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use arrayvec::ArrayVec;
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::id_map::IdMap;
use crate::walk::walk;
use crate::{Array, Bv, MAX_WIDTH, Op, Shape, limits};

/// A term of one [`Dag`]. Equal terms have equal ids, and operands have smaller ids than their user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(u32);

impl Id {
    /// The term's position in its [`Dag`], for tables that run alongside.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a term is.
#[derive(Clone, Copy, Debug)]
pub enum Term<'a> {
    /// A constant.
    Const(&'a Bv),
    /// An array before any write.
    Array(&'a Array),
    /// An operator on its operands.
    App(Op, &'a [Id]),
}

pub(crate) type Args = ArrayVec<Id, 3>;

/// An operator with the numbers that its operands do not determine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Head {
    pub op: Op,
    /// The result's width for `Extract`, `ZExt` and `SExt`, and otherwise 0.
    pub width: u32,
    /// The lowest bit that an `Extract` takes, and otherwise 0.
    pub offset: u32,
}

impl Head {
    pub fn new(op: Op, width: u32, offset: u32) -> Self {
        let sized = matches!(op.shape(), Shape::Extract | Shape::Extension);
        Self { op, width: if sized { width } else { 0 }, offset }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Node {
    Const(Bv),
    Array(Declaration),
    App(Head, Args),
}

/// Two declarations are two arrays, however alike they look.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Declaration(Id, Arc<Array>);

impl Hash for Declaration {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sort {
    Bits(u32),
    /// A version of the array with this id.
    Version(Id),
}

/// Expressions and array versions, each stored once.
///
/// The builders panic on operands of the wrong type, as indexing does out of bounds.
#[derive(Clone, Debug, Default)]
pub struct Dag {
    nodes: Vec<Node>,
    /// The first so many of `nodes`, with their hashes. It is brought up to date when a term is looked for,
    /// which in most queries never happens.
    index: HashTable<(u32, Id)>,
    sorts: Vec<Sort>,
    bulk: usize,
}

impl Dag {
    /// A copy of the terms `kept`, which stand after their operands, and the id that each has in it.
    pub(crate) fn excerpt(&self, kept: &[Id]) -> (Self, impl Fn(Id) -> Id + use<>) {
        let (nodes, sorts) = (Vec::with_capacity(kept.len()), Vec::with_capacity(kept.len()));
        let (mut excerpt, mut copies) =
            (Self { nodes, sorts, ..Self::default() }, IdMap::default());
        let copy_of = |copies: &IdMap, id: Id| copies.get(id).expect("the term is kept");
        for (&id, copy) in kept.iter().zip((0..).map(Id)) {
            copies.insert(id, copy);
            let mut node = self.nodes[id.index()].clone();
            match &mut node {
                Node::Const(_) => {}
                Node::Array(declaration) => declaration.0 = copy,
                Node::App(_, args) => args.iter_mut().for_each(|arg| *arg = copy_of(&copies, *arg)),
            }
            excerpt.push(
                node,
                match self.sorts[id.index()] {
                    Sort::Version(root) => Sort::Version(copy_of(&copies, root)),
                    bits => bits,
                },
            );
        }
        (excerpt, move |id| copy_of(&copies, id))
    }

    /// Puts another array, of the same type, in the place of the one at `id`.
    pub(crate) fn redeclare(&mut self, id: Id, array: Array) {
        self.nodes[id.index()] = Node::Array(Declaration(id, array.into()));
    }

    /// The term for a constant.
    pub fn constant(&mut self, value: impl Into<Bv>) -> Id {
        let value = value.into();
        let width = value.width();
        assert!((1..=MAX_WIDTH).contains(&width), "a constant of {width} bits");
        self.intern(Node::Const(value), Sort::Bits(width))
    }

    /// Adds an array, distinct from every earlier one.
    pub fn declare(&mut self, array: impl Into<Arc<Array>>) -> Id {
        let id = Id(self.nodes.len() as u32);
        self.intern(Node::Array(Declaration(id, array.into())), Sort::Version(id))
    }

    /// Applies an operator whose operands determine its width: not `Extract`, `ZExt` or `SExt`.
    pub fn apply(&mut self, op: Op, args: &[Id]) -> Id {
        self.add(Head::new(op, 0, 0), args)
    }

    /// The `width` bits of `term` from bit `offset` up.
    pub fn extract(&mut self, width: u32, offset: u32, term: Id) -> Id {
        self.add(Head::new(Op::Extract, width, offset), &[term])
    }

    /// Applies `ZExt` or `SExt`.
    pub fn extend(&mut self, op: Op, width: u32, term: Id) -> Id {
        self.add(Head::new(op, width, 0), &[term])
    }

    /// The term `id` with other operands.
    pub fn with_args(&mut self, id: Id, args: &[Id]) -> Id {
        self.head(id).map_or(id, |head| self.add(head, args))
    }

    /// What the term `id` is.
    pub fn term(&self, id: Id) -> Term<'_> {
        match &self.nodes[id.index()] {
            Node::Const(value) => Term::Const(value),
            Node::Array(declaration) => Term::Array(&declaration.1),
            Node::App(head, args) => Term::App(head.op, args),
        }
    }

    /// A term's operator, if it has one.
    pub fn op(&self, id: Id) -> Option<Op> {
        self.head(id).map(|head| head.op)
    }

    /// A term's operands.
    pub fn args(&self, id: Id) -> &[Id] {
        if let Term::App(_, args) = self.term(id) { args } else { &[] }
    }

    /// A constant's value.
    pub fn value(&self, id: Id) -> Option<&Bv> {
        if let Term::Const(value) = self.term(id) { Some(value) } else { None }
    }

    /// An expression's width, or the width of a version's cells.
    pub fn width(&self, id: Id) -> u32 {
        match self.sorts[id.index()] {
            Sort::Bits(width) => width,
            Sort::Version(root) => self.array(root).map_or(0, Array::range),
        }
    }

    /// The lowest bit that an `Extract` takes; 0 for other terms.
    pub fn offset(&self, id: Id) -> u32 {
        self.head(id).map_or(0, |head| head.offset)
    }

    /// The term for the array under a version's writes; `None` for an expression.
    pub fn root(&self, version: Id) -> Option<Id> {
        if let Sort::Version(root) = self.sorts[version.index()] { Some(root) } else { None }
    }

    /// The array under a version's writes; `None` for an expression.
    pub fn array(&self, version: Id) -> Option<&Array> {
        if let Term::Array(array) = self.term(self.root(version)?) { Some(array) } else { None }
    }

    /// Every term, each after its operands.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + ExactSizeIterator + Clone + use<> {
        (0..self.nodes.len() as u32).map(Id)
    }

    /// The terms under `roots`, once each, operands first and from left to right.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let mut seen = IdMap::default();
        walk(roots, |id| self.args(id).iter().copied(), |id| seen.insert(id, id).is_none())
    }

    /// The number of terms, where a wide one counts as several.
    pub(crate) fn bulk(&self) -> usize {
        self.bulk
    }

    pub(crate) fn head(&self, id: Id) -> Option<Head> {
        if let Node::App(head, _) = self.nodes[id.index()] { Some(head) } else { None }
    }

    pub(crate) fn add(&mut self, head: Head, args: &[Id]) -> Id {
        self.try_add(head, args).unwrap_or_else(|| {
            let sorts: Vec<Sort> = args.iter().map(|arg| self.sorts[arg.index()]).collect();
            panic!("ill-typed term: {head:?} on {sorts:?}")
        })
    }

    /// Adds a term if it is well typed.
    pub(crate) fn try_add(&mut self, head: Head, args: &[Id]) -> Option<Id> {
        let sort = self.sort_of(head, args)?;
        Some(self.intern(Node::App(head, args.iter().copied().collect()), sort))
    }

    /// Copies one term of `source`, whose operands are already here as `args`.
    #[doc(hidden)]
    pub fn copy(&mut self, source: &Dag, id: Id, args: &[Id]) -> Id {
        match &source.nodes[id.index()] {
            Node::Const(value) => self.constant(value.clone()),
            Node::Array(declaration) => self.declare(declaration.1.clone()),
            Node::App(head, _) => self.add(*head, args),
        }
    }

    fn sort_of(&self, head: Head, args: &[Id]) -> Option<Sort> {
        use Sort::{Bits, Version};
        if args.len() != head.op.arity() {
            return None;
        }
        let sorts: ArrayVec<Sort, 3> = args.iter().map(|arg| self.sorts[arg.index()]).collect();
        let width = match (head.op.shape(), &sorts[..]) {
            (Shape::Unary, &[Bits(x)]) => x,
            (Shape::Binary, &[Bits(x), Bits(y)]) if x == y => x,
            (Shape::Comparison, &[Bits(x), Bits(y)]) if x == y => 1,
            (Shape::Concat, &[Bits(high), Bits(low)]) => high + low,
            (Shape::Extract, &[Bits(x)]) if head.offset.checked_add(head.width)? <= x => head.width,
            (Shape::Extension, &[Bits(_)]) => head.width,
            (Shape::Select, &[Bits(1), Bits(x), Bits(y)]) if x == y => x,
            (Shape::Read, &[Bits(index), Version(root)]) => {
                self.array(root).filter(|array| array.domain() == index)?.range()
            }
            (Shape::Write, &[Bits(index), Bits(value), Version(root)]) => {
                let array = self.array(root)?;
                return (array.domain() == index && array.range() == value)
                    .then_some(Version(root));
            }
            _ => return None,
        };
        (1..=MAX_WIDTH).contains(&width).then_some(Bits(width))
    }

    fn intern(&mut self, node: Node, sort: Sort) -> Id {
        let hash_of = |node: &Node| FxBuildHasher.hash_one(node) as u32;
        // The table takes its bits from both ends.
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let rehash = |&(hash, _): &(u32, Id)| spread(hash);
        self.index.reserve(self.nodes.len() - self.index.len() + 1, rehash);
        for id in (self.index.len() as u32..self.nodes.len() as u32).map(Id) {
            let hash = hash_of(&self.nodes[id.index()]);
            self.index.insert_unique(spread(hash), (hash, id), rehash);
        }
        let (hash, new) = (hash_of(&node), Id(self.nodes.len() as u32));
        let is_it = |&(_, id): &(u32, Id)| self.nodes[id.index()] == node;
        let (_, id) = *self.index.entry(spread(hash), is_it, rehash).or_insert((hash, new)).get();
        if id == new {
            self.push(node, sort);
        }
        id
    }

    fn push(&mut self, node: Node, sort: Sort) {
        self.nodes.push(node);
        self.sorts.push(sort);
        self.bulk += if let Sort::Bits(width) = sort { limits::bulk(width) } else { 1 };
    }
}

/// The same terms under the same ids.
impl PartialEq for Dag {
    fn eq(&self, other: &Self) -> bool {
        self.nodes == other.nodes
    }
}

impl Eq for Dag {}
