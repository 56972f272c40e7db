from tamarack.v1 import command_pb2 as _command_pb2
from tamarack.v1 import listing_pb2 as _listing_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PublishQuotesRequest(_message.Message):
    __slots__ = ("quotes",)
    QUOTES_FIELD_NUMBER: _ClassVar[int]
    quotes: _containers.RepeatedCompositeFieldContainer[_listing_pb2.AwayQuote]
    def __init__(self, quotes: _Optional[_Iterable[_Union[_listing_pb2.AwayQuote, _Mapping]]] = ...) -> None: ...

class PublishQuotesResponse(_message.Message):
    __slots__ = ("outcomes", "fresh")
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    FRESH_FIELD_NUMBER: _ClassVar[int]
    outcomes: _containers.RepeatedCompositeFieldContainer[_command_pb2.Outcome]
    fresh: bool
    def __init__(self, outcomes: _Optional[_Iterable[_Union[_command_pb2.Outcome, _Mapping]]] = ..., fresh: _Optional[bool] = ...) -> None: ...
