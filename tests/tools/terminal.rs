//! Output to a terminal, which `script` provides.

use std::process::Command;

use crate::run;

#[test]
fn annotate_is_in_colour_unless_no_color_is_set() {
    let has_colour = |no_color| {
        let mut script = Command::new("script");
        script.current_dir(env!("CARGO_MANIFEST_DIR"));
        script.envs([("TERM", "xterm"), ("NO_COLOR", no_color), ("SHELL", "/bin/sh")]);
        script.env("ASCERTAIN", env!("CARGO_BIN_EXE_ascertain"));
        script.args(["-qec", r#""$ASCERTAIN" annotate examples/thermostat.ll"#, "/dev/null"]);
        run(&mut script).contains("\x1b[1;31m")
    };
    assert!(has_colour(""));
    assert!(!has_colour("1"));
}

#[test]
fn a_slow_load_shows_its_progress() {
    let mut script = Command::new("script");
    script.current_dir(env!("CARGO_MANIFEST_DIR"));
    script.envs([("TERM", "xterm"), ("SHELL", "/bin/sh")]);
    script.env("ASCERTAIN", env!("CARGO_BIN_EXE_ascertain"));
    let line = r#"(sleep 2; cat examples/thermostat.ll) | "$ASCERTAIN" analyze -"#;
    assert!(run(script.args(["-qec", line, "/dev/null"])).contains("loading ["));
}
