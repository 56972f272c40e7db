from tamarack.v1 import listing_pb2 as _listing_pb2
from tamarack.v1 import participant_pb2 as _participant_pb2
from tamarack.v1 import rules_pb2 as _rules_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class OperatorCommand(_message.Message):
    __slots__ = ("list", "delist", "change_listings", "change_rules", "halt", "resume", "force_open", "set_odd_lot_quote", "kill_switch", "set_calendar", "advance_clock_to_ns", "start_scenario", "create_credential", "rotate_token", "revoke_credential", "set_limits")
    LIST_FIELD_NUMBER: _ClassVar[int]
    DELIST_FIELD_NUMBER: _ClassVar[int]
    CHANGE_LISTINGS_FIELD_NUMBER: _ClassVar[int]
    CHANGE_RULES_FIELD_NUMBER: _ClassVar[int]
    HALT_FIELD_NUMBER: _ClassVar[int]
    RESUME_FIELD_NUMBER: _ClassVar[int]
    FORCE_OPEN_FIELD_NUMBER: _ClassVar[int]
    SET_ODD_LOT_QUOTE_FIELD_NUMBER: _ClassVar[int]
    KILL_SWITCH_FIELD_NUMBER: _ClassVar[int]
    SET_CALENDAR_FIELD_NUMBER: _ClassVar[int]
    ADVANCE_CLOCK_TO_NS_FIELD_NUMBER: _ClassVar[int]
    START_SCENARIO_FIELD_NUMBER: _ClassVar[int]
    CREATE_CREDENTIAL_FIELD_NUMBER: _ClassVar[int]
    ROTATE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    REVOKE_CREDENTIAL_FIELD_NUMBER: _ClassVar[int]
    SET_LIMITS_FIELD_NUMBER: _ClassVar[int]
    list: Listings
    delist: str
    change_listings: Listings
    change_rules: _rules_pb2.Rules
    halt: str
    resume: str
    force_open: str
    set_odd_lot_quote: OddLotQuote
    kill_switch: KillSwitch
    set_calendar: _rules_pb2.Calendar
    advance_clock_to_ns: int
    start_scenario: StartScenario
    create_credential: _participant_pb2.NewCredential
    rotate_token: _participant_pb2.RotatedToken
    revoke_credential: str
    set_limits: _participant_pb2.BrokerLimits
    def __init__(self, list: _Optional[_Union[Listings, _Mapping]] = ..., delist: _Optional[str] = ..., change_listings: _Optional[_Union[Listings, _Mapping]] = ..., change_rules: _Optional[_Union[_rules_pb2.Rules, _Mapping]] = ..., halt: _Optional[str] = ..., resume: _Optional[str] = ..., force_open: _Optional[str] = ..., set_odd_lot_quote: _Optional[_Union[OddLotQuote, _Mapping]] = ..., kill_switch: _Optional[_Union[KillSwitch, _Mapping]] = ..., set_calendar: _Optional[_Union[_rules_pb2.Calendar, _Mapping]] = ..., advance_clock_to_ns: _Optional[int] = ..., start_scenario: _Optional[_Union[StartScenario, _Mapping]] = ..., create_credential: _Optional[_Union[_participant_pb2.NewCredential, _Mapping]] = ..., rotate_token: _Optional[_Union[_participant_pb2.RotatedToken, _Mapping]] = ..., revoke_credential: _Optional[str] = ..., set_limits: _Optional[_Union[_participant_pb2.BrokerLimits, _Mapping]] = ...) -> None: ...

class Listings(_message.Message):
    __slots__ = ("listings",)
    LISTINGS_FIELD_NUMBER: _ClassVar[int]
    listings: _containers.RepeatedCompositeFieldContainer[_listing_pb2.Listing]
    def __init__(self, listings: _Optional[_Iterable[_Union[_listing_pb2.Listing, _Mapping]]] = ...) -> None: ...

class OddLotQuote(_message.Message):
    __slots__ = ("symbol", "quote")
    SYMBOL_FIELD_NUMBER: _ClassVar[int]
    QUOTE_FIELD_NUMBER: _ClassVar[int]
    symbol: str
    quote: _listing_pb2.Quote
    def __init__(self, symbol: _Optional[str] = ..., quote: _Optional[_Union[_listing_pb2.Quote, _Mapping]] = ...) -> None: ...

class KillSwitch(_message.Message):
    __slots__ = ("broker", "engaged")
    BROKER_FIELD_NUMBER: _ClassVar[int]
    ENGAGED_FIELD_NUMBER: _ClassVar[int]
    broker: str
    engaged: bool
    def __init__(self, broker: _Optional[str] = ..., engaged: _Optional[bool] = ...) -> None: ...

class StartScenario(_message.Message):
    __slots__ = ("rules", "seed", "calendar")
    RULES_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    CALENDAR_FIELD_NUMBER: _ClassVar[int]
    rules: _rules_pb2.Rules
    seed: int
    calendar: _rules_pb2.Calendar
    def __init__(self, rules: _Optional[_Union[_rules_pb2.Rules, _Mapping]] = ..., seed: _Optional[int] = ..., calendar: _Optional[_Union[_rules_pb2.Calendar, _Mapping]] = ...) -> None: ...
