"""Builders of orders, amendments and cancels. For the rest, build a `Command` of `tamarack.v1`."""

import datetime
from decimal import Decimal
from typing import Any, Literal, Unpack

from tamarack.v1._instructions import Instructions
from tamarack.v1.command_pb2 import Command
from tamarack.v1.order_pb2 import AmendOrder, CancelOrder, MassCancel, NewOrder

Price = Decimal | Literal["market"]

# Far beyond any price, and short of an exponent that would take gigabytes to write out.
_EXPONENT_MAX = 60


def buy(id: str, symbol: str, quantity: int, price: Price, **more: Unpack[Instructions]) -> Command:
    """An order to buy. No other open order of the broker may have this `id`."""
    return _order("buy", id, symbol, quantity, price, more)


def sell(
    id: str, symbol: str, quantity: int, price: Price, **more: Unpack[Instructions]
) -> Command:
    """An order to sell."""
    return _order("sell", id, symbol, quantity, price, more)


def amend(
    id: str,
    *,
    quantity: int | None = None,
    price: Price | None = None,
    display: int | None = None,
    broker: str = "",
) -> Command:
    """Changes an open order. `quantity` is its new total, fills included."""
    changes = {"quantity": quantity, "display": display, **_limit(price)}
    return Command(amend=_fields(AmendOrder, broker=broker, client_order_id=id, **changes))


def cancel(id: str, *, broker: str = "") -> Command:
    """Cancels an open order."""
    return Command(cancel=CancelOrder(broker=broker, client_order_id=id))


def mass_cancel(
    *, symbol: str = "", side: Literal["buy", "sell"] | None = None, broker: str = ""
) -> Command:
    """Cancels all of a broker's orders, or those of one symbol or side."""
    return Command(mass_cancel=_fields(MassCancel, broker=broker, symbol=symbol, side=side))


def _order(
    side: str, id: str, symbol: str, quantity: int, price: Price, more: Instructions
) -> Command:
    if "expiry_date" in more:
        more.setdefault("time_in_force", "good_till_date")
    terms = {"client_order_id": id, "symbol": symbol, "side": side, "quantity": quantity}
    return Command(new_order=_fields(NewOrder, **terms, **_limit(price), **more))


def _limit(price: Price | None) -> dict[str, object]:
    return {"market": True} if price == "market" else {"price": price}


def _fields(message: Any, **given: object) -> dict[str, Any]:
    """The values as the message's fields take them."""
    fields: dict[str, Any] = {}
    for name, value in given.items():
        field = message.DESCRIPTOR.fields_by_name.get(name)
        if field is None:
            raise TypeError(f"{name!r} is not an instruction")
        if value is None:
            continue
        if name.endswith(("price", "offset")):
            value = _decimal(name, value)
        elif field.enum_type:
            value = _choice(field, value)
        elif isinstance(value, datetime.date):
            value = value.strftime("%Y-%m-%d")
        fields[name] = value
    return fields


def _decimal(name: str, value: object) -> str:
    if not isinstance(value, Decimal):
        raise TypeError(f"{name} must be a Decimal, such as Decimal('10.25'), not {value!r}")
    if not value.is_finite() or abs(value.adjusted()) > _EXPONENT_MAX:
        raise ValueError(f"{name} cannot be {value}")
    return f"{value:f}"


def _choice(field: Any, word: object) -> object:
    unset, *values = field.enum_type.values
    prefix = unset.name.removesuffix("UNSPECIFIED")
    choices = {value.name.removeprefix(prefix).lower(): value.number for value in values}
    if word not in choices:
        raise ValueError(f"{field.name} must be one of {', '.join(choices)}, not {word!r}")
    return choices[word]
