//! Whether a block of the heap is live, or lost, in bounded runs.
//!
//! The stored pointers are the edges of a graph, each with the condition under which it is there.
//! A block's condition of being reached is a least fixed point, which is approached from below. So
//! whatever is left out can only make a block look lost.

use super::executor::Executor;
use super::pointers::CLOSE_MARGIN;
use super::space::Home;
use super::state::SymbolicState;
use crate::budget::{Limited, cost, spend};
use crate::ir::Census;
use crate::logic::Term;
use rustc_hash::FxHashMap;

/// The passes of one census end when they have followed so many edges under conditions.
const MOST_EDGE_VISITS: usize = 400_000;
/// The node for all objects outside the heap. The blocks follow.
const ROOTS: usize = 0;

#[derive(Clone, Copy)]
struct Edge {
    /// The node at its other end.
    node: usize,
    condition: Term,
}

/// For each node, its edges.
type Graph = Vec<Vec<Edge>>;

impl Executor<'_> {
    pub fn census(&mut self, census: Census, state: &SymbolicState) -> Limited<Term> {
        let mut nodes = FxHashMap::default();
        let mut live = vec![Term::FALSE];
        for (&base, contents) in state.heap.iter() {
            spend(cost::TERM);
            if self.space.home(base) == Some(Home::Heap) {
                nodes.insert(base, live.len());
                live.push(contents.live);
            }
        }
        if census == Census::AnyLive || nodes.is_empty() {
            return Ok(self.terms().any(live));
        }

        let graph = self.stored_pointers(&nodes, state)?;
        let reached = self.reachability(&graph)?;

        let terms = self.terms();
        let mut is_any_lost = Term::FALSE;
        for (is_live, is_reached) in live.into_iter().zip(reached) {
            let is_lost = terms.and_not(is_live, is_reached);
            is_any_lost = terms.or(is_any_lost, is_lost);
        }
        Ok(is_any_lost)
    }

    /// `nodes` has the blocks by their bases.
    fn stored_pointers(
        &mut self,
        nodes: &FxHashMap<u64, usize>,
        state: &SymbolicState,
    ) -> Limited<Graph> {
        let ty = self.program.pointer;
        let word = self.terms().constant(ty, ty.bytes().into());
        let in_numbers = self.provenance.has_exposed();

        let mut graph = vec![Vec::new(); nodes.len() + 1];
        for (base, contents) in state.heap.iter() {
            let Some(holder) = self.space.object(*base).filter(|own| !own.is_read_only()) else {
                continue;
            };
            self.budget.check()?;
            spend(cost::EXPRESSION_NODE * contents.cells.len() as u64);

            let from = nodes.get(base).copied().unwrap_or(ROOTS);
            for place in self.memory().pointer_places(contents, in_numbers) {
                let is_inside = holder.covers(place, word, self.terms());
                let is_held = self.terms().and(is_inside, contents.live);
                if is_held != Term::FALSE {
                    let value = self.memory().read(contents, place, ty);
                    self.add_edges(value, is_held, nodes, &mut graph[from]);
                }
            }
        }
        Ok(graph)
    }

    fn add_edges(
        &mut self,
        value: Term,
        is_held: Term,
        nodes: &FxHashMap<u64, usize>,
        edges: &mut Vec<Edge>,
    ) {
        for pointee in self.pointees(value) {
            let block = self.space.object(pointee.base);
            let Some((block, &node)) = block.zip(nodes.get(&pointee.base)) else {
                continue;
            };

            let terms = self.terms();
            let is_close = block.is_within(CLOSE_MARGIN, pointee.offset, terms);
            let condition = terms.all([is_held, pointee.condition, is_close]);
            edges.push(Edge { node, condition });
        }
    }

    /// For each node, the condition under which a chain of edges leads to it from the roots.
    fn reachability(&mut self, graph: &Graph) -> Limited<Vec<Term>> {
        let mut reached = vec![Term::FALSE; graph.len()];
        for node in reverse_postorder(graph, |edge| edge.condition == Term::TRUE) {
            reached[node] = Term::TRUE;
        }

        let mut order = reverse_postorder(graph, |edge| edge.condition != Term::FALSE);
        let mut incoming: Graph = vec![Vec::new(); graph.len()];
        let mut is_passed = vec![false; graph.len()];
        let mut closes_cycle = vec![false; graph.len()];
        for &node in &order {
            for edge in &graph[node] {
                if reached[edge.node] != Term::TRUE && edge.node != node {
                    incoming[edge.node].push(Edge { node, ..*edge });
                    closes_cycle[edge.node] |= is_passed[edge.node];
                }
            }
            is_passed[node] = true;
        }
        order.retain(|&node| reached[node] != Term::TRUE);

        // A pass follows any number of edges forward. A chain that visits no node twice needs one
        // more for each node that it enters backward.
        let needed = 1 + closes_cycle.iter().filter(|&&closes| closes).count();
        let edges: usize = incoming.iter().map(Vec::len).sum();
        let affordable = 1 + MOST_EDGE_VISITS / edges.max(1);
        for _ in 0..needed.min(affordable) {
            self.budget.check()?;
            let terms = self.terms();
            for &node in &order {
                let mut is_reached = Term::FALSE;
                for edge in &incoming[node] {
                    let leads_here = terms.and(reached[edge.node], edge.condition);
                    is_reached = terms.or(is_reached, leads_here);
                }
                reached[node] = is_reached;
            }
        }
        Ok(reached)
    }
}

/// The nodes to which the chosen edges lead from the roots.
fn reverse_postorder(graph: &Graph, is_chosen: impl Fn(&Edge) -> bool) -> Vec<usize> {
    let mut order = Vec::new();
    let mut is_seen = vec![false; graph.len()];
    is_seen[ROOTS] = true;

    let mut path = vec![(ROOTS, graph[ROOTS].iter())];
    while let Some((node, edges)) = path.last_mut() {
        match edges.find(|edge| is_chosen(edge) && !is_seen[edge.node]) {
            Some(edge) => {
                is_seen[edge.node] = true;
                path.push((edge.node, graph[edge.node].iter()));
            }
            None => {
                order.push(*node);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
