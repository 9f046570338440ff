"""What other tools take to read the TCP and no more. They are slow, so they get a fiftieth of the day."""

import shlex
from pathlib import Path

from benchmarks import checks
from benchmarks.commands import LOOK_UP
from benchmarks.datasets import BUSY
from benchmarks.measure import Work
from benchmarks.rows import Row, Speed

SMALL = BUSY.scaled(1 / 50)
DPKT_LOOP = shlex.quote(str(Path(__file__).parents[1] / "dpkt_loop.py"))
TSHARK = Work("tshark -n -r {capture} -T fields -e tcp.len", checks.payload_bytes)
DPKT = Work(f"{{python}} {DPKT_LOOP} {{capture}}", checks.payload_bytes)

ROWS: list[Row] = [
    Speed("baseline: tshark's TCP pass", TSHARK, SMALL, None),
    Speed("baseline: a dpkt loop", DPKT, SMALL, None),
    Speed("baseline: --order-id on the same file", LOOK_UP, SMALL, None),
]
