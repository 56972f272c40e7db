from tamarack.v1 import event_pb2 as _event_pb2
from tamarack.v1 import order_pb2 as _order_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Report(_message.Message):
    __slots__ = ("sequence", "time_ns", "accepted", "rejected", "cancelled", "amended", "fill", "held", "repriced", "sliced", "triggered", "cross_accepted")
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    TIME_NS_FIELD_NUMBER: _ClassVar[int]
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FIELD_NUMBER: _ClassVar[int]
    CANCELLED_FIELD_NUMBER: _ClassVar[int]
    AMENDED_FIELD_NUMBER: _ClassVar[int]
    FILL_FIELD_NUMBER: _ClassVar[int]
    HELD_FIELD_NUMBER: _ClassVar[int]
    REPRICED_FIELD_NUMBER: _ClassVar[int]
    SLICED_FIELD_NUMBER: _ClassVar[int]
    TRIGGERED_FIELD_NUMBER: _ClassVar[int]
    CROSS_ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    sequence: int
    time_ns: int
    accepted: _event_pb2.Accepted
    rejected: _event_pb2.Rejected
    cancelled: _event_pb2.Cancelled
    amended: _event_pb2.Amended
    fill: Fill
    held: _event_pb2.Held
    repriced: _event_pb2.Repriced
    sliced: _event_pb2.Sliced
    triggered: _event_pb2.Triggered
    cross_accepted: _event_pb2.CrossAccepted
    def __init__(self, sequence: _Optional[int] = ..., time_ns: _Optional[int] = ..., accepted: _Optional[_Union[_event_pb2.Accepted, _Mapping]] = ..., rejected: _Optional[_Union[_event_pb2.Rejected, _Mapping]] = ..., cancelled: _Optional[_Union[_event_pb2.Cancelled, _Mapping]] = ..., amended: _Optional[_Union[_event_pb2.Amended, _Mapping]] = ..., fill: _Optional[_Union[Fill, _Mapping]] = ..., held: _Optional[_Union[_event_pb2.Held, _Mapping]] = ..., repriced: _Optional[_Union[_event_pb2.Repriced, _Mapping]] = ..., sliced: _Optional[_Union[_event_pb2.Sliced, _Mapping]] = ..., triggered: _Optional[_Union[_event_pb2.Triggered, _Mapping]] = ..., cross_accepted: _Optional[_Union[_event_pb2.CrossAccepted, _Mapping]] = ...) -> None: ...

class Fill(_message.Message):
    __slots__ = ("order", "quantity", "price", "open_quantity", "contra_broker", "taker", "kind", "suppressed")
    ORDER_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    OPEN_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    CONTRA_BROKER_FIELD_NUMBER: _ClassVar[int]
    TAKER_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    SUPPRESSED_FIELD_NUMBER: _ClassVar[int]
    order: _order_pb2.OrderRef
    quantity: int
    price: str
    open_quantity: int
    contra_broker: str
    taker: bool
    kind: _event_pb2.TradeKind
    suppressed: bool
    def __init__(self, order: _Optional[_Union[_order_pb2.OrderRef, _Mapping]] = ..., quantity: _Optional[int] = ..., price: _Optional[str] = ..., open_quantity: _Optional[int] = ..., contra_broker: _Optional[str] = ..., taker: _Optional[bool] = ..., kind: _Optional[_Union[_event_pb2.TradeKind, str]] = ..., suppressed: _Optional[bool] = ...) -> None: ...
