//! Picks points from a precondition: small values and short runs first, and different ones each
//! time.

use crate::budget::Budget;
use crate::domain::{Atom, Int, Interval, Polynomial, Ranges};
use crate::logic::{self, Point};
use crate::schedule::backward as schedule;

/// The sizes of the boxes around the smallest values that are tried before the whole space, as
/// powers of two.
const WINDOWS: [u32; 4] = [3, 10, 17, 26];

pub(super) struct Points {
    atoms: Vec<Atom>,
    /// Disjoint boxes that hold the points that have not been given yet.
    boxes: Vec<Ranges>,
}

impl Points {
    pub fn new(atoms: Vec<Atom>, types: &Ranges) -> Points {
        let whole = atoms
            .iter()
            .flat_map(|atom| atom.polynomial().occurrences())
            .map(|sym| (sym, types.get(sym)))
            .collect();
        Points {
            atoms,
            boxes: vec![whole],
        }
    }

    pub fn next(&mut self, budget: &Budget) -> Option<Point> {
        while !self.boxes.is_empty() {
            let ranges = self.boxes.remove(0);
            if let Some(point) = self.smallest_in(&ranges, budget) {
                self.add_boxes_around(&point, ranges);
                return Some(point);
            }
        }
        None
    }

    fn smallest_in(&self, ranges: &Ranges, budget: &Budget) -> Option<Point> {
        let any = logic::solve_atoms(&self.atoms, ranges, budget).solution()?;
        let mut tight = ranges.clone();
        tight.propagate(&self.atoms);

        let mut polynomials = self.atoms.iter().map(Atom::polynomial);
        if !polynomials.all(Polynomial::is_linear) {
            return Some(any);
        }

        for size in WINDOWS.map(Int::power_of_two) {
            let window = window(&tight, &size);
            let is_small = any
                .iter()
                .all(|(&sym, value)| window.get(sym).contains(value));
            if is_small {
                break;
            }

            let share = budget.share(schedule::WINDOW);
            if let Some(small) = logic::solve_atoms(&self.atoms, &window, &share).solution() {
                return Some(small);
            }
        }
        Some(any)
    }

    /// Splits what is left of a box without the point, by the first symbol in which it differs.
    fn add_boxes_around(&mut self, point: &Point, mut ranges: Ranges) {
        for (&sym, value) in point {
            let above = Interval::at_least(value + &Int::ONE);
            let below = Interval::at_most(value - &Int::ONE);
            for side in [above, below] {
                let mut rest = ranges.clone();
                if rest.restrict(sym, &side).is_some() {
                    self.boxes.push(rest);
                }
            }
            ranges.restrict(sym, &Interval::point(value.clone()));
        }
    }
}

/// The part of a box that is within `size` of its point closest to zero.
fn window(ranges: &Ranges, size: &Int) -> Ranges {
    let narrowed = |range: &Interval| {
        let centre = Interval::point(range.clamp(Int::ZERO));
        let offsets = Interval::new(-size, size.clone());
        range.meet(&centre.add(&offsets))
    };
    ranges
        .iter()
        .map(|(sym, range)| (sym, narrowed(range)))
        .collect()
}
