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
        match self {
            Self::Night => Self::SpecialSession,
            Self::PreOpen => Self::Night,
            Self::Open => Self::PreOpen,
            Self::Imbalance => Self::Open,
            Self::Extension => Self::Imbalance,
            Self::PostClose => Self::Extension,
            Self::SpecialSession => Self::PostClose,
        }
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
        let is_later =
            self.through.is_none_or(|(date, end)| date < day.date && end <= day.pre_open);
        if is_later && day.is_in_order() {
            self.through = Some((day.date, day.end));
            for instant in day.instants() {
                *instant = now.max(*instant);
            }
            self.days.push_back(day);
        }
    }

    #[inline]
    pub(crate) fn today(&self) -> Option<&TradingDay> {
        self.days.front().filter(|_| self.stage != Stage::Night)
    }

    /// When each stage begins, from the next. A day that is ending is still the first.
    pub(crate) fn upcoming(&self, is_ending_day: bool) -> impl Iterator<Item = Timestamp> {
        let instants = self.days.iter().flat_map(|&(mut day)| day.instants().map(|it| *it));
        instants.skip(if is_ending_day { 7 } else { self.stage as usize })
    }

    /// The next stage, and when it begins.
    #[inline]
    pub(crate) fn next(&self) -> Option<(Timestamp, Stage)> {
        let day = self.days.front()?;
        Some(match self.stage {
            Stage::Night => (day.pre_open, Stage::PreOpen),
            Stage::PreOpen => (day.open, Stage::Open),
            Stage::Open => (day.imbalance, Stage::Imbalance),
            Stage::Imbalance => (day.close, Stage::Extension),
            Stage::Extension => (day.extension_end, Stage::PostClose),
            Stage::PostClose => (day.special_session, Stage::SpecialSession),
            Stage::SpecialSession => (day.end, Stage::Night),
        })
    }
}
