//! The manual page, in roff. One page has every subcommand, so that a package installs one file.

use std::io::{self, Write};

use clap::{Command, CommandFactory};
use clap_mangen::Man;

use crate::options::Options;

pub fn page() -> String {
    let mut page = Vec::new();
    // Writing to memory does not fail.
    let _ = write_page(&mut page);
    String::from_utf8_lossy(&page).into_owned()
}

fn write_page(page: &mut Vec<u8>) -> io::Result<()> {
    let program = Options::command().disable_help_subcommand(true);
    let top = Man::new(program.clone());
    top.render_title(page)?;
    top.render_name_section(page)?;
    top.render_synopsis_section(page)?;
    top.render_description_section(page)?;
    top.render_options_section(page)?;

    writeln!(page, ".SH SUBCOMMANDS")?;
    for subcommand in program.get_subcommands().filter(|subcommand| !subcommand.is_hide_set()) {
        write_subcommand(subcommand, page)?;
    }
    top.render_extra_section(page)
}

fn write_subcommand(subcommand: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    let name = subcommand.get_name();
    let man = Man::new(subcommand.clone().bin_name(format!("virgule {name}")).disable_help_flag(true));
    let mut sections = Vec::new();
    man.render_synopsis_section(&mut sections)?;
    man.render_description_section(&mut sections)?;
    man.render_options_section(&mut sections)?;

    // Its sections become the paragraphs of one subsection.
    writeln!(page, ".SS {name}")?;
    for line in String::from_utf8_lossy(&sections).lines() {
        writeln!(page, "{}", if line.starts_with(".SH") { ".PP" } else { line })?;
    }
    Ok(())
}
