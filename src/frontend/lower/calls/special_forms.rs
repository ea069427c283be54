//! Built-ins that do not simply evaluate their arguments.

use crate::frontend::emit::{Lowered, Place, Value};
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::expressions::{Operand, is_constant};
use crate::frontend::parse::reserved;
use crate::frontend::parse::syntax::Ast;
use crate::frontend::types::Type;
use crate::ir::machine::Ty;
use lang_c::ast::{Expression, VaArgExpression};

const CONSTANT_TEST: &str = "__builtin_constant_p";

/// The numbers that `__builtin_classify_type` gives.
fn type_class(ty: &Type, is_union: bool) -> Option<i128> {
    Some(match ty {
        Type::Scalar(machine, _) if machine.is_float() => 8,
        Type::Scalar(machine, _) if *machine != Ty::BOOL => 1,
        Type::Pointer(_) => 5,
        Type::Complex(_) => 9,
        Type::Record(_) if is_union => 13,
        Type::Record(_) => 12,
        _ => return None,
    })
}

impl<'a> Lowerer<'a> {
    pub fn special_form(
        &mut self,
        name: &str,
        whole: &'a Ast,
        arguments: &'a [Ast],
        is_wanted: bool,
    ) -> Lowered<Option<Operand>> {
        let value = match (name, arguments) {
            (reserved::JUMPING_ASSEMBLY, _) => return self.fail("inline assembly"),
            (reserved::PREFERRED_ALIGNMENT | reserved::LEAST_ALIGNMENT, [size_of]) => {
                let alignment =
                    self.alignment_of(size_of, name == reserved::PREFERRED_ALIGNMENT)?;
                self.stated(whole, self.code.size_value(alignment))
            }
            ("__builtin_types_compatible_p", [a, b]) => {
                let first = self.measured_type(a)?;
                let second = self.measured_type(b)?;
                self.stated(
                    whole,
                    Value::int(first.ty.is_compatible_with(&second.ty).into()),
                )
            }
            (CONSTANT_TEST, [operand]) => {
                Value::int(self.is_constant_to_the_compiler(operand).into())
            }
            ("__builtin_classify_type", [operand]) => {
                let ty = self.qualified_type_of(operand)?.decayed();
                let Some(class) = type_class(&ty, self.code.types.is_union(&ty)) else {
                    return Ok(None);
                };
                self.stated(whole, Value::int(class))
            }
            ("__builtin_choose_expr", [condition, yes, no]) => {
                let chosen = if self.constant_integer(condition)? != 0 {
                    yes
                } else {
                    no
                };
                return self.operand(chosen, is_wanted).map(Some);
            }
            ("__builtin_va_start" | "__builtin_c23_va_start", [list, ..]) => {
                self.start_arguments(list)?
            }
            ("__builtin_va_copy", [to, from]) => {
                let from = self.cursor(from)?;
                let position = self.code.read(from)?;
                let to = self.cursor(to)?;
                self.code.write(&to, position).map(|()| Value::VOID)?
            }
            ("__builtin_va_end", [list]) => self.cursor(list).map(|_| Value::VOID)?,
            _ => return Ok(None),
        };
        Ok(Some(Operand::Value(value)))
    }

    fn alignment_of(&mut self, size_of: &'a Ast, is_preferred: bool) -> Lowered<u64> {
        if let Expression::SizeOfVal(of) = &size_of.node {
            let declared = match self.look_at(&of.node.0)? {
                Operand::Place(place) => place.alignment,
                Operand::Value(_) => None,
            };
            let ty = self.qualified_type_of(&of.node.0)?;
            return Ok(declared.unwrap_or(self.code.types.preferred_align(&ty)));
        }

        let ty = self.measured_type(size_of)?;
        Ok(if is_preferred {
            self.code.types.preferred_align(&ty)
        } else {
            self.code.types.qualified_align(&ty)
        })
    }

    fn is_constant_to_the_compiler(&mut self, operand: &'a Ast) -> bool {
        let is_literal = matches!(operand.node, Expression::StringLiteral(_));
        let looked_at = self.without_code(|this| this.value(operand));
        let is_folded = |value: &Value| {
            value.lanes.iter().chain([&value.expr]).all(is_constant) && value.ty != Type::Void
        };
        if is_literal || matches!(looked_at, Ok((value, true)) if is_folded(&value)) {
            return true;
        }

        // An optimiser may find more to be constant. The library's headers mean the same either way.
        let mentions_it = |text: &[u8]| {
            text.windows(CONSTANT_TEST.len())
                .any(|word| word == CONSTANT_TEST.as_bytes())
        };
        let sources = &self.code.program.sources;
        if self.code.types.target.optimises
            && sources.files.iter().any(|file| mentions_it(&file.text))
        {
            let problem = self
                .code
                .problem(format!("`{CONSTANT_TEST}` with optimisation"));
            self.code.doubt(&problem);
        }
        false
    }

    /// The place of the pointer that a `va_list` moves on.
    fn cursor(&mut self, list: &'a Ast) -> Lowered<Place> {
        match self.operand(list, true)? {
            Operand::Place(place) => self.code.cursor_of(place),
            Operand::Value(decayed) => {
                let list = self.code.spill(decayed)?;
                self.code.cursor_of(list)
            }
        }
    }

    fn start_arguments(&mut self, list: &'a Ast) -> Lowered<Value> {
        let Some(buffer) = self.function.extra_arguments.clone() else {
            return self.fail("`va_start` outside a variadic function");
        };
        let cursor = self.cursor(list)?;
        self.code
            .write(&cursor, Value::new(cursor.ty.clone(), buffer))
            .map(|()| Value::VOID)
    }

    pub fn next_argument(&mut self, fetch: &'a VaArgExpression) -> Lowered<Value> {
        let cursor = self.cursor(&fetch.va_list)?;
        let ty = self.type_name(&fetch.type_name)?.ty;

        let start = self.code.mark();
        let value = self.code.next_argument(&cursor, ty)?;
        self.code.enclose(start);
        Ok(value)
    }
}
