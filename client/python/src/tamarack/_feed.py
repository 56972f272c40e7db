"""Feeds that resume: every item once, in order, whichever nodes come and go."""

import math
import queue
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, Generic, Self, TypeVar

from google.protobuf.message import Message

from tamarack._errors import SILENCE, Failure, Unavailable
from tamarack._route import Route, Stream

Item = TypeVar("Item")

# A node sends a heartbeat each second, so it gets that much more than the usual patience.
_HEARTBEAT_ALLOWANCE = 1.5


class Feed(Generic[Item]):
    """An endless iterator of reports, fills, market data or events, for one thread.

    It waits through a quiet market for ever, and raises `Unavailable` only when no node has served
    it for the client's timeout. Raising loses nothing: it can be read again.
    """

    def __init__(
        self,
        route: Route,
        method: str,
        request: Any,
        page: type[Message],
        items: Callable[[Any], Iterable[Item]],
        timeout: float,
    ) -> None:
        self._stream: Stream[Any] | None = None
        self._route, self._method, self._request = route, method, request
        self._page, self._items, self._timeout = page, items, timeout
        self._unread: deque[Item] = deque()
        # Waits for the first page, so that "still to come" means from before this returns.
        self._read_page(math.inf)

    def next(self, timeout: float = math.inf) -> Item:
        """The next item. Raises `TimeoutError` if none comes in `timeout` seconds."""
        until = time.monotonic() + timeout
        while not self._unread:
            self._read_page(until)
        return self._unread.popleft()

    def close(self) -> None:
        """Ends the stream. Reading on opens another at the same place."""
        if self._stream:
            self._stream.cancel()
        self._stream = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Item:
        return self.next()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()

    def _read_page(self, until: float) -> None:
        deadline = math.inf
        while True:
            if self._stream is None:
                # The timeout runs from when the feed is known to be down, not while it is quiet.
                deadline = min(deadline, time.monotonic() + self._timeout)
                self._stream = self._subscribe()
            page = self._wait_for_page(until, deadline)
            if not isinstance(page, Failure):
                break
            self.close()
            if not page.is_transient:
                raise page.refusal()
            pause = self._route.failed(page)
            if time.monotonic() + pause >= deadline:
                raise Unavailable(self._route.last_failure)
            time.sleep(pause)
        self._stream.taken()
        self._route.succeeded()
        self._unread.extend(self._items(page))
        self._request.from_sequence = page.next_sequence

    def _subscribe(self) -> Stream[Any]:
        pages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._pages, self._heard_at = pages, time.monotonic()
        requests = iter([self._request])
        return Stream(
            self._route, self._method, requests, self._page, lambda _, page: pages.put(page)
        )

    def _wait_for_page(self, until: float, deadline: float) -> Any:
        give_up = min(self._heard_at + self._route.patience + _HEARTBEAT_ALLOWANCE, deadline)
        try:
            page = self._pages.get(timeout=max(0, min(give_up, until) - time.monotonic()))
        except queue.Empty:
            if until < give_up:
                raise TimeoutError("the feed had nothing in that time") from None
            return SILENCE
        self._heard_at = time.monotonic()
        return page
