//! Each module of the crate uses only those below it, as docs/architecture.md has them.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// Each module with those that it may use, besides `error` and `support`.
const LAYERS: &[(&str, &str)] = &[
    ("error", ""),
    ("support", ""),
    ("cleanup", ""),
    ("graph", ""),
    ("hardware", ""),
    ("facts", ""),
    ("program", "graph"),
    ("place", "program load"),
    ("machine", "graph facts"),
    ("values", "graph machine"),
    ("load", "graph hardware facts program machine values"),
    ("analysis", "cleanup graph hardware program"),
    ("witness", "graph hardware program analysis"),
    ("bound", "graph hardware facts program place analysis"),
    ("trace", "graph hardware program analysis bound"),
    ("gate", "hardware program place analysis"),
    ("evaluation", "hardware program analysis"),
    ("report", "hardware program load analysis witness bound trace evaluation"),
];

/// The names that follow `crate::` in the code at `path`, outside its tests.
fn uses(path: &Path, found: &mut BTreeSet<String>) {
    if path.file_stem().is_some_and(|name| name == "tests") {
        return;
    } else if path.is_dir() {
        return fs::read_dir(path).unwrap().for_each(|entry| uses(&entry.unwrap().path(), found));
    } else if path.extension().is_none_or(|extension| extension != "rs") {
        return;
    }
    let text = fs::read_to_string(path).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    for rest in lines.flat_map(|line| line.split("crate::").skip(1)) {
        found.insert(rest.chars().take_while(|it| it.is_alphanumeric()).collect());
    }
}

#[test]
fn modules_use_only_the_layers_below_them() {
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main", "cli", "fuzzing"].contains(&name) {
            continue;
        }
        let layer = LAYERS.iter().find(|layer| layer.0 == name);
        let (_, below) = layer.unwrap_or_else(|| panic!("`{name}` has no layer"));
        let mut found = BTreeSet::new();
        uses(&path, &mut found);
        found.retain(|used| {
            !below.split_whitespace().chain([name, "error", "support"]).any(|it| it == used)
        });
        assert!(found.is_empty(), "`{name}` uses {found:?}");
    }
}
