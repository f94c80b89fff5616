//! What the analysis needs of one LLVM module, whichever way it was encoded.

use std::borrow::Cow;
use std::fmt;
use std::ops::{BitOr, BitOrAssign, Range};

use crate::error::Result;

/// The bytes of a name or string, with its escapes undone.
pub(super) type Name<'a> = Cow<'a, [u8]>;

/// One input file. Every `u32` that names a part of it is an index into one of these lists.
#[derive(Debug, Default)]
pub(super) struct Module<'a> {
    pub(super) symbols: Vec<Symbol<'a>>,
    /// In the order of definition.
    pub(super) bodies: Vec<Body>,
    /// Those that take room: no debug records, no `llvm.dbg.*` calls.
    pub(super) instructions: Vec<Instruction>,
    /// The text of each instruction, where it was asked for and the input has it; else empty.
    pub(super) listing: Vec<&'a [u8]>,
    pub(super) calls: Vec<Call>,
    pub(super) terminators: Vec<Terminator>,
    /// The first instructions of basic blocks, counted from the start of their body.
    pub(super) successors: Vec<u32>,
    pub(super) signatures: Vec<Signature>,
    /// The text of inline and module-level assembly.
    pub(super) assembly: Vec<Name<'a>>,
    pub(super) has_constructors: bool,
}

impl Module<'_> {
    pub(super) fn add_signature(&mut self, signature: Signature) -> u32 {
        self.signatures.push(signature);
        self.signatures.len() as u32 - 1
    }

    pub(super) fn add_call(&mut self, call: Call) -> u32 {
        self.calls.push(call);
        self.calls.len() as u32 - 1
    }

    pub(super) fn add_terminator(&mut self, terminator: Terminator) -> Operation {
        self.terminators.push(terminator);
        Operation::Terminator(self.terminators.len() as u32 - 1)
    }

    pub(super) fn add_instruction(&mut self, instruction: Instruction) {
        if instruction.operation == Operation::CatchAll {
            let before = self.instructions.iter_mut().rev().map(|earlier| &mut earlier.operation);
            for phi in before.take_while(|operation| **operation == Operation::Plain) {
                *phi = Operation::CatchAll;
            }
        }
        self.instructions.push(instruction);
    }
}

/// The parts of an input that are decoded only on demand.
pub(super) trait Source: Send + Sync {
    /// The input's name in messages.
    fn name(&self) -> &str;

    /// The position of a [`Symbol::origin`] in messages, such as `file:line`.
    fn position(&self, origin: u32) -> String;

    /// The metadata nodes are `0..node_count()`.
    fn node_count(&self) -> usize;

    fn node(&self, id: u32) -> Result<DebugNode<'_>>;
}

/// The fields of a location, scope or file node that tell a source place.
#[derive(Default)]
pub(super) struct DebugNode<'a> {
    pub(super) line: u32,
    pub(super) column: u32,
    pub(super) scope: Option<u32>,
    pub(super) inlined_at: Option<u32>,
    pub(super) file: Option<u32>,
    pub(super) filename: Option<Name<'a>>,
    pub(super) directory: Name<'a>,
}

#[derive(Debug)]
pub(super) struct Symbol<'a> {
    pub(super) name: Name<'a>,
    pub(super) linkage: Linkage,
    pub(super) kind: SymbolKind,
    pub(super) attributes: Attributes,
    /// Code or data holds its address, other than to call it directly.
    pub(super) address_taken: bool,
    /// Only the runtime gets its address: a personality, a destructor or an ifunc's resolver.
    pub(super) runtime_calls: bool,
    pub(super) origin: u32,
}

impl Symbol<'_> {
    pub(super) fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.name)
    }
}

/// How a symbol links, from the weakest claim on its name to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Linkage {
    /// Declared, or `available_externally`: the code that runs is elsewhere.
    Declared,
    /// `weak`, `linkonce`, `common` and their kin.
    Weak,
    Strong,
    /// `internal` or `private`.
    Local,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SymbolKind {
    Function { signature: u32 },
    Variable,
    Alias { aliasee: u32 },
    Ifunc { signature: u32 },
}

#[derive(Debug)]
pub(super) struct Body {
    pub(super) symbol: u32,
    pub(super) instructions: Range<usize>,
    pub(super) calls: Range<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub(super) operation: Operation,
    /// The node of its debug location.
    pub(super) location: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    Plain,
    /// A pad that is entered whatever the exception, or a `phi` before one. The unwinder may pass
    /// by any other pad.
    CatchAll,
    Call(u32),
    Terminator(u32),
}

#[derive(Debug)]
pub(super) struct Terminator {
    pub(super) kind: TerminatorKind,
    pub(super) successors: Range<u32>,
}

impl Terminator {
    pub(super) fn runs_unwinder(&self) -> bool {
        matches!(self.kind, TerminatorKind::Unwind { .. })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TerminatorKind {
    Return,
    /// Goes to any successor. `unreachable` has none.
    Branch,
    /// The successors are the normal one and the landing pad.
    Invoke {
        call: u32,
    },
    /// `callbr`, whose call goes on at any successor.
    CallBranch {
        call: u32,
    },
    /// Runs the unwinder, which goes to any successor or, if `to_caller`, leaves the function.
    Unwind {
        to_caller: bool,
    },
}

#[derive(Debug)]
pub(super) struct Call {
    pub(super) callee: Callee,
    pub(super) attributes: Attributes,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Callee {
    Symbol(u32),
    Pointer {
        signature: u32,
    },
    /// A constant that names no symbol, such as an address in ROM.
    Address,
    Assembly {
        may_unwind: bool,
    },
}

/// The function attributes that bear on control flow, and on what source lines prove.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Attributes(u8);

impl Attributes {
    pub(super) const NO_RETURN: Self = Self(1);
    pub(super) const NO_UNWIND: Self = Self(2);
    pub(super) const NO_CALLBACK: Self = Self(4);
    pub(super) const RETURNS_TWICE: Self = Self(8);
    pub(super) const NAKED: Self = Self(16);
    pub(super) const NOT_OPTIMISED: Self = Self(32);

    pub(super) fn has(self, attribute: Self) -> bool {
        self.0 & attribute.0 != 0
    }
}

impl BitOr for Attributes {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Attributes {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// A type, coarse enough to be the same in every module that means the same thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Type {
    Void,
    Pointer,
    Integer {
        bits: u32,
    },
    Float {
        bits: u32,
    },
    /// Any structure, array, vector or target-specific type.
    Other,
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Void => f.write_str("void"),
            Type::Pointer => f.write_str("ptr"),
            Type::Integer { bits } => write!(f, "i{bits}"),
            Type::Float { bits } => write!(f, "f{bits}"),
            Type::Other => f.write_str("{}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Signature {
    pub(super) result: Type,
    pub(super) parameters: Vec<Type>,
    pub(super) variadic: bool,
}

impl Signature {
    /// The type of a call that every function fits.
    pub(super) const ANY: Signature =
        Signature { result: Type::Void, parameters: Vec::new(), variadic: true };

    /// Whether a call of this type may reach a function of type `callee`.
    ///
    /// C's unprototyped calls and declarations look variadic, so where either side is, only the
    /// parameters that both name must agree, and a result may be dropped.
    pub(super) fn fits(&self, callee: &Signature) -> bool {
        if !self.variadic && !callee.variadic {
            return self == callee;
        }
        (self.result == callee.result || self.result == Type::Void)
            && self.parameters.iter().zip(&callee.parameters).all(|(ours, theirs)| ours == theirs)
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters = self.parameters.iter().map(Type::to_string);
        let parameters: Vec<_> = parameters.chain(self.variadic.then(|| "...".into())).collect();
        write!(f, "{} ({})", self.result, parameters.join(", "))
    }
}
