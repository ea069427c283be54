//! Input sites: calls of `__VERIFIER_nondet_*`, and the parameters of an entry function.

use super::Lowerer;
use super::expressions::Ast;
use super::places::{Location, Place};
use super::types::Type;
use super::unit::identifier;
use crate::ir::{Expr, Site, SiteId, Stmt};
use crate::machine::Ty;
use lang_c::ast::Expression;
use rustc_hash::FxHashMap;

pub(super) const INPUT_PREFIX: &str = "__VERIFIER_nondet_";
const UNNAMED: &str = "input";

impl<'a> Lowerer<'a> {
    /// The type of the values of an input function: the one that its name promises, unless it is declared narrower.
    /// `None` for other functions, and for those that return pointers, which are not ours to choose.
    pub(super) fn input_type(&self, function: &str, declared: &Type) -> Option<Ty> {
        let long = self.types.pointer.bits();
        let promised = match function.strip_prefix(INPUT_PREFIX)? {
            "bool" | "_Bool" => Some(Ty::BOOL),
            "char" | "schar" => Some(Ty::int(8, true)),
            "uchar" | "u8" => Some(Ty::U8),
            "short" => Some(Ty::int(16, true)),
            "ushort" | "u16" => Some(Ty::int(16, false)),
            "int" => Some(Ty::I32),
            "uint" | "unsigned" | "u32" => Some(Ty::U32),
            "long" => Some(Ty::int(long, true)),
            "ulong" | "size_t" => Some(Ty::int(long, false)),
            _ => None,
        };
        let Type::Scalar(declared, _) = *declared else { return None };
        Some(promised.filter(|ty| ty.bits() < declared.bits() && !declared.is_float()).unwrap_or(declared))
    }

    pub(super) fn input(&mut self, function: &str, ty: Ty, result_used: bool) -> Expr {
        let site = Site {
            function: function.into(),
            ty,
            span: self.here,
            name: UNNAMED.into(),
            stored_as: None,
            result_used,
            among_arguments: self.body.among_arguments,
            is_parameter: false,
        };
        let site = SiteId::push(&mut self.program.sites, site);
        self.compute(ty, |var| Stmt::Input(var, site))
    }

    /// The input for a parameter of the entry function, and the C text with which a harness reads it.
    pub(super) fn parameter_input(&mut self, name: &str, ty: Ty) -> (Expr, String) {
        let function = format!("backwit_argument_{name}");
        let value = self.input(&function, ty, true);
        if let Some(site) = self.program.sites.last_mut() {
            (site.name, site.is_parameter) = (name.into(), true);
        }
        self.program.linkage.input_functions.push((function.as_str().into(), ty));
        (value, format!("{function}()"))
    }

    /// If `value` is just an input call, one of the sites from `first_site` on, records where its result goes.
    pub(super) fn name_input(&mut self, first_site: usize, mut value: &'a Ast, name: Option<&str>, target: &Place) {
        let is_direct = matches!(value.node, Expression::Call(_)) && !matches!(target.location, Location::Bits(..));
        while let Expression::Cast(cast) = &value.node {
            value = &cast.node.expression;
        }
        let Expression::Call(call) = &value.node else { return };
        let span = self.units[self.unit].span(value.span);
        let is_this_call =
            |site: &&mut Site| site.span == span && identifier(&call.node.callee.node) == Some(&site.function);
        if let Some(site) = self.program.sites[first_site..].iter_mut().find(is_this_call) {
            site.name = name.unwrap_or(UNNAMED).into();
            site.stored_as = self.types.machine(&target.ty).filter(|_| is_direct);
        }
    }

    /// Adds lines, and if need be numbers, until every site has a name of its own.
    pub(super) fn make_site_names_unique(&mut self) {
        let mut uses: FxHashMap<String, usize> = FxHashMap::default();
        uses.insert(UNNAMED.into(), 1);
        self.program.sites.iter().for_each(|site| *uses.entry(site.name.clone()).or_default() += 1);
        for site in &mut self.program.sites {
            if uses[&site.name] > 1 {
                let with_line = format!("{}_line{}", site.name, self.program.sources.line(site.span));
                let count = uses.entry(with_line.clone()).or_default();
                *count += 1;
                site.name = if *count == 1 { with_line } else { format!("{with_line}_{count}") };
            }
        }
    }
}
