//! XML documents, with the line of each element for messages.

use roxmltree::{Document, Node, ParsingOptions};

use crate::error::{Error, ErrorKind, Result};

pub(crate) struct Xml<'a> {
    name: &'a str,
    document: Document<'a>,
    line_ends: Vec<usize>,
}

impl<'a> Xml<'a> {
    /// Parses `text`, the contents of the file `name`.
    pub(crate) fn parse(name: &'a str, text: &'a str) -> Result<Self> {
        // XML allows nothing before its declaration, but editors leave blank lines there.
        let trimmed = text.trim_start();
        let skipped = text[..text.len() - trimmed.len()].matches('\n').count();
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let document = Document::parse_with_options(trimmed, options).map_err(|error| {
            Error::new(ErrorKind::Malformed, format!("this is not well-formed XML: {error}"))
                .at(name)
        })?;
        let mut line_ends = vec![0; skipped];
        line_ends.extend(memchr::memchr_iter(b'\n', trimmed.as_bytes()));
        Ok(Xml { name, document, line_ends })
    }

    pub(crate) fn root(&self) -> Node<'_, 'a> {
        self.document.root_element()
    }

    /// Where `node` starts, as `file:line`.
    pub(crate) fn place(&self, node: Node<'_, '_>) -> String {
        let line = self.line_ends.partition_point(|&end| end <= node.range().start) + 1;
        format!("{}:{line}", self.name)
    }
}
