//! Exceptions and `longjmp`.

use super::*;

pub(super) const EXCEPTIONS: &str = "
define void @thrower() {
  call void @may_throw()                            ; 0
  call void @safe()                                 ; 1
  ret void                                          ; 2
}
define void @middle() personality ptr @personality {
  invoke void @thrower()                            ; 3
          to label %done unwind label %pad
done:
  ret void                                          ; 4
pad:
  %e = landingpad { ptr, i32 }                      ; 5
          cleanup
  resume { ptr, i32 } %e                            ; 6
}
define void @main() personality ptr @personality {
  invoke void @middle() to label %done unwind label %pad ; 7
done:
  ret void                                          ; 8
pad:
  %e = landingpad { ptr, i32 }                      ; 9
          catch ptr null
  br label %done                                    ; 10
}
@type = constant i8 0
declare void @may_throw()
declare void @safe() nounwind
declare i32 @personality(...)
";

#[test]
fn an_exception_goes_from_pad_to_pad() {
    let program = load_ignoring(&[EXCEPTIONS]);
    assert_eq!(after(&program, "7 3 0"), "1 5");
    assert_eq!(after(&program, "7 3 0 1"), "2");
    assert_eq!(after(&program, "7 3 0 1 2 4"), "8");
    assert_eq!(after(&program, "7 3 0 5 6"), "9");
    assert_eq!(names(&program)[3..], ["thrower <unwinding>", "middle <unwinding>"]);
    assert_eq!(after(&load(&[EXCEPTIONS]), "7 3 0 ? 5 6 ? 9 10 8"), "end");
}

#[test]
fn an_exception_may_pass_by_a_pad_that_catches_one_type() {
    let program = load_ignoring(&[&EXCEPTIONS.replace("cleanup", "catch ptr @type")]);
    assert_eq!(after(&program, "7 3 0"), "1 5 9");
}

#[test]
fn no_exception_passes_by_a_cleanup_that_follows_a_phi() {
    let text = EXCEPTIONS.replacen("pad:", "pad:\n phi i8 [0, %0]\n phi i8 [1, %0]", 1);
    assert_eq!(after(&load_ignoring(&[&text]), "9 3 0"), "1 5");
}

#[test]
fn assembly_throws_only_if_it_says_so() {
    for (flag, next) in [("unwind", "1 5"), ("", "1")] {
        let call = format!("call void asm sideeffect {flag} \"\", \"\"");
        let text = EXCEPTIONS.replace("call void @may_throw", &call);
        assert_eq!(after(&load_ignoring(&[&text]), "7 3 0"), next);
    }
}

#[test]
fn structured_exceptions_are_an_assumption() {
    let mentions_try = |text: &str| load(&[text]).assumptions.iter().any(|a| a.contains("__try"));
    assert!(!mentions_try(EXCEPTIONS));
    assert!(mentions_try(&EXCEPTIONS.replace("@personality", "@__C_specific_handler")));
}

#[test]
fn no_variant_is_made_where_nothing_throws() {
    let text = EXCEPTIONS.replace("@thrower() {", "@thrower() nounwind {");
    let program = load_ignoring(&[&text]);
    assert_eq!(after(&program, "7 3 0"), "1");
    assert!(!names(&program).contains(&"thrower <unwinding>"));
}

#[test]
fn exceptions_pass_through_indirect_calls_and_callbacks() {
    let text = format!("{EXCEPTIONS}@p = global ptr @thrower");
    let indirect = text.replace("invoke void @thrower", "invoke void %p");
    assert_eq!(after(&load_ignoring(&[&indirect]), "7 3 0"), "1 5");
    // Undefined code may catch what its callback throws, and return as usual.
    let callback = text.replace("invoke void @thrower", "invoke void @safe");
    assert_eq!(after(&load(&[&callback]), "7 3 0"), "0 1 4 ?");
}

#[test]
fn follows_funclets() {
    let program = load_ignoring(&["
        define void @main() personality ptr @handler {
          invoke void @out() to label %done unwind label %switch
        switch:
          %s = catchswitch within none [label %catch] unwind label %clean
        catch:
          %c = catchpad within %s [ptr null]
          catchret from %c to label %done
        clean:
          %l = cleanuppad within none []
          cleanupret from %l unwind to caller
        done:
          ret void
        }
        declare void @out()
        declare i32 @handler(...)"]);
    assert_eq!(after(&program, "0 1"), "2 4");
    assert_eq!(after(&program, "0 1 2 3"), "6");
    assert_eq!(after(&program, "0 1 4 5"), "");
}

#[test]
fn no_exception_starts_at_the_end_of_a_catch() {
    let program = load_ignoring(&["
        define void @catcher() personality ptr null {
          invoke void @out() to label %done unwind label %clean
        clean:
          %l = cleanuppad within none []
          catchret from %l to label %done
        done:
          ret void
        }
        define void @main() personality ptr null {
          invoke void @catcher() to label %done unwind label %pad
        pad:
          landingpad i8 cleanup
          unreachable
        done:
          ret void
        }
        declare void @out()"]);
    assert_eq!(after(&program, "4 0 1 2"), "3");
}

const SETJMP: &str = "
define void @jumper(i1 %c) nounwind {
  call void @log()                    ; 0
  br i1 %c, label %jump, label %done  ; 1
jump:
  call void @jump()                   ; 2
  unreachable                         ; 3
done:
  ret void                            ; 4
}
define void @main() nounwind {
  call void @jumper(i1 false)         ; 5
  call i32 @mark()                    ; 6
  fence seq_cst                       ; 7
  call void @jumper(i1 true)          ; 8
  ret void                            ; 9
}
declare void @log()
declare void @jump() noreturn
declare i32 @mark() returns_twice
";

#[test]
fn a_longjmp_comes_back_only_after_the_setjmp() {
    let by_name = SETJMP.replace("returns_twice", "").replace("@mark", "@setjmp");
    for text in [SETJMP, &by_name] {
        let program = load_ignoring(&[text]);
        assert_eq!(after(&program, "5 0 1 2"), "");
        assert_eq!(after(&program, "5 0 1 4 6 7 8 0"), "1");
        assert_eq!(after(&program, "5 0 1 4 6 7 8 0 1 2"), "7");
    }
    assert_eq!(after(&load(&[SETJMP]), "5 0 ? 1 4 6 ? 7 8 0 ?"), "1 7");
    assert_eq!(names(&load(&[&SETJMP.replace("returns_twice", "")])), ["jumper", "main"]);
}

#[test]
fn a_program_may_define_its_longjmp_in_assembly() {
    let own = "define void @jump() noreturn {\n call void asm \"\", \"\"()\n unreachable\n}";
    let program = load_ignoring(&[&SETJMP.replace("declare void @jump() noreturn", own)]);
    assert_eq!(after(&program, "5 0 1 4 6 7 8 0 1 2 10"), "7 11");
}

#[test]
fn a_handler_may_longjmp() {
    let text = EXCEPTIONS
        .replace("resume { ptr, i32 } %e", "call void @longjmp()\n unreachable")
        .replace("invoke void @middle", "call i32 @setjmp()\n invoke void @middle");
    let program = load_ignoring(&[&format!(
        "{text}declare i32 @setjmp() nounwind\ndeclare void @longjmp() nounwind"
    )]);
    assert_eq!(after(&program, "8 9 3 0 5 6"), "7 9");
}
