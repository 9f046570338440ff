"""What a capture holds."""

from collections import Counter

import numpy as np

from ilinkdissect.decode.catalog import Catalog, type_text
from ilinkdissect.decode.envelope import PROTOCOLS, kinds, version, versions
from ilinkdissect.model.table import ColumnType, Table, table_of
from ilinkdissect.model.values import plural, time_text
from ilinkdissect.results.packet_tree import LAYER_NAMES
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.columns import NO_TIME, Layer, ProtocolId

TYPES: dict[str, ColumnType] = {
    "files": "list",
    "packets": "integer",
    "tcp_packets": "integer",
    "messages": "integer",
    "first_time": "time",
    "last_time": "time",
    "nanoseconds": "integer",
    "tcp_connections": "integer",
    "connections": "integer",
    "protocols": "list",
    "versions": "list",
    "message_counts": "list",
    "layers": "list",
    "hardware_time": "list",
    "other_packets": "list",
    "damage": "text",
    "unknown_ethertypes": "list",
}
OTHER_PACKETS = {
    Layer.DATAGRAM: "UDP",
    Layer.FRAGMENT: "IP fragment",
    Layer.OTHER: "neither TCP nor UDP",
    Layer.UNKNOWN_LINK: "of an unsupported link type",
    Layer.CUT: "cut before TCP",
    Layer.TOO_DEEP: "nested too deeply",
    Layer.BAD_FCS: "with a bad FCS",
}
HARDWARE = (Layer.ARISTA, Layer.METAMAKO, Layer.EXABLAZE)
NAMED_ETHER_TYPES = 3


def unknown_ether_types(reading: Reading) -> dict[str, int]:
    return {f"0x{code:04x}": count for code, count in reading.links.unknown_ether_types().items()}


def _ether_types_text(reading: Reading) -> str:
    """Say how many packets have an ethertype that we can't read, and name the commonest; or return ""."""
    unknown = unknown_ether_types(reading)
    names = ", ".join(list(unknown)[:NAMED_ETHER_TYPES])
    more = " and others" if len(unknown) > NAMED_ETHER_TYPES else ""
    return f"{sum(unknown.values()):,} with the unknown ethertype {names}{more}" if unknown else ""


def contents(reading: Reading) -> str:
    """Say in a line what was read."""
    counts = reading.links.layer_counts()
    names = dict(OTHER_PACKETS)
    if unknown := _ether_types_text(reading):
        names[Layer.OTHER] += f" ({unknown})"
    parts = [f"{counts[layer]:,} {name}" for layer, name in names.items() if counts[layer]]
    if counts[Layer.TCP]:
        parts.insert(
            0, f"{counts[Layer.TCP]:,} TCP on {plural(reading.tcp.connection_count(), 'connection')}"
        )
    return (
        f"{plural(reading.packets, 'packet')}: {', '.join(parts)}"
        if parts
        else plural(reading.packets, "packet")
    )


class Census:
    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.kinds: Counter[int] = Counter()
        self.versions: Counter[int] = Counter()

    def feed(self, batch: Batch) -> None:
        for counter, codes in ((self.kinds, kinds(batch)), (self.versions, versions(batch))):
            distinct, counts = np.unique(codes, return_counts=True)
            counter.update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))

    def table(self, reading: Reading, damage: str | None) -> Table:
        counts, has_times = reading.links.layer_counts(), reading.first_time != NO_TIME
        protocols: Counter[str] = Counter()
        names: Counter[str] = Counter()
        for code, count in self.kinds.most_common():
            protocol, template = code & 3, code >> 2
            unknown = f"template {template}" if protocol == ProtocolId.ILINK3 else f"35={type_text(template)}"
            protocols[PROTOCOLS[protocol]] += count
            names[self.catalog.message_name(protocol, template) or unknown] += count
        layers = {layer: counts[layer] for layer in LAYER_NAMES if counts[layer]}
        record = {
            "files": [{"name": file.name, "format": file.format or None} for file in reading.inputs],
            "packets": reading.packets,
            "tcp_packets": counts[Layer.TCP],
            "messages": self.kinds.total(),
            "first_time": time_text(reading.first_time) if has_times else None,
            "last_time": time_text(reading.last_time) if has_times else None,
            "nanoseconds": reading.last_time - reading.first_time if has_times else None,
            "tcp_connections": reading.tcp.connection_count(),
            "connections": sum(connection.number >= 0 for connection in reading.connections),
            "protocols": dict(protocols),
            "versions": {str(version(code)): count for code, count in self.versions.most_common()},
            "message_counts": dict(names.most_common()),
            "layers": {LAYER_NAMES[layer]: count for layer, count in layers.items() if layer not in HARDWARE},
            "hardware_time": {
                LAYER_NAMES[layer]: count for layer, count in layers.items() if layer in HARDWARE
            },
            "other_packets": {name: counts[layer] for layer, name in OTHER_PACKETS.items() if counts[layer]},
            "damage": damage,
            "unknown_ethertypes": unknown_ether_types(reading),
        }
        return table_of([record], TYPES)
