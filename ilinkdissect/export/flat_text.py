"""A record's values as flat text, for a cell of CSV or a column of `-e`."""

import json
from typing import Any

from ilinkdissect.model.table import SEPARATOR

_encode = json.JSONEncoder(separators=(",", ":")).encode


def flat(value: Any) -> str:
    """Return any record value as one text."""
    if isinstance(value, str):
        return value
    if isinstance(value, list) and not (value and isinstance(value[0], dict)):
        return SEPARATOR.join(map(flat, value))
    return "" if value is None else _encode(value)
