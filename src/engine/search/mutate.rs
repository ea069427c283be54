//! Where the search gets its values from: the program's constants, boundaries, small numbers, and changes to earlier runs.

use crate::domain::{Int, Interval};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Expr, Program, SiteId};
use fastrand::Rng;
use rustc_hash::FxHashMap;

const MOST_CONSTANTS: usize = 400;

/// The inputs of a run: for each site, its first values, and what it returns after those.
#[derive(Clone)]
pub(super) struct Plan {
    pub values: Vec<Vec<Bits>>,
    pub tails: Vec<Tail>,
    /// Values for the first reads, whatever their sites.
    pub opening: Vec<Bits>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tail {
    Constant(Bits),
    Random(Style),
    /// Mostly the first value, and the second once in so many reads.
    Biased(Bits, Bits, u32),
    /// The previous value plus a step.
    Counting(i8),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    /// A magnitude below this power of two.
    Small(u32),
    Constants,
    Boundary,
    AnyMagnitude,
    AnyBits,
}

pub(super) struct Values {
    pub random: Rng,
    pub types: Vec<Ty>,
    pub ranges: FxHashMap<SiteId, Interval>,
    integers: Vec<i128>,
    floats: Vec<f64>,
}

impl Values {
    pub fn new(program: &Program, seed: u64) -> Values {
        let (mut integers, mut floats) = (vec![0, 1], vec![0.0, 1.0]);
        for expr in program.blocks().flat_map(|block| block.expressions()) {
            expr.walk(&mut |node| match *node {
                Expr::Const(ty, bits) if ty.is_float() && floats.len() < MOST_CONSTANTS => {
                    floats.push(ty.float(bits))
                }
                Expr::Const(ty, bits)
                    if integers.len() < MOST_CONSTANTS && !integers.contains(&ty.number(bits)) =>
                {
                    integers.push(ty.number(bits))
                }
                _ => {}
            });
        }
        Values {
            random: Rng::with_seed(seed),
            types: program.sites.iter().map(|site| site.ty).collect(),
            ranges: FxHashMap::default(),
            integers,
            floats,
        }
    }

    fn style(&mut self) -> Style {
        use Style::*;
        [
            Small(1),
            Small(2),
            Small(3),
            Small(3),
            Small(5),
            Small(8),
            Small(12),
            Constants,
            Constants,
            Boundary,
            AnyMagnitude,
            AnyMagnitude,
            AnyBits,
        ][self.random.usize(..13)]
    }

    /// Moves a value into the range in which the site can still lead to an error.
    pub fn confine(&self, site: usize, value: Bits) -> Bits {
        let ty = self.types[site];
        match self
            .ranges
            .get(&SiteId::at(site))
            .filter(|range| !ty.is_float() && !range.is_empty())
        {
            Some(range @ Interval { low: Some(low), .. })
                if let Some(width) = range.width()
                    && !range.contains(&ty.number(value).into()) =>
            {
                let (number, nearest) = (
                    Int::from(ty.number(value)),
                    range.clamp(ty.number(value).into()),
                );
                let inward = number.abs().modulo(&(width + Int::ONE));
                (if nearest == *low {
                    nearest + inward
                } else {
                    nearest - inward
                })
                .low_bits()
                    & ty.mask()
            }
            _ => value,
        }
    }

    pub fn draw(&mut self, site: usize, style: Style) -> Bits {
        let (ty, random) = (self.types[site], &mut self.random);
        let sign = if random.u8(..4) == 0 && (ty.is_signed() || ty.is_float()) {
            -1
        } else {
            1
        };
        let number = match style {
            Style::Small(bits) => sign * i128::from(random.u32(..1 << bits)),
            Style::Constants => self.integers[random.usize(..self.integers.len())]
                .wrapping_add([0, 0, 0, 1, -1][random.usize(..5)]),
            Style::Boundary => [
                ty.min(),
                ty.max() as i128,
                1 << random.u32(..ty.bits().min(127)),
                0,
            ][random.usize(..4)]
            .wrapping_add(random.i128(-2..=2)),
            Style::AnyMagnitude => sign * (random.i128(0..) >> (127 - random.u32(..ty.bits()))),
            Style::AnyBits => return self.random.u128(..) & ty.mask(),
        };
        if !ty.is_float() {
            return self.confine(site, ty.wrap(number));
        }
        let near =
            |value: f64, steps: i128| ty.wrap((ty.float_bits(value) as i128).wrapping_add(steps));
        match style {
            Style::Constants if random.bool() => near(
                self.floats[random.usize(..self.floats.len())] * sign as f64,
                random.i128(-1..=1),
            ),
            Style::Boundary => near(
                [f64::INFINITY, 0.0, 2f64.powi(random.i32(-70..70)), f64::NAN][random.usize(..4)]
                    * sign as f64,
                random.i128(-1..=1),
            ),
            Style::AnyMagnitude => {
                ty.float_bits(random.f64() * 2f64.powi(random.i32(-64..40)) * sign as f64)
            }
            _ => ty.float_bits(number as f64 + if random.bool() { random.f64() } else { 0.0 }),
        }
    }

    pub fn any(&mut self, site: usize) -> Bits {
        let style = self.style();
        self.draw(site, style)
    }

    fn tail(&mut self, site: usize) -> Tail {
        match self.random.u8(..12) {
            0..3 => Tail::Constant(self.any(site)),
            3 => Tail::Constant(self.draw(site, Style::Small(1))),
            4 => Tail::Biased(
                self.draw(site, Style::Small(1)),
                self.draw(site, Style::Small(2)),
                2 << self.random.u32(..10),
            ),
            5 => Tail::Counting(self.random.i8(-1..=1)),
            _ => Tail::Random(self.style()),
        }
    }

    pub fn constant_plan(&self, number: i128) -> Plan {
        let tails = self
            .types
            .iter()
            .enumerate()
            .map(|(site, ty)| Tail::Constant(self.confine(site, ty.of_number(number))))
            .collect();
        Plan {
            values: vec![Vec::new(); self.types.len()],
            tails,
            opening: Vec::new(),
        }
    }

    pub fn fresh_plan(&mut self) -> Plan {
        let shared = self.random.bool().then(|| Tail::Random(self.style()));
        let tails = (0..self.types.len())
            .map(|site| shared.unwrap_or_else(|| self.tail(site)))
            .collect();
        Plan {
            values: vec![Vec::new(); self.types.len()],
            tails,
            opening: Vec::new(),
        }
    }

    /// `compared` has operands that the run compared and found different.
    pub fn mutate(&mut self, plan: &mut Plan, compared: &[(u64, u64)]) {
        let read: Vec<usize> = (0..plan.values.len())
            .filter(|&site| !plan.values[site].is_empty())
            .collect();
        for _ in 0..[1, 1, 1, 2, 2, 3, 6][self.random.usize(..7)] {
            let Some(&site) = self
                .random
                .choice(&read)
                .filter(|&&site| !plan.values[site].is_empty())
            else {
                continue;
            };
            let (ty, length) = (self.types[site], plan.values[site].len());
            // Late reads matter most where a run has made progress.
            let at = if self.random.bool() {
                self.random.usize(..length)
            } else {
                length - 1 - self.random.usize(..length.min(3))
            };
            let (old, pair) = (
                plan.values[site][at],
                self.random.choice(compared).copied().unwrap_or_default(),
            );
            let moved = |by: i128| ty.wrap((old as i128).wrapping_add(by));
            let direction = if self.random.bool() { 1 } else { -1 };
            let new = match self.random.u8(..16) {
                0 | 1 => moved(direction * self.random.i128(1..5)),
                2 => moved(direction << self.random.u32(..ty.bits().min(127))),
                3 => old ^ 1 << self.random.u32(..ty.bits()),
                4 | 5 => moved(direction * i128::from(pair.0.wrapping_sub(pair.1) as i64)),
                6 => ty.of_number((if direction > 0 { pair.0 } else { pair.1 } as i64).into()),
                7 => self
                    .random
                    .choice(&read)
                    .and_then(|&other| Some((other, *self.random.choice(&plan.values[other])?)))
                    .map_or(old, |(o, v)| ty.of_number(self.types[o].number(v))),
                8..=10 => {
                    plan.values[site].truncate(if self.random.u8(..3) == 0 { 0 } else { at + 1 });
                    plan.tails[site] = if self.random.bool() {
                        self.tail(site)
                    } else {
                        Tail::Constant(old)
                    };
                    continue;
                }
                11 => {
                    if self.random.bool() {
                        plan.values[site].insert(at, old)
                    } else {
                        _ = plan.values[site].remove(at)
                    }
                    continue;
                }
                _ => self.any(site),
            };
            plan.values[site][at] = self.confine(site, new);
        }
    }
}
