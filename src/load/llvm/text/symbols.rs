//! Global variables, aliases, ifuncs and the headers of functions.

use super::cursor::{Cursor, Token, number, unquote};
use super::{Owner, Reader};
use crate::error::Result;
use crate::load::llvm::module::{Linkage, Name, Signature, Symbol, SymbolKind};
use crate::load::llvm::rules::{Holder, linkage};

impl<'a> Reader<'a> {
    /// The symbol spelt `raw` after the `@` at `at`.
    fn symbol(&mut self, raw: &'a [u8], at: usize) -> u32 {
        self.symbol_named(unquote(raw), at as u32)
    }

    /// The symbol of this name. If it is new, `origin` is its first mention.
    pub(super) fn symbol_named(&mut self, key: Name<'a>, origin: u32) -> u32 {
        if let Some(&id) = self.symbol_ids.get(&*key) {
            return id;
        }
        let id = self.module.symbols.len() as u32;
        self.module.symbols.push(Symbol::new(key.clone(), origin));
        self.symbol_ids.insert(key, id);
        self.is_declared.push(false);
        id
    }

    /// The symbol after the `@` at `at`.
    pub(super) fn symbol_at(&mut self, at: usize) -> u32 {
        let raw = Cursor { text: self.source.bytes, at: at + 1 }.name();
        self.symbol(raw, at)
    }

    /// Gives `holder` each address that the latest statement holds.
    pub(super) fn give_mentions(&mut self, holder: Holder) {
        while let Some(at) = self.mentions.pop() {
            let id = self.symbol_at(at);
            let before = self.source.bytes[..at].trim_ascii_end().strip_suffix(b"(");
            if !before.is_some_and(|text| text.trim_ascii_end().ends_with(b"blockaddress")) {
                self.module.symbols[id as usize].give_address(holder);
            }
        }
    }

    fn declare(
        &mut self,
        raw: &'a [u8],
        at: usize,
        linkage: Linkage,
        kind: SymbolKind,
    ) -> Result<u32> {
        let id = self.symbol(raw, at);
        if std::mem::replace(&mut self.is_declared[id as usize], true) {
            let name = self.module.symbols[id as usize].text();
            return Err(self
                .malformed(at, format!("`@{name}` is declared twice in this file"))
                .with_help("give each module as a file of its own"));
        }
        let symbol = &mut self.module.symbols[id as usize];
        symbol.set_linkage(linkage, number(raw).is_some());
        symbol.kind = kind;
        symbol.origin = at as u32;
        Ok(id)
    }

    /// Fails on the first symbol that is only used. LLVM lets intrinsics go undeclared.
    pub(super) fn check_declared(&self) -> Result<()> {
        let symbols = self.module.symbols.iter().zip(&self.is_declared);
        let missing = symbols.filter(|(s, declared)| !**declared && !s.name.starts_with(b"llvm."));
        missing.min_by_key(|(symbol, _)| symbol.origin).map_or(Ok(()), |(symbol, _)| {
            let what = format!("the declaration of `@{}`", symbol.text());
            Err(self.source.missing(symbol.origin as usize, &what))
        })
    }

    /// Reads what follows `@name` at the top level.
    pub(super) fn global(&mut self, name: &'a [u8], start: usize) -> Result<()> {
        const EXPECTED: &str = "a global variable, alias or ifunc";
        self.equals_sign(start)?;
        let mut rest = self.top_level_statement()?;
        let mut found = Linkage::Strong;
        let mut is_external = false;
        let keyword = loop {
            match rest.item() {
                Token::Word(word @ (b"global" | b"constant" | b"alias" | b"ifunc")) => break word,
                Token::Word(b"external") => is_external = true,
                Token::Word(word) => found = linkage(word).unwrap_or(found),
                Token::Mark(b'(') => {}
                _ => return Err(self.unexpected(start, EXPECTED)),
            }
        };
        let kind = match (keyword, self.mentions.first()) {
            (b"alias", Some(&at)) => SymbolKind::Alias { aliasee: self.symbol_at(at) },
            (b"ifunc", _) => {
                let written = self.types.read(&mut rest, |_| {});
                let typed =
                    written.and_then(|ty| self.types.signature(ty.base, &mut ty.parameters?));
                self.give_mentions(Holder::Runtime);
                let signature = typed.map_or(Signature::ANY, |(signature, _)| signature);
                SymbolKind::Ifunc { signature: self.module.add_signature(signature) }
            }
            _ => {
                if is_external {
                    found = Linkage::Declared;
                }
                let holder = self.module.initializer(&unquote(name), !self.mentions.is_empty());
                self.give_mentions(holder);
                SymbolKind::Variable
            }
        };
        self.declare(name, start, found, kind).map(drop)
    }

    pub(super) fn declaration(&mut self, start: usize) -> Result<()> {
        let mut rest = self.top_level_statement()?;
        let (id, _) = self.header(&mut rest, start, Linkage::Declared)?;
        self.qualifiers(id, &mut rest);
        Ok(())
    }

    pub(super) fn definition(&mut self, start: usize) -> Result<()> {
        let mut rest = self.cursor;
        let (id, next_number) = self.header(&mut rest, start, Linkage::Strong)?;
        match self.qualifiers(id, &mut rest) {
            Token::Mark(b'{') => {
                self.cursor = rest;
                self.body(id, next_number)
            }
            Token::End => Err(self.cut_short(start, "in the header of a function")),
            _ => Err(self.malformed(start, "this definition has no body")),
        }
    }

    /// Reads what follows the parameters of the function `id`, and returns the token that ends it.
    fn qualifiers(&mut self, id: u32, rest: &mut Cursor<'a>) -> Token<'a> {
        let mut holder = Holder::Nobody;
        while !rest.eat(b'{') {
            let start = *rest;
            match rest.item() {
                end @ (Token::End | Token::Word(b"define" | b"declare")) => return end,
                Token::Word(word @ (b"personality" | b"prefix" | b"prologue")) => {
                    holder = if word == b"personality" { Holder::Runtime } else { Holder::Program };
                    // The type and the start of the constant may have braces, which open no body.
                    self.types.read(rest, |_| {});
                    rest.item();
                }
                Token::Mark(b'!') => {
                    holder = Holder::Nobody;
                    rest.item();
                }
                token => self.note_attribute(Owner::Symbol(id), token, rest),
            }
            if holder != Holder::Nobody {
                self.give_symbols(start.until(rest.at), holder);
            }
        }
        Token::Mark(b'{')
    }

    /// Gives `holder` the address of each symbol in `text`.
    fn give_symbols(&mut self, mut text: Cursor<'a>, holder: Holder) {
        loop {
            match text.token() {
                Token::End => return,
                Token::Global(raw) => {
                    let id = self.symbol(raw, text.at);
                    self.module.symbols[id as usize].give_address(holder);
                }
                _ => {}
            }
        }
    }

    /// Reads up to the end of the parameters. Returns the symbol and the first free value number.
    fn header(
        &mut self,
        rest: &mut Cursor<'a>,
        start: usize,
        mut found: Linkage,
    ) -> Result<(u32, u32)> {
        let result = self.types.read(rest, |word| found = linkage(word).unwrap_or(found));
        let parsed = match (result, rest.token(), rest.eat(b'(')) {
            (Some(result), Token::Global(name), true) => {
                self.types.signature(result.base, rest).map(|parameters| (name, parameters))
            }
            _ => None,
        };
        let Some((name, (signature, next_number))) = parsed else {
            return Err(self.unexpected(start, "a function's type, name and parameters"));
        };
        let kind = SymbolKind::Function { signature: self.module.add_signature(signature) };
        Ok((self.declare(name, start, found, kind)?, next_number))
    }
}
