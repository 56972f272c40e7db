from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ReadJournalRequest(_message.Message):
    __slots__ = ("from_entry",)
    FROM_ENTRY_FIELD_NUMBER: _ClassVar[int]
    from_entry: int
    def __init__(self, from_entry: _Optional[int] = ...) -> None: ...

class ReadJournalResponse(_message.Message):
    __slots__ = ("piece",)
    PIECE_FIELD_NUMBER: _ClassVar[int]
    piece: JournalPiece
    def __init__(self, piece: _Optional[_Union[JournalPiece, _Mapping]] = ...) -> None: ...

class JournalPiece(_message.Message):
    __slots__ = ("start", "base", "frames")
    START_FIELD_NUMBER: _ClassVar[int]
    BASE_FIELD_NUMBER: _ClassVar[int]
    FRAMES_FIELD_NUMBER: _ClassVar[int]
    start: JournalStart
    base: bytes
    frames: bytes
    def __init__(self, start: _Optional[_Union[JournalStart, _Mapping]] = ..., base: _Optional[bytes] = ..., frames: _Optional[bytes] = ...) -> None: ...

class JournalStart(_message.Message):
    __slots__ = ("entries_before", "head_before", "last_entry", "last_head", "base_bytes")
    ENTRIES_BEFORE_FIELD_NUMBER: _ClassVar[int]
    HEAD_BEFORE_FIELD_NUMBER: _ClassVar[int]
    LAST_ENTRY_FIELD_NUMBER: _ClassVar[int]
    LAST_HEAD_FIELD_NUMBER: _ClassVar[int]
    BASE_BYTES_FIELD_NUMBER: _ClassVar[int]
    entries_before: int
    head_before: bytes
    last_entry: int
    last_head: bytes
    base_bytes: int
    def __init__(self, entries_before: _Optional[int] = ..., head_before: _Optional[bytes] = ..., last_entry: _Optional[int] = ..., last_head: _Optional[bytes] = ..., base_bytes: _Optional[int] = ...) -> None: ...
