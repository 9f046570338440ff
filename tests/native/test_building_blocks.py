"""Each is checked against Python's own."""

import json
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import product

import numpy as np
import pytest

from ilinkdissect.native import octets
from ilinkdissect.native.keymap import KeyMap
from ilinkdissect.native.octets import is_printable, text_hash
from ilinkdissect.native.text import Text

EDGES = [0, 1, -1, 9, 10, -100, 10**18 - 1, 10**18, 2**63 - 1, -(2**63) + 1, -(2**63)]


def written(method, *arguments):
    text = Text(1)
    text.byte(ord("<"))
    getattr(text, method)(*arguments)
    return text.take().removeprefix("<")


@pytest.mark.parametrize("count", [40, 3000])
def test_a_key_map_behaves_like_a_dict(count):
    rng, table, model = random.Random(count), KeyMap(), {}
    keys = EDGES + [rng.getrandbits(64) - 2**63 for _ in range(count)]
    for value in range(10_000):
        key = rng.choice(keys)
        assert table.get(key) == model.get(key, -1)
        if rng.random() < 0.6:
            table.put(key, value)
            model[key] = value
        else:
            table.remove(key)
            model.pop(key, None)
        assert table.count == len(model)


@pytest.mark.parametrize("value", EDGES)
def test_numbers_are_written_exactly(value):
    assert written("integer", value) == str(value)
    assert written("unsigned_integer", value) == str(value % 2**64)
    for places in (-3, 0, 1, 9, 19, 25):
        assert written("decimal", value, places) == f"{Decimal(value).scaleb(-places).normalize():f}"


def test_times_are_written_as_rfc_3339():
    rng = random.Random(0)
    for time in [0, 951_782_400 * 10**9, 2**64 - 1, *(rng.getrandbits(64) for _ in range(500))]:
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time // 10**9)

        assert (
            written("time", (time + 2**63) % 2**64 - 2**63)
            == f"{moment:%Y-%m-%dT%H:%M:%S}.{time % 10**9:09}Z"
        )


def test_every_byte_is_escaped_for_json():
    text = written("escaped", bytearray(range(256)), 0, 256)

    assert text.isascii()
    assert text.isprintable()
    assert json.loads(f'"{text}"') == bytes(range(256)).decode("latin-1")


@pytest.mark.parametrize(
    ("read", "size", "order"),
    [
        (octets.be16, 2, "big"), (octets.be32, 4, "big"),
        (octets.le16, 2, "little"), (octets.le32, 4, "little"), (octets.le64, 8, "little"),
    ],
)  # fmt: skip
def test_integers_are_read_within_their_buffer(read, size, order):
    data = bytearray(b"\xff\xfe\xfd\xfc\xfb\xfa\xf9\xf8\xf7")

    assert read(data, 1) == int.from_bytes(data[1 : 1 + size], order, signed=size == 8)
    for outside in (-1, len(data) - size + 1):
        with pytest.raises(IndexError):
            read(data, outside)


@pytest.mark.parametrize(
    ("text", "value"),
    [(b"007", 7), (b"9223372036854775807", 2**63 - 1), (b"9223372036854775808", -1), (b"", -1), (b"1:", -1)],
)
def test_digits(text, value):
    assert octets.digits(bytearray(text), 0, len(text)) == value


@pytest.mark.parametrize("padding", [b"", b"\0" * 8, b"\xff" * 8])
@pytest.mark.parametrize("size", [1, 6, 7, 8, 15])
def test_text_is_read_alike_wherever_the_buffer_ends(size, padding):
    keys = set()
    for place, byte in product(range(size), range(256)):
        text = bytearray(b"~" * size)
        text[place] = byte

        assert is_printable(text + padding, 0, size) == (32 <= byte <= 126)
        assert text_hash(bytearray(padding + text + padding), len(padding), len(padding) + size) == (
            text_hash(text, 0, size)
        )
        keys.add(text_hash(text, 0, size))
    assert len(keys) == 255 * size + 1


def test_keys_are_numbered_as_they_first_come():
    keys = KeyMap()

    first = keys.numbered(np.array([70, -3, 70, 0]))
    second = keys.numbered(np.array([0, 5, 5, -3]))

    assert [part.tolist() for part in (*first, *second)] == [[0, 1, 0, 2], [0, 1, 3], [2, 3, 3, 1], [1]]
