//! Runs the simulated traders. They are ordinary clients, so a failover only pauses them.

use std::convert::Infallible;
use std::time::Duration;

use anyhow::{Context, Result};
use tamarack_calendar::Calendar;
use tamarack_client::{Client, Session};
use tamarack_engine::{Nanos, Timestamp};
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{
    ClockMode, Command, InspectRequest, Listings, MassCancel, Phase, Statistics,
};
use tokio::time::{MissedTickBehavior, interval, sleep};

use super::SAMPLE_LISTINGS;
use super::flow::{BROKERS, Flow};
use crate::output;

/// They trade the symbols that were listed first.
const SYMBOLS_MAX: usize = 8;
const STEP_INTERVAL: Duration = Duration::from_millis(125);
/// How far a manual clock moves in a step: a session in 13 minutes. It is within the quote timeout.
const CLOCK_STEP: Nanos = Nanos::millis(3_750);
/// How much of the pre-open and of the special session a manual clock goes through.
const MARGIN: Nanos = Nanos::seconds(60);
const RETRY_DELAY: Duration = Duration::from_secs(2);

pub async fn run(client: Client, seed: u64) -> Infallible {
    let mut last_problem = String::new();
    loop {
        let Err(error) = trade(&client, seed).await;
        let problem = format!("{error:#}");
        if problem != last_problem {
            output::note(format!("the simulated traders stopped, and will try again: {problem}"));
        }
        last_problem = problem;
        sleep(RETRY_DELAY).await;
    }
}

async fn trade(client: &Client, seed: u64) -> Result<Infallible> {
    let is_manual = client.inspect(InspectRequest::default()).await?.clock() == ClockMode::Manual;
    let mut symbols = symbols(client).await?;
    let flows = symbols.iter().zip(0..).map(|(symbol, number)| Flow::new(symbol, seed, number));
    let mut flows: Vec<_> = flows.collect::<Option<_>>().context("a symbol has no price")?;
    let session = client.session("simulated-traders").await?;
    let quotes = client.quote_publisher(Duration::from_secs(1)).await?;
    let clear =
        |broker: &str| MassCancel { broker: broker.to_owned(), ..Default::default() }.into();
    send(&session, BROKERS.map(clear).into()).await?;

    let mut steps = interval(STEP_INTERVAL);
    steps.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut turn = 0;
    loop {
        steps.tick().await;
        turn = (turn + 1) % flows.len();
        symbols[turn] = client.statistics(flows[turn].symbol()).await?;
        let (mut commands, mut away) = (Vec::new(), Vec::new());
        for (flow, _) in flows.iter_mut().zip(&symbols).filter(|(_, it)| takes_orders(it.phase())) {
            commands.extend(flow.step());
            away.push(flow.away_quote());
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

/// A market with no symbols is given the samples.
async fn symbols(client: &Client) -> Result<Vec<Statistics>> {
    let mut symbols = client.symbols().await?.symbols;
    if symbols.is_empty() {
        let listings = tamarack_import::listings::parse(SAMPLE_LISTINGS.as_bytes())?;
        client.submit(Kind::List(Listings { listings })).await?;
        symbols = client.symbols().await?.symbols;
    }
    anyhow::ensure!(!symbols.is_empty(), "no symbol is listed");
    symbols.truncate(SYMBOLS_MAX);
    Ok(symbols)
}

fn takes_orders(phase: Phase) -> bool {
    !matches!(phase, Phase::Closed | Phase::PostClose | Phase::SpecialSession)
}

/// A step on, or past the hours in which there is nothing to watch.
async fn next_time(client: &Client) -> Result<Timestamp> {
    let market = client.inspect(InspectRequest::default()).await?;
    let now = Timestamp(market.time_ns);
    let calendar = Calendar::from_wire(&market.calendar.unwrap_or_default())?;
    let day = calendar.first_day(now).context("the calendar has no more days")?;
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
