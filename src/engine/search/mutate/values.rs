//! New values and plans, drawn from the program's constants, boundaries and small numbers.

use super::bytes;
use super::dictionary::Dictionary;
use super::plan::{Plan, Style, Tail};
use super::texts::{Text, Texts};
use crate::domain::{Int, Interval};
use crate::ir::machine::{Bits, Ty};
use crate::ir::{Expr, Program, SiteId};
use fastrand::Rng;
use rustc_hash::FxHashMap;
use std::ops::{Range, RangeInclusive};

const MOST_CONSTANTS: usize = 400;
/// A style is listed as often as it should be drawn.
const STYLES: [Style; 13] = [
    Style::Small(1),
    Style::Small(2),
    Style::Small(3),
    Style::Small(3),
    Style::Small(5),
    Style::Small(8),
    Style::Small(12),
    Style::Constants,
    Style::Constants,
    Style::Boundary,
    Style::AnyMagnitude,
    Style::AnyMagnitude,
    Style::AnyBits,
];
const USUAL_LENGTH: Bits = 32;
const LONGEST_LENGTH: Bits = 1 << 20;
/// One fresh string in so many is not made of characters.
const NOT_TEXT_ONE_IN: u8 = 4;
const NEGATIVE_ONE_IN: u8 = 4;
const OFFSETS_FROM_CONSTANTS: [i128; 5] = [0, 0, 0, 1, -1];
const OFFSETS_FROM_BOUNDARIES: RangeInclusive<i128> = -2..=2;
/// The powers of two that count as boundaries among floats.
const BOUNDARY_EXPONENTS: Range<i32> = -70..70;
const MAGNITUDE_EXPONENTS: Range<i32> = -64..40;
/// The period of a biased tail is a power of two, up to this one.
const LONGEST_PERIOD_LOG: u32 = 10;

pub(super) fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// One that fits an `i128`, and has its bit within the type.
pub(super) fn power_of_two(random: &mut Rng, ty: Ty) -> i128 {
    1 << random.u32(..ty.bits().min(i128::BITS - 1))
}

pub(crate) struct Values {
    pub random: Rng,
    pub types: Vec<Ty>,
    pub ranges: FxHashMap<SiteId, Interval>,
    pub texts: Texts,
    pub dictionary: Dictionary,
    roles: Vec<Role>,
    integers: Vec<i128>,
    floats: Vec<f64>,
    pub(super) scratch: Scratch,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Number,
    /// It counts elements that the run has to build.
    Length,
    Character,
}

/// Buffers that each mutation uses again.
#[derive(Default)]
pub(super) struct Scratch {
    pub sites: Vec<usize>,
    pub texts: Vec<Text>,
    pub bytes: Vec<u8>,
    pub donor: Vec<u8>,
}

impl Values {
    pub fn new(program: &Program, seed: u64) -> Values {
        let mut integers = vec![0, 1];
        let mut floats = vec![0.0, 1.0];
        for expr in program.blocks().flat_map(|block| block.expressions()) {
            expr.walk(&mut |node| {
                let Expr::Const(ty, bits) = *node else {
                    return;
                };
                if ty.is_float() && floats.len() < MOST_CONSTANTS {
                    floats.push(ty.float(bits));
                } else if integers.len() < MOST_CONSTANTS && !integers.contains(&ty.number(bits)) {
                    integers.push(ty.number(bits));
                }
            });
        }

        let texts = Texts::of(program);
        let mut roles = vec![Role::Number; program.sites.len()];
        for site in program.linkage.invocation.lengths() {
            roles[site.index()] = Role::Length;
        }
        for site in texts.counted() {
            roles[site.index()] = Role::Character;
        }

        Values {
            texts,
            dictionary: Dictionary::of(program),
            roles,
            scratch: Scratch::default(),
            random: Rng::with_seed(seed),
            types: program.sites.iter().map(|site| site.ty).collect(),
            ranges: FxHashMap::default(),
            integers,
            floats,
        }
    }

    pub fn is_length(&self, site: usize) -> bool {
        self.roles[site] == Role::Length
    }

    fn style(&mut self) -> Style {
        pick(&mut self.random, &STYLES)
    }

    /// Moves a value into the range in which the site can still lead to an error.
    pub fn confine(&self, site: usize, value: Bits) -> Bits {
        let ty = self.types[site];
        if self.roles[site] == Role::Length && value > LONGEST_LENGTH.min(ty.max()) {
            return value % USUAL_LENGTH;
        }
        let Some(range) = self.ranges.get(&SiteId::at(site)) else {
            return value;
        };
        if ty.is_float() || range.is_empty() {
            return value;
        }
        let (Some(low), Some(width)) = (&range.low, range.width()) else {
            return value;
        };
        let number = Int::from(ty.number(value));
        if range.contains(&number) {
            return value;
        }

        // Clamping alone would send every such value to one of the two ends.
        let nearest = range.clamp(number.clone());
        let inward = number.abs().modulo(&(width + Int::ONE));
        let inside = if nearest == *low {
            nearest + inward
        } else {
            nearest - inward
        };
        inside.low_bits() & ty.mask()
    }

    pub fn draw(&mut self, site: usize, style: Style) -> Bits {
        let value = self.draw_freely(site, style);
        match self.roles[site] {
            Role::Length => self.affordable(site, value),
            _ => value,
        }
    }

    /// The value confined. The greater a length, the rarer it is, so that all take about the same time.
    pub(super) fn affordable(&mut self, site: usize, value: Bits) -> Bits {
        let is_costly = self.roles[site] == Role::Length && value > USUAL_LENGTH;
        if is_costly && self.random.u128(..value) >= USUAL_LENGTH {
            return self.confine(site, value % USUAL_LENGTH);
        }
        self.confine(site, value)
    }

    fn draw_freely(&mut self, site: usize, style: Style) -> Bits {
        let ty = self.types[site];
        let random = &mut self.random;
        let is_negative = random.u8(..NEGATIVE_ONE_IN) == 0 && (ty.is_signed() || ty.is_float());
        let sign = if is_negative { -1 } else { 1 };

        let number = match style {
            Style::Small(bits) => sign * i128::from(random.u32(..1 << bits)),
            Style::Constants => {
                let constant = pick(random, &self.integers);
                constant.wrapping_add(pick(random, &OFFSETS_FROM_CONSTANTS))
            }
            Style::Boundary => {
                let boundaries = [ty.min(), ty.max() as i128, power_of_two(random, ty), 0];
                let boundary = pick(random, &boundaries);
                boundary.wrapping_add(random.i128(OFFSETS_FROM_BOUNDARIES))
            }
            Style::AnyMagnitude => {
                let digits = random.i128(0..);
                let length = random.u32(..ty.bits());
                sign * (digits >> (i128::BITS - 1 - length))
            }
            Style::Characters => bytes::character(random, &self.dictionary).into(),
            Style::AnyBits => return random.u128(..) & ty.mask(),
        };

        if ty.is_float() {
            self.draw_float(ty, style, sign as f64, number)
        } else {
            self.confine(site, ty.wrap(number))
        }
    }

    /// `integer` was drawn in the same style, and serves where floats have no values of their own.
    fn draw_float(&mut self, ty: Ty, style: Style, sign: f64, integer: i128) -> Bits {
        let random = &mut self.random;
        let at_or_next_to = |value: f64, random: &mut Rng| {
            let bits = ty.float_bits(value) as i128;
            ty.wrap(bits.wrapping_add(random.i128(-1..=1)))
        };

        match style {
            Style::Constants if random.bool() => {
                let constant = pick(random, &self.floats);
                at_or_next_to(constant * sign, random)
            }
            Style::Boundary => {
                let power = 2f64.powi(random.i32(BOUNDARY_EXPONENTS));
                let boundary = pick(random, &[f64::INFINITY, 0.0, power, f64::NAN]);
                at_or_next_to(boundary * sign, random)
            }
            Style::AnyMagnitude => {
                let fraction = random.f64();
                let power = 2f64.powi(random.i32(MAGNITUDE_EXPONENTS));
                ty.float_bits(fraction * power * sign)
            }
            _ => {
                let fraction = if random.bool() { random.f64() } else { 0.0 };
                ty.float_bits(integer as f64 + fraction)
            }
        }
    }

    pub fn any(&mut self, site: usize) -> Bits {
        let style = self.style();
        self.draw(site, style)
    }

    pub(super) fn tail(&mut self, site: usize) -> Tail {
        // The width of an arm's range is its weight.
        match self.random.u8(..12) {
            0..3 => Tail::Constant(self.any(site)),
            3 => Tail::Constant(self.draw(site, Style::Small(1))),
            4 => Tail::Biased {
                usual: self.draw(site, Style::Small(1)),
                rare: self.draw(site, Style::Small(2)),
                period: 2 << self.random.u32(..LONGEST_PERIOD_LOG),
            },
            5 => Tail::Counting(self.random.i8(-1..=1)),
            _ => Tail::Random(self.style()),
        }
    }

    pub fn constant_plan(&self, number: i128) -> Plan {
        let mut tails = Vec::with_capacity(self.types.len());
        for (site, ty) in self.types.iter().enumerate() {
            let value = self.confine(site, ty.of_number(number));
            tails.push(Tail::Constant(value));
        }
        Plan::of_tails(tails)
    }

    pub fn fresh_plan(&mut self) -> Plan {
        let sites = self.types.len();
        let shares_a_style = self.random.bool();
        let mut tails = if shares_a_style {
            vec![Tail::Random(self.style()); sites]
        } else {
            (0..sites).map(|site| self.tail(site)).collect()
        };

        for (tail, role) in tails.iter_mut().zip(&self.roles) {
            if *role == Role::Character && self.random.u8(..NOT_TEXT_ONE_IN) > 0 {
                *tail = Tail::Random(Style::Characters);
            }
        }
        Plan::of_tails(tails)
    }
}
