"""Positions as text: each instrument's holders, and their total."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ilinkdissect.model.instruments import Instrument, listed_worth
from ilinkdissect.model.table import Record, Table, context_of
from ilinkdissect.model.values import BILLION, decimal_text, money_text, plural
from ilinkdissect.ui.text.orders import Instruments, instrument_name
from ilinkdissect.ui.text.terminal import Terminal

HOLDERS = ("session", "account", "operator")
HEADERS = (">Net", ">Bought", ">Avg buy", ">Sold", ">Avg sell", ">Mark", ">P&L", ">P&L points", "")
# A narrow screen does without these, in turn, so that each position keeps to one line.
SPARE = ((">Bought", ">Sold"), (">Mark",))
COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
AVERAGES = {"bought": "avg_buy_px", "sold": "avg_sell_px"}
MARK_WORDS = {"given": "as given", "public-trade": "the last public trade", "last-fill": "the last fill"}
DIGITS = 7  # of an average, at least; a record has it to a billionth


def _rounded(value: Fraction) -> str:
    places = max(2, DIGITS - len(str(abs(int(value))))) if abs(value) >= 1 else 9
    return decimal_text(round(value * 10**places), places)


def _sign(number: Fraction | int) -> str:
    return "-" if number < 0 else "+" if number else ""


def _factor(instrument: Instrument | None) -> Fraction:
    return Fraction(instrument.display_factor or 1) if instrument else Fraction(1)


def total_position(rows: Sequence[Record]) -> Record:
    """Return the position of all the holders together."""
    total: Record = {key: sum(row[key] for row in rows) for key in ("bought", "sold", "net", "unseen_qty")}
    total["mark_px"] = rows[0]["mark_px"]
    is_valued = all(row["pnl"] is not None for row in rows)
    total["pnl"] = sum(Fraction(row["pnl"]) for row in rows) if is_valued else None
    for side, key in AVERAGES.items():  # An average has no known weight if some of its side has no price.
        traded = [row for row in rows if row[side]]
        is_known = traded and all(row[key] is not None and not row["unseen_qty"] for row in traded)
        total[key] = sum(Fraction(row[key]) * row[side] for row in traded) / total[side] if is_known else None
    return total


def _pnl_cells(pnl: Fraction | None, instrument: Instrument | None) -> list[str]:
    """Return it as money, or else in points of the price that is shown, times contracts."""
    worth = listed_worth(instrument)
    if pnl is None:
        text = "unknown"
    elif worth:
        text = money_text(pnl * worth.money, worth.currency)
    else:
        whole, point, fraction = decimal_text(abs(round(pnl * _factor(instrument) * BILLION))).partition(".")
        text = f"{_sign(pnl)}{int(whole):,}{point}{fraction}"
    return [text, ""] if worth else ["", text]


def position_figures(row: Record, instrument: Instrument | None) -> list[str]:
    cells = [f"{_sign(row['net'])}{abs(row['net']):,}"]
    for side, key in AVERAGES.items():
        average = "" if row[key] is None else _rounded(Fraction(row[key]) * _factor(instrument))
        cells += [f"{row[side]:,}", average]
    mark = row["mark_px"] or ""
    return [
        *cells,
        instrument.display_price(mark) if instrument and mark else mark,
        *_pnl_cells(None if row["pnl"] is None else Fraction(row["pnl"]), instrument),
        f"includes {row['unseen_qty']:,} known only from CumQty" if row["unseen_qty"] else "",
    ]


def money_line(table: Table, instruments: Instruments) -> str:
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
    line = f"P&L before fees: {', '.join(money_text(amount, currency) for currency, amount in sums.items())}"
    if None in sums and len(set(table.column("security_id"))) > 1:
        line += ", if all are in one currency"
    return f"{line}, without {plural(lacking, 'position')} of unknown value" if lacking else line


def _mark_note(rows: Sequence[Record]) -> str:
    names: dict[str, dict[str, None]] = defaultdict(dict)  # by the source of their marks
    for row in rows:
        if row["mark_source"]:
            names[MARK_WORDS[row["mark_source"]]][instrument_name(row)] = None
    if not names:
        return ""
    usual, *others = sorted(names, key=lambda words: (-len(names[words]), words == MARK_WORDS["given"]))
    exceptions = [f", but {words} for {', '.join(names[words])}" for words in others]
    return f"The mark is {usual}{''.join(exceptions)}."


def footnotes(rows: Sequence[Record], instruments: Instruments) -> list[str]:
    known = [instruments.get(row["security_id"]) for row in rows]
    has_factors = [instrument is not None and instrument.display_factor is not None for instrument in known]
    units = "Prices are as on the wire."
    if any(has_factors):
        units = f"Prices are display prices{'' if all(has_factors) else ' where --instruments has a factor'}."
    notes = [f"{units} {_mark_note(rows)}"]
    if not all(map(listed_worth, known)):
        notes.append("Points are price times contracts; point_value in --instruments makes them money.")
    return [*notes, "These are the capture's trades alone; what was held before it is unknown."]


def _grid(
    rows: Sequence[Record], terminal: Terminal, instruments: Instruments
) -> tuple[list[str], list[list[str]], list[str]]:
    """Return headers, cells and styles. The largest position is first, and in it the largest holder."""
    holders = [key for key in rows[0] if key in HOLDERS]
    blocks: dict[tuple[object, object], list[Record]] = defaultdict(list)
    for row in rows:
        blocks[row["security_id"], row["symbol"]].append(row)
    cells, styles = [], []
    for block in sorted(blocks.values(), key=lambda block: -abs(sum(row["net"] for row in block))):
        name, instrument = instrument_name(block[0]) or "unknown", instruments.get(block[0]["security_id"])
        for row in sorted(block, key=lambda row: -abs(row["net"])):
            names = [
                terminal.session(row[key]) if key == "session" else row[key] or "unknown" for key in holders
            ]
            cells.append([name, *names, *position_figures(row, instrument)])
            styles.append("")
        if len(block) > 1 and holders:
            names = ["total", *[""] * (len(holders) - 1)]
            cells.append([name, *names, *position_figures(total_position(block), instrument)])
            styles.append("bold")
    return ["Instrument", *map(str.title, holders), *HEADERS], cells, styles


def positions_text(terminal: Terminal, table: Table, instruments: Instruments) -> Iterator[str]:
    if not len(table):
        context = context_of(table)
        is_narrowed = context is not None and context.scope_note
        yield terminal.paint("No trades are selected" if is_narrowed else "No trades in the capture", "dim")
        return
    terminal.describe(table)
    rows = table.records()
    headers, cells, styles = _grid(rows, terminal, instruments)
    lines = list(terminal.grid(headers, cells, styles))
    for spare in SPARE:
        if terminal.width and len(COLOUR_CODE.sub("", lines[0])) > terminal.width:
            cells = [
                ["" if header in spare else cell for header, cell in zip(headers, row, strict=True)]
                for row in cells
            ]
            lines = list(terminal.grid(headers, cells, styles))
    yield from lines
    if total := money_line(table, instruments):
        yield from terminal.wrapped(total, 0, "bold")
    for note in footnotes(rows, instruments):
        yield from terminal.wrapped(note, 0, "dim")
