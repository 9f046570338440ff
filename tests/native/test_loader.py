import os
from importlib.machinery import EXTENSION_SUFFIXES

import pytest

from ilinkdissect.native import loader


@pytest.mark.parametrize("folder", ["", "layer", "layer/inner/innermost"])
@pytest.mark.parametrize("edited", ["hot.py", "hot.pxd", "layout.py", "cold.py"])
def test_an_edit_to_anything_that_was_compiled_is_noticed(tmp_path, monkeypatch, edited, folder):
    layer = tmp_path / "package" / folder
    layer.mkdir(parents=True)
    (tmp_path / "setup.py").touch()
    for name in ("hot.py", "hot.pxd", "layout.py", "cold.py", f"hot{EXTENSION_SUFFIXES[0]}"):
        (layer / name).touch()
        os.utime(layer / name, (0, 2000 if name == edited else 1000))
    monkeypatch.setattr(loader, "PACKAGE", tmp_path / "package")

    assert loader.stale_modules() == ([] if edited == "cold.py" else [layer / edited])


def test_a_compiled_module_without_its_source_is_noticed(tmp_path, monkeypatch):
    layer = tmp_path / "package/layer/inner"
    layer.mkdir(parents=True)
    (tmp_path / "setup.py").touch()
    (layer / f"moved{EXTENSION_SUFFIXES[0]}").touch()
    monkeypatch.setattr(loader, "PACKAGE", tmp_path / "package")

    assert loader.stale_modules() == [layer / "moved.py"]
