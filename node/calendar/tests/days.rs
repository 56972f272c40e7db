//! Trading days across weekends, holidays, early closes and daylight saving.

use tamarack_calendar::*;
use tamarack_engine::{Date, Nanos, Timestamp, TradingDay};
use tamarack_proto::v1;

const HOUR: i64 = 3_600_000_000_000;

fn date(text: &str) -> Date {
    parse_date(text).unwrap()
}

fn at(day: &str, time: &str) -> Timestamp {
    resolve(date(day), parse_time(time).unwrap()).unwrap()
}

fn instants(day: &TradingDay) -> [Timestamp; 7] {
    let TradingDay { pre_open, open, imbalance, close, extension_end, special_session, .. } = *day;
    [pre_open, open, imbalance, close, extension_end, special_session, day.end]
}

fn times(day: &TradingDay) -> String {
    instants(day).map(|instant| format_time(instant)[..5].to_owned()).join(" ")
}

fn dates(days: &[TradingDay]) -> Vec<String> {
    days.iter().map(|day| format_date(day.date)).collect()
}

fn calendar(holidays: &[&str], early_closes: &[(&str, &str)]) -> Result<Calendar, CalendarError> {
    let early =
        |&(date, time): &(&str, &str)| v1::EarlyClose { date: date.into(), time: time.into() };
    Calendar::from_wire(&v1::Calendar {
        holidays: holidays.iter().map(|&text| text.into()).collect(),
        early_closes: early_closes.iter().map(early).collect(),
        always_open: false,
    })
}

fn christmas() -> Calendar {
    calendar(&["2026-12-25", "2026-12-28"], &[("2026-12-24", "13:00")]).unwrap()
}

fn always_open() -> Calendar {
    Calendar::from_wire(&v1::Calendar { always_open: true, ..Default::default() }).unwrap()
}

#[test]
fn a_scenario_starts_with_mondays_pre_open() {
    assert_eq!(format_timestamp(scenario_start()), "2026-01-05 07:00:00.000000000");
    let day = Calendar::default().first_day(scenario_start()).unwrap();
    assert_eq!(day.pre_open, scenario_start());
    assert_eq!(times(&day), "07:00 09:30 15:40 16:00 16:10 16:15 17:00");
}

#[test]
fn daylight_saving_moves_the_open_by_an_hour_each_way() {
    for (thursday, monday, hours) in
        [("2026-03-05", "2026-03-09", 71), ("2026-10-29", "2026-11-02", 73)]
    {
        let friday = Calendar::default().day_after(date(thursday)).unwrap();
        let next = Calendar::default().day_after(friday.date).unwrap();
        assert_eq!([friday.next_date, next.date], [date(monday); 2]);
        assert_eq!(next.open.0 - friday.open.0, hours * HOUR);
        assert_eq!(times(&next), times(&friday));
    }
}

#[test]
fn an_early_close_takes_the_rest_of_the_day_with_it_and_holidays_are_skipped() {
    let eve = christmas().day_after(date("2026-12-23")).unwrap();
    assert_eq!(times(&eve), "07:00 09:30 12:40 13:00 13:10 13:15 14:00");
    assert_eq!(eve.next_date, date("2026-12-29"));
}

#[test]
fn the_first_day_is_the_one_that_has_not_ended() {
    let first = |day, time| format_date(Calendar::default().first_day(at(day, time)).unwrap().date);
    assert_eq!(first("2026-01-09", "00:00"), "2026-01-09");
    assert_eq!(first("2026-01-09", "16:59:59.999999999"), "2026-01-09");
    assert_eq!(first("2026-01-09", "17:00"), "2026-01-12");
    assert_eq!(first("2026-01-10", "12:00"), "2026-01-12");
}

#[test]
fn a_day_is_due_from_its_pre_open_and_only_once() {
    let now = at("2026-01-08", "12:00");
    let due = |through, until| dates(&Calendar::default().days_due(through, now, until));
    assert_eq!(due(None, now), ["2026-01-08"]);
    let thursday = Some(date("2026-01-08"));
    assert!(due(thursday, now).is_empty());
    assert!(due(thursday, at("2026-01-09", "06:59:59")).is_empty());
    assert_eq!(due(thursday, at("2026-01-12", "07:00")), ["2026-01-09", "2026-01-12"]);
    assert_eq!(due(thursday, Timestamp(i64::MAX)).len(), DAYS_DUE_MAX);
}

#[test]
fn always_open_days_run_from_midnight_to_midnight_without_a_gap() {
    for (eve, hours) in [("2026-01-09", 24), ("2026-03-07", 23), ("2026-10-31", 25)] {
        let day = always_open().day_after(date(eve)).unwrap();
        assert_eq!(day.date.0, date(eve).0 + 1);
        assert_eq!(format_time(day.open), "00:00:00.000000000");
        let last = day.open + Nanos(hours * HOUR - 1);
        assert_eq!(instants(&day), [day.open, day.open, last, last, last, last, last]);
        assert_eq!(always_open().day_after(day.date).unwrap().pre_open, last + Nanos(1));
    }
}

#[test]
fn the_shift_finds_a_full_open_day_from_any_hour() {
    for hour in 0..24 * 14 {
        let now = at("2026-12-19", "00:17") + Nanos(hour * HOUR);
        let shifted = now + shift_to_open(&christmas(), now);
        let day = christmas().first_day(shifted).unwrap();
        assert_eq!(shifted, day.open + Nanos::seconds(300));
        assert_eq!(format_time(day.close), "16:00:00.000000000");
    }
}

#[test]
fn a_bad_calendar_is_refused_with_the_cause() {
    let close = |time| calendar(&[], &[("2026-12-24", time)]);
    assert!(instants(&close("09:50").unwrap().day_after(date("2026-12-23")).unwrap()).is_sorted());
    assert_eq!(close("09:49"), Err(CalendarError::CloseOutOfRange("09:49".into())));
    assert_eq!(close("16:01"), Err(CalendarError::CloseOutOfRange("16:01".into())));
    assert_eq!(close("1pm"), Err(CalendarError::BadTime("1pm".into())));
    assert_eq!(calendar(&["2026-02-30"], &[]), Err(CalendarError::BadDate("2026-02-30".into())));
    assert_eq!(calendar(&["2026-12-25"; 1_001], &[]), Err(CalendarError::TooMany("holidays")));
    let twice = calendar(&[], &[("2026-12-24", "13:00"), ("2026-12-24", "14:00")]);
    assert_eq!(twice, Err(CalendarError::TwoCloses("2026-12-24".into())));
}

#[test]
fn the_ends_of_time_have_no_days() {
    for calendar in [Calendar::default(), always_open()] {
        assert_eq!(calendar.day_after(Date(i32::MAX)), None);
        assert_eq!(calendar.day_after(Date(i32::MIN)), None);
        assert_eq!(calendar.first_day(Timestamp(i64::MAX)), None);
        assert!(calendar.days_due(None, Timestamp(i64::MIN), Timestamp(i64::MIN)).is_empty());
        assert_eq!(shift_to_open(&calendar, Timestamp(i64::MIN)), Nanos::ZERO);
    }
}
