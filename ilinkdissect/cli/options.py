"""Options that commands share, in groups. A command takes a group as one argument."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

from ilinkdissect.model.errors import UsageError


class OutputFormat(StrEnum):
    """The choices of -T."""

    text = "text"
    jsonl = "jsonl"
    csv = "csv"
    fix = "fix"
    parquet = "parquet"


class Venue(StrEnum):
    """The choices of --venue."""

    futures = "futures"
    ebs = "ebs"
    brokertec = "brokertec"


def option(*names: str, panel: str | None = None, metavar: str | None = None, help: str) -> Any:
    return Option(*names, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


def _files(incomplete: str) -> list[str]:
    folder = incomplete[: incomplete.rfind("/") + 1]
    found = Path(folder).iterdir() if Path(folder).is_dir() else ()
    return sorted(f"{folder}{path.name}{'/' if path.is_dir() else ''}" for path in found)


SELECT, READ, WRITE = "Selecting", "Reading", "Output"
Captures = Annotated[
    list[str],
    Argument(
        metavar="CAPTURE...",
        help="Captures or FIX logs, directories or globs, read as one; - is standard input.",
        show_default=False,
        autocompletion=_files,
    ),
]
Schema = Annotated[
    str | None,
    option("--schema", panel=READ, metavar="FILE", help="CME's SBE XML, in place of the built-in layouts."),
]
Market = Annotated[bool, option("--market", panel=READ, help="Include CME's market data: MDP 3.0, over UDP.")]
At = Annotated[str | None, option("--at", panel=SELECT, metavar="TIME", help="As things stood at this time.")]
WHERE_HELP = "Keep the rows that pass, by their own keys, such as 'account == ABC && qty >= 10'."
WhereText = Annotated[str | None, option("--where", panel=SELECT, metavar="FILTER", help=WHERE_HELP)]
Redact = Annotated[
    bool, option("--redact", panel=WRITE, help="Let nothing of an order outside the selection leave.")
]
HiddenWhere = Annotated[str | None, Option("--where", hidden=True)]


class Selecting(NamedTuple):
    """The options that say which messages a command is about, and which rows if it prints a table."""

    order_id: Annotated[
        list[str] | None,
        option(
            "--order-id", panel=SELECT, metavar="N", help="Every message of this order's life. Repeatable."
        ),
    ] = None
    clordid: Annotated[
        list[str] | None,
        option(
            "--clordid", panel=SELECT, metavar="ID", help="The same, for every order that bore this ClOrdID."
        ),
    ] = None
    order_ids: Annotated[
        str | None, option("--order-ids", panel=SELECT, metavar="FILE", help="A pasted list of OrderIDs.")
    ] = None
    filter: Annotated[
        str | None,
        option(
            "-Y",
            "--filter",
            panel=SELECT,
            metavar="FILTER",
            help="Display filter, such as 'Side == Buy && OrderQty >= 10'.",
        ),
    ] = None
    start: Annotated[
        str | None,
        option("--from", panel=SELECT, metavar="TIME", help="RFC 3339, epoch seconds, or a time of day."),
    ] = None
    end: Annotated[
        str | None, option("--to", panel=SELECT, metavar="TIME", help="Likewise. Both ends are inclusive.")
    ] = None
    where: WhereText = None


class Decoding(NamedTuple):
    """The options that say how a capture is read. They are named as `open_capture` takes them."""

    schema: Schema = None
    instruments: Annotated[
        str | None,
        option(
            "--instruments",
            panel=READ,
            metavar="FILE",
            help="Symbols and display factors: secdef.dat or a CSV.",
        ),
    ] = None
    venue: Annotated[
        Venue | None, option("--venue", panel=READ, help="Overrides the venue that is inferred.")
    ] = None
    tz: Annotated[
        str,
        option(
            "--tz",
            panel=READ,
            metavar="ZONE",
            help="For times typed and shown, such as America/Chicago. Default: UTC.",
        ),
    ] = "UTC"
    hardware_time: Annotated[
        bool,
        option(
            "--hardware-time", panel=READ, help="Use Arista, Metamako or Exablaze timestamps as capture time."
        ),
    ] = False
    show_secrets: Annotated[bool, option("--show-secrets", panel=READ, help="Do not mask credentials.")] = (
        False
    )
    log_time: Annotated[
        bool,
        option("--log-time", panel=READ, help="Use the logger's stamp on each line of a log, not tag 52."),
    ] = False
    secret_key: Annotated[
        str | None,
        option(
            "--secret-key",
            panel=READ,
            metavar="FILE",
            help="A file of base64url keys, one a line, to check the signatures of refused logons.",
        ),
    ] = None
    market: Market = False


class Writing(NamedTuple):
    """The options that say where the answer goes, and in what format."""

    format: Annotated[
        OutputFormat | None,
        option(
            "-T", "--format", panel=WRITE, help="Output format. Default: text, or what -o's suffix implies."
        ),
    ] = None
    columns: Annotated[
        list[str] | None,
        option("-e", "--field", panel=WRITE, metavar="FIELD", help="Print only this column. Repeatable."),
    ] = None
    output: Annotated[
        str | None, option("-o", "--output", panel=WRITE, metavar="FILE", help="Write to this file.")
    ] = None

    def chosen_format(self) -> OutputFormat:
        suffix = Path(self.output or "").suffix.lower().lstrip(".")
        return self.format or (
            OutputFormat(suffix) if suffix in OutputFormat.__members__ else OutputFormat.text
        )


class Showing(NamedTuple):
    """The options that only the commands which print messages have."""

    tree: Annotated[bool, option("-V", "--tree", panel=WRITE, help="The annotated tree of each message.")] = (
        False
    )
    hex: Annotated[bool, option("-x", "--hex", panel=WRITE, help="The hex dump of each message.")] = False
    write: Annotated[
        str | None,
        option(
            "-w",
            "--write",
            panel=WRITE,
            metavar="FILE",
            help="Write the selection's original packets, as pcapng.",
        ),
    ] = None
    redact: Redact = False
    anonymize: Annotated[
        bool, option("--anonymize", panel=WRITE, help="With -w: replace names and addresses by stand-ins.")
    ] = False


GROUPS = (Selecting, Decoding, Writing, Showing)
WITHOUT_KEYS = ("search", "decode")  # These commands make no findings, so they have no --secret-key.


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each field of a group as an option of its own. Only tables have --where."""
    parameters = inspect.signature(command).parameters
    groups = {
        name: {
            key: member
            for key, member in inspect.signature(p.annotation).parameters.items()
            if key != "secret_key" or command.__name__ not in WITHOUT_KEYS
        }
        for name, p in parameters.items()
        if p.annotation in GROUPS
    }
    taken = [parameter.annotation for parameter in parameters.values()]
    prints_table = Writing in taken and Showing not in taken

    @wraps(command)
    def regrouped(**given: Any) -> None:
        if given.get("where") is not None and not prints_table:
            raise UsageError(
                "--where is for tables, such as `fills`; to choose messages, use -Y 'order.account == ...'"
            )
        made = {
            name: parameters[name].annotation(**{key: given.pop(key) for key in keys})
            for name, keys in groups.items()
        }
        command(**made, **given)

    flat = [
        member if prints_table or member.name != "where" else member.replace(annotation=HiddenWhere)
        for name, parameter in parameters.items()
        for member in groups.get(name, {name: parameter}).values()
    ]
    regrouped.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regrouped
