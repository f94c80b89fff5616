//! OTAWA's description of caches in XML.

use std::path::Path;

use roxmltree::Node;

use crate::error::{Error, ErrorKind, Result};
use crate::hardware::cache::Cache;
use crate::support::address::parse_address;
use crate::support::input::Input;
use crate::support::suggest::unknown;
use crate::support::xml::Xml;

const CACHES: &[&str] = &["icache", "dcache", "cache"];
/// The keys of a cache. Only the first four bear on what the first level holds.
const KEYS: &[&str] = &[
    "block_bits",
    "way_bits",
    "row_bits",
    "replace",
    "access_time",
    "miss_penalty",
    "allocate",
    "write",
    "write_buffer_size",
    "read_port_size",
    "write_port_size",
    "next",
    "on_chip",
];
/// The names that early releases of OTAWA had for two keys. Neither means what it seems to.
const OLD_KEYS: &[(&str, &str)] = &[("set_bits", "way_bits"), ("line_bits", "row_bits")];
/// The attributes that OTAWA reads on a cache.
const ATTRIBUTES: &[&str] = &["id", "ref", "class"];
const POLICIES: &[&str] = &["LRU", "PLRU", "MRU", "FIFO", "RANDOM", "OTHER", "NONE"];
const USE_ELEMENTS: &str = "describe the cache with <block_bits>, <way_bits> and <row_bits>";

/// The first-level instruction cache of a configuration.
pub(crate) struct CacheConfig {
    pub(crate) cache: Cache,
    /// Whether data goes through the same cache.
    pub(crate) is_unified: bool,
}

impl CacheConfig {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let input = Input::read(path)?;
        let text = String::from_utf8_lossy(&input.bytes);
        let xml = Xml::parse(&input.name, &text)?;
        let root = xml.root();
        check_keys(&xml, root, CACHES)?;
        if let Some(unified) = unified(&xml)? {
            let cache = cache(&xml, unified).map_err(|error| error.at(xml.place(unified)))?;
            return Ok(CacheConfig { cache, is_unified: true });
        }
        let Some(instructions) = described(&xml, "icache")? else {
            return Err(malformed("there is no <icache>")
                .with_help("describe the instruction cache in an <icache> within <cache-config>")
                .at(xml.place(root)));
        };
        let data = described(&xml, "dcache")?;
        let cache = cache(&xml, instructions).map_err(|error| error.at(xml.place(instructions)))?;
        Ok(CacheConfig { cache, is_unified: data == Some(instructions) })
    }
}

/// The `<cache>` of a configuration that has nothing else. Beside others, it is there to be named.
fn unified<'a, 'i>(xml: &'a Xml<'i>) -> Result<Option<Node<'a, 'i>>> {
    let caches: Vec<_> = xml.root().children().filter(Node::is_element).collect();
    match caches[..] {
        _ if !caches.iter().all(|node| node.has_tag_name("cache")) => Ok(None),
        [_, second, ..] => {
            Err(malformed("there are several unified caches, and none is named first")
                .with_help(
                    "give the first level an `id`, and name it in <icache ref> and <dcache ref>",
                )
                .at(xml.place(second)))
        }
        _ => described(xml, "cache"),
    }
}

/// The element that describes the cache `name`: its own, or the one whose `id` is its `ref`.
fn described<'a, 'i>(xml: &'a Xml<'i>, name: &str) -> Result<Option<Node<'a, 'i>>> {
    let Some(node) = child(xml.root(), name) else { return Ok(None) };
    let Some(id) = node.attribute("ref") else { return Ok(Some(node)) };
    let refuse = |message: String| Err(malformed(message).at(xml.place(node)));
    if node.first_element_child().is_some() {
        return refuse(format!("<{name}> has keys of its own, which its `ref` would override"));
    }
    if id == "NULL" {
        return Ok(None);
    }
    let mut found = xml.root().descendants().filter(|other| {
        let is_cache = CACHES.contains(&other.tag_name().name()) || other.has_tag_name("next");
        is_cache && other.attribute("id") == Some(id) && !other.has_attribute("ref")
    });
    match (found.next(), found.next()) {
        (None, _) => refuse(format!("no cache has the id `{id}`")),
        (only, None) => Ok(only),
        _ => refuse(format!("several caches have the id `{id}`")),
    }
}

/// A key that is left out has OTAWA's default.
fn cache(xml: &Xml<'_>, node: Node<'_, '_>) -> Result<Cache> {
    check_keys(xml, node, KEYS)?;
    let mut attributes = node.attributes().filter(|attribute| attribute.namespace().is_none());
    if let Some(attribute) = attributes.find(|attribute| !ATTRIBUTES.contains(&attribute.name())) {
        return Err(unknown("attribute", attribute.name(), ATTRIBUTES).with_help(USE_ELEMENTS));
    }
    if !text_of(node).is_empty() {
        return Err(malformed("this cache has text outside its keys").with_help(USE_ELEMENTS));
    }
    let power = |key, default: u32| {
        let Some(element) = child(node, key) else { return Ok(1 << default) };
        let text = text_of(element);
        let power = parse_address(&text).filter(|&bits| bits <= 20).map(|bits| 1 << bits);
        power.ok_or_else(|| {
            let key = element.tag_name().name();
            malformed(format!("`{key}` is `{text}`, not a number from 0 to 20"))
                .with_help("it is an exponent: 5 stands for 32")
                .at(xml.place(element))
        })
    };
    let (line, ways, sets) =
        (power("block_bits", 4)?, power("way_bits", 0)?, power("row_bits", 12)?);
    if let Some(element) = child(node, "replace") {
        check_policy(&text_of(element), ways).map_err(|error| error.at(xml.place(element)))?;
    }
    Ok(Cache::new(sets, ways, line)?)
}

fn check_policy(name: &str, ways: u32) -> Result<()> {
    let policy = name.trim_start_matches("otawa::hard::Cache::").to_ascii_uppercase();
    if !POLICIES.contains(&policy.as_str()) {
        return Err(unknown("replacement policy", name, POLICIES));
    }
    if policy == "LRU" || ways == 1 {
        return Ok(());
    }
    let message = format!("the replacement policy {policy} cannot be analysed, only LRU");
    let help = match (policy.as_str(), ways) {
        ("PLRU", 2) => "with two ways, tree pseudo-LRU is LRU: if that is the policy, write LRU",
        _ => "verdicts for LRU do not hold for another policy with more than one way",
    };
    Err(Error::new(ErrorKind::Unsupported, message).with_help(help))
}

/// Refuses what would otherwise leave a default in place unnoticed.
fn check_keys(xml: &Xml<'_>, node: Node<'_, '_>, known: &[&str]) -> Result<()> {
    if let Some(key) = node.attributes().find(|attribute| known.contains(&attribute.name())) {
        let message = format!("`{}` must be an element, not an attribute", key.name());
        return Err(malformed(message).at(xml.place(node)));
    }
    for element in node.children().filter(Node::is_element) {
        let name = element.tag_name().name();
        let key = key_of(element);
        if !known.contains(&key) {
            return Err(unknown("element", name, known).at(xml.place(element)));
        }
        let first = child(node, key).unwrap_or(element);
        if first != element && key != "cache" {
            let message = match first.tag_name().name() {
                same if same == name => format!("<{name}> is given twice"),
                other => format!("<{name}> and <{other}> are two names of one key"),
            };
            return Err(malformed(message).with_help("keep one of them").at(xml.place(element)));
        }
    }
    Ok(())
}

/// The name of an element, as OTAWA has it today.
fn key_of<'i>(element: Node<'_, 'i>) -> &'i str {
    let name = element.tag_name().name();
    OLD_KEYS.iter().find(|(old, _)| *old == name).map_or(name, |(_, key)| key)
}

fn child<'a, 'i>(node: Node<'a, 'i>, key: &str) -> Option<Node<'a, 'i>> {
    node.children().find(|&child| key_of(child) == key)
}

fn text_of(element: Node<'_, '_>) -> String {
    let text: String = element.children().filter(Node::is_text).filter_map(|t| t.text()).collect();
    text.trim().to_owned()
}

fn malformed(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Malformed, message)
}
