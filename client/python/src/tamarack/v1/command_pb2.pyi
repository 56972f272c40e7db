from tamarack.v1 import cross_pb2 as _cross_pb2
from tamarack.v1 import listing_pb2 as _listing_pb2
from tamarack.v1 import operator_pb2 as _operator_pb2
from tamarack.v1 import order_pb2 as _order_pb2
from tamarack.v1 import reject_pb2 as _reject_pb2
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class OutcomeStatus(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    OUTCOME_STATUS_UNSPECIFIED: _ClassVar[OutcomeStatus]
    OUTCOME_STATUS_ACCEPTED: _ClassVar[OutcomeStatus]
    OUTCOME_STATUS_PENDING: _ClassVar[OutcomeStatus]
    OUTCOME_STATUS_REJECTED: _ClassVar[OutcomeStatus]
OUTCOME_STATUS_UNSPECIFIED: OutcomeStatus
OUTCOME_STATUS_ACCEPTED: OutcomeStatus
OUTCOME_STATUS_PENDING: OutcomeStatus
OUTCOME_STATUS_REJECTED: OutcomeStatus

class Command(_message.Message):
    __slots__ = ("new_order", "cancel", "amend", "cross", "mass_cancel", "away_quote", "withdraw_away_quotes", "operator")
    NEW_ORDER_FIELD_NUMBER: _ClassVar[int]
    CANCEL_FIELD_NUMBER: _ClassVar[int]
    AMEND_FIELD_NUMBER: _ClassVar[int]
    CROSS_FIELD_NUMBER: _ClassVar[int]
    MASS_CANCEL_FIELD_NUMBER: _ClassVar[int]
    AWAY_QUOTE_FIELD_NUMBER: _ClassVar[int]
    WITHDRAW_AWAY_QUOTES_FIELD_NUMBER: _ClassVar[int]
    OPERATOR_FIELD_NUMBER: _ClassVar[int]
    new_order: _order_pb2.NewOrder
    cancel: _order_pb2.CancelOrder
    amend: _order_pb2.AmendOrder
    cross: _cross_pb2.Cross
    mass_cancel: _order_pb2.MassCancel
    away_quote: _listing_pb2.AwayQuote
    withdraw_away_quotes: WithdrawAwayQuotes
    operator: _operator_pb2.OperatorCommand
    def __init__(self, new_order: _Optional[_Union[_order_pb2.NewOrder, _Mapping]] = ..., cancel: _Optional[_Union[_order_pb2.CancelOrder, _Mapping]] = ..., amend: _Optional[_Union[_order_pb2.AmendOrder, _Mapping]] = ..., cross: _Optional[_Union[_cross_pb2.Cross, _Mapping]] = ..., mass_cancel: _Optional[_Union[_order_pb2.MassCancel, _Mapping]] = ..., away_quote: _Optional[_Union[_listing_pb2.AwayQuote, _Mapping]] = ..., withdraw_away_quotes: _Optional[_Union[WithdrawAwayQuotes, _Mapping]] = ..., operator: _Optional[_Union[_operator_pb2.OperatorCommand, _Mapping]] = ...) -> None: ...

class WithdrawAwayQuotes(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class Outcome(_message.Message):
    __slots__ = ("status", "reason", "report_sequence", "advice")
    STATUS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    REPORT_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    ADVICE_FIELD_NUMBER: _ClassVar[int]
    status: OutcomeStatus
    reason: _reject_pb2.RejectReason
    report_sequence: int
    advice: str
    def __init__(self, status: _Optional[_Union[OutcomeStatus, str]] = ..., reason: _Optional[_Union[_reject_pb2.RejectReason, str]] = ..., report_sequence: _Optional[int] = ..., advice: _Optional[str] = ...) -> None: ...
