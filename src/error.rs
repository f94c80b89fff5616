//! The error of every fallible operation: what is wrong, where, and what to do next.

use std::fmt;

/// The ways in which an operation can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be read or written.
    Io,
    /// An input is damaged, cut short or breaks the rules of its format.
    Malformed,
    /// An input is well formed, but of a kind that cannot be analysed.
    Unsupported,
    /// A name refers to nothing, or to several things.
    Name,
    /// An option has an impossible value, or options contradict each other.
    Usage,
    /// An input is past one of the documented limits.
    Limit,
    /// An external model checker is missing, failed, or gave no clear answer.
    Checker,
    /// A result failed one of ascertain's own checks, and was withheld.
    Internal,
}

/// Why an operation failed.
///
/// ```
/// use ascertain::{ErrorKind, Loader};
///
/// let error = Loader::new().entry("mian").load(["examples/thermostat.ll"]).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Name);
/// assert!(error.help().is_some_and(|help| help.contains("`main`")));
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<String>,
    help: Option<String>,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Error(Box::new(Details { kind, message: message.into(), place: None, help: None }))
    }

    /// Says where the fault is, as `file` or `file:line`, unless that is already known.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.place.get_or_insert_with(|| place.to_string());
        self
    }

    /// Names the part of the file that the message is about.
    pub(crate) fn within(mut self, part: impl fmt::Display) -> Self {
        self.0.message = format!("{part}: {}", self.0.message);
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// The way in which the operation failed.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What to do next, where there is advice beyond the message.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.place {
            Some(place) => write!(f, "{place}: {}", self.0.message),
            None => f.write_str(&self.0.message),
        }
    }
}

impl std::error::Error for Error {}
