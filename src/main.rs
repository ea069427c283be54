//! The `backwit` command.

/// The analyses make and drop many small values, which takes the C library's allocator far longer.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    backwit::run_command_line()
}
