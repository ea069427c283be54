//! What each statement other than a call does to a graph.

use super::cells::{Cell, Cells};
use super::expressions::{NEAR, truth};
use super::transfer::{Interrupt, Outcome, Transfer};
use super::{End, Home, Life, Node, Number, Pointer, Region, Target, Value};
use crate::ir::machine::Ty;
use crate::ir::{Census, Expr, Query, Stmt, Storage, VarId};
use std::ops::Range;

const BAD_ACCESS: Interrupt = Interrupt::Unproved("an access may be invalid");
const BAD_RELEASE: Interrupt = Interrupt::Unproved("a release may be invalid");

fn home(is_heap: bool) -> Home {
    if is_heap { Home::Heap } else { Home::Stack }
}

impl Transfer<'_> {
    /// `origin` is asked only by an allocation.
    pub fn execute(&mut self, stmt: &Stmt, origin: impl FnOnce() -> u64) -> Outcome<()> {
        let ty = |var: VarId| self.program.vars[var].ty;
        let result = match stmt {
            Stmt::Assign(_, expr) => self.evaluate(expr)?,
            Stmt::Input(_, site) => self.any(self.program.sites[*site].ty),
            Stmt::Havoc(var, unknown) if unknown.is_external => self.any(ty(*var)),
            Stmt::Havoc(..) => Value::Unknown,
            Stmt::Load(var, address) => self.load(address, ty(*var))?,
            Stmt::Allocate { size, storage, .. } => self.allocate(size, storage, origin())?,
            Stmt::Query(var, query, address) => self.query(*query, address, ty(*var))?,
            Stmt::Census(_, census) => self.census(*census),

            Stmt::Require(_, fault) if fault.is_harmless() => return Ok(()),
            Stmt::Require(condition, _) => return self.require(condition),
            Stmt::Store { address, value } => return self.store(address, value),
            Stmt::Copy { to, from, size } => return self.copy(to, from, size),
            Stmt::Fill { to, byte, size } => return self.fill(to, byte.as_ref(), size),
            Stmt::Release { address, heap } => return self.release(address, home(*heap)),
            Stmt::Call { .. } => return Err(Interrupt::Unproved("a call is no statement")),
        };

        if let Some(var) = stmt.defined() {
            self.assign(var, result);
        }
        Ok(())
    }

    fn require(&mut self, condition: &Expr) -> Outcome<()> {
        let undefined = Interrupt::Unproved("the behaviour may be undefined");
        self.test(condition)?.then_some(()).ok_or(undefined)
    }

    fn size(&mut self, size: &Expr) -> Outcome<Number> {
        match self.evaluate(size)? {
            Value::Number(size) if self.graph.least(size) >= 0 => Ok(size),
            _ => Err(Interrupt::Unproved("a size is unknown")),
        }
    }

    /// The bytes that a valid access may touch.
    fn accessed(&self, pointer: Pointer, size: Number) -> Outcome<Range<u64>> {
        let region = self.region(pointer.target)?;
        let end = size.shifted(pointer.offset.into());
        if region.life != Life::Live || !self.is_surely_at_most(end, region.size) {
            return Err(BAD_ACCESS);
        }

        let start = u64::try_from(pointer.offset).map_err(|_| BAD_ACCESS)?;
        let end = u64::try_from(self.graph.ranges(end).high()).map_err(|_| BAD_ACCESS)?;
        Ok(start..end)
    }

    fn writable(&mut self, target: Target) -> Outcome<&mut Region> {
        match target.node().map(|node| &mut self.graph.nodes[node]) {
            Some(Node::Region(region)) => Ok(region),
            _ => Err(BAD_ACCESS),
        }
    }

    fn load(&mut self, address: &Expr, ty: Ty) -> Outcome<Value> {
        let pointer = self.pointer(address)?;
        let bytes = self.accessed(pointer, Number::constant(ty.bytes().into()))?;
        let read = |this: &Self| Ok(this.region(pointer.target)?.cells.read(bytes.start, ty));

        let value = read(self)?;
        if let Value::Pointer(Pointer { target, .. }) = value
            && let Some(node) = target.node()
            && let Node::Segment(segment) = &self.graph.nodes[node]
        {
            let case = self.choose(2 * segment.shapes.len())?;
            let is_only = case % 2 == 0;
            self.graph
                .materialise(
                    node,
                    End::of(target),
                    case / 2,
                    is_only,
                    self.program.pointer,
                )
                .ok_or(Interrupt::Infeasible)?;
            return read(self);
        }
        Ok(value)
    }

    fn store(&mut self, address: &Expr, value: &Expr) -> Outcome<()> {
        let ty = value.ty();
        let value = self.evaluate(value)?;
        let pointer = self.pointer(address)?;

        let bytes = self.accessed(pointer, Number::constant(ty.bytes().into()))?;
        self.writable(pointer.target)?
            .cells
            .write(bytes.start, ty, value);
        Ok(())
    }

    fn copy(&mut self, to: &Expr, from: &Expr, size: &Expr) -> Outcome<()> {
        let size = self.size(size)?;
        if size == Number::constant(0) {
            return Ok(());
        }
        let to = self.pointer(to)?;
        let from = self.pointer(from)?;
        let written = self.accessed(to, size)?;
        let read = self.accessed(from, size)?;

        let surely_read = read.start..read.start + self.graph.least(size) as u64;
        let cells = self.region(from.target)?.cells.part(surely_read);
        let moved = cells.into_iter().map(|cell| Cell {
            offset: cell.offset - read.start + written.start,
            ..cell
        });
        self.writable(to.target)?
            .cells
            .replace(written.clone(), moved);
        Ok(())
    }

    fn fill(&mut self, to: &Expr, byte: Option<&Expr>, size: &Expr) -> Outcome<()> {
        let size = self.size(size)?;
        if size == Number::constant(0) {
            return Ok(());
        }
        let to = self.pointer(to)?;
        let byte = match byte.map(|byte| self.evaluate(byte)).transpose()? {
            None if self.is_read_only(to.target) => return Ok(()),
            Some(Value::Number(byte)) => byte.as_constant().map(|byte| byte as u8),
            _ => None,
        };

        let written = self.accessed(to, size)?;
        let surely_written = written.start..written.start + self.graph.least(size) as u64;
        let cells = &mut self.writable(to.target)?.cells;
        cells.fill(written, None);
        cells.fill(surely_written, byte);
        Ok(())
    }

    fn allocate(&mut self, size: &Expr, storage: &Storage, origin: u64) -> Outcome<Value> {
        let size = self.size(size)?;
        if self.graph.ranges(size).high() > self.program.pointer.max() as i128 {
            return Err(Interrupt::Unproved("an object may be larger than memory"));
        }

        let home = home(*storage == Storage::Heap);
        for node in &mut self.graph.nodes {
            if let Node::Region(region) = node
                && region.home == home
                && region.life == Life::Released
            {
                region.life = Life::Reused;
            }
        }

        let target = Target::Node(self.graph.nodes.len());
        self.graph.nodes.push(Node::Region(Region {
            home,
            life: Life::Live,
            size,
            cells: Cells::UNKNOWN,
            origin,
        }));
        Ok(Value::Pointer(target.at(0)))
    }

    fn release(&mut self, address: &Expr, home: Home) -> Outcome<()> {
        let pointer = match self.evaluate(address)? {
            Value::Pointer(pointer) if pointer.offset == 0 => pointer,
            null if null == Value::constant(0) => return Ok(()),
            _ => return Err(BAD_RELEASE),
        };

        let region = self.writable(pointer.target)?;
        if region.home != home || region.life != Life::Live {
            return Err(BAD_RELEASE);
        }
        region.life = Life::Released;
        region.cells = Cells::UNKNOWN;
        Ok(())
    }

    fn query(&mut self, query: Query, address: &Expr, ty: Ty) -> Outcome<Value> {
        let pointer = match self.evaluate(address)? {
            Value::Pointer(pointer) => pointer,
            Value::Number(number) if self.is_surely_at_most(number, Number::constant(NEAR)) => {
                return Ok(Value::constant(0));
            }
            _ => return Ok(self.any(ty)),
        };

        let region = self.region(pointer.target)?;
        if region.life != Life::Live || pointer.offset < 0 {
            return Ok(Value::constant(0));
        }

        let room = region.size.shifted(-i128::from(pointer.offset));
        Ok(match query {
            Query::IsBlock => truth(region.home == Home::Heap && pointer.offset == 0),
            Query::WritableExtent if self.is_read_only(pointer.target) => Value::constant(0),
            _ if self.graph.least(room) >= 0 => Value::Number(room),
            _ if self.graph.ranges(room).high() <= 0 => Value::constant(0),
            _ => self.any(ty),
        })
    }

    fn census(&mut self, census: Census) -> Value {
        let may_find = match census {
            Census::AnyLive => self.graph.may_have_blocks(),
            Census::AnyLost => self.graph.may_have_lost(std::iter::empty()),
        };
        if may_find {
            self.any(Ty::BOOL)
        } else {
            truth(false)
        }
    }
}
