//! What the constructs of LLVM mean to the analysis, for the readers of both encodings.

use std::borrow::Cow;

use super::module::{Attributes, Linkage, Module, Name, Symbol, SymbolKind, Type};
use crate::error::{Error, ErrorKind};

/// Calls to the functions whose names start so take no room.
pub(super) const DEBUG_INTRINSICS: &[u8] = b"llvm.dbg.";

/// The error for a construct that a later LLVM may have added.
pub(super) fn unknown(what: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("unknown {what}"))
        .with_help("the instructions of LLVM 14 to 22 are known; compile with one of these")
}

pub(super) fn attribute(keyword: &[u8]) -> Attributes {
    match keyword {
        b"noreturn" => Attributes::NO_RETURN,
        b"nounwind" => Attributes::NO_UNWIND,
        b"nocallback" => Attributes::NO_CALLBACK,
        b"returns_twice" => Attributes::RETURNS_TWICE,
        b"optnone" => Attributes::NOT_OPTIMISED,
        b"naked" => Attributes::NAKED,
        _ => Attributes::default(),
    }
}

/// The linkage for any keyword but `external`, whose meaning depends on whether there is a body.
pub(super) fn linkage(keyword: &[u8]) -> Option<Linkage> {
    Some(match keyword {
        b"private" | b"internal" => Linkage::Local,
        b"weak" | b"weak_odr" | b"linkonce" | b"linkonce_odr" | b"common" | b"appending" => {
            Linkage::Weak
        }
        b"available_externally" | b"extern_weak" => Linkage::Declared,
        _ => return None,
    })
}

/// The type for any keyword but those of integers.
pub(super) fn simple_type(keyword: &[u8]) -> Option<Type> {
    Some(match keyword {
        b"void" => Type::Void,
        b"ptr" => Type::Pointer,
        b"half" | b"bfloat" => Type::Float { bits: 16 },
        b"float" => Type::Float { bits: 32 },
        b"double" => Type::Float { bits: 64 },
        b"x86_fp80" => Type::Float { bits: 80 },
        b"fp128" | b"ppc_fp128" => Type::Float { bits: 128 },
        b"x86_mmx" | b"x86_amx" | b"label" | b"token" | b"metadata" | b"target" => Type::Other,
        _ => return None,
    })
}

/// Who gets the address of a symbol that an operand names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holder {
    Nobody,
    /// For a personality, a destructor or an ifunc's resolver.
    Runtime,
    Program,
}

impl Module<'_> {
    /// Notes the initial value of the variable `name`, and tells who gets the addresses in it.
    pub(super) fn initializer(&mut self, name: &[u8], names_symbols: bool) -> Holder {
        match name {
            b"llvm.global_ctors" => {
                self.has_constructors |= names_symbols;
                Holder::Nobody
            }
            b"llvm.global.annotations" => Holder::Nobody,
            b"llvm.global_dtors" => Holder::Runtime,
            _ => Holder::Program,
        }
    }
}

impl<'a> Symbol<'a> {
    /// A symbol of which only the name is known.
    pub(super) fn new(name: Name<'a>, origin: u32) -> Self {
        Symbol {
            // A leading byte 1 only tells the code generator to add no prefix.
            name: name.strip_prefix(&[1]).map(|rest| Cow::Owned(rest.to_vec())).unwrap_or(name),
            linkage: Linkage::Declared,
            kind: SymbolKind::Variable,
            attributes: Attributes::default(),
            address_taken: false,
            runtime_calls: false,
            origin,
        }
    }

    /// No other module can refer to a definition that has a number for a name.
    pub(super) fn set_linkage(&mut self, linkage: Linkage, is_unnamed: bool) {
        let is_hidden = is_unnamed && linkage != Linkage::Declared;
        self.linkage = if is_hidden { Linkage::Local } else { linkage };
    }

    pub(super) fn give_address(&mut self, holder: Holder) {
        self.runtime_calls |= holder == Holder::Runtime;
        self.address_taken |= holder == Holder::Program;
    }
}

/// What a constant amounts to when it is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Constant {
    /// It names no symbol.
    Address,
    /// One symbol, at most cast: a direct call.
    Symbol,
    Computed,
}

impl Constant {
    /// `computes` tells whether any part is a `getelementptr`, an `inttoptr` or a `select`.
    pub(super) fn new(symbols: usize, computes: bool) -> Self {
        match (symbols, computes) {
            (0, _) => Constant::Address,
            (1, false) => Constant::Symbol,
            _ => Constant::Computed,
        }
    }
}
