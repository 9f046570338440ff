"""A model exchange that trades at random with its clients, and keeps its own book.

It shares no code with the package, so its book is an independent answer to what a capture of it shows.

    book.py             what the exchange writes down
    moves.py            what clients, exchange and market can do, and what that does to the book
    simple_day.py       `ExchangeModel`: one segment, either dialect, every refusal, lost packets
    production_day.py   `ProductionDay`: two firms on several segments, over two days
    firms.py            a firm's sessions, gateways and accounts
    segment_session.py  an iLink 3 session with a backup connection and party lists
    fix_session.py      an iLink 2 session that names its accounts in tag 1
    drop_copy.py        a Drop Copy of both kinds, which lags behind them
    recording.py        `Recording`: a capture that starts anywhere in a day, and what it can prove
    taps.py             the same packets among unrelated traffic, or on both legs of a proxy

A second kind of day has realistic times, and incidents whose causes are known.

    timing.py           the four parts of a round trip, and the offset of CME's clock
    timed_sessions.py   sessions of both dialects that stamp their messages by those
    floor.py            `Floor`: a firm's operators, their ordinary trading and their routine mishaps
    incidents.py        what can go wrong, and what a reader should make of each
    planted_day.py      `PlantedDay`: a floor with incidents planted at random

To add an event to the production day, write it as a move that updates the book and calls `_note`. Give it a
weight in the day, and list the findings that it earns in `recording.py`.
"""

from testkit.exchange_model.book import SIDES
from testkit.exchange_model.planted_day import PlantedDay
from testkit.exchange_model.production_day import ProductionDay
from testkit.exchange_model.recording import Recording
from testkit.exchange_model.simple_day import ExchangeModel

__all__ = ["SIDES", "ExchangeModel", "PlantedDay", "ProductionDay", "Recording"]
