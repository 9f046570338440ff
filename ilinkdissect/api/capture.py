"""A capture, and the questions that can be asked of it."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import tzinfo
from decimal import Decimal
from typing import Any

from ilinkdissect.api.messages import Block, Message
from ilinkdissect.engine.engine import MessageStream
from ilinkdissect.engine.opening import FileName, open_capture, with_market
from ilinkdissect.engine.tables import ask
from ilinkdissect.engine.warnings import Warnings
from ilinkdissect.model.instruments import Instrument
from ilinkdissect.model.selection import Selection
from ilinkdissect.model.table import Table
from ilinkdissect.model.times import Time, plain_time

EVERYTHING = Selection()


class Capture:
    """Files, directories or globs, read as one capture; "-" is standard input.

    Nothing is read until a question is asked. The analysis of the whole capture is kept, so that later
    questions are quick. Every error that is raised on purpose is an `ilinkdissect.Error`.
    Each table takes `where`, a filter on the keys of its own rows, as `--where` does.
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
        secret_key: FileName | None = None,
        market: bool = False,
    ) -> None:
        """Options are as on the command line. `progress` is told the bytes read, and their total or None."""
        self._engine = open_capture(
            *paths,
            schema=schema,
            instruments=instruments,
            venue=venue,
            tz=tz,
            hardware_time=hardware_time,
            show_secrets=show_secrets,
            progress=progress,
            log_time=log_time,
            secret_key=secret_key,
            market=market,
        )
        self._schema = schema
        # The last answer's warnings. Those of a stream grow while it is read, so it is asked for them later.
        self._last: Warnings | MessageStream = self._engine.warnings_of(None)

    @property
    def files(self) -> list[str]:
        return self._engine.files

    @property
    def zone(self) -> tzinfo:
        return self._engine.zone

    @property
    def instruments(self) -> Mapping[int, Instrument]:
        return self._engine.instruments

    @property
    def has_pipe(self) -> bool:
        return self._engine.source.has_pipe

    def stop(self) -> None:
        """Treat pipes as ended. It is safe in a signal handler or another thread."""
        self._engine.source.stop()

    def warnings(self, *, damage: bool = True) -> list[str]:
        """Return what must be known before the last answer is trusted."""
        last = self._last.warnings if isinstance(self._last, MessageStream) else self._last
        return last.lines(damage)

    def blocks(
        self, selection: Selection = EVERYTHING, *, live: bool = False, trees: bool = False
    ) -> Iterator[Block]:
        """Yield the selected messages, some thousands at a time.

        If `live`, a pipe's messages come as they arrive and it is not copied, so it can be read only once.
        If `trees`, they are annotated from what has been read so far; otherwise the first tree reads it all.
        """
        self._last = self._engine.messages(selection, is_live=live, has_trees=trees)
        return iter(self._last)

    def messages(self, selection: Selection = EVERYTHING) -> Iterator[Message]:
        return (message for block in self.blocks(selection) for message in block)

    def to_arrow(self, selection: Selection = EVERYTHING, columns: Sequence[str] = ()) -> Any:
        """Return the messages as a `pyarrow.Table`, as `-T parquet` writes them."""
        from ilinkdissect.engine.arrow import to_arrow

        return to_arrow(self.blocks(selection), self._engine.empty_block(), columns)

    def info(self, selection: Selection = EVERYTHING, *, where: str | None = None) -> Table:
        """Return one row. A selection limits its counts of messages."""
        return self._table("info", selection, where=where)

    def orders(
        self,
        selection: Selection = EVERYTHING,
        *,
        at: "Time | None" = None,
        status: Collection[str] = (),
        where: str | None = None,
    ) -> Table:
        """If the selection names orders, each has its timeline under `events`."""
        statuses = [status] if isinstance(status, str) else status
        return self._table("orders", selection, at, where=where, statuses=statuses)

    def fills(
        self, selection: Selection = EVERYTHING, *, at: "Time | None" = None, where: str | None = None
    ) -> Table:
        return self._table("fills", selection, at, where=where)

    def positions(
        self,
        selection: Selection = EVERYTHING,
        *,
        at: "Time | None" = None,
        by: str | Sequence[str] = "session",
        mark: Mapping[Any, int | str | Decimal] | None = None,
        where: str | None = None,
    ) -> Table:
        """A selection chooses rows, and `where` the fills that they add up, until `at` if that is given.

        `mark` gives wire prices by SecurityID or symbol.
        """
        return self._table("positions", selection, at, where=where, by=by, marks=mark)

    def quotes(
        self,
        selection: Selection = EVERYTHING,
        *,
        at: "Time | None" = None,
        status: Collection[str] = (),
        where: str | None = None,
    ) -> Table:
        """Return a row for each session, instrument and side that was quoted, by the end or by `at`."""
        statuses = [status] if isinstance(status, str) else status
        return self._table("quotes", selection, at, where=where, statuses=statuses)

    def reconcile(
        self,
        selection: Selection = EVERYTHING,
        *,
        with_file: FileName | None = None,
        where: str | None = None,
    ) -> Table:
        """Return the differences from Drop Copy, and the firm's file. `warnings` counts the unjudged."""
        path = None if with_file is None else os.fspath(with_file)
        return self._table("reconcile", selection, where=where, path=path)

    def book(
        self, selection: Selection = EVERYTHING, *, at: "Time | None" = None, where: str | None = None
    ) -> Table:
        """Return a row for each known price level, at the end or at `at`. It implies `market`.

        If the selection names orders, only the books of their instruments are kept.
        """
        engine = with_market(self._engine, self._schema)  # The other answers stay as they are.
        answer = ask(engine, "book", selection, None if at is None else plain_time(at), where)
        self._last = answer.warnings
        return answer.table

    def sessions(self, selection: Selection = EVERYTHING, *, where: str | None = None) -> Table:
        return self._table("sessions", selection, where=where)

    def rates(
        self,
        selection: Selection = EVERYTHING,
        *,
        limits: Mapping[str, int] | None = None,
        where: str | None = None,
    ) -> Table:
        """Return each session's peak in each of CME's buckets. `limits` are messages a second, by bucket."""
        return self._table("rates", selection, where=where, limits=limits)

    def findings(self, selection: Selection = EVERYTHING, *, where: str | None = None) -> Table:
        return self._table("findings", selection, where=where)

    def explain(self, selection: Selection = EVERYTHING, *, where: str | None = None) -> Table:
        """Return the incidents in order of time. A selection chooses those that have one of its findings."""
        return self._table("explain", selection, where=where)

    def latency(
        self,
        selection: Selection = EVERYTHING,
        *,
        by: str | Sequence[str] | None = None,
        where: str | None = None,
    ) -> Table:
        """Return a row for each answered request, or with `by` for each group of those that pass `where`."""
        if by is None:
            return self._table("latency", selection, where=where)
        return self._table("latency by", selection, where=where, by=by)

    def _table(self, name: str, selection: Selection, at: "Time | None" = None, **options: Any) -> Table:
        answer = ask(self._engine, name, selection, None if at is None else plain_time(at), **options)
        self._last = answer.warnings
        return answer.table
