//! `setjmp` and `longjmp`, as returns.
//!
//! A `jmp_buf` names one call of a function and one `setjmp` in it. `longjmp` copies that to globals and raises a flag.
//! While the flag is up, each function returns as soon as its callee has, until the named call lands at its `setjmp`.

use super::{Emitter, Lowered, Place, Value};
use crate::frontend::types::Type;
use crate::ir::machine::{BinOp, Fault, Ty};
use crate::ir::{BlockId, Exit, Expr, Program, Step, Stmt, Unknown, Var, VarId};

/// The globals of a jump.
#[derive(Clone, Copy)]
pub(super) struct Jump {
    is_under_way: VarId,
    activation: VarId,
    landing: VarId,
    value: VarId,
    /// How many calls have been given a number.
    activations: VarId,
}

struct Landing {
    /// The block that ends with the `setjmp`, and the one after it.
    before: BlockId,
    after: BlockId,
    result: VarId,
}

/// The part of a function that jumps go through.
#[derive(Default)]
pub(super) struct Landings {
    unwinding: Option<BlockId>,
    /// The number of this call.
    activation: Option<VarId>,
    list: Vec<Landing>,
    /// The locals that are not volatile. One that changes between `setjmp` and `longjmp` becomes indeterminate.
    unreliable: Vec<VarId>,
}

impl Landings {
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }
}

impl Emitter<'_> {
    pub fn may_jump(&self) -> bool {
        self.jump.is_some()
    }

    /// From now on, any call may end in a jump. Returns the steps that give the globals their first values.
    pub fn allow_jumps(&mut self) -> Vec<Step> {
        let mut global = |ty| VarId::push(&mut self.program.vars, Var::temporary(ty, None));
        let jump = Jump {
            is_under_way: global(Ty::BOOL),
            activation: global(Ty::U64),
            landing: global(Ty::U32),
            value: global(Ty::I32),
            activations: global(Ty::U64),
        };
        self.jump = Some(jump);

        let clear = |var| Step {
            stmt: Stmt::Assign(var, Expr::Const(self.var(var).ty(), 0)),
            span: self.here,
        };
        [
            jump.is_under_way,
            jump.activation,
            jump.landing,
            jump.value,
            jump.activations,
        ]
        .map(clear)
        .into()
    }

    pub fn note_plain_local(&mut self, var: VarId) {
        self.body.landings.unreliable.push(var);
    }

    fn unwinding_block(&mut self) -> BlockId {
        let block = self.body.landings.unwinding.unwrap_or_else(|| self.block());
        *self.body.landings.unwinding.insert(block)
    }

    pub(super) fn unwind_if_jumping(&mut self) {
        if let Some(jump) = self.jump {
            let unwinding = self.unwinding_block();
            self.leave_if(self.var(jump.is_under_way), |_| Exit::Goto(unwinding));
        }
    }

    fn saved_activation(buffer: &Expr) -> Place {
        Place::at(Type::plain(Ty::U64), buffer.clone())
    }

    fn saved_landing(buffer: &Expr) -> Place {
        Place::at(Type::plain(Ty::U32), buffer.clone().at(8))
    }

    pub fn set_jump(&mut self, buffer: Expr) -> Lowered<Value> {
        let Some(jump) = self.jump.filter(|_| !self.body.is_unevaluated) else {
            self.discard(Value::plain(buffer));
            return Ok(Value::int(0));
        };

        let activation = self.activation(jump);
        let number = Expr::number(Ty::U32, self.body.landings.list.len() as i128);
        self.write(
            &Self::saved_activation(&buffer),
            Value::plain(self.var(activation)),
        )?;
        self.write(&Self::saved_landing(&buffer), Value::plain(number))?;

        let result = self.temporary(Ty::I32);
        self.emit(Stmt::Assign(result, Expr::number(Ty::I32, 0)));
        let landing = Landing {
            before: self.body.current,
            after: self.block(),
            result,
        };
        self.fall_into(landing.after);
        self.body.landings.list.push(landing);
        Ok(Value::plain(self.var(result)))
    }

    /// The variable with the number of this call, which gets it on entry.
    fn activation(&mut self, jump: Jump) -> VarId {
        if let Some(known) = self.body.landings.activation {
            return known;
        }

        let own = self.temporary(Ty::U64);
        let next = self.var(jump.activations).with(BinOp::Add, 1);
        for stmt in [
            Stmt::Assign(own, next),
            Stmt::Assign(jump.activations, self.var(own)),
        ] {
            self.body.prologue.push(Step {
                stmt,
                span: self.here,
            });
        }
        *self.body.landings.activation.insert(own)
    }

    pub fn long_jump(&mut self, buffer: Expr, value: Expr) -> Lowered<()> {
        let Some(jump) = self.jump else {
            return self.fail("this jump");
        };
        let activation = self.read(Self::saved_activation(&buffer))?.expr;
        let landing = self.read(Self::saved_landing(&buffer))?.expr;
        let never_zero = value.clone().or(value.with(BinOp::Eq, 0).convert(Ty::I32));

        self.emit(Stmt::Assign(jump.activation, activation));
        self.emit(Stmt::Assign(jump.landing, landing));
        self.emit(Stmt::Assign(jump.value, never_zero));
        self.emit(Stmt::Assign(jump.is_under_way, Expr::TRUE));
        let unwinding = self.unwinding_block();
        self.leave(Exit::Goto(unwinding));
        Ok(())
    }

    /// Fills in the block to which a jump goes: it lands if it is meant for this call, and else the function returns.
    pub(super) fn finish_landings(&mut self) {
        let Landings {
            unwinding,
            activation,
            list,
            unreliable,
        } = std::mem::take(&mut self.body.landings);
        let (Some(jump), Some(unwinding)) = (self.jump, unwinding) else {
            return;
        };
        let changes: Vec<Vec<VarId>> = list
            .iter()
            .map(|landing| self.watch_changes(&unreliable, landing))
            .collect();

        self.body.current = unwinding;
        for (number, (landing, changed)) in list.iter().zip(changes).enumerate() {
            let Some(activation) = activation else { break };
            let is_this_call = self.var(jump.activation).equals(self.var(activation));
            let onward = self
                .begin_if(is_this_call.and(self.var(jump.landing).with(BinOp::Eq, number as i128)));

            self.emit(Stmt::Assign(jump.is_under_way, Expr::FALSE));
            self.emit(Stmt::Assign(landing.result, self.var(jump.value)));
            for (&var, flag) in unreliable.iter().zip(changed) {
                let name = self.program.vars[var].name.clone().unwrap_or_default();
                let unchanged = self.begin_if(self.var(flag));
                self.emit(Stmt::Havoc(
                    var,
                    Unknown::uninitialised(format!(
                        "`{name}`, which changed between `setjmp` and `longjmp`"
                    )),
                ));
                self.fall_into(unchanged);
            }
            self.finish(Exit::Goto(landing.after), onward);
        }

        if self.body.function == Program::START {
            self.require(Expr::FALSE, Fault::BadJump);
        }
        self.leave(Exit::Goto(self.body.epilogue));
    }

    /// For each variable, a flag that says whether it has been assigned since the `setjmp`.
    fn watch_changes(&mut self, vars: &[VarId], landing: &Landing) -> Vec<VarId> {
        let flags: Vec<VarId> = vars.iter().map(|_| self.temporary(Ty::BOOL)).collect();
        let span = self.here;
        let set = |flag: VarId, value: Expr| Step {
            stmt: Stmt::Assign(flag, value),
            span,
        };

        for block in &mut self.body.blocks {
            for step in std::mem::take(&mut block.steps) {
                let watched = step
                    .stmt
                    .defined()
                    .and_then(|var| vars.binary_search(&var).ok());
                block.steps.push(step);
                block
                    .steps
                    .extend(watched.map(|index| set(flags[index], Expr::TRUE)));
            }
        }

        let clear = flags.iter().map(|&flag| set(flag, Expr::FALSE));
        self.body.prologue.extend(clear.clone());
        self.body.blocks[landing.before].steps.extend(clear);
        flags
    }
}
