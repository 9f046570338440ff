"""Run a command in a pseudo-terminal, type at it, and wait for words to appear."""

import fcntl
import os
import pty
import re
import resource
import select
import signal
import struct
import termios
import time
from collections.abc import Sequence
from typing import Self

ESCAPES = re.compile(r"\x1b\[[0-9;?<>=$ ]*[A-Za-z]")


class PseudoTerminal:
    def __init__(
        self, command: Sequence[str], patience: float = 60, size: tuple[int, int] = (160, 50)
    ) -> None:
        self.patience, self.output = patience, b""
        self.status: int | None = None
        self._typed_at = 0
        self._process, self._master = pty.fork()
        if not self._process:
            try:
                fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("4H", size[1], size[0], 0, 0))
                own = {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
                os.execvpe(command[0], command, own | {"TERM": "xterm-256color"})
            finally:
                os._exit(127)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.status is None:
            os.killpg(self._process, signal.SIGKILL)
            os.waitpid(self._process, 0)
        os.close(self._master)

    def text(self, start: int = 0) -> str:
        return ESCAPES.sub("", self.output[start:].decode(errors="replace"))

    def read(self, seconds: float) -> bool:
        """Take what has been drawn, and return whether the command still holds the terminal."""
        try:
            data = (
                os.read(self._master, 1 << 20) if select.select([self._master], [], [], seconds)[0] else None
            )
        except OSError:
            return False
        self.output += data or b""
        return data != b""

    def pause(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while time.perf_counter() < end and self.read(0.01):
            pass

    def expect(self, words: str, is_new: bool = True) -> None:
        """If `is_new`, they must have been drawn since the last keys."""
        deadline, start = time.monotonic() + self.patience, self._typed_at if is_new else 0
        while words not in self.text(start):
            start = max(start, len(self.output) - 2000)
            if time.monotonic() > deadline or not self.read(1):
                raise TimeoutError(f"{words!r} never appeared; last came {self.text()[-1000:]!r}")

    def type(self, keys: str, answer: str = "") -> float:
        """Return the seconds until the answer is drawn."""
        self._typed_at, began = len(self.output), time.perf_counter()
        os.write(self._master, keys.encode())
        self.expect(answer)
        return time.perf_counter() - began

    def wait(self) -> resource.struct_rusage:
        deadline = time.monotonic() + self.patience
        while self.read(1):
            if time.monotonic() > deadline:
                raise TimeoutError("the command never ended")
        _, status, usage = os.wait4(self._process, 0)
        self.status = os.waitstatus_to_exitcode(status)
        return usage
