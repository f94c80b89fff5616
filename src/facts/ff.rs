//! OTAWA's text format for flow facts, F4.

use super::tokens::{Token, Tokens};
use super::{
    Claim, Fact, Facts, Holder, Position, WITHOUT_NOBLOCK, malformed, no_targets, not_modelled,
    offset_of, source_position,
};
use crate::error::{Error, Result};
use crate::support::suggest::unknown;

/// The statements that are read.
const READ: &[&str] = &[
    "multibranch",
    "multicall",
    "noreturn",
    "nocall",
    "return",
    "ignorecontrol",
    "ignoreseq",
    "loop",
    "recursion",
    "variable",
    "argument",
];
/// The statements that steer OTAWA itself, or speak of data. Verdicts hold without them.
const WITHOUT_EFFECT: &[&str] = &[
    "checksum",
    "library",
    "preserve",
    "doinline",
    "noinline",
    "inlining-on",
    "inlining-off",
    "ignoreentry",
    "memory",
    "register",
];
/// The words that a statement can begin with, besides those above.
const PREFIXES: &[&str] = &["no", "ignore", "force"];

pub(super) fn parse(name: &str, text: &str, facts: &mut Facts) -> Result<()> {
    let mut parser = Parser { name, tokens: Tokens::new(text), facts };
    while !parser.tokens.eat(Token::End) {
        parser.statement().map_err(|error| error.at(parser.place()))?;
    }
    Ok(())
}

struct Parser<'a> {
    name: &'a str,
    tokens: Tokens<'a>,
    facts: &'a mut Facts,
}

impl Parser<'_> {
    fn place(&self) -> String {
        format!("{}:{}", self.name, self.tokens.line)
    }

    fn statement(&mut self) -> Result<()> {
        let mut keyword = self.word()?;
        let origin = self.place();
        if PREFIXES.contains(&keyword.as_str()) {
            keyword += &self.word()?;
        }
        match keyword.as_str() {
            "noblock" => return Err(not_modelled("noblock", WITHOUT_NOBLOCK)),
            "forcebranch" => return Err(not_modelled("force branch", "use `multibranch`")),
            "forcecall" => return Err(not_modelled("force call", "use `multicall`")),
            word if WITHOUT_EFFECT.contains(&word) => return self.skip_statement(),
            word if !READ.contains(&word) => return Err(unknown("statement", word, READ)),
            _ => {}
        }
        let argument = (keyword == "argument").then(|| self.argument()).transpose()?;
        let at = self.position()?;
        let claim = match keyword.as_str() {
            "multibranch" => Claim::Branches(self.targets(&keyword)?),
            "multicall" => Claim::Calls(self.targets(&keyword)?),
            "noreturn" => Claim::NoReturn,
            "nocall" => Claim::NoCall,
            "return" => Claim::Return,
            "ignorecontrol" => Claim::IgnoreControl,
            "ignoreseq" => Claim::IgnoreFallThrough,
            "recursion" => {
                self.tokens.eat(Token::Word("max"));
                Claim::Recursion { max: self.bound()? }
            }
            "variable" | "argument" => self.range(argument)?,
            _ => self.bounds()?,
        };
        let has_context = keyword == "loop" && self.tokens.eat(Token::Word("in"));
        if has_context {
            self.skip_statement()?;
        } else {
            self.expect(Token::Sign(';'))?;
        }
        self.facts.add(Fact { at, claim, origin }, has_context);
        Ok(())
    }

    /// Goes past the next `;`, but not over a statement that would then be lost.
    fn skip_statement(&mut self) -> Result<()> {
        loop {
            match self.tokens.next()? {
                Token::Sign(';') => return Ok(()),
                Token::Word(word) if ["in", "access"].contains(&word) || is_type(word) => {}
                token @ (Token::Word(_) | Token::End) => return Err(expected("`;`", token)),
                _ => {}
            }
        }
    }

    fn position(&mut self) -> Result<Position> {
        let name = match self.tokens.next()? {
            Token::Number(address) => return Ok(Position::Address(address)),
            Token::Text(name) => name,
            token => {
                return Err(expected("a place in the code", token)
                    .with_help(r#"write 0x8124, "name", "name" + 0x1c or "file.c":88"#));
            }
        };
        if self.tokens.eat(Token::Sign(':')) {
            return source_position(name, self.number()?);
        }
        let is_negative = self.tokens.eat(Token::Sign('-'));
        let has_offset = is_negative || self.tokens.eat(Token::Sign('+'));
        let offset = if has_offset { offset_of(self.number()?, is_negative)? } else { 0 };
        Ok(Position::Symbol { name: name.to_owned(), offset })
    }

    fn targets(&mut self, statement: &str) -> Result<Vec<Position>> {
        self.expect(Token::Word("to"))?;
        if self.tokens.eat(Token::Sign('?')) {
            return Err(no_targets(statement));
        }
        let mut targets = vec![self.position()?];
        while self.tokens.eat(Token::Sign(',')) {
            targets.push(self.position()?);
        }
        Ok(targets)
    }

    /// The `3 of` in `argument 3 of "f"`.
    fn argument(&mut self) -> Result<u8> {
        let number = u8::try_from(self.number()?).ok().filter(|&number| number > 0);
        self.expect(Token::Word("of"))?;
        number.ok_or_else(|| malformed("there is no such argument").with_help("count them from 1"))
    }

    fn range(&mut self, argument: Option<u8>) -> Result<Claim> {
        let has_size = argument.is_none() && self.tokens.eat(Token::Word("bytes"));
        let bytes =
            has_size.then(|| self.number()).transpose()?.map(|it| it.try_into().unwrap_or(u8::MAX));
        let mut end = |word| {
            self.expect(Token::Word(word))?;
            let sign = if self.tokens.eat(Token::Sign('-')) { -1 } else { 1 };
            self.number().map(|number| sign * i128::from(number))
        };
        let (low, high) = (end("from")?, end("to")?);
        if low > high {
            return Err(malformed(format!("no number is from {low} to {high}"))
                .with_help("write the lower first"));
        }
        Ok(Claim::Range {
            of: argument.map_or(Holder::Variable { bytes }, Holder::Argument),
            low,
            high,
        })
    }

    fn bounds(&mut self) -> Result<Claim> {
        const KINDS: [&str; 3] = ["max", "total", "min"];
        let mut bounds = [None; 3];
        while let Some(kind) = KINDS.iter().position(|kind| self.tokens.eat(Token::Word(kind))) {
            if bounds[kind].replace(self.bound()?).is_some() {
                return Err(malformed(format!("this loop has `{}` twice", KINDS[kind])));
            }
        }
        Ok(match bounds {
            [None, None, None] => Claim::Loop { max: self.bound()?, total: None },
            [max, total, _] => Claim::Loop { max: max.flatten(), total: total.flatten() },
        })
    }

    fn bound(&mut self) -> Result<Option<u64>> {
        if self.tokens.eat(Token::Sign('?')) { Ok(None) } else { self.number().map(Some) }
    }

    fn number(&mut self) -> Result<u64> {
        match self.tokens.next()? {
            Token::Number(number) => Ok(number),
            token => Err(expected("a number", token)),
        }
    }

    fn word(&mut self) -> Result<String> {
        match self.tokens.next()? {
            Token::Word(word) => Ok(word.to_owned()),
            token => Err(expected("a statement such as `multibranch`", token)),
        }
    }

    fn expect(&mut self, wanted: Token<'_>) -> Result<()> {
        let place = self.place();
        match self.tokens.next()? {
            token if token == wanted => Ok(()),
            token => Err(expected(&wanted.to_string(), token).at(place)),
        }
    }
}

fn is_type(word: &str) -> bool {
    matches!(word.trim_start_matches('u'), "int8" | "int16" | "int32" | "int64")
}

fn expected(wanted: &str, found: Token<'_>) -> Error {
    malformed(format!("expected {wanted}, found {found}"))
}
