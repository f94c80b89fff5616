//! `ascertain export`.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::sync::Mutex;

use clap::Args;

use super::Status;
use super::args::{AblationArgs, CacheArgs, InputArgs, LimitArgs, RunArgs};
use super::console::{self, Clock};
use super::destination::{Destination, Folder};
use crate::analysis::{self, Model};
use crate::error::Result;
use crate::report::index;

const EXAMPLES: &str = "\
Examples:
  ascertain export program.ll -o models
  ascertain export program.ll -o models --without abstraction";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Export {
    /// The folder for the models and their index. It replaces an earlier export there
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    cache: CacheArgs,
    #[command(flatten)]
    ablation: AblationArgs,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    run: RunArgs,
}

impl Export {
    pub(super) fn run(self, clock: &mut Clock) -> Result<Status> {
        let inputs = self.input.files(&self.cache)?;
        let cache = self.cache.cache()?;
        self.run.apply(clock);
        let program = self.input.open(&self.cache, self.limits.time_limit, clock)?;
        let program = program.cut(cache.line());
        let folder = Folder::create(&self.output)?;
        let index_path = self.output.join(index::FILE_NAME);
        let index_file = Destination::new(&index_path, &inputs)?;
        let earlier = match &index_file {
            Destination::File(path) => index::listed_files(&fs::read(path).unwrap_or_default()),
            _ => Vec::new(),
        };

        let written = Mutex::new((BTreeSet::new(), Vec::new()));
        let write = |model: &Model| {
            let name = index::file_name(model);
            folder.write(&name, |out| model.write_smv(out))?;
            let mut written = written.lock().expect("no holder panics");
            written.0.insert(name);
            written.1.extend(index::entries(&program, model));
            Ok(())
        };
        let limit = clock.time("analysis", || {
            let options = self.ablation.apply(self.limits.options(&self.run, clock));
            analysis::export(&program, &cache, &options, write)
        })?;
        let (files, entries) = written.into_inner().expect("no holder panics");
        let properties = entries.len();
        index_file.write(|out| index::write(out, entries))?;
        for stale in earlier.iter().filter(|&name| !files.contains(name)) {
            _ = fs::remove_file(self.output.join(stale));
        }
        console::note(&format!(
            "models: {}, properties: {properties}, in {}",
            files.len(),
            self.output.display()
        ));
        Ok(limit.map_or(Status::Done, |limit| Status::stopped(limit, "some models unwritten")))
    }
}
