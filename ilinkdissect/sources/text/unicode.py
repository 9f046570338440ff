"""Text as editors and shells save it, turned into UTF-8."""

import codecs

SAMPLE = 4096
MARKS = {  # UTF-32's little-endian mark starts with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip


def wide_encoding(head: bytes) -> str | None:
    """Name the encoding, unless ASCII takes one byte in it."""
    for mark, name in MARKS.items():
        if head.startswith(mark):
            return name
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = head[:SAMPLE:2], head[1:SAMPLE:2]
    for name, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > len(high) // 2 and low.count(0) <= len(low) // 20:
            return name
    return None


class Narrower:
    """Takes a file block by block. Other encodings' bytes pass unchanged, so that checksums still hold."""

    def __init__(self) -> None:
        self._is_begun = False
        self._decoder: codecs.IncrementalDecoder | None = None

    def feed(self, block: bytes) -> bytes:
        if not self._is_begun:
            self._is_begun = True
            if encoding := wide_encoding(block):
                self._decoder = codecs.getincrementaldecoder(encoding)("replace")
            block = block.removeprefix(codecs.BOM_UTF8)
        return self._decoder.decode(block).encode() if self._decoder else block


def characters(text: bytes) -> str:
    """What is not UTF-8 was most likely saved by Windows."""
    try:
        return text.decode().replace("\ufeff", "")
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")
