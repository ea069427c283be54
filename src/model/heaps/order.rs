//! Which shapes may follow one another in a segment, as in "a red node is never the last, and is
//! followed by a black one".

use super::End;
use serde::{Deserialize, Serialize};

/// A set of the shapes of one segment, by their positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct ShapeSet(u16);

impl ShapeSet {
    /// No segment has more shapes.
    pub const CAPACITY: usize = u16::BITS as usize;
    pub const NONE: ShapeSet = ShapeSet(0);
    pub const ALL: ShapeSet = ShapeSet(u16::MAX);

    pub fn of(shapes: impl IntoIterator<Item = usize>) -> ShapeSet {
        ShapeSet(shapes.into_iter().fold(0, |bits, shape| bits | 1 << shape))
    }

    pub fn has(self, shape: usize) -> bool {
        self.0 >> shape & 1 == 1
    }

    pub fn members(self) -> impl Iterator<Item = usize> {
        (0..ShapeSet::CAPACITY).filter(move |&shape| self.has(shape))
    }

    pub fn includes(self, other: ShapeSet) -> bool {
        self.union(other) == self
    }

    pub fn union(self, other: ShapeSet) -> ShapeSet {
        ShapeSet(self.0 | other.0)
    }

    /// `new_position` has an entry for each shape of the segment.
    pub fn mapped(self, new_position: &[usize]) -> ShapeSet {
        ShapeSet::of(
            self.members()
                .filter_map(|shape| new_position.get(shape).copied()),
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Order {
    pub first: ShapeSet,
    pub last: ShapeSet,
    /// For each shape, those that may follow it.
    pub next: [ShapeSet; ShapeSet::CAPACITY],
}

impl Order {
    pub const ANY: Order = Order {
        first: ShapeSet::ALL,
        last: ShapeSet::ALL,
        next: [ShapeSet::ALL; ShapeSet::CAPACITY],
    };

    pub fn at(&self, end: End) -> ShapeSet {
        match end {
            End::First => self.first,
            End::Last => self.last,
        }
    }

    /// The shapes that may stand beside this one, on the side of that end.
    pub fn beside(&self, shape: usize, toward: End) -> ShapeSet {
        match toward {
            End::First => {
                let all = ShapeSet::ALL.members();
                ShapeSet::of(all.filter(|&other| self.next[other].has(shape)))
            }
            End::Last => self.next[shape],
        }
    }

    /// That of what is left when an element of this shape is taken from one end.
    pub(super) fn without(mut self, shape: usize, end: End) -> Order {
        let exposed = self.beside(shape, end.opposite());
        match end {
            End::First => self.first = exposed,
            End::Last => self.last = exposed,
        }
        self
    }

    pub fn mapped(&self, new_position: &[usize]) -> Order {
        let mut next = [ShapeSet::NONE; ShapeSet::CAPACITY];
        for (followers, &position) in self.next.iter().zip(new_position) {
            next[position] = next[position].union(followers.mapped(new_position));
        }
        Order {
            first: self.first.mapped(new_position),
            last: self.last.mapped(new_position),
            next,
        }
    }
}
