//! Sound inputs, taken from the stored-format fixture and the scenario cases.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use prost::Message;
use tamarack_machine::Machine;
use tamarack_proto::stored::v1::{Entry, Item, item};
use tamarack_proto::v1::{Command, MassCancel, NewOrder, OpenSession, Side, operator_command};
use tamarack_store::journal::{self, JournalReader, JournalSender, RecordInput};

const DAY_NS: i64 = 24 * 60 * 60 * 1_000_000_000;

pub(crate) static SAMPLES: LazyLock<Samples> =
    LazyLock::new(|| read().expect("the samples can be read"));

#[derive(Default)]
pub(crate) struct Samples {
    pub scenarios: Vec<Vec<u8>>,
    pub journals: Vec<Vec<u8>>,
    pub states: Vec<Vec<u8>>,
    pub entries: Vec<Vec<u8>>,
    /// It has every kind of order.
    pub busiest_state: Vec<u8>,
    /// Entries that sweep both sides of that state's book, and then end its day.
    pub afterwards: Vec<Vec<u8>>,
}

fn read() -> Result<Samples, Box<dyn std::error::Error>> {
    let (mut samples, ops) =
        (Samples::default(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."));
    let fixture = ops.join("cli/tests/fixtures/format-1");
    let cases = fs::read_dir(ops.join("scenario/scenarios/cases"))?;
    let mut scenarios = cases.map(|case| Ok(case?.path())).collect::<std::io::Result<Vec<_>>>()?;
    // A folder's order differs between machines, and a seed's mutations must not.
    scenarios.sort();
    scenarios.push(fixture.join("days.scn"));
    samples.scenarios = scenarios.iter().map(fs::read).collect::<Result<_, _>>()?;

    let folder = fixture.join("data/journal");
    let (mut reader, mut machine) = (JournalReader::open(&folder, 1)?, Machine::new());
    while let Some(sealed) = reader.read()? {
        let RecordInput { log_index, entry } = RecordInput::of(&sealed.record);
        samples.entries.extend(one_by_one(&Entry::decode(entry.clone())?));
        samples.entries.push(entry.to_vec());
        machine.replay(log_index, entry)?;
        samples.states.push(machine.freeze().encode());
    }
    samples.busiest_state = machine.freeze().encode();

    let (mut sender, mut pieces) =
        (JournalSender::open(&folder, 1, reader.chain().entries.min(3))?, Vec::new());
    while let Some(piece) = sender.next_piece()? {
        piece.encode_length_delimited(&mut pieces)?;
    }
    samples.journals = vec![fs::read(journal::segment_path(&folder, 1))?, pieces];

    let now = machine.market().ok_or("no market")?.settings().time_ns;
    let sweep = |side: Side| {
        let [broker, client_order_id, symbol] = ["A", side.as_str_name(), "XYZ"].map(str::to_owned);
        let order = NewOrder { broker, client_order_id, symbol, ..Default::default() };
        Command::from(NewOrder { side: side.into(), quantity: 2_550, market: true, ..order })
    };
    let cancel = MassCancel { broker: "B".to_owned(), ..Default::default() };
    let tomorrow = operator_command::Kind::AdvanceClockToNs(now + DAY_NS);
    let sweeps = entry([sweep(Side::Buy), sweep(Side::Sell), cancel.into()]);
    samples.afterwards = vec![sweeps, entry([tomorrow.into()])];
    Ok(samples)
}

/// A session's commands apart from their session, which would take them for resends, and as its
/// first in a new one.
fn one_by_one(sent: &Entry) -> Vec<Vec<u8>> {
    let mut entries = Vec::new();
    for item in &sent.items {
        let Some(item::Kind::Batch(sent)) = &item.kind else { continue };
        let mut sent = sent.clone();
        sent.session.push('2');
        let batch = sent.batch.get_or_insert_default();
        (batch.first_sequence, batch.acknowledged) = (1, 0);
        entries.extend(batch.commands.iter().map(|command| entry([command.clone()])));
        let (name, instance) = (sent.session.clone(), sent.instance);
        let open = OpenSession { name, instance, ..Default::default() };
        entries.push(entry_of([item::Kind::OpenSession(open), item::Kind::Batch(sent)]));
    }
    entries
}

fn entry<const N: usize>(commands: [Command; N]) -> Vec<u8> {
    entry_of(commands.map(item::Kind::Command))
}

fn entry_of<const N: usize>(kinds: [item::Kind; N]) -> Vec<u8> {
    let items = kinds.map(|kind| Item { kind: Some(kind), ..Default::default() }).into();
    Entry { items, ..Default::default() }.encode_to_vec()
}
