//! The ways of writing IR, and of writing it wrongly.

use super::*;

const BRANCHES: &str = r#"
; define void @not_this() {
@text = constant [20 x i8] c"@nobody ; label %x {"
define i32 @main(i32, ptr initializes((0, 8)) %p) "a"="b" brand_new(x(1)) #0 { ; }
  %2 = add i32 %0, 1 ; call void @nobody()
  switch i32 %2, label %3 [
    i32 0, label %"a b\21" ; label %nowhere
    i32 1, label %to
    i32 2, label %to
  ]
	br i1 true, /* label %nowhere */
	   label %3, label %label
"a b!": indirectbr ptr blockaddress(@main, %to), [label %to, label %label]
to:
  callbr void asm "jmp $0 ; label %3 @nobody", "!i"()
          to label %label [label %3]
label: ret i32 0 }
attributes #0 = { nounwind "noreturn" memory(argmem: read) }
"#;

#[test]
fn follows_every_kind_of_branch() {
    for text in [BRANCHES, &BRANCHES.replace('\n', "\r\n")] {
        let program = load(&[text]);
        assert_eq!(program.accesses.len(), 6);
        assert_eq!(after(&program, "0 1"), "2 3 4");
        assert_eq!(after(&program, "0 1 2"), "2 5");
        assert_eq!(after(&program, "0 1 3"), "4 5");
        assert_eq!(after(&program, "0 1 4"), "2 5");
        assert_eq!(after(&program, "0 1 4 5"), "end");
    }
}

#[test]
fn finds_the_callee_in_every_spelling() {
    for call in [
        "call void @f()",
        "call void @\"\\66\" ()",
        "%x = tail call fastcc noundef range(i32 0, 8) i32 (i8*, ...) @f(i8* null)",
        "%x = musttail call align 8 dereferenceable(8) { i32, i32 } @f()",
        "%x = call %struct.S @f(ptr byval(%struct.S) %p) [ \"deopt\"(i32 1) ]",
        "%x = call void (i32)* @f()",
        "%x = call nnan addrspace(1) <2 x float> @f(\n i32 1,\n i32 2)",
        "%x = call ptr addrspace(1) @f()",
        "call void bitcast (i32 (...)* @f to void (i32)*)(i32 1)",
        "call void (i32, ...) bitcast (void ()* @f to void (i32, ...)*)(i32 1)",
        "call void addrspacecast (ptr addrspace(1) @f to ptr)()",
        "call void @f(i32 1 /* \" ( */)",
        "; a lone carriage return ends this\r call void @f()",
        "call void dso_local_equivalent @f()",
        "call void @alias()",
    ] {
        let program = load(&[&format!(
            "@alias = weak alias void (), ptr @f
             define void @f() {{ ret void }}
             define void @main() {{\n call void @out()\n {call}\n ret void\n}}
             declare void @out()"
        )]);
        assert_eq!(names(&program), ["f", "main"], "{call} takes no address");
        assert_eq!(after(&program, "1 ? 2"), "0", "{call}");
        assert_eq!(after(&program, "1 ? 2 0"), "3", "{call}");
    }
}

const DEBUG: &str = r#"
define void @unused() { ret void }
define void @main() #0 !dbg !3 {
  %x = alloca i32, !dbg !10
    #dbg_value(ptr @unused, !3, !DIExpression(), !10)
  call void @llvm.dbg.value(metadata ptr @unused, metadata !3, metadata !DIExpression()), !dbg !10
  call void @out(), !dbg !11, !other !3
  ret void, !dbg !12
}
declare !dbg !3 void @out()
attributes #0 = { nounwind }
!1 = !DIFile(filename: "./a, line: 9.c", directory: "/src/")
!2 = !DIFile(filename: "/inc/\C3\A9.h", directory: "/src")
!3 = distinct !DISubprogram(name: "main", scope: !2, file: !1, line: 1)
!4 = distinct !DILexicalBlock(scope: !3,
       file: !2, line: 2)
!10 = !DILocation(line: 7, column: 3, scope: !3)
!12 = !DILocation(line: 0, scope: !3)
!11 = !DILocation(line: 20, scope: !4, inlinedAt: !10)
"#;

#[test]
fn debug_information_gives_places_and_nothing_else() {
    let program = load(&[DEBUG]);
    assert_eq!(names(&program), ["main"]);
    assert_eq!(after(&program, "1 2 ? 3"), "end");
    let show = |id| {
        let place: crate::program::Place = program[id];
        (program[place.file].as_str(), place.line, place.column, place.inlined_at)
    };
    let places: Vec<_> = program.accesses.iter().map(|access| access.place.map(show)).collect();
    let outer = program.accesses[0].place;
    assert_eq!(
        places,
        [Some(("/src/a, line: 9.c", 7, 3, None)), Some(("/inc/é.h", 20, 0, outer)), None]
    );
}

#[test]
fn an_opcode_need_not_start_an_instruction() {
    let program = load(&["define void @main() {
        %add = atomicrmw volatile add ptr null, i8 1 seq_cst, !or !{} ; ret void
        store i8 add nsw (i8 1, i8 2), ptr getelementptr inbounds (i8, ptr null, i8 1)
        #dbg_label(!{}, !{}) fence syncscope(\"call\") seq_cst
        ret void
    }"]);
    assert_eq!(program.accesses.len(), 4);
}

#[test]
fn a_file_cut_anywhere_is_an_error() {
    for text in [DEBUG, BRANCHES] {
        for length in 0..text.trim_end().len() {
            let cut = &text[..length];
            assert!(try_load(&Loader::new(), &[cut]).is_err(), "accepted:\n{cut}");
        }
    }
}

#[test]
fn damage_never_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut refused = 0;
    for _ in 0..20_000 {
        let text = [DEBUG, BRANCHES, escapes::EXCEPTIONS][random.usize(..3)];
        let mut bytes = text.as_bytes().to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            let copied = bytes[random.usize(..bytes.len())];
            let end = bytes.len().min(at + random.usize(..12));
            bytes.splice(at..end, [copied]);
        }
        refused +=
            usize::from(try_load(&Loader::new(), &[str::from_utf8(&bytes).unwrap()]).is_err());
    }
    assert!((1..20_000).contains(&refused));
}

#[test]
fn errors_name_the_cause_and_the_line() {
    for (body, message) in [
        ("leap label %a\na: ret void", "2: unknown instruction or terminator `leap`"),
        ("br label %gone", "2: this function has no block `%gone`"),
        ("br i1 true", "2: expected a terminator with all its labels"),
        ("fence seq_cst\na: ret void", "2: this block ends without a terminator"),
        ("a: br label %a\na: ret void", "3: an earlier block of this function has this label"),
        ("call void @gone()\nret void", "2: the declaration of `@gone` is not in this file"),
        ("call void @main() #7\nret void", "2: the attribute group `#7` is not in this file"),
        ("ret void, !dbg !7", "2: the metadata node `!7` is not in this file"),
        ("fence seq_cst call void @main()\nret void", "2: a second statement starts"),
        ("fence seq_cst fence seq_cst\nret void", "2: a second statement starts"),
        ("fence seq_cst call void null()\nret void", "2: a second statement starts"),
        ("tail call void @main() add nsw i8 1, 2\nret void", "2: a second statement starts"),
        ("call void @llvm.dbg.label()store i8 0, ptr null\nret void", "2: a second statement"),
        ("atomicrmw volatile or ptr null, i8 1 seq_cst or i8 1, 2", "2: a second statement"),
        ("ret void a: unreachable", "2: a second statement starts"),
        ("fence seq_cst %x = alloca i8\nret void", "2: a second statement starts"),
        ("ret void /* /* /*", "2: expected a comment with its end"),
        ("call void @llvm.coro.suspend()\nret void", "1: the coroutine `main` is not split"),
    ] {
        let found = error(&[&format!("define void @main() {{\n{body}\n}}\n")]);
        assert!(found.starts_with(&format!("0.ll:{message}")), "{found}");
    }
    let main = "define void @main() { ret void }\n";
    for (line, message) in [
        ("declare void @f() declare void @g() noreturn\n", "a second statement starts"),
        ("@x = global i8 0 define void @g() { ret void }\n", "a second statement starts"),
        ("module asm \"nop\" module asm \"b main\"\n", "a second statement starts"),
        ("%F = type void (i32)\n", "`%F` is a name for the type of a function"),
    ] {
        let found = error(&[main, line]);
        assert!(found.starts_with(&format!("1.ll:1: {message}")), "{found}");
    }
    assert_eq!(error(&[main, main]), "1.ll:1: `main` is already defined at 0.ll:1");
    assert!(error(&[main, "@a = alias i8, ptr @b\n@b = alias i8, ptr @a\n"]).contains("cycle"));
    assert!(error(&[&DEBUG.replace("inlinedAt: !10", "inlinedAt: !11")]).contains("inside itself"));
}
