"""Find the topics, and the kinds of finding that they declare. A topic is imported only when it is needed."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from importlib import import_module

from ilinkdissect.analysis.findings import topics
from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.model.findings import FindingKind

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
# Every command looks up the notices' codes, to warn of damage. So these topics are searched first.
NOTICE_TOPICS = ("damage", "network", "encoding")


@cache
def _topic(name: str) -> Topic:
    topic: Topic = import_module(f"{topics.__name__}.{name}").TOPIC
    return topic


@cache
def all_topics() -> list[Topic]:
    from pkgutil import iter_modules  # It is slow to import.

    others = {module.name for module in iter_modules(topics.__path__)} - set(FIRST_TOPICS)
    return [_topic(name) for name in (*FIRST_TOPICS, *sorted(others))]


@cache
def topic_of(code: str) -> Topic:
    """Return the topic that declares a code, or raise KeyError."""
    for topic in map(_topic, NOTICE_TOPICS):
        if code in topic.kinds:
            return topic
    for topic in all_topics():
        if code in topic.kinds:
            return topic
    raise KeyError(code)


class FindingKinds(Mapping[str, FindingKind]):
    """Every kind of finding, by its code."""

    @cached_property
    def _codes(self) -> list[str]:
        codes: list[str] = []
        for topic in all_topics():
            for code in topic.kinds:
                if code in codes:
                    raise ValueError(f"the finding {code} is declared by two topics")
                codes.append(code)
        return codes

    def __getitem__(self, code: str) -> FindingKind:
        return topic_of(code).kinds[code]

    def __iter__(self) -> Iterator[str]:
        return iter(self._codes)

    def __len__(self) -> int:
        return len(self._codes)


FINDING_KINDS = FindingKinds()
