//! What matters in any case, and what matters if something else does.

use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::Hash;

pub(super) struct Dependences<Item> {
    pub roots: Vec<Item>,
    needs: FxHashMap<Item, Vec<Item>>,
}

impl<Item> Default for Dependences<Item> {
    fn default() -> Self {
        Dependences {
            roots: Vec::new(),
            needs: FxHashMap::default(),
        }
    }
}

impl<Item: Copy + Eq + Hash> Dependences<Item> {
    /// What matters if the item does, or else in any case.
    pub fn of(&mut self, item: Option<Item>) -> &mut Vec<Item> {
        match item {
            Some(item) => self.needs.entry(item).or_default(),
            None => &mut self.roots,
        }
    }

    pub fn add(&mut self, item: Item, needed: Item) {
        self.of(Some(item)).push(needed);
    }

    /// All that matters.
    pub fn closure(mut self) -> FxHashSet<Item> {
        let mut relevant = FxHashSet::default();
        while let Some(item) = self.roots.pop() {
            if relevant.insert(item) {
                self.roots
                    .extend(self.needs.remove(&item).unwrap_or_default());
            }
        }
        relevant
    }
}
