//! The callee and attributes of `call`, `invoke` and `callbr`.

use super::cursor::{Cursor, Token};
use super::{Owner, Reader};
use crate::error::Result;
use crate::load::llvm::module::{Attributes, Call, Callee, Type};
use crate::load::llvm::rules::{Constant, DEBUG_INTRINSICS, Holder};

impl<'a> Reader<'a> {
    /// Reads from after the opcode to the end of the statement, or to its `to`.
    ///
    /// Returns the call and its result type, or nothing for `llvm.dbg.*`.
    pub(super) fn call(
        &mut self,
        rest: &mut Cursor<'a>,
        start: usize,
    ) -> Result<Option<(u32, Type)>> {
        const EXPECTED: &str = "a call with its type, callee and arguments";
        let Some(written) = self.types.read(rest, |_| {}) else {
            return Err(self.unexpected(start, EXPECTED));
        };
        if rest.byte() == Some(b'@') && rest.text[rest.at + 1..].starts_with(DEBUG_INTRINSICS) {
            return Ok(None);
        }
        let known = self.constant_callee(rest);
        if !rest.eat(b'(') {
            return Err(self.unexpected(start, EXPECTED));
        }
        let callee = match known {
            Some(callee) => callee,
            None => {
                let mut parameters = written.parameters.unwrap_or(*rest);
                let parsed = self.types.signature(written.base, &mut parameters);
                let (signature, _) = parsed.ok_or_else(|| self.unexpected(start, EXPECTED))?;
                Callee::Pointer { signature: self.module.add_signature(signature) }
            }
        };
        rest.close_group();
        self.give_mentions(Holder::Program);

        let id = self.module.add_call(Call { callee, attributes: Attributes::default() });
        loop {
            match rest.item() {
                Token::End | Token::Mark(b',') | Token::Word(b"to") => break,
                token => self.note_attribute(Owner::Call(id), token, rest),
            }
        }
        Ok(Some((id, written.base)))
    }

    /// Reads the callee, and returns it unless it is a computed pointer.
    fn constant_callee(&mut self, rest: &mut Cursor<'a>) -> Option<Callee> {
        let start = *rest;
        match rest.token() {
            Token::Global(_) => return self.direct(),
            Token::Word(b"dso_local_equivalent" | b"no_cfi") => {
                rest.token();
                return self.direct();
            }
            Token::Word(b"asm") => {
                let assembly = self.assembly(rest);
                rest.eat(b',');
                rest.token();
                return Some(assembly);
            }
            Token::Word(b"null" | b"undef" | b"poison" | b"zeroinitializer") => {
                return Some(Callee::Address);
            }
            Token::Word(_) => while !matches!(rest.item(), Token::Mark(_) | Token::End) {},
            _ => return None,
        }
        let mut inside = start.until(rest.at);
        let (mut symbols, mut computes) = (0, false);
        loop {
            match inside.token() {
                Token::Global(_) => symbols += 1,
                Token::Word(b"getelementptr" | b"inttoptr" | b"select") => computes = true,
                Token::End => break,
                _ => {}
            }
        }
        match Constant::new(symbols, computes) {
            Constant::Address => Some(Callee::Address),
            Constant::Symbol => self.direct(),
            Constant::Computed => None,
        }
    }

    /// The statement's first symbol as its callee, which takes no address.
    fn direct(&mut self) -> Option<Callee> {
        let at = (!self.mentions.is_empty()).then(|| self.mentions.remove(0))?;
        Some(Callee::Symbol(self.symbol_at(at)))
    }
}
