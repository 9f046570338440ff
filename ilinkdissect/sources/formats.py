"""Tell what a file is from its first bytes, never from its name."""

from ilinkdissect.model.errors import InputError
from ilinkdissect.sources.compression import LARGEST_READ, Decompressed, UnsupportedError, decompressor
from ilinkdissect.sources.inputs import Input, Source
from ilinkdissect.sources.members import SKIPPABLE_MAGICS, skippable_size
from ilinkdissect.wire.containers.container import Container, CorruptError
from ilinkdissect.wire.containers.pcap import Pcap
from ilinkdissect.wire.containers.pcapng import Pcapng

MAGIC_SIZE = 12
SAMPLE_SIZES = (1 << 12, 1 << 17, 1 << 22)  # for the formats that have no magic number
MAX_COMPRESSIONS = 3


class Peeked:
    """A source whose first bytes can be looked at before they are read."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.head = b""  # read from the source, and not yet passed on
        self.fault: CorruptError | None = None

    def peek(self, size: int, is_patient: bool = True) -> bytes:
        """Return the first `size` bytes, or fewer at the end or, unless patient, at a pause."""
        while len(self.head) < size and not self.fault:
            buffer = memoryview(bytearray(size - len(self.head)))
            try:
                count = self.source.readinto(buffer)
            except CorruptError as fault:
                self.fault = fault
                break
            if count == 0 or (count is None and not is_patient):
                break
            self.head += buffer[: count or 0]
        return self.head

    def pass_skippable_frames(self) -> None:
        """Drop those at the start: zstd and lz4 share them, so only what follows tells the format."""
        while self.peek(MAGIC_SIZE).startswith(SKIPPABLE_MAGICS):
            size = skippable_size(self.head)
            while size and (head := self.peek(min(size, LARGEST_READ))):
                self.head, size = head[size:], max(0, size - len(head))
            if size:
                self.fault = self.fault or CorruptError("it ends within a skippable frame of zstd or lz4")

    def readinto(self, target: memoryview) -> int | None:
        if not self.head:
            return self.source.readinto(target)
        size = min(len(self.head), len(target))
        target[:size] = self.head[:size]
        self.head = self.head[size:]
        return size


def identify(file: Input, source: Source) -> tuple[Peeked, Container]:
    """Return the file's decompressed bytes, and a reader for them."""
    peeked = Peeked(source)
    compressions: list[str] = []
    while len(compressions) < MAX_COMPRESSIONS:
        peeked.pass_skippable_frames()
        if not (found := decompressor(peeked.head)):
            break
        compressions.append(found[0])
        peeked = Peeked(Decompressed(peeked, *found))
    container = _container(file, peeked)
    if container is None and isinstance(peeked.fault, UnsupportedError):
        raise InputError(f"{file.name}: {peeked.fault}")
    if container is None:
        from ilinkdissect.sources.look_alikes import describe

        inside = f"{' and '.join(compressions)} data that holds " if compressions and peeked.head else ""
        cause = peeked.fault or f"it is {inside}{describe(peeked.head)}"
        raise InputError(f"{file.name}: not a capture or a FIX log: {cause}")
    file.format = ", ".join([container.name, *compressions])
    return peeked, container


def _container(file: Input, peeked: Peeked) -> Container | None:
    head = peeked.peek(MAGIC_SIZE)
    if Pcap.recognises(head):
        return Pcap()
    if Pcapng.recognises(head):
        return Pcapng()
    # These are imported only now, since their patterns take milliseconds to compile.
    from ilinkdissect.sources.look_alikes import look_alike
    from ilinkdissect.sources.text.log import FixLog
    from ilinkdissect.wire.containers.erf import Erf

    for size in SAMPLE_SIZES:
        for is_patient in (False, True):
            head = peeked.peek(size, is_patient)
            if Erf.recognises(head):
                return Erf()
            if not look_alike(head) and FixLog.recognises(head):
                return FixLog(file)
    return None
