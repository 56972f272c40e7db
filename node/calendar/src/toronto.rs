//! Dates and times as a clock in Toronto shows them.

use std::sync::LazyLock;

use jiff::tz::{TimeZone, TimeZoneDatabase};
use jiff::{SignedDuration, civil};
use tamarack_engine::{Date, Nanos, Timestamp};

const EPOCH: civil::Date = civil::date(1970, 1, 1);
const SECONDS_PER_DAY: i64 = 24 * 60 * 60;

static ZONE: LazyLock<TimeZone> = LazyLock::new(|| {
    TimeZoneDatabase::bundled().get("America/Toronto").expect("the bundled zones include Toronto")
});

/// Reads a date written as `2026-01-05`.
pub fn parse_date(text: &str) -> Option<Date> {
    let (year, rest) = text.split_once('-')?;
    let (month, day) = rest.split_once('-')?;
    let date = civil::Date::new(digits(year, 4, 4)?, digits(month, 2, 2)?, digits(day, 2, 2)?);
    date.ok().map(from_civil)
}

/// Reads `9:30`, `09:30:00` or `15:59:59.995` as the clock's distance from midnight.
pub fn parse_time(text: &str) -> Option<Nanos> {
    let (hour, rest) = text.split_once(':')?;
    let (minute, rest) = rest.split_once(':').unwrap_or((rest, "00"));
    let (second, fraction) = rest.split_once('.').unwrap_or((rest, "0"));
    // The fraction is scaled to nine digits, so that ".5" is half a second.
    let nanos = digits::<i32>(fraction, 1, 9)? * 10_i32.pow(9 - fraction.len() as u32);
    let time =
        civil::Time::new(digits(hour, 1, 2)?, digits(minute, 2, 2)?, digits(second, 2, 2)?, nanos);
    Some(Nanos(time.ok()?.duration_since(civil::Time::midnight()).as_nanos() as i64))
}

/// Writes a date as `2026-01-05`. One beyond the years ±9999 is written as the nearest within.
pub fn format_date(date: Date) -> String {
    let nearest = if date.0 < 0 { civil::Date::MIN } else { civil::Date::MAX };
    to_civil(date).unwrap_or(nearest).to_string()
}

/// Writes an instant's time of day as `09:30:00.000000000`.
pub fn format_time(instant: Timestamp) -> String {
    format!("{:.9}", wall_clock(instant).time())
}

/// Writes an instant as `2026-01-05 09:30:00.000000000`.
pub fn format_timestamp(instant: Timestamp) -> String {
    format!("{} {}", format_date(date_of(instant)), format_time(instant))
}

/// An instant's date.
pub fn date_of(instant: Timestamp) -> Date {
    from_civil(wall_clock(instant).date())
}

/// The instant at which the clock shows `time` on `date`, if a [`Timestamp`] can hold it.
///
/// A time that daylight saving skips is read an hour later, and one that it repeats is the first.
pub fn resolve(date: Date, time: Nanos) -> Option<Timestamp> {
    let midnight = to_civil(date)?.to_datetime(civil::Time::midnight());
    let shown = midnight.checked_add(SignedDuration::from_nanos(time.0)).ok()?;
    ZONE.to_timestamp(shown).ok()?.as_nanosecond().try_into().ok().map(Timestamp)
}

fn wall_clock(instant: Timestamp) -> civil::DateTime {
    // Any 64-bit count of nanoseconds is within jiff's range.
    ZONE.to_datetime(jiff::Timestamp::from_nanosecond(instant.0.into()).unwrap_or_default())
}

pub(crate) fn to_civil(date: Date) -> Option<civil::Date> {
    EPOCH.checked_add(SignedDuration::from_secs(i64::from(date.0) * SECONDS_PER_DAY)).ok()
}

fn from_civil(date: civil::Date) -> Date {
    Date((date.duration_since(EPOCH).as_secs() / SECONDS_PER_DAY) as i32)
}

fn digits<T: std::str::FromStr>(text: &str, fewest: usize, most: usize) -> Option<T> {
    let fits = (fewest..=most).contains(&text.len()) && text.bytes().all(|b| b.is_ascii_digit());
    fits.then(|| text.parse().ok())?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_count_days_from_1970() {
        for (text, days) in [("1970-01-01", 0), ("1969-12-31", -1), ("2026-01-05", 20_458)] {
            assert_eq!(parse_date(text), Some(Date(days)));
            assert_eq!(format_date(Date(days)), text);
        }
    }

    #[test]
    fn other_spellings_of_a_date_are_refused() {
        for text in ["", "2026-02-30", "2026-1-5", "20260105", "05/01/2026", "2026-01-05T10:00"] {
            assert_eq!(parse_date(text), None, "{text}");
        }
    }

    #[test]
    fn a_time_may_leave_out_seconds_and_their_fraction() {
        assert_eq!(parse_time("9:30"), Some(Nanos::seconds(34_200)));
        assert_eq!(parse_time("00:00:01.5"), Some(Nanos::millis(1_500)));
        assert_eq!(parse_time("00:00:00.000000001"), Some(Nanos(1)));
        for text in ["", "9", "24:00", "10:60", "10:00:60", "10:0", "10:00.5", "-1:00", "10:00:00."]
        {
            assert_eq!(parse_time(text), None, "{text}");
        }
        assert_eq!(parse_time("10:00:00.0000000001"), None);
    }

    #[test]
    fn a_skipped_time_is_an_hour_later_and_a_repeated_one_is_the_first() {
        let at =
            |date, time| resolve(parse_date(date).unwrap(), parse_time(time).unwrap()).unwrap();
        assert_eq!(format_time(at("2026-03-08", "02:30")), "03:30:00.000000000");
        assert_eq!(at("2026-11-01", "01:30"), at("2026-11-01", "00:30") + Nanos::seconds(3_600));
    }

    #[test]
    fn extremes_are_written_or_refused() {
        assert!(format_timestamp(Timestamp(i64::MAX)).starts_with("2262-04-11"));
        assert!(format_timestamp(Timestamp(i64::MIN)).starts_with("1677-09-20"));
        assert_eq!(format_date(Date(i32::MAX)), "9999-12-31");
        assert_eq!(resolve(Date(i32::MIN), Nanos::ZERO), None);
        assert_eq!(resolve(Date(200_000), Nanos::ZERO), None);
    }
}
