"""Captures of given or random messages, and what records must say of the random ones."""

import json
import struct
import subprocess
import sys
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from ilinkdissect import Capture, Selection
from testkit.encoder import drop_copy, fix, layouts, sbe
from testkit.network import Connection, Tape

HEADER = [(49, "CME"), (56, "ABC123N"), (34, 1), (52, "20260302-14:30:00.000")]
NOON = 1772452800 * 10**9
TEMPLATES = sorted(key for key in layouts() if isinstance(key, int))
TIMES = {"TransactTime", "SendingTimeEpoch", "RequestTimestamp", "RequestTime", "TransBkdTime"}
SECRETS = {"HMACSignature", "AccessKeyID", "Credentials"}
WORDS = ["A", "a", "AB", "ALGO-1", "algo-2", "7", "10", "007", "caf\xe9", 'q"\\', "\x1b[m", "x y"]
PRICES = ["0", "-1", "-12.5", "0.000000001", "5012.25", "5012.250000001", "10", "9223372036.854775806"]
POOLS = {
    "u8": [0, 1, 2, 7, 100],
    "u16": [0, 1, 10, 20514, 65534],
    "u32": [0, 1, 7, 10, 2**32 - 2],
    "u64": [0, 7, 10, NOON, NOON + 1, 2**53 + 1, 2**63, 2**63 + 1, 2**64 - 2],
    "i32": [0, -1, 7, 10, -(2**31)],
    "px": PRICES,
    "dec32": ["0", "-1", "-12.5", "0.25", "10", "1E+3"],
    "dec64": [*PRICES, "1E+3", "-7E-30"],
    "c1": ["0", "1", "2", "8", "C", "G", "z"],
}


def write(path, messages):
    """One connection for each dialect, with the messages in order."""
    tape = Tape(pure_acks=False)
    binary = Connection(tape, "10.1.0.5:50001", "10.2.0.64:31000")
    text = Connection(tape, "10.1.0.20:50002", "10.2.0.9:9400")
    for message in messages:
        connection = text if message.startswith(b"8=FIX") else binary
        connection.send(connection.server, message)
    return tape.write(path)


def records(capture, text=None):
    lines = b"".join(bytes(block.json_lines()) for block in capture.blocks(Selection(filter=text)))
    return [json.loads(line, object_pairs_hook=_without_repeats) for line in lines.splitlines()]


def _without_repeats(pairs):
    assert len(dict(pairs)) == len(pairs), pairs
    return dict(pairs)


def opened(folder, *messages, **options):
    return Capture(write(folder / "test.pcap", messages), **options)


def run(*arguments):
    command = [sys.executable, "-m", "ilinkdissect", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def resized(frame, change):
    """Pad or cut the root block, as a later version or a careless peer does."""
    length, encoding, block = struct.unpack_from("<3H", frame)
    root = frame[12 : 12 + block].ljust(block + change, b"\xee")[: block + change]
    return (
        struct.pack("<3H", length + change, encoding, block + change)
        + frame[6:12]
        + root
        + frame[12 + block :]
    )


def _random_block(fields, random):
    values = {}
    for field in fields:
        pool = POOLS.get(field.kind) or [None, *(word for word in WORDS if len(word) <= field.size)]
        values[field.name] = None if field.nullable and random.random() < 0.3 else random.choice(pool)
    return values


def random_values(template, random):
    layout = layouts()[template]
    values = _random_block(layout.root, random)
    for name, members in layout.groups.items():
        values[name] = [_random_block(members, random) for _ in range(random.randrange(4))]
    return values


def time_text(nanoseconds):
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=nanoseconds // 10**9)
    return f"{moment:%Y-%m-%dT%H:%M:%S}.{nanoseconds % 10**9:09}Z"


def recorded(field, value):
    """Return what a record must hold for a value that the encoder was given."""
    if field.name in SECRETS:
        return "***"
    if value is None:
        return None
    if field.name in TIMES:
        return time_text(value)
    if field.kind == "u16" and field.name.endswith("Date"):
        return str(date(1970, 1, 1) + timedelta(days=value))
    if field.kind in ("px", "dec32", "dec64"):
        return f"{Decimal(value).normalize():f}"
    return str(value) if field.kind == "u64" else value


def random_report(random):
    def some(*choices):
        return random.choice([*choices, None])

    fills = [
        [(1363, place), (1364, some(*PRICES, "ten")), (1365, some(1, 7, "2.5", "")), (1622, some(4, 99))]
        for place in range(random.randrange(4))
    ]
    pairs = [
        (11, some(*WORDS, "")), (41, some(*WORDS)), (37, some(7, 10, 2**63, "A")), (54, some(1, 2, 5, "z")),
        (39, some(0, 1, 2, "C", "")), (150, some(0, 8, "G")), (38, some(7, 10, "10.0", "-1", "x")),
        (32, some(1, 7, 10)), (44, some(*PRICES, "5012.2500", "1e3", "")), (1028, some("Y", "N")),
        (60, some("20260302-12:00:00", "20260302-12:00:00.000000001", "7")), (58, some(*WORDS)),
        (75, some("20260302", "19700102", "10")), (9999, some(*WORDS)), (554, some(*WORDS)),
        (1362, len(fills)), *(pair for fill in fills for pair in fill),
    ]  # fmt: skip
    report = fix("8", [*HEADER, *pairs])
    return drop_copy(report, HEADER) if random.random() < 0.3 else report


def random_traffic(random, count):
    templates = [500, 514, 515, 517, 521, 522, 523, 525, 526, 532, 548, 562]
    for _ in range(count):
        template = random.choice(templates)
        is_fix = random.random() < 0.4
        yield (
            random_report(random)
            if is_fix
            else sbe(template, random.choice([5, 9]), **random_values(template, random))
        )
