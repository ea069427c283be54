//! Steensgaard's points-to analysis: every assignment makes its two sides point to the same class of objects.
//!
//! It takes almost linear time, and knows neither fields nor offsets.

use super::points_to::{Constraint, Constraints, MemoryRegion, Node, Targets};
use crate::budget::{Budget, Limited};
use crate::domain::Congruence;
use rustc_hash::FxHashMap;

struct Classes {
    parent: Vec<Node>,
    pointee: Vec<Option<Node>>,
}

impl Classes {
    fn fresh(&mut self) -> Node {
        self.parent.push(self.parent.len());
        self.pointee.push(None);
        self.parent.len() - 1
    }

    fn find(&mut self, mut node: Node) -> Node {
        while self.parent[node] != node {
            self.parent[node] = self.parent[self.parent[node]];
            node = self.parent[node];
        }
        node
    }

    fn pointee(&mut self, node: Node) -> Node {
        let class = self.find(node);
        let target = self.pointee[class].unwrap_or_else(|| self.fresh());
        self.pointee[class] = Some(target);
        self.find(target)
    }

    fn unite(&mut self, a: Node, b: Node) {
        let mut work = vec![(a, b)];
        while let Some((a, b)) = work.pop() {
            let (a, b) = (self.find(a), self.find(b));
            if a != b {
                self.parent[a] = b;
                work.extend(self.pointee[a].zip(self.pointee[b]));
                self.pointee[b] = self.pointee[b].or(self.pointee[a]);
            }
        }
    }
}

pub(super) fn solve(constraints: &Constraints, budget: &Budget) -> Limited<Vec<Targets>> {
    let mut classes = Classes {
        parent: (0..constraints.nodes).collect(),
        pointee: vec![None; constraints.nodes],
    };
    let mut regions: FxHashMap<MemoryRegion, Node> = FxHashMap::default();
    for constraint in &constraints.list {
        let (a, b) = match *constraint {
            Constraint::Address { to, region } => (
                classes.pointee(to),
                *regions.entry(region).or_insert_with(|| classes.fresh()),
            ),
            Constraint::Copy { to, from, .. } => (classes.pointee(to), classes.pointee(from)),
            Constraint::Load {
                to: value, address, ..
            }
            | Constraint::Store {
                address,
                from: value,
                ..
            } => {
                let cell = classes.pointee(address);
                (classes.pointee(value), classes.pointee(cell))
            }
        };
        classes.unite(a, b);
    }
    let mut members: FxHashMap<Node, Targets> = FxHashMap::default();
    for (region, node) in regions {
        members
            .entry(classes.find(node))
            .or_default()
            .insert(region, Congruence::multiples_of(1));
    }
    (0..constraints.nodes)
        .map(|node| {
            budget.check().map(|()| {
                members
                    .get(&classes.pointee(node))
                    .cloned()
                    .unwrap_or_default()
            })
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::subsets;

    #[test]
    fn it_finds_every_target_that_the_finer_analysis_finds() {
        let (random, mut coarser) = (&mut fastrand::Rng::with_seed(5), 0);
        for _ in 0..20 {
            let statement = |_| {
                let (a, b) = (random.usize(..8), random.usize(..8));
                match random.u8(..5) {
                    0 | 1 => format!("p{a} = (void **)cells{b};"),
                    2 => format!("p{a} = p{b} + 1;"),
                    3 => format!("p{a} = *p{b};"),
                    _ => format!("*p{a} = p{b};"),
                }
            };
            let body: String = (0..12).map(statement).collect();
            let globals: String = (0..8)
                .map(|n| format!("void **p{n}, *cells{n}[4];"))
                .collect();
            let constraints = Constraints::of(&crate::tests::lower(&format!(
                "{globals} int main(void) {{ {body} }}"
            )));
            let [fine, coarse] =
                [subsets::solve, solve].map(|solve| solve(&constraints, &Budget::ample()).unwrap());
            for (fine, coarse) in fine.iter().zip(&coarse) {
                assert!(
                    fine.keys().all(|region| coarse.contains_key(region)),
                    "{body}"
                );
                assert!(coarse.len() < 8, "{body}");
                coarser += usize::from(coarse.len() > fine.len());
            }
        }
        assert!(coarser > 0);
    }
}
