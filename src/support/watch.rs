//! Lets the caller follow a long load, and end it.

use std::fmt;
use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};

const ENDED: &str = "the time limit ended the loading of the program";

/// Takes the work done and the work expected, and says whether to go on.
type Observer = dyn Fn(usize, usize) -> bool + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Watch(Option<Arc<Observer>>);

impl Watch {
    pub(crate) fn new(observer: impl Fn(usize, usize) -> bool + Send + Sync + 'static) -> Self {
        Watch(Some(Arc::new(observer)))
    }

    /// Reports progress, and fails once the time is up. Loaders call it every few milliseconds.
    pub(crate) fn check(&self, done: usize, total: usize) -> Result<()> {
        if self.0.as_ref().is_none_or(|goes_on| goes_on(done, total)) {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Limit, ENDED)
            .with_help("raise --time-limit, or analyse a part of the program with --entry"))
    }

    /// Whether `error` is that of a load which a watch has ended.
    pub(crate) fn has_caused(error: &Error) -> bool {
        error.kind() == ErrorKind::Limit && error.to_string().ends_with(ENDED)
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").finish_non_exhaustive()
    }
}
