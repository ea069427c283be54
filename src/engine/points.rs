//! Picks points from a precondition: small values and short runs first, and different ones each time.

use crate::budget::Budget;
use crate::domain::{Atom, Int, Interval, Polynomial, Ranges};
use crate::logic::{self, Point};

/// The sizes of the boxes around the smallest values that are tried before the whole space, as powers of two.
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

    fn smallest_in(&self, ranges: &Ranges, budget: &Budget) -> Option<Point> {
        let any = logic::solve_atoms(&self.atoms, ranges, budget).solution()?;
        let mut tight = ranges.clone();
        tight.propagate(&self.atoms);
        let is_linear = self
            .atoms
            .iter()
            .map(Atom::polynomial)
            .all(Polynomial::is_linear);
        for size in WINDOWS
            .into_iter()
            .map(Int::power_of_two)
            .filter(|_| is_linear)
        {
            let around = |range: &Interval| {
                range.meet(
                    &Interval::point(range.clamp(Int::ZERO))
                        .add(&Interval::new(-&size, size.clone())),
                )
            };
            let window: Ranges = tight
                .iter()
                .map(|(sym, range)| (sym, around(range)))
                .collect();
            if any
                .iter()
                .all(|(&sym, value)| window.get(sym).contains(value))
            {
                break;
            }
            if let Some(small) = logic::solve_atoms(
                &self.atoms,
                &window,
                &budget.share(crate::schedule::backward::WINDOW),
            )
            .solution()
            {
                return Some(small);
            }
        }
        Some(any)
    }

    pub fn next(&mut self, budget: &Budget) -> Option<Point> {
        while !self.boxes.is_empty() {
            let mut ranges = self.boxes.remove(0);
            let Some(point) = self.smallest_in(&ranges, budget) else {
                continue;
            };
            for (&sym, value) in &point {
                for side in [
                    Interval::at_least(value + &Int::ONE),
                    Interval::at_most(value - &Int::ONE),
                ] {
                    let mut rest = ranges.clone();
                    self.boxes.extend(rest.restrict(sym, &side).map(|_| rest));
                }
                ranges.restrict(sym, &Interval::point(value.clone()));
            }
            return Some(point);
        }
        None
    }
}
