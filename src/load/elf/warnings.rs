//! Tells the user where the analysis had to be coarse, or ended somewhere odd.
//!
//! There is one warning for each kind of trouble, however often it occurs, so that a large file
//! prints a screen at most.

use super::image::Image;
use super::names;
use super::remarks::Findings;
use crate::program::{Origin, Warning};

/// A run from reset that reaches less than one part in so many of the code has probably been cut.
const SUSPECT_SHARE: u64 = 2;
/// Less unreached code than this is no more than the handlers and library routines of any program.
const SUSPECT_BYTES: u64 = 4096;

pub(super) fn collect(
    image: &Image,
    findings: &Findings,
    entry: u64,
    origin: &Origin,
) -> Vec<Warning> {
    let unreached = (entry == image.entry).then(|| mostly_unreached(origin)).flatten();
    [early_end(image, findings), unreached].into_iter().flatten().collect()
}

fn early_end(image: &Image, findings: &Findings) -> Option<Warning> {
    let place = names::describe(image, findings.early_end?);
    Some(Warning {
        message: format!("the entry runs straight to {place}, and ends there"),
        help: "if the program goes on elsewhere, give that function with --entry".to_owned(),
    })
}

fn mostly_unreached(origin: &Origin) -> Option<Warning> {
    let coverage = origin.coverage?;
    let is_suspect = coverage.analysed < coverage.total / SUSPECT_SHARE
        && coverage.total - coverage.analysed >= SUSPECT_BYTES;
    is_suspect.then(|| Warning {
        message: format!(
            "the file's entry point reaches only {}% of its code",
            coverage.analysed * 100 / coverage.total
        ),
        help: "the rest is unused, or runs from interrupts: analyse each handler with --entry"
            .to_owned(),
    })
}
