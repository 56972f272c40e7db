from tamarack.v1 import listing_pb2 as _listing_pb2
from tamarack.v1 import order_pb2 as _order_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class OpenOrder(_message.Message):
    __slots__ = ("order", "working_price", "market", "open_quantity", "filled_quantity", "shown_quantity")
    ORDER_FIELD_NUMBER: _ClassVar[int]
    WORKING_PRICE_FIELD_NUMBER: _ClassVar[int]
    MARKET_FIELD_NUMBER: _ClassVar[int]
    OPEN_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    FILLED_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    SHOWN_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    order: _order_pb2.OrderRef
    working_price: str
    market: bool
    open_quantity: int
    filled_quantity: int
    shown_quantity: int
    def __init__(self, order: _Optional[_Union[_order_pb2.OrderRef, _Mapping]] = ..., working_price: _Optional[str] = ..., market: _Optional[bool] = ..., open_quantity: _Optional[int] = ..., filled_quantity: _Optional[int] = ..., shown_quantity: _Optional[int] = ...) -> None: ...

class Statistics(_message.Message):
    __slots__ = ("listing", "phase", "board_lot", "last", "close", "high", "low", "volume", "trades", "local", "away")
    LISTING_FIELD_NUMBER: _ClassVar[int]
    PHASE_FIELD_NUMBER: _ClassVar[int]
    BOARD_LOT_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    CLOSE_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    LOW_FIELD_NUMBER: _ClassVar[int]
    VOLUME_FIELD_NUMBER: _ClassVar[int]
    TRADES_FIELD_NUMBER: _ClassVar[int]
    LOCAL_FIELD_NUMBER: _ClassVar[int]
    AWAY_FIELD_NUMBER: _ClassVar[int]
    listing: _listing_pb2.Listing
    phase: _listing_pb2.Phase
    board_lot: int
    last: str
    close: str
    high: str
    low: str
    volume: int
    trades: int
    local: _listing_pb2.Quote
    away: _listing_pb2.Quote
    def __init__(self, listing: _Optional[_Union[_listing_pb2.Listing, _Mapping]] = ..., phase: _Optional[_Union[_listing_pb2.Phase, str]] = ..., board_lot: _Optional[int] = ..., last: _Optional[str] = ..., close: _Optional[str] = ..., high: _Optional[str] = ..., low: _Optional[str] = ..., volume: _Optional[int] = ..., trades: _Optional[int] = ..., local: _Optional[_Union[_listing_pb2.Quote, _Mapping]] = ..., away: _Optional[_Union[_listing_pb2.Quote, _Mapping]] = ...) -> None: ...
