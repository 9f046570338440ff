"""A production day as the package reads it, and the shapes in which its answers are compared."""

import random
import re
from collections import Counter, defaultdict
from functools import lru_cache

from ilinkdissect import Capture
from testkit.exchange_model import ProductionDay, Recording
from testkit.trading import BUY
from tests.search.cutting import write

FEW_SEEDS = range(6)
STARTS = ("yesterday", "dawn", "start-up", "anywhere")
PACKET_NUMBERS = re.compile(r"packets? \d+")


@lru_cache(len(FEW_SEEDS))
def day_of(seed):
    return ProductionDay(seed, is_healthy=seed % 3 != 2)


class Trial:
    """A recording of a day, and the package's reading of it."""

    def __init__(self, seed, start, folder):
        self.day = day = day_of(seed)
        self.name = f"{seed} {start}"
        chance = self.dice()
        skipped = {
            "yesterday": 0,
            "dawn": day.dawn,
            "start-up": day.dawn + chance.randint(1, 140),
            "anywhere": chance.randint(day.dawn + 140, len(day.tape.packets) - 140),
        }
        self.recording = Recording(day, skipped[start])
        self.path = write(folder / "day.pcap", self.recording.packets)
        self.capture = Capture(self.path)
        self.entries = {str(entry.order.order_id): entry for entry in day.book if entry.order.order_id}
        found = sessions_by_packet(self.capture)
        self.session_of_packet = {self.recording.on_tape(packet): found[packet] for packet in found}

    def dice(self):
        """Return the same dice each time, so that a test draws alike alone and among the others."""
        return random.Random(self.name)

    def sessions_holding(self, messages):
        """Return the IDs of the sessions in which the package put these messages of the model's."""
        return {self.session_of_packet[each.packet] for each in messages if self.recording.has(each)}

    def fills(self):
        """Return the package's record of each trade that the capture reports."""
        records = {(each["order_id"], each["exec_id"]): each for each in self.capture.fills()}
        return {trade: records[key_of(trade)] for trade in self.recording.trades}


def sessions_by_packet(capture):
    tables = (block.table(["packet", "session.id"]) for block in capture.blocks())
    return {message["packet"]: message["session.id"] for table in tables for message in table}


def mixed_sessions(placed):
    """Take pairs of the package's session and the model's, and name those that were put together."""
    held = defaultdict(set)
    for number, session in placed:
        held[number].add(f"{session.name}/{session.exchange.segment}")
    return [names for names in held.values() if len(names) > 1]


def key_of(trade):
    return str(trade.fill.order.order_id), trade.exec_id


def positions_of(recording, holders):
    """Add up the trades that stand, each under its holder. A spread counts as its legs."""
    totals = defaultdict(Counter)
    for trade in recording.trades:
        if trade.state != "busted" and not trade.legs:
            fill = trade.fill
            totals[holders[trade], fill.instrument.security_id][fill.side == BUY] += fill.qty
    return {key: (qty[True], qty[False], qty[True] - qty[False], 0) for key, qty in totals.items()}


def positions_found(capture, by):
    rows = [
        ((each[by], each["security_id"]), (each["bought"], each["sold"], each["net"], each["unseen_qty"]))
        for each in capture.positions(by=by)
    ]
    assert len(dict(rows)) == len(rows)
    return dict(rows)


def without(keys, value):
    """Return a record, or a list of them, without these keys at any depth and without packet numbers."""
    if isinstance(value, list):
        return [without(keys, each) for each in value]
    if isinstance(value, dict):
        return {key: without(keys, each) for key, each in value.items() if key not in keys}
    return PACKET_NUMBERS.sub("packet", value) if isinstance(value, str) else value


def answers(capture):
    tables = {
        "findings": capture.findings(),
        "sessions": capture.sessions(),
        "orders": capture.orders(),
        "fills": capture.fills(),
        "positions": capture.positions(),
        "accounts": capture.positions(by="account"),
    }
    return {name: without({"file", "packet"}, table.records()) for name, table in tables.items()}
