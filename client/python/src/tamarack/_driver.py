"""The thread behind a session: keeps a stream to the leader, and resends what is unanswered."""

import math
import queue
import secrets
import time
from concurrent.futures import Future

from grpc import StatusCode

from tamarack._errors import ENDED, SILENCE, Failure, Unavailable
from tamarack._outbox import Outbox, QueuedCommand
from tamarack._route import Route, Stream
from tamarack.v1.order_entry_service_pb2 import OpenSession, TradeRequest, TradeResponse

_Heard = tuple[Stream[TradeResponse], TradeResponse | Failure]


class Driver:
    def __init__(self, route: Route, name: str, cancel_on_disconnect: bool) -> None:
        # `None` says that no more commands will come.
        self.inbox: queue.SimpleQueue[QueuedCommand | _Heard | None] = queue.SimpleQueue()
        self.opened: Future[None] = Future()
        self.outbox = Outbox()
        self._route = route
        self._open = OpenSession(
            name=name, instance=secrets.randbits(64), cancel_on_disconnect=cancel_on_disconnect
        )
        self._stream: Stream[TradeResponse] | None = None
        self._requests: queue.SimpleQueue[TradeRequest | None] = queue.SimpleQueue()
        self._is_open = self._closing = False
        self._connect_at = self._heard_at = 0.0

    def run(self) -> None:
        """Runs until it is closed and all is answered, or raises a refusal that is for good."""
        try:
            while self.outbox.queue or not self._closing:
                wake = min(self._step(time.monotonic()), self.outbox.first_deadline)
                self._receive(None if wake == math.inf else max(0, wake - time.monotonic()))
        finally:
            self._disconnect(0)

    def _step(self, now: float) -> float:
        """Does what is due, and returns when something next will be."""
        if self.outbox.first_deadline <= now:
            self._give_up(self._route.last_failure)
        if self._stream is None:
            if now < self._connect_at:
                return self._connect_at
            self._connect(now)
        if self._is_open:
            # A node's silence counts only while it owes an answer.
            if not self.outbox.sent:
                self._heard_at = now
            while batch := self.outbox.next_batch():
                self._requests.put(TradeRequest(batch=batch))
            if not self.outbox.sent:
                return math.inf
        if now < self._heard_at + self._route.patience:
            return self._heard_at + self._route.patience
        self._recover(SILENCE)
        return now

    def _receive(self, timeout: float | None) -> None:
        try:
            arrivals = [self.inbox.get(timeout=timeout)]
        except queue.Empty:
            return
        arrivals += [self.inbox.get() for _ in range(self.inbox.qsize())]
        # Commands first, so that a refusal which ends the session fails them too.
        self.outbox.queue.extend(it for it in arrivals if isinstance(it, QueuedCommand))
        self._closing |= None in arrivals
        for stream, heard in (it for it in arrivals if isinstance(it, tuple)):
            # A stream that was given up on may still deliver, but its commands have been resent.
            if stream is self._stream:
                stream.taken()
                self._handle(heard)

    def _handle(self, heard: TradeResponse | Failure) -> None:
        self._heard_at = time.monotonic()
        if isinstance(heard, Failure):
            self._recover(heard)
        elif heard.HasField("opened"):
            self.outbox.reconnected(heard.opened.next_sequence, self._open.resume)
            self._open.resume = self._is_open = self._route.node.trusted = True
            self._route.nodes.leader = self._route.node
            if not self.opened.done():
                self.opened.set_result(None)
        elif self.outbox.answered(heard.outcomes):
            self._route.succeeded()
        else:
            self._recover(ENDED)

    def _recover(self, failure: Failure) -> None:
        sequence = failure.sequence
        if failure.is_transient:
            if sequence and failure.is_busy:
                self.outbox.turned_away(sequence)
            self._disconnect(self._route.failed(failure))
        elif failure.reason == "UNKNOWN_SESSION":
            # Having forgotten the session, the exchange cannot tell a resend from a new command.
            self._give_up(failure.message)
        elif not sequence or failure.code == StatusCode.FAILED_PRECONDITION:
            raise failure.refusal()
        elif self.outbox.refuse(sequence, failure.refusal()):
            self._disconnect(0)
        else:
            raise failure.refusal()

    def _give_up(self, cause: str) -> None:
        self.outbox.fail_all(Unavailable(cause))
        # Once a new instance has the session, nothing that the old one sent can take effect.
        self._open.instance, self._open.resume = secrets.randbits(64), False
        self._disconnect(0)

    def _connect(self, now: float) -> None:
        self._requests, self._heard_at = queue.SimpleQueue(), now
        self._requests.put(TradeRequest(open=self._open))
        self._stream = Stream(
            self._route,
            "OrderEntryService/Trade",
            iter(self._requests.get, None),
            TradeResponse,
            lambda stream, heard: self.inbox.put((stream, heard)),
        )

    def _disconnect(self, pause: float) -> None:
        if self._stream:
            self._stream.cancel()
            self._requests.put(None)
        self._stream, self._is_open, self._connect_at = None, False, time.monotonic() + pause
