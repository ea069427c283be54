//! Types as C spells them, for a report and a harness.

use super::{Flavor, Length, Type, Types};

impl Types {
    /// A record keeps the first name that it is given.
    pub fn name_record(&mut self, record: usize, name: String) {
        self.record_names.entry(record).or_insert(name);
    }

    pub fn has_name(&self, record: usize) -> bool {
        self.record_names.contains_key(&record)
    }

    /// Without qualifiers. It may stand before a `*`.
    pub fn name(&self, ty: &Type) -> String {
        match ty {
            Type::Void | Type::Function(_) => "void".into(),
            Type::Scalar(_, Flavor::Char) => "char".into(),
            Type::Scalar(machine, Flavor::Long) if !machine.is_float() => {
                let sign = if machine.is_signed() { "" } else { "unsigned " };
                format!("{sign}long")
            }
            Type::Scalar(machine, _) => machine.c_name(),
            Type::Opaque { name, .. } => (*name).into(),
            Type::Pointer(target) if target.ty.is_pointer() => self.name(&target.ty) + "*",
            Type::Pointer(target) => self.name(&target.ty) + " *",
            Type::Array(element, Length::Fixed(count)) | Type::Vector(element, count) => {
                format!("__typeof__({}[{count}])", self.name(element))
            }
            Type::Array(element, _) => format!("__typeof__({}[])", self.name(element)),
            Type::Complex(part) => format!("_Complex {}", self.name(part)),
            Type::Record(index) => match self.record_names.get(index) {
                Some(name) => name.clone(),
                None => "struct {...}".into(),
            },
        }
    }
}
