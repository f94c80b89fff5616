use super::*;

const FOUR: &str = r#"_Pragma("loopbound min 0 max 4")"#;

fn parse(text: &str) -> Result<Outlines> {
    Outlines::of_text("a.c", text.replace("FOUR", FOUR).as_bytes(), &[])
}

fn read_file(text: &str) -> Outline {
    parse(text).unwrap().get(0).unwrap().clone()
}

/// `text` as the body of a function that starts on line 1.
fn read(text: &str) -> Outline {
    read_file(&format!("int f(), c(), a, b; struct s; int main() {{\n{text}\n}}"))
}

fn bounds(text: &str) -> Vec<Option<u64>> {
    read(text).loops.iter().map(|own| own.max).collect()
}

#[test]
fn a_loop_extends_over_its_body() {
    let text = "for (i = 0; i < 1'000; i++)
        if (a) b; else
          do c('}'); while (d);
        while (1) { }
        do { } while (0);
        for (i = 0;; i++) ;";
    let loops = read(text).loops;
    let lines = |span: &Extent| span.start().0 - 1..=span.end().0 - 1;
    let shapes: Vec<_> = loops
        .iter()
        .map(|own| (lines(&own.extent), own.has_test, own.kind == LoopKind::Do))
        .collect();
    let expected =
        [(1..=3, true, false), (3..=3, true, true), (4..=4, false, false), (6..=6, false, false)];
    assert_eq!(shapes, expected);
}

#[test]
fn a_bound_holds_only_if_every_branch_gives_one() {
    for (before, max) in [
        ("#if A\nFOUR\n#endif", None),
        ("#if A\nFOUR\n#elif B\nFOUR\n#endif", None),
        ("#if A\nFOUR\n#else\n#endif", None),
        ("#if A\nFOUR\n#else", None),
        ("#if A\n#pragma loopbound max 9\n#else\nFOUR\n#endif", Some(9)),
        ("FOUR\n#if A\n#pragma loopbound max 9\n#endif", Some(9)),
        ("FOUR\n#if A && \\\n B\n f();\n#else", Some(4)),
        ("// out of use: \\\r\nFOUR", None),
    ] {
        assert_eq!(bounds(&format!("{before}\nwhile (a) b;")), [max], "{before}");
    }
}

#[test]
fn a_restriction_is_read_whole_and_only_where_it_is_compiled() {
    let found = read(
        "#pragma flowrestriction 2*a /* and */ + \\\n 3*b-c >= f // all
        #ifdef SMALL
        #pragma flowrestriction f <= a
        #endif",
    );
    let [Restriction { smaller, larger, line: 2 }] = &found.restrictions[..] else {
        panic!("{found:?}");
    };
    assert_eq!(smaller, &[(1, "f".to_owned())]);
    assert_eq!(larger, &[(2, "a".to_owned()), (3, "b-c".to_owned())]);
}

#[test]
fn a_macro_has_a_bound_only_for_a_single_loop() {
    let inner = "#define INNER while (b) c\n";
    let outer = "#define OUTER(x) FOUR while (a) { BODY; }\n";
    assert_eq!(bounds(&format!("{outer}OUTER(1);")), [Some(4)]);
    assert_eq!(bounds(&format!("{outer}#undef OUTER // done\nOUTER(1);")), []);
    let smaller =
        "#if A\n#undef OUTER\n#define OUTER(x) _Pragma(\"loopbound max 2\") for (;;)\n#endif";
    assert_eq!(bounds(&format!("{outer}{smaller}\nOUTER(1);")), [Some(4)]);
    assert_eq!(bounds(&format!("{outer}#define BODY INNER\n{inner}OUTER(1);")), [None]);
}

#[test]
fn a_pragma_before_a_macro_is_about_the_loop_that_it_starts_with() {
    let each = "#define EACH(i) for (i = 0; i < n; i++)\n#define TWO(i) f(); EACH(i)\n";
    assert_eq!(bounds(&format!("{each}FOUR EACH(a) {{ b; }} FOUR TWO(a) b;")), [Some(4), None]);
}

#[test]
fn whatever_may_repeat_is_a_loop() {
    use LoopKind::*;
    for (body, expected) in [
        ("while (a) { again: if (b) goto again; }", &[(TestFirst, None), (Goto, Some(0))][..]),
        ("again: while (a) { if (b) goto again; }", &[(Goto, None), (TestFirst, Some(0))]),
        ("while (a) { in: f(); } if (b) goto in;", &[(Goto, None), (TestFirst, Some(0))]),
        ("again: f(); goto *next;", &[(Goto, None)]),
        ("again: f(); RETRY_IF(b);", &[(Goto, None)]),
        ("#define RETRY goto again\nagain: f(); RETRY;", &[(Goto, None)]),
        ("while (a) { goto out; } out: f();", &[(TestFirst, None)]),
        ("FOR_EACH(a) { while (b) f(); }", &[(Macros, None), (TestFirst, Some(0))]),
        ("FOREVER while (b) f();", &[(Macros, None), (TestFirst, Some(0))]),
        ("#define BEGIN do {\nBEGIN; while (b) f(); END;", &[(Macro, None), (TestFirst, Some(0))]),
        ("#define ONCE(x) x\nONCE(while (b) f());", &[(Macros, None), (TestFirst, Some(0))]),
        ("LOCK() again: f(); goto again;", &[(Goto, None), (Macros, Some(0))]),
        ("#ifndef HOOK\n#define HOOK(x)\n#endif\nHOOK(a) { f(); }", &[(Macros, None)]),
        (
            "auto g = [&](int n) -> int { while (a) f(); };",
            &[(Closure, None), (TestFirst, Some(0))],
        ),
        ("void visit(int n) { f(); } c([] { f(); });", &[(Closure, None), (Closure, None)]),
        (
            "do { a = (struct s){ 1 }; } while (0U); int x[2] = { 1 }; switch (a) { case 1: { } }",
            &[],
        ),
        ("size_t n = f(); if (n) { c(); } else { f(); }", &[]),
    ] {
        let found: Vec<_> = read(body).loops.iter().map(|own| (own.kind, own.parent)).collect();
        assert_eq!(found, expected, "{body}");
    }
}

#[test]
fn a_counter_is_stepped_tested_and_left_alone() {
    for (statement, is_counted, has_exits) in [
        ("for (a = 0; a < b; a++) f(a);", true, false),
        ("for (a = b; a; a -= 2) { switch (b) { case 1: break; } }", true, false),
        ("do { if (b) break; } while (--a);", true, true),
        ("for (a = 0; a < b; a++) { if (f()) a--; }", false, false),
        ("for (a = 0; !b; a++) CHECK(a);", false, true),
        ("for (a = 0; a < 4 || b; a++) { if (b) return; }", false, true),
        ("#define RESET a = 0\nfor (; a < b; a++) RESET;", false, false),
        ("while (*a++) f();", false, false),
    ] {
        let own = &read(statement).loops[0];
        assert_eq!((own.is_counted, own.has_exits), (is_counted, has_exits), "{statement}");
    }
}

#[test]
fn a_condition_is_a_landmark_unless_it_may_hide_a_loop() {
    for (condition, may_copy) in [
        ("a < b", Some(false)),
        ("(a = b + 1)", Some(false)),
        ("f(b)", Some(true)),
        ("(a = *b++).c", Some(true)),
        ("POLL(a)", None),
        ("({ while (a); b; })", None),
    ] {
        let landmarks = read(&format!("if ({condition}) b;")).landmarks;
        let found = landmarks.iter().find(|it| it.is_condition && it.controls.is_none());
        assert_eq!(found.map(|it| it.may_copy), may_copy, "{condition}");
    }
}

#[test]
fn functions_are_found_in_every_style() {
    let outline = read_file(
        "struct __attribute__((packed)) s { int a; } x = { 1 };
        static int old(a, b) int a; char *b; { return new(a); }
        #ifdef __cplusplus
        extern \"C\" {
        #endif
        #if A
        void new(int a) {
        #else
        void new(long a) {
        #endif
            p->old(); }
        #ifdef __cplusplus
        }
        #endif
        TASK(idle, argument) { }",
    );
    let found: Vec<_> = outline.functions.iter().map(|it| it.names.join(" ")).collect();
    assert_eq!(found, ["old", "new", "TASK idle"]);
    let calls = outline.functions.iter().flat_map(|it| &it.calls).map(|it| it.callee.name());
    assert_eq!(calls.collect::<Vec<_>>(), [Some("new"), None]);
    assert!(parse("#define END }\nint f() { END").unwrap().get(0).is_none());
}

#[test]
fn a_damaged_pragma_is_an_error() {
    for pragma in ["loopbound min 9 max 4", "loopbound max N", "flowrestriction f < g", "marker"] {
        let error = parse(&format!("\n#pragma {pragma}\nf();")).map(drop);
        let message = format!("a.c:2: cannot read the pragma `{pragma}`");
        assert_eq!(error.unwrap_err().to_string(), message);
    }
}

#[test]
fn statements_may_nest_to_any_depth() {
    const DEPTH: usize = 20_000;
    for (open, close) in
        [("while (a) { goto b;", "}"), ("for (;;) if (a) ", ""), ("do ", "while (a);")]
    {
        let loops = read(&format!("{};{}", open.repeat(DEPTH), close.repeat(DEPTH))).loops;
        assert_eq!(loops.len(), DEPTH);
        assert!(loops[0].extent.contains(loops[DEPTH - 1].extent.end()));
    }
}
