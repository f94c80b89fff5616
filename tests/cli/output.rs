//! Where results go.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::Command;
use std::thread;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Folder, Run, assert_mentions, graph, sample};

#[test]
fn the_extension_chooses_the_format_unless_the_option_does() {
    let folder = Folder::with_graph(&sample());
    for (command, file, start) in [
        ("analyze", "r.json", "{"),
        ("analyze", "r.CSV", "id,"),
        ("analyze", "r.txt", "Cache"),
        ("analyze --format csv", "r.json", "id,"),
        ("graph", "r.dot", "digraph"),
        ("graph", "r", "{"),
    ] {
        assert_eq!(folder.run(&format!("{command} g.json -o {file}")).text(), "");
        assert!(folder.read(file).starts_with(start), "{command} -o {file}");
    }
}

#[test]
fn the_extension_of_another_commands_format_brings_a_warning() {
    let folder = Folder::with_graph(&sample());
    for (command, extension) in [("annotate", "html"), ("graph", "svg")] {
        let run = folder.run(&format!("{command} g.json -o r.{extension}"));
        assert_eq!(run.status, Some(0));
        assert_mentions(&run.stderr, &[&format!("no format `{extension}`")]);
    }
    folder.run("annotate g.json --format text -o r.html").text();
}

#[test]
fn a_file_has_ordinary_permissions_and_keeps_its_own() {
    let folder = Folder::with_graph(&sample());
    let mode = |name| folder.path(name).metadata().unwrap().permissions().mode() & 0o777;
    folder.run("analyze g.json -o r").text();
    assert_eq!(mode("r"), mode("g.json"));
    fs::set_permissions(folder.path("r"), Permissions::from_mode(0o640)).unwrap();
    folder.run("analyze g.json -o r").text();
    assert_eq!(mode("r"), 0o640);
    fs::set_permissions(folder.path("r"), Permissions::from_mode(0o440)).unwrap();
    folder.run("analyze g.json -o r").assert_refused(&["read-only"]);
}

#[test]
fn a_failed_write_leaves_the_older_file_and_nothing_else() {
    let folder = Folder::with_graph(&sample());
    folder.write("r.json", "older");
    let script = r#"trap '' XFSZ; ulimit -f 0; exec "$0" analyze g.json -o r.json"#;
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_ascertain")]).current_dir(folder.path(""));
    Run::from(shell.output().unwrap()).assert_refused(&["r.json: cannot write"]);
    assert_eq!(folder.read("r.json"), "older");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn an_interrupted_write_leaves_the_older_file_and_nothing_else() {
    let edges: Vec<_> = (0..30_000).map(|n| format!("in out a{n}@{n}")).collect();
    let folder = Folder::with_graph(&graph(&[("main", &edges.join(","))]));
    let files = || fs::read_dir(folder.path("")).unwrap().count();
    // The signal can come too late, and then the result is whole.
    let is_interrupted = |_| {
        folder.write("r.json", "older");
        let mut child = folder.command("analyze g.json -o r.json").spawn().unwrap();
        while child.try_wait().unwrap().is_none() {
            if files() > 2 {
                kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
                child.wait().unwrap();
            }
        }
        assert_eq!(files(), 2);
        let result = folder.read("r.json");
        result == "older"
            || serde_json::from_str::<serde_json::Value>(&result).map(|_| false).unwrap()
    };
    assert!((0..50).any(is_interrupted));
}

#[test]
fn a_symbolic_link_stays_one() {
    let folder = Folder::with_graph(&sample());
    fs::create_dir(folder.path("sub")).unwrap();
    symlink("target", folder.path("sub/link")).unwrap();
    for format in ["csv", "text"] {
        let command = format!("analyze g.json --format {format}");
        folder.run(&format!("{command} -o sub/link")).text();
        assert!(folder.path("sub/link").is_symlink());
        assert_eq!(folder.read("sub/target"), folder.run(&command).text());
    }
}

#[test]
fn streams_are_written_in_place() {
    let folder = Folder::with_graph(&sample());
    let expected = folder.run("analyze g.json").text();
    for stream in ["-", "/dev/stdout", "/dev/fd/1"] {
        let command = format!("analyze g.json -o {stream}");
        assert_eq!(folder.run(&command).text(), expected);
        let log = File::options().append(true).open(folder.write("log", "older\n").path("log"));
        assert!(folder.command(&command).stdout(log.unwrap()).status().unwrap().success());
        assert_eq!(folder.read("log"), format!("older\n{expected}"));
    }
    let fifo = folder.path("fifo");
    assert!(Command::new("mkfifo").arg(&fifo).status().unwrap().success());
    let reader = thread::spawn(move || fs::read_to_string(fifo).unwrap());
    folder.run("analyze g.json -o fifo").text();
    assert!(folder.path("fifo").metadata().unwrap().file_type().is_fifo());
    assert_eq!(reader.join().unwrap(), expected);
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = Folder::with_graph(&sample());
    let before = folder.read("g.json");
    symlink("g.json", folder.path("link")).unwrap();
    for output in ["g.json", "./g.json", "link"] {
        folder.run(&format!("analyze g.json -o {output}")).assert_refused(&["overwrite an input"]);
    }
    assert_eq!(folder.read("g.json"), before);
    folder.write("index.json", &before);
    folder.run("export index.json -o .").assert_refused(&["overwrite an input"]);
    assert_eq!(folder.read("index.json"), before);
}

#[test]
fn a_bad_destination_is_refused_before_the_input_is_read() {
    let folder = Folder::new();
    folder.run("analyze absent -o .").assert_refused(&["this is a folder"]);
    folder.run("analyze absent -o out/r.json").assert_refused(&["there is no folder out"]);
}

#[test]
fn a_folder_of_results_is_not_standard_output() {
    let folder = Folder::with_graph(&sample());
    for command in ["export g.json -o -", "evaluate . -o -"] {
        folder.run(command).assert_refused(&["several files"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = Folder::with_graph(&sample());
    for command in ["analyze g.json", "graph g.json -o /dev/full", "completions bash", "man"] {
        let full = File::options().write(true).open("/dev/full").unwrap();
        let run = Run::from(folder.command(command).stdout(full).output().unwrap());
        run.assert_refused(&["cannot write the result"]);
    }
}
