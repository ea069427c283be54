//! Cranelift, and the way into and out of the code that it makes.
//!
//! A region is a function of the context, the slots, the fuel and the op at its head. Regions pass
//! control by tail calls, so the host's stack does not grow with the program's.

use super::arena::Arena;
use super::builder::{Builder, Word};
use super::context::{Context, Exit, field};
use crate::ir::machine::Ty;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, Signature, UserFuncName, types};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};

/// Of the context, the slots, the fuel, the first op and its entry.
type WayIn = unsafe extern "C" fn(*mut Context, usize, i64, usize, usize) -> u64;

/// Of a function that takes so many words and returns one.
pub(super) fn signature(convention: CallConv, params: usize) -> Signature {
    let mut signature = Signature::new(convention);
    signature.params = vec![AbiParam::new(types::I64); params];
    signature.returns = vec![AbiParam::new(types::I64)];
    signature
}

pub(super) fn region_signature() -> Signature {
    signature(CallConv::Tail, 4)
}

pub(super) fn new_function(signature: Signature) -> Function {
    Function::with_name_signature(UserFuncName::default(), signature)
}

fn host(optimisation: &str) -> Option<OwnedTargetIsa> {
    let mut flags = settings::builder();
    flags.set("opt_level", optimisation).ok()?;
    flags.set("enable_verifier", &cfg!(test).to_string()).ok()?;
    flags.set("unwind_info", "false").ok()?;
    // Tail calls need them.
    flags.set("preserve_frame_pointers", "true").ok()?;

    let isa = cranelift_native::builder().ok()?;
    isa.finish(settings::Flags::new(flags)).ok()
}

pub(super) struct Backend {
    plain: OwnedTargetIsa,
    optimising: OwnedTargetIsa,
    workspace: cranelift_codegen::Context,
    arena: Arena,
    way_in: usize,
    way_out: usize,
}

impl Backend {
    /// `None` if Cranelift does not know the host, or the host refuses to run new code.
    pub fn new() -> Option<Backend> {
        // The code shares words and addresses with the interpreter as they lie in memory.
        if !cfg!(all(target_endian = "little", target_pointer_width = "64")) {
            return None;
        }

        let mut backend = Backend {
            plain: host("none")?,
            optimising: host("speed")?,
            workspace: cranelift_codegen::Context::new(),
            arena: Arena::default(),
            way_in: 0,
            way_out: 0,
        };
        backend.way_in = backend.compile(way_in(backend.host_convention()), false)?;
        backend.way_out = backend.compile(way_out(), false)?;
        Some(backend)
    }

    pub fn host_convention(&self) -> CallConv {
        self.plain.default_call_conv()
    }

    /// The entry for an op that has no compiled code.
    pub fn way_out(&self) -> usize {
        self.way_out
    }

    pub fn is_usable(&self) -> bool {
        !self.arena.is_spoiled
    }

    /// The address of the function's machine code.
    pub fn compile(&mut self, function: Function, optimises: bool) -> Option<usize> {
        let isa = if optimises {
            &self.optimising
        } else {
            &self.plain
        };
        self.workspace.clear();
        self.workspace.func = function;

        let compiled = self.workspace.compile(&**isa, &mut ControlPlane::default());
        debug_assert!(
            compiled.is_ok(),
            "{:?}",
            compiled.err().map(|error| error.inner)
        );

        // Nothing is linked, so a call of Cranelift's own into a library would go astray.
        let compiled = compiled
            .ok()
            .filter(|code| code.buffer.relocs().is_empty())?;
        self.arena.add(compiled.code_buffer())
    }

    /// Runs from the machine's present op. The context's entries must be this backend's.
    pub fn run(&self, context: &mut Context, fuel: i64) -> Exit {
        let (slots, at, entry) = context.start();

        // SAFETY: `way_in` has this signature, and the entries are regions that were translated
        // from the machine's code for its present mode. They touch only what the context borrows,
        // at places that they have checked or that follow from the code.
        Exit(unsafe {
            let way_in = std::ptr::with_exposed_provenance::<u8>(self.way_in);
            std::mem::transmute::<*const u8, WayIn>(way_in)(context, slots, fuel, at, entry)
        })
    }
}

fn way_in(convention: CallConv) -> Function {
    let mut function = new_function(signature(convention, 5));
    let (mut builder, [context, slots, fuel, at, entry]) = Builder::new(&mut function);

    let exit = builder.call(region_signature(), entry, &[context, slots, fuel, at]);
    let exit = builder.value(exit);
    builder.ins().return_(&[exit]);
    function
}

fn way_out() -> Function {
    let mut function = new_function(region_signature());
    let (mut builder, [context, _, fuel, at]) = Builder::new(&mut function);
    leave(&mut builder, context, fuel, at);
    function
}

/// Returns from compiled code with an [`Exit`].
pub(super) fn leave(builder: &mut Builder, context: Word, fuel: Word, exit: Word) {
    builder.store(Ty::I64, fuel, context, field!(fuel));
    let exit = builder.value(exit);
    builder.ins().return_(&[exit]);
}
