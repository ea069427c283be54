//! The program lowered once more, with a mark wherever a witness can point: statements, branches and calls.
//!
//! A mark is an input from a site that is not in the program's table, so a driver of the interpreter learns of it with no
//! help from the interpreter. Marks change nothing else: input sites and errors keep their numbers.

use super::Lowerer;
use crate::frontend::emit::{INPUT_PREFIX, Lowered};
use crate::frontend::parse::Unit;
use crate::frontend::parse::syntax::{
    Ast, Logical, has_effects, has_part, identifier, logical, operand_of, sides,
};
use crate::ir::machine::Ty;
use crate::ir::{BlockId, Exit, Expr, Program, SiteId, Span, Stmt};
use lang_c::ast::{self, BinaryOperator, BlockItem, Expression, Statement, UnaryOperator};
use lang_c::span::Node;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Debug)]
pub(crate) struct Mark {
    /// The statement, the keyword or `?` of the branch, the operand or the call.
    pub span: Span,
    pub event: Event,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Event {
    /// A statement or a declaration is about to run.
    Statement {
        /// It stands directly in a block, so that another could be put before it.
        is_item: bool,
        /// It is an expression without calls.
        is_simple: bool,
        /// The input that the item before it did nothing but store in a variable.
        follows: Option<SiteId>,
    },
    Branch {
        truth: bool,
        condition: Span,
        form: Form,
    },
    /// An operand of `&&` or `||`. Its truth includes the negations around it.
    Operand {
        truth: bool,
    },
    /// A `switch` goes to the case with these values, or else to its default.
    Case(Option<(i128, i128)>),
    Call {
        function: String,
        /// It has a body, and compilers differ in whether it runs before or after its neighbours.
        is_unordered: bool,
    },
    /// The assumption with this number is evaluated if the driver answers 1.
    Question(usize),
    Answer(usize, bool),
    /// The next index of a [`Destination`] has just been compared with 0.
    Index,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    If,
    /// A `while` or a `for`, with the whole statement.
    Loop(Span),
    /// One of which tools make several jumps, or a jump whose place or sense they do not agree on: a `do`, a `?:`, a
    /// macro's, a condition with effects and `&&` or `||`, or a `while` with effects, which ESBMC takes the wrong way.
    Irregular,
}

/// The object in which a statement stores an input.
pub(crate) struct Destination {
    /// Its C text, cut where an index belongs.
    pub pieces: Vec<String>,
    pub is_declared: bool,
    call: Span,
}

#[derive(Default)]
pub(crate) struct Marks {
    pub all: Vec<Mark>,
    pub destinations: FxHashMap<SiteId, Destination>,
}

impl Marks {
    pub fn site(index: usize) -> SiteId {
        SiteId(!(index as u32))
    }

    /// `None` for the site of a real input.
    pub fn at(&self, site: SiteId) -> Option<&Mark> {
        self.all.get(!site.0 as usize)
    }

    pub fn sites(&self) -> impl Iterator<Item = (SiteId, &Mark)> {
        self.all
            .iter()
            .enumerate()
            .map(|(index, mark)| (Marks::site(index), mark))
    }
}

/// `None` unless the text was one expression without effects. Strings would be looked up in the wrong unit.
fn condition_of(unit: &Unit) -> Option<&Ast> {
    let [
        Node {
            node: ast::ExternalDeclaration::Declaration(declaration),
            ..
        },
    ] = &unit.tree.0[..]
    else {
        return None;
    };
    let (_, condition) = initialised(&declaration.node)?;
    (unit.strings().is_empty() && !has_effects(&condition.node)).then_some(condition)
}

/// The name and the value of a declaration of one variable.
fn initialised(declaration: &ast::Declaration) -> Option<(&str, &Ast)> {
    let [Node { node: only, .. }] = &declaration.declarators[..] else {
        return None;
    };
    match (
        &only.declarator.node.kind.node,
        &only.initializer.as_ref()?.node,
    ) {
        (ast::DeclaratorKind::Identifier(name), ast::Initializer::Expression(value)) => {
            Some((&name.node.name, value))
        }
        _ => None,
    }
}

fn assignment(expression: &Ast) -> Option<(&Ast, &Ast)> {
    sides(&expression.node, &BinaryOperator::Assign)
}

fn is_input_call(expression: &Ast) -> bool {
    let Expression::Call(call) = &expression.node else {
        return false;
    };
    identifier(&call.node.callee.node).is_some_and(|name| name.starts_with(INPUT_PREFIX))
}

/// An lvalue that starts from a name, as its text between the indices, and the indices.
fn spell(lvalue: &Ast) -> Option<(Vec<String>, Vec<&Ast>)> {
    let (inner, before, after, index) = match &lvalue.node {
        Expression::Identifier(name) => return Some((vec![name.node.name.clone()], Vec::new())),
        Expression::Member(member) => {
            let operator = if member.node.operator.node == ast::MemberOperator::Direct {
                "."
            } else {
                "->"
            };
            (
                &member.node.expression,
                "",
                format!("{operator}{}", member.node.identifier.node.name),
                None,
            )
        }
        Expression::UnaryOperator(unary)
            if unary.node.operator.node == UnaryOperator::Indirection =>
        {
            (&unary.node.operand, "(*", ")".into(), None)
        }
        Expression::BinaryOperator(binary)
            if binary.node.operator.node == BinaryOperator::Index =>
        {
            (&binary.node.lhs, "", "[".into(), Some(&*binary.node.rhs))
        }
        _ => return None,
    };
    let (mut pieces, mut indices) = spell(inner)?;
    pieces[0].insert_str(0, before);
    *pieces.last_mut()? += &after;
    pieces.extend(index.map(|_| "]".into()));
    indices.extend(index);
    Some((pieces, indices))
}

#[derive(Default)]
pub(crate) struct Marker<'a> {
    marks: Marks,
    /// By statement: each assumption's number, and its expression if that is understood.
    assumptions: FxHashMap<Span, Vec<(usize, Option<&'a Ast>)>>,
    /// Where the marked statements start. All that a macro makes starts at its name, and only the first counts.
    starts: FxHashSet<(u32, u32)>,
}

impl<'a> Marker<'a> {
    /// Each assumption is to be evaluated before the statement with its span. Its unit is `int name = (condition);`.
    pub fn new(assumptions: impl Iterator<Item = (Span, Option<&'a Unit>)>) -> Self {
        let mut marker = Marker::default();
        for (number, (statement, unit)) in assumptions.enumerate() {
            marker
                .assumptions
                .entry(statement)
                .or_default()
                .push((number, unit.and_then(condition_of)));
        }
        marker
    }

    pub fn into_marks(mut self, program: &Program) -> Marks {
        self.marks.destinations.retain(|site, destination| {
            program
                .sites
                .get(site.index())
                .is_some_and(|site| site.span == destination.call && site.stored_as.is_some())
        });
        self.marks
    }
}

impl<'a> Lowerer<'a> {
    /// `None` unless marks are wanted in the code at hand.
    fn marker(&mut self) -> Option<&mut Marker<'a>> {
        let runs = !self.code.body.is_unevaluated && !self.scopes.is_at_file_scope();
        let is_users = !self.code.body.is_aside && self.function.fixed_place.is_none();
        self.marker.as_mut().filter(|_| runs && is_users)
    }

    /// Returns the driver's answer.
    fn mark(&mut self, span: Span, event: Event) -> Expr {
        let Some(Marker { marks, .. }) = self.marker() else {
            return Expr::FALSE;
        };
        let site = Marks::site(marks.all.len());
        marks.all.push(Mark { span, event });
        self.code.compute(Ty::BOOL, |var| Stmt::Input(var, site))
    }

    /// A block that passes a mark on the way to `target`.
    fn by_way_of(&mut self, span: Span, event: Event, target: BlockId) -> BlockId {
        let (resume, block) = (self.code.body.current, self.code.block());
        self.code.body.current = block;
        self.mark(span, event);
        self.code.finish(Exit::Goto(target), resume);
        block
    }

    /// Lowers what is not part of the program: it has no places of its own, and cannot violate the property.
    fn aside<T>(&mut self, lower: impl FnOnce(&mut Self) -> Lowered<T>) -> Option<T> {
        self.function.fixed_place = Some(self.code.here);
        self.code.body.is_aside = true;
        let lowered = self.recover(lower);
        self.code.body.is_aside = false;
        self.function.fixed_place = None;
        lowered
    }

    /// Before `items[index]` is lowered.
    pub(super) fn mark_item(&mut self, items: &'a [Node<BlockItem>], index: usize) {
        if self.marker().is_none() {
            return;
        }
        let follows = index
            .checked_sub(1)
            .and_then(|before| self.input_stored_by(&items[before].node));
        self.locate(items[index].span);
        match &items[index].node {
            BlockItem::Statement(statement) => self.mark_start_of(statement, true, follows),
            BlockItem::Declaration(_) => self.mark_start(Event::Statement {
                is_item: true,
                is_simple: false,
                follows,
            }),
            BlockItem::StaticAssert(_) => {}
        }
    }

    pub(super) fn mark_statement(&mut self, statement: &'a Node<Statement>) {
        if self.marker().is_some() {
            self.mark_start_of(statement, false, None);
        }
    }

    fn mark_start_of(
        &mut self,
        statement: &'a Node<Statement>,
        is_item: bool,
        follows: Option<SiteId>,
    ) {
        let is_simple = match &statement.node {
            // A jump to the label would miss the mark. The statement behind it gets its own.
            Statement::Labeled(_) => return,
            Statement::Expression(Some(expression)) => {
                !has_part(expression, |e| matches!(e, Expression::Call(_)))
            }
            _ => false,
        };
        let does_something = !matches!(
            statement.node,
            Statement::Compound(_) | Statement::Expression(None)
        );
        self.mark_start(Event::Statement {
            is_item: is_item && does_something,
            is_simple,
            follows,
        });
    }

    fn mark_start(&mut self, event: Event) {
        let span = self.code.here;
        let Some(marker) = self.marker() else { return };
        if !marker.starts.insert((span.file, span.start)) {
            return;
        }
        let assumptions = marker.assumptions.remove(&span).unwrap_or_default();
        self.mark(span, event);
        // All are asked for first, so that the answer to one does not bring on another at the same visit.
        let wanted = Vec::from_iter(
            assumptions
                .iter()
                .map(|(number, _)| self.mark(span, Event::Question(*number))),
        );
        for ((number, condition), is_wanted) in assumptions.into_iter().zip(wanted) {
            let (test, onward) = (self.code.block(), self.code.block());
            self.code
                .finish(Exit::Branch(is_wanted, test, onward), test);
            let [yes, no] = [true, false]
                .map(|truth| self.by_way_of(span, Event::Answer(number, truth), onward));
            self.aside(|this| match condition {
                Some(condition) => this.branch(condition, yes, no),
                None => this.fail("the witness's assumption"),
            });
            self.code.body.current = onward;
        }
    }

    /// The input that an item, which has just been lowered, does nothing but store in a variable.
    fn input_stored_by(&mut self, item: &'a BlockItem) -> Option<SiteId> {
        let (name, value) = match item {
            BlockItem::Declaration(declaration) => initialised(&declaration.node)?,
            BlockItem::Statement(Node {
                node: Statement::Expression(Some(expression)),
                ..
            }) => assignment(expression)
                .and_then(|(left, right)| Some((identifier(&left.node)?, right)))?,
            _ => return None,
        };
        let (site, call) = (
            SiteId::at(self.code.program.sites.len().checked_sub(1)?),
            self.unit().span(value.span),
        );
        if !is_input_call(value) || self.code.program.sites[site].span != call {
            return None;
        }
        let declared = Destination {
            pieces: vec![name.into()],
            is_declared: true,
            call,
        };
        self.marker()?
            .marks
            .destinations
            .entry(site)
            .or_insert(declared);
        Some(site)
    }

    /// Before an expression statement is lowered: notes where it stores an input, if that is all that it does.
    pub(super) fn mark_destination(&mut self, expression: &'a Ast) {
        let stores_input =
            |(left, right): &(&Ast, &Ast)| is_input_call(right) && !has_effects(&left.node);
        let Some((left, right)) = self
            .marker()
            .and_then(|_| assignment(expression))
            .filter(stores_input)
        else {
            return;
        };
        let Some((pieces, indices)) = spell(left) else {
            return;
        };
        for index in indices {
            let Some(value) = self.aside(|this| this.integer(index)) else {
                return;
            };
            let is_zero = self
                .code
                .compute(Ty::I64, |var| Stmt::Assign(var, value.convert(Ty::I64)))
                .nonzero()
                .not();
            self.mark_either(is_zero, self.code.here, |_| Event::Index);
        }
        let (site, call) = (
            SiteId::at(self.code.program.sites.len()),
            self.unit().span(right.span),
        );
        if let Some(marker) = self.marker() {
            marker.marks.destinations.insert(
                site,
                Destination {
                    pieces,
                    is_declared: false,
                    call,
                },
            );
        }
    }

    fn mark_either(&mut self, condition: Expr, span: Span, event: impl Fn(bool) -> Event) {
        let onward = self.code.block();
        let [yes, no] = [true, false].map(|truth| self.by_way_of(span, event(truth), onward));
        self.code.finish(Exit::Branch(condition, yes, no), onward);
    }

    /// [`Lowerer::branch`] for the condition of the current statement.
    pub(super) fn marked_branch(
        &mut self,
        test: &'a Ast,
        yes: BlockId,
        no: BlockId,
    ) -> Lowered<()> {
        if self.marker().is_none() {
            return self.branch(test, yes, no);
        }
        let (statement, condition) = (self.code.body.statement, self.code.here);
        let text = self
            .code
            .program
            .sources
            .file(statement)
            .text
            .get(statement.start as usize..)
            .unwrap_or_default();
        let word = &text[..text
            .iter()
            .take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_')
            .count()];
        let keyword = Span {
            end: statement.start + word.len() as u32,
            ..statement
        };
        let is_lazy = has_part(test, |part| {
            logical(part).is_some() || matches!(part, Expression::Conditional(_))
        });
        let form = match word {
            _ if has_effects(&test.node) && (is_lazy || word == b"while") => Form::Irregular,
            b"if" => Form::If,
            b"while" | b"for" => Form::Loop(statement),
            _ => Form::Irregular,
        };
        let [yes, no] = [(true, yes), (false, no)].map(|(truth, target)| {
            self.by_way_of(
                keyword,
                Event::Branch {
                    truth,
                    condition,
                    form,
                },
                target,
            )
        });
        if is_lazy {
            self.branch_by_operands(test, true, yes, no)
        } else {
            self.branch(test, yes, no)
        }
    }

    /// [`Lowerer::branch`] with a mark on each operand. `sign` is false under an odd number of negations.
    pub(super) fn branch_by_operands(
        &mut self,
        test: &'a Ast,
        sign: bool,
        yes: BlockId,
        no: BlockId,
    ) -> Lowered<()> {
        if self.marker().is_none() {
            return self.branch(test, yes, no);
        }
        if let Some(Logical {
            is_and,
            left,
            right,
        }) = logical(&test.node)
        {
            let second = self.code.block();
            let start = self.code.mark();
            self.branch_by_operands(
                left,
                sign,
                if is_and { second } else { yes },
                if is_and { no } else { second },
            )?;
            self.code.complete(start);
            self.code.body.current = second;
            return self.branch_by_operands(right, sign, yes, no);
        }
        if let Some(negated) = operand_of(&test.node, &UnaryOperator::Negate) {
            return self.branch_by_operands(negated, !sign, no, yes);
        }
        let span = self.unit().span(test.span);
        let [yes, no] = [(sign, yes), (!sign, no)]
            .map(|(truth, target)| self.by_way_of(span, Event::Operand { truth }, target));
        self.branch(test, yes, no)
    }

    /// After the left operand of an `&&` or `||` whose value is wanted has been evaluated to `truth`.
    pub(super) fn mark_operand(&mut self, operand: &'a Ast, truth: &Expr) {
        if self.marker().is_some() && logical(&operand.node).is_none() {
            self.mark_either(truth.clone(), self.unit().span(operand.span), |truth| {
                Event::Operand { truth }
            });
        }
    }

    /// After the condition of a `?:` has been evaluated to `truth`.
    pub(super) fn mark_choice(&mut self, test: &'a Ast, truth: &Expr) {
        if self.marker().is_some() {
            let condition = self.unit().span(test.span);
            let rest = self
                .code
                .program
                .sources
                .file(condition)
                .text
                .get(condition.end as usize..)
                .unwrap_or_default();
            let start = condition.end
                + rest
                    .iter()
                    .take_while(|byte| b") \t\r\n".contains(byte))
                    .count() as u32;
            let span = Span {
                start,
                end: start + 1,
                ..condition
            };
            self.mark_either(truth.clone(), span, |truth| Event::Branch {
                truth,
                condition,
                form: Form::Irregular,
            });
        }
    }

    /// Where the current `switch` has to go in order to get to `target`.
    pub(super) fn marked_case(&mut self, values: Option<(i128, i128)>, target: BlockId) -> BlockId {
        if self.marker().is_some() {
            self.by_way_of(self.code.body.statement, Event::Case(values), target)
        } else {
            target
        }
    }

    /// After the arguments of a call have been evaluated.
    pub(super) fn mark_call(&mut self, function: &str) {
        if self.marker().is_some() {
            let is_unordered =
                self.function.among_arguments.is_some() && !function.starts_with(INPUT_PREFIX);
            self.mark(
                self.code.here,
                Event::Call {
                    function: function.into(),
                    is_unordered,
                },
            );
        }
    }
}
