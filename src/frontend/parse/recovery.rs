//! Parses a file with lang-c. What it cannot parse costs only the body of the function, or the declaration, that holds
//! it: that text is blanked, and the lowering is told what was there.

use super::repair::Item;
use super::syntax::declared_name;
use lang_c::ast::{
    DeclarationSpecifier, ExternalDeclaration, StorageClassSpecifier, TranslationUnit,
};
use lang_c::driver::{self, Config};
use rustc_hash::FxHashSet;
use std::ops::Range;

/// Text that was blanked.
pub(crate) struct Loss {
    /// Where it starts in the repaired text, and where lang-c gave up.
    pub start: usize,
    pub error: usize,
    pub is_body: bool,
    /// Every name that it mentions.
    pub mentioned: Vec<String>,
    /// The names that it may declare at file scope.
    pub declared: Vec<String>,
}

/// Fails with the offset of a syntax error.
fn parse(text: String) -> Result<TranslationUnit, usize> {
    driver::parse_preprocessed(&Config::with_gcc(), text)
        .map(|parsed| parsed.unit)
        .map_err(|error| error.offset)
}

/// Parses a part of the text after declarations of the typedefs that come before it.
fn parse_part(
    text: &str,
    part: Range<usize>,
    typedefs: &FxHashSet<String>,
) -> Result<TranslationUnit, usize> {
    let mut source = String::from("typedef int __backwit_first");
    for name in typedefs {
        source += ", ";
        source += name;
    }
    source += "; ";

    let prefix = source.len();
    source += &text[part.clone()];
    parse(source).map_err(|offset| part.start + offset.saturating_sub(prefix))
}

/// Each error is looked for from the last one on, so that the time stays linear in the size of the file.
pub(super) fn parse_around_errors(
    mut text: String,
    items: &[Item],
) -> Result<(TranslationUnit, Vec<Loss>), usize> {
    let mut error = match parse(text.clone()) {
        Ok(tree) => return Ok((tree, Vec::new())),
        Err(offset) => offset,
    };

    let mut losses: Vec<Loss> = Vec::new();
    let mut typedefs = FxHashSet::default();
    let mut parsed_up_to = 0;
    loop {
        let index = items
            .partition_point(|item| item.extent.end <= error)
            .min(items.len().saturating_sub(1));
        let item = items
            .get(index)
            .filter(|item| item.extent.start >= parsed_up_to)
            .ok_or(error)?;
        add_typedefs(
            &parse_part(&text, parsed_up_to..item.extent.start, &typedefs)?,
            &mut typedefs,
        );

        let body = item
            .body
            .filter(|&body| body <= error && losses.last().is_none_or(|last| last.start != body));
        let blanked = body.unwrap_or(item.extent.start)..item.extent.end;
        losses.push(Loss {
            start: blanked.start,
            error,
            is_body: body.is_some(),
            mentioned: text[blanked.clone()]
                .split(' ')
                .filter(|token| is_name(token))
                .map(String::from)
                .collect(),
            declared: if body.is_some() {
                Vec::new()
            } else {
                declarator_names(&text[blanked.clone()], &typedefs)
            },
        });

        let filler = if body.is_some() { "{}" } else { "" };
        text.replace_range(
            blanked.clone(),
            &(filler.to_string() + &" ".repeat(blanked.len() - filler.len())),
        );
        parsed_up_to = if body.is_some() {
            item.extent.start
        } else {
            item.extent.end
        };
        match parse_part(&text, parsed_up_to..text.len(), &typedefs) {
            Ok(_) => return Ok((parse(text)?, losses)),
            Err(offset) => error = offset,
        }
    }
}

fn add_typedefs(tree: &TranslationUnit, typedefs: &mut FxHashSet<String>) {
    let is_typedef = |specifier: &DeclarationSpecifier| matches!(specifier, DeclarationSpecifier::StorageClass(class) if class.node == StorageClassSpecifier::Typedef);
    // The first declaration is that of the earlier typedefs.
    for item in tree.0.iter().skip(1) {
        if let ExternalDeclaration::Declaration(declaration) = &item.node
            && declaration
                .node
                .specifiers
                .iter()
                .any(|specifier| is_typedef(&specifier.node))
        {
            let names = declaration
                .node
                .declarators
                .iter()
                .filter_map(|item| declared_name(&item.node.declarator.node));
            typedefs.extend(names.map(String::from));
        }
    }
}

fn is_name(token: &str) -> bool {
    let is_in_name = |character: char| character.is_ascii_alphanumeric() || character == '_';
    token.chars().all(is_in_name) && token.starts_with(|first: char| !first.is_ascii_digit())
}

/// The names in a declaration that are neither tags nor types, and stand neither in braces, parameters nor initialisers.
fn declarator_names(declaration: &str, typedefs: &FxHashSet<String>) -> Vec<String> {
    let mut names = Vec::new();
    // For each open bracket, whether it may hold the declared name.
    let mut open: Vec<bool> = Vec::new();
    let mut is_in_initialiser = false;
    let mut previous = "";

    let tokens: Vec<&str> = declaration.split_whitespace().collect();
    for (index, &token) in tokens.iter().enumerate() {
        match token {
            "(" => open
                .push(tokens.get(index + 1) == Some(&"*") || tokens.get(index + 2) == Some(&")")),
            "[" | "{" => open.push(false),
            ")" | "]" | "}" => _ = open.pop(),
            "=" | "," if open.is_empty() => is_in_initialiser = token == "=",
            _ if is_in_initialiser
                || open.contains(&false)
                || ["struct", "union", "enum"].contains(&previous) => {}
            _ if is_name(token) && !typedefs.contains(token) => names.push(token.into()),
            _ => {}
        }
        previous = token;
    }
    names
}
