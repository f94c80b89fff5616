//! The attribute lists of functions and calls.

use rustc_hash::FxHashMap;

use super::stream::Record;
use super::{damaged, item, unknown};
use crate::error::Result;
use crate::load::llvm::module::Attributes;
use crate::load::llvm::rules;

#[derive(Default)]
pub(super) struct AttributeLists {
    groups: FxHashMap<u64, Attributes>,
    lists: Vec<Attributes>,
}

fn keyword(key: u64) -> &'static [u8] {
    match key {
        7 => b"naked",
        37 => b"optnone",
        17 => b"noreturn",
        18 => b"nounwind",
        23 => b"returns_twice",
        71 => b"nocallback",
        _ => b"",
    }
}

impl AttributeLists {
    /// Reads the attributes of one parameter, of a result, or of a function as a whole.
    pub(super) fn group(&mut self, record: &Record<'_>) -> Result<()> {
        const WHOLE_FUNCTION: u64 = u32::MAX as u64;
        const BARE_KEYWORD: u64 = 0;
        let mut fields = record.fields();
        let (id, subject) = (fields.next()?, fields.next()?);
        let mut attributes = Attributes::default();
        // LLVM sorts bare keywords before attributes with a value, however those are encoded.
        while let (WHOLE_FUNCTION, &[BARE_KEYWORD, key, ..]) = (subject, fields.0) {
            attributes |= rules::attribute(keyword(key));
            fields.skip(2)?;
        }
        self.groups.insert(id, attributes);
        Ok(())
    }

    pub(super) fn list(&mut self, record: &Record<'_>) -> Result<()> {
        const GROUPS: u64 = 2;
        if record.code != GROUPS {
            return Err(unknown("attribute list", record.code));
        }
        let mut list = Attributes::default();
        for id in &record.fields {
            list |= *self.groups.get(id).ok_or_else(|| damaged("an attribute group is missing"))?;
        }
        self.lists.push(list);
        Ok(())
    }

    /// Lists are numbered from 1, and 0 is the empty one.
    pub(super) fn get(&self, id: u64) -> Result<Attributes> {
        match id.checked_sub(1) {
            None => Ok(Attributes::default()),
            Some(index) => item(&self.lists, index, "attribute list").copied(),
        }
    }
}
