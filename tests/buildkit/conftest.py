import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from buildkit.recipe import Recipe

ROOT = Path(__file__).parents[2]
LISTS = (
    ["orders.engine.book", "orders.engine.ledger"],
    ["orders.tables", "wire.tcp.packing"],
    ["wire.tcp.packing"],
    ["orders.engine.book"],
)
SETUP = """
from setuptools import setup
from buildkit.command import setup_arguments
from buildkit.recipe import Recipe

if __name__ == "__main__":
    setup(name="sample", packages=["sample"], **setup_arguments(Recipe("sample", *{lists})))
"""
# Optimising would only make the tests slow.
QUICK_COMPILER = '#!/bin/sh\nexec cc "$@" -O0\n'


class Project:
    """A checkout of the sample package."""

    recipe = Recipe("sample", *LISTS)

    def __init__(self, root, compiler):
        self.root = root
        self.compiler = compiler

    def edit(self, name, old, new):
        text = (self.root / name).read_text("utf-8")
        assert old in text
        (self.root / name).write_text(text.replace(old, new), "utf-8")

    def python(self, *arguments, **variables):
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
        environment |= {"CC": str(self.compiler), "ILINKDISSECT_INTERPRETED": ""} | variables
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=self.root, env=environment, capture_output=True, text=True)

    def try_build(self, **variables):
        return self.python("setup.py", "-q", "build_ext", "--inplace", **variables)

    def build(self):
        """Return the modules that were compiled."""
        result = self.try_build()
        assert result.returncode == 0 and "not compiled" not in result.stderr, result.stderr
        lines = result.stderr.splitlines()
        return sorted(line.partition(": ")[2] for line in lines if line.startswith("Compiling "))


def write_sample(root):
    shutil.copytree(Path(__file__).parent / "sample", root / "sample")
    for name in ("c.py", "c.pxd", "columns.py", "loader.py", "numbers.py"):
        shutil.copy(ROOT / "ilinkdissect/native" / name, root / "sample/native")
    (root / "setup.py").write_text(SETUP.format(lists=LISTS))


@pytest.fixture
def project(tmp_path):
    write_sample(tmp_path)
    return Project(tmp_path, "cc")


@pytest.fixture(scope="session")
def first_build(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    folder = tmp_path_factory.mktemp("build")
    (folder / "cc").write_text(QUICK_COMPILER)
    (folder / "cc").chmod(0o755)
    project = Project(folder / "project", folder / "cc")
    write_sample(project.root)
    assert project.build() == ["native/_runtime", "orders/engine/book", "orders/engine/ledger"]
    return project


@pytest.fixture
def built(first_build, tmp_path):
    """A copy of a project that has been built."""
    return Project(shutil.copytree(first_build.root, tmp_path / "copy"), first_build.compiler)
