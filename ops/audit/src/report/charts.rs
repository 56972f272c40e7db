//! Charts in SVG. Each stretches to its box, and its labels are outside it so that they stay legible.

use tamarack_engine::Price;

use super::html::{escaped, grouped};
use super::tally::{Bar, Delays, SymbolDay};
use crate::words;

/// A chart's own height. Its width is one for each bar.
const HEIGHT: f64 = 100.0;

pub(super) fn symbol(name: &str, day: &SymbolDay) -> String {
    let width = day.bars.last_key_value().map_or(1, |(&position, _)| position + 1);
    let volumes: Vec<_> = day.bars.iter().map(|(&position, bar)| (position, bar.volume)).collect();
    let close = day.close.as_ref().map(|close| format!(", closed at {close}")).unwrap_or_default();
    let about = format!("{} shares{close}", grouped(day.volume));
    // To the second.
    let [first, last] =
        [day.first_ns, day.last_ns].map(|time| words::time(time - time.rem_euclid(1_000_000_000)));
    let charts = prices(day, width) + &bars("Shares", "volume", &volumes, width, "");
    card(name, &about, &charts, [&first, &last])
}

pub(super) fn delays(delays: &Delays) -> Option<String> {
    let most = delays.bins.into_iter().max().filter(|&most| most > 0)?;
    let (counts, width): (Vec<_>, _) = ((0..).zip(delays.bins).collect(), delays.bins.len() as i64);
    // The height that every bin would have if the delays were spread evenly.
    let even = HEIGHT * (1.0 - delays.count() as f64 / width as f64 / most as f64);
    let line = format!("<path class=\"even\" d=\"M0 {even:.1}H{width}\"/>");
    let [shortest, longest] = [delays.shortest_ns, delays.longest_ns].map(words::duration);
    let chart = bars("Requests", "tall", &counts, width, &line);
    Some(card("Delays", "the dashed line is an even spread", &chart, [&shortest, &longest]))
}

fn card(title: &str, about: &str, charts: &str, [from, to]: [&str; 2]) -> String {
    let [title, about, from, to] = [title, about, from, to].map(escaped);
    format!(
        "<figure><figcaption><b>{title}</b> {about}</figcaption>\n{charts}\
         <div class=\"across\"><span>{from}</span><span>{to}</span></div></figure>\n"
    )
}

fn chart(what: &str, class: &str, [top, bottom]: [String; 2], width: i64, shapes: &str) -> String {
    format!(
        "<div class=\"up\"><span>{top}</span><i>{what}</i><span>{bottom}</span></div>\
         <svg class=\"{class}\" viewBox=\"0 0 {width} {HEIGHT}\" preserveAspectRatio=\"none\" role=\"img\" \
         aria-label=\"{what}, from {bottom} to {top}\">{shapes}</svg>\n"
    )
}

/// Each bar's range of last sales, and a line that holds its latest until the next.
fn prices(day: &SymbolDay, width: i64) -> String {
    let mut whole = Bar::default();
    day.bars.values().for_each(|&bar| whole.extend(bar));
    let Some((range, _)) = whole.prices else { return String::new() };
    let y = |price: Price| match (range.high - range.low).0 {
        // A day at one price is a line through the middle.
        0 => HEIGHT / 2.0,
        span => HEIGHT * (range.high - price).0 as f64 / span as f64,
    };
    let (mut line, mut ranges) = (String::new(), String::new());
    for (position, bar) in &day.bars {
        let Some((range, last)) = bar.prices else { continue };
        // SVG counts y from the top, and a point stands in the middle of its bar.
        let (x, last) = (*position as f64 + 0.5, y(last));
        line +=
            &if line.is_empty() { format!("M{x} {last:.1}") } else { format!("H{x}V{last:.1}") };
        ranges += &format!("M{x} {:.1}V{:.1}", y(range.high), y(range.low));
    }
    let shapes = format!(
        "<path class=\"range\" d=\"{ranges}\"/><path class=\"line\" d=\"{line}H{width}\"/>"
    );
    chart("Price", "tall", [range.high, range.low].map(|price| price.to_string()), width, &shapes)
}

fn bars(what: &str, class: &str, values: &[(i64, u64)], width: i64, above: &str) -> String {
    /// Even the smallest can be seen.
    const HEIGHT_MIN: f64 = 2.0;
    let most = values.iter().map(|&(_, value)| value).max().unwrap_or(0);
    let bar = |&(position, value): &(i64, u64)| {
        let height = (HEIGHT * value as f64 / most as f64).max(HEIGHT_MIN);
        // Each bar leaves a tenth of its width free on either side.
        format!("M{position}.1 {HEIGHT}v-{height:.1}h.8V{HEIGHT}z")
    };
    let outline: String = values.iter().filter(|(_, value)| *value > 0).map(bar).collect();
    let shapes = format!("<path class=\"bars\" d=\"{outline}\"/>{above}");
    chart(what, class, [grouped(most), "0".to_owned()], width, &shapes)
}
