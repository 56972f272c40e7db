//! `tamarack audit`.

mod export;
mod pull;
mod questions;
mod report;
mod verify;

use std::fmt::Display;
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Serialize;
use tamarack_audit::{AuditError, Day, Journal, Progress};

use crate::failure::bad_input;
use crate::output;

#[derive(clap::Subcommand)]
pub enum Audit {
    Verify(verify::Verify),
    Pull(pull::Pull),
    Export(export::Export),
    Book(questions::Book),
    Explain(questions::Explain),
    WhatIf(questions::WhatIf),
    Scenario(export::Scenario),
    Surveil(report::Surveil),
    Report(report::Report),
}

impl Audit {
    pub fn run(self) -> Result<()> {
        let outcome = match self {
            Self::Verify(command) => command.run(),
            Self::Pull(command) => crate::block_on(command.run()),
            Self::Export(command) => command.run(),
            Self::Book(command) => command.run(),
            Self::Explain(command) => command.run(),
            Self::WhatIf(command) => command.run(),
            Self::Scenario(command) => command.run(),
            Self::Surveil(command) => command.run(),
            Self::Report(command) => command.run(),
        };
        // A bad question has another exit status than a fault in the record.
        outcome.map_err(|error| match error.downcast_ref::<AuditError>() {
            Some(cause) if cause.is_bad_input() => bad_input(printable(cause)),
            _ => error,
        })
    }
}

/// The journal and the day that a command is about.
#[derive(clap::Args)]
struct Source {
    /// A node's data folder, a backup or an archive
    dir: PathBuf,
    /// The trading day, as in 2026-01-05 [default: the latest, or an archive's own]
    #[arg(long, value_name = "DATE")]
    day: Option<String>,
}

impl Source {
    /// Does `work` behind a progress bar, which is gone when this returns.
    fn with_journal<T>(&self, work: impl FnOnce(&Journal) -> Result<T>) -> Result<T> {
        work(&Journal::open(&self.dir)?.with_progress(progress_bar("reading")))
    }

    fn with_day<T>(&self, work: impl FnOnce(&Journal, &Day) -> Result<T>) -> Result<T> {
        self.with_journal(|journal| work(journal, &self.day_in(journal)?))
    }

    /// A time that names its date chooses the day too.
    fn take_day_from(&mut self, time: Option<&str>) {
        let date = time.and_then(tamarack_audit::split_date).map(|(date, _)| date.to_owned());
        self.day = self.day.take().or(date);
    }

    fn day_in(&self, journal: &Journal) -> Result<Day> {
        let day = journal.day(self.day.as_deref())?;
        if day.is_joined_late() {
            output::note(format!("The journal was pruned, and lacks the start of {}.", day.date()));
        }
        Ok(day)
    }
}

fn progress_bar(doing: &'static str) -> impl Fn(Progress) {
    let bar = output::progress_bar(doing);
    move |progress| {
        bar.set_length(progress.total);
        bar.set_position(progress.done);
    }
}

fn print(answer: &(impl Display + Serialize), as_json: bool) -> Result<()> {
    if as_json {
        return Ok(output::line(serde_json::to_string_pretty(answer)?)?);
    }
    Ok(output::line(printable(answer).trim_end())?)
}

/// A journal may be forged, so nothing from it reaches a terminal that the terminal would act on.
fn printable(text: &impl Display) -> String {
    text.to_string().replace(|it: char| it.is_control() && it != '\n', "\u{fffd}")
}

/// The file that `--output` names, unless it means standard output.
fn file_in(output: Option<&Path>) -> Option<&Path> {
    output.filter(|path| *path != Path::new("-"))
}

/// Gives `write` standard output, or a file that takes the place of `path` once it is whole.
fn write_to<T>(
    path: Option<&Path>,
    write: impl FnOnce(&mut BufWriter<&mut dyn Write>) -> Result<T>,
) -> Result<T> {
    let buffered = |output: &mut dyn Write| {
        let mut output = BufWriter::new(output);
        let written = write(&mut output)?;
        output.flush()?;
        Ok(written)
    };
    let Some(path) = file_in(path) else {
        return buffered(&mut io::stdout().lock());
    };
    let unwritable = |cause| bad_input(format!("cannot write {}: {cause}", path.display()));
    // Such as /dev/null, which must not be replaced.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return buffered(&mut fs::File::create(path).map_err(unwritable)?);
    }
    // A link is followed, so that the file it names is replaced and not the link.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        let (path, folder) = (path.display(), folder.display());
        return Err(bad_input(format!("cannot write {path}: there is no folder {folder}")));
    }
    // In the same folder, so that it can be renamed into place. Only its owner can read it.
    let mut draft = tempfile::NamedTempFile::new_in(folder).map_err(unwritable)?;
    let written = buffered(&mut draft)?;
    draft.persist(&path).with_context(|| format!("cannot write {}", path.display()))?;
    Ok(written)
}
