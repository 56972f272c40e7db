//! Listings files as people save them give the clean file's result, or the line and the cause.

use tamarack_import::listings::{parse, parse_changes};
use tamarack_proto::v1::Listing;

const CLEAN: &str = "\
symbol,previous_close,board_lot,long_life,market_maker,guaranteed_fill,extension_percent
BBD.B,1234.50,,true,007,1500,2.5
NA,0.455,1000,false,,,
TRUE,12.345,,true,,,
";

fn close(file: &str) -> String {
    parse(file.as_bytes()).unwrap().remove(0).previous_close
}

fn error(file: &str) -> String {
    parse(file.as_bytes()).unwrap_err().to_string()
}

#[test]
fn every_column_reaches_its_field() {
    let file = "ticker,close,lot,tick,tick-limit,long-life,moc,maker,mgf,pme-percent,pme-ticks\n\
                XYZ,10,1,.05,None,no,yes,M,500,3.00,0";
    let expected = Listing {
        symbol: "XYZ".into(),
        previous_close: "10.00".into(),
        board_lot: Some(1),
        tick: "0.05".into(),
        tick_limit: "none".into(),
        long_life: false,
        market_on_close: true,
        market_maker: "M".into(),
        guaranteed_fill: 500,
        extension_percent: "3".into(),
        extension_ticks: Some(0),
    };
    assert_eq!(parse(file.as_bytes()).unwrap(), [expected]);
}

#[test]
fn symbols_that_look_like_values_stay_symbols() {
    let listings = parse(CLEAN.as_bytes()).unwrap();
    let read: Vec<_> = listings.iter().map(|l| (&*l.symbol, &*l.previous_close)).collect();
    assert_eq!(read, [("BBD.B", "1234.50"), ("NA", "0.455"), ("TRUE", "12.345")]);
    assert_eq!(listings[0].market_maker, "007");
}

#[test]
fn a_saved_spreadsheet_equals_the_clean_file() {
    let english = "\u{feff}Listings, January\r\n,,,\r\n\
        Name,Symbol ,Previous Close ($),Board Lot,Long Life,Market Maker,MGF,PME Percent,\r\n\
        \"Bombardier\r\n\"\"B\"\"\", bbd.b , \"$1,234.50\",-,Yes,=\"007\",\"1,500\",2.50%,\r\n\r\n\
        \"National, Bank\",NA,4.55E-01,1000.0,FALSE,,,,\r\n,,,,\r\n\
        ,True,C$12.345,,x";
    let french = b"sep=;\rSoci\xe9t\xe9s cot\xe9es\r\
        SYMBOL;CLOSE;LOT;LONG_LIFE;MAKER;MGF;EXTENSION_PERCENT\r\
        BBD.B;1\xa0234,50\xa0$;;VRAI;007;1.500;2,5 %\rNA;0,455;1 000;FAUX\rTRUE;12,345;;oui\r";
    let tabbed = format!("\u{feff}{}", CLEAN.replace(',', "\t"));
    let unicode_text: Vec<u8> = tabbed.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [english.as_bytes(), french, &unicode_text] {
        assert_eq!(parse(file).unwrap(), parse(CLEAN.as_bytes()).unwrap());
    }
}

#[test]
fn three_digits_after_a_mark_follow_the_rest_of_the_file() {
    assert_eq!(close("symbol,close\nA,\"1,234\""), "1234.00");
    assert_eq!(close("symbol,close\nA,1.234"), "1.234");
    assert_eq!(close("symbol,close\nA,\"1,234\"\nB,\"2,5\""), "1.234");
    assert_eq!(close("symbol;close\nA;1,234"), "1.234");
    assert_eq!(close("symbol;close\nA;1,234\nB;2.50"), "1234.00");
    assert_eq!(close("symbol;close\nA;1.234\nB;2,50"), "1234.00");
    for file in [
        "symbol;close\nA;1.234",
        "symbol\tclose\nA\t1,234",
        "symbol;close;lot\nA;5;1,000",
        "symbol;close\nA;1,234\nB;2,50\nC;2.50",
    ] {
        assert!(error(file).starts_with("line 2: "), "{file}");
        assert!(error(file).contains("thousands or decimals"), "{file}");
    }
}

#[test]
fn a_bad_row_is_named_by_its_line_and_cause() {
    for (row, cause) in [
        ("B,n/a", r#"previous_close: "n/a" is not a number"#),
        ("B,1 2", "is not a number"),
        ("B,5%", "is not a number"),
        ("B,1e", "is not a number"),
        ("B,1e99999", "is not a number"),
        ("B,\"1,23.45\"", "is not a number"),
        ("B,-$5", "is negative"),
        ("B,0", "B cannot be listed"),
        ("B,1.0000001", "more than 6 decimals"),
        ("B,", "previous_close: it is missing"),
        (",5", "symbol: it is missing"),
        ("#N/A,5", "does not start with a letter"),
        ("B C,5", "is not a name"),
        ("a,5", "on an earlier line too"),
        ("B,5,1.5", "not a whole number"),
        ("B,5,0", "B cannot be listed"),
        ("B,5,,maybe", "neither yes nor no"),
        ("B,$1,234.50,100,yes,Bee", r#""Bee" has no heading"#),
        ("B,5,,,\"Bee\nC,6,,,Sea", "never closed"),
        ("B,5,,,\"Bee\nC,6,,,\"Sea\"", "never closed"),
        ("Total,15", "row of totals"),
    ] {
        let message =
            error(&format!("Title\n\nsymbol,close,lot,moc,name\nA,10,,,\"x\ny\"\n\n{row}\n"));
        assert!(message.starts_with("line 7: ") && message.contains(cause), "{row}: {message}");
    }
}

#[test]
fn a_bad_header_is_named_by_its_line_and_cause() {
    assert!(error("").contains("there is no header"));
    assert!(error("XYZ,10.00").contains("there is no header"));
    assert_eq!(error("\nsymbol,name\nA,B"), "line 2: the header has no previous_close column");
    assert_eq!(error("symbol,close\n"), "line 1: there are no listings under the header");
    assert!(error("symbol,close,Prev Close\nA,1,2").contains("both mean previous_close"));
    assert!(error("symbol,close,long_lfie\nA,1,yes").ends_with("did you mean long_life?"));
}

#[test]
fn too_many_rows_are_refused() {
    let file = format!("symbol,close\n{}", "A,1\n".repeat(50_001));
    assert_eq!(error(&file), "line 50002: a file lists at most 50000 symbols");
}

#[test]
fn a_change_may_leave_out_the_close() {
    let changes = parse_changes(b"symbol,close,moc\nA,,yes\nB,5,no").unwrap();
    let read: Vec<_> = changes.iter().map(|l| (&*l.previous_close, l.market_on_close)).collect();
    assert_eq!(read, [("", true), ("5.00", false)]);
}
