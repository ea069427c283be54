//! Whether every state of one graph, the specific one, is a state of another, the general one.
//!
//! Both are walked from their roots. A general region takes one specific region, and a general
//! segment a chain of regions and segments; no specific node is taken twice, and no live one is
//! left over. Only segments leave a choice, so they are matched last, with backtracking.

use super::cells::Content;
use super::{
    End, Graph, Life, Node, Number, Ranges, Region, Segment, ShapeSet, State, Target, Value,
};
use crate::budget::{Budget, Limited};
use crate::ir::machine::Ty;
use std::borrow::Cow;

impl State {
    /// It may say no where the answer is yes. `pointer` is the type of links.
    pub fn covers(&self, specific: &State, pointer: Ty, budget: &Budget) -> Limited<bool> {
        if self.point != specific.point {
            return Ok(false);
        }
        self.graph.spend_pass();
        if self.graph == specific.graph {
            return Ok(true);
        }

        let mut matching = Matching::new(&specific.graph, &self.graph, pointer, budget);
        Ok(matching.pair_roots().is_some() && matching.complete()?.is_some())
    }
}

/// A number of the specific graph, or one of which only the set is known.
#[derive(Clone)]
enum Amount {
    Exactly(Number),
    Among(Ranges),
}

/// A general target, and the specific one that it has to stand for.
type Pair = (Target, Target);

#[derive(Clone)]
struct Matching<'a> {
    specific: &'a Graph,
    /// It grows by a copy of a shape for each region that is taken as an element.
    general: Cow<'a, Graph>,
    pointer: Ty,
    budget: &'a Budget,

    /// For each general node, what its first and its last element stand for.
    images: Vec<Option<(Target, Target)>>,
    /// For each specific node.
    is_taken: Vec<bool>,
    /// For each general symbol.
    bindings: Vec<Option<Amount>>,

    pending: Vec<Pair>,
    /// Those that lead to a general segment without an image.
    deferred: Vec<Pair>,
    /// Between shapes, those that are for the graphs around them to settle.
    outside: Vec<Pair>,
}

/// The part of a general segment that has been matched, starting at one of its ends.
#[derive(Clone)]
struct Chain<'s> {
    node: usize,
    segment: &'s Segment,
    from: End,
    start: Target,
    /// The last specific element that it has taken.
    latest: Option<Target>,
    /// The general shapes that this may have.
    latest_shapes: Option<ShapeSet>,
    length: Amount,
}

impl Chain<'_> {
    /// Adds a piece that starts and ends with some of these general shapes, if the order allows it.
    fn admit(&mut self, near: ShapeSet, far: ShapeSet) -> bool {
        let order = &self.segment.order;
        match self.latest_shapes.replace(far) {
            None => order.at(self.from).includes(near),
            Some(latest) => {
                let onward = self.from.opposite();
                latest
                    .members()
                    .all(|shape| order.beside(shape, onward).includes(near))
            }
        }
    }

    /// The same for a specific segment, with the general shape for each of its own.
    fn admit_segment(&mut self, part: &Segment, images: &[usize]) -> bool {
        let order = part.order.mapped(images);
        let mut followers = self.segment.order.next.iter().zip(order.next);
        followers.all(|(allowed, found)| allowed.includes(found))
            && self.admit(order.at(self.from), order.at(self.from.opposite()))
    }
}

/// A specific region or segment, as a part of a chain.
struct Piece {
    /// Its links toward the start of the chain, and away from it.
    back: Value,
    onward: Value,
    far_end: Target,
    length: Number,
}

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}

impl<'a> Matching<'a> {
    fn new(specific: &'a Graph, general: &'a Graph, pointer: Ty, budget: &'a Budget) -> Self {
        Matching {
            specific,
            general: Cow::Borrowed(general),
            pointer,
            budget,
            images: vec![None; general.nodes.len()],
            is_taken: vec![false; specific.nodes.len()],
            bindings: vec![None; general.symbols.len()],
            pending: Vec::new(),
            deferred: Vec::new(),
            outside: Vec::new(),
        }
    }

    fn fork(&self) -> Self {
        self.general.spend_pass();
        self.clone()
    }

    fn pair_roots(&mut self) -> Option<()> {
        require(self.general.has_garbage || !self.specific.has_garbage)?;

        let general = self.general.clone();
        for (slot, &value) in &general.variables {
            let specific = self.specific.variables.get(slot);
            self.pair_values(value, specific.copied().unwrap_or(Value::Unknown))?;
        }

        let roots = general.roots();
        let specific_roots = self.specific.roots();
        require(roots.len() == specific_roots.len())?;
        for (root, specific) in roots.into_iter().zip(specific_roots) {
            self.pending
                .push((Target::Node(root), Target::Node(specific)));
        }
        Some(())
    }

    fn pair_values(&mut self, general: Value, specific: Value) -> Option<()> {
        match (general, specific) {
            (Value::Unknown, _) => Some(()),
            (Value::Number(general), Value::Number(specific)) => {
                self.pair_numbers(general, Amount::Exactly(specific))
            }
            (Value::Pointer(general), Value::Pointer(specific)) => {
                self.pending.push((general.target, specific.target));
                require(general.offset == specific.offset)
            }
            _ => None,
        }
    }

    fn ranges(&self, amount: &Amount) -> Ranges {
        match amount {
            Amount::Exactly(number) => self.specific.ranges(*number),
            Amount::Among(ranges) => ranges.clone(),
        }
    }

    fn pair_numbers(&mut self, general: Number, specific: Amount) -> Option<()> {
        let Some(symbol) = general.symbol else {
            return require(matches!(specific, Amount::Exactly(number) if number == general));
        };

        let value = match specific {
            Amount::Exactly(number) => Amount::Exactly(number.shifted(-general.plus)),
            Amount::Among(ranges) => Amount::Among(ranges.shifted(-general.plus)),
        };
        match (&self.bindings[symbol], &value) {
            (Some(Amount::Exactly(bound)), Amount::Exactly(number)) => require(bound == number),
            (Some(_), _) => None,
            (None, _) => {
                require(self.general.symbols[symbol].includes(&self.ranges(&value)))?;
                self.bindings[symbol] = Some(value);
                Some(())
            }
        }
    }

    fn take(&mut self, node: usize) -> Option<()> {
        require(!std::mem::replace(&mut self.is_taken[node], true))
    }

    fn pair_regions(&mut self, general: &Region, specific: &Region) -> Option<()> {
        let is_weaker = general.life == Life::Reused && specific.life == Life::Released;
        require(general.home == specific.home && (general.life == specific.life || is_weaker))?;
        self.pair_numbers(general.size, Amount::Exactly(specific.size))?;

        for cell in general.cells.all() {
            match cell.content {
                Content::Scalar(ty, value) => {
                    self.pair_values(value, specific.cells.read(cell.offset, ty))?;
                }
                Content::Repeated { byte, .. } => {
                    require(specific.cells.repeats(byte, cell.offset..cell.end()))?;
                }
            }
        }
        Some(())
    }

    /// Works off all that leaves no choice.
    fn settle(&mut self) -> Option<()> {
        while let Some(pair @ (general, specific)) = self.pending.pop() {
            let Some(node) = general.node() else {
                match general {
                    Target::Shared(_) if specific.node().is_none() => self.outside.push(pair),
                    _ => require(general == specific)?,
                }
                continue;
            };

            if let Some((first, last)) = self.images[node] {
                let image = if End::of(general) == End::First {
                    first
                } else {
                    last
                };
                require(image == specific)?;
            } else if let Node::Region(region) = &self.general.nodes[node] {
                let other = specific.node()?;
                let other_region = self.specific.nodes[other].as_region()?;
                let region = region.clone();
                self.take(other)?;
                self.images[node] = Some((specific, specific));
                self.pair_regions(&region, other_region)?;
            } else {
                self.deferred.push(pair);
            }
        }
        Some(())
    }

    /// Matches all that is left, and returns the pairs for the outside.
    fn complete(mut self) -> Limited<Option<Vec<Pair>>> {
        self.budget.check()?;
        self.pending.append(&mut self.deferred);
        if self.settle().is_none() {
            return Ok(None);
        }

        let Some((general, start)) = self.deferred.pop() else {
            let mut specific = self.specific.nodes.iter().zip(&self.is_taken);
            let is_whole = self.images.iter().all(Option::is_some)
                && specific.all(|(node, &is_taken)| is_taken || !node.is_live());
            return Ok(is_whole.then_some(self.outside));
        };

        let Some(node) = general.node() else {
            return Ok(None);
        };
        let Some(segment) = self.general.nodes[node].as_segment().cloned() else {
            return Ok(None);
        };
        let chain = Chain {
            node,
            segment: &segment,
            from: End::of(general),
            start,
            latest: None,
            latest_shapes: None,
            length: Amount::Exactly(Number::constant(0)),
        };
        self.extend(chain, start)
    }

    /// Adds the piece at `next` to a chain, and tries each way of going on from there.
    fn extend(mut self, mut chain: Chain, next: Target) -> Limited<Option<Vec<Pair>>> {
        self.budget.check()?;
        let Some(piece) = self.attach(&mut chain, next) else {
            return Ok(None);
        };

        let specific = self.specific;
        if let Some(Node::Segment(part)) = next.node().map(|node| &specific.nodes[node]) {
            return match self.pair_shapes(chain.segment, part)? {
                Some((matching, images)) if chain.admit_segment(part, &images) => {
                    matching.go_on(chain, &piece)
                }
                _ => Ok(None),
            };
        }

        for (position, shape) in chain.segment.shapes.iter().enumerate() {
            let mut chain = chain.clone();
            let only = ShapeSet::of([position]);
            if !chain.admit(only, only) {
                continue;
            }

            let mut matching = self.fork();
            if matching.pair_element(shape, chain.segment, next).is_some()
                && let Some(outside) = matching.go_on(chain, &piece)?
            {
                return Ok(Some(outside));
            }
        }
        Ok(None)
    }

    /// Checks the links between a chain and the piece that is to follow, but not its data.
    fn attach(&mut self, chain: &mut Chain, next: Target) -> Option<Piece> {
        let links = chain.segment.links;
        let node = next.node()?;
        require(!self.is_taken[node])?;

        let piece = match &self.specific.nodes[node] {
            Node::Region(region) => {
                let link = |toward| match links.toward(toward) {
                    Some(link) => region.cells.read(link.field, self.pointer),
                    None => Value::Unknown,
                };
                Piece {
                    back: link(chain.from),
                    onward: link(chain.from.opposite()),
                    far_end: next,
                    length: Number::constant(1),
                }
            }
            Node::Segment(part) => {
                require(part.links == links && End::of(next) == chain.from)?;
                self.take(node)?;
                Piece {
                    back: part.beyond(chain.from),
                    onward: part.beyond(chain.from.opposite()),
                    far_end: chain.from.opposite().target(node),
                    length: part.length,
                }
            }
        };

        match (chain.latest, links.toward(chain.from)) {
            (None, _) => self.pair_values(chain.segment.beyond(chain.from), piece.back)?,
            (Some(latest), Some(link)) => {
                require(piece.back == Value::Pointer(latest.at(link.offset)))?;
            }
            (Some(_), None) => {}
        }

        chain.latest = Some(piece.far_end);
        chain.length = self.sum(&chain.length, piece.length);
        Some(piece)
    }

    fn sum(&self, amount: &Amount, number: Number) -> Amount {
        match *amount {
            Amount::Exactly(own) if own.symbol.is_none() => {
                Amount::Exactly(number.shifted(own.plus))
            }
            Amount::Exactly(own) if number.symbol.is_none() => {
                Amount::Exactly(own.shifted(number.plus))
            }
            _ => Amount::Among(self.ranges(amount).sum(&self.specific.ranges(number))),
        }
    }

    fn pair_element(&mut self, shape: &Graph, segment: &Segment, region: Target) -> Option<()> {
        let general = self.general.to_mut();
        let element = general.instantiate(shape, &segment.shared);
        self.images.resize(general.nodes.len(), None);
        self.bindings.resize(general.symbols.len(), None);

        self.pending.push((Target::Node(element), region));
        self.settle()
    }

    /// Finds the position of a general shape for each specific one.
    fn pair_shapes(
        mut self,
        general: &Segment,
        specific: &Segment,
    ) -> Limited<Option<(Self, Vec<usize>)>> {
        let resolve = |target, segment: &Segment| match target {
            Target::Shared(index) => segment.shared[index],
            other => other,
        };

        let mut images = Vec::new();
        'shapes: for shape in specific.shapes.iter() {
            for (position, wider) in general.shapes.iter().enumerate() {
                let mut inner = Matching::new(shape, wider, self.pointer, self.budget);
                inner.pending.push((Target::Node(0), Target::Node(0)));
                let Some(outside) = inner.complete()? else {
                    continue;
                };

                let mut outer = self.fork();
                for (ours, theirs) in outside {
                    outer
                        .pending
                        .push((resolve(ours, general), resolve(theirs, specific)));
                }
                if outer.settle().is_some() {
                    self = outer;
                    images.push(position);
                    continue 'shapes;
                }
            }
            return Ok(None);
        }
        Ok(Some((self, images)))
    }

    /// The chain goes on past its latest piece, or else ends there.
    fn go_on(mut self, chain: Chain, piece: &Piece) -> Limited<Option<Vec<Pair>>> {
        let to = chain.from.opposite();
        if let Value::Pointer(next) = piece.onward
            && chain.segment.links.toward(to).map(|link| link.offset) == Some(next.offset)
            && next.target.node().is_some_and(|node| !self.is_taken[node])
            && let Some(outside) = self.fork().extend(chain.clone(), next.target)?
        {
            return Ok(Some(outside));
        }

        self.images[chain.node] = Some(match chain.from {
            End::First => (chain.start, piece.far_end),
            End::Last => (piece.far_end, chain.start),
        });
        let may_end = |latest| chain.segment.order.at(to).includes(latest);
        let ends_here = chain.latest_shapes.is_some_and(may_end)
            && self
                .pair_values(chain.segment.beyond(to), piece.onward)
                .is_some()
            && self
                .pair_numbers(chain.segment.length, chain.length)
                .is_some();
        if ends_here { self.complete() } else { Ok(None) }
    }
}
