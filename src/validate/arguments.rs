//! The arguments, standard input and environment that a witness states in its first assumption.

use super::assumption::{self, Relation};
use super::document::Document;
use crate::ir::given::GivenInputs;
use crate::ir::machine::{BinOp, Bits, Ty};
use crate::ir::{
    Expr, Object, ObjectId, ObjectKind, Program, SiteId, Span, Step, Stmt, Var, VarId,
};
use rustc_hash::FxHashMap;

/// The values of each site, in order. It is empty if the witness leaves them open.
#[derive(Clone, Default)]
pub(super) struct GivenValues(pub FxHashMap<SiteId, Vec<Bits>>);

impl GivenValues {
    /// Takes that assumption out of the document, if it states all of them and nothing else.
    pub fn take(document: &mut Document, program: &Program) -> GivenValues {
        let [edge] = &document.nodes[document.entry].edges[..] else {
            return GivenValues::default();
        };
        let text = edge.assumption.as_deref().unwrap_or_default();
        let mut facts: FxHashMap<_, _> = assumption::conjuncts(text).collect();

        let mut value_of = |site: SiteId, name: &str| {
            let comparison = facts.remove(assumption::bare(name))??;
            let value = comparison.bound(&program.sites[site])?;
            (comparison.relation == Relation::Equal).then_some(value)
        };
        let given = GivenInputs::from(program, &mut value_of);
        let Some(given) = given.filter(|given| facts.is_empty() && !given.facts.is_empty()) else {
            return GivenValues::default();
        };

        let mut stated = GivenValues::default();
        for fact in given.facts {
            stated
                .0
                .entry(fact.read.site)
                .or_default()
                .push(fact.read.value);
        }
        document.entry = edge.to;
        stated
    }

    /// Has each of those sites take its values from a table.
    pub fn build_into(&self, program: &mut Program) {
        let mut reading = FxHashMap::default();
        for (&site, values) in &self.0 {
            if values.iter().any(|value| *value != values[0]) {
                reading.insert(site, Table::new(program, site, values));
            }
        }

        for function in &mut program.functions {
            for block in &mut function.blocks {
                let mut steps = Vec::new();
                for Step { stmt, span } in std::mem::take(&mut block.steps) {
                    let replacement = match stmt {
                        Stmt::Input(var, site) if let Some(table) = reading.get(&site) => {
                            table.read(var)
                        }
                        Stmt::Input(var, site) if let Some(values) = self.0.get(&site) => {
                            vec![Stmt::Assign(
                                var,
                                Expr::Const(program.sites[site].ty, values[0]),
                            )]
                        }
                        other => vec![other],
                    };
                    steps.extend(replacement.into_iter().map(|stmt| Step { stmt, span }));
                }
                block.steps = steps;
            }
        }
    }
}

struct Table {
    address: Expr,
    element_size: u64,
    /// A global that counts the reads.
    position: VarId,
}

impl Table {
    fn new(program: &mut Program, site: SiteId, values: &[Bits]) -> Table {
        let ty = program.sites[site].ty;
        let element_size = ty.bytes();
        let element =
            |(index, &value): (u64, &Bits)| (index * element_size, Expr::Const(ty, value));
        let object = Object {
            name: "witness".into(),
            size: element_size * values.len() as u64,
            alignment: 1,
            kind: ObjectKind::ReadOnly,
            init: (0..).zip(values).map(element).collect(),
        };
        let object = ObjectId::push(&mut program.objects, object);

        let position = VarId::push(&mut program.vars, Var::temporary(Ty::I32, None));
        let start = Step {
            stmt: Stmt::Assign(position, Expr::number(Ty::I32, 0)),
            span: Span::default(),
        };
        program.functions[Program::START].blocks[0]
            .steps
            .insert(0, start);
        Table {
            address: Expr::Address(program.pointer, object),
            element_size,
            position,
        }
    }

    fn read(&self, result: VarId) -> Vec<Stmt> {
        let position = Expr::Var(Ty::I32, self.position);
        let element = self
            .address
            .clone()
            .offset(position.clone(), self.element_size as i64);
        vec![
            Stmt::Load(result, element),
            Stmt::Assign(self.position, position.with(BinOp::Add, 1)),
        ]
    }
}
