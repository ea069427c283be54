//! Limits on a child that runs the user's code. They guard against accidents, and one that the
//! kernel lacks is left out.

use landlock::{
    ABI, AccessFs, Ruleset, RulesetAttr, RulesetCreated, RulesetCreatedAttr, Scope,
    path_beneath_rules,
};
use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, sock_filter};
use std::mem::offset_of;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

const LARGEST_FILE: u64 = 64 << 20;
const STACK_BYTES: u64 = 256 << 20;
/// The limit on processor time lies so far past the time that the child is given.
const SPARE_SECONDS: u64 = 2;

/// The kernel's names for the architectures.
const X86_64: u32 = 0xC000_003E;
const I386: u32 = 0x4000_0003;

struct SystemCall {
    architecture: u32,
    number: u32,
}

/// The system calls that make a socket: `socket` in both architectures, and `socketcall`.
const SOCKET_CALLS: [SystemCall; 3] = [
    SystemCall {
        architecture: X86_64,
        number: 41,
    },
    SystemCall {
        architecture: I386,
        number: 359,
    },
    SystemCall {
        architecture: I386,
        number: 102,
    },
];

/// A seccomp filter. Landlock would cover only TCP.
fn no_sockets() -> Vec<sock_filter> {
    let instruction = |code: u32, k: u32, jf: u8| sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let load = |field: usize| instruction(BPF_LD | BPF_W | BPF_ABS, field as u32, 0);
    let skip_unless = |value: u32, skipped: u8| instruction(BPF_JMP | BPF_JEQ, value, skipped);
    let answer = |action: u32| instruction(BPF_RET, action, 0);

    let mut filter = Vec::new();
    for call in SOCKET_CALLS {
        // Both jumps go to the end of these five instructions.
        filter.extend([
            load(offset_of!(libc::seccomp_data, arch)),
            skip_unless(call.architecture, 3),
            load(offset_of!(libc::seccomp_data, nr)),
            skip_unless(call.number, 1),
            answer(libc::SECCOMP_RET_ERRNO | libc::EACCES as u32),
        ]);
    }
    filter.push(answer(libc::SECCOMP_RET_ALLOW));
    filter
}

/// No writes outside `folder`, and no signals to processes that the child did not start.
fn landlock_rules(folder: &Path) -> Option<RulesetCreated> {
    let writes = AccessFs::from_write(ABI::V3);
    let ruleset = Ruleset::default().handle_access(writes).ok()?;
    let ruleset = ruleset.scope(Scope::Signal).ok()?;

    let writable = path_beneath_rules([folder, Path::new("/dev/null")], writes);
    ruleset.create().ok()?.add_rules(writable).ok()
}

/// The harness reports the error with `SIGUSR2`, which our own parent may have ignored or blocked.
fn reset_signals() {
    // SAFETY: a set of zeros is valid, and it outlives the calls that are given its address.
    unsafe {
        let mut none: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&mut none);
        libc::sigprocmask(libc::SIG_SETMASK, &none, std::ptr::null_mut());
        libc::signal(libc::SIGUSR2, libc::SIG_DFL);
    }
}

fn install_filter(filter: &mut [sock_filter]) {
    let program = libc::sock_fprog {
        len: filter.len() as u16,
        filter: filter.as_mut_ptr(),
    };
    let mode = u64::from(libc::SECCOMP_MODE_FILTER);

    // SAFETY: `program` points to as many instructions as it says, and the kernel copies them.
    unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1_u64, 0_u64, 0_u64, 0_u64);
        libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program);
    }
}

pub(crate) fn confine(
    command: &mut Command,
    folder: &Path,
    memory_bytes: Option<u64>,
    time: Duration,
) {
    command.current_dir(folder).env_clear();

    let mut rules = landlock_rules(folder);
    let mut filter = no_sockets();
    let limits = [
        (libc::RLIMIT_AS, memory_bytes.unwrap_or(u64::MAX)),
        (libc::RLIMIT_CPU, time.as_secs() + SPARE_SECONDS),
        (libc::RLIMIT_FSIZE, LARGEST_FILE),
        (libc::RLIMIT_STACK, STACK_BYTES),
        (libc::RLIMIT_CORE, 0),
    ];

    // SAFETY: between fork and exec the closure only makes system calls on data prepared above; it
    // takes no lock.
    unsafe {
        command.pre_exec(move || {
            for (resource, wanted) in limits {
                let mut limit = libc::rlimit {
                    rlim_cur: 0,
                    rlim_max: 0,
                };
                libc::getrlimit(resource, &mut limit);
                limit.rlim_max = wanted.min(limit.rlim_max);
                limit.rlim_cur = limit.rlim_max;
                libc::setrlimit(resource, &limit);
            }

            reset_signals();
            install_filter(&mut filter);
            if let Some(rules) = rules.take() {
                let _ = rules.restrict_self();
            }
            Ok(())
        });
    }
}
