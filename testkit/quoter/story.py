"""What happens in captures/market-maker.pcap. The README there tells the same story in words."""

from collections.abc import Sequence

from testkit.network import MILLISECOND, Tape
from testkit.quoter import messages
from testkit.quoter.desk import QuotingDesk
from testkit.quoter.dialects import Ilink3Quoting
from testkit.quoter.messages import Entry, QuoteCancel, Terms
from testkit.session import Exchange
from testkit.stories import until
from testkit.trading import BUY, SELL, Instrument

# Each option, with its value in Globex prices at the start, and how far that moves with a step of the future.
MONTH_END = {
    Instrument(43000101, "EWH6 C6000", "EW", "0.01"): (9800, 50),
    Instrument(43000102, "EWH6 C6050", "EW", "0.01"): (7025, 50),
    Instrument(43000103, "EWH6 C6100", "EW", "0.01"): (4675, 25),
    Instrument(43000104, "EWH6 P5950", "EW", "0.01"): (6650, -25),
    Instrument(43000105, "EWH6 P6000", "EW", "0.01"): (8600, -50),
}
QUARTERLY = {
    Instrument(43000201, "ESM6 C6100", "ES", "0.01"): (19250, 50),
    Instrument(43000202, "ESM6 P6000", "ES", "0.01"): (17500, -50),
}
VALUES = MONTH_END | QUARTERLY
OPTIONS = list(VALUES)
CALLS, PUTS = 1, 2  # QuoteSetIDs.
HALF_SPREAD, SIZE = 50, 20
# The second of each refresh before the incident, and how many steps the future then stands from its start.
CALM = {1: 0, 10: 1, 20: 0, 30: -1, 40: 0, 50: 1, 57: 0}
AFTER_THE_JUMP = 6
PROTECTION_TEXT = "Mass quote protection is in force"


def entries(options: Sequence[Instrument], steps: int) -> list[Entry]:
    quotes = []
    for option in options:
        start, step = VALUES[option]
        value = start + step * steps
        sides = {BUY: Terms(value - HALF_SPREAD, SIZE), SELL: Terms(value + HALF_SPREAD, SIZE)}
        quotes.append(Entry(option, 1 + OPTIONS.index(option), CALLS if step > 0 else PUTS, sides))
    return quotes


def market_maker() -> Tape:
    tape = Tape("2026-03-02T14:30:00Z", seed=5)
    session = Ilink3Quoting(
        tape, Exchange(54, 501), "MM1", "10.1.0.9:50005", "10.2.0.54:31000", "OPT_DESK1", account="OPTS7004"
    )
    desk = QuotingDesk(session, ["EW", "ES"])
    month_end, quarterly = list(MONTH_END), list(QUARTERLY)
    call_6000, call_6050, call_6100, put_5950, put_6000 = month_end
    session.logon()
    session.define_parties(7004)

    for second, steps in CALM.items():
        until([session], second)
        for options in (month_end, quarterly):
            desk.accept(desk.send(entries(options, steps)))
        if second == 20:
            until([session], 24)
            desk.fill((put_5950, SELL), 2)

    # The future jumps, and the quotes are three seconds old: the calls are too cheap and the puts too dear.
    until([session], 60)
    tape.wait(200 * MILLISECOND)
    sweep = [(call_6000, SELL, 20), (call_6050, SELL, 20), (put_6000, BUY, 20), (call_6100, SELL, 15)]
    for option, side, qty in sweep:
        tape.wait_about(3 * MILLISECOND)
        desk.fill((option, side), qty)
    desk.pull(messages.PROTECTION, "EW")

    tape.wait_about(30 * MILLISECOND)
    desk.reject(desk.send(entries(month_end, AFTER_THE_JUMP)), messages.PROTECTED, PROTECTION_TEXT)
    desk.accept(desk.send(entries(quarterly, AFTER_THE_JUMP)))
    for second in (62, 64):
        until([session], second)
        desk.reject(desk.send(entries(month_end, AFTER_THE_JUMP)), messages.PROTECTED, PROTECTION_TEXT)
    until([session], 68)
    desk.accept(desk.send(entries(month_end, AFTER_THE_JUMP), resets_protection=True))

    # One entry has its bid and offer the wrong way round. The rest of its message is accepted.
    until([session], 75)
    *sound, last = entries(month_end, AFTER_THE_JUMP + 1)
    crossed = Entry(put_6000, last.entry_id, last.set_id, {BUY: last.sides[SELL], SELL: last.sides[BUY]})
    desk.accept(desk.send([*sound, crossed]), {crossed: messages.BAD_SPREAD})
    until([session], 80)
    desk.accept(desk.send(entries(month_end, AFTER_THE_JUMP + 1)))

    until([session], 90)
    desk.cancel(QuoteCancel(messages.EVERYTHING))
    desk.logout()
    return tape
