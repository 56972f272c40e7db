//! An entry of the log, with its batches' commands left encoded.

use prost::{DecodeError, Message as _};
use tamarack_proto::stored::v1::{self as stored, item::Kind};
use tamarack_proto::v1::OpenSession;

use crate::wire::{self, CommandKind, Fixed, ItemKind, Message, TradeRequestKind, fields};

/// A stored `Entry`.
#[derive(Debug)]
pub struct Entry<'a> {
    /// The leader's stamp.
    pub time_ns: i64,
    /// Days that begin by the end of the entry.
    pub days: Vec<stored::TradingDay>,
    /// What callers asked, in order.
    pub items: Vec<Item<'a>>,
}

/// A stored `Item`.
#[derive(Debug)]
pub enum Item<'a> {
    /// Commands of a session.
    Batch {
        /// The name of the credential that they came with.
        caller: &'a str,
        /// The session's name.
        session: &'a str,
        /// The client program that sent them.
        instance: u64,
        /// The disks were short, so those of them that need room are rejected.
        short_of_disk: bool,
        /// The commands.
        batch: Batch<'a>,
    },
    /// Anything else, a batch whose layout is not canonical included.
    Decoded(Box<stored::Item>),
}

/// A `Batch`.
#[derive(Debug, Default)]
pub struct Batch<'a> {
    /// The number of its first command.
    pub first_sequence: u64,
    /// Each is an encoded `Command`, as yet unchecked.
    pub commands: Vec<&'a [u8]>,
    /// The client has the outcomes up to this number.
    pub acknowledged: u64,
}

impl<'a> Entry<'a> {
    /// Reads an encoded entry.
    pub fn read(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let Some(fields::Entry { time_ns, days, items }) = wire::Entry(bytes).read() else {
            // No leader writes such a layout, but an entry that prost can read must apply.
            let stored::Entry { time_ns, days, items } = stored::Entry::decode(bytes)?;
            let items = items.into_iter().map(|item| Item::Decoded(item.into())).collect();
            return Ok(Self { time_ns, days, items });
        };
        let days = days.iter().map(|day| stored::TradingDay::decode(day.0));
        let items = items.iter().map(|item| Item::read(item.0));
        Ok(Self {
            time_ns,
            days: days.collect::<Result<_, _>>()?,
            items: items.collect::<Result<_, _>>()?,
        })
    }

    /// How many commands and quotes it holds, resent ones included.
    pub fn commands(&self) -> usize {
        self.items.iter().map(Item::commands).sum()
    }
}

impl<'a> Item<'a> {
    fn read(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        Self::batch(bytes).map_or_else(|| Box::decode(bytes).map(Self::Decoded), Ok)
    }

    /// Reads an encoded item, if it is a batch and its layout is canonical.
    pub fn batch(bytes: &'a [u8]) -> Option<Self> {
        let item = wire::Item(bytes).read()?;
        let ItemKind::Batch(sent) = item.kind? else { return None };
        let fields::SessionBatch { session, instance, batch, short_of_disk } = sent.read()?;
        let (caller, session) = (str::from_utf8(item.caller).ok()?, str::from_utf8(session).ok()?);
        let (instance, batch) = (instance.0, Batch::read(batch?.0)?);
        Some(Self::Batch { caller, session, instance, short_of_disk, batch })
    }

    fn commands(&self) -> usize {
        match self {
            Self::Batch { batch, .. } => batch.commands.len(),
            Self::Decoded(item) => match &item.kind {
                Some(Kind::Batch(sent)) => sent.batch.iter().map(|b| b.commands.len()).sum(),
                Some(Kind::Quotes(sent)) => sent.request.iter().map(|r| r.quotes.len()).sum(),
                Some(Kind::Request(_) | Kind::Command(_)) => 1,
                _ => 0,
            },
        }
    }
}

impl<'a> Batch<'a> {
    /// Reads an encoded batch, if its layout is canonical.
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let fields::Batch { first_sequence, commands, acknowledged } = wire::Batch(bytes).read()?;
        let commands = commands.into_iter().map(|command| command.0).collect();
        Some(Self { first_sequence, commands, acknowledged })
    }
}

/// An encoded `Entry` whose only item is a session's batch.
pub fn entry_of_batch(
    caller: &str,
    session: &OpenSession,
    batch: Batch,
    short_of_disk: bool,
) -> Vec<u8> {
    let Batch { first_sequence, commands, acknowledged } = batch;
    let commands = Vec::from_iter(commands.into_iter().map(wire::Command));
    let batch = fields::Batch { first_sequence, commands, acknowledged };
    let (session, instance) = (&session.name, Fixed(session.instance));
    let kind = ItemKind::batch(fields::SessionBatch { session, instance, batch, short_of_disk });
    wire::to_vec(wire::Entry::items(fields::Item { caller, kind }))
}

/// The batch in an encoded `TradeRequest`, if it has one and its layout is canonical.
pub fn requested_batch(request: &[u8]) -> Option<Batch<'_>> {
    let TradeRequestKind::Batch(batch) = wire::TradeRequest(request).read()?.kind? else {
        return None;
    };
    Batch::read(batch.0)
}

/// An encoded command with `broker` filled in, if it leaves its broker out and its layout is canonical.
pub fn with_broker(command: &[u8], broker: &str) -> Option<Vec<u8>> {
    macro_rules! fill_in {
        ($($variant:ident => $field:ident),*) => {
            match wire::Command(command).read()?.kind? {
                $(CommandKind::$variant(it) => {
                    let mut it = it.read().filter(|it| it.broker.is_empty())?;
                    it.broker = broker.as_bytes();
                    Some(wire::to_vec(fields::Command { kind: CommandKind::$field(it) }))
                })*
                _ => None,
            }
        };
    }
    fill_in! { NewOrder => new_order, Cancel => cancel, Amend => amend, Cross => cross, MassCancel => mass_cancel }
}
