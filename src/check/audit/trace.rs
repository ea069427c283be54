//! What the probes of a run have seen. It does not depend on the order of the observations, in
//! which compilers differ.

/// An odd constant that spreads a value over all bits. The compiled program uses the same.
pub(super) const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
/// Stands for every NaN.
pub(super) const ANY_NAN: u64 = 0x7FF8 << 48;

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub count: u64,
    /// The sum of the scrambled values.
    pub digest: u64,
}

pub(super) struct Trace {
    /// For each probe.
    pub tallies: Vec<Tally>,
    /// Whether it has seen a value that the compiled program need not share.
    pub is_vague: Vec<bool>,
    pub observations: u64,
    pub last: Option<usize>,
    visited: Vec<usize>,
}

fn scrambled(value: u64) -> u64 {
    let spread = value.wrapping_mul(SPREAD);
    (spread ^ spread >> 32).wrapping_mul(SPREAD)
}

impl Trace {
    pub fn new(probes: usize) -> Trace {
        let tallies = vec![Tally::default(); probes];
        Trace {
            tallies,
            is_vague: vec![false; probes],
            observations: 0,
            last: None,
            visited: Vec::new(),
        }
    }

    pub fn observe(&mut self, probe: usize, value: Option<u64>) {
        let tally = &mut self.tallies[probe];
        if tally.count == 0 {
            self.visited.push(probe);
        }

        tally.count += 1;
        tally.digest = tally.digest.wrapping_add(scrambled(value.unwrap_or(0)));
        self.is_vague[probe] |= value.is_none();
        self.observations += 1;
        self.last = Some(probe);
    }

    pub fn visited(&self) -> &[usize] {
        &self.visited
    }

    /// Every probe; those that the run has not come to are the last.
    pub fn in_order_of_visits(&self) -> impl Iterator<Item = usize> {
        let unvisited = (0..self.tallies.len()).filter(|&probe| self.tallies[probe].count == 0);
        self.visited.iter().copied().chain(unvisited)
    }
}
