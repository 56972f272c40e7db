//! Books, rows, what-ifs and the report.

use tamarack_audit::{Filter, Format, Journal, Moment, OrderQuery, Rows, Thresholds, verify};
use tamarack_store::journal::{
    JournalReader, JournalWriter, add_checkpoints, checkpoints, state_at,
};

use crate::support::*;

#[test]
fn the_book_is_as_it_stood_between_two_commands_or_timers_of_one_entry() {
    let traded = traded(
        "symbol XYZ close=10 long-life\nat 10:00\nbuy ice 500 10.00 display=100 long-life\ncancel ice\n\
         wait 500ms\naway 9.99 10.04\nsell peg 300 10.00 peg=mid\nat 11:00\nsell late 100 10.10",
    );
    let book = |time| json(traded.journal.book("XYZ", Moment::Time(traded.day, time)).unwrap());
    let check = || {
        let orders = |time| rows(&book(time)["orders"], "order price shown hidden");
        assert!(orders("09:59:59.999999999").is_empty());
        assert_eq!(orders("10:00"), ["ice 10.00 100 400"]);
        assert_eq!(orders("10:00:00.999"), ["ice 10.00 100 400", "peg 10.02 0 300"]);
        assert_eq!(orders("10:00:01"), ["peg 10.015 0 300"]);
        assert_eq!(
            book("10:00:00.5")["nbbo"],
            serde_json::json!({ "bid": "10.00", "offer": "10.04" })
        );
        assert_eq!([&book("11:00")["ends_early"], &book("12:00")["ends_early"]], [false, true]);
    };
    check();
    let folder = traded.path().join("journal");
    for after in 1..=5 {
        checkpoints::write(&folder, after, &state_at(&folder, after).unwrap().freeze().encode())
            .unwrap();
    }
    check();
    assert_eq!(
        rows(&json(traded.journal.book("XYZ", Moment::Entry(5)).unwrap())["orders"], "order"),
        ["peg", "late"]
    );
    assert!(traded.journal.book("XYZ", Moment::Entry(6)).unwrap_err().is_bad_input());
    assert!(traded.journal.book("ABC", Moment::End).unwrap_err().is_bad_input());
}

fn exported(traded: &Traded, rows: Rows, filter: &Filter, format: Format) -> String {
    let mut output = Vec::new();
    traded.journal.export(&traded.day, rows, filter, format, &mut output).unwrap();
    String::from_utf8(output).unwrap()
}

#[test]
fn rows_are_filtered_by_day_time_symbol_and_broker() {
    let traded = traded(
        "symbol A close=10\nsymbol B close=10\nat 10:00\nbuy b1 100 10 broker=X symbol=A\nsell s1 100 10 broker=Y symbol=A\n\
         at 11:00\nbuy b2 100 10 broker=Y anonymous\nsell s2 100 10 broker=Z\nat 17:00\n\
         wait 1s\nwait 1s\nwait 1s\nwait 1s\nwait 1s\nwait 1s\nnext-day\nbuy tomorrow 100 10",
    );
    let column = |rows, name: &str, filter| {
        let lines = exported(&traded, rows, &filter, Format::JsonLines);
        let cell = |line| {
            serde_json::from_str::<serde_json::Value>(line).unwrap()[name]
                .as_str()
                .unwrap()
                .to_owned()
        };
        lines.lines().map(cell).collect::<Vec<_>>()
    };
    let (all, eleven) = (Filter::default, || Some("11:00".to_owned()));
    assert_eq!(column(Rows::Events, "kind", all()).last().unwrap(), "chain_head");
    assert_eq!(column(Rows::Orders, "order", all()), ["b1", "s1", "b2", "s2"]);
    assert_eq!(column(Rows::Orders, "order", Filter { from: eleven(), ..all() }), ["b2", "s2"]);
    assert_eq!(column(Rows::Orders, "order", Filter { until: eleven(), ..all() }), ["b1", "s1"]);
    assert_eq!(
        column(Rows::Trades, "buy_order", Filter { symbols: vec!["A".into()], ..all() }),
        ["b1"]
    );
    assert_eq!(
        column(Rows::Trades, "buy_order", Filter { brokers: vec!["Y".into()], ..all() }),
        ["b1", "b2"]
    );
    assert_eq!(
        column(Rows::Events, "kind", Filter { brokers: vec!["Z".into()], ..all() }),
        ["accepted", "trade"]
    );
}

#[test]
fn names_stay_text_in_a_spreadsheet_and_in_the_page() {
    let traded = traded(
        "symbol <script> close=10\nat 10:00\nbuy +SUM(A1,\"b\") 100 10 broker=@x\nsell a;-1 100 10 broker=-2\n\
         buy <img/> 10 9 account=<b>\nbuy two 10 9 account=<b>\nat 17:00",
    );
    let csv = exported(&traded, Rows::Trades, &Filter::default(), Format::Csv);
    assert_says(&csv, &[r#",'@x,"'+SUM(A1,""b"")",1,'-2,a;'-1,2,"#]);

    let verified = verify(traded.path(), |_| ()).unwrap();
    let page = traded.journal.report(&traded.day, &verified, &Thresholds::default()).unwrap();
    assert_says(
        &page,
        &[
            "<b>&lt;script&gt;</b> 100 shares, closed at 10.00",
            "&lt;img/&gt; two",
            &verified.chain_head.to_string(),
        ],
    );
    assert!(!page.contains("<script") && !page.contains("<img") && !page.contains("NaN"));
}

#[test]
fn the_cancel_delay_would_have_cost_a_fill_and_moved_the_close() {
    let traded = traded(
        "symbol XYZ close=10 long-life\nnext-day\nat 10:00\nbuy b 300 10.05 broker=A long-life\nwait 2s\ncancel b\n\
         wait 2ms\nsell s 300 10.05 broker=B tif=ioc\nnext-day\nat 10:00\nbuy b 100 10\nsell s 100 10",
    );
    let day = traded.journal.day(Some("2026-01-06")).unwrap();
    let what_if = |changes| traded.journal.what_if(&day, changes, 20);
    let delayed = what_if("edition=2017").unwrap();
    assert_says(&delayed.to_string(), &["reactions are not modelled"]);
    let delayed = json(delayed);
    assert_eq!(
        rows(&delayed["fills"], "only_in quantity price buy_order"),
        ["what_if 300 10.05 b"]
    );
    assert_eq!(rows(&delayed["closes"], "symbol actual what_if"), ["XYZ 10.00 10.05"]);
    assert_eq!(rows(&delayed["brokers"], "broker actual what_if"), ["A 0 300", "B 0 300"]);
    for harmless in ["edition=2024", "edition=2017 delay-min=1ms delay-max=1ms"] {
        assert_says(&what_if(harmless).unwrap().to_string(), &["Every one is the same."]);
    }
    for senseless in ["edition=1999", "delay-min=1s"] {
        assert!(what_if(senseless).unwrap_err().is_bad_input());
    }
}

#[test]
fn a_copy_gets_checkpoints_that_verify_and_only_those_that_it_lacks() {
    let day =
        |name| format!("at 10:00\n{}next-day\n", format!("buy {name} 100 9 tif=ioc\n").repeat(20));
    let traded = traded(&format!("symbol XYZ close=10\n{}", ["a", "b", "c"].map(day).concat()));
    let folder = traded.path().join("journal");
    add_checkpoints(&folder, u64::MAX, |_| ()).unwrap();
    assert!(checkpoints::list(&folder).unwrap().is_empty());
    add_checkpoints(&folder, 1_000, |_| ()).unwrap();
    let kept = checkpoints::list(&folder).unwrap();
    assert!(kept.len() >= 3, "{kept:?}");
    assert_eq!(verify(traded.path(), |_| ()).unwrap().states, kept.len() as u64);
    add_checkpoints(&folder, 1_000, |_| ()).unwrap();
    assert_eq!(checkpoints::list(&folder).unwrap(), kept);
}

#[test]
fn a_journal_that_starts_part_way_through_a_day_answers_for_the_rest_of_it() {
    let history = History::of(&format!(
        "symbol XYZ close=10\nat 10:00\nsell early 200 10.02 broker=A\n{}\
         at 11:00\nbuy late 100 10.02 broker=B\nat 12:00",
        "buy passing 100 9 tif=ioc\n".repeat(20)
    ));
    let (whole, root) = (chained(&history.records), tempfile::TempDir::new().unwrap());
    let (from, to) = (whole.path().join("journal"), root.path().join("journal"));
    let mut base = state_at(&from, 5).unwrap();
    let mut writer = JournalWriter::open(&to, Default::default()).unwrap();
    writer.start_from(base.chain(), &base.freeze().encode()).unwrap();
    let mut reader = JournalReader::open(&from, 6).unwrap();
    while let Some(stored) = reader.read().unwrap() {
        writer.append(&stored).unwrap();
    }
    writer.flush().unwrap();

    let verified = verify(root.path(), |_| ()).unwrap();
    assert_eq!((verified.first_entry, verified.chain_head), (6, history.machine.chain().head));
    let journal = Journal::open(root.path()).unwrap();
    let day = journal.day(None).unwrap();
    assert!(day.is_joined_late());
    let book = |time| journal.book("XYZ", Moment::Time(day, time));
    assert_eq!(rows(&json(book("10:30").unwrap())["orders"], "order shown"), ["early 200"]);
    assert_says(&book("09:45").unwrap_err().to_string(), &["starts after that time"]);
    let early = OrderQuery { name: "early".into(), ..Default::default() };
    assert_says(
        &journal.explain_order(&early, 50).unwrap().to_string(),
        &["Sold 100 XYZ at 10.02 to late", "The queue", "entered before the part"],
    );
    assert_says(&journal.scenario(&day, "XYZ").unwrap_err().to_string(), &["lacks the start"]);
    assert!(!journal.archive(&day, &root.path().join("archive")).unwrap().is_whole_day);
}

#[test]
fn a_mistake_is_answered_with_what_could_be_asked_instead() {
    let traded = traded("symbol BIRCH close=10\nsymbol MAPLE close=10\nat 10:00\nbuy b 100 9");
    let (journal, day) = (&traded.journal, traded.day);
    let book = |symbol, time| journal.book(symbol, Moment::Time(day, time));
    let of_another =
        OrderQuery { name: "b".into(), broker: Some("7".into()), ..Default::default() };
    let file = traded.path().join("file");
    std::fs::write(&file, "").unwrap();
    let such_as = format!("such as {}", traded.path().display());
    for (refusal, advice) in [
        (Journal::open(&traded.path().join("journal")).err(), such_as.as_str()),
        (journal.day(Some("2026-01-09")).err(), "only day is 2026-01-05"),
        (book("maple", "10:00").err(), "choose from MAPLE, BIRCH"),
        (book("MAPLE", "2026-01-06 10:00").err(), "is not on 2026-01-05"),
        (journal.explain_order(&of_another, 1).err(), r#"named "b" of broker "7""#),
        (journal.what_if(&day, "colour=red", 1).err(), "such as edition=2017"),
        (journal.archive(&day, &file.join("archive")).err(), "cannot write"),
    ] {
        let refusal = refusal.unwrap();
        assert!(refusal.is_bad_input(), "{refusal}");
        assert_says(&refusal.to_string(), &[advice]);
    }
    for dated in ["2026-01-05 10:00", "2026-01-05T10:00:00.000000000"] {
        assert_eq!(json(book("MAPLE", dated).unwrap()), json(book("MAPLE", "10:00").unwrap()));
    }
}
