//! Wrap-around (Milanese and Miné, section 2.4).
//!
//! The integers fall into *quadrants*, translates of a type's range by multiples of its size.
//! Within one quadrant, wrapping is a translation, which polyhedra follow exactly in both
//! directions.

use super::Ty;
use crate::domain::{Atom, Int, Interval, Polynomial};

/// The numbers of the quadrants that a range meets; the type's own range is quadrant 0.
pub(crate) fn quadrants(range: &Interval, ty: Ty) -> Interval {
    let quadrant = |end: &Int| {
        let above_least = end - &Int::from(ty.min());
        above_least.div_floor(&Int::power_of_two(ty.bits()))
    };
    Interval {
        low: range.low.as_ref().map(quadrant),
        high: range.high.as_ref().map(quadrant),
    }
}

/// The wrapped value of a number that lies in the given quadrant, and the atoms that say that it
/// does.
pub(crate) fn unwrapped(
    value: &Polynomial,
    quadrant: &Polynomial,
    ty: Ty,
) -> (Polynomial, Vec<Atom>) {
    let wrapped = value - &quadrant.scale(&Int::power_of_two(ty.bits()));
    let inside = Atom::within(&wrapped, &ty.range());
    (wrapped, inside)
}
