"""One caller's way round the nodes: which to try next, how long to wait, and the call itself."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import grpc
from google.protobuf.message import Message

from tamarack._errors import ENDED, SILENCE, Failure, OutcomeUnknown, Unavailable
from tamarack._nodes import Nodes

Answer = TypeVar("Answer", bound=Message)

_BUSY_PAUSE = 0.1
_PAUSE_MAX = 0.2
# How long a node may stay silent before another is tried. It doubles each time that happens, so
# that a leader which is only slow is not abandoned for ever.
_PATIENCE = 1.0
_PATIENCE_MAX = 16.0
# If a node that was given up on answers after all, it is slow, and resending would only slow it
# more. So the patience that it was given halves only this often.
_PATIENCE_HALF_LIFE = 30.0


class Route:
    last_failure: str
    _failures: int
    _followed_hint: bool

    def __init__(self, nodes: Nodes) -> None:
        self.nodes = nodes
        self.node = nodes.leader
        # The last node tried in turn. Hints do not move it, so two stale ones cannot trap us.
        self._turn = self.node.position
        # The node that last fell silent, and when the patience last changed.
        self._slow, self._slow_since = -1, 0.0
        self.patience = _PATIENCE
        self._start_afresh()

    def succeeded(self) -> None:
        self.node.trusted = True
        if self._slow != self.node.position:
            self.patience, self._slow = _PATIENCE, -1
        elif (now := time.monotonic()) >= self._slow_since + _PATIENCE_HALF_LIFE:
            self.patience, self._slow_since = max(_PATIENCE, self.patience / 2), now
        self._start_afresh()

    def failed(self, failure: Failure) -> float:
        """Chooses the next node, and returns how long to wait before trying it."""
        self.last_failure = f"{self.node.address}: {failure.message}"
        self._failures += 1
        # Only the exchange gives reasons, so a failure with one shows that the node is in reach.
        self.node.trusted |= bool(failure.reason)
        self.node.failed_at = time.monotonic()
        if failure.code == SILENCE.code:
            self.patience = min(2 * self.patience, _PATIENCE_MAX)
            self._slow, self._slow_since = self.node.position, time.monotonic()
        if failure.is_busy:
            return _BUSY_PAUSE
        # Two hints in a row could send us round in a circle.
        hint = None if self._followed_hint else failure.leader
        leader = self.nodes.learn(hint) if hint else None
        if leader and not leader.is_out_of_reach:
            self.node, self._followed_hint = leader, True
            return 0
        self.node = self.nodes.after(self._turn)
        self._turn, self._followed_hint = self.node.position, False
        return min(0.001 * self._failures, _PAUSE_MAX)

    def call(
        self, method: str, request: Message, answer: type[Answer], timeout: float, *, writes: bool
    ) -> Answer:
        """Tries one node after another until one answers for good or the deadline passes."""
        deadline, in_doubt = time.monotonic() + timeout, False
        while (left := deadline - time.monotonic()) > 0:
            send = self.node.channel.unary_unary(_path(method), _encode, answer.FromString)
            try:
                response, call = send.with_call(
                    request, min(left, self.patience), self.nodes.metadata()
                )
            except grpc.RpcError as error:
                failure = Failure.of(error)
            else:
                self.nodes.note_cluster(call)
                self.node.trusted, self.nodes.leader = True, self.node
                return response
            # A refusal says that nothing was carried out, which an earlier attempt may make untrue.
            if not failure.is_transient and not in_doubt:
                raise failure.refusal()
            in_doubt |= writes and failure.may_have_taken_effect
            pause = self.failed(failure)
            if not failure.is_transient:
                break
            time.sleep(min(pause, left))
        raise (OutcomeUnknown if in_doubt else Unavailable)(self.last_failure)

    def _start_afresh(self) -> None:
        self.last_failure = SILENCE.message
        self._failures = 0
        self._followed_hint = False


class Stream(Generic[Answer]):
    """A streaming call to the route's node, whose answers a thread of its own hands to `deliver`.

    A `Failure` comes last. The thread waits while two answers have not been `taken`.
    """

    def __init__(
        self,
        route: Route,
        method: str,
        requests: Iterator[Message],
        answer: type[Answer],
        deliver: Callable[["Stream[Answer]", Answer | Failure], None],
    ) -> None:
        send = route.node.channel.stream_stream(_path(method), _encode, answer.FromString)
        self._call: Any = send(requests, metadata=route.nodes.metadata())
        self._permits = threading.Semaphore(2)
        threading.Thread(target=self._read, args=(route.nodes, deliver), daemon=True).start()

    def taken(self) -> None:
        self._permits.release()

    def cancel(self) -> None:
        self._call.cancel()
        self._permits.release(2)

    def _read(
        self, nodes: Nodes, deliver: Callable[["Stream[Answer]", Answer | Failure], None]
    ) -> None:
        try:
            for answer in self._call:
                nodes.note_cluster(self._call)
                deliver(self, answer)
                self._permits.acquire()
        except grpc.RpcError as error:
            deliver(self, Failure.of(error))
        else:
            deliver(self, ENDED)


def _path(method: str) -> str:
    return f"/tamarack.v1.{method}"


def _encode(message: Message) -> bytes:
    return message.SerializeToString()
