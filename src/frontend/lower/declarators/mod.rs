//! From specifiers and declarators to types.

pub(super) mod attributes;
pub(super) mod tags;

use crate::frontend::emit::{Lowered, Place};
use crate::frontend::lower::names::scopes::Symbol;
use crate::frontend::lower::{Lowerer, Prototype};
use crate::frontend::parse::reserved;
use crate::frontend::parse::syntax::{declared_name, has_effects, identifier};
use crate::frontend::types::{Flavor, Length, Qualified, Qualifiers, Signature, Type};
use crate::ir::machine::{BinOp, Fault, Ty};
use crate::task::Check;
use attributes::Attributes;
use lang_c::ast::{
    self, DeclarationSpecifier, DeclaratorKind, DerivedDeclarator, Extension, TypeSpecifier,
};
use lang_c::ast::{
    SpecifierQualifier, StorageClassSpecifier as Storage, TS18661FloatFormat, TypeQualifier,
};
use lang_c::span::Node;
use std::iter::Peekable;
use std::rc::Rc;

/// One view of the two kinds of specifier list.
#[derive(Clone, Copy)]
pub enum Specifier<'a> {
    Type(&'a TypeSpecifier),
    Qualifier(&'a TypeQualifier),
    Storage(&'a Storage),
    Function(&'a ast::FunctionSpecifier),
    Attributes(&'a [Node<Extension>]),
    /// Every `_Alignas` has become an attribute.
    Alignment,
}

impl<'a> Specifier<'a> {
    pub fn of_declaration(node: &'a Node<DeclarationSpecifier>) -> Self {
        match &node.node {
            DeclarationSpecifier::TypeSpecifier(ty) => Specifier::Type(&ty.node),
            DeclarationSpecifier::TypeQualifier(qualifier) => Specifier::Qualifier(&qualifier.node),
            DeclarationSpecifier::StorageClass(storage) => Specifier::Storage(&storage.node),
            DeclarationSpecifier::Function(specifier) => Specifier::Function(&specifier.node),
            DeclarationSpecifier::Extension(list) => Specifier::Attributes(list),
            DeclarationSpecifier::Alignment(_) => Specifier::Alignment,
        }
    }

    pub fn of_member(node: &'a Node<SpecifierQualifier>) -> Self {
        match &node.node {
            SpecifierQualifier::TypeSpecifier(ty) => Specifier::Type(&ty.node),
            SpecifierQualifier::TypeQualifier(qualifier) => Specifier::Qualifier(&qualifier.node),
            SpecifierQualifier::Extension(list) => Specifier::Attributes(list),
        }
    }
}

/// What the specifiers of a declaration say.
pub struct Base<'a> {
    pub ty: Qualified,
    pub attributes: Attributes<'a>,
    pub storage: Option<&'a Storage>,
    pub is_inline: bool,
    pub is_untagged_record: bool,
    /// `__auto_type`: the initialiser gives the type.
    pub is_inferred: bool,
}

pub struct Declared<'a> {
    pub name: Option<&'a str>,
    pub ty: Qualified,
    pub attributes: Attributes<'a>,
}

fn qualify(qualifiers: &mut Qualifiers, qualifier: &TypeQualifier) {
    match qualifier {
        TypeQualifier::Const => qualifiers.is_const = true,
        TypeQualifier::Volatile => qualifiers.is_volatile = true,
        TypeQualifier::Restrict => qualifiers.is_restrict = true,
        TypeQualifier::Atomic => qualifiers.is_atomic = true,
        TypeQualifier::Nonnull | TypeQualifier::NullUnspecified | TypeQualifier::Nullable => {}
    }
}

fn has_body(tagged: &TypeSpecifier) -> bool {
    match tagged {
        TypeSpecifier::Struct(record) => record.node.declarations.is_some(),
        TypeSpecifier::Enum(enumeration) => !enumeration.node.enumerators.is_empty(),
        _ => false,
    }
}

impl<'a> Lowerer<'a> {
    pub fn declaration_specifiers(
        &mut self,
        list: &'a [Node<DeclarationSpecifier>],
    ) -> Lowered<Base<'a>> {
        self.specifiers(list.iter().map(Specifier::of_declaration))
    }

    pub fn specifiers(&mut self, list: impl Iterator<Item = Specifier<'a>>) -> Lowered<Base<'a>> {
        let mut base = Base {
            ty: Type::INT.unqualified(),
            attributes: Attributes::default(),
            storage: None,
            is_inline: false,
            is_untagged_record: false,
            is_inferred: false,
        };
        let mut keywords = Vec::new();
        let mut qualifiers = Vec::new();
        let mut named = None;

        let mut list = list.peekable();
        while let Some(specifier) = list.next() {
            match specifier {
                Specifier::Type(tagged @ (TypeSpecifier::Struct(_) | TypeSpecifier::Enum(_))) => {
                    named = Some(
                        self.tagged_type(tagged, &mut list, &mut base)?
                            .unqualified(),
                    );
                }
                Specifier::Type(TypeSpecifier::TypedefName(name)) => {
                    named = Some(self.typedef(&name.node.name)?)
                }
                Specifier::Type(TypeSpecifier::Atomic(name)) => {
                    named = Some(self.type_name(name)?);
                    qualifiers.push(&TypeQualifier::Atomic);
                }
                Specifier::Type(TypeSpecifier::TypeOf(of)) => {
                    named = self.type_of_specifier(&of.node)?;
                    base.is_inferred = named.is_none();
                }
                Specifier::Type(keyword) => keywords.push(keyword),
                Specifier::Qualifier(qualifier) => qualifiers.push(qualifier),
                Specifier::Storage(storage) => base.storage = Some(storage),
                Specifier::Function(ast::FunctionSpecifier::Inline) => base.is_inline = true,
                Specifier::Function(ast::FunctionSpecifier::Noreturn) => {
                    base.attributes.no_return = true
                }
                Specifier::Attributes(extensions) => {
                    self.attributes(extensions, &mut base.attributes)?
                }
                Specifier::Alignment => return self.fail("this alignment"),
            }
        }

        base.ty = match named {
            Some(named) if base.attributes.is_unqualified => named.ty.unqualified(),
            Some(named) => named,
            None => self.keyword_type(&keywords)?.unqualified(),
        };
        base.ty.qualifiers.says_signed |= keywords.contains(&&TypeSpecifier::Signed);
        for qualifier in qualifiers {
            qualify(&mut base.ty.qualifiers, qualifier);
        }
        Ok(base)
    }

    fn tagged_type(
        &mut self,
        tagged: &'a TypeSpecifier,
        rest: &mut Peekable<impl Iterator<Item = Specifier<'a>>>,
        base: &mut Base<'a>,
    ) -> Lowered<Type> {
        // Attributes right after a body belong to the type, not to what is declared.
        let mut own = Attributes::default();
        let is_its_own = |specifier: &Specifier| {
            has_body(tagged) && matches!(specifier, Specifier::Attributes(_))
        };
        while let Some(Specifier::Attributes(extensions)) = rest.next_if(is_its_own) {
            self.attributes(extensions, &mut own)?;
        }
        self.doubt_unknown(&own);

        let ty = match tagged {
            TypeSpecifier::Struct(record) => {
                base.is_untagged_record = record.node.identifier.is_none();
                self.record(record, &own)?
            }
            TypeSpecifier::Enum(enumeration) => self.enumeration(enumeration, &own)?,
            _ => Type::INT,
        };
        base.attributes.object_aligned = base.attributes.object_aligned.max(own.object_aligned);
        base.attributes.no_return |= own.no_return;
        Ok(ty)
    }

    fn typedef(&self, name: &str) -> Lowered<Qualified> {
        match self.scopes.symbol(name) {
            Some(Symbol::Typedef(ty)) => Ok(ty),
            Some(Symbol::Broken(problem)) => Err(problem),
            _ if name == "__builtin_va_list" => Ok(self.code.types.argument_list().unqualified()),
            _ => self.fail(format!("the type `{name}`")),
        }
    }

    /// `None` for the `typeof` that stands for `__auto_type`.
    fn type_of_specifier(&mut self, of: &'a ast::TypeOf) -> Lowered<Option<Qualified>> {
        match of {
            ast::TypeOf::Type(name) => self.type_name(name).map(Some),
            ast::TypeOf::Expression(expression)
                if identifier(&expression.node) == Some(reserved::INFERRED) =>
            {
                Ok(None)
            }
            // The parser takes a lone name for an expression.
            ast::TypeOf::Expression(expression)
                if let Some(Symbol::Typedef(ty)) =
                    identifier(&expression.node).and_then(|name| self.scopes.symbol(name)) =>
            {
                Ok(Some(ty))
            }
            ast::TypeOf::Expression(expression) => {
                let ty = self.qualified_type_of(expression)?;
                if !ty.ty.variable_lengths().is_empty() && has_effects(&expression.node) {
                    self.effects(expression)?;
                }
                Ok(Some(ty))
            }
        }
    }

    fn keyword_type(&self, keywords: &[&TypeSpecifier]) -> Lowered<Type> {
        use TypeSpecifier::{
            Bool, Char, Complex, Double, Float, Long, Short, Signed, TS18661Float, Unsigned, Void,
        };
        let types = &self.code.types;
        let has = |keyword: TypeSpecifier| keywords.contains(&&keyword);
        let longs = keywords.iter().filter(|keyword| ***keyword == Long).count();
        let signed = !has(Unsigned);

        let extended = keywords.iter().find_map(|keyword| {
            if let TS18661Float(float) = keyword {
                Some(float)
            } else {
                None
            }
        });
        let real = match longs {
            _ if let Some(float) = extended => self.extended_float(float)?,
            _ if has(Void) => Type::Void,
            _ if has(Bool) => Type::plain(Ty::BOOL),
            _ if has(Float) => Type::plain(Ty::F32),
            0 if has(Double) || keywords == [&Complex] => Type::plain(Ty::F64),
            _ if has(Double) => types.long_double(),
            _ if has(Char) && signed && !has(Signed) => types.char_type(),
            _ if has(Char) => Type::plain(Ty::int(8, signed)),
            _ if has(Short) => Type::plain(Ty::int(16, signed)),
            0 => Type::plain(Ty::int(32, signed)),
            1 => types.long_type(signed),
            2 => Type::plain(Ty::int(64, signed)),
            _ => Type::plain(Ty::int(128, signed)),
        };
        Ok(if has(Complex) {
            Type::Complex(real.into())
        } else {
            real
        })
    }

    /// `_Float32` and its kin.
    pub fn extended_float(&self, float: &ast::TS18661FloatType) -> Lowered<Type> {
        use TS18661FloatFormat::{BinaryExtended, BinaryInterchange};
        Ok(match (&float.format, float.width) {
            (BinaryInterchange, 32) => Type::Scalar(Ty::F32, Flavor::Long),
            (BinaryInterchange, 64) | (BinaryExtended, 32) => Type::Scalar(Ty::F64, Flavor::Long),
            (BinaryExtended, 64) => Type::Scalar(Ty::F80, Flavor::Long),
            (BinaryInterchange, 128) => Type::Opaque {
                name: "_Float128",
                size: 16,
                align: 16,
            },
            _ => return self.fail("this floating-point type"),
        })
    }

    pub fn type_name(&mut self, name: &'a Node<ast::TypeName>) -> Lowered<Qualified> {
        let base = self.specifiers(name.node.specifiers.iter().map(Specifier::of_member))?;
        let mut declared = self.declarator(&base, name.node.declarator.as_ref())?;
        self.doubt_unknown(&declared.attributes);
        declared.ty.qualifiers.alignment = declared
            .attributes
            .aligned
            .or(declared.ty.qualifiers.alignment);
        Ok(declared.ty)
    }

    pub fn declarator(
        &mut self,
        base: &Base<'a>,
        declarator: Option<&'a Node<ast::Declarator>>,
    ) -> Lowered<Declared<'a>> {
        let mut declared = Declared {
            name: None,
            ty: base.ty.clone(),
            attributes: base.attributes.clone(),
        };
        if let Some(declarator) = declarator {
            self.attributes(&declarator.node.extensions, &mut declared.attributes)?;
        }
        self.apply_vector_size(&mut declared)?;

        let mut next = declarator;
        while let Some(Node {
            node: declarator, ..
        }) = next
        {
            // Stars bind less tightly than what follows the name, and that is read from the name outwards.
            let is_pointer = |derived: &&Node<DerivedDeclarator>| {
                matches!(derived.node, DerivedDeclarator::Pointer(_))
            };
            let suffixes = declarator
                .derived
                .iter()
                .filter(|derived| !is_pointer(derived))
                .rev();
            for derived in declarator.derived.iter().filter(is_pointer).chain(suffixes) {
                declared.ty = self.derive(declared.ty, &derived.node, &mut declared.attributes)?;
            }

            declared.name = declared_name(declarator);
            next = if let DeclaratorKind::Declarator(inner) = &declarator.kind.node {
                Some(inner)
            } else {
                None
            };
            if let Some(inner) = next {
                self.attributes(&inner.node.extensions, &mut declared.attributes)?;
            }
        }

        self.apply_vector_size(&mut declared)?;
        self.apply_mode(&mut declared)?;
        Ok(declared)
    }

    fn apply_vector_size(&self, declared: &mut Declared) -> Lowered<()> {
        let Some(bytes) = declared.attributes.vector_bytes.take() else {
            return Ok(());
        };
        self.apply_mode(declared)?;
        match &declared.ty.ty {
            element @ Type::Scalar(ty, _) if *ty != Ty::F80 && ty.bytes() <= bytes => {
                declared.ty.ty = Type::Vector(Rc::new(element.clone()), bytes / ty.bytes());
                Ok(())
            }
            _ => self.fail("this use of the attribute `vector_size`"),
        }
    }

    fn apply_mode(&self, declared: &mut Declared) -> Lowered<()> {
        let Some(bits) = declared.attributes.mode_bits.take() else {
            return Ok(());
        };
        declared.ty.ty = match declared.ty.ty {
            Type::Scalar(ty, _)
                if !ty.is_float() && bits == 64 && self.code.types.pointer.bits() == 64 =>
            {
                self.code.types.long_type(ty.is_signed())
            }
            Type::Scalar(ty, _) if !ty.is_float() => Type::plain(Ty::int(bits, ty.is_signed())),
            _ => return self.fail("this `mode` attribute"),
        };
        Ok(())
    }

    fn derive(
        &mut self,
        inner: Qualified,
        derived: &'a DerivedDeclarator,
        attributes: &mut Attributes<'a>,
    ) -> Lowered<Qualified> {
        let signature = match derived {
            DerivedDeclarator::Pointer(list) | DerivedDeclarator::Block(list) => {
                let mut pointer = inner.pointer().unqualified();
                for item in list {
                    match &item.node {
                        ast::PointerQualifier::TypeQualifier(own) => {
                            qualify(&mut pointer.qualifiers, &own.node)
                        }
                        ast::PointerQualifier::Extension(extensions) => {
                            self.attributes(extensions, attributes)?
                        }
                    }
                }
                return Ok(pointer);
            }
            DerivedDeclarator::Array(array) => {
                return Ok(Qualified {
                    ty: Type::Array(Rc::new(inner.ty), self.length(&array.node)?),
                    ..inner
                });
            }
            DerivedDeclarator::KRFunction(_) => Signature {
                result: inner.ty,
                params: None,
                variadic: false,
            },
            DerivedDeclarator::Function(function) => {
                let variadic = function.node.ellipsis == ast::Ellipsis::Some;
                Signature {
                    result: inner.ty,
                    params: Some(self.prototype(&function.node)?),
                    variadic,
                }
            }
        };
        Ok(Type::Function(Rc::new(signature)).unqualified())
    }

    /// The types of the parameters. What they declare is visible only among them.
    fn prototype(&mut self, function: &'a ast::FunctionDeclarator) -> Lowered<Vec<Type>> {
        let outer = self.prototype.replace(Prototype::OfDeclaration);
        self.scopes.enter();

        let mut declare = |parameter: &'a Node<ast::ParameterDeclaration>| {
            let Declared { name, ty, .. } = self.parameter(&parameter.node)?;
            let nowhere = self.code.temporary(self.code.types.pointer);
            let place = Place::at(ty.ty.clone(), self.code.var(nowhere));
            self.scopes
                .define(name.unwrap_or_default(), Symbol::Local(place));
            Ok(ty.ty)
        };
        let types: Lowered<Vec<Type>> = function.parameters.iter().map(&mut declare).collect();

        self.scopes.leave();
        self.prototype = outer;
        Ok(types?.into_iter().filter(|ty| *ty != Type::Void).collect())
    }

    /// A parameter with its adjusted type.
    pub fn parameter(&mut self, parameter: &'a ast::ParameterDeclaration) -> Lowered<Declared<'a>> {
        let mut base = self.declaration_specifiers(&parameter.specifiers)?;
        self.attributes(&parameter.extensions, &mut base.attributes)?;

        let mut declared = self.declarator(&base, parameter.declarator.as_ref())?;
        if matches!(declared.ty.ty, Type::Array(..) | Type::Function(_)) {
            declared.ty = declared.ty.decayed().unqualified();
        }
        Ok(declared)
    }

    fn length(&mut self, array: &'a ast::ArrayDeclarator) -> Lowered<Length> {
        let (ast::ArraySize::VariableExpression(count) | ast::ArraySize::StaticExpression(count)) =
            &array.size
        else {
            return Ok(Length::Unknown);
        };

        match (self.constant_integer(count), self.prototype) {
            (Ok(count), _) => u64::try_from(count)
                .map(Length::Fixed)
                .or_else(|_| self.fail("a negative array length")),
            (Err(_), Some(Prototype::OfDeclaration)) => Ok(Length::Unknown),
            (Err(_), Some(Prototype::OfDefinition)) if has_effects(&count.node) => {
                self.effects(count).map(|()| Length::Unknown)
            }
            (Err(_), Some(Prototype::OfDefinition)) => Ok(Length::Unknown),
            (Err(problem), None) if self.scopes.is_at_file_scope() => Err(problem),
            (Err(_), None) => {
                let count = self.integer(count)?;
                let count = self.code.snapshot(count);
                let size = count.clone().convert(self.code.types.pointer);

                // Compilers allow an empty array, and any access to one is then out of bounds.
                let may_be_empty = self.code.checks(Check::Bounds);
                let too_short = if may_be_empty { BinOp::Lt } else { BinOp::Le };
                let is_long_enough = count.clone().with(too_short, 0).not();
                let fits = size.clone().convert(count.ty()).equals(count);
                self.code
                    .require(is_long_enough.and(fits), Fault::BadLength);
                Ok(Length::Variable(size))
            }
        }
    }
}
