"""A trader's day: builders, sessions, feeds and queries, with a token and TLS."""

import datetime
import time
from decimal import Decimal
from typing import Any

import pytest
from conftest import PATIENCE, Cluster

from tamarack import (
    Client,
    Instructions,
    Refused,
    Unavailable,
    amend,
    buy,
    cancel,
    mass_cancel,
    sell,
)
from tamarack.v1.order_pb2 import TIME_IN_FORCE_GOOD_TILL_DATE, NewOrder

TEN = Decimal("10.00")


def trader(cluster: Cluster, broker: str) -> Client:
    token = cluster.run(f"participants create {broker} --role trader --broker {broker}")
    return Client(cluster.addresses, token=token, ca=cluster.folder / "ca.pem", timeout=PATIENCE)


def test_prices_are_decimals_written_exactly_and_every_field_has_an_instruction() -> None:
    order = buy("b", "XYZ", 100, Decimal("1E+2"), expiry_date=datetime.date(2026, 1, 30)).new_order
    assert (order.price, order.expiry_date) == ("100", "2026-01-30")
    assert order.time_in_force == TIME_IN_FORCE_GOOD_TILL_DATE
    positional = {"client_order_id", "symbol", "side", "quantity", "price", "market"}
    assert {*Instructions.__annotations__} == {*NewOrder.DESCRIPTOR.fields_by_name} - positional


@pytest.mark.parametrize(
    ("price", "more", "words"),
    [
        (10.1, {}, "must be a Decimal"),
        (Decimal("NaN"), {}, "cannot be NaN"),
        (Decimal("1E+999999"), {}, "cannot be"),
        (TEN, {"peg": "mid"}, "one of midpoint"),
        (TEN, {"icy": True}, "not an instruction"),
    ],
)
def test_a_bad_order_is_not_built(price: Any, more: Any, words: str) -> None:
    with pytest.raises((TypeError, ValueError), match=words):
        buy("b", "XYZ", 100, price, **more)


def test_two_traders_trade_and_keep_a_book(secured: Cluster) -> None:
    with trader(secured, "A") as a, trader(secured, "B") as b:
        a.submit(buy("deep", "XYZ", 100, Decimal("9.50")))
        book, fills = b.book("XYZ"), a.fills()
        updates = b.market_data("XYZ", from_sequence=book.next_sequence)
        with pytest.raises(TimeoutError):
            fills.next(0.05)
        a.submit(buy("b", "XYZ", 1_000, Decimal("9.99"), display=300))
        a.submit(amend("b", price=TEN))
        a.submit(cancel("deep"))
        b.submit(sell("s", "XYZ", 100, "market", time_in_force="immediate_or_cancel"))
        fill = next(fills)
        assert (fill.id, fill.side, fill.price, fill.contra_broker) == ("b", "buy", TEN, "B")

        while book.bids != [(TEN, 200)]:
            book.apply(updates.next(PATIENCE))
        assert (b.book("XYZ").bids, book.offers) == (book.bids, [])
        assert [(it.working_price, it.open_quantity) for it in a.orders()] == [(TEN, 900)]
        assert b.order("b") is None and a.order("b") == a.orders()[0]
        assert [(it.phase, it.last, it.volume) for it in b.symbols()] == [("continuous", TEN, 100)]
        a.submit(mass_cancel(side="buy"))
        assert a.orders() == []

        secured.run("participants revoke A")
        with pytest.raises(Refused, match="revoked"):
            fills.next(PATIENCE)
    with pytest.raises(Refused, match="token"):
        Client(secured.addresses, ca=secured.folder / "ca.pem")
    with pytest.raises(Unavailable):
        Client(secured.addresses, timeout=0.5)


def test_a_client_with_no_addresses_is_set_up_as_the_command_line_is(
    secured: Cluster, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("TAMARACK_CLUSTER", ",".join(secured.addresses))
    monkeypatch.setenv("TAMARACK_CA", str(secured.folder / "ca.pem"))
    monkeypatch.setenv("TAMARACK_TOKEN_FILE", str(secured.folder / "operator.token"))
    with Client(timeout=PATIENCE) as client:
        assert [it.symbol for it in client.symbols()] == ["XYZ"]
    # That token is for that cluster, and not for whichever a program names.
    with pytest.raises(Refused, match="token"):
        Client(secured.addresses, ca=secured.folder / "ca.pem")


def test_a_session_outlasts_refusals_and_its_rate_limit_but_not_a_takeover(
    secured: Cluster,
) -> None:
    secured.run("participants set-limits A --rate 50")
    with trader(secured, "A") as client:
        orders = [buy(str(id), "XYZ", 100, TEN) for id in range(100)]
        orders[10] = buy("fine", "XYZ", 100, Decimal("9.0000001"))
        orders[80] = buy("theirs", "XYZ", 100, TEN, broker="B")
        session = client.session("s")
        errors = [outcome.exception() for outcome in [session.send(it) for it in orders]]
        refusals = {at: getattr(it, "reason", it) for at, it in enumerate(errors) if it}
        assert refusals == {10: "MALFORMED", 80: "FORBIDDEN"}
        assert [it.id for it in client.orders()] == [
            str(n) for n in range(100) if n not in refusals
        ]

        with client.session("s", cancel_on_disconnect=True) as second:
            second.execute(buy("tethered", "XYZ", 100, TEN))
            assert session.send(cancel("0")).exception()
            with pytest.raises(Refused, match="another program"):
                session.execute(cancel("0"))
        deadline = time.monotonic() + PATIENCE
        while client.order("tethered") is not None:
            assert time.monotonic() < deadline, "it was not cancelled"
            time.sleep(0.02)
        assert len(client.orders()) == 98
        assert client.orders(page_size=40) == client.orders()
        assert client.symbols(page_size=1) == client.symbols()
        assert client.book("XYZ", page_size=1).bids == client.book("XYZ").bids
