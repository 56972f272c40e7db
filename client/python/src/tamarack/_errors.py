"""Why a call failed, in the terms that a caller must act on."""

from dataclasses import dataclass
from typing import Self

import grpc
from google.rpc.error_details_pb2 import ErrorInfo
from google.rpc.status_pb2 import Status
from grpc import StatusCode

# A broken connection shows as any of the vaguer codes.
_TRANSIENT = {
    StatusCode.ABORTED,
    StatusCode.CANCELLED,
    StatusCode.DEADLINE_EXCEEDED,
    StatusCode.INTERNAL,
    StatusCode.RESOURCE_EXHAUSTED,
    StatusCode.UNAVAILABLE,
    StatusCode.UNKNOWN,
}


class Error(Exception):
    """A failed call. An order that the rules reject is not one: that is an outcome."""


class Unavailable(Error):
    """No node took the call before its deadline. Nothing was carried out."""


class OutcomeUnknown(Error):
    """The command was sent, and may or may not have taken effect. The reports say which."""


class Refused(Error):
    """The exchange will not take the call as it is. Nothing was carried out."""

    def __init__(self, code: StatusCode, reason: str, message: str) -> None:
        super().__init__(code, reason, message)
        self.code = code
        self.reason = reason
        self.message = message

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class Failure:
    """A failed attempt, with its details decoded."""

    code: StatusCode
    message: str
    reason: str = ""
    leader: str | None = None
    sequence: int | None = None

    @classmethod
    def of(cls, error: grpc.RpcError) -> Self:
        if not isinstance(error, grpc.Call):
            return cls(StatusCode.UNKNOWN, str(error))
        info = _error_info(error)
        sequence = info.metadata.get("sequence")
        return cls(
            error.code(),
            error.details() or "",
            info.reason,
            info.metadata.get("leader"),
            int(sequence) if sequence else None,
        )

    @property
    def is_transient(self) -> bool:
        return self.code in _TRANSIENT and self.reason != "DISK_FULL"

    @property
    def is_busy(self) -> bool:
        """The node asks for a pause, and should then be tried again."""
        return self.reason in ("OVERLOADED", "RATE_LIMITED")

    @property
    def may_have_taken_effect(self) -> bool:
        # gRPC says this only in words. If they change, more outcomes are called unknown.
        never_connected = self.message.startswith("failed to connect to all addresses")
        turned_away = self.reason == "NOT_LEADER" or self.is_busy
        return self.is_transient and not never_connected and not turned_away

    def refusal(self) -> Refused:
        return Refused(self.code, self.reason, self.message)


SILENCE = Failure(StatusCode.DEADLINE_EXCEEDED, "no answer")
ENDED = Failure(StatusCode.UNAVAILABLE, "the stream ended")


def _error_info(call: grpc.Call) -> ErrorInfo:
    for key, value in call.trailing_metadata() or ():
        if key == "grpc-status-details-bin" and isinstance(value, bytes):
            for detail in Status.FromString(value).details:
                info = ErrorInfo()
                if detail.Unpack(info) and info.domain == "tamarack":
                    return info
    return ErrorInfo()
