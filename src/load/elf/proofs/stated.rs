//! The ranges that facts give to variables and arguments, in terms of the executable.

use crate::error::{Error, ErrorKind, Result};
use crate::facts::{Claim, Fact, Facts, Holder, Position};
use crate::machine::image::Image;
use crate::machine::names;
use crate::values::{StatedRange, Subject};

/// One for each of [`Facts::on_values`].
pub(super) fn ranges(facts: &Facts, image: &Image) -> Result<Vec<StatedRange>> {
    facts
        .on_values()
        .map(|fact| range(fact, image).map_err(|error| error.at(&fact.origin)))
        .collect()
}

fn range(fact: &Fact, image: &Image) -> Result<StatedRange> {
    let Claim::Range { of, low, high } = fact.claim else {
        unreachable!("the fact is about values")
    };
    let convention = image.convention;
    let (subject, bytes) = match of {
        Holder::Argument(number) => {
            let function = names::pointer_at(image, convention, &fact.at)?;
            let register = *convention.arguments.get(usize::from(number) - 1).ok_or_else(|| {
                let message = format!(
                    "only {} arguments are passed in registers",
                    convention.arguments.len()
                );
                Error::new(ErrorKind::Unsupported, message)
                    .with_help("bound the loops that it limits with `loop` facts")
            })?;
            (Subject::Argument { function, register }, convention.word)
        }
        Holder::Variable { bytes } => {
            let address = variable(&fact.at, image)?;
            let whole =
                image.symbols.object_around(address).filter(|object| object.start == address);
            let bytes = bytes.map(u64::from).or(whole.map(|object| object.end - object.start));
            let bytes = bytes
                .filter(|&it| it.is_power_of_two() && it <= convention.word.into())
                .ok_or_else(|| {
                    Error::new(
                        ErrorKind::Usage,
                        "this is not known to be one number that fits a register",
                    )
                    .with_help(
                        "give its size, as in `variable \"state\" + 8 bytes 2 from 0 to 64;`",
                    )
                })? as u8;
            (Subject::Variable { address, bytes }, bytes)
        }
    };
    let count = 1i128 << (8 * bytes);
    if low < -count / 2 || high >= if low < 0 { count / 2 } else { count } {
        return Err(Error::new(
            ErrorKind::Usage,
            format!("the range does not fit in {} bits", 8 * bytes),
        ));
    }
    Ok(StatedRange { subject, low, high })
}

fn variable(position: &Position, image: &Image) -> Result<u64> {
    let by_address = |message: String| {
        Error::new(ErrorKind::Name, message).with_help("give its address, which `nm` lists")
    };
    match position {
        Position::Address(address) => Ok(*address),
        Position::Symbol { name, offset } => match image.symbols.named(name)[..] {
            [symbol] => Ok(symbol.address.wrapping_add_signed(*offset)),
            [] => Err(by_address(format!("the file defines no variable `{name}`"))),
            ref several => Err(by_address(format!("{} symbols are named `{name}`", several.len()))),
        },
        Position::Source { .. } => Err(by_address("a source line names no variable".to_owned())),
    }
}
