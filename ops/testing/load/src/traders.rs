//! The simulated traders. They are ordinary clients, so a failover only pauses them.

use std::convert::Infallible;
use std::time::Duration;

use tamarack_calendar::Calendar;
use tamarack_client::{Client, Session};
use tamarack_codec::decode;
use tamarack_engine::{Nanos, Quantity, Timestamp};
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::*;
use tamarack_workload::{Flow, Profile, Random, to_wire};
use tokio::time::{MissedTickBehavior, interval, sleep};

use crate::error::{LoadError, Result};

/// They trade the symbols that were listed first.
const SYMBOLS_MAX: usize = 8;
const STEP_INTERVAL: Duration = Duration::from_millis(125);
/// How far a manual clock moves in a step: a session in 13 minutes. It is within the quote timeout.
const CLOCK_STEP: Nanos = Nanos::millis(3_750);
/// How much of the pre-open and of the special session a manual clock goes through.
const MARGIN: Nanos = Nanos::seconds(60);
const RETRY_DELAY: Duration = Duration::from_secs(2);

/// Trades for ever. A market with no symbols is given `samples`. After a failure they try again,
/// and `report` is told unless it has just been told the same.
pub async fn run(
    client: Client,
    samples: Vec<Listing>,
    seed: u64,
    report: fn(String),
) -> Infallible {
    let mut last_problem = String::new();
    loop {
        let Err(problem) = trade(&client, &samples, seed).await.map_err(|it| it.to_string());
        if problem != last_problem {
            report(format!("the simulated traders stopped, and will try again: {problem}"));
        }
        last_problem = problem;
        sleep(RETRY_DELAY).await;
    }
}

async fn trade(client: &Client, samples: &[Listing], seed: u64) -> Result<Infallible> {
    let is_manual = client.inspect(Default::default()).await?.clock() == ClockMode::Manual;
    if client.symbols().await?.symbols.is_empty() {
        client.submit(Kind::List(Listings { listings: samples.to_vec() })).await?;
    }
    let symbols = client.symbols().await?.symbols;
    let flows = symbols.iter().take(SYMBOLS_MAX).zip(0..).map(|(symbol, stream)| {
        Some((Flow::new(profile(symbol)?, Random::stream(seed, stream)), symbol.phase()))
    });
    let mut flows: Vec<_> = flows.collect::<Option<_>>().ok_or(unfit("a symbol has no price"))?;
    let brokers = flows.first().ok_or(unfit("no symbol is listed"))?.0.profile.brokers.clone();
    let session = client.session("simulated-traders").await?;
    let quotes = client.quote_publisher(Duration::from_secs(1)).await?;
    // What an earlier run left would have the ids that this one is about to use.
    let clear =
        |broker: &_| MassCancel { broker: format!("{broker}"), ..Default::default() }.into();
    send(&session, brokers.iter().map(clear).collect()).await?;

    let (mut steps, mut turn) = (interval(STEP_INTERVAL), 0);
    steps.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        steps.tick().await;
        // One symbol's phase is read in each step, which is soon enough.
        turn = (turn + 1) % flows.len();
        flows[turn].1 = client.statistics(flows[turn].0.profile.symbols[0].as_str()).await?.phase();
        let (mut commands, mut away) = (Vec::new(), Vec::new());
        for (flow, phase) in &mut flows {
            if !matches!(phase, Phase::Closed | Phase::PostClose | Phase::SpecialSession) {
                commands.extend(flow.burst().into_iter().map(to_wire));
                if let Some(command::Kind::AwayQuote(quote)) = to_wire(flow.away_quote()).kind {
                    away.push(quote);
                }
            }
        }
        if is_manual {
            commands.push(Kind::AdvanceClockToNs(next_time(client).await?.0).into());
        }
        send(&session, commands).await?;
        if !away.is_empty() {
            quotes.publish(away).await?;
        }
    }
}

fn profile(symbol: &Statistics) -> Option<Profile> {
    let listing = decode::listing(symbol.listing.as_ref()?).ok()?;
    Some(Profile::traders(listing, Quantity(symbol.board_lot), decode::price(&symbol.last).ok()?))
}

fn unfit(problem: &str) -> LoadError {
    LoadError::Market(problem.to_owned())
}

/// A step on, or past the hours in which there is nothing to watch.
async fn next_time(client: &Client) -> Result<Timestamp> {
    let market = client.inspect(Default::default()).await?;
    let now = Timestamp(market.time_ns);
    let calendar = Calendar::from_wire(&market.calendar.unwrap_or_default())?;
    let day = calendar.first_day(now).ok_or(unfit("the calendar has no more days"))?;
    let is_over = now > day.special_session + MARGIN;
    Ok(if is_over { day.end } else { (now + CLOCK_STEP).max(day.open - MARGIN) })
}

/// Sends them together, and waits for all of their outcomes. A rejection is no failure.
async fn send(session: &Session, commands: Vec<Command>) -> Result<()> {
    let mut pending = Vec::new();
    for command in commands {
        pending.push(session.send(command).await);
    }
    for outcome in pending {
        outcome.await?;
    }
    Ok(())
}
