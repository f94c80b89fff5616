//! `ascertain evaluate`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::args::{CacheArgs, LoaderArgs, RunArgs, check_read_again};
use super::console::{self, Clock, ProgressBar};
use super::destination::{Destination, Folder};
use super::{Status, values};
use crate::cleanup;
use crate::error::Result;
use crate::evaluation::{Evaluation, Experiment, Gap, Plan};
use crate::load::Suite;
use crate::report;

const EXAMPLES: &str = "\
Examples:
  ascertain evaluate programs -o results
  ascertain evaluate programs -o results --checker NuSMV --experiments gain,exists,engines";

/// How many skipped files a note names. The page lists them all.
const SHOWN_SKIPPED: usize = 5;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Evaluate {
    /// The programs: each file is one, and each subfolder is one made of its IR files
    #[arg(value_name = "DIR")]
    programs: PathBuf,
    /// The folder for index.html, the tables and the plots
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,
    /// The experiments to run [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',', ignore_case = true)]
    #[arg(value_parser = values::experiment())]
    experiments: Vec<Experiment>,
    /// Run this NuSMV or nuXmv instead of the built-in checker
    #[arg(long, value_name = "PATH")]
    checker: Option<PathBuf>,
    /// The time for loading one program, and for each run of one engine on it
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = values::seconds)]
    #[arg(allow_negative_numbers = true)]
    time_limit: Duration,
    /// The time for each run with a part switched off [default: the time limit]
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    #[arg(allow_negative_numbers = true)]
    ablation_limit: Option<Duration>,
    #[command(flatten)]
    loader: LoaderArgs,
    #[command(flatten)]
    cache: CacheArgs,
    #[command(flatten)]
    run: RunArgs,
}

impl Evaluate {
    pub(super) fn run(self, clock: &mut Clock) -> Result<Status> {
        check_read_again(&self.loader.facts, "evaluate")?;
        let chosen = self.experiments;
        let plan = Plan {
            experiments: if chosen.is_empty() { Experiment::ALL.into() } else { chosen },
            cache: self.cache.cache()?,
            checker: self.checker,
            time_limit: self.time_limit,
            ablation_limit: self.ablation_limit.unwrap_or(self.time_limit),
            jobs: self.run.jobs(),
        };
        if plan.checker.is_some() && !plan.checks_models() {
            console::no_effect("--checker", "to the experiments that run mc");
        }
        if self.ablation_limit.is_some() && plan.ablations().next().is_none() {
            console::no_effect(
                "--ablation-limit",
                "to the experiments that leave a part of mc out",
            );
        }
        self.run.apply(clock);
        cleanup::on_interrupt();
        let suite = Suite::list(&self.programs)?;
        let folder = Folder::create(&self.output)?;
        note_skipped(&suite.skipped);

        // They wait until the bar is gone.
        let mut warnings = Vec::new();
        let programs = suite.members.iter().map(|member| {
            let program = self.loader.within(Some(self.time_limit), None).load(&member.paths);
            if let Ok(program) = &program {
                let all =
                    program.origin.warnings.iter().cloned().chain(self.cache.mismatch(program));
                warnings.extend(all.map(|warning| (&member.name, warning)));
            }
            (member.name.clone(), program)
        });
        let bar = ProgressBar::on_terminal("analysing", clock);
        let progress = move |done, total| bar.iter().for_each(|bar| bar.show(done, total));
        let evaluation = clock.time("experiments", || Evaluation::run(plan, programs, progress));
        for (name, warning) in warnings {
            console::warning(&format!("{name}: {}", warning.message), &warning.help);
        }

        let report = report::evaluation::report(&evaluation, &suite.skipped);
        for (name, contents) in &report.files {
            folder.write(name, |out| out.write_all(contents.as_bytes()))?;
        }
        Destination::Stdout.write(|out| out.write_all(report.summary.as_bytes()))?;
        let page = self.output.join(report::evaluation::PAGE);
        console::note(&format!("the results are in {}", page.display()));
        Ok(status_of(&evaluation))
    }
}

fn note_skipped(skipped: &[PathBuf]) {
    if skipped.is_empty() {
        return;
    }
    let shown = skipped.iter().take(SHOWN_SKIPPED);
    let mut names = shown.map(|path| path.to_string_lossy()).collect::<Vec<_>>().join(", ");
    if skipped.len() > SHOWN_SKIPPED {
        names += &format!(" and {} more", skipped.len() - SHOWN_SKIPPED);
    }
    console::note(&format!("skipped, as part of no program: {names}"));
}

/// The exit status, after a warning for each fault. Time-outs and refusals are results.
fn status_of(evaluation: &Evaluation) -> Status {
    let of = |gap| evaluation.unfinished().filter(move |(.., why)| why.gap == gap);
    for (name, _, why) in of(Gap::NotLoaded) {
        let help = "`ascertain analyze` on its files says what to do";
        console::warning(&format!("{name} was not loaded: {}", why.reason), help);
    }
    let mut status = Status::Done;
    if evaluation.subjects.iter().all(|subject| subject.size.is_err()) {
        status = Status::BadInput;
    }
    if let Some((name, _, why)) = of(Gap::Failed).next() {
        let help = "check --checker; unfinished.csv lists every run that failed";
        console::warning(&format!("the checker failed on {name}: {}", why.reason), help);
        status = Status::BadInput;
    }
    for subject in &evaluation.subjects {
        if let Some(disagreement) = subject.disagreements.first() {
            let (name, method) = (&subject.name, disagreement.setup.method());
            let (id, class, exact) = &disagreement.first;
            console::warning(
                &format!("{name}: {method} finds {id} {class}, but exact finds it {exact}"),
                "the checker or ascertain is at fault; disagreements.csv lists every such run",
            );
            status = Status::CheckFailed;
        }
    }
    status
}
