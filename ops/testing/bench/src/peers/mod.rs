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

use self::books::{Lobster, Matchcore, OrderbookRs, Tamarack};
use crate::measures::ROUNDS;

/// A book that takes longer over a flow is judged on what it has done by then.
const RUN_TIME_MAX: Duration = Duration::from_secs(10);

/// A command that every book has. An order's id is the position of the message that added it.
#[derive(Clone, Copy)]
enum Message {
    Add {
        order: Plain,
        is_immediate: bool,
    },
    /// Leaves the order with this smaller quantity.
    Reduce {
        order: Plain,
        filled: u32,
    },
    Cancel(u64),
}

#[derive(Clone, Copy)]
struct Plain {
    id: u64,
    side: Side,
    micros: u64,
    quantity: u64,
}

trait Peer {
    type Input;

    fn prepare(&mut self, message: Message) -> Self::Input;

    /// Carries out a batch. A profiler can count from here.
    fn play(&mut self, batch: &[Self::Input]);

    /// The shares traded so far.
    fn traded(&self) -> u64;
}

/// How far a book got.
#[derive(Default)]
struct Tally {
    commands: usize,
    shares: u64,
}

/// Plays the flow to a fresh book.
type Runner<'a> = &'a dyn Fn(&mut Laps) -> Tally;

/// One run of the engine and one of the fastest other book, for a profiler.
pub fn once(flow: &Flow) -> Result<()> {
    let messages = messages(flow)?;
    run(Tamarack::new(flow.listings[0]), &messages, Duration::MAX, &mut Laps::default());
    run(Matchcore::default(), &messages, Duration::MAX, &mut Laps::default());
    println!("{} commands", messages.len());
    Ok(())
}

pub fn race(flow: &Flow) -> Result<()> {
    let messages = messages(flow)?;
    let runners: [(&str, Runner); 4] = [
        ("tamarack", &|laps| run(Tamarack::new(flow.listings[0]), &messages, RUN_TIME_MAX, laps)),
        ("matchcore", &|laps| run(Matchcore::default(), &messages, RUN_TIME_MAX, laps)),
        ("lobster", &|laps| run(Lobster::default(), &messages, RUN_TIME_MAX, laps)),
        ("orderbook-rs", &|laps| run(OrderbookRs::default(), &messages, RUN_TIME_MAX, laps)),
    ];
    let mut results: [(Laps, Tally); 4] = Default::default();
    for round in 0..ROUNDS {
        let ours = results[0].0.nanos_each();
        for ((_, runner), (best, tally)) in runners.iter().zip(&mut results) {
            // A book that is this far behind is not worth the wait for more rounds.
            let is_close = round < 2 || best.nanos_each() < 5.0 * ours;
            if round == 0 || (is_close && tally.commands == messages.len()) {
                let mut laps = Laps::default();
                *tally = runner(&mut laps);
                best.keep_best(laps);
            }
        }
    }
    println!("{} commands", messages.len());
    for ((name, _), (laps, Tally { commands, shares })) in runners.iter().zip(&results) {
        let (each, ratio) = (laps.nanos_each(), laps.nanos_each() / results[0].0.nanos_each());
        println!("  {name:14}{each:8.0} ns {ratio:7.2} times ours {shares:12} shares traded");
        if *commands < messages.len() {
            println!("    stopped after {commands} commands");
        }
    }
    Ok(())
}

fn run(mut peer: impl Peer, messages: &[Message], time_max: Duration, laps: &mut Laps) -> Tally {
    let (start, mut inputs, mut commands) = (Instant::now(), Vec::new(), 0);
    for batch in messages.chunks(BATCH_LENGTH).take_while(|_| start.elapsed() < time_max) {
        inputs.clear();
        inputs.extend(batch.iter().map(|&message| peer.prepare(message)));
        laps.time(batch.len(), || peer.play(&inputs));
        commands += batch.len();
    }
    Tally { commands, shares: peer.traded() }
}

/// Plays the flow to learn what each amendment leaves open.
fn messages(flow: &Flow) -> Result<Vec<Message>> {
    ensure!(flow.listings.len() == 1, "the other books hold one symbol, so the flow must too");
    let mut market = Market::open(&flow.listings);
    let mut added = HashMap::new();
    let message = |(id, command): (u64, &Command)| {
        market.apply(command);
        Ok(match *command {
            Command::Enter(new @ NewOrder { limit: Limit::At(price), side, .. }) => {
                let order = Plain { id, side, micros: price.0 as u64, quantity: new.quantity.0 };
                added.insert(new.client_id, order);
                let is_immediate = new.time_in_force == TimeInForce::ImmediateOrCancel;
                Message::Add { order, is_immediate }
            }
            Command::Cancel(Cancel { client_id, .. }) => {
                Message::Cancel(added.get(&client_id).map_or(id, |order| order.id))
            }
            Command::Amend(Amend { broker, client_id, limit: None, display: None, .. }) => {
                match (added.get(&client_id), market.engine.order(broker, client_id)) {
                    (Some(&order), Some(now)) => {
                        let order = Plain { quantity: now.open.0, ..order };
                        Message::Reduce { order, filled: now.filled.0 as u32 }
                    }
                    (order, _) => Message::Cancel(order.map_or(id, |order| order.id)),
                }
            }
            _ => bail!("the other books cannot take {command:?}"),
        })
    };
    (0..).zip(&flow.commands).map(message).collect()
}
