//! Limits on a child that runs the user's code. They guard against accidents, and one that the kernel lacks is left out.

use landlock::{
    ABI, AccessFs, Ruleset, RulesetAttr, RulesetCreated, RulesetCreatedAttr, Scope,
    path_beneath_rules,
};
use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, sock_filter};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

const LARGEST_FILE: u64 = 64 << 20;
const STACK_BYTES: u64 = 256 << 20;

/// The system calls that make a socket, by the kernel's name for the architecture: x86-64, then i386 with `socketcall`.
const SOCKET_CALLS: [(u32, u32); 3] = [(0xC000_003E, 41), (0x4000_0003, 359), (0x4000_0003, 102)];

/// A seccomp filter. Landlock would cover only TCP.
fn no_sockets() -> Vec<sock_filter> {
    let instruction = |code: u32, k: u32, jf: u8| sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let load = |field: usize| instruction(BPF_LD | BPF_W | BPF_ABS, field as u32, 0);
    let unless_equal = |value: u32, skipped: u8| instruction(BPF_JMP | BPF_JEQ, value, skipped);
    let refuse = |(architecture, number)| {
        [
            load(std::mem::offset_of!(libc::seccomp_data, arch)),
            unless_equal(architecture, 3),
            load(std::mem::offset_of!(libc::seccomp_data, nr)),
            unless_equal(number, 1),
            instruction(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EACCES as u32, 0),
        ]
    };
    SOCKET_CALLS
        .into_iter()
        .flat_map(refuse)
        .chain([instruction(BPF_RET, libc::SECCOMP_RET_ALLOW, 0)])
        .collect()
}

/// No writes outside `folder`, and no signals to processes that the child did not start.
fn landlock_rules(folder: &Path) -> Option<RulesetCreated> {
    let writes = AccessFs::from_write(ABI::V3);
    let rules = Ruleset::default()
        .handle_access(writes)
        .ok()?
        .scope(Scope::Signal)
        .ok()?
        .create()
        .ok()?;
    rules
        .add_rules(path_beneath_rules([folder, Path::new("/dev/null")], writes))
        .ok()
}

pub(crate) fn confine(
    command: &mut Command,
    folder: &Path,
    memory_bytes: Option<u64>,
    time: Duration,
) {
    command.current_dir(folder).env_clear();
    let (mut rules, mut filter) = (landlock_rules(folder), no_sockets());
    let limits = [
        (libc::RLIMIT_AS, memory_bytes.unwrap_or(u64::MAX)),
        (libc::RLIMIT_CPU, time.as_secs() + 2),
        (libc::RLIMIT_FSIZE, LARGEST_FILE),
        (libc::RLIMIT_STACK, STACK_BYTES),
        (libc::RLIMIT_CORE, 0),
    ];
    // SAFETY: between fork and exec the closure only makes system calls on data prepared above; it takes no lock.
    unsafe {
        command.pre_exec(move || {
            for (resource, wanted) in limits {
                let mut limit = libc::rlimit {
                    rlim_cur: 0,
                    rlim_max: 0,
                };
                libc::getrlimit(resource, &mut limit);
                let value = wanted.min(limit.rlim_max);
                libc::setrlimit(
                    resource,
                    &libc::rlimit {
                        rlim_cur: value,
                        rlim_max: value,
                    },
                );
            }
            // The harness reports the error with this signal, which our own parent may have ignored or blocked.
            let mut none: libc::sigset_t = std::mem::zeroed();
            libc::sigemptyset(&mut none);
            libc::sigprocmask(libc::SIG_SETMASK, &none, std::ptr::null_mut());
            libc::signal(libc::SIGUSR2, libc::SIG_DFL);
            let program = libc::sock_fprog {
                len: filter.len() as u16,
                filter: filter.as_mut_ptr(),
            };
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1_u64, 0_u64, 0_u64, 0_u64);
            libc::prctl(
                libc::PR_SET_SECCOMP,
                u64::from(libc::SECCOMP_MODE_FILTER),
                &raw const program,
            );
            if let Some(rules) = rules.take() {
                let _ = rules.restrict_self();
            }
            Ok(())
        });
    }
}
