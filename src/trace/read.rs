//! The two formats of a trace: QEMU's `-d exec` log, and a list of addresses.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use memchr::{memchr, memmem};

use super::lines::{Lines, unreadable};
use crate::error::{Error, ErrorKind, Result};
use crate::support::input::is_standard_stream;

const QEMU_MARK: &[u8] = b"Trace ";
/// QEMU has logged a block and then not run it. It logs the block again when it does.
const QEMU_STOP: &[u8] = b"Stopped execution of TB chain before ";
/// How many processors are taken to be stopped at once.
const MAX_STOPS: usize = 64;
/// The bits of QEMU's `cflags` that limit the instructions of a translation block.
const COUNT_MASK: u64 = 0x1ff;

/// One executed instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Fetch {
    pub(super) address: u64,
    pub(super) cpu: u64,
    /// Whether the log says that the line stands for one instruction, where it says.
    pub(super) is_single: Option<bool>,
    /// Whether the trace ends within this line, which is shorter than the one before.
    pub(super) may_be_cut: bool,
    /// Whether the log has listed this very execution before.
    pub(super) is_resumed: bool,
}

/// The instructions that a run executed, read as they are needed.
pub(crate) struct Trace<'a> {
    name: String,
    lines: Lines<'a>,
    pub(super) is_qemu: bool,
    /// Whether the last line was too short to be read.
    pub(super) is_cut: bool,
    last_length: usize,
    /// The addresses before which a processor has stopped, and not yet gone on.
    stops: Vec<u64>,
}

impl<'a> Trace<'a> {
    /// Opens the file at `path`, or standard input for `-`.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        if is_standard_stream(path) {
            return Trace::new("<stdin>".to_owned(), io::stdin());
        }
        let file = File::open(path).map_err(|error| unreadable(error).at(path.display()))?;
        Trace::new(path.display().to_string(), file)
    }

    pub(crate) fn new(name: String, source: impl Read + 'a) -> Result<Self> {
        let lines = Lines::new(Box::new(source)).map_err(|error| error.at(&name))?;
        let head = lines.ahead();
        let is_qemu = head.split(|byte| b"\r\n".contains(byte)).any(|line| {
            line.trim_ascii_start().strip_prefix(QEMU_MARK).and_then(qemu_fetch).is_some()
        });
        if !is_qemu && head.contains(&0) {
            return Err(Error::new(ErrorKind::Unsupported, "this is a binary file, not a trace")
                .with_help(
                    "unpack it if it is compressed, as in: zcat FILE | ascertain ... --trace -",
                )
                .at(name));
        }
        Ok(Trace { name, lines, is_qemu, is_cut: false, last_length: 0, stops: Vec::new() })
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// The number of the last line read.
    pub(super) fn line(&self) -> u64 {
        self.lines.number
    }

    pub(super) fn place(&self) -> String {
        format!("{}:{}", self.name, self.line())
    }

    pub(super) fn next(&mut self) -> Result<Option<Fetch>> {
        self.next_fetch().map_err(|error| error.at(self.place()))
    }

    fn next_fetch(&mut self) -> Result<Option<Fetch>> {
        while let Some(line) = self.lines.next()? {
            let text = line.text.trim_ascii();
            let (fetch, is_required) = if !self.is_qemu {
                let address = hex(text).or_else(|| hex(without_comment(text)));
                let may_be_cut = !line.is_ended && text.len() < self.last_length;
                let fetch =
                    address.map(|address| Fetch { address, may_be_cut, ..Fetch::default() });
                (fetch, fetch.is_some() || !without_comment(text).is_empty())
            } else if let Some(rest) = text.strip_prefix(QEMU_MARK) {
                (qemu_fetch(rest), true)
            } else if let Some(rest) = text.strip_prefix(QEMU_STOP) {
                self.stops.extend(qemu_fetch(rest).map(|fetch| fetch.address));
                self.stops.drain(..self.stops.len().saturating_sub(MAX_STOPS));
                continue;
            } else {
                // Other log items, or the program's own output with a log line straight after it.
                let mark = memmem::rfind(text, QEMU_MARK);
                (mark.and_then(|at| qemu_fetch(&text[at + QEMU_MARK.len()..])), false)
            };
            match fetch {
                Some(fetch) => {
                    self.last_length = text.len();
                    let stop = self.stops.iter().position(|&stop| stop == fetch.address);
                    let is_resumed = stop.map(|index| self.stops.remove(index)).is_some();
                    return Ok(Some(Fetch { is_resumed, ..fetch }));
                }
                None if !is_required => {}
                None if !line.is_ended && (self.is_qemu || text.eq_ignore_ascii_case(b"0x")) => {
                    self.is_cut = true;
                }
                None => return Err(unrecognised(text)),
            }
        }
        Ok(None)
    }
}

/// Reads what follows `Trace `, which over QEMU's versions is `HOST [PC]`, `HOST [CPU: PC]`,
/// `CPU: HOST [BASE/PC/FLAGS]` or `CPU: HOST [BASE/PC/FLAGS/CFLAGS]`.
fn qemu_fetch(text: &[u8]) -> Option<Fetch> {
    let (before, rest) = split(text, b'[')?;
    let (inside, _) = split(rest, b']')?;
    let mut fetch = Fetch::default();
    // The number of a processor is only compared, so its base does not matter.
    if let Some((_, fields)) = split(inside, b'/') {
        let (address, flags) = split(fields, b'/')?;
        fetch.address = hex(address)?;
        fetch.cpu = hex(split(before, b':')?.0)?;
        if let Some((_, cflags)) = split(flags, b'/') {
            fetch.is_single = Some(hex(cflags)? & COUNT_MASK == 1);
        }
    } else if let Some((cpu, address)) = split(inside, b':') {
        (fetch.cpu, fetch.address) = (hex(cpu)?, hex(address.trim_ascii())?);
    } else {
        fetch.address = hex(inside)?;
    }
    Some(fetch)
}

fn split(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    memchr(separator, text).map(|at| (&text[..at], &text[at + 1..]))
}

fn hex(text: &[u8]) -> Option<u64> {
    let digits = if let [b'0', b'x' | b'X', digits @ ..] = text { digits } else { text };
    if digits.is_empty() {
        return None;
    }
    digits.iter().try_fold(0u64, |number, &digit| {
        Some(number.checked_mul(16)? | u64::from(char::from(digit).to_digit(16)?))
    })
}

fn without_comment(text: &[u8]) -> &[u8] {
    let end =
        (0..text.len()).find(|&at| matches!(text[at..], [b'#' | b';', ..] | [b'/', b'/', ..]));
    text[..end.unwrap_or(text.len())].trim_ascii()
}

fn unrecognised(text: &[u8]) -> Error {
    let start = String::from_utf8_lossy(&text[..text.len().min(60)]);
    let message =
        format!("`{start}` is neither a hexadecimal address nor a line of a QEMU exec log");
    Error::new(ErrorKind::Malformed, message)
        .with_help("list one address on each line, or run QEMU with -d exec,nochain -D FILE")
}
