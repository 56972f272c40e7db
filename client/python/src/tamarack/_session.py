"""Sessions: numbered commands, pipelined, that each take effect once and in order."""

import copy
import threading
import time
from concurrent.futures import Future
from typing import Self

from grpc import StatusCode

from tamarack._driver import Driver
from tamarack._errors import Error, Refused, Unavailable
from tamarack._outbox import COMMAND_BYTES_MAX, QueuedCommand
from tamarack._route import Route
from tamarack._views import Outcome
from tamarack.v1.command_pb2 import Command

# How many outcomes the exchange keeps for resends.
_WINDOW = 16_384


class Session:
    """A stream of commands that outlives connections and leaders. Threads may share it.

    When a command's deadline passes, it and all sent after it fail and are never sent again, so
    that no order arrives late or out of turn. The session can then be used as before.
    """

    def __init__(self, route: Route, name: str, cancel_on_disconnect: bool, timeout: float) -> None:
        self._driver = Driver(route, name, cancel_on_disconnect)
        self._timeout = timeout
        self._window = threading.Semaphore(_WINDOW)
        self._lock = threading.Lock()
        self._ended: Error | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        try:
            self._driver.opened.result(timeout)
        except TimeoutError:
            self.close()
            raise Unavailable(route.last_failure) from None

    def send(self, command: Command) -> Future[Outcome]:
        """Sends a command without waiting for its outcome. It cannot be called back.

        It waits only while 16,384 earlier ones are unanswered. The future's callbacks run on the
        session's own thread, so they must not wait for it.
        """
        reply: Future[Outcome] = Future()
        reply.set_running_or_notify_cancel()
        self._window.acquire()
        reply.add_done_callback(lambda _: self._window.release())
        with self._lock:
            if self._ended:
                reply.set_exception(self._ended)
            elif command.ByteSize() > COMMAND_BYTES_MAX:
                problem = f"the command has more than {COMMAND_BYTES_MAX} bytes"
                reply.set_exception(Refused(StatusCode.OUT_OF_RANGE, "", problem))
            else:
                # A copy, so that a resend is the same whatever the caller does with its own.
                deadline = time.monotonic() + self._timeout
                self._driver.inbox.put(QueuedCommand(copy.copy(command), deadline, reply))
        return reply

    def execute(self, command: Command) -> Outcome:
        """Sends a command and waits for its outcome."""
        return self.send(command).result()

    def close(self) -> None:
        """Waits for the outcomes of all that was sent, then disconnects."""
        self._end(Unavailable("the session is closed"))
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _end(self, error: Error) -> None:
        with self._lock:
            self._ended = self._ended or error
            self._driver.inbox.put(None)

    def _run(self) -> None:
        try:
            self._driver.run()
        except Exception as cause:  # noqa: BLE001 - whatever it was, no caller may be left waiting
            error = cause if isinstance(cause, Error) else Unavailable(repr(cause))
            self._end(error)
            inbox, outbox = self._driver.inbox, self._driver.outbox
            arrivals = [inbox.get() for _ in range(inbox.qsize())]
            outbox.queue.extend(it for it in arrivals if isinstance(it, QueuedCommand))
            outbox.fail_all(error)
            if not self._driver.opened.done():
                self._driver.opened.set_exception(error)
