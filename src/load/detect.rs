//! Tells formats apart by their first bytes, and names the ones that cannot be analysed.

use memchr::memmem;

use super::llvm::is_bitcode;
use super::memory_image;
use crate::error::{Error, ErrorKind, Result};
use crate::support::input::{Input, head};

const MAKE_IR: &str = "compile each source file to LLVM IR text: clang -S -emit-llvm -g FILE.c";
const UNPACK: &str = "unpack it, and name the files in it";

/// Binary formats that are not read: the magic numbers, what they mark, and what to do instead.
const FOREIGN: &[(&[&[u8]], &str, &str)] = &[
    (
        &[b"\xfe\xed\xfa", b"\xce\xfa\xed\xfe", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"],
        "a Mach-O file",
        MAKE_IR,
    ),
    (&[b"MZ"], "a Windows PE file", MAKE_IR),
    (&[b"\0asm"], "a WebAssembly module", MAKE_IR),
    (&[b"!<arch>", b"!<thin>"], "an archive of object files", MAKE_IR),
    (&[b"PK\x03\x04"], "a zip archive", UNPACK),
    (&[b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh"], "a compressed file", UNPACK),
];

/// The words and sigils with which a top-level entity of LLVM IR begins.
const IR_WORDS: &[&str] =
    &["source_filename", "target", "define", "declare", "attributes", "module"];
const IR_SIGILS: &[u8] = b"@%$!^";

/// How many bytes tell a binary file. Text that is damaged further on goes to its loader, which
/// can name the line.
const RAW_SAMPLE: usize = 16;

/// A format that has a loader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Graph,
    Elf,
    LlvmText,
    LlvmBitcode,
}

impl Format {
    pub(super) fn name(self) -> &'static str {
        match self {
            Format::Graph => "a graph file",
            Format::Elf => "an ELF executable",
            Format::LlvmText => "LLVM IR",
            Format::LlvmBitcode => "LLVM bitcode",
        }
    }
}

pub(super) fn format_of(input: &Input) -> Result<Format> {
    detect(&input.bytes).map_err(|error| error.at(&input.name))
}

fn detect(bytes: &[u8]) -> Result<Format> {
    if is_bitcode(bytes) {
        return Ok(Format::LlvmBitcode);
    } else if bytes.starts_with(b"\x7fELF") {
        return Ok(Format::Elf);
    }
    if let Some(what) = memory_image::marked(head(bytes)) {
        return Err(unsupported(what, memory_image::HELP));
    }
    for (magics, what, help) in FOREIGN {
        if magics.iter().any(|magic| bytes.starts_with(magic)) {
            return Err(unsupported(what, help));
        }
    }
    if bytes.get(257..263) == Some(b"ustar\0") || bytes.get(257..265) == Some(b"ustar  \0") {
        return Err(unsupported("a tar archive", UNPACK));
    }
    // Machine code can start with any byte, so this comes before the first character is looked at.
    if memory_image::may_be_raw(&bytes[..bytes.len().min(RAW_SAMPLE)]) {
        let message = "this binary file has no ELF header; it may be a raw memory image (.bin)";
        return Err(Error::new(ErrorKind::Unsupported, message).with_help(memory_image::HELP));
    }
    let start = skip_comments(bytes);
    let word = start.split(|byte| !byte.is_ascii_alphabetic() && *byte != b'_').next();
    match start.first() {
        None => {
            let content =
                if bytes.trim_ascii().is_empty() { "is empty" } else { "has only comments" };
            Err(Error::new(ErrorKind::Malformed, format!("the file {content}"))
                .with_help("check that the command that wrote it succeeded"))
        }
        Some(b'{' | b'[') => Ok(Format::Graph),
        Some(sigil) if IR_SIGILS.contains(sigil) => Ok(Format::LlvmText),
        _ if IR_WORDS.iter().any(|known| Some(known.as_bytes()) == word) => Ok(Format::LlvmText),
        // A module with a damaged first entity: its loader can name the line.
        _ if bytes.starts_with(b"; ModuleID") => Ok(Format::LlvmText),
        _ => Err(unrecognised(head(start))),
    }
}

/// Skips white space and the comments of LLVM IR and C.
fn skip_comments(mut bytes: &[u8]) -> &[u8] {
    loop {
        bytes = bytes.trim_ascii_start();
        let end: &[u8] = match bytes {
            [b';', ..] | [b'/', b'/', ..] => b"\n",
            [b'/', b'*', ..] => b"*/",
            _ => return bytes,
        };
        bytes = memmem::find(bytes, end).map_or(&[], |offset| &bytes[offset + end.len()..]);
    }
}

fn unrecognised(head: &[u8]) -> Error {
    let has = |text: &str| memmem::find(head, text.as_bytes()).is_some();
    if !has("\0") {
        if has(".globl") || has("\t.text") || has("\t.section") {
            return unsupported("assembly source", MAKE_IR);
        }
        if has("fn ") && has("{") {
            return unsupported(
                "Rust source",
                "compile it to LLVM IR: rustc --emit=llvm-ir FILE.rs",
            );
        }
        if has("#include") || has("#define") || (has("(") && (has("{") || has(";"))) {
            return unsupported("C or C++ source", MAKE_IR);
        }
    }
    Error::new(
        ErrorKind::Unsupported,
        "this is neither a graph file (JSON) nor LLVM IR nor an ELF executable",
    )
    .with_help(MAKE_IR)
}

fn unsupported(what: &str, help: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("this is {what}, which cannot be analysed"))
        .with_help(help)
}
