"""FIX messages inside JSON strings.

A backslash is an escape if BodyLength and CheckSum prove it, or if the line shows that the message is a
JSON value. Any other backslash is part of the message.
"""

import json
import re

from ilinkdissect.sources.text.fix_text import START, TextMessage, sound_message, split_fields

# Gson escapes "=" too. As in START, the message inside a Drop Copy starts none of its own.
ESCAPED_START = re.compile(
    START.pattern + rb"|8(?<!<RTRF>8)(?<!RTRF\\u003[eE]8)(?<!RTRF\\\\u003[eE]8)(?<!213\\u003[dD]8)"
    rb"\\{1,4}u003[dD]FIX(?:\.4\.\d|T\.1\.1)"
)
STRING = re.compile(rb'(?:[^"\\\r\n]++|\\[^\r\n])*+')
# The text before a message ends inside the value of a key, or inside an array that is one.
OPEN_VALUE = re.compile(
    rb'"\s*+:\s*+(?:\[\s*+(?:"%b"\s*+,\s*+)*+)?"(%b)\Z' % (STRING.pattern, STRING.pattern)
)
ESCAPES = re.compile(rb'(?:\\u[0-9a-fA-F]{4}|\\["\\/bfnrt])++')
MAX_NESTING = 3  # Docker wraps a JSON logger's lines in JSON again.


def start_pattern(text: bytes) -> re.Pattern[bytes]:
    """Return what finds the messages of this text. The plain pattern is much the quicker."""
    return ESCAPED_START if b"u003dFIX" in text or b"u003DFIX" in text else START


def _characters(escapes: re.Match[bytes]) -> bytes:
    """A run is read as one, since a character beyond 16 bits takes two escapes."""
    return str(json.loads(b'"%b"' % escapes[0])).encode(errors="replace")


def escaped_message(text: bytes, at: int, limit: int, before: bytes) -> TextMessage | None:
    """Return the message at `at` with its escapes undone, or None if it has none. `before` is on its line."""
    string = _rest_of_string(text[at:limit])
    if b"\\" not in string:
        return None
    end, likely = at + len(string), None
    for _ in range(MAX_NESTING):
        string = ESCAPES.sub(_characters, string)
        for spelling in _spellings(string):
            start = START.match(spelling)
            if start and (found := sound_message(spelling, start)):
                return found._replace(end=_end_of(found, text, at, end))
        value = OPEN_VALUE.search(before)
        if value and (start := START.match(string)):
            likely = split_fields(string, start[1])
        string, before = _rest_of_string(string), ESCAPES.sub(_characters, value[1]) if value else b""
    return likely._replace(end=_end_of(likely, text, at, end)) if likely else None


def _end_of(found: TextMessage, text: bytes, at: int, limit: int) -> int:
    """Return where the message ends in the escaped text: after its CheckSum, which needs no escape."""
    checksum = found.message[:-1].rpartition(b"=")[2]
    place = text.rfind(b"10=" + checksum, at, limit) if found.is_whole else -1
    return limit if place < 0 else place + len(b"10=") + len(checksum)


def _rest_of_string(text: bytes) -> bytes:
    found = STRING.match(text)
    return found[0] if found else b""


def _spellings(string: bytes) -> list[bytes]:
    """JSON holds characters, and the wire may have had them as UTF-8 or as Latin-1."""
    if string.isascii():
        return [string]
    return [string, string.decode(errors="replace").encode("latin-1", "replace")]
