"""One folder that can't be listed costs no other file."""

import io
import os
import shutil
from pathlib import Path

import pytest

from ilinkdissect import Capture, InputError

SAMPLE = Path(__file__).parents[2] / "captures" / "futures.pcap"


@pytest.fixture
def archive(tmp_path, monkeypatch):
    """Permissions would not stop root, so the refusals are made here."""

    def refusing(function):
        def refuse(path):
            if str(path).endswith("lost+found"):
                raise PermissionError(13, "Permission denied", path)
            return function(path)

        return refuse

    (tmp_path / "lost+found").mkdir()
    shutil.copy(SAMPLE, tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refusing(os.scandir))
        patch.setattr("ilinkdissect.sources.inputs.FileIO", refusing(io.FileIO))
        yield tmp_path


@pytest.mark.parametrize("pattern", ["", "*"])
def test_it_is_skipped_as_an_unreadable_file(archive, pattern):
    capture = Capture(archive / pattern)
    assert capture.orders().column("order_id") == Capture(SAMPLE).orders().column("order_id")
    (skipped,) = [finding for finding in capture.findings() if finding["code"] == "skipped-file"]
    assert skipped["file"].endswith("lost+found")
    assert "permission denied" in skipped["text"]


def test_it_is_an_error_if_it_was_asked_for(archive):
    with pytest.raises(InputError, match=r"lost\+found: permission denied"):
        Capture(archive / "lost+found", SAMPLE)
