//! Compares a scenario's output with its `#>` comments.

use std::collections::BTreeMap;

use tamarack_calendar::parse_time;
use tamarack_import::ParseError;

/// Compared whether or not the case expects any.
const ALWAYS: &str = "trade filled rejected cancelled refused";
/// Compared only if the case expects a line of the kind.
const ON_DEMAND: &str = "amended imbalance book stats accepted pending repriced sliced triggered \
                         listed delisted phase indicative extended closed day";

/// A line of output, or the expectation of one.
struct Line<'a> {
    /// Its line in the case, if it is an expectation.
    number: Option<usize>,
    /// Starts with the kind. An output's time is its last word, as `at=`.
    words: Vec<&'a str>,
}

/// Checks `output` against the expectations in `case`, as `docs/scenarios.md` describes.
///
/// The error is the first difference. It has no line if the output has something that none expects.
pub fn check(case: &str, output: &str) -> Result<(), ParseError> {
    let expected = expectations(case)?;
    let expects = |kind: &str| expected.iter().any(|line| line.kind() == kind);
    let mut printed: Vec<String> = output
        .lines()
        .filter_map(|line| line.split_once(' ').map(|(time, rest)| format!("{rest} at={time}")))
        .collect();
    // Totals stand in for the trades, whose pairing such a case leaves open.
    if expects("filled") {
        let totals = filled(&printed);
        printed.retain(|line| !line.starts_with("trade "));
        printed.extend(totals);
    }
    let printed: Vec<_> = printed.iter().map(|text| Line::new(None, text)).collect();
    for kind in ALWAYS.split(' ').chain(ON_DEMAND.split(' ').filter(|kind| expects(kind))) {
        let (wanted, seen) = (of_kind(&expected, kind), of_kind(&printed, kind));
        for index in 0..wanted.len().max(seen.len()) {
            let (want, got) = (wanted.get(index), seen.get(index));
            if !want.zip(got).is_some_and(|(want, got)| want.allows(got)) {
                let [want_text, got_text] = [want, got].map(|line| {
                    line.map_or("nothing".into(), |line| format!("`{}`", line.words.join(" ")))
                });
                let cause = format!("expected {want_text}, got {got_text}");
                return Err(ParseError { line: want.and_then(|want| want.number), cause });
            }
        }
    }
    Ok(())
}

fn expectations(case: &str) -> Result<Vec<Line<'_>>, ParseError> {
    let mut expected = Vec::new();
    for (number, text) in (1..).zip(case.lines()) {
        let fault = |problem: &str| Err(ParseError::at(number, problem));
        let Some(start) = text.find('#').filter(|&start| text[start..].starts_with("#>")) else {
            continue;
        };
        // After a command it would pass for a comment, and go unchecked.
        if start > 0 {
            return fault("an expectation must start its line");
        }
        let line = Line::new(Some(number), &text[2..]);
        if !ALWAYS.split(' ').chain(ON_DEMAND.split(' ')).any(|kind| kind == line.kind()) {
            return fault("no line of output is of this kind");
        }
        if line.kind() == "filled" && line.field("at").is_some() {
            return fault("a filled line is a total, and has no time");
        }
        expected.push(line);
    }
    if expected.is_empty() {
        return Err(ParseError::whole("the case expects nothing"));
    }
    Ok(expected)
}

/// Each order's total at each price, as lines.
fn filled(printed: &[String]) -> Vec<String> {
    let mut totals = BTreeMap::<_, u64>::new();
    let lines = printed.iter().map(|text| Line::new(None, text));
    for line in lines.filter(|line| line.kind() == "trade") {
        let Some((quantity, price)) = line.word(2).split_once('@') else { continue };
        for id in ["buy", "sell"].into_iter().filter_map(|side| line.field(side)) {
            *totals.entry((id, price)).or_default() += quantity.parse().unwrap_or(0);
        }
    }
    totals.iter().map(|((id, price), total)| format!("filled {id} {total}@{price}")).collect()
}

/// The lines of one kind, sorted where their order does not count.
fn of_kind<'a>(lines: &'a [Line<'a>], kind: &str) -> Vec<&'a Line<'a>> {
    let mut found: Vec<_> = lines.iter().filter(|line| line.kind() == kind).collect();
    match kind {
        "filled" => found.sort_by_key(|line| &line.words),
        "rejected" | "cancelled" => found.sort_by_key(|line| line.word(1)),
        "book" => {
            for book in found.chunk_by_mut(|_, next| next.word(0) == "order") {
                book[1..].sort_by_key(|line| line.word(1));
            }
        }
        _ => {}
    }
    found
}

impl<'a> Line<'a> {
    fn new(number: Option<usize>, text: &'a str) -> Self {
        Self { number, words: text.split_whitespace().collect() }
    }

    fn word(&self, index: usize) -> &'a str {
        self.words.get(index).copied().unwrap_or_default()
    }

    fn kind(&self) -> &'a str {
        match self.word(0) {
            "order" => "book",
            kind => kind,
        }
    }

    fn field(&self, key: &str) -> Option<&'a str> {
        self.words.iter().find_map(|word| word.strip_prefix(key)?.strip_prefix('='))
    }

    fn allows(&self, got: &Line) -> bool {
        // Plain words are compared by position, and fields by name.
        let mut plain_words = got.words.iter().filter(|word| !word.contains('='));
        self.words.iter().all(|word| match word.split_once('=') {
            None => plain_words.next() == Some(word),
            Some(("at", window)) => got.is_within(window).unwrap_or(false),
            Some(_) => got.words.contains(word),
        })
    }

    fn is_within(&self, window: &str) -> Option<bool> {
        let (first, last) = window.split_once("..").unwrap_or((window, window));
        Some((parse_time(first)?..=parse_time(last)?).contains(&parse_time(self.field("at")?)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRADES: &str = "\
10:00:00.000000000 accepted b1 buy XYZ 300@10.00
10:00:00.000000000 trade XYZ 100@10.00 buy=b1 sell=s1
10:00:01.007000000 trade XYZ 200@10.00 buy=b1 sell=s2 tier=dark
";

    fn line_at_fault(case: &str, output: &str) -> Option<usize> {
        check(case, output).unwrap_err().line
    }

    #[test]
    fn an_expectation_may_leave_out_fields_but_not_differ_in_one() {
        assert_eq!(check("#> trade XYZ\n#> trade XYZ 200@10.00 tier=dark", TRADES), Ok(()));
        assert_eq!(line_at_fault("#> trade XYZ\n\n#> trade XYZ sell=s1", TRADES), Some(3));
        assert_eq!(
            line_at_fault("#> trade XYZ 200@10.00\n#> trade XYZ 100@10.00", TRADES),
            Some(1)
        );
    }

    #[test]
    fn every_trade_must_be_expected_and_other_kinds_only_on_demand() {
        let error = check("#> trade XYZ", TRADES).unwrap_err();
        assert!(error.cause.starts_with("expected nothing, got `trade XYZ 200@10.00"));
        assert_eq!(check("#> trade\n#> trade\n#> accepted b1", TRADES), Ok(()));
        assert_eq!(line_at_fault("#> trade\n#> trade\n#> accepted b2", TRADES), Some(3));
        assert_eq!(line_at_fault("#> trade\n#> trade\n#> trade", TRADES), Some(3));
    }

    #[test]
    fn a_time_is_exact_or_a_window() {
        assert_eq!(
            check("#> trade at=10:00\n#> trade at=10:00:01.005..10:00:01.007", TRADES),
            Ok(())
        );
        assert_eq!(line_at_fault("#> trade\n#> trade at=10:00:01", TRADES), Some(2));
        assert_eq!(line_at_fault("#> trade at=soon\n#> trade", TRADES), Some(1));
    }

    #[test]
    fn totals_stand_in_for_trades() {
        let sellers = "#> filled s2 200@10.00\n#> filled s1 100@10.00\n";
        assert_eq!(check(&format!("{sellers}#> filled b1 300@10.00"), TRADES), Ok(()));
        assert_eq!(line_at_fault(&format!("{sellers}#> filled b1 200@10.00"), TRADES), Some(3));
    }

    #[test]
    fn cancellations_and_the_orders_of_one_book_come_in_any_order() {
        let output =
            "0 cancelled b\n0 cancelled a\n0 book X\n0 order b\n0 order a\n0 book X\n0 order c";
        let case = |books: &str| {
            format!("#> cancelled a\n#> cancelled b\n#> {}", books.replace(", ", "\n#> "))
        };
        assert_eq!(check(&case("book, order a, order b, book, order c"), output), Ok(()));
        assert_eq!(line_at_fault(&case("book, order a, book, order b, order c"), output), Some(5));
    }

    #[test]
    fn a_case_that_could_not_fail_is_refused() {
        assert_eq!(check("book", "").unwrap_err().cause, "the case expects nothing");
        assert_eq!(line_at_fault("#> traded XYZ", ""), Some(1));
        assert_eq!(line_at_fault("cancel b1 #> rejected b1", ""), Some(1));
    }
}
