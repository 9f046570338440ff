"""Write a file whole or not at all, and never over a capture."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ilinkdissect.model.errors import OutputError

PCAP_MAGICS = (b"\xa1\xb2\xc3\xd4", b"\xa1\xb2\x3c\x4d", b"\xa1\xb2\xcd\x34")
PCAPNG_MAGIC = b"\n\r\r\n"
OUR_MARK = b"ilinkdissect"  # in the section header of what -w wrote


def check_target(name: str | None, inputs: Iterable[str]) -> None:
    """Refuse, before any work is done, a name that must not or can't be written."""
    if name in (None, "-"):
        return
    path = Path(name or ".")
    try:
        if path.is_dir():
            raise OutputError(f"{name}: it is a directory")
        if not path.resolve().parent.is_dir():
            raise OutputError(f"{name}: its directory does not exist")
        if not path.is_file():
            return
        for given in inputs:
            if os.path.samestat(path.stat(), os.fstat(0) if given == "-" else Path(given).stat()):
                raise OutputError(f"{name}: it is the input {given}, and an input is never overwritten")
        with path.open("rb") as file:
            head = file.read(256)
    except (OSError, RuntimeError) as error:
        raise OutputError(f"{name}: {_reason(error)}") from None
    is_pcap = head[:4] in PCAP_MAGICS or head[3::-1] in PCAP_MAGICS
    if is_pcap or (head.startswith(PCAPNG_MAGIC) and OUR_MARK not in head):
        raise OutputError(f"{name}: it is a capture, and a capture is never overwritten")


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


@contextmanager
def open_output(name: str | None, inputs: Iterable[str] = ()) -> Iterator[BinaryIO]:
    """None and "-" are standard output."""
    check_target(name, inputs)
    try:
        if name is None or name == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif Path(name).exists() and not Path(name).is_file():  # A device or a pipe can't be renamed over.
            with Path(name).open("wb") as file:
                yield file
        else:
            with _replacing(Path(name).resolve()) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"{name or 'standard output'}: {_reason(error)}") from None


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    temporary = path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with temporary.open("xb") as file:
            if path.exists():
                temporary.chmod(stat.S_IMODE(path.stat().st_mode))
            yield file
        temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)
