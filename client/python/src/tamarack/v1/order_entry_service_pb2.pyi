from tamarack.v1 import command_pb2 as _command_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class SubmitRequest(_message.Message):
    __slots__ = ("request_id", "command")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    COMMAND_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    command: _command_pb2.Command
    def __init__(self, request_id: _Optional[str] = ..., command: _Optional[_Union[_command_pb2.Command, _Mapping]] = ...) -> None: ...

class SubmitResponse(_message.Message):
    __slots__ = ("outcome",)
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    outcome: _command_pb2.Outcome
    def __init__(self, outcome: _Optional[_Union[_command_pb2.Outcome, _Mapping]] = ...) -> None: ...

class TradeRequest(_message.Message):
    __slots__ = ("open", "batch")
    OPEN_FIELD_NUMBER: _ClassVar[int]
    BATCH_FIELD_NUMBER: _ClassVar[int]
    open: OpenSession
    batch: Batch
    def __init__(self, open: _Optional[_Union[OpenSession, _Mapping]] = ..., batch: _Optional[_Union[Batch, _Mapping]] = ...) -> None: ...

class TradeResponse(_message.Message):
    __slots__ = ("opened", "outcomes")
    OPENED_FIELD_NUMBER: _ClassVar[int]
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    opened: SessionOpened
    outcomes: BatchOutcomes
    def __init__(self, opened: _Optional[_Union[SessionOpened, _Mapping]] = ..., outcomes: _Optional[_Union[BatchOutcomes, _Mapping]] = ...) -> None: ...

class OpenSession(_message.Message):
    __slots__ = ("name", "instance", "resume", "cancel_on_disconnect")
    NAME_FIELD_NUMBER: _ClassVar[int]
    INSTANCE_FIELD_NUMBER: _ClassVar[int]
    RESUME_FIELD_NUMBER: _ClassVar[int]
    CANCEL_ON_DISCONNECT_FIELD_NUMBER: _ClassVar[int]
    name: str
    instance: int
    resume: bool
    cancel_on_disconnect: bool
    def __init__(self, name: _Optional[str] = ..., instance: _Optional[int] = ..., resume: _Optional[bool] = ..., cancel_on_disconnect: _Optional[bool] = ...) -> None: ...

class SessionOpened(_message.Message):
    __slots__ = ("next_sequence",)
    NEXT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    next_sequence: int
    def __init__(self, next_sequence: _Optional[int] = ...) -> None: ...

class Batch(_message.Message):
    __slots__ = ("first_sequence", "commands", "acknowledged")
    FIRST_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    COMMANDS_FIELD_NUMBER: _ClassVar[int]
    ACKNOWLEDGED_FIELD_NUMBER: _ClassVar[int]
    first_sequence: int
    commands: _containers.RepeatedCompositeFieldContainer[_command_pb2.Command]
    acknowledged: int
    def __init__(self, first_sequence: _Optional[int] = ..., commands: _Optional[_Iterable[_Union[_command_pb2.Command, _Mapping]]] = ..., acknowledged: _Optional[int] = ...) -> None: ...

class BatchOutcomes(_message.Message):
    __slots__ = ("first_sequence", "outcomes")
    FIRST_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    first_sequence: int
    outcomes: _containers.RepeatedCompositeFieldContainer[_command_pb2.Outcome]
    def __init__(self, first_sequence: _Optional[int] = ..., outcomes: _Optional[_Iterable[_Union[_command_pb2.Outcome, _Mapping]]] = ...) -> None: ...
