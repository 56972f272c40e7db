//! Reads the day's lines as they are printed, shows the telling ones, and kills nodes on cue.

use std::io::{self, Write};

use anyhow::Result;
use tamarack_cluster::local::{LocalCluster, NAMES};
use tamarack_workload::demo::{CHAPTERS, FLOW_COMMANDS, FLOW_SYMBOL, Fault};
use tokio::runtime::Handle;

use super::{heading, say};

pub struct Narrator<'a> {
    runtime: &'a Handle,
    cluster: &'a mut LocalCluster,
    /// All that the run has printed.
    pub transcript: Vec<u8>,
    read_up_to: usize,
    chapter: usize,
    lines: u32,
    trades: usize,
}

impl<'a> Narrator<'a> {
    pub fn new(runtime: &'a Handle, cluster: &'a mut LocalCluster) -> Result<Self> {
        heading(CHAPTERS[0].title)?;
        let transcript = Vec::new();
        Ok(Self { runtime, cluster, transcript, read_up_to: 0, chapter: 0, lines: 0, trades: 0 })
    }

    fn read_line(&mut self, line: &str) -> Result<()> {
        let Some(chapter) = CHAPTERS.get(self.chapter) else { return Ok(()) };
        let words: Vec<&str> = line.split(' ').collect();
        self.lines += 1;
        match words[..] {
            [_, "stats", ..] => return self.end_chapter(),
            [_, "trade", ..] if chapter.lines.is_empty() => self.trades += 1,
            _ if chapter.lines.is_empty() => {}
            // The flow's symbol and its orders, named o1, o2 and so on, would crowd out the story.
            [_, _, subject, ..] if subject == FLOW_SYMBOL || is_flow_order(subject) => {}
            [_, "listed" | "indicative" | "day", ..] => {}
            _ => say(line)?,
        }
        if chapter.fault == Fault::KillLeaderHalfway && self.lines == FLOW_COMMANDS / 2 {
            self.kill_leader()?;
        }
        Ok(())
    }

    fn end_chapter(&mut self) -> Result<()> {
        if CHAPTERS[self.chapter].lines.is_empty() {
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
        CHAPTERS.get(self.chapter).map_or(Ok(()), |next| heading(next.title))
    }

    fn kill_leader(&mut self) -> Result<()> {
        let old = self.runtime.block_on(self.cluster.leader())?;
        self.runtime.block_on(self.cluster.kill(&[old]));
        let new = self.runtime.block_on(self.cluster.leader())?;
        say(format!("** SIGKILL to the leader, {}; {} takes over.", NAMES[old], NAMES[new]))
    }
}

fn is_flow_order(id: &str) -> bool {
    id.strip_prefix('o').is_some_and(|number| number.parse::<u32>().is_ok())
}

impl Write for Narrator<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transcript.extend_from_slice(bytes);
        while let unread = &self.transcript[self.read_up_to..]
            && let Some(length) = unread.iter().position(|&byte| byte == b'\n')
        {
            let line = String::from_utf8_lossy(&unread[..length]).into_owned();
            self.read_up_to += length + 1;
            // A closed pipe must stay an I/O error, to be known for one.
            self.read_line(&line).map_err(|it| it.downcast().unwrap_or_else(io::Error::other))?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
