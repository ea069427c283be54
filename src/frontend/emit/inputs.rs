//! Input sites: calls of `__VERIFIER_nondet_*`, and the parameters of an entry function.

use super::Emitter;
use crate::frontend::types::Type;
use crate::ir::machine::Ty;
use crate::ir::{Expr, Site, SiteId, SiteKind, Span, Stmt};
use rustc_hash::FxHashMap;

pub(crate) const INPUT_PREFIX: &str = "__VERIFIER_nondet_";
/// The input function of `--malloc-may-fail`.
pub(crate) const ALLOCATION_FAILS: &str = "backwit_allocation_fails";
const UNNAMED: &str = "input";

impl Emitter<'_> {
    /// The type of the values of an input function: the one that its name promises, unless it is declared narrower.
    /// `None` for other functions, and for those that return pointers, which are not ours to choose.
    pub fn input_type(&self, function: &str, declared: &Type) -> Option<Ty> {
        let long = self.types.pointer.bits();
        let promised = match function.strip_prefix(INPUT_PREFIX)? {
            "memory" => return None,
            "bool" | "_Bool" => Some(Ty::BOOL),
            "char" => Some(Ty::int(8, self.types.target.char_is_signed)),
            "schar" => Some(Ty::int(8, true)),
            "uchar" | "u8" => Some(Ty::U8),
            "short" => Some(Ty::int(16, true)),
            "ushort" | "u16" => Some(Ty::int(16, false)),
            "int" => Some(Ty::I32),
            "uint" | "unsigned" | "u32" => Some(Ty::U32),
            "long" => Some(Ty::int(long, true)),
            "ulong" | "size_t" => Some(Ty::int(long, false)),
            _ => None,
        };

        let Type::Scalar(declared, _) = *declared else {
            return None;
        };
        Some(
            promised
                .filter(|ty| ty.bits() < declared.bits() && !declared.is_float())
                .unwrap_or(declared),
        )
    }

    pub fn input(
        &mut self,
        function: &str,
        ty: Ty,
        result_used: bool,
        among_arguments: Option<Span>,
    ) -> Expr {
        let site = Site {
            function: function.into(),
            ty,
            span: self.here,
            name: UNNAMED.into(),
            stored_as: None,
            result_used,
            among_arguments,
            kind: SiteKind::Call,
        };
        let site = SiteId::push(&mut self.program.sites, site);
        self.compute(ty, |var| Stmt::Input(var, site))
    }

    /// The input for a parameter of the entry function, and the C text with which a harness reads it.
    pub fn parameter_input(&mut self, name: &str, ty: Ty) -> (Expr, String) {
        let function = format!("backwit_argument_{name}");
        let value = self.hidden_input(&function, name, ty, SiteKind::Parameter);
        (value, format!("{function}()"))
    }

    /// An input that is not a call in the source. A copy of the program or a harness reads it by
    /// calling `function`.
    pub(super) fn hidden_input(
        &mut self,
        function: &str,
        name: &str,
        ty: Ty,
        kind: SiteKind,
    ) -> Expr {
        let value = self.input(function, ty, true, None);
        if let Some(site) = self.program.sites.last_mut() {
            site.name = name.into();
            site.kind = kind;
        }

        let functions = &mut self.program.linkage.input_functions;
        if functions.iter().all(|(known, _)| **known != *function) {
            functions.push((function.into(), ty));
        }
        value
    }

    /// Whether the allocation at hand fails.
    pub fn allocation_fails(&mut self) -> Expr {
        self.hidden_input(
            ALLOCATION_FAILS,
            "allocation_fails",
            Ty::BOOL,
            SiteKind::Allocation,
        )
    }

    /// Adds lines, and if need be numbers, until every site has a name of its own.
    pub fn make_site_names_unique(&mut self) {
        let mut uses: FxHashMap<String, usize> = FxHashMap::from_iter([(UNNAMED.into(), 1)]);
        for site in &self.program.sites {
            *uses.entry(site.name.clone()).or_default() += 1;
        }

        for site in &mut self.program.sites {
            if uses[&site.name] == 1 {
                continue;
            }
            let with_line = format!("{}_line{}", site.name, self.program.sources.line(site.span));
            let count = uses.entry(with_line.clone()).or_default();
            *count += 1;
            site.name = if *count == 1 {
                with_line
            } else {
                format!("{with_line}_{count}")
            };
        }
    }
}
