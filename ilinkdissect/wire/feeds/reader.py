"""The feed stage of a reading: datagrams go in, and market data messages or the feeds' events come out."""

from collections.abc import Mapping

import numpy as np

from ilinkdissect.model.arrays import Ints
from ilinkdissect.model.fields import Template
from ilinkdissect.native.constants import LARGEST
from ilinkdissect.native.rows import Rows
from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.columns import FIRST_MARKET_ID
from ilinkdissect.wire.feeds.arbiter import Arbiter
from ilinkdissect.wire.feeds.columns import TEMPLATE_SLOTS, FeedContent
from ilinkdissect.wire.feeds.directory import LineDirectory
from ilinkdissect.wire.feeds.messages import list_messages
from ilinkdissect.wire.feeds.outlet import Outlet
from ilinkdissect.wire.feeds.sequencer import Sequencer
from ilinkdissect.wire.notices import Notices

CONTENTS = {  # by FIX's MsgType
    "X": FeedContent.INCREMENTAL,
    "f": FeedContent.INCREMENTAL,
    "R": FeedContent.INCREMENTAL,
    "W": FeedContent.SNAPSHOTS,
    "d": FeedContent.DEFINITIONS,
}


class FeedReader:
    """Arbitrates the lines and reports their gaps. It gives messages or events only if it is asked to."""

    def __init__(
        self,
        templates: Mapping[int, Template],
        notices: Notices,
        wants_messages: bool = False,
        wants_events: bool = False,
        has_fast_lane: bool = True,
    ) -> None:
        self.directory = LineDirectory(notices)
        self.wants_messages = wants_messages
        self.message_count = 0
        self._outlet = Outlet(wants_messages, wants_events)
        self._sequencer = Sequencer(self.directory, self._outlet, notices)
        self._arbiter = Arbiter(self._sequencer, _contents(templates), has_fast_lane)
        self._end = 0

    def take(self, chunk: Chunk, datagrams: Rows, end: int, now: int) -> list[tuple[Chunk, Ints]]:
        """Take a chunk's datagrams, and return the chunks whose events are now complete, with those.

        `end` is the ordinal after its last packet's, and `now` is that packet's time.
        """
        outlet, sequencer = self._outlet, self._sequencer
        self._end = end
        outlet.begin(chunk, end, datagrams.count)
        self._arbiter.take(chunk, datagrams, outlet.copies, outlet.events)
        if sequencer.waiting:
            sequencer.expire(now)
            sequencer.give_up(outlet.overdue())
        return list(outlet.close(sequencer.first_held()))

    def finish(self, chunk: Chunk, last_time: int) -> list[tuple[Chunk, Ints]]:
        """End every wait. `chunk` is an empty one, to which the damaged packets that were held are added."""
        self._outlet.begin(chunk, self._end, 0)
        self._sequencer.finish(last_time)
        return list(self._outlet.close(LARGEST))

    def messages(self) -> Ints:
        """Return the messages of the chunk that was taken last, as rows of `MessageCol`."""
        copies = self._outlet.copies
        assert copies is not None
        found = list_messages(self._outlet.chunk.data, copies.array(), FIRST_MARKET_ID + self.message_count)
        self.message_count += len(found)
        return found


def _contents(templates: Mapping[int, Template]) -> bytearray:
    contents = np.zeros(TEMPLATE_SLOTS, np.uint8)
    for template in templates.values():
        content = CONTENTS.get(template.msg_type, 0)
        has_orders = any(member.name == "OrderID" for field in template.fields for member in field.members)
        if content == FeedContent.SNAPSHOTS and has_orders:
            content = FeedContent.ORDER_SNAPSHOTS
        if template.id < TEMPLATE_SLOTS - 1:
            contents[template.id] = content
    return bytearray(contents)
