//! The variant of a program in which uninitialised values and the results of undefined functions
//! are inputs. Each such site has a patch that makes a copy of the program read it too.
//!
//! A supposed pointer is a small number, as no other value means the same in every run.

use super::{Emitter, Lowered, Place, Value};
use crate::frontend::types::{Length, Type};
use crate::ir::machine::{BinOp, Ty};
use crate::ir::{Exit, Expr, Patch, Purpose, Site, SiteId, SiteKind, Stmt, Supposable, Text};

/// The sites are numbered from here until the others have been counted.
const FIRST_SITE: u32 = 1 << 30;
/// An object with more scalars is set word by word.
const MOST_PARTS: usize = 48;
/// So many bytes of such an object are set freely. The rest all get one value.
const FREE_BYTES: u64 = 256;

/// A scalar within a variable.
struct Part {
    lvalue: String,
    offset: u64,
    ty: Type,
}

/// A new site, with what a copy needs to read it.
struct Supposed {
    site: SiteId,
    function: String,
    declaration: String,
}

/// C for what [`Emitter::fill_with_inputs`] does, as a function `{function}_fill`.
fn filler(function: &str) -> String {
    format!(
        "static void *{function}_fill(void *object, unsigned long size) {{
  unsigned char *byte = object;
  unsigned long done = 0, word = 0;
  for (; object && done < size && done < {FREE_BYTES}; done++) {{
    if (done % sizeof word == 0) word = {function}();
    byte[done] = word >> done % sizeof word * 8;
  }}
  for (; object && done < size; done++) byte[done] = word;
  return object;
}}
"
    )
}

/// The patch that evaluates an expression, and then gives it the result of a call instead.
pub(super) fn replacing(text: Text, call: &str, declarations: String, site: SiteId) -> Patch {
    Patch {
        text,
        before: "({ __auto_type backwit_value = (0, ".into(),
        after: format!("); (__typeof__(backwit_value))({call}); }})"),
        declarations,
        purpose: Purpose::Input(site),
    }
}

impl Emitter<'_> {
    pub fn supposes(&self) -> bool {
        self.supposed.is_some() && self.is_live_code()
    }

    fn supposed_site(&mut self, ty: Ty, what: Supposable) -> Supposed {
        let sites = self.supposed.get_or_insert_default();
        let site = SiteId(FIRST_SITE + sites.len() as u32);
        let function = format!("backwit_supposed_{}", sites.len());
        sites.push(Site {
            function: function.as_str().into(),
            ty,
            span: self.here,
            name: match &what {
                Supposable::Scalar(name) | Supposable::Result(name) => name.clone(),
                Supposable::Words(object) => object.replace('`', ""),
            },
            stored_as: None,
            named_as: None,
            result_used: true,
            among_arguments: None,
            kind: SiteKind::Supposed(what),
        });

        Supposed {
            site,
            declaration: format!("{} {function}(void);\n", ty.c_name()),
            function,
        }
    }

    /// The type of the inputs for a scalar, unless a harness cannot write them.
    fn supposable(&self, ty: &Type) -> Option<Ty> {
        match ty {
            Type::Pointer(_) => Some(Ty::U8),
            Type::Scalar(machine, _) if machine.bits() <= Ty::U64.bits() => Some(*machine),
            _ => None,
        }
    }

    /// Returns whether the type is made of few enough such scalars.
    fn add_parts(&self, part: Part, parts: &mut Vec<Part>) -> bool {
        let inner = |suffix: String, offset: u64, ty: &Type| Part {
            lvalue: part.lvalue.clone() + &suffix,
            offset: part.offset + offset,
            ty: ty.clone(),
        };

        match &part.ty {
            Type::Array(element, Length::Fixed(length)) => {
                let size = self.types.size(element).unwrap_or(0);
                size > 0
                    && (0..*length).all(|index| {
                        self.add_parts(inner(format!("[{index}]"), index * size, element), parts)
                    })
            }
            Type::Record(record) if !self.types.is_union(&part.ty) => {
                self.types.records[*record].members.iter().all(|member| {
                    let suffix = member.name.as_ref().map(|name| format!(".{name}"));
                    let inner = inner(suffix.unwrap_or_default(), member.offset, &member.ty);
                    member.bits.is_none() && self.add_parts(inner, parts)
                })
            }
            ty if self.supposable(ty).is_some() && parts.len() < MOST_PARTS => {
                parts.push(part);
                true
            }
            _ => false,
        }
    }

    /// Sets a variable that has no initialiser. `end` is the token after its declarator.
    pub fn suppose_variable(&mut self, name: &str, place: &Place, end: &Text) -> Lowered<()> {
        let whole = Part {
            lvalue: name.into(),
            offset: 0,
            ty: place.ty.clone(),
        };
        let mut parts = Vec::new();
        if !self.add_parts(whole, &mut parts) {
            return self.suppose_bytes_of_variable(name, place, end);
        }

        for part in parts {
            self.suppose_part(name, place, part, end)?;
        }
        Ok(())
    }

    fn suppose_part(&mut self, name: &str, place: &Place, part: Part, end: &Text) -> Lowered<()> {
        let Part { lvalue, offset, ty } = part;
        let Some(input_type) = self.supposable(&ty) else {
            return Ok(());
        };
        let supposed = self.supposed_site(input_type, Supposable::Scalar(lvalue.clone()));
        let Supposed { site, function, .. } = &supposed;

        let (target, before) = if lvalue == name {
            (place.clone(), format!("= (__typeof__({name})){function}()"))
        } else {
            // A further declarator is the only code that may stand in any declaration.
            let stored = self.machine_type(&ty)?.c_name();
            let store = format!("*({stored} *)((char *)&{name} + {offset}) = {function}()");
            let target = Place::at(ty, self.address_of(place)?.at(offset as i64));
            (target, format!(", *{function}_set = ({store}, (void *)0)"))
        };

        let value = self.compute(input_type, |var| Stmt::Input(var, *site));
        self.write(&target, Value::plain(value))?;
        self.patch_declarator(end, before, supposed);
        Ok(())
    }

    fn suppose_bytes_of_variable(&mut self, name: &str, place: &Place, end: &Text) -> Lowered<()> {
        let (Ok(address), Ok(size)) = (self.address_of(place), self.size_of(&place.ty)) else {
            return Ok(());
        };
        let what = Supposable::Words(format!("`{name}`"));
        let mut supposed = self.supposed_site(self.types.pointer, what);
        self.fill_with_inputs(address, size, supposed.site);

        let function = &supposed.function;
        let before = format!(", *{function}_set = {function}_fill((void *)&{name}, sizeof {name})");
        supposed.declaration += &filler(function);
        self.patch_declarator(end, before, supposed);
        Ok(())
    }

    fn patch_declarator(&mut self, end: &Text, before: String, supposed: Supposed) {
        self.patch(Patch {
            text: end.clone(),
            before,
            after: String::new(),
            declarations: supposed.declaration,
            purpose: Purpose::Input(supposed.site),
        });
    }

    /// Sets the memory that a call of `malloc` or `alloca` has just returned.
    pub fn suppose_block(&mut self, address: Expr, size: Expr, call: Text, argument: Text) {
        let what = Supposable::Words("block".into());
        let Supposed {
            site,
            function,
            declaration,
        } = self.supposed_site(self.types.pointer, what);

        let onward = self.begin_if(address.clone().nonzero());
        self.fill_with_inputs(address, size, site);
        self.fall_into(onward);

        self.patch(Patch {
            text: argument,
            before: format!("({function}_size = ("),
            after: "))".into(),
            declarations: format!("static unsigned long {function}_size;\n"),
            purpose: Purpose::Input(site),
        });
        let setter = format!(
            "static void *{function}_set(void *block) {{ return {function}_fill(block, {function}_size); }}\n"
        );
        self.patch(Patch {
            text: call,
            before: format!("{function}_set("),
            after: ")".into(),
            declarations: declaration + &filler(&function) + &setter,
            purpose: Purpose::Input(site),
        });
    }

    /// Reads an input for each word up to [`FREE_BYTES`]. The rest get the low byte of the last.
    fn fill_with_inputs(&mut self, address: Expr, size: Expr, site: SiteId) {
        let ty = self.types.pointer;
        let address = self.snapshot(address);
        let size = self.snapshot(size);
        let done = self.temporary(ty);
        let word = self.temporary(ty);
        let at = address.offset(self.var(done), 1);
        let left = size.binary(BinOp::Sub, self.var(done));

        let [head, read, whole, last, rest, end] = [(); 6].map(|()| self.block());
        self.emit(Stmt::Assign(done, self.size_constant(0)));
        self.fall_into(head);
        self.finish(Exit::Branch(left.clone().nonzero(), read, end), read);

        self.emit(Stmt::Input(word, site));
        let is_partial = left.clone().with(BinOp::Lt, ty.bytes().into());
        self.finish(Exit::Branch(is_partial, last, whole), whole);

        self.emit_unlogged(Stmt::Store {
            address: at.clone(),
            value: self.var(word),
        });
        self.emit(Stmt::Assign(
            done,
            self.var(done).with(BinOp::Add, ty.bytes().into()),
        ));
        let is_free = self.var(done).with(BinOp::Lt, FREE_BYTES.into());
        self.finish(Exit::Branch(is_free, head, rest), rest);

        self.emit_unlogged(Stmt::Fill {
            to: at.clone(),
            byte: Some(self.var(word).convert(Ty::U8)),
            size: left.clone(),
        });
        self.finish(Exit::Goto(end), last);

        for index in 0..i128::from(ty.bytes()) - 1 {
            self.leave_if(left.clone().with(BinOp::Eq, index), |_| Exit::Goto(end));
            self.emit_unlogged(Stmt::Store {
                address: at.clone().at(index as i64),
                value: self.var(word).with(BinOp::Shr, 8 * index).convert(Ty::U8),
            });
        }
        self.fall_into(end);
    }

    /// The result of a call of a function that is defined nowhere, given the unknown one.
    pub fn suppose_result(&mut self, function: &str, unknown: Value, call: Text) -> Lowered<Value> {
        let Some(ty) = self.supposable(&unknown.ty) else {
            return Ok(unknown);
        };
        let supposed = self.supposed_site(ty, Supposable::Result(function.into()));

        let reader = format!("{}()", supposed.function);
        self.patch(replacing(
            call,
            &reader,
            supposed.declaration,
            supposed.site,
        ));
        let value = self.compute(ty, |var| Stmt::Input(var, supposed.site));
        self.convert(Value::plain(value), &unknown.ty)
    }

    /// Appends the supposed sites to the others, so that those keep the numbers that they have in
    /// the program itself.
    pub fn number_supposed_sites(&mut self) {
        let Some(sites) = self.supposed.take() else {
            return;
        };
        let provisional = FIRST_SITE..FIRST_SITE + sites.len() as u32;
        let first = self.program.sites.len() as u32;
        let renumber = |site: &mut SiteId| {
            if provisional.contains(&site.0) {
                site.0 = site.0 - FIRST_SITE + first;
            }
        };
        self.program.sites.extend(sites);

        for function in &mut self.program.functions {
            for step in function
                .blocks
                .iter_mut()
                .flat_map(|block| &mut block.steps)
            {
                if let Stmt::Input(_, site) = &mut step.stmt {
                    renumber(site);
                }
            }
        }
        for patch in &mut self.program.linkage.patches {
            if let Purpose::Input(site) = &mut patch.purpose {
                renumber(site);
            }
        }
    }
}
