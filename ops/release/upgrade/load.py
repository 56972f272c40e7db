"""Trades without a pause, and checks the regulator's feed against what it was told."""

import itertools
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from decimal import Decimal
from typing import Any, Self

from nodes import PATIENCE, require, wait_until
from tamarack import Client, Outcome, buy, sell
from tamarack.v1.command_pb2 import Command

SYMBOL = "LOAD"
LAST_ID = "last"
# How many commands the session sends before it waits for their outcomes.
PIPELINE = 8


def orders(broker: str) -> Iterator[Command]:
    """Orders that mostly trade, so that one which ran twice would be accepted twice."""
    for number in itertools.count():
        side = buy if number % 2 else sell
        price = Decimal("9.98") + Decimal("0.01") * (number % 5)
        yield side(f"{broker}-{number}", SYMBOL, 100, price, broker=broker)


class Load:
    """A session, single calls and a feed, all of which must last through every restart."""

    def __init__(self, addresses: list[str]) -> None:
        self._client = Client(addresses, timeout=PATIENCE)
        self._stopping = threading.Event()
        self._acknowledged: dict[str, list[str]] = {"SESSION": [], "CALLS": []}
        self._threads = ThreadPoolExecutor()
        self._feed = self._threads.submit(self._follow)
        self._traders: list[Future[None]] = [
            self._threads.submit(work) for work in [self._use_session, self._make_calls]
        ]

    def progresses(self) -> None:
        """Waits until each trader has had more orders acknowledged."""
        wanted = {broker: len(ids) + 100 for broker, ids in self._acknowledged.items()}

        def has_progressed() -> bool:
            threads: list[Future[Any]] = [self._feed, *self._traders]
            # One that has ended has failed, and this raises its error.
            for ended in filter(Future.done, threads):
                ended.result()
            return all(len(self._acknowledged[it]) >= wanted[it] for it in wanted)

        wait_until("more orders are acknowledged", has_progressed)

    def finish(self) -> int:
        """Requires that each acknowledged order ran once and no other did, and counts them."""
        self._stopping.set()
        for trader in self._traders:
            trader.result()
        self._client.submit(buy(LAST_ID, SYMBOL, 100, Decimal(9), broker="CALLS"))
        told = Counter(itertools.chain(*self._acknowledged.values()))
        for when, ran in [("live", self._feed.result()), ("again", self._follow())]:
            require(
                not told - ran, f"read {when}, the feed lacks {list(told - ran)[:10]}"
            )
            require(
                not ran - told, f"read {when}, the feed doubles {list(ran - told)[:10]}"
            )
        return told.total()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._client.close()
        self._threads.shutdown()

    def _use_session(self) -> None:
        with self._client.session("load") as session:

            def execute(commands: list[Command]) -> list[Outcome]:
                return [
                    reply.result() for reply in [session.send(it) for it in commands]
                ]

            self._trade("SESSION", PIPELINE, execute)

    def _make_calls(self) -> None:
        self._trade(
            "CALLS", 1, lambda commands: [self._client.submit(it) for it in commands]
        )

    def _trade(
        self,
        broker: str,
        at_once: int,
        execute: Callable[[list[Command]], list[Outcome]],
    ) -> None:
        unsent = orders(broker)
        while not self._stopping.is_set():
            commands = list(itertools.islice(unsent, at_once))
            for command, outcome in zip(commands, execute(commands), strict=True):
                require(outcome.status == "accepted", f"an order got {outcome}")
                self._acknowledged[broker].append(command.new_order.client_order_id)

    def _follow(self) -> Counter[str]:
        """How often each order ran, from the first event up to the last order."""
        ran: Counter[str] = Counter()
        with self._client.events(from_sequence=1) as events:
            for sequence in itertools.count(1):
                event = events.next(PATIENCE)
                require(
                    event.sequence == sequence,
                    f"event {event.sequence} came as {sequence}",
                )
                name = (
                    event.accepted.order.client_order_id
                    or event.rejected.client_order_id
                )
                if name == LAST_ID:
                    break
                ran.update([name] if name else [])
        return ran
