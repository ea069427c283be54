//! Chernikova's algorithm: from the constraints of a cone to a minimal set of generators, and by duality back.

use super::Int;
use crate::budget::{Limited, Stop};

pub(super) type Row = Vec<Int>;

/// The most inequalities, and so the most rays, that a cone may have. It bounds the time of every operation.
const MOST_ROWS: usize = 128;

/// Equalities and inequalities, or lines and rays.
#[derive(Clone, Debug, Default)]
pub(super) struct Cone {
    pub both_ways: Vec<Row>,
    pub one_way: Vec<Row>,
}

pub(super) fn dot(a: &[Int], b: &[Int]) -> Int {
    a.iter()
        .zip(b)
        .filter(|(x, y)| !x.is_zero() && !y.is_zero())
        .fold(Int::ZERO, |sum, (x, y)| sum + x * y)
}

/// `a * x + b * y`, divided by the common factor of its entries.
fn combine(a: &Int, x: &[Int], b: &Int, y: &[Int]) -> Row {
    let row: Row = x.iter().zip(y).map(|(x, y)| a * x + b * y).collect();
    let common = row.iter().try_fold(Int::ZERO, |common, entry| {
        Some(common.gcd(entry)).filter(|common| *common != Int::ONE)
    });
    match common.filter(|common| !common.is_zero()) {
        Some(common) => row.iter().map(|entry| entry.div_floor(&common)).collect(),
        None => row,
    }
}

impl Cone {
    pub fn dual(&self, width: usize) -> Limited<Cone> {
        if self.one_way.len() > MOST_ROWS {
            return Err(Stop::TooComplex);
        }
        let unit = |axis: usize| {
            (0..width)
                .map(|index| Int::from(i32::from(index == axis)))
                .collect()
        };
        let mut lines: Vec<Row> = (0..width).map(unit).collect();
        // Each ray with the set of inequalities so far that it satisfies strictly.
        let mut rays: Vec<(Row, u128)> = Vec::new();
        let equalities = self.both_ways.iter().map(|row| (row, 0));
        for (row, bit) in equalities.chain(
            self.one_way
                .iter()
                .enumerate()
                .map(|(index, row)| (row, 1u128 << index)),
        ) {
            let Some(cut) = lines.iter().position(|line| !dot(row, line).is_zero()) else {
                rays = cut_rays(rays, row, bit)?;
                continue;
            };
            let mut pivot = lines.swap_remove(cut);
            if dot(row, &pivot).is_negative() {
                pivot = pivot.iter().map(|entry| -entry).collect();
            }
            let height = dot(row, &pivot);
            for other in lines.iter_mut().chain(rays.iter_mut().map(|(ray, _)| ray)) {
                let own = dot(row, other);
                if !own.is_zero() {
                    *other = combine(&height, other, &-own, &pivot);
                }
            }
            rays.extend((bit != 0).then_some((pivot, bit)));
        }
        Ok(Cone {
            both_ways: lines,
            one_way: rays.into_iter().map(|(ray, _)| ray).collect(),
        })
    }
}

/// Keeps the rays that satisfy an inequality, and adds those where an edge between two adjacent rays crosses it.
fn cut_rays(rays: Vec<(Row, u128)>, row: &[Int], bit: u128) -> Limited<Vec<(Row, u128)>> {
    let heights: Vec<Int> = rays.iter().map(|(ray, _)| dot(row, ray)).collect();
    let mut result = Vec::new();
    for above in (0..rays.len()).filter(|&index| heights[index].is_positive()) {
        for below in (0..rays.len()).filter(|&index| heights[index].is_negative()) {
            let strict = rays[above].1 | rays[below].1;
            if rays
                .iter()
                .filter(|(_, other)| other & !strict == 0)
                .nth(2)
                .is_none()
            {
                result.push((
                    combine(
                        &heights[above],
                        &rays[below].0,
                        &-&heights[below],
                        &rays[above].0,
                    ),
                    strict,
                ));
            }
        }
    }
    let kept = rays
        .into_iter()
        .zip(&heights)
        .filter(|(_, height)| !height.is_negative());
    result.extend(kept.map(|((ray, strict), height)| {
        (
            ray,
            if height.is_zero() {
                strict
            } else {
                strict | bit
            },
        )
    }));
    if result.len() > 2 * MOST_ROWS {
        Err(Stop::TooComplex)
    } else {
        Ok(result)
    }
}
