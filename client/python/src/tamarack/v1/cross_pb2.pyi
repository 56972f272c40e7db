from tamarack.v1 import order_pb2 as _order_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class CrossKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    CROSS_KIND_UNSPECIFIED: _ClassVar[CrossKind]
    CROSS_KIND_REGULAR: _ClassVar[CrossKind]
    CROSS_KIND_INTERNAL: _ClassVar[CrossKind]
    CROSS_KIND_CONTINGENT: _ClassVar[CrossKind]
    CROSS_KIND_DESIGNATED: _ClassVar[CrossKind]
    CROSS_KIND_SPECIAL_SESSION: _ClassVar[CrossKind]
    CROSS_KIND_BASIS: _ClassVar[CrossKind]
    CROSS_KIND_VWAP: _ClassVar[CrossKind]

class VwapExclusion(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VWAP_EXCLUSION_UNSPECIFIED: _ClassVar[VwapExclusion]
    VWAP_EXCLUSION_CROSSES: _ClassVar[VwapExclusion]
    VWAP_EXCLUSION_DARK: _ClassVar[VwapExclusion]
    VWAP_EXCLUSION_ODD_LOTS: _ClassVar[VwapExclusion]
    VWAP_EXCLUSION_CALLS: _ClassVar[VwapExclusion]
    VWAP_EXCLUSION_BLOCKS: _ClassVar[VwapExclusion]
CROSS_KIND_UNSPECIFIED: CrossKind
CROSS_KIND_REGULAR: CrossKind
CROSS_KIND_INTERNAL: CrossKind
CROSS_KIND_CONTINGENT: CrossKind
CROSS_KIND_DESIGNATED: CrossKind
CROSS_KIND_SPECIAL_SESSION: CrossKind
CROSS_KIND_BASIS: CrossKind
CROSS_KIND_VWAP: CrossKind
VWAP_EXCLUSION_UNSPECIFIED: VwapExclusion
VWAP_EXCLUSION_CROSSES: VwapExclusion
VWAP_EXCLUSION_DARK: VwapExclusion
VWAP_EXCLUSION_ODD_LOTS: VwapExclusion
VWAP_EXCLUSION_CALLS: VwapExclusion
VWAP_EXCLUSION_BLOCKS: VwapExclusion

class Cross(_message.Message):
    __slots__ = ("broker", "client_order_id", "symbol", "quantity", "price", "kind", "anonymous", "account", "contingent", "basis_weight_percent", "vwap")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ORDER_ID_FIELD_NUMBER: _ClassVar[int]
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    ANONYMOUS_FIELD_NUMBER: _ClassVar[int]
    ACCOUNT_FIELD_NUMBER: _ClassVar[int]
    CONTINGENT_FIELD_NUMBER: _ClassVar[int]
    BASIS_WEIGHT_PERCENT_FIELD_NUMBER: _ClassVar[int]
    VWAP_FIELD_NUMBER: _ClassVar[int]
    broker: str
    client_order_id: str
    symbol: str
    quantity: int
    price: str
    kind: CrossKind
    anonymous: bool
    account: str
    contingent: ContingentTerms
    basis_weight_percent: str
    vwap: VwapTerms
    def __init__(self, broker: _Optional[str] = ..., client_order_id: _Optional[str] = ..., symbol: _Optional[str] = ..., quantity: _Optional[int] = ..., price: _Optional[str] = ..., kind: _Optional[_Union[CrossKind, str]] = ..., anonymous: _Optional[bool] = ..., account: _Optional[str] = ..., contingent: _Optional[_Union[ContingentTerms, _Mapping]] = ..., basis_weight_percent: _Optional[str] = ..., vwap: _Optional[_Union[VwapTerms, _Mapping]] = ...) -> None: ...

class ContingentTerms(_message.Message):
    __slots__ = ("client_side", "related_symbol", "related_client_side", "related_quantity", "related_price")
    CLIENT_SIDE_FIELD_NUMBER: _ClassVar[int]
    RELATED_SYMBOL_FIELD_NUMBER: _ClassVar[int]
    RELATED_CLIENT_SIDE_FIELD_NUMBER: _ClassVar[int]
    RELATED_QUANTITY_FIELD_NUMBER: _ClassVar[int]
    RELATED_PRICE_FIELD_NUMBER: _ClassVar[int]
    client_side: _order_pb2.Side
    related_symbol: str
    related_client_side: _order_pb2.Side
    related_quantity: int
    related_price: str
    def __init__(self, client_side: _Optional[_Union[_order_pb2.Side, str]] = ..., related_symbol: _Optional[str] = ..., related_client_side: _Optional[_Union[_order_pb2.Side, str]] = ..., related_quantity: _Optional[int] = ..., related_price: _Optional[str] = ...) -> None: ...

class VwapTerms(_message.Message):
    __slots__ = ("period_start_ns", "period_end_ns", "order_received_ns", "exclusions", "exclusions_fixed_ns")
    PERIOD_START_NS_FIELD_NUMBER: _ClassVar[int]
    PERIOD_END_NS_FIELD_NUMBER: _ClassVar[int]
    ORDER_RECEIVED_NS_FIELD_NUMBER: _ClassVar[int]
    EXCLUSIONS_FIELD_NUMBER: _ClassVar[int]
    EXCLUSIONS_FIXED_NS_FIELD_NUMBER: _ClassVar[int]
    period_start_ns: int
    period_end_ns: int
    order_received_ns: int
    exclusions: _containers.RepeatedScalarFieldContainer[VwapExclusion]
    exclusions_fixed_ns: int
    def __init__(self, period_start_ns: _Optional[int] = ..., period_end_ns: _Optional[int] = ..., order_received_ns: _Optional[int] = ..., exclusions: _Optional[_Iterable[_Union[VwapExclusion, str]]] = ..., exclusions_fixed_ns: _Optional[int] = ...) -> None: ...
