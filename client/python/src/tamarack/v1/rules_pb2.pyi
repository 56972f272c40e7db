from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Edition(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    EDITION_UNSPECIFIED: _ClassVar[Edition]
    EDITION_2014: _ClassVar[Edition]
    EDITION_2015: _ClassVar[Edition]
    EDITION_2016: _ClassVar[Edition]
    EDITION_2017: _ClassVar[Edition]
    EDITION_2024: _ClassVar[Edition]

class Venue(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VENUE_UNSPECIFIED: _ClassVar[Venue]
    VENUE_TSX: _ClassVar[Venue]
    VENUE_TSX_VENTURE: _ClassVar[Venue]
EDITION_UNSPECIFIED: Edition
EDITION_2014: Edition
EDITION_2015: Edition
EDITION_2016: Edition
EDITION_2017: Edition
EDITION_2024: Edition
VENUE_UNSPECIFIED: Venue
VENUE_TSX: Venue
VENUE_TSX_VENTURE: Venue

class Rules(_message.Message):
    __slots__ = ("edition", "venue", "parameters")
    EDITION_FIELD_NUMBER: _ClassVar[int]
    VENUE_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    edition: Edition
    venue: Venue
    parameters: Parameters
    def __init__(self, edition: _Optional[_Union[Edition, str]] = ..., venue: _Optional[_Union[Venue, str]] = ..., parameters: _Optional[_Union[Parameters, _Mapping]] = ...) -> None: ...

class Parameters(_message.Message):
    __slots__ = ("board_lots", "ticks", "tick_limits", "order_life_days_max", "long_life_resting_time_ns", "long_life_delay_min_ns", "long_life_delay_max_ns", "held_amendments_max", "large_order_lots", "large_order_value", "privileged_min_quantity_lots", "extension_percent", "extension_ticks", "acceptance_percent", "closing_vwap_window_ns", "basis_weight_min_percent")
    BOARD_LOTS_FIELD_NUMBER: _ClassVar[int]
    TICKS_FIELD_NUMBER: _ClassVar[int]
    TICK_LIMITS_FIELD_NUMBER: _ClassVar[int]
    ORDER_LIFE_DAYS_MAX_FIELD_NUMBER: _ClassVar[int]
    LONG_LIFE_RESTING_TIME_NS_FIELD_NUMBER: _ClassVar[int]
    LONG_LIFE_DELAY_MIN_NS_FIELD_NUMBER: _ClassVar[int]
    LONG_LIFE_DELAY_MAX_NS_FIELD_NUMBER: _ClassVar[int]
    HELD_AMENDMENTS_MAX_FIELD_NUMBER: _ClassVar[int]
    LARGE_ORDER_LOTS_FIELD_NUMBER: _ClassVar[int]
    LARGE_ORDER_VALUE_FIELD_NUMBER: _ClassVar[int]
    PRIVILEGED_MIN_QUANTITY_LOTS_FIELD_NUMBER: _ClassVar[int]
    EXTENSION_PERCENT_FIELD_NUMBER: _ClassVar[int]
    EXTENSION_TICKS_FIELD_NUMBER: _ClassVar[int]
    ACCEPTANCE_PERCENT_FIELD_NUMBER: _ClassVar[int]
    CLOSING_VWAP_WINDOW_NS_FIELD_NUMBER: _ClassVar[int]
    BASIS_WEIGHT_MIN_PERCENT_FIELD_NUMBER: _ClassVar[int]
    board_lots: _containers.RepeatedCompositeFieldContainer[Band]
    ticks: _containers.RepeatedCompositeFieldContainer[Band]
    tick_limits: _containers.RepeatedCompositeFieldContainer[Band]
    order_life_days_max: int
    long_life_resting_time_ns: int
    long_life_delay_min_ns: int
    long_life_delay_max_ns: int
    held_amendments_max: int
    large_order_lots: int
    large_order_value: str
    privileged_min_quantity_lots: int
    extension_percent: str
    extension_ticks: int
    acceptance_percent: str
    closing_vwap_window_ns: int
    basis_weight_min_percent: str
    def __init__(self, board_lots: _Optional[_Iterable[_Union[Band, _Mapping]]] = ..., ticks: _Optional[_Iterable[_Union[Band, _Mapping]]] = ..., tick_limits: _Optional[_Iterable[_Union[Band, _Mapping]]] = ..., order_life_days_max: _Optional[int] = ..., long_life_resting_time_ns: _Optional[int] = ..., long_life_delay_min_ns: _Optional[int] = ..., long_life_delay_max_ns: _Optional[int] = ..., held_amendments_max: _Optional[int] = ..., large_order_lots: _Optional[int] = ..., large_order_value: _Optional[str] = ..., privileged_min_quantity_lots: _Optional[int] = ..., extension_percent: _Optional[str] = ..., extension_ticks: _Optional[int] = ..., acceptance_percent: _Optional[str] = ..., closing_vwap_window_ns: _Optional[int] = ..., basis_weight_min_percent: _Optional[str] = ...) -> None: ...

class Band(_message.Message):
    __slots__ = ("from_price", "value")
    FROM_PRICE_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    from_price: str
    value: str
    def __init__(self, from_price: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...

class Calendar(_message.Message):
    __slots__ = ("holidays", "early_closes", "always_open")
    HOLIDAYS_FIELD_NUMBER: _ClassVar[int]
    EARLY_CLOSES_FIELD_NUMBER: _ClassVar[int]
    ALWAYS_OPEN_FIELD_NUMBER: _ClassVar[int]
    holidays: _containers.RepeatedScalarFieldContainer[str]
    early_closes: _containers.RepeatedCompositeFieldContainer[EarlyClose]
    always_open: bool
    def __init__(self, holidays: _Optional[_Iterable[str]] = ..., early_closes: _Optional[_Iterable[_Union[EarlyClose, _Mapping]]] = ..., always_open: _Optional[bool] = ...) -> None: ...

class EarlyClose(_message.Message):
    __slots__ = ("date", "time")
    DATE_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    date: str
    time: str
    def __init__(self, date: _Optional[str] = ..., time: _Optional[str] = ...) -> None: ...
