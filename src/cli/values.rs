//! Option values as people type them.

use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::analysis::{Engine, Part};
use crate::evaluation::Experiment;
use crate::hardware::cache::{Cache, Initial};
use crate::load::{External, InitialData};
use crate::program::contexts::MAX_DEPTH;
use crate::support::address::parse_address;

pub(super) fn engine() -> impl TypedValueParser<Value = Engine> {
    one_of(
        [
            (Engine::Exact, "decide every access"),
            (Engine::Classic, "must and may analysis"),
            (Engine::Abstract, "must, may, exists-hit and exists-miss analysis"),
            (Engine::ModelChecking, "those, then model checking; needs every call inlined"),
        ]
        .map(|(engine, help)| (engine, engine.name(), help)),
    )
}

pub(super) fn part() -> impl TypedValueParser<Value = Part> {
    one_of(
        [
            (Part::Exists, "exists-hit and exists-miss analysis"),
            (Part::Abstraction, "the whole abstract phase"),
            (Part::Simplification, "the simplification of models by may analysis"),
            (Part::Focus, "the focused cache model; use the concrete one"),
        ]
        .map(|(part, help)| (part, part.name(), help)),
    )
}

pub(super) fn experiment() -> impl TypedValueParser<Value = Experiment> {
    one_of(Experiment::ALL.map(|experiment| {
        let help = match experiment {
            Experiment::Size => "the sizes of the programs",
            Experiment::Gain => "the verdicts gained over may and must analysis",
            Experiment::Engines => "exact against mc",
            Experiment::Without(_) => "mc with and without this part",
            Experiment::Geometry => "the gain as ways, sets and block size vary",
        };
        (experiment, experiment.name(), help)
    }))
}

pub(super) fn initial() -> impl TypedValueParser<Value = Initial> {
    one_of(
        [
            (Initial::Empty, "nothing"),
            (Initial::Unknown, "anything, the program's own blocks included"),
        ]
        .map(|(initial, help)| (initial, initial.name(), help)),
    )
}

pub(super) fn external() -> impl TypedValueParser<Value = External> {
    one_of([
        (External::Clobber, "clobber", "evict anything, and call back address-taken functions"),
        (External::Ignore, "ignore", "nothing"),
    ])
}

pub(super) fn switch() -> impl TypedValueParser<Value = bool> {
    one_of([(true, "on", "follow them"), (false, "off", "take every branch for possible")])
}

pub(super) fn initial_data() -> impl TypedValueParser<Value = InitialData> {
    one_of([
        (InitialData::Unknown, "unknown", "anything"),
        (InitialData::Image, "image", "what the executable holds, as just after a reset"),
    ])
}

/// A parser for values with a name and a help text each. It keeps clap out of the public API.
fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [(T, &'static str, &'static str); N],
) -> impl TypedValueParser<Value = T> {
    let names = choices.map(|(_, name, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(names).try_map(move |typed| {
        let choice = choices.iter().find(|(_, name, _)| name.eq_ignore_ascii_case(&typed));
        choice.map(|&(value, ..)| value).ok_or("no such choice")
    })
}

pub(super) fn address(text: &str) -> Result<u64, &'static str> {
    parse_address(text).ok_or("write hexadecimal with 0x, or decimal without leading zeros")
}

pub(super) fn count(text: &str) -> Result<u32, String> {
    text.trim().parse().map_err(|_| format!("`{text}` is not a whole number below 2^32"))
}

/// A number of calls or iterations to tell apart.
pub(super) fn depth(text: &str) -> Result<u32, String> {
    let depth = count(text).ok().filter(|&depth| depth <= MAX_DEPTH);
    depth.ok_or_else(|| format!("write a whole number from 0 to {MAX_DEPTH}"))
}

/// A number of bytes: `512`, `16k`, `16KB`, `16KiB`, `2M`, `1G`. All units are powers of 1024.
pub(super) fn size<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let text = text.trim();
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let unit: u64 = match unit.trim_start().to_ascii_lowercase().as_str() {
        _ if digits.is_empty() => None,
        "" | "b" => Some(1),
        "k" | "kb" | "kib" => Some(1 << 10),
        "m" | "mb" | "mib" => Some(1 << 20),
        "g" | "gb" | "gib" => Some(1 << 30),
        _ => None,
    }
    .ok_or_else(|| {
        format!("`{text}` is not a size: write a whole number, as in 32, 16K or 2MiB")
    })?;
    let bytes = digits.parse().ok().and_then(|number| unit.checked_mul(number));
    bytes.and_then(|bytes| T::try_from(bytes).ok()).ok_or_else(|| format!("{text} is too large"))
}

/// `SIZE,WAYS,LINE`, as Cachegrind spells a cache.
pub(super) fn geometry(text: &str) -> Result<Cache, String> {
    let [total, ways, line] = text.split(',').collect::<Vec<_>>()[..] else {
        return Err("write the size, the ways and the line size, as in 16K,4,32".to_owned());
    };
    let (total, ways, line) = (size::<u64>(total)?, count(ways)?, size(line)?);
    let set_size = Cache::new(1, ways, line).map_err(|error| error.to_string())?.size();
    if total % set_size != 0 {
        return Err(format!(
            "{total} bytes are not a whole number of sets: {ways} ways of {line} bytes make {set_size}"
        ));
    }
    let sets =
        u32::try_from(total / set_size).map_err(|_| format!("{total} bytes are too many"))?;
    Cache::new(sets, ways, line).map_err(|error| error.to_string())
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let text = text.trim();
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("write a number of seconds, such as 60 or 0.5")
}
