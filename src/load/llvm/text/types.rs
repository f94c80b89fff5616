//! Types and parameter lists, read only as deeply as [`Type`] tells them apart.

use rustc_hash::FxHashMap;

use super::cursor::{Cursor, Token, number, unquote};
use crate::load::llvm::module::{Name, Signature, Type};
use crate::load::llvm::rules::simple_type;

/// A type as written. For a function type, `base` is the result.
pub(super) struct Written<'a> {
    pub(super) base: Type,
    /// For a function type, the position after its opening parenthesis.
    pub(super) parameters: Option<Cursor<'a>>,
}

pub(super) fn keyword(word: &[u8]) -> Option<Type> {
    match word {
        [b'i', bits @ ..] => Some(Type::Integer { bits: number(bits)? }),
        _ => simple_type(word),
    }
}

/// What the names of types stand for, unless that is [`Type::Other`].
#[derive(Default)]
pub(super) struct Types<'a>(FxHashMap<Name<'a>, Type>);

impl<'a> Types<'a> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn define(&mut self, name: &'a [u8], ty: Type) {
        self.0.extend((ty != Type::Other).then(|| (unquote(name), ty)));
    }

    /// Reads the next type. Each word before it, be it a flag or an attribute, goes to `before`.
    pub(super) fn read(
        &self,
        cursor: &mut Cursor<'a>,
        mut before: impl FnMut(&[u8]),
    ) -> Option<Written<'a>> {
        let base = loop {
            match cursor.item() {
                Token::Word(b"target") if cursor.eat(b'(') => {
                    cursor.close_group();
                    break Type::Other;
                }
                Token::Word(word) => match keyword(word) {
                    Some(base) => break base,
                    None => before(word),
                },
                Token::Local(name) => {
                    break self.0.get(&unquote(name)).copied().unwrap_or(Type::Other);
                }
                Token::Mark(b'{' | b'[' | b'<') => break Type::Other,
                Token::Quoted(_) | Token::Mark(b'(' | b'!' | b'=') => {}
                Token::Global(_) | Token::Mark(_) | Token::End => return None,
            }
        };
        let mut written = Written { base, parameters: None };
        loop {
            if cursor.eat(b'*') {
                written = Written { base: Type::Pointer, parameters: None };
            } else if cursor.eat(b'(') {
                written.parameters = Some(*cursor);
                cursor.close_group();
            } else if cursor.next_word() == b"addrspace" {
                cursor.token();
                cursor.item();
            } else {
                return Some(written);
            }
        }
    }

    /// Reads parameters or arguments up to the closing parenthesis.
    ///
    /// Also returns the first number that the parameters leave free for other unnamed values.
    pub(super) fn signature(
        &self,
        result: Type,
        cursor: &mut Cursor<'a>,
    ) -> Option<(Signature, u32)> {
        let mut signature = Signature { result, parameters: Vec::new(), variadic: false };
        let mut next_number = 0u32;
        let mut is_closed = cursor.eat(b')');
        while !is_closed {
            if cursor.peek() == Some(b'.') {
                signature.variadic = true;
            } else {
                signature.parameters.push(self.read(cursor, |_| {})?.base);
            }
            let mut name = None;
            is_closed = loop {
                match cursor.item() {
                    Token::Mark(b',') => break false,
                    Token::Mark(b')') => break true,
                    Token::Local(local) => name = Some(local),
                    Token::End => return None,
                    _ => {}
                }
            };
            if let (false, Some(taken)) =
                (signature.variadic, name.map_or(Some(next_number), number))
            {
                next_number = taken.saturating_add(1);
            }
        }
        Some((signature, next_number))
    }
}
