"""The table of differences between the capture's fills, Drop Copy and the firm's own file."""

from collections import Counter
from datetime import tzinfo

from ilinkdissect.analysis.findings.finding import Evidence
from ilinkdissect.analysis.orders.columns import FillCol, OrderCol
from ilinkdissect.analysis.orders.orders import Orders
from ilinkdissect.analysis.reconcile.against_file import FileCheck, price_text
from ilinkdissect.analysis.reconcile.difference import PROBLEMS, Difference
from ilinkdissect.analysis.reconcile.drop_copy import DropCopyCheck
from ilinkdissect.model.fills_file import FillsFile
from ilinkdissect.model.table import ColumnType, Record, Table, table_of, with_summary, with_warnings
from ilinkdissect.model.values import decimal_text, plural
from ilinkdissect.native.constants import NONE
from ilinkdissect.results.columns import Chosen

TYPES: dict[str, ColumnType] = {
    "problem": "text",
    "order_id": "text",  # It may come from the file, so a spreadsheet must not take it for a formula.
    "exec_id": "text",
    "qty": "integer",
    "price": "price",
    "packet": "integer",
    "line": "integer",
    "text": "text",
}
LARGEST_QTY = 2**63 - 1
NOTHING_TO_COMPARE = (
    "the capture has no Drop Copy, so nothing was compared; --with FILE gives the firm's own fills"
)


def _record(orders: Orders, difference: Difference) -> Record:
    """The values are the capture's. Only a row that it lacks has the file's own."""
    row, spellings = difference.row, orders.analysis.spellings
    record: Record = {"problem": difference.problem, "line": row and row.line, "text": difference.text}
    if row and not difference.fill:
        qty = row.qty if row.qty and row.qty <= LARGEST_QTY else None
        terms = {"order_id": row.order_id, "exec_id": row.exec_id, "qty": qty, "price": price_text(row)}
        return record | {key: value or None for key, value in terms.items()} | {"packet": None}
    fill = orders.fills[difference.fill].tolist()
    return record | {
        "order_id": spellings.text(int(orders.table[fill[FillCol.ORDER], OrderCol.ORDER_ID])),
        "exec_id": spellings.fill_text(fill[FillCol.EXEC_ID_TEXT]),
        "qty": fill[FillCol.QTY],
        "price": None if fill[FillCol.PRICE] == NONE else decimal_text(fill[FillCol.PRICE]),
        "packet": int(orders.analysis.index.packet_numbers(fill[FillCol.MESSAGE])),
    }


def _selected(orders: Orders, differences: list[Difference], chosen: Chosen) -> list[Difference]:
    """A row that the capture lacks has no message, so only its time and its OrderID can select it."""
    is_match = chosen.all_messages(orders)
    if is_match is None:
        return differences
    named = None
    if chosen.orders is not None:
        named = set(
            map(orders.analysis.spellings.text, orders.table[chosen.orders, OrderCol.ORDER_ID].tolist())
        )

    def is_selected(each: Difference) -> bool:
        if each.fill or not each.row:
            return bool(is_match[orders.fills[each.fill, FillCol.MESSAGE]])
        if named is not None and each.row.order_id not in named:
            return False
        if chosen.times:
            return each.time is None or chosen.times[0] <= each.time <= chosen.times[1]
        return chosen.messages is None

    return list(filter(is_selected, differences))


def _counted(counts: Counter[str], noun: str) -> list[str]:
    return [f"{plural(count, noun)} {reason}" for reason, count in counts.most_common()]


def reconcile_table(orders: Orders, chosen: Chosen, file: FillsFile | None, zone: tzinfo) -> Table:
    evidence = Evidence(orders)
    copies = DropCopyCheck(evidence)
    differences, sides, warnings = [], [], []
    if copies.has_copies:
        differences = [
            *(difference for difference, _ in copies.missing_in_sessions),
            *copies.missing_in_copies,
        ]
        unjudged = _counted(copies.unjudged, "fill")
        sides.append({"name": "Drop Copy", "agreed": plural(copies.agreed, "fill"), "unjudged": unjudged})
    if file:
        check = FileCheck(evidence, file, zone)
        differences += check.differences
        unjudged = [*_counted(check.unjudged_rows, "row"), *_counted(check.unjudged_fills, "fill")]
        unjudged += [f"{plural(len(file.spoilt), 'row')} that can't be read"] if file.spoilt else []
        sides.append({"name": file.name, "agreed": plural(check.agreed, "row"), "unjudged": unjudged})
        warnings += check.notes
    if not sides:
        warnings.append(NOTHING_TO_COMPARE)
    told = [f"not judged against {side['name']}: {each}" for side in sides for each in side["unjudged"]]
    differences = _selected(orders, differences, chosen)
    differences.sort(
        key=lambda each: (PROBLEMS.index(each.problem), each.row.line if each.row else 0, each.fill)
    )

    def messages_of(row: int) -> list[int]:
        fill = differences[row].fill
        return chosen.indexes([orders.fills[fill, FillCol.MESSAGE]] if fill else [])

    table = table_of([_record(orders, each) for each in differences], TYPES, messages_of=messages_of)
    return with_warnings(with_summary(table, {"sides": sides, "told": told}), [*warnings, *told])
