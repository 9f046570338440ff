"""An order or a fill in a trader's words, as findings, timelines and summaries quote it."""

from collections.abc import Mapping

from ilinkdissect.decode.facts import Facts
from ilinkdissect.model.instruments import Instrument


def instrument_of(facts: Facts, instruments: Mapping[int, Instrument]) -> Instrument:
    """Return the message's instrument. An unknown one goes by its description, or else by its ID."""
    security = facts.number("SecurityID")
    if security is not None and security in instruments:
        return instruments[security]
    if description := facts.get("SecurityDesc"):
        return Instrument(description)
    return Instrument(f"#{facts['SecurityID']}" if "SecurityID" in facts else "")


def shown_price(facts: Facts, name: str, instrument: Instrument) -> str:
    """Return a wire price, followed by the displayed one if that differs."""
    price = facts[name]
    if instrument.display_factor in (None, 1) or not price.lstrip("-").replace(".", "", 1).isdecimal():
        return price
    return f"{price} ({instrument.display_price(price)})"


def trade_words(facts: Facts, instruments: Mapping[int, Instrument]) -> str:
    """Return "Buy 10 ESH6 @ 5012.25": of a fill, what traded; otherwise the order."""
    instrument = instrument_of(facts, instruments)
    is_fill = facts.get("LastQty", "0") != "0" and "LastPx" in facts
    quantity, price = ("LastQty", "LastPx") if is_fill else ("OrderQty", "Price")
    words = [facts.meanings.get("Side") or facts.get("Side"), facts.get(quantity), instrument.symbol]
    if price in facts:
        words += ["@", shown_price(facts, price, instrument)]
    elif "OrderQty" in facts and "OrdType" in facts.meanings:
        words.append(facts.meanings["OrdType"].lower())
    if "StopPx" in facts and not is_fill:
        words += ["stop", shown_price(facts, "StopPx", instrument)]
    return " ".join(filter(None, words))


def on_behalf_words(facts: Facts) -> str:
    """Return who cancels for whom, such as "by XYZ123 on behalf of ABC123"."""
    owner, canceller = facts.get("OrigOrderUser"), facts.get("CancelText")
    if not owner or owner == canceller:
        return ""
    return f"by {canceller} on behalf of {owner}" if canceller else f"on behalf of {owner}"
