//! Reads LLVM IR, as text or bitcode. `docs/llvm.md` describes the model.
//!
//! Each input becomes a format-neutral [`module::Module`]. The modules are linked by name, the
//! functions that the entry can reach are found, and those are lowered to a [`Program`].

mod assumptions;
mod bitcode;
mod entry;
mod link;
mod listing;
mod lower;
mod module;
mod places;
mod reach;
mod rules;
#[cfg(test)]
mod tests;
mod text;

use std::sync::atomic::{AtomicUsize, Ordering};

use super::Loader;
use crate::error::Result;
use crate::program::Program;
use crate::support::cores::Cores;
use crate::support::input::Input;
pub(super) use bitcode::is_bitcode;
pub(crate) use link::INSTRUCTION_SIZE;

/// About how long an instruction is as text.
const INSTRUCTION_BYTES: usize = 40;

/// Takes how many more bytes a reader has got through, and fails if loading is to end.
type Progress<'a> = &'a (dyn Fn(usize) -> Result<()> + Sync);

/// Links the modules in `inputs` by name.
pub(super) fn load(inputs: &[Input], options: &Loader) -> Result<Program> {
    let units = read_all(inputs, options)?;
    let linked = link::link(&units)?;
    let entry = entry::find(&linked, options.entry.as_deref().unwrap_or("main"))?;
    let reach = reach::Reach::new(&linked, entry, options.external)?;
    lower::lower(&linked, &reach, &options.watch)
}

/// If several inputs are wrong, the error is about the first.
fn read_all<'a>(inputs: &'a [Input], options: &Loader) -> Result<Vec<link::Unit<'a>>> {
    let sizes = inputs.iter().map(|input| input.bytes.len());
    let (total, done) = (sizes.clone().sum::<usize>(), AtomicUsize::new(0));
    let progress = |more: usize| {
        // A piece of text may be read twice.
        options.watch.check(total.min(done.fetch_add(more, Ordering::Relaxed) + more), total)
    };
    let read = |index: usize| {
        let input = &inputs[index];
        if is_bitcode(&input.bytes) {
            let (module, source) = bitcode::read(input, &progress)?;
            return Ok(link::Unit { module, source: Box::new(source) });
        }
        let (module, source) = text::read(input, options.keeps_listing, &progress)?;
        Ok(link::Unit { module, source: Box::new(source) })
    };
    let beside_largest = total - sizes.max().unwrap_or(0);
    let cores = Cores::for_size(beside_largest / INSTRUCTION_BYTES);
    cores.map(inputs.len(), read).into_iter().collect()
}
