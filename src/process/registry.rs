//! What this process must not leave behind: its children, their process groups and its scratch folders.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A dying compiler may still drop a file into a folder that is being removed.
const REMOVAL_ATTEMPTS: usize = 5;

#[derive(Default)]
pub(super) struct Registry {
    /// As `kill` takes them: a process, or the negated number of a group.
    pub children: Vec<i32>,
    pub folders: Vec<PathBuf>,
    /// In a worker: the names for its scratch folders, which its parent removes.
    pub reserved: Vec<PathBuf>,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry {
    children: Vec::new(),
    folders: Vec::new(),
    reserved: Vec::new(),
});

pub(super) fn registry() -> MutexGuard<'static, Registry> {
    REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn kill(child: i32) {
    // SAFETY: kill takes no pointers. The standard library cannot signal a process group, or a process by its number.
    unsafe { libc::kill(child, libc::SIGKILL) };
}

fn remove(folder: &Path) {
    for _ in 0..REMOVAL_ATTEMPTS {
        if std::fs::remove_dir_all(folder).is_ok() || !folder.exists() {
            break;
        }
    }
}

pub(super) fn dispose_of_child(child: i32) {
    kill(child);
    registry().children.retain(|&own| own != child);
}

pub(super) fn dispose_of_folder(folder: &Path) {
    remove(folder);
    registry().folders.retain(|own| own != folder);
}

/// Kills every child and removes every scratch folder, for a process that is about to exit. No new one can be made.
pub(crate) fn kill_all() {
    let registry = registry();
    for &child in &registry.children {
        kill(child);
    }
    for folder in &registry.folders {
        remove(folder);
    }
    std::mem::forget(registry);
}
