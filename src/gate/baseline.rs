//! Reads a saved JSON result.

use std::borrow::Cow;
use std::path::Path;

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::function::{Fetch, Functions};
use crate::analysis::{Class, Phase};
use crate::error::{Error, ErrorKind, Result};
use crate::hardware::cache::Cache;
use crate::support::input::Input;

const VERSION: u64 = 1;
const RENEW: &str = "write a baseline with `ascertain analyze INPUT -o FILE.json`";

/// An earlier result, which later ones are held against.
pub(crate) struct Baseline {
    /// The file's name in messages.
    pub(super) name: String,
    pub(super) functions: Functions,
}

#[derive(Deserialize)]
#[serde(expecting = "a result object")]
struct Header {
    version: u64,
}

#[derive(Deserialize)]
struct Saved<'a> {
    cache: SavedCache,
    #[serde(borrow)]
    accesses: Vec<SavedAccess<'a>>,
}

#[derive(Deserialize, PartialEq)]
#[serde(expecting = "a cache object")]
struct SavedCache {
    sets: u32,
    ways: u32,
    line: u32,
    initial: String,
}

impl SavedCache {
    fn options(&self) -> String {
        let SavedCache { sets, ways, line, initial } = self;
        format!("--sets {sets} --ways {ways} --line {line} --initial {initial}")
    }
}

#[derive(Deserialize)]
#[serde(expecting = "an access object")]
struct SavedAccess<'a> {
    #[serde(borrow)]
    id: Cow<'a, str>,
    #[serde(borrow)]
    function: Cow<'a, str>,
    address: u64,
    #[serde(borrow)]
    class: Cow<'a, str>,
    phase: Option<String>,
    context: Option<IgnoredAny>,
}

impl Baseline {
    /// Reads the result at `path`, which must be for `cache`.
    pub(crate) fn read(path: &Path, cache: &Cache) -> Result<Self> {
        let input = Input::read(path)?;
        let functions = functions(input.text()?, cache).map_err(|error| error.at(&input.name))?;
        Ok(Baseline { name: input.name, functions })
    }
}

fn functions(text: &str, cache: &Cache) -> Result<Functions> {
    // A later version may have another shape, so its number is read first.
    let Header { version } = serde_json::from_str(text).map_err(no_result)?;
    if version != VERSION {
        let message =
            format!("the baseline has version {version}, and this release reads {VERSION}");
        return Err(Error::new(ErrorKind::Unsupported, message)
            .with_help(format!("use the release that wrote it, or {RENEW}")));
    }
    let saved: Saved = serde_json::from_str(text).map_err(no_result)?;
    let (sets, ways, line) = (cache.sets(), cache.ways(), cache.line());
    let wanted = SavedCache { sets, ways, line, initial: cache.initial().name().to_owned() };
    if saved.cache != wanted {
        let message = format!("the baseline is for another cache than {}", wanted.options());
        return Err(Error::new(ErrorKind::Usage, message)
            .with_help(format!("give {}, or write a new baseline", saved.cache.options())));
    }
    let has_contexts = saved.accesses.iter().any(|access| access.context.is_some());
    let mut functions = Functions { has_contexts, ..Functions::default() };
    for (index, access) in saved.accesses.iter().enumerate() {
        let class = Class::ALL.into_iter().find(|class| class.name() == access.class);
        let class = class.ok_or_else(|| {
            no_result(format_args!("access `{}` has the class `{}`", access.id, access.class))
        })?;
        let is_trivial = access.phase.as_deref() == Some(Phase::SameLine.name());
        let fetch = Fetch::new(index, &access.id, access.address, class, is_trivial);
        functions.add(&access.function, fetch);
    }
    Ok(functions.sorted())
}

fn no_result(why: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Malformed, format!("the baseline is no JSON result of `analyze`: {why}"))
        .with_help(RENEW)
}
