//! Keeps every walk up the inlined calls of a place short.

use crate::error::{Error, ErrorKind, Result};
use crate::program::{Place, PlaceId};

/// The most calls that a place can be inlined at.
const MAX_DEPTH: usize = 1000;

pub(super) fn check(places: &[Place]) -> Result<()> {
    // For each place, how many there are from it to the outermost, once that is known.
    let mut lengths = vec![0; places.len()];
    let mut chain = Vec::new();
    for start in 0..places.len() {
        let mut next = Some(start);
        while let Some(index) = next.filter(|&index| lengths[index] == 0) {
            if chain.len() == places.len() {
                let message = format!("place {index} is inlined into itself");
                return Err(Error::new(ErrorKind::Malformed, message));
            }
            chain.push(index);
            next = places[index].inlined_at.map(PlaceId::index);
        }
        let outer = next.map_or(0, |index| lengths[index]);
        if outer + chain.len() > MAX_DEPTH + 1 {
            let message = format!("inlined calls nest more than {MAX_DEPTH} deep");
            return Err(
                Error::new(ErrorKind::Limit, message).with_help("leave out the debug information")
            );
        }
        chain.drain(..).rev().zip(outer + 1..).for_each(|(index, length)| lengths[index] = length);
    }
    Ok(())
}
