"""Split the time of answered requests by the timestamps of both sides."""

from functools import cached_property

import numpy as np

from ilinkdissect.analysis.orders.columns import RequestCol, RequestValueCol
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.analysis.quotes.columns import QuoteRequestCol
from ilinkdissect.analysis.timestamps import REQUEST_TIME, SENDING_TIME
from ilinkdissect.model.arrays import Ints, Mask
from ilinkdissect.native.constants import NONE
from ilinkdissect.wire.protocols import is_fix
from ilinkdissect.wire.stream_numbers import connection_of

FIX_RESOLUTION = 10**6  # FIX timestamps are whole milliseconds.


class RequestTimes:
    """Some answered requests, with arrays of nanoseconds that are NONE where a timestamp is missing.

    Each is given as its row in the order engine, or as ~row in the quote engine.
    """

    def __init__(self, analysis: Analysis, rows: Ints) -> None:
        self.analysis = analysis
        self._is_quote = rows < 0
        self._rows = np.maximum(rows, 0)
        table = analysis.tables.requests.array()
        self.requests = table[:, RequestCol.MESSAGE][self._rows].astype(np.int64)
        self.responses = table[:, RequestCol.RESPONSE][self._rows].astype(np.int64)
        if analysis.quotes is not None:
            quotes = analysis.quotes.requests[~rows[self._is_quote]]
            self.requests[self._is_quote] = quotes[:, QuoteRequestCol.MESSAGE]
            self.responses[self._is_quote] = quotes[:, QuoteRequestCol.RESPONSE]
        self.asked = analysis.index["time"][self.requests]
        self.told = analysis.index["time"][self.responses]
        self.round_trip = self.told - self.asked

    def _value(self, column: int) -> Ints:
        found: Ints = self.analysis.tables.request_values.array()[:, column][self._rows]
        return found

    def _of_quotes(self, messages: Ints, column: int) -> Ints:
        return self.analysis.timestamps.of_quotes(messages[self._is_quote], column)

    @cached_property
    def connections(self) -> Ints:
        streams: Ints = self.analysis.index["stream"][self.requests].astype(np.int64)
        return connection_of(streams)

    @cached_property
    def is_logged(self) -> Mask:
        by_connection = [connection.is_logged for connection in self.analysis.reading.connections]
        found: Mask = np.array(by_connection, np.bool_)[self.connections]
        return found

    @cached_property
    def resolution(self) -> Ints:
        """By how much a difference of two timestamps may be off."""
        by_connection = np.zeros(len(self.analysis.reading.connections), np.int64)
        for connection, member in self.analysis.sessions.members.items():
            by_connection[connection] = FIX_RESOLUTION if is_fix(member.session.protocol) else 0
        found: Ints = by_connection[self.connections]
        return found

    @cached_property
    def before_wire(self) -> Ints:
        """From the client's own stamp to the capture. In a log, that stamp may be the only time there is."""
        sent = self._value(RequestValueCol.SENDING_TIME)
        sent[self._is_quote] = self._of_quotes(self.requests, SENDING_TIME)
        is_known = (sent > 0) & ~(self.is_logged & (sent == self.asked))
        return np.where(is_known, self.asked - sent, NONE)

    @cached_property
    def taken_at(self) -> Ints:
        """When CME took the request, by CME's clock."""
        times = self._value(RequestValueCol.TRANSACT_TIME)
        times[self._is_quote] = self._of_quotes(self.responses, REQUEST_TIME)
        return np.where(times > 0, times, NONE)

    @cached_property
    def inside(self) -> Ints:
        """From then until CME sent the response."""
        times = self._value(RequestValueCol.IN_EXCHANGE)
        sent, taken = self._of_quotes(self.responses, SENDING_TIME), self.taken_at[self._is_quote]
        times[self._is_quote] = np.where((sent > 0) & (taken > 0), sent - taken, NONE)
        return np.where(times >= 0, times, NONE)

    @cached_property
    def held(self) -> Ints:
        """For how long CME held the request back before it took it."""
        return self.analysis.timestamps.held(self.responses)

    @cached_property
    def network(self) -> Ints:
        """The way there and back, which needs no agreement of clocks."""
        is_known = (self.inside != NONE) & (self.inside <= self.round_trip + self.resolution)
        return np.where(is_known, self.round_trip - self.inside - self.held, NONE)

    @cached_property
    def there(self) -> Ints:
        """The way to CME, plus however far CME's clock is ahead of the capture's."""
        return np.where(self.taken_at != NONE, self.taken_at - self.held - self.asked, NONE)

    @cached_property
    def split(self) -> Ints:
        """The times to, inside and from CME, as three rows. The outer two need the clocks to agree."""
        fits = (self.inside != NONE) & (self.inside <= self.round_trip)
        agrees = fits & (self.taken_at >= self.asked) & (self.taken_at <= self.told - self.inside)
        parts = [self.taken_at - self.asked, self.inside, self.told - self.inside - self.taken_at]
        return np.where([agrees, fits, agrees], parts, NONE)
