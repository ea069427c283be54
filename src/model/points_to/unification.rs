//! Steensgaard's points-to analysis: every assignment makes its two sides point to the same class
//! of objects.
//!
//! It takes almost linear time, and knows neither fields nor offsets.

use super::constraints::{Constraint, Constraints, Node};
use super::targets::{MemoryRegion, Targets};
use crate::budget::{Budget, Limited};
use crate::domain::Congruence;
use rustc_hash::FxHashMap;

/// A union-find structure in which each class points to at most one class.
struct Classes {
    parent: Vec<Node>,
    pointee: Vec<Option<Node>>,
}

impl Classes {
    fn fresh(&mut self) -> Node {
        let node = self.parent.len();
        self.parent.push(node);
        self.pointee.push(None);
        node
    }

    fn find(&mut self, mut node: Node) -> Node {
        while self.parent[node] != node {
            self.parent[node] = self.parent[self.parent[node]];
            node = self.parent[node];
        }
        node
    }

    /// The class that a node points to, which is made if there is none yet.
    fn pointee(&mut self, node: Node) -> Node {
        let class = self.find(node);
        let target = self.pointee[class].unwrap_or_else(|| self.fresh());
        self.pointee[class] = Some(target);
        self.find(target)
    }

    /// Merges two classes, and with them the classes that they point to.
    fn unite(&mut self, a: Node, b: Node) {
        let mut work = vec![(a, b)];
        while let Some((a, b)) = work.pop() {
            let a = self.find(a);
            let b = self.find(b);
            if a == b {
                continue;
            }

            self.parent[a] = b;
            match (self.pointee[a], self.pointee[b]) {
                (Some(of_a), Some(of_b)) => work.push((of_a, of_b)),
                (Some(of_a), None) => self.pointee[b] = Some(of_a),
                (None, _) => {}
            }
        }
    }

    fn unite_pointees(&mut self, a: Node, b: Node) {
        let of_a = self.pointee(a);
        let of_b = self.pointee(b);
        self.unite(of_a, of_b);
    }
}

/// The targets of each node.
pub(super) fn solve(constraints: &Constraints, budget: &Budget) -> Limited<Vec<Targets>> {
    let mut classes = Classes {
        parent: (0..constraints.nodes).collect(),
        pointee: vec![None; constraints.nodes],
    };
    let mut regions: FxHashMap<MemoryRegion, Node> = FxHashMap::default();
    for constraint in &constraints.list {
        match *constraint {
            Constraint::Address { to, region } => {
                let pointee = classes.pointee(to);
                let object = *regions.entry(region).or_insert_with(|| classes.fresh());
                classes.unite(pointee, object);
            }
            Constraint::Copy { to, from, .. } => classes.unite_pointees(to, from),
            Constraint::Load {
                to: value, address, ..
            }
            | Constraint::Store {
                address,
                from: value,
                ..
            } => {
                let cell = classes.pointee(address);
                classes.unite_pointees(value, cell);
            }
        }
    }

    // To point to a class is to point anywhere into each of its regions.
    let mut members: FxHashMap<Node, Targets> = FxHashMap::default();
    for (region, node) in regions {
        let class = members.entry(classes.find(node)).or_default();
        class.insert(region, Congruence::multiples_of(1));
    }

    let mut solution = Vec::new();
    for node in 0..constraints.nodes {
        budget.check()?;
        let class = classes.pointee(node);
        solution.push(members.get(&class).cloned().unwrap_or_default());
    }
    Ok(solution)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::points_to::subsets;
    use crate::tests::lower;

    const POINTERS: usize = 8;

    fn random_statement(random: &mut fastrand::Rng) -> String {
        let a = random.usize(..POINTERS);
        let b = random.usize(..POINTERS);
        match random.u8(..5) {
            0 | 1 => format!("p{a} = (void **)cells{b};"),
            2 => format!("p{a} = p{b} + 1;"),
            3 => format!("p{a} = *p{b};"),
            _ => format!("*p{a} = p{b};"),
        }
    }

    #[test]
    fn it_finds_every_target_that_the_finer_analysis_finds() {
        let mut random = fastrand::Rng::with_seed(5);
        let globals: String = (0..POINTERS)
            .map(|n| format!("void **p{n}, *cells{n}[4];"))
            .collect();

        let mut coarser = 0;
        for _ in 0..20 {
            let body: String = (0..12).map(|_| random_statement(&mut random)).collect();
            let program = lower(&format!("{globals} int main(void) {{ {body} }}"));
            let constraints = Constraints::of(&program, &Default::default());

            let fine = subsets::solve(&constraints, &Budget::ample()).unwrap();
            let coarse = solve(&constraints, &Budget::ample()).unwrap();
            for (fine, coarse) in fine.iter().zip(&coarse) {
                assert!(
                    fine.keys().all(|region| coarse.contains_key(region)),
                    "{body}"
                );
                assert!(coarse.len() < POINTERS, "{body}");
                coarser += usize::from(coarse.len() > fine.len());
            }
        }
        assert!(coarser > 0);
    }
}
