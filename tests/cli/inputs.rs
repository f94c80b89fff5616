//! Files as people save them, and files that are no program.

use std::fs::{self, File};

use crate::support::{Folder, Run, sample};

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

#[test]
fn encodings_and_line_endings_change_nothing() {
    let text = format!("{:#}", sample()).replace("first", "prémier🙂");
    let marked = format!("\u{feff}{text}");
    let folder = Folder::new();
    let clean = folder.write("g", &text).analyze("g");
    assert_eq!(clean["accesses"][0]["id"], "prémier🙂");
    for variant in [
        marked.clone().into_bytes(),
        format!("\r\n\r\n{}\r\n", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(&text, u16::to_le_bytes),
        utf16(&text, u16::to_be_bytes),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ] {
        assert_eq!(folder.write("g", variant).analyze("g"), clean);
    }
}

#[test]
fn any_file_name_and_standard_input_work() {
    let folder = Folder::with_graph(&sample());
    let clean = folder.run("analyze g.json").text();
    let name = "my résumé.ll";
    folder.write(name, folder.read("g.json"));
    assert_eq!(Run::from(folder.command("analyze").arg(name).output().unwrap()).text(), clean);
    let stdin = File::open(folder.path(name)).unwrap();
    assert_eq!(Run::from(folder.command("analyze -").stdin(stdin).output().unwrap()).text(), clean);
    folder.run("analyze - -").assert_refused(&["only once"]);
}

#[test]
fn a_file_of_another_kind_is_named() {
    let kinds: [(&[u8], &str); 16] = [
        (b"/* demo */\n#include <stdio.h>\n", "C or C++ source"),
        (b"int main(void) { return 0; }\n", "C or C++ source"),
        (b"fn main() {}\n", "Rust source"),
        (b"\t.text\n\t.globl main\n", "assembly source"),
        (b"\xcf\xfa\xed\xfe\x0c\0\0\x01", "Mach-O"),
        (b"MZ\x90\0\x03\0", "PE file"),
        (b"!<arch>\n/ ", "archive"),
        (b"\x1f\x8b\x08\0", "compressed"),
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"; nothing\n", "only comments"),
        (b"hello\n", "neither a graph file"),
        (b"[1, 2]", "JSON array"),
        (b"{\"version\": 1,}", "invalid JSON"),
        (b"{\n\"entry\": \"caf\xe9\"}", "input:2: the byte 0xe9 is not UTF-8"),
        (b"\xff\xfe\0\0{\0\0\0", "UTF-32"),
    ];
    for (bytes, cause) in kinds {
        let run = Folder::new().write("input", bytes).run("analyze input");
        run.assert_refused(&["error: input:", cause, "\nhelp: "]);
    }
}

#[test]
fn damaged_utf16_is_refused() {
    let folder = Folder::new();
    folder.write("g", b"\xff\xfe{\0\n").run("analyze g").assert_refused(&["truncated"]);
    folder.write("g", b"\xff\xfe{\0\n\0\0\xd8}\0").run("analyze g").assert_refused(&["line 2"]);
}

#[test]
fn a_result_is_no_graph() {
    let folder = Folder::with_graph(&sample());
    folder.run("analyze g.json -o result.json").text();
    folder.run("analyze result.json").assert_refused(&["result of an analysis", "ascertain graph"]);
}

#[test]
fn a_graph_is_linked_with_nothing() {
    let folder = Folder::with_graph(&sample());
    folder.write("h.json", folder.read("g.json")).write("a.ll", "declare void @f()\n");
    folder.run("analyze g.json h.json").assert_refused(&["g.json: ", "h.json (a graph file)"]);
    folder.run("analyze a.ll g.json").assert_refused(&["g.json: ", "a.ll (LLVM IR)"]);
}

#[test]
fn a_path_that_cannot_be_read_is_named() {
    let folder = Folder::new();
    folder.run("analyze absent.ll").assert_refused(&["absent.ll: cannot read"]);
    fs::create_dir(folder.path("build")).unwrap();
    folder.run("analyze build").assert_refused(&["build: this is a folder", "*.ll"]);
}

#[test]
fn the_library_refuses_an_empty_list_of_files() {
    let error = ascertain::Loader::new().load(Vec::<String>::new()).unwrap_err();
    assert_eq!(error.kind(), ascertain::ErrorKind::Usage);
}

#[test]
fn ir_gives_the_same_result_in_utf16_and_through_a_graph_file() {
    let ir = "declare void @elsewhere()\n\
              define void @_Z4stepv() {\n  call void @elsewhere()\n  ret void\n}\n\
              define i32 @main() {\n  call void @_Z4stepv()\n  call void @_Z4stepv()\n  ret i32 0\n}\n";
    let folder = Folder::new();
    folder.write("a.ll", ir).write("wide.ll", utf16(&ir.replace('\n', "\r\n"), u16::to_le_bytes));
    let mut results = Vec::new();
    for external in ["clobber", "ignore"] {
        let result = folder.analyze(&format!("a.ll --external {external}"));
        assert_eq!(folder.analyze(&format!("wide.ll --external {external}")), result);
        folder.run(&format!("graph a.ll --external {external} -o g.json")).text();
        assert_eq!(folder.analyze("g.json"), result);
        results.push(result);
    }
    assert_ne!(results[0]["accesses"], results[1]["accesses"]);
}
