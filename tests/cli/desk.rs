//! Runs the command in a temporary folder.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

/// A working folder in which to run the command.
pub struct Desk(tempfile::TempDir);

pub struct Run {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Run {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run {
            status: output.status.code(),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn says(&self, status: i32, parts: &[&str]) {
        assert_eq!(self.status, Some(status), "{}{}", self.out, self.err);
        for part in parts {
            assert!(self.out.contains(part), "no `{part}` in\n{}", self.out);
        }
    }

    #[track_caller]
    pub fn refuses(&self, cause: &str) {
        assert_eq!(
            (self.status, self.out.as_str(), self.err.lines().count()),
            (Some(2), "", 1),
            "{}",
            self.err
        );
        assert!(
            self.err.starts_with("error: ") && self.err.contains(cause),
            "no `{cause}` in {}",
            self.err
        );
    }
}

impl Desk {
    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Desk {
        let desk = Desk(tempfile::tempdir().unwrap());
        desk.write(name, content);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_backwit"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// The names in a folder, in order.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let name = |entry: std::io::Result<fs::DirEntry>| {
            entry.unwrap().file_name().into_string().unwrap()
        };
        let mut names = Vec::from_iter(fs::read_dir(self.path(folder)).unwrap().map(name));
        names.sort();
        names
    }

    pub fn reproduce(&self, arguments: &[&str]) -> Run {
        self.paste(&self.run(arguments), 0)
    }

    /// Pastes one of the report's commands into a shell, and returns the program's complaint or the shell's.
    pub fn paste(&self, report: &Run, index: usize) -> Run {
        let command = report
            .out
            .lines()
            .filter_map(|line| line.split_once("reproduce: "))
            .nth(index);
        let (_, command) = command.unwrap_or_else(|| panic!("{}{}", report.out, report.err));
        let script = format!("{command}; echo status $?");
        Command::new("sh")
            .current_dir(self.0.path())
            .args(["-c", &script])
            .output()
            .unwrap()
            .into()
    }
}
