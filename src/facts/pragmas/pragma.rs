//! The text of one pragma.

use super::{Restriction, Sum};

pub(super) enum Pragma {
    /// How often the body of the next loop runs at most.
    LoopBound(u64),
    Marker(String),
    /// One for an inequality, and two for an equation.
    Restrictions(Vec<Restriction>),
    EntryPoint,
    /// One for another tool.
    Other,
}

impl Pragma {
    /// Reads `text`, which stands on `line`. None if it is damaged.
    pub(super) fn parse(text: &str, line: u32) -> Option<Pragma> {
        let text = text.split("//").next()?.trim();
        Some(match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["loopbound", "max", max] => Pragma::LoopBound(max.parse().ok()?),
            ["loopbound", "min", min, "max", max] => {
                let is_consistent = |max: &u64| min.parse().ok().is_none_or(|min: u64| min <= *max);
                Pragma::LoopBound(max.parse().ok().filter(is_consistent)?)
            }
            ["marker", name] => Pragma::Marker(name.to_owned()),
            [keyword @ "flowrestriction", ..] => restrictions(&text[keyword.len()..], line)?,
            ["entrypoint"] => Pragma::EntryPoint,
            ["loopbound" | "marker" | "entrypoint", ..] => return None,
            _ => Pragma::Other,
        })
    }
}

/// `1*f <= 8*a + 2*b`, or the same with `>=` or `=`.
fn restrictions(relation: &str, line: u32) -> Option<Pragma> {
    let at_most =
        |smaller, larger| Some(Restriction { smaller: sum(smaller)?, larger: sum(larger)?, line });
    let (left, right) = relation.split_once('=')?;
    Some(Pragma::Restrictions(match (left.strip_suffix('<'), left.strip_suffix('>')) {
        (Some(left), _) => vec![at_most(left, right)?],
        (_, Some(left)) => vec![at_most(right, left)?],
        _ => vec![at_most(left, right)?, at_most(right, left)?],
    }))
}

fn sum(text: &str) -> Option<Sum> {
    let term = |term: &str| {
        let (factor, name) = term.split_once('*').unwrap_or(("1", term));
        Some((factor.trim().parse().ok()?, name.trim().to_owned()))
    };
    text.split('+').map(term).collect()
}
