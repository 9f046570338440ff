"""The topics, and the kinds of finding that they declare. A topic is imported only when it is needed."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property

from ilinkdissect.analysis.findings.topic import Topic
from ilinkdissect.analysis.findings.topic_modules import all_topic_modules, topic_module
from ilinkdissect.model.findings import FindingKind

# Every command looks up the notices' codes, to warn of damage. So these topics are searched first.
NOTICE_TOPICS = ("damage", "network", "encoding", "feeds")


def all_topics() -> list[Topic]:
    return [module.TOPIC for module in all_topic_modules()]


@cache
def topic_of(code: str) -> Topic:
    """Return the topic that declares a code, or raise KeyError."""
    for name in NOTICE_TOPICS:
        topic: Topic = topic_module(name).TOPIC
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
