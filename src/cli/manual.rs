//! `ascertain completions` and `ascertain man`.

use std::io::{self, Write};

use clap::{Args, Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::destination::Destination;
use super::{Cli, Status};
use crate::error::Result;

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  ascertain completions bash > ~/.local/share/bash-completion/completions/ascertain
  ascertain completions fish > ~/.config/fish/completions/ascertain.fish";

const MAN_EXAMPLES: &str = "\
Examples:
  ascertain man | man -l -
  ascertain man > ~/.local/share/man/man1/ascertain.1";

#[derive(Args)]
#[command(after_help = COMPLETIONS_EXAMPLES)]
pub(super) struct Completions {
    /// The shell that will read the script
    #[arg(ignore_case = true)]
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self) -> Result<Status> {
        // The generator panics if a write fails, so it writes to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "ascertain", &mut script);
        Destination::Stdout.write(|out| out.write_all(&script))?;
        Ok(Status::Done)
    }
}

#[derive(Args)]
#[command(after_help = MAN_EXAMPLES)]
pub(super) struct ManPage {}

impl ManPage {
    pub(super) fn run(self) -> Result<Status> {
        Destination::Stdout.write(write_page)?;
        Ok(Status::Done)
    }
}

/// One page, with a section for each command.
fn write_page(out: &mut dyn Write) -> io::Result<()> {
    let mut root = Cli::command().disable_help_subcommand(true);
    root.build();
    let page = Man::new(root.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_options_section(out)?;
    write_closing_text(out, &root, ".SH")?;
    for command in root.get_subcommands() {
        writeln!(out, ".SH \"ASCERTAIN {}\"", command.get_name().to_uppercase())?;
        let (page, mut sections) = (Man::new(command.clone()), Vec::new());
        page.render_description_section(&mut sections)?;
        page.render_synopsis_section(&mut sections)?;
        page.render_options_section(&mut sections)?;
        let sections = String::from_utf8_lossy(&sections).replace(".SH DESCRIPTION\n", "");
        out.write_all(sections.replace("\n.SH ", "\n.SS ").as_bytes())?;
        write_closing_text(out, command, ".SS")?;
    }
    Ok(())
}

/// Writes what follows the options in `--help`, line by line, under its own first line.
fn write_closing_text(out: &mut dyn Write, command: &Command, heading: &str) -> io::Result<()> {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let Some((title, body)) = text.split_once(":\n") else { return Ok(()) };
    writeln!(out, "{heading} \"{}\"\n.nf", title.to_uppercase())?;
    for line in body.lines() {
        let line = line.trim_start().replace('\\', "\\e").replace('-', "\\-");
        writeln!(out, "\\&{}", line.replace('~', "\\(ti").replace('\'', "\\(aq"))?;
    }
    writeln!(out, ".fi")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The doc comment of a group of options would replace it.
    #[test]
    fn every_command_keeps_its_description_once_its_options_are_built() {
        for command in Cli::command().get_subcommands_mut() {
            let listed = command.get_about().cloned();
            command.build();
            assert_eq!(command.get_about(), listed.as_ref());
        }
    }

    #[test]
    fn every_command_has_examples_that_parse() {
        let mut root = Cli::command().disable_help_subcommand(true);
        root.build();
        for command in root.get_subcommands() {
            let name = command.get_name();
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let mut own = 0;
            for example in help.split(['\n', '|']).map(str::trim) {
                if example.starts_with("ascertain ") {
                    let words = example.split_whitespace().take_while(|&word| word != ">");
                    let parsed = Cli::command().try_get_matches_from(words);
                    let parsed = parsed.unwrap_or_else(|error| panic!("{example}: {error}"));
                    own += usize::from(parsed.subcommand_name() == Some(name));
                }
            }
            assert!(own > 0, "`{name}` has no example");
        }
    }
}
