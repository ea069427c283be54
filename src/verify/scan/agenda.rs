//! Shares the time of a scan among its functions.
//!
//! Each gets one short attempt. After that, the one with most promise for the time that it has had
//! gets a longer one, until further attempts stop finding anything new.

use crate::ir::invocation::Provenance;
use crate::output::report::scan::Ways;
use crate::schedule::scan as schedule;
use std::time::Duration;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Waiting,
    Running,
    Done,
}

struct Item {
    phase: Phase,
    /// The length of its last attempt; zero before the first.
    slice: Duration,
    promise: f64,
    progress: usize,
    /// How many attempts in a row have brought nothing new.
    fruitless: usize,
}

/// What an attempt that was cut short says about the next.
pub(super) struct Outlook {
    pub ways: Ways,
    pub faults: usize,
    pub provenance: Provenance,
}

pub(super) struct Agenda {
    items: Vec<Item>,
    first_slice: Duration,
}

impl Agenda {
    pub fn new(functions: usize, core_time: Duration) -> Agenda {
        let item = |_| Item {
            phase: Phase::Waiting,
            slice: Duration::ZERO,
            promise: 0.0,
            progress: 0,
            fruitless: 0,
        };
        Agenda {
            items: (0..functions).map(item).collect(),
            first_slice: schedule::first_slice(core_time, functions),
        }
    }

    /// The function to try next, and for how long.
    pub fn next(&mut self) -> Option<(usize, Duration)> {
        let urgency = |item: &Item| match item.slice {
            Duration::ZERO => f64::INFINITY,
            slice => item.promise / slice.as_secs_f64(),
        };
        let waiting = self
            .items
            .iter_mut()
            .enumerate()
            .filter(|(_, item)| item.phase == Phase::Waiting);
        let (index, item) = waiting
            .rev()
            .max_by(|(_, a), (_, b)| urgency(a).total_cmp(&urgency(b)))?;

        item.phase = Phase::Running;
        item.slice = (item.slice * schedule::GROWTH).max(self.first_slice);
        Some((index, item.slice))
    }

    /// There is no outlook if more time would change nothing.
    pub fn finish(&mut self, index: usize, outlook: Option<Outlook>) {
        let item = &mut self.items[index];
        let Some(outlook) = outlook else {
            item.phase = Phase::Done;
            return;
        };

        let progress = outlook.ways.taken + outlook.faults;
        item.fruitless = if progress > item.progress {
            0
        } else {
            item.fruitless + 1
        };
        item.progress = item.progress.max(progress);

        let size = outlook.ways.all - outlook.ways.taken
            + outlook.ways.all / schedule::TAKEN_WAYS_PER_OPEN_WAY;
        let weight = schedule::weight(outlook.provenance as usize) / (1 + item.fruitless) as f64;
        item.promise = weight * (1.0 + size as f64).sqrt();
        item.phase = if item.fruitless < schedule::MOST_FRUITLESS {
            Phase::Waiting
        } else {
            Phase::Done
        };
    }

    pub fn tried(&self) -> usize {
        let is_tried = |item: &&Item| item.phase == Phase::Done || item.promise > 0.0;
        self.items.iter().filter(is_tried).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outlook(taken: usize, all: usize) -> Option<Outlook> {
        Some(Outlook {
            ways: Ways { taken, all },
            faults: 0,
            provenance: Provenance::BytesAndNumbers,
        })
    }

    #[test]
    fn all_get_a_turn_and_then_the_most_promising_until_it_stalls() {
        let mut agenda = Agenda::new(3, Duration::from_secs(100));
        for (expected, result) in [(0, outlook(4, 4)), (1, None), (2, outlook(10, 900))] {
            assert_eq!(agenda.next().unwrap().0, expected);
            agenda.finish(expected, result);
        }

        let mut order = Vec::new();
        while let Some((index, slice)) = agenda.next() {
            assert!(slice > agenda.first_slice);
            order.push(index);
            agenda.finish(index, outlook(4, if index == 2 { 900 } else { 4 }));
        }
        assert_eq!(order[0], 2);
        assert_eq!(order.len(), 2 * schedule::MOST_FRUITLESS);
    }
}
