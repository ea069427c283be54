//! The `backwit` command.

fn main() {
    backwit::run_command_line()
}
