//! Exact static analysis of LRU caches.
//!
//! For each memory access of a program, [`analyze`] tells whether it always hits, always misses,
//! or hits on one path and misses on another. A [`Loader`] reads the [`Program`], a [`Cache`]
//! describes the hardware, and the [`Classification`] holds a [`Verdict`] for each access.
//!
//! ```
//! use ascertain::{Cache, Class, Loader, Options, analyze};
//!
//! // One access, and then a loop around an access to another line.
//! let graph = r#"{"version": 1, "entry": "main", "functions": [
//!   {"name": "main", "entry": "start", "exits": ["end"], "edges": [
//!     {"from": "start", "to": "loop", "id": "first", "address": 0},
//!     {"from": "loop", "to": "loop", "id": "body", "address": 32},
//!     {"from": "loop", "to": "end", "id": "last", "address": 4}]}]}"#;
//! let program = Loader::new().load_bytes([("loop.json", graph)])?;
//!
//! let cache = Cache::new(1, 2, 32)?;
//! let result = analyze(&program, &cache, &Options::default())?;
//!
//! let classes: Vec<_> = result.verdicts().map(|verdict| verdict.class()).collect();
//! assert_eq!(classes, [Class::AlwaysMiss, Class::DefinitelyUnknown, Class::AlwaysHit]);
//! # Ok::<(), ascertain::Error>(())
//! ```
//!
//! Verdicts range over all paths from the entry on which each return matches its call. What else
//! they rest on is listed by [`Program::assumptions`].

mod analysis;
mod bound;
mod cleanup;
mod cli;
mod error;
mod evaluation;
mod facts;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod gate;
mod graph;
mod hardware;
mod load;
mod machine;
mod place;
mod program;
mod report;
mod support;
mod trace;
mod values;
mod witness;

pub use analysis::{Class, Classification, Engine, Limit, Options, Part, Verdict, analyze};
#[doc(hidden)]
pub use cli::run_command_line;
pub use error::{Error, ErrorKind};
pub use hardware::cache::{Cache, GeometryError, Initial};
pub use load::{External, InitialData, Loader};
pub use program::Program;
