//! Links modules by name, and lays their functions out in memory.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::module::{
    Attributes, Body, Call, Callee, Linkage, Module, Signature, Source, Symbol, SymbolKind,
};
use crate::error::{Error, ErrorKind, Result};

/// The room that an instruction takes, in bytes.
pub(crate) const INSTRUCTION_SIZE: u64 = 4;

/// One input.
pub(super) struct Unit<'a> {
    pub(super) module: Module<'a>,
    pub(super) source: Box<dyn Source + 'a>,
}

/// A function body that linking kept.
pub(super) struct Definition<'a> {
    pub(super) unit: usize,
    pub(super) symbol: &'a Symbol<'a>,
    pub(super) signature: &'a Signature,
    pub(super) body: &'a Body,
    pub(super) address: u64,
    /// Unique among the definitions.
    pub(super) name: String,
}

/// What a symbol or a call stands for.
#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    /// An index into [`Linked::definitions`].
    Defined(usize),
    /// Code that is not in the input, with its symbol if it has one.
    Undefined(Option<&'a Symbol<'a>>),
    /// Whatever a pointer of this type holds.
    Pointer(&'a Signature),
    Intrinsic(&'a Symbol<'a>),
    Assembly {
        may_unwind: bool,
    },
}

pub(super) struct Linked<'a> {
    pub(super) units: &'a [Unit<'a>],
    /// In the order of their addresses.
    pub(super) definitions: Vec<Definition<'a>>,
    /// For each unit, what each of its symbols stands for.
    pub(super) targets: Vec<Vec<Target<'a>>>,
    /// The definitions that a pointer may hold.
    pub(super) address_taken: Vec<usize>,
    /// The definitions that undefined code may call.
    pub(super) callbacks: Vec<usize>,
    /// The types of the undefined functions that a pointer may hold.
    pub(super) undefined_taken: Vec<&'a Signature>,
    pub(super) uses_undefined_data: bool,
    pub(super) declares_undefined_code: bool,
}

/// A symbol of a unit.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Id {
    unit: usize,
    symbol: usize,
}

/// How the names of the intrinsics start that call an operand.
const CALL_AN_OPERAND: &[&str] = &[
    "llvm.amdgcn.call.whole.wave",
    "llvm.amdgcn.cs.chain",
    "llvm.coro.await.suspend.",
    "llvm.coro.destroy",
    "llvm.coro.resume",
    "llvm.experimental.gc.statepoint",
    "llvm.icall.branch.funnel",
];
/// The same for those that enter a language's runtime, which is undefined code.
const CALL_THE_RUNTIME: &[&str] = &[
    "llvm.experimental.deoptimize",
    "llvm.experimental.guard",
    "llvm.experimental.patchpoint",
    "llvm.objc.",
];

const MAX_ALIAS_CHAIN: usize = 256;

static ANY: Signature = Signature::ANY;

pub(super) fn link<'a>(units: &'a [Unit<'a>]) -> Result<Linked<'a>> {
    let names = Names::new(units)?;
    let resolve_unit = |(unit, input): (usize, &Unit<'_>)| {
        (0..input.module.symbols.len()).map(|symbol| names.resolve(Id { unit, symbol })).collect()
    };
    let resolved: Vec<Vec<Id>> =
        units.iter().enumerate().map(resolve_unit).collect::<Result<_>>()?;
    let (definitions, indices) = lay_out(&names, &resolved);
    let target = |&id: &Id| {
        let symbol = names.symbol(id);
        let starts_with = |prefix: &&str| symbol.name.starts_with(prefix.as_bytes());
        match (indices[id.unit][id.symbol], symbol.kind) {
            (Some(index), _) => Target::Defined(index),
            (_, SymbolKind::Ifunc { signature }) => {
                Target::Pointer(&units[id.unit].module.signatures[signature as usize])
            }
            _ if !starts_with(&"llvm.") || CALL_THE_RUNTIME.iter().any(starts_with) => {
                Target::Undefined(Some(symbol))
            }
            _ if CALL_AN_OPERAND.iter().any(starts_with) => Target::Pointer(&ANY),
            _ => Target::Intrinsic(symbol),
        }
    };
    let mut linked = Linked {
        units,
        definitions,
        targets: resolved.iter().map(|ids| ids.iter().map(target).collect()).collect(),
        address_taken: Vec::new(),
        callbacks: Vec::new(),
        undefined_taken: Vec::new(),
        uses_undefined_data: false,
        declares_undefined_code: false,
    };
    for (unit, ids) in resolved.iter().enumerate() {
        for (symbol, &id) in ids.iter().enumerate() {
            linked.note_uses(Id { unit, symbol }, id, &names);
        }
        linked.note_hidden_calls(unit, &names);
    }
    for list in [&mut linked.address_taken, &mut linked.callbacks] {
        list.sort_unstable();
        list.dedup();
    }
    Ok(linked)
}

impl<'a> Linked<'a> {
    /// What `call` in `unit` calls, and the attributes of the call and of the callee it names.
    pub(super) fn callee(&self, unit: usize, call: &Call) -> (Target<'a>, Attributes) {
        let module = &self.units[unit].module;
        let target = match call.callee {
            Callee::Symbol(id) => {
                let attributes = call.attributes | module.symbols[id as usize].attributes;
                return (self.targets[unit][id as usize], attributes);
            }
            Callee::Pointer { signature } => {
                Target::Pointer(&module.signatures[signature as usize])
            }
            Callee::Address => Target::Undefined(None),
            Callee::Assembly { may_unwind } => Target::Assembly { may_unwind },
        };
        (target, call.attributes)
    }

    /// Records who may get the address of `used`, which resolves to `meant`.
    fn note_uses(&mut self, used: Id, meant: Id, names: &Names<'a>) {
        let symbol = names.symbol(used);
        match (self.targets[used.unit][used.symbol], names.symbol(meant).kind) {
            (Target::Defined(index), _) => {
                self.address_taken.extend(symbol.address_taken.then_some(index));
                self.callbacks
                    .extend((symbol.address_taken || symbol.runtime_calls).then_some(index));
            }
            (Target::Undefined(_), SymbolKind::Function { signature }) => {
                let signature = &self.units[meant.unit].module.signatures[signature as usize];
                self.undefined_taken.extend(symbol.address_taken.then_some(signature));
                self.declares_undefined_code = true;
            }
            (Target::Undefined(_), _) if names.symbol(meant).linkage == Linkage::Declared => {
                self.uses_undefined_data |= symbol.address_taken;
            }
            _ => {}
        }
    }

    /// Records the functions named by assembly, or called by `available_externally` bodies.
    fn note_hidden_calls(&mut self, unit: usize, names: &Names<'a>) {
        let module = &self.units[unit].module;
        for body in &module.bodies {
            if module.symbols[body.symbol as usize].linkage == Linkage::Declared {
                for call in &module.calls[body.calls.clone()] {
                    if let (Target::Defined(index), _) = self.callee(unit, call) {
                        self.callbacks.push(index);
                    }
                }
            }
        }
        if module.assembly.is_empty() {
            return;
        }
        let own: FxHashMap<&[u8], usize> =
            module.symbols.iter().enumerate().map(|(id, symbol)| (&*symbol.name, id)).collect();
        let separates = |byte: &u8| !byte.is_ascii_alphanumeric() && !b"_.".contains(byte);
        let named = |name: &[u8]| {
            let id = own.get(name).map(|&symbol| Id { unit, symbol });
            id.or_else(|| names.global.get(name).copied())
        };
        for word in module.assembly.iter().flat_map(|text| text.split(separates)) {
            // On Mach-O and 32-bit Windows, assembly puts `_` before each name.
            if let Some(id) = named(word).or_else(|| named(word.strip_prefix(b"_")?))
                && let Target::Defined(index) = self.targets[id.unit][id.symbol]
            {
                self.address_taken.push(index);
                self.callbacks.push(index);
            }
        }
    }
}

/// The symbol that each global name stands for.
struct Names<'a> {
    units: &'a [Unit<'a>],
    global: FxHashMap<&'a [u8], Id>,
}

impl<'a> Names<'a> {
    fn new(units: &'a [Unit<'a>]) -> Result<Self> {
        let mut global = FxHashMap::default();
        for (unit, input) in units.iter().enumerate() {
            let symbols = input.module.symbols.iter().enumerate();
            for (index, symbol) in symbols.filter(|(_, symbol)| symbol.linkage != Linkage::Local) {
                let id = Id { unit, symbol: index };
                let Entry::Occupied(mut holder) = global.entry(&*symbol.name) else {
                    global.insert(&*symbol.name, id);
                    continue;
                };
                let other = &units[holder.get().unit];
                let rival = &other.module.symbols[holder.get().symbol];
                if (rival.linkage, symbol.linkage) == (Linkage::Strong, Linkage::Strong) {
                    let first = other.source.position(rival.origin);
                    let message = format!("`{}` is already defined at {first}", symbol.text());
                    return Err(Error::new(ErrorKind::Name, message)
                        .at(input.source.position(symbol.origin))
                        .with_help("give the files of one program, each once"));
                }
                if symbol.linkage > rival.linkage {
                    holder.insert(id);
                }
            }
        }
        Ok(Names { units, global })
    }

    fn symbol(&self, id: Id) -> &'a Symbol<'a> {
        &self.units[id.unit].module.symbols[id.symbol]
    }

    /// The symbol, no alias, that a use of `id` means.
    ///
    /// As in an object file, an alias stays with its own unit's definition even if that one loses
    /// its name to another.
    fn resolve(&self, id: Id) -> Result<Id> {
        let by_name = |id: Id| match self.symbol(id) {
            Symbol { linkage: Linkage::Local, .. } => id,
            symbol => self.global[&*symbol.name],
        };
        let mut meant = by_name(id);
        for _ in 0..MAX_ALIAS_CHAIN {
            let SymbolKind::Alias { aliasee } = self.symbol(meant).kind else { return Ok(meant) };
            meant.symbol = aliasee as usize;
            if self.symbol(meant).linkage == Linkage::Declared {
                meant = by_name(meant);
            }
        }
        let symbol = self.symbol(id);
        let message = format!(
            "the alias `{}` leads to a cycle, or through {MAX_ALIAS_CHAIN} aliases or more",
            symbol.text()
        );
        let position = self.units[id.unit].source.position(symbol.origin);
        Err(Error::new(ErrorKind::Malformed, message).at(position))
    }
}

/// The bodies that some symbol means, end to end, and for each unit's symbols their indices.
fn lay_out<'a>(
    names: &Names<'a>,
    resolved: &[Vec<Id>],
) -> (Vec<Definition<'a>>, Vec<Vec<Option<usize>>>) {
    let mut is_meant: Vec<_> = resolved.iter().map(|ids| vec![false; ids.len()]).collect();
    for id in resolved.iter().flatten() {
        is_meant[id.unit][id.symbol] = true;
    }
    let mut indices: Vec<_> = resolved.iter().map(|ids| vec![None; ids.len()]).collect();
    let mut definitions = Vec::new();
    let mut uses = FxHashMap::<&[u8], usize>::default();
    let mut address = 0;
    for (unit, Unit { module, .. }) in names.units.iter().enumerate() {
        for body in &module.bodies {
            let id = body.symbol as usize;
            let symbol = &module.symbols[id];
            let SymbolKind::Function { signature } = symbol.kind else { continue };
            if is_meant[unit][id] && symbol.linkage != Linkage::Declared {
                indices[unit][id] = Some(definitions.len());
                let signature = &module.signatures[signature as usize];
                let name = symbol.text().into_owned();
                definitions.push(Definition { unit, symbol, signature, body, address, name });
                address += body.instructions.len() as u64 * INSTRUCTION_SIZE;
                *uses.entry(&symbol.name).or_default() += 1;
            }
        }
    }
    // The function that has a name for the linker keeps it; others of that name get their address.
    for definition in definitions.iter_mut().filter(|d| uses[&*d.symbol.name] > 1) {
        let id = Id { unit: definition.unit, symbol: definition.body.symbol as usize };
        if names.global.get(&*definition.symbol.name) != Some(&id) {
            definition.name = format!("{}@{:#x}", definition.name, definition.address);
        }
    }
    (definitions, indices)
}
