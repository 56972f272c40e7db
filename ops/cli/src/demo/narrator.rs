//! Reads the day's lines as they are printed, shows the telling ones, and kills nodes on cue.

use std::io::{self, Write};

use anyhow::Result;
use tokio::runtime::Handle;

use super::day::{CHAPTERS, Fault};
use super::{heading, say};
use crate::local_cluster::{LocalCluster, name};

pub struct Narrator<'a> {
    runtime: &'a Handle,
    cluster: &'a mut LocalCluster,
    /// All that the run has printed.
    pub transcript: Vec<u8>,
    read_up_to: usize,
    chapter: usize,
    lines: usize,
    trades: usize,
}

impl<'a> Narrator<'a> {
    pub fn new(runtime: &'a Handle, cluster: &'a mut LocalCluster) -> io::Result<Self> {
        heading(CHAPTERS[0].title)?;
        Ok(Self {
            runtime,
            cluster,
            transcript: Vec::new(),
            read_up_to: 0,
            chapter: 0,
            lines: 0,
            trades: 0,
        })
    }

    fn read_line(&mut self, line: &str) -> Result<()> {
        let Some(chapter) = CHAPTERS.get(self.chapter) else { return Ok(()) };
        let words: Vec<&str> = line.split(' ').collect();
        self.lines += 1;
        match words[..] {
            [_, "stats", ..] => return self.end_chapter(),
            [_, "trade", ..] if chapter.is_flow() => self.trades += 1,
            _ if chapter.is_flow() => {}
            // The flow's symbol and its orders, named o1, o2 and so on, would crowd out the story.
            [_, _, subject, ..] if subject == "BIRCH" || is_flow_order(subject) => {}
            [_, "listed" | "indicative" | "day", ..] => {}
            _ => say(line)?,
        }
        if chapter.fault == Fault::KillLeaderHalfway && self.lines == chapter.halfway_line() {
            self.kill_leader()?;
        }
        Ok(())
    }

    fn end_chapter(&mut self) -> Result<()> {
        if CHAPTERS[self.chapter].is_flow() {
            say(format!("All were answered, each once, and they made {} trades.", self.trades))?;
        }
        // Only one node may be down at a time, so the last one killed comes back first.
        self.runtime.block_on(self.cluster.start_all())?;
        match CHAPTERS[self.chapter].fault {
            Fault::None | Fault::KillLeaderHalfway => {}
            Fault::KillLeaderAfter => self.kill_leader()?,
            Fault::KillAllAfter => {
                self.runtime.block_on(self.cluster.kill(&[0, 1, 2]));
                say(
                    "** SIGKILL to all three nodes at once, which then start again from their disks.",
                )?;
                self.runtime.block_on(self.cluster.start_all())?;
            }
        }
        (self.chapter, self.lines) = (self.chapter + 1, 0);
        Ok(CHAPTERS.get(self.chapter).map_or(Ok(()), |next| heading(next.title))?)
    }

    fn kill_leader(&mut self) -> Result<()> {
        let old = self.runtime.block_on(self.cluster.leader())?;
        self.runtime.block_on(self.cluster.kill(&[old]));
        let new = self.runtime.block_on(self.cluster.leader())?;
        Ok(say(format!("** SIGKILL to the leader, {}; {} takes over.", name(old), name(new)))?)
    }
}

fn is_flow_order(id: &str) -> bool {
    id.strip_prefix('o').is_some_and(|number| number.parse::<u32>().is_ok())
}

impl Write for Narrator<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transcript.extend_from_slice(bytes);
        while let Some(length) =
            self.transcript[self.read_up_to..].iter().position(|&byte| byte == b'\n')
        {
            let line =
                String::from_utf8_lossy(&self.transcript[self.read_up_to..][..length]).into_owned();
            self.read_up_to += length + 1;
            self.read_line(&line)
                .map_err(|error| error.downcast().unwrap_or_else(io::Error::other))?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
