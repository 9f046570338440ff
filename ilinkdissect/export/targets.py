"""Refuse, before any work is done, a file that must not or can't be written."""

import os
import re
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ilinkdissect.model.errors import OutputError, UsageError

HEAD_SIZE = 1 << 16
# How our own files begin. The last two may quote a FIX message, and so pass for a log.
OUR_FILES = (
    rb"\n\r\r\n.{4}\x4d\x3c\x2b\x1a.{12}\x04\0..ilinkdissect \d"  # -w: the section header names its writer
    rb'|\{"file":"[^\n]*?","packet":\d+,"time":[^,]+,"src":[^,]+,"dst":[^,]+,"direction":'  # -T jsonl
    rb"|\s*<!doctype html>.*<title>iLink incident report "  # the report
)


def reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def check_target(name: str | None, inputs: Iterable[str]) -> None:
    """None and "-" are standard output."""
    if name is None or name == "-":
        return
    path = Path(name or ".")
    try:
        if path.is_dir():
            raise OutputError(f"{name}: it is a directory")
        if not path.resolve().parent.is_dir():
            raise OutputError(f"{name}: its directory does not exist")
        if not path.is_file():
            return
        check_not_input(name, inputs)
        with path.open("rb") as file:
            head = file.read(HEAD_SIZE)
    except (OSError, RuntimeError) as error:
        raise OutputError(f"{name}: {reason(error)}") from None
    if head and not re.match(OUR_FILES, head, re.DOTALL):
        from ilinkdissect.export.evidence import kind_of_evidence  # It is slow to import.

        if kind := kind_of_evidence(str(path.absolute()), head):
            raise OutputError(f"{name}: it is {kind}, which is never overwritten; give another name")


def check_not_input(name: str | None, inputs: Iterable[str]) -> None:
    if name is None or name == "-" or not Path(name).is_file():
        return
    target = Path(name).stat()
    for given in inputs:
        with suppress(OSError):  # An input that is missing is reported when it is read.
            if os.path.samestat(target, os.fstat(0) if given == "-" else Path(given).stat()):
                raise OutputError(f"{name}: it is the input {given}, and an input is never overwritten")


def check_apart(output: str | None, packets: str) -> None:
    """Refuse one file for both the printed messages and the packets of -w."""
    place = _place(packets)
    if place is not None and place == _place(output or "-"):
        name = "standard output" if packets == "-" else packets
        other = "-o" if output else "the printed messages"
        raise UsageError(f"{name}: the same file can't take both -w and {other}; give each its own")


def _place(name: str) -> tuple[object, ...] | None:
    """Return what all the names of one file share. A device such as /dev/null can take anything."""
    try:
        if name != "-" and not Path(name).exists():
            path = Path(name).resolve()
            folder = path.parent.stat()
            return folder.st_dev, folder.st_ino, path.name
        status = os.fstat(1) if name == "-" else Path(name).stat()
    except (OSError, RuntimeError):  # `check_target` says what is wrong with it.
        return None
    return None if stat.S_ISCHR(status.st_mode) else (status.st_dev, status.st_ino)
