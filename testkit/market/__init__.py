"""A model market: a matching engine, its MDP 3.0 feeds, and an iLink session that trades in it.

It shares no code with the package, so its books are an independent answer to what a capture of it shows.

    mdp.py         MDP 3.0 messages and packets, byte by byte
    matching.py    one instrument's queues, matched by price and time
    channel.py     what a channel publishes of each event, and the history of its books
    venue.py       `Venue`: the clock, and everybody else's orders
    desk.py        `Desk`: our own orders, over iLink
    recording.py   `Recording`: lines A and B at the tap, their losses, and what a reader could know when
    random_day.py  `MarketDay`: all of it at random
    story.py       the sample capture
    bulk_day.py    the benchmark's capture, whose size and answers are in bulk_model.py

Implied prices come and go at random here, and never trade.
"""
