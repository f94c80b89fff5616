//! Finds the programs in a folder.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::detect::{self, Format};
use crate::error::{Error, ErrorKind, Result};
use crate::support::input::Input;

/// A folder of programs: each file is one, and each subfolder is one made of its IR files.
pub(crate) struct Suite {
    /// In the order of their names.
    pub(crate) members: Vec<Member>,
    /// What is part of no program, relative to the folder.
    pub(crate) skipped: Vec<PathBuf>,
}

/// The files to load as one program.
pub(crate) struct Member {
    /// The name of its file or subfolder.
    pub(crate) name: String,
    pub(crate) paths: Vec<PathBuf>,
}

#[derive(PartialEq, Eq)]
enum Role {
    /// LLVM IR, which is linked with its neighbours in a subfolder.
    Module,
    WholeProgram,
    Other,
}

impl Suite {
    pub(crate) fn list(folder: &Path) -> Result<Self> {
        let mut members = Vec::new();
        let mut skipped = Vec::new();
        for path in entries(folder)? {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let (paths, others) = if path.is_dir() && !is_hidden(&path) {
                entries(&path)?.into_iter().partition(|file| role_of(file) == Role::Module)
            } else if role_of(&path) == Role::Other {
                (Vec::new(), Vec::new())
            } else {
                (vec![path.clone()], Vec::new())
            };
            if paths.is_empty() {
                skipped.push(PathBuf::from(name));
            } else {
                let names = others.iter().filter_map(|other| other.file_name());
                skipped.extend(names.map(|other| Path::new(&name).join(other)));
                members.push(Member { name, paths });
            }
        }
        if members.is_empty() {
            return Err(Error::new(ErrorKind::Usage, "the folder holds no program")
                .at(folder.display())
                .with_help("put each program in it as one file, or as a subfolder of IR files"));
        }
        Ok(Suite { members, skipped })
    }
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let list =
        || fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>();
    let mut paths = list().map_err(|error| {
        Error::new(ErrorKind::Io, format!("cannot list the folder: {error}")).at(folder.display())
    })?;
    paths.sort();
    Ok(paths)
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

fn role_of(path: &Path) -> Role {
    // Reading a pipe or a device might never end.
    if is_hidden(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Role::Other;
    }
    let format = Input::read(path).and_then(|input| detect::format_of(&input));
    // A damaged file must fail to load: skipping it would pass a part off as the whole.
    match (format, path.extension().and_then(|extension| extension.to_str())) {
        (_, Some("md" | "rst")) => Role::Other,
        (_, Some("ll" | "bc")) | (Ok(Format::LlvmText | Format::LlvmBitcode), _) => Role::Module,
        (Ok(_), _) | (_, Some("json")) => Role::WholeProgram,
        (Err(_), _) => Role::Other,
    }
}
