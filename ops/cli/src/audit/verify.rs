//! `tamarack audit verify`.

use std::collections::HashSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use serde_json::{Value, json};
use tamarack_audit::{Agreement, AuditError, Verified};
use tamarack_machine::Hash;

use super::{printable, progress_bar};
use crate::failure::bad_input;
use crate::output;

/// Check the hash chain, run every command again, and compare every event, snapshot and seed
///
/// It only reads, so the node may be running. The last line of a success holds the chain head; a
/// fault names the first entry that cannot be trusted.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack audit verify tamarack-data/node1 tamarack-data/node2")]
pub struct Verify {
    /// A node's data folder, a backup or an archive. Several are also compared with each other
    #[arg(value_name = "DIR", required = true, num_args = 1..=64)]
    dirs: Vec<PathBuf>,
    #[command(flatten)]
    heads: Heads,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct Heads {
    /// A chain head from the public feed, which the journal must hold; may be repeated
    #[arg(long = "head", value_name = "HEX", value_parser = hash)]
    heads: Vec<Hash>,
}

fn hash(text: &str) -> Result<Hash, &'static str> {
    let digits: Option<Vec<_>> = text.trim().chars().map(|digit| digit.to_digit(16)).collect();
    let digits =
        digits.filter(|digits| digits.len() == 64).ok_or("a chain head is 64 hex digits")?;
    Ok(Hash(std::array::from_fn(|at| (digits[2 * at] * 16 + digits[2 * at + 1]) as u8)))
}

impl Heads {
    pub fn verify(&self, dir: &Path) -> Result<Verified, AuditError> {
        tamarack_audit::verify_against(dir, &self.heads, progress_bar("replaying"))
    }
}

impl Verify {
    pub fn run(self) -> Result<()> {
        let [dir] = &self.dirs[..] else { return self.several() };
        let verdict = self.heads.verify(dir);
        // A script gets a fault in the record as JSON too.
        if self.json && !verdict.as_ref().is_err_and(AuditError::is_bad_input) {
            output::json(&as_json(&verdict))?;
        }
        sentences(&verdict?).iter().try_for_each(|it| self.say(it))
    }

    fn say(&self, text: impl Display) -> Result<()> {
        if self.json { Ok(()) } else { Ok(output::line(printable(&text))?) }
    }

    /// Every folder is verified, whatever became of the others, so that the sound ones are known.
    fn several(&self) -> Result<()> {
        // A folder agrees with itself, which must not pass for two replicas that agree.
        let mut seen = HashSet::new();
        let is_again = |dir: &&PathBuf| dir.canonicalize().is_ok_and(|real| !seen.insert(real));
        if let Some(dir) = self.dirs.iter().find(is_again) {
            return Err(bad_input(format!("{} is named twice", dir.display())));
        }
        let (mut journals, mut sound, mut faults) = (Vec::new(), Vec::new(), Vec::new());
        for dir in &self.dirs {
            let verdict = self.heads.verify(dir);
            let mut journal = as_json(&verdict);
            journal["dir"] = dir.to_string_lossy().into();
            journals.push(journal);
            match verdict {
                Ok(verified) => {
                    self.say(dir.display())?;
                    sentences(&verified).iter().try_for_each(|it| self.say(format!("  {it}")))?;
                    sound.push((dir.as_path(), verified));
                }
                Err(error) if error.is_bad_input() => return Err(error.into()),
                Err(fault) => faults.push(format!("{}: {fault}", dir.display())),
            }
        }
        // Every pair, since two archives of different days may each overlap only with a third.
        let mut comparisons = Vec::new();
        for (index, (one, first)) in sound.iter().enumerate() {
            for (other, second) in &sound[index + 1..] {
                let pair = format!("{} and {}", one.display(), other.display());
                let mut comparison =
                    json!({ "dirs": [one.to_string_lossy(), other.to_string_lossy()] });
                match tamarack_audit::compare((one, first), (other, second)) {
                    Ok(Agreement::Through(entry)) => {
                        self.say(format!("{pair} agree through entry {entry}"))?;
                        comparison["agree_through"] = entry.into();
                    }
                    Ok(Agreement::NoOverlap) => {
                        self.say(format!("{pair} have no entry in common, and were not compared"))?
                    }
                    Err(fault) => {
                        (comparison["entry"], comparison["fault"]) =
                            (fault.entry().into(), fault.to_string().into());
                        faults.push(fault.to_string());
                    }
                }
                comparisons.push(comparison);
            }
        }
        // Replicas that agree may differ in length, and the longest one's head covers them all.
        let longest = sound.iter().map(|(_, verified)| verified).max_by_key(|it| it.entries);
        let head = longest.filter(|_| faults.is_empty()).map(|it| it.chain_head.to_string());
        if self.json {
            let mut all = json!({ "journals": journals, "comparisons": comparisons });
            (all["verified"], all["chain_head"]) = (faults.is_empty().into(), json!(head));
            output::json(&all)?;
        }
        match head {
            Some(head) => self.say(format!("chain head {head}")),
            None => bail!("{}", printable(&faults.join("\n"))),
        }
    }
}

pub fn as_json(verdict: &Result<Verified, AuditError>) -> Value {
    match verdict {
        Ok(verified) => {
            let mut all = json!(verified);
            (all["verified"], all["chain_head"]) =
                (true.into(), verified.chain_head.to_string().into());
            all
        }
        Err(fault) => {
            json!({ "verified": false, "entry": fault.entry(), "fault": fault.to_string() })
        }
    }
}

pub fn sentences(verified: &Verified) -> Vec<String> {
    let Verified { first_entry: first, entries, commands, events, states, seeds, .. } = *verified;
    let (count, bytes) = (entries + 1 - first, verified.unfinished_bytes);
    let mut lines = vec![
        format!("verified {count} entries: {commands} commands gave the same {events} events"),
        format!("snapshots and checkpoints matched: {states}; seeds matched: {seeds}"),
    ];
    if first > 1 {
        lines.push(format!("it starts at entry {first}, from a state that is taken as given"));
    }
    if let Some(entry) = verified.vouched_through {
        lines.push(format!("a published head vouches for it through entry {entry} of {entries}"));
    }
    if bytes > 0 {
        lines.push(format!(
            "{bytes} bytes at its end are an unfinished write, and were not checked"
        ));
    }
    lines.push(format!("chain head {}", verified.chain_head));
    lines
}
