//! Halting and resuming a symbol (DAY-5).

use super::{Matcher, Verdict, require};
use crate::Phase;
use crate::RejectReason::{AlreadyHalted, NotHalted};
use crate::state::Stage;

impl Matcher<'_> {
    /// After the close, a halt ends the symbol's day.
    pub(super) fn halt(&mut self) -> Verdict {
        require(!self.book.status.halted, AlreadyHalted)?;
        self.book.status.halted = true;
        match self.phase() {
            Phase::Extension => self.close(None, Phase::Closed),
            Phase::Closed | Phase::PostClose | Phase::SpecialSession => {
                self.set_phase(Phase::Closed)
            }
            Phase::PreOpen | Phase::OpeningDelayed | Phase::Continuous | Phase::Halted => {
                self.set_phase(Phase::Halted);
                self.release_all();
            }
        }
        Ok(())
    }

    pub(super) fn resume(&mut self) -> Verdict {
        require(self.book.status.halted, NotHalted)?;
        self.book.status.halted = false;
        match (self.phase(), self.state.schedule.stage) {
            (Phase::Halted, Stage::PreOpen) => self.set_phase(Phase::PreOpen),
            (Phase::Halted, _) => self.try_to_open(),
            _ => {}
        }
        Ok(())
    }
}
