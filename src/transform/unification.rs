//! Steensgaard's points-to analysis: every assignment makes its two sides point to the same class of objects.
//!
//! It takes almost linear time, and knows neither fields nor offsets.

use super::points_to::{Constraint, Constraints, Node, Region, Targets};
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
    let mut classes = Classes { parent: (0..constraints.nodes).collect(), pointee: vec![None; constraints.nodes] };
    let mut regions: FxHashMap<Region, Node> = FxHashMap::default();
    for constraint in &constraints.list {
        let (a, b) = match *constraint {
            Constraint::Address { to, region } => {
                (classes.pointee(to), *regions.entry(region).or_insert_with(|| classes.fresh()))
            }
            Constraint::Copy { to, from, .. } => (classes.pointee(to), classes.pointee(from)),
            Constraint::Load { to: value, address, .. } | Constraint::Store { address, from: value, .. } => {
                let cell = classes.pointee(address);
                (classes.pointee(value), classes.pointee(cell))
            }
        };
        classes.unite(a, b);
    }
    let mut members: FxHashMap<Node, Targets> = FxHashMap::default();
    for (region, node) in regions {
        members.entry(classes.find(node)).or_default().insert(region, Congruence::multiples_of(1));
    }
    (0..constraints.nodes)
        .map(|node| budget.check().map(|()| members.get(&classes.pointee(node)).cloned().unwrap_or_default()))
        .collect()
}
