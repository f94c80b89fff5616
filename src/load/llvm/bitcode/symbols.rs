//! Global variables, aliases, ifuncs and the headers of functions.

use std::collections::VecDeque;

use super::stream::Record;
use super::{Reader, damaged, string, unknown};
use crate::error::Result;
use crate::load::llvm::module::{Linkage, Signature, Symbol, SymbolKind};
use crate::load::llvm::rules::{self, Holder};

const VERSION: u64 = 1;
const ASSEMBLY: u64 = 4;
const VARIABLE: u64 = 7;
const FUNCTION: u64 = 8;
const ALIAS: u64 = 14;
const IFUNC: u64 = 18;

/// What a symbol uses a constant for.
#[derive(Clone, Copy)]
enum Role {
    Initializer,
    Aliasee,
    Operand(Holder),
}

/// What the records of symbols leave to be settled later.
#[derive(Default)]
pub(super) struct Globals<'a> {
    names: &'a [u8],
    /// The bytes of `names` that symbols have claimed. No two share a name.
    claimed: usize,
    /// The symbols and signatures of the functions whose bodies are still to come.
    pub(super) bodies: VecDeque<(u32, u32)>,
    /// Symbols with the constants that they use.
    uses: Vec<(usize, Role, u32)>,
    /// The symbols without a name, with the codes of their records.
    unnamed: Vec<(u64, usize)>,
}

impl<'a> Globals<'a> {
    pub(super) fn new(names: &'a [u8]) -> Self {
        Globals { names, ..Globals::default() }
    }

    fn name(&mut self, offset: u64, length: u64) -> Result<&'a [u8]> {
        let range = usize::try_from(offset).ok().zip(usize::try_from(length).ok());
        let name = range.and_then(|(offset, length)| self.names.get(offset..)?.get(..length));
        self.claimed += name.map_or(0, <[u8]>::len);
        name.filter(|_| self.claimed <= self.names.len())
            .ok_or_else(|| damaged("the name of a symbol is missing"))
    }
}

fn linkage(code: u64, is_defined: bool) -> Result<Linkage> {
    let keyword: &[u8] = match code {
        0 => return Ok(if is_defined { Linkage::Strong } else { Linkage::Declared }),
        2 => b"appending",
        3 => b"internal",
        7 => b"extern_weak",
        8 => b"common",
        9 => b"private",
        12 => b"available_externally",
        16 => b"weak",
        17 => b"weak_odr",
        18 => b"linkonce",
        19 => b"linkonce_odr",
        _ => b"",
    };
    rules::linkage(keyword).ok_or_else(|| unknown("linkage", code))
}

impl Reader<'_> {
    pub(super) fn module_record(&mut self, record: &Record<'_>) -> Result<()> {
        match record.code {
            VERSION if record.field(0)? != 2 => return Err(unknown("version", record.field(0)?)),
            ASSEMBLY => self.module.assembly.push(string(&record.fields).into()),
            VARIABLE | FUNCTION | ALIAS | IFUNC => self.symbol(record)?,
            // The target, sections, comdats, the source's name, offsets and hashes.
            VERSION | 2 | 3 | 5 | 6 | 11..=13 | 16 | 17 => {}
            code => return Err(unknown("part of a module", code)),
        }
        Ok(())
    }

    fn symbol(&mut self, record: &Record<'_>) -> Result<()> {
        let id = self.module.symbols.len();
        let name = self.globals.name(record.field(0)?, record.field(1)?)?;
        // For a function, `content` is whether it is only declared. Else it names a constant.
        let (ty, content) = (record.field(2)?, record.field(4)?);
        let mut symbol = Symbol::new(name.into(), 0);
        let mut uses = |role, value: Option<u64>| {
            self.globals.uses.extend(value.map(|value| (id, role, value as u32)));
        };
        let mut is_defined = true;
        match record.code {
            VARIABLE => {
                is_defined = content != 0;
                uses(Role::Initializer, content.checked_sub(1));
            }
            ALIAS => uses(Role::Aliasee, Some(content)),
            IFUNC => {
                uses(Role::Operand(Holder::Runtime), Some(content));
                let signature = self.types.function(ty).map(|function| function.signature);
                let signature =
                    signature.unwrap_or_else(|_| self.module.add_signature(Signature::ANY));
                symbol.kind = SymbolKind::Ifunc { signature };
            }
            _ => {
                let (prologue, prefix) = ((12, Holder::Program), (15, Holder::Program));
                let personality = (16, Holder::Runtime);
                for (field, holder) in [prologue, prefix, personality] {
                    uses(Role::Operand(holder), record.field(field)?.checked_sub(1));
                }
                let signature = self.types.function(ty)?.signature;
                symbol.kind = SymbolKind::Function { signature };
                symbol.attributes = self.attributes.get(record.field(6)?)?;
                is_defined = content == 0;
                self.globals.bodies.extend(is_defined.then_some((id as u32, signature)));
            }
        }
        symbol.set_linkage(linkage(record.field(5)?, is_defined)?, name.is_empty());
        self.globals.unnamed.extend(name.is_empty().then_some((record.code, id)));
        self.module.symbols.push(symbol);
        self.values.add_symbol(id as u32);
        Ok(())
    }

    /// Settles what needs the module's constants, or all its symbols.
    pub(super) fn finish_symbols(&mut self) -> Result<()> {
        if !self.globals.bodies.is_empty() {
            return Err(damaged("the body of a function is missing"));
        }
        for &(id, role, value) in &self.globals.uses {
            let first = self.values.first_symbol(value)?;
            let holder = match (role, first) {
                (Role::Aliasee, Some(aliasee)) => {
                    self.module.symbols[id].kind = SymbolKind::Alias { aliasee };
                    Holder::Nobody
                }
                (Role::Operand(holder), _) => holder,
                _ => {
                    let name = self.module.symbols[id].name.clone();
                    self.module.initializer(&name, first.is_some())
                }
            };
            self.values.give(value, holder, &mut self.module.symbols);
        }
        // The text numbers functions last.
        self.globals.unnamed.sort_unstable_by_key(|&(code, id)| (code == FUNCTION, id));
        for (number, &(_, id)) in self.globals.unnamed.iter().enumerate() {
            self.module.symbols[id].name = number.to_string().into_bytes().into();
        }
        Ok(())
    }
}
