from testkit.network import Connection, Tape
from testkit.quick_tape import QuickTape


def packets_on(tape):
    line = Connection(tape, "10.1.0.5:50001", "10.2.0.64:31000")
    for size in range(1, 12):
        line.send(line.server, bytes(range(200, 200 + size)))
    line.reset(line.client)
    return tape.packets


def test_a_quick_tape_has_the_bytes_that_scapy_builds():
    assert packets_on(QuickTape()) == packets_on(Tape())
