//! What is known of the bytes of one object. Constants can be taken apart and put together, with
//! the low byte first; a part of any other value is unknown.

use super::Value;
use crate::ir::machine::{Bits, Ty};
use serde::{Deserialize, Serialize};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Content {
    Scalar(Ty, Value),
    Repeated { byte: u8, count: u64 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub offset: u64,
    pub content: Content,
}

impl Cell {
    fn repeating(byte: u8, bytes: Range<u64>) -> Cell {
        let count = bytes.end - bytes.start;
        Cell {
            offset: bytes.start,
            content: Content::Repeated { byte, count },
        }
    }

    pub fn end(&self) -> u64 {
        self.offset.saturating_add(match self.content {
            Content::Scalar(ty, _) => ty.bytes(),
            Content::Repeated { count, .. } => count,
        })
    }

    pub fn value(&self) -> Option<Value> {
        match self.content {
            Content::Scalar(_, value) => Some(value),
            Content::Repeated { .. } => None,
        }
    }

    /// `at` lies in the cell.
    fn byte(&self, at: u64) -> Option<u8> {
        match self.content {
            Content::Repeated { byte, .. } => Some(byte),
            Content::Scalar(ty, Value::Number(number)) => {
                Some((ty.wrap(number.as_constant()?) >> (8 * (at - self.offset))) as u8)
            }
            Content::Scalar(..) => None,
        }
    }

    /// Adds what it says about these bytes.
    fn add_part(&self, bytes: Range<u64>, parts: &mut Vec<Cell>) {
        let common = bytes.start.max(self.offset)..bytes.end.min(self.end());
        if common == (self.offset..self.end()) {
            parts.push(*self);
        } else if let Content::Repeated { byte, .. } = self.content {
            parts.extend((!common.is_empty()).then(|| Cell::repeating(byte, common)));
        } else {
            parts.extend(common.filter_map(|at| Some(Cell::repeating(self.byte(at)?, at..at + 1))));
        }
    }
}

/// They are in order and do not overlap. A byte in none of them is unknown.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Cells(Vec<Cell>);

impl Cells {
    pub const UNKNOWN: Cells = Cells(Vec::new());

    pub fn all(&self) -> &[Cell] {
        &self.0
    }

    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.0.iter().filter_map(Cell::value)
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.0
            .iter_mut()
            .filter_map(|cell| match &mut cell.content {
                Content::Scalar(_, value) => Some(value),
                Content::Repeated { .. } => None,
            })
    }

    /// The positions of the cells that have some of these bytes.
    fn touching(&self, bytes: &Range<u64>) -> Range<usize> {
        let first = self.0.partition_point(|cell| cell.end() <= bytes.start);
        let count = self.0[first..].partition_point(|cell| cell.offset < bytes.end);
        first..first + count
    }

    pub fn read(&self, offset: u64, ty: Ty) -> Value {
        let bytes = offset..offset + ty.bytes();
        let cells = &self.0[self.touching(&bytes)];
        if let [cell] = cells
            && let Content::Scalar(stored, value) = cell.content
            && cell.offset == offset
            && stored.bits() == ty.bits()
        {
            return value;
        }

        let mut bits: Bits = 0;
        for at in bytes.rev() {
            let holder = cells
                .iter()
                .find(|cell| cell.offset <= at && at < cell.end());
            let Some(byte) = holder.and_then(|cell| cell.byte(at)) else {
                return Value::Unknown;
            };
            bits = bits << 8 | Bits::from(byte);
        }

        if ty.bits() > u64::BITS || bits > ty.mask() {
            return Value::Unknown;
        }
        Value::constant(ty.number(bits))
    }

    /// Whether each of these bytes is known to have this value.
    pub fn repeats(&self, byte: u8, bytes: Range<u64>) -> bool {
        let mut next = bytes.start;
        for cell in &self.0[self.touching(&bytes)] {
            let end = cell.end().min(bytes.end);
            let agrees = match cell.content {
                Content::Repeated { byte: own, .. } => own == byte,
                Content::Scalar(..) => {
                    (next..end).all(|at| at >= cell.offset && cell.byte(at) == Some(byte))
                }
            };
            if cell.offset > next || !agrees {
                return false;
            }
            next = end;
        }
        next == bytes.end
    }

    /// What is known of these bytes.
    pub fn part(&self, bytes: Range<u64>) -> Vec<Cell> {
        let mut parts = Vec::new();
        for cell in &self.0[self.touching(&bytes)] {
            cell.add_part(bytes.clone(), &mut parts);
        }
        parts
    }

    /// The new cells are in order and lie within these bytes, of which there is at least one.
    pub fn replace(&mut self, bytes: Range<u64>, new: impl IntoIterator<Item = Cell>) {
        let touched = self.touching(&bytes);
        let old = &self.0[touched.clone()];

        let mut cells = Vec::new();
        if let Some(first) = old.first() {
            first.add_part(0..bytes.start, &mut cells);
        }
        cells.extend(new);
        if let Some(last) = old.last() {
            last.add_part(bytes.end..u64::MAX, &mut cells);
        }
        self.0.splice(touched, cells);
    }

    pub fn write(&mut self, offset: u64, ty: Ty, value: Value) {
        let content = Content::Scalar(ty, value);
        let cell = (value != Value::Unknown).then_some(Cell { offset, content });
        self.replace(offset..offset + ty.bytes(), cell);
    }

    /// With `None`, the bytes become unknown.
    pub fn fill(&mut self, bytes: Range<u64>, byte: Option<u8>) {
        if !bytes.is_empty() {
            self.replace(bytes.clone(), byte.map(|byte| Cell::repeating(byte, bytes)));
        }
    }
}
