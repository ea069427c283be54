//! Pragmas. Each is modelled, known to change nothing, or handed back as a doubt.

use super::attributes::is_plain_optimisation;

/// The pragmas that cannot change a run, by the reason. Each is given by its first words.
const HARMLESS: [(&str, &[&str]); 5] = [
    (
        "the preprocessor has applied it",
        &[
            "once",
            "push_macro",
            "pop_macro",
            "GCC poison",
            "GCC system_header",
        ],
    ),
    (
        "it only steers messages or editors",
        &[
            "message",
            "warning",
            "region",
            "endregion",
            "mark",
            "GCC diagnostic",
            "GCC warning",
            "GCC dependency",
            "clang diagnostic",
            "clang system_header",
            "clang assume_nonnull",
            "clang deprecated",
            "clang final",
            "clang restrict_expansion",
        ],
    ),
    (
        "it only steers the optimiser or the linker",
        &[
            "unroll",
            "nounroll",
            "GCC unroll",
            "GCC ivdep",
            "GCC novector",
            "GCC visibility",
            "GCC push_options",
            "GCC pop_options",
            "GCC reset_options",
            "clang loop",
            "clang optimize",
        ],
    ),
    (
        "it asks for what we do anyway",
        &[
            "STDC FP_CONTRACT OFF",
            "STDC FENV_ACCESS",
            "scalar_storage_order default",
            "ms_struct off",
        ],
    ),
    // `-fopenmp` is itself a doubt.
    (
        "gcc and clang ignore it",
        &["omp", "acc", "merger", "CIL", "comment", "ident"],
    ),
];

#[derive(Default)]
pub(crate) struct Pragmas {
    /// From each offset on, the alignment that `#pragma pack` imposes.
    packing: Vec<(usize, Option<u64>)>,
    /// The alignments that were pushed, each with its label.
    pushed: Vec<(Option<String>, Option<u64>)>,
    /// Names that are weak, each perhaps an alias of another.
    pub weak: Vec<(String, Option<String>)>,
    /// Names that the linker knows by another.
    pub renamed: Vec<(String, String)>,
}

impl Pragmas {
    pub fn packing_at(&self, offset: usize) -> Option<u64> {
        let before = self.packing.partition_point(|&(start, _)| start <= offset);
        self.packing[..before]
            .last()
            .and_then(|&(_, alignment)| alignment)
    }

    /// Takes in a directive that stands at an offset of the repaired text. Returns what it is if it is not understood.
    pub(super) fn read(&mut self, line: &str, offset: usize) -> Option<String> {
        let code = line.split("/*").next()?.split("//").next()?;
        let is_separator = |character: char| !character.is_ascii_alphanumeric() && character != '_';
        let words: Vec<&str> = code
            .split(is_separator)
            .filter(|word| !word.is_empty())
            .collect();
        let ["pragma", words @ ..] = &words[..] else {
            return None;
        };

        let is_understood = match words {
            [] => true,
            ["pack", arguments @ ..] => self.pack(arguments, offset).is_some(),
            ["weak", name, target @ ..] if target.len() <= 1 => {
                self.weak.push((
                    name.to_string(),
                    target.first().map(|target| target.to_string()),
                ));
                true
            }
            ["redefine_extname", old, new] => {
                self.renamed.push((old.to_string(), new.to_string()));
                true
            }
            ["GCC", "optimize", ..] => code
                .split_once("optimize")
                .is_some_and(|(_, rest)| is_plain_optimisation(rest)),
            _ => is_harmless(words),
        };
        (!is_understood).then(|| format!("`#pragma {}`", words[..words.len().min(2)].join(" ")))
    }

    fn pack(&mut self, arguments: &[&str], offset: usize) -> Option<()> {
        let current = self.packing_at(offset);
        let is_number = |word: &str| word.starts_with(|first: char| first.is_ascii_digit());
        let label = arguments
            .iter()
            .skip(1)
            .find(|word| !is_number(word))
            .map(|label| label.to_string());
        let given = match arguments.iter().find(|word| is_number(word)) {
            Some(number) => Some(
                number
                    .parse::<u64>()
                    .ok()
                    .filter(|bytes| [0, 1, 2, 4, 8, 16].contains(bytes))?,
            ),
            None => None,
        };
        let limit = given.filter(|&bytes| bytes > 0);

        let next = match (arguments, given) {
            ([] | [_], _) if arguments.iter().all(|word| is_number(word)) => limit,
            (["show"], _) => current,
            // A label alone may be a macro, which clang would expand.
            (["push", _], None) => return None,
            (["push", ..], _) => {
                self.pushed.push((label, current));
                if given.is_some() { limit } else { current }
            }
            (["pop", ..], None) => {
                let level = self
                    .pushed
                    .iter()
                    .rposition(|(own, _)| label.is_none() || *own == label)?;
                self.pushed.drain(level..).next()?.1
            }
            _ => return None,
        };
        self.packing.push((offset, next));
        Some(())
    }
}

fn is_harmless(words: &[&str]) -> bool {
    let starts_so = |listed: &&str| {
        listed
            .split(' ')
            .enumerate()
            .all(|(index, word)| words.get(index) == Some(&word))
    };
    HARMLESS
        .iter()
        .any(|(_, pragmas)| pragmas.iter().any(starts_so))
}
