"""Words for a bust or a correction, which its finding, its tree and its timeline share."""

from ilinkdissect.analysis.orders.columns import FillCol, FillFlag
from ilinkdissect.analysis.orders.notes import Amendment, Notes
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.model.values import decimal_text
from ilinkdissect.wire.stream_numbers import connection_of


def amendment_text(analysis: Analysis, note: Amendment | list[int]) -> str:
    """Name the fill that a bust or a correction is of, with its old and new price."""
    index = analysis.index
    notes = Notes(analysis.tables, index)
    amendment = notes.first_telling(note if isinstance(note, Amendment) else notes._amendment(note))
    fill = analysis.tables.fills.array()[amendment.fill].tolist()
    named = f"a fill of {fill[FillCol.QTY]} that is not in the capture"
    if not amendment.fill:
        named = "a fill that is not in the capture"
    elif not fill[FillCol.FLAGS] & FillFlag.PHANTOM:
        message = note.message if isinstance(note, Amendment) else notes._amendment(note).message
        connection = analysis.reading.connections[connection_of(index["stream"][message])]
        place = "line" if connection.is_logged else "packet"
        named = f"the fill of {fill[FillCol.QTY]} in {place} {index.packet_numbers(fill[FillCol.MESSAGE])}"
        if exec_id := analysis.spellings.exec_id(fill[FillCol.EXEC_ID_TEXT]):
            named += f" (ExecID {exec_id})"
    old = "unknown" if amendment.old_price is None else decimal_text(amendment.old_price)
    new = "unknown" if amendment.new_price is None else decimal_text(amendment.new_price)
    return f"Busts {named}, price {old}" if amendment.is_bust else f"Corrects {named}: price {old} -> {new}"
