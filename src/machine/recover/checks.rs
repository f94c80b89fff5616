//! Holds what recovery has relied on against what the whole program turned out to do.

use super::{Body, Destinations, Recovered};
use crate::machine::image::{Corrections, Image, Ranges, span};

impl Recovered {
    fn live_bodies(&self) -> impl Iterator<Item = &Body> + Clone {
        self.live.iter().map(|&id| &self.bodies[id])
    }

    /// Adds the constants that the code stores to, and the data that it runs. True if any is new.
    pub(crate) fn correct(
        &self,
        image: &Image,
        destinations: &Destinations,
        corrections: &mut Corrections,
    ) -> bool {
        let known = corrections.written.len() + corrections.entered.len();
        // A guessed path may run data, which stores anywhere.
        let seen =
            self.live_bodies().filter(|body| body.first_guess.is_none()).map(|body| &body.seen);
        let literals = seen.clone().flat_map(|seen| &seen.literals).map(|&at| span(at, 1));
        let tables: Ranges = seen.clone().flat_map(|seen| seen.tables.iter().cloned()).collect();
        let literals: Ranges = literals.collect();
        let symbols = &image.symbols;
        for &(address, is_indexed) in seen.flat_map(|seen| &seen.stores) {
            // What an index is added to may be a mere offset, unless it starts an object.
            let is_address = !is_indexed
                || symbols.object_around(address).is_some_and(|object| object.start == address);
            let is_relied_on = literals.around(address).is_some()
                || symbols.object_around(address).is_some() && image.constant(address, 1).is_some();
            if let Some(table) = tables.around(address) {
                corrections.written.extend([table.start, address]);
            } else if is_address && is_relied_on {
                corrections.written.insert(address);
            }
        }
        for &address in &destinations.written {
            // A store to a true constant would fault, so that pointer does not get there.
            let is_in_ram = image.code_in_ram().iter().any(|ram| ram.contains(&address));
            let table = tables
                .around(address)
                .filter(|_| is_in_ram || image.constant(address, 1).is_none());
            corrections.written.extend(table.into_iter().flat_map(|table| [table.start, address]));
            if is_in_ram && literals.around(address).is_some() && image.holds_code_pointer(address)
            {
                corrections.written.insert(address);
            }
        }
        let finds_handlers = destinations.is_handler && !corrections.calls_handlers;
        corrections.calls_handlers |= finds_handlers;
        corrections.entered.extend(self.live_bodies().flat_map(|body| &body.seen.entered));
        finds_handlers || corrections.written.len() + corrections.entered.len() > known
    }
}
