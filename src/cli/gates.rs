//! The options that make `analyze` fail a build.

use std::path::PathBuf;

use clap::Args;

use super::console;
use crate::error::Result;
use crate::gate::{Baseline, Finding, Requirement};
use crate::hardware::cache::Cache;
use crate::program::Program;
use crate::support::input::check_stdin_once;

#[derive(Args)]
#[command(next_help_heading = "Gates (exit status 1)")]
pub(super) struct GateArgs {
    /// Fail if a function's verdicts are worse than in this JSON result
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Fail unless all accesses at this id, address, FILE:LINE or FUNCTION[+OFFSET] always hit;
    /// may be repeated
    #[arg(long, value_name = "PLACE")]
    require_hit: Vec<String>,
}

impl GateArgs {
    /// Reads the baseline. Call it before the result is written, which may replace it.
    pub(super) fn baseline(&self, inputs: &[PathBuf], cache: &Cache) -> Result<Option<Baseline>> {
        let Some(path) = &self.baseline else { return Ok(None) };
        check_stdin_once(inputs.iter().chain([path]))?;
        Baseline::read(path, cache).map(Some)
    }

    pub(super) fn requirements(
        &self,
        program: &Program,
        cache: &Cache,
    ) -> Result<Vec<Requirement<'_>>> {
        if self.require_hit.is_empty() {
            return Ok(Vec::new());
        }
        let program = program.cut(cache.line());
        self.require_hit.iter().map(|place| Requirement::new(&program, place)).collect()
    }
}

/// Prints the findings, and tells whether any is a failure.
pub(super) fn announce(findings: &[Finding]) -> bool {
    for finding in findings {
        match finding {
            Finding::Failure { message, help } => console::failure(message, help),
            Finding::Warning { message, help } => console::warning(message, help),
            Finding::Note(message) => console::note(message),
        }
    }
    findings.iter().any(|finding| matches!(finding, Finding::Failure { .. }))
}
