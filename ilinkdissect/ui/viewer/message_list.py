"""The top pane: one row for each message."""

import re
from typing import NamedTuple

import numpy as np
from rich.text import Text

from ilinkdissect.engine.blocks import Line
from ilinkdissect.export.flat_text import flat
from ilinkdissect.model.table import Record, columns_of
from ilinkdissect.model.values import visible
from ilinkdissect.ui.text.orders import elapsed_text
from ilinkdissect.ui.text.terminal import CATEGORY_STYLES, SEVERITY_STYLES, session_name
from ilinkdissect.ui.text.zones import zoned_values
from ilinkdissect.ui.viewer.backend.analysed import Flag
from ilinkdissect.ui.viewer.backend.browser import Browser
from ilinkdissect.ui.viewer.clock import ViewerClock
from ilinkdissect.ui.viewer.panes import SEVERITY_MARKS, Pane, fitted

ARROWS = {"to-cme": "→", "from-cme": "←", None: " "}
WIDE = 120  # From this many cells on, there is room for nanoseconds, addresses and whole names.
WIDEST = 160  # From here on, there is room for an address beside a session's label.
MAX_CACHED = 5000
MAX_COLUMN = 32
NAME_WIDTH = 28
SHORT_NAME_WIDTH = 17
COPY_OF = "Copy of "
MAX_NARROW_LABEL = 10
MAX_TIME_HEADING = 15


class ListedMessage(NamedTuple):
    """What the list has decoded of one message."""

    line: Line
    trade: str  # the part of its summary that has the side, quantity and price
    cells: list[str]  # of the user's columns


def short_name(name: str) -> str:
    name = name.replace(f"{COPY_OF}ExecutionReport", "Copy: ExecReport").replace(COPY_OF, "Copy: ")
    name = re.sub(r"^MDIncrementalRefresh|^MDInstrument|FullRefresh", "", name)
    name = re.sub(r"^ExecutionReport(?=.)", "Exec", name).removeprefix("Order")
    return name.removesuffix("Request") if len(name) > SHORT_NAME_WIDTH else name


def trade_first(summary: str, trade: str) -> str:
    """On a narrow screen, long IDs would push the side, quantity and price out of sight."""
    before, found, after = f"{summary}  ".partition(f"  {trade}  ")
    return f"{trade}  {before}  {after}".rstrip() if trade and found else summary


class MessageList(Pane):
    """The top pane. It decodes only the messages that are on screen."""

    def __init__(self, browser: Browser, clock: ViewerClock) -> None:
        super().__init__("list")
        self.browser = browser
        self.clock = clock
        self.listing = browser.everything
        self.marks: set[int] = set()
        self.columns: dict[str, int] = {}  # their widths
        self._entries: dict[int, ListedMessage] = {}
        self._zone = clock.zone  # of the times in `_entries`
        self._packet_width = len("Packet")
        self._client_width = 0
        self._label_width = 0

    @property
    def message(self) -> int | None:
        ids = self.listing.ids(self.cursor, self.cursor + 1)
        return int(ids[0]) if len(ids) and self.count else None

    @property
    def line(self) -> Line | None:
        message = self.message
        return None if message is None else self._entry(message, self.cursor).line

    def flags(self, message: int) -> list[Flag]:
        analysed = self.browser.analysed
        return analysed.flags.get(message, []) if analysed else []

    def event(self, message: int) -> Record | None:
        """Return what the timeline says of a message."""
        return self.listing.story.events.get(message) if self.listing.story else None

    def toggle_column(self, name: str) -> None:
        if self.columns.pop(name, None) is None:
            self.columns[name] = len(name)
        self._entries.clear()
        self.refresh()

    def _entry(self, message: int, place: int) -> ListedMessage:
        """Decode a screenful at a time."""
        if self._zone is not self.clock.zone:
            self._zone = self.clock.zone
            self._entries.clear()
        if message not in self._entries:
            if len(self._entries) > MAX_CACHED:
                self._entries.clear()
            near = self.listing.ids(place, place + self.page).tolist()
            ids = sorted({message, *near} - self._entries.keys())
            block = self.browser.block(np.array(ids))
            chosen = columns_of(block.table(list(self.columns))).values() if self.columns else ()
            columns = [zoned_values(column, slice(None), self._zone) for column in chosen]
            captions = self.browser.captions.of(block)
            for own, line, caption, *values in zip(ids, block.lines(), captions, *columns, strict=True):
                named = line._replace(name=COPY_OF + caption.copied) if caption.copied else line
                cells = [visible(flat(value)) for value in values]
                self._entries[own] = ListedMessage(named, caption.trade, cells)
                self._widen(self._entries[own])
        return self._entries[message]

    def _widen(self, entry: ListedMessage) -> None:
        self._packet_width = max(self._packet_width, len(self.packet(entry.line)))
        self._client_width = max(self._client_width, len(entry.line.session))
        for name, cell in zip(self.columns, entry.cells, strict=True):
            self.columns[name] = max(self.columns[name], min(len(cell), MAX_COLUMN))

    def packet(self, line: Line) -> str:
        files = self.browser.engine.files
        return f"{files.index(line.file) + 1}:{line.packet}" if len(files) > 1 else str(line.packet)

    def _label(self, message: int) -> str:
        """A narrow screen has no room for the session's number, nor needs the label of an only session."""
        analysed = self.browser.analysed
        session = analysed.session_of(message) if analysed else None
        if analysed is None or session is None:
            return ""
        if self.size.width >= WIDE:
            return visible(session_name(session, analysed.labels))
        if len(analysed.labels) < 2 or self._has_timeline:
            return ""
        return visible(analysed.labels.get(session) or str(session))[:MAX_NARROW_LABEL]

    def _cells(
        self, packet: str, time: str, label: str, client: str, arrow: str, name: str, own: list[str]
    ) -> list[str]:
        """Return the dim part of a row, then the rest up to the summary."""
        is_wide = self.size.width >= WIDE
        time_width = self.clock.width(is_wide)
        head = [packet.rjust(self._packet_width), time.ljust(time_width)[:time_width]]
        if self._label_width:
            head.append(fitted(label, self._label_width))
        if self._client_width and self.size.width >= (WIDEST if self._label_width else WIDE):
            head.append(fitted(client, self._client_width))
        body = [arrow]
        if is_wide:
            body.append(fitted(name, NAME_WIDTH))
        elif not self._has_timeline:  # A timeline says what each message is, so its name can give way.
            body.append(fitted(short_name(name), SHORT_NAME_WIDTH))
        body += map(fitted, own, self.columns.values())
        return [" ".join(head) + " ", " ".join(body) + " "]

    @property
    def _has_timeline(self) -> bool:
        return bool(self.listing.story and self.listing.story.events)

    def heading(self) -> Text:
        shown = self.listing.ids(self.top, self.top + self.page).tolist()
        for place, message in enumerate(shown, self.top):
            self._entry(message, place)  # The widths depend on the rows.
        widest = max((len(self._label(message)) for message in shown), default=0)
        self._label_width = max(widest, self._label_width, len("Session")) if widest else 0
        time = f"Time ({self.clock.name})"
        if len(time) > MAX_TIME_HEADING:
            time = self.clock.name.rpartition("/")[2]
        cells = self._cells("Packet", time, "Session", "Client", " ", "Message", list(self.columns))
        last = f"{'After':>9}  What happened" if self._has_timeline else "Summary"
        return Text(f"  {''.join(cells)}{last}".ljust(self.left + self.size.width), "bold underline")

    def row(self, place: int) -> Text:
        ids = self.listing.ids(place, place + 1).tolist()
        if not ids:  # A pipe's later analysis has shortened the listing.
            return Text()
        line, trade, own = self._entry(ids[0], place)
        flags = self.flags(ids[0])
        head, body = self._cells(
            self.packet(line),
            self.clock.text(line.time),
            self._label(ids[0]),
            line.session,
            ARROWS[line.direction],
            visible(line.name),
            own,
        )
        summary = line.summary if self.size.width >= WIDE else trade_first(line.summary, trade)
        if event := self.event(ids[0]):
            summary = f"{elapsed_text(event['nanoseconds']):>9}  {event['text']}"
        elif self._has_timeline and line.category == "market":  # It is no step of the order's own.
            summary = f"{'':9}  Published: {summary}"
        return Text.assemble(
            ("●" if ids[0] in self.marks else " ", "magenta"),
            (SEVERITY_MARKS[flags[0].severity], SEVERITY_STYLES[flags[0].severity]) if flags else " ",
            (head, "dim"),
            (body + visible(summary), CATEGORY_STYLES[line.category]),
            (visible(f"  {event.get('market_text') or ''}".rstrip()) if event else "", "magenta"),
        )
