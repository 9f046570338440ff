"""Positions as text: a block for each instrument, with its holders and their total."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ilinkdissect.model.instruments import Instrument, listed_worth
from ilinkdissect.model.table import Record, Table, context_of
from ilinkdissect.model.values import decimal_text, plural
from ilinkdissect.ui.text.orders import Instruments, instrument_name, price_text
from ilinkdissect.ui.text.terminal import Terminal

HOLDERS = ("session", "account", "operator")
HEADERS = (">Net", ">Bought", ">Avg buy", ">Sold", ">Avg sell", ">P&L", "")
AVERAGES = {"bought": "avg_buy_px", "sold": "avg_sell_px"}
MARK_WORDS = {"given": "as given", "last-fill": "its last fill"}
DIGITS = 8  # of an average; a record has it to a billionth
INDENT = "  "


def _rounded(value: Fraction) -> str:
    places = max(0, DIGITS - len(str(abs(int(value)))))
    return decimal_text(round(value * 10**places), places)


def _money(amount: Fraction, currency: str | None) -> str:
    whole, cents = divmod(abs(round(amount * 100)), 100)
    return f"{'-' if amount < 0 else '+'}{whole:,}.{cents:02} {currency or ''}".rstrip()


def _pnl_text(pnl: Fraction | None, instrument: Instrument | None) -> str:
    """Without a point value it is in points of the price that is shown, times contracts."""
    if pnl is None:
        return "unknown"
    if worth := listed_worth(instrument):
        return _money(pnl * worth.money, worth.currency)
    whole, point, fraction = decimal_text(abs(round(pnl * _factor(instrument) * 10**9))).partition(".")
    return f"{'-' if pnl < 0 else '+'}{int(whole):,}{point}{fraction} pts"


def _factor(instrument: Instrument | None) -> Fraction:
    return Fraction(instrument.display_factor or 1) if instrument else Fraction(1)


def _total(rows: Sequence[Record]) -> Record:
    """Return the position of all the holders together."""
    total: Record = {key: sum(row[key] for row in rows) for key in ("bought", "sold", "net", "unseen_qty")}
    is_valued = all(row["pnl"] is not None for row in rows)
    total["pnl"] = sum(Fraction(row["pnl"]) for row in rows) if is_valued else None
    for side, key in AVERAGES.items():  # An average has no known weight if some of its side has no price.
        traded = [row for row in rows if row[side]]
        is_known = traded and all(row[key] is not None and not row["unseen_qty"] for row in traded)
        total[key] = sum(Fraction(row[key]) * row[side] for row in traded) / total[side] if is_known else None
    return total


def _figures(row: Record, instrument: Instrument | None) -> list[str]:
    cells = [f"{row['net']:+,}" if row["net"] else "0"]
    for side, key in AVERAGES.items():
        average = "" if row[key] is None else _rounded(Fraction(row[key]) * _factor(instrument))
        cells += [f"{row[side]:,}", average]
    pnl = None if row["pnl"] is None else Fraction(row["pnl"])
    return [*cells, _pnl_text(pnl, instrument), f"{row['unseen_qty']:,} unseen" if row["unseen_qty"] else ""]


def _heading(rows: Sequence[Record], instruments: Instruments) -> str:
    first, net = rows[0], sum(row["net"] for row in rows)
    stance = f"{'long' if net > 0 else 'short'} {abs(net):,}" if net else "flat"
    heading = f"{instrument_name(first) or 'Unknown instrument'}: {stance}"
    if first["mark_px"] is None:
        return heading
    source = MARK_WORDS.get(first["mark_source"], first["mark_source"])
    return f"{heading}, marked at {price_text(first, 'mark_px', instruments)}, {source}"


def _money_line(table: Table, instruments: Instruments) -> str:
    """Add up the money, by currency, and say what the sum lacks."""
    sums: dict[str | None, Fraction] = defaultdict(Fraction)
    lacking = 0
    for row in table:
        worth = listed_worth(instruments.get(row["security_id"]))
        if worth and row["pnl"] is not None:
            sums[worth.currency] += Fraction(row["pnl"]) * worth.money
        else:
            lacking += 1
    if not sums:
        return ""
    line = f"P&L before fees: {', '.join(_money(amount, currency) for currency, amount in sums.items())}"
    if None in sums and len(set(table.column("security_id"))) > 1:
        line += ", if all are in one currency"
    return f"{line}, without {plural(lacking, 'position')} of unknown value" if lacking else line


def _footnotes(table: Table, instruments: Instruments) -> Iterator[str]:
    known = [instruments.get(security) for security in set(table.column("security_id"))]
    if any(_factor(instrument) != 1 for instrument in known):
        yield "Averages are display prices where the mark has one in brackets."
    if not all(map(listed_worth, known)):
        yield "pts is price times contracts; a point_value in --instruments makes it money."
    if any(table.column("unseen_qty")):
        yield "What is unseen is known only from CumQty: it counts, but it has no price."
    yield "These are the capture's trades alone; what was held before it is unknown."


def positions_text(terminal: Terminal, table: Table, instruments: Instruments) -> Iterator[str]:
    if not len(table):
        context = context_of(table)
        yield terminal.paint(
            "No trades are selected" if context and context.scope_note else "No trades in the capture", "dim"
        )
        return
    terminal.describe(table)
    holders = [key for key in table.types if key in HOLDERS]
    blocks: dict[tuple[object, object], list[Record]] = defaultdict(list)
    for row in table:
        blocks[row["security_id"], row["symbol"]].append(row)
    cells: list[list[str]] = []
    styles: list[str] = []
    headings: dict[int, str] = {}  # by the row that each comes before
    for rows in sorted(blocks.values(), key=lambda rows: -abs(sum(row["net"] for row in rows))):
        instrument = instruments.get(rows[0]["security_id"])
        headings[len(cells)] = _heading(rows, instruments)
        for row in sorted(rows, key=lambda row: -abs(row["net"])):
            names = [
                terminal.session(row[key]) if key == "session" else row[key] or "unknown" for key in holders
            ]
            cells.append([*names, *_figures(row, instrument)])
            styles.append("")
        if len(rows) > 1 and holders:
            cells.append(["total", *[""] * (len(holders) - 1), *_figures(_total(rows), instrument)])
            styles.append("cyan")
    header, *lines = terminal.grid([*map(str.title, holders), *HEADERS], cells, styles)
    yield INDENT + header
    for place, line in enumerate(lines):
        if place in headings:
            yield terminal.paint(headings[place], "bold")
        yield INDENT + line
    if total := _money_line(table, instruments):
        yield from terminal.wrapped(total, 0, "bold")
    for note in _footnotes(table, instruments):
        yield from terminal.wrapped(note, 0, "dim")
