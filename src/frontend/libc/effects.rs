//! Reads the table of the C library's effects, `effects.txt`, whose opening comment says what each word means.

use rustc_hash::FxHashMap;
use std::sync::LazyLock;

const TABLE: &str = include_str!("effects.txt");

/// How many bytes a function reads or writes through a pointer.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Amount {
    OneObject,
    /// The product of these parameters.
    Product(Vec<usize>),
    RestOfObject,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Role {
    Unused,
    Text,
    Read(Amount),
    Written(Amount),
    Line,
    Stream,
    PrintFormat,
    ScanFormat,
    List,
    Printed,
    PrintedSize,
    Callback,
    Kept,
    Any,
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub role: Role,
    pub may_be_null: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Ending {
    #[default]
    Returns,
    MayEnd,
    Exits,
    Halts,
    BeyondTheIr,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Effects {
    pub parameters: Vec<Parameter>,
    pub sets_errno: bool,
    pub sets_variables: bool,
    pub result_is_natural: bool,
    pub has_model: bool,
    pub reads_input: bool,
    pub allocates: bool,
    pub ending: Ending,
}

impl Effects {
    /// Those of a function of the C library that is not in the table.
    pub const WORST: Effects = Effects {
        parameters: Vec::new(),
        sets_errno: true,
        sets_variables: true,
        result_is_natural: false,
        has_model: false,
        reads_input: false,
        allocates: false,
        ending: Ending::MayEnd,
    };

    pub fn of(function: &str) -> Option<&'static Effects> {
        static ROWS: LazyLock<Rows> = LazyLock::new(|| parse(TABLE).unwrap_or_default());
        ROWS.by_function
            .get(function)
            .map(|&row| &ROWS.effects[row])
    }

    /// The index of the parameter that has this role.
    pub fn position(&self, role: &Role) -> Option<usize> {
        self.parameters
            .iter()
            .position(|parameter| parameter.role == *role)
    }
}

#[derive(Default)]
struct Rows {
    effects: Vec<Effects>,
    by_function: FxHashMap<String, usize>,
}

/// Fails with the row that is malformed.
fn parse(table: &str) -> Result<Rows, String> {
    let mut rows = Rows::default();
    for row in table
        .replace("\\\n", " ")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        let (functions, rest) = row.split_once(':').ok_or(row)?;
        for function in functions.split_whitespace() {
            if rows
                .by_function
                .insert(function.into(), rows.effects.len())
                .is_some()
            {
                return Err(row.into());
            }
        }
        rows.effects.push(parse_effects(rest).ok_or(row)?);
    }
    Ok(rows)
}

fn parse_effects(text: &str) -> Option<Effects> {
    let (parameters, words) = text.split_once(';')?;
    let parameters = parameters
        .split_whitespace()
        .map(parse_parameter)
        .collect::<Option<_>>()?;

    let mut effects = Effects {
        parameters,
        ..Effects::default()
    };
    for word in words.split_whitespace() {
        match word {
            "errno" => effects.sets_errno = true,
            "variables" => effects.sets_variables = true,
            "natural" => effects.result_is_natural = true,
            "tried" => effects.has_model = true,
            "reads" => effects.reads_input = true,
            "allocates" => effects.allocates = true,
            "may-end" => effects.ending = Ending::MayEnd,
            "exits" => effects.ending = Ending::Exits,
            "halts" => effects.ending = Ending::Halts,
            "beyond" => effects.ending = Ending::BeyondTheIr,
            _ => return None,
        }
    }
    Some(effects)
}

fn parse_parameter(word: &str) -> Option<Parameter> {
    let may_be_null = word.ends_with('?');
    let word = word.trim_end_matches('?');
    let (name, amount) = match word.strip_suffix(']').and_then(|word| word.split_once('[')) {
        None => (word, Amount::OneObject),
        Some((name, "")) => (name, Amount::RestOfObject),
        Some((name, factors)) => (
            name,
            Amount::Product(
                factors
                    .split('*')
                    .map(|index| index.parse().ok())
                    .collect::<Option<_>>()?,
            ),
        ),
    };

    let role = match name {
        "-" => Role::Unused,
        "text" => Role::Text,
        "in" => Role::Read(amount),
        "out" => Role::Written(amount),
        "line" => Role::Line,
        "stream" => Role::Stream,
        "print" => Role::PrintFormat,
        "scan" => Role::ScanFormat,
        "list" => Role::List,
        "printed" => Role::Printed,
        "size" => Role::PrintedSize,
        "callback" => Role::Callback,
        "kept" => Role::Kept,
        "any" => Role::Any,
        _ => return None,
    };
    Some(Parameter { role, may_be_null })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_is_well_formed_and_names_each_function_once() {
        assert_eq!(parse(TABLE).err(), None);
        assert!(parse("read : - out[x] - ; errno").is_err());
        assert!(parse("read : ;\nread : ;").is_err());
    }

    #[test]
    fn a_size_is_a_parameter_of_its_own_row() {
        for effects in parse(TABLE).unwrap().effects {
            for parameter in &effects.parameters {
                if let Role::Read(Amount::Product(factors))
                | Role::Written(Amount::Product(factors)) = &parameter.role
                {
                    assert!(
                        factors
                            .iter()
                            .all(|&index| effects.parameters[index].role == Role::Unused),
                        "{effects:?}"
                    );
                }
            }
        }
    }
}
