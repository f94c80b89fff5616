//! Linking, the entry, indirect calls and undefined code.

use super::*;

#[test]
fn statics_stay_apart_and_discarded_bodies_take_no_room() {
    let first = "define internal void @s() { ret void }
        define weak void @w() { ret void }
        define linkonce_odr void @once() { ret void }
        define available_externally void @inline() { ret void }
        define void @unused() { ret void }
        define void @main() {
          call void @s()
          call void @w()
          call void @once()
          call void @inline()
          ret void
        }";
    let second = "define internal void @s() { ret void }
        define linkonce_odr void @once() { ret void }
        define void @w() {
          call void @s()
          ret void
        }";
    let program = load(&[first, second]);
    assert_eq!(after(&program, "3 0 4 9 8 10 5 1 6 ? 7"), "end");
    assert_eq!(names(&program), ["s@0x0", "once", "main", "s@0x20", "w"]);

    let from = |entry| try_load(&Loader::new().entry(entry), &[first, second]);
    assert_eq!(after(&from("s@0x20").unwrap(), ""), "8");
    assert_eq!(from("s").unwrap_err().to_string(), "2 functions are named `s`");
    assert_eq!(from("mian").unwrap_err().help(), Some("did you mean `main`?"));
}

#[test]
fn an_alias_keeps_the_weak_body_that_it_names() {
    let first = "@old = alias void (), ptr @f
        define weak void @f() { ret void }
        define void @main() {\n call void @old()\n call void @f()\n ret void }";
    let program = load(&[first, "define void @f() { ret void }"]);
    assert_eq!(after(&program, "1 0 2 4 3"), "end");
}

#[test]
fn the_entry_may_be_a_demangled_name() {
    for entry in ["_ZN1a1fEi", "a::f(int)", "a::f"] {
        let text = "define void @_ZN1a1fEi(i32) { ret void }";
        let program = try_load(&Loader::new().entry(entry), &[text]).unwrap();
        assert_eq!(program.routines[0].name, "a::f(int)");
    }
}

/// Four functions of one instruction, then `main` with `body` from instruction 4 on.
fn with_targets(globals: &str, body: &str) -> String {
    format!(
        "define void @a(i8* %p) {{ ret void }}
         define void @b(%T addrspace(1)* %p) {{ ret void }}
         define void @c(i32 %n) {{ ret void }}
         define void @d(ptr %p) {{ ret void }}
         define void @main(ptr %f) nounwind {{\n{body}\n ret void\n}}
         declare void @out(ptr)
         {globals}\n"
    )
}

const TABLE: &str = "@table = constant [3 x ptr] [ptr @a,\n ptr @b, ptr @c]";

#[test]
fn an_indirect_call_reaches_the_address_taken_functions_that_fit() {
    for (call, targets) in [
        ("call void %f(ptr noundef null)", "0 1"),
        ("call void %f(i32 1)", "2"),
        ("call void (...) %f(i32 1)", "0 1 2"),
        ("call void (i32, ...) %f(i32 1)", "2"),
        ("call void %f(i64 1)", "0 1 2 5 ?"),
        ("call void %f(ptr @d)", "0 1 3"),
        ("call void inttoptr (i64 4096 to ptr)(i32 1)", "0 1 2 5 ?"),
        ("call void @llvm.coro.resume(ptr null)", "0 1 2"),
        ("call void @llvm.objc.release(ptr null)", "0 1 2 5 ?"),
    ] {
        let text = with_targets(TABLE, call);
        let program = load(&[&text]);
        assert_eq!(after(&program, "4"), targets, "{call}");
    }
}

#[test]
fn a_named_type_fits_what_it_stands_for() {
    let text = with_targets(TABLE, "call void %f(%Int 1)");
    assert_eq!(after(&load(&[&format!("%Int = type i32\n{text}")]), "4"), "2");
}

#[test]
fn a_naked_function_returns_from_its_assembly() {
    let text = "define void @f() naked {\n call void asm \"bx lr\", \"\"()\n unreachable\n}
        define void @main() {\n call void @f()\n ret void\n}";
    assert_eq!(after(&load(&[text]), "2 0 1"), "3");
    for attributes in ["", "naked noreturn"] {
        assert_eq!(after(&load(&[&text.replace("naked", attributes)]), "2 0 1"), "");
    }
}

#[test]
fn the_call_of_a_callbr_is_made() {
    let program = load(&[&with_targets("", "callbr void @c(i32 1) to label %next []\nnext:")]);
    assert_eq!(after(&program, "4 2"), "5");
}

#[test]
fn a_pointer_may_come_from_undefined_code_or_data() {
    let call = "call void %f(i32 1)";
    for text in [
        with_targets(TABLE, &format!("{call}\n call void @out(ptr null)")),
        with_targets(
            &format!("{TABLE}\n@x = external global ptr"),
            &format!("{call}\n load ptr, ptr @x"),
        ),
    ] {
        assert_eq!(after(&load(&[&text]), "4"), "0 1 2 5 ?");
        assert_eq!(after(&load_ignoring(&[&text]), "4"), "2");
    }
    let text = with_targets("@p = global [2 x ptr] [ptr @a, ptr @out]", "call void %f(ptr null)");
    assert_eq!(after(&load_ignoring(&[&text]), "4"), "0 5");
}

#[test]
fn an_ifunc_reaches_what_its_resolver_may_return() {
    let globals = "@i = ifunc void (i32), ptr @r\ndefine ptr @r() { ret ptr @c }";
    assert_eq!(after(&load(&[&with_targets(globals, "call void @i(i32 1)")]), "4"), "2");
}

#[test]
fn undefined_code_calls_back_what_it_can_get_hold_of() {
    for (globals, next) in [
        ("", "?"),
        ("@p = global ptr @a", "0 5 ?"),
        ("@p = global ptr @x\n@x = alias void (ptr), ptr @b", "1 5 ?"),
        ("@p = global ptr blockaddress(@a, %x)", "?"),
        ("@llvm.used = appending global [1 x ptr] [ptr @a]", "0 5 ?"),
        ("@llvm.global_ctors = appending global [1 x ptr] [ptr @a]", "?"),
        ("@llvm.global_dtors = appending global [1 x ptr] [ptr @a]", "0 5 ?"),
        ("define void @e() personality ptr @d { ret void }", "3 5 ?"),
        ("define void @e() personality ptr addrspacecast (ptr @d to ptr) { ret void }", "3 5 ?"),
        ("define void @e() prefix ptr getelementptr nuw (i8, ptr @a) { ret void }", "0 5 ?"),
        ("define void @e() prologue { ptr } { ptr @a } !x !{ptr @b} { ret void }", "0 5 ?"),
        ("declare void @e() prefix ptr no_cfi @a", "0 5 ?"),
        ("module asm \"bl _c\"", "2 5 ?"),
        ("module asm \"nop\\0A\\09jmp\\09c\"", "2 5 ?"),
        ("define available_externally void @e() {\n call void @b()\n ret void }", "1 5 ?"),
    ] {
        let text = with_targets(globals, "call void @out(ptr null)");
        assert_eq!(after(&load(&[&text]), "4"), next, "{globals}");
        assert_eq!(after(&load_ignoring(&[&text]), "4"), "5", "{globals}");
    }
}

#[test]
fn nocallback_speaks_only_of_the_callers_module() {
    let text = with_targets(TABLE, "call void @out(ptr null) nocallback");
    assert_eq!(after(&load(&[&text]), "4"), "?");
    let other = "@p = global ptr @e\ndefine void @e() { ret void }";
    assert!(after(&load(&[&text, other]), "4").contains('6'));
}

#[test]
fn nothing_follows_an_undefined_function_that_never_returns() {
    let text = with_targets("attributes #1 = { noreturn }", "call void @out(ptr null) #1");
    assert_eq!(after(&load(&[&text]), "4 ?"), "");
    assert_eq!(after(&load_ignoring(&[&text]), "4"), "");
}

#[test]
fn only_the_choices_that_were_made_are_assumptions() {
    assert_eq!(load(&[&with_targets(TABLE, "")]).assumptions.len(), 1);
    for (call, word) in [
        ("call void @out(ptr null)", "`out`"),
        ("call void %f(i32 1)", "indirect"),
        ("call void @llvm.donothing()", "`llvm.donothing`"),
        ("call void asm sideeffect \"nop\", \"\"()", "assembly"),
        ("callbr void asm \"nop\", \"\"() to label %next []\nnext:", "assembly"),
    ] {
        let program = load(&[&with_targets(TABLE, call)]);
        assert!(matches!(&program.assumptions[..], [_, only] if only.contains(word)), "{call}");
    }
}
