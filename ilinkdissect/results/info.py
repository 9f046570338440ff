"""What a capture holds."""

from collections import Counter

import numpy as np

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.envelope import PROTOCOLS, kinds, split_type_key, version, versions
from ilinkdissect.model.table import ColumnType, Table, table_of, with_summary
from ilinkdissect.model.values import plural, time_text
from ilinkdissect.schema.dialects import type_text
from ilinkdissect.store.batch import Batch
from ilinkdissect.store.reading import Reading
from ilinkdissect.wire.columns import NO_TIME, MessageCol
from ilinkdissect.wire.links.layers import LAYERS, Layer
from ilinkdissect.wire.protocols import is_fix, is_market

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
    names = {layer: spec.counted_as for layer, spec in enumerate(LAYERS) if spec.counted_as}
    if unknown := _ether_types_text(reading):
        names[Layer.OTHER] += f" ({unknown})"
    parts = [f"{counts[layer]:,} {name}" for layer, name in names.items() if counts[layer]]
    if counts[Layer.TCP]:
        parts.insert(
            0, f"{counts[Layer.TCP]:,} TCP on {plural(reading.tcp.connection_count(), 'connection')}"
        )
    total = plural(reading.packets, "packet")
    return f"{total}: {', '.join(parts)}" if parts else total


def market_hint(reading: Reading) -> str | None:
    """Say that a reading passed over market data, if it did."""
    count = reading.links.datagrams().market_count
    if not count:
        return None
    return f"add --market to read the CME market data (MDP 3.0) in {plural(count, 'packet')}"


def _market_rows(reading: Reading) -> list[str]:
    """Return what the text of `info` says of market data: a line for each feed, or else how to read it."""
    if reading.feeds is None:
        return list(filter(None, [market_hint(reading)]))
    feeds = sorted(
        (feed for feed in reading.feeds.directory.feeds if feed.lines), key=lambda feed: feed.channel
    )
    return [feed.description() for feed in feeds] or ["none found"]


class Census:
    """Counts a capture's messages by type and version, for `info`."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.kinds: Counter[int] = Counter()
        self.versions: Counter[int] = Counter()
        self.market_versions: Counter[int] = Counter()

    def feed(self, batch: Batch) -> None:
        is_mdp, own_versions = is_market(batch.messages[:, MessageCol.PROTOCOL]), versions(batch)
        for counter, codes in (
            (self.kinds, kinds(batch)),
            (self.versions, own_versions[~is_mdp]),
            (self.market_versions, own_versions[is_mdp]),
        ):
            distinct, counts = np.unique(codes, return_counts=True)
            counter.update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))

    def table(self, reading: Reading, damage: str | None) -> Table:
        counts = reading.links.layer_counts()
        has_times = reading.first_time != NO_TIME
        protocols: Counter[str] = Counter()
        names: Counter[str] = Counter()
        for code, count in self.kinds.most_common():
            protocol, template = split_type_key(code)
            unknown = f"35={type_text(template)}" if is_fix(protocol) else f"template {template}"
            protocols[PROTOCOLS[protocol]] += count
            names[self.catalog.message_name(protocol, template) or unknown] += count
        seen = [(spec, count) for spec, count in zip(LAYERS, counts, strict=True) if count]
        record = {
            "files": [{"name": file.name, "format": file.format or None} for file in reading.inputs],
            "packets": reading.packets,
            "tcp_packets": counts[Layer.TCP],
            "messages": self.kinds.total(),
            "first_time": time_text(reading.first_time) if has_times else None,
            "last_time": time_text(reading.last_time) if has_times else None,
            "nanoseconds": reading.last_time - reading.first_time if has_times else None,
            "tcp_connections": reading.tcp.connection_count(),
            "connections": sum(connection.is_tcp for connection in reading.connections),
            "protocols": dict(protocols),
            "versions": {str(version(code)): count for code, count in self.versions.most_common()}
            | {f"MDP {code}": count for code, count in self.market_versions.most_common()},
            "message_counts": dict(names.most_common()),
            "layers": {spec.name: count for spec, count in seen if spec.name and not spec.is_timestamp},
            "hardware_time": {spec.name: count for spec, count in seen if spec.is_timestamp},
            "other_packets": {spec.counted_as: count for spec, count in seen if spec.counted_as},
            "damage": damage,
            "unknown_ethertypes": unknown_ether_types(reading),
        }
        return with_summary(table_of([record], TYPES), {"market": _market_rows(reading)})
