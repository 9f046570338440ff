"""Chosen packets and the messages in them, kept in a temporary database, which puts them in capture order.

A message can be framed long after its first packet was read, so they can't simply be passed on as they come.
"""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from ilinkdissect.model.packets import Packet, Stamp

TABLES = """
PRAGMA journal_mode = OFF;
PRAGMA page_size = 32768;
CREATE TABLE packets (ordinal INTEGER PRIMARY KEY, file, number, time, link, wire, start, end, data);
CREATE TABLE parts (
    ordinal, start, size, stream, position, message, label,
    PRIMARY KEY (ordinal, start)
) WITHOUT ROWID;
"""


class MessagePart(NamedTuple):
    """The bytes that one packet gave to one message."""

    ordinal: int
    start: int
    size: int
    stream: int
    position: int
    message: int  # MessageCol.ID
    label: str


class PacketStore:
    """The temporary database of chosen packets, and of the parts of messages that they hold."""

    def __init__(self) -> None:
        self.database = sqlite3.connect("")  # private, and gone when it is closed
        self.database.executescript(TABLES)

    def add_packets(self, rows: Iterable[Sequence[Any]]) -> None:
        """In a row, `start` and `end` tell where the TCP payload is."""
        self.database.executemany("INSERT OR IGNORE INTO packets VALUES (?,?,?,?,?,?,?,?,?)", rows)

    def add_parts(self, parts: Iterable[Sequence[Any]]) -> None:
        self.database.executemany("INSERT INTO parts VALUES (?,?,?,?,?,?,?)", parts)

    def __iter__(self) -> Iterator[tuple[Packet, int, int, list[MessagePart]]]:
        """Yield each packet, where its payload starts and ends, and its parts."""
        groups = groupby(self.database.execute("SELECT * FROM parts ORDER BY ordinal, start"), itemgetter(0))
        group = next(groups, None)
        for row in self.database.execute("SELECT * FROM packets ORDER BY ordinal"):
            parts = []
            if group and group[0] == row[0]:
                parts, group = list(map(MessagePart._make, group[1])), next(groups, None)
            yield Packet(Stamp._make(row[:4]), row[4], row[5], row[8]), row[6], row[7], parts
