//! What the compiler makes of C's open choices. It is asked, by compiling a table of constants and
//! reading that back.
//!
//! Asking takes as long as verifying a small program. So the answers of the system's plain gcc are
//! taken as known, and are checked with all other facts of the lowering before a verdict rests on
//! them.

use super::first_error;
use crate::budget::Budget;
use crate::ir::machine::Ty;
use crate::process::{self, Scratch};
use crate::task::DataModel;
use anyhow::{Result, bail};
use std::path::Path;
use std::process::Command;

const PROBE: &str = include_str!("probe.c");
const PROBE_MARK: &[u8] = b"backwit:";
/// What a member in the probe asks for.
const PROBED_ALIGNMENT: u64 = 64;
/// From this version on, gcc's default standard is C23.
const FIRST_GCC_WITH_C23_DEFAULT: u32 = 15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Gcc,
    Clang,
}

#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub family: Family,
    pub pointer_bits: u32,
    pub char_is_signed: bool,
    pub wide_char: Ty,
    pub has_short_enums: bool,
    /// The alignment of `long long` and `double` as members.
    pub alignment_of_eight_bytes: u64,
    /// The most alignment that a member gets, under `-fpack-struct=N`.
    pub packing: Option<u64>,
    /// Every struct has the attribute `packed`, as under gcc's `-fpack-struct`.
    pub packs_records: bool,
    /// `None` for a format that we cannot compute with.
    pub long_double: Option<Ty>,
    pub long_double_size: u64,
    pub long_double_alignment: u64,
    /// `bool`, `nullptr` and the like are keywords.
    pub has_c23_keywords: bool,
    /// `asm` and `typeof` are keywords.
    pub has_gnu_keywords: bool,
    pub has_inline_keyword: bool,
    /// The standard is older than C99, so a decimal constant may be unsigned.
    pub is_c90: bool,
    pub has_gnu89_inline: bool,
    pub optimises: bool,
    pub plain_bit_fields_are_signed: bool,
    pub signed_overflow_wraps: bool,
    /// Ways in which the compiled program may differ from any model of ours.
    pub doubts: Vec<String>,
    /// The same, for a program that computes with floats.
    pub doubts_about_floats: Vec<String>,
}

/// Whether a command is Debian's or Ubuntu's gcc for x86-64, of a version whose default standard is
/// not C23.
pub(super) fn is_stock_gcc(command: &str) -> bool {
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&search_path)
        .map(|folder| folder.join(command))
        .find(|file| file.is_file());
    let Some(file) = found.and_then(|file| file.canonicalize().ok()) else {
        return false;
    };

    let name = file
        .strip_prefix("/usr/bin")
        .ok()
        .and_then(Path::to_str)
        .unwrap_or_default();
    let version = name
        .strip_prefix("x86_64-linux-gnu-gcc-")
        .and_then(|digits| digits.parse::<u32>().ok());
    version.is_some_and(|version| version < FIRST_GCC_WITH_C23_DEFAULT)
}

impl Target {
    pub fn of_stock_gcc(data_model: DataModel) -> Target {
        let is_narrow = data_model == DataModel::Ilp32;
        Target {
            family: Family::Gcc,
            pointer_bits: data_model.pointer_bits(),
            char_is_signed: true,
            wide_char: Ty::I32,
            has_short_enums: false,
            alignment_of_eight_bytes: if is_narrow { 4 } else { 8 },
            packing: None,
            packs_records: false,
            long_double: Some(Ty::F80),
            long_double_size: if is_narrow { 12 } else { 16 },
            long_double_alignment: if is_narrow { 4 } else { 16 },
            has_c23_keywords: false,
            has_gnu_keywords: true,
            has_inline_keyword: true,
            is_c90: false,
            has_gnu89_inline: false,
            optimises: false,
            plain_bit_fields_are_signed: true,
            signed_overflow_wraps: false,
            doubts: Vec::new(),
            doubts_about_floats: Vec::new(),
        }
    }

    /// `None` if the budget ends first.
    pub(super) fn probe(mut compiler: Command, budget: &Budget) -> Result<Option<Target>> {
        let scratch = Scratch::new()?;
        let source = scratch.path().join("probe.c");
        let object = scratch.path().join("probe.o");
        std::fs::write(&source, PROBE)?;

        compiler
            .args(["-fno-lto", "-c"])
            .arg(&source)
            .arg("-o")
            .arg(&object);
        let finished = process::compile(compiler, &scratch, budget)?;
        match finished.status {
            None => return Ok(None),
            Some(status) if !status.success() => bail!("{}", first_error(&finished.diagnostics)),
            Some(_) => {}
        }

        let bytes = std::fs::read(&object).unwrap_or_default();
        let mark = bytes
            .windows(PROBE_MARK.len())
            .position(|window| window == PROBE_MARK);
        match mark.and_then(|mark| Target::from_answers(&bytes[mark + PROBE_MARK.len()..])) {
            Some(target) => Ok(Some(target)),
            None => bail!(
                "the C compiler made no object file of a small program; \
                 see to its flags in CC or after --"
            ),
        }
    }

    /// The answers are in the order of `probe.c`.
    fn from_answers(answers: &[u8]) -> Option<Target> {
        let mut answers = answers.iter().map(|&byte| u64::from(byte));
        let mut next = || answers.next();

        let mut target = Target::of_stock_gcc(DataModel::Lp64);
        target.family = if next()? == 1 {
            Family::Clang
        } else {
            Family::Gcc
        };
        target.pointer_bits = if next()? == 8 { 64 } else { 32 };
        target.char_is_signed = next()? == 1;

        let wide_char_bits = if next()? == 2 { 16 } else { 32 };
        let wide_char_is_signed = next()? == 1;
        target.wide_char = Ty::int(wide_char_bits, wide_char_is_signed);

        target.has_short_enums = next()? == 1;
        target.alignment_of_eight_bytes = next()?.clamp(4, 8);
        target.packing =
            Some(next()?).filter(|limit| limit.is_power_of_two() && *limit < PROBED_ALIGNMENT);
        target.packs_records = next()? == 1 && target.packing.is_none();

        // The format is known by the bits of its significand.
        target.long_double = match next()? {
            53 => Some(Ty::F64),
            64 => Some(Ty::F80),
            _ => None,
        };
        target.long_double_size = next()?;
        target.long_double_alignment = next()?.max(1);

        target.has_c23_keywords = next()? == 1;
        target.has_gnu_keywords = next()? == 1;
        target.is_c90 = next()? == 1;
        target.has_inline_keyword = target.has_gnu_keywords || !target.is_c90;
        target.has_gnu89_inline = next()? == 1;
        target.optimises = next()? == 1;

        if next()? != 1 {
            target
                .doubts
                .push("the compiler's target is not x86 with the data model ILP32 or LP64".into());
        }
        if next()? != 1 {
            let doubt =
                "the compiler does not round each floating-point operation as IEEE 754 does";
            target.doubts_about_floats.push(doubt.into());
        }
        Some(target)
    }
}
