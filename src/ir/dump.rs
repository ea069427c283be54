//! The IR as text.

use super::{Callee, Census, Exit, Function, Notation, Program, Query, Stmt, Var, VarId};
use std::fmt;

impl Var {
    /// A name that tells variables of the same name apart.
    pub fn label(&self, id: VarId) -> String {
        format!("{}#{}", self.name.as_deref().unwrap_or("t"), id.0)
    }
}

/// What a statement does, without the variable that gets its result.
fn action_text(stmt: &Stmt, notation: &Notation) -> String {
    let operands: Vec<String> = stmt
        .operands()
        .into_iter()
        .map(|operand| notation.show(operand))
        .collect();
    let operands = operands.join(", ");

    match stmt {
        Stmt::Assign(..) => operands,
        Stmt::Input(_, site) => format!("input {}", site.0),
        Stmt::Havoc(_, unknown) => format!("any value ({})", unknown.what),
        Stmt::Require(_, fault) => format!("require {operands} (else {fault})"),
        Stmt::Load(..) => format!("load({operands})"),
        Stmt::Store { value, .. } => format!("store {}({operands})", value.ty()),
        Stmt::Copy { .. } => format!("copy({operands})"),
        Stmt::Fill { .. } => format!("fill({operands})"),
        Stmt::Allocate { .. } => format!("allocate({operands})"),
        Stmt::Release { .. } => format!("release({operands})"),
        Stmt::Query(_, Query::Extent, _) => format!("extent({operands})"),
        Stmt::Query(_, Query::WritableExtent, _) => format!("writable extent({operands})"),
        Stmt::Query(_, Query::IsBlock, _) => format!("is a live block({operands})"),
        Stmt::Census(_, Census::AnyLive) => "any block is live".into(),
        Stmt::Census(_, Census::AnyLost) => "any block is lost".into(),
        Stmt::Call { callee, .. } => match callee {
            Callee::Direct(function) => format!("call f{}({operands})", function.0),
            Callee::Indirect(_) => format!("call the last of({operands})"),
        },
    }
}

fn exit_text(exit: &Exit, notation: &Notation) -> String {
    match exit {
        Exit::Goto(next) => format!("goto b{}", next.0),
        Exit::Branch(condition, yes, no) => {
            let condition = notation.show(condition);
            format!("if {condition} goto b{} else b{}", yes.0, no.0)
        }
        Exit::Return(Some(value)) => format!("return {}", notation.show(value)),
        Exit::Return(None) => "return".into(),
        Exit::Error(error) => format!("error {}", error.0),
        Exit::Halt => "halt".into(),
        Exit::Unsupported(what) => format!("unsupported: {what}"),
    }
}

impl Function {
    /// The blocks as text. `note` may add a line at the head of each.
    pub fn dump(&self, vars: &[Var], note: &dyn Fn(usize) -> Option<String>) -> String {
        let name = |var: VarId| vars[var.index()].label(var);
        let notation = Notation {
            name: &name,
            exact: true,
        };

        let params: Vec<String> = self.params.iter().map(|&param| name(param)).collect();
        let mut text = format!("function {}({})\n", self.name, params.join(", "));
        for (index, block) in self.blocks.iter().enumerate() {
            text += &match note(index) {
                Some(note) => format!("  b{index}:  {{ {note} }}\n"),
                None => format!("  b{index}:\n"),
            };

            for step in &block.steps {
                let target = match step.stmt.defined() {
                    Some(var) => format!("{}: {} = ", name(var), vars[var.index()].ty),
                    None => String::new(),
                };
                let action = action_text(&step.stmt, &notation);
                text += &format!("    {target}{action}\n");
            }

            let exit = exit_text(&block.exit, &notation);
            text += &format!("    {}\n", exit.trim_end());
        }
        text
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (index, object) in self.objects.iter().enumerate() {
            writeln!(
                f,
                "object{index}: {}, {} bytes, {:?}",
                object.name, object.size, object.kind
            )?;
        }

        for (index, site) in self.sites.iter().enumerate() {
            let place = self.sources.short_place(site.span);
            writeln!(
                f,
                "input {index}: {} from {} at {place}",
                site.name, site.function
            )?;
        }

        for (index, error) in self.errors.iter().enumerate() {
            let place = self.sources.short_place(error.span);
            writeln!(f, "error {index}: {:?} at {place}", error.kind)?;
        }

        for (index, function) in self.functions.iter().enumerate() {
            write!(f, "\nf{index}: {}", function.dump(&self.vars, &|_| None))?;
        }
        Ok(())
    }
}
