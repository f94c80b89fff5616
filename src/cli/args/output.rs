//! The options that say where a result goes, and in which format.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use crate::cli::console;
use crate::cli::destination::Destination;
use crate::error::Result;

/// The extensions of the formats of all commands, but for text.
const EXTENSIONS: [&str; 8] = ["csv", "dot", "ff", "gv", "html", "json", "lp", "svg"];

// `F` has the formats of the command. As a doc comment, this would describe the command in its help.
#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(in crate::cli) struct OutputArgs<F: ValueEnum + Send + Sync + 'static> {
    /// Write to this file instead of standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format [default: from the extension of FILE, else the first of these]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<F>,
}

impl<F: ValueEnum + Default + Send + Sync> OutputArgs<F> {
    /// The format, after a warning if the file's name promises one that this command lacks.
    pub(in crate::cli) fn format(&self) -> F {
        let by_extension = || {
            let extension = self.output.as_ref()?.extension()?.to_str()?.to_ascii_lowercase();
            let format = F::from_str(&extension, false).ok();
            if format.is_none() && EXTENSIONS.contains(&extension.as_str()) {
                console::warning(
                    &format!("this command has no format `{extension}`, and writes its default"),
                    "give -o another extension, or choose a format with --format",
                );
            }
            format
        };
        self.format.clone().or_else(by_extension).unwrap_or_default()
    }

    /// Checks the destination before any work is spent on what goes there.
    pub(in crate::cli) fn destination(&self, inputs: &[PathBuf]) -> Result<Destination> {
        self.output.as_ref().map_or(Ok(Destination::Stdout), |path| Destination::new(path, inputs))
    }
}
