"""`--where`: which rows of a table it keeps, and when `-Y` probably meant it."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from ilinkdissect.model.arrays import Mask
from ilinkdissect.model.table import Table
from ilinkdissect.query.names import canonical
from ilinkdissect.query.parsing import parse
from ilinkdissect.query.rows import RowFilter
from ilinkdissect.query.syntax import tests_of
from ilinkdissect.results.subsets import subset

# Fields that only some messages of an order have, and the key that a table has in their place.
KEYS_OF_FIELDS = {
    "account": "account", "tag.1": "account",
    "senderid": "operator", "sendersubid": "operator", "tag.5392": "operator", "tag.50": "operator",
    "symbol": "symbol", "securitydesc": "symbol", "tag.55": "symbol", "tag.107": "symbol",
}  # fmt: skip


class Where:
    """One use of a filter on rows. It remembers what it kept, so that the answer can say so."""

    def __init__(
        self, text: str, read_time: Callable[[str], int], choices: Mapping[str, Collection[str]]
    ) -> None:
        self._filter = RowFilter(text, read_time, choices)
        self.left_out = 0
        self._kept = 0
        self._misses: list[str] = []

    def __call__(self, table: Table) -> Mask:
        passes = self._filter.matches(table)
        self._kept += int(passes.sum())
        if len(table) and not self._kept and not self.left_out:
            self._misses = self._filter.misses(table)
        self.left_out += int((~passes).sum())
        return passes

    @property
    def warnings(self) -> list[str]:
        """Say why it may have kept nothing."""
        return [] if self._kept else [f"--where: {miss}" for miss in self._misses]

    def rows_of(self, table: Table) -> Table:
        return subset(table, np.flatnonzero(self(table)))


def where_hint(display_filter: str, keys: Collection[str], is_about_fills: bool) -> str | None:
    """Return a line that points to --where, if a display filter on a table with `keys` probably meant it."""
    named = [test.subject.text for test in tests_of(parse(display_filter))]
    field = next((name for name in named if canonical(name) in KEYS_OF_FIELDS), "")
    key = KEYS_OF_FIELDS.get(canonical(field))
    if is_about_fills:
        return (
            "-Y chooses positions, and each still adds up all of its trades; "
            f"to add up only some fills, use --where '{key or 'account'} == ...'"
        )
    if key is None:
        return None
    advice = f"use --where '{key} == ...'"
    if key not in keys:
        advice = f"use -Y 'order.{key} == ...', or --where for a row's own keys"
    return f"-Y sees {field} only in the messages that carry it; {advice}"
