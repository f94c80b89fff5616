//! The cache under analysis: its geometry and its contents at the start.

use crate::error::{Error, ErrorKind};

/// The most sets a cache may have.
const MAX_SETS: u32 = 1 << 20;
/// The most ways a cache may have.
const MAX_WAYS: u32 = 4096;
/// The longest line a cache may have, in bytes.
const MAX_LINE: u32 = 1 << 20;

/// What the cache holds when the program starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Initial {
    /// Nothing.
    #[default]
    Empty,
    /// Anything, the program's own blocks included.
    Unknown,
}

impl Initial {
    /// The name used on the command line and in results.
    pub fn name(self) -> &'static str {
        match self {
            Initial::Empty => "empty",
            Initial::Unknown => "unknown",
        }
    }
}

/// Why no cache has the given geometry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GeometryError {
    /// The number of sets is zero or past the limit.
    #[error("a cache cannot have {0} sets: give 1 to {MAX_SETS}")]
    Sets(u32),
    /// The number of ways is zero or past the limit.
    #[error("a cache cannot have {0} ways: give 1 to {MAX_WAYS}")]
    Ways(u32),
    /// The line size is no power of two, or is past the limit.
    #[error("a cache line cannot have {0} bytes: give a power of two up to {MAX_LINE}")]
    Line(u32),
}

/// A set-associative cache with least-recently-used replacement.
///
/// ```
/// use ascertain::{Cache, Initial};
///
/// let cache = Cache::new(64, 8, 64)?.with_initial(Initial::Unknown);
/// assert_eq!(cache.size(), 32 * 1024);
/// # Ok::<(), ascertain::GeometryError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cache {
    sets: u32,
    ways: u32,
    line: u32,
    initial: Initial,
}

impl Default for Cache {
    /// 8 sets of 4 ways with 32-byte lines, initially empty.
    fn default() -> Self {
        Cache { sets: 8, ways: 4, line: 32, initial: Initial::Empty }
    }
}

impl Cache {
    /// An initially empty cache of `sets` sets, each with `ways` lines of `line` bytes.
    ///
    /// Unlike in the command's `--cache`, the first number is not the size.
    pub fn new(sets: u32, ways: u32, line: u32) -> Result<Self, GeometryError> {
        if !(1..=MAX_SETS).contains(&sets) {
            Err(GeometryError::Sets(sets))
        } else if !(1..=MAX_WAYS).contains(&ways) {
            Err(GeometryError::Ways(ways))
        } else if !line.is_power_of_two() || line > MAX_LINE {
            Err(GeometryError::Line(line))
        } else {
            Ok(Cache { sets, ways, line, initial: Initial::Empty })
        }
    }

    /// The same cache with other contents at the start.
    #[must_use]
    pub fn with_initial(self, initial: Initial) -> Self {
        Cache { initial, ..self }
    }

    /// The number of sets.
    pub fn sets(&self) -> u32 {
        self.sets
    }

    /// The number of lines in each set.
    pub fn ways(&self) -> u32 {
        self.ways
    }

    /// The size of a line in bytes.
    pub fn line(&self) -> u32 {
        self.line
    }

    /// The contents at the start.
    pub fn initial(&self) -> Initial {
        self.initial
    }

    /// The capacity in bytes.
    pub fn size(&self) -> u64 {
        u64::from(self.sets) * u64::from(self.ways) * u64::from(self.line)
    }

    /// The memory block that holds the byte at `address`.
    pub(crate) fn block_of(&self, address: u64) -> Block {
        Block(address >> self.line.trailing_zeros())
    }

    /// The address of the first byte of `block`.
    pub(crate) fn address_of(&self, block: Block) -> u64 {
        block.0 * u64::from(self.line)
    }

    /// The set in which `block` is cached.
    pub(crate) fn set_of(&self, block: Block) -> u32 {
        (block.0 % u64::from(self.sets)) as u32
    }
}

/// A line-sized piece of memory: an address divided by the line size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Block(pub(crate) u64);

impl From<GeometryError> for Error {
    fn from(error: GeometryError) -> Self {
        Error::new(ErrorKind::Usage, error.to_string())
    }
}
