from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class AccessRole(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ACCESS_ROLE_UNSPECIFIED: _ClassVar[AccessRole]
    ACCESS_ROLE_TRADER: _ClassVar[AccessRole]
    ACCESS_ROLE_DROP_COPY: _ClassVar[AccessRole]
    ACCESS_ROLE_MARKET_DATA: _ClassVar[AccessRole]
    ACCESS_ROLE_QUOTE_FEED: _ClassVar[AccessRole]
    ACCESS_ROLE_AUDITOR: _ClassVar[AccessRole]
    ACCESS_ROLE_OPERATOR: _ClassVar[AccessRole]
ACCESS_ROLE_UNSPECIFIED: AccessRole
ACCESS_ROLE_TRADER: AccessRole
ACCESS_ROLE_DROP_COPY: AccessRole
ACCESS_ROLE_MARKET_DATA: AccessRole
ACCESS_ROLE_QUOTE_FEED: AccessRole
ACCESS_ROLE_AUDITOR: AccessRole
ACCESS_ROLE_OPERATOR: AccessRole

class Credential(_message.Message):
    __slots__ = ("name", "role", "broker")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ROLE_FIELD_NUMBER: _ClassVar[int]
    BROKER_FIELD_NUMBER: _ClassVar[int]
    name: str
    role: AccessRole
    broker: str
    def __init__(self, name: _Optional[str] = ..., role: _Optional[_Union[AccessRole, str]] = ..., broker: _Optional[str] = ...) -> None: ...

class NewCredential(_message.Message):
    __slots__ = ("credential", "token_sha256")
    CREDENTIAL_FIELD_NUMBER: _ClassVar[int]
    TOKEN_SHA256_FIELD_NUMBER: _ClassVar[int]
    credential: Credential
    token_sha256: bytes
    def __init__(self, credential: _Optional[_Union[Credential, _Mapping]] = ..., token_sha256: _Optional[bytes] = ...) -> None: ...

class RotatedToken(_message.Message):
    __slots__ = ("name", "token_sha256")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TOKEN_SHA256_FIELD_NUMBER: _ClassVar[int]
    name: str
    token_sha256: bytes
    def __init__(self, name: _Optional[str] = ..., token_sha256: _Optional[bytes] = ...) -> None: ...

class BrokerLimits(_message.Message):
    __slots__ = ("broker", "order_quantity_max", "order_value_max", "open_orders_max", "commands_per_second_max")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    ORDER_QUANTITY_MAX_FIELD_NUMBER: _ClassVar[int]
    ORDER_VALUE_MAX_FIELD_NUMBER: _ClassVar[int]
    OPEN_ORDERS_MAX_FIELD_NUMBER: _ClassVar[int]
    COMMANDS_PER_SECOND_MAX_FIELD_NUMBER: _ClassVar[int]
    broker: str
    order_quantity_max: int
    order_value_max: str
    open_orders_max: int
    commands_per_second_max: int
    def __init__(self, broker: _Optional[str] = ..., order_quantity_max: _Optional[int] = ..., order_value_max: _Optional[str] = ..., open_orders_max: _Optional[int] = ..., commands_per_second_max: _Optional[int] = ...) -> None: ...
