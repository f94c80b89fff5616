//! Reads a large file on several threads.
//!
//! The text is cut where functions seem to start, and each piece gets a reader of its own. The first
//! reader then takes over what the next has found, if it would have found just the same. At any doubt,
//! and at any error, it reads on by itself. So the cuts change neither the module nor a message.

use std::borrow::Cow;

use memchr::memmem;

use super::{GroupUse, Owner, Reader};
use crate::error::Result;
use crate::load::llvm::Progress;
use crate::load::llvm::module::{Body, Callee, Module, Operation, SymbolKind, TerminatorKind};
use crate::support::cores::Cores;

/// The fewest bytes that are worth a reader of their own.
const PIECE_BYTES: usize = 256 << 10;

/// Where the pieces after the first start, in order.
pub(super) fn cuts(text: &[u8]) -> Vec<usize> {
    let most = text.len() / PIECE_BYTES;
    // Asking for the number of threads starts them.
    let count = if most < 2 { 1 } else { most.min(rayon::current_num_threads()) };
    let length = text.len() / count;
    let cut = |from| Some(from + memmem::find(&text[from..from + length], b"\ndefine ")? + 1);
    (1..count).filter_map(|piece| cut(piece * length)).collect()
}

impl<'a> Reader<'a> {
    /// Reads the whole text, of which nothing has been read yet.
    pub(super) fn read_pieces(mut self, cuts: &[usize], progress: Progress<'_>) -> Result<Self> {
        let (name, text, keeps_listing) = (self.source.name, self.source.bytes, self.keeps_listing);
        let end = |piece: usize| cuts.get(piece).copied().unwrap_or(text.len());
        let read_later = |index: usize| {
            let mut reader = Reader::new(name, text, keeps_listing);
            reader.cursor.at = cuts[index];
            reader.read_until(end(index + 1), progress).is_ok().then_some(reader)
        };
        let cores = if cuts.is_empty() { Cores::One } else { Cores::All };
        let mut later = Vec::new();
        cores.beside(
            || later = cores.map(cuts.len(), read_later),
            || self.read_until(end(0), progress),
        )?;
        for (piece, &start) in later.into_iter().zip(cuts) {
            match piece {
                Some(piece) if self.would_agree(&piece, start) => self.take_over(piece),
                _ => break,
            }
        }
        self.read_until(text.len(), progress)?;
        Ok(self)
    }

    /// Whether reading on would find what `piece` found from `start` on, and no error.
    fn would_agree(&self, piece: &Self, start: usize) -> bool {
        let mut declared = piece.symbol_ids.iter().filter(|it| piece.is_declared[*it.1 as usize]);
        let is_known =
            |name| self.symbol_ids.get(name).is_some_and(|&id| self.is_declared[id as usize]);
        self.cursor.at == start && self.types.is_empty() && !declared.any(|it| is_known(it.0))
    }

    fn take_over(&mut self, piece: Self) {
        let Reader {
            cursor,
            source,
            mut module,
            types,
            symbol_ids,
            is_declared,
            groups,
            group_uses,
            last_node,
            mentions: _,
            blocks: _,
            keeps_listing: _,
        } = piece;
        let mut names = vec![Cow::default(); module.symbols.len()];
        symbol_ids.into_iter().for_each(|(name, id)| names[id as usize] = name);
        let mentions = names.into_iter().zip(&module.symbols);
        let ids: Vec<_> = mentions.map(|(name, it)| self.symbol_named(name, it.origin)).collect();
        let signatures = self.module.signatures.len() as u32;
        for ((mut symbol, is_declared), &id) in module.symbols.drain(..).zip(is_declared).zip(&ids)
        {
            let own = &mut self.module.symbols[id as usize];
            own.attributes |= symbol.attributes;
            own.address_taken |= symbol.address_taken;
            own.runtime_calls |= symbol.runtime_calls;
            if is_declared {
                match &mut symbol.kind {
                    SymbolKind::Function { signature } | SymbolKind::Ifunc { signature } => {
                        *signature += signatures
                    }
                    SymbolKind::Alias { aliasee } => *aliasee = ids[*aliasee as usize],
                    SymbolKind::Variable => {}
                }
                (own.linkage, own.kind, own.origin) = (symbol.linkage, symbol.kind, symbol.origin);
                self.is_declared[id as usize] = true;
            }
        }
        self.group_uses.extend(group_uses.into_iter().map(|used| GroupUse {
            owner: match used.owner {
                Owner::Symbol(id) => Owner::Symbol(ids[id as usize]),
                Owner::Call(id) => Owner::Call(id + self.module.calls.len() as u32),
            },
            ..used
        }));
        groups.into_iter().for_each(|(id, more)| *self.groups.entry(id).or_default() |= more);
        self.module.append(module, &ids);
        self.source.nodes.extend(source.nodes);
        (self.cursor, self.types, self.last_node) = (cursor, types, self.last_node.max(last_node));
    }
}

impl<'a> Module<'a> {
    /// Adds all of `other` but its symbols, which have these `ids` here.
    fn append(&mut self, other: Self, ids: &[u32]) {
        let Module {
            symbols: _,
            bodies,
            mut instructions,
            listing,
            mut calls,
            mut terminators,
            successors,
            signatures,
            assembly,
            has_constructors,
        } = other;
        let (first, first_call) = (self.instructions.len(), self.calls.len());
        self.bodies.extend(bodies.into_iter().map(|Body { symbol, instructions, calls }| Body {
            symbol: ids[symbol as usize],
            instructions: first + instructions.start..first + instructions.end,
            calls: first_call + calls.start..first_call + calls.end,
        }));
        for instruction in &mut instructions {
            match &mut instruction.operation {
                Operation::Call(id) => *id += first_call as u32,
                Operation::Terminator(id) => *id += self.terminators.len() as u32,
                Operation::Plain | Operation::CatchAll => {}
            }
        }
        for call in &mut calls {
            match &mut call.callee {
                Callee::Symbol(id) => *id = ids[*id as usize],
                Callee::Pointer { signature } => *signature += self.signatures.len() as u32,
                Callee::Address | Callee::Assembly { .. } => {}
            }
        }
        for terminator in &mut terminators {
            terminator.successors.start += self.successors.len() as u32;
            terminator.successors.end += self.successors.len() as u32;
            match &mut terminator.kind {
                TerminatorKind::Invoke { call } | TerminatorKind::CallBranch { call } => {
                    *call += first_call as u32
                }
                TerminatorKind::Return | TerminatorKind::Branch | TerminatorKind::Unwind { .. } => {
                }
            }
        }
        self.instructions.extend(instructions);
        self.listing.extend(listing);
        self.calls.extend(calls);
        self.terminators.extend(terminators);
        self.successors.extend(successors);
        self.signatures.extend(signatures);
        self.assembly.extend(assembly);
        self.has_constructors |= has_constructors;
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;
    use crate::analysis::tests::seeds;

    const SAMPLES: [&str; 3] = [
        include_str!("../../../../examples/motor/self_test.ll"),
        include_str!("../../../../examples/thermostat.ll"),
        r#"%int = type i32
@a = alias void (), ptr @f
@p = global ptr @g
@llvm.global_ctors = global ptr @f
module asm "nop"
define void @f() #0 personality ptr @g {
  invoke void %p(%int 0) #1 to label %a unwind label %a
a:
  ret void
}
define void @h() {
  call void @f() #0
  callbr void asm "", "!i"() to label %a [label %a]
a:
  ret void
}
@i = ifunc void (i8), ptr @h
declare %int @g() noreturn
attributes #0 = { nounwind }
attributes #1 = { noreturn }
attributes #1 = { nounwind }"#,
    ];

    /// Each function, and each line outside them.
    fn parts(text: &str) -> Vec<&str> {
        let (mut parts, mut rest) = (Vec::new(), text.trim_end());
        while !rest.is_empty() {
            let end = if rest.starts_with("define") { "\n}" } else { "\n" };
            let (part, more) =
                rest.split_at(rest.find(end).map_or(rest.len(), |at| at + end.len()));
            parts.push(part.trim_end());
            rest = more.trim_start();
        }
        parts
    }

    /// The samples are shuffled and damaged, and also cut where no statement starts.
    #[test]
    fn cuts_change_neither_the_module_nor_the_error() {
        let sound = seeds(2000).filter(|&seed| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut parts = parts(rng.choice(SAMPLES).unwrap());
            let part = rng.choice(&parts).copied().unwrap();
            match rng.u32(..6) {
                0 => parts.push(part),
                1 => parts.push(&part[..rng.usize(..=part.len())]),
                2 => parts.retain(|it| *it != part),
                _ => {}
            }
            rng.shuffle(&mut parts);
            let text = parts.join("\n") + "\n";
            let starts: Vec<_> = text.match_indices('\n').map(|it| it.0 + 1).collect();
            let mut is_cut = |&at: &usize| {
                rng.usize(
                    ..if text[at..].starts_with(['d', '@', 'a', 'm']) { 4 } else { starts.len() },
                ) == 0
            };
            let cuts: Vec<_> = starts.iter().copied().filter(&mut is_cut).collect();
            let read = |cuts: &[usize]| {
                let read =
                    Reader::new("a.ll", text.as_bytes(), true).read_pieces(cuts, &|_| Ok(()));
                let read = read.and_then(Reader::finish).map_err(|error| error.to_string());
                read.map(|(module, source)| format!("{module:?}{:?}", source.nodes))
            };
            let whole = read(&[]);
            assert!(read(&cuts) == whole, "seed {seed}");
            whole.is_ok()
        });
        assert!(sound.count() > 1000);
    }
}
