"""The names that filters and -e know."""

import re

from ilinkdissect.decode.catalog import Catalog
from ilinkdissect.decode.columns import CellCol
from ilinkdissect.decode.envelope import KEYS
from ilinkdissect.decode.fix.tags import tag_of
from ilinkdissect.model.arrays import Ints, Mask

EITHER_END = {"ip.addr": ("ip.src", "ip.dst"), "tcp.port": ("tcp.srcport", "tcp.dstport")}
ORDER_KEYS = ("order.account", "order.operator", "order.symbol", "order.status")
ANALYSED = ("session.id", "finding", *ORDER_KEYS)  # These need the whole capture to be analysed first.
ALIASES = {
    "frame.number": "packet", "frame.time": "time", "frame.time_epoch": "time", "origciordid": "origclordid",
    "ipv6.src": "ip.src", "ipv6.dst": "ip.dst", "ipv6.addr": "ip.addr",
}  # fmt: skip


def canonical(name: str) -> str:
    """Return the one spelling of a name that the tables are searched by."""
    name = re.sub(r"^(ilink3|fix)\.", "", name.lower())  # Wireshark puts the protocol first.
    return ALIASES.get(name, name)


def all_names(catalog: Catalog) -> list[str]:
    return [
        *dict.fromkeys(field.name for field in catalog.fields if field.name),
        *KEYS,
        *EITHER_END,
        *ANALYSED,
    ]


def field_rows(catalog: Catalog, name: str) -> tuple[list[int], int | None]:
    """Return the catalog's rows for a name or `tag.N`, and the tag if FIX's tables lack it."""
    found = re.fullmatch(r"tag\.(\d{1,9})", name, re.IGNORECASE | re.ASCII)
    if not found:
        return catalog.by_name.get(canonical(name), []), None
    tag = int(found[1])
    rows = catalog.rows(lambda field: field.tag == tag and bool(field.name))
    if tag in catalog.fix.fields:
        return rows, None
    return [*rows, catalog.fix_start, catalog.fix_start + catalog.inner_shift], tag


def has_tag(catalog: Catalog, cells: Ints, unknown_tag: int) -> Mask:
    """Tell which cells of `field_rows` are really that tag's, since all unknown FIX tags share one row."""
    is_sbe_field = cells[:, CellCol.FIELD] < catalog.fix_start  # iLink 3 may know the tag.
    found: Mask = is_sbe_field | (tag_of(cells[:, CellCol.TAG]) == unknown_tag)
    return found
