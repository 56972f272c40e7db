"""The client, and its calls."""

import os
import secrets
import weakref
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

from google.protobuf.message import Message

from tamarack._book import Book
from tamarack._errors import Refused
from tamarack._feed import Feed, Item
from tamarack._nodes import Nodes
from tamarack._route import Answer, Route
from tamarack._session import Session
from tamarack._views import (
    Fill,
    OpenOrder,
    Outcome,
    Statistics,
    read_fill,
    read_open_order,
    read_outcome,
    read_statistics,
)
from tamarack.v1 import feed_service_pb2 as feeds
from tamarack.v1 import query_service_pb2 as queries
from tamarack.v1.admin_service_pb2 import GetStatusRequest, GetStatusResponse
from tamarack.v1.command_pb2 import Command
from tamarack.v1.event_pb2 import Event
from tamarack.v1.market_data_pb2 import BOOK_VIEW_LEVELS, BOOK_VIEW_ORDERS, MarketUpdate
from tamarack.v1.order_entry_service_pb2 import SubmitRequest, SubmitResponse
from tamarack.v1.report_pb2 import Report

_TIMEOUT_MAX = 24 * 60 * 60
_DEV_ADDRESSES = "127.0.0.1:7400,127.0.0.1:7401,127.0.0.1:7402"


def _token_from_environment() -> str | None:
    if file := os.environ.get("TAMARACK_TOKEN_FILE"):
        return Path(file).read_text(encoding="utf-8-sig")
    return os.environ.get("TAMARACK_TOKEN")


_PagedRequest = queries.ListOrdersRequest | queries.GetBookRequest | queries.ListSymbolsRequest
_Paged = TypeVar(
    "_Paged", queries.ListOrdersResponse, queries.GetBookResponse, queries.ListSymbolsResponse
)
_RESTARTS_MAX = 3


class Client:
    """The way to a cluster. Threads may share it.

    It keeps to the first cluster that answers. After a restore, which founds a new one, its calls
    are refused with the reason `OTHER_CLUSTER`, since what it knew may have been undone.

    A trader or a drop copy leaves every `broker` out. A query reflects every command acknowledged
    before it, unless it is `local`: a node then answers from what it has, even without a leader.
    A feed starts at `from_sequence`, or if that is zero with what is still to come.
    """

    def __init__(
        self,
        addresses: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        ca: str | os.PathLike[str] | None = None,
        timeout: float = 10,
    ) -> None:
        """Waits for any node to answer, and learns the others' addresses from it.

        `addresses` are HOST:PORT, in a list or with commas. `ca` is a PEM file of the authority to
        trust for TLS; an `https://` address trusts gRPC's own. `timeout` bounds each call in
        seconds, retries included.

        Without `addresses`, it is set up as the command line is: by `TAMARACK_CLUSTER`,
        `TAMARACK_TOKEN_FILE`, `TAMARACK_TOKEN` and `TAMARACK_CA`, or else for `tamarack dev`.
        """
        if not 0 < timeout <= _TIMEOUT_MAX:
            raise ValueError("the timeout must be above zero and at most a day")
        if addresses is None:
            addresses = os.environ.get("TAMARACK_CLUSTER", _DEV_ADDRESSES)
            token = _token_from_environment() if token is None else token
            ca = os.environ.get("TAMARACK_CA") if ca is None else ca
        listed = addresses.split(",") if isinstance(addresses, str) else addresses
        self._nodes = Nodes(listed, token, None if ca is None else Path(ca).read_bytes())
        self._timeout = timeout
        self._opened: weakref.WeakSet[Session | Feed[Any]] = weakref.WeakSet()
        for member in self.status().members:
            self._nodes.learn(member.address)

    def submit(self, command: Command, *, request_id: str | None = None) -> Outcome:
        """Carries out one command, exactly once. A session is faster for many.

        With a `request_id` of your own, calling again after `OutcomeUnknown` is safe, and tells
        what happened.
        """
        request_id = secrets.token_hex(16) if request_id is None else request_id
        request = SubmitRequest(request_id=request_id, command=command)
        answer = Route(self._nodes).call(
            "OrderEntryService/Submit", request, SubmitResponse, self._timeout, writes=True
        )
        return read_outcome(answer.outcome)

    def session(self, name: str, *, cancel_on_disconnect: bool = False) -> Session:
        """Opens the session called `name`, and takes it over from any program that has it open."""
        session = Session(Route(self._nodes), name, cancel_on_disconnect, self._timeout)
        self._opened.add(session)
        return session

    def reports(self, *, broker: str = "", from_sequence: int = 0) -> Feed[Report]:
        """A broker's execution reports."""
        return self._reports(broker, from_sequence, lambda page: page.reports)

    def fills(self, *, broker: str = "", from_sequence: int = 0) -> Feed[Fill]:
        """Only the fills among them."""
        return self._reports(
            broker,
            from_sequence,
            lambda page: (read_fill(it) for it in page.reports if it.HasField("fill")),
        )

    def market_data(
        self, *symbols: str, from_sequence: int = 0, levels: bool = False
    ) -> Feed[MarketUpdate]:
        """Public market data for `symbols`, or for all, by order or by price level."""
        view = BOOK_VIEW_LEVELS if levels else BOOK_VIEW_ORDERS
        request = feeds.StreamMarketDataRequest(
            from_sequence=from_sequence, symbols=symbols, view=view
        )
        page = feeds.StreamMarketDataResponse
        return self._feed("StreamMarketData", request, page, lambda page: page.updates)

    def events(self, *, from_sequence: int = 0) -> Feed[Event]:
        """Every event, hidden ones included: the regulator's feed."""
        request, page = (
            feeds.StreamEventsRequest(from_sequence=from_sequence),
            feeds.StreamEventsResponse,
        )
        return self._feed("StreamEvents", request, page, lambda page: page.events)

    def orders(
        self, *, broker: str = "", symbol: str = "", local: bool = False, page_size: int = 0
    ) -> list[OpenOrder]:
        """A broker's open orders, in order of entry.

        With `page_size` they are fetched that many at a time, and are still all of one moment.
        """
        request = queries.ListOrdersRequest(
            broker=broker, symbol=symbol, local=local, page_size=page_size
        )
        answer = self._ask_pages("QueryService/ListOrders", request, queries.ListOrdersResponse)
        return [read_open_order(order) for order in answer.orders]

    def order(self, id: str, *, broker: str = "", local: bool = False) -> OpenOrder | None:
        """One of a broker's orders, if it is open."""
        request = queries.GetOrderRequest(broker=broker, client_order_id=id, local=local)
        try:
            answer = self._ask("QueryService/GetOrder", request, queries.GetOrderResponse)
        except Refused as refusal:
            if refusal.reason == "NOT_FOUND":
                return None
            raise
        return read_open_order(answer.order)

    def book(self, symbol: str, *, local: bool = False, page_size: int = 0) -> Book:
        """A symbol's displayed book."""
        request = queries.GetBookRequest(
            symbol=symbol, view=BOOK_VIEW_LEVELS, local=local, page_size=page_size
        )
        return Book(self._ask_pages("QueryService/GetBook", request, queries.GetBookResponse))

    def statistics(self, symbol: str, *, local: bool = False) -> Statistics:
        """A symbol's phase and prices."""
        request = queries.GetStatisticsRequest(symbol=symbol, local=local)
        answer = self._ask("QueryService/GetStatistics", request, queries.GetStatisticsResponse)
        return read_statistics(answer.statistics)

    def symbols(self, *, local: bool = False, page_size: int = 0) -> list[Statistics]:
        """The same for every listed symbol."""
        request = queries.ListSymbolsRequest(local=local, page_size=page_size)
        answer = self._ask_pages("QueryService/ListSymbols", request, queries.ListSymbolsResponse)
        return [read_statistics(symbol) for symbol in answer.symbols]

    def status(self) -> GetStatusResponse:
        """One node's view of itself and the cluster."""
        return self._ask("AdminService/GetStatus", GetStatusRequest(), GetStatusResponse)

    def close(self) -> None:
        """Closes its sessions and feeds, then its connections."""
        for opened in list(self._opened):
            opened.close()
        self._nodes.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, method: str, request: Message, answer: type[Answer]) -> Answer:
        return Route(self._nodes).call(method, request, answer, self._timeout, writes=False)

    def _ask_pages(self, method: str, request: _PagedRequest, answer: type[_Paged]) -> _Paged:
        """Joins an answer's pages. One that is lost with its node is begun again."""
        joined, restarts = self._ask(method, request, answer), 0
        while joined.next_page_token:
            request.page_token, joined.next_page_token = joined.next_page_token, ""
            try:
                joined.MergeFrom(self._ask(method, request, answer))
            except Refused as refusal:
                if refusal.reason != "PAGE_EXPIRED" or restarts == _RESTARTS_MAX:
                    raise
                request.page_token, restarts = "", restarts + 1
                joined = self._ask(method, request, answer)
        return joined

    def _reports(
        self, broker: str, from_sequence: int, items: Callable[[Any], Iterable[Item]]
    ) -> Feed[Item]:
        request = feeds.StreamReportsRequest(broker=broker, from_sequence=from_sequence)
        return self._feed("StreamReports", request, feeds.StreamReportsResponse, items)

    def _feed(
        self,
        method: str,
        request: Message,
        page: type[Message],
        items: Callable[[Any], Iterable[Item]],
    ) -> Feed[Item]:
        route = Route(self._nodes)
        feed = Feed(route, f"FeedService/{method}", request, page, items, self._timeout)
        self._opened.add(feed)
        return feed
