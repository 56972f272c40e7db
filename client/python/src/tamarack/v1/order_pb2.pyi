from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Side(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SIDE_UNSPECIFIED: _ClassVar[Side]
    SIDE_BUY: _ClassVar[Side]
    SIDE_SELL: _ClassVar[Side]

class TimeInForce(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TIME_IN_FORCE_UNSPECIFIED: _ClassVar[TimeInForce]
    TIME_IN_FORCE_DAY: _ClassVar[TimeInForce]
    TIME_IN_FORCE_IMMEDIATE_OR_CANCEL: _ClassVar[TimeInForce]
    TIME_IN_FORCE_FILL_OR_KILL: _ClassVar[TimeInForce]
    TIME_IN_FORCE_GOOD_TILL_CANCELLED: _ClassVar[TimeInForce]
    TIME_IN_FORCE_GOOD_TILL_DATE: _ClassVar[TimeInForce]
    TIME_IN_FORCE_OPENING: _ClassVar[TimeInForce]
    TIME_IN_FORCE_CLOSING: _ClassVar[TimeInForce]

class Peg(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PEG_UNSPECIFIED: _ClassVar[Peg]
    PEG_MIDPOINT: _ClassVar[Peg]
    PEG_PRIMARY: _ClassVar[Peg]
    PEG_MARKET: _ClassVar[Peg]
    PEG_MINIMUM_IMPROVEMENT: _ClassVar[Peg]

class SeekDark(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SEEK_DARK_UNSPECIFIED: _ClassVar[SeekDark]
    SEEK_DARK_INSIDE: _ClassVar[SeekDark]
    SEEK_DARK_AT_QUOTE: _ClassVar[SeekDark]

class SelfTrade(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SELF_TRADE_UNSPECIFIED: _ClassVar[SelfTrade]
    SELF_TRADE_CANCEL_NEWEST: _ClassVar[SelfTrade]
    SELF_TRADE_CANCEL_OLDEST: _ClassVar[SelfTrade]
    SELF_TRADE_DECREMENT: _ClassVar[SelfTrade]
    SELF_TRADE_MANAGE: _ClassVar[SelfTrade]

class Protection(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PROTECTION_UNSPECIFIED: _ClassVar[Protection]
    PROTECTION_DIRECTED_ACTION: _ClassVar[Protection]
    PROTECTION_CANCEL: _ClassVar[Protection]
    PROTECTION_REPRICE: _ClassVar[Protection]
SIDE_UNSPECIFIED: Side
SIDE_BUY: Side
SIDE_SELL: Side
TIME_IN_FORCE_UNSPECIFIED: TimeInForce
TIME_IN_FORCE_DAY: TimeInForce
TIME_IN_FORCE_IMMEDIATE_OR_CANCEL: TimeInForce
TIME_IN_FORCE_FILL_OR_KILL: TimeInForce
TIME_IN_FORCE_GOOD_TILL_CANCELLED: TimeInForce
TIME_IN_FORCE_GOOD_TILL_DATE: TimeInForce
TIME_IN_FORCE_OPENING: TimeInForce
TIME_IN_FORCE_CLOSING: TimeInForce
PEG_UNSPECIFIED: Peg
PEG_MIDPOINT: Peg
PEG_PRIMARY: Peg
PEG_MARKET: Peg
PEG_MINIMUM_IMPROVEMENT: Peg
SEEK_DARK_UNSPECIFIED: SeekDark
SEEK_DARK_INSIDE: SeekDark
SEEK_DARK_AT_QUOTE: SeekDark
SELF_TRADE_UNSPECIFIED: SelfTrade
SELF_TRADE_CANCEL_NEWEST: SelfTrade
SELF_TRADE_CANCEL_OLDEST: SelfTrade
SELF_TRADE_DECREMENT: SelfTrade
SELF_TRADE_MANAGE: SelfTrade
PROTECTION_UNSPECIFIED: Protection
PROTECTION_DIRECTED_ACTION: Protection
PROTECTION_CANCEL: Protection
PROTECTION_REPRICE: Protection

class NewOrder(_message.Message):
    __slots__ = ("broker", "client_order_id", "symbol", "side", "quantity", "price", "market", "time_in_force", "anonymous", "long_life", "display", "dark", "peg", "post_only", "account", "expiry_date", "jitney", "bypass", "guaranteed_fill", "short", "short_marking_exempt", "display_range", "peg_offset", "seek_dark", "min_quantity", "min_interaction", "self_trade", "self_trade_key", "protection", "stop_price")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    MARKET_FIELD_NUMBER: _ClassVar[int]
    TIME_IN_FORCE_FIELD_NUMBER: _ClassVar[int]
    ANONYMOUS_FIELD_NUMBER: _ClassVar[int]
    LONG_LIFE_FIELD_NUMBER: _ClassVar[int]
    DISPLAY_FIELD_NUMBER: _ClassVar[int]
    DARK_FIELD_NUMBER: _ClassVar[int]
    PEG_FIELD_NUMBER: _ClassVar[int]
    POST_ONLY_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    EXPIRY_DATE_FIELD_NUMBER: _ClassVar[int]
    JITNEY_FIELD_NUMBER: _ClassVar[int]
    BYPASS_FIELD_NUMBER: _ClassVar[int]
    GUARANTEED_FILL_FIELD_NUMBER: _ClassVar[int]
    SHORT_FIELD_NUMBER: _ClassVar[int]
    SHORT_MARKING_EXEMPT_FIELD_NUMBER: _ClassVar[int]
    DISPLAY_RANGE_FIELD_NUMBER: _ClassVar[int]
    PEG_OFFSET_FIELD_NUMBER: _ClassVar[int]
    SEEK_DARK_FIELD_NUMBER: _ClassVar[int]
    MIN_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    MIN_INTERACTION_FIELD_NUMBER: _ClassVar[int]
    SELF_TRADE_FIELD_NUMBER: _ClassVar[int]
    SELF_TRADE_KEY_FIELD_NUMBER: _ClassVar[int]
    PROTECTION_FIELD_NUMBER: _ClassVar[int]
    STOP_PRICE_FIELD_NUMBER: _ClassVar[int]
    broker: str
    client_order_id: str
    symbol: str
    side: Side
    quantity: int
    price: str
    market: bool
    time_in_force: TimeInForce
    anonymous: bool
    long_life: bool
    display: int
    dark: bool
    peg: Peg
    post_only: bool
    account: str
    expiry_date: str
    jitney: bool
    bypass: bool
    guaranteed_fill: bool
    short: bool
    short_marking_exempt: bool
    display_range: int
    peg_offset: str
    seek_dark: SeekDark
    min_quantity: int
    min_interaction: int
    self_trade: SelfTrade
    self_trade_key: str
    protection: Protection
    stop_price: str
    def __init__(self, broker: _Optional[str] = ..., client_order_id: _Optional[str] = ..., symbol: _Optional[str] = ..., side: _Optional[_Union[Side, str]] = ..., quantity: _Optional[int] = ..., price: _Optional[str] = ..., market: _Optional[bool] = ..., time_in_force: _Optional[_Union[TimeInForce, str]] = ..., anonymous: _Optional[bool] = ..., long_life: _Optional[bool] = ..., display: _Optional[int] = ..., dark: _Optional[bool] = ..., peg: _Optional[_Union[Peg, str]] = ..., post_only: _Optional[bool] = ..., account: _Optional[str] = ..., expiry_date: _Optional[str] = ..., jitney: _Optional[bool] = ..., bypass: _Optional[bool] = ..., guaranteed_fill: _Optional[bool] = ..., short: _Optional[bool] = ..., short_marking_exempt: _Optional[bool] = ..., display_range: _Optional[int] = ..., peg_offset: _Optional[str] = ..., seek_dark: _Optional[_Union[SeekDark, str]] = ..., min_quantity: _Optional[int] = ..., min_interaction: _Optional[int] = ..., self_trade: _Optional[_Union[SelfTrade, str]] = ..., self_trade_key: _Optional[str] = ..., protection: _Optional[_Union[Protection, str]] = ..., stop_price: _Optional[str] = ...) -> None: ...

class CancelOrder(_message.Message):
    __slots__ = ("broker", "client_order_id")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    broker: str
    client_order_id: str
    def __init__(self, broker: _Optional[str] = ..., client_order_id: _Optional[str] = ...) -> None: ...

class AmendOrder(_message.Message):
    __slots__ = ("broker", "client_order_id", "quantity", "price", "market", "display")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    MARKET_FIELD_NUMBER: _ClassVar[int]
    DISPLAY_FIELD_NUMBER: _ClassVar[int]
    broker: str
    client_order_id: str
    quantity: int
    price: str
    market: bool
    display: int
    def __init__(self, broker: _Optional[str] = ..., client_order_id: _Optional[str] = ..., quantity: _Optional[int] = ..., price: _Optional[str] = ..., market: _Optional[bool] = ..., display: _Optional[int] = ...) -> None: ...

class MassCancel(_message.Message):
    __slots__ = ("broker", "symbol", "side")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    broker: str
    symbol: str
    side: Side
    def __init__(self, broker: _Optional[str] = ..., symbol: _Optional[str] = ..., side: _Optional[_Union[Side, str]] = ...) -> None: ...

class OrderRef(_message.Message):
    __slots__ = ("broker", "client_order_id", "symbol", "side", "order_id")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    broker: str
    client_order_id: str
    symbol: str
    side: Side
    order_id: int
    def __init__(self, broker: _Optional[str] = ..., client_order_id: _Optional[str] = ..., symbol: _Optional[str] = ..., side: _Optional[_Union[Side, str]] = ..., order_id: _Optional[int] = ...) -> None: ...
