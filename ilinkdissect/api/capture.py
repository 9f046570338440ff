"""A capture, and the questions that can be asked of it."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import tzinfo
from typing import Any

from ilinkdissect.analysis.findings.capture import damage_summary
from ilinkdissect.analysis.orders.orders import STATUS_NAMES, Orders
from ilinkdissect.api.messages import Block, Message
from ilinkdissect.engine.context import in_context
from ilinkdissect.engine.engine import Engine
from ilinkdissect.engine.toolkit import Toolkit
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Table
from ilinkdissect.model.times import Time, plain_time
from ilinkdissect.query.times import parse_zone
from ilinkdissect.results.findings import findings_table
from ilinkdissect.results.info import Census, contents
from ilinkdissect.results.orders import fills_table, latency_table, orders_table, positions_table
from ilinkdissect.results.sessions import sessions_table
from ilinkdissect.results.timeline import Timelines
from ilinkdissect.results.trees import VENUES
from ilinkdissect.sources.inputs import find_inputs

FileName = str | os.PathLike[str]
EVERYTHING = Selection()
TWO_CLOCKS = (
    "a log's times are tag 52, so each response time mixes two clocks, the client's and the exchange's; "
    "--log-time uses the logger's own stamps instead"
)


class Capture:
    """Files, directories or globs, read as one capture; "-" is standard input.

    Nothing is read until a question is asked. The analysis of the whole capture is kept, so that later
    questions are quick. Every error that is raised on purpose is an `ilinkdissect.Error`.
    """

    def __init__(
        self,
        *paths: FileName,
        schema: FileName | None = None,
        instruments: FileName | None = None,
        venue: str | None = None,
        tz: str = "UTC",
        hardware_time: bool = False,
        show_secrets: bool = False,
        progress: Callable[[int, int | None], None] | None = None,
        log_time: bool = False,
    ) -> None:
        """Options are as on the command line. `progress` is told the bytes read, and their total or None."""
        if not paths:
            raise UsageError("name at least one capture")
        if venue is not None and venue not in VENUES:
            raise UsageError(f"there is no venue {venue!r}; it can be {', '.join(VENUES)}")
        self._notes: list[str] = []
        self._has_mixed_clocks = False  # in the last answer
        known: Mapping[int, Instrument] = {}
        if instruments is not None:
            from ilinkdissect.sources.text.instruments import read_instruments

            known, self._notes = read_instruments(os.fspath(instruments))
        zone, toolkit = parse_zone(tz), Toolkit(schema, show_secrets, known)
        inputs = find_inputs(os.fspath(path) for path in paths)
        for file in inputs:
            file.log_time, file.log_zone = log_time, zone
            file.hardware_time = hardware_time
        self._engine = Engine(inputs, toolkit, venue, zone, hardware_time, progress)

    @property
    def files(self) -> list[str]:
        return [file.name for file in self._engine.inputs]

    @property
    def zone(self) -> tzinfo:
        return self._engine.zone

    @property
    def instruments(self) -> Mapping[int, Instrument]:
        return self._engine.toolkit.instruments

    @property
    def has_pipe(self) -> bool:
        return any(file.pipe for file in self._engine.inputs)

    @property
    def has_two_clocks(self) -> bool:
        """Tell whether a log that was read is timed by tag 52, which each side takes from its own clock."""
        return any(file.is_log and not file.log_time for file in self._engine.inputs)

    def stop(self) -> None:
        """Treat pipes as ended. It is safe in a signal handler or another thread."""
        for file in self._engine.inputs:
            if file.pipe:
                file.pipe.is_over = True

    def warnings(self, *, damage: bool = True) -> list[str]:
        """Return what must be known before the last answer is trusted."""
        reading, found = self._engine.reading, [*self._notes, *filter(None, [self._engine.caveat])]
        name = self.files[0] if len(self.files) == 1 else f"{self.files[0]} and {len(self.files) - 1} more"
        if reading and reading.is_finished and not reading.messages:
            found.append(f"{name}: no iLink or FIX messages; it holds {contents(reading)}")
        if reading:
            found += [f"{name}: {text}" for text in (*reading.warnings(), *self._engine.one_way_warnings())]
        found += [f"{file.name}: {text}" for file in self._engine.inputs for text in file.log_warnings]
        if self._has_mixed_clocks:
            found.append(f"{name}: {TWO_CLOCKS}")
        if reading and damage and (faults := damage_summary(reading.notices.all)):
            advice = "see `ilinkdissect findings`"
            found.append(f"{name}: the capture is damaged ({faults}), so this may be partial; {advice}")
        return found

    def blocks(
        self, selection: Selection = EVERYTHING, *, live: bool = False, trees: bool = False
    ) -> Iterator[Block]:
        """Yield the selected messages, some thousands at a time.

        If `live`, a pipe's messages come as they arrive and it is not copied, so it can be read only once.
        If `trees`, they are annotated from what has been read so far; otherwise the first tree reads it all.
        """
        self._has_mixed_clocks = False
        return self._engine.blocks(selection, live, trees)

    def messages(self, selection: Selection = EVERYTHING) -> Iterator[Message]:
        return (message for block in self.blocks(selection) for message in block)

    def to_arrow(self, selection: Selection = EVERYTHING, columns: Sequence[str] = ()) -> Any:
        """Return the messages as a `pyarrow.Table`, as `-T parquet` writes them."""
        from ilinkdissect.engine.arrow import to_arrow

        return to_arrow(self.blocks(selection), self._no_messages(), columns)

    def info(self, selection: Selection = EVERYTHING) -> Table:
        """Return one row. A selection limits its counts of messages."""
        census = Census(self._engine.decoder.catalog)
        for block in self.blocks(selection):
            census.feed(block._batch)
        reading = self._engine.reading
        assert reading is not None
        return census.table(reading, damage_summary(reading.notices.all))

    def orders(
        self, selection: Selection = EVERYTHING, *, at: "Time | None" = None, status: Collection[str] = ()
    ) -> Table:
        """If the selection names orders, each has its timeline under `events`."""
        statuses = [status] if isinstance(status, str) else status
        for name in statuses:
            if name not in STATUS_NAMES[1:]:
                raise UsageError(
                    f"there is no status {name!r}; it can be {', '.join(filter(None, STATUS_NAMES))}"
                )
        orders, chosen, lookup = self._engine.some(selection, self._until(at))
        return self._answer(
            orders_table(orders, chosen, statuses, Timelines(lookup) if lookup else None), orders
        )

    def fills(self, selection: Selection = EVERYTHING, *, at: "Time | None" = None) -> Table:
        orders, chosen, _ = self._engine.some(selection, self._until(at))
        return self._answer(fills_table(orders, chosen), orders)

    def positions(
        self,
        selection: Selection = EVERYTHING,
        *,
        at: "Time | None" = None,
        by: str = "session",
    ) -> Table:
        """A selection chooses rows; each row still adds up the whole capture, or all of it until `at`."""
        if by not in ("session", "account"):
            raise UsageError(f"positions are by session or by account, not by {by!r}")
        study, chosen = self._engine.whole(selection, until=self._until(at))
        return self._answer(positions_table(study.orders, chosen, by == "account"), study.orders)

    def sessions(self, selection: Selection = EVERYTHING) -> Table:
        study, chosen = self._engine.whole(selection)
        return self._answer(sessions_table(study.orders, chosen), study.orders)

    def findings(self, selection: Selection = EVERYTHING) -> Table:
        study, chosen = self._engine.whole(selection, checks=True)
        return self._answer(findings_table(study.orders, study.findings, chosen), study.orders)

    def latency(self, selection: Selection = EVERYTHING) -> Table:
        orders, chosen, _ = self._engine.some(selection)
        table = self._answer(latency_table(orders, chosen), orders)
        self._has_mixed_clocks = len(table) > 0 and self.has_two_clocks
        return table

    def _answer(self, table: Table, orders: Orders) -> Table:
        self._has_mixed_clocks = False
        return in_context(table, orders)

    def _has_matched(self) -> bool:
        return self._engine.has_matched

    def _no_messages(self) -> Block:
        """Return an empty block, which still knows its columns."""
        return self._engine.no_messages()

    def _until(self, at: "Time | None") -> int | None:
        return None if at is None else self._engine.time(plain_time(at))
