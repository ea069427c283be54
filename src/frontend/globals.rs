//! File-scope declarations and linking. A global gets its place, and a function its code, only when it is first used,
//! so what a header declares costs nothing and cannot stop a run.

use super::declarators::{Declared, Specifier, declared_name, storage_class};
use super::initializers::Init;
use super::places::{Location, Place};
use super::types::{Length, Type};
use super::{Lowered, Lowerer, Problem, Symbol};
use crate::ir::{Expr, FunctionId, Object, ObjectId, ObjectKind, Span, Step, Stmt, Var, VarId};
use lang_c::ast::{self, ExternalDeclaration, StorageClassSpecifier as Storage};
use lang_c::span::Node;

pub(super) struct Global<'a> {
    pub name: &'a str,
    pub ty: Type,
    pub is_static: bool,
    pub no_return: bool,
    pub runs_unasked: bool,
    pub unit: usize,
    pub span: Span,
    pub definition: Option<Definition<'a>>,
    pub function: Option<FunctionId>,
    place: Option<Lowered<Place>>,
}

#[derive(Clone)]
pub(super) enum Definition<'a> {
    Function(&'a Node<ast::FunctionDefinition>),
    Variable(Option<Init<'a>>),
    Broken(Problem),
}

impl<'a> Lowerer<'a> {
    pub(super) fn declare_unit(&mut self, unit: usize) {
        self.unit = unit;
        for item in &self.units[unit].tree.0 {
            self.locate(item.span);
            match &item.node {
                ExternalDeclaration::Declaration(declaration) => self.declaration(&declaration.node),
                ExternalDeclaration::FunctionDefinition(function) => {
                    let ast::FunctionDefinition { specifiers, declarator, .. } = &function.node;
                    let base = self.specifiers(specifiers.iter().map(Specifier::of_declaration));
                    match base.and_then(|base| self.declarator(&base, Some(declarator))) {
                        Ok(declared) => self.declare_global(
                            declared,
                            storage_class(specifiers),
                            Some(Definition::Function(function)),
                        ),
                        Err(problem) => self.declare_broken(&declarator.node, problem),
                    }
                }
                ExternalDeclaration::StaticAssert(_) => {}
            }
        }
    }

    pub(super) fn declare_broken(&mut self, declarator: &'a ast::Declarator, problem: Problem) {
        let Some(name) = declared_name(declarator) else { return };
        // Uses of the name in other files, or through an earlier declaration, must fail too.
        if self.scopes.is_empty() {
            let declared = Declared { name: Some(name), ty: Type::INT, attributes: Default::default() };
            self.declare_global(declared, None, Some(Definition::Broken(problem.clone())));
        }
        self.define(name, Symbol::Broken(problem));
    }

    pub(super) fn declare_global(
        &mut self,
        declared: Declared<'a>,
        storage: Option<&Storage>,
        definition: Option<Definition<'a>>,
    ) {
        let Declared { name: Some(name), mut ty, attributes } = declared else { return };
        // A model stays private to the library if the program has its own function or variable of that name.
        let is_taken = |index: &usize| self.globals[*index].definition.is_some() && definition.is_some();
        let is_private = Some(self.unit) == self.library_unit && self.external.get(name).is_some_and(is_taken);
        let is_static = storage == Some(&Storage::Static) || is_private;
        let earlier = match self.file_scopes[self.unit].names.get(name) {
            Some(Symbol::Global(index, earlier)) => {
                let says_less = matches!(&ty, Type::Array(_, Length::Unknown))
                    || matches!(&ty, Type::Function(s) if s.params.is_none());
                if says_less && std::mem::discriminant(earlier) == std::mem::discriminant(&ty) {
                    ty = earlier.clone();
                }
                Some(*index)
            }
            _ => self.external.get(name).copied().filter(|_| !is_static),
        };
        let index = earlier.unwrap_or_else(|| {
            let (unit, span, ty) = (self.unit, self.here, ty.clone());
            let (no_return, runs_unasked) = (false, false);
            let (definition, function, place) = (None, None, None);
            self.globals.push(Global {
                name,
                ty,
                is_static,
                no_return,
                runs_unasked,
                unit,
                span,
                definition,
                function,
                place,
            });
            self.external.extend((!is_static).then_some((name, self.globals.len() - 1)));
            self.globals.len() - 1
        });
        let definition = self.clash(index, definition.as_ref()).map(Definition::Broken).or(definition);
        let global = &mut self.globals[index];
        global.no_return |= attributes.no_return;
        global.runs_unasked |= attributes.runs_unasked;
        let replaces = matches!(
            (&global.definition, &definition),
            (None, _) | (Some(Definition::Variable(None)), Some(_)) | (_, Some(Definition::Broken(_)))
        );
        if replaces {
            (global.ty, global.unit, global.span, global.definition) = (ty.clone(), self.unit, self.here, definition);
        }
        self.define(name, Symbol::Global(index, ty));
    }

    /// Two files that define one name do not link, unless one definition is weak, which is not known here.
    fn clash(&self, index: usize, definition: Option<&Definition>) -> Option<Problem> {
        let is_inline = |specifier: &Node<ast::DeclarationSpecifier>| matches!(&specifier.node, ast::DeclarationSpecifier::Function(kind) if kind.node == ast::FunctionSpecifier::Inline);
        let earlier = &self.globals[index];
        let clashes = match (&earlier.definition, definition) {
            // A call may go to an inline body or to the external one. Two inline ones are from one header.
            (Some(Definition::Function(a)), Some(Definition::Function(b))) => {
                ![a, b].iter().all(|function| function.node.specifiers.iter().any(is_inline))
            }
            (Some(a), Some(b)) => {
                [a, b].iter().all(|it| matches!(it, Definition::Function(_) | Definition::Variable(Some(_))))
            }
            _ => false,
        };
        let files = self.task.files.get(earlier.unit).zip(self.task.files.get(self.unit));
        let (first, second) = files.filter(|_| earlier.unit != self.unit)?;
        clashes.then(|| {
            self.problem(format!(
                "the use of `{}` (defined in both {} and {})",
                earlier.name,
                first.display(),
                second.display()
            ))
        })
    }

    /// The place of a global, seen through a declaration of type `declared`.
    pub(super) fn global_place(&mut self, index: usize, declared: Type) -> Lowered<Place> {
        if self.globals[index].place.is_none() {
            let outer = (std::mem::take(&mut self.scopes), self.unit, self.here);
            let place =
                if let Type::Function(_) = declared { self.function_place(index) } else { self.variable_place(index) };
            (self.scopes, self.unit, self.here) = outer;
            self.globals[index].place = Some(place);
        }
        let place = self.globals[index].place.clone().unwrap_or_else(|| self.fail("this global"))?;
        match (&declared, &place.location) {
            (Type::Array(_, Length::Unknown), _) if self.globals[index].unit == self.unit => Ok(place),
            (_, Location::Variable(var)) if self.types.machine(&declared) != Some(self.program.vars[*var].ty) => {
                self.fail(format!("declaring `{}` with two types", self.globals[index].name))
            }
            _ => Ok(Place { ty: declared, ..place }),
        }
    }

    fn function_place(&mut self, index: usize) -> Lowered<Place> {
        let kind = ObjectKind::Code(self.function_id(index));
        let object = Object { name: self.globals[index].name.into(), size: 0, kind, init: Vec::new() };
        let address = Expr::Address(self.types.pointer, ObjectId::push(&mut self.program.objects, object));
        Ok(Place::at(self.globals[index].ty.clone(), address))
    }

    fn variable_place(&mut self, index: usize) -> Lowered<Place> {
        let Global { name, ty, unit, span, definition, .. } = &self.globals[index];
        let (name, ty, definition) = (*name, ty.clone(), definition.clone());
        (self.unit, self.here) = (*unit, *span);
        let in_memory = self.address_taken.contains(name);
        let publish = |this: &mut Self, place: &Place| this.globals[index].place = Some(Ok(place.clone()));
        match definition {
            Some(Definition::Variable(init)) => self.static_variable(name, ty, init, in_memory, publish),
            Some(Definition::Broken(problem)) => Err(problem),
            _ => {
                let size = self.types.size(&ty).unwrap_or(0);
                let object = Object { name: name.into(), size, kind: ObjectKind::External, init: Vec::new() };
                Ok(Place::at(ty, Expr::Address(self.types.pointer, ObjectId::push(&mut self.program.objects, object))))
            }
        }
    }

    /// Makes a variable that lives for the whole run. `publish` learns its place before the initialiser, which may
    /// mention it, is read.
    pub(super) fn static_variable(
        &mut self,
        name: &str,
        mut ty: Type,
        init: Option<Init<'a>>,
        in_memory: bool,
        publish: impl FnOnce(&mut Self, &Place),
    ) -> Lowered<Place> {
        let location = match self.types.machine(&ty).filter(|_| !in_memory) {
            Some(machine) => {
                let scope = (!self.scopes.is_empty()).then_some(Span { end: self.body.scope_end, ..self.here });
                let var = Var { name: Some(name.into()), ty: machine, owner: None, scope };
                Location::Variable(VarId::push(&mut self.program.vars, var))
            }
            None => {
                let object = Object { name: name.into(), size: 0, kind: ObjectKind::Data, init: Vec::new() };
                Location::Memory(Expr::Address(self.types.pointer, ObjectId::push(&mut self.program.objects, object)))
            }
        };
        publish(self, &Place { ty: ty.clone(), location: location.clone() });
        let flat = init.map(|init| self.flatten(&mut ty, init)).transpose()?.unwrap_or_default();
        let (mut contents, end) = self.constant_parts(flat)?;
        if let Type::Array(_, length @ Length::Unknown) = &mut ty {
            *length = Length::Fixed(1);
        }
        match location {
            Location::Variable(var) => {
                let machine = self.program.vars[var].ty;
                let value = contents.pop().map_or(Expr::Const(machine, 0), |(_, value)| value.convert(machine));
                self.start.push(Step { stmt: Stmt::Assign(var, value), span: self.here });
            }
            Location::Memory(Expr::Address(_, object)) => {
                let size = self.fixed_size(&ty)?.max(end);
                (self.program.objects[object].size, self.program.objects[object].init) = (size, contents);
            }
            _ => {}
        }
        Ok(Place { ty, location })
    }
}
