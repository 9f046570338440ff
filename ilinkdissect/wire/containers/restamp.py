"""Put hardware times in place as a file is read, so that they order the files and give the capture's date."""

import numpy as np

from ilinkdissect.wire.chunk import Chunk
from ilinkdissect.wire.clocks import MAX_STEP_BACK
from ilinkdissect.wire.columns import PacketCol
from ilinkdissect.wire.containers.clock import ClockFaults
from ilinkdissect.wire.containers.container import Container
from ilinkdissect.wire.links.unwrapper import Unwrapper
from ilinkdissect.wire.notices import Notices


class Restamper:
    """Follows one file. Where a packet has a hardware time, that clock is judged in place of the file's."""

    def __init__(self, container: Container) -> None:
        self._container = container
        self._links = Unwrapper(Notices(), use_hardware_time=True)
        self._clock = ClockFaults(container.notes, "hardware clock")
        self._last_time = 0

    def restamp(self, chunk: Chunk) -> None:
        is_stamped = np.frombuffer(self._links.restamp(chunk), np.bool_)
        numbers, times = chunk.packets.array()[is_stamped][:, [PacketCol.NUMBER, PacketCol.TIME]].T
        if not len(times):
            return
        notes = self._container.notes
        notes[:] = [note for note in notes if note[0] != "bad-packet-time" or note[1] not in numbers]
        if self._container.has_one_interface():
            steps = -np.diff(times, prepend=self._last_time)
            for row in np.flatnonzero(steps > MAX_STEP_BACK).tolist():
                self._clock.stepped_back(int(numbers[row]), int(steps[row]))
        self._last_time = int(times[-1])
