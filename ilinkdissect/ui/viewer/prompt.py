"""The one line that is typed into, which checks what it holds at every key."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.widgets import Input

from ilinkdissect.model.errors import Error, FilterError
from ilinkdissect.model.values import visible
from ilinkdissect.ui.viewer.backend.completion import Completion
from ilinkdissect.ui.viewer.keys import bindings
from ilinkdissect.ui.viewer.panes import Lines

MAX_LENGTH = 10_000
MAX_OFFERS = 30  # completions on the line of hints


@dataclass
class PromptQuestion:
    """Something that the prompt can ask, with the answers that were given before."""

    label: str
    explain: Callable[[str], str]  # says what an answer would do, or raises an Error
    accept: Callable[[str], None]
    complete: Callable[[str], Completion] = lambda text: Completion(0, [])
    history: list[str] = field(default_factory=list)

    def remember(self, text: str) -> None:
        if text in self.history:
            self.history.remove(text)
        if text:
            self.history.append(text)


class Cycle(NamedTuple):
    """Tab goes round the completions of what was typed, not of what it last put in."""

    completion: Completion
    place: int
    value: str


class Prompt(Input):
    """The input line. It is green while its text would be accepted, and red while it would not."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *(replace(binding, priority=True) for binding in Binding.make_bindings(Input.BINDINGS)),
        *bindings("prompt"),
    ]

    def __init__(self, hints: Lines, closed: Callable[[PromptQuestion, str | None], None]) -> None:
        super().__init__(id="prompt", select_on_focus=False, compact=True, max_length=MAX_LENGTH)
        self.hints = hints
        self._tell_closed = closed
        self.cursor_blink = False
        self.highlighter = self._coloured  # type: ignore[assignment]
        self.question: PromptQuestion | None = None
        self._mistake: Error | None = None
        self._cycle: Cycle | None = None
        self._recalled = 0
        self._draft = ""

    def ask(self, question: PromptQuestion, text: str = "") -> None:
        """`text` is selected, so that typing or pasting replaces it and an arrow key keeps it."""
        self.question = question
        self._recalled = len(question.history)
        self._cycle = None
        self.value = text
        self.select_all()
        self._check()

    def _put(self, value: str, cursor: int) -> None:
        self.value, self.cursor_position = value, cursor

    def _coloured(self, text: Text) -> Text:
        text.stylize("red" if self._mistake else "green")
        if isinstance(self._mistake, FilterError):
            text.stylize("bold underline", self._mistake.position)
        return text

    def take(self, text: str) -> None:
        """What is pasted may be wire text, or end in a line break."""
        self.replace(visible(" ".join(text.splitlines())), *self.selection)

    def on_input_changed(self) -> None:
        self._check()

    def _check(self) -> None:
        if self.question is None:
            return
        try:
            verdict = Text.assemble((" ✓ ", "green"), visible(self.question.explain(self.value.strip())))
            self._mistake = None
        except Error as error:
            problem = error.problem if isinstance(error, FilterError) else str(error)
            verdict = Text(f" ✗ {visible(problem)}", "red")
            self._mistake = error
        cycle = self._current_cycle()
        words = cycle.completion.words
        lines = [verdict]
        if words:
            offers = Text("   ")
            lines.append(offers)
            start = max(0, cycle.place - 2)
            for place, word in enumerate(words[start : start + MAX_OFFERS], start):
                offers.append(visible(word), "reverse" if place == cycle.place else "cyan").append("  ")
            for line in lines:
                line.truncate(self.app.size.width - 1, overflow="ellipsis")
        self.hints.show(*lines)
        self.refresh()

    def _current_cycle(self) -> Cycle:
        assert self.question is not None
        if self._cycle and self._cycle.value == self.value:
            return self._cycle
        return Cycle(self.question.complete(self.value[: self.cursor_position]), -1, self.value)

    def action_complete(self, way: int) -> None:
        completion, place, _ = self._current_cycle()
        if completion.words:
            place = (max(place, 0) - 1 if way < 0 else place + 1) % len(completion.words)
            head = self.value[: completion.start] + completion.words[place]
            self._put(head + self.value[self.cursor_position :], len(head))
            self._cycle = Cycle(completion, place, self.value)
            self._check()

    def action_recall(self, way: int) -> None:
        assert self.question is not None
        history = self.question.history
        if self._recalled == len(history):
            self._draft = self.value
            if way < 0 and len(history) > 1 and history[-1] == self.value:
                self._recalled -= 1  # The latest entry is showing already.
        self._recalled = max(0, min(self._recalled + way, len(history)))
        text = [*history, self._draft][self._recalled]
        self._put(text, len(text))

    def _close(self, answer: str | None) -> None:
        question = self.question
        self.question = None
        if question:
            self._tell_closed(question, answer)

    async def action_submit(self) -> None:
        self._check()
        if self._mistake is None:
            self._close(self.value.strip())
        elif isinstance(self._mistake, FilterError):
            self.cursor_position = self._mistake.position

    def action_abandon(self) -> None:
        self._close(None)

    def on_blur(self, event: events.Blur) -> None:
        # The user may only have gone to another window, to copy an ID.
        if self.app.app_focus and self.screen.focused is not self:
            self._close(None)
