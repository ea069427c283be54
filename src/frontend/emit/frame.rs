//! The objects of a function, and their lifetimes, which follow C's blocks.
//!
//! Each basic block lies in one *scope*. When the function is complete, every edge gets the releases
//! of the scopes that it leaves and the allocations of those that it enters, whatever kind of jump
//! it is.

use super::Emitter;
use crate::ir::{Block, BlockId, Exit, Expr, Span, Step, Stmt, Storage, VarId};
use crate::task::Check;
use rustc_hash::{FxHashMap, FxHashSet};

/// What the stack gives to `alloca` on every target.
const ALLOCA_ALIGNMENT: u64 = 16;
/// The scope of the whole call, and the next one in, of the function's body.
const CALL: usize = 0;
const BODY: usize = 1;

#[derive(Default)]
struct Scope {
    parent: usize,
    on_entry: Vec<Step>,
    /// The variables with the addresses of its objects.
    objects: Vec<VarId>,
    /// Its variables that may hold an address, with whether each is a pointer.
    holders: Vec<(VarId, bool)>,
    end: Span,
}

pub(super) struct Frame {
    /// An outer scope comes before those within it.
    scopes: Vec<Scope>,
    current: usize,
    of_block: FxHashMap<BlockId, usize>,
    objects: FxHashSet<VarId>,
}

impl Default for Frame {
    fn default() -> Frame {
        Frame {
            scopes: vec![Scope::default()],
            current: CALL,
            of_block: FxHashMap::default(),
            objects: FxHashSet::default(),
        }
    }
}

impl Frame {
    /// Puts a block into the scope at hand, unless it has one.
    pub fn claim(&mut self, block: BlockId) {
        self.of_block.entry(block).or_insert(self.current);
    }

    /// Whether the variable has the address of one of its objects.
    pub fn has(&self, var: VarId) -> bool {
        self.objects.contains(&var)
    }

    pub fn add_holder(&mut self, var: VarId, is_pointer: bool) {
        self.scopes[self.current].holders.push((var, is_pointer));
    }

    /// Those that are in scope.
    pub fn holders(&self) -> Vec<(VarId, bool)> {
        let mut scope = self.current;
        let mut holders = self.scopes[scope].holders.clone();
        while scope != CALL {
            scope = self.scopes[scope].parent;
            holders.extend(&self.scopes[scope].holders);
        }
        holders
    }

    /// The steps on the way from one scope to another.
    fn passage(
        &self,
        mut from: usize,
        mut to: usize,
        address: impl Fn(VarId) -> Expr,
    ) -> Vec<Step> {
        let mut steps = Vec::new();
        let mut entered = Vec::new();
        while from != to {
            if from < to {
                entered.push(&self.scopes[to]);
                to = self.scopes[to].parent;
                continue;
            }

            let left = &self.scopes[from];
            for &object in &left.objects {
                steps.push(Step {
                    stmt: release(address(object)),
                    span: left.end,
                });
            }
            from = left.parent;
        }

        for scope in entered.into_iter().rev() {
            steps.extend_from_slice(&scope.on_entry);
        }
        steps
    }
}

fn release(address: Expr) -> Stmt {
    Stmt::Release {
        address,
        heap: false,
    }
}

impl Emitter<'_> {
    /// Starts a block of C, which ends where the place at hand does.
    pub fn enter_scope(&mut self) {
        if self.body.is_unevaluated {
            return;
        }
        let inside = self.block();
        self.fall_into(inside);

        let frame = &mut self.body.frame;
        frame.scopes.push(Scope {
            parent: frame.current,
            end: self.here.last(),
            ..Scope::default()
        });
        frame.current = frame.scopes.len() - 1;
    }

    pub fn leave_scope(&mut self) {
        if self.body.is_unevaluated {
            return;
        }
        let outside = self.block();
        self.fall_into(outside);

        let frame = &mut self.body.frame;
        frame.current = frame.scopes[frame.current].parent;
    }

    /// Gives a scope an object, whose address the statement on its entry defines.
    fn add_object(&mut self, scope: usize, on_entry: impl FnOnce(VarId) -> Stmt) -> VarId {
        let object = self.temporary(self.types.pointer);
        if !self.body.is_unevaluated {
            let frame = &mut self.body.frame;
            frame.objects.insert(object);
            frame.scopes[scope].objects.push(object);
            frame.scopes[scope].on_entry.push(Step {
                stmt: on_entry(object),
                span: self.here,
            });
        }
        object
    }

    fn fixed_object(&mut self, scope: usize, name: &str, size: u64, alignment: u64) -> Expr {
        let size = self.size_constant(size);
        let object = self.add_object(scope, |result| Stmt::Allocate {
            result,
            size,
            storage: Storage::Automatic(name.into()),
            alignment,
        });
        self.var(object)
    }

    /// An object that lives until the function returns.
    pub fn frame_object(&mut self, name: &str, size: u64) -> Expr {
        self.fixed_object(CALL, name, size, 1)
    }

    /// An object that lives as long as the block at hand.
    pub fn block_object(&mut self, name: &str, size: u64, alignment: u64) -> Expr {
        self.fixed_object(self.body.frame.current, name, size, alignment)
    }

    /// An object whose size is known only now. It lives until its scope ends or this point is passed
    /// again.
    fn late_object(&mut self, scope: usize, name: &str, size: Expr, alignment: u64) -> Expr {
        let null = self.size_constant(0);
        let result = self.add_object(scope, |result| Stmt::Assign(result, null));

        self.emit(release(self.var(result)));
        self.emit(Stmt::Allocate {
            result,
            size,
            storage: Storage::Automatic(name.into()),
            alignment,
        });
        self.var(result)
    }

    pub fn variable_length_object(&mut self, name: &str, size: Expr, alignment: u64) -> Expr {
        self.late_object(self.body.frame.current, name, size, alignment)
    }

    /// `may_repeat` says whether this may run twice in one call of the function.
    pub fn alloca(&mut self, size: Expr, may_repeat: bool) -> Expr {
        if !may_repeat {
            return self.late_object(CALL, "alloca", size, ALLOCA_ALIGNMENT);
        }

        let is_entry = *self.program.functions[self.body.function].name == *self.task.entry;
        if !is_entry && (self.checks(Check::Bounds) || self.checks(Check::Leak)) {
            self.doubt(&self.problem("the lifetime of an `alloca` that may run repeatedly"));
        }
        self.compute(self.types.pointer, |result| Stmt::Allocate {
            result,
            size,
            storage: Storage::Lasting,
            alignment: ALLOCA_ALIGNMENT,
        })
    }

    /// Ends the objects that live for the whole call, in the function's last block.
    pub(super) fn release_frame(&mut self) {
        if !self.body.landings.is_empty() {
            self.prolong_lifetimes();
        }

        let call = std::mem::take(&mut self.body.frame.scopes[CALL]);
        self.body.prologue.extend(call.on_entry);
        for object in call.objects {
            self.emit(release(self.var(object)));
        }
    }

    /// A `longjmp` leaves a scope and comes back to it, so all objects have to last for the call.
    fn prolong_lifetimes(&mut self) {
        for index in BODY..self.body.frame.scopes.len() {
            let scopes = &mut self.body.frame.scopes;
            let on_entry = std::mem::take(&mut scopes[index].on_entry);
            let objects = std::mem::take(&mut scopes[index].objects);
            let is_too_long = index != BODY && !objects.is_empty();
            scopes[CALL].on_entry.extend(on_entry);
            scopes[CALL].objects.extend(objects);

            if is_too_long && self.checks(Check::Bounds) {
                self.doubt(&self.problem("the lifetime of a variable in a block beside `setjmp`"));
            }
        }
    }

    /// Puts allocations and releases on the edges between scopes.
    pub(super) fn follow_lifetimes(&mut self) {
        let frame = std::mem::take(&mut self.body.frame);
        let pointer = self.types.pointer;
        let blocks = &mut self.body.blocks;

        let mut passages: FxHashMap<(usize, BlockId), BlockId> = FxHashMap::default();
        for block in (0..blocks.len()).map(BlockId::at) {
            let Some(&from) = frame.of_block.get(&block) else {
                continue;
            };

            let span = blocks[block].span;
            let mut exit = blocks[block].exit.clone();
            exit.retarget(|next| {
                let to = frame.of_block.get(&next).copied().unwrap_or(from);
                if to == from {
                    return next;
                }
                *passages.entry((from, next)).or_insert_with(|| {
                    let passage = Block {
                        steps: frame.passage(from, to, |var| Expr::Var(pointer, var)),
                        ..Block::new(Exit::Goto(next), span)
                    };
                    BlockId::push(blocks, passage)
                })
            });
            blocks[block].exit = exit;
        }
    }
}
