//! Where the user's loops stand in the source, those that are made with `goto` too.

use crate::frontend::lower::Lowerer;
use crate::frontend::parse::syntax::Ast;
use crate::ir::{BlockId, LoopSite, Span};
use lang_c::ast::{BlockItem, Constant, Expression, Label, LabeledStatement, Statement};
use lang_c::span::{self, Node};

/// `None` if it has a label, or there is none.
fn first_statement(statement: &Node<Statement>) -> Option<span::Span> {
    match &statement.node {
        Statement::Labeled(_) => None,
        Statement::Compound(items) => match items.first()? {
            Node {
                node: BlockItem::Statement(first),
                ..
            } => first_statement(first),
            declaration => Some(declaration.span),
        },
        _ => Some(statement.span),
    }
}

fn is_zero(condition: &Ast) -> bool {
    matches!(&condition.node, Expression::Constant(constant)
        if matches!(&constant.node, Constant::Integer(integer) if &*integer.number == "0"))
}

impl<'a> Lowerer<'a> {
    /// The first word of the statement at hand.
    pub(super) fn keyword(&self) -> Span {
        let whole = self.code.body.statement;
        let text = &self.code.program.sources.file(whole).text;
        let rest = text.get(whole.start as usize..).unwrap_or_default();
        let letters = rest
            .iter()
            .take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_');
        Span {
            end: whole.start + letters.count().max(1) as u32,
            ..whole
        }
    }

    fn loop_site(&self, body: &Node<Statement>, is_tested_first: bool) -> LoopSite {
        LoopSite {
            is_tested_first,
            inside: self.unit().span(body.span),
            first_statement: first_statement(body).map(|first| self.unit().span(first)),
        }
    }

    fn add_loop(&mut self, head: BlockId, keyword: Span, site: LoopSite) {
        self.code.body.blocks[head].loop_keyword = Some(keyword);
        self.code.program.linkage.loops.insert(keyword, site);
    }

    /// At the head of the loop statement at hand. `do … while (0)` is no loop.
    pub(super) fn note_loop(
        &mut self,
        head: BlockId,
        body: &Node<Statement>,
        test_after: Option<&Ast>,
    ) {
        if self.function.fixed_place.is_none() && !test_after.is_some_and(is_zero) {
            let keyword = self.keyword();
            self.add_loop(head, keyword, self.loop_site(body, test_after.is_none()));
        }
    }

    pub(super) fn note_label(&mut self, labeled: &'a LabeledStatement) {
        if let Label::Identifier(name) = &labeled.label.node
            && self.function.fixed_place.is_none()
            && !self.code.body.is_unevaluated
        {
            let passed = (self.keyword(), self.loop_site(&labeled.statement, false));
            self.function.passed_labels.insert(&name.node.name, passed);
        }
    }

    /// A jump back to a label makes a loop.
    pub(super) fn note_jump(&mut self, label: &str, target: BlockId) {
        if let Some(&(keyword, site)) = self.function.passed_labels.get(label) {
            self.add_loop(target, keyword, site);
        }
    }
}
