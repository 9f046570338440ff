"""The table of TCP connections that are being followed. Each has a slot, which is used again after it."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.model.packets import Stamp
from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.wire.columns import LATEST, RunKind
from ilinkdissect.wire.connection import Connection
from ilinkdissect.wire.fast_lanes import StreamCache
from ilinkdissect.wire.limits import MAX_CONNECTIONS
from ilinkdissect.wire.stream_numbers import connection_of, other_side, stream_of
from ilinkdissect.wire.tcp.attempts import Attempt, Attempts
from ilinkdissect.wire.tcp.streams import RunLog, Stream
from ilinkdissect.wire.tcp.waiting import WaitingRoom

EVICTION_CANDIDATES = 256  # slots that are looked at for a connection that nobody will miss
SUPERSEDED_CANDIDATES = 64  # waiting streams that are looked at when a client connects again


class Flow:
    """A connection's two streams, and how far its handshake has got."""

    def __init__(self, slot: c.i64, key: c.i64, first_endpoint: c.i64, connection: Connection) -> None:
        self.key = key  # a hash of both endpoints
        self.first_endpoint = first_endpoint  # the address and port of side 0
        self.connection = connection
        self.forward = Stream(stream_of(slot, 0))
        self.forward.peer = Stream(stream_of(slot, 1))
        self.forward.peer.peer = self.forward
        self.is_reset = False
        self.has_opened = False  # It has carried more than SYNs and resets.
        self.syns = 0  # that wait for an answer
        self.first_syn = connection.first  # of them
        self.last_syn_time = -1
        self.early_refusal = -1  # what its first packet acknowledged, if that was a reset


class FlowTable:
    """Opens, evicts and drops flows, and tells the framer of each by a run."""

    def __init__(self, log: RunLog, room: WaitingRoom, lane: StreamCache) -> None:
        self._log = log
        self._room = room
        self._lane = lane
        self.by_slot: list[Flow] = []
        self.slots = KeyMap()  # by `Flow.key`
        self.failed = Attempts()
        self.opened = 0  # connections so far
        self._next_victim = 0  # the slot that is next in turn for eviction

    def open(self, key: c.i64, source: c.i64, connection: Connection, packet: c.i64) -> Flow:
        slot: c.i64 = self.slots.get(key)
        if slot < 0:
            slot = len(self.by_slot) if len(self.by_slot) < MAX_CONNECTIONS else self._evict(packet)
            self.slots.put(key, slot)
        flow: Flow = Flow(slot, key, source, connection)
        if slot < len(self.by_slot):
            old: Flow = self.by_slot[slot]
            old.forward.deadline = old.forward.peer.deadline = LATEST
            old.forward.peer = Stream(-1)  # The pair is a cycle, which only the collector would free.
            self.by_slot[slot] = flow
        else:
            self.by_slot.append(flow)
        self.opened += 1
        self._log.opened.append(connection)
        self._log.add(RunKind.OPENED, flow.forward, packet, 0, 0)
        return flow

    def _evict(self, packet: c.i64) -> c.i64:
        """Free a slot, in turn, passing over open connections that carry messages."""
        flow: Flow = self.by_slot[0]
        for _ in range(EVICTION_CANDIDATES):
            flow = self.by_slot[self._next_victim]
            self._next_victim = (self._next_victim + 1) % MAX_CONNECTIONS
            if flow.connection.index < 0 or flow.connection.ended:
                break
        self._forget(flow)
        self._log.add(RunKind.EVICTED, flow.forward, packet, 0, 0)
        self.slots.remove(flow.key)
        return connection_of(flow.forward.identity)

    def drop(self, flow: Flow) -> None:
        """End a flow, because its ports are used again or the capture is over."""
        self._forget(flow)
        self._log.add(RunKind.DROPPED, flow.forward, -1, 0, 0)

    def _forget(self, flow: Flow) -> None:
        if flow.syns and not flow.has_opened:
            self.fail(flow, None)
        self._room.flush(flow.forward)
        self._lane.clear()

    def fail(self, flow: Flow, reset: Stamp | None) -> None:
        """Record that the flow's SYNs were refused by `reset`, or else ignored."""
        connection = flow.connection
        client = connection.addresses[connection.opener]
        server = connection.addresses[other_side(connection.opener)]
        port = connection.ports[other_side(connection.opener)]
        self.failed.add(Attempt(client, server, port, flow.first_syn, reset, flow.syns, flow.last_syn_time))
        flow.syns = 0

    def supersede(self, connection: Connection, side: c.i64) -> None:
        """A client that connects again is done with its old connection, whose messages must come first."""
        if not self._room.has_waiting():
            return
        client = connection.addresses[side]
        server = connection.addresses[other_side(side)], connection.ports[other_side(side)]
        stream: Stream
        for stream in self._room.longest_waiting(SUPERSEDED_CANDIDATES):
            old: Flow = self.by_slot[connection_of(stream.identity)]
            if stream.waiting and client in old.connection.addresses:
                is_ending = stream.peer.is_closed or stream.waiting[len(stream.waiting) - 1].is_last
                is_same_server = server in zip(old.connection.addresses, old.connection.ports, strict=True)
                if old.is_reset or (is_same_server and (is_ending or stream.acked > stream.next)):
                    self._room.hurry(stream)
