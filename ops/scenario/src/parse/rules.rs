//! The rules, their parameters and the calendar.

use tamarack_calendar::Calendar;
use tamarack_codec::{decode, quoted};
use tamarack_engine::Engine;
use tamarack_import::{ParseError, text};
use tamarack_proto::v1::{self, EarlyClose, StartScenario, operator_command};

use super::words::Words;
use super::{Action, Parser, send};
use crate::options::values::Parsed;

/// Writes the options of a `change-rules` line, such as `edition=2016 pme-ticks=3`, over `base`.
pub fn parse_rules(base: v1::Rules, options: &str) -> Result<v1::Rules, ParseError> {
    let options = text::plain(options);
    let mut words = Words::of(&options);
    let mut parser = Parser { rules: base, ..Default::default() };
    parser.restate_rules(&mut words).and_then(|_| words.finish()).map_err(ParseError::whole)?;
    Ok(parser.rules)
}

impl Parser {
    pub(super) fn starting_rules(&mut self, words: &mut Words) -> Parsed<()> {
        // A market that cannot be founded is a fault in the file, and not a result.
        Engine::new(self.restate_rules(words)?).map_err(|reason| reason.advice())?;
        let bad = |text: &str| format!("{} is not a number from 0 to {}", quoted(text), u64::MAX);
        let seed = words.value("seed", |text| text.parse().map_err(|_| bad(text)))?;
        let holidays = words.list("holidays", |date| Ok(date.into()))?;
        let early_closes = words.list("early-close", early_close)?;
        let calendar =
            v1::Calendar { holidays, early_closes, always_open: words.flag("always-open") };
        self.clock.calendar = Calendar::from_wire(&calendar).map_err(|error| error.to_string())?;
        let (rules, calendar) = (Some(self.rules.clone()), Some(calendar));
        self.start = StartScenario { rules, seed: seed.unwrap_or(0), calendar };
        Ok(())
    }

    pub(super) fn change_rules(&mut self, words: &mut Words) -> Parsed<Action> {
        self.restate_rules(words)?;
        send(operator_command::Kind::ChangeRules(self.rules.clone()))
    }

    /// Writes a line's options over the rules so far.
    fn restate_rules(&mut self, words: &mut Words) -> Parsed<tamarack_engine::Rules> {
        words.options(&mut self.rules)?;
        words.options(self.rules.parameters.get_or_insert_default())?;
        decode::rules(&self.rules).map_err(|error| error.to_string())
    }
}

fn early_close(text: &str) -> Parsed<EarlyClose> {
    let bad = || format!("{} is not a date and time such as 2026-12-24T13:00", quoted(text));
    let (date, time) = text.split_once(['T', 't']).ok_or_else(bad)?;
    Ok(EarlyClose { date: date.into(), time: time.into() })
}

#[cfg(test)]
mod tests {
    use tamarack_proto::v1::{Edition, Venue};

    use super::*;

    #[test]
    fn options_are_written_over_the_base() {
        let base = v1::Rules { venue: Venue::TsxVenture.into(), ..Default::default() };
        let rules = parse_rules(base.clone(), "edition=2016 pme-ticks=3").unwrap();
        assert_eq!((rules.edition(), rules.venue()), (Edition::Edition2016, Venue::TsxVenture));
        assert_eq!(rules.parameters.unwrap().extension_ticks, Some(3));
        let error = parse_rules(base, "editon=2016").unwrap_err().to_string();
        assert!(error.starts_with(r#""editon=2016""#) && error.ends_with("did you mean edition?"));
    }
}
