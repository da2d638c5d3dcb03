//! A map from terms, for walks that are too hot for hashing.

use crate::Id;

const PAGE: usize = 256;

/// Its room is taken page by page, so a few terms of a large [`Dag`](crate::Dag) cost little.
#[derive(Default)]
pub struct IdMap(Vec<Option<Box<[Option<Id>; PAGE]>>>);

impl IdMap {
    pub fn get(&self, id: Id) -> Option<Id> {
        self.0.get(id.index() / PAGE)?.as_ref()?[id.index() % PAGE]
    }

    /// Returns what `id` had before.
    pub fn insert(&mut self, id: Id, value: Id) -> Option<Id> {
        let page = id.index() / PAGE;
        if page >= self.0.len() {
            self.0.resize(page + 1, None);
        }
        self.0[page].get_or_insert_with(|| Box::new([None; PAGE]))[id.index() % PAGE].replace(value)
    }
}
