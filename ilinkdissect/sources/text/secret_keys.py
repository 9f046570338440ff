"""The secret keys of --secret-key. Nothing that this module says quotes the file."""

import os
import re
from base64 import urlsafe_b64decode

from ilinkdissect.model.errors import InputError
from ilinkdissect.model.secret_key import SecretKey
from ilinkdissect.sources.text.side_files import line_blocks, line_notes, lines_of

MAX_SIZE = 1 << 20
MAX_KEYS = 200
# CME's keys have 43 characters. A shorter word than this is a label, a Session ID or an access key ID.
KEY = re.compile(r"(?<![\w+/-])([\w+/-]{22,})(={0,2})(?![\w+/=-])", re.ASCII)
LABEL = re.compile(r"^\W*(?:export )?[\w .-]{1,60}?[\"']? *[:=] *(?=[\"']?[\w+/-]{22})", re.ASCII)
NO_FILE = (
    "--secret-key names no file. It takes a file of base64url keys, one a line, and never the key itself"
)


def read_secret_keys(path: str) -> tuple[list[SecretKey], list[str]]:
    """Return the keys, and notes that name the lines that hold none."""
    if path != "-" and not os.path.lexists(path):  # Its name is not repeated, since it may be a key.
        raise InputError(NO_FILE)
    keys: dict[bytes, SecretKey] = {}
    problems = []
    for number, line in enumerate(lines_of(path, line_blocks(path), MAX_SIZE), 1):
        line = line.replace("\u200b", "").strip()
        if not line.strip(",;\"' \t") or line.startswith("#"):
            continue
        found = [key for key in KEY.finditer(LABEL.sub("", line)) if len(key[1]) % 4 != 1]
        if not found:
            problems.append((number, "it holds no base64url key; the line is left out"))
        for key in found:
            decoded = urlsafe_b64decode(key[1] + "==")
            keys.setdefault(key[0].encode(), SecretKey(number, key[0].encode(), decoded))
        if len(keys) > MAX_KEYS:
            raise InputError(f"{path}: it has more than the limit of {MAX_KEYS} keys")
    if not keys:
        raise InputError(f"{path}: it holds no base64url key; give one a line")
    return list(keys.values()), line_notes(path, problems)
