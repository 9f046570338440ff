"""`report --redact`: tell what on the page is of the selected orders alone.

Sentences are made from the whole capture, so one is withheld unless every order behind it is selected. As a
second guard, any word on the page that is a name of another order's is struck out.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace

from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.tables import ask
from ilinkdissect.export.scrubbing.redaction import Redaction
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Record, Table
from ilinkdissect.ui.report.featured import MAX_ORDERS, Featured, order_keys
from ilinkdissect.ui.report.histories import OrderHistory
from ilinkdissect.ui.text.findings import Fold

STRUCK = "[redacted]"
WITHHELD = "Its details are left out, since they may tell of other orders."
QUOTE_REQUEST = "Sent a request about this quote, and perhaps about others"
WORD = re.compile(r"[^\s\"'\u201c\u201d,;()=|]*[^\s\"'\u201c\u201d,;()=|.:]")
SHORTEST_NUMBER = 7  # A shorter one that is some order's ClOrdID is more likely a price or a packet.
LONGEST_FILTER = 60_000
NAMES = ("order_id", "clordids", "account", "operator")


def _names(order: Record) -> Iterator[str]:
    names = (order["order_id"], *order["clordids"], order["account"], order["operator"])
    return (name.upper() for name in names if name)


class Secrecy:
    """Knows the selected orders, and the names that only the others have."""

    def __init__(self, engine: Engine, selection: Selection, orders: Table) -> None:
        """`orders` is the selection's table. With a filter, it has every order of a matching mass cancel."""
        self.redaction = Redaction(engine.decoder, selection, engine.messages(selection))
        keys = order_keys(orders)
        is_own = [selection.names_orders or self.redaction.selects(key.order_id, key.clordid) for key in keys]
        self._keys = [key for key, own in zip(keys, is_own, strict=True) if own]
        records = zip(orders.select(NAMES), is_own, strict=True)
        self._own = {name for order, own in records if own for name in _names(order)}
        everything = ask(engine, "orders", Selection()).table.select(NAMES)
        names = {name for order in everything for name in _names(order)} - self._own
        self._others = {name for name in names if not name.isdigit() or len(name) >= SHORTEST_NUMBER}

    def featured(self) -> Featured:
        return Featured(dict.fromkeys(self._keys[:MAX_ORDERS]), len(self._keys))

    def own_trades(self) -> str | None:
        """Return a `--where` for the selected orders' fills, if they have any and it is not too long."""
        order_ids = ", ".join(json.dumps(key.order_id) for key in self._keys if key.order_id)
        return f"order_id in {{{order_ids}}}" if 0 < len(order_ids) < LONGEST_FILTER else None

    def struck(self, text: str) -> str:
        return WORD.sub(lambda word: STRUCK if word[0].upper() in self._others else word[0], text)

    def _is_own(self, text: str, *lists: list[str]) -> bool:
        names = {name.upper() for each in lists for name in each}
        return bool(names) and names <= self._own and self.struck(text) == text

    def incident(self, incident: Record) -> Record:
        is_own = self._is_own(incident["text"], incident["order_ids"], incident["operators"])
        return incident if is_own and len(incident["codes"]) == 1 else incident | {"text": WITHHELD}

    def history(self, history: OrderHistory) -> OrderHistory:
        """What a quote's requests say is of its other side too, or of other instruments."""
        if not history.order["is_quote"]:
            return history
        first, last = (
            [step | {"text": QUOTE_REQUEST} if step["direction"] == "to-cme" else step for step in steps]
            for steps in (history.steps.first, history.steps.last)
        )
        return history._replace(steps=history.steps._replace(first=first, last=last))

    def fold(self, fold: Fold) -> Fold:
        first = fold.first
        if not self._is_own(first["text"], first["order_ids"], first["clordids"]):
            first = first | {"text": WITHHELD}
        orders = [order for order in fold.orders if str(order).upper() in self._own]
        return replace(fold, first=first, orders=dict.fromkeys(orders))
