//! The parts of a route: segments, each of which ends in one waypoint that the run must pass.

use crate::ir::machine::Bits;
use crate::ir::{Program, Read, Site, SiteId, Span};
use crate::output::witness::chain;

pub(crate) enum Waypoint {
    /// The call returns a value of which this holds.
    Return(SiteId, String),
    /// All of these hold before the statement.
    Assumption(Span, Vec<String>),
    Branch(Span, bool),
    Target,
}

impl Waypoint {
    /// The call returns the value of this read.
    pub(super) fn returned(program: &Program, read: Read) -> Waypoint {
        let site = &program.sites[read.site];

        // NaN equals nothing, so this is the most that a comparison can say of it.
        let claim = if is_nan(site, read.value) {
            "!= 0".into()
        } else {
            format!("== {}", chain::result_literal(site, read.value))
        };
        Waypoint::Return(read.site, format!("\\result {claim}"))
    }
}

pub(crate) struct Segment {
    /// Calls that must not return a value of which this holds.
    pub avoid: Vec<(SiteId, String)>,
    pub follow: Waypoint,
}

impl Segment {
    /// A segment with nothing to avoid.
    pub(super) fn to(follow: Waypoint) -> Segment {
        Segment {
            avoid: Vec::new(),
            follow,
        }
    }
}

pub(super) fn is_nan(site: &Site, value: Bits) -> bool {
    site.ty.is_float() && site.ty.float(value).is_nan()
}
