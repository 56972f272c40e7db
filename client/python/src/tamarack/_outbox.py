"""A session's unanswered commands: which have been sent, and what to tell their callers."""

import math
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import islice

from tamarack._errors import Error, OutcomeUnknown
from tamarack._views import Outcome, read_outcome
from tamarack.v1.command_pb2 import Command
from tamarack.v1.order_entry_service_pb2 import Batch, BatchOutcomes

_BATCH_COMMANDS = 1_024
_BATCH_BYTES = 256 << 10
# With this many batches unanswered, commands gather until they fill one.
_SMALL_BATCHES_MAX = 4
COMMAND_BYTES_MAX = (4 << 20) - _BATCH_BYTES - 1_024


@dataclass(frozen=True)
class QueuedCommand:
    command: Command
    deadline: float
    reply: Future[Outcome]


class Outbox:
    def __init__(self) -> None:
        self.queue: deque[QueuedCommand] = deque()
        self._first_sequence = 1
        # How many from the front have been sent on this connection, and in how many batches.
        self.sent = self._batches = 0
        # How many from the front may have been carried out.
        self._in_doubt = 0
        # The commands below this number were in doubt before this connection.
        self._resends_end = 0

    @property
    def first_deadline(self) -> float:
        return self.queue[0].deadline if self.queue else math.inf

    def reconnected(self, next_sequence: int, resumed: bool) -> None:
        self.sent = self._batches = 0
        if not resumed:
            self._first_sequence = next_sequence
        self._resends_end = self._first_sequence + self._in_doubt

    def next_batch(self) -> Batch | None:
        least = 1 if self._batches < _SMALL_BATCHES_MAX else _BATCH_COMMANDS
        if len(self.queue) - self.sent < least:
            return None
        first, size = self._first_sequence, 0
        batch = Batch(first_sequence=first + self.sent, acknowledged=first - 1)
        for queued in islice(self.queue, self.sent, self.sent + _BATCH_COMMANDS):
            batch.commands.append(queued.command)
            size += queued.command.ByteSize() + 8
            if size >= _BATCH_BYTES:
                break
        self.sent += len(batch.commands)
        self._batches += 1
        self._in_doubt = max(self._in_doubt, self.sent)
        return batch

    def answered(self, answer: BatchOutcomes) -> bool:
        """Hands out the outcomes, unless they are of commands that were not sent."""
        count = len(answer.outcomes)
        if answer.first_sequence != self._first_sequence or count > self.sent:
            return False
        for outcome in answer.outcomes:
            self.queue.popleft().reply.set_result(read_outcome(outcome))
        self._first_sequence += count
        self.sent -= count
        self._in_doubt -= count
        self._batches -= 1
        return True

    def turned_away(self, sequence: int) -> None:
        """This connection's node took nothing from `sequence` on."""
        # What an earlier connection sent stays in doubt, whatever this node says of the resend.
        doubted = max(sequence, self._resends_end, self._first_sequence) - self._first_sequence
        self._in_doubt = min(self._in_doubt, doubted)

    def refuse(self, sequence: int, error: Error) -> bool:
        """Fails one command, if it is ours. Those behind it move up a number."""
        position = sequence - self._first_sequence
        if not 0 <= position < len(self.queue):
            return False
        self.queue[position].reply.set_exception(error)
        del self.queue[position]
        self._resends_end = min(self._resends_end, sequence)
        self.turned_away(sequence)
        return True

    def fail_all(self, error: Error) -> None:
        """Fails every command: with `error` if it was never sent, and as unknown if it was."""
        for position, queued in enumerate(self.queue):
            in_doubt = position < self._in_doubt
            queued.reply.set_exception(OutcomeUnknown(str(error)) if in_doubt else error)
        self.queue.clear()
        self.sent = self._batches = self._in_doubt = 0
