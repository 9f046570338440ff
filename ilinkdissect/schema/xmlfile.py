"""Read an XML file that a user names, whatever its encoding and whatever it really holds."""

import codecs
import os
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from ilinkdissect.model.errors import InputError

MAX_BYTES = 16 << 20  # CME's largest schema is 0.35 MB.


def read_limited(path: str | os.PathLike[str]) -> bytes:
    name = os.fspath(path)
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{name}: over {MAX_BYTES >> 20} MB, too large to be an SBE schema")
    return data


def parse_xml(name: str, data: bytes) -> Element:
    """Return the root element, with namespaces dropped from every tag."""
    text = _decode(data).lstrip()
    if not text:
        raise InputError(f"{name}: the file is empty")
    # Only a DOCTYPE can declare the entities that expand without bound or name other files.
    if "<!DOCTYPE" in text:
        raise InputError(f"{name}: it has a DOCTYPE, which no SBE schema needs")
    # Given a NUL, expat would guess at UTF-16 and find a DOCTYPE that the test above can't see.
    if "\0" in text:
        raise InputError(f"{name}: not XML (binary data)")
    try:
        root = fromstring(text)
    except ParseError as error:
        raise InputError(f"{name}: not XML ({error})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = {b"<\0": "utf-16-le", b"\0<": "utf-16-be"}.get(data[:2], "utf-8-sig")
    # Version 2 claims UTF-8, but has stray bytes in its descriptions.
    return data.decode(encoding, errors="replace")
