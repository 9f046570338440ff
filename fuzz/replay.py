"""Run a target's corpus compiled and interpreted, and compare: `python -m fuzz.replay TARGET`."""

import os
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

from fuzz.targets import TARGETS
from ilinkdissect.native.rows import is_compiled


def digests(name: str) -> list[str]:
    paths = sorted(Path(__file__).with_name("corpus").glob(f"{name}/*"))
    return [f"{sha256(repr(TARGETS[name](path.read_bytes())).encode()).hexdigest()} {path}" for path in paths]


def compare(name: str) -> int:
    if not is_compiled():
        sys.exit("Build the compiled modules first.")
    command = [sys.executable, "-m", "fuzz.replay", name, "--digests"]
    output = subprocess.check_output(command, env=os.environ | {"ILINKDISSECT_INTERPRETED": "1"}, text=True)
    pairs = list(zip(digests(name), output.splitlines(), strict=True))
    differing = [compiled.split(" ", 1)[1] for compiled, interpreted in pairs if compiled != interpreted]
    print(*differing, f"{len(differing)} of {len(pairs)} inputs differ", sep="\n")
    return int(bool(differing) or not pairs)


if __name__ == "__main__":
    if "--digests" in sys.argv:
        print(*digests(sys.argv[1]), sep="\n")
    else:
        sys.exit(compare(sys.argv[1]))
