//! The generator: orders around a price that wanders, and cancels and amendments of them.
//!
//! It does not hear of fills, so some cancels come too late, as on a real market. What
//! `tamarack generate` prints for a seed depends on the order of the draws here.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use tamarack_engine::*;

use crate::Random;

/// How many of the latest orders count as recent.
const RECENT: usize = 64;

/// Changes a new order.
pub type Instruction = fn(&mut Flow, &mut NewOrder);

/// The lowest of so many draws from a range. One draw is even, and more lean to the low end.
#[derive(Clone)]
pub struct Spread(pub RangeInclusive<i64>, pub u32);

/// A kind of flow. Distances are in ticks from a symbol's middle price, and shares in percent.
#[derive(Clone)]
pub struct Profile {
    /// What is traded.
    pub symbols: Vec<Symbol>,
    /// A command's symbol is the first of this many that are drawn.
    pub symbol_draws: u32,
    /// Who trades.
    pub brokers: Vec<Broker>,
    /// An order's side is one of these.
    pub sides: Vec<Side>,
    /// An order's id is this and the number of its command.
    pub id_prefix: String,
    /// Where each middle price starts.
    pub previous_close: Price,
    /// The step between prices.
    pub tick: Price,
    /// The step between sizes.
    pub board_lot: Quantity,
    /// With the last of every so many commands, its symbol's middle moves.
    pub move_interval: u64,
    /// By how much.
    pub moves: RangeInclusive<i64>,
    /// How far from its start it may get.
    pub stray_max: i64,
    /// Orders that it passes are cancelled at once.
    pub cancels_passed: bool,
    /// The share of commands that cancel.
    pub cancels: u32,
    /// The share that amend.
    pub amendments: u32,
    /// The share that are other markets' quotes.
    pub away_quotes: u32,
    /// The share that are IOC orders. The rest are day orders.
    pub takers: u32,
    /// The share of cancels and amendments that are of a recent order.
    pub recent: u32,
    /// With this many orders not yet cancelled, the next command cancels one.
    pub resting_max: usize,
    /// Orders that a taker could reach are never cancelled or amended, so no request is too late.
    pub avoids_rejections: bool,
    /// An order's size, in board lots.
    pub lots: Spread,
    /// How far behind the middle a day order lies. Below zero it is ahead.
    pub depth: Spread,
    /// How far ahead of it a taker goes.
    pub reach: Spread,
    /// How far behind it each side of an away quote lies.
    pub away_depth: Spread,
    /// A day order gets one of these at most, each in its share.
    pub kinds: Vec<(u32, Instruction)>,
    /// Every order then gets each of these, in its share.
    pub flags: Vec<(u32, Instruction)>,
    /// Changes an amendment, which starts as one to a random size.
    pub amendment: fn(&mut Flow, Sent, &mut Amend),
}

/// An order that was sent, and has not been cancelled.
#[derive(Clone, Copy)]
pub struct Sent {
    /// Its side.
    pub side: Side,
    /// Its first size.
    pub quantity: Quantity,
    number: u64,
    broker: Broker,
    symbol: usize,
    price: Price,
}

/// An endless series of commands. The same profile and choices give the same series.
pub struct Flow {
    /// What steers it. All but the symbols can be changed on the way.
    pub profile: Profile,
    /// Its choices.
    pub random: Random,
    /// Of the command that is being made.
    number: u64,
    symbol: usize,
    /// How far each symbol's middle has moved.
    moved: Vec<i64>,
    /// Roughly the oldest first.
    resting: Vec<Sent>,
    passed: Vec<Sent>,
}

impl Flow {
    /// At its first command.
    pub fn new(profile: Profile, random: Random) -> Self {
        let (moved, resting, passed) = (vec![0; profile.symbols.len()], Vec::new(), Vec::new());
        Self { profile, random, number: 0, symbol: 0, moved, resting, passed }
    }

    /// The next command.
    pub fn command(&mut self) -> Command {
        if let symbols @ 2.. = self.profile.symbols.len() as i64 {
            self.symbol = Spread(0..=symbols - 1, self.profile.symbol_draws).draw(&mut self.random);
        }
        if (self.number + 1).is_multiple_of(self.profile.move_interval) && self.passed.is_empty() {
            self.move_middle();
        }
        let Profile { cancels, amendments, away_quotes, takers, resting_max, .. } = self.profile;
        // One draw chooses the kind: cancels and amendments from its low end, takers and quotes from its high.
        let (choice, quantity) = (self.random.between(0..100), self.quantity());
        let resting = self.resting.len();
        let command = if let Some(passed) = self.passed.pop() {
            Command::Cancel(self.cancel_of(passed))
        } else if resting > 0 && (choice < cancels || resting >= resting_max) {
            let position = self.choose_resting();
            let sent = self.resting.swap_remove(position);
            Command::Cancel(self.cancel_of(sent))
        } else if resting > 0 && choice < cancels + amendments {
            Command::Amend(self.amend(quantity))
        } else if choice + takers < 100 && choice + takers + away_quotes >= 100 {
            self.away_quote()
        } else {
            Command::Enter(self.order(quantity, choice + takers >= 100))
        };
        self.number += 1;
        command
    }

    /// What a live market is sent in one moment: more while its book is thin, and the cancels of all
    /// that the middle has passed, so that the book is never left behind the away quote.
    pub fn burst(&mut self) -> Vec<Command> {
        let count = if self.resting.len() < self.profile.resting_max / 2 { 6 } else { 2 };
        let mut commands: Vec<_> = self.by_ref().take(count).collect();
        while !self.passed.is_empty() {
            commands.push(self.command());
        }
        commands
    }

    /// Other markets' quote in the present symbol.
    pub fn away_quote(&mut self) -> Command {
        let [bid, offer] = [Side::Buy, Side::Sell].map(|side| {
            let depth = self.profile.away_depth.draw(&mut self.random);
            Some(self.behind(side, depth))
        });
        let symbol = self.profile.symbols[self.symbol];
        Command::AwayQuote { symbol, quote: Quote { bid, offer } }
    }

    /// A size such as an order has.
    pub fn quantity(&mut self) -> Quantity {
        Quantity(self.profile.board_lot.0 * self.profile.lots.draw::<u64>(&mut self.random))
    }

    /// The price that lies `ticks` on the passive side of the present symbol's middle.
    pub fn behind(&self, side: Side, ticks: i64) -> Price {
        let Profile { previous_close, tick, .. } = self.profile;
        let ticks = self.moved[self.symbol] + if side == Side::Buy { -ticks } else { ticks };
        // It starts from a whole tick, and never falls below the first.
        Price((previous_close.0 / tick.0 + ticks).max(1) * tick.0)
    }

    fn move_middle(&mut self) {
        let (moved, most) = (&mut self.moved[self.symbol], self.profile.stray_max);
        *moved = (*moved + self.random.between(self.profile.moves.clone())).clamp(-most, most);
        if self.profile.cancels_passed {
            let (symbol, middle) = (self.symbol, self.behind(Side::Buy, 0));
            let is_passed = |sent: &mut Sent| match sent.side {
                Side::Buy => sent.symbol == symbol && sent.price >= middle,
                Side::Sell => sent.symbol == symbol && sent.price <= middle,
            };
            self.passed.extend(self.resting.extract_if(.., is_passed));
        }
    }

    fn order(&mut self, quantity: Quantity, takes: bool) -> NewOrder {
        let (profile, random) = (&self.profile, &mut self.random);
        let side = random.pick(&profile.sides);
        let depth: i64 = if takes { &profile.reach } else { &profile.depth }.draw(random);
        let price = self.behind(side, if takes { -depth } else { depth });
        let (id, symbol) = (name(&profile.id_prefix, self.number), profile.symbols[self.symbol]);
        let mut order =
            NewOrder::plain(profile.brokers[0], id, symbol, side, quantity, Limit::At(price));
        if takes {
            order.time_in_force = TimeInForce::ImmediateOrCancel;
        } else if !profile.kinds.is_empty()
            && self.random.chance(profile.kinds.iter().map(|kind| kind.0).sum())
        {
            self.random.weighted(&profile.kinds)(self, &mut order);
        }
        for position in 0..self.profile.flags.len() {
            let (percent, instruction) = self.profile.flags[position];
            if self.random.chance(percent) {
                instruction(self, &mut order);
            }
        }
        let profile = &self.profile;
        order.broker = self.random.pick(&profile.brokers);
        let may_fill = profile.avoids_rejections && depth <= *profile.reach.0.end();
        // A flow that only enters orders keeps none, and so adds nothing to a measure of memory.
        let changes = profile.cancels + profile.amendments > 0 || profile.resting_max < usize::MAX;
        if !takes && !may_fill && changes {
            let NewOrder { side, quantity, broker, .. } = order;
            let (number, symbol) = (self.number, self.symbol);
            self.resting.push(Sent { side, quantity, number, broker, symbol, price });
        }
        order
    }

    fn choose_resting(&mut self) -> usize {
        let is_recent = self.random.chance(self.profile.recent);
        let oldest = if is_recent { self.resting.len().saturating_sub(RECENT) } else { 0 };
        self.random.between(oldest..self.resting.len())
    }

    fn cancel_of(&self, sent: Sent) -> Cancel {
        Cancel { broker: sent.broker, client_id: name(&self.profile.id_prefix, sent.number) }
    }

    fn amend(&mut self, quantity: Quantity) -> Amend {
        let position = self.choose_resting();
        let (sent, quantity) = (self.resting[position], Some(quantity));
        let Cancel { broker, client_id } = self.cancel_of(sent);
        let mut amend = Amend { broker, client_id, quantity, limit: None, display: None };
        // A new price must be one of the order's own symbol.
        self.symbol = sent.symbol;
        (self.profile.amendment)(self, sent, &mut amend);
        amend
    }
}

impl Iterator for Flow {
    type Item = Command;

    fn next(&mut self) -> Option<Command> {
        Some(self.command())
    }
}

impl Spread {
    /// A number from it, which must fit its type.
    pub fn draw<T: TryFrom<i64>>(&self, random: &mut Random) -> T {
        let lowest = (0..self.1).map(|_| random.between(self.0.clone())).min();
        lowest.and_then(|it| it.try_into().ok()).expect("a draw that fits")
    }
}

/// The symbol, broker or id with this prefix and ending.
pub fn name<T: FromStr<Err = NameError>>(prefix: &str, ending: impl Display) -> T {
    format!("{prefix}{ending}").parse().expect("a short name")
}

/// The same for each of `endings`.
pub fn names<T: FromStr<Err = NameError>>(
    prefix: &str,
    endings: impl IntoIterator<Item: Display>,
) -> Vec<T> {
    endings.into_iter().map(|ending| name(prefix, ending)).collect()
}
