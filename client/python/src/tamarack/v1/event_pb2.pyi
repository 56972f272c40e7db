from tamarack.v1 import cross_pb2 as _cross_pb2
from tamarack.v1 import listing_pb2 as _listing_pb2
from tamarack.v1 import order_pb2 as _order_pb2
from tamarack.v1 import reject_pb2 as _reject_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class RequestKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    REQUEST_KIND_UNSPECIFIED: _ClassVar[RequestKind]
    REQUEST_KIND_ORDER: _ClassVar[RequestKind]
    REQUEST_KIND_CROSS: _ClassVar[RequestKind]
    REQUEST_KIND_CANCEL: _ClassVar[RequestKind]
    REQUEST_KIND_AMEND: _ClassVar[RequestKind]

class CancelReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    CANCEL_REASON_UNSPECIFIED: _ClassVar[CancelReason]
    CANCEL_REASON_REQUESTED: _ClassVar[CancelReason]
    CANCEL_REASON_IMMEDIATE_OR_CANCEL: _ClassVar[CancelReason]
    CANCEL_REASON_FILL_OR_KILL: _ClassVar[CancelReason]
    CANCEL_REASON_BYPASS: _ClassVar[CancelReason]
    CANCEL_REASON_NO_MARKET: _ClassVar[CancelReason]
    CANCEL_REASON_ORDER_PROTECTION: _ClassVar[CancelReason]
    CANCEL_REASON_POST_ONLY: _ClassVar[CancelReason]
    CANCEL_REASON_SELF_TRADE: _ClassVar[CancelReason]
    CANCEL_REASON_DISPLACED: _ClassVar[CancelReason]
    CANCEL_REASON_CALL_ENDED: _ClassVar[CancelReason]
    CANCEL_REASON_EXPIRED: _ClassVar[CancelReason]
    CANCEL_REASON_KILL_SWITCH: _ClassVar[CancelReason]
    CANCEL_REASON_DELISTED: _ClassVar[CancelReason]

class RepriceReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    REPRICE_REASON_UNSPECIFIED: _ClassVar[RepriceReason]
    REPRICE_REASON_TICK_LIMIT: _ClassVar[RepriceReason]
    REPRICE_REASON_MARKET_REMAINDER: _ClassVar[RepriceReason]
    REPRICE_REASON_ORDER_PROTECTION: _ClassVar[RepriceReason]

class Tier(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TIER_UNSPECIFIED: _ClassVar[Tier]
    TIER_DISPLAYED: _ClassVar[Tier]
    TIER_RESERVE: _ClassVar[Tier]
    TIER_DARK: _ClassVar[Tier]
    TIER_ODD_LOT: _ClassVar[Tier]
    TIER_MARKET_MAKER: _ClassVar[Tier]
    TIER_CROSS: _ClassVar[Tier]

class AllocationStep(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ALLOCATION_STEP_UNSPECIFIED: _ClassVar[AllocationStep]
    ALLOCATION_STEP_MIN_QUANTITY_SAME_BROKER: _ClassVar[AllocationStep]
    ALLOCATION_STEP_MIN_QUANTITY: _ClassVar[AllocationStep]
    ALLOCATION_STEP_SAME_BROKER_LONG_LIFE: _ClassVar[AllocationStep]
    ALLOCATION_STEP_SAME_BROKER: _ClassVar[AllocationStep]
    ALLOCATION_STEP_LONG_LIFE: _ClassVar[AllocationStep]
    ALLOCATION_STEP_TIME: _ClassVar[AllocationStep]

class TradeKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TRADE_KIND_UNSPECIFIED: _ClassVar[TradeKind]
    TRADE_KIND_CONTINUOUS: _ClassVar[TradeKind]
    TRADE_KIND_OPENING: _ClassVar[TradeKind]
    TRADE_KIND_CLOSING: _ClassVar[TradeKind]
    TRADE_KIND_SPECIAL_SESSION: _ClassVar[TradeKind]
    TRADE_KIND_ODD_LOT: _ClassVar[TradeKind]
    TRADE_KIND_GUARANTEED_FILL: _ClassVar[TradeKind]
    TRADE_KIND_CROSS: _ClassVar[TradeKind]
    TRADE_KIND_INTERFERENCE: _ClassVar[TradeKind]
REQUEST_KIND_UNSPECIFIED: RequestKind
REQUEST_KIND_ORDER: RequestKind
REQUEST_KIND_CROSS: RequestKind
REQUEST_KIND_CANCEL: RequestKind
REQUEST_KIND_AMEND: RequestKind
CANCEL_REASON_UNSPECIFIED: CancelReason
CANCEL_REASON_REQUESTED: CancelReason
CANCEL_REASON_IMMEDIATE_OR_CANCEL: CancelReason
CANCEL_REASON_FILL_OR_KILL: CancelReason
CANCEL_REASON_BYPASS: CancelReason
CANCEL_REASON_NO_MARKET: CancelReason
CANCEL_REASON_ORDER_PROTECTION: CancelReason
CANCEL_REASON_POST_ONLY: CancelReason
CANCEL_REASON_SELF_TRADE: CancelReason
CANCEL_REASON_DISPLACED: CancelReason
CANCEL_REASON_CALL_ENDED: CancelReason
CANCEL_REASON_EXPIRED: CancelReason
CANCEL_REASON_KILL_SWITCH: CancelReason
CANCEL_REASON_DELISTED: CancelReason
REPRICE_REASON_UNSPECIFIED: RepriceReason
REPRICE_REASON_TICK_LIMIT: RepriceReason
REPRICE_REASON_MARKET_REMAINDER: RepriceReason
REPRICE_REASON_ORDER_PROTECTION: RepriceReason
TIER_UNSPECIFIED: Tier
TIER_DISPLAYED: Tier
TIER_RESERVE: Tier
TIER_DARK: Tier
TIER_ODD_LOT: Tier
TIER_MARKET_MAKER: Tier
TIER_CROSS: Tier
ALLOCATION_STEP_UNSPECIFIED: AllocationStep
ALLOCATION_STEP_MIN_QUANTITY_SAME_BROKER: AllocationStep
ALLOCATION_STEP_MIN_QUANTITY: AllocationStep
ALLOCATION_STEP_SAME_BROKER_LONG_LIFE: AllocationStep
ALLOCATION_STEP_SAME_BROKER: AllocationStep
ALLOCATION_STEP_LONG_LIFE: AllocationStep
ALLOCATION_STEP_TIME: AllocationStep
TRADE_KIND_UNSPECIFIED: TradeKind
TRADE_KIND_CONTINUOUS: TradeKind
TRADE_KIND_OPENING: TradeKind
TRADE_KIND_CLOSING: TradeKind
TRADE_KIND_SPECIAL_SESSION: TradeKind
TRADE_KIND_ODD_LOT: TradeKind
TRADE_KIND_GUARANTEED_FILL: TradeKind
TRADE_KIND_CROSS: TradeKind
TRADE_KIND_INTERFERENCE: TradeKind

class Event(_message.Message):
    __slots__ = ("sequence", "time_ns", "begins_step", "report_sequence", "public_sequence", "accepted", "rejected", "cancelled", "amended", "trade", "displayed", "held", "repriced", "sliced", "triggered", "cross_accepted", "listed", "delisted", "phase_changed", "indicative_price", "imbalance", "extended", "closed", "day_started", "day_ended", "quotes_withdrawn", "chain_head", "restored")
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    TIME_NS_FIELD_NUMBER: _ClassVar[int]
    BEGINS_STEP_FIELD_NUMBER: _ClassVar[int]
    REPORT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    PUBLIC_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FIELD_NUMBER: _ClassVar[int]
    CANCELLED_FIELD_NUMBER: _ClassVar[int]
    AMENDED_FIELD_NUMBER: _ClassVar[int]
    TRADE_FIELD_NUMBER: _ClassVar[int]
    DISPLAYED_FIELD_NUMBER: _ClassVar[int]
    HELD_FIELD_NUMBER: _ClassVar[int]
    REPRICED_FIELD_NUMBER: _ClassVar[int]
    SLICED_FIELD_NUMBER: _ClassVar[int]
    TRIGGERED_FIELD_NUMBER: _ClassVar[int]
    CROSS_ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    LISTED_FIELD_NUMBER: _ClassVar[int]
    DELISTED_FIELD_NUMBER: _ClassVar[int]
    PHASE_CHANGED_FIELD_NUMBER: _ClassVar[int]
    INDICATIVE_PRICE_FIELD_NUMBER: _ClassVar[int]
    IMBALANCE_FIELD_NUMBER: _ClassVar[int]
    EXTENDED_FIELD_NUMBER: _ClassVar[int]
    CLOSED_FIELD_NUMBER: _ClassVar[int]
    DAY_STARTED_FIELD_NUMBER: _ClassVar[int]
    DAY_ENDED_FIELD_NUMBER: _ClassVar[int]
    QUOTES_WITHDRAWN_FIELD_NUMBER: _ClassVar[int]
    CHAIN_HEAD_FIELD_NUMBER: _ClassVar[int]
    RESTORED_FIELD_NUMBER: _ClassVar[int]
    sequence: int
    time_ns: int
    begins_step: bool
    report_sequence: int
    public_sequence: int
    accepted: Accepted
    rejected: Rejected
    cancelled: Cancelled
    amended: Amended
    trade: Trade
    displayed: Displayed
    held: Held
    repriced: Repriced
    sliced: Sliced
    triggered: Triggered
    cross_accepted: CrossAccepted
    listed: _listing_pb2.Listing
    delisted: Delisted
    phase_changed: PhaseChanged
    indicative_price: IndicativePrice
    imbalance: Imbalance
    extended: Extended
    closed: Closed
    day_started: DayStarted
    day_ended: DayEnded
    quotes_withdrawn: QuotesWithdrawn
    chain_head: ChainHead
    restored: Restored
    def __init__(self, sequence: _Optional[int] = ..., time_ns: _Optional[int] = ..., begins_step: _Optional[bool] = ..., report_sequence: _Optional[int] = ..., public_sequence: _Optional[int] = ..., accepted: _Optional[_Union[Accepted, _Mapping]] = ..., rejected: _Optional[_Union[Rejected, _Mapping]] = ..., cancelled: _Optional[_Union[Cancelled, _Mapping]] = ..., amended: _Optional[_Union[Amended, _Mapping]] = ..., trade: _Optional[_Union[Trade, _Mapping]] = ..., displayed: _Optional[_Union[Displayed, _Mapping]] = ..., held: _Optional[_Union[Held, _Mapping]] = ..., repriced: _Optional[_Union[Repriced, _Mapping]] = ..., sliced: _Optional[_Union[Sliced, _Mapping]] = ..., triggered: _Optional[_Union[Triggered, _Mapping]] = ..., cross_accepted: _Optional[_Union[CrossAccepted, _Mapping]] = ..., listed: _Optional[_Union[_listing_pb2.Listing, _Mapping]] = ..., delisted: _Optional[_Union[Delisted, _Mapping]] = ..., phase_changed: _Optional[_Union[PhaseChanged, _Mapping]] = ..., indicative_price: _Optional[_Union[IndicativePrice, _Mapping]] = ..., imbalance: _Optional[_Union[Imbalance, _Mapping]] = ..., extended: _Optional[_Union[Extended, _Mapping]] = ..., closed: _Optional[_Union[Closed, _Mapping]] = ..., day_started: _Optional[_Union[DayStarted, _Mapping]] = ..., day_ended: _Optional[_Union[DayEnded, _Mapping]] = ..., quotes_withdrawn: _Optional[_Union[QuotesWithdrawn, _Mapping]] = ..., chain_head: _Optional[_Union[ChainHead, _Mapping]] = ..., restored: _Optional[_Union[Restored, _Mapping]] = ...) -> None: ...

class Accepted(_message.Message):
    __slots__ = ("order", "order_id")
    ORDER_FIELD_NUMBER: _ClassVar[int]
    ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    order: _order_pb2.NewOrder
    order_id: int
    def __init__(self, order: _Optional[_Union[_order_pb2.NewOrder, _Mapping]] = ..., order_id: _Optional[int] = ...) -> None: ...

class CrossAccepted(_message.Message):
    __slots__ = ("cross", "order_id")
    CROSS_FIELD_NUMBER: _ClassVar[int]
    ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    cross: _cross_pb2.Cross
    order_id: int
    def __init__(self, cross: _Optional[_Union[_cross_pb2.Cross, _Mapping]] = ..., order_id: _Optional[int] = ...) -> None: ...

class Rejected(_message.Message):
    __slots__ = ("broker", "client_order_id", "request", "reason", "advice")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    ADVICE_FIELD_NUMBER: _ClassVar[int]
    broker: str
    client_order_id: str
    request: RequestKind
    reason: _reject_pb2.RejectReason
    advice: str
    def __init__(self, broker: _Optional[str] = ..., client_order_id: _Optional[str] = ..., request: _Optional[_Union[RequestKind, str]] = ..., reason: _Optional[_Union[_reject_pb2.RejectReason, str]] = ..., advice: _Optional[str] = ...) -> None: ...

class Held(_message.Message):
    __slots__ = ("order", "request", "within_resting_time", "until_ns", "delay_ns")
    ORDER_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    WITHIN_RESTING_TIME_FIELD_NUMBER: _ClassVar[int]
    UNTIL_NS_FIELD_NUMBER: _ClassVar[int]
    DELAY_NS_FIELD_NUMBER: _ClassVar[int]
    order: _order_pb2.OrderRef
    request: RequestKind
    within_resting_time: bool
    until_ns: int
    delay_ns: int
    def __init__(self, order: _Optional[_Union[_order_pb2.OrderRef, _Mapping]] = ..., request: _Optional[_Union[RequestKind, str]] = ..., within_resting_time: _Optional[bool] = ..., until_ns: _Optional[int] = ..., delay_ns: _Optional[int] = ...) -> None: ...

class Amended(_message.Message):
    __slots__ = ("order", "quantity", "open_quantity", "price", "display", "kept_priority")
    ORDER_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    OPEN_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    DISPLAY_FIELD_NUMBER: _ClassVar[int]
    KEPT_PRIORITY_FIELD_NUMBER: _ClassVar[int]
    order: _order_pb2.OrderRef
    quantity: int
    open_quantity: int
    price: str
    display: int
    kept_priority: bool
    def __init__(self, order: _Optional[_Union[_order_pb2.OrderRef, _Mapping]] = ..., quantity: _Optional[int] = ..., open_quantity: _Optional[int] = ..., price: _Optional[str] = ..., display: _Optional[int] = ..., kept_priority: _Optional[bool] = ...) -> None: ...

class Cancelled(_message.Message):
    __slots__ = ("order", "quantity", "open_quantity", "reason")
    ORDER_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    OPEN_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    order: _order_pb2.OrderRef
    quantity: int
    open_quantity: int
    reason: CancelReason
    def __init__(self, order: _Optional[_Union[_order_pb2.OrderRef, _Mapping]] = ..., quantity: _Optional[int] = ..., open_quantity: _Optional[int] = ..., reason: _Optional[_Union[CancelReason, str]] = ...) -> None: ...

class Repriced(_message.Message):
    __slots__ = ("order", "price", "reason")
    ORDER_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    order: _order_pb2.OrderRef
    price: str
    reason: RepriceReason
    def __init__(self, order: _Optional[_Union[_order_pb2.OrderRef, _Mapping]] = ..., price: _Optional[str] = ..., reason: _Optional[_Union[RepriceReason, str]] = ...) -> None: ...

class Sliced(_message.Message):
    __slots__ = ("order", "quantity")
    ORDER_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    order: _order_pb2.OrderRef
    quantity: int
    def __init__(self, order: _Optional[_Union[_order_pb2.OrderRef, _Mapping]] = ..., quantity: _Optional[int] = ...) -> None: ...

class Triggered(_message.Message):
    __slots__ = ("order",)
    ORDER_FIELD_NUMBER: _ClassVar[int]
    order: _order_pb2.OrderRef
    def __init__(self, order: _Optional[_Union[_order_pb2.OrderRef, _Mapping]] = ...) -> None: ...

class Trade(_message.Message):
    __slots__ = ("symbol", "quantity", "price", "buy", "sell", "taker", "tier", "step", "kind", "cross_kind", "suppressed", "sets_last_sale")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    BUY_FIELD_NUMBER: _ClassVar[int]
    SELL_FIELD_NUMBER: _ClassVar[int]
    TAKER_FIELD_NUMBER: _ClassVar[int]
    TIER_FIELD_NUMBER: _ClassVar[int]
    STEP_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    CROSS_KIND_FIELD_NUMBER: _ClassVar[int]
    SUPPRESSED_FIELD_NUMBER: _ClassVar[int]
    SETS_LAST_SALE_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    quantity: int
    price: str
    buy: Party
    sell: Party
    taker: _order_pb2.Side
    tier: Tier
    step: AllocationStep
    kind: TradeKind
    cross_kind: _cross_pb2.CrossKind
    suppressed: bool
    sets_last_sale: bool
    def __init__(self, symbol: _Optional[str] = ..., quantity: _Optional[int] = ..., price: _Optional[str] = ..., buy: _Optional[_Union[Party, _Mapping]] = ..., sell: _Optional[_Union[Party, _Mapping]] = ..., taker: _Optional[_Union[_order_pb2.Side, str]] = ..., tier: _Optional[_Union[Tier, str]] = ..., step: _Optional[_Union[AllocationStep, str]] = ..., kind: _Optional[_Union[TradeKind, str]] = ..., cross_kind: _Optional[_Union[_cross_pb2.CrossKind, str]] = ..., suppressed: _Optional[bool] = ..., sets_last_sale: _Optional[bool] = ...) -> None: ...

class Party(_message.Message):
    __slots__ = ("broker", "client_order_id", "order_id", "anonymous", "open_quantity", "report_sequence")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    ANONYMOUS_FIELD_NUMBER: _ClassVar[int]
    OPEN_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    REPORT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    broker: str
    client_order_id: str
    order_id: int
    anonymous: bool
    open_quantity: int
    report_sequence: int
    def __init__(self, broker: _Optional[str] = ..., client_order_id: _Optional[str] = ..., order_id: _Optional[int] = ..., anonymous: _Optional[bool] = ..., open_quantity: _Optional[int] = ..., report_sequence: _Optional[int] = ...) -> None: ...

class Displayed(_message.Message):
    __slots__ = ("symbol", "display_id", "side", "price", "quantity", "level_quantity", "broker", "order_id")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    DISPLAY_ID_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    LEVEL_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    BROKER_FIELD_NUMBER: _ClassVar[int]
    ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    display_id: int
    side: _order_pb2.Side
    price: str
    quantity: int
    level_quantity: int
    broker: str
    order_id: int
    def __init__(self, symbol: _Optional[str] = ..., display_id: _Optional[int] = ..., side: _Optional[_Union[_order_pb2.Side, str]] = ..., price: _Optional[str] = ..., quantity: _Optional[int] = ..., level_quantity: _Optional[int] = ..., broker: _Optional[str] = ..., order_id: _Optional[int] = ...) -> None: ...

class Delisted(_message.Message):
    __slots__ = ("symbol",)
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    def __init__(self, symbol: _Optional[str] = ...) -> None: ...

class PhaseChanged(_message.Message):
    __slots__ = ("symbol", "phase")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    PHASE_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    phase: _listing_pb2.Phase
    def __init__(self, symbol: _Optional[str] = ..., phase: _Optional[_Union[_listing_pb2.Phase, str]] = ...) -> None: ...

class IndicativePrice(_message.Message):
    __slots__ = ("symbol", "price")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    price: str
    def __init__(self, symbol: _Optional[str] = ..., price: _Optional[str] = ...) -> None: ...

class Imbalance(_message.Message):
    __slots__ = ("symbol", "side", "quantity", "reference_price")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_PRICE_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    side: _order_pb2.Side
    quantity: int
    reference_price: str
    def __init__(self, symbol: _Optional[str] = ..., side: _Optional[_Union[_order_pb2.Side, str]] = ..., quantity: _Optional[int] = ..., reference_price: _Optional[str] = ...) -> None: ...

class Extended(_message.Message):
    __slots__ = ("symbol", "calculated_price", "extension_range", "acceptance_range")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    CALCULATED_PRICE_FIELD_NUMBER: _ClassVar[int]
    EXTENSION_RANGE_FIELD_NUMBER: _ClassVar[int]
    ACCEPTANCE_RANGE_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    calculated_price: str
    extension_range: PriceRange
    acceptance_range: PriceRange
    def __init__(self, symbol: _Optional[str] = ..., calculated_price: _Optional[str] = ..., extension_range: _Optional[_Union[PriceRange, _Mapping]] = ..., acceptance_range: _Optional[_Union[PriceRange, _Mapping]] = ...) -> None: ...

class PriceRange(_message.Message):
    __slots__ = ("low", "high")
    LOW_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    low: str
    high: str
    def __init__(self, low: _Optional[str] = ..., high: _Optional[str] = ...) -> None: ...

class Closed(_message.Message):
    __slots__ = ("symbol", "price")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    price: str
    def __init__(self, symbol: _Optional[str] = ..., price: _Optional[str] = ...) -> None: ...

class DayStarted(_message.Message):
    __slots__ = ("date", "seed_hash")
    DATE_FIELD_NUMBER: _ClassVar[int]
    SEED_HASH_FIELD_NUMBER: _ClassVar[int]
    date: str
    seed_hash: bytes
    def __init__(self, date: _Optional[str] = ..., seed_hash: _Optional[bytes] = ...) -> None: ...

class DayEnded(_message.Message):
    __slots__ = ("date", "seed")
    DATE_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    date: str
    seed: bytes
    def __init__(self, date: _Optional[str] = ..., seed: _Optional[bytes] = ...) -> None: ...

class QuotesWithdrawn(_message.Message):
    __slots__ = ("credential", "symbols")
    CREDENTIAL_FIELD_NUMBER: _ClassVar[int]
    SYMBOLS_FIELD_NUMBER: _ClassVar[int]
    credential: str
    symbols: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, credential: _Optional[str] = ..., symbols: _Optional[_Iterable[str]] = ...) -> None: ...

class ChainHead(_message.Message):
    __slots__ = ("hash",)
    HASH_FIELD_NUMBER: _ClassVar[int]
    hash: bytes
    def __init__(self, hash: _Optional[bytes] = ...) -> None: ...

class Restored(_message.Message):
    __slots__ = ("cluster_id",)
    CLUSTER_ID_FIELD_NUMBER: _ClassVar[int]
    cluster_id: str
    def __init__(self, cluster_id: _Optional[str] = ...) -> None: ...
