"""Choose the messages of each batch that bear on quotes, and feed them to the quote engine."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ilinkdissect.analysis.orders.columns import OrderCol, OrderFlag, ScopeRow
from ilinkdissect.analysis.orders.packing import link_message, link_order
from ilinkdissect.analysis.quotes import QUOTE_ROLES
from ilinkdissect.analysis.quotes.book import QuoteBook
from ilinkdissect.analysis.quotes.columns import HeadCol, Owner
from ilinkdissect.analysis.quotes.context import QuoteContext
from ilinkdissect.analysis.quotes.loop import QuoteLoop
from ilinkdissect.analysis.quotes.quotes import Quotes
from ilinkdissect.analysis.quotes.reader import QuoteReader
from ilinkdissect.analysis.quotes.wording import QuoteWording
from ilinkdissect.decode.columns import EventCol, EventKind, FillKind
from ilinkdissect.decode.events import Events
from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.native.constants import NONE
from ilinkdissect.native.second_core import Job
from ilinkdissect.schema.role_table import roles_of
from ilinkdissect.schema.roles import Role
from ilinkdissect.store.batch import Batch
from ilinkdissect.wire.columns import MessageCol, ProtocolId
from ilinkdissect.wire.stream_numbers import connection_of

IS_WANTED_ROLE = np.isin(np.arange(Role.END), (*QUOTE_ROLES, Role.ESTABLISH_ACCEPTED, Role.LOGON))
IS_REFUSAL = np.isin(np.arange(EventKind.END), (EventKind.BUSINESS_REJECT, EventKind.NOT_APPLIED))
IS_REPORT = np.isin(np.arange(EventKind.END), (EventKind.FILL, EventKind.CANCELLED, EventKind.ELIMINATED))


class QuoteTracker:
    """The quote engine's part in an `Analysis`. Each batch must have been through the order engine."""

    def __init__(
        self, analysis: QuoteContext, instruments: Mapping[int, Instrument], until: int | None
    ) -> None:
        self._analysis = analysis
        self._book = QuoteBook(instruments, until)
        self._wording = QuoteWording(analysis.decoder, self._book, instruments)
        self._reader = QuoteReader(analysis.decoder, self._wording.texts)
        self._loop = QuoteLoop(self._book, self._reader.direct)

    def prepare(self, batch: Batch, events: Events, first: int, scopes: Ints, first_link: int) -> list[Job]:
        """Return the job that applies a batch's quote messages, if it has any. Do it before the next call.

        `scopes` is as the order engine had it, whose links for this batch start at `first_link`.
        """
        table = events.messages
        protocols = batch.messages[:, MessageCol.PROTOCOL]
        roles = roles_of(protocols, batch.messages[:, MessageCol.TEMPLATE])
        orders, of_real_orders = self._orders_of(len(batch), first, first_link)
        is_hit = IS_REPORT.take(table[:, EventCol.KIND]) & (table[:, EventCol.FILL_KIND] != FillKind.LEG)
        is_wanted = IS_WANTED_ROLE.take(roles) | IS_REFUSAL.take(table[:, EventCol.KIND])
        is_hit[of_real_orders] = False
        is_wanted |= is_hit
        # CME's rules say nothing of another venue's quotes, and a Drop Copy is of another session.
        is_wanted &= (protocols != ProtocolId.OTHER_FIX) & (table[:, EventCol.COPIED_TYPE] == NONE)
        rows = np.flatnonzero(is_wanted & (scopes[ScopeRow.SESSION] >= 0))
        if not len(rows):
            return []

        chosen = batch.view(rows)
        heads, entries = self._reader.read(chosen, roles[rows])
        heads[HeadCol.ROW] = rows
        heads[HeadCol.IS_SHORT] = np.isin(rows, events.short_rows) if events.short_rows else 0
        heads[HeadCol.WHOSE] = Owner.UNSURE
        for place in np.flatnonzero(heads[HeadCol.OWNER] != NONE).tolist():
            stream = int(chosen.messages[place, MessageCol.STREAM])
            heads[HeadCol.WHOSE, place] = self._whose(stream, int(heads[HeadCol.OWNER, place]))
        self._book.take_batch(heads, table.T, scopes, orders)
        return [partial(self._loop.feed, batch.data, len(rows), entries, first)]

    def _orders_of(self, count: int, first: int, first_link: int) -> tuple[Ints, Ints]:
        """Return each message's row in the order engine, and the messages that are of real orders.

        An order may have a quote's entry ID as its ClOrdID.
        """
        tables = self._analysis.tables
        links = tables.links.array()[first_link:, 0]
        links = links[link_message(links) >= first]
        orders = np.zeros(count, np.int64)
        rows = link_message(links) - first
        orders[rows] = link_order(links)
        flags = tables.orders.array()[orders[rows], OrderCol.FLAGS]
        return orders, rows[flags & (OrderFlag.ASKED | OrderFlag.ACKNOWLEDGED) != 0]

    def _whose(self, stream: int, owner: int) -> int:
        """OrigOrderUser is a Session ID and then a firm. The canceller is of the same firm."""
        member = self._analysis.sessions.members.get(connection_of(stream))
        if member is None or not member.session.name:
            return Owner.UNSURE
        is_own = (self._wording.text(owner) or "").startswith(member.session.name)
        return Owner.THIS_SESSION if is_own else Owner.ANOTHER

    def requests(self) -> Ints:
        """Return the mass quotes and quote cancels so far, in the columns of QuoteRequestCol."""
        found: Ints = self._book.requests.array()[1:]
        return found

    def finish(self) -> Quotes:
        """Call this once the sessions are settled."""
        self._loop.finish()
        return Quotes(self._analysis, self._book, self._wording)
