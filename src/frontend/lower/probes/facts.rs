//! Static assertions of the sizes, signs and offsets that the lowering takes a type to have.

use super::Probes;
use crate::frontend::parse::reserved;
use crate::frontend::types::{Qualified, Type, Types};
use crate::ir::Span;

/// How many pointers and members are followed from a declared name.
const DEEPEST_TYPE: usize = 8;

pub(super) struct FactWriter<'a> {
    pub probes: &'a mut Probes,
    pub types: &'a Types,
    /// Of the declaration that the facts are about.
    pub span: Span,
    pub text: &'a mut String,
}

impl FactWriter<'_> {
    pub fn state(&mut self, condition: &str, what: String) {
        *self.text += &self.probes.assertion(condition, self.span, what);
    }

    /// States the layout of the type that is spelt so in C. `owner` names it for people.
    pub fn state_type(&mut self, spelling: &str, owner: &str, ty: &Qualified, depth: usize) {
        let object = format!("(*({spelling} *)0)");
        let size = self
            .types
            .size(&ty.ty)
            .filter(|_| !matches!(ty.ty, Type::Void | Type::Function(_)));
        let Some(size) =
            size.filter(|_| depth < DEEPEST_TYPE && ty.ty.variable_lengths().is_empty())
        else {
            return;
        };

        // The size of an `int` or of a pointer is stated once for the whole file.
        let needs_size = !matches!(ty.ty, Type::Pointer(_)) && ty.ty != Type::INT;
        if needs_size {
            self.state(
                &format!("sizeof({spelling}) == {size}"),
                format!("the size of {owner}"),
            );
        }

        match &ty.ty {
            Type::Scalar(machine, _)
                if needs_size && !machine.is_float() && !ty.qualifiers.is_atomic =>
            {
                let condition =
                    format!("(({spelling})-1 < 0) == {}", u8::from(machine.is_signed()));
                self.state(&condition, format!("the sign of {owner}"));
            }
            Type::Array(element, _) => {
                let element = Qualified {
                    ty: (**element).clone(),
                    qualifiers: ty.qualifiers,
                };
                self.state_type(
                    &format!("__typeof__({object}[0])"),
                    owner,
                    &element,
                    depth + 1,
                );
            }
            Type::Pointer(target) if matches!(target.ty, Type::Record(_)) => {
                let owner = format!("what {owner} points to");
                self.state_type(&format!("__typeof__(*{object})"), &owner, target, depth + 1);
            }
            Type::Record(record) if !ty.qualifiers.is_atomic => {
                self.state_members(spelling, *record, depth)
            }
            _ => {}
        }
    }

    fn state_members(&mut self, spelling: &str, record: usize, depth: usize) {
        if !self.probes.stated_records.insert(record) {
            return;
        }

        for member in self
            .types
            .named_members(record)
            .into_iter()
            .filter(|member| member.bits.is_none())
        {
            let name = reserved::unescaped(member.name.as_deref().unwrap_or_default());
            let condition = format!(
                "__builtin_offsetof({spelling}, {name}) == {}",
                member.offset
            );
            self.state(&condition, format!("the offset of the member `{name}`"));

            let ty = Qualified {
                ty: member.ty,
                qualifiers: member.qualifiers,
            };
            let of_member = format!("__typeof__((({spelling} *)0)->{name})");
            self.state_type(&of_member, &format!("the member `{name}`"), &ty, depth + 1);
        }
    }
}
