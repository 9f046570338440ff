"""Price books as text: a ladder for each of a few instruments, or a line for each of many."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from ilinkdissect.model.table import Record, Table, summary_of
from ilinkdissect.model.values import plural
from ilinkdissect.ui.text.orders import Instruments, instrument_name, price_text, shown
from ilinkdissect.ui.text.terminal import Terminal

MAX_LADDERS = 5
MAX_NAMED_ORDERS = 2  # at one price
LADDER_HEADERS = (
    ">Level", ">Orders", ">Implied", ">Bid", ">Price", "", ">Offer", ">Implied", ">Orders", "Ours",
)  # fmt: skip
LINE_HEADERS = ("Instrument", ">Size", ">Bid", ">Offer", ">Size", ">Last", "Note")
BOOK_SIDES = {"buy": "bid", "sell": "offer"}
SIDE_STYLES = {"bid": "green", "offer": "red"}
STALE = "Stale: the capture lacks some of its updates, so these levels may be wrong."


class Rung(NamedTuple):
    """A row of a ladder."""

    cells: list[str]
    style: str


def books_text(
    terminal: Terminal, table: Table, instruments: Instruments, working: Callable[[], Iterable[Record]]
) -> Iterator[str]:
    """`working` gives the records of our orders and quotes. That takes a pass, so only ladders ask."""
    terminal.describe(table)
    summary = summary_of(table)
    securities = dict.fromkeys(table.column("security_id"))
    books = (list(levels) for _, levels in groupby(table, lambda level: level["security_id"]))

    if len(securities) > MAX_LADDERS:
        lines = [
            _line(levels, summary["outline"](security))
            for security, levels in zip(securities, books, strict=True)
        ]
        yield from terminal.grid(LINE_HEADERS, (line.cells for line in lines), (line.style for line in lines))
        first = table.records(0, 1)[0]
        example = f"symbol == {first['symbol']}" if (first["symbol"] or "").isalnum() else ""
        example = example or f"security_id == {first['security_id']}"
        words = f"The best real prices of {len(securities):,} books; ? is unknown."
        yield from terminal.wrapped(
            f"{words} For a ladder with our orders, add --where '{example}'.", 0, "dim"
        )
    else:
        own: dict[int, list[Record]] = defaultdict(list)
        for order in working():
            if order["price"] and order["side"]:
                own[order["security_id"]].append(order)
        for place, (security, levels) in enumerate(zip(securities, books, strict=True)):
            if place:
                yield ""
            yield from _ladder(terminal, levels, summary["outline"](security), own[security], instruments)

    if unshown := summary["books"] - summary["shown"]:
        yield terminal.paint(f"No level is known of {plural(unshown, 'book')}: empty, or unknown.", "dim")
    elif not securities:
        yield terminal.paint("No price book in the capture by then", "dim")


def _line(levels: list[Record], outline: Record) -> Rung:
    best = {level["side"]: level for level in levels if level["level"] == 1 and not level["implied"]}
    prices = {side: best[side]["price"] if side in best else _no_price(outline[side]) for side in SIDE_STYLES}
    sizes = {side: f"{best[side]['qty']:,}" if side in best else "" for side in SIDE_STYLES}
    is_stale = levels[0]["stale"]
    cells = [instrument_name(levels[0]), sizes["bid"], prices["bid"], prices["offer"], sizes["offer"]]
    cells += [shown(outline["last_trade"]), "stale" if is_stale else ""]
    return Rung(cells, "yellow" if is_stale else "")


def _no_price(outline: Record) -> str:
    """Say why a side has no best price to show. --where may have left out one that is known."""
    if not outline["depth"]:
        return "none"
    return "?" if 1 in outline["unknown"] else ""


def _ladder(
    terminal: Terminal, levels: list[Record], outline: Record, ours: list[Record], instruments: Instruments
) -> Iterator[str]:
    first = levels[0]
    about = [f"SecurityID {first['security_id']}" if first["symbol"] else ""]
    if outline["time"]:
        about.append(f"last update {terminal.clock(outline['time'], 6)}")
    if outline["last_trade"]:
        about.append(f"last trade {price_text(first | outline, 'last_trade', instruments)}")
    name = terminal.paint(instrument_name(first), "bold")
    yield f"{name}  {terminal.paint(', '.join(filter(None, about)), 'dim')}"
    if first["stale"]:
        yield from terminal.wrapped(STALE, 0, "yellow")
    offers, bids = (list(_rungs(side, levels, outline[side], ours, instruments)) for side in ("offer", "bid"))
    rungs = [*reversed(offers), *bids]
    yield from terminal.grid(LADDER_HEADERS, (rung.cells for rung in rungs), (rung.style for rung in rungs))


def _rungs(
    side: str, levels: list[Record], outline: Record, ours: list[Record], instruments: Instruments
) -> Iterator[Rung]:
    """Yield one side from its best price on: real and implied levels, our orders, and what is unknown."""
    real = {level["price"]: level for level in levels if level["side"] == side and not level["implied"]}
    implied = {level["price"]: level for level in levels if level["side"] == side and level["implied"]}
    own: dict[str, list[Record]] = defaultdict(list)
    for order in ours:
        if BOOK_SIDES[order["side"]] == side:
            own[order["price"]].append(order)

    unknown: list[int] = outline["unknown"]
    if not outline["depth"]:
        yield _note("", f"no {side}s")
    elif not real and len(unknown) == outline["depth"]:
        yield _note("", f"{side}s unknown")
        unknown = []
    last_real = max(real.values(), key=lambda level: level["level"], default=None)
    for price in sorted({*real, *implied, *own}, key=Decimal, reverse=side == "bid"):
        level = real.get(price)
        if level:
            yield from _unknown_runs([number for number in unknown if number < level["level"]])
            unknown = [number for number in unknown if number > level["level"]]
        sizes = [
            f"{level['qty']:,}" if level else "",
            f"{implied[price]['qty']:,}" if price in implied else "",
            shown(level and level["orders"]),
        ]
        cells = [
            shown(level and level["level"]),
            *(reversed(sizes) if side == "bid" else ("", "", "")),
            price,
            price_text({**levels[0], "price": price}, "price", instruments).removeprefix(price).lstrip(),
            *(sizes if side == "offer" else ("", "", "")),
            _own_words(own[price]),
        ]
        yield Rung(cells, f"bold {SIDE_STYLES[side]}" if own[price] else SIDE_STYLES[side])
        if level and level is last_real:
            yield from _unknown_runs(unknown)
            unknown = []
    yield from _unknown_runs(unknown)


def _note(levels: str, words: str) -> Rung:
    return Rung([levels, "", "", "", words, "", "", "", "", ""], "dim")


def _unknown_runs(numbers: list[int]) -> Iterator[Rung]:
    for _, pairs in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        run = [number for _, number in pairs]
        yield _note(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]), "unknown")


def _own_words(orders: list[Record]) -> str:
    """Return our size at one price, and whose it is. A stop is not on the book until it is triggered."""
    if not orders:
        return ""
    names = [_own_name(order) for order in orders[:MAX_NAMED_ORDERS]]
    if len(orders) > MAX_NAMED_ORDERS:
        names = [plural(len(orders), "order")]
    sizes = [order["leaves_qty"] for order in orders]
    size = "?" if None in sizes else f"{sum(sizes):,}"
    return f"< {orders[0]['side']} {size} ({', '.join(names)})"


def _own_name(order: Record) -> str:
    if "quote_id" in order:
        return "quote"
    name: str = "".join(order["clordids"][-1:]) or order["order_id"] or "order"
    return f"{name}, a stop" if order["stop_px"] else name
