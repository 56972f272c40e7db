//! `tamarack quotes`.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use tamarack_client::{Error, QuotePublisher};
use tamarack_proto::errors::reason;
use tamarack_proto::v1::AwayQuote;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};

use crate::connect::Connection;
use crate::failure::{bad_input, require_taken};
use crate::output;

const LINE_BYTES_MAX: u64 = 1_024;

/// Publish other markets' quotes, read from standard input
///
/// Each line is SYMBOL BID OFFER, with `-` for a missing side. A line that is refused is reported,
/// and the rest go on. When the input ends so do the heartbeats, and the exchange withdraws the
/// quotes after its quote timeout.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  echo 'MAPLE 24.99 25.01' | tamarack quotes --hold")]
pub struct Quotes {
    /// Keep the quotes standing after the input ends, until Ctrl-C
    #[arg(long)]
    hold: bool,
    /// How often to tell the exchange that the quotes are still good
    #[arg(long, value_name = "MS", default_value_t = 1_000, value_parser = clap::value_parser!(u64).range(10..=3_600_000))]
    heartbeat_ms: u64,
    #[command(flatten)]
    connection: Connection,
}

impl Quotes {
    pub async fn run(self) -> Result<()> {
        let client = self.connection.connect().await?;
        let heartbeat = Duration::from_millis(self.heartbeat_ms);
        let mut publisher = client.quote_publisher(heartbeat).await?;
        let (mut input, mut refused) = (BufReader::new(tokio::io::stdin()), 0);
        for number in 1_u64.. {
            let (mut line, mut bounded) = (Vec::new(), (&mut input).take(LINE_BYTES_MAX));
            // The input may be silent for long, and a refused heartbeat must not wait for it.
            let length = tokio::select! {
                read = bounded.read_until(b'\n', &mut line) => read.context("standard input")?,
                refusal = publisher.refused() => return Err(refusal.into()),
            };
            if length == 0 {
                break;
            }
            if length as u64 == LINE_BYTES_MAX {
                return Err(bad_input(format!("line {number} has {LINE_BYTES_MAX} bytes or more")));
            }
            if let Err(problem) = publish(&publisher, &String::from_utf8_lossy(&line)).await? {
                output::note(format_args!("line {number}: {problem}"));
                refused += 1;
            }
        }
        if self.hold {
            return Err(publisher.refused().await.into());
        }
        if refused > 0 {
            bail!("{refused} of the quotes were refused");
        }
        Ok(())
    }
}

/// The inner error is this line's alone.
async fn publish(publisher: &QuotePublisher, line: &str) -> Result<Result<()>> {
    let words = line.trim_start_matches('\u{feff}').split(|c: char| c.is_whitespace() || c == ',');
    let side = |price: &str| if price == "-" { String::new() } else { price.to_owned() };
    let quote = match words.filter(|word| !word.is_empty()).collect::<Vec<_>>()[..] {
        [] => return Ok(Ok(())),
        [symbol, bid, offer] => {
            AwayQuote { symbol: symbol.to_owned(), bid: side(bid), offer: side(offer) }
        }
        _ => return Ok(Err(bad_input("write SYMBOL BID OFFER, with - for a missing side"))),
    };
    match publisher.publish(vec![quote]).await {
        Err(Error::Refused { reason, message, .. }) if reason == reason::MALFORMED => {
            Ok(Err(bad_input(message)))
        }
        outcomes => Ok(outcomes?.iter().try_for_each(require_taken)),
    }
}
