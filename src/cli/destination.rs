//! Where a result goes. A file is written whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::ErrorKind::{InvalidInput, Unsupported};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::cleanup::{self, Guard, Leftover};
use crate::error::{Error, ErrorKind, Result};
use crate::support::input::is_standard_stream;

const BUFFER_SIZE: usize = 64 << 10;
/// How many symbolic links in a row are followed. Linux follows as many.
const MAX_LINKS: usize = 40;

pub(super) enum Destination {
    Stdout,
    /// A device, a pipe or an open descriptor, which cannot be replaced.
    Stream(PathBuf),
    /// A regular file, at a path that is no symbolic link.
    File(PathBuf),
}

impl Destination {
    /// Checks that `path` can take a result, and is none of `inputs`.
    pub(super) fn new(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        if is_standard_stream(path) || path == Path::new("/dev/stdout") {
            return Ok(Destination::Stdout);
        }
        let refuse = |why: &str, help| {
            Err(Error::new(ErrorKind::Io, why).at(path.display()).with_help(help))
        };
        match path.metadata() {
            Ok(old) if old.is_dir() => return refuse("this is a folder", "give -o a file's name"),
            Ok(old) if !old.is_file() => return Ok(Destination::Stream(path.to_owned())),
            Ok(_) if inputs.iter().any(|input| is_same_file(input, path)) => {
                return refuse("the output would overwrite an input", "give -o another name");
            }
            Ok(old) if old.permissions().readonly() => {
                return refuse("the file is read-only", "remove it, or give -o another name");
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(unwritable(&error).at(path.display()));
            }
            _ => {}
        }
        let mut target = path.to_owned();
        for _ in 0..MAX_LINKS {
            if target.starts_with("/proc") || target.starts_with("/dev/fd") {
                return Ok(Destination::Stream(target));
            }
            let Ok(link) = target.read_link() else { break };
            target = folder_of(&target).join(link);
        }
        if !folder_of(&target).is_dir() {
            let why = format!("there is no folder {}", folder_of(&target).display());
            return refuse(&why, "create it first");
        }
        Ok(Destination::File(target))
    }

    /// Writes what `content` produces. A reader that has gone away is no error.
    pub(super) fn write(
        &self,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let (outcome, name) = match self {
            Destination::Stdout => (buffered(io::stdout().lock(), content), Path::new("<stdout>")),
            Destination::Stream(path) => {
                let stream = OpenOptions::new().append(true).open(path);
                (stream.and_then(|stream| buffered(stream, content)), path.as_path())
            }
            Destination::File(path) => (replace(path, content), path.as_path()),
        };
        match outcome {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(unwritable(&error).at(name.display()))
            }
            _ => Ok(()),
        }
    }
}

/// A folder of results.
pub(super) struct Folder(PathBuf);

impl Folder {
    pub(super) fn create(path: &Path) -> Result<Self> {
        let refuse = |error: Error| error.at(path.display()).with_help("give -o a folder's name");
        if is_standard_stream(path) {
            let message = "this command writes several files, which standard output cannot take";
            return Err(refuse(Error::new(ErrorKind::Usage, message)));
        }
        fs::create_dir_all(path).map_err(|error| refuse(unwritable(&error)))?;
        Ok(Folder(path.to_owned()))
    }

    /// Writes one file, whole or not at all.
    pub(super) fn write(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        Destination::new(&self.0.join(name), &[])?.write(content)
    }
}

fn buffered(
    sink: impl Write,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER_SIZE, sink);
    content(&mut out)?;
    out.flush()
}

/// Writes a temporary file beside `path`, and renames it once all of it is on the disk.
fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // Created in the ordinary way, the file gets the user's ordinary permissions.
    let create = |path: &Path| fs::File::create_new(path);
    cleanup::on_interrupt();
    let (temporary, _guard) = Guard::new(|| {
        let file =
            tempfile::Builder::new().prefix(".ascertain-").make_in(folder_of(path), create)?;
        let leftover = Leftover::File(file.path().to_owned());
        io::Result::Ok((file, leftover))
    })?;
    if let Ok(old) = path.metadata() {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    buffered(temporary.as_file(), content)?;
    // Or else a loss of power could leave the new name on a file that is not all there.
    match temporary.as_file().sync_all() {
        // Some file systems have no way to do it.
        Err(error) if matches!(error.kind(), Unsupported | InvalidInput) => {}
        outcome => outcome?,
    }
    temporary.persist(path)?;
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn is_same_file(input: &Path, output: &Path) -> bool {
    let input = if is_standard_stream(input) { Path::new("/dev/stdin") } else { input };
    matches!((input.canonicalize(), output.canonicalize()), (Ok(a), Ok(b)) if a == b)
}

fn unwritable(error: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write the result: {error}"))
}
