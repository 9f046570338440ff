"""The sentence that findings, timelines and trees all give for a bust or a correction."""

from ilinkdissect.analysis.orders.columns import FillCol, FillFlag
from ilinkdissect.analysis.orders.notes import Amendment, Notes
from ilinkdissect.analysis.pipeline import Analysis
from ilinkdissect.model.values import decimal_text
from ilinkdissect.wire.stream_numbers import connection_of


def amendment_text(analysis: Analysis, amendment: Amendment) -> str:
    """Name the fill that a bust or a correction is of, with its old and new price."""
    first = Notes(analysis.tables, analysis.index).first_telling(amendment)
    fill, old_price = _fill_text(analysis, amendment), _price_text(first.old_price)
    if amendment.is_bust:
        return f"Busts {fill}, price {old_price}"
    return f"Corrects {fill}: price {old_price} -> {_price_text(amendment.new_price)}"


def _fill_text(analysis: Analysis, amendment: Amendment) -> str:
    if not amendment.fill:
        return "a fill that is not in the capture"
    fill = analysis.tables.fills.array()[amendment.fill].tolist()
    if fill[FillCol.FLAGS] & FillFlag.UNREPORTED:
        return f"a fill of {fill[FillCol.QTY]} that is not in the capture"
    index = analysis.index
    connection = analysis.reading.connections[connection_of(int(index["stream"][amendment.message]))]
    place = "line" if connection.is_logged else "packet"
    text = f"the fill of {fill[FillCol.QTY]} in {place} {index.packet_numbers(fill[FillCol.MESSAGE])}"
    exec_id = analysis.spellings.fill_text(fill[FillCol.EXEC_ID_TEXT])
    return f"{text} (ExecID {exec_id})" if exec_id else text


def _price_text(price: int | None) -> str:
    return "unknown" if price is None else decimal_text(price)
