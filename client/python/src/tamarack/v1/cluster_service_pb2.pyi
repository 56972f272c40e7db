from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class TransferLeadershipRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class TransferLeadershipResponse(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class ChangeMembersRequest(_message.Message):
    __slots__ = ("add_learner", "promote", "remove")
    ADD_LEARNER_FIELD_NUMBER: _ClassVar[int]
    PROMOTE_FIELD_NUMBER: _ClassVar[int]
    REMOVE_FIELD_NUMBER: _ClassVar[int]
    add_learner: NewLearner
    promote: str
    remove: str
    def __init__(self, add_learner: _Optional[_Union[NewLearner, _Mapping]] = ..., promote: _Optional[str] = ..., remove: _Optional[str] = ...) -> None: ...

class NewLearner(_message.Message):
    __slots__ = ("name", "peer_address")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PEER_ADDRESS_FIELD_NUMBER: _ClassVar[int]
    name: str
    peer_address: str
    def __init__(self, name: _Optional[str] = ..., peer_address: _Optional[str] = ...) -> None: ...

class ChangeMembersResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class TakeSnapshotRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class TakeSnapshotResponse(_message.Message):
    __slots__ = ("index",)
    INDEX_FIELD_NUMBER: _ClassVar[int]
    index: int
    def __init__(self, index: _Optional[int] = ...) -> None: ...

class PruneJournalRequest(_message.Message):
    __slots__ = ("through_entry", "chain_head")
    THROUGH_ENTRY_FIELD_NUMBER: _ClassVar[int]
    CHAIN_HEAD_FIELD_NUMBER: _ClassVar[int]
    through_entry: int
    chain_head: bytes
    def __init__(self, through_entry: _Optional[int] = ..., chain_head: _Optional[bytes] = ...) -> None: ...

class PruneJournalResponse(_message.Message):
    __slots__ = ("first_entry",)
    FIRST_ENTRY_FIELD_NUMBER: _ClassVar[int]
    first_entry: int
    def __init__(self, first_entry: _Optional[int] = ...) -> None: ...
