//! Reads the text form of LLVM IR into a [`Module`].
//!
//! The reader follows the structure of the text and checks what control flow depends on. It is no
//! verifier: it looks at neither the operands nor the types of ordinary instructions.

mod body;
mod call;
mod cursor;
mod metadata;
mod opcodes;
mod pieces;
mod statement;
mod symbols;
mod types;

use rustc_hash::FxHashMap;

use self::cursor::{Cursor, Token, excerpt, number, unquote};
use self::metadata::Text;
use self::types::Types;
use super::Progress;
use super::module::{Attributes, Callee, Module, Name, Source};
use super::rules::attribute;
use crate::error::{Error, ErrorKind, Result};
use crate::support::input::Input;

const BYTES_PER_REPORT: usize = 64 << 10;

/// Reads one file. An [`Input`] is small enough for its positions to fit in 32 bits.
pub(super) fn read<'a>(
    input: &'a Input,
    keeps_listing: bool,
    progress: Progress<'_>,
) -> Result<(Module<'a>, Text<'a>)> {
    let reader = Reader::new(&input.name, &input.bytes, keeps_listing);
    reader.read_pieces(&pieces::cuts(&input.bytes), progress)?.finish()
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    source: Text<'a>,
    module: Module<'a>,
    types: Types<'a>,
    symbol_ids: FxHashMap<Name<'a>, u32>,
    /// For each symbol, whether more than its uses have been seen.
    is_declared: Vec<bool>,
    groups: FxHashMap<u32, Attributes>,
    group_uses: Vec<GroupUse>,
    /// The highest number of a metadata node that a statement used, and where.
    last_node: Option<(u32, usize)>,
    /// The position of each `@` in the latest statement.
    mentions: Vec<usize>,
    blocks: body::Blocks<'a>,
    keeps_listing: bool,
}

/// A `#group`, whose attributes stand at the end of the file.
struct GroupUse {
    group: u32,
    owner: Owner,
    at: usize,
}

#[derive(Clone, Copy)]
enum Owner {
    Symbol(u32),
    Call(u32),
}

impl<'a> Reader<'a> {
    fn new(name: &'a str, bytes: &'a [u8], keeps_listing: bool) -> Self {
        Reader {
            cursor: Cursor { text: bytes, at: 0 },
            source: Text { name, bytes, nodes: Vec::new() },
            module: Module::default(),
            types: Types::default(),
            symbol_ids: FxHashMap::default(),
            is_declared: Vec::new(),
            groups: FxHashMap::default(),
            group_uses: Vec::new(),
            last_node: None,
            mentions: Vec::new(),
            blocks: body::Blocks::default(),
            keeps_listing,
        }
    }

    /// Reads the definitions and declarations that start before `end`.
    fn read_until(&mut self, end: usize, progress: Progress<'_>) -> Result<()> {
        let mut reported = self.cursor.at;
        while self.cursor.peek().is_some() && self.cursor.at < end {
            if self.cursor.at - reported >= BYTES_PER_REPORT {
                progress(self.cursor.at - std::mem::replace(&mut reported, self.cursor.at))?;
            }
            self.top_level()?;
        }
        progress(self.cursor.at - reported)
    }

    fn top_level(&mut self) -> Result<()> {
        let start = self.cursor.at;
        match self.cursor.token() {
            Token::Mark(b'!') => self.metadata(start),
            Token::Global(name) => self.global(name, start),
            Token::Word(b"define") => self.definition(start),
            Token::Word(b"declare") => self.declaration(start),
            Token::Word(b"attributes") => self.group(start),
            Token::Word(b"module") => {
                let mut rest = self.top_level_statement()?;
                self.assembly(&mut rest);
                Ok(())
            }
            Token::Word(b"uselistorder" | b"uselistorder_bb") => {
                self.top_level_statement().map(drop)
            }
            Token::Local(name) => self.named_type(name, start),
            Token::Word(b"target" | b"source_filename" | b"deplibs" | [b'$', ..])
            | Token::Mark(b'^') => {
                if !self.cursor.eat(b'=') {
                    self.cursor.token();
                    self.equals_sign(start)?;
                }
                self.top_level_statement().map(drop)
            }
            _ => Err(self.unexpected(start, "a definition or declaration")),
        }
    }

    #[inline(always)]
    fn equals_sign(&mut self, start: usize) -> Result<()> {
        if self.cursor.eat(b'=') && self.cursor.peek().is_some() {
            Ok(())
        } else {
            Err(self.unexpected(start, "`NAME = VALUE`"))
        }
    }

    /// Reads what follows `%name` at the top level.
    fn named_type(&mut self, name: &'a [u8], start: usize) -> Result<()> {
        self.equals_sign(start)?;
        let mut rest = self.top_level_statement()?;
        let Some(written) = self.types.read(&mut rest, |_| {}) else { return Ok(()) };
        if written.parameters.is_some() {
            let message = format!("`%{}` is a name for the type of a function", excerpt(name));
            return Err(Error::new(ErrorKind::Unsupported, message)
                .at(self.source.position(start as u32))
                .with_help("spell the type out, as `opt -S` does"));
        }
        self.types.define(name, written.base);
        Ok(())
    }

    fn metadata(&mut self, start: usize) -> Result<()> {
        let name = self.cursor.word();
        self.equals_sign(start)?;
        if let Some(number) = number(name) {
            self.source.nodes.push((number, self.cursor.at as u32));
            // Compilers write most of a file as such nodes, each on one line.
            let mut end = self.cursor;
            end.skip_line();
            if let (Some(_), [.., b')' | b'}']) = (end.byte(), &end.text[..end.at]) {
                self.cursor = end;
                return Ok(());
            }
        }
        match self.top_level_statement()?.text.trim_ascii_end() {
            [.., b')' | b'}'] => Ok(()),
            _ => Err(self.unexpected(start, "a metadata node")),
        }
    }

    fn group(&mut self, start: usize) -> Result<()> {
        let group = if self.cursor.eat(b'#') { number(self.cursor.word()) } else { None };
        let Some(group) = group.filter(|_| self.cursor.eat(b'=') && self.cursor.eat(b'{')) else {
            return Err(self.unexpected(start, "`attributes #N = { ... }`"));
        };
        loop {
            match self.cursor.item() {
                Token::Word(word) => *self.groups.entry(group).or_default() |= attribute(word),
                Token::Mark(b'}') => break,
                Token::End => return Err(self.cut_short(start, "inside an attribute group")),
                _ => {}
            }
        }
        self.groups.entry(group).or_default();
        Ok(())
    }

    /// Gives `owner` the attribute, or the group of them, that starts with `token`.
    fn note_attribute(&mut self, owner: Owner, token: Token<'_>, rest: &mut Cursor<'_>) {
        match token {
            Token::Word(word) => *self.attributes_of(owner) |= attribute(word),
            Token::Mark(b'#') => {
                let at = rest.at;
                self.group_uses.extend(number(rest.word()).map(|group| GroupUse {
                    group,
                    owner,
                    at,
                }));
            }
            _ => {}
        }
    }

    fn attributes_of(&mut self, owner: Owner) -> &mut Attributes {
        match owner {
            Owner::Symbol(id) => &mut self.module.symbols[id as usize].attributes,
            Owner::Call(id) => &mut self.module.calls[id as usize].attributes,
        }
    }

    /// Reads the flags and the text that follow `asm`.
    fn assembly(&mut self, rest: &mut Cursor<'a>) -> Callee {
        let mut may_unwind = false;
        loop {
            match rest.token() {
                Token::Word(flag) => may_unwind |= flag == b"unwind",
                Token::Quoted(text) => break self.module.assembly.push(unquote(text)),
                _ => break,
            }
        }
        Callee::Assembly { may_unwind }
    }

    /// Resolves what was used before it was defined.
    fn finish(mut self) -> Result<(Module<'a>, Text<'a>)> {
        self.check_declared()?;
        for GroupUse { group, owner, at } in std::mem::take(&mut self.group_uses) {
            let Some(&attributes) = self.groups.get(&group) else {
                return Err(self.source.missing(at, &format!("the attribute group `#{group}`")));
            };
            *self.attributes_of(owner) |= attributes;
        }
        self.source.nodes.sort_unstable();
        if let Some((number, at)) = self.last_node {
            self.source.node_id(number, at)?;
        }
        for body in &self.module.bodies {
            let at = self.module.symbols[body.symbol as usize].origin as usize;
            for instruction in &mut self.module.instructions[body.instructions.clone()] {
                if let Some(location) = &mut instruction.location {
                    *location = self.source.node_id(*location, at)?;
                }
            }
        }
        Ok((self.module, self.source))
    }

    fn malformed(&self, at: usize, message: impl Into<String>) -> Error {
        self.source.malformed(at, message)
    }

    fn cut_short(&self, at: usize, whereabouts: &str) -> Error {
        self.malformed(at, format!("the file is truncated: it ends {whereabouts}"))
            .with_help("generate or copy the file again")
    }

    fn unexpected(&self, at: usize, expected: &str) -> Error {
        let rest = &self.source.bytes[at..];
        if memchr::memchr(b'\n', rest).is_none() {
            return self.cut_short(at, &format!("in `{}`", excerpt(rest)));
        }
        self.malformed(at, format!("expected {expected}, found `{}`", excerpt(rest)))
            .with_help("check the file with `opt -passes=verify -disable-output`")
    }

    fn two_statements(&self, at: usize) -> Error {
        self.malformed(at, "a second statement starts on this line")
            .with_help("start each on a line of its own, as `opt -S` does")
    }
}
