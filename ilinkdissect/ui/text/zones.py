"""Records and trees hold their times in UTC. This puts them in the user's zone, for text views."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import lru_cache
from typing import Any

from ilinkdissect.model.fields import TIME_KINDS
from ilinkdissect.model.table import Column
from ilinkdissect.model.tree import Node, Presence, Tree
from ilinkdissect.model.values import FRACTION_AT, FRACTION_END, SECOND_END, time_text
from ilinkdissect.ui.text.terminal import nanoseconds

RECORD_TIME = r"(?<!\S)\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{9}Z"


@lru_cache(1024)
def _second_in(second: str, zone: tzinfo) -> tuple[str, str]:
    """Return what stands before the fraction and after it. A date is slow to format, so they are kept."""
    text = time_text(nanoseconds(f"{second}.000000000Z"), zone)
    return text[:FRACTION_AT], text[FRACTION_END:]


def zoned(text: str, zone: tzinfo) -> str:
    """Rewrite each record time in a text of ours. Text from the wire is evidence, and must not come here."""

    def moved(found: re.Match[str]) -> str:
        try:
            second, offset = _second_in(found[0][:SECOND_END], zone)
        except (ValueError, OverflowError):  # It only looks like a time, so it stays as it is.
            return found[0]
        return f"{second}{found[0][FRACTION_AT:FRACTION_END]}{offset}"

    return text if zone is UTC else re.sub(RECORD_TIME, moved, text)


def zoned_values(column: Column, rows: slice, zone: tzinfo) -> Sequence[Any]:
    is_time = column.type == "time" or column.has_times
    if zone is UTC or not (is_time or column.type == "list"):
        return column.values(rows)
    return [_zoned_value(value, zone, is_time) for value in column.values(rows)]


def _zoned_value(value: Any, zone: tzinfo, is_time: bool) -> Any:
    if isinstance(value, list):
        return [_zoned_value(item, zone, is_time) for item in value]
    if isinstance(value, dict):
        return {name: _zoned_value(member, zone, name == "time") for name, member in value.items()}
    return zoned(value, zone) if is_time and isinstance(value, str) else value


def zoned_tree(tree: Tree, zone: tzinfo) -> Tree:
    return tree if zone is UTC else replace(tree, nodes=[_zoned_node(node, zone) for node in tree.nodes])


def _zoned_node(node: Node, zone: tzinfo) -> Node:
    """A node without a time stays the same object, so that it can still be shared."""
    value, remarks = node.value, node.remarks
    if not node.definition or (node.definition.kind in TIME_KINDS and node.presence is Presence.SET):
        value, remarks = zoned(value, zone), [zoned(remark, zone) for remark in remarks]
    children = node.children and [_zoned_node(child, zone) for child in node.children]
    if (value, remarks, children) == (node.value, node.remarks, node.children):
        return node
    return replace(node, value=value, remarks=remarks, children=children)
