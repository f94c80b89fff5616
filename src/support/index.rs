//! A type of its own for each kind of index, so that one cannot be used for another.

/// Declares an index of 32 bits.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(pub(crate) u32);

        impl $name {
            /// Limits on the size of inputs keep every index within 32 bits.
            pub(crate) fn new(index: usize) -> Self {
                debug_assert!(u32::try_from(index).is_ok());
                $name(index as u32)
            }

            pub(crate) fn index(self) -> usize {
                self.0 as usize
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
