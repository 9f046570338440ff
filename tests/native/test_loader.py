import os
from pathlib import Path

import pytest

from buildkit.command import RECORD, SUFFIX
from buildkit.sources import Sources
from ilinkdissect.native import loader

HOT = "package/wire/tcp/deep/hot"
RECORDED = [f"{HOT}.py", f"{HOT}.pxd", f"{HOT}{SUFFIX}", "package/columns.py"]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    sources = Sources(tmp_path)
    for name in [*RECORDED, "package/cold.py", "setup.py", RECORD]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("old")
        os.utime(tmp_path / name, (0, 1000))
    for name in RECORDED:
        sources.read(Path(name))
    (tmp_path / RECORD).write_text(sources.record())
    monkeypatch.setattr(loader, "PACKAGE", tmp_path / "package")
    return tmp_path


@pytest.mark.parametrize("name", RECORDED)
@pytest.mark.parametrize("time", [500, 2000], ids=["older", "newer"])
def test_an_edit_to_anything_that_was_compiled_is_noticed(checkout, name, time):
    (checkout / name).write_text("new")
    os.utime(checkout / name, (0, time))

    assert loader.why_stale() == f"{name} changed since it was compiled"


@pytest.mark.parametrize("name", [f"{HOT}.py", f"{HOT}.pxd", "package/columns.py"])
def test_a_source_that_was_moved_is_noticed(checkout, name):
    (checkout / name).rename(checkout / "package/elsewhere.py")

    assert loader.why_stale() == f"{name} was moved or deleted after the last build"


def test_a_compiled_module_that_the_last_build_did_not_make_is_noticed(checkout):
    (checkout / f"package/wire/tcp/old{SUFFIX}").touch()

    assert loader.why_stale() == f"package/wire/tcp/old{SUFFIX} is left from another build"


def test_touching_a_hot_module_or_editing_a_cold_one_changes_nothing(checkout):
    (checkout / f"{HOT}.py").touch()
    (checkout / "package/cold.py").write_text("new")

    assert loader.why_stale() is None


def test_compiled_modules_without_a_record_are_trusted_only_outside_a_checkout(checkout):
    (checkout / RECORD).unlink()
    assert loader.why_stale() == "build/ has no record of the compiled modules"

    (checkout / "setup.py").unlink()
    assert loader.why_stale() is None


def test_a_checkout_that_was_never_compiled_is_not_stale(checkout):
    (checkout / RECORD).unlink()
    (checkout / f"{HOT}{SUFFIX}").unlink()

    assert loader.why_stale() is None
