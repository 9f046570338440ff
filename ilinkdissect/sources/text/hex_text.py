"""Turn pasted hex back into bytes. A mistake ends a run, since every byte after it would be misplaced.

Notes give a line and a column and never the text, which may be a credential.
"""

import codecs
import re
import warnings
from bisect import bisect_right
from dataclasses import dataclass, field

MAX_REPEATED = 1 << 20  # bytes that one "*" line may stand for
HEX = "[0-9a-fA-F]"
# An offset is wider than the groups after it, or ends with a colon.
DUMP_LINE = re.compile(
    rf"[\s>]*(?:0x)?({HEX}{{4,16}})(?::\s+(?={HEX}{{2}})|\s+(?={HEX}{{2}}(?:\s|$))|(?<=\b{HEX}{{7}})\s+(?={HEX}{{4}}\b))"
)
LAST_OFFSET = re.compile(rf"[\s>]*({HEX}{{6,8}})\s*")
DECORATION = re.compile(
    r"/\*.*?\*/|(?://|#|```).*|^.*=\s*[{\[(]|^.*_len = \d+;|\\$|\bb(?=['\"])|\(byte\)", re.MULTILINE
)
WORD = re.compile(r"""[^\s,:;{}\[\]()'"`+|>-]+""")
GROUP = re.compile(rf"(0[xX])?({HEX}*)")
_GAP = r"[\s,:-]{0,3}(?:0x)?"
FRAME_START = re.compile(
    rf"(?:0x)?(?:{HEX}{{2}}{_GAP}{HEX}{{2}}{_GAP}fe{_GAP}ca|{_GAP.join(b'8=FIX'.hex(' ').split())})",
    re.IGNORECASE,
)
LITERAL = re.compile(r"""(['"])((?:\\.|(?!\1)[^\\])*+)\1""")


@dataclass
class HexRun:
    """Bytes that follow each other without a doubt."""

    data: bytearray = field(default_factory=bytearray)
    starts: list[int] = field(default_factory=list)  # of each line's bytes
    lines: list[int] = field(default_factory=list)

    def add(self, data: bytes, line: int) -> None:
        if line not in self.lines[-1:]:
            self.starts.append(len(self.data))
            self.lines.append(line)
        self.data += data

    def line(self, offset: int) -> int:
        return self.lines[bisect_right(self.starts, offset) - 1]


def is_dump(text: str) -> bool:
    return any(
        found and re.match(rf"{HEX}+\s+{HEX}{{2,4}}\s", f"{line[found.end() :]} ")
        for line in text.split("\n")
        for found in [DUMP_LINE.match(line)]
    ) and not re.match(rf"\s*{HEX}{{4}}\s+{HEX}{{4}}\s", text)


def read_hex(text: str, notes: list[str]) -> list[HexRun]:
    read = _dump if is_dump(text) else _escaped if "\\x" in text else _plain
    return [run for run in read(text, notes) if run.data]


def _dump(text: str, notes: list[str]) -> list[HexRun]:
    """Read xxd, hexdump, od, tcpdump and Wireshark. Their offsets show repeated and missing lines."""
    lines = text.split("\n")
    rows = [
        (number, found[1], line[found.end() :])
        for number, line in enumerate(lines, 1)
        if (found := DUMP_LINE.match(line) or LAST_OFFSET.fullmatch(line))
    ]
    is_octal = len(rows) > 1 and rows[1][1] == "0000020" and lines[rows[0][0]].strip() != "*"  # od
    is_octal = is_octal and all(re.fullmatch("[0-7]+", row[1]) for row in rows)
    offsets = [int(row[1], 8 if is_octal else 16) for row in rows]
    runs = [HexRun()]
    expected = offsets[0]  # the offset that the next line should have
    width = 32  # the most bytes that a line can hold
    last = b""  # the bytes of the line before
    for index, (number, offset_text, rest) in enumerate(rows):
        offset = offsets[index]
        missing = offset - expected
        if (
            last
            and lines[number - 2].strip() == "*"
            and 0 < missing <= MAX_REPEATED
            and not missing % len(last)
        ):
            runs[-1].add(last * (missing // len(last)), number - 1)
        elif missing == -1 and not rest:  # Plain hexdump pads its last word.
            del runs[-1].data[-1:]
        elif missing:
            runs.append(HexRun())
            if offset:
                notes.append(
                    f"line {number}: its offset is {offset:#x}, but the bytes before it end at {expected:#x}"
                )
        step = offsets[index + 1] - offset if index + 1 < len(rows) else 0
        width = step if step in (8, 16, 32) and step < width else width
        last = _row(rest, has_words=len(offset_text) == 7)[:width]
        runs[-1].add(last, number)
        expected = offset + len(last)
    return runs


def _row(text: str, has_words: bool) -> bytes:
    """Stop at the column of characters, which may look like hex. Plain hexdump swaps each word's bytes."""
    size = len(text.split(maxsplit=1)[0]) if text.strip() else 0
    data = b""
    for group in re.split(r"\s{3}|\t|\|" if size == 2 else r"\s{2}|\t", text)[0].replace(" - ", " ").split():
        if len(group) > size or not re.fullmatch(f"(?:{HEX}{{2}})+", group):
            break
        data += bytes.fromhex(group)[:: -1 if has_words else 1]
    return data


def _escaped(text: str, notes: list[str]) -> list[HexRun]:
    """Read string literals of C or Python, in which printable bytes may stand for themselves."""
    runs = [HexRun()]
    for number, line in enumerate(text.split("\n"), 1):
        literals = [(found.start(2), found[2]) for found in LITERAL.finditer(line)]
        if not literals and "\\x" in line:
            opening = re.search(r"""['"]|(?=\\x)""", line)
            start = opening.end() if opening else 0
            literals = [(start, line[start:].rstrip().removesuffix("\\"))]
        for start, literal in literals:
            bad = next(
                (found for found in re.finditer(rf"\\(?:x{HEX}{{2}}|[^x]|(x))", literal) if found[1]), None
            )
            whole = (
                re.sub(rf"(?<=\\x{HEX}{{2}})[ ,]+(?=\\x)", "", literal) if _is_spaced(literal) else literal
            )
            with warnings.catch_warnings(action="ignore"):  # of escapes that Python does not know
                data = (literal[: bad.start()] if bad else whole).encode("latin-1", "replace")
                runs[-1].add(
                    codecs.decode(data + b" ", "unicode_escape", "replace")[:-1].encode("latin-1", "replace"),
                    number,
                )
            if bad:
                notes.append(f"line {number}, column {start + bad.start() + 1}: \\x needs two hex digits")
                runs.append(HexRun())
    return runs


def _is_spaced(literal: str) -> bool:
    return bool(re.fullmatch(rf"(?:\\x{HEX}{{2}}[ ,]+)+\\x{HEX}{{2}}", literal))


def _plain(text: str, notes: list[str]) -> list[HexRun]:
    text = DECORATION.sub(lambda found: " " * len(found[0]), text)
    starts = [0, *(found.end() for found in re.finditer("\n", text))]
    words = text.split()
    # A terminal may wrap a run of digits in the middle of a byte.
    is_wrapped = (
        len({len(word) for word in words[:-1]}) == 1
        and len(words[0]) > 32
        and len(words[0]) >= len(words[-1])
    )
    is_wrapped = is_wrapped and not sum(map(len, words)) % 2
    runs = [HexRun()]
    at = 0
    half = ""  # the first digit of a byte that was wrapped
    while word := WORD.search(text, at):
        group, at = GROUP.match(word[0]), word.end()
        assert group is not None
        line = bisect_right(starts, word.start())
        digits = half + group[2]
        problem = ""
        place = word.start() + group.end()  # of the problem
        digits = digits.zfill(2) if group[1] and digits else digits
        even = len(digits) & ~1
        if place < word.end():
            problem = "this is not a hex digit"
        elif is_wrapped:
            half = digits[even:]
        elif even < len(digits) and not WORD.search(text, at):
            problem = (
                "the hex ends with half a byte; if a digit was lost earlier, the values after it are wrong"
            )
            place = place - 1
        elif even < len(digits):
            problem, place = "this group has an odd number of digits", word.start()
            if runs[-1].data:  # Any of its digits may be the one that is lost.
                even = 0
        runs[-1].add(bytes.fromhex(digits[:even]), line)
        if problem:
            resumed = FRAME_START.search(text, max(place, word.start() + 1))
            if resumed and not re.search(rb"\xfe\xca|8=FIX", runs[-1].data):
                runs.pop()  # It was a logger's prefix, or a remark.
            else:
                notes.append(f"line {line}, column {place - starts[line - 1] + 1}: {problem}")
            runs.append(HexRun())
            at, half = resumed.start() if resumed else len(text), ""
    return runs
