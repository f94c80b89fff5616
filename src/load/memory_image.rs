//! Recognises the files that are written to flash, so that a message can say what they lack.
//!
//! They hold bytes and addresses, but neither the instruction set nor where code and data lie.

pub(super) const HELP: &str = "give the ELF executable that it was made from, which the linker \
    wrote beside it (.elf, .axf or .out): an image does not say which bytes are code";

const UF2_MAGIC: &[u8] = b"UF2\n\x57\x51\x5d\x9e";
const U_BOOT_MAGIC: &[u8] = b"\x27\x05\x19\x56";

/// The form of image that starts with `head`, if it has a mark of its own.
pub(super) fn marked(head: &[u8]) -> Option<&'static str> {
    let mut words = head.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    let is_hex = |digits: &[u8]| !digits.is_empty() && digits.iter().all(u8::is_ascii_hexdigit);
    Some(match words.next()? {
        _ if head.starts_with(UF2_MAGIC) => "a UF2 image",
        _ if head.starts_with(U_BOOT_MAGIC) => "an image for U-Boot",
        [b':', record @ ..] if record.len() >= 10 && is_hex(record) => "an Intel HEX file",
        [b'S', b'0'..=b'9', record @ ..] if record.len() >= 8 && is_hex(record) => {
            "a Motorola S-record file"
        }
        // In LLVM IR, `=` follows a name like `@f000`.
        [b'@', address @ ..] if is_hex(address) && words.next().is_some_and(is_hex) => {
            "a TI-TXT or Verilog memory image"
        }
        _ => return None,
    })
}

/// Whether `head` is no text. A raw image has no mark, so that is all there is to go by.
pub(super) fn may_be_raw(head: &[u8]) -> bool {
    let is_unicode = str::from_utf8(head).is_ok();
    head.contains(&0) || !is_unicode && head.iter().any(|byte| matches!(byte, 1..=8 | 14..=26))
}
