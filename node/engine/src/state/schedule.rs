//! The trading days to come, and how far the first of them has got.

use std::collections::VecDeque;

use crate::{Date, Timestamp, TradingDay};

/// The part of the day that the market as a whole is in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// No day has started.
    #[default]
    Night,
    /// Before the opening call.
    PreOpen,
    /// From the opening call to the first imbalance.
    Open,
    /// From the first imbalance to the close.
    Imbalance,
    /// From the close to the end of any extension.
    Extension,
    /// From then to the special trading session.
    PostClose,
    /// From then to the end of the day.
    SpecialSession,
}

/// The days that have been scheduled and have not ended.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Schedule {
    /// The days, in order. The first is today unless it is night.
    pub days: VecDeque<TradingDay>,
    /// How far the first has got.
    pub stage: Stage,
    /// The date and end, as given, of the last day added.
    pub through: Option<(Date, Timestamp)>,
}

impl Stage {
    pub(crate) fn previous(self) -> Self {
        self.later_by(6)
    }

    /// The stages go round, night following the special session.
    fn later_by(self, count: usize) -> Self {
        use Stage::*;
        let all = [Night, PreOpen, Open, Imbalance, Extension, PostClose, SpecialSession];
        all[(self as usize + count) % all.len()]
    }
}

impl TradingDay {
    pub(crate) fn is_in_order(mut self) -> bool {
        self.instants().is_sorted()
    }

    fn instants(&mut self) -> [&mut Timestamp; 7] {
        let Self { pre_open, open, imbalance, close, extension_end, special_session, end, .. } =
            self;
        [pre_open, open, imbalance, close, extension_end, special_session, end]
    }
}

impl Schedule {
    pub(crate) fn add(&mut self, mut day: TradingDay, now: Timestamp) {
        // Each new leader gives the coming days again, and those already here must stand.
        let is_later =
            self.through.is_none_or(|(date, end)| date < day.date && end <= day.pre_open);
        if is_later && day.is_in_order() {
            self.through = Some((day.date, day.end));
            // Time never goes back, so what is past is due now.
            for instant in day.instants() {
                *instant = now.max(*instant);
            }
            self.days.push_back(day);
        }
    }

    pub(crate) fn today(&self) -> Option<&TradingDay> {
        self.days.front().filter(|_| self.stage != Stage::Night)
    }

    /// When each stage begins, from the next. A day that is ending is still the first.
    pub(crate) fn upcoming(&self, is_ending_day: bool) -> impl Iterator<Item = Timestamp> {
        let instants = self.days.iter().flat_map(|&(mut day)| day.instants().map(|it| *it));
        instants.skip(if is_ending_day { 7 } else { self.stage as usize })
    }

    /// The stage that comes next, if a day is scheduled.
    pub(crate) fn next_stage(&self) -> Option<Stage> {
        self.days.front().map(|_| self.stage.later_by(1))
    }
}
