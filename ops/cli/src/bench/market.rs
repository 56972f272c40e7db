//! Makes the market ready for the load, and reads its public feed.

use anyhow::{Result, bail};
use tamarack_calendar::Calendar;
use tamarack_client::{Client, Feed};
use tamarack_engine::{Price, Timestamp};
use tamarack_proto::v1::{
    ClockMode, InspectRequest, Listing, Listings, MarketUpdate, Outcome, OutcomeStatus, Phase,
    operator_command::Kind,
};
use tokio::sync::oneshot;

use super::flow::{MIDPOINT_CENTS, SYMBOLS, symbol};
use crate::output;

/// Lists the symbols that are missing, and moves a manual clock on until they trade.
pub async fn prepare(client: &Client) -> Result<()> {
    let listed = client.symbols().await?.symbols;
    let is_listed =
        |name: &String| listed.iter().flat_map(|s| &s.listing).any(|l| l.symbol == *name);
    let previous_close = Price::cents(MIDPOINT_CENTS).to_string();
    let terms = Listing { previous_close, long_life: true, ..Default::default() };
    let missing = (0..SYMBOLS).map(symbol).filter(|name| !is_listed(name));
    let listings: Vec<_> = missing.map(|symbol| Listing { symbol, ..terms.clone() }).collect();
    if !listings.is_empty() {
        require(client.submit(Kind::List(Listings { listings })).await?, "list the symbols")?;
    }

    let phase = async || client.statistics(&symbol(0)).await.map(|statistics| statistics.phase());
    if phase().await? != Phase::Continuous {
        let market = client.inspect(InspectRequest::default()).await?;
        if market.clock() == ClockMode::Manual {
            let calendar = Calendar::from_wire(&market.calendar.unwrap_or_default())?;
            let open = next_open(&calendar, Timestamp(market.time_ns));
            require(client.submit(Kind::AdvanceClockToNs(open.0)).await?, "move the clock")?;
        }
    }
    match phase().await? {
        Phase::Continuous => Ok(()),
        other => bail!(
            "{} is not trading, being in the phase {}; try a fresh `tamarack dev` cluster",
            symbol(0),
            output::word(other.as_str_name(), "PHASE_")
        ),
    }
}

/// Just after the open: today's if that is still to come.
fn next_open(calendar: &Calendar, now: Timestamp) -> Timestamp {
    let after = |time| time + tamarack_calendar::shift_to_open(calendar, time);
    let tomorrow = now + tamarack_engine::Nanos::seconds(24 * 60 * 60);
    if after(now) > now { after(now) } else { after(tomorrow) }
}

pub fn require(outcome: Outcome, to: &str) -> Result<()> {
    if outcome.status() == OutcomeStatus::Rejected {
        bail!("cannot {to}: {}", outcome.advice);
    }
    Ok(())
}

pub async fn count_updates(
    mut feed: Feed<MarketUpdate>,
    mut stopped: oneshot::Receiver<()>,
) -> Result<u64> {
    let mut count = 0;
    loop {
        tokio::select! {
            biased;
            _ = &mut stopped => return Ok(count),
            updates = feed.next_batch() => count += updates?.len() as u64,
        }
    }
}
