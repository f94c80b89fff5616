//! Numbers, names and limits as people read them.

use crate::analysis::Limit;

pub(crate) fn limit_name(limit: Limit) -> &'static str {
    match limit {
        Limit::Time => "time limit",
        Limit::Memory => "memory budget",
    }
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `bytes` in the largest unit that divides it.
pub(super) fn size(bytes: u64) -> String {
    match bytes.trailing_zeros() {
        20.. => format!("{} MiB", bytes >> 20),
        10.. => format!("{} KiB", bytes >> 10),
        _ => counted(bytes, "byte"),
    }
}

/// Cuts the middle out of a name of more than `width` characters: its end tells more than its
/// template arguments.
pub(super) fn shortened(name: &str, width: usize) -> String {
    let chars: Vec<char> = name.chars().collect();
    if chars.len() <= width {
        return name.to_owned();
    }
    let kept = (width - 3) / 2;
    chars[..kept].iter().chain(&['.'; 3]).chain(&chars[chars.len() - kept..]).collect()
}
