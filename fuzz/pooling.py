"""Fuzz conversations compiled, and many to a capture.

Every input is framed, masked and decoded, which gives the traits that guide the fuzzer. Asking a capture
every question costs a hundred times as much, most of it whatever the capture's size. So the inputs that have
a new trait, and as many others as there is time for, wait in a pool, and the pool goes through every command.
"""

import time
from collections.abc import Callable
from hashlib import sha1
from pathlib import Path

import atheris

from fuzz.common import folder
from fuzz.conversations import Conversation, Dialect, answers
from fuzz.traits import traits_of

POOL = 40  # conversations
POOLS_SHARE = 0.4  # of the time. Beyond it, only an input with a new trait joins a pool.
STOCK = 1024  # counters that are made at a time


class Counters:
    """Gives each trait one of libFuzzer's counters. atheris has them only for code, so each is a function."""

    def __init__(self) -> None:
        self._by_trait: dict[object, Callable[[], None]] = {}
        self._spare: list[Callable[[], None]] = []
        self._restock()

    def _restock(self) -> None:
        """libFuzzer hears of new counters only between inputs, so they are made before they are needed."""
        if len(self._spare) < STOCK:
            self._spare[:0] = [atheris.instrument_func(lambda: None) for _ in range(STOCK)]

    def count(self, traits: set[object]) -> bool:
        """Return whether any is new."""
        new = traits.difference(self._by_trait)
        for trait in new:
            self._by_trait[trait] = self._spare.pop()
            self._restock()
        for trait in traits:
            self._by_trait[trait]()
        return bool(new)


class Pool:
    """A target for libFuzzer. A pool that fails is saved in a folder whose name begins with `prefix`."""

    def __init__(self, dialect: Dialect, prefix: str) -> None:
        self._dialect, self._prefix = dialect, prefix
        self._counters = Counters()
        self._inputs: list[bytes] = []
        self._conversations: list[Conversation] = []
        self._new: set[int] = set()  # the places of those that had a new trait
        self._seconds = 0.0  # that the pools took
        self._pools = 0

    def __call__(self, data: bytes) -> None:
        conversation, place = self._dialect.conversation(data), len(self._inputs)
        traits, ids = traits_of(conversation)
        if self._counters.count(traits):
            self._new.add(place)
        elif self._seconds > POOLS_SHARE * time.process_time():
            return
        # Under the same names, most of a pool would be dropped as copies before it reached the order engine.
        renamed = [(side, self._dialect.renamed(message, ids, place)) for side, message in conversation]
        self._inputs.append(data)
        self._conversations.append(renamed)
        if len(self._inputs) == POOL:
            self._ask()

    def _ask(self) -> None:
        started = time.process_time()
        try:
            answers(self._conversations, self._new)
        except Exception as error:
            error.add_note(f"The pool's inputs and its capture are in {self._save()}")
            raise
        self._inputs, self._conversations, self._new = [], [], set()
        self._seconds += time.process_time() - started
        self._pools += 1
        if self._pools % 25 == 0:
            print(f"{self._pools * POOL:,} inputs have gone through every command", flush=True)

    def _save(self) -> Path:
        saved = Path(f"{self._prefix}pool-{sha1(b''.join(self._inputs)).hexdigest()}")
        saved.mkdir(exist_ok=True)
        for place, data in enumerate(self._inputs):
            (saved / str(place)).write_bytes(data)
        (saved / "pool.pcap").write_bytes(Path(folder().name, "input").read_bytes())
        return saved
