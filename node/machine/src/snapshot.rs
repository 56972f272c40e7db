//! The machine's whole state as bytes. Equal histories give equal bytes.

use std::mem::take;

use prost::Message;
use tamarack_codec::decode;
use tamarack_engine::Frozen;
use tamarack_proto::stored::v1::{MachineState, MarketSettings, ReportSequence};

use crate::callers::Callers;
use crate::credentials::Credentials;
use crate::market::{Market, check_behaviour};
use crate::quote_feeds::QuoteFeeds;
use crate::tethers::Tethers;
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
        let (callers, tethers) = (self.callers.save(), self.callers.tethers.save());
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
            tether_openings: self.callers.tethers.openings,
            ..Default::default()
        };
        let callers = self.callers.clone();
        let Some(market) = &mut self.market else {
            return FrozenMachine { state, callers, engine: None };
        };
        let mut reports: Vec<_> = market.numbering.reports.iter().collect();
        reports.sort_unstable();
        state.report_sequences = reports
            .into_iter()
            .map(|(broker, &sequence)| ReportSequence { broker: broker.to_string(), sequence })
            .collect();
        state.event_sequence = market.numbering.events;
        state.public_sequence = market.numbering.public;
        state.credentials = market.credentials.all().cloned().collect();
        state.limits = market.limits.all().cloned().collect();
        state.quote_feeds = market.quote_feeds.save();
        state.settings = Some(market.settings.clone());
        FrozenMachine { state, callers, engine: Some(market.engine.freeze()) }
    }

    /// The machine that was frozen into these bytes.
    pub fn restore(mut bytes: &[u8]) -> Result<Self, SnapshotError> {
        let mut state = MachineState::decode_length_delimited(&mut bytes).map_err(unusable)?;
        let head = Hash::from_slice(&state.chain_head).ok_or_else(|| unusable("no chain head"))?;
        let market =
            state.settings.take().map(|settings| restore_market(settings, &mut state, bytes));
        Ok(Self {
            market: market.transpose()?,
            callers: Callers::restore(
                state.callers,
                Tethers::restore(state.tethers, state.tether_openings).map_err(unusable)?,
            ),
            chain: Chain { entries: state.journal_entries, head },
            record: Default::default(),
        })
    }
}

fn restore_market(
    settings: MarketSettings,
    state: &mut MachineState,
    engine: &[u8],
) -> Result<Market, SnapshotError> {
    check_behaviour(settings.behaviour_version).map_err(unusable)?;
    let engine = tamarack_codec::snapshot::decode(engine).map_err(unusable)?;
    let mut market = Market::new(engine, settings);
    (market.numbering.events, market.numbering.public) =
        (state.event_sequence, state.public_sequence);
    for report in &state.report_sequences {
        market
            .numbering
            .reports
            .insert(decode::broker(&report.broker).map_err(unusable)?, report.sequence);
    }
    state.limits.iter().try_for_each(|limits| market.limits.set(limits)).map_err(unusable)?;
    market.credentials = Credentials::restore(take(&mut state.credentials));
    market.quote_feeds = QuoteFeeds::restore(take(&mut state.quote_feeds)).map_err(unusable)?;
    Ok(market)
}
