//! The names that the C library defines.

use std::ffi::{CStr, CString};

/// Functions that the linker takes from a static part of the library.
const LINKED_STATICALLY: [&str; 3] = ["atexit", "at_quick_exit", "pthread_atfork"];

/// Whether the linker will find this name in the C library.
pub(crate) fn is_in_c_library(name: &str) -> bool {
    // SAFETY: both strings are NUL-terminated and outlive the calls, and the addresses are only compared with null.
    // Nothing else tells which names the linker will find.
    let defines = |library: &CStr, name: &CString| unsafe {
        let handle = libc::dlopen(library.as_ptr(), libc::RTLD_LAZY);
        !handle.is_null() && !libc::dlsym(handle, name.as_ptr()).is_null()
    };
    let is_shared = |name: CString| defines(c"libc.so.6", &name) || defines(c"libm.so.6", &name);
    LINKED_STATICALLY.contains(&name) || CString::new(name).is_ok_and(is_shared)
}

/// Whether it is the compiler that gives this name a meaning.
pub(crate) fn is_built_in(name: &str) -> bool {
    ["__builtin_", "__sync_", "__atomic_", "__c11_atomic_"]
        .iter()
        .any(|start| name.starts_with(start))
}

/// Whether the compiler knows the type of this function without a declaration, if we have a model of it.
pub(crate) fn is_known_to_compiler(name: &str) -> bool {
    const ONLY_IN_HEADERS: &str = "strtok strtok_r strsep strchrnul strcasestr strtol strtoll strtoul strtoull strtod \
        strtof strtold strtoimax strtoumax atol atoll atof memrchr memmem memccpy bsearch reallocarray div ldiv lldiv \
        wcslen htonl htons ntohl ntohs";
    is_built_in(name)
        || (is_in_c_library(name) && !ONLY_IN_HEADERS.split(' ').any(|own| own == name))
}

/// Whether the linker makes a variable of this name, to mark where a section starts or ends.
pub(crate) fn is_made_by_the_linker(name: &str) -> bool {
    const MARKS: [&str; 7] = [
        "etext",
        "edata",
        "_etext",
        "_edata",
        "_end",
        "__bss_start",
        "__executable_start",
    ];
    MARKS.contains(&name)
        || ["__start_", "__stop_", "__init_array_"]
            .iter()
            .any(|start| name.starts_with(start))
}

/// The name in the manual of a function to which the headers or the compiler give another.
pub(crate) fn manual_name(symbol: &str) -> &str {
    const WITH_LARGE_FILES: &str = "fopen freopen tmpfile open openat creat lseek pread pwrite stat lstat fstat \
        truncate ftruncate fseeko ftello fgetpos fsetpos mkstemp readdir getrlimit";

    let name = symbol.strip_prefix("__builtin_").unwrap_or(symbol);
    let name = ["__isoc99_", "__xpg_"]
        .iter()
        .find_map(|prefix| name.strip_prefix(prefix))
        .unwrap_or(name);
    let name = name
        .strip_suffix("_unlocked")
        .filter(|_| is_in_c_library(name))
        .unwrap_or(name);
    match name {
        "__sysv_signal" => "signal",
        "_IO_getc" => "getc",
        "_IO_putc" => "putc",
        _ => name
            .strip_suffix("64")
            .filter(|short| WITH_LARGE_FILES.split(' ').any(|own| own == *short))
            .unwrap_or(name),
    }
}
