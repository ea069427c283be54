//! The manual page and the completion scripts, both made from the flags.

use super::arguments::Arguments;
use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

pub(super) fn completions(shell: Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "backwit", &mut script);
    script
}

/// One page, with the subcommand's flags in it instead of a reference to a page of its own.
pub(super) fn page() -> Result<Vec<u8>> {
    let mut command = Arguments::command();
    command.build();

    let mut page = Vec::new();
    let without_subcommands = command
        .clone()
        .mut_subcommands(|subcommand| subcommand.hide(true));
    Man::new(without_subcommands).render(&mut page)?;

    for subcommand in command.get_subcommands() {
        let mut options = Vec::new();
        Man::new(subcommand.clone()).render_options_section(&mut options)?;

        let heading = format!(".SH {} ", subcommand.get_name().to_uppercase());
        let section = String::from_utf8_lossy(&options).replace(".SH ", &heading);
        page.extend(section.bytes());
    }
    Ok(page)
}
