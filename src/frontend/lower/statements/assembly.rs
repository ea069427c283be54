//! Inline assembly that does nothing, as in barriers and in the idioms that hide a value from the optimiser.

use crate::frontend::emit::{Lowered, Place, Value};
use crate::frontend::lower::Lowerer;
use crate::ir::Assumption;
use lang_c::ast::{AsmStatement, GnuAsmOperand};
use lang_c::span::Node;

/// Instructions that change nothing which one thread can see.
const IDLE_INSTRUCTIONS: [&str; 6] = ["", "nop", "pause", "mfence", "lfence", "sfence"];

impl<'a> Lowerer<'a> {
    pub fn assembly(&mut self, statement: &'a AsmStatement) -> Lowered<()> {
        let (template, outputs, inputs) = match statement {
            AsmStatement::GnuBasic(template) => (template, &[][..], &[][..]),
            AsmStatement::GnuExtended(extended) => (
                &extended.template,
                &extended.outputs[..],
                &extended.inputs[..],
            ),
        };

        let text = self.unit().text(&template.node);
        let is_idle = |line: &str| {
            line.starts_with('#')
                || line
                    .split(';')
                    .all(|one| IDLE_INSTRUCTIONS.contains(&one.trim()))
        };
        if !text.lines().map(str::trim).all(is_idle) {
            return self.fail("inline assembly");
        }
        if text.contains("fence") {
            self.code.assume(Assumption::OneThread);
        }

        let mut places = Vec::new();
        for output in outputs {
            let place = self.place(&output.node.variable_name)?;
            places.push(self.code.pin(place));
        }
        let mut copied = vec![None; outputs.len()];
        for input in inputs {
            self.assembly_input(input, &mut copied)?;
        }

        for ((output, place), value) in outputs.iter().zip(places).zip(copied) {
            self.assembly_output(&self.constraint(output), &place, value)?;
        }
        Ok(())
    }

    fn constraint(&self, operand: &Node<GnuAsmOperand>) -> String {
        self.unit().text(&operand.node.constraints.node)
    }

    /// An input whose constraint is a number shares its register with that output.
    fn assembly_input(
        &mut self,
        input: &'a Node<GnuAsmOperand>,
        copied: &mut [Option<Value>],
    ) -> Lowered<()> {
        let expression = &input.node.variable_name;
        let constraint = self.constraint(input);
        match constraint
            .parse::<usize>()
            .ok()
            .and_then(|output| copied.get_mut(output))
        {
            Some(output) => {
                let value = self.value(expression)?;
                *output = Some(self.code.hold(value));
            }
            None if constraint.contains('m') => _ = self.operand(expression, true)?,
            None => self.effects(expression)?,
        }
        Ok(())
    }

    fn assembly_output(
        &mut self,
        constraint: &str,
        place: &Place,
        copied: Option<Value>,
    ) -> Lowered<()> {
        let machine = self.code.types.machine(&place.ty);
        match (copied, machine) {
            (Some(value), Some(ty))
                if self
                    .code
                    .types
                    .machine(&value.ty)
                    .is_some_and(|own| own.passes_as(ty)) =>
            {
                self.code.write(place, value)
            }
            (None, _) if constraint.starts_with('+') || constraint == "=m" => Ok(()),
            (_, Some(ty)) => {
                let unknown = self.code.havoc(ty, "an output of inline assembly".into());
                self.code
                    .write(place, Value::new(place.ty.clone(), unknown))
            }
            (_, None) => self.fail("this output of inline assembly"),
        }
    }
}
