"""The sessions of a generated day: their logons, heartbeats and logouts, and the loss of their packets."""

import random
import struct
from typing import BinaryIO

from testkit.bulk.ilink2 import Ilink2
from testkit.bulk.ilink3 import Ilink3
from testkit.bulk.model import SECOND, Session, Shape, Side, Truth
from testkit.bulk.packets import ACK, FIN, PUSH, SYN, PacketWriter

OPENING = 1_772_461_800 * SECOND  # 2026-03-02T14:30:00Z
PACKET_SPACING = 1_500
HEARTBEAT_AFTER = 25 * SECOND
HEARTBEAT_CHECK = 2 * SECOND


class Lines:
    def __init__(self, shape: Shape, file: BinaryIO, truth: Truth, chance: random.Random) -> None:
        self.shape, self.truth, self.chance = shape, truth, chance
        self.dialect = Ilink3() if shape.dialect == "ilink3" else Ilink2()
        self.writer = PacketWriter(file)
        self.now = self.next_heartbeat_check = OPENING
        self.sessions = [self._log_on(number) for number in range(shape.sessions)]

    def send(self, session: Session, to_cme: bool, message: bytes, may_be_lost: bool) -> bool:
        """Send a message in a segment of its own, and return whether the capture has it."""
        sender, receiver = (session.client, session.gateway) if to_cme else (session.gateway, session.client)
        sender.last_sent = self.now = self.now + PACKET_SPACING
        loss = self.shape.loss_percent
        is_lost = may_be_lost and loss > 0 and self.chance.randrange(100) < loss
        self.writer.segment(self.now, sender, receiver, ACK | PUSH, message, is_lost)
        if self.shape.market_data:
            self.writer.market_data(self.now, self.shape.market_data)
        if is_lost:
            self.truth.lost_packets += 1
        else:
            self.truth.messages += 1
            self.truth.payload_bytes += len(message)
        return not is_lost

    def acknowledge(self, session: Session) -> None:
        self._control(session.client, session.gateway, ACK)

    def keep_alive(self) -> None:
        if self.now < self.next_heartbeat_check:
            return
        self.next_heartbeat_check = self.now + HEARTBEAT_CHECK
        for session in self.sessions:
            for to_cme, side in ((True, session.client), (False, session.gateway)):
                if self.now - side.last_sent > HEARTBEAT_AFTER:
                    self._session_message(session, to_cme, self.dialect.heartbeat(session, self.now, to_cme))

    def close(self) -> None:
        for session in self.sessions:
            for to_cme in (True, False):
                self._session_message(session, to_cme, self.dialect.logout(session, self.now, to_cme))
            self._control(session.client, session.gateway, FIN | ACK)
            self._control(session.gateway, session.client, FIN | ACK)
            self.acknowledge(session)
        self.truth.packets = self.writer.packets

    def _log_on(self, number: int) -> Session:
        host, gateway = bytes([10, 1, number // 250, number % 250 + 1]), bytes([10, 2, 0, 64])
        ports = (50_001 + number, 31_000 + number)
        session = Session(
            f"{number:03X}",
            self.now // 1000,
            Side(host + gateway, struct.pack(">2H", *ports), self.chance.getrandbits(32)),
            Side(gateway + host, struct.pack(">2H", *ports[::-1]), self.chance.getrandbits(32)),
        )
        self._control(session.client, session.gateway, SYN)
        self._control(session.gateway, session.client, SYN | ACK)
        self.acknowledge(session)
        for index, message in enumerate(self.dialect.logon(session, self.now)):
            self._session_message(session, index % 2 == 0, message)
        return session

    def _session_message(self, session: Session, to_cme: bool, message: bytes) -> None:
        self.send(session, to_cme, message, may_be_lost=False)
        (session.client if to_cme else session.gateway).next_seq += self.dialect.numbers_session_messages

    def _control(self, sender: Side, receiver: Side, flags: int) -> None:
        self.now += PACKET_SPACING
        self.writer.segment(self.now, sender, receiver, flags)
