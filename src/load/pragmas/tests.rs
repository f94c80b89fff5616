use super::*;

const FOUR: &str = r#"_Pragma("loopbound min 0 max 4")"#;

fn read(text: &str) -> Pragmas {
    Pragmas::parse("a.c", text.replace("FOUR", FOUR).as_bytes()).unwrap()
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
    let lines = |span: &RangeInclusive<Spot>| span.start().0..=span.end().0;
    let shapes: Vec<_> =
        loops.iter().map(|own| (lines(&own.extent), own.control.is_some(), own.is_do)).collect();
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
    let [Restriction { smaller, larger, line: 1 }] = &found.restrictions[..] else {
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
        "#if A\n#undef OUTER\n#define OUTER _Pragma(\"loopbound max 2\") for (;;)\n#endif";
    assert_eq!(bounds(&format!("{outer}{smaller}\nOUTER(1);")), [Some(4)]);
    assert_eq!(bounds(&format!("{outer}#define BODY INNER\n{inner}OUTER(1);")), [None]);
}

#[test]
fn a_goto_that_may_lead_back_is_noticed() {
    for (function, jumps_back) in [
        ("{ while (a) { again: if (b) goto again; } }", true),
        ("{ again: while (a) { if (b) goto again; } }", true),
        ("{ while (a) { goto *next; } }", true),
        ("{ out: ; } g() { while (a) { goto out; } out: ; }", false),
    ] {
        assert_eq!(read(function).loops[0].jumps_back, jumps_back, "{function}");
    }
}

#[test]
fn a_damaged_pragma_is_an_error() {
    for pragma in ["loopbound min 9 max 4", "loopbound max N", "flowrestriction f < g", "marker"] {
        let error = Pragmas::parse("a.c", format!("\n#pragma {pragma}\nf();").as_bytes());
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
