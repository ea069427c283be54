//! Memory statements in bounded runs.
//!
//! The objects that an address may be meant for are read off the constants in its term. An access at a symbolic offset
//! becomes a choice among the aligned offsets in a window, and the runs that leave the window are cut off.

use super::{Executor, SymbolicState};
use crate::ir::machine::{BinOp, Ty, UnOp};
use crate::ir::{FunctionId, ObjectId, ObjectKind, Stmt};
use crate::logic::formulas::Encoder;
use crate::logic::formulas::heap::{Background, Contents};
use crate::logic::{Node, Term, Terms};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::rc::Rc;

/// For each unit of the bound, the bytes of an object of symbolic size, and the elements in a window.
const BYTES_PER_TURN: u64 = 64;
const ELEMENTS_PER_TURN: u64 = 32;
const LARGEST_BLOCK_COPY: u64 = 1 << 16;

#[derive(Clone, Copy)]
struct Reservation {
    capacity: u64,
    /// For a static object.
    kind: Option<ObjectKind>,
    on_heap: bool,
}

pub(super) struct Space {
    reserved: BTreeMap<u64, Reservation>,
    statics: Vec<u64>,
    next: u64,
    gap: u64,
    end: u64,
}

impl Space {
    pub fn new(pointer: Ty) -> Space {
        let (gap, end) = if pointer.bits() == 32 {
            (1 << 12, 1 << 31)
        } else {
            (1 << 32, 1 << 62)
        };
        Space {
            reserved: BTreeMap::new(),
            statics: Vec::new(),
            next: gap.max(1 << 28),
            gap,
            end,
        }
    }

    fn reserve(&mut self, reservation: Reservation) -> Option<u64> {
        let base = self.next;
        self.next = (base + self.gap)
            .checked_add(reservation.capacity)
            .filter(|&next| next < self.end)?
            .next_multiple_of(self.gap);
        self.reserved.insert(base, reservation);
        Some(base)
    }

    pub fn reserve_static(&mut self, capacity: u64, kind: ObjectKind) -> Option<u64> {
        let base = self.reserve(Reservation {
            capacity,
            kind: Some(kind),
            on_heap: false,
        })?;
        self.statics.push(base);
        Some(base)
    }

    pub fn address(&self, object: ObjectId) -> u64 {
        self.statics[object.index()]
    }

    fn base_near(&self, address: u64) -> Option<u64> {
        let (&base, found) = self
            .reserved
            .range(..=address.saturating_add(self.gap / 2))
            .next_back()?;
        (address < base + found.capacity + self.gap / 2).then_some(base)
    }

    pub fn functions(&self, pointer: Term, terms: &Terms) -> Vec<(FunctionId, u64)> {
        let code = |address: u64| {
            if let Some(ObjectKind::Code(function)) = self.reserved.get(&address)?.kind {
                Some((function, address))
            } else {
                None
            }
        };
        constants_in(pointer, terms)
            .0
            .into_iter()
            .filter_map(code)
            .collect()
    }
}

/// The constants that an address is chosen from or built on, and whether it is always one of them.
fn constants_in(address: Term, terms: &Terms) -> (Vec<u64>, bool) {
    let (mut seen, mut work, mut constants, mut is_choice) =
        (FxHashSet::default(), vec![address], Vec::new(), true);
    while let Some(term) = work.pop() {
        match terms.node(term) {
            _ if !seen.insert(term) => {}
            Node::Const(bits) => constants.push(bits as u64),
            Node::Ite(_, a, b) => work.extend([a, b]),
            // A havoc is no valid address.
            Node::Symbol(_) => {}
            node => {
                is_choice = false;
                work.extend(node.children().filter(|_| {
                    matches!(
                        node,
                        Node::Binary(BinOp::Add | BinOp::Sub, ..) | Node::Unary(UnOp::Convert, _)
                    )
                }));
            }
        }
    }
    constants.sort_unstable();
    constants.dedup();
    (constants, is_choice)
}

/// Pointer arithmetic. Moving by more than any object's size is a fault, and so is leaving the object's surroundings.
pub(super) fn offset(
    ty: Ty,
    pointer: Term,
    index: Term,
    scale: i64,
    space: &Space,
    encoder: &mut Encoder,
) -> Term {
    let terms = &mut encoder.terms;
    let (wide, limit) = (
        terms.convert(Ty::I64, index),
        (1 << 28) / i128::from(scale).abs().max(1),
    );
    let near = [
        terms.with(BinOp::Le, wide, limit),
        terms.with(BinOp::Lt, wide, -limit),
    ];
    let near = terms.and_not(near[0], near[1]);
    let index = terms.convert(ty, index);
    let bytes = terms.with(BinOp::Mul, index, scale.into());
    let moved = terms.binary(BinOp::Add, pointer, bytes);
    let mut bases: Vec<u64> = constants_in(pointer, terms)
        .0
        .iter()
        .filter_map(|&at| space.base_near(at))
        .collect();
    bases.dedup();
    // The surroundings of null come first.
    let around = |base: u64| {
        (
            base - space.gap / 2,
            space.reserved[&base].capacity + space.gap,
        )
    };
    let mut stays = Term::FALSE;
    for (start, length) in [(0, space.gap)]
        .into_iter()
        .chain(bases.into_iter().map(around))
    {
        let both = [pointer, moved].map(|address| {
            let distance = terms.with(BinOp::Sub, address, start.into());
            terms.with(BinOp::Lt, distance, length.into())
        });
        let both = terms.all(both);
        stays = terms.or(stays, both);
    }
    let is_proper = terms.and(near, stays);
    encoder.faults.push(terms.not(near));
    encoder
        .strays
        .extend((is_proper != Term::TRUE).then(|| terms.not(is_proper)));
    moved
}

/// Where an access may land: the object, the offset, and the condition.
type Case = (u64, u64, Term);

impl Executor<'_> {
    /// When one run is followed, a term's value in it, to which the path is then pinned.
    fn pin(&mut self, term: Term, state: &mut SymbolicState) -> Term {
        let Some((_, values)) = &mut self.guide else {
            return term;
        };
        let terms = &mut self.out.encoder.terms;
        let bits = values.value(terms, term);
        let value = terms.constant(terms.ty(term), bits);
        let same = terms.equal(term, value);
        self.restrict(state, same);
        value
    }

    /// The condition under which `bytes` bytes at an offset are inside a live object.
    fn fits(&mut self, contents: &Contents, offset: Term, bytes: u64) -> Term {
        let terms = &mut self.out.encoder.terms;
        let (too_small, last) = (
            terms.with(BinOp::Lt, contents.size, bytes.into()),
            terms.with(BinOp::Sub, contents.size, bytes.into()),
        );
        let inside = terms.binary(BinOp::Le, offset, last);
        let inside = terms.and_not(inside, too_small);
        terms.and(inside, contents.live)
    }

    fn locate(
        &mut self,
        address: Term,
        bytes: u64,
        writes: bool,
        state: &mut SymbolicState,
    ) -> Vec<Case> {
        self.depend_on(address, state);
        let address = self.pin(address, state);
        let (constants, is_choice) = constants_in(address, &self.out.encoder.terms);
        let mut bases: Vec<u64> = constants
            .iter()
            .filter_map(|&constant| self.space.base_near(constant))
            .collect();
        bases.dedup();
        let (mut cases, mut valid) = (Vec::new(), Vec::new());
        for base in bases {
            let Reservation { capacity, kind, .. } = self.space.reserved[&base];
            let Some(contents) = state
                .heap
                .get(&base)
                .filter(|_| !(writes && kind == Some(ObjectKind::ReadOnly)))
            else {
                continue;
            };
            let offset = self
                .out
                .encoder
                .terms
                .with(BinOp::Sub, address, base.into());
            valid.push(self.fits(contents, offset, bytes));
            let step = 1
                << bytes
                    .trailing_zeros()
                    .min(self.program.pointer.bytes().ilog2());
            let window = (0..capacity)
                .step_by(step)
                .take((ELEMENTS_PER_TURN as usize).saturating_mul(self.bound));
            let offsets: Vec<u64> = if is_choice {
                constants
                    .iter()
                    .filter_map(|constant| constant.checked_sub(base))
                    .collect()
            } else {
                window.collect()
            };
            let inside = offsets
                .into_iter()
                .filter(|at| at.saturating_add(bytes) <= capacity);
            cases.extend(inside.map(|at| {
                (
                    base,
                    at,
                    self.out
                        .encoder
                        .terms
                        .with(BinOp::Eq, address, (base + at).into()),
                )
            }));
        }
        let (valid, listed) = (
            self.out.encoder.terms.any(valid),
            self.out.encoder.terms.any(cases.iter().map(|case| case.2)),
        );
        self.require(state, valid, false);
        self.require(state, listed, true);
        cases
    }

    fn read(&mut self, cases: &[Case], at: u64, ty: Ty, state: &SymbolicState) -> Option<Term> {
        let encoder = &mut self.out.encoder;
        cases
            .iter()
            .rev()
            .fold(None, |otherwise, &(base, offset, condition)| {
                let value = state.heap[&base].read(offset + at, ty, encoder, &mut self.unknowns);
                Some(otherwise.map_or(value, |otherwise| {
                    encoder.terms.ite(condition, value, otherwise)
                }))
            })
    }

    fn write(&mut self, cases: &[Case], at: u64, value: Term, state: &mut SymbolicState) {
        let encoder = &mut self.out.encoder;
        for &(base, offset, condition) in cases {
            let Some(contents) = Rc::make_mut(&mut state.heap)
                .get_mut(&base)
                .map(Rc::make_mut)
            else {
                continue;
            };
            let old = if cases.len() == 1 {
                value
            } else {
                contents.read(
                    offset + at,
                    encoder.terms.ty(value),
                    encoder,
                    &mut self.unknowns,
                )
            };
            let new = encoder.terms.ite(condition, value, old);
            contents.write(offset + at, new, encoder);
        }
    }

    pub(super) fn extent(&mut self, address: Term, state: &SymbolicState) -> Term {
        let mut room = self.out.encoder.terms.constant(self.program.pointer, 0);
        for base in constants_in(address, &self.out.encoder.terms)
            .0
            .into_iter()
            .filter_map(|constant| self.space.base_near(constant))
            .collect::<Vec<_>>()
        {
            let Some(contents) = state.heap.get(&base) else {
                continue;
            };
            let offset = self
                .out
                .encoder
                .terms
                .with(BinOp::Sub, address, base.into());
            let (inside, rest) = (
                self.fits(contents, offset, 0),
                self.out
                    .encoder
                    .terms
                    .binary(BinOp::Sub, contents.size, offset),
            );
            room = self.out.encoder.terms.ite(inside, rest, room);
        }
        room
    }

    pub(super) fn memory_statement(
        &mut self,
        stmt: &Stmt,
        ty: Ty,
        operands: &[Term],
        state: &mut SymbolicState,
    ) -> Option<Term> {
        match stmt {
            Stmt::Load(..) => {
                let cases = self.locate(operands[0], ty.bytes(), false, state);
                return self.read(&cases, 0, ty, state);
            }
            Stmt::Store { value, .. } => {
                let cases = self.locate(operands[0], value.ty().bytes(), true, state);
                self.write(&cases, 0, operands[1], state);
            }
            Stmt::Allocate { name, .. } => {
                return self.allocate(operands[0], name.is_none(), state);
            }
            Stmt::Release { heap, .. } => self.release(operands[0], *heap, state),
            Stmt::Fill { byte, .. } => self.fill(
                operands[0],
                operands[1],
                byte.as_ref().map(|_| operands[2]),
                state,
            ),
            _ => self.copy(operands[0], operands[1], operands[2], state),
        }
        None
    }

    fn allocate(&mut self, size: Term, on_heap: bool, state: &mut SymbolicState) -> Option<Term> {
        let size = self.pin(size, state);
        let capacity = self
            .out
            .encoder
            .terms
            .as_const(size)
            .map_or(BYTES_PER_TURN * self.bound as u64, |bytes| bytes as u64);
        let base = self.space.reserve(Reservation {
            capacity,
            kind: None,
            on_heap,
        });
        let fits = if base.is_some() {
            self.out
                .encoder
                .terms
                .with(BinOp::Le, size, capacity.into())
        } else {
            Term::FALSE
        };
        self.require(state, fits, true);
        let size = self.out.encoder.terms.convert(self.program.pointer, size);
        Rc::make_mut(&mut state.heap).insert(
            base?,
            Rc::new(Contents {
                size,
                live: Term::TRUE,
                background: self.unknowns.fresh(),
                cells: BTreeMap::new(),
            }),
        );
        Some(
            self.out
                .encoder
                .terms
                .constant(self.program.pointer, base?.into()),
        )
    }

    fn release(&mut self, address: Term, on_heap: bool, state: &mut SymbolicState) {
        let terms = &mut self.out.encoder.terms;
        let mut valid = terms.with(BinOp::Eq, address, 0);
        for base in constants_in(address, terms)
            .0
            .into_iter()
            .filter_map(|constant| self.space.base_near(constant))
        {
            let (reservation, heap) = (self.space.reserved[&base], Rc::make_mut(&mut state.heap));
            let Some(contents) = heap
                .get_mut(&base)
                .filter(|_| reservation.kind.is_none() && reservation.on_heap == on_heap)
            else {
                continue;
            };
            let is_this = terms.with(BinOp::Eq, address, base.into());
            let (frees, stays) = (
                terms.and(is_this, contents.live),
                terms.and_not(contents.live, is_this),
            );
            valid = terms.or(valid, frees);
            if stays == Term::FALSE {
                _ = heap.remove(&base)
            } else {
                Rc::make_mut(contents).live = stays
            }
        }
        self.require(state, valid, false);
    }

    /// The size of a block operation; a run with a symbolic or a huge one is cut off.
    fn block_size(&mut self, size: Term, state: &mut SymbolicState) -> Option<u64> {
        let size = self.pin(size, state);
        let bytes = self
            .out
            .encoder
            .terms
            .as_const(size)
            .map(|bytes| bytes as u64)
            .filter(|&bytes| bytes <= LARGEST_BLOCK_COPY);
        self.require(
            state,
            if bytes.is_some() {
                Term::TRUE
            } else {
                Term::FALSE
            },
            true,
        );
        bytes.filter(|&bytes| bytes > 0)
    }

    fn fill(&mut self, to: Term, size: Term, byte: Option<Term>, state: &mut SymbolicState) {
        let (size, terms) = (self.pin(size, state), &self.out.encoder.terms);
        let whole = terms.as_const(to).map(|base| base as u64).filter(|base| {
            state
                .heap
                .get(base)
                .is_some_and(|c| c.size == size && c.live == Term::TRUE)
        });
        if let (Some(base), true) = (
            whole,
            byte.is_none_or(|byte| terms.as_const(byte) == Some(0)),
        ) {
            let background = byte.map_or_else(|| self.unknowns.fresh(), |_| Background::Zero);
            Rc::make_mut(&mut state.heap).insert(
                base,
                Rc::new(Contents {
                    size,
                    live: Term::TRUE,
                    background,
                    cells: BTreeMap::new(),
                }),
            );
        } else if let Some(bytes) = self.block_size(size, state) {
            let cases = self.locate(to, bytes, true, state);
            for at in 0..bytes {
                let value = byte.unwrap_or_else(|| self.out.encoder.havoc(Ty::U8));
                self.write(&cases, at, value, state);
            }
        }
    }

    fn copy(&mut self, to: Term, from: Term, size: Term, state: &mut SymbolicState) {
        let Some(bytes) = self.block_size(size, state) else {
            return;
        };
        let (sources, targets) = (
            self.locate(from, bytes, false, state),
            self.locate(to, bytes, true, state),
        );
        let Some(&(base, offset, _)) = sources.first() else {
            return;
        };
        let layout =
            state.heap[&base].pieces(offset, bytes, &mut self.out.encoder, &mut self.unknowns);
        let pieces: Vec<_> = layout
            .into_iter()
            .filter_map(|(at, like)| {
                Some((
                    at,
                    self.read(&sources, at, self.out.encoder.terms.ty(like), state)?,
                ))
            })
            .collect();
        pieces
            .into_iter()
            .for_each(|(at, value)| self.write(&targets, at, value, state));
    }
}
