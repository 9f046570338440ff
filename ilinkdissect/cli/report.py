"""The `report` command."""

import sys
from typing import Annotated

from ilinkdissect.cli.options import WRITE, At, Captures, Decoding, Redact, Selecting, option
from ilinkdissect.cli.running import conclude, opened, side_files
from ilinkdissect.cli.scrubbing import check_redact
from ilinkdissect.export.output import open_output


def report(
    captures: Captures,
    selecting: Selecting,
    decoding: Decoding,
    output: Annotated[
        str, option("-o", "--output", panel=WRITE, metavar="FILE.html", help="The page to write.")
    ],
    at: At = None,
    redact: Redact = False,
) -> None:
    """Write the incident report: one HTML page that needs no network."""
    from ilinkdissect.ui.report.contents import gather
    from ilinkdissect.ui.report.page import render

    if redact:
        check_redact(selecting)
    with opened(captures, decoding, selecting, output) as (engine, selection, _):
        # The page lists each input's digest, and a key's must not leave the firm.
        contents = gather(
            engine, selection, at, side_files(decoding._replace(secret_key=None), selecting), redact
        )
    count = contents.info["messages"]
    if count or not (selection.names_orders or selection.filter):
        with open_output(output) as file:
            file.write(render(contents, ["ilinkdissect", *sys.argv[1:]]).encode())
    conclude(contents.all_warnings, selection, count > 0, "message")
