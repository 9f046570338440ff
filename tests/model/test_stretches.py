"""Stretches of time answer as a plain look through all of them would."""

import random

import pytest

from ilinkdissect.model.stretches import Stretches


@pytest.mark.parametrize("seed", range(20))
def test_a_time_touches_the_stretches_that_it_overlaps_in_whatever_order_they_came(seed):
    chance = random.Random(seed)
    given = [(start, start + chance.randrange(12)) for start in chance.choices(range(100), k=12)]
    stretches = Stretches(given[: seed % 6])
    for stretch in given[seed % 6 :]:
        stretches.add(*stretch)
    covered = {moment for start, end in given for moment in range(start, end + 1)}

    for start in range(-2, 115):
        for end in (start, start + 3):
            assert stretches.touch(start, end) == bool(covered & {*range(start, end + 1)})
