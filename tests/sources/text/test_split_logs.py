"""Logs that each hold one direction are merged so that a cause comes before its effect."""

from datetime import datetime, timedelta
from itertools import permutations

import pytest

from ilinkdissect import Capture
from testkit.encoder import fix

TERMS = [(1, "ACCT"), (38, 5), (40, 2), (44, 100), (48, 7), (54, 1), (55, "ES"), (107, "ESH6")]


def report(clordid, order_id, state, *more):
    return False, "8", [(11, clordid), (37, order_id), (39, state), (150, state), (14, 0), *more, *TERMS]


def life(name, order_id):
    """Return who sent each message of an order, its type and its fields."""
    return [
        (True, "D", [(11, name), *TERMS]),
        report(name, order_id, 0),
        (True, "G", [(11, f"{name}r"), (41, name), (37, order_id), *TERMS]),
        report(f"{name}r", order_id, 5, (41, name)),
        (True, "F", [(11, f"{name}c"), (41, f"{name}r"), (37, order_id), *TERMS]),
        report(f"{name}c", order_id, 4, (41, f"{name}r")),
    ]


STORY = [
    (True, "A", [(108, 30)]),
    (False, "A", [(108, 30)]),
    *life("A", 71),
    *life("B", 72),
    *life("A", 73),
    (True, "5", []),
    (False, "5", [(58, "Logout confirmed.")]),
]


def written(story, skew=0, step=0, has_369=True, day=2):
    """Return the lines of the client and of CME, whose clock is `skew` seconds ahead."""
    lines = {True: [], False: []}
    for place, (is_client, kind, fields) in enumerate(story):
        sent = datetime(2026, 3, day, 14, 30) + timedelta(seconds=place * step + (0 if is_client else skew))
        ends = (
            [(49, "ABC123N"), (56, "CME"), (57, 64)]
            if is_client
            else [(49, "CME"), (56, "ABC123N"), (50, 64)]
        )
        header = [(34, len(lines[is_client]) + 1), *ends, (52, f"{sent:%Y%m%d-%H:%M:%S}.000")]
        seen = [(369, len(lines[not is_client]))] if has_369 else []
        lines[is_client].append(fix(kind, [*header, *seen, *fields]) + b"\n")
    return lines[True], lines[False]


def saved(folder, *logs):
    for number, lines in enumerate(logs):
        (folder / f"{number}.log").write_bytes(b"".join(lines))
    return [folder / f"{number}.log" for number in range(len(logs))]


def kinds(paths):
    return [kind for block in Capture(*paths).blocks() for kind in block.table(["MsgType"]).column("MsgType")]


@pytest.mark.parametrize(("skew", "step"), [(0, 0), (-20, 1), (20, 1), (-2, 0), (2, 0)])
def test_tag_369_gives_the_true_order(tmp_path, skew, step):
    client, cme = written(STORY, skew, step)
    for logs in permutations([client, cme[:4], cme[4:]] if step else [client, cme]):
        assert kinds(saved(tmp_path, *logs)) == [kind for _, kind, _ in STORY]


@pytest.mark.parametrize(("skew", "step"), [(0, 0), (-20, 1), (20, 1), (-2, 0), (2, 0)])
@pytest.mark.parametrize("has_369", [True, False])
def test_orders_and_latency_are_right_whatever_the_clocks_say(tmp_path, skew, step, has_369):
    story = [*STORY[:14], *STORY[-2:]]
    for logs in permutations(written(story, skew, step, has_369)):
        capture = Capture(*saved(tmp_path, *logs))
        orders = [(order["order_id"], order["status"], order["began_before"]) for order in capture.orders()]
        assert orders == [("71", "cancelled", False), ("72", "cancelled", False)]
        assert capture.latency().column("nanoseconds") == [(skew + step) * 10**9] * 6
        assert not {"unanswered-request", "session-terminated", "sequence-gap", "bad-packet-time"} & set(
            capture.findings().column("code")
        )


def test_a_clordid_that_comes_again_waits_for_its_own_request(tmp_path):
    assert kinds(saved(tmp_path, *written(STORY, -20, 1, has_369=False))) == [kind for _, kind, _ in STORY]


def test_an_answer_does_not_wait_for_a_later_day(tmp_path):
    _, monday = written(STORY, step=1)
    client, tuesday = written(STORY, step=1, day=3)
    expected = [kind for is_client, kind, _ in STORY if not is_client] + [kind for _, kind, _ in STORY]
    assert kinds(saved(tmp_path, client, monday + tuesday)) == expected
