//! The standard input and the environment as inputs. They are built before all else, and only if
//! some code that was lowered reads them.

use crate::frontend::driver::{Interface, Planner, Writer};
use crate::frontend::emit::{Lowered, Value};
use crate::frontend::libc::calls::Caller;
use crate::frontend::libc::models;
use crate::frontend::libc::symbols::manual_name;
use crate::frontend::lower::{FunctionContext, Lowerer};
use crate::frontend::types::Type;
use crate::ir::invocation::path;
use crate::ir::machine::{Ty, UnOp};
use crate::ir::{Callee, Expr, Function, FunctionId, Span, Step, Stmt, Var, VarId};

/// These may move or replace the standard input, or read it in a way that has no model.
const DISTURBING_INPUT: &str = "fseek fseeko rewind fsetpos freopen lseek dup2 dup3 getw getwc \
    getwchar fgetwc fgetws wscanf fwscanf readv fdopen fflush_all __fpurge system popen";
const DISTURBING_ENVIRONMENT: &str = "setenv putenv unsetenv clearenv environ __environ";

/// What the lowered code reads, and where it first does.
#[derive(Default)]
pub struct Surroundings {
    pub standard_input: Option<Span>,
    variables: Vec<Variable>,
}

struct Variable {
    name: String,
    /// The global that points to its value.
    value: VarId,
    span: Span,
}

impl Lowerer<'_> {
    fn mentions_any(&self, names: &str) -> bool {
        let is_listed = |used: &str| {
            names
                .split_whitespace()
                .any(|name| name == manual_name(used))
        };
        self.survey.used.iter().any(|used| is_listed(used))
    }

    pub fn may_read_standard_input(&self) -> bool {
        self.model(models::OPEN_INPUT).is_some() && !self.mentions_any(DISTURBING_INPUT)
    }

    /// The result of `getenv`, if its argument is a literal.
    pub fn environment_variable(&mut self, name: &Value) -> Option<Value> {
        let name = String::from_utf8(self.code.literal_text(&name.expr)?).ok()?;
        let is_plain = |character: char| character.is_ascii_alphanumeric() || character == '_';
        let is_valid = !name.is_empty() && name.chars().all(is_plain);
        if !is_valid || self.code.body.is_unevaluated || self.mentions_any(DISTURBING_ENVIRONMENT) {
            return None;
        }

        let variables = &mut self.surroundings.variables;
        let value = match variables.iter().find(|known| known.name == name) {
            Some(known) => known.value,
            None => {
                let global = Var::temporary(self.code.types.pointer, None);
                let value = VarId::push(&mut self.code.program.vars, global);
                let span = self.code.here;
                variables.push(Variable { name, value, span });
                value
            }
        };
        let ty = self.code.types.char_type().pointer();
        Some(Value::new(ty, self.code.var(value)))
    }

    /// Makes a function that builds them, and has the start call it.
    pub fn lower_surroundings(&mut self) {
        let surroundings = std::mem::take(&mut self.surroundings);
        if surroundings.standard_input.is_none() && surroundings.variables.is_empty() {
            return;
        }

        let function = Function {
            name: "<surroundings>".into(),
            ..Function::default()
        };
        let id = FunctionId::push(&mut self.code.program.functions, function);
        self.function = FunctionContext::default();
        self.code.begin_function(id);
        self.recover(|this| this.build(&surroundings));
        self.code.end_function(Vec::new(), None);

        let call = Stmt::Call {
            result: None,
            callee: Callee::Direct(id),
            args: Vec::new(),
        };
        self.last_of_start = Some(Step {
            stmt: call,
            span: Span::default(),
        });
    }

    fn build(&mut self, surroundings: &Surroundings) -> Lowered<()> {
        let interface = Interface::default();
        if let Some(span) = surroundings.standard_input {
            self.code.here = span;
            let text = Planner::new(&mut self.code, &interface).text(path::STANDARD_INPUT);

            // An analysis takes each read for one of any value, and needs no text.
            let onward = self
                .code
                .begin_if(Expr::unary(Ty::BOOL, UnOp::IsConcrete, Expr::TRUE));
            let (address, length) = Writer::outliving(self).aside(|writer| writer.memory(&text))?;
            let arguments = vec![
                Value::new(Type::Void.pointer(), address),
                Value::plain(length),
            ];
            self.call_model(models::OPEN_INPUT, arguments, false)?;
            self.code.fall_into(onward);
            self.code.program.linkage.invocation.standard_input = Some(text);
        }

        for variable in &surroundings.variables {
            self.code.here = variable.span;
            let part = Planner::new(&mut self.code, &interface).variable(&variable.name);
            let value = Writer::outliving(self).aside(|writer| writer.value(&part.shape, ""))?;
            self.code.emit(Stmt::Assign(variable.value, value));
            self.code.program.linkage.invocation.environment.push(part);
        }
        Ok(())
    }
}
