//! Turns input files into a [`Program`].

mod detect;
mod elf;
mod escape;
mod graph;
mod inlining;
pub(crate) mod llvm;
mod memory_image;
mod sources;
mod suite;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use crate::error::{Error, ErrorKind, Result};
use crate::facts::Facts;
use crate::program::Program;
use crate::program::contexts::Sensitivity;
use crate::program::proofs::prune;
use crate::support::input::{Input, check_stdin_once};
use crate::support::watch::Watch;
use detect::Format;
pub(crate) use sources::Sources;
pub(crate) use suite::Suite;

/// What a call to code that is not in the input does to the cache.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum External {
    /// It may evict anything, and call back any function whose address is taken.
    #[default]
    Clobber,
    /// Nothing.
    Ignore,
}

/// What variables hold when the entry starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InitialData {
    /// Anything.
    #[default]
    Unknown,
    /// What the executable gives them, as just after a reset.
    Image,
}

/// How to read a program.
///
/// The input is one graph file, one ELF executable, or any number of LLVM IR modules, which are linked by name.
/// Formats are told apart by content.
///
/// ```
/// use ascertain::{External, Loader};
///
/// let loader = Loader::new().entry("regulate").external(External::Ignore);
/// let program = loader.load(["examples/thermostat.ll"])?;
/// assert!(program.assumptions().any(|sentence| sentence.contains("takes 4 bytes")));
/// # Ok::<(), ascertain::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Loader {
    entry: Option<String>,
    external: External,
    facts: Vec<PathBuf>,
    load_address: Option<u64>,
    follows_values: bool,
    initial_data: InitialData,
    stack: Option<u64>,
    keeps_listing: bool,
    sensitivity: Sensitivity,
    watch: Watch,
}

impl Loader {
    /// A loader that starts at the input's own entry and assumes the worst of missing code.
    pub fn new() -> Self {
        Loader::default()
    }

    /// Starts execution at the function `name`, instead of the graph's entry or `main`.
    #[must_use]
    pub fn entry(self, name: impl Into<String>) -> Self {
        Loader { entry: Some(name.into()), ..self }
    }

    /// Chooses what calls to code outside the input do. A graph file has no such calls.
    #[must_use]
    pub fn external(self, external: External) -> Self {
        Loader { external, ..self }
    }

    /// Adds the flow facts in the file at `path`, in OTAWA's `.ff` or `.ffx` format.
    #[must_use]
    pub fn facts(mut self, path: impl Into<PathBuf>) -> Self {
        self.facts.push(path.into());
        self
    }

    /// Says at which address a position-independent executable is loaded.
    #[must_use]
    pub fn load_address(self, address: u64) -> Self {
        Loader { load_address: Some(address), ..self }
    }

    /// Follows the values in an executable, and leaves out the branches and callees that they rule out.
    #[must_use]
    pub fn values(self, follows_values: bool) -> Self {
        Loader { follows_values, ..self }
    }

    /// Chooses what [`Loader::values`] takes the variables to hold at the entry.
    #[must_use]
    pub fn initial_data(self, initial_data: InitialData) -> Self {
        Loader { initial_data, ..self }
    }

    /// Tells [`Loader::values`] the stack pointer at the entry's first instruction.
    #[must_use]
    pub fn stack(self, address: u64) -> Self {
        Loader { stack: Some(address), ..self }
    }

    /// Keeps the text of each instruction, for reports that show it.
    pub(crate) fn with_listing(self) -> Self {
        Loader { keeps_listing: true, ..self }
    }

    /// Reports the progress of loading to `watch`, which may end it.
    pub(crate) fn watched(self, watch: Watch) -> Self {
        Loader { watch, ..self }
    }

    /// Gives each access a verdict for each chain of its `depth` innermost calls. The default is 0.
    #[must_use]
    pub fn call_depth(self, depth: u32) -> Self {
        Loader { sensitivity: Sensitivity { call_depth: depth, ..self.sensitivity }, ..self }
    }

    /// Gives each access a verdict for each of the first `iterations` of the loops around it, and
    /// one for the rest. The default is 0.
    #[must_use]
    pub fn peel(self, iterations: u32) -> Self {
        Loader { sensitivity: Sensitivity { peel: iterations, ..self.sensitivity }, ..self }
    }

    /// Reads the program in the files at `paths`. The path `-` stands for standard input.
    pub fn load(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Program> {
        self.with_contexts(self.load_with_facts(paths)?.0)
    }

    /// The program without contexts, and the facts that came with it.
    pub(crate) fn load_with_facts(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<(Program, Facts)> {
        let paths: Vec<_> = paths.into_iter().collect();
        let all = paths.iter().map(AsRef::as_ref).chain(self.facts.iter().map(PathBuf::as_path));
        check_stdin_once(all)?;
        let inputs = paths.iter().map(|path| Input::read(path.as_ref()));
        let (inputs, facts) = (inputs.collect::<Result<Vec<_>>>()?, Facts::read(&self.facts)?);
        Ok((self.load_inputs(&inputs, &facts)?, facts))
    }

    /// Reads a program from memory. Each file is a name, used in messages, and its contents.
    pub fn load_bytes(
        &self,
        files: impl IntoIterator<Item = (impl Into<String>, impl Into<Vec<u8>>)>,
    ) -> Result<Program> {
        let inputs = files.into_iter().map(|(name, bytes)| Input::new(name.into(), bytes.into()));
        let inputs = inputs.collect::<Result<Vec<_>>>()?;
        self.with_contexts(self.load_inputs(&inputs, &Facts::read(&self.facts)?)?)
    }

    pub(crate) fn with_contexts(&self, program: Program) -> Result<Program> {
        Ok(prune(self.sensitivity.apply(Cow::Owned(program))?).into_owned())
    }

    /// Fails on what applies to machine code only, for an input of another `format`.
    fn refuse_machine_options(&self, format: Format, facts: &Facts) -> Result<()> {
        let refuse = |what: &str| {
            let message = format!("{what} applies to ELF executables, not to {}", format.name());
            Error::new(ErrorKind::Usage, message)
                .with_help("leave it out, or analyse the linked executable")
        };
        if self.load_address.is_some() {
            return Err(refuse("a load address"));
        } else if self.stack.is_some() || self.initial_data != InitialData::Unknown {
            return Err(refuse("the state of memory at the entry"));
        } else if let Some(fact) = facts.on_values().next() {
            return Err(refuse("a fact about values").at(&fact.origin));
        }
        match facts.on_control_flow().next() {
            Some(fact) => Err(refuse("a fact about control flow").at(&fact.origin)),
            None => Ok(()),
        }
    }

    fn load_inputs(&self, inputs: &[Input], facts: &Facts) -> Result<Program> {
        let formats = inputs.iter().map(detect::format_of).collect::<Result<Vec<_>>>()?;
        let whole = formats.iter().position(|format| matches!(format, Format::Graph | Format::Elf));
        let program = match (inputs, whole) {
            ([], _) => Err(Error::new(ErrorKind::Usage, "no input file was given")),
            ([input], _) if formats[0] == Format::Elf => elf::load(input, facts, self),
            (_, None) => self
                .refuse_machine_options(formats[0], facts)
                .and_then(|()| llvm::load(inputs, self)),
            ([input], Some(_)) => self
                .refuse_machine_options(formats[0], facts)
                .and_then(|()| graph::load(input, self)),
            (_, Some(whole)) => {
                let other = usize::from(whole == 0);
                let message = format!(
                    "{} is a whole program, and cannot be linked with {} ({})",
                    formats[whole].name(),
                    inputs[other].name,
                    formats[other].name()
                );
                Err(Error::new(ErrorKind::Usage, message)
                    .at(&inputs[whole].name)
                    .with_help("give one graph file, one executable, or only LLVM IR files"))
            }
        }?;
        inlining::check(&program.places).map_err(|error| error.at(&inputs[0].name))?;
        Ok(program)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn a_watch_ends_a_load_wherever_it_says_no() {
        let load = |allowed: usize| {
            let looks = Arc::new(AtomicUsize::new(0));
            let seen = Arc::clone(&looks);
            let watch = Watch::new(move |_, _| seen.fetch_add(1, Ordering::Relaxed) < allowed);
            let file = ("x86_64.elf", &include_bytes!("../../tests/cli/elf/x86_64.elf")[..]);
            (Loader::new().watched(watch).load_bytes([file]), looks.load(Ordering::Relaxed))
        };
        let (whole, looks) = load(usize::MAX);
        assert!(whole.is_ok() && looks > 0);
        for allowed in 0..looks {
            assert!(Watch::has_caused(&load(allowed).0.unwrap_err()), "after {allowed} looks");
        }
    }
}
