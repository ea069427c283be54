//! Chernikova's algorithm: from the constraints of a cone to a minimal set of generators, and by
//! duality back.

use super::Int;
use crate::budget::{Limited, Stop, cost, spend};

pub(super) type Row = Vec<Int>;

/// The most inequalities, and so the most rays, that a cone may have. It bounds the time of every
/// operation.
const MOST_ROWS: usize = 128;

/// The most rays that a cone may have while it is being converted.
const MOST_INTERMEDIATE_RAYS: usize = 2 * MOST_ROWS;

/// A set of inequalities, with a bit for each.
type Inequalities = u128;

struct Ray {
    row: Row,
    /// The inequalities so far that it satisfies strictly.
    strict: Inequalities,
}

/// Equalities and inequalities, or lines and rays.
#[derive(Clone, Debug, Default)]
pub(super) struct Cone {
    pub both_ways: Vec<Row>,
    pub one_way: Vec<Row>,
}

/// Most of the time of the analyses goes here, and most numbers fit a word.
fn dot_of_words(a: &[Int], b: &[Int]) -> Option<i128> {
    spend(cost::SMALL_ARITHMETIC);
    let mut sum: i128 = 0;
    for pair in a.iter().zip(b) {
        let (Int::Small(x), Int::Small(y)) = pair else {
            return None;
        };
        sum = sum.checked_add(i128::from(*x) * i128::from(*y))?;
    }
    Some(sum)
}

pub(super) fn dot(a: &[Int], b: &[Int]) -> Int {
    if let Some(sum) = dot_of_words(a, b) {
        return Int::from(sum);
    }

    let mut sum = Int::ZERO;
    for (x, y) in a.iter().zip(b) {
        if !x.is_zero() && !y.is_zero() {
            sum = sum + x * y;
        }
    }
    sum
}

pub(super) fn negated(row: &[Int]) -> Row {
    row.iter().map(|entry| -entry).collect()
}

fn unit_row(axis: usize, width: usize) -> Row {
    (0..width)
        .map(|index| Int::from(i32::from(index == axis)))
        .collect()
}

/// `a * x + b * y`, divided by the common factor of its entries.
fn combine(a: &Int, x: &[Int], b: &Int, y: &[Int]) -> Row {
    let row: Row = x.iter().zip(y).map(|(x, y)| a * x + b * y).collect();

    let mut common = Int::ZERO;
    for entry in &row {
        common = common.gcd(entry);
        if common == Int::ONE {
            return row;
        }
    }

    if common.is_zero() {
        return row;
    }
    row.iter().map(|entry| entry.div_floor(&common)).collect()
}

impl Cone {
    /// The generators of these constraints, or the constraints of these generators.
    pub fn dual(&self, width: usize) -> Limited<Cone> {
        if self.one_way.len() > MOST_ROWS {
            return Err(Stop::TooComplex);
        }

        // Start from the whole space, and cut it by one constraint at a time.
        let mut lines: Vec<Row> = (0..width).map(|axis| unit_row(axis, width)).collect();
        let mut rays = Vec::new();
        for equality in &self.both_ways {
            rays = cut(&mut lines, rays, equality, 0)?;
        }
        for (index, inequality) in self.one_way.iter().enumerate() {
            rays = cut(&mut lines, rays, inequality, 1 << index)?;
        }

        Ok(Cone {
            both_ways: lines,
            one_way: rays.into_iter().map(|ray| ray.row).collect(),
        })
    }
}

/// Adds a constraint, and returns the new rays. `bit` stands for an inequality, and is 0 for an
/// equality.
fn cut(
    lines: &mut Vec<Row>,
    mut rays: Vec<Ray>,
    constraint: &[Int],
    bit: Inequalities,
) -> Limited<Vec<Ray>> {
    let crosses = |line: &Row| !dot(constraint, line).is_zero();
    let Some(crossing) = lines.iter().position(crosses) else {
        return cut_rays(rays, constraint, bit);
    };

    let mut pivot = lines.swap_remove(crossing);
    if dot(constraint, &pivot).is_negative() {
        pivot = negated(&pivot);
    }

    // Slide every other generator along the pivot onto the constraint's hyperplane.
    let pivot_height = dot(constraint, &pivot);
    let ray_rows = rays.iter_mut().map(|ray| &mut ray.row);
    for other in lines.iter_mut().chain(ray_rows) {
        let height = dot(constraint, other);
        if !height.is_zero() {
            *other = combine(&pivot_height, other, &-height, &pivot);
        }
    }

    // An inequality leaves half of the line.
    if bit != 0 {
        rays.push(Ray {
            row: pivot,
            strict: bit,
        });
    }
    Ok(rays)
}

/// Keeps the rays that satisfy an inequality, and adds those where an edge between two adjacent
/// rays crosses it.
fn cut_rays(rays: Vec<Ray>, constraint: &[Int], bit: Inequalities) -> Limited<Vec<Ray>> {
    let heights: Vec<Int> = rays.iter().map(|ray| dot(constraint, &ray.row)).collect();
    let measured = || rays.iter().zip(&heights);

    let falling: Vec<_> = measured()
        .filter(|(_, height)| height.is_negative())
        .collect();

    let mut result = Vec::new();
    for (above, rise) in measured().filter(|(_, height)| height.is_positive()) {
        for &(below, fall) in &falling {
            let strict = above.strict | below.strict;
            if is_edge(&rays, strict) {
                let row = combine(rise, &below.row, &-fall, &above.row);
                result.push(Ray { row, strict });
            }
        }
    }

    for (mut ray, height) in rays.into_iter().zip(&heights) {
        if height.is_negative() {
            continue;
        }
        if !height.is_zero() {
            ray.strict |= bit;
        }
        result.push(ray);
    }

    if result.len() > MOST_INTERMEDIATE_RAYS {
        return Err(Stop::TooComplex);
    }
    Ok(result)
}

/// Whether no third ray lies on the face where only the given inequalities may be strict.
fn is_edge(rays: &[Ray], strict: Inequalities) -> bool {
    spend(cost::SMALL_ARITHMETIC);
    let mut on_face = rays.iter().filter(|ray| ray.strict & !strict == 0);
    on_face.nth(2).is_none()
}
