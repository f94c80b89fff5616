//! The bytes that are loaded.

use std::borrow::Cow;
use std::ops::Range;

use super::file::File;
use super::sorted::Sorted;

pub(super) struct Memory<'a> {
    /// Addresses and contents, in order.
    regions: Vec<(u64, Cow<'a, [u8]>)>,
    starts: Sorted<(u64, ())>,
    big_endian: bool,
}

impl<'a> Memory<'a> {
    pub(super) fn new(file: &File<'a>) -> Self {
        let regions = file.sections.iter().map(|s| (s.address, Cow::Borrowed(s.bytes)));
        let starts = Sorted::new(file.sections.iter().map(|s| (s.address, ())).collect());
        Memory { regions: regions.collect(), starts, big_endian: file.big_endian }
    }

    /// The only region that can hold `address`, and the offset in it.
    fn locate(&self, address: u64) -> Option<(usize, usize)> {
        let index = self.starts.count_up_to(address).checked_sub(1)?;
        Some((index, usize::try_from(address - self.regions[index].0).ok()?))
    }

    /// The bytes from `address` to the end of its section.
    #[inline]
    pub(super) fn bytes_from(&self, address: u64) -> Option<&[u8]> {
        let (index, offset) = self.locate(address)?;
        self.regions[index].1.get(offset..).filter(|bytes| !bytes.is_empty())
    }

    pub(super) fn read(&self, address: u64, size: u8) -> Option<u64> {
        Some(self.number(self.bytes_from(address)?.get(..size.into())?))
    }

    /// The word of `size` bytes at each address, aligned or not, that lies within `range`.
    pub(super) fn words(&self, range: Range<u64>, size: u8) -> impl Iterator<Item = (u64, u64)> {
        let first = self.locate(range.start).map_or(0, |(index, _)| index);
        let regions = self.regions[first..].iter().take_while(move |region| region.0 < range.end);
        regions.flat_map(move |(start, bytes)| {
            let offset = |address: u64| address.saturating_sub(*start).min(bytes.len() as u64);
            let (from, to) = (offset(range.start), offset(range.end));
            let words = bytes[from as usize..to as usize].windows(size.into());
            (start + from..u64::MAX).zip(words.map(|word| self.number(word)))
        })
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        if let (Ok(word), false) = (bytes.try_into(), self.big_endian) {
            return u64::from_le_bytes(word);
        } else if let (Ok(word), false) = (bytes.try_into(), self.big_endian) {
            return u32::from_le_bytes(word).into();
        }
        let bytes = bytes.iter();
        let append = |value: u64, &byte| value << 8 | u64::from(byte);
        if self.big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) }
    }

    /// Does nothing outside the loaded bytes, where nothing can be read either.
    pub(super) fn write(&mut self, address: u64, size: u8, value: u64) {
        let Some((index, offset)) = self.locate(address) else { return };
        let rest = self.regions[index].1.to_mut().get_mut(offset..);
        if let Some(bytes) = rest.and_then(|rest| rest.get_mut(..size.into())) {
            bytes.copy_from_slice(&value.to_le_bytes()[..size.into()]);
            if self.big_endian {
                bytes.reverse();
            }
        }
    }
}
