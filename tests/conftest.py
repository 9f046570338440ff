import shutil
import tempfile

import pytest


def pytest_configure(config):
    """No test, and no command that one starts, may use the user's own index."""
    cache, patch = tempfile.mkdtemp(prefix="ilinkdissect-cache-"), pytest.MonkeyPatch()
    patch.setenv("XDG_CACHE_HOME", cache)
    config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
    config.add_cleanup(patch.undo)
