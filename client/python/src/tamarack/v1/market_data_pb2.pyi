from tamarack.v1 import cross_pb2 as _cross_pb2
from tamarack.v1 import event_pb2 as _event_pb2
from tamarack.v1 import listing_pb2 as _listing_pb2
from tamarack.v1 import order_pb2 as _order_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class BookView(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    BOOK_VIEW_UNSPECIFIED: _ClassVar[BookView]
    BOOK_VIEW_ORDERS: _ClassVar[BookView]
    BOOK_VIEW_LEVELS: _ClassVar[BookView]
BOOK_VIEW_UNSPECIFIED: BookView
BOOK_VIEW_ORDERS: BookView
BOOK_VIEW_LEVELS: BookView

class MarketUpdate(_message.Message):
    __slots__ = ("sequence", "time_ns", "displayed", "trade", "listed", "delisted", "phase_changed", "indicative_price", "imbalance", "extended", "closed", "day_started", "day_ended", "level", "chain_head", "restored")
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    TIME_NS_FIELD_NUMBER: _ClassVar[int]
    DISPLAYED_FIELD_NUMBER: _ClassVar[int]
    TRADE_FIELD_NUMBER: _ClassVar[int]
    LISTED_FIELD_NUMBER: _ClassVar[int]
    DELISTED_FIELD_NUMBER: _ClassVar[int]
    PHASE_CHANGED_FIELD_NUMBER: _ClassVar[int]
    INDICATIVE_PRICE_FIELD_NUMBER: _ClassVar[int]
    IMBALANCE_FIELD_NUMBER: _ClassVar[int]
    EXTENDED_FIELD_NUMBER: _ClassVar[int]
    CLOSED_FIELD_NUMBER: _ClassVar[int]
    DAY_STARTED_FIELD_NUMBER: _ClassVar[int]
    DAY_ENDED_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    CHAIN_HEAD_FIELD_NUMBER: _ClassVar[int]
    RESTORED_FIELD_NUMBER: _ClassVar[int]
    sequence: int
    time_ns: int
    displayed: _event_pb2.Displayed
    trade: PublicTrade
    listed: _listing_pb2.Listing
    delisted: _event_pb2.Delisted
    phase_changed: _event_pb2.PhaseChanged
    indicative_price: _event_pb2.IndicativePrice
    imbalance: _event_pb2.Imbalance
    extended: _event_pb2.Extended
    closed: _event_pb2.Closed
    day_started: _event_pb2.DayStarted
    day_ended: _event_pb2.DayEnded
    level: PriceLevel
    chain_head: _event_pb2.ChainHead
    restored: _event_pb2.Restored
    def __init__(self, sequence: _Optional[int] = ..., time_ns: _Optional[int] = ..., displayed: _Optional[_Union[_event_pb2.Displayed, _Mapping]] = ..., trade: _Optional[_Union[PublicTrade, _Mapping]] = ..., listed: _Optional[_Union[_listing_pb2.Listing, _Mapping]] = ..., delisted: _Optional[_Union[_event_pb2.Delisted, _Mapping]] = ..., phase_changed: _Optional[_Union[_event_pb2.PhaseChanged, _Mapping]] = ..., indicative_price: _Optional[_Union[_event_pb2.IndicativePrice, _Mapping]] = ..., imbalance: _Optional[_Union[_event_pb2.Imbalance, _Mapping]] = ..., extended: _Optional[_Union[_event_pb2.Extended, _Mapping]] = ..., closed: _Optional[_Union[_event_pb2.Closed, _Mapping]] = ..., day_started: _Optional[_Union[_event_pb2.DayStarted, _Mapping]] = ..., day_ended: _Optional[_Union[_event_pb2.DayEnded, _Mapping]] = ..., level: _Optional[_Union[PriceLevel, _Mapping]] = ..., chain_head: _Optional[_Union[_event_pb2.ChainHead, _Mapping]] = ..., restored: _Optional[_Union[_event_pb2.Restored, _Mapping]] = ...) -> None: ...

class PublicTrade(_message.Message):
    __slots__ = ("symbol", "quantity", "price", "buy_broker", "sell_broker", "kind", "cross_kind", "sets_last_sale")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    BUY_BROKER_FIELD_NUMBER: _ClassVar[int]
    SELL_BROKER_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    CROSS_KIND_FIELD_NUMBER: _ClassVar[int]
    SETS_LAST_SALE_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    quantity: int
    price: str
    buy_broker: str
    sell_broker: str
    kind: _event_pb2.TradeKind
    cross_kind: _cross_pb2.CrossKind
    sets_last_sale: bool
    def __init__(self, symbol: _Optional[str] = ..., quantity: _Optional[int] = ..., price: _Optional[str] = ..., buy_broker: _Optional[str] = ..., sell_broker: _Optional[str] = ..., kind: _Optional[_Union[_event_pb2.TradeKind, str]] = ..., cross_kind: _Optional[_Union[_cross_pb2.CrossKind, str]] = ..., sets_last_sale: _Optional[bool] = ...) -> None: ...

class PriceLevel(_message.Message):
    __slots__ = ("symbol", "side", "price", "quantity")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    side: _order_pb2.Side
    price: str
    quantity: int
    def __init__(self, symbol: _Optional[str] = ..., side: _Optional[_Union[_order_pb2.Side, str]] = ..., price: _Optional[str] = ..., quantity: _Optional[int] = ...) -> None: ...
