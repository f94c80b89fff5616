//! A type of its own for each kind of index, so that one cannot be used for another.
//!
//! An index selects from a vector or slice as it is: `visits[at]`.

/// What can number the entries of a table: a kind of index, or a plain `u32`.
pub(crate) trait Key: Copy + Default + Eq {
    fn from_index(index: usize) -> Self;

    fn to_index(self) -> usize;
}

impl Key for u32 {
    #[inline]
    fn from_index(index: usize) -> Self {
        index as u32
    }

    #[inline]
    fn to_index(self) -> usize {
        self as usize
    }
}

/// Declares an index of 32 bits.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub(crate) u32);

        impl $name {
            /// Limits on the size of inputs keep every index within 32 bits.
            #[inline]
            pub(crate) fn new(index: usize) -> Self {
                debug_assert!(u32::try_from(index).is_ok());
                $name(index as u32)
            }

            #[inline]
            pub(crate) fn index(self) -> usize {
                self.0 as usize
            }

            /// The first `count` indices, in order.
            #[allow(dead_code, reason = "not every kind of index is counted through")]
            #[inline]
            pub(crate) fn range(
                count: usize,
            ) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
                (0..Self::new(count).0).map($name)
            }
        }

        impl $crate::support::index::Key for $name {
            #[inline]
            fn from_index(index: usize) -> Self {
                Self::new(index)
            }

            #[inline]
            fn to_index(self) -> usize {
                self.index()
            }
        }

        $crate::support::index::index_type!(@selects $name, [T]);
        $crate::support::index::index_type!(@selects $name, Vec<T>);
    };
    (@selects $name:ident, $items:ty) => {
        impl<T> std::ops::Index<$name> for $items {
            type Output = T;

            #[inline]
            #[track_caller]
            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $items {
            #[inline]
            #[track_caller]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }
    };
}

/// Lets each kind of index select from its field of one structure.
macro_rules! indexes {
    ($owner:ty { $($field:ident[$name:ty]: $item:ty,)+ }) => {
        $(impl std::ops::Index<$name> for $owner {
            type Output = $item;

            fn index(&self, id: $name) -> &$item {
                &self.$field[id.index()]
            }
        })+
    };
}

pub(crate) use {index_type, indexes};
