//! Input sites: calls of `__VERIFIER_nondet_*`, and what an entry function is given.

use super::Emitter;
use crate::frontend::types::Type;
use crate::ir::machine::Ty;
use crate::ir::{Expr, ObjectKind, Site, SiteId, SiteKind, Span, Stmt};
use rustc_hash::FxHashMap;

pub(crate) const INPUT_PREFIX: &str = "__VERIFIER_nondet_";
/// The input function of `--malloc-may-fail`.
pub(crate) const ALLOCATION_FAILS: &str = "backwit_allocation_fails";
const UNNAMED: &str = "input";
/// No `FILE` is larger.
const STREAM_BYTES: u64 = 216;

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
            named_as: None,
            result_used,
            among_arguments,
            kind: SiteKind::Call,
        };
        let site = SiteId::push(&mut self.program.sites, site);
        self.compute(ty, |var| Stmt::Input(var, site))
    }

    /// A site for a part of what the run is given. `path` names that part in C.
    pub fn given_site(&mut self, path: String, ty: Ty, kind: SiteKind) -> SiteId {
        let words =
            path.split(|character: char| !character.is_ascii_alphanumeric() && character != '_');
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        let mut function = format!("backwit_argument_{}", words.join("_"));
        if kind != SiteKind::Parameter {
            function += &format!("_{}", self.program.sites.len());
        }

        self.program
            .linkage
            .input_functions
            .push((function.as_str().into(), ty));
        let site = Site {
            function: function.into(),
            ty,
            span: self.here,
            name: path,
            stored_as: None,
            named_as: None,
            result_used: true,
            among_arguments: None,
            kind,
        };
        SiteId::push(&mut self.program.sites, site)
    }

    /// The address of the stream that `stdin` points to at the start.
    pub fn standard_input(&mut self) -> Expr {
        if let Some(stream) = &self.standard_input {
            return stream.clone();
        }
        let stream = self.static_object("stdin", STREAM_BYTES, ObjectKind::External, Vec::new());
        self.standard_input.insert(stream).clone()
    }

    pub fn has_standard_input(&self) -> bool {
        self.standard_input.is_some()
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
            if uses[&site.name] == 1 || site.kind == SiteKind::Content {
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
