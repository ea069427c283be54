//! The program lowered once more for an audit, together with a copy of its text that the compiler is to build.
//!
//! The copy states each size, offset and constant that the lowering used as a static assertion. It also reports the way
//! of each branch and the value of each assignment, and the IR has a probe at the same places: an input from a site
//! that is not in the program's table, just after a temporary has been given the value.

mod facts;

use super::Lowerer;
use super::names::scopes::Symbol;
use crate::frontend::emit::{Lowered, Value};
use crate::frontend::libc::symbols::is_in_c_library;
use crate::frontend::parse::syntax::{Ast, declared_name, is_change};
use crate::frontend::parse::{Edit, reserved};
use crate::frontend::types::{Qualified, Type};
use crate::ir::machine::Ty;
use crate::ir::{BlockId, ErrorKind, ErrorSite, Exit, Expr, SiteId, Span, Stmt, VarId};
use crate::task::compiler::Target;
use facts::FactWriter;
use lang_c::ast::{self, DeclarationSpecifier, TypeSpecifier};
use lang_c::span::Node;
use rustc_hash::FxHashSet;

/// Before the number of a fact, in the message of its assertion.
pub(crate) const FACT_MARK: &str = "backwit fact ";

/// The functions that the copy calls.
const DECLARATIONS: &str =
    "int __backwit_branch(int, int); void __backwit_integer(int, unsigned long long);
void __backwit_float(int, double); void __backwit_error(int);\n";

/// Something that the lowering took to be so.
pub(crate) struct Fact {
    pub span: Span,
    /// Such as "the size of `packet`".
    pub what: String,
}

pub(crate) struct Probe {
    pub span: Span,
    /// The temporary with the value: a condition, 64 bits of an integer, or a double.
    pub var: VarId,
    /// The copy has it too.
    pub is_in_copy: bool,
}

#[derive(Default)]
pub(crate) struct Probes {
    pub all: Vec<Probe>,
    pub facts: Vec<Fact>,
    /// The errors that the copy reports by their index here.
    pub errors: Vec<ErrorSite>,
    /// For each unit.
    pub(in crate::frontend) edits: Vec<Vec<Edit>>,
    /// The tokens whose value has been stated, by unit, and the structs whose layout has.
    stated: FxHashSet<(usize, usize, usize)>,
    stated_records: FxHashSet<usize>,
    /// The constants that the declaration at hand has defined.
    new_constants: Vec<(String, i128)>,
}

impl Probes {
    pub fn new(units: usize) -> Probes {
        Probes {
            edits: (0..units).map(|_| Vec::new()).collect(),
            ..Probes::default()
        }
    }

    /// The index of the probe that reads from a site; `None` for the site of a real input.
    pub fn index_of(&self, site: SiteId) -> Option<usize> {
        Some(!site.0 as usize).filter(|&index| index < self.all.len())
    }

    /// What each file of the copy starts with.
    pub(in crate::frontend) fn opening(&mut self, target: &Target) -> String {
        let words = format!(
            "sizeof(int) == 4 && sizeof(void *) == {0} && sizeof(long) == {0}",
            target.pointer_bits / 8
        );
        let sign = format!("((char)-1 < 0) == {}", u8::from(target.char_is_signed));
        let words = self.assertion(
            &words,
            Span::default(),
            "the widths of integers and pointers".into(),
        );
        DECLARATIONS.to_string()
            + &words
            + &self.assertion(&sign, Span::default(), "the sign of `char`".into())
    }

    /// A static assertion of a new fact.
    fn assertion(&mut self, condition: &str, span: Span, what: String) -> String {
        self.facts.push(Fact { span, what });
        format!(
            "__extension__ _Static_assert({condition}, \"{FACT_MARK}{}\");\n",
            self.facts.len() - 1
        )
    }
}

/// The tag that the specifiers define, as C.
fn defined_tag(specifiers: &[Node<DeclarationSpecifier>]) -> Option<(&str, String)> {
    specifiers.iter().find_map(|specifier| {
        let DeclarationSpecifier::TypeSpecifier(ty) = &specifier.node else {
            return None;
        };
        let (keyword, tag) = match &ty.node {
            TypeSpecifier::Struct(Node { node: record, .. }) if record.declarations.is_some() => (
                if record.kind.node == ast::StructKind::Union {
                    "union"
                } else {
                    "struct"
                },
                record.identifier.as_ref()?,
            ),
            TypeSpecifier::Enum(Node { node: own, .. }) if !own.enumerators.is_empty() => {
                ("enum", own.identifier.as_ref()?)
            }
            _ => return None,
        };
        Some((
            tag.node.name.as_str(),
            format!("{keyword} {}", reserved::unescaped(&tag.node.name)),
        ))
    })
}

impl<'a> Lowerer<'a> {
    /// Whether the code at hand is the user's, and is being lowered for an audit.
    fn is_audited(&self) -> bool {
        self.probes.is_some() && !self.is_in_library() && self.function.fixed_place.is_none()
    }

    /// Whether it also runs. The compiler may use its own code for a function that is named like one of the C library.
    fn is_probed(&self) -> bool {
        let runs = !self.code.body.is_unevaluated && !self.code.body.is_aside;
        self.is_audited() && runs && !is_in_c_library(self.function.name)
    }

    fn edit(&mut self, around: lang_c::span::Span, before: String, after: String) {
        let tokens = self.unit().tokens_of(around);
        if let Some(probes) = &mut self.probes {
            probes.edits[self.scopes.unit].push(Edit {
                tokens,
                before,
                after,
            });
        }
    }

    /// Has the compiler check the value of a constant expression.
    pub(super) fn stated(&mut self, expression: &Ast, value: Value) -> Value {
        let Some(number) = value.expr.as_number().filter(|_| self.is_audited()) else {
            return value;
        };
        let tokens = self.unit().tokens_of(expression.span);
        let key = (self.scopes.unit, tokens.start, tokens.end);
        let Some(probes) = self
            .probes
            .as_mut()
            .filter(|probes| !probes.stated.contains(&key))
        else {
            return value;
        };

        probes.stated.insert(key);
        probes.facts.push(Fact {
            span: self.code.here,
            what: "this constant".into(),
        });
        let fact = probes.facts.len() - 1;

        let ty = if value.ty == Type::INT {
            "int"
        } else {
            "__typeof__(sizeof 0)"
        };
        let before = format!("(({ty})(0 * __extension__ sizeof(struct {{ char c; _Static_assert((");
        self.edit(
            expression.span,
            before,
            format!(") == {number}, \"{FACT_MARK}{fact}\"); }}) + {number}))"),
        );
        value
    }

    pub(super) fn state_constant(&mut self, name: &str, value: i128) {
        if let Some(probes) = &mut self.probes {
            probes.new_constants.push((name.into(), value));
        }
    }

    /// After a declaration that stands by itself has been lowered.
    pub(super) fn probe_declaration(&mut self, declaration: &'a Node<ast::Declaration>) {
        let Some(constants) = self
            .probes
            .as_mut()
            .map(|probes| std::mem::take(&mut probes.new_constants))
        else {
            return;
        };
        let span = self.unit().span(declaration.span);
        let last_token = self.unit().tokens_of(declaration.span).end - 1;

        // What a system header declares is checked where the user's declarations build on it.
        let is_users = span.start < span.end;
        if !self.is_audited()
            || self.code.body.is_unevaluated
            || !is_users
            || self.unit().spelling(last_token) != b";"
        {
            return;
        }

        self.code.here = span;
        let mut text = String::new();
        for (name, value) in constants {
            self.state_enumerator(&name, value, &mut text);
        }
        if let Some((tag, spelling)) = defined_tag(&declaration.node.specifiers)
            && let Some(ty) = self.scopes.tag(tag)
        {
            self.state_type(
                &spelling,
                &format!("`{spelling}`"),
                &ty.unqualified(),
                &mut text,
            );
        }
        for item in &declaration.node.declarators {
            self.probe_declared(&item.node, &mut text);
        }
        self.edit(declaration.span, String::new(), text);
    }

    /// The writer of facts about the declaration at hand.
    fn facts<'s>(&'s mut self, text: &'s mut String) -> Option<FactWriter<'s>> {
        Some(FactWriter {
            probes: self.probes.as_mut()?,
            types: &self.code.types,
            span: self.code.here,
            text,
        })
    }

    /// States the layout of the type that is spelt so in C. `owner` names it for people.
    fn state_type(&mut self, spelling: &str, owner: &str, ty: &Qualified, text: &mut String) {
        if let Some(mut facts) = self.facts(text) {
            facts.state_type(spelling, owner, ty, 0);
        }
    }

    fn state_enumerator(&mut self, name: &str, value: i128, text: &mut String) {
        // It may have been declared in a scope that has ended.
        if matches!(self.scopes.symbol(name), Some(Symbol::Constant(_, own)) if own == value) {
            let name = reserved::unescaped(name);
            let condition = format!("(unsigned long long){name} == {}ULL", value as u64);
            if let Some(mut facts) = self.facts(text) {
                facts.state(&condition, format!("the value of `{name}`"));
            }
        }
    }

    fn probe_declared(&mut self, item: &'a ast::InitDeclarator, text: &mut String) {
        let Some(name) = declared_name(&item.declarator.node) else {
            return;
        };
        let spelling = reserved::unescaped(name);
        let (ty, place) = match self.scopes.symbol(name) {
            _ if spelling.starts_with(reserved::PREFIX) => return,
            Some(Symbol::Typedef(ty) | Symbol::Global(_, ty)) => (ty, None),
            Some(Symbol::Local(place)) => (place.qualified(), Some(place)),
            _ => return,
        };
        self.state_type(
            &format!("__typeof__({spelling})"),
            &format!("`{spelling}`"),
            &ty,
            text,
        );

        let is_scalar = self.code.types.machine(&ty.ty).is_some();
        if let Some(place) =
            place.filter(|_| is_scalar && item.initializer.is_some() && self.is_probed())
        {
            let was_aside = std::mem::replace(&mut self.code.body.is_aside, true);
            let value = self.code.read(place);
            self.code.body.is_aside = was_aside;
            if let Some((before, after)) = value.ok().and_then(|value| self.probe_value(value)) {
                *text += &format!("{before}{spelling}{after};\n");
            }
        }
    }

    /// Adds a probe with this value, and returns its number.
    fn probe(&mut self, value: Expr) -> usize {
        let var = self.code.temporary(value.ty());
        let Some(probes) = &mut self.probes else {
            return 0;
        };
        probes.all.push(Probe {
            span: self.code.here,
            var,
            is_in_copy: true,
        });

        let number = probes.all.len() - 1;
        self.pass_probe(number, var, value);
        number
    }

    fn pass_probe(&mut self, number: usize, var: VarId, value: Expr) {
        self.code.emit(Stmt::Assign(var, value));
        self.code.compute(Ty::BOOL, |answer| {
            Stmt::Input(answer, SiteId(!(number as u32)))
        });
    }

    /// Adds a probe if the value is a number or a pointer, and returns the text that goes around it in the copy.
    fn probe_value(&mut self, value: Value) -> Option<(String, &'static str)> {
        let (function, operator, seen) = match value.ty {
            Type::Pointer(_) => ("integer", "!!", value.expr.nonzero().convert(Ty::U64)),
            Type::Scalar(ty, _) if ty.is_float() => ("float", "", value.expr.convert(Ty::F64)),
            Type::Scalar(..) => ("integer", "", value.expr.convert(Ty::U64)),
            _ => return None,
        };
        Some((
            format!("__backwit_{function}({}, {operator}(", self.probe(seen)),
            "))",
        ))
    }

    /// [`Lowerer::effects`] for an expression statement.
    pub(super) fn probed_effects(&mut self, expression: &'a Ast) -> Lowered<()> {
        if !self.is_probed() || !is_change(&expression.node) {
            return self.effects(expression);
        }

        let value = self.value(expression)?;
        if let Some((before, after)) = self.probe_value(value) {
            self.edit(expression.span, before, after.into());
        }
        Ok(())
    }

    /// [`Lowerer::marked_branch`] for the condition of a statement.
    pub(super) fn probed_branch(
        &mut self,
        condition: &'a Ast,
        yes: BlockId,
        no: BlockId,
    ) -> Lowered<()> {
        if !self.is_probed() {
            return self.marked_branch(condition, yes, no);
        }

        let span = self.code.here;
        let start = self.code.body.current;
        let ways = [self.code.block(), self.code.block()];
        self.branch(condition, ways[0], ways[1])?;
        self.code.here = span;

        let var = self.code.temporary(Ty::BOOL);
        let Some(probes) = &mut self.probes else {
            return Ok(());
        };
        let number = probes.all.len();

        // The compiler drops what a constant condition rules out, which may be a call that it cannot compile.
        let is_constant = matches!(
            self.code.body.blocks[start].exit,
            Exit::Branch(Expr::Const(..), ..)
        );
        probes.all.push(Probe {
            span,
            var,
            is_in_copy: !is_constant,
        });
        if !is_constant {
            self.edit(
                condition.span,
                format!("__backwit_branch({number}, !!("),
                "))".into(),
            );
        }

        for (way, truth, target) in [(ways[0], Expr::TRUE, yes), (ways[1], Expr::FALSE, no)] {
            self.code.body.current = way;
            self.pass_probe(number, var, truth);
            self.code.leave(Exit::Goto(target));
        }
        Ok(())
    }

    /// After a call by name has been lowered: if it is itself an error, the copy says so.
    pub(super) fn probe_error(&mut self, name: &str, call: &'a Ast, first_error: usize) {
        let [error] = &self.code.program.errors[first_error..] else {
            return;
        };

        // An `assert` that is a function fails only for some arguments, and reports that itself.
        let is_certain =
            matches!(error.kind, ErrorKind::Call | ErrorKind::Assertion) && name != "assert";
        let is_wanted = is_certain && self.is_probed();
        let Some(probes) = self.probes.as_mut().filter(|_| is_wanted) else {
            return;
        };

        probes.errors.push(error.clone());
        let before = format!("(__backwit_error({}), ", probes.errors.len() - 1);
        self.edit(call.span, before, ")".into());
    }

    /// The error function says that it has been called, wherever the call came from.
    pub(super) fn probe_definition(&mut self, function: &'a Node<ast::FunctionDefinition>) {
        let is_error = declared_name(&function.node.declarator.node)
            .is_some_and(|name| self.is_error_function(name));
        if is_error && self.is_audited() {
            self.edit(
                function.node.statement.span,
                "{ __backwit_error(-1); ".into(),
                "}".into(),
            );
        }
    }
}
