"""Find FIX messages in text, and give them back their SOH.

Whatever stands between tags 8 and 9 is the separator. It may also occur inside a value, so every one is
taken for SOH only if BodyLength and CheckSum then agree. Otherwise the fields themselves must tell.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

from ilinkdissect.native.octets import checksum
from ilinkdissect.schema import load_fix
from ilinkdissect.wire.limits import MAX_FIX_MESSAGE

SOH = b"\x01"
# The message inside a Drop Copy starts no message of its own.
START = re.compile(
    rb"8=FIX(?<!213=8=FIX)(?<!<RTRF>8=FIX)(?<!RTRF\\u003[eE]8=FIX)(?<!RTRF\\\\u003[eE]8=FIX)"
    rb"(?:\.4\.\d|T\.1\.1)([^\d=][^=]{0,11}?)9=(\d{1,9})(?=[^=]{1,12}?35=)"
)
LONGEST_START = 64  # with what START looks at on either side
NEWLINE = re.compile(rb"\r{0,2}\n|\r")
TRAILER_SIZE = len(b"\x0110=000")
TRAILER = re.compile(rb"\x01\s{0,9}10=[\w?*]{1,3}(?![\d=])")
INNER = re.compile(rb"\x01\s{0,9}213=(?:<RTRF>)?8=FIX")
NO_TAG_FOLLOWS = re.compile(rb"\x01(?!\d{1,9}=|</RTRF>)(?<!\x0110=\d{3}\x01)")
INDENTED = re.compile(rb"\x01\s{0,9}(?=\d{1,9}=|</RTRF>)")
PADDED = re.compile(rb" {0,9}" + INDENTED.pattern)
TEXT_TAG = b"58"
MAX_INSIDE = 4  # separators in one value that look as if a field followed
HELD = b"\xff\x00\xfe"  # stands for a separator that is part of a value


class TextMessage(NamedTuple):
    """A FIX message that was found in text."""

    message: bytes  # with SOH
    end: int  # in the text
    is_whole: bool


def is_sound(message: bytes) -> bool:
    """Tell whether it ends with a CheckSum that is right."""
    size = len(message) - TRAILER_SIZE
    return size > 0 and message.endswith(b"\x0110=%03d\x01" % checksum(bytearray(message), 0, size))


def sound_message(text: bytes, start: re.Match[bytes]) -> TextMessage | None:
    """Return the message at `start`, if its length and checksum prove what it was."""
    at, separator = start.start(), start[1]
    extra = len(separator) - 1
    size = start.end() - at - extra + int(start[2]) + TRAILER_SIZE
    if size > MAX_FIX_MESSAGE:
        return None
    if not extra and not text.startswith(b"10=", at + size - 6):
        return None
    message = text[at : at + size * len(separator)].replace(separator, SOH)[:size]
    if not is_sound(message + SOH):
        return None
    end = at + size + extra * message.count(SOH)
    return TextMessage(message + SOH, end, True)


def doubtful_message(text: bytes, at: int, limit: int, separator: bytes) -> TextMessage:
    """Return what is there of the message at `at`, which ends by `limit` and on its own line."""
    region = text[at:limit]
    line = region if NEWLINE.search(separator) else region.splitlines()[0]
    found = split_fields(line, separator)
    if not found.is_whole and len(line) < len(region):  # Mail wraps lines, and a value may hold a newline.
        for joined in (NEWLINE.sub(b"", region), region):
            if is_sound((other := split_fields(joined, separator)).message):
                return other._replace(end=at + region.rindex(other.message[-2:-1]) + 1)
    return found._replace(end=at + found.end)


def split_fields(line: bytes, separator: bytes) -> TextMessage:
    """Return the message that begins the line, as far as its fields tell where each ends."""
    mark = separator.strip() or separator  # People put spaces around it, and not always the same.
    text = _hold_data(line, mark).replace(mark, SOH)
    trailers = [trailer.end() for trailer in islice(TRAILER.finditer(text), MAX_INSIDE)]
    if trailers and INNER.search(text, 0, trailers[0]):
        del trailers[0]
    if not trailers:
        return TextMessage(_tidy(text.rstrip().removesuffix(SOH), mark), len(line), False)
    candidates = []
    for trailer in trailers:  # A value may look like one.
        message = _tidy(text[:trailer], mark)
        # Offsets differ in the line, but this count does not.
        *before, checksum = text[:trailer].split(b"10=")
        end = len(line) - len(line.split(b"10=", len(before))[-1]) + len(checksum)
        if sound := next(filter(is_sound, _readings(message, mark)), None):
            return TextMessage(sound, end, True)
        candidates.append(TextMessage(message, end, True))
    return candidates[0]


def _tidy(text: bytes, separator: bytes) -> bytes:
    """Drop the spaces around separators, and give back to its value each one that no tag follows."""
    if b" \x01" in text or re.search(rb"\x01\s", text):
        is_padded = b" \x01" in text[: text.find(SOH) + 1]
        text = (PADDED if is_padded else INDENTED).sub(SOH, text)
    if separator != SOH:
        text = NO_TAG_FOLLOWS.sub(HELD, text)
    return text.replace(HELD, separator) + SOH


@cache
def _data_field(separator: bytes) -> re.Pattern[bytes]:
    """Match a length and the tag that it measures. Not a Drop Copy's 213, which holds real separators."""
    between = re.escape(separator)
    pairs = [
        b"%d=(\\d{1,7}) ?%s ?%d=" % (field.length_tag, between, field.tag)
        for field in load_fix().fields.values()
        if field.length_tag and field.tag != 213
    ]
    return re.compile(b"%s ?(?:%s)" % (between, b"|".join(pairs)))


def _hold_data(line: bytes, separator: bytes) -> bytes:
    parts, at = [], 0
    while field := _data_field(separator).search(line, at):
        end = field.end() + int(field[field.lastindex or 0])
        is_cut = end >= len(line) and separator + b"10=" not in line[field.end() :].replace(b" ", b"")
        if not is_cut and not line.startswith((separator, b" " + separator), end):
            end = field.end()  # The length is wrong, as it is once a logger has hidden the value.
        parts += [line[at : field.end()], line[field.end() : end].replace(separator, HELD)]
        at = end
    return b"".join([*parts, line[at:]])


def doubtful_tags() -> set[int]:
    """Return the tags whose values may hold the separator and then something like a tag."""
    fields = load_fix().fields.values()
    return {int(TEXT_TAG), *(field.tag for field in fields if field.secret or field.length_tag)}


@cache
def _known_tags() -> tuple[set[bytes], set[bytes]]:
    """Return all tags, and the secret ones."""
    fields = load_fix().fields.values()
    return {b"%d" % field.tag for field in fields}, {b"%d" % field.tag for field in fields if field.secret}


def _readings(message: bytes, separator: bytes) -> Iterator[bytes]:
    """Yield what the message may have been, for its checksum to choose from."""
    yield message
    if not message.isascii():  # An editor saved its Latin-1 as Unicode.
        yield message.decode(errors="replace").encode("latin-1", "replace")
    known, secrets = _known_tags()
    if separator == SOH or not re.search(b"\x01(?:%s)=" % b"|".join([TEXT_TAG, *secrets]), message):
        return
    fields = message.split(SOH)
    tags = [field.partition(b"=")[0] for field in fields]
    counts = Counter(tags)
    for first in [index for index, tag in enumerate(tags) if tag == TEXT_TAG or tag in secrets][:MAX_INSIDE]:
        for last in range(first + 1, min(first + 1 + MAX_INSIDE, len(fields) - 2)):
            # One wrong checksum in 256 fits by chance, so Text never swallows what may be a real field.
            if tags[first] == TEXT_TAG and tags[last] in known and counts[tags[last]] == 1:
                break
            value = separator.join(fields[first : last + 1])
            yield SOH.join([*fields[:first], value, *fields[last + 1 :]])
