"""Build the index of an archive. It is a search for nothing, which makes every entry that it lacks."""

import os
from collections.abc import Callable
from typing import NamedTuple

from ilinkdissect.engine.decoders import load_decoder
from ilinkdissect.model.errors import UsageError
from ilinkdissect.query.times import parse_zone
from ilinkdissect.search.dispatch import Dispatcher
from ilinkdissect.search.files import list_files, require_some
from ilinkdissect.search.index.folder import ArchiveIndex
from ilinkdissect.search.placing import workers_for
from ilinkdissect.search.summary import SearchQuery


class Indexed(NamedTuple):
    """What building an index came to."""

    folder: str
    files: int  # all that the paths stand for
    read: int  # those whose entries were made now
    index_bytes: int
    capture_bytes: int
    problems: dict[str, str]  # by name: why a file could not be read, or not to the end


def build_index(
    *paths: str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    schema: str | os.PathLike[str] | None = None,
    tz: str = "UTC",
    hardware_time: bool = False,
    log_time: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Indexed:
    """Bring the index of some files, directories or globs up to date. Options are as on the command line."""
    if not paths:
        raise UsageError("name at least one capture")
    given = [os.fspath(path) for path in paths]
    decoder = load_decoder(schema, show_secrets=False)
    schema_path = None if schema is None else os.path.abspath(schema)  # noqa: PTH100
    index = ArchiveIndex(None if folder is None else os.fspath(folder), schema_path, is_building=True)
    index.create(given)
    files, names, problems = list_files(given, log_time, parse_zone(tz), hardware_time, index.start_of)
    require_some(files, names, problems)
    with workers_for(scheduler, jobs, len(files)) as workers:
        question = SearchQuery([], [], None, schema_path, True, hardware_time)
        dispatcher = Dispatcher(files, question, decoder, workers, progress, index)
        dispatcher.run()
    problems |= {files[number].name: why for number, why in sorted(dispatcher.failures.items())}
    require_some(dispatcher.summaries, names, problems)
    index.sweep()
    size = sum(file.size for file in files)
    return Indexed(index.folder, len(names), index.written, index.size(), size, problems)
