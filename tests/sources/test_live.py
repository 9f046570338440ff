"""A pipe that is fed slowly. Each step waits for the output of the last, so nothing here is timed."""

import json
import os
import select
import signal
import subprocess
import sys
import zlib

import pytest

from testkit.encoder import fix, sbe
from testkit.raw import START, Blocks, pcap
from tests.wire.harness import Talk

PATIENCE = 60  # seconds, after which the output is not coming


class Live:
    def __init__(self, name="-", *options):
        command = [sys.executable, "-m", "ilinkdissect", name, *(options or ("-T", "jsonl"))]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
        self.process = subprocess.Popen(
            command, bufsize=0, env=environment, **pipes,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
        )  # fmt: skip
        self.write = self.process.stdin.write

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.__exit__(None, None, None)

    def send(self, *segments):
        self.write(pcap([(START, segment.frame()) for segment in segments])[24:])

    def line(self):
        assert select.select([self.process.stdout], [], [], PATIENCE)[0], "nothing was printed"
        return self.process.stdout.readline()

    def number(self):
        fields = json.loads(self.line())["fields"]
        return fields.get("NextSeqNo", fields.get("MsgSeqNum"))


def heartbeat(number):
    return sbe(506, NextSeqNo=number)


def test_each_message_is_printed_before_the_next_is_sent_and_ctrl_c_ends_cleanly():
    talk = Talk()
    with Live("-", "-T", "text") as live:
        live.write(pcap([]))
        for _ in range(3):
            live.send(talk.client(heartbeat(1)[:9]), talk.client(heartbeat(1)[9:]))
            assert b"Sequence" in live.line()

        live.process.send_signal(signal.SIGINT)

        assert live.process.wait(PATIENCE) == 0
        assert b"Traceback" not in live.process.stderr.read()


@pytest.mark.parametrize(
    ("make", "is_acknowledged"),
    [(heartbeat, True), (heartbeat, False), (lambda n: fix("0", [(34, n)]), True)],
)
def test_a_message_behind_a_hole_is_printed_on_a_quiet_link(make, is_acknowledged):
    talk = Talk()
    with Live() as live:
        live.write(pcap([]))
        live.send(talk.client(make(1)))
        assert live.number() == 1

        talk.client(make(2)[:15])
        live.send(talk.client(make(2)[15:] + make(3)), *[talk.server()] * is_acknowledged)
        assert live.number() == 3

        assert b"tcp-gap" in live.process.communicate(timeout=PATIENCE)[1]


def test_compressed_pcapng_through_a_named_pipe(tmp_path):
    talk, blocks, packer = Talk(), Blocks(), zlib.compressobj(wbits=31)
    os.mkfifo(tmp_path / "tap")
    with Live(str(tmp_path / "tap")) as live:
        with (tmp_path / "tap").open("wb", buffering=0) as pipe:
            pipe.write(packer.compress(blocks.file([])))
            for number in range(3):
                packet = blocks.packet(START, talk.client(heartbeat(number)).frame())
                pipe.write(packer.compress(packet) + packer.flush(zlib.Z_SYNC_FLUSH))
                assert live.number() == number
            pipe.write(packer.flush())

        assert live.process.wait(PATIENCE) == 0
        assert b"damaged" not in live.process.stderr.read()
