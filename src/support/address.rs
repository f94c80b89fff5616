//! Addresses as people write them.

/// Reads `0x40`, `0X40` or `64`.
///
/// Digits after a leading zero could be in any of three bases, so `040` is no address.
pub(crate) fn parse_address(text: &str) -> Option<u64> {
    let text = text.trim();
    let (digits, radix) = match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => (digits, 16),
        None if text.len() > 1 && text.starts_with('0') => return None,
        None => (text, 10),
    };
    u64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}
