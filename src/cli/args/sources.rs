//! The option that says where source files are.

use std::path::PathBuf;

use clap::Args;

use crate::cli::console;
use crate::error::Error;
use crate::facts::pragmas::Outlines;
use crate::load::Sources;
use crate::program::Program;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(in crate::cli) struct SourceArgs {
    /// Look for the source files in this folder first
    #[arg(long, value_name = "DIR", value_parser = folder)]
    source_root: Option<PathBuf>,
}

impl SourceArgs {
    /// No sources, for a result that shows none. `applies` says when one does.
    pub(in crate::cli) fn unread(&self, applies: &str) -> Sources {
        if self.source_root.is_some() {
            console::no_effect("--source-root", applies);
        }
        Sources::default()
    }

    /// Reads the loops and pragmas of the sources.
    pub(in crate::cli) fn outlines(&self, program: &Program) -> Result<Outlines, Error> {
        Sources::outlines(program, self.source_root.as_deref())
    }

    /// Reads the source of the accesses that `is_wanted` takes, and warns of what is missing.
    pub(in crate::cli) fn read(
        &self,
        program: &Program,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Sources {
        let sources = Sources::read(program, self.source_root.as_deref(), is_wanted);
        if let [first, others @ ..] = &sources.failures[..] {
            let more = match others.len() {
                0 => String::new(),
                count => format!(" (and {count} more)"),
            };
            console::warning(
                &format!("only instructions are shown for {first}{more}"),
                "if the source has moved, give its folder with --source-root",
            );
        }
        sources
    }
}

fn folder(text: &str) -> Result<PathBuf, &'static str> {
    Some(PathBuf::from(text)).filter(|path| path.is_dir()).ok_or("there is no such folder")
}
