"""Jobs that are done beside the thread that asks for them."""

import threading

import pytest

from ilinkdissect.native.second_core import SecondCore


def test_jobs_are_done_in_turn_while_the_caller_goes_on():
    may_begin, done = threading.Event(), []
    with SecondCore() as core:
        core.start([may_begin.wait, lambda: done.append("first"), lambda: done.append("second")])
        done.append("caller")
        may_begin.set()
        core.wait()

        assert done == ["caller", "first", "second"]


def test_a_jobs_error_is_the_callers_and_ends_its_list():
    done = []
    with SecondCore() as core, pytest.raises(ZeroDivisionError):
        core.start([lambda: 1 // 0, lambda: done.append("second")])
        core.wait()

    assert done == []


def test_no_job_outlives_an_error_of_the_callers():
    may_end, done = threading.Event(), []
    with pytest.raises(KeyboardInterrupt), SecondCore() as core:
        core.start([may_end.wait, lambda: done.append("job")])
        may_end.set()
        raise KeyboardInterrupt

    assert done == ["job"]
    assert "second-core" not in [thread.name for thread in threading.enumerate()]
