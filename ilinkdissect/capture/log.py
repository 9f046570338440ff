"""FIX logs. Each message becomes a packet of link type LINK_LOG, numbered by its line."""

from ilinkdissect.wire.container import Container


class FixLog(Container):
    name = "FIX log"

    @staticmethod
    def recognises(head: bytes) -> bool:
        return False
