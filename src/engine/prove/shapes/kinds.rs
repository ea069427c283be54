//! Learns which fields link the blocks of a list, as the IR has no types.
//!
//! A field is a link if following it leads from a block to another from the same allocation. It has
//! a partner if the next block points back.

use crate::ir::machine::Ty;
use crate::model::heaps::{Content, End, Graph, Link, Links, Node, Pointer, Region, Value};

/// How far a field is followed.
const LONGEST_PERIOD: usize = 8;

#[derive(Clone, Copy, PartialEq)]
struct Kind {
    origin: u64,
    size: Option<i128>,
    links: Links,
}

pub(super) struct Kinds {
    /// The doubly linked ones come first.
    known: Vec<Kind>,
    pointer: Ty,
}

/// A live block of the heap, or for a segment one of its elements.
fn block_of(graph: &Graph, node: usize) -> Option<&Region> {
    let node = &graph.nodes[node];
    match node {
        Node::Region(region) => (node.is_live() && node.is_on_heap()).then_some(region),
        Node::Segment(segment) => segment.shapes.first()?.nodes.first()?.as_region(),
    }
}

/// The pointers in a region, by the link that each would be.
fn pointer_fields(region: &Region) -> impl Iterator<Item = (Link, usize)> {
    region.cells.all().iter().filter_map(|cell| {
        let Content::Scalar(_, Value::Pointer(pointer)) = cell.content else {
            return None;
        };
        let link = Link {
            field: cell.offset,
            offset: pointer.offset,
        };
        Some((link, pointer.target.node()?))
    })
}

impl Kinds {
    pub fn new(pointer: Ty) -> Kinds {
        Kinds {
            known: Vec::new(),
            pointer,
        }
    }

    /// Where a link of a region leads, or that of a segment which leaves it.
    fn follow(&self, graph: &Graph, node: usize, link: Link) -> Option<usize> {
        let value = match &graph.nodes[node] {
            Node::Region(region) => region.cells.read(link.field, self.pointer),
            Node::Segment(segment) => {
                let mut ends = [End::First, End::Last].into_iter();
                segment.beyond(ends.find(|&end| segment.links.toward(end) == Some(link))?)
            }
        };

        let Pointer { target, offset } = value.as_pointer()?;
        let next = target
            .node()
            .filter(|&next| next != node && offset == link.offset)?;
        let size = |node| Some(block_of(graph, node)?.size.as_constant());
        (size(next)? == size(node)?).then_some(next)
    }

    /// Returns the origins that had no kind before.
    pub fn learn(&mut self, graph: &Graph) -> Vec<u64> {
        graph.spend_pass();
        let mut new_origins = Vec::new();
        for node in 0..graph.nodes.len() {
            let Some(block) = graph.nodes[node].as_region().and(block_of(graph, node)) else {
                continue;
            };

            let fits = |link: Link| (0..=graph.least(block.size)).contains(&link.offset.into());
            for (link, next) in pointer_fields(block) {
                if !fits(link) || !self.recurs(graph, node, link) {
                    continue;
                }

                let links = match self
                    .partner(graph, node, link, next)
                    .filter(|&back| fits(back))
                {
                    Some(back) if back.field < link.field => Links {
                        next: back,
                        previous: Some(link),
                    },
                    previous => Links {
                        next: link,
                        previous,
                    },
                };
                if self.known.iter().all(|kind| kind.origin != block.origin) {
                    new_origins.push(block.origin);
                }
                self.add(Kind {
                    origin: block.origin,
                    size: block.size.as_constant(),
                    links,
                });
            }
        }
        new_origins
    }

    fn add(&mut self, kind: Kind) {
        if !self.known.contains(&kind) {
            self.known.push(kind);
            self.known.sort_by_key(|kind| kind.links.previous.is_none());
        }
    }

    fn recurs(&self, graph: &Graph, start: usize, link: Link) -> bool {
        let origin = |node| block_of(graph, node).map(|block| block.origin);
        let chain = std::iter::successors(Some(start), |&node| self.follow(graph, node, link));
        let mut others = chain
            .skip(1)
            .take(LONGEST_PERIOD)
            .take_while(|&node| node != start);
        others.any(|node| origin(node) == origin(start))
    }

    /// The link by which `next` points back.
    fn partner(&self, graph: &Graph, node: usize, link: Link, next: usize) -> Option<Link> {
        let candidates: Vec<Link> = match &graph.nodes[next] {
            Node::Region(region) => pointer_fields(region).map(|(back, _)| back).collect(),
            Node::Segment(segment) => segment.links.all().collect(),
        };
        let is_back = |back: &Link| {
            back.field.abs_diff(link.field) >= self.pointer.bytes()
                && self.follow(graph, next, *back) == Some(node)
        };
        candidates.into_iter().find(is_back)
    }

    /// Whether a block is linked in this way with another.
    fn is_linked(&self, graph: &Graph, node: usize, links: Links) -> bool {
        let is_pair = |first, second| {
            self.follow(graph, first, links.next) == Some(second)
                && links
                    .previous
                    .is_none_or(|back| self.follow(graph, second, back) == Some(first))
        };
        graph.spend_pass();
        (0..graph.nodes.len()).any(|other| is_pair(node, other) || is_pair(other, node))
    }

    /// The links of a block, if it is taken for an element of a list.
    pub fn links_of(&self, graph: &Graph, node: usize, adopts: bool) -> Option<Links> {
        let block = graph.nodes[node].as_region().and(block_of(graph, node))?;
        let mut own = Vec::new();
        let mut foreign = Vec::new();
        for kind in &self.known {
            if kind.size == block.size.as_constant() {
                let list = if kind.origin == block.origin {
                    &mut own
                } else {
                    &mut foreign
                };
                list.push(kind.links);
            }
        }

        let is_linked = |links: &&Links| self.is_linked(graph, node, **links);
        match own[..] {
            [] if adopts => foreign.iter().find(is_linked).copied(),
            [only] => Some(only),
            _ => own.iter().find(is_linked).or(own.first()).copied(),
        }
    }
}
