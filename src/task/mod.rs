//! What to verify: the program's files, the property and the data model.

pub(crate) mod compiler;
mod database;
mod definition;
mod property;
mod text;

pub(crate) use database::shortest;
pub(crate) use definition::{parse_definition, parse_yaml};
pub use property::{Check, Property};
#[cfg(any(test, fuzzing))]
pub(crate) use text::decode;
pub(crate) use text::{LARGEST_FILE_MB, is_utf16, read_bytes, read_text, read_witness, to_utf8};

use anyhow::{Result, bail};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// The widths of `long` and of pointers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataModel {
    /// 32 bits, as with `gcc -m32` on x86.
    Ilp32,
    /// 64 bits, as on x86-64 Linux.
    #[default]
    Lp64,
}

impl DataModel {
    /// `ILP32` or `LP64`.
    pub fn name(self) -> &'static str {
        match self {
            DataModel::Ilp32 => "ILP32",
            DataModel::Lp64 => "LP64",
        }
    }

    pub(crate) fn pointer_bits(self) -> u32 {
        if self == DataModel::Ilp32 { 32 } else { 64 }
    }

    /// Floating point goes through SSE in both models; the x87 unit would keep extra precision.
    pub(crate) fn compiler_flags(self) -> &'static [&'static str] {
        if self == DataModel::Ilp32 {
            &["-m32", "-msse2", "-mfpmath=sse"]
        } else {
            &[]
        }
    }
}

impl FromStr for DataModel {
    type Err = anyhow::Error;

    fn from_str(name: &str) -> Result<DataModel> {
        match name.trim().to_ascii_uppercase().as_str() {
            "ILP32" | "32BIT" => Ok(DataModel::Ilp32),
            "LP64" | "64BIT" => Ok(DataModel::Lp64),
            _ => bail!("unknown data model `{name}`; use ILP32 or LP64"),
        }
    }
}

/// A verification task.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Task {
    /// The C files (`.c`, or preprocessed `.i`) that make up the program.
    pub files: Vec<PathBuf>,
    /// What counts as an error.
    pub property: Property,
    /// The data model.
    pub data_model: DataModel,
    /// The function at which runs start. Its arguments are built from inputs.
    pub entry: String,
    /// `-I`, `-D` and `-U` flags for the preprocessor, each with its argument attached.
    pub preprocessor_flags: Vec<String>,
    /// Further flags for the C compiler, which come after those in `$CC`.
    pub compiler_flags: Vec<String>,
    /// Whether an allocation fails is an input. Otherwise none does.
    pub malloc_may_fail: bool,
    /// What a volatile read gives is an input, and a fixed address is that of a device's register.
    pub volatile_inputs: bool,
    /// Flags for the preprocessor that only one file has.
    pub(crate) own_flags: BTreeMap<PathBuf, Vec<String>>,
    /// The files are all of a build, of which the program is only those that its entry needs.
    pub(crate) is_project: bool,
}

impl Task {
    /// The task of a C file, or the one that an SV-COMP task definition (`.yml`) describes.
    ///
    /// # Errors
    /// If the task definition or its property file cannot be read or is malformed.
    pub fn open(path: impl AsRef<Path>) -> Result<Task> {
        let path = path.as_ref();
        if is_definition(path) {
            parse_definition(&read_text(path)?, path, Property::load)
        } else {
            Ok(Task::of_files(vec![path.into()]))
        }
    }

    fn of_files(files: Vec<PathBuf>) -> Task {
        Task {
            files,
            property: Property::default(),
            data_model: DataModel::default(),
            entry: "main".into(),
            preprocessor_flags: Vec::new(),
            compiler_flags: Vec::new(),
            malloc_may_fail: false,
            volatile_inputs: false,
            own_flags: BTreeMap::new(),
            is_project: false,
        }
    }

    /// Those of the file at this position.
    pub(crate) fn own_flags_of(&self, file: usize) -> &[String] {
        self.own_flags
            .get(&self.files[file])
            .map_or(&[], Vec::as_slice)
    }
}

pub(crate) fn is_definition(path: &Path) -> bool {
    path.extension().is_some_and(|ending| {
        ending.eq_ignore_ascii_case("yml") || ending.eq_ignore_ascii_case("yaml")
    })
}

/// Refuses a path that cannot be a C file, without reading it.
pub(crate) fn check_source(path: &Path) -> Result<()> {
    let is_cpp = path
        .extension()
        .is_some_and(|ending| ["cpp", "cc", "cxx"].iter().any(|known| ending == *known));
    if is_cpp {
        bail!("{}: backwit verifies C, not C++", path.display());
    }

    match path.metadata() {
        Ok(file) if file.is_file() => Ok(()),
        Ok(file) if !file.is_dir() => bail!(
            "{}: the compiler has to read the program too, so it must be a regular file",
            path.display()
        ),
        // Reading it fails, and says why.
        _ => read_bytes(path).map(drop),
    }
}

pub(crate) fn is_preprocessed(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "i")
}

/// A spelling of `path` that a command cannot mistake for a flag.
pub(crate) fn as_argument(path: &Path) -> PathBuf {
    let bytes = path.as_os_str().as_encoded_bytes();
    if matches!(bytes.first(), Some(b'-' | b'@')) {
        Path::new(".").join(path)
    } else {
        path.into()
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
