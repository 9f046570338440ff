"""Fuzz one target: `python -m fuzz.run TARGET [libFuzzer's options]`."""

import os
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import atheris

CORPUS = Path(__file__).with_name("corpus")
POOLED = ("sbe", "fix")
# These test plain Python, whose coverage atheris sees however the rest runs.
PLAIN_PYTHON = {
    "fills": ["ilinkdissect.sources.text", "ilinkdissect.analysis.reconcile"],
    "index": ["ilinkdissect.search"],
}


def _target(name: str) -> Callable[[bytes], object]:
    if name in POOLED and not os.environ.get("ILINKDISSECT_INTERPRETED"):
        dialect = getattr(import_module("fuzz.conversations"), name.upper())
        pool: Callable[[bytes], object] = import_module("fuzz.pooling").Pool(dialect, f"{CORPUS}/{name}-")
        return pool
    if name not in PLAIN_PYTHON:
        os.environ["ILINKDISSECT_INTERPRETED"] = "1"  # atheris sees only bytecode.
    with atheris.instrument_imports(include=PLAIN_PYTHON.get(name, ["ilinkdissect"])):
        target: Callable[[bytes], object] = import_module("fuzz.targets").TARGETS[name]
        for seed in import_module("fuzz.seeds").SEEDS[name]() if name in PLAIN_PYTHON else ():
            target(seed)  # Some modules are imported only when they are needed.
    return target


def main(name: str, *options: str) -> None:
    target = _target(name)
    folder = CORPUS / name
    folder.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(import_module("fuzz.seeds").SEEDS[name]()):
        (folder / f"seed-{index}").write_bytes(seed)
    defaults = ["-max_len=4096", "-timeout=60", "-print_final_stats=1", f"-artifact_prefix={CORPUS}/{name}-"]
    atheris.Setup([sys.argv[0], *defaults, *options, str(folder)], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
