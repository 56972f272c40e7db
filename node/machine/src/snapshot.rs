//! The machine's whole state as bytes. Equal histories give equal bytes.

use std::mem::take;

use prost::Message;
use tamarack_codec::decode;
use tamarack_engine::Frozen;
use tamarack_proto::stored::v1::{MachineState, MarketSettings, ReportSequence};

use crate::callers::Callers;
use crate::cancel_on_disconnect::CancelOnDisconnect;
use crate::credentials::Credentials;
use crate::market::{Market, check_behaviour};
use crate::quote_feeds::QuoteFeeds;
use crate::{Chain, Hash, Machine};

/// The state at one moment, which another thread can encode while the machine goes on.
pub struct FrozenMachine {
    state: MachineState,
    /// Their lists can be as long as the books, so they are encoded later too.
    callers: Callers,
    engine: Option<Frozen>,
}

/// Why some bytes are not a snapshot that this build can use.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SnapshotError(String);

fn unusable(cause: impl ToString) -> SnapshotError {
    SnapshotError(cause.to_string())
}

impl FrozenMachine {
    /// The bytes that [`Machine::restore`] reads.
    pub fn encode(&self) -> Vec<u8> {
        let (callers, tethers) = (self.callers.save(), self.callers.cancel_on_disconnect.save());
        let state = MachineState { callers, tethers, ..self.state.clone() };
        let mut bytes = state.encode_length_delimited_to_vec();
        if let Some(engine) = &self.engine {
            tamarack_codec::snapshot::encode(engine, &mut bytes);
        }
        bytes
    }
}

impl Machine {
    /// Captures the state, without copying the orders.
    pub fn freeze(&mut self) -> FrozenMachine {
        let mut state = MachineState {
            journal_entries: self.chain.entries,
            chain_head: self.chain.head.to_bytes(),
            tether_openings: self.callers.cancel_on_disconnect.openings,
            ..Default::default()
        };
        let engine = self.market.as_mut().map(|market| {
            // The map's order differs from one process to the next.
            let mut reports = Vec::from_iter(&market.numbering.reports);
            reports.sort_unstable();
            for (broker, &sequence) in reports {
                state
                    .report_sequences
                    .push(ReportSequence { broker: broker.to_string(), sequence });
            }
            state.event_sequence = market.numbering.events;
            state.public_sequence = market.numbering.public;
            state.credentials = market.credentials.all().cloned().collect();
            state.limits = market.limits.all().cloned().collect();
            state.quote_feeds = market.quote_feeds.save();
            state.settings = Some(market.settings.clone());
            market.engine.freeze()
        });
        FrozenMachine { state, callers: self.callers.clone(), engine }
    }

    /// The machine that was frozen into these bytes.
    pub fn restore(mut bytes: &[u8]) -> Result<Self, SnapshotError> {
        let mut state = MachineState::decode_length_delimited(&mut bytes).map_err(unusable)?;
        let head = Hash::from_slice(&state.chain_head).ok_or_else(|| unusable("no chain head"))?;
        let market = state.settings.take().map(|it| restore_market(it, &mut state, bytes));
        let sessions = CancelOnDisconnect::restore(state.tethers, state.tether_openings);
        Ok(Self {
            market: market.transpose().map_err(unusable)?,
            callers: Callers::restore(state.callers, sessions.map_err(unusable)?),
            chain: Chain { entries: state.journal_entries, head },
            ..Self::default()
        })
    }
}

fn restore_market(
    settings: MarketSettings,
    state: &mut MachineState,
    engine: &[u8],
) -> Result<Market, Box<dyn std::error::Error>> {
    check_behaviour(settings.behaviour_version)?;
    let mut market = Market::new(tamarack_codec::snapshot::decode(engine)?, settings);
    market.numbering.events = state.event_sequence;
    market.numbering.public = state.public_sequence;
    for report in &state.report_sequences {
        market.numbering.reports.insert(decode::broker(&report.broker)?, report.sequence);
    }
    state.limits.iter().try_for_each(|limits| market.limits.set(limits))?;
    market.credentials = Credentials::restore(take(&mut state.credentials));
    market.quote_feeds = QuoteFeeds::restore(take(&mut state.quote_feeds))?;
    Ok(market)
}
