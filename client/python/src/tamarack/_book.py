"""A symbol's displayed book, kept from a snapshot and the public feed."""

from decimal import Decimal
from typing import NamedTuple

from tamarack.v1.event_pb2 import Displayed
from tamarack.v1.market_data_pb2 import MarketUpdate, PriceLevel
from tamarack.v1.order_pb2 import SIDE_BUY, SIDE_SELL
from tamarack.v1.query_service_pb2 import GetBookResponse


class Level(NamedTuple):
    """All that is displayed at one price."""

    price: Decimal
    quantity: int


class Book:
    """What one symbol displays. To keep it current, apply the market data from `next_sequence`."""

    def __init__(self, snapshot: GetBookResponse) -> None:
        self.symbol = snapshot.statistics.listing.symbol
        self.next_sequence = snapshot.next_sequence
        self._sides: dict[int, dict[Decimal, int]] = {SIDE_BUY: {}, SIDE_SELL: {}}
        for level in snapshot.levels:
            self._set(level, level.quantity)

    def __repr__(self) -> str:
        return f"<Book {self.symbol} bids={self.bids} offers={self.offers}>"

    @property
    def bids(self) -> list[Level]:
        """From the highest."""
        return sorted(map(Level._make, self._sides[SIDE_BUY].items()), reverse=True)

    @property
    def offers(self) -> list[Level]:
        """From the lowest."""
        return sorted(map(Level._make, self._sides[SIDE_SELL].items()))

    def apply(self, update: MarketUpdate) -> None:
        """Applies an update in either view. One that the book already reflects changes nothing."""
        if update.sequence < self.next_sequence:
            return
        self.next_sequence = update.sequence + 1
        if update.displayed.symbol == self.symbol:
            self._set(update.displayed, update.displayed.level_quantity)
        elif update.level.symbol == self.symbol:
            self._set(update.level, update.level.quantity)

    def _set(self, at: Displayed | PriceLevel, quantity: int) -> None:
        if quantity:
            self._sides[at.side][Decimal(at.price)] = quantity
        else:
            self._sides[at.side].pop(Decimal(at.price), None)
