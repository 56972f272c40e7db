from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class Phase(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PHASE_UNSPECIFIED: _ClassVar[Phase]
    PHASE_CLOSED: _ClassVar[Phase]
    PHASE_PRE_OPEN: _ClassVar[Phase]
    PHASE_OPENING_DELAYED: _ClassVar[Phase]
    PHASE_CONTINUOUS: _ClassVar[Phase]
    PHASE_HALTED: _ClassVar[Phase]
    PHASE_EXTENSION: _ClassVar[Phase]
    PHASE_POST_CLOSE: _ClassVar[Phase]
    PHASE_SPECIAL_SESSION: _ClassVar[Phase]
PHASE_UNSPECIFIED: Phase
PHASE_CLOSED: Phase
PHASE_PRE_OPEN: Phase
PHASE_OPENING_DELAYED: Phase
PHASE_CONTINUOUS: Phase
PHASE_HALTED: Phase
PHASE_EXTENSION: Phase
PHASE_POST_CLOSE: Phase
PHASE_SPECIAL_SESSION: Phase

class Listing(_message.Message):
    __slots__ = ("symbol", "previous_close", "board_lot", "tick", "tick_limit", "long_life", "market_on_close", "market_maker", "guaranteed_fill", "extension_percent", "extension_ticks")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_CLOSE_FIELD_NUMBER: _ClassVar[int]
    BOARD_LOT_FIELD_NUMBER: _ClassVar[int]
    TICK_FIELD_NUMBER: _ClassVar[int]
    TICK_LIMIT_FIELD_NUMBER: _ClassVar[int]
    LONG_LIFE_FIELD_NUMBER: _ClassVar[int]
    MARKET_ON_CLOSE_FIELD_NUMBER: _ClassVar[int]
    MARKET_MAKER_FIELD_NUMBER: _ClassVar[int]
    GUARANTEED_FILL_FIELD_NUMBER: _ClassVar[int]
    EXTENSION_PERCENT_FIELD_NUMBER: _ClassVar[int]
    EXTENSION_TICKS_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    previous_close: str
    board_lot: int
    tick: str
    tick_limit: str
    long_life: bool
    market_on_close: bool
    market_maker: str
    guaranteed_fill: int
    extension_percent: str
    extension_ticks: int
    def __init__(self, symbol: _Optional[str] = ..., previous_close: _Optional[str] = ..., board_lot: _Optional[int] = ..., tick: _Optional[str] = ..., tick_limit: _Optional[str] = ..., long_life: _Optional[bool] = ..., market_on_close: _Optional[bool] = ..., market_maker: _Optional[str] = ..., guaranteed_fill: _Optional[int] = ..., extension_percent: _Optional[str] = ..., extension_ticks: _Optional[int] = ...) -> None: ...

class Quote(_message.Message):
    __slots__ = ("bid", "offer")
    BID_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    bid: str
    offer: str
    def __init__(self, bid: _Optional[str] = ..., offer: _Optional[str] = ...) -> None: ...

class AwayQuote(_message.Message):
    __slots__ = ("symbol", "bid", "offer")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    BID_FIELD_NUMBER: _ClassVar[int]
    OFFER_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    bid: str
    offer: str
    def __init__(self, symbol: _Optional[str] = ..., bid: _Optional[str] = ..., offer: _Optional[str] = ...) -> None: ...
