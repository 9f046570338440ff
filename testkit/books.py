"""The firm's own table of the fills of a generated day, as its back office would keep it."""

import os
import random
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import TextIO

from testkit.bulk.day import BUY, REQUESTS, Day
from testkit.bulk.lines import Lines
from testkit.bulk.model import SECOND, Order, Shape, Truth

HEADER = "Time,Account,Contract,B/S,Fill Qty,Fill Price,ClOrdID,Order ID,Exec ID\n"


class BookedDay(Day):
    """A day that also writes down each fill, with its display price."""

    def __init__(self, shape: Shape, lines: Lines, books: TextIO) -> None:
        super().__init__(shape, lines)
        self.books = books

    def _send(self, kind: str, order: Order, to_cme: bool) -> bool:
        if not to_cme and kind not in REQUESTS:
            seconds, fraction = divmod(self.lines.now, SECOND)
            time = f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S}.{fraction // 1000:06}"
            terms = f"{'B' if order.side == BUY else 'S'},{order.last_qty},{Decimal(order.price) / 10**11}"
            ids = f"{order.clordid.decode()},{order.order_id},{order.exec_id.decode()}"
            self.books.write(f"{time},HOUSE1,{order.security_id},{terms},{ids}\n")
        return super()._send(kind, order, to_cme)


def write_books(shape: Shape, path: Path) -> None:
    """Run the day that `write_day` captures again, and keep only its fills."""
    with Path(os.devnull).open("wb") as nowhere, path.open("w") as books:
        books.write(HEADER)
        BookedDay(shape, Lines(shape, nowhere, Truth(), random.Random(0)), books).run()
