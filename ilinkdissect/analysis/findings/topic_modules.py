"""Find and import the modules of `topics/`."""

from functools import cache
from importlib import import_module
from types import ModuleType

from ilinkdissect.analysis.findings import topics

# docs/findings.md lists the findings in this order. Any other topic comes after these, by its name.
FIRST_TOPICS = (
    "damage",
    "recordings",
    "network",
    "encoding",
    "rules",
    "rejects",
    "responses",
    "fills",
    "cancels",
    "sequence_gaps",
    "logons",
    "sessions",
    "pace",
)


def topic_module(name: str) -> ModuleType:
    return import_module(f"{topics.__name__}.{name}")


@cache
def all_topic_modules() -> list[ModuleType]:
    from pkgutil import iter_modules  # It is slow to import.

    others = {module.name for module in iter_modules(topics.__path__)} - set(FIRST_TOPICS)
    return [topic_module(name) for name in (*FIRST_TOPICS, *sorted(others))]
