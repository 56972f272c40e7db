//! The work that is owed.

use stored::WorkKind;
use tamarack_engine::snapshot::{ReservedImage, Task, WorkImage};
use tamarack_engine::{EnteredOrder, OrderId, Quantity};
use tamarack_proto::stored::v1 as stored;
use tamarack_proto::v1::OrderRef;

use super::market::{read_quote, write_quote};
use super::{name, optional_choice, unknown};
use crate::FieldError;
use crate::enums::or_unspecified;

pub(super) fn write(work: &WorkImage) -> stored::OwedWork {
    let reserved = |image: &ReservedImage| stored::ReservedSymbol {
        symbol: image.symbol.to_string(),
        board_lot: image.board_lot.0,
        away: image.away.map(write_quote),
    };
    let mut wire = stored::OwedWork {
        symbols: work.symbols.iter().map(reserved).collect(),
        after_order_id: work.after.map(|id| id.0),
        ..Default::default()
    };
    let kind = match &work.task {
        Task::Stage => WorkKind::Stage,
        Task::MassCancel(broker, side) => {
            (wire.broker, wire.side) = (broker.to_string(), or_unspecified(*side));
            WorkKind::MassCancel
        }
        Task::KillSwitch(broker) => {
            wire.broker = broker.to_string();
            WorkKind::KillSwitch
        }
        Task::Delisting => WorkKind::Delisting,
        Task::Disconnection(orders) => {
            wire.orders = orders.iter().map(write_entered).collect();
            WorkKind::Disconnection
        }
    };
    stored::OwedWork { kind: kind.into(), ..wire }
}

pub(super) fn read(wire: &stored::OwedWork) -> Result<WorkImage, FieldError> {
    let broker = || name("broker", &wire.broker);
    let task = match wire.kind() {
        WorkKind::Stage => Task::Stage,
        WorkKind::MassCancel => Task::MassCancel(broker()?, optional_choice("side", wire.side)?),
        WorkKind::KillSwitch => Task::KillSwitch(broker()?),
        WorkKind::Delisting => Task::Delisting,
        WorkKind::Disconnection => {
            Task::Disconnection(wire.orders.iter().map(read_entered).collect::<Result<_, _>>()?)
        }
        WorkKind::Unspecified => return Err(unknown("kind", wire.kind)),
    };
    let reserved = |wire: &stored::ReservedSymbol| {
        Ok(ReservedImage {
            symbol: name("symbol", &wire.symbol)?,
            board_lot: Quantity(wire.board_lot),
            away: wire.away.map(read_quote),
        })
    };
    let symbols = wire.symbols.iter().map(reserved).collect::<Result<_, FieldError>>()?;
    Ok(WorkImage { task, symbols, after: wire.after_order_id.map(OrderId) })
}

/// Writes an order of a session that asked for cancel-on-disconnect.
pub fn write_entered(order: &EnteredOrder) -> OrderRef {
    OrderRef {
        broker: order.broker.to_string(),
        client_order_id: order.client_id.to_string(),
        order_id: order.id.0,
        ..Default::default()
    }
}

/// Reads one.
pub fn read_entered(wire: &OrderRef) -> Result<EnteredOrder, FieldError> {
    Ok(EnteredOrder {
        broker: name("broker", &wire.broker)?,
        client_id: name("client_order_id", &wire.client_order_id)?,
        id: OrderId(wire.order_id),
    })
}
