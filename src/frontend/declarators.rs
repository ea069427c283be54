//! From specifiers and declarators to types.

use super::repair::INFERRED;
use super::types::{Flavor, Length, Signature, Type};
use super::unit::identifier;
use super::{Lowered, Lowerer, Symbol};
use crate::ir::Stmt;
use crate::machine::{BinOp, Fault, Ty};
use lang_c::ast::{self, DeclarationSpecifier, DeclaratorKind, DerivedDeclarator, Extension, TypeSpecifier};
use lang_c::ast::{SpecifierQualifier, StorageClassSpecifier as Storage, TypeQualifier};
use lang_c::span::Node;
use std::rc::Rc;

/// One view of the two kinds of specifier list.
#[derive(Clone, Copy)]
pub(super) enum Specifier<'a> {
    Type(&'a TypeSpecifier),
    Storage(&'a Storage),
    Attributes(&'a [Node<Extension>]),
    Alignment(&'a ast::AlignmentSpecifier),
    Const,
    NoReturn,
    Other,
}

impl<'a> Specifier<'a> {
    pub fn of_declaration(node: &'a Node<DeclarationSpecifier>) -> Self {
        match &node.node {
            DeclarationSpecifier::TypeSpecifier(ty) => Specifier::Type(&ty.node),
            DeclarationSpecifier::StorageClass(storage) => Specifier::Storage(&storage.node),
            DeclarationSpecifier::Extension(list) => Specifier::Attributes(list),
            DeclarationSpecifier::Alignment(alignment) => Specifier::Alignment(&alignment.node),
            DeclarationSpecifier::TypeQualifier(Node { node: TypeQualifier::Const, .. }) => Specifier::Const,
            DeclarationSpecifier::Function(Node { node: ast::FunctionSpecifier::Noreturn, .. }) => Specifier::NoReturn,
            _ => Specifier::Other,
        }
    }

    pub fn of_member(node: &'a Node<SpecifierQualifier>) -> Self {
        match &node.node {
            SpecifierQualifier::TypeSpecifier(ty) => Specifier::Type(&ty.node),
            SpecifierQualifier::Extension(list) => Specifier::Attributes(list),
            SpecifierQualifier::TypeQualifier(_) => Specifier::Other,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Attributes {
    pub packed: bool,
    pub aligned: Option<u64>,
    pub no_return: bool,
    /// It runs before or after `main`.
    pub runs_unasked: bool,
    pub mode_bits: Option<u32>,
}

pub(super) struct Base {
    pub ty: Type,
    pub attributes: Attributes,
    pub is_untagged_record: bool,
    /// `__auto_type`: the initialiser gives the type.
    pub is_inferred: bool,
    is_const: bool,
}

pub(super) struct Declared<'a> {
    pub name: Option<&'a str>,
    pub ty: Type,
    pub attributes: Attributes,
}

pub(super) fn storage_class(specifiers: &[Node<DeclarationSpecifier>]) -> Option<&Storage> {
    specifiers
        .iter()
        .find_map(|s| if let Specifier::Storage(class) = Specifier::of_declaration(s) { Some(class) } else { None })
}

pub(super) fn declared_name(declarator: &ast::Declarator) -> Option<&str> {
    match &declarator.kind.node {
        DeclaratorKind::Identifier(name) => Some(&name.node.name),
        DeclaratorKind::Declarator(inner) => declared_name(&inner.node),
        DeclaratorKind::Abstract => None,
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn specifiers(&mut self, list: impl Iterator<Item = Specifier<'a>>) -> Lowered<Base> {
        let mut list = list.peekable();
        let attributes = Attributes::default();
        let mut base =
            Base { ty: Type::INT, attributes, is_untagged_record: false, is_inferred: false, is_const: false };
        let (mut keywords, mut named) = (Vec::new(), None);
        while let Some(specifier) = list.next() {
            match specifier {
                Specifier::Type(tagged @ (TypeSpecifier::Struct(_) | TypeSpecifier::Enum(_))) => {
                    // Attributes right after a body belong to the type, not to what is declared.
                    let mut own = Attributes::default();
                    let has_body = match tagged {
                        TypeSpecifier::Struct(record) => record.node.declarations.is_some(),
                        other => matches!(other, TypeSpecifier::Enum(listed) if !listed.node.enumerators.is_empty()),
                    };
                    while let Some(Specifier::Attributes(extensions)) =
                        list.next_if(|s| has_body && matches!(s, Specifier::Attributes(_)))
                    {
                        self.attributes(extensions, &mut own)?;
                    }
                    if own.mode_bits.is_some() {
                        return self.fail("the attribute `mode` on an enum");
                    }
                    base.attributes.no_return |= own.no_return;
                    if let TypeSpecifier::Struct(record) = tagged {
                        base.is_untagged_record = record.node.identifier.is_none();
                        named = Some(self.record(record, &own)?);
                    } else if let TypeSpecifier::Enum(enumeration) = tagged {
                        named = Some(self.enumeration(&enumeration.node, &own)?);
                    }
                }
                Specifier::Type(TypeSpecifier::TypedefName(name)) => named = Some(self.typedef(&name.node.name)?),
                Specifier::Type(TypeSpecifier::Atomic(name)) => named = Some(self.type_name(name)?),
                Specifier::Type(TypeSpecifier::TypeOf(of)) => match &of.node {
                    ast::TypeOf::Type(name) => named = Some(self.type_name(name)?),
                    ast::TypeOf::Expression(e) if identifier(&e.node) == Some(INFERRED) => base.is_inferred = true,
                    ast::TypeOf::Expression(expression) => named = Some(self.type_of(expression)?),
                },
                Specifier::Type(keyword) => keywords.push(keyword),
                Specifier::Attributes(extensions) => self.attributes(extensions, &mut base.attributes)?,
                Specifier::Alignment(ast::AlignmentSpecifier::Constant(bytes)) => {
                    base.attributes.aligned = Some(self.alignment(bytes)?);
                }
                Specifier::Alignment(ast::AlignmentSpecifier::Type(name)) => {
                    let ty = self.type_name(name)?;
                    base.attributes.aligned = Some(self.types.align(&ty));
                }
                Specifier::Const => base.is_const = true,
                Specifier::NoReturn => base.attributes.no_return = true,
                Specifier::Storage(_) | Specifier::Other => {}
            }
        }
        base.ty = named.map_or_else(|| self.keyword_type(&keywords), Ok)?;
        Ok(base)
    }

    fn typedef(&self, name: &str) -> Lowered<Type> {
        match self.find(|scope| scope.names.get(name)) {
            Some(Symbol::Typedef(ty)) => Ok(ty),
            Some(Symbol::Broken(problem)) => Err(problem),
            _ if name == "__builtin_va_list" => Ok(Type::CHAR.pointer()),
            _ => self.fail(format!("the type `{name}`")),
        }
    }

    fn keyword_type(&self, keywords: &[&TypeSpecifier]) -> Lowered<Type> {
        use TypeSpecifier as T;
        let has = |keyword: T| keywords.contains(&&keyword);
        let (longs, signed) = (keywords.iter().filter(|keyword| ***keyword == T::Long).count(), !has(T::Unsigned));
        let extended = keywords.iter().find_map(|k| if let T::TS18661Float(float) = k { Some(float) } else { None });
        let wide = self.types.pointer.bits() == 64;
        Ok(match longs {
            _ if has(T::Complex) => return self.fail("a complex number"),
            _ if extended.is_some_and(|float| float.width == 128) => {
                Type::Opaque { name: "_Float128", size: 16, align: 16 }
            }
            _ if extended.is_some() => return self.fail("this floating-point type"),
            _ if has(T::Void) => Type::Void,
            _ if has(T::Bool) => Type::plain(Ty::BOOL),
            _ if has(T::Float) => Type::plain(Ty::F32),
            0 if has(T::Double) => Type::plain(Ty::F64),
            _ if has(T::Double) => {
                Type::Opaque { name: "long double", size: if wide { 16 } else { 12 }, align: if wide { 16 } else { 4 } }
            }
            _ if has(T::Char) && signed && !has(T::Signed) => Type::CHAR,
            _ if has(T::Char) => Type::plain(Ty::int(8, signed)),
            _ if has(T::Short) => Type::plain(Ty::int(16, signed)),
            0 => Type::plain(Ty::int(32, signed)),
            1 => Type::Scalar(Ty::int(self.types.pointer.bits(), signed), Flavor::Long),
            2 => Type::plain(Ty::int(64, signed)),
            _ => Type::plain(Ty::int(128, signed)),
        })
    }

    fn alignment(&mut self, bytes: &'a Node<ast::Expression>) -> Lowered<u64> {
        let bytes = u64::try_from(self.constant_integer(bytes)?).ok().filter(|&n| n.is_power_of_two() && n <= 1 << 28);
        bytes.map_or_else(|| self.fail("this alignment"), Ok)
    }

    fn attributes(&mut self, extensions: &'a [Node<Extension>], found: &mut Attributes) -> Lowered<()> {
        for extension in extensions {
            let Extension::Attribute(attribute) = &extension.node else { continue };
            let argument = attribute.arguments.first();
            match attribute.name.node.trim_matches('_') {
                "packed" => found.packed = true,
                "noreturn" => found.no_return = true,
                "constructor" | "destructor" => found.runs_unasked = true,
                "aligned" => found.aligned = Some(argument.map_or(Ok(16), |bytes| self.alignment(bytes))?),
                "mode" => {
                    found.mode_bits =
                        Some(match argument.and_then(|a| identifier(&a.node)).map(|m| m.trim_matches('_')) {
                            Some("QI" | "byte") => 8,
                            Some("HI") => 16,
                            Some("SI") => 32,
                            Some("DI") => 64,
                            Some("TI") => 128,
                            Some("word" | "pointer") => self.types.pointer.bits(),
                            _ => return self.fail("this `mode` attribute"),
                        });
                }
                name @ ("cleanup" | "vector_size" | "alias" | "ifunc" | "scalar_storage_order" | "ms_struct") => {
                    return self.fail(format!("the attribute `{name}`"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn type_name(&mut self, name: &'a Node<ast::TypeName>) -> Lowered<Type> {
        let base = self.specifiers(name.node.specifiers.iter().map(Specifier::of_member))?;
        Ok(self.declarator(&base, name.node.declarator.as_ref())?.ty)
    }

    pub(super) fn declarator(
        &mut self,
        base: &Base,
        mut next: Option<&'a Node<ast::Declarator>>,
    ) -> Lowered<Declared<'a>> {
        let mut declared = Declared { name: None, ty: base.ty.clone(), attributes: base.attributes };
        while let Some(Node { node: declarator, .. }) = next {
            self.attributes(&declarator.extensions, &mut declared.attributes)?;
            // Stars bind less tightly than what follows the name, and that is read from the name outwards.
            let is_pointer = |derived: &&Node<DerivedDeclarator>| matches!(derived.node, DerivedDeclarator::Pointer(_));
            let suffixes = declarator.derived.iter().filter(|derived| !is_pointer(derived)).rev();
            for derived in declarator.derived.iter().filter(is_pointer).chain(suffixes) {
                let qualifiers = if let DerivedDeclarator::Pointer(list) = &derived.node { &list[..] } else { &[] };
                for qualifier in qualifiers {
                    if let ast::PointerQualifier::Extension(extensions) = &qualifier.node {
                        self.attributes(extensions, &mut declared.attributes)?;
                    }
                }
                declared.ty = self.derive(declared.ty, &derived.node)?;
            }
            declared.name = declared_name(declarator);
            next = if let DeclaratorKind::Declarator(inner) = &declarator.kind.node { Some(inner) } else { None };
        }
        if let (Some(bits), Type::Scalar(ty, _)) = (declared.attributes.mode_bits, &declared.ty) {
            declared.ty = Type::plain(Ty::int(bits, ty.is_signed()));
        }
        Ok(declared)
    }

    fn derive(&mut self, ty: Type, derived: &'a DerivedDeclarator) -> Lowered<Type> {
        let mut signature = Signature { result: ty, params: None, variadic: false, read_only: Vec::new() };
        match derived {
            DerivedDeclarator::Pointer(_) | DerivedDeclarator::Block(_) => return Ok(signature.result.pointer()),
            DerivedDeclarator::Array(array) => {
                return Ok(Type::Array(Rc::new(signature.result), self.length(&array.node)?));
            }
            DerivedDeclarator::KRFunction(_) => {}
            DerivedDeclarator::Function(function) => {
                let was_in_prototype = std::mem::replace(&mut self.in_prototype, true);
                let params: Lowered<Vec<_>> =
                    function.node.parameters.iter().map(|p| self.parameter(&p.node)).collect();
                self.in_prototype = was_in_prototype;
                let params = params?.into_iter().filter(|(declared, _)| declared.ty != Type::Void);
                let (types, read_only) = params.map(|(declared, read_only)| (declared.ty, read_only)).unzip();
                (signature.params, signature.read_only) = (Some(types), read_only);
                signature.variadic = function.node.ellipsis == ast::Ellipsis::Some;
            }
        }
        Ok(Type::Function(Rc::new(signature)))
    }

    /// A parameter with its adjusted type, and whether it points to `const`.
    pub(super) fn parameter(&mut self, parameter: &'a ast::ParameterDeclaration) -> Lowered<(Declared<'a>, bool)> {
        let base = self.specifiers(parameter.specifiers.iter().map(Specifier::of_declaration))?;
        let mut declared = self.declarator(&base, parameter.declarator.as_ref())?;
        declared.ty = declared.ty.decayed();
        let read_only = base.is_const && declared.ty == base.ty.pointer();
        Ok((declared, read_only))
    }

    fn length(&mut self, array: &'a ast::ArrayDeclarator) -> Lowered<Length> {
        let (ast::ArraySize::VariableExpression(count) | ast::ArraySize::StaticExpression(count)) = &array.size else {
            return Ok(Length::Unknown);
        };
        match self.constant_integer(count) {
            Ok(count) => {
                u64::try_from(count).map_or_else(|_| self.fail("a negative array length"), |n| Ok(Length::Fixed(n)))
            }
            Err(_) if self.in_prototype && super::unit::has_effects(&count.node) => {
                self.fail("a parameter whose length has side effects")
            }
            Err(_) if self.in_prototype => Ok(Length::Unknown),
            Err(problem) if self.scopes.is_empty() => Err(problem),
            Err(_) => {
                let count = self.integer(count)?;
                let count = self.snapshot(count);
                let positive = count.clone().with(BinOp::Le, 0).not();
                let fits = count.clone().convert(self.types.pointer).convert(count.ty()).equals(count.clone());
                self.emit(Stmt::Require(positive.and(fits), Fault::BadLength));
                Ok(Length::Variable(count.convert(self.types.pointer)))
            }
        }
    }
}
