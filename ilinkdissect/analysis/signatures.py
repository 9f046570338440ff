"""Check a logon's signature against the firm's secret keys, and find the mistake in one that is wrong.

The signature is HMAC-SHA256 of some of the logon's values, joined by newlines, under the decoded key. A wrong
one is tried against each mistake in the key, in the text and in the digest's form, and against their
combinations. Nothing here returns a key or a signature.
"""

import hmac
import re
from base64 import b64decode, b64encode, urlsafe_b64encode
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ilinkdissect.model.fields import Template
from ilinkdissect.model.secret_key import SecretKey
from ilinkdissect.schema.roles import Role

SBE_HEADER_SIZE = 12
DIGEST_SIZE = 32
NEGOTIATE_FIELDS = ("RequestTimestamp", "UUID", "Session", "Firm")
SYSTEM_FIELDS = ("TradingSystemName", "TradingSystemVersion", "TradingSystemVendor")
SIGNED_FIELDS = {
    Role.NEGOTIATE: NEGOTIATE_FIELDS,
    Role.ESTABLISH: (*NEGOTIATE_FIELDS, *SYSTEM_FIELDS, "NextSeqNo", "KeepAliveInterval"),
}
INTEGER_FIELDS = ("RequestTimestamp", "UUID", "NextSeqNo", "KeepAliveInterval")
SIGNED_TAGS = (34, 49, 50, 52, 57, 108, 142, 369, 1603, 1604, 1605)
ACCESS_KEY_TAG, SIGNATURE_TAG = 355, 1402


@dataclass(frozen=True)
class SignedLogon:
    """What a logon signs, and how. It holds credentials, so its `repr` shows little."""

    is_fix: bool
    values: Sequence[bytes] = field(repr=False)  # in the order in which they are signed
    padded: Sequence[bytes] = field(repr=False)  # the same, with the NULs that fill their fields
    access_key: bytes = field(repr=False)
    signature: bytes = field(repr=False)


class SignatureVerdict(NamedTuple):
    """What the keys make of a signature."""

    line: int | None  # of the key that makes it, rightly or with the mistakes
    mistakes: tuple[str, ...] = ()

    @property
    def is_right(self) -> bool:
        return self.line is not None and not self.mistakes


def _as_plain_base64(key: SecretKey) -> list[bytes]:
    """A lenient decoder of plain base64 drops the two characters that base64url has of its own."""
    with suppress(ValueError):
        return [b64decode(key.text + b"==")]
    return []


def _lines(values: Sequence[bytes]) -> bytes:
    return b"\n".join(values)


def _cut_at_nul(digest: bytes) -> bytes:
    return digest.partition(b"\0")[0].ljust(DIGEST_SIZE, b"\0")


# In each table, the right way comes first and has no words.
KEY_WAYS: Mapping[str, Callable[[SecretKey], list[bytes]]] = {
    "": lambda key: [key.decoded],
    "the key's text was used as it is, and not base64url-decoded": lambda key: [
        key.text.rstrip(b"=") + padding + end
        for padding in (b"", b"=" * (-len(key.text.rstrip(b"=")) % 4))
        for end in (b"", b"\n", b"\r\n")
    ],
    "the key was decoded as plain base64, and not as base64url": _as_plain_base64,
    "the decoded key was cut at its first zero byte": lambda key: [key.decoded.partition(b"\0")[0]],
}
TEXT_WAYS: Mapping[str, Callable[[SignedLogon], bytes]] = {
    "": lambda logon: _lines(logon.values),
    "the signed text ends in a newline": lambda logon: _lines(logon.values) + b"\n",
    "the signed text ends in a NUL": lambda logon: _lines(logon.values) + b"\0",
    "the values are joined by CR LF": lambda logon: b"\r\n".join(logon.values),
    "the values are joined by a backslash and an n": lambda logon: b"\\n".join(logon.values),
    "the values are joined with nothing between them": lambda logon: b"".join(logon.values),
    "the strings were signed with their NUL padding": lambda logon: _lines(logon.padded),
    "only Negotiate's four values were signed": lambda logon: _lines(logon.values[: len(NEGOTIATE_FIELDS)]),
    "the first two values were signed in the wrong order": lambda logon: _lines(
        [*logon.values[1::-1], *logon.values[2:]]
    ),
}
# iLink 2's separator, and what stands for an absent tag, are not confirmed. So none of these is a mistake.
FIX_SEPARATORS = (b"\n", b"", b"\x01", b"|", b",", b"\r\n")
SBE_FORMS: Mapping[str, Callable[[bytes], bytes]] = {
    "": bytes,
    "the digest was sent as hex text, and not as its 32 bytes": lambda digest: digest.hex().encode()[
        :DIGEST_SIZE
    ],
    "the digest was sent as hex text in capitals": lambda digest: digest.hex().upper().encode()[:DIGEST_SIZE],
    "the digest was sent as base64url text, and not as its 32 bytes": lambda digest: urlsafe_b64encode(
        digest
    )[:DIGEST_SIZE],
    "the digest was sent as base64 text, and not as its 32 bytes": lambda digest: b64encode(digest)[
        :DIGEST_SIZE
    ],
    "the digest was copied as a string, which cut it at its first zero byte": _cut_at_nul,
}
FIX_FORMS: Mapping[str, Callable[[bytes], bytes]] = {
    "": lambda digest: urlsafe_b64encode(digest).rstrip(b"="),
    "the digest was sent with base64's padding": urlsafe_b64encode,
    "the digest was sent in plain base64, and not in base64url": lambda digest: b64encode(digest).rstrip(
        b"="
    ),
    "the digest was sent in plain base64, with its padding": b64encode,
    "the digest was sent in hex, and not in base64url": lambda digest: digest.hex().encode(),
}
SHORTEST_PROOF = 4  # bytes; a digest that was cut shorter may match by chance
EMPTY = "it is empty, or nearly so"
ACCESS_KEY = "the access key ID was used in place of the secret key"


def sbe_logon(wire: bytes, template: Template, role: int) -> SignedLogon | None:
    """Return None if the logon is cut short, or was blanked as malformed."""
    block = wire[SBE_HEADER_SIZE:]
    fields = {each.name: each for each in template.fields}
    names = (*SIGNED_FIELDS[role], "AccessKeyID", "HMACSignature")
    if any(name not in fields or fields[name].offset + fields[name].size > len(block) for name in names):
        return None
    *padded, access_key, signature = (block[fields[name].offset :][: fields[name].size] for name in names)
    for place, name in enumerate(SIGNED_FIELDS[role]):
        if name in INTEGER_FIELDS:
            padded[place] = b"%d" % int.from_bytes(padded[place], "little")
    values = [value.partition(b"\0")[0] for value in padded]
    is_blanked = signature.startswith(b"****")
    return None if is_blanked else SignedLogon(False, values, padded, access_key.rstrip(b"\0"), signature)


def fix_logon(wire: bytes) -> SignedLogon | None:
    """Return None if it has no signature to check: it has a password, or a logger has masked it."""
    tags = {int(tag): value for tag, value in re.findall(rb"\x01(\d{1,9})=([^\x01]*)", wire)[::-1]}
    signature = tags.get(SIGNATURE_TAG, b"")
    if not re.fullmatch(rb"[\w+/=-]{16,}", signature) or len(set(signature)) == 1:
        return None
    values = [tags.get(tag, b"") for tag in SIGNED_TAGS]
    return SignedLogon(True, values, values, tags.get(ACCESS_KEY_TAG, b""), signature)


def _texts(logon: SignedLogon) -> Iterator[tuple[str, bytes]]:
    if not logon.is_fix:
        yield from ((mistake, way(logon)) for mistake, way in TEXT_WAYS.items())
        return
    present = list(filter(None, logon.values))
    for values in (logon.values, present, [value or b"0" for value in logon.values]):
        for separator in FIX_SEPARATORS:
            yield from (("", separator.join(values) + end) for end in (b"", separator))


def _secrets(logon: SignedLogon, keys: Sequence[SecretKey]) -> Iterator[tuple[int | None, str, bytes]]:
    for mistake, way in KEY_WAYS.items():
        yield from ((key.line, mistake, secret) for key in keys for secret in way(key))
    yield None, ACCESS_KEY, logon.access_key


def check_signature(logon: SignedLogon, keys: Sequence[SecretKey]) -> SignatureVerdict:
    if len(logon.signature.rstrip(b"\0")) < SHORTEST_PROOF:
        return SignatureVerdict(None, (EMPTY,))
    texts: dict[bytes, str] = {}
    for mistake, text in _texts(logon):
        texts.setdefault(text, mistake)
    forms = FIX_FORMS if logon.is_fix else SBE_FORMS
    for line, key_mistake, secret in _secrets(logon, keys):
        for text, text_mistake in texts.items():
            digest = hmac.digest(secret, text, "sha256")
            for form_mistake, form in forms.items():
                if form(digest) == logon.signature:
                    return SignatureVerdict(
                        line, tuple(filter(None, (key_mistake, text_mistake, form_mistake)))
                    )
    return SignatureVerdict(None)
