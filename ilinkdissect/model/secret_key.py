"""The key with which a client signs its logons."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class SecretKey:
    """One key of a file. Only its line may be shown, so the rest stays out of its `repr`."""

    line: int
    text: bytes = field(repr=False)  # in base64url, as CME hands it out
    decoded: bytes = field(repr=False)
