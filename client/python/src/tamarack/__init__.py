"""The Python client of the Tamarack exchange.

A `Client` finds the leader and follows it. A `Session` pipelines commands and resends them across
failovers, so that each takes effect exactly once. A `Feed` resumes where it left off. Every call
has a deadline, and raises `OutcomeUnknown` when that is the truth. The API's own messages are in
`tamarack.v1`.
"""

from tamarack._book import Book, Level
from tamarack._client import Client
from tamarack._commands import amend, buy, cancel, mass_cancel, sell
from tamarack._errors import Error, OutcomeUnknown, Refused, Unavailable
from tamarack._feed import Feed
from tamarack._session import Session
from tamarack._views import Fill, OpenOrder, Outcome, Statistics
from tamarack.v1._instructions import Instructions

__all__ = [
    "Book",
    "Client",
    "Error",
    "Feed",
    "Fill",
    "Instructions",
    "Level",
    "OpenOrder",
    "Outcome",
    "OutcomeUnknown",
    "Refused",
    "Session",
    "Statistics",
    "Unavailable",
    "amend",
    "buy",
    "cancel",
    "mass_cancel",
    "sell",
]
