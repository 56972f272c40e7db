//! From a scenario's text to its steps.

mod clock;
mod market;
mod orders;
mod rules;
mod words;

use tamarack_codec::{decode, quoted};
use tamarack_engine::{RejectReason, Timestamp};
use tamarack_import::{ParseError, text};
use tamarack_proto::v1::operator_command::Kind as Operator;
use tamarack_proto::v1::{Command, Side, StartScenario, WithdrawAwayQuotes};

use self::clock::Clock;
pub use self::rules::parse_rules;
use self::words::{Words, suggestion};
use crate::options::values::Parsed;

/// The largest scenario, in bytes.
pub const FILE_BYTES_MAX: usize = 256 << 20;
const LINE_BYTES_MAX: usize = 65_536;

/// The broker of orders that name none. No scenario can write it, because `#` starts a comment.
pub(crate) const HOUSE_BROKER: &str = "#house";

/// A scenario in which every line has been checked.
///
/// It keeps the text and reads it again to run, because the commands are many times larger.
#[derive(Clone, Debug)]
pub struct Scenario {
    text: String,
    pub(crate) start: StartScenario,
    step_count: usize,
}

pub(crate) struct Step {
    pub origin: Origin,
    pub action: Action,
}

/// Where in the file a step came from.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub line: usize,
    pub command: &'static str,
}

pub(crate) enum Action {
    Send(Box<Command>),
    MoveClock(Timestamp),
    /// A request that is understood, but that the API cannot carry.
    Reject {
        id: String,
        reason: RejectReason,
    },
    /// Prints a symbol's book, or else its statistics.
    Show {
        symbol: String,
        book: bool,
    },
}

impl Scenario {
    /// Checks a file, in any encoding that editors use.
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let text = text::decode_at_most(bytes, FILE_BYTES_MAX)?;
        let mut parser = Parser::default();
        let mut step_count = 0;
        for (number, line) in (1..).zip(text.lines()) {
            let step = parser.step(number, line).map_err(|cause| ParseError::at(number, cause))?;
            step_count += usize::from(step.is_some());
        }
        Ok(Self { text, start: parser.start, step_count })
    }

    /// How many commands it has after `rules`, which is about how many it sends.
    pub fn len(&self) -> usize {
        self.step_count
    }

    /// Whether it has no command after `rules`.
    pub fn is_empty(&self) -> bool {
        self.step_count == 0
    }

    pub(crate) fn steps(&self) -> impl Iterator<Item = Step> {
        let mut parser = Parser::default();
        let lines = (1..).zip(self.text.lines());
        // `parse` has read the same text without an error, so none is lost here.
        lines.filter_map(move |(number, line)| parser.step(number, line).ok()?)
    }
}

/// What earlier lines have set for later ones.
#[derive(Default)]
struct Parser {
    start: StartScenario,
    /// The rules as last written.
    rules: tamarack_proto::v1::Rules,
    clock: Clock,
    last_listed: Option<String>,
    has_begun: bool,
}

type Reader = fn(&mut Parser, &mut Words) -> Parsed<Action>;

const COMMANDS: [(&str, Reader); 23] = [
    ("buy", |parser, words| parser.order(Side::Buy, words)),
    ("sell", |parser, words| parser.order(Side::Sell, words)),
    ("cancel", |_, words| orders::cancel(words)),
    ("amend", |_, words| orders::amend(words)),
    ("cancel-all", |_, words| orders::cancel_all(words)),
    ("cross", Parser::cross),
    ("at", |parser, words| parser.clock.at(words)),
    ("wait", |parser, words| parser.clock.wait(words)),
    ("next-day", |parser, _| parser.clock.next_day()),
    ("away", Parser::away),
    ("withdraw-away", |_, _| send(WithdrawAwayQuotes {})),
    ("odd-lot-quote", Parser::odd_lot_quote),
    ("book", |parser, words| parser.show(words, true)),
    ("stats", |parser, words| parser.show(words, false)),
    ("symbol", Parser::list),
    ("change-symbol", |_, words| send(Operator::ChangeListings(market::listings(words)?))),
    ("delist", |parser, words| send(Operator::Delist(parser.named_symbol(words)?))),
    ("halt", |parser, words| send(Operator::Halt(parser.named_symbol(words)?))),
    ("resume", |parser, words| send(Operator::Resume(parser.named_symbol(words)?))),
    ("force-open", |parser, words| send(Operator::ForceOpen(parser.named_symbol(words)?))),
    ("kill-switch", |_, words| market::kill_switch(words, true)),
    ("release", |_, words| market::kill_switch(words, false)),
    ("change-rules", Parser::change_rules),
];

impl Parser {
    fn step(&mut self, number: usize, line: &str) -> Parsed<Option<Step>> {
        let line = text::plain(line);
        let code = line.split('#').next().unwrap_or_default().trim();
        if code.len() > LINE_BYTES_MAX {
            return Err(format!("the line is longer than {LINE_BYTES_MAX} bytes"));
        }
        // A scenario copied from a page often brings its code fence.
        if code.is_empty() || code.starts_with("```") {
            return Ok(None);
        }
        let mut words = Words::of(code);
        let name = words.argument("command")?;
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        // It is no step: it says how the exchange is to start.
        if name.eq_ignore_ascii_case("rules") {
            if !is_first {
                return Err("rules must be the first command; later, use change-rules".into());
            }
            self.starting_rules(&mut words)?;
            return words.finish().map(|()| None);
        }
        let known = COMMANDS.iter().find(|(known, _)| name.eq_ignore_ascii_case(known));
        let &(command, read) = known.ok_or_else(|| {
            let names = COMMANDS.iter().map(|(known, _)| *known).chain(["rules"]);
            format!("{} is not a command{}", quoted(name), suggestion(name, names))
        })?;
        let action = read(self, &mut words)?;
        words.finish()?;
        Ok(Some(Step { origin: Origin { line: number, command }, action }))
    }

    /// The symbol in the `symbol=` option, or else the last one listed.
    fn symbol(&self, words: &mut Words) -> Parsed<String> {
        let named = words.option("symbol")?.or(self.last_listed.as_deref());
        let unlisted = "no symbol is listed yet; list one first, as in: symbol XYZ close=10.00";
        Ok(named.ok_or(unlisted)?.into())
    }

    /// The same, for a command that can also take the symbol as its argument.
    fn named_symbol(&self, words: &mut Words) -> Parsed<String> {
        words.optional_argument().map_or_else(|| self.symbol(words), |symbol| Ok(symbol.into()))
    }
}

/// The action that sends a command, if the exchange will understand it.
fn send(command: impl Into<Command>) -> Parsed<Action> {
    let command = command.into();
    decode::command(&command).map_err(|error| {
        // The path through the API's messages would mean nothing to a scenario's author.
        format!("{}: {}", error.field.rsplit('.').next().unwrap_or_default(), error.problem)
    })?;
    Ok(Action::Send(Box::new(command)))
}
