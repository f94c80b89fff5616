//! Reads LLVM bitcode into the same [`Module`] as its text gives.
//!
//! The numbers of blocks and records are those of LLVM's `LLVMBitCodes.h`. Types, values and
//! metadata are numbered by the order of their records, so an unknown record among them is an
//! error. Unknown blocks and attributes are skipped.

mod attributes;
mod bits;
mod body;
mod metadata;
mod stream;
mod symbols;
mod types;
mod values;

use self::attributes::AttributeLists;
use self::metadata::Metadata;
use self::stream::{Block, Entry, Record, Stream};
use self::symbols::Globals;
use self::types::Types;
use self::values::Values;
use super::Progress;
use super::module::Module;
use super::rules;
use crate::error::{Error, ErrorKind, Result};
use crate::support::input::Input;

const MAGIC: &[u8] = b"BC\xc0\xde";
/// Starts the header that Apple's targets put before the bitcode.
const WRAPPER_MAGIC: &[u8] = b"\xde\xc0\x17\x0b";

const MODULE: u64 = 8;
const ATTRIBUTE_LISTS: u64 = 9;
const ATTRIBUTE_GROUPS: u64 = 10;
const CONSTANTS: u64 = 11;
const FUNCTION: u64 = 12;
const METADATA: u64 = 15;
const TYPES: u64 = 17;
const STRING_TABLE: u64 = 23;

pub(in crate::load) fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC) || bytes.starts_with(WRAPPER_MAGIC)
}

/// Reads one file.
pub(super) fn read<'a>(
    input: &'a Input,
    progress: Progress<'_>,
) -> Result<(Module<'a>, Metadata<'a>)> {
    let bytes = unwrap(&input.bytes).map_err(|error| error.at(&input.name))?;
    let mut reader = Reader {
        stream: Stream::new(bytes),
        module: Module::default(),
        metadata: Metadata::new(&input.name),
        attributes: AttributeLists::default(),
        types: Types::default(),
        values: Values::default(),
        globals: Globals::default(),
    };
    let offset = |rest: &[u8]| rest.as_ptr().addr() - input.bytes.as_ptr().addr();
    let reported = std::cell::Cell::new(0);
    let report =
        |rest: &[u8]| progress(offset(rest).saturating_sub(reported.replace(offset(rest))));
    match reader.file(&report) {
        Ok(()) => Ok((reader.module, reader.metadata)),
        Err(error) => {
            let offset = offset(reader.stream.rest());
            Err(error.at(format_args!("{}, byte {offset}", input.name)))
        }
    }
}

/// The bytes after the magic number, without any wrapper.
fn unwrap(mut bytes: &[u8]) -> Result<&[u8]> {
    if bytes.starts_with(WRAPPER_MAGIC) {
        let &[_, _, offset, size, ..] = bytes.as_chunks().0 else { return Err(truncated()) };
        let [offset, size] = [offset, size].map(|word| u32::from_le_bytes(word) as usize);
        bytes = bytes.get(offset..).and_then(|rest| rest.get(..size)).ok_or_else(truncated)?;
    }
    bytes.strip_prefix(MAGIC).ok_or_else(|| damaged("its wrapper holds something else"))
}

struct Reader<'a> {
    stream: Stream<'a>,
    module: Module<'a>,
    metadata: Metadata<'a>,
    attributes: AttributeLists,
    types: Types,
    values: Values,
    globals: Globals<'a>,
}

impl<'a> Reader<'a> {
    /// Finds the names, which stand after the module, and then reads the module.
    ///
    /// `progress` takes the bytes that are left.
    fn file(&mut self, progress: &dyn Fn(&[u8]) -> Result<()>) -> Result<()> {
        let (mut module, mut names) = (None, None);
        let mut record = Record::default();
        while let Some(mut block) = self.stream.top_level()? {
            if block.id == STRING_TABLE {
                while self.stream.next_record(&mut block, &mut record)? {
                    names = Some(record.blob);
                }
                continue;
            }
            let start = (block.id == MODULE).then(|| self.stream.clone());
            self.stream.skip(&block);
            if start.is_some_and(|start| module.replace((start, block)).is_some()) {
                return Err(Error::new(ErrorKind::Unsupported, "the file holds several modules")
                    .with_help("split it with `llvm-modextract`, or compile without LTO"));
            }
        }
        let ((start, block), names) = module.zip(names).ok_or_else(truncated)?;
        self.stream = start;
        self.globals = Globals::new(names);
        self.module_block(block, progress)
    }

    fn module_block(
        &mut self,
        mut block: Block,
        progress: &dyn Fn(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut record = Record::default();
        loop {
            let inner = match self.stream.next(&mut block, &mut record)? {
                Entry::Block(inner) => inner,
                Entry::Record => {
                    self.module_record(&record)?;
                    continue;
                }
                Entry::End => return self.finish_symbols(),
            };
            progress(self.stream.rest())?;
            match inner.id {
                ATTRIBUTE_GROUPS => self.records(inner, |r, record| r.attributes.group(record))?,
                ATTRIBUTE_LISTS => self.records(inner, |r, record| r.attributes.list(record))?,
                TYPES => self.records(inner, |r, record| r.types.add(record, &mut r.module))?,
                CONSTANTS => self.constants(inner)?,
                METADATA if self.module.bodies.is_empty() => self.metadata_block(inner)?,
                METADATA => return Err(damaged("metadata follows the functions")),
                FUNCTION => self.body(inner)?,
                _ => self.stream.skip(&inner),
            }
        }
    }

    fn constants(&mut self, block: Block) -> Result<()> {
        self.records(block, |r, record| r.values.constant(record, &r.types, &mut r.module))?;
        self.values.summarize()
    }

    fn metadata_block(&mut self, block: Block) -> Result<()> {
        self.records(block, |reader, record| reader.metadata.add(record))?;
        self.metadata.check_references()
    }

    /// Gives each record of `block` to `read`.
    fn records(
        &mut self,
        mut block: Block,
        read: impl Fn(&mut Self, &Record<'a>) -> Result<()>,
    ) -> Result<()> {
        let mut record = Record::default();
        while self.stream.next_record(&mut block, &mut record)? {
            read(self, &record)?;
        }
        Ok(())
    }
}

/// The string that has one field for each byte.
fn string(fields: &[u64]) -> Vec<u8> {
    fields.iter().map(|&field| field as u8).collect()
}

/// The item of `list` that a field refers to.
fn item<'l, T>(list: &'l [T], index: u64, what: &str) -> Result<&'l T> {
    let found = usize::try_from(index).ok().and_then(|index| list.get(index));
    found.ok_or_else(|| damaged(&format!("{what} {index} is missing")))
}

#[cold]
fn damaged(detail: &str) -> Error {
    Error::new(ErrorKind::Malformed, format!("the bitcode is damaged: {detail}"))
        .with_help("generate or copy the file again")
}

#[cold]
fn truncated() -> Error {
    Error::new(ErrorKind::Malformed, "the bitcode is truncated")
        .with_help("generate or copy the file again")
}

#[cold]
fn unknown(kind: &str, code: u64) -> Error {
    rules::unknown(&format!("{kind} with the code {code}"))
}
