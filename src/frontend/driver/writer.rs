//! Writes the IR that builds what an [`Invocation`](crate::ir::invocation::Invocation) describes.

use crate::frontend::emit::{Emitter, Location, Lowered, Place, Value};
use crate::frontend::types::{BitRange, Type};
use crate::ir::invocation::{
    Call, Callback, Count, Delivery, Group, Length, MOST_CHANGES, Memory, Operation, Part, Recipe,
    Record, Shape,
};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{
    Block, BlockId, Exit, Expr, Function, FunctionId, ObjectKind, Program, SiteId, Stmt, Storage,
    Var, VarId,
};
use rustc_hash::FxHashMap;

/// What glibc gives on every target.
const ALIGNMENT: u64 = 16;
const FAILS_IN_RECIPE: &str = "a call that makes an argument fails before the entry function";

/// What the writer needs of the program around it.
pub(crate) trait Host<'a> {
    fn code(&mut self) -> &mut Emitter<'a>;

    /// Calls a function that the entry's file knows. A struct is given by its address.
    fn call_by_name(&mut self, name: &str, arguments: Vec<Expr>, is_wanted: bool)
    -> Lowered<Value>;
}

pub(crate) struct Writer<'w, 'a> {
    host: &'w mut dyn Host<'a>,
    /// The program may free what it is given, so that has to be on the heap.
    may_be_freed: bool,
    /// What it makes has to last when the function at hand returns.
    outlives_function: bool,
    lengths: FxHashMap<SiteId, Expr>,
    subject: Option<Expr>,
    /// How many loops are around the code at hand.
    loops: usize,
    /// A global that is set during the calls of recipes, if there are any.
    pub is_making: Option<VarId>,
}

impl<'w, 'a> Writer<'w, 'a> {
    pub fn new(host: &'w mut dyn Host<'a>, may_be_freed: bool) -> Self {
        Writer {
            host,
            may_be_freed,
            outlives_function: false,
            lengths: FxHashMap::default(),
            subject: None,
            loops: 0,
            is_making: None,
        }
    }

    pub fn outliving(host: &'w mut dyn Host<'a>) -> Self {
        Writer {
            outlives_function: true,
            ..Writer::new(host, false)
        }
    }

    fn code(&mut self) -> &mut Emitter<'a> {
        self.host.code()
    }

    fn word(&mut self, number: u64) -> Expr {
        self.code().size_constant(number)
    }

    fn halt_if(&mut self, condition: Expr) {
        self.code().leave_if(condition, |_| Exit::Halt);
    }

    /// Runs `write` with the checks off, since the code is not the user's.
    pub fn aside<T>(&mut self, write: impl FnOnce(&mut Self) -> Lowered<T>) -> Lowered<T> {
        let here = self.code().here;
        let was_aside = std::mem::replace(&mut self.code().body.is_aside, true);
        let result = write(self);
        self.code().body.is_aside = was_aside;
        self.code().here = here;
        result
    }

    fn read(&mut self, site: SiteId) -> Expr {
        let code = self.code();
        code.here = code.program.sites[site].span;
        code.compute(code.program.sites[site].ty, |var| Stmt::Input(var, site))
    }

    fn read_length(&mut self, length: &Length) {
        let value = self.read(length.site);
        let limit = |number: u64| Expr::number(value.ty(), number.into());
        if value.ty().min() < length.least.into() {
            self.halt_if(value.clone().binary(BinOp::Lt, limit(length.least)));
        }
        if value.ty().max() > length.most.into() {
            self.halt_if(limit(length.most).binary(BinOp::Lt, value.clone()));
        }
        self.lengths.insert(length.site, value);
    }

    pub fn call(&mut self, call: &Call) -> Lowered<Value> {
        let arguments = self.arguments(call)?;
        self.host.call_by_name(&call.function, arguments, false)
    }

    pub fn arguments(&mut self, call: &Call) -> Lowered<Vec<Expr>> {
        for length in &call.arguments.lengths {
            self.read_length(length);
        }

        let mut values = Vec::new();
        for part in &call.arguments.parts {
            let name = format!("the parameter `{}` of `{}`", part.name, call.function);
            values.push(self.value(&part.shape, &name)?);
        }
        Ok(values)
    }

    /// `name` describes the value in case it is unknown.
    pub fn value(&mut self, shape: &Shape, name: &str) -> Lowered<Expr> {
        Ok(match shape {
            Shape::Input(site) => self.read(*site),
            Shape::Length(site) => self.lengths[site].clone(),
            Shape::Zero | Shape::Array(_) => self.word(0),
            Shape::Unknown(ty) => self.code().havoc(*ty, name.into()),
            Shape::Pointer(memory) => self.memory(memory)?.0,
            Shape::Nullable(site, inner) => self.nullable(*site, inner, name)?,
            Shape::Callback(callback) => self.callback(callback),
            Shape::StandardInput => self.code().standard_input(),
            Shape::Record(record) => {
                let size = self.word(record.size);
                let address = self.zeros(size, "argument");
                self.fill_record(&address, record)?;
                address
            }
            Shape::Made(recipe) => self.made(recipe)?,
            Shape::Subject => self.subject.clone().unwrap_or(self.word(0)),
        })
    }

    fn nullable(&mut self, site: SiteId, inner: &Shape, name: &str) -> Lowered<Expr> {
        let null = self.word(0);
        let result = self.code().temporary(null.ty());
        self.code().emit(Stmt::Assign(result, null));

        let is_null = self.read(site);
        let onward = self.code().begin_if(is_null.not());
        let value = self.value(inner, name)?;
        self.code().emit(Stmt::Assign(result, value));
        self.code().fall_into(onward);
        Ok(self.code().var(result))
    }

    /// A new object that the caller holds for the rest of the run.
    fn zeros(&mut self, size: Expr, name: &str) -> Expr {
        let storage = if self.may_be_freed {
            Storage::Heap
        } else if self.loops > 0 || self.outlives_function {
            Storage::Lasting
        } else {
            Storage::Automatic(name.into())
        };

        let is_block = storage == Storage::Heap;
        let code = self.code();
        let address = code.compute(size.ty(), |result| Stmt::Allocate {
            result,
            size: size.clone(),
            storage,
            alignment: ALIGNMENT,
        });
        code.emit(Stmt::Fill {
            to: address.clone(),
            byte: Some(Expr::number(Ty::U8, 0)),
            size,
        });

        if is_block {
            code.hold_for_ever(address.clone());
        }
        address
    }

    fn count(&mut self, memory: &Memory) -> Expr {
        if let Count::Own(length) = &memory.count {
            self.read_length(length);
        }
        let pointer = self.code().types.pointer;
        match (&memory.count, memory.count.site()) {
            (_, Some(site)) => self.lengths[&site].clone().convert(pointer),
            (Count::Fixed(count), _) => self.word(*count),
            _ => self.word(0),
        }
    }

    /// Returns its address, and the number of elements before the padding.
    pub fn memory(&mut self, memory: &Memory) -> Lowered<(Expr, Expr)> {
        let count = self.count(memory);
        let size = count
            .clone()
            .with(BinOp::Add, memory.padding.into())
            .with(BinOp::Mul, memory.element_size.into());

        self.code().here = memory.span;
        let size = self.code().snapshot(size);
        let address = self.zeros(size, &memory.name);
        self.fill_elements(&address, memory, &count)?;

        // It is zero already, but an analysis sees the end of a string best as the last store.
        if memory.padding == 1 && memory.element_size == 1 {
            let end = element_at(&address, &count, 1);
            self.store(end, Expr::number(Ty::U8, 0))?;
        }
        Ok((address, count))
    }

    fn fill_elements(&mut self, address: &Expr, memory: &Memory, count: &Expr) -> Lowered<()> {
        if matches!(memory.element, Shape::Zero) {
            return Ok(());
        }
        if count.as_number() == Some(1) {
            return self.fill(address.clone(), &memory.element);
        }

        self.repeat(count.clone(), |this, index| {
            let element = element_at(address, index, memory.element_size);
            this.fill(element, &memory.element)
        })
    }

    /// `body` gets the number of the turn.
    fn repeat(
        &mut self,
        count: Expr,
        body: impl FnOnce(&mut Self, &Expr) -> Lowered<()>,
    ) -> Lowered<()> {
        let code = self.code();
        let counter = code.temporary(count.ty());
        let index = code.var(counter);
        code.emit(Stmt::Assign(counter, Expr::number(count.ty(), 0)));
        let head = code.block();
        code.fall_into(head);
        let onward = code.begin_if(index.clone().binary(BinOp::Lt, count));

        self.loops += 1;
        body(self, &index)?;
        self.loops -= 1;

        let code = self.code();
        code.emit(Stmt::Assign(counter, index.with(BinOp::Add, 1)));
        code.finish(Exit::Goto(head), onward);
        Ok(())
    }

    fn store(&mut self, address: Expr, value: Expr) -> Lowered<()> {
        let value = Value::plain(value);
        self.code()
            .write(&Place::at(value.ty.clone(), address), value)
    }

    fn fill(&mut self, address: Expr, shape: &Shape) -> Lowered<()> {
        match shape {
            Shape::Zero => Ok(()),
            Shape::Record(record) => {
                let address = self.code().snapshot(address);
                self.fill_record(&address, record)
            }
            Shape::Array(memory) => {
                let address = self.code().snapshot(address);
                let count = self.count(memory);
                self.fill_elements(&address, memory, &count)
            }
            _ => {
                let value = self.value(shape, "a pointer within an argument")?;
                self.store(address, value)
            }
        }
    }

    fn fill_record(&mut self, address: &Expr, record: &Record) -> Lowered<()> {
        let Group { lengths, parts } = &record.members;
        for length in lengths {
            self.read_length(length);
        }
        for part in parts {
            self.fill_member(address.clone().at(part.offset as i64), part)?;
        }
        Ok(())
    }

    fn fill_member(&mut self, address: Expr, member: &Part) -> Lowered<()> {
        let Some((first, width)) = member.bits else {
            return self.fill(address, &member.shape);
        };

        let value = Value::plain(self.value(&member.shape, "a bit-field")?);
        let location = Location::Bits(address, BitRange { first, width });
        let place = Place::new(value.ty.clone().unqualified(), location);
        self.code().write(&place, value)
    }

    fn callback(&mut self, callback: &Callback) -> Expr {
        let code = self.code();
        let program = &mut code.program;
        let id = FunctionId::at(program.functions.len());

        let mut params = Vec::new();
        for &ty in &callback.parameters {
            params.push(VarId::push(&mut program.vars, Var::temporary(ty, Some(id))));
        }
        let result = callback.result.map(|ty| Expr::number(ty, 0));
        program.functions.push(Function {
            name: "callback".into(),
            has_text: false,
            params,
            blocks: vec![Block::new(Exit::Return(result), code.here)],
        });
        code.static_object("callback", 0, ObjectKind::Code(id), Vec::new())
    }

    fn made(&mut self, recipe: &Recipe) -> Lowered<Expr> {
        let pointer = self.code().types.pointer;
        let value = self.code().temporary(pointer);
        let choice = self.read(recipe.choice);
        self.one_of(&recipe.makers, choice, value)?;

        if let Some(site) = recipe.next_change {
            let end = self.code().block();
            let most = Expr::number(Ty::U8, MOST_CHANGES as i128);
            self.repeat(most, |this, _| {
                let choice = this.read(site);
                let is_last = choice.clone().with(BinOp::Eq, 0);
                this.code().leave_if(is_last, |_| Exit::Goto(end));
                this.one_of(&recipe.changes, choice, value)
            })?;
            self.code().fall_into(end);
        }

        let value = self.code().var(value);
        self.code().hold_for_ever(value.clone());
        Ok(value)
    }

    fn one_of(&mut self, operations: &[Operation], choice: Expr, value: VarId) -> Lowered<()> {
        let number = choice.with(BinOp::Rem, operations.len() as i128);
        let number = self.code().snapshot(number);
        let end = self.code().block();

        for (own, operation) in (0..).zip(operations) {
            let onward = self.code().begin_if(number.clone().with(BinOp::Eq, own));
            self.perform(operation, value)?;
            self.code().finish(Exit::Goto(end), onward);
        }
        self.code().finish(Exit::Halt, end);
        Ok(())
    }

    fn perform(&mut self, operation: &Operation, var: VarId) -> Lowered<()> {
        let value = self.code().var(var);
        let subject = match operation.delivery {
            Delivery::Filled(size) => {
                let size = self.word(size);
                self.zeros(size, "argument")
            }
            Delivery::Stored => {
                let size = self.word(value.ty().bytes());
                self.zeros(size, "argument")
            }
            Delivery::Returned | Delivery::Unmoved => value.clone(),
        };

        let outer = self.subject.replace(subject.clone());
        let arguments = self.arguments(&operation.call)?;
        self.subject = outer;

        self.set_making(Expr::TRUE);
        let result = self
            .host
            .call_by_name(&operation.call.function, arguments, true)?;
        self.set_making(Expr::FALSE);
        if let Some(success) = operation.success {
            self.halt_if(result.expr.clone().with(BinOp::Eq, success).not());
        }
        if result.ty.is_pointer() {
            self.code().hold_for_ever(result.expr.clone());
        }

        let delivered = match operation.delivery {
            Delivery::Returned => result.expr,
            Delivery::Stored => {
                self.code()
                    .read(Place::at(Type::Void.pointer(), subject))?
                    .expr
            }
            Delivery::Filled(_) | Delivery::Unmoved => subject,
        };
        self.code().emit(Stmt::Assign(var, delivered));
        self.halt_if(value.with(BinOp::Eq, 0));
        Ok(())
    }

    fn set_making(&mut self, truth: Expr) {
        let code = self.host.code();
        let global = || VarId::push(&mut code.program.vars, Var::temporary(Ty::BOOL, None));
        let flag = *self.is_making.get_or_insert_with(global);
        code.emit(Stmt::Assign(flag, truth));
    }
}

fn element_at(address: &Expr, index: &Expr, size: u64) -> Expr {
    address.clone().offset(
        index.clone().convert(Ty::int(address.ty().bits(), true)),
        size as i64,
    )
}

/// An error during a call of a recipe is that function's or the recipe's, and not the entry's.
pub(crate) fn guard_errors(program: &mut Program, is_making: VarId) {
    let flag = Expr::Var(Ty::BOOL, is_making);
    for function in &mut program.functions {
        let blocks = &mut function.blocks;
        for id in (0..blocks.len()).map(BlockId::at) {
            let Block { exit, span, .. } = &blocks[id];
            if matches!(exit, Exit::Error(_)) {
                let error = Block::new(exit.clone(), *span);
                let excuse = Block::new(Exit::Unsupported(FAILS_IN_RECIPE.into()), *span);
                let error = BlockId::push(blocks, error);
                let excuse = BlockId::push(blocks, excuse);
                blocks[id].exit = Exit::Branch(flag.clone(), excuse, error);
            }
        }
        function.tidy();
    }
}
