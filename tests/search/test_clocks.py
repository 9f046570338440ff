"""A search reads every file by the clock that was asked for, in the listing and in the workers."""

from tests.search.running import run


def logged(stamp, order):
    """Tag 52 is an hour after every logger's stamp below."""
    body = f"35=D|34=1|49=FIRM|56=BROKER|52=20260302-15:30:00.000|11={order}|".replace("|", "\x01")
    message = f"8=FIX.4.2\x019={len(body)}\x01{body}"
    return f"{stamp} : {message}10={sum(message.encode()) % 256:03}\x01\n"


def test_workers_time_a_log_by_its_loggers_stamps_in_the_users_zone(tmp_path):
    (tmp_path / "a.log").write_text(logged("20260302-08:30:02.000", "LATE"))
    (tmp_path / "b.log").write_text(logged("20260302-08:30:01.000", "EARLY"))
    options = "--log-time", "--tz", "America/Chicago", "--from", "08:30:00", "--to", "08:31:00"

    found = run("search", tmp_path, *options, "-j", 2, "-e", "ClOrdID", "-e", "time")

    assert (
        found.stdout
        == "EARLY\t2026-03-02T08:30:01.000000000-06:00\nLATE\t2026-03-02T08:30:02.000000000-06:00\n"
    )


def test_files_without_hardware_time_get_one_warning(ring):
    found = run("search", ring, "--hardware-time", "--order-id", "6400000000042")

    assert found.stderr.count(" more: no TCP packet has a hardware time") == 1
