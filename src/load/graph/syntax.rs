//! The JSON of a graph file, and what to say when it is wrong.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, IgnoredAny, Unexpected, Visitor};

use crate::error::{Error, ErrorKind, Result};
use crate::program::Optimisation;
use crate::support::address::parse_address;
use crate::support::input::Input;
use crate::support::suggest::did_you_mean;

const VERSION: u64 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a graph object")]
pub(super) struct Graph<'a> {
    version: u64,
    pub(super) entry: Option<String>,
    #[serde(borrow)]
    pub(super) functions: Vec<Function<'a>>,
    #[serde(default)]
    pub(super) assumptions: Vec<String>,
    pub(super) coverage: Option<Coverage>,
    #[serde(default)]
    pub(super) warnings: Vec<Warning>,
    #[serde(default)]
    pub(super) routines: Vec<Routine>,
    #[serde(default, borrow)]
    pub(super) places: Vec<Place<'a>>,
    #[serde(default)]
    pub(super) units: Vec<String>,
    #[serde(default)]
    pub(super) delay_slots: bool,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a coverage object")]
pub(super) struct Coverage {
    pub(super) analysed: u64,
    pub(super) total: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a warning object")]
pub(super) struct Warning {
    pub(super) message: String,
    pub(super) help: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a function object")]
pub(super) struct Function<'a> {
    #[serde(borrow)]
    pub(super) name: Name<'a>,
    pub(super) entry: Name<'a>,
    pub(super) exits: Vec<Name<'a>>,
    pub(super) edges: Vec<Edge<'a>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an edge object")]
pub(super) struct Edge<'a> {
    #[serde(borrow)]
    pub(super) from: Name<'a>,
    pub(super) to: Name<'a>,
    pub(super) id: Option<Name<'a>>,
    pub(super) address: Option<Address>,
    pub(super) call: Option<Name<'a>>,
    pub(super) unknown: Option<bool>,
    pub(super) routine: Option<u32>,
    pub(super) place: Option<u32>,
    pub(super) context: Option<Name<'a>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a routine object")]
pub(super) struct Routine {
    pub(super) name: String,
    pub(super) symbol: Option<String>,
    pub(super) address: Option<Address>,
    pub(super) optimisation: Option<Optimisation>,
    pub(super) shared_with: Option<Vec<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a place object")]
pub(super) struct Place<'a> {
    #[serde(borrow)]
    pub(super) file: Name<'a>,
    pub(super) line: u32,
    #[serde(default)]
    pub(super) column: u32,
    pub(super) inlined_at: Option<u32>,
}

/// A string, borrowed from the file unless it has escapes.
#[derive(Deserialize)]
#[serde(transparent)]
pub(super) struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl Name<'_> {
    pub(super) fn as_str(&self) -> &str {
        &self.0
    }
}

/// A byte address, written as a number or a string.
#[derive(Clone, Copy)]
pub(super) struct Address(pub(super) u64);

impl<'de> Deserialize<'de> for Address {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AddressVisitor)
    }
}

struct AddressVisitor;

impl Visitor<'_> for AddressVisitor {
    type Value = Address;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an address of at most 64 bits, such as 64 or \"0x40\"")
    }

    fn visit_u64<E>(self, address: u64) -> Result<Address, E> {
        Ok(Address(address))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Address, E> {
        let address = parse_address(text).map(Address);
        address.ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }
}

/// The keys that show what a JSON file is, whatever else it holds.
#[derive(Deserialize)]
struct Outline {
    version: Option<u64>,
    functions: Option<IgnoredAny>,
    accesses: Option<IgnoredAny>,
}

pub(super) fn parse(input: &Input) -> Result<Graph<'_>> {
    let text = input.text()?;
    if text.trim_start().starts_with('[') {
        return Err(Error::new(ErrorKind::Malformed, "this is a JSON array, not a graph")
            .with_help("a graph file is one object with `version`, `entry` and `functions`"));
    }
    match serde_json::from_str::<Graph<'_>>(text) {
        Ok(graph) => check_version(graph.version).map(|()| graph),
        Err(error) => {
            check_outline(text)?;
            Err(explain(&error).at(format_args!(
                "{}:{}:{}",
                input.name,
                error.line(),
                error.column()
            )))
        }
    }
}

fn check_version(version: u64) -> Result<()> {
    if version == VERSION {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Unsupported, format!("the graph has format version {version}"))
        .with_help(format!("this release of ascertain reads only version {VERSION}")))
}

/// Refuses a file of another kind or version, whose unknown keys are no misspellings.
fn check_outline(text: &str) -> Result<()> {
    match serde_json::from_str(text) {
        Ok(Outline { accesses: Some(_), functions: None, .. }) => Err(Error::new(
            ErrorKind::Unsupported,
            "this is the result of an analysis, not a graph",
        )
        .with_help("give the program itself, or the output of `ascertain graph`")),
        Ok(Outline { version: Some(version), .. }) => check_version(version),
        _ => Ok(()),
    }
}

/// Rewords an error of serde, which offers its details only as text.
fn explain(error: &serde_json::Error) -> Error {
    let malformed = |message: String| Error::new(ErrorKind::Malformed, message);
    let text = error.to_string();
    let text = text.rsplit_once(" at line ").map_or(&*text, |(text, _)| text);
    if error.is_eof() {
        malformed("the file is truncated: it ends in the middle of the graph".to_owned())
            .with_help("copy or write the file again")
    } else if error.is_syntax() {
        malformed(format!("invalid JSON: {text}")).with_help(
            "JSON has no comments or trailing commas, and needs double quotes around keys and hexadecimal numbers",
        )
    } else if let Some(rest) = text.strip_prefix("unknown field `")
        && let Some((key, expected)) = rest.rsplit_once("`, expected ")
    {
        let help = did_you_mean(key, expected.split('`').skip(1).step_by(2));
        malformed(format!("unknown key `{key}`"))
            .with_help(help.unwrap_or_else(|| format!("expected {expected}")))
    } else {
        let text = match text.strip_suffix("u64").or_else(|| text.strip_suffix("u32")) {
            Some(start) => format!("{start}a whole number"),
            None => text.replacen(" field `", " key `", 1),
        };
        malformed(text)
    }
}
