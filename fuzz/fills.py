"""The target for the firm's file of fills, which is read and then reconciled with a sample's."""

import gzip
from collections.abc import Iterator
from functools import cache

from fuzz.common import folder, opened, stored
from ilinkdissect import Capture, Error
from ilinkdissect.sources.text.fills_file import read_fills_file
from testkit import raw, stories


@cache
def _capture() -> Capture:
    return opened(stored(raw.pcap(stories.futures().packets), "futures.pcap"))


def fills_file(data: bytes) -> object:
    path = stored(data, "fills.csv")
    try:
        found = read_fills_file(path)
        assert all(row.line > 0 for row in (*found.rows, *found.spoilt))
        answer = list(_capture().reconcile(with_file=path)), _capture().warnings()
    except Error as error:
        assert str(error).startswith(path), "The error must name the file."
        return str(error).replace(folder().name, "")
    return repr(answer).replace(folder().name, "")


def seeds() -> Iterator[bytes]:
    """The sample's own fills, as several systems would save them."""
    keys = ("exec_id", "order_id", "security_id", "side", "qty", "price")
    fills = [[str(fill[key]) for key in keys] for fill in _capture().fills()][:4]
    shapes = {
        "ExecID,OrderID,SecurityID,Side,LastQty,LastPx": (),
        "Trade ID;Order;Contract;B/S;Lots;Price;Date;Time;Status": ("09.03.2026", "14:30:00,125", "busted"),
        "17\t37\t48\t54\t32\t31\t60": ("20260309-14:30:00.123456789",),
        "exec id|order no|symbol|way|qty|px|timestamp": ("2026-03-09T09:30:00.5-05:00",),
        "FillID Order Ticker Side Qty Price Time": ("1773066600123",),
        "ExecID,OrderID,Symbol,Side,Qty,Price,Trade Date,Local Time": ("3/9/26", '"2:30:00 PM"'),
    }
    for header, more in shapes.items():
        mark = next(mark for mark in ",;\t| " if mark in header)
        text = "\r\n".join([header, *(mark.join([*fill, *more]) for fill in fills), f"Total{mark * 4}9", ""])
        yield text.encode()
    yield from (
        text.encode("utf-16"),
        gzip.compress(text.encode()),
        f"sep=,\nFills\n\n{text}".encode("utf-8-sig"),
    )
    yield b'Order,Symbol,Bought,Sold,Price,Time\n="6400000000042",ZNM6,"1,000",,110\'165,46090.6\n'
    yield b'Order,Symbol,Qty,Price\n6.4E+12,ESM6,(2),"$5,000.25"\n'
