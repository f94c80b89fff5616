//! The bitstream container: nested blocks of records, which are lists of numbers.
//!
//! The `llvm-bitcode` crate does this too, but it reserves memory by lengths that it takes from the
//! file, and asserts on damaged records in debug builds. Here every length is held against the bits
//! that are left, so time and memory stay proportional to the input.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::bits::{Abbreviation, Bits, Scalar, Tail};
use super::{damaged, truncated};
use crate::error::Result;

const BLOCK_INFO: u64 = 0;

/// A block whose header has been read.
pub(super) struct Block {
    pub(super) id: u64,
    width: u8,
    end: u64,
    inherited: Option<Rc<Vec<Abbreviation>>>,
    own: Vec<Abbreviation>,
}

pub(super) enum Entry {
    /// The caller must read it to its end, or skip it.
    Block(Block),
    Record,
    End,
}

#[derive(Default)]
pub(super) struct Record<'a> {
    pub(super) code: u64,
    pub(super) fields: Vec<u64>,
    pub(super) blob: &'a [u8],
}

impl Record<'_> {
    pub(super) fn field(&self, index: usize) -> Result<u64> {
        self.fields().skip(index)?.next()
    }

    pub(super) fn fields(&self) -> Fields<'_> {
        Fields(&self.fields)
    }
}

/// The fields of a record that are still to be read.
#[derive(Clone, Copy)]
pub(super) struct Fields<'r>(pub(super) &'r [u64]);

impl<'r> Fields<'r> {
    #[inline]
    pub(super) fn take(&mut self, count: u64) -> Result<&'r [u64]> {
        let taken = usize::try_from(count).ok().and_then(|count| self.0.split_off(..count));
        taken.ok_or_else(|| damaged("a record is too short"))
    }

    #[inline]
    pub(super) fn next(&mut self) -> Result<u64> {
        Ok(self.take(1)?[0])
    }

    #[inline]
    pub(super) fn skip(&mut self, count: usize) -> Result<&mut Self> {
        self.take(count as u64)?;
        Ok(self)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[derive(Clone)]
pub(super) struct Stream<'a> {
    bits: Bits<'a>,
    /// The abbreviations that every block with an id starts with.
    shared: FxHashMap<u64, Rc<Vec<Abbreviation>>>,
}

impl<'a> Stream<'a> {
    /// `bytes` are those after the magic number.
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Stream { bits: Bits::new(bytes), shared: FxHashMap::default() }
    }

    /// The bytes that have not been read.
    pub(super) fn rest(&self) -> &'a [u8] {
        self.bits.rest()
    }

    /// The next outermost block, unless only padding is left.
    pub(super) fn top_level(&mut self) -> Result<Option<Block>> {
        if self.rest().iter().all(|&byte| byte == 0 || byte == b'\n') {
            return Ok(None);
        }
        match self.bits.fixed(2)? {
            1 => self.header().map(Some),
            _ => Err(damaged("there is data outside every block")),
        }
    }

    fn header(&mut self) -> Result<Block> {
        let (id, width) = (self.bits.variable(8)?, self.bits.variable(4)?);
        self.bits.align()?;
        let length = self.bits.fixed(32)? * 32;
        if length > self.bits.left() {
            return Err(truncated());
        }
        if !(2..=32).contains(&width) {
            return Err(damaged("the header of a block is invalid"));
        }
        let inherited = self.shared.get(&id).cloned();
        Ok(Block { id, width: width as u8, end: self.bits.at + length, inherited, own: Vec::new() })
    }

    pub(super) fn skip(&mut self, block: &Block) {
        self.bits.at = block.end;
    }

    /// Reads the next entry of `block`, into `record` if it is one.
    #[inline]
    pub(super) fn next(&mut self, block: &mut Block, record: &mut Record<'a>) -> Result<Entry> {
        loop {
            match self.bits.fixed(block.width)? {
                0 => return self.end(block).map(|()| Entry::End),
                1 => match self.header()? {
                    inner if inner.id == BLOCK_INFO => self.block_info(&inner)?,
                    inner => return Ok(Entry::Block(inner)),
                },
                2 => block.own.push(self.bits.abbreviation()?),
                id => return self.record(id, block, record).map(|()| Entry::Record),
            }
        }
    }

    /// Reads the next record of `block`, past any inner blocks. Returns whether there was one.
    pub(super) fn next_record(
        &mut self,
        block: &mut Block,
        record: &mut Record<'a>,
    ) -> Result<bool> {
        loop {
            match self.next(block, record)? {
                Entry::Block(inner) => self.skip(&inner),
                Entry::Record => return Ok(true),
                Entry::End => return Ok(false),
            }
        }
    }

    fn end(&mut self, block: &Block) -> Result<()> {
        self.bits.align()?;
        if self.bits.at == block.end {
            Ok(())
        } else {
            Err(damaged("a block has the wrong length"))
        }
    }

    fn record(&mut self, id: u64, block: &Block, record: &mut Record<'a>) -> Result<()> {
        static UNABBREVIATED: Abbreviation = Abbreviation {
            code: Scalar::Variable(6),
            fields: Vec::new(),
            tail: Tail::Array(Scalar::Variable(6)),
        };
        let inherited = block.inherited.as_deref().map_or(&[][..], Vec::as_slice);
        let abbreviation = match (id as usize).checked_sub(4) {
            None => Some(&UNABBREVIATED),
            Some(index) => inherited.get(index).or_else(|| block.own.get(index - inherited.len())),
        };
        let abbreviation = abbreviation.ok_or_else(|| damaged("an abbreviation is missing"))?;
        let mut bits = self.bits;
        record.code = bits.scalar(abbreviation.code)?;
        record.fields.clear();
        record.blob = &[];
        for &field in &abbreviation.fields {
            record.fields.push(bits.scalar(field)?);
        }
        match abbreviation.tail {
            Tail::None => {}
            Tail::Array(element) => {
                for _ in 0..bits.length()? {
                    record.fields.push(bits.scalar(element)?);
                }
            }
            Tail::Blob => record.blob = bits.blob()?,
        }
        self.bits = bits;
        Ok(())
    }

    /// Reads the block that gives abbreviations to other blocks.
    fn block_info(&mut self, block: &Block) -> Result<()> {
        const SET_BLOCK: u64 = 1;
        let mut shared = FxHashMap::<u64, Vec<Abbreviation>>::default();
        let (mut record, mut subject) = (Record::default(), None);
        loop {
            match (self.bits.fixed(block.width)?, subject) {
                (0, _) => break,
                (2, Some(id)) => shared.entry(id).or_default().push(self.bits.abbreviation()?),
                (3, _) => {
                    self.record(3, block, &mut record)?;
                    if record.code == SET_BLOCK {
                        subject = Some(record.field(0)?);
                    }
                }
                _ => return Err(damaged("the table of abbreviations is invalid")),
            }
        }
        self.shared = shared.into_iter().map(|(id, list)| (id, Rc::new(list))).collect();
        self.end(block)
    }
}
