//! The operators' commands that the engine never sees.

use tamarack_engine::{Nanos, RejectReason, Timestamp};
use tamarack_proto::stored::v1::AwaitedWork;
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{ClockMode, StartScenario};

use super::time::CLOCK_WORK;
use super::{Executed, Market, new_engine};

/// The furthest that one command moves a manual clock.
pub const CLOCK_STEP_MAX: Nanos = Nanos::seconds(366 * 24 * 60 * 60);

impl Market {
    pub(super) fn operate(&mut self, kind: &Kind) -> Executed {
        self.participant_changes += u64::from(!matches!(kind, Kind::AdvanceClockToNs(_)));
        let is_manual = self.settings.clock() == ClockMode::Manual;
        Executed::from(match kind {
            Kind::StartScenario(_) | Kind::AdvanceClockToNs(_) if !is_manual => {
                Err(RejectReason::ClockNotManual)
            }
            Kind::StartScenario(start) => self.start_scenario(start),
            Kind::AdvanceClockToNs(to) => return self.move_clock(Timestamp(*to)),
            Kind::CreateCredential(new) => self.credentials.create(new),
            Kind::RotateToken(rotated) => self.credentials.rotate(rotated),
            Kind::RevokeCredential(name) => self.credentials.revoke(name),
            Kind::SetLimits(it) if !self.limits.has_room_for(it) => {
                Err(RejectReason::TooManyBrokers)
            }
            Kind::SetLimits(it) => self.limits.set(it).map_err(|_| RejectReason::InvalidParameters),
            Kind::SetCalendar(calendar) => {
                self.settings.calendar = Some(calendar.clone());
                Ok(())
            }
            _ => Err(RejectReason::InvalidParameters),
        })
    }

    fn move_clock(&mut self, to: Timestamp) -> Executed {
        if !(self.clock()..=self.clock() + CLOCK_STEP_MAX).contains(&to) {
            return Err(RejectReason::ClockOutOfRange).into();
        }
        self.settings.used = true;
        self.advance(to);
        let awaited = AwaitedWork { number: CLOCK_WORK, ..Default::default() };
        Executed { awaited: self.is_behind().then_some(awaited), ..Ok(()).into() }
    }

    fn start_scenario(&mut self, start: &StartScenario) -> Result<(), RejectReason> {
        if self.settings.used {
            return Err(RejectReason::ExchangeNotFresh);
        }
        // The new engine has no day, so the leader logs today again, with the scenario's seed.
        self.engine = new_engine(start.rules.as_ref(), self.settings.time_ns)?;
        self.set_behaviour(self.settings.behaviour_version);
        self.settings.calendar = start.calendar.clone();
        self.settings.scenario_seed = Some(start.seed);
        self.settings.used = true;
        Ok(())
    }
}
