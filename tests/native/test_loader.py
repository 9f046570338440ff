import os
from importlib.machinery import EXTENSION_SUFFIXES

import pytest

from ilinkdissect.native import loader


@pytest.mark.parametrize("edited", ["hot.py", "hot.pxd", "layout.py", "cold.py"])
def test_an_edit_to_anything_that_was_compiled_is_noticed(tmp_path, monkeypatch, edited):
    layer = tmp_path / "package" / "layer"
    layer.mkdir(parents=True)
    (tmp_path / "setup.py").touch()
    for name in ("hot.py", "hot.pxd", "layout.py", "cold.py", f"hot{EXTENSION_SUFFIXES[0]}"):
        (layer / name).touch()
        os.utime(layer / name, (0, 2000 if name == edited else 1000))
    monkeypatch.setattr(loader, "PACKAGE", layer.parent)

    assert loader.stale_modules() == ([] if edited == "cold.py" else [layer / edited])
