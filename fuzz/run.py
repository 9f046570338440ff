"""Fuzz one target: `python -m fuzz.run TARGET [libFuzzer's options]`."""

import os
import sys
from importlib import import_module
from pathlib import Path

import atheris

CORPUS = Path(__file__).with_name("corpus")


def main(name: str, *options: str) -> None:
    os.environ["ILINKDISSECT_INTERPRETED"] = "1"  # atheris sees only bytecode.
    with atheris.instrument_imports(include=["ilinkdissect"]):
        target = import_module("fuzz.targets").TARGETS[name]
    folder = CORPUS / name
    folder.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(import_module("fuzz.seeds").SEEDS[name]()):
        (folder / f"seed-{index}").write_bytes(seed)
    defaults = ["-max_len=4096", "-timeout=60", "-print_final_stats=1", f"-artifact_prefix={CORPUS}/{name}-"]
    atheris.Setup([sys.argv[0], *defaults, *options, str(folder)], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
