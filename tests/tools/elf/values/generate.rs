//! Seeded random C programs without pragmas, drawn from the rules in `values.grammar`.
//!
//! A program calls a few cases that share nothing. Each has first been run on the host with
//! sanitisers, and has ended soon. Each target takes the path that the host has taken.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use fastrand::Rng;

use super::super::build::{command, output};
use super::super::recipe::Recipe;

const GRAMMAR: &str = include_str!("../../programs/random/values.grammar");
const PRELUDE: &str = include_str!("../../programs/random/values.h");
const CASES: usize = 6;
pub(super) const BUILDS_OF_EACH: usize = 4;

static RULES: LazyLock<HashMap<&str, Vec<String>>> = LazyLock::new(|| {
    let mut rules: Vec<(&str, Vec<String>)> = Vec::new();
    for line in GRAMMAR.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some(more) = line.strip_prefix("    ") {
            *rules.last_mut().unwrap().1.last_mut().unwrap() += &format!("\n{more}");
        } else if let Some(choice) = line.strip_prefix("  ") {
            rules.last_mut().unwrap().1.push(choice.to_owned());
        } else {
            let (name, rest) = line.split_once(':').unwrap();
            let choices = rest.split(" |").filter(|_| !rest.is_empty());
            rules.push((name, choices.map(|choice| choice.trim().to_owned()).collect()));
        }
    }
    rules.into_iter().collect()
});

/// Whether the program of this seed has one path, through loops that only count.
pub(super) fn is_counted(seed: u64) -> bool {
    seed.is_multiple_of(5)
}

/// Writes `program.c` into `folder`, and gives some ways to build it.
pub(super) fn program(seed: u64, folder: &Path) -> [Recipe; BUILDS_OF_EACH] {
    let mut rng = Rng::with_seed(seed);
    let rule = ["$counted", "$plain", "$mixed", "$mixed", "$mixed"][(seed % 5) as usize];
    let argument = if is_counted(seed) { "0" } else { "$argument" };
    let cases: Vec<_> =
        (0..CASES).map(|number| Case::new(&mut rng, number, rule, argument)).collect();
    let write = |name: &str, cases: &[&Case], call: fn(&str) -> String| {
        let definitions: String = cases.iter().map(|case| case.definitions.as_str()).collect();
        let calls: String = cases.iter().map(|case| call(&case.call)).collect();
        let main = format!("int main(void)\n{{\nint status;\n{calls}return 0;\n}}\n");
        fs::write(folder.join(name), format!("{PRELUDE}\n{definitions}{main}")).unwrap();
    };
    fs::create_dir_all(folder).unwrap();
    write("trial.c", &Vec::from_iter(&cases), |call| format!("TRY({call})\n"));
    let compile = "clang-19 -w -DTRIAL -fsanitize=undefined -fsanitize-trap=all trial.c -o trial";
    output(command(compile).current_dir(folder)).unwrap_or_else(|it| panic!("seed {seed}: {it}"));
    let verdicts = output(command("timeout 60").arg(folder.join("trial"))).unwrap();
    let kept = cases.iter().zip(verdicts.chars()).filter(|it| it.1 == 'y').map(|it| it.0);
    write("program.c", &Vec::from_iter(kept), |call| format!("{call};\n"));
    std::array::from_fn(|_| {
        let mut recipe = Recipe::new(&mut rng);
        recipe.line += ["", "", " -g0"][rng.usize(..3)];
        recipe
    })
}

struct Case {
    definitions: String,
    call: String,
}

impl Case {
    fn new(rng: &mut Rng, number: usize, rule: &str, argument: &str) -> Self {
        let mut expand =
            |text: &str| expand(text, rng, &mut HashMap::new()).replace('@', &format!("_{number}"));
        let function = expand(&format!("$storage void case@(u32 a, s32 b)\n{{\n{rule}\n}}\n\n"));
        let (mut before, mut rest) = (Vec::new(), String::new());
        for piece in function.split("%}") {
            let (inside, outside) = piece.split_once("%{").unwrap_or((piece, ""));
            rest += inside;
            if !before.contains(&outside) {
                before.push(outside);
            }
        }
        let call = expand(&format!("case@({argument}, {argument})"));
        Case { definitions: before.join("\n") + &rest, call }
    }
}

/// Replaces each rule in `text` by a choice. Those that must stay the same are kept in `chosen`.
fn expand(mut text: &str, rng: &mut Rng, chosen: &mut HashMap<String, String>) -> String {
    let mut result = String::new();
    while let Some((before, rest)) = text.split_once('$') {
        result += before;
        if let Some(rest) = rest.strip_prefix('<') {
            let (range, rest) = rest.split_once('>').unwrap();
            let (low, high) = range.split_once("..").unwrap();
            result += &rng.u32(low.parse::<u32>().unwrap()..=high.parse().unwrap()).to_string();
            text = rest;
            continue;
        }
        let end = rest.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(rest.len());
        let name = &rest[..end];
        let rule = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let choice = chosen.get(name).cloned().unwrap_or_else(|| {
            let choices = RULES.get(rule).unwrap_or_else(|| panic!("no rule {rule}"));
            expand(&choices[rng.usize(..choices.len())], rng, chosen)
        });
        result += &choice;
        if rule != name {
            chosen.insert(name.to_owned(), choice);
        }
        text = &rest[end..];
    }
    result + text
}
