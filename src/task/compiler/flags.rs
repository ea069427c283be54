//! The user's compiler flags. Each is modelled here, answered by the probe, or known to change
//! nothing. Any other is a doubt, which leaves only the verdicts that the compiled program itself
//! confirms.

use super::{Family, Target};

/// Flags whose argument is the next word. They steer the preprocessor or the linker.
const WITH_ARGUMENT: &str = "\
    -I -D -U -L -l -x -include -imacros -isystem -iquote -idirafter -isysroot --sysroot -B -MF \
    -MT -MQ -target";

/// Flags that are known, by the reason for which the lowering need not look at them. A `*` stands
/// for any ending.
const KNOWN: [(&str, &str); 8] = [
    (
        "the preprocessor has applied it",
        "-I* -D* -U* -include* -imacros* -isystem* -iquote* -idirafter* -isysroot* --sysroot* \
         -nostdinc -undef -trigraphs -pthread -xc -Wp,-D* -Wp,-U* -fmacro-prefix-map=* \
         -ffile-prefix-map=* -fdollars-in-identifiers",
    ),
    (
        "the probe reports what it does",
        "-std=* --std=* -ansi -m32 -m64 -march=* -mtune=* -msse* -mssse3 -mavx* -mno-avx* -mfma \
         -mbmi* -mpopcnt -mlzcnt -maes -mmmx -mfpmath=* -mlong-double-* -m96bit-long-double \
         -m128bit-long-double -malign-double -fsigned-char -funsigned-char -fno-signed-char \
         -fno-unsigned-char -fshort-enums -fno-short-enums -fshort-wchar -fno-short-wchar \
         -fpack-struct* -fno-pack-struct -fgnu89-inline -fno-gnu89-inline -ffast-math \
         -ffinite-math-only -Ofast --target=*",
    ),
    (
        "it changes only messages, or what else the compiler writes",
        "-W* -w -pedantic* -g* -pipe -M -MD -MMD -MP -MF* -MT* -MQ* -fdiagnostics-* \
         -fno-diagnostics-* -fcolor-diagnostics -fno-color-diagnostics -fmessage-length=* \
         -fmax-errors=* -ferror-limit=* -fanalyzer -fstack-usage -fdebug-prefix-map=* \
         -fpermissive -Qunused-arguments",
    ),
    (
        "it changes only the speed or size of a run that has no undefined behaviour",
        "-O -O0 -O1 -O2 -O3 -Os -Oz -Og -flto* -fno-lto -finline* -fno-inline* -funroll* \
         -fno-unroll* -falign-* -fomit-frame-pointer -fno-omit-frame-pointer \
         -mno-omit-leaf-frame-pointer -fstrict-aliasing -fno-strict-aliasing \
         -fno-delete-null-pointer-checks -fno-optimize-sibling-calls -ftree-* -fno-tree-* \
         -fno-jump-tables -fbuiltin -fno-builtin* -ffreestanding -fhosted \
         -fstrict-volatile-bitfields -mno-red-zone -fstrict-overflow -fstrict-flex-arrays*",
    ),
    (
        "it only stops a run that has undefined behaviour",
        "-fstack-protector* -fno-stack-protector -fstack-clash-protection -fstack-check \
         -fcf-protection* -ftrapv -fsanitize=address -fsanitize=undefined \
         -fsanitize=address,undefined -fsanitize=undefined,address -fno-sanitize* \
         -fsanitize-recover*",
    ),
    (
        "it picks one of the values that a verdict already allows for",
        "-ftrivial-auto-var-init=* -fmath-errno -fno-math-errno -fzero-initialized-in-bss \
         -fno-zero-initialized-in-bss",
    ),
    (
        "it asks for the arithmetic that we model",
        "-ffp-contract=off -fexcess-precision=standard -fno-fast-math -frounding-math \
         -fsignaling-nans -ftrapping-math -fno-trapping-math",
    ),
    (
        "it changes only how the program is linked, or where its parts lie",
        "-fpic -fPIC -fpie -fPIE -fno-pic -fno-PIC -fno-pie -fno-PIE -pie -no-pie -static \
         -static-libgcc -rdynamic -s -L* -lm -lc -lpthread -lrt -ldl -B* -fuse-ld=* -fcommon \
         -fno-common -ffunction-sections -fdata-sections -fvisibility=* -fno-plt \
         -fno-semantic-interposition -fexceptions -fno-exceptions -funwind-tables \
         -fno-unwind-tables -fasynchronous-unwind-tables -fno-asynchronous-unwind-tables \
         -mcmodel=* -fno-ident -Wl,--gc-sections -Wl,--as-needed -Wl,-z,* -Wl,-Map* -Wl,-rpath* \
         -Wl,-O*",
    ),
];

/// They start like warnings, but hand anything at all to the assembler, the linker or the
/// preprocessor.
const PASSING_ON: [&str; 3] = ["-Wa,", "-Wl,", "-Wp,"];

/// Flags that let floating-point results differ in ways that the probe does not see.
const LOOSE_FLOATS: &str = "\
    -funsafe-math-optimizations -fassociative-math -freciprocal-math -fno-signed-zeros \
    -ffp-contract=* -fsingle-precision-constant -ffloat-store -fexcess-precision=fast \
    -fcx-limited-range";

pub(crate) fn is_listed(flag: &str, list: &str) -> bool {
    let passes_on = PASSING_ON.iter().any(|start| flag.starts_with(start));
    list.split_whitespace()
        .any(|listed| match listed.strip_suffix('*') {
            Some("-W") if passes_on => false,
            Some(start) => flag.starts_with(start),
            None => flag == listed,
        })
}

/// Whether the next word belongs to this flag.
pub(crate) fn takes_argument(flag: &str) -> bool {
    is_listed(flag, WITH_ARGUMENT)
        || is_listed(
            flag,
            "--param -Xlinker -Xassembler -Xpreprocessor -Xclang -mllvm -T -u -z",
        )
}

pub(super) fn names_a_standard(flags: &[String]) -> bool {
    flags
        .iter()
        .any(|flag| is_listed(flag, "-std=* --std=* -ansi"))
}

/// Adds to the probe's answers what the flags mean beyond them.
pub(super) fn apply(flags: &[String], target: &mut Target) {
    let is_gcc = target.family == Family::Gcc;

    // Words before the first flag name the compiler behind a wrapper such as ccache.
    let mut words = flags
        .iter()
        .map(String::as_str)
        .skip_while(|word| !word.starts_with(['-', '@']));
    while let Some(flag) = words.next() {
        match flag {
            "-fwrapv" | "-fno-strict-overflow" => target.signed_overflow_wraps = true,
            "-fno-wrapv" => target.signed_overflow_wraps = false,
            // Clang accepts this flag and ignores it.
            "-funsigned-bitfields" | "-fno-signed-bitfields" => {
                target.plain_bit_fields_are_signed = !is_gcc
            }
            "-fsigned-bitfields" | "-fno-unsigned-bitfields" => {
                target.plain_bit_fields_are_signed = true
            }
            "-l" => {
                let library = words.next().unwrap_or_default();
                target.doubts.push(unknown(&format!("-l {library}")));
            }
            _ if is_listed(flag, WITH_ARGUMENT) => {
                words.next();
            }
            _ if KNOWN.iter().any(|(_, list)| is_listed(flag, list)) => {}
            _ if is_listed(flag, LOOSE_FLOATS) => target.doubts_about_floats.push(unknown(flag)),
            _ => target.doubts.push(unknown(flag)),
        }
    }
}

fn unknown(flag: &str) -> String {
    format!("the compiler flag `{flag}` is not supported")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::task::DataModel;

    fn target_with(flags: &str) -> Target {
        let mut target = Target::of_stock_gcc(DataModel::Lp64);
        apply(
            &Vec::from_iter(flags.split(' ').map(String::from)),
            &mut target,
        );
        target
    }

    #[test]
    fn everyday_flags_raise_no_doubt() {
        let target =
            target_with("gcc -O2 -Wall -g -isystem -fodd -DX=1 -std=c99 -Wl,--gc-sections -fwrapv");
        assert!(
            target.doubts.is_empty() && target.signed_overflow_wraps,
            "{:?}",
            target.doubts
        );
    }

    #[test]
    fn any_other_flag_does() {
        for flag in [
            "-fopenmp",
            "-Wl,--wrap=malloc",
            "-mms-bitfields",
            "-fexec-charset=IBM1047",
            "-lfoo",
            "@flags",
        ] {
            assert_eq!(target_with(flag).doubts, [unknown(flag)]);
        }
    }
}
