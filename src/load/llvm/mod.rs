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

use super::{Input, Loader};
use crate::error::Result;
use crate::program::Program;
pub(super) use bitcode::is_bitcode;
pub(crate) use link::INSTRUCTION_SIZE;

/// Takes the offset that a reader has come to in its file, and fails if loading is to end.
type Progress<'a> = &'a dyn Fn(usize) -> Result<()>;

/// Links the modules in `inputs` by name.
pub(super) fn load(inputs: &[Input], options: &Loader) -> Result<Program> {
    let total = inputs.iter().map(|input| input.bytes.len()).sum();
    let mut before = 0;
    let units = inputs.iter().map(|input| {
        let start = before;
        before += input.bytes.len();
        let progress = |offset| options.watch.check(start + offset, total);
        if is_bitcode(&input.bytes) {
            let (module, source) = bitcode::read(input, &progress)?;
            return Ok(link::Unit { module, source: Box::new(source) });
        }
        let (module, source) = text::read(input, options.keeps_listing, &progress)?;
        Ok(link::Unit { module, source: Box::new(source) })
    });
    let units = units.collect::<Result<Vec<_>>>()?;
    let linked = link::link(&units)?;
    let entry = entry::find(&linked, options.entry.as_deref().unwrap_or("main"))?;
    let reach = reach::Reach::new(&linked, entry, options.external)?;
    lower::lower(&linked, &reach, &options.watch)
}
