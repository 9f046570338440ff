"""`search`, which is the same selection over an archive of many captures, and `index`, which speeds it up."""

from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ilinkdissect.cli.messages import making_way
from ilinkdissect.cli.options import READ, Decoding, Schema, Selecting, Showing, Writing, option
from ilinkdissect.cli.printing import (
    Tally,
    check_formats,
    print_messages,
    prints_messages,
    write_original_packets,
)
from ilinkdissect.cli.running import (
    PARTIAL,
    ProgressBar,
    capture_options,
    conclude,
    say,
    selection_of,
    side_files,
)
from ilinkdissect.cli.scrubbing import check_scrubbing, redaction_of
from ilinkdissect.export.targets import check_not_input, check_target
from ilinkdissect.model.errors import UsageError
from ilinkdissect.model.values import plural

if TYPE_CHECKING:
    from ilinkdissect.search.search import Search

PANEL, INDEX = "Workers", "Index"
AS_SEARCHED = "For searches that are given this option."
Paths = Annotated[
    list[str],
    Argument(metavar="PATH...", help="Captures or FIX logs, directories or globs.", show_default=False),
]
Scheduler = Annotated[
    str | None,
    option(
        "--scheduler",
        panel=PANEL,
        metavar="ADDRESS",
        help="Run on this Dask cluster, which sees the same paths.",
    ),
]
Jobs = Annotated[
    int | None,
    Option("-j", "--jobs", min=1, max=1024, metavar="N", rich_help_panel=PANEL, show_default=False,
           help="Processes on this machine. Default: one a core."),
]  # fmt: skip
IndexFolder = Annotated[
    str | None,
    option("--index", panel=INDEX, metavar="DIR", help="Where the index is. Default: your cache folder."),
]
NoIndex = Annotated[
    bool, option("--no-index", panel=INDEX, help="Read every file, and leave the index alone.")
]


def search(
    paths: Paths,
    selecting: Selecting,
    showing: Showing,
    writing: Writing,
    decoding: Decoding,
    scheduler: Scheduler = None,
    jobs: Jobs = None,
    folder: IndexFolder = None,
    no_index: NoIndex = False,
) -> None:
    """Find an order, or a filter's messages, in an archive: on every core, or on a Dask cluster."""
    from ilinkdissect.search.index.folder import ArchiveIndex
    from ilinkdissect.search.search import Search

    check_formats(writing, showing)
    check_scrubbing(selecting, showing, writing, decoding)
    if no_index and folder is not None:
        raise UsageError("give either --index or --no-index")
    _check_workers(scheduler, jobs)
    if folder is not None and not Path(folder).is_dir():
        say(f"{folder}: there is no index, so every file is read; `ilinkdissect index` makes one")
    known = None if no_index else ArchiveIndex(folder, decoding.schema)
    for output in (writing.output, showing.write):
        check_target(output, [*paths, *side_files(decoding, selecting)])
    with closing(ProgressBar("Searching")) as searching, closing(ProgressBar("Reading hits")) as reading:

        def show_reading(done: int, total: int | None) -> None:
            searching.close()
            reading(done, total)

        found = Search(
            paths, selection_of(selecting), known, **capture_options(decoding), progress=show_reading
        )
        for output in (writing.output, showing.write):
            check_not_input(output, found.names)
        found.check_columns(writing.columns or ())
        found.run(scheduler, jobs, searching)
        searching.close()
        tally, notes = _print(found, showing, writing, reading)
    _conclude(found, tally, notes)


def index(
    paths: Paths,
    folder: IndexFolder = None,
    schema: Schema = None,
    tz: Annotated[
        str, option("--tz", panel=READ, metavar="ZONE", help="Of a log's stamps. Default: UTC.")
    ] = "UTC",
    hardware_time: Annotated[bool, option("--hardware-time", panel=READ, help=AS_SEARCHED)] = False,
    log_time: Annotated[bool, option("--log-time", panel=READ, help=AS_SEARCHED)] = False,
    scheduler: Scheduler = None,
    jobs: Jobs = None,
) -> None:
    """Note each capture's times and IDs once, so that `search` opens only the files that matter."""
    from ilinkdissect.search.indexing import build_index

    _check_workers(scheduler, jobs)
    with closing(ProgressBar("Indexing")) as bar:
        done = build_index(
            *paths, folder=folder, schema=schema, tz=tz, hardware_time=hardware_time, log_time=log_time,
            jobs=jobs, scheduler=scheduler, progress=bar,
        )  # fmt: skip
    for name, why in done.problems.items():
        say(f"{name}: {why}")
    total, share = plural(done.files, "file"), done.index_bytes / done.capture_bytes
    say(f"indexed {done.read:,} new or changed of {total}, in {done.folder}")
    say(f"their entries take {done.index_bytes:,} bytes, which is {share:.1%} of their size")
    if done.problems:
        say(f"PARTIAL INDEX: {len(done.problems):,} of {total} could not be read, or not to the end")
        raise Exit(PARTIAL)


def _check_workers(scheduler: str | None, jobs: int | None) -> None:
    if scheduler is not None and jobs is not None:
        raise UsageError("--jobs is for this machine; with --scheduler, the cluster's workers are used")


def _print(found: "Search", showing: Showing, writing: Writing, bar: ProgressBar) -> tuple[Tally, list[str]]:
    engine = found.engine
    notes: list[str] = []
    redaction = redaction_of(engine, found.selection, showing, found.blocks)
    if showing.write is not None:
        tally, notes = write_original_packets(engine, found.selection, found.blocks(), showing, redaction)
    if prints_messages(writing, showing):
        blocks = found.blocks(showing.tree)
        blocks = making_way(redaction.blocks(blocks) if redaction else blocks, bar, writing)
        tally = print_messages(blocks, engine.empty_block(), writing, showing, engine.zone, True)
        notes = notes or (redaction.notes() if redaction else [])
    return tally, notes


def _conclude(found: "Search", tally: Tally, notes: list[str]) -> None:
    warnings = [*notes, *found.warnings(), *(f"{name}: {why}" for name, why in found.problems.items())]
    count, total = tally.count, plural(len(found.names), "file")
    messages = plural(count, "message") if tally.is_complete else f"at least {plural(count, 'message')}"
    if not found.problems:
        summary = f"{messages} in {len(found.hits):,} of {total}"
        conclude(
            [*warnings, summary if count else f"searched {total}"], found.selection, count > 0, "message"
        )
        return
    with suppress(Exit):  # That nothing was found says little, when not everything was read.
        conclude(warnings, found.selection, count > 0, "message")
    say(
        f"PARTIAL ANSWER: {len(found.problems):,} of {total} could not be read, or not to the end; "
        f"found {messages} in {plural(len(found.hits), 'file')}"
    )
    raise Exit(PARTIAL)
