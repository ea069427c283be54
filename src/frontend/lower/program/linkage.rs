//! What the program leaves for a harness to define.

use crate::frontend::libc::symbols::{is_built_in, is_in_c_library, is_made_by_the_linker};
use crate::frontend::lower::Lowerer;
use crate::frontend::lower::names::linker::Global;
use crate::frontend::parse::reserved;
use crate::frontend::types::Type;
use crate::ir::machine::Ty;
use crate::ir::{Definition, UndefinedFunction};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

enum Need {
    Function { result: Type, returns: bool },
    Variable { size: u64 },
}

impl Lowerer<'_> {
    fn definition_of(&self, name: &str) -> Definition {
        let is_users = |global: &Global| Some(global.unit) != self.library_unit;
        let defines = |global: &&Global| {
            global.name == name && global.definition.is_some() && is_users(global)
        };
        match self.linker.globals.iter().find(defines) {
            Some(global) if global.is_static => Definition::Static,
            Some(_) => Definition::External,
            None => Definition::Missing,
        }
    }

    /// By symbol. Dead code has to link too, so this goes by every name that is mentioned, not by what was lowered.
    fn needs(&self) -> BTreeMap<String, Need> {
        let mut needs = BTreeMap::new();
        let mut declared = FxHashSet::default();
        for (index, global) in self.linker.globals.iter().enumerate() {
            if !self.survey.used.contains(global.name) || Some(global.unit) == self.library_unit {
                continue;
            }
            declared.insert(global.name);

            let resolved = self.linker.resolve(index);
            if resolved.definition.is_some() || self.is_absent(&resolved) {
                continue;
            }
            needs.entry(resolved.symbol).or_insert(match &global.ty.ty {
                Type::Function(signature) => Need::Function {
                    result: signature.result.clone(),
                    returns: !global.attributes.no_return,
                },
                ty => Need::Variable {
                    size: self.code.types.size(ty).unwrap_or(1),
                },
            });
        }

        for name in self.survey.called.difference(&declared) {
            if !is_built_in(name) && !name.starts_with(reserved::PREFIX) {
                needs
                    .entry(reserved::unescaped(name))
                    .or_insert(Need::Function {
                        result: Type::INT,
                        returns: true,
                    });
            }
        }
        if needs.contains_key("__VERIFIER_nondet_memory")
            && self.definition_of("__VERIFIER_nondet_uchar") == Definition::Missing
        {
            let byte = Need::Function {
                result: Type::plain(Ty::U8),
                returns: true,
            };
            needs
                .entry("__VERIFIER_nondet_uchar".into())
                .or_insert(byte);
        }
        needs
    }

    pub fn record_linkage(&mut self, entry: usize) {
        let mut linkage = std::mem::take(&mut self.code.program.linkage);
        let hidden_inputs = std::mem::take(&mut linkage.input_functions);
        linkage.has_common_symbols = self.linker.has_common_symbols;
        linkage.calls_built_ins = self.survey.called.iter().any(|name| is_built_in(name));

        for (name, need) in self.needs() {
            match need {
                Need::Function { result, .. }
                    if let Some(ty) = self.code.input_type(&name, &result) =>
                {
                    linkage.input_functions.push((name.into(), ty));
                }
                Need::Variable { .. } if is_in_c_library(&name) => {}
                _ if is_in_c_library(&name) && !self.is_error_function(&name) => {
                    linkage.library_functions.push(name)
                }
                Need::Function { returns, .. } => {
                    let returns = returns
                        && !crate::frontend::lower::calls::library_calls::ends_the_run(&name);
                    linkage
                        .undefined_functions
                        .push(UndefinedFunction { name, returns });
                }
                Need::Variable { .. } if is_made_by_the_linker(&name) => {}
                Need::Variable { size } => linkage.undefined_variables.push((name, size)),
            }
        }
        linkage.input_functions.extend(hidden_inputs);

        for global in &self.linker.globals {
            let is_users = Some(global.unit) != self.library_unit && global.definition.is_some();
            if is_users && !global.is_inline_only && is_in_c_library(global.name) {
                linkage.replaced_functions.push(global.name.into());
            }
        }

        let error_function = self.task.property.error_function.as_deref();
        linkage.error_function =
            error_function.map_or(Definition::Missing, |name| self.definition_of(name));
        linkage.main = self.definition_of("main");
        linkage.entry = self.definition_of(&self.task.entry);
        linkage.entry_file = self.linker.globals[entry].unit;
        self.code.program.linkage = linkage;
    }
}
