from tamarack.v1 import event_pb2 as _event_pb2
from tamarack.v1 import market_data_pb2 as _market_data_pb2
from tamarack.v1 import report_pb2 as _report_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class StreamReportsRequest(_message.Message):
    __slots__ = ("broker", "from_sequence")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    FROM_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    broker: str
    from_sequence: int
    def __init__(self, broker: _Optional[str] = ..., from_sequence: _Optional[int] = ...) -> None: ...

class StreamReportsResponse(_message.Message):
    __slots__ = ("reports", "next_sequence")
    REPORTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    reports: _containers.RepeatedCompositeFieldContainer[_report_pb2.Report]
    next_sequence: int
    def __init__(self, reports: _Optional[_Iterable[_Union[_report_pb2.Report, _Mapping]]] = ..., next_sequence: _Optional[int] = ...) -> None: ...

class StreamMarketDataRequest(_message.Message):
    __slots__ = ("from_sequence", "symbols", "view")
    FROM_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    SYMBOLS_FIELD_NUMBER: _ClassVar[int]
    VIEW_FIELD_NUMBER: _ClassVar[int]
    from_sequence: int
    symbols: _containers.RepeatedScalarFieldContainer[str]
    view: _market_data_pb2.BookView
    def __init__(self, from_sequence: _Optional[int] = ..., symbols: _Optional[_Iterable[str]] = ..., view: _Optional[_Union[_market_data_pb2.BookView, str]] = ...) -> None: ...

class StreamMarketDataResponse(_message.Message):
    __slots__ = ("updates", "next_sequence")
    UPDATES_FIELD_NUMBER: _ClassVar[int]
    NEXT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    updates: _containers.RepeatedCompositeFieldContainer[_market_data_pb2.MarketUpdate]
    next_sequence: int
    def __init__(self, updates: _Optional[_Iterable[_Union[_market_data_pb2.MarketUpdate, _Mapping]]] = ..., next_sequence: _Optional[int] = ...) -> None: ...

class StreamEventsRequest(_message.Message):
    __slots__ = ("from_sequence",)
    FROM_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    from_sequence: int
    def __init__(self, from_sequence: _Optional[int] = ...) -> None: ...

class StreamEventsResponse(_message.Message):
    __slots__ = ("events", "next_sequence")
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    events: _containers.RepeatedCompositeFieldContainer[_event_pb2.Event]
    next_sequence: int
    def __init__(self, events: _Optional[_Iterable[_Union[_event_pb2.Event, _Mapping]]] = ..., next_sequence: _Optional[int] = ...) -> None: ...
