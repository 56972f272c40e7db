from tamarack.v1 import event_pb2 as _event_pb2
from tamarack.v1 import market_data_pb2 as _market_data_pb2
from tamarack.v1 import view_pb2 as _view_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ListOrdersRequest(_message.Message):
    __slots__ = ("broker", "symbol", "local", "page_size", "page_token")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    LOCAL_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    broker: str
    symbol: str
    local: bool
    page_size: int
    page_token: str
    def __init__(self, broker: _Optional[str] = ..., symbol: _Optional[str] = ..., local: _Optional[bool] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListOrdersResponse(_message.Message):
    __slots__ = ("orders", "next_sequence", "next_page_token")
    ORDERS_FIELD_NUMBER: _ClassVar[int]
    NEXT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    orders: _containers.RepeatedCompositeFieldContainer[_view_pb2.OpenOrder]
    next_sequence: int
    next_page_token: str
    def __init__(self, orders: _Optional[_Iterable[_Union[_view_pb2.OpenOrder, _Mapping]]] = ..., next_sequence: _Optional[int] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class GetOrderRequest(_message.Message):
    __slots__ = ("broker", "client_order_id", "local")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    LOCAL_FIELD_NUMBER: _ClassVar[int]
    broker: str
    client_order_id: str
    local: bool
    def __init__(self, broker: _Optional[str] = ..., client_order_id: _Optional[str] = ..., local: _Optional[bool] = ...) -> None: ...

class GetOrderResponse(_message.Message):
    __slots__ = ("order",)
    ORDER_FIELD_NUMBER: _ClassVar[int]
    order: _view_pb2.OpenOrder
    def __init__(self, order: _Optional[_Union[_view_pb2.OpenOrder, _Mapping]] = ...) -> None: ...

class GetBookRequest(_message.Message):
    __slots__ = ("symbol", "view", "local", "page_size", "page_token")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    VIEW_FIELD_NUMBER: _ClassVar[int]
    LOCAL_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    view: _market_data_pb2.BookView
    local: bool
    page_size: int
    page_token: str
    def __init__(self, symbol: _Optional[str] = ..., view: _Optional[_Union[_market_data_pb2.BookView, str]] = ..., local: _Optional[bool] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class GetBookResponse(_message.Message):
    __slots__ = ("statistics", "orders", "levels", "next_sequence", "next_page_token")
    STATISTICS_FIELD_NUMBER: _ClassVar[int]
    ORDERS_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    NEXT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    statistics: _view_pb2.Statistics
    orders: _containers.RepeatedCompositeFieldContainer[_event_pb2.Displayed]
    levels: _containers.RepeatedCompositeFieldContainer[_market_data_pb2.PriceLevel]
    next_sequence: int
    next_page_token: str
    def __init__(self, statistics: _Optional[_Union[_view_pb2.Statistics, _Mapping]] = ..., orders: _Optional[_Iterable[_Union[_event_pb2.Displayed, _Mapping]]] = ..., levels: _Optional[_Iterable[_Union[_market_data_pb2.PriceLevel, _Mapping]]] = ..., next_sequence: _Optional[int] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class GetStatisticsRequest(_message.Message):
    __slots__ = ("symbol", "local")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    LOCAL_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    local: bool
    def __init__(self, symbol: _Optional[str] = ..., local: _Optional[bool] = ...) -> None: ...

class GetStatisticsResponse(_message.Message):
    __slots__ = ("statistics",)
    STATISTICS_FIELD_NUMBER: _ClassVar[int]
    statistics: _view_pb2.Statistics
    def __init__(self, statistics: _Optional[_Union[_view_pb2.Statistics, _Mapping]] = ...) -> None: ...

class ListSymbolsRequest(_message.Message):
    __slots__ = ("local", "page_size", "page_token")
    LOCAL_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    local: bool
    page_size: int
    page_token: str
    def __init__(self, local: _Optional[bool] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListSymbolsResponse(_message.Message):
    __slots__ = ("symbols", "next_sequence", "next_page_token")
    SYMBOLS_FIELD_NUMBER: _ClassVar[int]
    NEXT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    symbols: _containers.RepeatedCompositeFieldContainer[_view_pb2.Statistics]
    next_sequence: int
    next_page_token: str
    def __init__(self, symbols: _Optional[_Iterable[_Union[_view_pb2.Statistics, _Mapping]]] = ..., next_sequence: _Optional[int] = ..., next_page_token: _Optional[str] = ...) -> None: ...
