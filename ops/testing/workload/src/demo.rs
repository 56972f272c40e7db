//! The trading day of `tamarack demo`, in chapters.

use std::io;

use crate::write_scenario;

/// How many commands the generated flow has. Each prints at least a line.
pub const FLOW_COMMANDS: u32 = 30_000;
/// The symbol in which that flow trades.
pub const FLOW_SYMBOL: &str = "BIRCH";

/// A part of the day.
pub struct Chapter {
    /// What it shows.
    pub title: &'static str,
    /// Its scenario. Where there is none, the generated flow plays.
    pub lines: &'static str,
    /// What is done to the cluster.
    pub fault: Fault,
}

/// What is done to the cluster in a chapter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// Nothing.
    None,
    /// The leader is killed halfway through the generated flow.
    KillLeaderHalfway,
    /// The leader is killed at the end.
    KillLeaderAfter,
    /// All three nodes are killed at the end.
    KillAllAfter,
}

/// The day, in order.
pub const CHAPTERS: &[Chapter] = &[
    Chapter {
        title: "The opening call finds the price at which most can trade.",
        lines: "symbol MAPLE close=25.00 long-life moc maker=099
             buy early 1000 25.05 broker=002
             sell dawn 600 24.98 broker=007
             sell dew 400 25.02 broker=009
             at 09:30",
        fault: Fault::None,
    },
    Chapter {
        title: "Thirty thousand orders, amendments and cancels arrive, and the leader is killed among them.",
        lines: "",
        fault: Fault::KillLeaderHalfway,
    },
    Chapter {
        title: "A Long Life order goes ahead of an earlier one, and in return its amendment must wait.",
        lines: "at 11:00
             buy hasty 300 25.00 broker=002 symbol=MAPLE
             buy patient 300 25.00 broker=007 long-life symbol=MAPLE
             sell seller 100 25.00 broker=009 symbol=MAPLE
             amend patient price=25.01",
        fault: Fault::KillLeaderAfter,
    },
    Chapter {
        title: "The new leader carries the amendment out once, at the time that the old one drew.",
        lines: "wait 2s",
        fault: Fault::None,
    },
    Chapter {
        title: "A dark order, pegged to the midpoint, gives a small buyer a better price than the offer.",
        lines: "at 13:00
             away 25.01 25.04 symbol=MAPLE
             sell hidden 5000 25.00 broker=009 peg=mid symbol=MAPLE
             buy retail 200 25.04 broker=002 tif=ioc symbol=MAPLE",
        fault: Fault::KillAllAfter,
    },
    Chapter {
        title: "Every order that was acknowledged is still there.",
        lines: "book MAPLE",
        fault: Fault::None,
    },
    Chapter {
        title: "Some trading leaves questions for an auditor: a timely cancel, a self-trade and two odd lots.",
        lines: "at 14:00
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
        fault: Fault::None,
    },
    Chapter {
        title: "A large buyer would move the close too far, so it is put off for ten minutes to find sellers.",
        lines: "at 15:30
             buy index 20000 market broker=002 tif=close symbol=MAPLE
             sell dear 20000 26.50 broker=007 tif=close symbol=MAPLE
             at 16:05
             sell relief 20000 25.20 broker=009 tif=close symbol=MAPLE
             at 17:00",
        fault: Fault::None,
    },
];

/// The whole day. Each chapter ends in `stats`, at which a run waits for all that went before.
pub fn scenario() -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    for chapter in CHAPTERS {
        if chapter.lines.is_empty() {
            write_scenario(&mut text, FLOW_SYMBOL, 0, FLOW_COMMANDS)?;
        }
        text.extend([chapter.lines, "\nstats MAPLE\n"].concat().bytes());
    }
    Ok(text)
}
