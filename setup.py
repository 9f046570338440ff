"""Compile the hot modules. buildkit/modules.py lists them, and docs/building.md explains the build."""

import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, str(Path(__file__).parent))  # pip does not put the project on the path.

from buildkit.command import setup_arguments
from buildkit.modules import RECIPE

if __name__ == "__main__":  # The build's worker processes import this file too.
    setup(**setup_arguments(RECIPE))
