//! What brokers and the public may see of each event. Nothing else hides a field.
//!
//! Every kind of event and every field is named here, so a new one does not compile until someone
//! has said who sees it.

use tamarack_engine::{Displayed, OpenOrder, RejectReason};
use tamarack_proto::v1::Side;

use super::{FeedItems, View};
use crate::ANONYMOUS_BROKER;
use crate::wire::{
    self, Absent as Hidden, EventKind as Kind, MarketUpdateKind, Message, Put, ReportKind, Text,
    fields,
};

/// The subject of an update that is about no one symbol.
const WHOLE_MARKET: Text = b"";

/// Reads a message, and makes another from it. A field that is given no value is shown as it is.
macro_rules! redact {
    ($it:ident, $message:ident { $($field:ident $(: $value:expr)?),* $(,)? }) => {{
        let $it = $it.read()?;
        fields::$message { $($field: redact!($it.$field $(, $value)?)),* }
    }};
    ($it:ident.$field:ident) => { $it.$field };
    ($it:ident.$field:ident, $value:expr) => { $value };
}

/// Adds what `view` shows of an event. `None` says that its layout is not canonical.
pub(super) fn add(items: &mut FeedItems, encoded: wire::Event, view: View) -> Option<()> {
    let event = encoded.read()?;
    let sequence = match view {
        View::Events => {
            items.add(event.sequence, b"", wire::StreamEventsResponse::events(encoded));
            return Some(());
        }
        View::Reports => event.report_sequence,
        View::Orders | View::Levels => event.public_sequence,
    };
    let mut feed = Feed { items, view, sequence, time_ns: event.time_ns };
    match event.kind {
        // Its reports are numbered in its parties.
        Some(Kind::Trade(trade)) if view == View::Reports => feed.fills(trade),
        Some(kind) if sequence != 0 => feed.show(kind),
        _ => Some(()),
    }
}

/// Where one event goes.
struct Feed<'a> {
    items: &'a mut FeedItems,
    view: View,
    sequence: u64,
    time_ns: i64,
}

/// Makes [`Feed::show`]. A row has a kind of event, the field of the report or update that it becomes,
/// what is shown in that, and the broker or symbol that it is for.
macro_rules! redactions {
    (
        $feed:ident, $it:ident;
        reports { $($reported:ident => $report:ident $shown:tt to $broker:expr;)* }
        updates { $($public:ident => $update:ident: $message:ident $published:tt of $symbol:expr;)* }
        others { $($other:pat => $handled:expr,)* }
    ) => {
        impl Feed<'_> {
            fn show(&mut self, kind: Kind) -> Option<()> {
                let $feed = self;
                match kind {
                    $(Kind::$reported($it) => {
                        let $it = redact!($it, $reported $shown);
                        $feed.report($broker, ReportKind::$report($it));
                    })*
                    $(Kind::$public($it) => {
                        let $it = redact!($it, $message $published);
                        $feed.publish($symbol, MarketUpdateKind::$update($it));
                    })*
                    $($other => $handled,)*
                }
                Some(())
            }
        }
    };
}

redactions! {
    feed, it;
    reports {
        Accepted => accepted { order, order_id: Hidden } to it.order.unwrap_or_default().read()?.broker;
        CrossAccepted => cross_accepted { cross, order_id: Hidden }
            to it.cross.unwrap_or_default().read()?.broker;
        Rejected => rejected {
            broker, client_order_id, request, reason,
            advice: RejectReason::from_number(it.reason).map(RejectReason::advice),
        } to it.broker;
        // The delay is drawn from the day's secret seed.
        Held => held {
            order: own(it.order)?, request, within_resting_time, until_ns: Hidden, delay_ns: Hidden,
        } to it.order.broker;
        Amended => amended {
            order: own(it.order)?, quantity, open_quantity, price, display, kept_priority,
        } to it.order.broker;
        Cancelled => cancelled { order: own(it.order)?, quantity, open_quantity, reason }
            to it.order.broker;
        Repriced => repriced { order: own(it.order)?, price, reason } to it.order.broker;
        Sliced => sliced { order: own(it.order)?, quantity } to it.order.broker;
        Triggered => triggered { order: own(it.order)? } to it.order.broker;
    }
    updates {
        Listed => listed: Listing {
            symbol, previous_close, board_lot, tick, tick_limit, long_life, market_on_close,
            market_maker, guaranteed_fill, extension_percent, extension_ticks,
        } of it.symbol;
        Delisted => delisted: Delisted { symbol } of it.symbol;
        PhaseChanged => phase_changed: PhaseChanged { symbol, phase } of it.symbol;
        IndicativePrice => indicative_price: IndicativePrice { symbol, price } of it.symbol;
        Imbalance => imbalance: Imbalance { symbol, side, quantity, reference_price } of it.symbol;
        Extended => extended: Extended { symbol, calculated_price, extension_range, acceptance_range }
            of it.symbol;
        Closed => closed: Closed { symbol, price } of it.symbol;
        DayStarted => day_started: DayStarted { date, seed_hash } of WHOLE_MARKET;
        DayEnded => day_ended: DayEnded { date, seed } of WHOLE_MARKET;
        ChainHead => chain_head: ChainHead { hash } of WHOLE_MARKET;
        Restored => restored: Restored { cluster_id } of WHOLE_MARKET;
    }
    others {
        Kind::Trade(it) => feed.trade(it)?,
        Kind::Displayed(it) => feed.displayed(it)?,
        Kind::QuotesWithdrawn(_) => {},
    }
}

impl Feed<'_> {
    fn displayed(&mut self, it: wire::Displayed) -> Option<()> {
        if self.view == View::Levels {
            let it =
                redact! { it, PriceLevel { symbol, side, price, quantity: it.level_quantity } };
            self.publish(it.symbol, MarketUpdateKind::level(it));
        } else {
            let (symbol, shown) = public(it)?;
            self.publish(symbol, MarketUpdateKind::displayed(shown));
        }
        Some(())
    }

    fn trade(&mut self, it: wire::Trade) -> Option<()> {
        let it = it.read()?;
        let shown = fields::PublicTrade {
            symbol: it.symbol,
            quantity: it.quantity,
            price: it.price,
            buy_broker: party(it.buy)?.1,
            sell_broker: party(it.sell)?.1,
            kind: it.kind,
            cross_kind: it.cross_kind,
            sets_last_sale: it.sets_last_sale,
        };
        // A managed self-trade has no public sequence either. This holds even if it were given one.
        if !it.suppressed {
            self.publish(it.symbol, MarketUpdateKind::trade(shown));
        }
        Some(())
    }

    fn fills(&mut self, trade: wire::Trade) -> Option<()> {
        let fields::Trade { symbol, quantity, price, buy, sell, taker, kind, suppressed, .. } =
            trade.read()?;
        let (buy, sell) = (party(buy)?, party(sell)?);
        let sides = [(Side::Buy as i32, &buy, &sell), (Side::Sell as i32, &sell, &buy)];
        for (side, (own, _), (_, contra_broker)) in sides {
            let fields::Party { broker, client_order_id, open_quantity, .. } = *own;
            let order =
                fields::OrderRef { broker, client_order_id, symbol, side, order_id: Hidden };
            let taker = taker == side;
            let fill = fields::Fill {
                order,
                quantity,
                price,
                open_quantity,
                contra_broker,
                taker,
                kind,
                suppressed,
            };
            self.sequence = own.report_sequence;
            self.report(broker, ReportKind::fill(fill));
        }
        Some(())
    }

    fn report<'a>(&mut self, broker: Text, kind: impl Put<ReportKind<'a>>) {
        let Self { sequence, time_ns, .. } = *self;
        // A view never shows another's items, whatever sequences the event has.
        if self.view == View::Reports && sequence != 0 {
            let report = fields::Report { sequence, time_ns, kind };
            self.items.add(sequence, broker, wire::StreamReportsResponse::reports(report));
        }
    }

    fn publish<'a>(&mut self, symbol: Text, kind: impl Put<MarketUpdateKind<'a>>) {
        let Self { sequence, time_ns, .. } = *self;
        if self.view != View::Reports {
            let update = fields::MarketUpdate { sequence, time_ns, kind };
            self.items.add(sequence, symbol, wire::StreamMarketDataResponse::updates(update));
        }
    }
}

type Party<'a> = <wire::Party<'a> as Message>::Fields;

/// A party to a trade, and the name that others know it by.
fn party(encoded: Option<wire::Party<'_>>) -> Option<(Party<'_>, Text<'_>)> {
    let party = encoded.unwrap_or_default().read()?;
    let name = if party.anonymous { ANONYMOUS_BROKER.as_bytes() } else { party.broker };
    Some((party, name))
}

type OwnOrder<'a> = fields::OrderRef<Text<'a>, Text<'a>, Text<'a>, i32, Hidden>;

/// The exchange's number for an order is hidden everywhere, because it counts dark orders too.
fn own(order: Option<wire::OrderRef<'_>>) -> Option<OwnOrder<'_>> {
    let it = order.unwrap_or_default();
    Some(redact!(it, OrderRef { broker, client_order_id, symbol, side, order_id: Hidden }))
}

/// A displayed order's symbol, and what the public sees of it.
fn public<'a>(it: wire::Displayed<'a>) -> Option<(Text<'a>, impl Put<wire::Displayed<'a>>)> {
    let it = redact! { it, Displayed {
        symbol, display_id, side, price, quantity, level_quantity, broker, order_id: Hidden,
    } };
    Some((it.symbol, it))
}

/// For its broker: an encoded `OpenOrder`.
pub fn own_order(order: &OpenOrder) -> Vec<u8> {
    let redacted = |it: wire::OpenOrder| {
        Some(wire::to_vec(redact! { it, OpenOrder {
            order: own(it.order)?, working_price, market, open_quantity, filled_quantity, shown_quantity,
        } }))
    };
    redacted(wire::OpenOrder(&wire::to_vec(order))).unwrap_or_default()
}

/// For the public: an encoded `Displayed`.
pub fn public_order(order: &Displayed) -> Vec<u8> {
    let whole = wire::to_vec(order);
    public(wire::Displayed(&whole)).map(|(_, it)| wire::to_vec(it)).unwrap_or_default()
}
