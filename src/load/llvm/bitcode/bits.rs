//! The numbers of a bitstream, and the abbreviations that say how they are encoded.

use super::{damaged, truncated};
use crate::error::Result;

/// Literal operands take no bits, so their number needs a bound. LLVM's own stay far below it.
const MAX_OPERANDS: u64 = 128;
const CHAR6: &[u8; 64] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._";

/// A position in a string of bits.
#[derive(Clone, Copy)]
pub(super) struct Bits<'a> {
    bytes: &'a [u8],
    pub(super) at: u64,
}

impl<'a> Bits<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Bits { bytes, at: 0 }
    }

    pub(super) fn left(&self) -> u64 {
        self.bytes.len() as u64 * 8 - self.at
    }

    /// The bytes from the one that holds the next bit.
    pub(super) fn rest(&self) -> &'a [u8] {
        &self.bytes[(self.at / 8) as usize..]
    }

    /// Reads at most 32 bits.
    #[inline(always)]
    pub(super) fn fixed(&mut self, width: u8) -> Result<u64> {
        let word = match self.rest().first_chunk() {
            Some(&chunk) => u64::from_le_bytes(chunk),
            None => self.last_word(width)?,
        };
        let value = (word >> (self.at % 8)) & ((1 << width) - 1);
        self.at += u64::from(width);
        Ok(value)
    }

    #[cold]
    fn last_word(&self, width: u8) -> Result<u64> {
        if self.left() < u64::from(width) {
            return Err(truncated());
        }
        Ok(self.rest().iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)))
    }

    /// Reads a number in chunks of `width` bits, whose top bits say whether another follows.
    #[inline(always)]
    pub(super) fn variable(&mut self, width: u8) -> Result<u64> {
        let more = 1 << (width - 1);
        let (mut value, mut shift) = (0, 0);
        while shift < 64 {
            let chunk = self.fixed(width)?;
            value |= (chunk & (more - 1)) << shift;
            if chunk < more {
                return Ok(value);
            }
            shift += width - 1;
        }
        Err(damaged("a number has more than 64 bits"))
    }

    /// Reads the number of items that follow, each of which takes a bit or more.
    pub(super) fn length(&mut self) -> Result<u64> {
        let length = self.variable(6)?;
        if length > self.left() {
            Err(damaged("a record is longer than the file"))
        } else {
            Ok(length)
        }
    }

    pub(super) fn align(&mut self) -> Result<()> {
        self.fixed((self.at.wrapping_neg() % 32) as u8).map(drop)
    }

    #[inline(always)]
    pub(super) fn scalar(&mut self, scalar: Scalar) -> Result<u64> {
        match scalar {
            Scalar::Literal(value) => Ok(value),
            Scalar::Fixed(width) => self.fixed(width),
            Scalar::Variable(width) => self.variable(width),
            Scalar::Char6 => Ok(CHAR6[self.fixed(6)? as usize].into()),
        }
    }

    pub(super) fn blob(&mut self) -> Result<&'a [u8]> {
        let length = self.length()?;
        self.align()?;
        let blob = self.rest().get(..length as usize).ok_or_else(truncated)?;
        self.at += length * 8;
        self.align()?;
        Ok(blob)
    }

    pub(super) fn abbreviation(&mut self) -> Result<Abbreviation> {
        let invalid = || damaged("an abbreviation is invalid");
        let count = self.variable(5)?;
        if count > MAX_OPERANDS {
            return Err(invalid());
        }
        let (mut scalars, mut is_array, mut tail) = (Vec::new(), false, Tail::None);
        for left in (0..count).rev() {
            let encoding = if self.fixed(1)? == 1 { None } else { Some(self.fixed(3)?) };
            match encoding {
                None => scalars.push(Scalar::Literal(self.variable(8)?)),
                Some(kind @ (1 | 2)) => scalars.push(match (kind, self.variable(5)?) {
                    (_, 0) => Scalar::Literal(0),
                    (1, width @ 1..=32) => Scalar::Fixed(width as u8),
                    (2, width @ 2..=32) => Scalar::Variable(width as u8),
                    _ => return Err(invalid()),
                }),
                Some(3) if left == 1 => is_array = true,
                Some(4) => scalars.push(Scalar::Char6),
                Some(5) if left == 0 && !is_array => tail = Tail::Blob,
                _ => return Err(invalid()),
            }
        }
        if is_array {
            let element = scalars.pop().filter(|element| !matches!(element, Scalar::Literal(_)));
            tail = Tail::Array(element.ok_or_else(invalid)?);
        }
        let (&code, fields) = scalars.split_first().ok_or_else(invalid)?;
        Ok(Abbreviation { code, fields: fields.to_vec(), tail })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Scalar {
    Literal(u64),
    Fixed(u8),
    Variable(u8),
    Char6,
}

#[derive(Clone, Copy)]
pub(super) enum Tail {
    None,
    Array(Scalar),
    Blob,
}

/// How a record is encoded.
#[derive(Clone)]
pub(super) struct Abbreviation {
    pub(super) code: Scalar,
    pub(super) fields: Vec<Scalar>,
    pub(super) tail: Tail,
}
