"""What a build is asked to make."""

from collections.abc import Iterable

LISTS = "buildkit/modules.py"


class BuildError(Exception):
    """The sources cannot be compiled as they are. The message says what to change."""


class Recipe:
    """A package, and the full names of the modules in it that need more than copying."""

    def __init__(
        self,
        package: str,
        hot: Iterable[str],
        constants: Iterable[str],
        inline: Iterable[str],
        unlocked: Iterable[str] = (),
    ) -> None:
        self.package = package
        self.hot = [f"{package}.{name}" for name in hot]
        self.constants = [f"{package}.{name}" for name in constants]
        self.inline = [f"{package}.{name}" for name in inline]
        self.unlocked = [f"{package}.{name}" for name in unlocked]
        self.columns = f"{package}.native.columns"
        self.runtime = f"{package}.native._runtime"  # Cython's support code, compiled once for all modules.
