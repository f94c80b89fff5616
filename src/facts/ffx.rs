//! OTAWA's XML format for flow facts, FFX.

use std::rc::Rc;

use roxmltree::Node;

use super::{
    Claim, Fact, Facts, Position, WITHOUT_NOBLOCK, malformed, no_targets, not_modelled, offset_of,
    parse_number, source_position,
};
use crate::error::{Error, ErrorKind, Result};
use crate::support::suggest::unknown;
use crate::support::xml::Xml;

/// The elements that are read.
const READ: &[&str] = &[
    "multibranch",
    "multicall",
    "noreturn",
    "nocall",
    "return",
    "ignorecontrol",
    "ignoreseq",
    "loop",
    "function",
    "call",
];
/// The elements that steer OTAWA itself, speak of data or rule out paths. Verdicts hold without.
const WITHOUT_EFFECT: &[&str] = &[
    "doinline",
    "noinline",
    "inlining-on",
    "inlining-off",
    "ignore-entry",
    "mem-access",
    "mem-set",
    "reg-set",
    "state",
    "not-all",
    "control-constraint",
];
const LOCATION: &[&str] = &["address", "label", "offset", "symbol", "size", "source", "line"];

/// What the elements around an element say of it.
#[derive(Clone, Default)]
struct Scope<'a> {
    /// The innermost `<function>` or `<call>`.
    function: Option<Rc<Function<'a>>>,
    /// Whether facts here hold only for some callers, iterations or scenarios.
    is_partial: bool,
}

struct Function<'a> {
    name: Option<&'a str>,
    /// Where offsets count from, if that can be told.
    start: Option<Position>,
}

pub(super) fn parse(name: &str, text: &str, facts: &mut Facts) -> Result<()> {
    let xml = Xml::parse(name, text)?;
    let root = xml.root();
    if !root.has_tag_name("flowfacts") {
        let message = format!("expected <flowfacts>, found <{}>", root.tag_name().name());
        return Err(malformed(message).at(xml.place(root)));
    }
    let mut pending = vec![(root, Scope::default())];
    while let Some((node, mut scope)) = pending.pop() {
        scope.is_partial |= is_about_callee(node, &scope);
        let stated = fact(&xml, node, &scope).map_err(|error| error.at(xml.place(node)))?;
        if let Some((at, claim)) = stated {
            facts.add(Fact { at, claim, origin: xml.place(node) }, scope.is_partial);
        }
        if let Some(inner) = inner_scope(node, &scope) {
            let children = node.children().filter(Node::is_element).rev();
            pending.extend(children.map(|child| (child, inner.clone())));
        }
    }
    Ok(())
}

/// The scope of the children of `node`, if they are facts.
fn inner_scope<'a>(node: Node<'a, '_>, scope: &Scope<'a>) -> Option<Scope<'a>> {
    let mut inner = scope.clone();
    match node.tag_name().name() {
        tag @ ("function" | "call") => {
            let start = match node.attribute("name") {
                Some(name) => Some(Position::Symbol { name: name.to_owned(), offset: 0 }),
                None => position(node, scope).ok(),
            };
            let name = node.attribute("name").or_else(|| symbol_of(node));
            inner.function = Some(Rc::new(Function { name, start }));
            inner.is_partial |= tag == "call" || scope.function.is_some();
        }
        "iteration" => inner.is_partial |= node.attribute("number") != Some("*"),
        "context" => inner.is_partial = true,
        "flowfacts" | "loop" | "conditional" | "condition" | "case" => {}
        _ => return None,
    }
    Some(inner)
}

fn fact(xml: &Xml<'_>, node: Node<'_, '_>, scope: &Scope<'_>) -> Result<Option<(Position, Claim)>> {
    let name = node.tag_name().name();
    let claim = match name {
        "loop" => return loop_fact(node, scope),
        "multibranch" => Claim::Branches(targets(xml, node, scope)?),
        "multicall" => Claim::Calls(targets(xml, node, scope)?),
        "noreturn" => Claim::NoReturn,
        "nocall" => Claim::NoCall,
        "return" => Claim::Return,
        "ignorecontrol" => Claim::IgnoreControl,
        "ignoreseq" => Claim::IgnoreFallThrough,
        "noblock" => return Err(not_modelled(name, WITHOUT_NOBLOCK)),
        "include" => {
            return Err(Error::new(ErrorKind::Unsupported, "XInclude is not supported")
                .with_help("give each file with a --facts of its own"));
        }
        _ if WITHOUT_EFFECT.contains(&name) || inner_scope(node, scope).is_some() => {
            return Ok(None);
        }
        _ => return Err(unknown("element", name, READ)),
    };
    if scope.is_partial {
        let message = format!("`{name}` cannot be limited to a context");
        return Err(Error::new(ErrorKind::Unsupported, message)
            .with_help("if it holds in every context, put it directly in <flowfacts>"));
    }
    // OTAWA takes the first branch that it finds within the symbol.
    if node.has_attribute("symbol") && !matches!(claim, Claim::NoReturn | Claim::NoCall) {
        return Err(malformed(format!(
            "`symbol` does not say which instruction `{name}` is about"
        ))
        .with_help("use `label` and `offset`"));
    }
    Ok(Some((strict_position(node, scope)?, claim)))
}

/// The symbol from which the location of `node` counts, if it counts from one.
fn symbol_of<'a>(node: Node<'a, '_>) -> Option<&'a str> {
    node.attribute("symbol").or_else(|| node.attribute("label"))
}

/// Within one function, a fact about another holds only when the first is a caller.
fn is_about_callee(node: Node<'_, '_>, scope: &Scope<'_>) -> bool {
    let function = scope.function.as_ref().and_then(|function| function.name);
    function.zip(symbol_of(node)).is_some_and(|(function, symbol)| function != symbol)
}

fn loop_fact(node: Node<'_, '_>, scope: &Scope<'_>) -> Result<Option<(Position, Claim)>> {
    let bound = |key| match node.attribute(key).map(str::trim) {
        None | Some("NOCOMP" | "?" | "-1") => Ok(None),
        Some(text) => parse_number(text).map(Some).map_err(|error| error.within(key)),
    };
    match (bound("maxcount")?, bound("totalcount")?) {
        (None, None) if scope.is_partial => Ok(None),
        (max, total) => Ok(Some((position(node, scope)?, Claim::Loop { max, total }))),
    }
}

fn targets(xml: &Xml<'_>, node: Node<'_, '_>, scope: &Scope<'_>) -> Result<Vec<Position>> {
    let target = |child: Node<'_, '_>| match child.tag_name().name() {
        "target" => strict_position(child, scope),
        other => Err(unknown("element", other, &["target"])),
    };
    let children = node.children().filter(Node::is_element);
    let targets: Vec<_> = children
        .map(|child| target(child).map_err(|error| error.at(xml.place(child))))
        .collect::<Result<_>>()?;
    if targets.is_empty() { Err(no_targets(node.tag_name().name())) } else { Ok(targets) }
}

/// The position of an element that has no other attributes, so that `ofset` cannot go unnoticed.
fn strict_position(node: Node<'_, '_>, scope: &Scope<'_>) -> Result<Position> {
    match node.attributes().find(|attribute| !LOCATION.contains(&attribute.name())) {
        Some(attribute) => Err(unknown("attribute", attribute.name(), LOCATION)),
        None => position(node, scope),
    }
}

/// Where an element gives several locations, they rank as in OTAWA.
fn position(node: Node<'_, '_>, scope: &Scope<'_>) -> Result<Position> {
    let number = |key| {
        let text = node.attribute(key).map(str::trim);
        text.map(|text| parse_number(text).map_err(|error| error.within(key))).transpose()
    };
    let offset = node.attribute("offset").map(|text| {
        let text = text.trim();
        let magnitude = parse_number(text.strip_prefix(['+', '-']).unwrap_or(text));
        offset_of(magnitude.map_err(|error| error.within("offset"))?, text.starts_with('-'))
    });
    let offset = offset.transpose()?;
    if let Some(name) = node.attribute("symbol") {
        return match offset {
            None => Ok(Position::Symbol { name: name.to_owned(), offset: 0 }),
            Some(_) => Err(malformed("`symbol` takes no `offset`").with_help("use `label`")),
        };
    }
    if let Some(address) = number("address")? {
        return Ok(Position::Address(address));
    }
    if let Some(name) = node.attribute("label") {
        return Ok(Position::Symbol { name: name.to_owned(), offset: offset.unwrap_or(0) });
    }
    match (offset, &scope.function, node.attribute("source"), number("line")?) {
        (Some(offset), Some(function), ..) => within_function(function, offset),
        (None, _, Some(file), Some(line)) => source_position(file, line),
        _ => Err(malformed(format!("<{}> has no location", node.tag_name().name()))
            .with_help("give `address`, `label` and `offset`, or `source` and `line`")),
    }
}

fn within_function(function: &Function<'_>, offset: i64) -> Result<Position> {
    let moved = match &function.start {
        Some(Position::Address(start)) => start.checked_add_signed(offset).map(Position::Address),
        Some(Position::Symbol { name, offset: start }) => {
            start.checked_add(offset).map(|offset| Position::Symbol { name: name.clone(), offset })
        }
        Some(Position::Source { .. }) | None => None,
    };
    moved.ok_or_else(|| {
        malformed("this offset cannot be added to the place of its <function> or <call>")
            .with_help("give the element a `label` or an `address` of its own")
    })
}
