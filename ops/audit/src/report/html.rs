//! The page's markup. All text passes through [`escaped`].

use serde_json::Value;
use tamarack_machine::Hash;

use crate::table::{Table, cell_text};

/// A longer table is cut short; the command line gives all of it.
const ROWS_MAX: usize = 500;

pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// `1234567` is `1,234,567`.
pub(super) fn grouped(number: u64) -> String {
    match number / 1_000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1_000),
    }
}

pub(super) struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let (title, style) = (escaped(title), include_str!("style.css"));
        Self(format!(
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{style}</style>
<main>
<h1>{title}</h1>
"#
        ))
    }

    pub fn finish(self) -> String {
        self.0 + "</main>\n</html>\n"
    }

    pub fn heading(&mut self, level: u8, text: &str) {
        self.0 += &format!("<h{level}>{}</h{level}>\n", escaped(text));
    }

    pub fn text(&mut self, text: &str) {
        self.0 += &format!("<p>{}</p>\n", escaped(text));
    }

    pub fn verdict(&mut self, is_sound: bool, title: &str, lines: &[String], head: Option<Hash>) {
        let class = if is_sound { "sound" } else { "unsound" };
        self.0 += &format!("<section class=\"verdict {class}\">\n");
        self.heading(2, title);
        lines.iter().for_each(|line| self.text(line));
        self.0.extend(head.map(|head| format!("<p>Chain head <code>{head}</code></p>\n")));
        self.0 += "</section>\n";
    }

    pub fn figures(&mut self, figures: &[(&str, String)]) {
        self.0 += "<dl>\n";
        for (name, value) in figures {
            self.0 +=
                &format!("<div><dt>{}</dt><dd>{}</dd></div>\n", escaped(name), escaped(value));
        }
        self.0 += "</dl>\n";
    }

    /// Each card is markup already.
    pub fn cards(&mut self, cards: impl IntoIterator<Item = String>) {
        self.0 += &format!("<div class=\"cards\">\n{}</div>\n", String::from_iter(cards));
    }

    pub fn table(&mut self, table: &Table) {
        if table.rows.is_empty() {
            return self.text("None.");
        }
        let class = |column| if table.is_numeric(column) { " class=\"number\"" } else { "" };
        let classes: Vec<_> = (0..table.columns.len()).map(class).collect();
        let line = |tag, cells: Vec<String>| {
            let cell = |(text, class)| format!("<{tag}{class}>{text}</{tag}>");
            let cells = cells.iter().map(|text| escaped(text)).zip(&classes).map(cell);
            format!("<tr>{}</tr>\n", String::from_iter(cells))
        };
        let text = |cell: &Value| cell.as_u64().map_or_else(|| cell_text(cell), grouped);
        // It can take the focus, so that a keyboard can scroll a wide table.
        self.0 += "<div class=\"scroll\" tabindex=\"0\"><table>\n";
        self.0 += &line("th", table.headings().collect());
        let rows = table.rows.iter().take(ROWS_MAX);
        self.0.extend(rows.map(|row| line("td", row.iter().map(text).collect())));
        self.0 += "</table></div>\n";
        if table.rows.len() > ROWS_MAX {
            self.text(&format!("These are the first {ROWS_MAX} of {} rows.", table.rows.len()));
        }
    }
}
