//! One type for each kind of index into a [`Program`](super::Program).

use super::{Access, FileId, Function, Place, PlaceId, Program, Routine};
use crate::support::index::{index_type, indexes};

indexes!(Program {
    functions[FunctionId]: Function,
    accesses[AccessId]: Access,
    routines[RoutineId]: Routine,
    places[PlaceId]: Place,
    files[FileId]: String,
    contexts[ContextId]: String,
});

index_type!(FunctionId);
index_type!(AccessId);
index_type!(RoutineId);
index_type!(ContextId);
index_type!(
    /// A control location, local to its function.
    NodeId
);
