//! Tests of the `ascertain` command and of the public library, as users meet them.

mod annotate;
mod bound;
mod cases;
mod check_trace;
mod checker;
mod elf;
mod evaluate;
mod explain;
mod gates;
mod graph_file;
mod hard;
mod hardware;
mod inputs;
mod layers;
#[cfg(target_os = "linux")]
mod limits;
mod manual;
mod mutation;
mod options;
mod origin;
#[cfg(unix)]
mod output;
mod reports;
mod stored;
mod support;
mod sweep;
mod tutorial;
