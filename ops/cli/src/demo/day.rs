//! The demo's trading day, in chapters.

use std::io;

use crate::generate;

const FLOW_COMMANDS: u32 = 30_000;

pub struct Chapter {
    pub title: &'static str,
    script: Script,
    pub fault: Fault,
}

enum Script {
    Lines(&'static str),
    /// Generated flow, too long to show.
    Flow,
}

/// What is done to the cluster in a chapter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    None,
    KillLeaderHalfway,
    KillLeaderAfter,
    KillAllAfter,
}

pub const CHAPTERS: &[Chapter] = &[
    Chapter {
        title: "The opening call finds the price at which most can trade.",
        script: Script::Lines(
            "symbol MAPLE close=25.00 long-life moc maker=099
             buy early 1000 25.05 broker=002
             sell dawn 600 24.98 broker=007
             sell dew 400 25.02 broker=009
             at 09:30",
        ),
        fault: Fault::None,
    },
    Chapter {
        title: "Thirty thousand orders, amendments and cancels arrive, and the leader is killed among them.",
        script: Script::Flow,
        fault: Fault::KillLeaderHalfway,
    },
    Chapter {
        title: "A Long Life order goes ahead of an earlier one, and in return its amendment must wait.",
        script: Script::Lines(
            "at 11:00
             buy hasty 300 25.00 broker=002 symbol=MAPLE
             buy patient 300 25.00 broker=007 long-life symbol=MAPLE
             sell seller 100 25.00 broker=009 symbol=MAPLE
             amend patient price=25.01",
        ),
        fault: Fault::KillLeaderAfter,
    },
    Chapter {
        title: "The new leader carries the amendment out once, at the time that the old one drew.",
        script: Script::Lines("wait 2s"),
        fault: Fault::None,
    },
    Chapter {
        title: "A dark order, pegged to the midpoint, gives a small buyer a better price than the offer.",
        script: Script::Lines(
            "at 13:00
             away 25.01 25.04 symbol=MAPLE
             sell hidden 5000 25.00 broker=009 peg=mid symbol=MAPLE
             buy retail 200 25.04 broker=002 tif=ioc symbol=MAPLE",
        ),
        fault: Fault::KillAllAfter,
    },
    Chapter {
        title: "Every order that was acknowledged is still there.",
        script: Script::Lines("book MAPLE"),
        fault: Fault::None,
    },
    Chapter {
        title: "Some trading leaves questions for an auditor: a timely cancel, a self-trade and two odd lots.",
        script: Script::Lines(
            "at 14:00
             buy fickle 300 25.02 broker=007 long-life symbol=MAPLE
             wait 5s
             cancel fickle
             wait 2ms
             sell swift 300 25.02 broker=009 tif=ioc symbol=MAPLE
             at 14:30
             buy bait 500 25.02 broker=013 long-life key=desk symbol=MAPLE
             wait 200ms
             sell hook 500 25.02 broker=013 stp=manage key=desk symbol=MAPLE
             buy crumb1 60 25.04 broker=013 account=C7 symbol=MAPLE
             buy crumb2 60 25.04 broker=013 account=C7 symbol=MAPLE
             at 15:00
             cross average 5000 25.03 broker=002 kind=vwap period=09:30..15:00 received=09:00 symbol=MAPLE",
        ),
        fault: Fault::None,
    },
    Chapter {
        title: "A large buyer would move the close too far, so it is put off for ten minutes to find sellers.",
        script: Script::Lines(
            "at 15:30
             buy index 20000 market broker=002 tif=close symbol=MAPLE
             sell dear 20000 26.50 broker=007 tif=close symbol=MAPLE
             at 16:05
             sell relief 20000 25.20 broker=009 tif=close symbol=MAPLE
             at 17:00",
        ),
        fault: Fault::None,
    },
];

impl Chapter {
    pub fn is_flow(&self) -> bool {
        matches!(self.script, Script::Flow)
    }

    /// The flow prints at least a line a command, so this many lines fall inside it.
    pub fn halfway_line(&self) -> usize {
        FLOW_COMMANDS as usize / 2
    }
}

/// The whole day. Each chapter ends in `stats`, at which a run waits for all that went before.
pub fn scenario() -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    for chapter in CHAPTERS {
        match chapter.script {
            Script::Lines(lines) => text.extend(lines.bytes()),
            Script::Flow => {
                text.extend(b"symbol BIRCH close=10.00 long-life\nat 10:00\n");
                generate::write_flow(&mut text, 0, FLOW_COMMANDS)?;
                text.extend(b"wait 2s");
            }
        }
        text.extend(b"\nstats MAPLE\n");
    }
    Ok(text)
}
