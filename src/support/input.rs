//! The one place that reads files and decodes their text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::error::{Error, ErrorKind, Result};

/// The largest file that is read, in bytes. It keeps every index of a program within 32 bits.
const MAX_FILE_SIZE: u64 = 1 << 30;
/// The largest source file that is shown, in bytes.
const MAX_SOURCE_SIZE: u64 = 32 << 20;
/// How much of the start of a file is searched for signs of its format and line endings.
const HEAD_SIZE: usize = 4096;

/// Whether `path` stands for standard input or output.
pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Fails if several of the files that are to be read are standard input.
pub(crate) fn check_stdin_once(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    if paths.into_iter().filter(|path| is_standard_stream(path.as_ref())).count() > 1 {
        return Err(Error::new(ErrorKind::Usage, "standard input (`-`) can be read only once")
            .with_help("give the others as files"));
    }
    Ok(())
}

/// The contents of one input file.
pub(crate) struct Input {
    /// The file's name in messages.
    pub(crate) name: String,
    /// For a text format: UTF-8 without a byte-order mark, perhaps with invalid bytes and CRLF.
    pub(crate) bytes: Vec<u8>,
}

impl Input {
    /// Reads the file at `path`, or standard input for `-`.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let (name, bytes) = if is_standard_stream(path) {
            ("<stdin>".to_owned(), read_bounded(io::stdin().lock(), 0))
        } else {
            (path.display().to_string(), read_file(path))
        };
        let bytes = bytes.map_err(|error| error.at(&name))?;
        Input::new(name, bytes)
    }

    /// Decodes `bytes` if they are text.
    pub(crate) fn new(name: String, bytes: Vec<u8>) -> Result<Self> {
        match check_size(bytes.len() as u64).and_then(|()| decode(bytes)) {
            Ok(bytes) => Ok(Input { name, bytes }),
            Err(error) => Err(error.at(name)),
        }
    }

    /// The contents, for a format that must be valid Unicode throughout.
    pub(crate) fn text(&self) -> Result<&str> {
        str::from_utf8(&self.bytes).map_err(|error| {
            let offset = error.valid_up_to();
            let line = memchr::memchr_iter(b'\n', &self.bytes[..offset]).count() + 1;
            let error = match error.error_len() {
                Some(_) => malformed(format!("the byte {:#04x} is not UTF-8", self.bytes[offset]))
                    .with_help("save the file as UTF-8"),
                None => malformed("the file is truncated: it ends within a character"),
            };
            error.at(format_args!("{}:{line}", self.name))
        })
    }
}

/// The first few lines' worth of `bytes`.
pub(crate) fn head(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(HEAD_SIZE)]
}

fn read_file(path: &Path) -> Result<Vec<u8>> {
    let metadata = path.metadata().map_err(unreadable)?;
    if metadata.is_dir() {
        return Err(Error::new(ErrorKind::Io, "this is a folder, not a file")
            .with_help(format!("name the files in it, as in {}", path.join("*.ll").display())));
    }
    check_size(metadata.len())?;
    read_bounded(File::open(path).map_err(unreadable)?, metadata.len())
}

/// Reads to the end. An endless source takes no more memory than the size limit.
fn read_bounded(mut source: impl Read, expected_size: u64) -> Result<Vec<u8>> {
    let (mut bytes, mut room) = (Vec::new(), expected_size + 1);
    loop {
        bytes.try_reserve_exact(room as usize).map_err(|error| unreadable(error.into()))?;
        let count = source.by_ref().take(room).read_to_end(&mut bytes).map_err(unreadable)?;
        let size = bytes.len() as u64;
        check_size(size)?;
        if (count as u64) < room {
            return Ok(bytes);
        }
        room = size.min(MAX_FILE_SIZE + 1 - size);
    }
}

fn check_size(size: u64) -> Result<()> {
    if size <= MAX_FILE_SIZE {
        return Ok(());
    }
    let message = format!("the file is larger than the limit of {} GiB", MAX_FILE_SIZE >> 30);
    Err(Error::new(ErrorKind::Limit, message)
        .with_help("leave out debug information, or code that the entry does not reach"))
}

fn unreadable(error: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read the file: {error}"))
}

fn malformed(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Malformed, message)
}

/// Without a byte-order mark, wide text shows by the zero bytes in its first characters.
fn decode(mut bytes: Vec<u8>) -> Result<Vec<u8>> {
    const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
    bytes = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Error::new(ErrorKind::Unsupported, "the file is in UTF-32")
                .with_help("save it as UTF-8"));
        }
        [0xff, 0xfe, ..] => from_utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] => from_utf16(&bytes, u16::from_be_bytes)?,
        // A vector table can start like text, as with the stack pointer 0x20005000.
        _ if bytes.chunks(2).take(64).any(|unit| matches!(unit, [0, 0..9] | [0..9, 0])) => bytes,
        [9..=126, 0, 9..=126, 0, ..] => from_utf16(&bytes, u16::from_le_bytes)?,
        [0, 9..=126, 0, 9..=126, ..] => from_utf16(&bytes, u16::from_be_bytes)?,
        _ => bytes,
    };
    let marks = bytes.chunks(BYTE_ORDER_MARK.len()).take_while(|&c| c == BYTE_ORDER_MARK).count();
    bytes.drain(..marks * BYTE_ORDER_MARK.len());
    if lines_end_in_lone_cr(&bytes) {
        bytes.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    Ok(bytes)
}

fn lines_end_in_lone_cr(bytes: &[u8]) -> bool {
    let head = head(bytes);
    memchr::memchr2(b'\n', 0, head).is_none() && head.trim_ascii_end().contains(&b'\r')
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Vec<u8>> {
    let (pairs, rest) = bytes.as_chunks();
    if !rest.is_empty() {
        return Err(malformed("the file is truncated: it ends within a UTF-16 character"));
    }
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        let Ok(character) = character else {
            let line = text.matches('\n').count() + 1;
            return Err(malformed(format!("line {line} is not valid UTF-16"))
                .with_help("save the file as UTF-8"));
        };
        text.push(character);
    }
    Ok(text.into_bytes())
}

/// The bytes of a text file, in UTF-8 if it is marked as any kind of Unicode.
pub(crate) fn read_text(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe or a device may block.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > MAX_SOURCE_SIZE {
        return Err(io::Error::other(format!("it is larger than {} MiB", MAX_SOURCE_SIZE >> 20)));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(metadata.len()).read_to_end(&mut bytes)?;
    let text = Input::new(String::new(), bytes).ok().filter(|text| !text.bytes.contains(&0));
    Ok(text.ok_or_else(|| io::Error::other("it is not text"))?.bytes)
}
