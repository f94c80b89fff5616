//! Advice for a name that refers to nothing.

use crate::error::{Error, ErrorKind};

/// How many names a suggestion lists.
const SHOWN: usize = 3;
/// Nobody has typed a longer name, and comparing two takes quadratic time.
const LONGEST: usize = 200;

/// "did you mean `a` or `b`?" for the `known` names nearest to `wanted`, if any is near.
pub(crate) fn did_you_mean<'a>(
    wanted: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let wanted = (wanted.len() <= LONGEST).then(|| wanted.to_lowercase())?;
    let mut near: Vec<(usize, &str)> = known
        .into_iter()
        .filter_map(|name| {
            let lower = name.to_lowercase();
            let distance = strsim::osa_distance(&wanted, &lower);
            let is_part = wanted.len() >= 3 && lower.contains(&wanted);
            (distance <= wanted.len().div_ceil(3) || is_part).then_some((distance, name))
        })
        .collect();
    near.sort_unstable();
    near.dedup();
    let names: Vec<_> = near.iter().take(SHOWN).map(|(_, name)| format!("`{name}`")).collect();
    (!names.is_empty()).then(|| format!("did you mean {}?", names.join(" or ")))
}

/// The error for a `what` called `name`, which is none of the `known` ones.
pub(crate) fn unknown(what: &str, name: &str, known: &[&str]) -> Error {
    let help = did_you_mean(name, known.iter().copied());
    Error::new(ErrorKind::Malformed, format!("unknown {what} `{name}`"))
        .with_help(help.unwrap_or_else(|| format!("write one of: {}", known.join(", "))))
}
