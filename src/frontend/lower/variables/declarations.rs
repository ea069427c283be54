//! Declarations, and the local variables that they make.

use super::initializers::Init;
use crate::frontend::emit::{Location, Lowered, Place};
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::declarators::{Base, Declared, Specifier};
use crate::frontend::lower::names::linker::Definition;
use crate::frontend::lower::names::scopes::Symbol;
use crate::frontend::parse::reserved;
use crate::frontend::types::{Length, Qualified, Type};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Expr, Span, Step, Stmt, Text, Unknown, Var, VarId};
use crate::task::Check;
use lang_c::ast::{self, StorageClassSpecifier as Storage, TypeSpecifier};
use lang_c::span::Node;

/// The `struct T` of a declaration that has nothing else.
fn lone_tag(declaration: &ast::Declaration) -> Option<(&str, &ast::StructType)> {
    let ([only], []) = (&declaration.specifiers[..], &declaration.declarators[..]) else {
        return None;
    };
    let Specifier::Type(TypeSpecifier::Struct(record)) = Specifier::of_declaration(only) else {
        return None;
    };
    let tag = record
        .node
        .identifier
        .as_ref()
        .filter(|_| record.node.declarations.is_none())?;
    Some((&tag.node.name, &record.node))
}

impl<'a> Lowerer<'a> {
    pub fn declaration(&mut self, declaration: &'a Node<ast::Declaration>) {
        // `struct T;` alone hides an outer `T`.
        if let Some((tag, specifier)) = lone_tag(&declaration.node)
            && self.scopes.own_tag(tag).is_none()
        {
            self.new_record(specifier);
        }

        let is_in_function = !self.scopes.is_at_file_scope();
        let base = self.declaration_specifiers(&declaration.node.specifiers);
        if let (Err(problem), true) = (&base, is_in_function) {
            // An outer name may now show through in place of one that was to be declared.
            self.recover(|_| Err::<(), _>(problem.clone()));
        }

        for item in &declaration.node.declarators {
            self.locate(item.span);
            let declare = |this: &mut Self| {
                let declared = base
                    .as_ref()
                    .map_err(Clone::clone)
                    .and_then(|base| this.declare(base, &item.node));
                declared.inspect_err(|problem| {
                    this.declare_broken(&item.node.declarator.node, problem.clone())
                })
            };

            // A declaration of what lives elsewhere is a problem only where its name is used.
            let is_external = base
                .as_ref()
                .is_ok_and(|base| base.storage == Some(&Storage::Extern));
            if is_in_function && !is_external {
                self.recover(declare);
            } else {
                let _ = declare(self);
            }
        }
    }

    fn declare(&mut self, base: &Base<'a>, item: &'a ast::InitDeclarator) -> Lowered<()> {
        let mut declared = self.declarator(base, Some(&item.declarator))?;
        let Some(name) = declared.name else {
            return Ok(());
        };
        let init = item.initializer.as_ref().map(Init::of);
        if let (true, Some(Init::Expression(value))) = (base.is_inferred, init) {
            declared.ty.ty = self.qualified_type_of(value)?.decayed();
        }

        let is_function = matches!(declared.ty.ty, Type::Function(_));
        match base.storage {
            Some(Storage::Typedef) => self.declare_typedef(name, declared),
            _ if is_function => self.declare_global(declared, base, None),
            Some(Storage::Extern) if init.is_none() => self.declare_global(declared, base, None),
            _ if let Some(value) = self.named_constant(name, &declared, init) => {
                self.scopes
                    .define(name, Symbol::Constant(declared.ty.ty, value));
            }
            _ if self.scopes.is_at_file_scope() => {
                self.complete_length(name, &mut declared.ty, init)?;
                self.declare_global(declared, base, Some(Definition::Variable(init)));
            }
            Some(Storage::Static) => self.static_local(name, declared, init)?,
            _ => self.automatic_variable(name, declared, init, item.declarator.span)?,
        }
        Ok(())
    }

    fn declare_typedef(
        &mut self,
        name: &'a str,
        Declared {
            mut ty, attributes, ..
        }: Declared,
    ) {
        ty.qualifiers.alignment = attributes.aligned.or(ty.qualifiers.alignment);
        if let Type::Record(record) = ty.ty {
            self.code.types.name_record(record, name.into());
        }
        self.scopes.define(name, Symbol::Typedef(ty));
        self.doubt_unknown(&attributes);
    }

    /// The value of a `constexpr` integer that needs no storage.
    fn named_constant(
        &mut self,
        name: &str,
        declared: &Declared,
        init: Option<Init<'a>>,
    ) -> Option<i128> {
        let Some(Init::Expression(value)) = init else {
            return None;
        };
        let is_constant = declared.attributes.is_constexpr && declared.ty.ty.is_integer();
        (is_constant && !self.survey.address_taken.contains(name))
            .then(|| self.constant_integer(value).ok())?
    }

    /// Takes the length of an array from its initialiser, in which its name is already visible.
    fn complete_length(
        &mut self,
        name: &'a str,
        ty: &mut Qualified,
        init: Option<Init<'a>>,
    ) -> Lowered<()> {
        let (Type::Array(_, Length::Unknown), Some(init)) = (&ty.ty, init) else {
            return Ok(());
        };
        if let (Some(Symbol::Global(_, earlier)), true) =
            (self.scopes.symbol(name), self.scopes.is_at_file_scope())
            && matches!(earlier.ty, Type::Array(_, Length::Fixed(_)))
        {
            ty.ty = earlier.ty;
            return Ok(());
        }

        let nowhere = self.code.temporary(self.code.types.pointer);
        self.scopes.define(
            name,
            Symbol::Local(Place::at(ty.ty.clone(), self.code.var(nowhere))),
        );
        self.flatten(&mut ty.ty, init).map(drop)
    }

    fn static_local(
        &mut self,
        name: &'a str,
        mut declared: Declared<'a>,
        init: Option<Init<'a>>,
    ) -> Lowered<()> {
        if declared.attributes.symbol.is_some() {
            return self.fail("an assembler name on a static local");
        }
        self.doubt_unknown(&declared.attributes);
        self.complete_length(name, &mut declared.ty, init)?;

        let is_in_memory = self.function.survey.address_taken.contains(name);
        let mut place = self.static_place(name, declared.ty, is_in_memory);
        place.alignment = declared.attributes.alignment();
        self.scopes.define(name, Symbol::Local(place.clone()));
        self.initialize_static(&place, init)
    }

    fn automatic_variable(
        &mut self,
        name: &'a str,
        declared: Declared<'a>,
        init: Option<Init<'a>>,
        declarator: lang_c::span::Span,
    ) -> Lowered<()> {
        let Declared {
            mut ty, attributes, ..
        } = declared;
        self.doubt_unknown(&attributes);
        self.complete_length(name, &mut ty, init)?;
        if attributes.cleanup.is_some() {
            self.function.survey.address_taken.insert(name);
        }

        let place = self.local(name, ty, attributes.alignment())?;
        self.forget_earlier_value(name, &place, init.is_some())?;

        if let Some(init) = init {
            let parts = self.flatten(&mut place.ty.clone(), init)?;
            self.store_parts(&place, Some(name), parts)?;
        } else if let Some(text) = self.text(declarator).filter(|_| self.code.supposes()) {
            let end = self.unit().end_of_declarator(text.tokens.end);
            let end = Text {
                tokens: end..end + 1,
                ..text
            };
            self.code
                .suppose_variable(&reserved::unescaped(name), &place, &end)?;
        }
        if let Some(function) = attributes.cleanup {
            self.add_cleanup(function, place)?;
        }
        Ok(())
    }

    /// Each time that its declaration is passed, a variable becomes indeterminate.
    fn forget_earlier_value(
        &mut self,
        name: &str,
        place: &Place,
        is_initialised: bool,
    ) -> Lowered<()> {
        // Any other way back to the declaration makes a new object.
        let may_jump_back = !self.function.survey.labels.is_empty() || self.code.may_jump();
        match &place.location {
            Location::Variable(var) => {
                let what = format!("the uninitialised variable `{name}`");
                let havoc = Stmt::Havoc(*var, Unknown::uninitialised(what));
                if self.function.survey.has_labels {
                    self.code.body.prologue.push(Step {
                        stmt: havoc.clone(),
                        span: self.code.here,
                    });
                }
                self.code.emit(havoc);
            }
            Location::Memory(address) if !is_initialised && may_jump_back => {
                let size = self.code.size_of(&place.ty)?;
                self.code.forget(address.clone(), size);
            }
            _ => {}
        }
        Ok(())
    }

    /// Whether the place at hand may be passed twice in one call of its function.
    pub fn may_repeat(&self) -> bool {
        self.function.survey.has_labels || !self.function.break_to.is_empty()
    }

    /// Makes room for a variable of the running function, and brings its name into scope.
    pub fn local(
        &mut self,
        name: &'a str,
        ty: Qualified,
        alignment: Option<u64>,
    ) -> Lowered<Place> {
        let least_alignment = alignment.unwrap_or(self.code.types.qualified_align(&ty));
        let location = match (
            self.code.types.machine(&ty.ty),
            self.code.types.size(&ty.ty),
        ) {
            (Some(machine), _) if !self.function.survey.address_taken.contains(name) => {
                let scope = Some(Span {
                    end: self.function.scope_end,
                    ..self.code.here
                });
                let var = Var {
                    name: Some(name.into()),
                    ty: machine,
                    owner: Some(self.code.body.function),
                    scope,
                };
                let var = VarId::push(&mut self.code.program.vars, var);
                if !ty.qualifiers.is_volatile {
                    self.code.note_plain_local(var);
                }
                self.code.note_root(var, &ty.ty);
                Location::Variable(var)
            }
            (_, Some(size)) => {
                Location::Memory(self.code.block_object(name, size, least_alignment))
            }
            _ => {
                // The compiled program lets the size wrap around, and an access then overruns.
                let size = if self.code.checks(Check::Bounds) {
                    self.code.size_of(&ty.ty)?
                } else {
                    self.checked_size(&ty.ty)?
                };
                Location::Memory(
                    self.code
                        .variable_length_object(name, size, least_alignment),
                )
            }
        };

        let place = Place {
            alignment,
            ..Place::new(ty, location)
        };
        self.scopes.define(name, Symbol::Local(place.clone()));
        Ok(place)
    }

    /// The size of a variable-length array, in 64 bits. A run in which that might wrap around goes no further.
    fn checked_size(&mut self, ty: &Type) -> Lowered<Expr> {
        let (element, count) = match ty {
            Type::Array(element, Length::Variable(count)) => {
                (element, count.clone().convert(Ty::U64))
            }
            Type::Array(element, Length::Fixed(count)) => {
                (element, Expr::number(Ty::U64, (*count).into()))
            }
            _ => return Ok(self.code.size_of(ty)?.convert(Ty::U64)),
        };
        let element_size = self.checked_size(element)?;

        let is_moderate = |factor: &Expr| factor.clone().with(BinOp::Le, u32::MAX.into());
        let reason = format!(
            "the array at {} may be larger than any stack",
            self.code.place_name()
        );
        self.code.give_up_if(
            is_moderate(&count).and(is_moderate(&element_size)).not(),
            reason,
        );
        Ok(count.binary(BinOp::Mul, element_size))
    }
}
