//! Declarations, and the local variables that they make.

use super::declarators::{Base, Specifier, storage_class};
use super::globals::Definition;
use super::initializers::Init;
use super::places::{Location, Place};
use super::types::{Length, Record, Type};
use super::{Lowered, Lowerer, Symbol};
use crate::ir::{Exit, Expr, Span, Step, Stmt, Var, VarId};
use crate::machine::{BinOp, Ty};
use lang_c::ast::{self, StorageClassSpecifier as Storage};

impl<'a> Lowerer<'a> {
    pub(super) fn declaration(&mut self, declaration: &'a ast::Declaration) {
        if let ([only], []) = (&declaration.specifiers[..], &declaration.declarators[..])
            && let Specifier::Type(ast::TypeSpecifier::Struct(record)) = Specifier::of_declaration(only)
            && let (Some(tag), None) = (&record.node.identifier, &record.node.declarations)
        {
            // `struct T;` alone hides an outer `T`.
            let fresh = Type::Record(self.types.records.len());
            self.types
                .records
                .push(Record { is_union: record.node.kind.node == ast::StructKind::Union, ..Record::default() });
            self.innermost_scope().tags.entry(&tag.node.name).or_insert(fresh);
        }
        let storage = storage_class(&declaration.specifiers);
        let base = self.specifiers(declaration.specifiers.iter().map(Specifier::of_declaration));
        for item in &declaration.declarators {
            self.locate(item.span);
            let declare = |this: &mut Self| {
                let declared =
                    base.as_ref().map_err(Clone::clone).and_then(|base| this.declare(base, storage, &item.node));
                declared.inspect_err(|problem| this.declare_broken(&item.node.declarator.node, problem.clone()))
            };
            // A declaration that does nothing when it runs is a problem only where its name is used.
            let is_plain = item.node.initializer.is_none() && item.node.declarator.node.extensions.is_empty();
            if self.scopes.is_empty() || is_plain && storage.is_some() {
                let _ = declare(self);
            } else {
                self.recover(declare);
            }
        }
    }

    fn declare(&mut self, base: &Base, storage: Option<&Storage>, item: &'a ast::InitDeclarator) -> Lowered<()> {
        let mut declared = self.declarator(base, Some(&item.declarator))?;
        let (Some(name), init) = (declared.name, item.initializer.as_ref().map(Init::of)) else { return Ok(()) };
        if let (true, Some(Init::Expression(value))) = (base.is_inferred, init) {
            declared.ty = self.type_of(value)?.decayed();
        }
        match storage {
            Some(Storage::Typedef)
                if declared.attributes.aligned.is_some_and(|n| n != self.types.align(&declared.ty)) =>
            {
                return self.fail("a typedef that changes an alignment");
            }
            Some(Storage::Typedef) => self.define(name, Symbol::Typedef(declared.ty)),
            _ if matches!(declared.ty, Type::Function(_)) => self.declare_global(declared, storage, None),
            Some(Storage::Extern) if init.is_none() => self.declare_global(declared, storage, None),
            _ if self.scopes.is_empty() => self.declare_global(declared, storage, Some(Definition::Variable(init))),
            Some(Storage::Static) => {
                let publish = |this: &mut Self, place: &Place| this.define(name, Symbol::Local(place.clone()));
                let place =
                    self.static_variable(name, declared.ty, init, self.body.address_taken.contains(name), publish)?;
                publish(self, &place);
            }
            _ => self.automatic_variable(name, declared.ty, init)?,
        }
        Ok(())
    }

    fn automatic_variable(&mut self, name: &'a str, mut ty: Type, init: Option<Init<'a>>) -> Lowered<()> {
        if let (Type::Array(_, Length::Unknown), Some(init)) = (&ty, init) {
            self.define(name, Symbol::Local(Place::at(ty.clone(), self.size_constant(0))));
            self.flatten(&mut ty, init)?;
        }
        let place = self.local(name, ty.clone())?;
        let may_repeat = self.body.has_labels || !self.body.break_to.is_empty();
        match &place.location {
            Location::Variable(var) => {
                let havoc = Stmt::Havoc(*var, format!("the uninitialised variable `{name}`").into());
                if self.body.has_labels {
                    self.body.prologue.push(Step { stmt: havoc.clone(), span: self.here });
                }
                self.emit(havoc);
            }
            Location::Memory(address) if init.is_none() && may_repeat => {
                let size = self.size_of(&ty)?;
                self.emit(Stmt::Fill { to: address.clone(), byte: None, size });
            }
            _ => {}
        }
        if let Some(init) = init {
            let flat = self.flatten(&mut ty, init)?;
            self.store_parts(&place, Some(name), flat)?;
        }
        Ok(())
    }

    /// Makes room for a variable of the running function, and brings its name into scope.
    pub(super) fn local(&mut self, name: &'a str, ty: Type) -> Lowered<Place> {
        let location = match (self.types.machine(&ty), self.types.size(&ty)) {
            (Some(machine), _) if !self.body.address_taken.contains(name) => {
                let scope = Some(Span { end: self.body.scope_end, ..self.here });
                let var = Var { name: Some(name.into()), ty: machine, owner: Some(self.body.function), scope };
                Location::Variable(VarId::push(&mut self.program.vars, var))
            }
            (_, Some(size)) => Location::Memory(self.frame_object(name, size)),
            _ => {
                let size = self.checked_size(&ty)?;
                Location::Memory(self.dynamic_frame_object(name.into(), size))
            }
        };
        let place = Place { ty, location };
        self.define(name, Symbol::Local(place.clone()));
        Ok(place)
    }

    /// The size of a variable-length array, in 64 bits. A run in which that might wrap around goes no further.
    fn checked_size(&mut self, ty: &Type) -> Lowered<Expr> {
        let (element, count) = match ty {
            Type::Array(element, Length::Variable(count)) => (element, count.clone().convert(Ty::U64)),
            Type::Array(element, Length::Fixed(count)) => (element, Expr::number(Ty::U64, (*count).into())),
            _ => return Ok(self.size_of(ty)?.convert(Ty::U64)),
        };
        let (inner, limit) = (self.checked_size(element)?, i128::from(u32::MAX));
        let too_large = count.clone().with(BinOp::Le, limit).and(inner.clone().with(BinOp::Le, limit)).not();
        let place = self.program.sources.short_place(self.here);
        self.leave_if(too_large, |_| {
            Exit::Unsupported(format!("the array at {place} may be larger than any stack").into())
        });
        Ok(count.binary(BinOp::Mul, inner))
    }
}
