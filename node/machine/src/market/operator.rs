//! The operators' commands that the engine never sees.

use tamarack_codec::direct::RecordWriter;
use tamarack_engine::{Nanos, RejectReason, Timestamp};
use tamarack_proto::v1::{self, ClockMode, operator_command};

use super::{Market, new_engine};

/// The furthest that one command moves a manual clock.
pub const CLOCK_STEP_MAX: Nanos = Nanos::seconds(366 * 24 * 60 * 60);

impl Market {
    pub(super) fn operate(
        &mut self,
        kind: &operator_command::Kind,
        record: &mut RecordWriter,
    ) -> Result<(), RejectReason> {
        use operator_command::Kind;
        self.participant_changes += u64::from(!matches!(kind, Kind::AdvanceClockToNs(_)));
        match kind {
            Kind::StartScenario(start) => self.start_scenario(start),
            Kind::AdvanceClockToNs(to) => self.move_clock(*to, record),
            Kind::CreateCredential(new) => self.credentials.create(new),
            Kind::RotateToken(rotated) => self.credentials.rotate(rotated),
            Kind::RevokeCredential(name) => self.credentials.revoke(name),
            Kind::SetLimits(limits) if !self.limits.has_room_for(limits) => {
                Err(RejectReason::TooManyBrokers)
            }
            Kind::SetLimits(limits) => {
                self.limits.set(limits).map_err(|_| RejectReason::InvalidParameters)
            }
            Kind::SetCalendar(calendar) => {
                self.settings.calendar = Some(calendar.clone());
                Ok(())
            }
            _ => Err(RejectReason::InvalidParameters),
        }
    }

    fn move_clock(&mut self, to_ns: i64, record: &mut RecordWriter) -> Result<(), RejectReason> {
        self.require_manual_clock()?;
        if !(self.clock()..=self.clock() + CLOCK_STEP_MAX).contains(&Timestamp(to_ns)) {
            return Err(RejectReason::ClockOutOfRange);
        }
        self.settings.used = true;
        self.advance(Timestamp(to_ns), record);
        Ok(())
    }

    /// The new engine has no day, so the leader logs today again, with the scenario's seed.
    fn start_scenario(&mut self, start: &v1::StartScenario) -> Result<(), RejectReason> {
        self.require_manual_clock()?;
        if self.settings.used {
            return Err(RejectReason::ExchangeNotFresh);
        }
        self.engine = new_engine(start.rules.as_ref(), self.settings.time_ns)?;
        self.settings.calendar = start.calendar.clone();
        self.settings.scenario_seed = Some(start.seed);
        self.settings.used = true;
        Ok(())
    }

    fn require_manual_clock(&self) -> Result<(), RejectReason> {
        (self.settings.clock() == ClockMode::Manual)
            .then_some(())
            .ok_or(RejectReason::ClockNotManual)
    }
}
