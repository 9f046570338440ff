"""Find where a FIX message ends. Its BodyLength is believed only when its checksum agrees."""

from __future__ import annotations

import cython  # noqa: F401

from ilinkdissect.native import c
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import checksum, digits, find
from ilinkdissect.wire.columns import SOH
from ilinkdissect.wire.framing.constants import NEED_MORE, NOT_A_FRAME
from ilinkdissect.wire.limits import MAX_FIX_MESSAGE


class FixRuler:
    """Measures one message at a time. The other attributes describe the last one that it measured."""

    def __init__(self, data_tags: dict[int, int]) -> None:
        self._data_tags = KeyMap()  # length tag -> the tag whose value may hold the separator
        for length_tag, tag in data_tags.items():
            self._data_tags.put(length_tag, tag)
        # "#" is any digit.
        self._fix4 = bytearray(b"8=FIX.4.#\x019=#")
        self._fixt = bytearray(b"8=FIXT.1.1\x019=#")
        self._type = bytearray(b"\x0135=")
        self._trailer = bytearray(b"\x0110=###\x01")
        self.msg_type = 0  # as MessageCol.TEMPLATE
        self.stated_length = self.true_length = self.stated_sum = self.true_sum = 0
        self.walked = 0  # how far the fields of an unfinished message were read

    def _match(self, data: bytearray, at: c.i64, end: c.i64, pattern: bytearray) -> c.i64:
        """Return where `pattern` ends, if it is at `at`."""
        size: c.i64 = max(0, min(len(pattern), end - at))
        c.check(data, at, at + size if size else 0)
        raw: c.Raw = c.raw(data)
        wanted: c.Raw = c.raw(pattern)
        index: c.i64
        for index in range(size):
            if raw[at + index] != wanted[index] and not (
                wanted[index] == ord("#") and ord("0") <= raw[at + index] <= ord("9")
            ):
                return NOT_A_FRAME
        return at + size if size == len(pattern) else NEED_MORE

    def body(self, data: bytearray, at: c.i64, end: c.i64) -> c.i64:
        """Check tags 8, 9 and 35, and return where the body starts."""
        is_fixt: c.flag = end - at > 5 and data[at + 5] == ord("T")
        number: c.i64 = self._match(data, at, end, self._fixt if is_fixt else self._fix4)
        if number < 0:
            return number
        stop: c.i64 = find(data, SOH, number, min(end, number + 12))
        self.stated_length = digits(data, number - 1, stop)
        if self.stated_length < 0:
            return NOT_A_FRAME
        msg_type: c.i64 = self._match(data, stop, end, self._type)
        return msg_type if msg_type < 0 else stop + 1

    def length(self, data: bytearray, at: c.i64, end: c.i64, walked: c.i64, is_logged: c.flag) -> c.i64:
        """Return the length of the message at `at`, NEED_MORE or NOT_A_FRAME.

        `walked` is this ruler's attribute from the last try at the same message, or 0. A logged message is
        all there, even if its lengths say otherwise: it may have been edited.
        """
        self.walked = walked
        body: c.i64 = self.body(data, at, end)
        if body < 0:
            return body
        trailer: c.i64 = body + self.stated_length
        if trailer - at > MAX_FIX_MESSAGE or not self._is_trailer(data, at, trailer, end):
            trailer = self._walk(data, at, max(body, at + walked), end, trailer, is_logged)
            if trailer < 0:
                return NOT_A_FRAME if end - at > MAX_FIX_MESSAGE else trailer
        stop: c.i64 = find(data, SOH, trailer, end)
        self.true_length = trailer - body
        self.msg_type = 0
        index: c.i64
        for index in range(body + 3, find(data, SOH, body + 3, min(end, body + 7))):
            self.msg_type = self.msg_type << 8 | data[index]
        return stop + 1 - at

    def sound_type(self, data: bytearray, at: c.i64, end: c.i64) -> c.i64:
        """For the fast lane: the MsgType, if the range is just one faultless message, or else -1.

        It takes only FIX 4, with a BodyLength of three digits and a MsgType of one character.
        """
        if end - at < 32:
            return -1
        head: c.Raw = c.window(data, at, 21)
        tail: c.Raw = c.window(data, end - 8, 8)
        if c.big(head, 0, 4) != 0x383D4649 or c.big(head, 4, 4) != 0x582E342E:  # 8=FIX.4.
            return -1
        if not ord("0") <= head[8] <= ord("9") or c.big(head, 8, 4) & 0xFFFFFF != 0x01393D:  # n|9=
            return -1
        if c.big(head, 15, 4) != 0x0133353D or head[19] == SOH or head[20] != SOH:  # |35=x|
            return -1
        if c.big(tail, 0, 4) != 0x0131303D or tail[7] != SOH:  # |10=nnn|
            return -1
        body_length: c.i64 = (end - 7) - (at + 16)  # from after "9=nnn|" up to "10="
        if digits(data, at + 12, at + 15) != body_length:
            return -1
        return head[19] if digits(data, end - 4, end - 1) == checksum(data, at, end - 7) else -1

    def _is_trailer(self, data: bytearray, at: c.i64, trailer: c.i64, end: c.i64) -> c.flag:
        if self._match(data, trailer - 1, end, self._trailer) < 0:
            return False
        self.stated_sum = digits(data, trailer + 3, trailer + 6)
        self.true_sum = checksum(data, at, trailer)
        return self.stated_sum == self.true_sum

    def _walk(
        self, data: bytearray, start: c.i64, at: c.i64, end: c.i64, stated: c.i64, is_logged: c.flag
    ) -> c.i64:
        """Read field by field from `at`, and return where tag 10 is."""
        end = min(end, start + MAX_FIX_MESSAGE)
        while True:
            self.walked = at - start
            stop: c.i64 = find(data, SOH, at, end)
            if stop == end:
                return NEED_MORE
            equals: c.i64 = find(data, ord("="), at, stop)
            tag: c.i64 = digits(data, at, equals) if equals < stop else -1
            if tag == 10:
                self.stated_sum = digits(data, equals + 1, stop)
                self.true_sum = checksum(data, start, at)
                # Anything else there is the next message, run into a cut trailer.
                return at if stop - equals <= 4 else NOT_A_FRAME
            if tag == 9:  # The message was cut, and another began.
                return NOT_A_FRAME
            at = stop + 1
            data_tag: c.i64 = self._data_tags.get(tag)
            size: c.i64 = digits(data, equals + 1, stop) if data_tag >= 0 else -1
            if 0 <= size <= MAX_FIX_MESSAGE:
                value: c.i64 = find(data, ord("="), at, end) + 1
                if value + size >= end:
                    if value + size < stated and not is_logged:
                        return NEED_MORE
                elif digits(data, at, value - 1) == data_tag and data[value + size] == SOH:
                    at = value + size + 1
