"""The exchange's answers, with prices as `Decimal` and enums as lower-case words."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from tamarack.v1 import command_pb2, report_pb2, view_pb2


def _word(message: Any, field: str) -> str:
    """An enum field as users write it: `SIDE_BUY` is "buy". It is empty if not set."""
    values = message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number
    number = getattr(message, field)
    if number not in values:
        return str(number)
    prefix = values[0].name.removesuffix("UNSPECIFIED")
    return str(values[number].name.removeprefix(prefix).lower()) if number else ""


def _price(text: str) -> Decimal | None:
    return Decimal(text) if text else None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What became of a command: "accepted", "rejected", or "pending" behind a Long Life delay."""

    status: str
    reason: str
    advice: str
    # A reader of the broker's reports who has reached this has seen all that it did at once.
    report_sequence: int


def read_outcome(wire: command_pb2.Outcome) -> Outcome:
    return Outcome(
        status=_word(wire, "status"),
        reason=_word(wire, "reason"),
        advice=wire.advice,
        report_sequence=wire.report_sequence,
    )


@dataclass(frozen=True, kw_only=True)
class Fill:
    """A broker's side of a trade. `sequence` is that of its report."""

    sequence: int
    time_ns: int
    id: str
    symbol: str
    side: str
    quantity: int
    price: Decimal
    open_quantity: int
    contra_broker: str
    taker: bool
    kind: str


def read_fill(report: report_pb2.Report) -> Fill:
    fill = report.fill
    return Fill(
        sequence=report.sequence,
        time_ns=report.time_ns,
        id=fill.order.client_order_id,
        symbol=fill.order.symbol,
        side=_word(fill.order, "side"),
        quantity=fill.quantity,
        price=Decimal(fill.price),
        open_quantity=fill.open_quantity,
        contra_broker=fill.contra_broker,
        taker=fill.taker,
        kind=_word(fill, "kind"),
    )


@dataclass(frozen=True, kw_only=True)
class OpenOrder:
    """An open order. A waiting market order, or a dark one that cannot trade now, has no price."""

    id: str
    symbol: str
    side: str
    working_price: Decimal | None
    open_quantity: int
    filled_quantity: int
    shown_quantity: int


def read_open_order(wire: view_pb2.OpenOrder) -> OpenOrder:
    return OpenOrder(
        id=wire.order.client_order_id,
        symbol=wire.order.symbol,
        side=_word(wire.order, "side"),
        working_price=_price(wire.working_price),
        open_quantity=wire.open_quantity,
        filled_quantity=wire.filled_quantity,
        shown_quantity=wire.shown_quantity,
    )


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """A symbol's state and its prices for the day."""

    symbol: str
    phase: str
    board_lot: int
    bid: Decimal | None
    offer: Decimal | None
    away_bid: Decimal | None
    away_offer: Decimal | None
    previous_close: Decimal | None
    last: Decimal | None
    high: Decimal | None
    low: Decimal | None
    close: Decimal | None
    volume: int
    trades: int


def read_statistics(wire: view_pb2.Statistics) -> Statistics:
    return Statistics(
        symbol=wire.listing.symbol,
        phase=_word(wire, "phase"),
        board_lot=wire.board_lot,
        bid=_price(wire.local.bid),
        offer=_price(wire.local.offer),
        away_bid=_price(wire.away.bid),
        away_offer=_price(wire.away.offer),
        previous_close=_price(wire.listing.previous_close),
        last=_price(wire.last),
        high=_price(wire.high),
        low=_price(wire.low),
        close=_price(wire.close),
        volume=wire.volume,
        trades=wire.trades,
    )
