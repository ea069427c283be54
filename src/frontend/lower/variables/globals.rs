//! File-scope declarations, and variables that live for the whole run. A global gets its place, and a function its code,
//! only when it is first used, so what a header declares costs nothing and cannot stop a run.

use super::initializers::Init;
use crate::frontend::emit::{INPUT_PREFIX, Location, Lowered, Place, Problem};
use crate::frontend::libc::symbols::{is_in_c_library, is_made_by_the_linker};
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::declarators::{Base, Declared};
use crate::frontend::lower::names::linker::{Definition, Global, Resolved};
use crate::frontend::lower::names::scopes::Symbol;
use crate::frontend::parse::Loss;
use crate::frontend::parse::syntax::declared_name;
use crate::frontend::types::{Length, Qualified, Type};
use crate::ir::{Expr, ObjectKind, Span, Step, Stmt, Var, VarId};
use lang_c::ast::{self, ExternalDeclaration, StorageClassSpecifier as Storage};
use lang_c::span::Node;

/// Words in a declaration that show it to matter even if nothing names what it declares.
const RUNS_UNASKED: [&str; 3] = ["constructor", "destructor", "section"];

impl<'a> Lowerer<'a> {
    pub fn declare_unit(&mut self, index: usize) {
        self.scopes.unit = index;
        let unit = self.unit();
        for item in &unit.tree.0 {
            self.locate(item.span);
            self.code.clear_log();
            match &item.node {
                ExternalDeclaration::Declaration(declaration) => {
                    self.declaration(declaration);
                    self.probe_declaration(declaration);
                }
                ExternalDeclaration::FunctionDefinition(function) => self.define_function(function),
                ExternalDeclaration::StaticAssert(_) => {}
            }
        }

        unit.losses
            .iter()
            .filter(|loss| !loss.is_body)
            .for_each(|loss| self.declare_lost(loss));
        for (span, what) in unit.doubts() {
            self.code.doubt(&Problem {
                what: what.clone(),
                span: *span,
            });
        }
        self.apply_pragmas();
    }

    fn define_function(&mut self, function: &'a Node<ast::FunctionDefinition>) {
        let ast::FunctionDefinition {
            specifiers,
            declarator,
            ..
        } = &function.node;
        let declared = self.declaration_specifiers(specifiers).and_then(|base| {
            let declared = self.declarator(&base, Some(declarator))?;
            self.declare_global(declared, &base, Some(Definition::Function(function)));
            Ok(())
        });

        match declared {
            Ok(()) => self.probe_definition(function),
            Err(problem) => self.declare_broken(&declarator.node, problem),
        }
    }

    /// A declaration that lang-c could not parse breaks every name that it may have declared.
    fn declare_lost(&mut self, loss: &'a Loss) {
        let problem = Problem {
            what: "the syntax".into(),
            span: self.unit().span_at(loss.error),
        };
        if loss
            .mentioned
            .iter()
            .any(|word| RUNS_UNASKED.iter().any(|sign| word.contains(sign)))
        {
            self.code.doubt(&problem);
        }
        for name in &loss.declared {
            self.break_name(name, problem.clone());
        }
    }

    fn apply_pragmas(&mut self) {
        let unit = self.scopes.unit;
        let pragmas = self.unit().pragmas();
        for (name, target) in &pragmas.weak {
            let index = self
                .linker
                .entry(unit, name, &Type::INT.unqualified(), self.code.here);
            let attributes = &mut self.linker.globals[index].attributes;
            attributes.is_weak = true;
            attributes.alias = attributes.alias.take().or(target.clone());
        }
        for (name, symbol) in &pragmas.renamed {
            let index = self
                .linker
                .entry(unit, name, &Type::INT.unqualified(), self.code.here);
            self.linker.globals[index]
                .attributes
                .symbol
                .get_or_insert(symbol.clone());
        }
    }

    pub fn declare_broken(&mut self, declarator: &'a ast::Declarator, problem: Problem) {
        if let Some(name) = declared_name(declarator) {
            self.break_name(name, problem);
        }
    }

    fn break_name(&mut self, name: &'a str, problem: Problem) {
        // Uses of the name in other files, or through an earlier declaration, must fail too.
        if self.scopes.is_at_file_scope() {
            let index = self.linker.entry(
                self.scopes.unit,
                name,
                &Type::INT.unqualified(),
                problem.span,
            );
            self.linker.globals[index].definition = Some(Definition::Broken(problem.clone()));
        }
        self.scopes.define(name, Symbol::Broken(problem));
    }

    pub fn declare_global(
        &mut self,
        declared: Declared<'a>,
        base: &Base,
        definition: Option<Definition<'a>>,
    ) {
        let Declared {
            name: Some(name),
            mut ty,
            attributes,
        } = declared
        else {
            return;
        };
        let is_in_library = self.is_in_library();
        let index = self
            .linker
            .entry(self.scopes.unit, name, &ty, self.code.here);
        let global = &mut self.linker.globals[index];

        match (&ty.ty, &global.ty.ty) {
            (Type::Array(_, Length::Unknown), Type::Array(..)) => ty = global.ty.clone(),
            (Type::Function(own), Type::Function(_)) if own.params.is_none() => {
                ty = global.ty.clone()
            }
            _ => {}
        }
        global.is_static |= base.storage == Some(&Storage::Static) || is_in_library;
        global.attributes.merge(attributes);

        let is_extern = base.storage == Some(&Storage::Extern);
        let is_gnu = global.attributes.is_gnu_inline || self.code.types.target.has_gnu89_inline;
        global.has_plain_declaration |=
            self.scopes.is_at_file_scope() && (!base.is_inline || is_extern);
        let replaces = match (&global.definition, &definition) {
            (None, _) | (Some(Definition::Variable(None)), Some(_)) => true,
            (Some(Definition::Function(_)), Some(Definition::Function(_))) => global.is_inline_only,
            _ => false,
        };
        if replaces {
            global.ty = ty.clone();
            global.span = self.code.here;
            global.is_inline_only =
                definition.is_some() && base.is_inline && (is_extern || !is_gnu);
            global.definition = definition;
        }
        global.is_inline_only &= !global.is_static && (is_gnu || !global.has_plain_declaration);

        self.scopes.define(name, Symbol::Global(index, ty));
    }

    /// Whether two functions have the same tokens for a body, as when both come from one header.
    fn have_same_text(&self, first: &Global, second: &Global) -> bool {
        let body = |global: &Global| {
            let Some(Definition::Function(function)) = global.definition else {
                return None;
            };
            let unit = self.units[global.unit];
            Some(
                unit.tokens_of(function.node.statement.span)
                    .map(|token| unit.spelling(token))
                    .collect::<Vec<_>>(),
            )
        };
        body(first) == body(second)
    }

    /// What a global's name comes to. A function that a header of the C library defines for inlining is the library's.
    pub fn resolve(&mut self, index: usize) -> Resolved {
        let mut resolved = self.linker.resolve(index);
        let own = &self.linker.globals[index];
        let chosen = resolved
            .definition
            .map(|definition| &self.linker.globals[definition]);

        let mut doubts = Vec::from_iter(
            [Some(own), chosen]
                .into_iter()
                .flatten()
                .flat_map(|global| global.attributes.unknown.clone()),
        );
        match chosen {
            Some(chosen) if chosen.is_inline_only && is_in_c_library(&resolved.symbol) => {
                resolved.definition = None
            }
            Some(chosen) if own.is_inline_only && !self.have_same_text(own, chosen) => {
                let what = format!("an inline definition of `{}` beside another", own.name);
                doubts.push(Problem {
                    what,
                    span: own.span,
                });
            }
            _ => {}
        }
        doubts.iter().for_each(|problem| self.code.doubt(problem));
        resolved
    }

    /// Whether the linker leaves a weak name null.
    pub fn is_absent(&self, resolved: &Resolved) -> bool {
        let is_ours =
            resolved.symbol.starts_with(INPUT_PREFIX) || self.is_error_function(&resolved.symbol);
        resolved.is_weak
            && resolved.definition.is_none()
            && !is_ours
            && !is_in_c_library(&resolved.symbol)
    }

    /// Whether only the type of an expression is asked for, so that nothing has to be made for it.
    pub fn is_looking_at_types(&self) -> bool {
        self.code.body.is_unevaluated && !self.is_in_static_initializer
    }

    /// The place of a global, seen through a declaration of type `declared`.
    pub fn global_place(&mut self, index: usize, declared: Qualified) -> Lowered<Place> {
        let alignment = self.linker.globals[index].attributes.aligned;
        if self.is_looking_at_types() {
            let nowhere = self.code.temporary(self.code.types.pointer);
            return Ok(Place {
                alignment,
                ..Place::new(declared, Location::Memory(self.code.var(nowhere)))
            });
        }

        let resolved = self.resolve(index);
        if self.is_absent(&resolved) {
            return Ok(Place::new(
                declared,
                Location::Memory(self.code.size_constant(0)),
            ));
        }

        // All files share one place for a name that none of them defines.
        let owner = resolved.definition.unwrap_or_else(|| {
            *self
                .undefined
                .entry(resolved.symbol.clone())
                .or_insert(index)
        });
        let place = match self.linker.globals[owner].place.clone() {
            Some(known) => known,
            None => self.make_place(owner, &resolved),
        }?;

        match place.location {
            Location::Variable(var)
                if self.code.types.machine(&declared.ty)
                    != Some(self.code.program.vars[var].ty) =>
            {
                self.fail(format!("declaring `{}` with two types", resolved.symbol))
            }
            location => Ok(Place {
                alignment,
                ..Place::new(declared, location)
            }),
        }
    }

    fn make_place(&mut self, index: usize, resolved: &Resolved) -> Lowered<Place> {
        let global = &self.linker.globals[index];
        let name = global.name;
        let ty = global.ty.clone();
        let place = match global.definition.clone() {
            Some(Definition::Broken(problem)) => Err(problem),
            _ if global.is_function() => {
                let function = self.function_id(index);
                Ok(Place::at(
                    ty.ty,
                    self.code
                        .static_object(name, 0, ObjectKind::Code(function), Vec::new()),
                ))
            }
            Some(Definition::Variable(init)) => self.define_variable(index, init),
            _ if is_made_by_the_linker(&resolved.symbol) => {
                self.fail(format!("the linker's symbol `{name}`"))
            }
            _ if resolved.symbol == "stdin"
                && ty.ty.is_pointer()
                && self.may_read_standard_input() =>
            {
                let stream = self.code.standard_input();
                let size = self.code.types.pointer.bytes();
                let address =
                    self.code
                        .static_object(name, size, ObjectKind::Data, vec![(0, stream)]);
                Ok(Place::at(ty.ty, address))
            }
            _ => {
                let size = self.code.types.size(&ty.ty).unwrap_or(0);
                Ok(Place::at(
                    ty.ty,
                    self.code
                        .static_object(name, size, ObjectKind::External, Vec::new()),
                ))
            }
        };
        self.linker.globals[index].place = Some(place.clone());
        place
    }

    fn define_variable(&mut self, index: usize, init: Option<Init<'a>>) -> Lowered<Place> {
        let global = &self.linker.globals[index];
        let name = global.name;
        let ty = global.ty.clone();
        let suspended = self.scopes.suspend(global.unit);
        let here = std::mem::replace(&mut self.code.here, global.span);

        let survey = if self.is_in_library() {
            self.library_survey
        } else {
            self.survey
        };
        let is_in_memory = survey.address_taken.contains(name) || self.has_renamed_variables;
        let place = self.static_place(name, ty, is_in_memory);

        // The initialiser may mention the variable.
        self.linker.globals[index].place = Some(Ok(place.clone()));
        let initialised = self.initialize_static(&place, init);

        self.scopes.resume(suspended);
        self.code.here = here;
        initialised.map(|()| place)
    }

    /// Makes a variable that lives for the whole run.
    pub fn static_place(&mut self, name: &str, mut ty: Qualified, is_in_memory: bool) -> Place {
        if let Type::Array(_, length @ Length::Unknown) = &mut ty.ty {
            *length = Length::Fixed(1);
        }

        let is_in_memory = is_in_memory || self.code.is_root(&ty.ty);
        let location = match self.code.types.machine(&ty.ty).filter(|_| !is_in_memory) {
            Some(machine) => {
                let here = self.code.here;
                let scope = match self.scopes.is_at_file_scope() {
                    true if self.code.program.sources.is_header(here) => None,
                    true => Some(Span {
                        end: u32::MAX,
                        ..here
                    }),
                    false => Some(Span {
                        end: self.function.scope_end,
                        ..here
                    }),
                };
                let var = Var {
                    name: Some(name.into()),
                    ty: machine,
                    owner: None,
                    scope,
                };
                Location::Variable(VarId::push(&mut self.code.program.vars, var))
            }
            None => {
                let is_read_only = ty.qualifiers.is_const && !ty.qualifiers.is_volatile;
                let kind = if is_read_only {
                    ObjectKind::ReadOnly
                } else {
                    ObjectKind::Data
                };
                Location::Memory(self.code.static_object(name, 0, kind, Vec::new()))
            }
        };
        Place::new(ty, location)
    }

    pub fn initialize_static(&mut self, place: &Place, init: Option<Init<'a>>) -> Lowered<()> {
        let parts = init
            .map(|init| self.flatten_static(&mut place.ty.clone(), init))
            .transpose()?
            .unwrap_or_default();
        match place.location {
            Location::Variable(var) => {
                let zero = Expr::Const(self.code.program.vars[var].ty, 0);
                let value = self
                    .constant_values(parts)?
                    .pop()
                    .map_or(zero, |(_, value)| value.expr);
                self.initial_values.insert(var, value.clone());
                self.start.push(Step {
                    stmt: Stmt::Assign(var, value),
                    span: self.code.here,
                });
            }
            Location::Memory(Expr::Address(_, object)) => {
                let (contents, end) = self.constant_contents(parts)?;
                self.code.program.objects[object].size = self.code.fixed_size(&place.ty)?.max(end);
                self.code.program.objects[object].init = contents;

                let natural = self.code.types.qualified_align(&place.qualified());
                self.code.program.objects[object].alignment = place.alignment.unwrap_or(natural);
            }
            _ => {}
        }
        Ok(())
    }
}
