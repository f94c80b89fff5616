//! Builds the lines of long outputs without allocating, and without the cost of `fmt`.

use std::io::{self, Write};

use super::escape::{self, Escape};
use crate::program::Access;
use crate::support::cores::Cores;

/// How many rows of a long output are made and written at a time.
const BATCH: usize = 1 << 11;

/// One line of output, reused for the next.
pub(super) struct Row {
    text: String,
    escape: Escape,
}

impl Row {
    pub(super) fn new(escape: Escape) -> Self {
        Row { text: String::new(), escape }
    }

    /// Appends syntax, or a name that is already escaped.
    #[inline]
    pub(super) fn raw(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    pub(super) fn name(&mut self, name: &str) -> &mut Self {
        (self.escape)(&mut self.text, name);
        self
    }

    pub(super) fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.raw(itoa::Buffer::new().format(number))
    }

    /// Appends [`Access::id`]. An id made from an address needs only the format's `quote`.
    pub(super) fn id(&mut self, access: &Access, quote: &str) -> &mut Self {
        if let Some(name) = &access.name {
            return self.name(name);
        }
        self.raw(quote).raw("0x");
        for position in (0..=(access.address | 1).ilog2() / 4).rev() {
            let digit = (access.address >> (4 * position)) as usize & 0xf;
            // The mask shows the compiler that the character takes one byte.
            self.text.push(char::from(b"0123456789abcdef"[digit] & 0x7f));
        }
        self.raw(quote)
    }

    pub(super) fn into_text(self) -> String {
        self.text
    }

    /// Writes the row out and empties it.
    pub(super) fn write(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let result = out.write_all(self.text.as_bytes());
        self.text.clear();
        result
    }
}

/// Escapes once the names that many rows repeat.
pub(super) fn escape_all<'a>(
    escape: Escape,
    names: impl Iterator<Item = &'a String>,
) -> Vec<String> {
    let escaped = names.map(|name| {
        let mut out = String::with_capacity(name.len() + 2);
        escape(&mut out, name);
        out
    });
    escaped.collect()
}

/// Writes what `fill` makes of each item and its index.
///
/// While one batch of rows is written, another thread makes the next.
pub(super) fn write_rows<T>(
    out: &mut dyn Write,
    escape: Escape,
    items: impl ExactSizeIterator<Item = T> + Send,
    fill: impl Fn(&mut Row, usize, T) + Sync,
) -> io::Result<()> {
    let (cores, mut items) = (Cores::for_size(items.len()), items.enumerate());
    let (mut made, mut next) = (Row::new(escape), Row::new(escape));
    loop {
        let is_last = items.len() == 0;
        let make =
            || items.by_ref().take(BATCH).for_each(|(index, item)| fill(&mut next, index, item));
        cores.beside(make, || made.write(out))?;
        if is_last {
            return Ok(());
        }
        std::mem::swap(&mut made, &mut next);
    }
}

/// Writes a JSON array with each item on a line of its own.
pub(super) fn json_array<T>(
    out: &mut dyn Write,
    items: impl IntoIterator<Item = T>,
    mut fill: impl FnMut(&mut Row, T),
) -> io::Result<()> {
    let mut row = Row::new(escape::json);
    let mut separator = "\n  ";
    row.raw("[");
    for item in items {
        fill(row.raw(separator), item);
        row.write(out)?;
        separator = ",\n  ";
    }
    row.raw("]").write(out)
}

/// Writes a JSON array of strings.
pub(super) fn json_strings(out: &mut dyn Write, strings: &[String]) -> io::Result<()> {
    json_array(out, strings, |row, string| _ = row.name(string))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::RoutineId;

    #[test]
    fn an_id_made_from_an_address_is_the_one_that_the_library_gives() {
        for address in [0, 1, 0xf, 0x10, 0xabc0, 1 << 63, u64::MAX] {
            let access = Access {
                name: None,
                address,
                size: 0,
                context: None,
                routine: RoutineId(0),
                place: None,
            };
            assert_eq!(Row::new(escape::csv).id(&access, "").text, access.id().to_string());
        }
    }
}
