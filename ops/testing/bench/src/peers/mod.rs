//! The same plain flow through Tamarack and through other Rust order books.
//!
//! Each gets its own kind of command, made off the clock a batch at a time from the same short
//! messages, so that reading the flow takes as much of the cache from each. The others get numbers
//! for order ids, and are not asked to look up a broker, a symbol or a client's name.

mod books;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use tamarack_bench::{BATCH_LENGTH, Flow, Laps, Market};
use tamarack_engine::*;

use crate::measures::ROUNDS;

/// A book that takes longer over a flow is judged on what it has done by then.
const RUN_TIME_MAX: Duration = Duration::from_secs(10);

/// A command that every book has, with the order that it is for.
#[derive(Clone, Copy)]
struct Message {
    action: Action,
    /// The position of the message that added the order.
    id: u64,
    side: Side,
    micros: u64,
    /// What the order is to have open.
    quantity: u64,
}

#[derive(Clone, Copy)]
enum Action {
    Add { is_immediate: bool },
    Reduce { filled: u32 },
    Cancel,
}

impl Message {
    fn pick<T>(self, if_buy: T, if_sell: T) -> T {
        if self.side == Side::Buy { if_buy } else { if_sell }
    }
}

/// One book's pass through a flow.
struct Run<'a> {
    listing: Listing,
    /// Those that it has yet to play.
    messages: &'a [Message],
    time_max: Duration,
    laps: Laps,
}

impl<'a> Run<'a> {
    fn new(flow: &Flow, messages: &'a [Message], time_max: Duration) -> Self {
        Self { listing: flow.listings[0], messages, time_max, laps: Laps::default() }
    }

    /// Prepares each batch off the clock, and plays it on the clock.
    fn time<T>(&mut self, mut prepare: impl FnMut(Message) -> T, mut play: impl FnMut(&[T])) {
        let (start, mut inputs) = (Instant::now(), Vec::new());
        for batch in
            self.messages.chunks(BATCH_LENGTH).take_while(|_| start.elapsed() < self.time_max)
        {
            inputs.clear();
            inputs.extend(batch.iter().map(|&message| prepare(message)));
            self.laps.time(batch.len(), || play(&inputs));
            self.messages = &self.messages[batch.len()..];
        }
    }
}

/// One run of the engine and one of the fastest other book, for a profiler.
pub fn once(flow: &Flow) -> Result<()> {
    let messages = messages(flow)?;
    books::tamarack(&mut Run::new(flow, &messages, Duration::MAX));
    books::matchcore(&mut Run::new(flow, &messages, Duration::MAX));
    println!("{} commands", messages.len());
    Ok(())
}

pub fn race(flow: &Flow) -> Result<()> {
    let messages = messages(flow)?;
    let names = ["tamarack", "matchcore", "lobster", "orderbook-rs"];
    let books = [books::tamarack, books::matchcore, books::lobster, books::orderbook_rs];
    // For each book: its best times, the shares that it traded, and the commands that it left.
    let mut results: [(Laps, u64, usize); 4] = Default::default();
    for round in 0..ROUNDS {
        let ours = results[0].0.nanos_each();
        for (book, (best, shares, left)) in books.iter().zip(&mut results) {
            // A book that is this far behind is not worth the wait for more rounds.
            if *left == 0 && (round < 2 || best.nanos_each() < 5.0 * ours) {
                let mut run = Run::new(flow, &messages, RUN_TIME_MAX);
                (*shares, *left) = (book(&mut run), run.messages.len());
                best.keep_best(run.laps);
            }
        }
    }
    println!("{} commands", messages.len());
    for (name, (laps, shares, left)) in names.iter().zip(&results) {
        let (each, ratio) = (laps.nanos_each(), laps.nanos_each() / results[0].0.nanos_each());
        println!("  {name:14}{each:8.0} ns {ratio:7.2} times ours {shares:12} shares traded");
        if *left > 0 {
            println!("    stopped after {} commands", messages.len() - left);
        }
    }
    Ok(())
}

/// Plays the flow to learn what each amendment leaves open.
fn messages(flow: &Flow) -> Result<Vec<Message>> {
    ensure!(flow.listings.len() == 1, "the other books hold one symbol, so the flow must too");
    let mut market = Market::open(&flow.listings);
    let mut added = HashMap::new();
    let message = |(id, command): (u64, &Command)| {
        market.apply(command);
        // A change to an order that was never added names its own position, where no order is.
        let unknown =
            Message { action: Action::Cancel, id, side: Side::Buy, micros: 0, quantity: 0 };
        let cancel =
            |name| Message { action: Action::Cancel, ..*added.get(&name).unwrap_or(&unknown) };
        Ok(match *command {
            Command::Enter(new @ NewOrder { limit: Limit::At(price), side, .. }) => {
                let is_immediate = new.time_in_force == TimeInForce::ImmediateOrCancel;
                let (action, micros) = (Action::Add { is_immediate }, price.0 as u64);
                let message = Message { action, id, side, micros, quantity: new.quantity.0 };
                added.insert(new.client_id, message);
                message
            }
            Command::Cancel(Cancel { client_id, .. }) => cancel(client_id),
            Command::Amend(Amend { broker, client_id, limit: None, display: None, .. }) => {
                // An amendment that leaves nothing open is a cancel.
                market.engine.order(broker, client_id).map_or(cancel(client_id), |now| {
                    let action = Action::Reduce { filled: now.filled.0 as u32 };
                    Message { action, quantity: now.open.0, ..cancel(client_id) }
                })
            }
            _ => bail!("the other books cannot take {command:?}"),
        })
    };
    (0..).zip(&flow.commands).map(message).collect()
}
