from tamarack.v1 import command_pb2 as _command_pb2
from tamarack.v1 import operator_pb2 as _operator_pb2
from tamarack.v1 import participant_pb2 as _participant_pb2
from tamarack.v1 import rules_pb2 as _rules_pb2
from tamarack.v1 import view_pb2 as _view_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class NodeRole(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    NODE_ROLE_UNSPECIFIED: _ClassVar[NodeRole]
    NODE_ROLE_LEADER: _ClassVar[NodeRole]
    NODE_ROLE_FOLLOWER: _ClassVar[NodeRole]
    NODE_ROLE_CANDIDATE: _ClassVar[NodeRole]
    NODE_ROLE_LEARNER: _ClassVar[NodeRole]

class ClockMode(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    CLOCK_MODE_UNSPECIFIED: _ClassVar[ClockMode]
    CLOCK_MODE_WALL: _ClassVar[ClockMode]
    CLOCK_MODE_SHIFTED: _ClassVar[ClockMode]
    CLOCK_MODE_MANUAL: _ClassVar[ClockMode]
NODE_ROLE_UNSPECIFIED: NodeRole
NODE_ROLE_LEADER: NodeRole
NODE_ROLE_FOLLOWER: NodeRole
NODE_ROLE_CANDIDATE: NodeRole
NODE_ROLE_LEARNER: NodeRole
CLOCK_MODE_UNSPECIFIED: ClockMode
CLOCK_MODE_WALL: ClockMode
CLOCK_MODE_SHIFTED: ClockMode
CLOCK_MODE_MANUAL: ClockMode

class OperateRequest(_message.Message):
    __slots__ = ("request_id", "command")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    COMMAND_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    command: _operator_pb2.OperatorCommand
    def __init__(self, request_id: _Optional[str] = ..., command: _Optional[_Union[_operator_pb2.OperatorCommand, _Mapping]] = ...) -> None: ...

class OperateResponse(_message.Message):
    __slots__ = ("outcome",)
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    outcome: _command_pb2.Outcome
    def __init__(self, outcome: _Optional[_Union[_command_pb2.Outcome, _Mapping]] = ...) -> None: ...

class GetStatusRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetStatusResponse(_message.Message):
    __slots__ = ("name", "role", "term", "leader_address", "applied", "journal_entries", "chain_head", "members", "cluster_id", "snapshot", "purged", "ready", "version", "behaviour_version", "first_journal_entry", "warnings")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ROLE_FIELD_NUMBER: _ClassVar[int]
    TERM_FIELD_NUMBER: _ClassVar[int]
    LEADER_ADDRESS_FIELD_NUMBER: _ClassVar[int]
    APPLIED_FIELD_NUMBER: _ClassVar[int]
    JOURNAL_ENTRIES_FIELD_NUMBER: _ClassVar[int]
    CHAIN_HEAD_FIELD_NUMBER: _ClassVar[int]
    MEMBERS_FIELD_NUMBER: _ClassVar[int]
    CLUSTER_ID_FIELD_NUMBER: _ClassVar[int]
    SNAPSHOT_FIELD_NUMBER: _ClassVar[int]
    PURGED_FIELD_NUMBER: _ClassVar[int]
    READY_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    BEHAVIOUR_VERSION_FIELD_NUMBER: _ClassVar[int]
    FIRST_JOURNAL_ENTRY_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    name: str
    role: NodeRole
    term: int
    leader_address: str
    applied: int
    journal_entries: int
    chain_head: bytes
    members: _containers.RepeatedCompositeFieldContainer[Member]
    cluster_id: str
    snapshot: int
    purged: int
    ready: bool
    version: str
    behaviour_version: int
    first_journal_entry: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, name: _Optional[str] = ..., role: _Optional[_Union[NodeRole, str]] = ..., term: _Optional[int] = ..., leader_address: _Optional[str] = ..., applied: _Optional[int] = ..., journal_entries: _Optional[int] = ..., chain_head: _Optional[bytes] = ..., members: _Optional[_Iterable[_Union[Member, _Mapping]]] = ..., cluster_id: _Optional[str] = ..., snapshot: _Optional[int] = ..., purged: _Optional[int] = ..., ready: _Optional[bool] = ..., version: _Optional[str] = ..., behaviour_version: _Optional[int] = ..., first_journal_entry: _Optional[int] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class Member(_message.Message):
    __slots__ = ("name", "address", "voter")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ADDRESS_FIELD_NUMBER: _ClassVar[int]
    VOTER_FIELD_NUMBER: _ClassVar[int]
    name: str
    address: str
    voter: bool
    def __init__(self, name: _Optional[str] = ..., address: _Optional[str] = ..., voter: _Optional[bool] = ...) -> None: ...

class InspectRequest(_message.Message):
    __slots__ = ("symbol", "orders")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    ORDERS_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    orders: bool
    def __init__(self, symbol: _Optional[str] = ..., orders: _Optional[bool] = ...) -> None: ...

class InspectResponse(_message.Message):
    __slots__ = ("time_ns", "clock", "event_sequence", "rules", "calendar", "statistics", "orders")
    TIME_NS_FIELD_NUMBER: _ClassVar[int]
    CLOCK_FIELD_NUMBER: _ClassVar[int]
    EVENT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    RULES_FIELD_NUMBER: _ClassVar[int]
    CALENDAR_FIELD_NUMBER: _ClassVar[int]
    STATISTICS_FIELD_NUMBER: _ClassVar[int]
    ORDERS_FIELD_NUMBER: _ClassVar[int]
    time_ns: int
    clock: ClockMode
    event_sequence: int
    rules: _rules_pb2.Rules
    calendar: _rules_pb2.Calendar
    statistics: _view_pb2.Statistics
    orders: _containers.RepeatedCompositeFieldContainer[_view_pb2.OpenOrder]
    def __init__(self, time_ns: _Optional[int] = ..., clock: _Optional[_Union[ClockMode, str]] = ..., event_sequence: _Optional[int] = ..., rules: _Optional[_Union[_rules_pb2.Rules, _Mapping]] = ..., calendar: _Optional[_Union[_rules_pb2.Calendar, _Mapping]] = ..., statistics: _Optional[_Union[_view_pb2.Statistics, _Mapping]] = ..., orders: _Optional[_Iterable[_Union[_view_pb2.OpenOrder, _Mapping]]] = ...) -> None: ...

class ListParticipantsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListParticipantsResponse(_message.Message):
    __slots__ = ("credentials", "limits")
    CREDENTIALS_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    credentials: _containers.RepeatedCompositeFieldContainer[_participant_pb2.Credential]
    limits: _containers.RepeatedCompositeFieldContainer[_participant_pb2.BrokerLimits]
    def __init__(self, credentials: _Optional[_Iterable[_Union[_participant_pb2.Credential, _Mapping]]] = ..., limits: _Optional[_Iterable[_Union[_participant_pb2.BrokerLimits, _Mapping]]] = ...) -> None: ...
