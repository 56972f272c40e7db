//! The machine's whole state as bytes. Equal histories give equal bytes.

use prost::Message;
use tamarack_codec::decode;
use tamarack_engine::Frozen;
use tamarack_proto::stored::v1::{MachineState, ReportSequence};

use crate::callers::Callers;
use crate::market::{Market, check_behaviour};
use crate::numbering::Numbering;
use crate::{Chain, Hash, Machine};

/// The state at one moment, which another thread can encode while the machine goes on.
pub struct FrozenMachine {
    state: MachineState,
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
        let mut bytes = self.state.encode_length_delimited_to_vec();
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
            callers: self.callers.save(),
            ..Default::default()
        };
        let Some(market) = &mut self.market else {
            return FrozenMachine { state, engine: None };
        };
        let mut reports: Vec<_> = market.numbering.reports.iter().collect();
        reports.sort_unstable();
        state.report_sequences = reports
            .into_iter()
            .map(|(broker, &sequence)| ReportSequence { broker: broker.to_string(), sequence })
            .collect();
        state.event_sequence = market.numbering.events;
        state.public_sequence = market.numbering.public;
        state.settings = Some(market.settings.clone());
        FrozenMachine { state, engine: Some(market.engine.freeze()) }
    }

    /// The machine that was frozen into these bytes.
    pub fn restore(mut bytes: &[u8]) -> Result<Self, SnapshotError> {
        let state = MachineState::decode_length_delimited(&mut bytes).map_err(unusable)?;
        let head = Hash::from_slice(&state.chain_head).ok_or_else(|| unusable("no chain head"))?;
        let mut numbering = Numbering {
            events: state.event_sequence,
            public: state.public_sequence,
            ..Default::default()
        };
        for report in &state.report_sequences {
            let broker = decode::broker(&report.broker).map_err(unusable)?;
            numbering.reports.insert(broker, report.sequence);
        }
        let market = state.settings.map(|settings| {
            check_behaviour(settings.behaviour_version).map_err(unusable)?;
            let engine = tamarack_codec::snapshot::decode(bytes).map_err(unusable)?;
            Ok(Market::from_parts(engine, settings, numbering))
        });
        Ok(Self {
            market: market.transpose()?,
            callers: Callers::restore(state.callers),
            chain: Chain { entries: state.journal_entries, head },
        })
    }
}
