//! The `printf` and `scanf` families: what a call does with the arguments that its format names.
//!
//! On strings, both have exact models in C. Those defeat most proofs, so only concrete runs take them; every other
//! analysis, and a run whose arguments are indeterminate, gets the effects, which cover all that the model could do.

use super::{Call, ExternalCall};
use crate::frontend::emit::{Lowered, Value};
use crate::frontend::libc::effects::{Effects, Role};
use crate::frontend::libc::formats::{Conversion, Count, Direction, Format};
use crate::frontend::libc::models;
use crate::frontend::types::Type;
use crate::ir::machine::{BinOp, Fault, Ty, UnOp};
use crate::ir::{Exit, Expr, Stmt, Unknown};
use crate::task::Check;

/// A conversion of a literal format, with the arguments that it takes.
struct Converted<'c> {
    conversion: Conversion,
    /// The argument that gives its precision, if one does.
    precision: Option<&'c Value>,
    /// `None` if the call has too few arguments.
    argument: Option<&'c Value>,
}

/// A literal format beside the arguments of its call.
struct Matched<'c> {
    conversions: Vec<Converted<'c>>,
    plain_bytes: u64,
}

fn format_position(effects: &Effects) -> (usize, Direction) {
    match effects.position(&Role::ScanFormat) {
        Some(position) => (position, Direction::Scan),
        None => (
            effects.position(&Role::PrintFormat).unwrap_or(0),
            Direction::Print,
        ),
    }
}

impl ExternalCall<'_, '_> {
    fn argument_as<'c>(&self, role: Role, effects: &Effects, call: &'c Call) -> Option<&'c Value> {
        call.arguments.get(effects.position(&role)?)
    }

    /// `None` unless the format is a literal that is understood, and its arguments are in the call itself.
    fn matched<'c>(&self, effects: &Effects, call: &'c Call) -> Option<Matched<'c>> {
        let (position, direction) = format_position(effects);
        let text = self
            .view()
            .literal_text(&call.arguments.get(position)?.expr)?;
        let Format {
            conversions,
            plain_bytes,
        } = Format::parse(&text, direction)?;
        if effects.position(&Role::List).is_some() && !conversions.is_empty() {
            return None;
        }

        let mut rest = call.arguments[position + 1..].iter();
        let mut matched = Matched {
            conversions: Vec::new(),
            plain_bytes,
        };
        for conversion in conversions
            .into_iter()
            .filter(|conversion| !conversion.is_suppressed)
        {
            let last_count = rest.by_ref().take(conversion.counts_taken()).last();
            let precision = last_count.filter(|_| conversion.precision == Count::Star);
            matched.conversions.push(Converted {
                conversion,
                precision,
                argument: rest.next(),
            });
        }
        Some(matched)
    }

    /// The format and a `va_list` of what follows it, as the models take them.
    pub(super) fn format_and_list(
        &mut self,
        effects: &Effects,
        call: &Call,
    ) -> Lowered<[Value; 2]> {
        let (position, _) = format_position(effects);
        let Some(([.., format], extra)) = call.arguments.split_at_checked(position + 1) else {
            return self.fail("a call with too few arguments");
        };

        let list = match self.argument_as(Role::List, effects, call) {
            Some(list) => list.clone(),
            None => {
                let buffer = self.code().pack(extra.to_vec())?;
                self.code().list_of(buffer)?
            }
        };
        Ok([format.clone(), list])
    }

    pub(super) fn try_model(
        &mut self,
        name: &str,
        effects: &Effects,
        call: &Call,
    ) -> Lowered<Value> {
        let result = self.code().temporary(Ty::I32);
        let end = self.code().block();
        let fallback = self
            .code()
            .begin_if(Expr::unary(Ty::BOOL, UnOp::IsConcrete, Expr::TRUE));

        let [format, list] = self.format_and_list(effects, call)?;
        let text = call.arguments[0].clone();
        let exact = if format_position(effects).1 == Direction::Scan {
            self.caller
                .call_model(models::SCAN, vec![text, format, list], true)?
        } else {
            let size = self.argument_as(Role::PrintedSize, effects, call).cloned();
            let size = size.unwrap_or(self.code().size_value(u64::MAX));
            self.caller
                .call_model(models::PRINT, vec![text, size, format, list], true)?
        };
        self.code().emit(Stmt::Assign(result, exact.expr));
        let has_declined = self.view().var(result).with(BinOp::Eq, models::DECLINED);
        self.code()
            .finish(Exit::Branch(has_declined, fallback, end), fallback);

        self.approximate(name, effects, call)?;
        self.code().emit(Stmt::Havoc(
            result,
            Unknown::external(format!("the result of `{name}`")),
        ));
        self.code().fall_into(end);
        Ok(Value::plain(self.view().var(result)))
    }

    pub(super) fn read_printed_arguments(&mut self, effects: &Effects, call: &Call) -> Lowered<()> {
        let Some(matched) = self.matched(effects, call) else {
            self.read_text(&call.arguments[format_position(effects).0].expr, None)?;
            if self.view().checks(Check::Bounds) || self.has_writing_format {
                let arguments = self.format_and_list(effects, call)?;
                self.caller
                    .call_model(models::VISIT_ARGUMENTS, arguments.into(), false)?;
            }
            return Ok(());
        };

        for converted in matched.conversions {
            self.read_printed_argument(converted)?;
        }
        Ok(())
    }

    fn read_printed_argument(
        &mut self,
        Converted {
            conversion,
            precision,
            argument,
        }: Converted,
    ) -> Lowered<()> {
        let pointer = self.view().types.pointer;
        let address = match argument {
            Some(_) if !b"sn".contains(&conversion.letter) => return Ok(()),
            Some(argument) if argument.ty.is_pointer() => argument.expr.clone(),
            _ if self.view().checks(Check::Bounds) || conversion.letter == b'n' => {
                return self.fail("a format that does not fit its arguments");
            }
            _ => {
                self.code().require(Expr::FALSE, Fault::BadArgument);
                return Ok(());
            }
        };

        let limit = match (conversion.precision, precision) {
            (Count::Given(limit), _) => Some(self.view().size_constant(limit)),
            // A negative precision is none, and so is as good as the largest.
            (_, Some(limit)) => Some(self.code().number(limit, Ty::I32)?.convert(pointer)),
            _ => None,
        };
        match conversion.letter {
            b'n' => {
                let size = self.view().size_constant(self.stored_size(&conversion));
                self.overwrite("%n", address, Some(size));
                Ok(())
            }
            _ if !conversion.length.is_empty() && self.view().checks(Check::Bounds) => {
                self.fail("printing a wide string")
            }
            _ => self.read_text(&address, limit),
        }
    }

    /// The size of the number that a conversion stores.
    fn stored_size(&self, conversion: &Conversion) -> u64 {
        let is_float = b"fFeEgGaA".contains(&conversion.letter);
        let word = self.view().types.pointer.bytes();
        match conversion.length.as_str() {
            _ if conversion.letter == b'p' => word,
            "L" | "ll" | "q" if is_float => self.view().types.target.long_double_size,
            "l" if is_float => 8,
            "hh" => 1,
            "h" => 2,
            "" => 4,
            "l" | "z" | "t" => word,
            _ => 8,
        }
    }

    /// The most bytes that a format prints, with its final zero. A string is no longer than its object.
    fn longest_output(&mut self, matched: Matched) -> Option<Expr> {
        let mut longest = self.view().size_constant(matched.plain_bytes + 1);
        for Converted {
            conversion,
            argument,
            ..
        } in matched.conversions
        {
            let argument = argument?;
            let known_length = self
                .view()
                .literal_text(&argument.expr)
                .map(|text| text.len() as u64);
            let bytes = match conversion.longest_output(known_length) {
                Some(bytes) => self.view().size_constant(bytes),
                None if conversion.letter == b's' && argument.ty.is_pointer() => {
                    let width = Conversion {
                        precision: Count::Given(0),
                        ..conversion
                    }
                    .longest_output(None)?;
                    self.code()
                        .extent(argument.expr.clone())
                        .with(BinOp::Add, i128::from(width) - 1)
                }
                None => return None,
            };
            longest = longest.binary(BinOp::Add, bytes);
        }
        Some(longest)
    }

    pub(super) fn forget_printed(
        &mut self,
        name: &str,
        effects: &Effects,
        call: &Call,
        address: Expr,
    ) -> Lowered<()> {
        let size = self.argument_as(Role::PrintedSize, effects, call);
        let pointer = self.view().types.pointer;
        let size = size
            .map(|size| self.code().number(size, pointer))
            .transpose()?;
        let longest = self
            .matched(effects, call)
            .and_then(|matched| self.longest_output(matched));
        let bounds: Vec<Expr> = size.into_iter().chain(longest).collect();

        let room = self.code().extent(address.clone());
        let exceeds = |bound: &Expr| room.clone().binary(BinOp::Lt, bound.clone());
        self.give_up_on_overrun(name, Expr::all(bounds.iter().map(exceeds)));

        let constants: Option<Vec<i128>> = bounds.iter().map(Expr::as_number).collect();
        let least = constants.and_then(|constants| constants.into_iter().min());
        let written = least.map_or(room, |least| self.view().size_constant(least as u64));
        self.code().forget(address, written);
        Ok(())
    }

    pub(super) fn forget_scanned_arguments(
        &mut self,
        name: &str,
        effects: &Effects,
        call: &Call,
    ) -> Lowered<()> {
        let Some(matched) = self.matched(effects, call) else {
            // The model, which comes first, may still know what the call does.
            let problem = self.view().problem(format!("`{name}` with this format"));
            let exit = self.view().unsupported(&problem);
            self.code().leave(exit);
            return Ok(());
        };

        let source = self.argument_as(Role::Text, effects, call);
        for Converted {
            conversion,
            argument,
            ..
        } in matched.conversions
        {
            let is_text = b"cs[".contains(&conversion.letter);
            let Some(Value {
                ty: Type::Pointer(_),
                expr: address,
                ..
            }) = argument.cloned()
            else {
                return self.fail("a format that does not fit its arguments");
            };

            let size = match (conversion.letter, conversion.width, source) {
                _ if !is_text => self.view().size_constant(self.stored_size(&conversion)),
                _ if !conversion.length.is_empty() => return self.fail("scanning a wide string"),
                (letter, Count::Given(width), _) => {
                    self.view().size_constant(width + u64::from(letter != b'c'))
                }
                (b'c', ..) => self.view().size_constant(1),
                (.., Some(source)) => self.code().extent(source.expr.clone()),
                (.., None) => {
                    self.overwrite_without_limit(name, address);
                    continue;
                }
            };
            self.overwrite(name, address, Some(size));
        }
        Ok(())
    }
}
