use super::*;

fn read(text: &str) -> Result<Vec<Fact>> {
    let mut facts = Facts::default();
    parse(&Input::new("f".to_owned(), text.into())?, &mut facts)?;
    Ok(facts.all)
}

fn claims(text: &str) -> Vec<(Position, Claim)> {
    read(text).unwrap().into_iter().map(|fact| (fact.at, fact.claim)).collect()
}

fn symbol(name: &str, offset: i64) -> Position {
    Position::Symbol { name: name.to_owned(), offset }
}

fn bounds(max: Option<u64>, total: Option<u64>) -> Claim {
    Claim::Loop { max, total }
}

#[test]
fn both_formats_state_the_same_facts() {
    let text = r#"checksum "a.elf" 0x1234abcd; library; // of no effect
        multibranch "f" + 0x1c to 0X40, 64, 0100, 0b1000000, "g" - 4;
        multicall "a.c":12 to "h"; /* two
        lines */ no return "exit"; nocall "init"; return 8; preserve 8;
        ignore control 12; ignoreseq 16; memory uint8 32 = [1 .. 2]; ignore entry "x";
        loop "f" + 8 10; loop 20 total 7 min 1 max 3; loop 24 ?;"#;
    let xml = r#"
        <?xml version="1.0"?><flowfacts>
        <multibranch label="f" offset="0x1c"><target address="0X40"/><target address="64"/>
          <target address="0100"/><target address="0b1000000"/><target label="g" offset="-0x4"/>
        </multibranch>
        <multicall source="a.c" line="12"><target symbol="h"/></multicall>
        <noreturn label="exit"/><nocall label="init"/><return address="8"/><noinline label="f"/>
        <ignorecontrol address="12"/><ignoreseq address="16"/>
        <function name="f"><loop offset="8" maxcount="10">
          <loop address="20" maxcount="3" totalcount="7" exact="false"/></loop></function>
        <loop address="24" maxcount="NOCOMP"/></flowfacts>"#;
    let mut targets = vec![Position::Address(64); 4];
    targets.push(symbol("g", -4));
    let expected = [
        (symbol("f", 28), Claim::Branches(targets)),
        (Position::Source { file: "a.c".to_owned(), line: 12 }, Claim::Calls(vec![symbol("h", 0)])),
        (symbol("exit", 0), Claim::NoReturn),
        (symbol("init", 0), Claim::NoCall),
        (Position::Address(8), Claim::Return),
        (Position::Address(12), Claim::IgnoreControl),
        (Position::Address(16), Claim::IgnoreFallThrough),
        (symbol("f", 8), bounds(Some(10), None)),
        (Position::Address(20), bounds(Some(3), Some(7))),
        (Position::Address(24), bounds(None, None)),
    ];
    assert_eq!(claims(text), expected);
    assert_eq!(claims(xml), expected);
    assert_eq!(read(text).unwrap()[2].origin, "f:4");
    assert_eq!(read(xml).unwrap()[2].origin, "f:7");
}

#[test]
fn a_bound_for_one_context_is_no_bound_for_all() {
    assert_eq!(claims(r#"loop 8 3 in "main" @ 0x40 / "f"; loop 8 max 2 in @ 4;"#), []);
    for inner in [
        r#"<call address="4"><function name="f"><loop address="8" maxcount="3"/></function></call>"#,
        r#"<function name="f"><loop address="8" maxcount="3"/></function>"#,
        r#"<iteration number="1"><loop address="8" maxcount="3"/></iteration>"#,
        r#"<loop label="f" offset="8" maxcount="3"/>"#,
        r#"<loop symbol="f" maxcount="3"/>"#,
        r#"<loop label="f" offset="8" maxcount="3"><loop address="12" maxcount="3"/></loop>"#,
        r#"<call><loop maxcount="NOCOMP" totalcount="-1"/></call>"#,
    ] {
        let xml = format!(r#"<flowfacts><function name="main">{inner}</function></flowfacts>"#);
        assert_eq!(claims(&xml), [], "{inner}");
    }
}

#[test]
fn a_bound_for_one_context_is_kept_apart() {
    for inner in [
        r#"<call address="4"><function name="f"><loop offset="8" maxcount="9"/></function></call>"#,
        r#"<call address="4" name="f"><loop offset="8" maxcount="9"/></call>"#,
        r#"<loop label="f" offset="8" maxcount="9"/>"#,
        r#"<function name="f"><call offset="6"><loop offset="2" maxcount="9"/></call></function>"#,
    ] {
        let xml = format!(r#"<flowfacts><function name="main">{inner}</function></flowfacts>"#);
        let mut facts = Facts::default();
        parse(&Input::new("f".to_owned(), xml.into()).unwrap(), &mut facts).unwrap();
        let partial: Vec<_> = facts.partial.into_iter().map(|fact| (fact.at, fact.claim)).collect();
        assert_eq!(partial, [(symbol("f", 8), bounds(Some(9), None))], "{inner}");
    }
}

#[test]
fn elements_may_nest_to_any_depth() {
    let [open, close] = ["<case>", "</case>"].map(|tag| tag.repeat(100_000));
    let xml = format!("<flowfacts>{open}<return address='8'/>{close}</flowfacts>");
    assert_eq!(claims(&xml), [(Position::Address(8), Claim::Return)]);
}

#[test]
fn errors_name_the_cause_and_the_line() {
    let xml = |inner: &str| format!("<flowfacts>\n{inner}</flowfacts>");
    for (text, message) in [
        ("\nmultibranch 8 to ?;".to_owned(), "f:2: the targets of this `multibranch` are not"),
        ("\nnoblock 8;".to_owned(), "f:2: `noblock` changes control flow"),
        ("force call 8;".to_owned(), "f:1: `force call` changes control flow"),
        ("return 8\nreturn 9;".to_owned(), "f:1: expected `;`, found `return`"),
        ("library\nnoreturn 8;".to_owned(), "expected `;`, found `noreturn`"),
        ("return 00008124;".to_owned(), "`00008124` is not a number"),
        ("noretrun 8;".to_owned(), "unknown statement `noretrun`"),
        ("noreturn exit;".to_owned(), "expected a place in the code, found `exit`"),
        ("nocall \"f;\n".to_owned(), "closing `\"` is missing"),
        ("loop 8 max 1 max 2;".to_owned(), "`max` twice"),
        ("\n/* return 8;".to_owned(), "f:2: this comment has no end"),
        (xml("<multicall address='8'/>"), "f:2: the targets of this `multicall` are not"),
        (xml("<noblock address='8'/>"), "f:2: `noblock` changes control flow"),
        (xml("<return label='f' ofset='8'/>"), "f:2: unknown attribute `ofset`"),
        (xml("<return offset='8'/>"), "<return> has no location"),
        (xml("<ignoreseq symbol='f'/>"), "does not say which instruction"),
        (xml("<call address='4'><nocall label='f'/></call>"), "cannot be limited to a context"),
        (xml("<noretrun label='f'/>"), "unknown element `noretrun`"),
        (xml("<loop>"), "not well-formed"),
        (xml("<function name='g'><nocall label='f'/></function>"), "limited to a context"),
        (xml("<call><loop address='8' maxcount='1O0'/></call>"), "f:2: maxcount: `1O0` is not"),
        (xml("<call><loop offset='8' maxcount='9'/></call>"), "f:2: this offset cannot be added"),
        ("<cache-config/>".to_owned(), "expected <flowfacts>"),
    ] {
        let error = read(&text).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
