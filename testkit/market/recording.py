"""A market's feeds as a tap gets them, on lines A and B, among the iLink packets. Packets count from 1."""

from bisect import bisect_right
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from testkit.market import mdp
from testkit.market.channel import DEFINITIONS, INCREMENTAL, SNAPSHOTS, Channel, Packet
from testkit.network import MICROSECOND

A, B = 0, 1
FIRST_GROUPS = {INCREMENTAL: 1, SNAPSHOTS: 22, DEFINITIONS: 43}  # The last byte of channel 310's address.
WAY_TO_THE_TAP = 22 * MICROSECOND


class Copy(NamedTuple):
    """A packet on one line."""

    channel: Channel
    packet: Packet
    line: int

    def frame(self):
        channel, packet, line = self
        group = f"224.0.{31 + line}.{FIRST_GROUPS[packet.feed] + channel.number - 310}"
        payload = mdp.packet(packet.sequence, packet.sent + channel.cme_ahead, packet.messages)
        return mdp.multicast(f"10.4.{line}.1", group, 14000 + 1000 * line + channel.number, payload)


def arrivals(venue, chance, lag_of_b=0):
    """Yield each copy with its capture time. Neither line reorders its own packets."""
    for channel in venue.channels:
        for packets in channel.packets.values():
            for packet in packets:
                for line in (A, B):
                    time = packet.sent + WAY_TO_THE_TAP + line * lag_of_b + chance.randint(0, 1500)
                    yield time, Copy(channel, packet, line)


class Recording:
    """A capture of a tape's packets, and of the copies that `is_captured` lets through."""

    def __init__(self, tape, venue, is_captured, lag_of_b, chance):
        self.venue = venue
        copies = [(time, copy) for time, copy in arrivals(venue, chance, lag_of_b) if is_captured(copy)]
        on_tape = [(time, number) for number, (time, _) in enumerate(tape.packets, 1)]
        self.packets = []
        self.from_tape = {}  # The number here of each packet of the tape.
        self.first_copies = {}  # The number of the first copy of each of the feeds' packets.
        self._copies = {channel: [] for channel in venue.channels}
        for number, (time, source) in enumerate(sorted(copies + on_tape, key=itemgetter(0)), 1):
            if isinstance(source, Copy):
                self.packets.append((time, source.frame()))
                self.first_copies.setdefault(source.packet, number)
                self._copies[source.channel].append((number, source))
            else:
                self.packets.append(tape.packets[source - 1])
                self.from_tape[source] = number

    def time_of(self, number):
        return self.packets[number - 1][0]

    def last_by(self, time):
        return bisect_right(self.packets, time, key=itemgetter(0))

    def gaps(self, channel):
        """Return the first packet after each run that neither line has."""
        captured = [each for each in channel.packets[INCREMENTAL] if each in self.first_copies]
        return [after for before, after in pairwise(captured) if after.sequence > before.sequence + 1]

    def states_by(self, book, number):
        """Return the states that a reader may take for a book's, having read so many packets.

        There are several only while one line has a hole that the other may yet fill, or while a snapshot
        is ahead of the incremental feed.
        """
        channel = self.venue.channel_of[book]
        copies = [copy for _, copy in self._copies[channel][: self._count_by(channel, number)]]
        incremental = [copy for copy in copies if copy.packet.feed == INCREMENTAL]
        have = {copy.packet.sequence for copy in incremental}
        last_on_line = {copy.line: copy.packet.sequence for copy in incremental}
        settled = min(last_on_line.get(line, 0) for line in (A, B))
        if incremental:
            settled = max(settled, incremental[0].packet.sequence)
        while settled + 1 in have:
            settled += 1
        newest = max((copy.packet.covers for copy in copies), default=0)
        return channel.history[book][channel.through(book, settled) : channel.through(book, newest) + 1]

    def _count_by(self, channel, number):
        return bisect_right(self._copies[channel], number, key=itemgetter(0))
