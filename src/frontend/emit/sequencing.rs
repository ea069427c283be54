//! What the operands of an expression touch, where C does not say which comes first.
//!
//! Two operands that use one object, one of them to change it, have undefined behaviour (C11 6.5p2). Whether both uses
//! happen, and at one address, is known only in a run, so each leaves its address in a temporary. If a call does the
//! changing, the order is merely open; those operands are noted, to be judged when every function has been lowered.

use super::{Emitter, Location, Place};
use crate::ir::machine::{BinOp, Fault};
use crate::ir::{BlockId, Callee, Expr, FunctionId, ObjectId, Span, Step, Stmt, VarId};
use std::ops::Range;

/// At most this many pairs of uses are compared for one operator.
const MOST_COMPARED_PAIRS: usize = 64;

/// What an operand reads or writes, as far as another function could see it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Touch {
    Global(VarId),
    Object(ObjectId),
    /// The object of the frame whose address this variable holds.
    Local(VarId),
    AnyMemory,
    Call(FunctionId),
    AnyCall,
}

/// Operands that may run in any order.
pub(crate) struct UnorderedOperands {
    /// For each operand, what it touches, and whether it writes there.
    pub touches: Vec<Vec<(Touch, bool)>>,
    pub span: Span,
    /// A variable that stands for "the order may matter", and is replaced by that constant.
    pub guard: Option<VarId>,
}

/// How the evaluations of some operands relate.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sequenced {
    /// They may overlap.
    Never,
    /// One after the other, in some order.
    Indeterminately,
}

#[derive(Clone, Copy)]
struct Position {
    block: BlockId,
    step: usize,
}

/// A point in the log, and in the code.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    entry: usize,
    position: Position,
}

/// The entries of the log for each of some operands.
pub(crate) struct Operands {
    start: Mark,
    each: Vec<Vec<Range<usize>>>,
}

/// A read or a write of an lvalue.
#[derive(Clone)]
struct Use {
    location: Location,
    size: Option<u64>,
    position: Position,
    /// A sequence point has come after it.
    is_complete: bool,
}

struct Entry {
    writes: bool,
    touch: Option<Touch>,
    /// `None` within a call or a statement expression.
    direct: Option<Use>,
}

/// What the full expression at hand has done.
#[derive(Default)]
pub(super) struct Log {
    entries: Vec<Entry>,
    /// One past the last entry that changes something.
    end_of_effects: usize,
    /// Steps to insert once the function is complete.
    late_steps: Vec<(Position, Step)>,
}

impl Operands {
    /// Adds an operand that was evaluated between two marks.
    pub fn add(&mut self, from: Mark, to: Mark) {
        let entries = from.entry..to.entry;
        self.each.push(vec![entries]);
    }

    /// Adds one that is all since the start, up to a mark, that no other operand is.
    pub fn add_rest(&mut self, to: Mark) {
        let mut rest = Vec::new();
        let mut from = self.start.entry;
        for taken in self.each.iter().flatten() {
            rest.push(from..taken.start);
            from = taken.end;
        }
        rest.push(from..to.entry);
        self.each.push(rest);
    }
}

impl Touch {
    /// The memory that a statement reads or writes, and the function that it calls.
    pub fn of_statement(stmt: &Stmt, is_local: impl Fn(VarId) -> bool) -> Vec<(Touch, bool)> {
        let at = |address: &Expr| {
            let mut root = address;
            while let Expr::Offset(_, pair, _) = root {
                root = &pair.0;
            }
            match root {
                Expr::Address(_, object) => Touch::Object(*object),
                Expr::Var(_, var) if is_local(*var) => Touch::Local(*var),
                _ => Touch::AnyMemory,
            }
        };
        match stmt {
            Stmt::Load(_, address) => vec![(at(address), false)],
            Stmt::Store { address, .. }
            | Stmt::Fill { to: address, .. }
            | Stmt::Release { address, .. } => {
                vec![(at(address), true)]
            }
            Stmt::Copy { to, from, .. } => vec![(at(from), false), (at(to), true)],
            Stmt::Call {
                callee: Callee::Direct(function),
                ..
            } => vec![(Touch::Call(*function), true)],
            Stmt::Call { .. } => vec![(Touch::AnyCall, true)],
            _ => Vec::new(),
        }
    }
}

/// An address as a root and a constant number of bytes from it.
fn root_and_offset(address: &Expr) -> (&Expr, i128) {
    match address {
        Expr::Offset(_, pair, 1) if let Some(bytes) = pair.1.as_number() => (&pair.0, bytes),
        _ => (address, 0),
    }
}

impl Emitter<'_> {
    fn position(&self) -> Position {
        Position {
            block: self.body.current,
            step: self.body.blocks[self.body.current].steps.len(),
        }
    }

    pub fn mark(&self) -> Mark {
        Mark {
            entry: self.body.log.entries.len(),
            position: self.position(),
        }
    }

    pub fn begin_operands(&self) -> Operands {
        Operands {
            start: self.mark(),
            each: Vec::new(),
        }
    }

    fn is_in_frame(&self, var: VarId) -> bool {
        self.body.frame.has(var)
    }

    fn log(&mut self, entry: Entry) {
        let log = &mut self.body.log;
        if entry.writes {
            log.end_of_effects = log.entries.len() + 1;
        }
        log.entries.push(entry);
    }

    pub(super) fn log_statement(&mut self, stmt: &Stmt) {
        if !self.body.is_unevaluated {
            for (touch, writes) in Touch::of_statement(stmt, |var| self.is_in_frame(var)) {
                self.log(Entry {
                    writes,
                    touch: Some(touch),
                    direct: None,
                });
            }
        }
    }

    pub(super) fn log_access(&mut self, place: &Place, writes: bool) {
        if self.body.is_unevaluated || self.body.is_aside {
            return;
        }

        let touch = match place.location {
            Location::Variable(var) if self.program.vars[var].owner.is_none() => {
                Some(Touch::Global(var))
            }
            _ => None,
        };
        let location = place.location.clone();
        let direct = Use {
            location,
            size: self.types.size(&place.ty),
            position: self.position(),
            is_complete: false,
        };
        self.log(Entry {
            writes,
            touch,
            direct: Some(direct),
        });
    }

    /// For memory that belongs to an operand, but is read only later.
    pub fn log_read_at(&mut self, address: &Expr) {
        self.log_statement(&Stmt::Load(VarId::default(), address.clone()));
    }

    /// Makes a read that is still to come a part of the first operand, as far as calls in the others could change it.
    pub fn add_read_to_first(&mut self, operands: &mut Operands, place: &Place) {
        let start = self.body.log.entries.len();
        match &place.location {
            Location::Variable(var) if self.program.vars[*var].owner.is_none() => {
                self.log(Entry {
                    writes: false,
                    touch: Some(Touch::Global(*var)),
                    direct: None,
                });
            }
            Location::Variable(_) => {}
            Location::Memory(address) | Location::Bits(address, _) => self.log_read_at(address),
        }
        if let Some(first) = operands.each.first_mut() {
            first.push(start..self.body.log.entries.len());
        }
    }

    /// Forgets the log, between two statements that are in no expression.
    pub fn clear_log(&mut self) {
        self.body.log.entries.clear();
        self.body.log.end_of_effects = 0;
    }

    /// The entries since a mark, if one of them changes something.
    fn effects_since(&mut self, mark: Mark) -> &mut [Entry] {
        let log = &mut self.body.log;
        log.entries
            .get_mut(mark.entry..log.end_of_effects)
            .unwrap_or_default()
    }

    /// A sequence point follows what was done since the mark.
    pub fn complete(&mut self, since: Mark) {
        for direct in self
            .effects_since(since)
            .iter_mut()
            .filter_map(|entry| entry.direct.as_mut())
        {
            direct.is_complete = true;
        }
    }

    /// What was done since the mark does not overlap with anything else, as in a call.
    pub fn enclose(&mut self, since: Mark) {
        for entry in self.body.log.entries.iter_mut().skip(since.entry) {
            entry.direct = None;
        }
    }

    pub fn has_effects_since(&self, mark: Mark) -> bool {
        self.body.log.end_of_effects > mark.entry
    }

    /// Whether anything that a call could change has been read since the mark.
    pub fn has_touched_shared_state(&self, since: Mark) -> bool {
        self.body
            .log
            .entries
            .iter()
            .skip(since.entry)
            .any(|entry| entry.touch.is_some())
    }

    fn entries<'e>(&'e self, operand: &'e [Range<usize>]) -> impl Iterator<Item = &'e Entry> {
        operand
            .iter()
            .flat_map(|range| self.body.log.entries.get(range.clone()).unwrap_or_default())
    }

    /// Ends a group of operands, after the last has been evaluated.
    pub fn end_operands(
        &mut self,
        operands: &Operands,
        sequenced: Sequenced,
        guard: Option<VarId>,
    ) {
        if self.body.is_unevaluated || !(self.has_effects_since(operands.start) || guard.is_some())
        {
            return;
        }

        if sequenced == Sequenced::Never {
            let conflicts = self.conflicts(operands);
            self.forbid(operands.start.position, conflicts);
        }

        let touches_of = |operand| {
            self.entries(operand)
                .filter_map(|entry| Some((entry.touch?, entry.writes)))
                .collect()
        };
        let mut touches: Vec<Vec<_>> = operands
            .each
            .iter()
            .map(|operand| touches_of(operand))
            .collect();
        touches.retain(|operand| !operand.is_empty());
        let has_call = touches
            .iter()
            .flatten()
            .any(|(touch, _)| matches!(touch, Touch::Call(_) | Touch::AnyCall));
        if (touches.len() > 1 && has_call) || guard.is_some() {
            self.unordered.push(UnorderedOperands {
                touches,
                span: self.here,
                guard,
            });
        }
    }

    /// The pairs of a write in one operand and a use in another that may be of the same object.
    fn conflicts(&self, operands: &Operands) -> Vec<(Use, Use)> {
        let mut pairs = Vec::new();
        for (index, operand) in operands.each.iter().enumerate() {
            let writes = self
                .entries(operand)
                .filter(|entry| entry.writes)
                .filter_map(|entry| entry.direct.as_ref());
            for write in writes {
                let others = operands
                    .each
                    .iter()
                    .enumerate()
                    .filter(|(other, _)| *other != index);
                for other in others
                    .flat_map(|(_, other)| self.entries(other))
                    .filter_map(|entry| entry.direct.as_ref())
                {
                    if pairs.len() < MOST_COMPARED_PAIRS && self.may_coincide(write, other) {
                        pairs.push((write.clone(), other.clone()));
                    }
                }
            }
        }
        pairs
    }

    /// Before an assignment or an increment stores its value: no change that its operands began may be of that place.
    pub fn before_store(&mut self, since: Mark, place: &Place) {
        let location = place.location.clone();
        let store = Use {
            location,
            size: self.types.size(&place.ty),
            position: self.position(),
            is_complete: false,
        };

        let writes = self
            .effects_since(since)
            .iter()
            .filter(|entry| entry.writes);
        let pending: Vec<Use> = writes
            .filter_map(|entry| entry.direct.clone())
            .filter(|own| !own.is_complete)
            .collect();
        let conflicts = pending
            .into_iter()
            .filter(|write| self.may_coincide(write, &store));
        let conflicts = conflicts
            .take(MOST_COMPARED_PAIRS)
            .map(|write| (write, store.clone()))
            .collect();
        self.forbid(since.position, conflicts);
    }

    fn may_coincide(&self, a: &Use, b: &Use) -> bool {
        let (first, second) = match (&a.location, &b.location) {
            (Location::Variable(first), Location::Variable(second)) => return first == second,
            (Location::Memory(first), Location::Memory(second)) if a.size == b.size => {
                (first, second)
            }
            (Location::Bits(first, these), Location::Bits(second, those)) if these == those => {
                (first, second)
            }
            _ => return false,
        };

        let (first_root, first_offset) = root_and_offset(first);
        let (second_root, second_offset) = root_and_offset(second);
        if first_root == second_root {
            return first_offset == second_offset;
        }

        let object = |address: &Expr| {
            let access = Stmt::Load(VarId::default(), address.clone());
            Touch::of_statement(&access, |var| self.is_in_frame(var))[0].0
        };
        object(first) == object(second)
            || [first, second]
                .into_iter()
                .any(|side| object(side) == Touch::AnyMemory)
    }

    /// Makes it undefined for both uses of a pair to happen, at one address.
    fn forbid(&mut self, start: Position, pairs: Vec<(Use, Use)>) {
        for (a, b) in pairs {
            let first = self.record_address(start, &a);
            let second = self.record_address(start, &b);
            let is_apart = first
                .clone()
                .with(BinOp::Eq, 0)
                .or(first.equals(second).not());
            self.require(is_apart, Fault::Unsequenced);
        }
    }

    /// A temporary with the address of a use if that has happened since `start`, and else 0. A variable's is 1.
    fn record_address(&mut self, start: Position, access: &Use) -> Expr {
        let address = match &access.location {
            Location::Variable(_) => Expr::TRUE,
            Location::Memory(address) | Location::Bits(address, _) => address.clone(),
        };
        let record = self.temporary(address.ty());
        let nowhere = Expr::number(address.ty(), 0);

        let span = self.here;
        let step = |value| Step {
            stmt: Stmt::Assign(record, value),
            span,
        };
        self.body.log.late_steps.push((start, step(nowhere)));
        self.body
            .log
            .late_steps
            .push((access.position, step(address)));
        self.var(record)
    }

    pub(super) fn insert_late_steps(&mut self) {
        let mut late_steps = std::mem::take(&mut self.body.log.late_steps);
        late_steps.sort_by_key(|(position, _)| (position.block, position.step));
        for (position, step) in late_steps.into_iter().rev() {
            let steps = &mut self.body.blocks[position.block].steps;
            steps.insert(position.step.min(steps.len()), step);
        }
    }
}
