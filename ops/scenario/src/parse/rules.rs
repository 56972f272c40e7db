//! The rules, their parameters and the calendar.

use tamarack_calendar::Calendar;
use tamarack_codec::{decode, quoted};
use tamarack_engine::Engine;
use tamarack_import::{ParseError, text};
use tamarack_proto::v1::{self, Band, EarlyClose, Edition, StartScenario, Venue, operator_command};

use super::clock::duration;
use super::words::{Words, count, list, one_of};
use super::{Action, Parsed, Parser, send};

const EDITIONS: [(&str, Edition); 5] = [
    ("2014", Edition::Edition2014),
    ("2015", Edition::Edition2015),
    ("2016", Edition::Edition2016),
    ("2017", Edition::Edition2017),
    ("2024", Edition::Edition2024),
];
const VENUES: [(&str, Venue); 2] = [("tsx", Venue::Tsx), ("tsxv", Venue::TsxVenture)];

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
        Engine::new(self.restate_rules(words)?).map_err(|reason| reason.advice())?;
        let seed = words.value("seed", |text| {
            text.parse()
                .map_err(|_| format!("{} is not a number from 0 to {}", quoted(text), u64::MAX))
        })?;
        let calendar = v1::Calendar {
            holidays: words
                .value("holidays", |text| list(text, |date| Ok(date.into())))?
                .unwrap_or_default(),
            early_closes: words
                .value("early-close", |text| list(text, early_close))?
                .unwrap_or_default(),
            always_open: words.flag("always-open"),
        };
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
        let mut line = Restating(words);
        line.set("edition", &mut self.rules.edition, |text| one_of(text, &EDITIONS))?;
        line.set("venue", &mut self.rules.venue, |text| one_of(text, &VENUES))?;
        let bands = |text: &str| list(text, band);
        let nanos = |text: &str| duration(text).map(|length| length.0);
        let decimal = |text: &str| Ok(text.to_owned());
        let numbers = self.rules.parameters.get_or_insert_default();
        line.set("board-lots", &mut numbers.board_lots, bands)?;
        line.set("ticks", &mut numbers.ticks, bands)?;
        line.set("tick-limits", &mut numbers.tick_limits, bands)?;
        line.set("order-life-days", &mut numbers.order_life_days_max, count)?;
        line.set("resting-time", &mut numbers.long_life_resting_time_ns, nanos)?;
        line.set("delay-min", &mut numbers.long_life_delay_min_ns, nanos)?;
        line.set("delay-max", &mut numbers.long_life_delay_max_ns, nanos)?;
        line.set("held-amendments", &mut numbers.held_amendments_max, count)?;
        line.set("large-lots", &mut numbers.large_order_lots, count)?;
        line.set("large-value", &mut numbers.large_order_value, decimal)?;
        line.set("min-qty-lots", &mut numbers.privileged_min_quantity_lots, count)?;
        line.set("pme-percent", &mut numbers.extension_percent, decimal)?;
        line.set("pme-ticks", &mut numbers.extension_ticks, count)?;
        line.set("cpa-percent", &mut numbers.acceptance_percent, decimal)?;
        line.set("vwap-window", &mut numbers.closing_vwap_window_ns, nanos)?;
        line.set("basis-weight", &mut numbers.basis_weight_min_percent, decimal)?;
        decode::rules(&self.rules).map_err(|error| error.to_string())
    }
}

struct Restating<'a, 'line>(&'a mut Words<'line>);

impl Restating<'_, '_> {
    fn set<T, Field: From<T>>(
        &mut self,
        key: &'static str,
        field: &mut Field,
        read: impl FnOnce(&str) -> Parsed<T>,
    ) -> Parsed<()> {
        if let Some(value) = self.0.value(key, read)? {
            *field = value.into();
        }
        Ok(())
    }
}

fn band(text: &str) -> Parsed<Band> {
    let row = text
        .split_once(':')
        .map(|(from, value)| Band { from_price: from.into(), value: value.into() });
    row.ok_or_else(|| format!("{} is not a row such as 0.50:0.01", quoted(text)))
}

fn early_close(text: &str) -> Parsed<EarlyClose> {
    let close = text
        .split_once(['T', 't'])
        .map(|(date, time)| EarlyClose { date: date.into(), time: time.into() });
    close.ok_or_else(|| format!("{} is not a date and time such as 2026-12-24T13:00", quoted(text)))
}

#[cfg(test)]
mod tests {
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
