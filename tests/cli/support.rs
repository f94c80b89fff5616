//! Runs the command in a scratch folder, and writes graphs in a short notation.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::{Value, json};
use tempfile::TempDir;

/// A graph whose entry is `main`, from each function's name and comma-separated edges.
///
/// An edge is `FROM TO`, then nothing, `ID@ADDRESS`, `CALLEE()`, or `?` for unknown code.
/// A function starts at the node `in` and returns at the node `out`.
pub(crate) fn graph(functions: &[(&str, &str)]) -> Value {
    let functions = functions.iter().map(|(name, edges)| {
        let edges: Vec<_> = edges.split(',').map(edge).collect();
        json!({"name": name, "entry": "in", "exits": ["out"], "edges": edges})
    });
    json!({"version": 1, "entry": "main", "functions": functions.collect::<Vec<_>>()})
}

fn edge(text: &str) -> Value {
    let words: Vec<_> = text.split_whitespace().collect();
    let mut edge = json!({"from": words[0], "to": words[1]});
    match words.get(2) {
        None => {}
        Some(&"?") => edge["unknown"] = json!(true),
        Some(action) => match action.split_once('@') {
            Some((id, address)) => {
                edge["id"] = json!(id);
                edge["address"] = json!(address.parse::<u64>().unwrap());
            }
            None => edge["call"] = json!(action.strip_suffix("()").unwrap()),
        },
    }
    edge
}

/// A small program with an access of each class on the default cache.
pub(crate) fn sample() -> Value {
    graph(&[
        ("main", "in 1 first@0, 1 2 next@4, 2 3 work(), 3 out last@8"),
        ("work", "in in body@64, in out, lost out dead@128"),
    ])
}

/// A scratch folder in which the command runs.
pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Folder(TempDir::new().unwrap())
    }

    /// A folder that holds `graph` as `g.json`.
    pub(crate) fn with_graph(graph: &Value) -> Self {
        let folder = Folder::new();
        folder.write("g.json", format!("{graph:#}"));
        folder
    }

    /// A folder with copies of files of the repository, each under the last part of its path.
    pub(crate) fn with_copies(paths: &[&str]) -> Self {
        let folder = Folder::new();
        for path in paths {
            let bytes = fs::read(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
            folder.write(path.rsplit('/').next().unwrap(), bytes);
        }
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The command with `arguments`, which are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ascertain"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// The JSON result of `analyze` with `arguments`.
    pub(crate) fn analyze(&self, arguments: &str) -> Value {
        self.run(&format!("analyze --format json {arguments}")).json()
    }
}

/// A finished run of the command.
#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Run {
    /// The output of a run that must have succeeded without a message.
    #[track_caller]
    pub(crate) fn text(self) -> String {
        assert_eq!((self.status, self.stderr.as_str()), (Some(0), ""));
        self.stdout
    }

    #[track_caller]
    pub(crate) fn json(self) -> Value {
        serde_json::from_str(&self.text()).unwrap()
    }

    /// Asserts exit status 2, no output, and an error that holds each of `phrases`.
    #[track_caller]
    pub(crate) fn assert_refused(self, phrases: &[&str]) {
        assert_eq!((self.status, self.stdout.as_str()), (Some(2), ""), "{}", self.stderr);
        assert!(self.stderr.starts_with("error: "), "{}", self.stderr);
        assert_mentions(&self.stderr, phrases);
    }
}

#[track_caller]
pub(crate) fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
    }
}

/// The class of each id in a JSON result.
pub(crate) fn classes(result: &Value) -> BTreeMap<&str, &str> {
    let accesses = result["accesses"].as_array().unwrap();
    let pairs = accesses.iter().map(|a| (a["id"].as_str().unwrap(), a["class"].as_str().unwrap()));
    let classes: BTreeMap<_, _> = pairs.collect();
    assert_eq!(classes.len(), accesses.len(), "an id is listed twice");
    classes
}
