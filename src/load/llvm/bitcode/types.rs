//! The type table.

use super::stream::Record;
use super::{damaged, item, unknown};
use crate::error::Result;
use crate::load::llvm::module::{Module, Signature, Type};
use crate::load::llvm::rules;

const LABEL: u64 = 5;
const METADATA: u64 = 16;
const FUNCTION: u64 = 21;

#[derive(Default)]
pub(super) struct Types(Vec<Entry>);

struct Entry {
    code: u64,
    coarse: Type,
    function: Option<FunctionType>,
}

pub(super) struct FunctionType {
    pub(super) signature: u32,
    /// For each parameter, whether its argument is a value, and not a label or metadata.
    pub(super) takes_value: Box<[bool]>,
}

fn keyword(code: u64) -> &'static [u8] {
    match code {
        2 => b"void",
        3 => b"float",
        4 => b"double",
        LABEL => b"label",
        8 | 25 => b"ptr",
        10 => b"half",
        13 => b"x86_fp80",
        14 => b"fp128",
        15 => b"ppc_fp128",
        METADATA => b"metadata",
        17 => b"x86_mmx",
        22 => b"token",
        23 => b"bfloat",
        24 => b"x86_amx",
        26 => b"target",
        _ => b"",
    }
}

impl Types {
    pub(super) fn add(&mut self, record: &Record<'_>, module: &mut Module<'_>) -> Result<()> {
        let code = record.code;
        let coarse = match code {
            // The number of types, and the name of the next.
            1 | 19 => return Ok(()),
            7 => Type::Integer { bits: record.field(0)? as u32 },
            // Arrays, vectors and structures.
            6 | 11 | 12 | 18 | 20 | FUNCTION => Type::Other,
            _ => rules::simple_type(keyword(code)).ok_or_else(|| unknown("type", code))?,
        };
        let mut function = None;
        if code == FUNCTION {
            let mut fields = record.fields();
            let (variadic, result) = (fields.next()? != 0, self.coarse(fields.next()?));
            let parameters = fields.0.iter().map(|&id| self.coarse(id)).collect();
            let is_value = |&id| !self.get(id).is_some_and(|t| matches!(t.code, LABEL | METADATA));
            function = Some(FunctionType {
                signature: module.add_signature(Signature { result, parameters, variadic }),
                takes_value: fields.0.iter().map(is_value).collect(),
            });
        }
        self.0.push(Entry { code, coarse, function });
        Ok(())
    }

    fn get(&self, id: u64) -> Option<&Entry> {
        self.0.get(usize::try_from(id).ok()?)
    }

    /// Only a named structure can be used before its record.
    pub(super) fn coarse(&self, id: u64) -> Type {
        self.get(id).map_or(Type::Other, |entry| entry.coarse)
    }

    pub(super) fn function(&self, id: u64) -> Result<&FunctionType> {
        let entry = item(&self.0, id, "type")?;
        entry.function.as_ref().ok_or_else(|| damaged("a function has another kind of type"))
    }
}
