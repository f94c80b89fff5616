//! Between the names and positions that people use, and addresses.

use super::dwarf;
use super::image::{Image, Symbol};
use super::isa::Convention;
use crate::error::{Error, ErrorKind, Result};
use crate::facts::Position;
use crate::support::address::parse_address;
use crate::support::demangle::demangle;
use crate::support::suggest::did_you_mean;

/// The code pointer at which execution starts.
pub(crate) fn entry(image: &Image, convention: &Convention, wanted: Option<&str>) -> Result<u64> {
    let pointer = match wanted {
        None if image.symbols.named("main").is_empty() => image.entry,
        None => symbol(image, "main")?.pointer,
        Some(name) => match parse_address(name).filter(|_| image.symbols.named(name).is_empty()) {
            Some(address) => in_mode(image, convention, address),
            None => symbol(image, name)?.pointer,
        },
    };
    if image.code(pointer & !convention.mode_bits).is_none() {
        let message = if wanted.is_none() && pointer == image.load_address.unwrap_or(0) {
            "the file has no `main` and no entry point, like a shared library".to_owned()
        } else {
            format!("there is no code at the entry, {pointer:#x}")
        };
        return Err(Error::new(ErrorKind::Name, message)
            .with_help("give --entry the name or the address of a function"));
    }
    Ok(pointer)
}

fn symbol<'a>(image: &'a Image, name: &str) -> Result<&'a Symbol> {
    let (message, help) = match image.symbols.named(name)[..] {
        [symbol] => return Ok(symbol),
        [] if image.symbols.is_stripped() => (
            format!("the file is stripped, and has no symbol `{name}`"),
            "give an address instead, such as 0x8000".to_owned(),
        ),
        [] => {
            let near = did_you_mean(name, image.symbols.function_names());
            (
                format!("the file defines no function `{name}`"),
                near.unwrap_or_else(|| "`nm` lists its symbols".to_owned()),
            )
        }
        ref several => {
            let addresses: Vec<_> =
                several.iter().take(8).map(|symbol| format!("{:#x}", symbol.address)).collect();
            (
                format!("{} symbols are named `{name}`", several.len()),
                format!("give the address of one: {}", addresses.join(", ")),
            )
        }
    };
    Err(Error::new(ErrorKind::Name, message).with_help(help))
}

/// The code pointer for `address`, which may lack the Thumb bit.
///
/// Mapping symbols give the mode, or else the function that holds it, or else the entry point.
pub(crate) fn in_mode(image: &Image, convention: &Convention, address: u64) -> u64 {
    if let Some(pointer) = image.marked_pointer(address) {
        return pointer;
    }
    let symbols = &image.symbols;
    let known = symbols
        .label_at(address)
        .or_else(|| symbols.function_around(address).filter(|symbol| !symbol.name.is_empty()));
    address | known.map_or(image.entry, |symbol| symbol.pointer) & convention.mode_bits
}

/// The code pointer that a fact's position stands for.
pub(crate) fn pointer_at(
    image: &Image,
    convention: &Convention,
    position: &Position,
) -> Result<u64> {
    let address = match position {
        Position::Address(address) => *address,
        Position::Symbol { name, offset } => {
            symbol(image, name)?.address.wrapping_add_signed(*offset)
        }
        Position::Source { file, line } => {
            return Err(Error::new(
                ErrorKind::Unsupported,
                format!("{file}:{line} is a source line, and this fact is about one instruction"),
            )
            .with_help("write its address, or \"function\" + OFFSET"));
        }
    };
    Ok(in_mode(image, convention, address))
}

/// The named function that holds `address`, and the offset in it.
pub(crate) fn within<'a>(image: &'a Image, address: u64) -> Option<(&'a Symbol, u64)> {
    let symbol = image.symbols.function_around(address).filter(|symbol| !symbol.name.is_empty())?;
    Some((symbol, address - symbol.address))
}

/// "0x8124 (dispatch+0x1c, parser.c:88)", with as much of that as is known.
pub(crate) fn describe(image: &Image, address: u64) -> String {
    let function = within(image, address)
        .map(|(symbol, offset)| format!("{}+{offset:#x}", demangle(&symbol.name)));
    let details: Vec<_> = function.into_iter().chain(dwarf::source_of(image, address)).collect();
    if details.is_empty() {
        format!("{address:#x}")
    } else {
        format!("{address:#x} ({})", details.join(", "))
    }
}

/// `address` as a facts file spells it.
pub(crate) fn in_facts(image: &Image, address: u64) -> String {
    let is_plain = |name: &str| image.symbols.named(name).len() == 1 && !name.contains(['"', '\\']);
    match within(image, address).filter(|(symbol, _)| is_plain(&symbol.name)) {
        Some((symbol, offset)) => format!("\"{}\" + {offset:#x}", symbol.name),
        None => format!("{address:#x}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mapping_symbols_give_the_mode_inside_a_function() {
        let bytes = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/elf/arm.elf"));
        let bytes = bytes.unwrap();
        let image = Image::parse(&bytes, None).unwrap();
        let convention = image.machine.isa().convention();
        let function = symbol(&image, "switches_state").unwrap();
        assert_eq!(in_mode(&image, convention, function.address), function.pointer);
        // It starts with `bx pc`, which goes on in A32.
        assert_eq!(in_mode(&image, convention, function.address + 4), function.address + 4);
    }
}
