"""Write the messages of a generated FIX capture as an engine's log."""

import re
from pathlib import Path

# The generator never splits a message over packets, so each can be found in the file as it is.
MESSAGE = re.compile(rb"8=FIX\.4\.2\x01.*?\x0110=\d{3}\x01", re.DOTALL)
STAMP = b"2026-03-02 14:30:00.000 INFO  [session-1] "
REMARK = b"2026-03-02 14:30:00.000 DEBUG [session-1] queued for the application, depth %d\n"


def write_log(pcap: Path, target: Path, has_remarks: bool) -> None:
    """With remarks, a line without a message follows each line that has one."""
    with target.open("wb") as log:
        for number, message in enumerate(MESSAGE.finditer(pcap.read_bytes())):
            log.write(STAMP + message[0].replace(b"\x01", b"|") + b"\n")
            if has_remarks:
                log.write(REMARK % (number % 10))
