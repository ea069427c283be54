//! What the program leaves for a harness to define.

use super::Lowerer;
use super::globals;
use super::types::Type;
use super::unit::Survey;
use crate::ir::Definition;

impl Lowerer<'_> {
    fn definition_of(&self, name: &str) -> Definition {
        let defined = |global: &&globals::Global| global.name == name && global.definition.is_some();
        match self.globals.iter().find(defined) {
            Some(global) if global.is_static => Definition::Static,
            Some(_) => Definition::External,
            None => Definition::Missing,
        }
    }

    /// Dead code has to link too, so this goes by every name that `survey` found, not by what was lowered.
    pub(super) fn record_linkage(&mut self, survey: &Survey, entry: usize) {
        let mut names: Vec<&str> = survey.used.iter().copied().collect();
        names.sort_unstable();
        let is_internal = |name: &str| self.globals.iter().any(|global| global.is_static && global.name == name);
        for name in names.into_iter().filter(|name| !name.starts_with("__builtin_") && !name.starts_with("__backwit_"))
        {
            let global = self.external.get(name).map(|&index| &self.globals[index]);
            let result = match global.map(|global| (&global.ty, &global.definition)) {
                Some((_, Some(globals::Definition::Function(_) | globals::Definition::Variable(_)))) => continue,
                Some((Type::Function(signature), _)) => &signature.result,
                _ if survey.called.contains(name) && !is_internal(name) => &Type::INT,
                Some((ty, None)) => {
                    self.program.linkage.undefined_variables.push((name.into(), self.types.size(ty).unwrap_or(1)));
                    continue;
                }
                _ => continue,
            };
            match self.input_type(name, result) {
                Some(ty) => self.program.linkage.input_functions.push((name.into(), ty)),
                None => self.program.linkage.undefined_functions.push(name.into()),
            }
        }
        let error_function = self.task.property.error_function.as_deref();
        self.program.linkage.error_function =
            error_function.map_or(Definition::Missing, |name| self.definition_of(name));
        self.program.linkage.main = self.definition_of("main");
        self.program.linkage.entry = self.definition_of(&self.task.entry);
        self.program.linkage.entry_file = self.globals[entry].unit;
    }
}
